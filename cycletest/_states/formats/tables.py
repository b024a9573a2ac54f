"""Tables without brackets: CSV, TSV, and what MATLAB, `savetxt` and pandas print."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cycletest._files import cells, numbers
from cycletest._states.formats.basis import as_remark, bare, is_basis_label, is_numbering
from cycletest._states.formats.dialects import SPACE, Line, split_lines
from cycletest._states.formats.variables import COUNTED, Variable, broken, part_of
from cycletest._states.repair import NEAR, ONE_BASIS
from cycletest_estimators.errors import InputError

_NOT_A_PART = re.compile(r"(?i)phase|angle|\barg|\berr|\bstd|sigma|uncert|\babs|\bmag|prob|count")
_SUMMARY = re.compile(r"(?i)total|sum|trace|mean|average|eigenvalue")


@dataclass
class _Run:
    """Rows of numbers that belong together, and the line just above them."""

    above: Line | None
    rows: list[Line] = field(default_factory=list)


def take_tables(texts: Sequence[str]) -> tuple[list[tuple[int, Variable]], dict[int, str]]:
    """Every table with the line where it starts, and the other lines by their numbers."""
    lines, separator = split_lines(texts)
    lines = list(_without_numeric_headers(lines))
    remarks = {line.number: line.text for line in lines if not line.numeric}
    by_number = {line.number: line for line in lines}
    found = []
    asides = []
    for run in _runs(lines):
        rows = _without_notes(run.rows)
        kept = {row.number for row in rows}
        remarks |= {row.number: row.text for row in run.rows}
        for number in kept:
            del remarks[number]
        if not rows:
            continue
        try:
            variable = _table(rows, run.above, separator)
            _check_first_row(variable, by_number.get(rows[0].number - 1))
        except InputError as error:
            variable = broken("", str(error))
        if variable.array.size and not variable.prominent and len(variable.array) == 1:
            asides.append(rows[0])
        if variable.columns and run.above is not None:
            del remarks[run.above.number]
        found.append((rows[0].number, variable))
    if len(asides) < len(found):  # like "size 4 4", beside a table
        remarks |= {row.number: row.text for row in asides}
        found = [(number, variable) for number, variable in found if number not in remarks]
    return found, remarks


def _check_first_row(table: Variable, above: Line | None) -> None:
    """A matrix that is one row short may have had its first row taken for a title."""
    rows, columns = table.array.shape
    if above is None or not table.prominent or table.rows or not 1 < rows == columns - 1:
        return
    with np.errstate(all="ignore"):
        vectors = any(np.allclose(np.linalg.norm(table.array, axis=k), 1, NEAR) for k in (0, 1))
    faulty = [field for field in above.fields if numbers.value_of(field) is None]
    if faulty and not vectors and not any(map(is_basis_label, faulty)):
        raise InputError(
            f"The matrix has {rows} rows of {columns} entries. If line {above.number + 1} is its "
            f"first row, mend it: {numbers.complaint(faulty[0])}"
        )


def why_no_table(texts: Sequence[str]) -> str:
    """What is wrong with the line that comes closest to a row of numbers."""
    lines = [line for line in split_lines(texts[:200])[0] if line.entries and not line.numeric]
    if not lines:
        return ""
    line = max(lines, key=lambda line: len(line.entries))
    cell = next(entry for entry in line.entries if entry and numbers.value_of(entry) is None)
    return f"No row of numbers was found. On line {line.number + 1}: {numbers.complaint(cell)}"


def _is_numbered(entries: Sequence[str]) -> bool:
    """Labels like 00 01 10 11 or 1 2 3 4, which cannot be a state's entries."""
    once = list(dict.fromkeys(entries))
    return len(once) > 2 and len(entries) % len(once) == 0 and is_numbering(once)


def _without_numeric_headers(lines: list[Line]) -> Iterator[Line]:
    for place, line in enumerate(lines):
        below = lines[place + 1 : place + 3]
        two = (
            line.entries in (["0", "1"], ["1", "0"])
            and len(below) == 2
            and all(row.numeric and len(row.fields) == 3 for row in below)
        )
        if line.numeric and (two or _is_numbered([entry for entry in line.entries if entry])):
            text = line.text if two or line.label else as_remark(line.entries)
            yield replace(line, numeric=False, text=text)
        else:
            yield line


