"""The operations of `Counts`, against counting by hand."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest

import cycletest as ct
from cycletest._counts.data import from_outcomes, from_projectors, from_shots, from_table
from tests.counts.samples import RHO, projections, settings, shows
from tests.support import draws, random_state


def tally(counts):
    rows = zip(counts.setting.tolist(), counts.bits.tolist(), counts.events.tolist(), strict=True)
    return {(s, *bits): n for s, bits, n in rows if n}


@pytest.mark.quick
@pytest.mark.parametrize(("qubits", "kept"), [(1, [0]), (3, [2, 0]), (70, [69, 3, 40])])
def test_shots_are_counted_and_summed_over_the_other_qubits(qubits, kept):
    rng = draws(1)
    bits, axes = rng.random((5, 40, qubits)) < 0.03, np.eye(3)[rng.integers(3, size=(5, qubits))]
    counts = from_shots(axes, bits)
    for found, chosen in ((counts, list(range(qubits))), (counts.marginal(kept), kept)):
        seen = Counter((s, *shot) for s in range(5) for shot in bits[s][:, chosen].tolist())
        assert tally(found) == seen and np.array_equal(found.axes, axes[:, chosen])
        assert list(tally(found)) == sorted(seen, key=lambda row: (row[0], row[:0:-1]))


def test_filled_lists_every_outcome_with_qubit_0_as_the_lowest_bit():
    counts = from_outcomes(np.eye(3)[[[0, 2]]], [0, 0], [[1, 0], [1, 1]], [5, 7], rounding=[1, 2])
    assert counts.filled().events.tolist() == [0, 5, 0, 7]
    assert counts.filled().rounding.tolist() == [0, 1, 0, 2]
    assert counts.filled().projectors()[1].tolist() == [[-1, 0, 0], [0, 0, 1]]


def test_equal_settings_are_added_up_only_on_request_and_empty_ones_are_dropped():
    counts = from_table(np.eye(3)[[[2], [0], [1], [2]]], [[1, 2], [3, 4], [0, 0], [10, 20]])
    assert counts.num_settings == 3 and counts.shots == 40
    assert sorted(counts.merged().events.reshape(2, 2).tolist()) == [[3, 4], [11, 22]]
    twice = from_projectors(np.eye(3)[[[2], [2]]], [3, 4], [1, 2]).merged()
    assert (twice.events.tolist(), twice.exposure.tolist()) == ([7], [3])


def test_unequal_efficiencies_are_never_added_up():
    counts = from_table(np.eye(3)[[[2, 2]] * 2], np.ones((2, 4)), [[1, 2, 3, 4], [1, 1, 1, 1]])
    assert counts.merged().num_settings == 2
    assert counts.pair(0, 1).exposure[:4].tolist() == [1, 3, 2, 4]
    with pytest.raises(ct.InputError, match="unequal detector efficiencies"):
        counts.marginal([0])


def test_a_photon_is_traced_out_of_the_projections_that_complete_its_basis():
    seen = projections(np.kron(RHO, random_state(1, 2, qubits=1)))
    counts = ct.load_counts({k: n for k, n in seen.items() if not set(k) & set("AL")}).pair(2, 1)
    assert shows(counts) and "32 of 64 projections were left out" in counts.notices[0]
    with pytest.raises(ct.InputError, match="cannot be traced out"):
        ct.load_counts({k: n for k, n in seen.items() if k[2] in "HDR"}, pair=(2, 1))


@pytest.mark.parametrize("qubits", [[], [0, 0], [2], [-1]])
def test_a_marginal_takes_different_qubits_that_exist(qubits):
    with pytest.raises(ct.InputError, match="qubits 0 to 1"):
        ct.load_counts(projections()).marginal(qubits)


@pytest.mark.parametrize("measure", [settings, projections])
def test_the_density_matrix_has_qubit_0_on_the_right(measure):
    assert np.allclose(ct.load_counts(measure()).density_matrix(), RHO, atol=1e-3)


def test_the_memory_of_a_hundred_qubits_grows_with_the_shots():
    bits = draws(2).integers(2, size=(101, 200, 100), dtype=np.uint8)
    tracemalloc.start()
    counts = ct.load_counts(bits, bases=np.zeros((101, 100), int))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts.shots == 20_200 and peak < 10 * bits.size
    with pytest.raises(ct.InputError, match="Take fewer qubits"):
        counts.filled()
    with pytest.raises(ct.InputError, match="fewer qubits"):
        counts.density_matrix()
