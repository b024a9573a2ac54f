"""Plots show the numbers of the result, and never cost a result."""

import io
import json

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import cycletest as ct
from cycletest._cli.main import main
from cycletest._plots import canvas, figures


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def family():
    grid = {"methods": "singlet", "shots": [100, 10**4, 10**8], "repeats": 5, "seed": 1}
    return ct.sweep(["werner:1", "werner:0..0.9:10"], **grid)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_errors_against_copies_with_the_reference_line(family, ax):
    one = family.select(state="werner:0.5")
    assert ct.plots.errors(one, ax, by="copies") is ax
    drawn = lines(ax)
    measured = drawn[f"W (slope {one.slopes[0].slope:.2f})"]
    assert measured.tolist() == [[row.copies, row.rms_error] for row in one.rows]
    run, rise = np.diff(np.log(drawn["∝ 1/√N"]), axis=0)[0]
    assert (rise / run, ax.get_xscale(), ax.get_yscale()) == (pytest.approx(-0.5), "log", "log")


def test_many_states_share_one_legend_entry(family, ax):
    ct.plots.errors(family, ax)
    assert (len(ax.lines), len(ax.get_legend().texts)) == (12, 2)


def test_quantities_with_no_error_are_named(ax):
    study = ct.sweep("00", which=["B1", "B4"], shots=[10, 100], repeats=2, seed=1)
    ct.plots.errors(study, ax)
    assert [text.get_text() for text in ax.texts] == ["Not drawn, as the error is zero: B1; B4"]


def test_every_bar_of_a_verdict_can_be_seen(ax):
    result = ct.detect_entanglement("werner:0.6", method="single-copy", shots=10**10)
    ct.plots.intervals(result, ax)
    rows = dict(zip([y.get_text() for y in ax.get_yticklabels()], ax.child_axes, strict=True))
    for name, e in [("B1", result.invariants["B1"].real), ("W", result.witness)]:
        assert rows[name].collections[0].get_segments()[0][:, 0].tolist() == [e.low, e.high]
        assert e.high - e.low > 0.15 * np.ptp(rows[name].get_xlim())


def test_a_fidelity_is_drawn_beside_its_threshold(ax):
    result = ct.estimate_fidelity("w:3", "w:3", ct.AerEstimator(seed=1), shots=300)
    (row,) = ct.plots.intervals(result, ax).child_axes
    assert row.lines[0].get_xdata()[0] == result.fidelity.value
    assert row.texts[0].get_text().endswith("genuinely multipartite above 0.667")


def test_witness_across_a_family(family, ax):
    assert ct.plots.witness(family, ax) is ax
    w, exact = lines(ax)["exact"].T
    assert w == pytest.approx(np.linspace(0, 1, 11))
    assert exact == pytest.approx(1 + 24 * ((1 + w) / 4) ** 3 * (1 - 3 * w) / 4)
    band = set(map(tuple, ax.collections[0].get_paths()[0].vertices))
    rows = family.select(shots=10**8).rows
    assert band == {(row.parameter, end) for row in rows for end in (row.low, row.high)}


def test_verdicts_of_one_series(family, ax):
    one = family.select(state="werner:0.5")
    drawn = lines(ct.plots.verdicts(one, ax))
    assert list(drawn) == ["entangled", "separable (wrong)", "undecided"]
    assert drawn["entangled"].tolist() == [[row.shots, row.entangled] for row in one.rows]


def test_pooled_verdicts_are_right_or_wrong(family, ax):
    drawn = lines(ct.plots.verdicts(family, ax))
    assert (drawn["right"][-1].tolist(), drawn["wrong"][-1].tolist()) == ([1e8, 1], [1e8, 0])