def _kind(row: Line) -> tuple[str, int]:
    """Rows of one kind make a table. A caption with a number, like "shots: 1000", does not."""
    if not row.label or is_basis_label(row.label):
        return "data", 0
    return f"labelled {'' if bare(row.label) else part_of(row.label)[0]}", len(row.entries)


def _runs(lines: list[Line]) -> list[_Run]:
    runs: list[_Run] = []
    for place, line in enumerate(lines):
        above = lines[place - 1] if place else None
        if not line.numeric:
            if not _is_damaged_row(line, lines[max(place - 1, 0) : place + 2]):
                continue
            line = lines[place] = replace(line, numeric=True)
        if above is None or not above.numeric:
            runs.append(_Run(above))
        elif _kind(line) != _kind(above):
            # A name may stand beside the first row only.
            named = len(runs[-1].rows) == 1 and not line.label and above.label
            if not (named and len(line.entries) == len(above.entries) > 1):
                runs.append(_Run(None))
        runs[-1].rows.append(line)
    return _with_labelled_rows_joined(runs)


def _with_labelled_rows_joined(runs: list[_Run]) -> list[_Run]:
    """A matrix stays whole when only some of its row labels are known, so that they are refused."""
    joined: list[_Run] = []
    for run in runs:
        rows = joined[-1].rows + run.rows if joined and run.above is None else []
        if rows and all(
            bare(row.label) and len(row.entries) == len(rows[0].entries) >= len(rows)
            for row in rows
        ):
            joined[-1].rows = rows
        else:
            joined.append(run)
    return joined


def _is_damaged_row(line: Line, around: list[Line]) -> bool:
    """A row with a typing error must not pass for a title, and split its matrix in two."""
    values = [numbers.value_of(entry) for entry in line.entries]
    small = sum(value is not None and not abs(value) > 1 for value in values)
    if not line.entries or 2 * small < len(values) or all(map(str.isdigit, line.entries)):
        # In a column, it stands between two numbers, or begins as an amplitude does.
        column = sum(row.numeric and len(row.fields) == 1 for row in around)
        begun = column > 0 and re.match(r"\s*[+-]?0?[.,][0-9]", line.text) is not None
        between = sum(row.numeric for row in around) == 2
        return len(line.entries) == 1 == len(line.fields) and (between or begun)
    widths = [len(row.fields) for row in around if row.numeric]
    return len(around) == 1 or any(abs(len(line.fields) - width) <= 1 < width for width in widths)


