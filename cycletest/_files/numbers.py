"""The numbers in cells, and the digits to which they are given."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cycletest._files.arithmetic import DECIMAL, FULL_PRECISION, MAX_DECIMALS, parse_number
from cycletest._files.cells import pieces, with_imaginary_parts
from cycletest_estimators.errors import InputError

Printed = int | Decimal
"""A real number that keeps the digits that it was written with."""

_REAL = re.compile(r"[+-]?(?:[0-9][0-9.,]{0,60}|[.,][0-9]{1,60})(?:[eE][+-]?[0-9]{1,3})?")
_SPACED = re.compile(r"(?<=[0-9])[ '_](?=[0-9]{3}(?![0-9]))")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")
_USUAL = re.compile(rf"[+-]?{DECIMAL}(?: *[+-] *{DECIMAL}(?:[ij]| I))?")
"""Most cells, which need not go through the parser."""
_NOT_FINITE = re.compile(r"(?i)[+-]?(?:nan|inf)\S*")


class UnclearMark(InputError):
    """A point or comma could part thousands or decimals."""


@lru_cache(maxsize=2**16)
def value_of(cell: str) -> complex | None:
    """The number in a cell, or None if it holds anything else."""
    if _USUAL.fullmatch(cell):
        return complex(cell.replace(" ", "").lower().replace("i", "j"))
    if cell.lower() == "im" or (" " in cell and len(with_imaginary_parts(pieces(cell))) != 1):
        return None
    try:
        return parse_number(cell)
    except InputError:
        return complex("nan") if _NOT_FINITE.fullmatch(cell) else None


def array_of(rows: Sequence[Sequence[str]], lines: Sequence[int] = ()) -> NDArray[np.complex128]:
    """Equally long rows of cells as an array. `lines` are their line numbers, for messages."""

    def row_name(index: int) -> tuple[str, str]:
        return f"row {index + 1}", f" (line {lines[index]})" if lines else ""

    widths = [len(row) for row in rows]
    width = len(rows) if len(rows) in widths else int(np.bincount(widths).argmax())
    for index, row in enumerate(rows):
        name, line = row_name(index)
        if len(row) != width:
            raise InputError(
                f"The rows differ in length: {name} has {len(row)} entries{line} and row "
                f"{widths.index(width) + 1} has {width}. Give every entry, zeros too."
            )
    values = [value_of(cell) for row in rows for cell in row]
    if None in values:
        index, column = divmod(values.index(None), width)
        name, line = row_name(index)
        raise InputError(f"In {name}{line}, entry {column + 1}: {complaint(rows[index][column])}")
    return np.array(values, dtype=np.complex128).reshape(len(rows), width)


def complaint(cell: str) -> str:
    """Why a cell is not a number."""
    if not cell:
        return "it is empty. Give every entry, zeros too."
    if "..." in cell:
        return "entries are left out (...). Print the whole array, or save it as a file."
    try:
        parse_number(cell)
    except InputError as error:
        return str(error)
    return f"{cell[:40]!r} could be one entry or several. Use one separator throughout."


def decimals_written(text: str) -> int | None:
    """0 for whole numbers and fractions, d for padded ones like 0.5000, None if it is unclear."""
    if re.search(rf"\.[0-9]{{{MAX_DECIMALS + 1}}}", text):  # as `savetxt` and `repr` write
        return FULL_PRECISION
    if re.search(r"[0-9.][eE][+-]?[0-9]", text):
        return None
    fractions = re.findall(r"\.([0-9]+)", text)
    if not fractions:
        return 0
    longest = max(map(len, fractions))
    padded = any(len(digits) == longest > 1 and digits[-1] == "0" for digits in fractions)
    return longest if padded else None


@lru_cache(maxsize=2**12)
def is_number(cell: str) -> bool:
    """Whether it is a real number in digits, with any marks for thousands and decimals."""
    return _REAL.fullmatch(_digits(cell)) is not None


def column(cells: Sequence[str], places: Sequence[str], whole: bool) -> list[Printed]:
    """Real numbers that are written alike, so that together they show the decimal mark.

    `whole` says that they should be whole numbers. `places` name the cells in messages.
    """
    texts = [_digits(cell) for cell in cells]
    for text, cell, place in zip(texts, cells, places, strict=True):
        if not _REAL.fullmatch(text):
            found = f"{cell[:40]!r} is not a number" if cell else "a cell is empty"
            raise InputError(f"{place}: {found}. Give every number, zeros too.")
    mark = _decimal_mark(texts, places, whole)
    values: list[Printed] = []
    for text, cell, place in zip(texts, cells, places, strict=True):
        if cell.isdigit():
            values.append(int(cell))
            continue
        head, _, tail = text.partition(mark) if mark else (text, "", "")
        if re.search("[.,]", tail) or (re.search("[.,]", head) and not _GROUPED.fullmatch(head)):
            raise InputError(f"{place}: {cell[:40]!r} is not written like the other numbers.")
        value = Decimal(re.sub("[.,]", "", head) + f".{tail}" * bool(tail))
        values.append(value.scaleb(-2) if cell.endswith("%") else value)
    return values


def shortest(number: float) -> str:
    """The digits of a float, without the dust of arithmetic in single or double precision."""
    with np.errstate(over="ignore"):
        single = np.float32(number)
    is_dusty = float(single) == number and len(str(single)) < 9
    return str(single) if is_dusty else f"{number:.{MAX_DECIMALS + 2}g}"


def printed_steps(values: Sequence[Printed], trust_zeros: bool = True) -> list[float]:
    """The unit of the last digit to which each of these numbers was rounded.

    They have either the same decimals or the same significant digits, but for zeros dropped at the
    end. Each gets the coarser of the two readings. Unless `trust_zeros`, zeros that all of three
    or more different numbers end in are taken for padding, as in 19.0, 10.0 and 14.0.
    """
    numbers = [Decimal(value) for value in values]
    if not trust_zeros:  # `savetxt` writes 0.34 as 3.400000000000000244e-01
        numbers = [Decimal(shortest(float(n))) if len(str(n)) > 17 else n for n in numbers]
    printed = {number for number in numbers if number} or {Decimal(1)}
    if len(printed) > 2 and not trust_zeros:
        last = {number: int(number.normalize().as_tuple().exponent) for number in printed}
    else:
        last = {number: int(number.as_tuple().exponent) for number in printed}
    finest = min(last.values())
    digits = max(number.adjusted() - place for number, place in last.items())
    return [10.0 ** (max(finest, n.adjusted() - digits) if n else finest) for n in numbers]


def _digits(cell: str) -> str:
    return _SPACED.sub("", cell.removesuffix("%").strip())


def _decimal_mark(texts: Sequence[str], places: Sequence[str], whole: bool) -> str:
    """The mark that some cell shows to be decimal, or none if the marks only part thousands."""
    marked = [(t, place) for t, place in zip(texts, places, strict=True) if "." in t or "," in t]
    for text, _ in marked:
        if not _GROUPED.fullmatch(text):
            return str(re.findall("[.,]", text)[-1])
    if not marked or any(len(re.findall("[.,]", text)) > 1 for text, _ in marked):
        return ""
    # Only cells like 1,076 are left. Beside plain counts below a thousand, they are counts.
    plain = [text for text in texts if text.isdigit() and int(text)]
    if whole and plain and all(len(text) <= 3 for text in plain):
        return ""
    text, place = marked[0]
    if all(text.endswith("000") for text, _ in marked) and not plain:
        return text[-4]
    if text[-4] == "." and not whole:
        return "."
    raise UnclearMark(f"{place}: in {text!r} the {text[-4]!r} could part thousands or decimals.")
