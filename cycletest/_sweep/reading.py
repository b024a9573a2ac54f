"""Read a sweep table, as it was written or as a spreadsheet saved it again."""

from __future__ import annotations

import csv
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from cycletest._files.decoding import marked_encoding
from cycletest._sweep.format import (
    COLUMNS,
    MAX_LINE,
    StoredRow,
    check_version,
    from_cells,
    is_cut_short,
)
from cycletest._sweep.result import SweepResult
from cycletest_estimators.errors import InputError

_MEND = "Mend or delete that line; in a spreadsheet, give numbers the format General."
_TITLE_LINES = 20


def load_sweep(file: str | os.PathLike[str]) -> SweepResult:
    """Open the table that a sweep wrote, finished or not. The file is only read.

    Args:
        file: The CSV table, as `sweep` wrote it or as a spreadsheet sorted and saved it again.

    Returns:
        Its rows in the order of the sweep's grid, with a notice if some are missing.

    Raises:
        InputError: The file is missing, damaged, from a later release, or not a sweep table.

    >>> from cycletest import sweep
    >>> result = sweep("bell", which="B1", shots=[100, 1000], repeats=5, file="purity.csv")
    >>> load_sweep("purity.csv").rows == result.rows
    True
    """
    path = as_path(file)
    found = stored_rows(path)
    notices = []
    if len(found) < found[0].size:
        notices.append(
            f"{path.name} holds {len(found):,} of the sweep's {found[0].size:,} rows. "
            "If the sweep was interrupted, run it again to finish it."
        )
    return SweepResult([stored.row for stored in found], tuple(notices))


def as_path(file: str | os.PathLike[str]) -> Path:
    if not isinstance(file, str | os.PathLike) or "\0" in str(file):
        raise InputError(f"file must be a path, such as 'sweep.csv', not {file!r:.60}.")
    path = Path(file).expanduser()
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110 (Path raises on a long name)
        raise InputError(f"{path} is not a regular file. Name a CSV file, such as sweep.csv.")
    return path


def stored_rows(path: Path) -> list[StoredRow]:
    """The rows of a table in the order of the sweep's grid."""
    try:
        with path.open("rb") as raw:
            encoding = marked_encoding(raw.read(4)) or "utf-8-sig"
        with path.open(encoding=encoding, errors="surrogateescape", newline="") as text:
            found = sorted(_parse(text), key=lambda stored: stored.number)
        if not found:
            raise InputError("it has no rows. Run the sweep again to fill it.")
        if len({(stored.sweep, stored.row.seed) for stored in found}) > 1:
            raise InputError("it mixes the rows of several sweeps. Keep each in its own file.")
        for one, other in itertools.pairwise(found):
            if one.number == other.number:
                raise InputError(f"it has row {one.number} twice. Delete one of the two.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    except UnicodeError as error:
        raise InputError(
            f"Cannot read {path}: it is not UTF-8 text. In a spreadsheet, save it as CSV UTF-8."
        ) from error
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    return found


def _parse(text: TextIO) -> Iterator[StoredRow]:
    lines = enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1)
    names, delimiter = _header(itertools.islice(lines, _TITLE_LINES))
    for number, line in lines:
        if is_cut_short(line):
            return
        line.encode()  # fails on bytes that were not text; a cut may leave half a character
        try:
            cells = _cells(line, delimiter)
            if not any(cells) or line.startswith("#"):
                continue
            named = dict(zip(names, cells, strict=False))
            check_version(named.get("format", "1"))
            if missing := [name for name in COLUMNS if name not in names]:
                raise InputError(f"it has no column {missing[0]!r}. Restore it from the original.")
            if any(name not in named for name in COLUMNS) or any(cells[len(names) :]):
                raise ValueError(f"it has {len(cells)} cells and the header has {len(names)}")
            yield from_cells(named)
        except InputError:
            raise
        except (ValueError, csv.Error) as error:
            raise InputError(f"line {number}: {error}. {_MEND}") from None


def _header(lines: Iterator[tuple[int, str]]) -> tuple[list[str], str]:
    for line, delimiter in ((line, mark) for _, line in lines for mark in ",;\t|"):
        names = [cell.lower().replace(" ", "_") for cell in _cells(line, delimiter)]
        if len({"format", "sweep", "quantity", "rms_error"}.intersection(names)) > 1:
            if twice := [name for name in COLUMNS if names.count(name) > 1]:
                raise InputError(f"it has two columns {twice[0]!r}. Rename or delete one.")
            return names, delimiter
    raise InputError("it is not a sweep table. Name the CSV file that a sweep wrote.")


def _cells(line: str, delimiter: str) -> list[str]:
    parsed = csv.reader([line.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(parsed, [])]
