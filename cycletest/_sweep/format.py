"""The sweep table's format: one line of CSV for each row."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from cycletest._files.spreadsheet import csv_line, unguarded
from cycletest._sweep.row import VERDICTS, Row
from cycletest_estimators.errors import InputError

VERSION = 1
MAX_LINE = 100_000
_KINDS = {field.name: str(field.type) for field in dataclasses.fields(Row)}
# The last column has a fixed length, so a line that was cut short never passes for a whole one.
COLUMNS = ("format", "row", "rows", *_KINDS, "sweep")
HEADER = (",".join(COLUMNS) + "\n").encode()

_IDENTITY = re.compile(r"s[0-9a-f]{12}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?", re.I)


class StoredRow(NamedTuple):
    """A row with its number, from 1, among the `size` rows of the sweep that it belongs to."""

    number: int
    size: int
    row: Row
    sweep: str


def to_line(stored: StoredRow) -> bytes:
    values = (getattr(stored.row, name) for name in _KINDS)
    return csv_line([VERSION, stored.number, stored.size, *values, stored.sweep]).encode()


def is_cut_short(line: str) -> bool:
    """Whether a line stops before its last cell is whole, as an interrupted sweep may leave it."""
    unfinished = not line.endswith(("\n", "\r")) and not _IDENTITY.search(line)
    return unfinished and len(line) < MAX_LINE and bool(re.match(r"[0-9]+(,[0-9]|,?$)", line))


def check_version(cell: str) -> None:
    version = _whole("format", cell)
    if version < 1:
        raise ValueError("format is 0, which no release writes")
    if version > VERSION:
        raise InputError(
            f"it is in format {version}, and this release reads up to {VERSION}. Upgrade cycletest."
        )


def from_cells(cells: Mapping[str, str]) -> StoredRow:
    """Raises ValueError, naming the column, if a cell is not what the format says."""
    check_version(cells["format"])
    values: dict[str, Any] = {}
    for name, kind in _KINDS.items():
        cell = cells[name].strip()
        if kind == "str":
            values[name] = unguarded(cell)
        elif kind == "int":
            values[name] = _whole(name, cell)
        elif not cell and "None" in kind:
            values[name] = None
        else:
            values[name] = _real(name, cell)
    _check_ranges(values)
    number, size = (_whole(name, cells[name]) for name in ("row", "rows"))
    sweep = cells["sweep"].strip().lower()
    if not 1 <= number <= size or not _IDENTITY.fullmatch(sweep):
        raise ValueError(f"row {number} of {size} of sweep {sweep!r:.40} cannot be")
    return StoredRow(number, size, Row(**values), sweep)


def _check_ranges(values: Mapping[str, Any]) -> None:
    ranges: dict[str, tuple[float, float]] = {
        **dict.fromkeys(("confidence", "coverage", *VERDICTS), (0, 1)),
        **dict.fromkeys(("shots", "copies", "repeats"), (1, math.inf)),
        **dict.fromkeys(("rms_error", "width"), (0, math.inf)),
    }
    for name, (least, most) in ranges.items():
        if values[name] is not None and not least <= values[name] <= most:
            raise ValueError(f"{name} is {values[name]}, which is out of range")
    needed = ["backend", "method", "quantity", *(VERDICTS if values["quantity"] == "W" else ())]
    for name in needed:
        if values[name] in ("", None):
            raise ValueError(f"{name} is empty")


def _real(name: str, cell: str) -> float:
    digits = cell.replace("−", "-").replace(",", ".").removesuffix("%").strip()
    if not _NUMBER.fullmatch(digits) or not math.isfinite(float(digits)):
        raise ValueError(f"{name} is {cell!r:.40}, which is not a plain number")
    return float(Decimal(digits) / 100) if cell.endswith("%") else float(digits)


def _whole(name: str, cell: str) -> int:
    digits = cell.strip()
    # 1.000 and 1,000 are one in some countries and a thousand in others.
    if not re.fullmatch(r"[0-9]{1,3}[.,][0-9]{3}", digits):
        digits = digits.replace(",", ".")
        if _NUMBER.fullmatch(digits) and (number := Decimal(digits)) == int(number) >= 0:
            return int(number)
    raise ValueError(f"{name} is {cell!r:.40}, which is not a whole number without separators")
