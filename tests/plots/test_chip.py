"""The map of a chip puts each pair's value on its coupler."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.transpiler import CouplingMap
from scipy.spatial.distance import pdist

import cycletest as ct
from cycletest._plots.lattice import laid_out


@pytest.fixture(scope="module")
def manila():
    return ct.survey(ct.AerEstimator("fake_manila", seed=1), pairs=[(0, 1), (3, 2)], shots=3600)


def test_couplers_have_the_colours_and_places_of_their_pairs(manila):
    ax = ct.plots.chip(manila, Figure().subplots(), quantity="fidelity")
    qubits = {int(text.get_text()): np.array(text.get_position()) for text in ax.texts}
    assert [qubits[q].tolist() for q in range(5)] == [[x, 2] for x in range(1, 6)]
    coloured = ax.collections[1]
    assert coloured.get_array().tolist() == [result.fidelity.value for result in manila.values()]
    for (a, b), path in zip(manila, coloured.get_paths(), strict=True):
        assert path.vertices[:4].mean(axis=0) == pytest.approx((qubits[a] + qubits[b]) / 2)
    assert ax.get_legend() is None


def test_doubtful_poor_and_dead_pairs_are_marked(manila):
    poor = replace(manila[0, 1], verdict="undecided", fidelity=ct.Estimate(0.4, 0.3, 0.5))
    marked = replace(manila, pairs={**manila, (0, 1): poor}, dead=((3, 4),))
    ax = ct.plots.chip(marked, Figure().subplots())
    assert len(ax.get_legend().texts) == 3 and "1 of 2 pairs" in ax.get_title()
    assert [patch.get_xy()[:4, 0].mean() for patch in ax.patches[:2]] == [1.5, 1.5]
    assert ax.lines[0].get_xydata().tolist() == [[4.5, 2]]


def test_the_wrong_thing_to_draw(manila):
    with pytest.raises(ct.InputError, match="Choose negativity"):
        ct.plots.chip(manila, quantity="purity")
    with pytest.raises(ct.InputError, match="result of survey"):
        ct.plots.chip(manila[0, 1])


@pytest.mark.parametrize(
    "couplers",
    [
        CouplingMap.from_heavy_hex(5).get_edges(),
        CouplingMap.from_grid(6, 8).get_edges(),
        [(0, 1), (1, 2), (1, 3), (1, 4), (7, 5), (10, 11), (11, 12), (12, 10)],
    ],
)
def test_without_coordinates_couplers_are_alike_and_qubits_apart(couplers):
    places = laid_out(list(couplers))
    lengths = [np.linalg.norm(places[a] - places[b]) for a, b in couplers]
    assert lengths == pytest.approx(np.ones(len(couplers)), abs=0.25)
    assert pdist(list(places.values())).min() > 0.6
