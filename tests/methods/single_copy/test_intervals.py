"""Intervals of the invariants, with and without device error."""

from collections import Counter

import numpy as np
import pytest
from qiskit.quantum_info import Pauli

import cycletest as ct
from cycletest._counts.paulis import matrices
from cycletest._methods.single_copy.device_error import DeviceError
from cycletest._methods.single_copy.entanglement import entanglement_result
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.intervals import invariants_result
from cycletest._methods.single_copy.table import table_of
from cycletest._theory.words import WORDS
from tests.methods.single_copy import lab
from tests.support import (
    SURE,
    check_error_rate,
    definition,
    draws,
    most_failures,
    random_state,
    runs_for,
    transposed_spectrum,
    true_concurrence,
    true_witness,
)


def true_values(rho):
    return ct.exact.makhlin(rho), {name: definition(rho, name) for name in WORDS}


def missed(result, truth):
    makhlin, words = truth
    pairs = {name: (result.makhlin[name], x) for name, x in makhlin.items()}
    for name, z in result.items():
        pairs |= {
            f"Re {name}": (z.real, words[name].real),
            f"Im {name}": (z.imag, words[name].imag),
        }
    return [name for name, pair in pairs.items() if not lab.holds(*pair)]


def b4_of(counts, confidence):
    return ct.estimate_invariants(counts, which="B4", confidence=confidence)["B4"].real


@pytest.mark.parametrize("state", ["mixed", "product", "random:1"])
def test_each_interval_covers_also_where_its_slope_vanishes(state):
    rng, rho = draws(1), lab.matrix(state)
    cases = [(lab.settings, 18), (lab.settings, 10**4), (lab.settings, 10**18), (lab.photons, 900)]
    truth, runs, misses = true_values(rho), runs_for(0.25, checks=72), Counter()
    for design, shots in (cases * runs)[:runs]:
        found = ct.estimate_invariants(design(rho, shots, rng), makhlin=True, confidence=0.75)
        misses.update(missed(found, truth))
    assert max(misses.values(), default=0) <= most_failures(runs, 0.25, checks=72)


def test_a_setting_with_few_shots_is_not_taken_as_certain_when_they_all_agree(few_steps):
    rng, rho = draws(5), lab.matrix("werner:0.95")
    shots, truth = [10**5] * 8 + [20], definition(rho, "B4").real
    counts = (lab.counted(rng.multinomial(shots, lab.chances(rho))) for _ in range(runs_for(0.2)))
    check_error_rate((truth not in b4_of(own, 0.8) for own in counts), 0.2)


def test_intervals_are_as_wide_as_the_values_scatter():
    rng, rho = draws(2), random_state(1)
    found = [b4_of(lab.settings(rho, 10**8, rng), 0.95) for _ in range(100)]
    half = (found[0].high - found[0].low) / 2
    assert 1.4 < half / np.std([e.value for e in found]) < 3.4


def test_the_concurrence_is_covered_at_every_rank_and_at_the_cusp_of_its_formula():
    rng, misses, cusp = draws(7), [], (lab.ghz(2, 1) + np.diag([0, 1, 0, 0])) / 2
    for k in range(runs_for(0.2)):
        rho = random_state(k, rank=1 + k // 2 % 4) if k % 2 else lab.turned(cusp, rng)
        result = ct.detect_entanglement(lab.settings(rho, 10 ** (3 + k % 5), rng), confidence=0.8)
        misses.append(not lab.holds(result.concurrence, true_concurrence(rho)))
    check_error_rate(misses, 0.2)


def test_the_concurrence_is_measured_and_not_only_bounded_by_the_negativity():
    rho = lab.matrix("random:1,2")
    result = ct.detect_entanglement(lab.settings(rho, 10**10, draws(8)), confidence=SURE)
    assert true_concurrence(rho) in result.concurrence
    assert result.concurrence.high - result.concurrence.low < 0.01
    assert result.concurrence.low > 2 * result.negativity.high


def test_any_word_and_only_the_makhlin_invariants_that_follow():
    rho, long = random_state(2), "0120" * 250
    counts = lab.settings(rho, 10**10, draws(3))
    words = ["B1", "11", "12", "0120011", long]
    result = ct.estimate_invariants(counts, which=words, makhlin=True, confidence=SURE)
    assert list(result) == words and list(result.makhlin) == ["I4", "L4"]
    for word in words:
        truth = definition(rho, word)
        assert lab.holds(result[word].real, truth.real) and lab.holds(result[word].imag, truth.imag)
    few = ct.estimate_invariants(lab.settings(rho, 9, draws(3)), which=long)[long].real
    assert (few.low, few.high) == (-1, 1)


def spoilt(rho, sigma, error):
    """The chances after all the preparation's faults and all the readout error allowed."""
    chances = lab.chances((1 - error.fault) * rho + error.fault * sigma)
    a, b = (np.eye(2) * (1 - weight) + weight / 2 for weight in error.readout)
    return chances @ np.kron(a, b)


@pytest.mark.parametrize("state", ["mixed", "bell", "product", "werner:1/3", "random:1,2"])
def test_the_worst_device_error_is_covered(state):
    rng, rho = draws(4), lab.matrix(state)
    error = DeviceError(fault=0.05, readout=(0.08, 0.02), setting=0.003)
    kets = [*np.linalg.eigh(rho)[1].T[[0, -1]], np.array([0, 1, -1, 0]) / 2**0.5]
    for sigma in [*(np.outer(ket, ket.conj()) for ket in kets), random_state(5, rank=1)]:
        stray = np.eye(4)[rng.integers(4, size=9)]
        chances = (1 - error.setting) * spoilt(rho, sigma, error) + error.setting * stray
        table = table_of(lab.counted(rng.multinomial(10**14, chances)))
        evidence, common = Evidence(table, (1 - SURE) / 2, error), {"confidence": SURE, "shots": 1}
        assert not missed(invariants_result(evidence, list(WORDS), True, common), true_values(rho))
        result = entanglement_result(evidence, common)
        lab.assert_consistent(result)
        assert lab.holds(result.witness, true_witness(rho)) and not evidence.misfit
        assert lab.holds(result.negativity, max(0, -transposed_spectrum(rho)[0]))
        assert lab.holds(result.concurrence, true_concurrence(rho))
        found = evidence.fit
        moved = np.linalg.norm(matrices(found.means) - rho)
        assert moved <= error.distance(found.means, found.radius(evidence.tail))


def test_common_faults_are_covered_though_the_invariants_bend():
    rng, error = draws(6), DeviceError(fault=0.3, readout=(0.3, 0.3))
    rho = lab.matrix("schmidt:0.3")
    for pauli in (Pauli(label).to_matrix() for label in ("XI", "XY")):
        sigma = pauli @ rho @ pauli
        table = table_of(lab.counted(rng.multinomial(10**14, spoilt(rho, sigma, error))))
        evidence, common = Evidence(table, (1 - SURE) / 2, error), {"confidence": SURE, "shots": 1}
        assert not missed(invariants_result(evidence, list(WORDS), True, common), true_values(rho))
