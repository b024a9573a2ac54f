""".npy and .npz files. Arrays of Python objects are refused, since they are pickles."""

from __future__ import annotations

import io
import math
import warnings
import zipfile
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from cycletest._files.decoding import check_size
from cycletest._states.formats.trees import contents_of
from cycletest._states.formats.variables import Contents, broken
from cycletest_estimators.errors import InputError

_MAX_MEMBERS = 10_000
_PICKLED = (
    "holds pickled Python objects, which are never loaded. "
    "Save plain numbers: np.save(path, np.asarray(state, dtype=complex))."
)


def read_npy(data: bytes) -> Contents:
    array = _array(data)
    if array is None:
        raise InputError(f"It {_PICKLED}")
    return contents_of(array)


def read_npz(data: bytes) -> Contents:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError(
                "It is a zip archive with no NumPy arrays. If it is a spreadsheet, save it as CSV."
            )
        if len(members) > _MAX_MEMBERS:
            raise InputError(f"It holds more than {_MAX_MEMBERS:,} arrays. Save them as one stack.")
        check_size(sum(member.file_size for member in members), "Unpacked, it is")
        arrays = {}
        for member in members:
            # Python bounds the output of deflate only, which is all that NumPy uses.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("It is not compressed as NumPy does it. Save it with np.savez.")
            with archive.open(member) as stream:
                arrays[member.filename.removesuffix(".npy")] = _array(stream.read(member.file_size))
    if {"format", "shape", "data"} <= arrays.keys():
        raise InputError("It holds a sparse matrix. Save it dense: np.save(path, m.toarray()).")
    contents = contents_of(arrays)
    for name in (name for name, array in arrays.items() if array is None):
        contents.variables.append(broken(name, f"{name!r} {_PICKLED}"))
    return contents


def _array(data: bytes) -> NDArray[Any] | None:
    """The array in an .npy payload, or None if it is a pickle."""
    stream = io.BytesIO(data)
    with warnings.catch_warnings(action="ignore"):  # about headers written by Python 2
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
        if dtype.hasobject:
            return None
        # NumPy would allocate whatever the header claims before it reads.
        if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
            raise InputError(f"It is too short for an array of shape {shape}. Save it again.")
        return npy.read_array(io.BytesIO(data), allow_pickle=False)
