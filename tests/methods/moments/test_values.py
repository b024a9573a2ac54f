"""The moments against their definitions."""

import itertools
import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, random_statevector
from qiskit_aer import AerSimulator

import cycletest as ct
from cycletest._circuits import shifts
from cycletest._circuits.preparation import preparation
from cycletest._methods.moments.design import design_moments
from cycletest._run.settings import checked_settings
from tests.methods.moments.reference import moment
from tests.support import (
    SURE,
    aer_seed,
    check_error_rate,
    drawn,
    random_state,
    runs_for,
    shot_noise,
)


def cuts(n):
    """Every A and B, with any qubits left out."""
    for places in itertools.product(range(3), repeat=n):
        a, b = ([q for q in range(n) if places[q] == side] for side in (0, 1))
        if a:
            yield a, b


@pytest.mark.parametrize(
    ("n", "rank", "shots"), [(1, 2, 1e12), (2, 4, 1e12), (3, 3, 1e12), (4, 2, 1e12), (5, 2, 1e9)]
)
def test_every_subsystem_and_cut_of_a_random_state(n, rank, shots):
    rho = random_state(n, rank, n)
    m = ct.estimate_moments(rho, ct.AerEstimator(seed=n), shots=shots, confidence=1 - 1e-10)
    for (a, b), order in itertools.product(cuts(n), (2, 3)):
        found = m.transposed_moment(order, (a, b)) if b else m.moment(order, a)
        assert moment(rho, order, a, b) in found
        assert found.high - found.low < 20 / shots**0.5


def test_the_three_copy_decoder_shifts_the_way_that_gives_the_trace_in_order():
    """Equal copies cannot show the direction, since Tr ρ³ is real."""
    kets = [random_statevector(2, seed=k) for k in range(3)]
    bare = shifts.build(preparation(ct.load_state("0")), 3).remove_final_measurements(inplace=False)
    chances = kets[2].tensor(kets[1]).tensor(kets[0]).evolve(bare).probabilities()
    mean = chances @ np.exp(2j * np.pi / 3 * np.array(shifts.EXPONENTS[3]))
    trace = kets[0].inner(kets[1]) * kets[1].inner(kets[2]) * kets[2].inner(kets[0])
    assert abs(trace.imag) > 0.01 and mean == pytest.approx(trace, abs=1e-14)


@pytest.mark.parametrize(
    ("build", "k"), [(ct.circuits.two_copy_test, 2), (ct.circuits.three_copy_test, 3)]
)
def test_the_public_circuits_decode_as_documented_on_plain_aer(build, k):
    state = QuantumCircuit(3)
    state.prepare_state(random_statevector(8, seed=5))
    circuit, aer, shots = build(state), AerSimulator(seed_simulator=aer_seed(1)), 20_000
    counts = aer.run(transpile(circuit, aer), shots=shots).result().get_counts()
    table, signs = circuit.metadata["exponents"], (1, 0, -1)

    def exponent(bits):
        return sum(sign * table[int(bits, 2) >> k * q & 2**k - 1] for q, sign in enumerate(signs))

    mean = sum(n * np.cos(2 * np.pi * exponent(bits) / k) for bits, n in counts.items()) / shots
    assert mean == pytest.approx(moment(Statevector(state), k, [0], [2]), abs=shot_noise(shots))


@pytest.mark.parametrize(
    ("build", "qubits", "gates"),
    [(ct.circuits.two_copy_test, 2, 1), (ct.circuits.three_copy_test, 3, 5)],
)
def test_the_circuits_have_no_control_qubit_and_few_gates_a_site(build, qubits, gates):
    circuit = build("ghz:100")
    assert circuit.num_qubits == 100 * qubits
    assert circuit.num_nonlocal_gates() == 99 * qubits + 100 * gates


def test_intervals_cover_at_their_confidence():
    rho, settings = random_state(1, 2), checked_settings(None, 300, confidence=0.8)
    design = design_moments(ct.load_state(rho), None, settings)
    found = [
        design.task.analyse(own) for own in drawn(design, settings.estimator, runs_for(0.2, 2))
    ]
    purity, third = moment(rho, 2, [0]), moment(rho, 3, [0], [1])
    check_error_rate((purity not in m.purity(0) for m in found), 0.2, 2)
    check_error_rate((third not in m.transposed_moment(3, [0]) for m in found), 0.2, 2)
    assert any(purity not in m.purity(0) for m in found)


def test_a_wide_state_gets_fewer_shots_and_known_entropies():
    m = ct.estimate_moments("cluster:40", ct.AerEstimator(seed=1), degree=2, confidence=SURE)
    assert (m.shots, m.copies, m.degree) == (10**4, 2 * 10**4, 2)
    assert m.entropy().value == 0 and 1 in m.entropy(range(20)) and 2 in m.entropy(range(5, 30))
    assert m.entropy(range(20)).high < 1.3
    assert m.entropy(range(0, 40, 2)).high == 20  # too mixed to tell from the most there is
    with pytest.raises(ct.InputError, match="degree=3"):
        m.moment(3)


def test_qudits_are_padded():
    vector = random_statevector(6, seed=1).data
    m = ct.estimate_moments(vector, ct.AerEstimator(seed=1), dims=(2, 3), confidence=SURE)
    schmidt = np.linalg.svd(vector.reshape(2, 3), compute_uv=False)
    assert np.sum(schmidt**6) in m.moment(3, [0, 1]) and np.sum(schmidt**4) in m.purity(2)


def test_the_result_prints_and_becomes_json():
    m = ct.estimate_moments("ghz:3", ct.AerEstimator(seed=1), shots=1000)
    rows = json.loads(json.dumps(m.to_dict()))["subsystems"]
    assert list(rows) == ["0", "0-1", "0-2"] and "0-1" in repr(m)
    assert rows["0-1"]["transposed_third"]["value"] == m.transposed_moment(3, [0, 1]).value


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ct.estimate_moments("bell", degree=4), "estimate_permutation"),
        (lambda: ct.estimate_moments("bell", degree=2.5), "whole number"),
        (lambda: ct.estimate_moments("bell", shots=1), "2 or more"),
        (lambda: ct.estimate_moments(np.eye(6) / 6), "dims"),
        (lambda: ct.estimate_moments("bell").purity([2]), "no qubit 2"),
        (lambda: ct.estimate_moments("bell").moment(1), "degree 2 and 3"),
        (lambda: ct.estimate_moments("bell").transposed_moment(3, [0, 1]), "none for B"),
        (lambda: ct.estimate_moments("0").detect_entanglement("all"), "no cut"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ct.InputError, match=message):
        call()
