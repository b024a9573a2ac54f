"""The arrays in a piece of text, each named by the title above it."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from cycletest._files import numbers
from cycletest._files.arithmetic import DECIMAL
from cycletest._files.decoding import plain_characters
from cycletest._states.formats.brackets import take_arrays
from cycletest._states.formats.notation import plain_notation, without_comments
from cycletest._states.formats.tables import take_tables, under_title, why_no_table
from cycletest._states.formats.variables import (
    Contents,
    Variable,
    broken,
    common_decimals,
    part_of,
    short_part_of,
    with_parts_joined,
)
from cycletest_estimators.errors import InputError

KET = re.compile(r"\|[^|>⟩〉\n]{1,20}[>⟩〉]|\\(?:ket|rangle)")
_COLUMNS = re.compile(r"\s*Columns? ([0-9]{1,6})(?: (?:through|and|to) [0-9]+)?:?\s*")
_SCALE = re.compile(rf"\s*({DECIMAL})\s*\*\s*")
_ASSIGNMENT = re.compile(r"\s*([^\W\d]\w*)\s*(?:[(\[][^=]*[)\]])?\s*[*/+-]?=(.+)")
_SUM_OF_PARTS = re.compile(r"(\w+)\+(?:(?:1?[ij]|I)\*(\w+)|(\w+)\*(?:1?[ij]|I));?")


def read_text(text: str) -> Contents:
    """Every array in the text. Blocks with the same title, numbers apart, become one stack."""
    text, comments = without_comments(plain_characters(text))
    text = plain_notation(text)
    # MATLAB's rows on one line, typed without their brackets.
    if re.fullmatch(r"\s*[^\[{;\n]*[0-9ij][ ,]+[0-9.-][^\[{;\n]*(;[^\[{\n]+)\s*", text[:2000]):
        text = text if _is_one_row(text) else f"[{text.strip()}]"
    arrays, rest = take_arrays(text)
    tables, remarks = take_tables(rest.split("\n"))
    unread = not tables or ("\n" not in text.strip() and tables[0][1].fault)
    if not arrays and unread and KET.search(text):
        raise InputError(
            "Sums of kets are not read. Give the amplitudes in the order 00, 01, 10, 11, as in "
            "[1, 0, 0, 1] / sqrt(2) for (|00⟩ + |11⟩)/√2, or the density matrix row by row."
        )
    if not arrays and not tables and (reason := why_no_table(rest.split("\n"))):
        raise InputError(reason)
    _refuse_code(list(remarks.values()), [variable.name for _, variable in arrays])
    for number, comment in comments.items():
        remarks[number] = f"{remarks.get(number, '')} {comment}"

    blocks = _named(sorted(arrays + tables, key=lambda block: block[0]), remarks)
    return Contents(_stacked(with_parts_joined(blocks)), list(remarks.values()))


def _is_one_row(text: str) -> bool:
    """Whether the semicolons part entries with decimal commas or inner spaces, and not rows."""
    entries = [re.sub(r"(?<=[0-9]),(?=[0-9])", ".", cell.strip()) for cell in text.split(";")]
    return all(numbers.value_of(entry) is not None for entry in entries if entry)


def _named(blocks: list[tuple[int, Variable]], remarks: dict[int, str]) -> list[Variable]:
    """Names the blocks, and undoes MATLAB's display: its scale factor and its column groups."""
    variables: list[Variable] = []
    waiting = sorted(remarks, reverse=True)
    scale = 1.0
    for line, variable in blocks:
        titles = []
        while waiting and waiting[-1] <= line:
            titles.append(remarks[waiting.pop()])
        group = next((int(m[1]) for title in titles if (m := _COLUMNS.fullmatch(title))), 1)
        if group == 1:
            scale = next((float(m[1]) for title in titles if (m := _SCALE.fullmatch(title))), 1.0)
        if scale != 1:
            with np.errstate(all="ignore"):
                variable = replace(variable, array=variable.array * scale, decimals=None)
        if group > 1 and variables:
            variables[-1] = _widened(variables[-1], variable, group)
            continue
        titles = [
            " ".join(title.strip(' \t,;:="').split())
            for title in titles
            if not (_COLUMNS.fullmatch(title) or _SCALE.fullmatch(title))
        ]
        if titles and not variable.columns:
            variable = under_title(variable, titles[-1])
        parts = [title for title in titles if part_of(title)[0]]
        name = variable.name or (parts or titles or [""])[-1]
        variables.append(replace(variable, name=name))
    return variables


def _widened(left: Variable, right: Variable, first_column: int) -> Variable:
    if left.fault or right.fault:
        return broken(left.name, left.fault or right.fault)
    if right.array.ndim != 2 or left.array.shape != (len(right.array), first_column - 1):
        return broken(
            left.name,
            f"The block from column {first_column} does not fit the columns before it. "
            "Copy the whole display.",
        )
    array = np.hstack([left.array, right.array])
    return replace(left, array=array, decimals=common_decimals([left, right]))


def _stacked(variables: list[Variable]) -> list[Variable]:
    names = {variable.name for variable in variables if variable.name}
    series = len({re.sub(r"[0-9.]+", "", name) for name in names}) <= 1
    assigned = len(names) > 1 and all(name.isidentifier() for name in names)
    if len(variables) < 2 or not series or assigned:
        return [
            replace(variable, name=variable.name or f"block{place}" * (len(variables) > 1))
            for place, variable in enumerate(variables, 1)
        ]
    first = variables[0]
    for place, other in enumerate(variables, 1):
        if other.fault:
            return [broken(first.name, f"Block {place}: {other.fault}")]
        if (other.array.shape, other.rows, other.columns) != (
            first.array.shape,
            first.rows,
            first.columns,
        ):
            return [
                broken(
                    first.name,
                    f"Block {place} (shape {other.array.shape}) differs from block 1 (shape "
                    f"{first.array.shape}) in shape or labels. Give each block a name of its own.",
                )
            ]
    array = np.stack([variable.array for variable in variables])
    return [replace(first, array=array, decimals=common_decimals(variables), listed=True)]


def _refuse_code(lines: list[str], names: list[str]) -> None:
    """A statement like `rho = rho.T` would change the state, so it cannot pass for a title."""
    known = set(names)
    for line in lines if names else ():
        changes = re.match(r"\s*(?:\.[A-Za-z']|')", line) is not None
        if re.search(r"(?i)(?:conj|transpose|adjoint|dag)\w*[(\[]|\w\.T\b", line):
            changes |= not known.isdisjoint(re.findall(r"\w+", line))
        if match := _ASSIGNMENT.match(line[:300]):
            target, value = match.groups()
            total = _SUM_OF_PARTS.fullmatch(value.replace(" ", ""))
            if total and part_of(total[1])[0] != "im" == part_of(total[2] or total[3])[0]:
                continue
            changes |= not known.isdisjoint([target, *re.findall(r"\w+", value)])
            changes |= short_part_of(target)[0] == "im" and "[" in value
        if changes:
            raise InputError(
                f"{line.strip()[:60]!r} is code that may change the array. "
                "Code is not run, so give the numbers that it results in."
            )
