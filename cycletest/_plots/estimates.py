"""Plots of the estimates in one result."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from cycletest._methods.moments.results import MomentsVerdict
from cycletest._plots.canvas import GUIDE, W_THRESHOLD, axes, legend_above, literal
from cycletest._results.base import Result
from cycletest._results.comparison import ComparisonResult
from cycletest._results.estimates import EntanglementResult
from cycletest._results.fidelity import FidelityResult
from cycletest._results.wording import percent
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Bounded, Estimate, digits, has_device_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 60
_ZERO = 1e-14  # anything smaller is rounding
_NEAR = 4  # a threshold within this many lengths of a bar is drawn on the bar's scale
_FROM_HERE_RIGHT = 9  # matplotlib's marker of a triangle whose base is at the point


def intervals(result: Result, ax: Axes | None = None) -> Axes:
    """The estimates of a result, each with its interval.

    A thick bar covers shot noise, and a thin one adds the allowance for device error. A quantity
    that the data only bound has a triangle at its lower bound, and no dot.

    The quantities behind a verdict of entanglement each get a scale of their own, on which the
    threshold is marked. Invariants and differences share one axis, which is logarithmic on both
    sides of zero if they span many orders of magnitude.

    Args:
        result: From a measuring function, or from `exact.detect_entanglement` or an exact
            comparison.
        ax: The matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The result holds no estimates, or matplotlib is not installed.

    >>> from cycletest import estimate_trace
    >>> ax = intervals(estimate_trace(["0", "+", "+i"]))
    >>> ax.figure.savefig("trace.png")
    """
    found = estimates_of(result)
    ax = axes(ax, size_for(result))
    differing = result.differing if isinstance(result, ComparisonResult) else ()
    names = list(found)
    if len(names) > _MOST_ROWS:
        names = list(dict.fromkeys([*differing, *names]))[:_MOST_ROWS]
    shown = {name: found[name] for name in names}
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    for y, e in enumerate(shown.values()):
        text = "{} to {}".format(*digits(e, e.low, e.high)) if type(e) is Bounded else str(e)
        place = ax.get_yaxis_transform()
        ax.text(1.02, y, text, transform=place, va="center", size="small", family="monospace")
    label = "a − b" if isinstance(result, ComparisonResult) else "value"
    if result.shots:
        label += f", with {percent(result.confidence)} intervals"
    if _has_own_scales(result):
        _own_scales(ax, shown, thresholds(result))
        label += " (each on its own scale)"
    else:
        _shared_scale(ax, shown, result)
        label += " (logarithmic away from 0)" * (ax.get_xscale() != "linear")
    verdict = f"Verdict: {result.verdict}" if hasattr(result, "verdict") else ""
    part = f"{len(names)} of {len(found)} shown" if len(names) < len(found) else ""
    title = [verdict, f"{result.shots:,} shots" if result.shots else "exact", part]
    ax.set_xlabel(label)
    legend_above(ax, ", ".join(filter(None, title)))
    return ax


def _own_scales(
    ax: Axes, estimates: Mapping[str, Estimate], marks: Mapping[str, tuple[float, str]]
) -> None:
    """A number line for each row, which spans its interval and any threshold that is near."""
    ax.set(xticks=[], xlim=(0, 1), frame_on=False)
    ax.tick_params(axis="y", length=0)
    for y, (name, e) in enumerate(estimates.items()):
        row = ax.inset_axes((0, y - 0.25, 1, 0.5), transform=ax.transData, yticks=[], ylim=(-1, 1))
        row.spines[["left", "right", "top"]].set_visible(False)
        row.spines["bottom"].set_color(GUIDE)
        row.tick_params(labelsize="x-small", colors=GUIDE, length=2, pad=1)
        row.ticklabel_format(axis="x", style="plain", useOffset=False)
        row.locator_params(axis="x", nbins=5)
        _draw(row, 0, e, "C0")
        if name in marks:
            _threshold(row, e, *marks[name])


def _threshold(row: Axes, e: Estimate, level: float, meaning: str) -> None:
    """A line where the verdict turns, or an arrow towards it if that is far off."""
    reach, left = _NEAR * (e.high - e.low), level <= e.value
    if e.low - reach <= level <= e.high + reach:
        row.axvline(level, ymax=0.7, color="black", linestyle=":")
    else:
        meaning = f"← {meaning}" if left else f"{meaning} →"
    x, side = (0, "left") if left else (1, "right")
    row.text(x, 0.75, meaning, transform=row.transAxes, size="x-small", va="bottom", ha=side)


def _shared_scale(ax: Axes, estimates: Mapping[str, Estimate], result: Result) -> None:
    differing = result.differing if isinstance(result, ComparisonResult) else ()
    for y, (name, e) in enumerate(estimates.items()):
        _draw(ax, y, e, "C3" if name in differing else "C0")
    ax.axvline(0, color=GUIDE, linewidth=0.8, zorder=1)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    if ax.get_xscale() == "linear":
        ax.ticklabel_format(axis="x", useMathText=True)
    if "W" in estimates:
        y = list(estimates).index("W")
        ax.vlines(1, y - 0.5, y + 0.5, color="black", linestyle=":", label="W = 1")
    elif linear := _linear_range(estimates.values()):
        _logarithmic(ax, linear)
    # Where there is a distance, the tolerance is for that alone.
    if isinstance(result, ComparisonResult) and result.shots and result.distance is None:
        limits = ax.get_xlim()
        ax.axvspan(-result.tolerance, result.tolerance, color="0.9", zorder=0, label="tolerance")
        ax.set_xlim(limits)


def thresholds(result: Result) -> dict[str, tuple[float, str]]:
    """For each quantity that can decide: the value at which the verdict turns, and in words."""
    marks = {"W": W_THRESHOLD}
    marks |= dict.fromkeys(["negativity", "concurrence"], (0.0, "entangled above 0"))
    if isinstance(result, MomentsVerdict):
        marks |= dict.fromkeys(result.criteria, (0.0, "entangled below 0"))
    if isinstance(result, FidelityResult) and result.threshold is not None:
        kind = "genuinely multipartite" if result.num_qubits > 2 else "entangled"
        marks["fidelity"] = (result.threshold, f"{kind} above {result.threshold:.3g}")
    return marks


def estimates_of(result: Result) -> dict[str, Estimate]:
    """By the names of their columns in `table`."""
    found = result._estimates() if isinstance(result, Result) else {}
    if not found:
        raise InputError(
            f"A {type(result).__name__} has no intervals to draw. Give the result of "
            "detect_entanglement, estimate_invariants, compare_states or the like."
        )
    if isinstance(result, ComparisonResult):
        return dict(sorted(found.items(), key=lambda item: item[0] != "distance"))
    # Real parts come first, so that the far smaller imaginary parts stand together.
    return dict(sorted(found.items(), key=lambda item: item[0].startswith("Im ")))


def size_for(result: Result) -> tuple[float, float]:
    """The width and height of the figure, in inches."""
    row = 0.5 if _has_own_scales(result) else 0.22
    return 8.0, 1.4 + row * min(len(estimates_of(result)), _MOST_ROWS)


def _has_own_scales(result: Result) -> bool:
    return bool(result.shots) and isinstance(result, EntanglementResult | FidelityResult)


def _draw(ax: Axes, y: int, e: Estimate, colour: str) -> None:
    if isinstance(e, Bounded):
        ax.hlines(y, e.low, e.high, color=colour, linewidth=1, linestyle=":")
        ax.plot(e.low, y, linestyle="", marker=_FROM_HERE_RIGHT, color=colour, label="at least")
        return
    device = has_device_part(e)
    if device:
        ax.hlines(y, e.low, e.high, color=colour, linewidth=0.9, label="with device error")
    label = "shot noise alone" if device else ""
    ax.hlines(y, e.statistical_low, e.statistical_high, color=colour, linewidth=2.5, label=label)
    ax.plot(
        e.value, y, "o", color=colour, markersize=5, label="differs" if colour == "C3" else None
    )
    if e.mitigated:
        ax.plot(e.mitigated.value, y, "x", color="C1", label="mitigated")


def _linear_range(estimates: Iterable[Estimate]) -> float | None:
    """The power of ten below which the axis is linear; None if all of it can be."""
    sizes = [size for e in estimates if (size := max(abs(e.low), abs(e.high))) > _ZERO]
    if not sizes or max(sizes) < 50 * min(sizes):
        return None
    return 10.0 ** math.floor(math.log10(min(sizes)))


def _logarithmic(ax: Axes, linear: float) -> None:
    ax.set_xscale("symlog", linthresh=linear)
    ax.autoscale(axis="x")
    low, high = ax.get_xlim()
    powers = [linear * 10.0**k for k in range(round(math.log10(max(-low, high) / linear)) + 1)]
    step = 1 + sum(low <= sign * p <= high for p in powers for sign in (-1, 1)) // 9
    ticks = [sign * p for p in powers[step - 1 :: step] for sign in (-1, 1)]
    ax.set_xticks([tick for tick in [0, *ticks] if low <= tick <= high])
