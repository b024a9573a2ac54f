"""MATLAB's .mat files up to version 7: matrices, stacks, structs and cell arrays."""

from __future__ import annotations

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from cycletest._files.arithmetic import MAX_NESTING
from cycletest._files.decoding import MAX_BYTES, check_size
from cycletest._files.documents import TOO_DEEP
from cycletest._states.formats.trees import contents_of
from cycletest._states.formats.variables import Contents
from cycletest_estimators.errors import InputError

# Codes of the MAT-file format, level 5.
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX_FLAG = 0x800
_MAX_ELEMENTS = 500_000
_MAX_SPARSE = 32


def read_mat(data: bytes) -> Contents:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(
            "It is an HDF5 file, such as MATLAB's version 7.3, which is not read. "
            "Save it with save('state.mat', 'rho', '-v7')."
        )
    if 0 not in data[:4]:  # a zero there marks version 4, which has no nesting or compression
        data = _unpacked(data)
    with warnings.catch_warnings(action="ignore"):
        workspace = loadmat(io.BytesIO(data))
    return contents_of({k: _plain(v) for k, v in workspace.items() if not k.startswith("__")})


def _unpacked(data: bytes) -> bytes:
    """The file without compression, once its structure is known to be sound.

    SciPy trusts the sizes and type codes in a file: wrong ones exhaust memory or crash it.
    """
    order = ">" if data[126:128] == b"MI" else "<"
    pieces = [data[:_HEADER_BYTES]]
    room, elements = MAX_BYTES, [0]
    for kind, payload in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(payload, room + 1)
            check_size(MAX_BYTES - room + len(inflated), "Unpacked, it is")
            kind, payload = next(_elements(memoryview(inflated), order))
        room = max(room - len(payload), 0)
        if kind != _MATRIX:
            raise ValueError("a variable is not a matrix")
        _check_matrix(payload, order, 0, elements)
        pieces += [struct.pack(f"{order}II", _MATRIX, len(payload)), bytes(payload)]
    return b"".join(pieces)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # up to four bytes, packed into the tag
            kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(len(data), position):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]


def _check_matrix(data: memoryview, order: str, depth: int, elements: list[int]) -> None:
    if depth > MAX_NESTING // 2:
        raise InputError(TOO_DEEP)
    parts = []
    for kind, payload in _elements(data, order):
        elements[0] += 1
        if elements[0] > _MAX_ELEMENTS:
            raise InputError("It holds too many cells and fields. Save the states as one array.")
        if kind == _MATRIX:
            _check_matrix(payload, order, depth + 1, elements)
        elif kind not in _NUMBER_TYPES:
            raise ValueError(f"unknown data type {kind}")
        parts.append((kind, payload))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    category = flags & 0xFF
    if category in (_FUNCTION, _OPAQUE):
        return
    if len(parts[1][1]) < 8:
        raise ValueError("a variable has fewer than two dimensions")
    size = math.prod(np.frombuffer(parts[1][1], dtype=f"{order}u4").tolist())
    plain = sum(kind != _MATRIX for kind, _ in parts)
    if category in (_CELL, _STRUCT, _OBJECT):
        sound = size <= max(len(parts) - plain, 1) and plain == {_CELL: 3, _STRUCT: 5}.get(
            category, 6
        )
    else:
        # Flags, dimensions and name come first; a sparse matrix has two index arrays too.
        expected = 4 + 2 * (category == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        sound = len(parts) == plain == expected and (category == _SPARSE or size <= len(data))
    if sound and category == _SPARSE:
        shape, rows, starts = (np.frombuffer(parts[i][1], dtype=f"{order}u4") for i in (1, 3, 4))
        ordered = (
            len(starts) == shape[1] + 1 and not starts[0] and (starts[:-1] <= starts[1:]).all()
        )
        sound = bool(ordered and starts[-1] <= len(rows) and (rows[: starts[-1]] < shape[0]).all())
    if not sound:
        raise ValueError("a variable's size does not match its contents")


def _plain(value: Any) -> Any:
    """Structs as dictionaries, and cell arrays as lists."""
    if issparse(value):
        # A few bytes can describe a huge sparse matrix, so only small ones are filled in.
        return value.toarray() if max(value.shape) <= _MAX_SPARSE else None
    if not isinstance(value, np.ndarray) or not value.dtype.hasobject:
        if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1:
            return str(value.item())
        return value
    # MATLAB counts down the columns.
    items = [
        {key: _plain(item[key]) for key in value.dtype.names} if value.dtype.names else _plain(item)
        for item in value.ravel(order="F")
    ]
    if len(items) == 1:
        return items[0]
    arrays = [item for item in items if isinstance(item, np.ndarray)]
    if arrays and (len(arrays) < len(items) or len({array.shape for array in arrays}) > 1):
        return {str(place): item for place, item in enumerate(items, 1)}
    return [
        item.item() if isinstance(item, np.ndarray) and item.size == 1 else item for item in items
    ]