def test_small_imaginary_parts_stand_clear_of_zero(ax):
    result = ct.estimate_invariants(
        "random:3,2", ct.AerEstimator(seed=1), which=["B13", "B4"], shots=10**14
    )
    assert ct.plots.intervals(result, ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Re B13", "B4", "Im B13"]
    imag = result["B13"].imag
    assert ax.collections[2].get_segments()[0][:, 0].tolist() == [imag.low, imag.high]
    zero, small = (ax.transData + ax.transAxes.inverted()).transform([(0, 0), (imag.low, 0)])[:, 0]
    assert small - zero > 0.1


def test_differences_that_are_shown_are_marked(ax):
    result = ct.compare_states("bell", "00", ct.AerEstimator(seed=1), shots=10**5)
    ct.plots.intervals(result, ax)
    names = list(result.differences)
    marked = {names[int(m.get_ydata()[0])] for m in ax.lines if m.get_label() == "differs"}
    assert marked == set(result.differing) != set()


@pytest.mark.parametrize("plot", ["errors", "witness", "verdicts"])
def test_labels_stay_text(plot, ax):
    labels = [r"$\nonsense$", "_hidden"]
    result = ct.sweep(dict.fromkeys(labels, "bell"), methods="singlet", shots=99, repeats=2, seed=1)
    getattr(ct.plots, plot)(result, ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image := io.StringIO(), format="svg")
    assert all(label in image.getvalue() for label in labels)


def test_the_wrong_thing_to_plot(family, ax):
    for call, message in [
        (lambda: ct.plots.errors(ct.exact.detect_entanglement("bell"), ax), "sweep"),
        (lambda: ct.plots.errors(family, ax, by="time"), "copies"),
        (lambda: ct.plots.errors(family, ax.figure), "Axes"),
        (lambda: ct.plots.intervals(family, ax), "no intervals"),
        (lambda: ct.plots.witness(ct.sweep("bell", which="B4", repeats=1), ax), "rows of W"),
    ]:
        with pytest.raises(ct.InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("entanglement bell --plot p.png", b"\x89PNG"),
        ("entanglement stack.npy --exact --plot p.svg", b"<?xml"),
        ("invariants stack.npy --which B4 --plot p.svg", b"<?xml"),
        ("trace 0 + +i --plot p.PDF", b"%PDF"),
        ("compare bell singlet --exact --plot p.svg", b"<?xml"),
        ("plan 00 --plot p.svg", b"<?xml"),
    ],
)
def test_commands_plot(command, tmp_path, line, start):
    np.save("stack.npy", [np.eye(4) / 4] * 2)
    assert command(line)[0] == 0
    assert (tmp_path / line.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"),
    [("p.csv", ".png"), ("missing/p.png", "Cannot write"), ("folder.png", "regular file")],
)
def test_a_bad_name_is_refused_before_any_shot(command, tmp_path, monkeypatch, name, message):
    (tmp_path / "folder.png").mkdir()
    monkeypatch.setattr(ct.AerEstimator, "sample", lambda *_: pytest.fail("shots were taken"))
    status, _, err = command(f"entanglement bell --plot {name}")
    assert status == 2
    assert message in err


def test_a_missing_extra_is_named_before_any_shot(command, monkeypatch):
    monkeypatch.setattr(canvas, "find_spec", lambda name: None)
    status, out, err = command("entanglement bell --plot p.png")
    assert (status, out) == (2, "")
    assert "[plot]" in err


def test_a_failed_plot_loses_neither_the_result_nor_the_old_image(command, tmp_path, monkeypatch):
    (tmp_path / "p.png").write_bytes(b"old")
    monkeypatch.setattr(figures, "intervals", lambda *_: 1 / 0)
    status, out, err = command("entanglement bell --seed 1 --json --plot p.png")
    assert (status, json.loads(out)["verdict"]) == (1, "entangled")
    assert "result is complete" in err
    assert (tmp_path / "p.png").read_bytes() == b"old"


def test_a_dry_run_has_nothing_to_draw(command, tmp_path):
    status, _, err = command("entanglement bell --dry-run --plot p.png")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert "not written" in err


def test_a_tolerance_on_the_distance_is_not_drawn_across_the_invariants(ax):
    result = ct.compare_states("bell", "werner:0.5", method="single-copy", shots=10**4)
    ct.plots.intervals(result, ax)
    assert ax.get_yticklabels()[0].get_text() == "distance"
    assert "tolerance" not in ax.get_legend_handles_labels()[1]
