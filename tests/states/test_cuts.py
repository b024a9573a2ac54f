import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_density_matrix

from cycletest import InputError, load_state
from cycletest._states.cuts import bipartition, checked_cut, state_to_split

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("cut", "a", "b"),
    [
        ([2, 0], (0, 2), (1, 3)),
        ((0, 1), (0, 1), (2, 3)),
        (np.int64(3), (3,), (0, 1, 2)),
        (range(2), (0, 1), (2, 3)),
        (iter([1]), (1,), (0, 2, 3)),
        (([3], {0, 1}), (3,), (0, 1)),
        (np.array([[0, 1], [3, 2]]), (0, 1), (2, 3)),
    ],
)
def test_a_cut_names_one_side_or_both(cut, a, b):
    assert checked_cut(cut, 4) == (a, b)


@pytest.mark.parametrize(
    ("cut", "cause"),
    [
        ([], "one or more"),
        ("01", "qubit numbers"),
        ([0.5], "qubit numbers"),
        ([True], "qubit numbers"),
        (([0], [1], [2]), "qubit numbers"),
        ([-1], "no qubit -1"),
        (range(10**12), "no qubit 4"),
        ([1, 1], "twice"),
        (range(4), "none for B"),
        (([0, 1], [1, 2]), "both sides"),
    ],
)
def test_bad_cuts(cut, cause):
    with pytest.raises(InputError, match=cause):
        checked_cut(cut, 4)


@pytest.mark.parametrize(
    ("dims", "levels", "cut"),
    [
        ((2, 3), [0, 1, 2, 4, 5, 6], ((2,), (0, 1))),
        ((3, 2), [0, 1, 2, 3, 4, 5], ((1, 2), (0,))),
        ((3, 3), [0, 1, 2, 4, 5, 6, 8, 9, 10], ((2, 3), (0, 1))),
        ((2, 4), range(8), ((2,), (0, 1))),
    ],
)
def test_each_party_is_padded_on_its_own(dims, levels, cut):
    rho = random_density_matrix(dims[::-1], seed=1)
    for found in (bipartition(load_state(rho.data), dims=dims), bipartition(load_state(rho))):
        assert (found.cut, found.dims, set(found.state.dims)) == (cut, dims, {2})
        assert np.allclose(found.state.matrix[np.ix_(levels, levels)], rho.data)
        assert np.count_nonzero(found.state.matrix) == rho.data.size


@pytest.mark.parametrize(
    ("state", "options", "cause"),
    [
        ("ghz:4", {}, r"cut=\[0\]"),
        (np.eye(6) / 6, {}, r"dims=\(2, 3\)"),
        (np.eye(6) / 6, {"cut": [0]}, "A cut names qubits"),
        ("cluster:3", {"dims": (2, 3)}, "product is 8"),
        ("ghz:3", {"dims": (2, 2, 2)}, "two sides"),
        ("bell", {"cut": [0], "dims": (2, 2)}, "one of them"),
    ],
)
def test_an_unclear_split_is_refused(state, options, cause):
    with pytest.raises(InputError, match=cause):
        bipartition(load_state(state), **options)


def test_a_cut_never_means_other_qubits_than_the_circuits():
    circuit = QuantumCircuit(20)
    circuit.h(1)
    circuit.cx(1, [2, 3])
    with pytest.raises(InputError, match="idle qubits were dropped"):
        bipartition(load_state(circuit), cut=[1])
    assert bipartition(load_state(circuit, pair=[3, 2, 1]), cut=[1]).cut == ((1,), (0, 2))
    circuit.cx(1, range(4, 15))
    assert bipartition(load_state(circuit), cut=[1]).dims == (2, 2**19)


def test_a_cut_keeps_the_numbers_of_a_circuit_with_idle_qubits():
    circuit = QuantumCircuit(14)
    circuit.h(6)
    circuit.cx(6, 7)
    circuit.x(8)
    state = state_to_split(load_state(circuit), None, range(7), None)
    assert state.num_qubits == 14 and len(bipartition(state, range(7)).cut.b) == 7
