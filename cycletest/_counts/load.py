"""Counts from a file, a mapping, an array or a finished experiment."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cycletest._counts import arrays, columns, experiments, kwiat, mappings, tables
from cycletest._counts.data import Counts
from cycletest._counts.entries import to_counts
from cycletest._counts.labels import bare, is_setting
from cycletest._counts.options import FOR_LABELLED_NUMBERS, Options, is_experiment
from cycletest._counts.recipes import WITH_BITS
from cycletest._files import cells
from cycletest._files.cells import Row
from cycletest._files.decoding import NotText, about, decode, plain_characters, read_file
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from qiskit_experiments.framework import ExperimentData

_FORMS = "JSON, CSV, .xlsx or a file of Quantum-Tomography"
_FENCE_OR_COMMENT = re.compile(r"(?m)^[ \t]*(?:```|//|#).*")
_DOCUMENT = re.compile(r"\s*+(?:\w++ ?[=:])?\s*+(?=(?:\w*+[(\[]\s*+)?\{)")
"""What may stand before a mapping or a list of records, such as `counts =`."""
_MAPPING_IN_A_LINE = re.compile(r"""\{\s*+["']*+[0-9+-][\w +-]*+["']*+\s*+:""")


def load_counts(
    source: str
    | os.PathLike[str]
    | Mapping[str, object]
    | Sequence[Mapping[Any, object]]
    | ArrayLike
    | ExperimentData
    | Counts,
    pair: Sequence[int] | None = None,
    shots: int | None = None,
    column: str | None = None,
    seconds: float | str | ArrayLike | None = None,
    unitaries: ArrayLike | None = None,
    *,
    bases: ArrayLike | None = None,
    kets: ArrayLike | None = None,
    reversed_labels: bool = False,
) -> Counts:
    """Read counts of local measurements on single copies of a state, taken anywhere.

    The analyses take the result in place of a state. Each count is of a product projection P, and
    has a mean in proportion to Tr(ρ P). Any number of qubits and any settings will do.

    In `{"XZ": {"01": 12, ...}, ...}` letter k goes with bit k, and 0 is the +1 eigenstate. In
    `{"HD": 1200, ...}` the letters are H, V, D, A, R and L, with R = (1, i)/√2. In strings qubit 0
    is rightmost, and in arrays index k is qubit k. Of two qubits, A is qubit 1.

    Args:
        source: Such a mapping, or the path of it as JSON or as Python prints it; records that each
            hold a setting and its counts; a table with labels or polariser angles, as CSV, .xlsx
            or a data frame; a file of Kwiat's Quantum-Tomography; the data of a qiskit-experiments
            `StateTomography`; or the numbers that go with `bases`, `kets` or `unitaries`.
        pair: The qubits (A, B) to keep. By default all are kept.
        shots: The shots of each setting, if the numbers are frequencies.
        column: The column that holds the counts, if several could.
        seconds: The counting time, if the numbers are rates; or the name of its column; or, with
            `kets`, the time of each row.
        unitaries: For randomised measurements: `source[s, shot, k]` is the bit of qubit k,
            measured after the 2×2 matrix `unitaries[s, k]`.
        bases: For each setting a Pauli string; or for each qubit 0, 1 or 2 for X, Y or Z; or for
            each qubit the Bloch vector of outcome 0. `source` is then bits `[setting, shot,
            qubit]`; bits `[shot, qubit]` with a setting for each shot; a list of count mappings;
            or counts `[setting, outcome]`, with qubit 0 as the lowest bit of the outcome.
        kets: `kets[row, qubit]` is the Jones vector that the coincidences `source[row]` were
            projected on.
        reversed_labels: The letters of a setting run against the bits of its outcomes, so that
            the first letter is qubit 0. In arrays of bases or unitaries, the last index then is.

    Returns:
        The checked counts, with their total as `shots`, a line on what was read as `reading`, and
        any `notices` about them.

    Raises:
        InputError: A count is negative or not whole, the source could be read in more than one
            way, or it is past a limit, such as 1,000 qubits or a million settings.

    Example:
        >>> even = {"00": 25, "01": 25, "10": 25, "11": 25}
        >>> load_counts({a + b: even for a in "XYZ" for b in "XYZ"}).shots
        900
        >>> load_counts([{"000": 48, "111": 52}, {"000": 24, "011": 76}], bases=["ZZZ", "XXX"])
        <Counts: 200 in 2 settings of 3 qubits>
    """
    times: Any = seconds
    for_each_row = kets is not None and not (seconds is None or np.isscalar(seconds))
    options = Options(pair, shots, column, None if for_each_row else times, reversed_labels)
    ways = {"bases": bases, "kets": kets, "unitaries": unitaries}
    given = [name for name, value in ways.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"Give only one of {' and '.join(given)}.")
    if given and (
        isinstance(source, str | os.PathLike | Mapping | Counts) or is_experiment(source)
    ):
        raise InputError(f"{given[0]} goes with an array or a list. Load that, or leave it out.")
    if bases is not None:
        return arrays.from_bases(source, bases, options)
    if kets is not None:
        return arrays.from_kets(source, kets, times if for_each_row else None, options)
    if unitaries is not None:
        return arrays.from_unitaries(source, unitaries, options)
    if isinstance(source, Counts):
        options.refuse("counts that are loaded already", *FOR_LABELLED_NUMBERS)
        return options.paired(source)
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        return read_bytes(read_file(name), name, options)
    return read_object(source, options)


def read_bytes(data: bytes, label: str, options: Options) -> Counts:
    """The format is told from the contents, so that a file's name does not matter."""
    try:
        with about(label):
            if cells.is_workbook(data):
                return replace(_from_workbook(data, options), label=label)
            try:
                return replace(_from_text(decode(data), options), label=label)
            except NotText:
                raise InputError(
                    f"It is neither text nor an .xlsx workbook. Give {_FORMS}. Arrays come in "
                    f"through Python:{WITH_BITS}"
                ) from None
    except InputError as error:
        raise type(error)(str(error).replace('("FILE"', f"({label!r}")) from None


def read_object(source: Any, options: Options) -> Counts:
    """From a mapping, a list of records, a data frame or an experiment."""
    if is_experiment(source):
        return replace(experiments.from_experiment(source, options), label="StateTomography")
    if hasattr(source, "to_csv"):
        return _from_text(source.to_csv(float_format=cells.as_cell), options)
    if isinstance(source, Mapping):
        if kwiat.is_document(source):
            return kwiat.read_document(source, options)
        inner, origin = mappings.without_notes(source)
        if isinstance(inner, Mapping):
            entries = mappings.entries_of(inner, options)
            if entries.outcomes is None:
                entries.notices += mappings.unused_lists(source, len(entries.values))
            return to_counts(replace(entries, origin=entries.origin or origin), options)
        source = inner
    if not mappings.is_records(source):
        raise InputError(
            f"Cannot read counts from this {type(source).__name__}. Give a path, or a mapping such "
            'as {"XZ": {"01": 12, ...}, ...} or {"HD": 1200, ...}. An array of bits needs bases= '
            "or unitaries=, and a list of coincidences needs kets=."
        )
    if experiments.is_tomography(source):
        return experiments.from_records(source, options)
    if mappings.has_nested_counts(source):
        return to_counts(mappings.records_entries(source, options), options)
    names = list(dict.fromkeys(name for record in source for name in record))
    cells.check_table_size(len(source), len(source) * len(names))
    rows = [Row("The first record", list(map(str, names)))]
    for number, record in enumerate(source, start=1):
        rows.append(Row(f"Record {number}", [cells.as_cell(record.get(name)) for name in names]))
    return _from_rows(rows, options)


def _from_workbook(data: bytes, options: Options) -> Counts:
    rows = tables.workbook_rows(data)
    text = "\n".join("\t".join(row.cells) for row in rows)
    return (
        _from_text(text, options) if _MAPPING_IN_A_LINE.search(text) else _from_rows(rows, options)
    )


def _from_text(text: str, options: Options) -> Counts:
    text = plain_characters(text)
    if not text.strip():
        raise InputError(f"It is empty. Give counts as {_FORMS}.")
    if kwiat.is_script(text):
        return kwiat.read_script(text, options)
    code = _FENCE_OR_COMMENT.sub("", text)
    start = _DOCUMENT.match(code)
    if start and not is_setting(bare(start[0].strip().rstrip("=:"))):
        return read_object(mappings.parse(code[start.end() :]), options)
    if _MAPPING_IN_A_LINE.search(code):
        return read_object(mappings.records_in_lines(code), options)
    return _from_rows(tables.text_rows(text), options)


def _from_rows(rows: list[Row], options: Options) -> Counts:
    return to_counts(columns.entries_of(tables.find_table(rows), options), options)
