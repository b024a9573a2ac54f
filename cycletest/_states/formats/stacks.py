"""How an array of any shape holds states: one or many, index first or last, parts apart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._files.decoding import MAX_BYTES
from cycletest._states.arrays import check_qubits, vector_or_matrix
from cycletest._states.formats.variables import COUNTED, Variable
from cycletest._states.limits import MAX_STATES
from cycletest._states.repair import NEAR, ONE_BASIS, looks_like_density
from cycletest._states.request import Request
from cycletest_estimators.errors import InputError

_PAIRS = "Each pair of numbers was read as a real and an imaginary part."
_BLOCKS = "The two blocks were read as the real and the imaginary part."


@dataclass(frozen=True, eq=False)
class Stack:
    """One way to read an array."""

    members: NDArray[Any]
    """Vectors or square matrices, index first."""
    axis: str | None = None
    """The axis of the array that counts the states, or None for a single state."""
    notice: str = ""


def as_stack(variable: Variable, request: Request) -> Stack:
    """The one reading of an array in which it holds states."""
    shape, array = variable.array.shape, variable.array.squeeze()
    listed = variable.listed and shape[0] > 1
    square = array.ndim == 2 and array.shape[0] == array.shape[1]
    if array.ndim < 2 or not array.size or (square and not listed and not request.stack_axis):
        if array.size < 2:
            raise InputError("It holds fewer than two numbers. Give a matrix or a vector.")
        if len(shape) < 3:
            request.refuse("a single state", "stack_axis")
        if array.ndim == 1 and COUNTED.search(variable.name[-200:]) and np.count_nonzero(array) > 1:
            raise InputError(f"Its numbers are headed {variable.name[:60]!r}. {ONE_BASIS}")
        check_qubits(vector_or_matrix(array), request.qubits)
        return Stack(array[None])

    readings = [
        reading
        for reading in _readings(array)
        if (reading.members.ndim == 2 or reading.members.shape[1] == reading.members.shape[2])
        and request.stack_axis in (None, reading.axis)
        and not (listed and reading.axis == "last")
    ]
    # Readings as qubits come first, and other dimensions only if those give no states.
    best = _best([r for r in readings if request.fits(r.members.shape[-1], False)], array.ndim)
    others = [r for r in readings if request.fits(r.members.shape[-1], True)]
    if not best or _share_of_states(best[0].members) < 0.5:
        best = _best(others, array.ndim) or best
    if not best:
        size = 2 ** (request.qubits or 2)
        raise InputError(
            f"An array of shape {shape} is not a state or a stack of states. Give a square matrix "
            f"of trace 1 ({size}×{size} for {request.qubits or 2} qubits), a unit vector, or a "
            "stack of either. Measured counts are read by load_counts."
        )
    if any(not np.array_equal(best[0].members, other.members) for other in best[1:]):
        axes = len({reading.axis for reading in best}) > 1
        remedy = (
            "Say whether the first or last axis counts the states with stack_axis=... as well."
            if axes
            else "Save it as one complex matrix, or as a three-dimensional stack of them."
        )
        raise InputError(f"An array of shape {shape} holds states in more than one way. {remedy}")
    total, size = best[0].members.shape[:2]
    # Each vector becomes a matrix of 16-byte entries.
    if request.index is None and (total > MAX_STATES or total * size**2 * 16 > 2 * MAX_BYTES):
        raise InputError(
            f"{total:,} states of dimension {size} are past the limit of {MAX_STATES:,} states or "
            f"{2 * MAX_BYTES // 2**20} MB. Split the stack, or pick one as in index=0."
        )
    return best[0]


def _best(readings: list[Stack], axes: int) -> list[Stack]:
    """The readings with the largest share of states, if that is at least half."""
    shares = [_share_of_states(reading.members) for reading in readings]
    best = [r for r, share in zip(readings, shares, strict=True) if share == max(shares) >= 0.5]
    # Otherwise the check of each member names the fault, if the shape leaves no doubt.
    return best or [r for r in readings if axes == r.members.ndim == 3 and not r.notice]


def _readings(array: NDArray[Any]) -> Iterator[Stack]:
    real = not array.imag.any()
    if array.ndim == 2:
        rows, columns = array.shape
        yield Stack(array, "first")
        yield Stack(array.T, "last")
        if real and columns == 2 < rows:
            yield Stack(_complex(array, -1)[None], notice=_PAIRS)
        if real and columns == 2 * rows:
            yield Stack(_complex(array.reshape(rows, rows, 2), -1)[None], notice=_PAIRS)
            yield Stack(_complex(array.reshape(rows, 2, rows), 1)[None], notice=_BLOCKS)
        if rows > columns and rows % columns == 0:  # matrices written one below the other
            blocks = array.reshape(-1, columns, columns)
            yield Stack(blocks, "first")
            if real and len(blocks) % 2 == 0:
                parts = blocks.reshape(-1, 2, columns, columns)
                yield Stack(_complex(parts, 1), "first" if len(parts) > 1 else None, _BLOCKS)
    elif array.ndim == 3:
        yield Stack(array, "first")
        yield Stack(np.moveaxis(array, -1, 0), "last")
        if real and array.shape[-1] == 2:
            yield Stack(_complex(array, -1)[None], notice=_PAIRS)
            yield Stack(_complex(array, -1), "first", _PAIRS)
        if real and array.shape[0] == 2:
            yield Stack(_complex(array, 0)[None], notice=_BLOCKS)
    elif array.ndim == 4 and real:
        for axis, notice in ((-1, _PAIRS), (0, _BLOCKS), (1, _BLOCKS)):
            if array.shape[axis] == 2:
                yield Stack(_complex(array, axis), "first", notice)


@np.errstate(all="ignore")
def _complex(array: NDArray[Any], axis: int) -> NDArray[Any]:
    real, imaginary = np.moveaxis(array.real, axis, 0)
    return real + 1j * imaginary


@np.errstate(all="ignore")
def _share_of_states(members: NDArray[Any]) -> float:
    """The share of unit vectors, or of Hermitian matrices of trace 1, among the first members."""
    sample = members[:1000].astype(np.complex128)
    if sample.ndim == 2:
        return float(np.mean(np.abs((np.abs(sample) ** 2).sum(axis=1) - 1) <= NEAR))
    return float(np.mean(looks_like_density(sample)))
