import numpy as np
import pytest
from qiskit import quantum_info
from qiskit.quantum_info import random_unitary

import cycletest as ct
from cycletest._theory.witness import transpose_coefficients, witness
from tests.support import random_state, transposed_spectrum, true_witness


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_formulas_give_the_spectrum_of_the_partial_transpose(rank):
    rho = random_state(rank, rank)
    result, spectrum = ct.exact.detect_entanglement(rho), transposed_spectrum(rho)
    b = {name: z.real.value for name, z in result.invariants.items()}
    assert witness(b) == pytest.approx(true_witness(rho), abs=1e-13)
    assert transpose_coefficients(b) == pytest.approx(np.poly(-spectrum)[2:], abs=1e-13)
    assert result.witness.low == result.witness.high == pytest.approx(witness(b), abs=1e-13)
    assert result.negativity.value == pytest.approx(max(0, -spectrum[0]), abs=1e-13)


@pytest.mark.parametrize("state", ["werner:1/3", "product", "bell-diagonal:0.5,-0.3,0.2"])
def test_the_boundary_is_separable_in_any_local_basis(state):
    rho = np.asarray(ct.load_state(state))
    for seed in range(50):
        u = np.kron(random_unitary(2, seed=seed).data, random_unitary(2, seed=seed + 99).data)
        result = ct.exact.detect_entanglement(u @ rho @ u.conj().T)
        assert (result.verdict, result.witness.value) == ("separable", 1)


def test_weak_entanglement_is_seen_where_the_witness_rounds_to_one():
    result = ct.exact.detect_entanglement("schmidt:1e-9")
    assert result.verdict == "entangled"
    assert result.witness.high < 1


def test_a_verdict_within_the_repair_says_so():
    rho = np.diag([0.5, -0.01, 0.01, 0.5]) + np.fliplr(np.diag([0.003, 0, 0, 0.003]))
    with pytest.warns(ct.RepairWarning):
        result = ct.exact.detect_entanglement(rho)
    assert "within the repair" in result.reason
    assert "within the repair" not in ct.exact.detect_entanglement("werner:1/3").reason


@pytest.mark.quick
@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_the_concurrence_and_the_fidelity_agree_with_qiskit(rank):
    for seed in range(5):
        rho, sigma = random_state(seed, rank), random_state(seed + 9, 1 + seed % 4)
        found = ct.exact.concurrence(rho)
        assert found == pytest.approx(quantum_info.concurrence(rho), abs=1e-6)
        assert found == ct.exact.detect_entanglement(rho).concurrence.value
        expected = quantum_info.state_fidelity(rho, sigma)
        assert ct.exact.fidelity(rho, sigma) == pytest.approx(expected, abs=1e-6)


def test_the_concurrence_and_the_fidelity_keep_their_digits_at_the_ends():
    assert ct.exact.concurrence("schmidt:1e-9") == pytest.approx(2e-9, rel=1e-4)
    assert ct.exact.concurrence("werner:1/3") == ct.exact.concurrence("product:seed=3") == 0
    assert ct.exact.fidelity("bell", "singlet") < 1e-30
    assert ct.exact.fidelity("w:8", "w:8") == pytest.approx(1, abs=1e-13)
    with pytest.raises(ct.InputError, match="same size"):
        ct.exact.fidelity("ghz:3", "bell")
