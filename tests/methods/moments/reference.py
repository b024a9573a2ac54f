"""The definitions of the moments, and states and noise for the tests."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

from cycletest._counts.data import from_table


def moment(rho, order, a, b=()):
    """Tr (ρ^Γ)^order on the qubits a and b, with those of b transposed."""
    state, kept = DensityMatrix(rho), sorted([*a, *b])
    state = partial_trace(state, [q for q in range(state.num_qubits) if q not in kept])
    matrix = state.partial_transpose([kept.index(q) for q in b]).data
    return np.trace(np.linalg.matrix_power(matrix, order)).real


def ghz_chains(*lengths):
    """A GHZ state on each stretch of the qubits."""
    circuit, start = QuantumCircuit(sum(lengths)), 0
    for length in lengths:
        circuit.h(start)
        for qubit in range(start, start + length - 1):
            circuit.cx(qubit, qubit + 1)
        start += length
    return circuit


def classical(qubits=2):
    """(|0…0⟩⟨0…0| + |1…1⟩⟨1…1|)/2, which meets the purity criterion with equality."""
    rho = np.zeros((2**qubits, 2**qubits))
    rho[0, 0] = rho[-1, -1] = 0.5
    return rho


def tiles():
    """Bennett and others' bound entangled 3×3 state, from an unextendible product basis."""
    e = np.eye(3)
    pairs = [
        (e[0], e[0] - e[1]),
        (e[0] - e[1], e[2]),
        (e[2], e[1] - e[2]),
        (e[1] - e[2], e[0]),
        (e.sum(0), e.sum(0)),
    ]
    vectors = [np.kron(*pair) / np.linalg.norm(np.kron(*pair)) for pair in pairs]
    return (np.eye(9) - sum(np.outer(v, v) for v in vectors)) / 4


def ghz(n, phase=0.0):
    ket = np.zeros(2**n, complex)
    ket[[0, -1]] = 1, np.exp(1j * phase)
    return ket / np.sqrt(2)


def with_noise(ket, weight):
    return weight * np.outer(ket, ket.conj()) + (1 - weight) * np.eye(len(ket)) / len(ket)


def settings(scheme, n, number=0, rng=None):
    """Axes by setting and qubit: "all" the Pauli settings, random "pauli" ones, or "haar"."""
    if scheme == "all":
        return np.eye(3)[np.array(list(itertools.product(range(3), repeat=n)))]
    if scheme == "pauli":
        return np.eye(3)[rng.integers(3, size=(number, n))]
    axes = rng.normal(size=(number, n, 3))
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True)


def chances(state, axes):
    """Of each outcome of each setting, by turning a vector, or the eigenvectors of a matrix."""
    columns = np.asarray(state, complex)[:, None]
    if np.ndim(state) == 2:
        weights, vectors = np.linalg.eigh(state)
        columns = (vectors * np.sqrt(weights.clip(0)))[:, weights > 1e-14]
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    turns = np.linalg.eigh(-np.tensordot(axes, paulis, 1)).eigenvectors.conj().swapaxes(-1, -2)
    turned = np.broadcast_to(columns, (len(axes), *columns.shape))
    for qubit in range(axes.shape[1]):
        turned = turns[:, qubit, None] @ turned.reshape(len(axes), -1, 2, columns.shape[1] << qubit)
    found = (abs(turned.reshape(len(axes), len(columns), -1)) ** 2).sum(axis=-1)
    return found / found.sum(axis=1, keepdims=True)


def measured(state, axes, shots, rng):
    return from_table(axes, rng.multinomial(shots, chances(state, axes)))
