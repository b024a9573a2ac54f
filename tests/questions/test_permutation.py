import numpy as np
import pytest
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Statevector, partial_trace

import cycletest as ct
from cycletest._states.convert import as_state
from tests.exact.samples import by_definition, random_state

pytestmark = pytest.mark.quick

PERMUTATIONS = [[1, 2, 0], [1, 0, 2], [0, 2, 1]]


@pytest.mark.parametrize("layout", ["cycle", "constant-depth", "sequential"])
def test_a_complex_invariant_of_three_parties(layout):
    ansatz = efficient_su2(4, reps=3)
    circuit = ansatz.assign_parameters(np.random.default_rng(0).normal(size=ansatz.num_parameters))
    truth = by_definition(partial_trace(Statevector(circuit), [3]).data, (2, 2, 2), PERMUTATIONS)
    state, aer = as_state(circuit, qubits=3, pair=(2, 1, 0)), ct.AerEstimator(seed=1)
    found = ct.estimate_permutation(state, PERMUTATIONS, aer, shots=10**16, layout=layout)
    assert abs(truth.imag) > 1e-4
    assert complex(found) == pytest.approx(truth, abs=1e-7)


def test_a_mixed_matrix_of_three_qubits():
    rho = random_state(np.random.default_rng(0), 8, rank=2)
    found = ct.estimate_permutation(rho, PERMUTATIONS, ct.AerEstimator(seed=1), shots=10**16)
    assert complex(found) == pytest.approx(by_definition(rho, (2, 2, 2), PERMUTATIONS), abs=1e-7)


@pytest.mark.parametrize("dims", [(2, 4), (4, 2)])
def test_a_moment_of_the_partial_transpose(dims):
    rho = random_state(np.random.default_rng(1), 8, rank=1)
    transposed = rho.reshape(dims * 2).swapaxes(1, 3).reshape(8, 8)
    found = ct.estimate_permutation(rho, "PT3", ct.AerEstimator(seed=1), dims=dims, shots=10**16)
    assert found.real.value == pytest.approx(np.sum(np.linalg.eigvalsh(transposed) ** 3), abs=1e-7)
    assert (found.imag.low, found.imag.high) == (0, 0)


def test_parties_must_be_made_of_qubits():
    with pytest.raises(ct.InputError, match="made of qubits"):
        ct.estimate_permutation(np.eye(6) / 6, "PT2", dims=(2, 3))
