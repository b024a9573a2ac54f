"""Where a table has its labels, its header and its rows of counts."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from cycletest._counts import polarisers
from cycletest._counts.data import Real
from cycletest._counts.labels import as_outcome, bare, is_label, is_projection, is_setting
from cycletest._counts.recipes import ONE_BASIS, not_understood
from cycletest._files import cells
from cycletest._files.cells import MAX_CELLS, Row
from cycletest._files.numbers import is_number
from cycletest_estimators.errors import InputError

_SEPARATORS = ("\t", ";", ",", "|", r"\s{2,}", r"\s+")
_SAMPLE_LINES, _SAMPLE_WIDTH = 200, 4000
_COMMENT = re.compile(r"\s*(?:#+|//|%)\s*")
_SUMMARY = re.compile(r"(?i)(?:grand |sub)?total|sum|mean|average")


@dataclass(frozen=True)
class FileTable:
    header: list[str]
    """One name for each column, or an empty string."""
    rows: list[Row]
    sides: list[Sequence[str]]
    """For each row, the letter or the angle of each qubit, with qubit 0 last."""
    label_columns: list[int]
    axes: Real | None = None
    """Of the different rows of angles, in their order. None if the labels are letters."""
    order: str = ""
    """How the angles were read."""

    @property
    def labels(self) -> list[str]:
        return [("" if self.axes is None else ", ").join(sides) for sides in self.sides]

    def cells(self, column: int) -> list[str]:
        return [_cell(row, column) for row in self.rows]

    def name(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def described(self, column: int) -> str:
        return f"the column {self.listed([column])}" if self.header[column] else self.name(column)

    def listed(self, columns: Sequence[int]) -> str:
        return ", ".join(repr(self.name(column)[:60]) for column in columns[:20])

    @property
    def others(self) -> list[int]:
        return [k for k in range(len(self.header)) if k not in self.label_columns]


def text_rows(text: str) -> list[Row]:
    """Split at the separator that sets most labels apart, in rows of one length."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip()]
    cells.check_table_size(len(lines), max(map(text.count, "\t;,|")))
    sample = [(n, line[:_SAMPLE_WIDTH]) for n, line in lines[:_SAMPLE_LINES]]

    def score(separator: str) -> tuple[int, int, int]:
        rows = [row for row in _split(sample, separator) if len(row.cells) > 1]
        widths = Counter(len(row.cells) for row in rows if _label_cells([row]) and _has_value(row))
        numeric = sum(all(map(is_number, filter(None, row.cells))) for row in rows)
        named = any(polarisers.angle_columns(row.cells) for row in rows[:20])
        return _label_cells(rows), max(widths.values(), default=0), numeric + named

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # Spaces also set apart the stray letter of a name such as "singles A".
    most = max(labels for labels, _, _ in scores.values())
    enough = 0.75 * most if any(rows > 1 for _, rows, _ in scores.values()) else 0
    separator = max(_SEPARATORS, key=lambda s: (scores[s][0] >= enough, *scores[s][1:]))
    if len(separator) > 1:
        cells.check_table_size(len(lines), len(text.split()))
    return _split(lines, separator)


def workbook_rows(data: bytes) -> list[Row]:
    """Those of the one sheet that holds counts."""
    sheets = cells.workbook_sheets(data)
    # Notes on another sheet may hold a stray letter or two.
    counted = [t for t, rows in sheets.items() if _label_cells(rows) > 2 or _angle_header(rows)]
    if len(counted) > 1:
        raise InputError(
            f"The sheets {', '.join(map(repr, counted)):.200} all hold counts. Save the one that "
            "you mean as a file of its own."
        )
    return sheets[counted[0]] if counted else next(iter(sheets.values()), [])


def find_table(rows: list[Row]) -> FileTable:
    """Labels may run down the table or along it. Without them, columns of angles serve."""
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > 4 * MAX_CELLS:
        raise InputError(
            f"It has {len(rows):,} rows of up to {width:,} cells. Keep only the counts."
        )
    if found := _label_columns(rows):
        return _lettered(rows, *found)
    if start := _angle_header(rows):
        return _angled(rows[start - 1 :])
    if found := _label_columns(turned := _transposed(rows)):
        return _lettered(turned, *found)
    if start := _angle_header(turned):
        return _angled(turned[start - 1 :])
    if _is_one_basis(rows) or _is_one_basis(turned):
        raise InputError(ONE_BASIS)
    raise not_understood(" ".join(cell for row in rows[:20] for cell in row.cells[:100]))


