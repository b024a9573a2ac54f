"""Choosing some qubits of a wider state. Qubit 0 is the rightmost factor, as in Qiskit."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from cycletest._states.limits import MAX_QUBITS
from cycletest._states.state import Matrix
from estimators.errors import InputError

NAME_THE_PAIR = "Name the qubits with --pair A,B, or in Python with load_state(state, pair=(A, B))."


def count(qubits: int) -> str:
    return f"{qubits} qubit{'' if qubits == 1 else 's'}"


def checked_pair(pair: Any, width: int, qubits: int | None, holder: str) -> tuple[int, ...]:
    """`pair` as distinct qubit numbers below `width`, as many as `qubits` asks for."""
    try:
        if isinstance(pair, set | frozenset) or any(isinstance(item, bool) for item in pair):
            raise TypeError
        chosen = tuple(operator.index(item) for item in pair)
    except TypeError:
        raise InputError(
            f"pair must be qubit numbers in order, like (1, 0), not {pair!r}."
        ) from None
    if not 1 <= len(chosen) <= MAX_QUBITS or qubits not in (None, len(chosen)):
        wanted = qubits or f"1 to {MAX_QUBITS}"
        raise InputError(f"The pair names {count(len(chosen))}, but must name {wanted}.")
    if len(set(chosen)) < len(chosen):
        raise InputError(f"The pair {chosen} names a qubit twice. Name different qubits.")
    if not all(0 <= qubit < width for qubit in chosen):
        raise InputError(f"{holder} has qubits 0 to {width - 1}, so the pair cannot be {chosen}.")
    return chosen


def reduce_to(state: Matrix, system: Sequence[int]) -> Matrix:
    """The density matrix of `system`, leftmost factor first, in a vector or density matrix."""
    width = len(state).bit_length() - 1
    kept = [width - 1 - qubit for qubit in system]
    order = kept + [axis for axis in range(width) if axis not in kept]
    size, rest = 2 ** len(kept), 2 ** (width - len(kept))
    if state.ndim == 1:
        factor = state.reshape((2,) * width).transpose(order).reshape(size, rest)
        return factor @ factor.conj().T
    tensor = state.reshape((2,) * 2 * width).transpose(order + [width + axis for axis in order])
    return np.einsum("aebe->ab", tensor.reshape(size, rest, size, rest))


def partial_transpose(matrix: Matrix) -> Matrix:
    """ρ^Γ of two qubits, with B transposed."""
    return matrix.reshape(2, 2, 2, 2).swapaxes(1, 3).reshape(4, 4)
