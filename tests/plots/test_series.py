"""A series shows one quantity against the labels of its results."""

import io

import matplotlib
import pytest
from matplotlib.figure import Figure

import cycletest as ct
from cycletest_estimators.statistics.estimate import AtLeast

POINTS = [ct.Estimate(0.3, 0.2, 0.5), ct.Estimate(0.1, 0.0, 0.15)]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.quick
@pytest.mark.parametrize(
    ("labels", "places"),
    [
        ([0.5, 20], [0.5, 20]),
        (["1e3", "-2"], [1000, -2]),
        (["q2_0.5ms.csv", "q2_10ms.csv"], [0.5, 10]),
        (["run-3", "run-12"], [3, 12]),
        (["angle_-5", "angle_5"], [-5, 5]),
        (["t1_p2", "t2_p3"], [0, 1]),
        (["before", "after"], [0, 1]),
    ],
)
def test_labels_are_numbers_where_they_can_be(ax, labels, places):
    assert ct.plots.series(dict(zip(labels, POINTS, strict=True)), ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[places[0], 0.3], [places[1], 0.1]]
    bars = [segment.tolist() for segment in ax.collections[0].get_segments()]
    assert bars == [[[x, e.low], [x, e.high]] for x, e in zip(places, POINTS, strict=True)]


def test_a_quantity_is_chosen_by_name(ax):
    results = [ct.exact.detect_entanglement(f"werner:{p}") for p in (0, 1)]
    ct.plots.series(results, ax, quantity="W")
    assert ax.lines[0].get_ydata() == pytest.approx([1 + 24 / 256, -0.5])
    assert (ax.get_ylabel(), ax.lines[1].get_label()) == ("W", "entangled below 1")
    with pytest.raises(ct.InputError, match=r"no 'negativty'.*negativity"):
        ct.plots.series(results, ax, quantity="negativty")


def test_a_bound_does_not_look_like_an_estimate(ax):
    ct.plots.series({1: POINTS[0], 2: AtLeast(0.25, 0.2, 0.5)}, ax)
    dot, triangle = ax.lines
    assert (dot.get_xydata().tolist(), triangle.get_xydata().tolist()) == ([[1, 0.3]], [[2, 0.2]])
    assert dot.get_marker() != triangle.get_marker()
    assert [text.get_text() for text in ax.get_legend().texts] == ["at least"]


@pytest.mark.parametrize("labels", [[r"$\nonsense$", "_hidden"], [r"$\no$ 1", r"$\no$ 2"]])
def test_labels_stay_text(ax, labels):
    ct.plots.series(dict(zip(labels, POINTS, strict=True)), ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image := io.StringIO(), format="svg")
    assert labels[0].removesuffix(" 1") in image.getvalue()


@pytest.mark.parametrize("given", [[], {}, "bell", [0.5], POINTS[0]])
def test_anything_but_several_results_is_refused(ax, given):
    with pytest.raises(ct.InputError, match="list of results"):
        ct.plots.series(given, ax)
