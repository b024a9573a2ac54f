"""The map of a surveyed chip."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cycletest._plots.canvas import axes, literal
from cycletest._plots.lattice import Points, laid_out
from cycletest._results.wording import either, percent
from cycletest._survey.layers import Pair
from cycletest._survey.result import SurveyResult
from cycletest_estimators.device.backends import kind_of
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITIES = ("negativity", "fidelity", "concurrence")
_COLOURS = "viridis"  # it stays in order when printed in grey, and for colour-blind readers
_ALARM = "#d62728"
_RADIUS, _THICKNESS = 0.27, 0.3  # of a qubit and of a coupler, in lengths of a coupler
_LEAST_SPAN = 0.05  # of the scale: finer differences are shot noise at the default shots


def chip(survey: SurveyResult, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """The chip as it is laid out, with each coupler coloured by its pair's negativity.

    A pair that is not shown to be entangled is hatched, and one that does much worse than its
    calibration has a red outline. A dead pair has a cross. Qubits lie where the backend says, or
    else where their couplers come out equally long.

    Args:
        survey: The result of `survey`.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        quantity: What the colours show: "negativity" by default, "fidelity" or "concurrence".

    Returns:
        The axes.

    Raises:
        InputError: An argument is invalid, or matplotlib is not installed.

    >>> import cycletest as ct
    >>> ax = chip(ct.survey(ct.AerEstimator("fake_manila")))
    >>> ax.figure.savefig("chip.pdf")
    """
    quantity = "negativity" if quantity is None else quantity
    values, places = _values(survey, quantity), _places(survey)
    ax = axes(ax, size_for(survey))
    low, high = np.min(list(places.values()), axis=0), np.max(list(places.values()), axis=0)
    ax.set(xlim=(low[0] - 0.5, high[0] + 0.5), ylim=(high[1] + 0.5, low[1] - 0.5), aspect="equal")
    ax.set_axis_off()
    _couplers(ax, survey, places, values, f"{quantity}, as measured")
    _qubits(ax, places)
    entangled = len(survey.best(len(survey)))
    where = literal(survey.backend) + " (simulated)" * (kind_of(survey.backend) == "fake")
    ax.set_title(
        f"{where and f'{where}: '}{entangled} of {len(survey)} pairs entangled\n"
        f"{survey.shots:,} shots, {percent(survey.confidence)} confidence for all pairs at once",
        fontsize="medium",
    )
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(ncols=3, fontsize="small", frameon=False, **place)
    return ax


def size_for(survey: SurveyResult) -> tuple[float, float]:
    """The width and height of the figure, in inches."""
    wide, high = np.ptp(list(_places(survey).values()), axis=0) + 1
    unit = max(0.3, min(0.9, 6 / wide, 6 / high))
    return max(6.5, wide * unit + 1.2), max(2.6, high * unit + 1.1)


def _values(survey: SurveyResult, quantity: str) -> list[float]:
    if not isinstance(survey, SurveyResult):
        raise InputError(f"This plot takes the result of survey(), not a {type(survey).__name__}.")
    known = [q for q in _QUANTITIES if all(getattr(r, q) is not None for r in survey.values())]
    if quantity not in known:
        raise InputError(f"This survey holds no {quantity!r:.60}. Choose {either(known)}.")
    return [getattr(result, quantity).value for result in survey.values()]


def _places(survey: SurveyResult) -> dict[int, Points]:
    """Of the qubits, in lengths of a coupler."""
    couplers = survey._couplers or [*survey, *survey.dead]
    if not survey._coordinates:
        return laid_out(couplers)
    points = np.array(survey._coordinates)
    unit = np.median([np.linalg.norm(points[a] - points[b]) for a, b in couplers])
    return dict(enumerate(points / unit)) if unit else laid_out(couplers)


def _couplers(
    ax: Axes, survey: SurveyResult, places: Mapping[int, Points], values: list[float], label: str
) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.patches import Polygon

    def bars(pairs: Sequence[Pair]) -> list[Points]:
        return [_bar(places[a], places[b]) for a, b in pairs]

    def outline(pairs: Sequence[Pair], name: str, **look: Any) -> None:
        for k, corners in enumerate(bars(pairs)):
            ax.add_patch(Polygon(corners, label=None if k else name, zorder=3, **look))

    lines = [[places[a], places[b]] for a, b in (*survey._couplers, *survey.dead)]
    ax.add_collection(LineCollection(lines, colors="0.8", linewidths=1.5, zorder=1))
    coloured = PolyCollection(bars(list(survey)), array=values, cmap=_COLOURS, zorder=2)
    least, most = _scale(values)
    coloured.set_clim(least, most)
    ax.add_collection(coloured)
    extend = "min" if min(values) < least else "neither"
    ax.figure.colorbar(coloured, ax=ax, label=label, extend=extend, shrink=0.8, pad=0.02)
    doubted = [pair for pair, result in survey.items() if result.verdict != "entangled"]
    outline(doubted, "not shown to be entangled", fill=False, hatch="xxxxx", color="0.7", lw=0)
    worse = survey.worse_than_calibrated
    outline(worse, "much worse than calibrated", fill=False, color=_ALARM, linewidth=1.8)
    if survey.dead:
        x, y = np.transpose([(places[a] + places[b]) / 2 for a, b in survey.dead])
        ax.plot(x, y, "x", color=_ALARM, markeredgewidth=1.5, label="dead, and not run")


def _scale(values: Sequence[float]) -> tuple[float, float]:
    """The range of the colours. A few very poor pairs lie below it, or they would flatten the rest.

    Those are the ones beyond Tukey's outer fence, three interquartile ranges under the first
    quartile.
    """
    lower, upper = np.percentile(values, [25, 75])
    least = min(value for value in values if value >= lower - 3 * (upper - lower))
    least = max(0.0, min(least, max(values) - _LEAST_SPAN))
    return least, max(*values, least + _LEAST_SPAN)


def _bar(start: Points, end: Points) -> Points:
    """The corners of a coupler."""
    dx, dy = end - start
    side = np.array([-dy, dx]) * _THICKNESS / 2 / max(np.hypot(dx, dy), 1e-9)
    return np.array([start + side, end + side, end - side, start - side])


def _qubits(ax: Axes, places: Mapping[int, Points]) -> None:
    from matplotlib.patches import Circle

    box = ax.get_position()  # it has the aspect of the chip
    inches = box.width * ax.figure.bbox.width / ax.figure.dpi / np.ptp(ax.get_xlim())
    # A digit is about 0.64 of the font's size wide, and an inch has 72 points.
    digits = max(2, len(str(max(places))))
    size = min(10, 72 * inches * 2 * _RADIUS / (0.64 * digits))
    for qubit, (x, y) in places.items():
        ax.add_patch(Circle((x, y), _RADIUS, fc="white", ec="0.35", linewidth=0.6, zorder=4))
        ax.text(x, y, str(qubit), ha="center", va="center_baseline", size=size, zorder=5)
