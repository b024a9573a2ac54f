"""A matrix of n qubits as its 4ⁿ Pauli means t: ρ = Σ t_α σ_α / 2ⁿ, so ‖ρ‖ = |t| / √2ⁿ.

The index α has one digit in base 4 for each qubit, with qubit 0 last. An observable is held as its
weights w, with O = Σ w_α σ_α, so that Tr(ρ O) = w · t. Both lie along the last axis of an array.
"""

from __future__ import annotations

from functools import cache, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cycletest._states.qubits import PAULIS
from cycletest._states.repair import nearest_spectrum
from cycletest._states.state import Matrix

Real = NDArray[np.float64]

_AT_ONCE = 3  # qubits whose Pauli products are tabulated; more are taken in two halves
_DEGENERATE = 1e-9  # eigenvalues this close count as one


def per_qubit(factors: ArrayLike) -> Real:
    """The product over the qubits of a factor for I, X, Y and Z, with the highest qubit first."""
    return reduce(np.kron, np.array(factors, float))


def transposition(qubits: int, transposed: int) -> Real:
    """Transposing the lowest qubits changes the sign of a mean for each σ_y on them."""
    return per_qubit([[1, 1, 1, 1]] * (qubits - transposed) + [[1, 1, -1, 1]] * transposed)


MIXED: Real = np.eye(16)[0]
TRANSPOSE = transposition(2, 1)
ON_A = per_qubit([[0, 1, 1, 1], [1, 1, 1, 1]])
ON_B = per_qubit([[1, 1, 1, 1], [0, 1, 1, 1]])


@cache
def _products(qubits: int) -> Matrix:
    """Row α holds the entries of σ_α."""
    return np.asarray(reduce(np.kron, [PAULIS] * qubits), complex).reshape(4**qubits, -1)


def matrices(means: Real) -> Matrix:
    stack, qubits = means.shape[:-1], means.shape[-1].bit_length() // 2
    size = 2**qubits
    if qubits <= _AT_ONCE:
        entries = means.reshape(-1, size**2) @ _products(qubits)
    else:
        high, low = _products(qubits - _AT_ONCE), _products(_AT_ONCE)
        entries = high.T @ means.reshape(-1, len(high), len(low)) @ low
        entries = entries.reshape(-1, *[size >> _AT_ONCE] * 2, *[2**_AT_ONCE] * 2).swapaxes(2, 3)
    return np.asarray(entries.reshape(*stack, size, size) / size, complex)


def means_of(matrix: Matrix) -> Real:
    stack, size = matrix.shape[:-2], matrix.shape[-1]
    qubits = size.bit_length() - 1
    if qubits <= _AT_ONCE:
        means = matrix.reshape(-1, size**2).conj() @ _products(qubits).T
    else:
        high, low = _products(qubits - _AT_ONCE), _products(_AT_ONCE)
        halves = matrix.conj().reshape(-1, *[size >> _AT_ONCE, 2**_AT_ONCE] * 2).swapaxes(2, 3)
        means = high @ halves.reshape(-1, len(high), len(low)) @ low.T
    return np.ascontiguousarray(means.real).reshape(*stack, size**2)


def from_spectrum(values: Real, vectors: Matrix) -> Real:
    """The means of the matrix with these eigenvalues and eigenvectors."""
    return means_of((vectors * values[..., None, :]) @ vectors.conj().mT)


def spectrum(means: Real) -> Real:
    """Eigenvalues, the least first."""
    return np.asarray(np.linalg.eigvalsh(matrices(means)), dtype=float)


def lowest(means: Real) -> Real:
    """The eigenstate of the least eigenvalue; of a repeated one, the even mixture of them all."""
    values, vectors = np.linalg.eigh(matrices(means))
    least = values <= values[..., :1] + _DEGENERATE * abs(values).max(axis=-1, keepdims=True)
    return from_spectrum(least / least.sum(axis=-1, keepdims=True), vectors)


def best_witness(means: Real) -> Real:
    """Of two qubits: the weights of |ψ⟩⟨ψ|^Γ, for the ψ that makes ⟨ψ|ρ^Γ|ψ⟩ least."""
    return lowest(means * TRANSPOSE) * TRANSPOSE / 4


def nearest_state(means: Real) -> Real:
    """The density matrix that is nearest in Frobenius norm."""
    values, vectors = np.linalg.eigh(matrices(means))
    return from_spectrum(nearest_spectrum(values), vectors)
