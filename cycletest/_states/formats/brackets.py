"""Bracketed arrays, as Python, NumPy, Qiskit, QuTiP, MATLAB, Julia and Mathematica write them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from cycletest._files import cells, numbers
from cycletest._files.arithmetic import MAX_NESTING
from cycletest._states.formats.variables import Variable, broken
from cycletest._states.repair import NEAR, looks_like_density
from cycletest._states.state import Matrix
from cycletest_estimators.errors import InputError

_BRACKET = re.compile(r"[\[\]{}]")
_OPENING = re.compile(
    r"(?i)(?:[\[{] ?){40}"  # too deep, and found at once
    r"|[\[{][\s\[{(\"'+-]{0,200}+(?:\.?[0-9]|√|(?:sqrt|exp|cos|sin|nan|inf|im|i|j)\b)"
)
_SUFFIX = re.compile(r"(?:\s{0,80}\.?(?=[*/][^/])|[ \t]*)((?:(?!, ?'\w+':)[^;\n])*);?")
_HARMLESS = re.compile(r"(?:// ?(?:MatrixForm|N|Chop|InputForm)\s*)*[,.]?\Z")
_WRAP_WIDTH = 40
"""NumPy wraps a vector only once its line is longer than this."""
_CODE = "Code is not run, so give the numbers that it results in."


def take_arrays(text: str) -> tuple[list[tuple[int, Variable]], str]:
    """Every bracketed array with the line where it starts, and the text that is left."""
    spans = _spans(text)
    found = []
    rest = []
    position = line = 0
    for number, (opening, closing) in enumerate(spans):
        if opening < position:
            continue  # in the suffix of the last one, which has been refused for it
        start = max(text.rfind("\n", position, opening) + 1, position)
        if not text[start:opening].strip() and text[position:start].rstrip().endswith(("*", "(")):
            above = position + len(text[position:start].rstrip())
            start = max(text.rfind("\n", position, above) + 1, position)
        suffix = _SUFFIX.match(text, closing)
        assert suffix is not None
        before, body, after = text[start:opening], text[opening:closing], suffix[1].strip()
        line += text.count("\n", position, start)
        rest.append(text[position:start])
        if _is_table_row(text, spans, number) and "=" not in before and after in ("", ","):
            rest.append(f"{before}{',' * (',' in body and bool(before.strip()))} {body[1:-1]}")
        elif (variable := _variable(before, body, after)) is None:
            rest.append(text[start : suffix.end()])
        else:
            found.append((line, variable))
            rest.append("\n" * text.count("\n", start, suffix.end()))
        position = suffix.end()
        line += text.count("\n", start, position)
    return found, "".join(rest) + text[position:]


def _spans(text: str) -> list[tuple[int, int]]:
    """Where each outermost list of several numbers begins and ends."""
    spans = []
    position = 0
    while match := _OPENING.search(text, position):
        opening = match.start()
        position = _closing(text, opening)
        inside = text[opening + 1 : position - 1]
        nested = _BRACKET.search(inside)
        subscript = text[opening - 1 : opening].isalnum() and not nested
        if not subscript and (
            nested or len(re.split(r"[\s,;]+", inside.strip(" ,"), maxsplit=1)) > 1
        ):
            spans.append((opening, position))
    return spans


def _closing(text: str, opening: int) -> int:
    expected = []
    for match in _BRACKET.finditer(text, opening):
        if match[0] in "[{":
            expected.append("]" if match[0] == "[" else "}")
            if len(expected) > MAX_NESTING:
                raise InputError(f"Brackets are nested past the limit of {MAX_NESTING} levels.")
        elif expected.pop() != match[0]:
            break
        elif not expected:
            return match.end()
    line = text.count("\n", 0, opening) + 1
    raise InputError(f"The bracket opened on line {line} is not closed. Copy the whole array.")


def _is_table_row(text: str, spans: list[tuple[int, int]], number: int) -> bool:
    """Whether this is one of several flat lists, one to a line, as a loop over rows prints."""

    def flat(span: tuple[int, int]) -> bool:
        return re.compile(r"[\[{;\n]").search(text, span[0] + 1, span[1]) is None

    for first in (number - 1, number):
        if 0 <= first < len(spans) - 1 and flat(spans[first]) and flat(spans[first + 1]):
            between = text[spans[first][1] : spans[first + 1][0]]
            if re.fullmatch(r",?[ \t]*\n[\s\[\]]*[^\n=]{0,12}", between):
                return True
    return False


def _variable(before: str, body: str, after: str) -> Variable | None:
    """The array of one statement, or None for a short list that is part of a sentence."""
    name, factor = (
        re.split(r"[=:](?=[^=:]*\Z)", before) if re.search("[=:]", before) else ("", before)
    )
    name, factor = name.strip(" \t\"'{,"), factor.strip()
    if re.fullmatch(r"[^\W\d][\w ,.-]*\s", before) and numbers.value_of(factor) is None:
        name, factor = factor, ""  # words, as in "The state is [[...]]"
    try:
        if before[-1:].isalnum() and numbers.value_of(factor) is None:
            raise InputError(f"{before[-30:]!r} is applied to the array. {_CODE}")
        scale = _scale(factor, _HARMLESS.sub("", after.removesuffix("}")).strip())
        array = _array(body)
    except InputError as error:
        short = (
            not _BRACKET.search(body, 1, len(body) - 1) and len(re.findall(r"[\s,;]+", body)) < 3
        )
        return None if short and (name or after) and "=" not in before else broken(name, str(error))
    if scale != 1:
        with np.errstate(all="ignore"):
            return Variable(name, array * scale, None)
    return Variable(name, array, numbers.decimals_written(body))


def _scale(factor: str, after: str) -> complex:
    """The number that multiplies the array, as in `1/2 * [...]` or `[...] / sqrt(2)`."""
    factor = re.sub(r"\s*(?:\.\*|\*)\Z", "", factor)
    left = numbers.value_of({"": "1", "-": "-1", "+": "1"}.get(factor, factor))
    if left is None:
        raise InputError(f"{factor[:40]!r} stands before the array, and is not a number. {_CODE}")
    right = numbers.value_of("1" + after) if after[:1] in ("", "*", "/") else None
    # In `[...] * 2 + 1` the sum is not part of the factor.
    if right is None or re.search(r"(?<![eE*/^])[+-]", re.sub(r"\([^()]*\)", "", after)):
        raise InputError(f"{after[:40]!r} follows the array, and may change it. {_CODE}")
    return left * right


def _array(body: str) -> Matrix:
    """A nest of lists, whose innermost ones hold the numbers."""
    body = re.sub(r"(?<![,\[\n ]) ?\.\.\.[ \t]*\n|(?<=,) ?\.\.\.[ \t]*\n", " ", body)  # MATLAB
    body = re.sub(r"([\"'])([^\"',]*)\1", r"\2", body)
    if not _BRACKET.search(body, 1, len(body) - 1):
        return _flat(body[1:-1])

    rows: list[str] = []
    nest: list[list[Any]] = [[]]
    parts = re.split(r"([\[\]{}])", body)
    for place in range(1, len(parts), 2):
        text, opens = parts[place - 1], parts[place] in "[{"
        innermost = not opens and not nest[-1]
        if stray := ";" * (";" in text) if innermost else text.strip(" \t\n,;"):
            problem = (
                numbers.complaint(stray) if "..." in stray else f"{stray[:30]!r} is out of place."
            )
            raise InputError(f"After row {len(rows)}: {problem} Put each row in its own brackets.")
        if opens:
            nest.append([])
        elif innermost:
            nest.pop()
            nest[-1].append(len(rows))
            rows.append(text)
        else:
            finished = nest.pop()
            nest[-1].append(finished)
    values = numbers.array_of(_split(rows))
    try:
        return values[np.array(nest[0][0])]
    except ValueError:
        raise InputError("The nested lists differ in length or depth. Give every row.") from None


def _split(rows: list[str]) -> list[list[str]]:
    """Commas part the entries where there are any, and spaces do otherwise."""
    if not any("," in row for row in rows):
        return cells.settle_spaces([cells.pieces(row) for row in rows])
    return [
        [" ".join(cell.split()) for cell in row.strip().removesuffix(",").split(",")]
        if "," in row
        else cells.pieces(row)
        for row in rows
    ]


def _flat(text: str) -> Matrix:
    """One pair of brackets: MATLAB's rows, or a vector that may be wrapped."""
    lines = [line for line in re.split(r"[;\n]", text) if line.strip()]
    if ";" in text:
        wrapped = [row for row in text.split(";") if row.strip()]
        rows = _split(wrapped)
        return numbers.array_of(
            rows if {len(row) for row in rows} == {len(rows)} else _split(lines)
        )
    if len(lines) < 2 or any(line.rstrip().endswith((",", "+", "-")) for line in lines[:-1]):
        return numbers.array_of(_split([text]))[0]

    rows = _split(lines)
    like_numpy = "," not in text and all(len(line) > _WRAP_WIDTH for line in lines[:-1])
    if like_numpy and not re.search(r"[0-9 ]i", text):
        vector = numbers.array_of([[cell for row in rows for cell in row]])[0]
        square = {len(row) for row in rows} == {len(rows)}
        if not square or not looks_like_density(vector.reshape(len(rows), -1)):
            unit = abs(np.abs(vector).clip(max=2) @ np.abs(vector).clip(max=2) - 1) < NEAR
            if unit and (len(vector).bit_count() == 1 or not square):
                return vector
    return numbers.array_of(rows)
