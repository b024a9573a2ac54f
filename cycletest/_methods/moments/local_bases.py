"""Operators that are diagonal in a product basis, for many bases at once.

A basis is given by an axis for each qubit, and outcome k has the bit of qubit 0 lowest. Such an
operator is a sum of products of u·σ, so the work is done on the 4ⁿ Pauli strings. Splitting the
qubits in two turns the sum over the bases into products of matrices.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._counts.data import Index, Real
from cycletest._states.qubits import PAULIS
from cycletest._states.state import Matrix

_PARITIES = np.array([[1.0, 1.0], [1.0, -1.0]])
_WIDEST = 32  # rows of a Kronecker power that is applied in one step


def on_each_qubit(matrix: NDArray[Any], vectors: NDArray[Any]) -> NDArray[Any]:
    """Apply matrix ⊗ matrix ⊗ … along the last axis."""
    result, size, done = vectors, vectors.shape[-1], 1
    while done < size:
        power = matrix
        while len(power) * len(matrix) <= min(_WIDEST, size // done):
            power = np.kron(power, matrix)
        if done == 1:
            result = result.reshape(-1, len(power)) @ power.T
        else:
            result = power @ result.reshape(-1, len(power), done)
        done *= len(power)
    return result.reshape(vectors.shape)


def summed_operator(axes: Real, eigenvalues: Real) -> Matrix:
    """Σ_s Σ_k eigenvalues[s, k] · (the projector on outcome k of basis s)."""
    (low, low_sites), (high, high_sites) = _halves(axes)
    weights = on_each_qubit(_PARITIES, eigenvalues).reshape(len(axes), high_sites[-1] + 1, -1)
    means = np.empty((len(high), len(low)))
    for sites in range(weights.shape[1]):
        strings = high_sites == sites
        means[strings] = high[strings] @ (weights[:, sites, low_sites] * low.T)
    return from_pauli_means(means.ravel())


def diagonals(axes: Real, matrix: Matrix) -> Real:
    """Tr(matrix · the projector on outcome k of basis s), at [s, k]."""
    (low, low_sites), (high, high_sites) = _halves(axes)
    means = pauli_means(matrix).reshape(len(high), len(low))
    together = np.equal.outer(low_sites, np.arange(low_sites[-1] + 1)).astype(float)
    parities = [
        (high[high_sites == sites].T @ means[high_sites == sites] * low.T) @ together
        for sites in range(high_sites[-1] + 1)
    ]
    return on_each_qubit(_PARITIES / 2, np.hstack(parities))


def pauli_means(matrix: Matrix) -> Real:
    """Tr(matrix · P) for each Pauli string P. Digit q of its index in base 4 is for qubit q."""
    n = len(matrix).bit_length() - 1
    paired = matrix.reshape([2] * 2 * n).transpose(np.arange(2 * n).reshape(2, n).T.ravel())
    return on_each_qubit(PAULIS.reshape(4, 4).conj(), paired.ravel()).real


def from_pauli_means(means: Real) -> Matrix:
    """The matrix that has these `pauli_means`."""
    n = len(means).bit_length() // 2
    entries = on_each_qubit(PAULIS.reshape(4, 4).T / 2, means).reshape([2] * 2 * n)
    return entries.transpose(*range(0, 2 * n, 2), *range(1, 2 * n, 2)).reshape(2**n, 2**n)


def _halves(axes: Real) -> list[tuple[Real, Index]]:
    """For the lowest third of the qubits and for the rest: each string's weight in each basis, at
    [string, basis], and the qubits on which the string acts, as a binary number."""
    found = []
    for part in np.split(axes.transpose(1, 2, 0), [axes.shape[1] // 3]):
        ones = np.ones((1, len(axes)))
        weights = reduce(
            lambda rest, u: (np.vstack([ones, u])[:, None] * rest).reshape(-1, len(axes)),
            part,
            ones,
        )
        sites = np.zeros(1, np.intp)
        for qubit in range(len(part)):
            sites = np.concatenate([sites, np.tile(sites + 2**qubit, 3)])
        found.append((weights, sites))
    return found
