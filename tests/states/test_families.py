import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Pauli, partial_trace

from cycletest import InputError
from cycletest._states.convert import as_state

pytestmark = pytest.mark.quick


def matrix(name):
    return as_state(name, qubits=None).matrix


@pytest.mark.parametrize(
    ("name", "vector"),
    [
        ("bell", [1, 0, 0, 1]),
        ("Bell:Phi-", [1, 0, 0, -1]),
        ("bell:ψ+", [0, 1, 1, 0]),
        ("singlet", [0, 1, -1, 0]),
        ("werner:1", [0, 1, -1, 0]),
        ("schmidt:pi/6", [3**0.5, 0, 0, 1]),
        ("product", [1, 0, 0, 0]),
        ("ghz", [1, 0, 0, 0, 0, 0, 0, 1]),
        ("w", [0, 1, 1, 0, 1, 0, 0, 0]),
        ("w:2", [0, 1, 1, 0]),
        ("ket:01", [0, 1, 0, 0]),
        ("|10>", [0, 0, 1, 0]),
        ("ket:+i0", [1, 0, 1j, 0]),
        ("ket:r", [1, 1j]),
        ("-i", [1, -1j]),
        ("-", [1, -1]),
        ("0+", [1, 1, 0, 0]),
    ],
)
def test_pure_states(name, vector):
    vector = np.array(vector) / np.linalg.norm(vector)
    assert np.allclose(matrix(name), np.outer(vector, vector.conj()))
    assert as_state(name, qubits=None).label == name


def test_bell_diagonal_and_werner_states_have_their_correlations():
    paulis = [Pauli(label).to_matrix() for label in ("II", "XX", "YY", "ZZ")]
    expected = np.tensordot([1, 0.1, -0.2, 0.3], paulis, 1) / 4
    assert np.allclose(matrix("bell-diagonal:0.1,-0.2,0.3"), expected)
    assert np.allclose(matrix("werner:1/3"), np.tensordot([3, -1, -1, -1], paulis, 1) / 12)
    assert np.allclose(matrix("mixed"), np.eye(4) / 4)


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_random_states_are_seeded_and_of_their_rank(rank):
    state = matrix(f"random:5,{rank}")
    assert DensityMatrix(state).is_valid()
    assert np.linalg.matrix_rank(state, tol=1e-12) == rank
    assert np.array_equal(state, matrix(f"random:rank={rank}, seed=5"))
    assert not np.allclose(state, matrix(f"random:6,{rank}"))


def test_a_seeded_product_state_has_pure_halves():
    assert partial_trace(matrix("product:7"), [0]).purity() == pytest.approx(1)
    assert not np.allclose(matrix("product:7"), matrix("product:seed=10"))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("werner:1.001", "from -1/3 to 1"),
        ("werner", "werner:0.5"),
        ("werner:0,5", "werner:0.5"),
        ("werner:nan", "not a finite number"),
        ("werner:0.5i", "not a real"),
        ("bell-diagonal:1,1,1", "tetrahedron"),
        ("bell:chi", "phi"),
        ("schmidt:45", "radians"),
        ("random:1,5", "rank"),
        ("random:-1", "seed"),
        ("random:3,seed=4", "seed, rank"),
        ("product:01", "ket:01"),
        ("product:10", "ket:10"),
        ("ghz:101", "2 to 100"),
        ("ket:2", "letters"),
        ("mixed:1", "no parameters"),
    ],
)
def test_bad_parameters_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        matrix(name)
