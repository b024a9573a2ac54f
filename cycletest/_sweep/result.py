"""The result of a sweep: its rows, and the slopes fitted to them."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cycletest._results.base import Report, plain
from cycletest._results.wording import percent
from cycletest._sweep.row import DIRECT, SERIES, TRUTH_ROUNDING, VERDICTS, Row
from cycletest_estimators.errors import InputError

HELD_ROWS = 20_000  # a longer table stays on disk until its rows are asked for
_SHOWN = 120
_ALL_ROWS = "The command prints them all with --csv, and in Python they are in .rows."


@dataclass(frozen=True)
class Slope:
    """The least-squares slope of log RMS error against log shots. Shot noise alone gives −½.

    Attributes:
        state: As in the rows that were fitted, like `backend`, `method`, `layout` and `quantity`.
        slope: None unless two shot counts have an error above rounding.
        standard_error: From the scatter about the line; None with fewer than three points.
    """

    state: str
    backend: str
    method: str
    layout: str
    quantity: str
    slope: float | None
    standard_error: float | None


class SweepResult:
    """A row for each state, backend, method, layout, shot count and quantity.

    Attributes:
        rows: Each holds its setting, the `truth`, and the `mean`, `bias`, `rms_error`, `width` and
            `coverage` over the repeats; for W also the share of each verdict. `help(rows[0])`
            explains all the columns.
        slopes: For each series of rows that differ only in their shots, the fitted `slope` of
            log RMS error against log shots, with its `standard_error`.
        notices: What to know of the states, the noise models or the file.

    >>> from cycletest import sweep
    >>> result = sweep("werner:0..1:3", which="B4", shots=[100, 1000], repeats=5)
    >>> [round(row.truth, 4) for row in result.select(shots=100).rows]
    [0.25, 0.4375, 1.0]
    """

    def __init__(
        self,
        rows: Sequence[Row] | Callable[[], Sequence[Row]],
        notices: tuple[str, ...] = (),
        size: int = 0,
    ) -> None:
        self._rows = rows
        self._size = size if callable(rows) else len(rows)
        self.notices = notices

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """In the order of the grid. A long table is read from its file on first use."""
        return tuple(self._rows() if callable(self._rows) else self._rows)

    @cached_property
    def slopes(self) -> tuple[Slope, ...]:
        """One for each series of rows that differ only in their shots."""
        found = grouped(self.rows, SERIES)
        return tuple(Slope(*key, *fit(rows)) for key, rows in found.items())  # type: ignore[call-arg]

    def select(self, **columns: str | float | Iterable[str | float] | None) -> SweepResult:
        """The rows with these values, as in `select(quantity="W", shots=[10**4, 10**6])`.

        Args:
            **columns: For any column of the rows, the value to keep, or a list of values.

        Returns:
            A sweep of the rows that match in every column named.

        Raises:
            InputError: There is no such column, or no row matches.
        """
        rows: Sequence[Row] = self.rows
        names = [field.name for field in dataclasses.fields(Row)]
        for name, wanted in columns.items():
            if name not in names:
                raise InputError(f"There is no column {name!r}. Choose from {', '.join(names)}.")
            many = (
                wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
            )
            values = list(many)
            kept = [row for row in rows if getattr(row, name) in values]
            if not kept:
                known = list(dict.fromkeys(repr(getattr(row, name)) for row in rows))
                raise InputError(
                    f"No row has {name}={wanted!r}. Choose from {', '.join(known[:25])}"
                    f"{', …' if len(known) > 25 else '.'}"
                )
            rows = kept
        return SweepResult(rows, self.notices)

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name, ready for `json.dumps`."""
        return plain({"rows": self.rows, "slopes": self.slopes, "notices": self.notices})

    def _full_report(self, notices: bool = True) -> Report:
        closing = [f"Notice: {text}" for text in self.notices if notices]
        if self._size > HELD_ROWS:
            return Report(
                f"Sweep of {self._size:,} rows, too many to show", (), [_ALL_ROWS, *closing]
            )
        first = self.rows[0]
        heading = (
            f"Sweep of {self._size:,} rows ({first.repeats:,} repeats, "
            f"{percent(first.confidence)} intervals, seed {first.seed})"
        )
        rows = headline(self.rows)
        series = grouped(rows, SERIES)
        varied = [name for name in SERIES if len({getattr(row, name) for row in rows}) > 1]
        if "layout" in varied and len({row.layout for row in rows} - {""}) == 1:
            varied.remove("layout")
        shared = {name: max(getattr(row, name) for row in rows) for name in SERIES}
        fixed = [f"{name} {shared[name]}" for name in SERIES if name not in varied and shared[name]]
        lines = [f"All shown: {', '.join(fixed)}."] if fixed else []
        brief = len(rows) > _SHOWN
        if brief:
            lines.append("Each series is shown at its most shots; the slope is fitted to all.")
        table = []
        for members in list(series.values())[:_SHOWN]:
            slope = fit(members)[0]
            for row in members[-1:] if brief else members:
                last = f"{slope:.3f}" if slope is not None and row is members[-1] else ""
                table.append({n: getattr(row, n) for n in varied} | _cells(row) | {"slope": last})
        slopes = [s for s, _ in map(fit, series.values()) if s is not None]
        if len(slopes) > 2:
            lines.append(
                f"Slopes of log error against log shots: median {np.median(slopes):.3f}, from "
                f"{min(slopes):.3f} to {max(slopes):.3f}. Shot noise alone gives -0.5."
            )
        if len(rows) < self._size:
            left = {row.quantity: 0 for row in self.rows if not _was_asked_for(row)}
            lines.append(f"The rows of {', '.join(left)}, which come with W, are left out.")
        if len(table) < self._size:
            lines.append(f"These are {len(table)} of the {self._size:,} rows. {_ALL_ROWS}")
        names = [name for name in table[0] if any(cells[name] for cells in table)]
        body = [[cells[name] for name in names] for cells in table]
        return Report(heading, [names, *body], lines + closing)

    def __repr__(self) -> str:
        return self._full_report().text()

    def _repr_html_(self) -> str:
        return self._full_report().html()


