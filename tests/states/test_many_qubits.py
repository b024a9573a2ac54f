import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.quantum_info import DensityMatrix, Pauli, StabilizerState, Statevector

import cycletest as ct
from cycletest._circuits.preparation import preparation


def short(name):
    return preparation(ct.load_state(name), short=True).circuit()


@pytest.mark.parametrize("n", [2, 3, 6, 11])
def test_the_short_circuits_prepare_their_states(n):
    basis = np.arange(2**n)
    amplitudes = {
        "ghz": np.isin(basis, [0, 2**n - 1]) / 2**0.5,
        "w": (np.bitwise_count(basis) == 1) / n**0.5,
        "cluster": (-1.0) ** np.bitwise_count(basis & (basis >> 1)) / 2 ** (n / 2),
    }
    for family, vector in amplitudes.items():
        assert np.allclose(Statevector(short(f"{family}:{n}")).data, vector)
        if n <= 10:
            assert np.allclose(ct.load_state(f"{family}:{n}"), np.outer(vector, vector))


@pytest.mark.parametrize("n", [4, 100])
@pytest.mark.parametrize("family", ["ghz", "w", "cluster"])
def test_they_have_linear_depth_on_a_line(family, n):
    circuit = short(f"{family}:{n}")
    assert (circuit.num_qubits, circuit.depth() <= 3 * n) == (n, True)
    assert all(np.ptp([circuit.find_bit(q).index for q in i.qubits]) <= 1 for i in circuit.data)


def test_ghz_and_cluster_states_are_made_by_clifford_gates():
    assert StabilizerState(short("ghz:100")).expectation_value(Pauli("X" * 100)) == 1
    assert StabilizerState(short("cluster:100")).expectation_value(Pauli("ZXZ"), [6, 7, 8]) == 1


@pytest.mark.parametrize("name", ["ghz:3", "w:4"])
def test_cycle_tests_of_few_qubits_keep_the_circuits_of_the_matrix(name):
    state = ct.load_state(name)
    assert preparation(state) == preparation(ct.load_state(state.matrix))
    assert preparation(ct.load_state(name, pair=(1, 0)), short=True).system == (1, 0)


def test_wide_circuits_and_their_files(tmp_path):
    circuit = short("ghz:100")
    with (tmp_path / "ghz.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    for form in (circuit, qasm2.dumps(circuit), tmp_path / "ghz.qpy"):
        state = ct.load_state(form)
        assert state.dims == (2,) * 100
        assert preparation(state) == preparation(ct.load_state("ghz:100"))
    assert preparation(ct.load_state(qasm3.dumps(short("ghz:12")))) == preparation(
        ct.load_state("ghz:12")
    )


def test_a_wide_label_needs_no_vector():
    circuit = QuantumCircuit(60)
    circuit.initialize("+1" * 30)
    assert preparation(ct.load_state(circuit)).circuit().count_ops() == {"h": 30, "x": 30}


def test_two_qubits_of_a_wide_named_state():
    assert np.allclose(ct.load_state("cluster:100", pair=(51, 50)), np.eye(4) / 4)
    w = ct.load_state("w:12", pair=(11, 3))
    assert DensityMatrix(w.matrix).probabilities() == pytest.approx([10 / 12, 1 / 12, 1 / 12, 0])


@pytest.mark.parametrize("name", ["ghz:11", "w:100"])
@pytest.mark.parametrize(
    "use",
    [
        lambda state: state.matrix,
        np.asarray,
        lambda state: ct.exact.trace([state, state]),
        lambda state: ct.exact.permutation_invariant(state, [[1, 0]]),
        lambda state: ct.exact.compare_tuples([state], [state], length=2),
    ],
)
def test_no_wide_matrix_is_formed(name, use):
    with pytest.raises(ct.InputError, match=r"limit is 10\..*pair"):
        use(ct.load_state(name))
