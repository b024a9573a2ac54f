"""States from a path, a stream, typed text, a mapping or an array."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from cycletest._files.cells import is_workbook
from cycletest._files.decoding import (
    MAX_TEXT_BYTES,
    MissingFile,
    NotText,
    about,
    check_size,
    decode,
    read_file,
    read_limited,
)
from cycletest._states import arrays
from cycletest._states.families import FAMILIES
from cycletest._states.formats.basis import as_remark, in_standard_order
from cycletest._states.formats.counts import NOT_A_STATE, WORKBOOK, looks_like_counts
from cycletest._states.formats.qasm import looks_like_qasm, read_qasm
from cycletest._states.formats.stacks import as_stack
from cycletest._states.formats.text import KET, read_text
from cycletest._states.formats.trees import contents_of, looks_like_json, read_json
from cycletest._states.formats.variables import Contents, Variable, choose, part_of
from cycletest._states.objects import NO_PAIR
from cycletest._states.repair import checked_states
from cycletest._states.request import Request
from cycletest._states.state import State
from cycletest_estimators.errors import InputError

_FILE_ENDING = re.compile(r"\.[A-Za-z]\w{1,4}\Z")
_ORDER = re.compile(r"(?i)bas[ie]s|order|label|columns|index")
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


def read_source(source: Any, request: Request) -> list[State]:
    """Every state in a file, a text, a data frame, a mapping or an array."""
    if isinstance(source, str) and _is_typed(source):
        text = " ".join(source[:200].split())
        label = text if len(text) <= 32 else f"{text[:29]}..."
        with about(label):
            contents = _contents_of_text(source)
        return _from_contents(contents, label, request)
    if isinstance(source, str | os.PathLike):
        return _from_path(os.fsdecode(source), request)
    if arrays.is_labelled(source):
        rows, columns = (
            tuple(map(str, getattr(source, axis, ()))) for axis in ("index", "columns")
        )
        table = Variable("", arrays.numbers_of(source.to_numpy())[0], rows=rows, columns=columns)
        return _from_contents(Contents([table]), "", request)
    if isinstance(source, Mapping):
        with _unless_counts(source, ""):
            return _from_contents(contents_of(dict(source)), "", request)
    array, _ = arrays.numbers_of(source)
    listed = isinstance(source, list | tuple) and array.ndim > 2
    return _from_contents(Contents([Variable("", array, listed=listed)]), "", request)


def read_stream(
    stream: BinaryIO, label: str, request: Request, *, suffix: str = "", if_empty: str = ""
) -> list[State]:
    """Every state in an open file."""
    with about(label):
        data = read_limited(stream)
        if if_empty and not data.strip():
            raise InputError(f"It is empty. {if_empty}")
    return read_data(data, label, request, suffix)


def read_data(data: bytes, label: str, request: Request, suffix: str) -> list[State]:
    """Every state in the contents of a file."""
    with _unless_counts(data, label):
        with about(label):
            contents = _contents_of_file(data, suffix)
        return _from_contents(contents, label, request)


@contextmanager
def _unless_counts(source: bytes | Mapping[Any, Any], label: str) -> Iterator[None]:
    """What is wrong with counts as a state is beside the point, and its remedy would mislead."""
    try:
        yield
    except InputError:
        if not looks_like_counts(source):
            raise
        cause = WORKBOOK if isinstance(source, bytes) and is_workbook(source) else NOT_A_STATE
        raise InputError(f"{label}: {cause}" if label else cause) from None


def _is_typed(text: str) -> bool:
    """Whether a string is the state itself, and not a path."""
    if os.path.exists(text):  # noqa: PTH110 (Path.exists raises on a long string)
        return False
    if "\n" not in text and _FILE_ENDING.search(text) and "]" not in text[-12:]:
        return False
    typed = re.search(r"[\[{(;\n]|[0-9ij.][ ,\t]+[0-9.+-]", text) or KET.search(text)
    return bool(typed) and not os.path.isabs(text)  # noqa: PTH117


def _from_path(name: str, request: Request) -> list[State]:
    try:
        data = read_file(name)
    except MissingFile:
        if _FILE_ENDING.search(name):
            raise
        raise InputError(
            f"{name[:200]!r} is not a file, a named state or a matrix. Names: "
            f"{', '.join(family.example for family in FAMILIES.values())}."
        ) from None
    return read_data(data, name, request, Path(name).suffix)


def _from_contents(contents: Contents | list[Any], label: str, request: Request) -> list[State]:
    if not isinstance(contents, Contents):
        return _from_circuits(contents, label, request)
    with about(label):
        if request.pair is not None:
            raise InputError(NO_PAIR)
        variables, remarks = _without_orders(contents)
        variable, notices = choose(variables, request)
        if variable.fault:
            raise InputError(variable.fault)
        stack = as_stack(variable, request)
        members, reordered = in_standard_order(stack.members, variable, remarks)
        places = request.positions(len(members))
    if part_of(variable.name)[0] == "re" and not members.imag.any():
        notices += (f"{variable.name!r} is a real part, and no imaginary part was found.",)
    if len(variables) > 1:
        label = f"{label}:{variable.name}" if label else variable.name
    labels = [f"{label}[{place}]" if len(members) > 1 else label for place in places]
    states = checked_states(
        members[places.start : places.stop],
        labels,
        strict=request.strict,
        decimals=variable.decimals,
    )
    if notices := (*notices, *filter(None, [stack.notice]), *reordered):
        return [replace(state, notices=notices + state.notices) for state in states]
    return states


def _without_orders(contents: Contents) -> tuple[list[Variable], list[str]]:
    """Takes `basis = [00, 01, 11, 10]` for the remark that it is."""
    variables, remarks = [], list(contents.remarks)
    for variable in contents.variables:
        numbers = variable.array.ravel()
        named = _ORDER.search(variable.name) and 2 < numbers.size <= 1024
        if named and (remark := as_remark([f"{abs(number):.12g}" for number in numbers])):
            remarks.append(remark)
        else:
            variables.append(variable)
    return variables, remarks


def _from_circuits(circuits: list[Any], label: str, request: Request) -> list[State]:
    from cycletest._states.from_circuit import circuit_state

    with about(label):
        request.refuse("a circuit", "variable", "stack_axis")
        if not circuits:
            raise InputError("It holds no circuits.")
        places = request.positions(len(circuits))
    states = []
    for place in places:
        name = f"{label}[{place}]" if len(circuits) > 1 else label
        with about(name):
            try:
                state = circuit_state(circuits[place], qubits=request.qubits, pair=request.pair)
            except InputError:
                raise
            except Exception as error:  # a file's gates are only built when they are first used
                raise InputError(f"A gate or the layout is faulty ({error}). Mend it.") from None
        states.append(replace(state, label=name))
    return states


def _contents_of_file(data: bytes, suffix: str = "") -> Contents | list[Any]:
    """The format is told from the first bytes, so that the file's name does not matter."""
    for marks, problem in _REFUSED:
        if data.startswith(marks):
            raise InputError(problem)
    kind = _binary_kind(data, suffix.lower())
    if kind is None:
        try:
            return _contents_of_text(decode(data))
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


def _contents_of_text(text: str) -> Contents | list[Any]:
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
