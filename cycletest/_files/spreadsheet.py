"""Lines of CSV whose text stays text in a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable

# Spreadsheets take these for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\W\d_]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d", re.I
)
# These would break a line or a cell, or be trimmed.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f;\u2028\u2029\ud800-\udfff]|\s\Z|\\(?=u[0-9a-f]{4})")


def csv_line(values: Iterable[object]) -> str:
    """Numbers keep all their digits, and None is an empty cell."""
    text = io.StringIO()
    cells = (_guarded(value) if isinstance(value, str) else value for value in values)
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _guarded(text: str) -> str:
    """Text that a spreadsheet could take for anything else goes behind an apostrophe."""
    escaped = _UNSAFE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
    return f"'{escaped}" if escaped != text or _NOT_TEXT.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `csv_line` wrote as this cell."""
    if not cell.startswith("'"):
        return cell
    return re.sub(r"\\u([0-9a-f]{4})", lambda match: chr(int(match[1], 16)), cell[1:])