def headline(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that were asked for, without the invariants that come with W."""
    return [*filter(_was_asked_for, rows)] if any(row.quantity == "W" for row in rows) else rows


def _was_asked_for(row: Row) -> bool:
    return row.quantity == "W" or row.method == DIRECT


def grouped(rows: Iterable[Row], columns: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(getattr(row, name) for name in columns)].append(row)
    return dict(groups)


def fit(rows: Iterable[Row]) -> tuple[float | None, float | None]:
    """The slope of a series, and its standard error."""
    points = [(float(row.shots), row.rms_error) for row in rows if row.rms_error > TRUTH_ROUNDING]
    if len({shots for shots, _ in points}) < 2:
        return None, None
    x, y = (values - values.mean() for values in np.log(points).T)
    slope = float(x @ y / (x @ x))
    if len(points) == 2:
        return slope, None
    return slope, math.sqrt(np.sum((y - slope * x) ** 2) / (len(points) - 2) / (x @ x))


def _cells(row: Row) -> dict[str, str]:
    shares = {name: getattr(row, name) for name in ("coverage", *VERDICTS)}
    return {
        "shots": f"{row.shots:,}",
        "copies": f"{row.copies:,}",
        "bias": f"{row.bias:.1e}",
        "RMS error": f"{row.rms_error:.1e}",
        "width": f"{row.width:.1e}",
    } | {name: "" if share is None else _share(share) for name, share in shares.items()}


def _share(share: float) -> str:
    """A percentage that reads 0% or 100% only if it is."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return f"{100 * share:.6g}%"
    return f"{share:.0%}"
