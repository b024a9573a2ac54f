"""Plots of a sweep."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from statistics import fmean, geometric_mean, median
from typing import TYPE_CHECKING, Any

from cycletest._plots.canvas import (
    GUIDE,
    W_THRESHOLD,
    axes,
    boundary,
    legend,
    literal,
    name_states,
    style,
)
from cycletest._results.wording import listed, percent
from cycletest._sweep.result import SweepResult, fit, grouped, headline
from cycletest._sweep.row import DIRECT, SERIES, TRUTH_ROUNDING, Row
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 10  # above this many, states share a colour
_MOST_NAMED = 24  # of the series that are not drawn: enough for all the invariants of a state
_FAINT: dict[str, Any] = {"alpha": 0.5, "linewidth": 0.8, "markersize": 2}
_DASHES = {"entangled": "-", "separable": "--", "undecided": ":"}


def errors(sweep: SweepResult, ax: Axes | None = None, *, by: str = "shots") -> Axes:
    """RMS error against "shots" or "copies", with fitted slopes and the 1/√N line.

    The RMS error is √(mean of (estimate − truth)²). It falls as 1/√N under shot noise, and levels
    off at the bias that device error leaves. The invariants that come with W are drawn only if W
    is not among the rows. A quantity with no error at all is named in a corner.

    Args:
        sweep: From `sweep` or `load_sweep`. Choose rows with `sweep.select(...)`.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        by: The x axis: "shots", or "copies" of the state, on which methods compare fairly.

    Returns:
        The axes.

    Raises:
        InputError: An argument is invalid, or matplotlib is not installed.

    >>> import cycletest as ct
    >>> study = ct.sweep("werner:0.5", which="B4", shots=[10**2, 10**4, 10**6], repeats=5)
    >>> errors(study).figure.savefig("errors.png")
    """
    rows, ax = headline(_rows(sweep, by)), axes(ax)
    shown = [row for row in rows if row.rms_error > TRUTH_ROUNDING]
    columns = _colour_columns(shown)
    for k, group in enumerate(grouped(shown, columns).values()):
        series = list(grouped(group, SERIES).values())
        slopes = [slope for slope, _ in map(fit, series) if slope is not None]
        label = _label(group[0], _varied(rows, columns)) or literal(group[0].quantity)
        if slopes:
            label += f" ({'median ' * (len(slopes) > 1)}slope {median(slopes):.2f})"
        look = style(k) | (_FAINT if len(series) > 1 else {})
        for members in series:
            x, y = _column(members, by), _column(members, "rms_error")
            ax.plot(x, y, label=label if members is series[0] else None, **look)
    if shown:
        x = _column(shown, by)
        level = geometric_mean(row.rms_error * n**0.5 for row, n in zip(shown, x, strict=True))
        ends = [min(x), max(x)]
        ax.plot(ends, [level / n**0.5 for n in ends], "--", color="black", label="∝ 1/√N")
        ax.set(xscale="log", yscale="log")
    if len(shown) < len(rows):
        note = textwrap.fill(f"Not drawn, as the error is zero: {_without_error(rows)}", 70)
        ax.text(0.02, 0.02, note, transform=ax.transAxes, fontsize="small", color=GUIDE)
    quantity = "" if _varied(rows, ["quantity"]) else f" of {literal(rows[0].quantity)}"
    ax.set(xlabel=by, ylabel=f"RMS error{quantity}")
    _title(ax, rows)
    legend(ax)
    return ax


def _without_error(rows: Sequence[Row]) -> str:
    """Names the series that a logarithmic axis cannot show, wholly or at some of their shots."""
    columns = [name for name in SERIES if name == "quantity" or _varied(rows, [name])]
    names = []
    for members in grouped(rows, SERIES).values():
        exact = [f"{row.shots:,}" for row in members if row.rms_error <= TRUTH_ROUNDING]
        if exact:
            at = f" at {listed(exact)} shots" if len(exact) < len(members) else ""
            names.append(_label(members[0], columns) + at)
    more = f"; and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more


def witness(sweep: SweepResult, ax: Axes | None = None) -> Axes:
    """The mean W and its mean interval across a family, or state by state, at the most shots.

    W = 1 + 24 det(ρ^Γ) is below 1 exactly for entangled states. Where an interval covers the line
    W = 1, expect "undecided".

    Args:
        sweep: From `sweep` or `load_sweep`. Choose rows with `sweep.select(...)`.
        ax: The matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: An argument is invalid, no row is of W, or matplotlib is not installed.

    >>> import cycletest as ct
    >>> study = ct.sweep("werner:0..1:3", methods="singlet", shots=1000, repeats=5)
    >>> witness(study).figure.savefig("witness.png")
    """
    rows, ax = _of_w(_rows(sweep)), axes(ax)
    most = max(row.shots for row in rows)
    rows = [row for row in rows if row.shots == most]
    states = {row.state: row for row in rows}
    family = len(states) > 1 and rows[0].family and not _varied(rows, ["family"])
    # Seeds are no continuum, so a line between them would mean nothing.
    smooth = family and "seed" not in rows[0].family and all(r.parameter is not None for r in rows)
    places = {
        state: row.parameter or 0.0 if smooth else k
        for k, (state, row) in enumerate(states.items())
    }
    columns = ("backend", "method", "layout")
    groups = grouped(sorted(rows, key=lambda row: places[row.state]), columns)
    for k, members in enumerate(groups.values()):
        x = [places[row.state] for row in members]
        low, mean, high = (_column(members, name) for name in ("low", "mean", "high"))
        colour = style(k)["color"]
        if smooth:
            ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        else:
            x = [place + 0.5 * ((k + 0.5) / len(groups) - 0.5) for place in x]
            ax.vlines(x, low, high, color=colour)
        label = _label(members[0], _varied(rows, columns)) or "measured"
        ax.plot(x, mean, linestyle="-" if smooth else "", label=label, **style(k))
    at, truth = zip(*sorted((places[s], row.truth) for s, row in states.items()), strict=True)
    ax.plot(at, truth, "k--" if smooth else "k_", linewidth=1, markersize=14, label="exact")
    boundary(ax, *W_THRESHOLD)
    if smooth:
        ax.set_xlabel(f"parameter of {literal(rows[0].family)}")
    else:
        name_states(ax, list(states))
    ax.set_ylabel(f"W, with mean {percent(rows[0].confidence)} interval")
    _title(ax, rows, f"{most:,} shots")
    legend(ax)
    return ax


def verdicts(sweep: SweepResult, ax: Axes | None = None, *, by: str = "shots") -> Axes:
    """The rate of each verdict against "shots" or "copies".

    With several series `undecided` is left out, unless it is all there is. With more than ten,
    states are pooled, and the lines show right and wrong verdicts.

    Args:
        sweep: From `sweep` or `load_sweep`. Choose rows with `sweep.select(...)`.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        by: The x axis: "shots", or "copies" of the state, on which methods compare fairly.

    Returns:
        The axes.

    Raises:
        InputError: An argument is invalid, no row is of W, or matplotlib is not installed.

    >>> import cycletest as ct
    >>> study = ct.sweep("bell", methods="singlet", shots=[10, 100, 1000], repeats=5)
    >>> verdicts(study).figure.savefig("verdicts.png")
    """
    rows, ax = _of_w(_rows(sweep, by)), axes(ax)
    columns = _colour_columns(rows)
    groups = grouped(rows, columns)
    for k, members in enumerate(groups.values()):
        name = _label(members[0], _varied(rows, columns))
        points = sorted(grouped(members, [by]).items())
        x = [float(count) for (count,), _ in points]
        if "state" in columns:
            kinds = _DASHES if len(groups) == 1 else {v: _DASHES[v] for v in list(_DASHES)[:2]}
        else:
            kinds = {"right": "-", "wrong": "--"}
        rates = {kind: [fmean(_rate(r, kind) for r in at) for _, at in points] for kind in kinds}
        seen = [kind for kind in kinds if any(rates[kind]) or kind == "wrong" or len(groups) == 1]
        for j, kind in enumerate(seen):
            look = style(k if len(groups) > 1 else j)
            label = f"{name}: {kind}" if name else kind
            if kind in ("entangled", "separable") and kind != members[0].true_verdict:
                label += " (wrong)"
            ax.plot(x, rates[kind], linestyle=kinds[kind], label=label, **look)
        if not seen:
            ax.plot(x, [1.0] * len(x), linestyle=":", label=f"{name}: undecided", **style(k))
    ax.set(xscale="log", xlabel=by, ylabel="rate of verdict", ylim=(-0.04, 1.04))
    _title(ax, rows, "" if "state" in columns else f"{len(grouped(rows, ['state']))} states pooled")
    legend(ax)
    return ax


def _rate(row: Row, kind: str) -> float:
    if kind in ("right", "wrong"):
        is_entangled = row.true_verdict == "entangled"
        kind = "entangled" if is_entangled == (kind == "right") else "separable"
    return getattr(row, kind)


def _rows(sweep: SweepResult, by: str = "shots") -> Sequence[Row]:
    if not isinstance(sweep, SweepResult):
        raise InputError(
            f"This plot takes the result of sweep() or load_sweep(), not a {type(sweep).__name__}."
        )
    if by not in ("shots", "copies"):
        raise InputError(f"by is 'shots' or 'copies', not {by!r}.")
    return sweep.rows


def _of_w(rows: Sequence[Row]) -> list[Row]:
    if found := [row for row in rows if row.quantity == "W"]:
        return found
    raise InputError("This plot needs rows of W, and there are none. Sweep with which='W'.")


def _column(rows: Sequence[Row], name: str) -> list[float]:
    return [float(getattr(row, name)) for row in rows]


def _colour_columns(rows: Sequence[Row]) -> Sequence[str]:
    if len(grouped(rows, SERIES)) > _MOST_LINES and _varied(rows, ["state"]):
        return [name for name in SERIES if name != "state"]
    return SERIES


def _varied(rows: Sequence[Row], columns: Sequence[str]) -> list[str]:
    """The columns that tell these rows apart. The singlet test's lack of a layout does not."""
    values = {name: {getattr(row, name) for row in rows} for name in columns}
    return [n for n in columns if len(values[n] - {""} if n == "layout" else values[n]) > 1]


def _label(row: Row, columns: Sequence[str]) -> str:
    named = [name for name in columns if (name, row.method) != ("method", DIRECT)]
    return ", ".join(literal(text) for name in named if (text := getattr(row, name)))


def _title(ax: Axes, rows: Sequence[Row], extra: str = "") -> None:
    """Say what all the lines have in common."""
    columns = ("state", "backend", "method")
    shared = _label(rows[0], [name for name in columns if name not in _varied(rows, columns)])
    parts = [shared, extra, f"{rows[0].repeats:,} repeats"]
    ax.set_title(", ".join(filter(None, parts)), fontsize="medium")
