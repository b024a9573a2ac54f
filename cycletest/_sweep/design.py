"""The grid of a sweep, checked, and cut into pieces."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cycletest._circuits.permutation import check_layout
from cycletest._methods import table
from cycletest._run.experiment import share
from cycletest._run.settings import check_shots
from cycletest._sweep.backends import Backend
from cycletest._sweep.identity import digest
from cycletest._sweep.row import DIRECT
from cycletest._sweep.subjects import Subject
from cycletest._theory.words import WORDS, invariant_names, is_real, word_of
from cycletest_estimators.errors import InputError

MAX_ROWS = 10**7
MAX_REPEATS = 10**6
_PIECE_CELLS = 32
_PIECE_REPEATS = 1000  # a few seconds of work, which is what an interruption can cost a worker


@dataclass(frozen=True)
class Setting:
    """One way to measure: W by a method, or one invariant on its own."""

    method: str
    layout: str
    name: str

    @property
    def quantities(self) -> tuple[str, ...]:
        if self.method != DIRECT:
            return ("W", *table.METHODS[self.method].with_verdict)
        real = is_real(word_of(self.name))
        return (self.name,) if real else (f"Re {self.name}", f"Im {self.name}")


@dataclass(frozen=True)
class Piece:
    """Shot counts that share their circuits, and so are cheap to run together."""

    subject: Subject
    backend: Backend
    setting: Setting
    cells: tuple[tuple[int, int], ...]
    """Each shot count, with the number of its first row."""
    repeats: int
    confidence: float
    seed: int


@dataclass(frozen=True)
class SweepGrid:
    subjects: list[Subject]
    settings: list[tuple[Backend, Setting]]
    shots: list[int]
    repeats: int
    confidence: float

    def __post_init__(self) -> None:
        if self.size > MAX_ROWS:
            raise InputError(
                f"This sweep has {self.size:,} rows and the limit is {MAX_ROWS:,}. Split it."
            )
        for _, setting in self.settings:
            method = table.METHODS.get(setting.method)
            circuits = method.least_shots if method else len(setting.quantities)
            share(self.shots[0], dict.fromkeys(map(str, range(circuits)), 1))

    @cached_property
    def size(self) -> int:
        """The number of rows."""
        quantities = sum(len(setting.quantities) for _, setting in self.settings)
        return quantities * len(self.subjects) * len(self.shots)

    @cached_property
    def identity(self) -> str:
        """Tells this sweep from others, apart from its seed. The s keeps it text in a CSV."""
        states = [(s.state.label, s.content) for s in self.subjects]
        settings = [(b.label, b.content, s.method, s.layout, s.name) for b, s in self.settings]
        return "s" + digest(states, settings, self.shots, self.repeats, self.confidence)[:12]

    def pieces(self, seed: int, done: Container[int], workers: int) -> Iterator[Piece]:
        """The cells that lack a row, in pieces small enough to keep the workers busy."""
        cuts = math.ceil(workers / (len(self.settings) * len(self.subjects)))
        length = max(1, min(len(self.shots) // cuts, _PIECE_REPEATS // self.repeats, _PIECE_CELLS))
        first = 1
        for (backend, setting), subject in itertools.product(self.settings, self.subjects):
            cells, rows = [], len(setting.quantities)
            for shots in self.shots:
                if any(number not in done for number in range(first, first + rows)):
                    cells.append((shots, first))
                first += rows
            for start in range(0, len(cells), length):
                own = tuple(cells[start : start + length])
                yield Piece(subject, backend, setting, own, self.repeats, self.confidence, seed)


def settings(
    backends: list[Backend], which: Any, methods: Any, layouts: Any
) -> list[tuple[Backend, Setting]]:
    """Every way to measure, once: only cycle tests have layouts, and an invariant no method."""
    methods, layouts = _listed(methods, "methods"), _listed(layouts, "layouts")
    plain = [name for name in methods if not table.named(name, None).has_layouts]
    asked = []
    for name in _listed(which, "which"):
        if name in ("W", "w", "all"):
            asked += [(method, "W") for method in methods]
        if name not in ("W", "w"):
            asked += [(DIRECT, b) for b in (WORDS if name == "all" else invariant_names([name]))]
    found = []
    for backend in backends:
        named = [backend.default_layout if x == "auto" else check_layout(x) for x in layouts]
        own = (
            Setting(method, "" if method in plain else layout, name)
            for (method, name), layout in itertools.product(asked, named)
        )
        found += [(backend, setting) for setting in dict.fromkeys(own)]
    return found


def shot_counts(shots: Any) -> list[int]:
    """Floats are rounded, as a logarithmic grid has few whole numbers."""
    counts = _listed(shots, "shots")
    whole = (round(n) if isinstance(n, float) and 10 <= n < math.inf else n for n in counts)
    return sorted(set(map(check_shots, whole)))


def check_count(value: Any, name: str, most: int) -> int:
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or not 1 <= value <= most:
        raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)


def _listed(value: Any, name: str, most: int = 1000) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str)
    items = list(itertools.islice(value, most + 1)) if many else [value]
    if not 1 <= len(items) <= most:
        raise InputError(f"{name} takes from 1 to {most:,} values. Give a list of that length.")
    return items
