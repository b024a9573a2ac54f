"""Tells a file's format from its first bytes, so that its name does not matter."""

from __future__ import annotations

import re
from importlib import import_module
from typing import TYPE_CHECKING

from cycletest._files.decoding import MAX_TEXT_BYTES, NotText, check_size, decode
from cycletest._states.formats.qasm import looks_like_qasm, read_qasm
from cycletest._states.formats.text import read_text
from cycletest._states.formats.trees import looks_like_json, read_json
from cycletest._states.formats.variables import Contents
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# The readers load on first use: SciPy and Qiskit take longer to import than most files to read.
_BINARY = {
    ".npy": ("numpy_files", "read_npy"),
    ".npz": ("numpy_files", "read_npz"),
    ".mat": ("matlab_files", "read_mat"),
    "QPY": ("qpy_files", "read_qpy"),
}
_FORMATS = "text, CSV, JSON, .npy, .npz, .mat, OpenQASM or QPY"
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")
_COMMENT_LINE = re.compile(r"(?m)^[ \t]*(?://|#).*")
_REFUSED = (
    (
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "It is a pickle, which is never loaded because it can run code. Save the matrix as .npy.",
    ),
    ((b"\xd0\xcf\x11\xe0",), "It is an Excel workbook. Save the sheet as CSV."),
    ((b"\x1f\x8b", b"BZh", b"\xfd7zXZ"), "It is compressed. Unpack it first."),
)


def read_bytes(data: bytes, suffix: str = "") -> Contents | list[QuantumCircuit]:
    """The arrays or the circuits in a file."""
    for marks, problem in _REFUSED:
        if data.startswith(marks):
            raise InputError(problem)
    kind = _binary_kind(data, suffix.lower())
    if kind is None:
        try:
            return read_string(decode(data))
        except NotText as error:
            raise InputError(f"{error} Give {_FORMATS}.") from None
    module, function = _BINARY[kind]
    reader = getattr(import_module(f"cycletest._states.formats.{module}"), function)
    try:
        return reader(data)
    except InputError:
        raise
    except Exception as error:  # each library has many errors of its own for a damaged file
        detail = str(error)[:120] or type(error).__name__
        raise InputError(f"It is a damaged {kind} file ({detail}). Save it again.") from None


def read_string(text: str) -> Contents | list[QuantumCircuit]:
    """The arrays or the circuit in a text."""
    check_size(len(text), "The text is", MAX_TEXT_BYTES)
    text = _FENCE.sub("", text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff"))
    if not text.strip():
        raise InputError(f"It is empty. Give a state as {_FORMATS}.")
    if looks_like_json(bare := _COMMENT_LINE.sub("", text)):
        contents = read_json(bare)
        contents.remarks += _COMMENT_LINE.findall(text)
        return contents
    return [read_qasm(text)] if looks_like_qasm(text) else read_text(text)


def _binary_kind(data: bytes, suffix: str) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return ".npy"
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return ".npz"
    # A title may begin with either word, but has no version byte after it.
    if data.startswith(b"QISKIT") and 0 in data[:32]:
        return "QPY"
    version_5 = data[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM")
    version_4 = (
        suffix == ".mat"
        and data[:4].count(0) >= 2
        and data[4:8].count(0) >= 2
        and data[12:16].count(0) >= 3
    )
    return ".mat" if version_5 or version_4 or data.startswith(b"\x89HDF") else None