def _split(lines: Sequence[tuple[int, str]], separator: str) -> list[Row]:
    rows = []
    for number, line in lines:
        comment = _COMMENT.match(line)
        text = line[comment.end() :] if comment else re.sub(r"\s#\s.*", "", line)
        spaces = len(separator) > 1
        fields = re.split(separator, text.strip()) if spaces else cells.split(text, separator)
        if found := cells.trimmed([cells.cleaned(field).rstrip(":") for field in fields]):
            rows.append(Row(f"Line {number}", found, bool(comment)))
    return rows


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _label_cells(rows: Iterable[Row]) -> int:
    return sum(is_label(bare(cell)) for row in rows for cell in row.cells)


def _is_value(cell: str) -> bool:
    return is_number(cell) or (len(cell) > 1 and "--" not in cell[1:] and bool(as_outcome(cell)))


def _has_value(row: Row) -> bool:
    """A number, or the outcome of one shot."""
    return any(map(_is_value, row.cells))


def _lettered(rows: list[Row], columns: list[int], fits: Callable[[str], bool]) -> FileTable:
    body = [
        k
        for k, row in enumerate(rows)
        if not row.comment and all(fits(bare(_cell(row, c))) for c in columns) and _has_value(row)
    ]
    if not body:
        raise not_understood()
    data = [rows[k] for k in body]
    header = _header(rows[: body[0]], data, columns)
    _refuse_strays(rows, body, columns, header)
    labels: list[Sequence[str]] = ["".join(bare(_cell(row, c)) for c in columns) for row in data]
    return FileTable(header, data, labels, columns)


def _angle_header(rows: Sequence[Row]) -> int:
    """The number, from 1, of the last row above the numbers that names angles. 0 if none does."""
    found = 0
    for number, row in enumerate(rows[:_SAMPLE_LINES], start=1):
        if polarisers.angle_columns(row.cells):
            found = number
        elif found and not row.comment and _has_value(row):
            break
    return found


def _angled(rows: list[Row]) -> FileTable:
    """The first row is the header."""
    columns = polarisers.angle_columns(rows[0].cells)
    body = [
        k
        for k, row in enumerate(rows)
        if k and not row.comment and all(polarisers.is_angle(_cell(row, c)) for c in columns)
    ]
    if not body:
        raise not_understood(" ".join(rows[0].cells))
    data = [rows[k] for k in body]
    header = rows[0].cells
    if body[0] == 2 and not _has_value(rows[1]) and not rows[1].comment:
        header = _with_units(header, rows[1].cells)
    _refuse_extra_numbers(data, len(header))
    _refuse_strays(rows, body, columns, rows[0].cells)
    sides, axes, order = polarisers.read_angles(header, data, columns)
    return FileTable(header, data, sides, columns, axes, order)


def _is_one_basis(rows: Sequence[Row]) -> bool:
    """Whether its rows are different bit strings, each beside one number and nothing else."""
    data = [row.cells for row in rows if not row.comment and row.cells and is_number(row.cells[-1])]
    outcomes = [as_outcome(found[0]) for found in data if len(found) == 2]
    return len(set(outcomes) - {None}) == len(data) > 1


def _label_columns(rows: Sequence[Row]) -> tuple[list[int], Callable[[str], bool]] | None:
    """One column of labels, or one for each qubit, and the test that they pass."""
    data = [row for row in rows if not row.comment and _has_value(row)]
    for fits in (is_setting, is_projection):
        seen = [(k, text) for row in data for k, c in enumerate(row.cells) if fits(text := bare(c))]
        hits = Counter(k for k, _ in seen)
        most = max(hits.values(), default=0)
        # Two or three letters such as A and D are more likely the names of columns.
        if most < (2 if fits is is_setting else 4) or 4 * most < len(data):
            continue
        columns = sorted(k for k, n in hits.items() if 2 * n > most)
        texts = {k: set[str]() for k in hits}
        for k, text in seen:
            texts[k].add(text)
        # A column that never changes, such as the name of a sample, is no label. But a qubit
        # may be measured in one basis throughout.
        varied = [k for k in columns if len(texts[k]) > 1] or columns
        whole = [k for k in varied if max(map(len, texts[k])) > 1]
        if len(whole) > 1:
            raise InputError(
                f"Columns {whole[0] + 1} and {whole[1] + 1} both hold labels. Keep one table, "
                "with one column of labels."
            )
        letters = [k for k in columns if max(map(len, texts[k])) == 1]
        return whole or (letters if fits is is_setting else varied), fits
    return None


