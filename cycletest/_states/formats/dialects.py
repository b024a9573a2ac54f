"""How the lines of a table split into cells: the separator and the decimal mark."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cycletest._files import cells, numbers
from cycletest._files.arithmetic import DECIMAL
from cycletest._states.formats.basis import is_basis_label, is_numbering
from cycletest._states.formats.variables import part_of

SPACE = " "
_SAMPLE_LINES = 40
_PAIR = re.compile(rf"\(\s*([+-]?{DECIMAL})\s*,\s*([+-]?{DECIMAL})\s*\)")
"""A complex number as C++, Fortran and Octave write it."""
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_LIKE_A_NUMBER = re.compile(r"[(+-]*\.?[0-9]")


@dataclass(frozen=True)
class Line:
    """One line of a table."""

    number: int
    """Counted from 0."""
    text: str
    label: str
    """The words before the first number."""
    entries: list[str]
    numeric: bool
    """Whether there are entries, and each is a number or empty."""
    fields: list[str]
    """All the cells, labels included."""
    note: str
    """A last cell that holds words."""


def split_lines(texts: Sequence[str]) -> tuple[list[Line], str]:
    """The lines that are not empty, split at the separator that gives most rows of numbers."""
    numbered = [
        (n, text) for n, text in enumerate(texts) if re.search(r"[^\s,;|\"':=_+-]|\+", text)
    ]
    with_digits = [(n, text[:20_000]) for n, text in numbered if re.search("[0-9]", text)]
    sample = with_digits[:_SAMPLE_LINES] + with_digits[_SAMPLE_LINES:][-_SAMPLE_LINES:]
    joined = "\n".join(text for _, text in sample)
    separators = [s for s in ("\t", ";", "|", SPACE, ",") if s == SPACE or s in joined]
    # Spaces come before commas for the sake of decimal commas, but "0,1" is a row of two.
    decimal = re.search(r"[0-9],[0-9]*[2-9]|[0-9],[0-9]{2}", joined)
    # "00,490" is a basis label and a number. So is "1,00", if the other labels follow.
    last = re.findall(r"(?m),([01]{2,})$", joined)
    labelled = re.search(r"(?m)^0[01]+,", joined) or (len(last) > 3 and is_numbering(last))
    if "," in joined and (labelled or not decimal):
        separators.insert(-1, separators.pop())

    def score(separator: str) -> tuple[int, int]:
        rows = [line for n, text in sample if (line := _line(n, text, separator)).numeric]
        return len(rows), -sum("" in row.entries for row in rows)

    separator = max(separators, key=score)
    return [_line(number, text, separator) for number, text in numbered], separator


def _line(number: int, text: str, separator: str) -> Line:
    fields = cells.trimmed(
        _fields(_PAIR.sub(r"(\1+\2j)", text) if "(" in text else text, separator)
    )
    start = next((place for place, field in enumerate(fields) if field), 0)
    fields = fields[start:]
    # Row labels may stand in any column, and notes may follow the numbers.
    late = [
        f for f in fields[1:] if f[:1] not in "0123456789" and is_basis_label(f) and _is_label(f)
    ]
    if len(late) == 1 and not _is_label(fields[0]):
        fields.insert(0, fields.pop(fields.index(late[0])))
    words = 0
    while words < len(fields) and _is_label(fields[words]):
        words += 1
    if 1 < words < len(fields) and is_basis_label(fields[0]) and not part_of(fields[1])[0]:
        words = 1 + (fields[1] in ("", "=", ":"))  # the next cell is a faulty entry
    entries = fields[words:]
    note = ""
    if (
        separator != SPACE
        and len(entries) > 2
        and entries[-1][0].isalpha()
        and _is_label(entries[-1])
    ):
        note = entries.pop()
    numeric = bool(entries) and all(numbers.value_of(e) is not None for e in entries if e)
    return Line(number, text, " ".join(fields[:words]).strip(), entries, numeric, fields, note)


def _is_label(field: str) -> bool:
    if not _LIKE_A_NUMBER.match(field):
        return numbers.value_of(field) is None
    return numbers.value_of(field) is None and is_basis_label(field) and "," not in field


def _fields(text: str, separator: str) -> list[str]:
    if separator == SPACE:
        text = text.replace('"', "").rstrip(" \t;,")
        # A label's signs, as in "psi+ 0.1" or "+- 0.1", are not arithmetic.
        label = re.match(r"\s*([^\W\d]*[+-]+(?<!^.)(?<! .)|\|[^>⟩]{1,20}[>⟩])\s", text)
        fields = [label[1], *cells.pieces(text[label.end() :])] if label else cells.pieces(text)
    else:
        fields = cells.split(text, separator)
    return [_DECIMAL_COMMA.sub(".", cells.cleaned(field)) for field in fields]