def _without_notes(rows: list[Line]) -> list[Line]:
    """Without captions, and without a shorter line like "4 4" or a date above or below."""
    if len(rows) == 1 and (len(rows[0].entries) == 1 or _SUMMARY.match(rows[0].label)):
        return []
    if all(_kind(row)[0] != "data" for row in rows):
        captions = len(rows[0].entries) == 1 and any(re.search("[:=]", row.label) for row in rows)
        return [] if captions else rows
    width = len(rows[len(rows) // 2].entries)
    full = [place for place, row in enumerate(rows) if len(row.entries) >= width]
    body = rows[full[0] : full[-1] + 1]
    notes = rows[: full[0]] + rows[full[-1] + 1 :]
    counts = all(abs(numbers.value_of(e) or 0) > 1 for row in notes for e in row.entries)
    whole = len(body) % (width - _is_numbered([row.entries[0] for row in body]) or 1) == 0
    header = len(notes) == 1 and rows[0].entries == ["0"] and width == 2  # of a pandas column
    return body if counts or header or (whole and len(body) > 2 and width > 2) else rows


def _table(rows: list[Line], above: Line | None, separator: str) -> Variable:
    labels = [row.label for row in rows]
    grid = [row.entries for row in rows]
    if len(rows) == 1 or len({len(row) for row in grid}) > 1:
        grid = [row.entries + [row.note] * bool(row.note) for row in rows]  # a faulty entry
    name = ""
    if not any(labels[1:]) and not (len(rows) == 1 and is_basis_label(labels[0])):
        name, labels = labels[0], []
    if _is_numbered([row[-1] for row in grid]) and not _is_numbered([row[0] for row in grid]):
        grid = [row[-1:] + row[:-1] for row in grid]  # labels in the last column
    first = [row[0] for row in grid]
    two = sorted(first) == ["0", "1"] and all(len(row) == 3 for row in grid)
    if (two or _is_numbered(first)) and min(map(len, grid)) > 1:
        labels, grid = first, [row[1:] for row in grid]
    if separator == SPACE:
        grid = cells.settle_spaces(grid)
    if len({len(row) for row in grid}) == 1 and "" in grid[0]:  # a gap between two blocks
        grid = [
            list(row) for row in zip(*(c for c in zip(*grid, strict=True) if any(c)), strict=True)
        ]
    array = numbers.array_of(grid, [row.number + 1 for row in rows])
    written = "\n".join(" ".join(row) for row in grid)
    if match := re.search(r"(?m)(?:^| )(\([0-9.]+\))(?: |$)", written):
        raise InputError(
            f"A spreadsheet writes {match[1]} for a negative number. Use a minus sign."
        )

    corner, columns = _header(above, array.shape[1], separator)
    parts = [part_of(column)[0] for column in columns]
    if (
        array.shape[1] == 2
        and above is not None
        and _NOT_A_PART.search(" ".join(above.fields[-2:]))
    ):
        raise InputError(_not_parts(above.text))
    if parts == ["im", "re"]:
        array = array[:, ::-1]
    for words in (corner, " ".join(columns), " ".join(labels)):
        if part := part_of(words)[0]:
            name = name or part
    with np.errstate(all="ignore"):
        counts = np.abs(array).max() > 1 and (array == np.rint(array)).all()
    captions = bool(rows[0].label) and _kind(rows[0])[0] != "data" and array.shape[1] < 3
    return Variable(
        name.strip(" :="),
        array,
        numbers.decimals_written(written),
        rows=tuple(labels),
        columns=tuple(columns),
        prominent=not counts and not captions and array.size > 1,
    )


def _not_parts(header: str) -> str:
    return f"The columns {header.strip()[:60]!r} are not a real and an imaginary part. " + (
        ONE_BASIS if COUNTED.search(header) else "Give the amplitudes as complex numbers."
    )


def under_title(variable: Variable, title: str) -> Variable:
    """Obeys or refuses column names that stand in a title or comment, as `savetxt` writes them."""
    array, names = variable.array, re.split(r"[\s,;|]+", title)
    if array.ndim != 2 or array.shape[0] == array.shape[1] or array.imag.any():
        return variable
    if array.shape[1] == 2 and len(names) in (2, 3) and _NOT_A_PART.search(" ".join(names[-2:])):
        return broken(variable.name, _not_parts(title))
    if [part for name in names if (part := part_of(name)[0])][:2] != ["im", "re"]:
        return variable
    if array.shape[1] == 2:
        return replace(variable, array=array[:, ::-1])
    return broken(
        variable.name,
        f"The title {title[:60]!r} puts the imaginary part first. Put the real part first, or "
        "give each part as a block with its own title.",
    )


def _header(above: Line | None, width: int, separator: str) -> tuple[str, list[str]]:
    """The corner cell and the column labels, if the line above is a header and not a title."""
    fields = [field for field in above.fields if field] if above else []
    known = [field for field in fields if is_basis_label(field) or field.isdigit()]
    if len(known) == width > 2 and len(fields) <= width + 2 and separator != SPACE:
        labelled = all(map(is_basis_label, known)) or _is_numbered(known)
        fields = (
            [field for field in fields if field not in known][:1] + known if labelled else fields
        )
    if width < 2 or len(fields) not in (width, width + 1):
        return "", []
    labels = fields[-width:]
    short = [bare(label) for label in labels]
    if separator == SPACE:
        plausible = len({len(label) for label in short}) == 1 and len(set(short)) == width > 2
    else:
        plausible = width > 2 and all(len(label) <= 8 and " " not in label for label in labels)
    basis = sum(map(is_basis_label, labels)) > 1 or _is_numbered(labels) or is_numbering(labels)
    if basis or plausible or not any(short):
        return " ".join(fields[:-width]), labels
    return "", []