def _transposed(rows: list[Row]) -> list[Row]:
    """From the row of labels down. Titles above it are left behind."""
    for start, row in enumerate(rows):
        if _label_cells([row]) > 1:
            rows = [row, *(below for below in rows[start + 1 :] if not below.comment)]
            break
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Row(f"Column {k}", list(found)) for k, found in enumerate(columns, start=1)]


def _header(above: Sequence[Row], data: Sequence[Row], columns: list[int]) -> list[str]:
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    # A data frame of one column prints no name above its labels, and may number the column.
    candidates = [
        row
        for row in above
        if sum(map(bool, row.cells)) > 1 or (len(row.cells) == width == 2 and not _has_value(row))
    ]
    *earlier, row = [row for row in candidates if not row.comment] or candidates or [Row("", [])]
    names = [] if row.comment and len(row.cells) != width else row.cells
    of_outcomes = len({as_outcome(name) for name in names} - {None}) > 2
    if not of_outcomes and not row.comment and _like_data(row, data[0]):
        raise _bad_label(row, columns)
    if of_outcomes and len(names) == width - 1 and columns == [0]:
        names = ["", *names] if as_outcome(names[0]) else names  # R prints no name above labels
    elif earlier and not of_outcomes and _holds_units(row, earlier[-1], columns, width):
        names = _with_units(earlier[-1].cells, names)
    named = len(names) if any(name[:1].isalpha() for name in names) else width
    _refuse_extra_numbers(data, named if named > 1 else width)
    return [*names, *[""] * (width - len(names))]


def _with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    pairs = zip_longest(names, (unit.strip("-()[]") for unit in units), fillvalue="")
    return [f"{name} ({unit})" if unit and unit not in name else name for name, unit in pairs]


def _refuse_extra_numbers(data: Sequence[Row], width: int) -> None:
    """An unquoted 1,076 or 12,5 falls into two cells."""
    for row in data:
        if any(map(is_number, row.cells[width:])):
            raise InputError(
                f"{row.place} has more numbers than the table has columns. Name each column, and "
                "write no commas within a number."
            )


def _holds_units(row: Row, above: Row, columns: list[int], width: int) -> bool:
    unnamed = not _cell(row, columns[0]).strip("-()[]")
    letters = sum(is_projection(bare(cell)) for cell in row.cells) > 1
    return unnamed and not letters and len(above.cells) == width and all(above.cells)


def _like_data(row: Row, model: Row) -> bool:
    """Whether it has a number wherever a row of counts has one."""
    return all(_is_value(_cell(row, k)) for k, cell in enumerate(model.cells) if _is_value(cell))


def _refuse_strays(rows: list[Row], body: list[int], columns: list[int], header: list[str]) -> None:
    """A row with a typing error must not pass for a note, and lose its counts."""
    taken, model = set(body), rows[body[0]]
    size = len(bare(_cell(model, columns[0])))
    for k, row in enumerate(rows):
        if k in taken or row.comment or any(_SUMMARY.match(cell) for cell in row.cells):
            continue
        text = bare(_cell(row, columns[0]))
        labelled = len(text) == size and is_label(text)
        numbers = sum(map(is_number, row.cells))
        of_angles = is_number(_cell(model, columns[0])) and k and numbers > 1
        if k < body[0] and not (labelled and size > 1) and not of_angles:
            continue
        if labelled and not _has_value(row) and (size > 1 or not _is_header(row, header)):
            raise InputError(f"{row.place}: {text:.40} has no number. Give every count, zeros too.")
        amid = k < body[-1] and _has_value(row)
        if (amid or of_angles or _like_data(row, model)) and not _is_header(row, header):
            raise _bad_label(row, columns)


def _is_header(row: Row, header: list[str]) -> bool:
    return list(filter(None, row.cells)) == list(filter(None, header))


def _bad_label(row: Row, columns: list[int]) -> InputError:
    text = "".join(_cell(row, column) for column in columns)
    return InputError(
        f"{row.place}: {text[:40]!r} is not a label like those of the other rows. Give each row a "
        "setting of X, Y and Z, a projection of H, V, D, A, R and L, or its polariser angles. "
        "Start a note with #."
    )
