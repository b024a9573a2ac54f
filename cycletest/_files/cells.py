"""Lines of text and sheets of a workbook, split into cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any, NamedTuple

from cycletest._files.decoding import check_size, plain_characters
from cycletest_estimators.errors import InputError

MAX_ROWS = 100_000
"""Twice what a long table of all the Pauli settings of six qubits takes."""
MAX_CELLS = 500_000

_IMAGINARY = re.compile(r"(?i)(?<![a-z])(?:im|[ij])(?![a-z])")
_COMPLEX = re.compile(r"(?i).*[0-9.)] ?[+-].*(?:im|[ij])\)?")
_JOINERS = re.compile(r"[*/^()√I]|[+-](?!\S)|(?<!\S)[ijJ]")


class Row(NamedTuple):
    place: str
    """As in "Line 3"."""
    cells: list[str]
    comment: bool = False


def split(line: str, separator: str) -> list[str]:
    """The cells of a line of CSV, which may be quoted."""
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"A line cannot be split into cells: {error}.") from None


def cleaned(cell: str) -> str:
    """Without padding, or the marks that keep ="00" and '00 text in a spreadsheet."""
    return " ".join(cell.split()).lstrip("=").strip("\"'")


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def as_cell(value: Any) -> str:
    """A value of Python, as a spreadsheet would export it."""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(float(value))
        # Written with an exponent, 552.625 cannot be taken for thousands.
        return text + "e0" * bool(re.search(r"\.[0-9]{3}\Z", text))
    return "" if value is None else cleaned(plain_characters(str(value)))


def check_table_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"It is above the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Keep only the "
            "table that you need, or read it yourself and pass the arrays."
        )


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook" in data


def workbook_sheets(data: bytes) -> dict[str, list[Row]]:
    """The rows of each sheet of an .xlsx file. Formulas give their stored values, and never run."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), "Unpacked, it is")
        with warnings.catch_warnings(action="ignore"):  # of styles that it leaves out
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # the library has many errors of its own for a damaged file
        raise InputError(f"It is a damaged workbook ({error!s:.100}). Save it as CSV.") from None


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the stated size can be wrong, either way
    rows: list[Row] = []
    size = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        check_table_size(len(rows), size := size + len(values) + 1)
        if cells := trimmed([as_cell(value) for value in values]):
            rows.append(Row(f"Row {number}", cells))
    return rows


def pieces(row: str) -> list[str]:
    """Splits at spaces, but not inside `0.1 + 0.2 I`, `1 / 8` or brackets."""
    words = row.split()
    if not _JOINERS.search(row):
        return words
    groups: list[list[str]] = []
    depth = 0
    for word in words:
        if groups and (depth > 0 or groups[-1][-1][-1] in "+-*/^√" or _continues(groups[-1], word)):
            groups[-1].append(word)
        else:
            groups.append([word])
        depth += word.count("(") - word.count(")")
    return [" ".join(group) for group in groups]


def _continues(group: list[str], word: str) -> bool:
    if word.lower() in ("i", "j", "im"):
        # In MATLAB's [1 i] the unit is an entry, and in Mathematica's 0.1 + 0.2 I a factor.
        return not _IMAGINARY.search(group[-1]) and (len(group) > 1 or word == "I")
    return word in "+-" or word[0] in "*/^)"


def with_imaginary_parts(entries: Sequence[str]) -> list[str]:
    """Reads `0.5 +0.1j` as one entry, the way NumPy pads it, and not as two."""
    glued: list[str] = []
    for entry in entries:
        joins = (
            glued
            and entry.startswith(("+", "-"))
            and _IMAGINARY.search(entry)
            and not _is_complex(entry)
        )
        if joins and not _IMAGINARY.search(glued[-1]):
            glued[-1] += " " + entry
        else:
            glued.append(entry)
    return glued


def _is_complex(entry: str) -> bool:
    return len(entry) < 250 and bool(_COMPLEX.fullmatch(entry))


def settle_spaces(rows: Sequence[list[str]]) -> list[list[str]]:
    """Decides, for all rows of an array at once, whether `a -bj` is one entry or two."""
    glued = [with_imaginary_parts(row) for row in rows]
    if glued == list(rows):
        return glued
    if not all(_is_complex(entry) for row in glued for entry in row):
        as_typed_is_square = all(len(row) == len(rows) for row in rows)
        glued_is_square = len(rows) > 1 and all(len(row) == len(rows) for row in glued)
        return glued if glued_is_square and not as_typed_is_square else list(rows)
    if len(rows) > 1 or any(_is_complex(entry) for entry in rows[0]):
        return glued
    if len(glued[0]) == 1:
        return list(rows)
    raise InputError(f"{glued[0][0]!r} could be one entry or two. Put commas between the entries.")
