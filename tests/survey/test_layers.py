"""Pairs are checked, and those that run together keep their distance."""

import itertools

import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

import cycletest as ct
from cycletest._survey.design import equal_mixture
from cycletest._survey.layers import components, in_layers

LATTICES = {"hexagons": CouplingMap.from_heavy_hex(7), "grid": CouplingMap.from_grid(12, 10)}


@pytest.mark.quick
@pytest.mark.parametrize(
    ("lattice", "spacing", "most"),
    [("hexagons", 0, 3), ("hexagons", 1, 5), ("hexagons", 2, 8), ("grid", 0, 4), ("grid", 1, 11)],
)
def test_layers_are_few_and_keep_their_spacing(lattice, spacing, most):
    coupling = LATTICES[lattice]
    pairs = sorted({tuple(sorted(edge)) for edge in coupling.get_edges()})
    layers = in_layers(pairs, pairs, spacing)
    assert sorted(itertools.chain(*layers)) == pairs and len(layers) <= most
    for layer in layers:
        for one, other in itertools.combinations(layer, 2):
            assert coupling.distance_matrix[np.ix_(one, other)].min() > spacing


def test_a_coupler_that_is_not_surveyed_still_makes_neighbours():
    assert len(in_layers([(0, 1), (2, 3)], [], 1)) == 1
    assert len(in_layers([(0, 1), (2, 3)], [(1, 2)], 1)) == 2


def test_components_come_largest_first():
    assert components([(0, 1), (9, 5), (5, 7), (2, 3)]) == [(5, 7, 9), (0, 1), (2, 3)]


@pytest.mark.parametrize(("state", "rank"), [("bell", 1), ("werner:1/3", 4), ("random:5,3", 3)])
def test_a_mixed_state_is_the_mean_of_pure_ones(state, rank):
    matrix = ct.load_state(state).matrix
    kets = equal_mixture(matrix)
    assert len(kets) == rank
    assert kets.T @ kets.conj() / rank == pytest.approx(matrix, abs=1e-12)


@pytest.mark.parametrize(
    ("backend", "arguments", "message"),
    [
        (None, {}, "no coupling map.*pairs="),
        (None, {"pairs": []}, "must list pairs"),
        (None, {"pairs": (0, 1)}, "must list pairs"),
        (None, {"pairs": "01"}, "must list pairs"),
        (None, {"pairs": [(0, 0)]}, "must list pairs"),
        (None, {"pairs": [(0, 1.5)]}, "must list pairs"),
        (None, {"pairs": [(0, 1), (1, 0)]}, "twice"),
        (None, {"pairs": [(0, -1)]}, "outside"),
        (None, {"pairs": [(0, 10**9)]}, "outside"),
        (None, {"pairs": ((k, k + 1) for k in itertools.count())}, "at most 2,000"),
        (None, {"pairs": [(0, k) for k in range(1, 300)]}, "299 layers"),
        (None, {"pairs": [(0, 1)], "spacing": -1}, "idle qubits"),
        (None, {"pairs": [(0, 1)], "shots": 10}, "36 or more"),
        (None, {"pairs": [(k, k + 20) for k in range(20)], "shots": 10**9}, "3,000,000"),
        (None, {"pairs": [(0, 1)], "state": "ghz:3"}, "3 qubits"),
        ("fake_manila", {"pairs": [(1, 3)]}, "not coupled.*neighbours of 1 are: 0, 2"),
        ("fake_manila", {"pairs": [(4, 5)]}, "outside 0 to 4"),
    ],
)
def test_bad_arguments_are_refused(backend, arguments, message):
    with pytest.raises(ct.InputError, match=message):
        ct.survey(ct.AerEstimator(backend), **arguments)
