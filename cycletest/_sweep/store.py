"""Where rows go as they finish: to memory, or to a table on disk that a later run can resume."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cycletest._sweep.design import SweepGrid
from cycletest._sweep.format import (
    COLUMNS,
    HEADER,
    MAX_LINE,
    StoredRow,
    check_version,
    from_cells,
    is_cut_short,
    to_line,
)
from cycletest._sweep.reading import stored_rows
from cycletest._sweep.row import Row
from cycletest_estimators.errors import InputError, RunError
from cycletest_estimators.storage import GrowingFile, locked, unwritable

_ELSEWHERE = "It was left as it is. Name a new file"


class Store:
    """Holds each row once. This base keeps them in memory."""

    def __init__(self, design: SweepGrid, seed: int | None) -> None:
        self.seed = seed
        self.count = 0
        self._design = design
        self._held = bytearray(design.size // 8 + 1)  # a bit for each row
        self._rows: dict[int, Row] = {}

    def __contains__(self, number: object) -> bool:
        return isinstance(number, int) and bool(self._held[number // 8] >> number % 8 & 1)

    def add(self, rows: Iterable[tuple[int, Row]]) -> list[int]:
        """Keep the rows that are new, and return their numbers."""
        new = {number: row for number, row in rows if number not in self}
        self._keep(new)
        for number in new:
            self._mark(number)
        return list(new)

    def rows(self) -> list[Row]:
        return [self._rows[number] for number in sorted(self._rows)]

    def _keep(self, rows: dict[int, Row]) -> None:
        self._rows |= rows

    def _mark(self, number: int) -> None:
        self._held[number // 8] |= 1 << number % 8
        self.count += 1


class FileStore(Store):
    """Appends to a table. The file is not touched until there is a row to add."""

    def __init__(self, design: SweepGrid, seed: int | None, path: Path) -> None:
        super().__init__(design, seed)
        self._path = path
        self._file = GrowingFile(path)
        if path.exists():
            with path.open("rb") as file:
                self._scan(file)
            if self.count < design.size:
                path.open("r+b").close()  # refuse a read-only file before any work

    def rows(self) -> list[Row]:
        return [stored.row for stored in stored_rows(self._path)]

    def _keep(self, rows: dict[int, Row]) -> None:
        size, identity = self._design.size, self._design.identity
        lines = [to_line(StoredRow(number, size, row, identity)) for number, row in rows.items()]
        try:
            self._file.append(b"".join(lines if self._file.end else [HEADER, *lines]))
        except OSError as error:
            raise RunError(f"Cannot write {self._path}: {error.strerror}.") from error

    def _scan(self, file: BinaryIO) -> None:
        end = 0
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), b""), start=1):
            try:
                if number == 1 and not HEADER.startswith(line.replace(b"\r\n", b"\n")):
                    self._refuse_header(line, file.readline(MAX_LINE))
                whole = line.endswith(b"\n")
                if number > 1 and line.strip() and not is_cut_short(line.decode(errors="replace")):
                    stored = self._checked(line)
                    self.seed = stored.row.seed
                    if whole:
                        self._mark(stored.number)
            except InputError as error:
                raise InputError(f"Cannot add to {self._path}: {error}") from None
            except (ValueError, csv.Error) as error:
                raise InputError(
                    f"{self._path} is damaged at line {number}: {error}. {_ELSEWHERE}, "
                    "or delete that line to have its row measured again."
                ) from None
            end += len(line) if whole else 0
        self._file = GrowingFile(self._path, file.tell(), end)

    def _refuse_header(self, header: bytes, first: bytes) -> None:
        version = first.partition(b",")[0]
        if header.startswith(b"format,") and version.lstrip(b"0").isdigit():
            check_version(version.decode())
        raise InputError(
            f"it is not a sweep table, or another program has saved it again. {_ELSEWHERE}."
        )

    def _checked(self, line: bytes) -> StoredRow:
        cells = next(csv.reader([line.decode()]))
        check_version(cells[0])
        if len(cells) != len(COLUMNS):
            raise ValueError(f"it has {len(cells)} cells and the header has {len(COLUMNS)}")
        stored = from_cells(dict(zip(COLUMNS, cells, strict=True)))
        if (stored.sweep, stored.size) != (self._design.identity, self._design.size):
            raise InputError(
                f"it holds another sweep, with other states or settings. {_ELSEWHERE}, "
                "or repeat the first sweep exactly to resume it."
            )
        if self.seed not in (None, stored.row.seed):
            raise InputError(
                f"it holds a sweep with seed {stored.row.seed}, not {self.seed}. {_ELSEWHERE}, "
                "or leave the seed out to resume it."
            )
        if stored.number in self:
            raise ValueError(f"row {stored.number} is there twice")
        return stored


@contextmanager
def opened(design: SweepGrid, seed: int | None, path: Path | None) -> Iterator[Store]:
    """A store for the sweep. No other sweep can write its file meanwhile."""
    if path is None:
        yield Store(design, seed)
        return
    with locked(path, "sweep"):
        try:
            store = FileStore(design, seed, Path(os.path.realpath(path)))
        except OSError as error:
            raise unwritable(path, error) from error
        try:
            yield store
        except RunError as error:
            raise RunError(
                f"{error} Finished rows stay in {path}; run the same sweep again to resume."
            ) from error
