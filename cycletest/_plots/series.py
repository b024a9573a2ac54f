"""One quantity across several results."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from cycletest._plots.canvas import axes, boundary, legend, literal, name_states, style
from cycletest._plots.estimates import estimates_of, thresholds
from cycletest._results.base import Result
from cycletest._results.wording import either, percent
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Bounded, Estimate, has_device_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADLINES = ("fidelity", "negativity", "distance")
_FROM_HERE_UP = 10  # matplotlib's marker of a triangle whose base is at the point
# A hyphen after a letter or digit, as in "run-2", is no minus sign.
_NUMBER = re.compile(r"((?:(?<![^\W_])-)?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def series(
    results: Sequence[Result | Estimate] | Mapping[Any, Result | Estimate],
    ax: Axes | None = None,
    *,
    quantity: str | Sequence[str] | None = None,
) -> Axes:
    """A quantity with its intervals, against the labels of several results.

    Labels that are numbers, or differ only in one number as "t_0.5ms.csv" and "t_2ms.csv" do, lie
    on an axis of those numbers. A quantity that the data only bound has no dot: a triangle marks
    its lower bound, and a dotted line the values that remain possible.

    Args:
        results: A mapping from labels to results, or to estimates such as `moments.purity([0])`.
            The results in a list are labelled by their files of counts, or else numbered.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        quantity: A name such as "concurrence", "W" or "B4", or several. By default the fidelity,
            the negativity or the distance, and for other results all their estimates.

    Returns:
        The axes.

    Raises:
        InputError: No result holds the quantity, or matplotlib is not installed.

    >>> import cycletest as ct
    >>> runs = {p: ct.detect_entanglement(f"werner:{p}", shots=10**5) for p in (0.2, 0.6, 1)}
    >>> series(runs, quantity="W").figure.savefig("werner.png")
    """
    return draw_series(*_labelled(results), ax, quantity)


def draw_series(
    labels: Sequence[Any],
    results: Sequence[Result | Estimate],
    ax: Axes | None,
    quantity: str | Sequence[str] | None,
) -> Axes:
    """As `series`, with labels that may repeat."""
    given = quantity if isinstance(quantity, str) else "value"
    found = [{given: r} if isinstance(r, Estimate) else estimates_of(r) for r in results]
    names, ax = _chosen(found, quantity), axes(ax)
    places = _place_labels(ax, labels)
    for k, name in enumerate(names):
        points = [(x, own[name]) for x, own in zip(places, found, strict=True) if name in own]
        _draw(ax, points, literal(name) if len(names) > 1 else "", style(k))
    full = [result for result in results if isinstance(result, Result)]
    if len(names) == 1:
        marks = {own[names[0]] for own in map(thresholds, full) if names[0] in own}
        if len(marks) == 1:
            boundary(ax, *marks.pop())
        if lacking := sum(names[0] not in own for own in found):
            ax.set_title(f"{lacking} of the {len(found)} results lack it", fontsize="medium")
    confidences = {result.confidence for result in full if result.shots}
    spread = f", with {percent(confidences.pop())} intervals" if len(confidences) == 1 else ""
    ax.set_ylabel((literal(names[0]) if len(names) == 1 else "value") + spread)
    legend(ax)
    return ax


def _labelled(results: Any) -> tuple[list[Any], list[Result | Estimate]]:
    if isinstance(results, Mapping):
        labels, listed = list(results), list(results.values())
    else:
        listed = list(results) if isinstance(results, Sequence) else []
        labels = [getattr(getattr(result, "counts", None), "label", "") for result in listed]
        labels = labels if all(labels) else list(range(len(listed)))
    if not listed or not all(isinstance(result, Result | Estimate) for result in listed):
        raise InputError(
            "A series is a list of results, or a mapping from labels to results, with at least "
            "one in it. To draw one result, use plots.intervals."
        )
    return labels, listed


def _chosen(
    found: Sequence[Mapping[str, Estimate]], quantity: str | Sequence[str] | None
) -> list[str]:
    known = list(dict.fromkeys(name for own in found for name in own))
    if quantity is None:
        return [name for name in _HEADLINES if name in known][:1] or known
    names = []
    for asked in quantity if isinstance(quantity, list | tuple) and quantity else [quantity]:
        parts = [name for name in known if name in (asked, f"Re {asked}", f"Im {asked}")]
        if not parts:
            raise InputError(f"These results hold no {asked!r:.60}. Choose {either(known)}.")
        names += parts
    return names


def _place_labels(ax: Axes, labels: Sequence[Any]) -> list[float]:
    """Set up the x axis, and return each label's place on it."""
    texts = [os.fspath(x) if isinstance(x, os.PathLike) else str(x) for x in labels]
    if all(isinstance(label, Real) for label in labels):
        places = [float(label) for label in labels]
    elif numbered := _differing_number(texts):
        places, before, after = numbered
        ax.set_xlabel(f"the number in {literal(f'{before}…{after}')}" if before or after else "")
    else:
        name_states(ax, texts)
        return list(range(len(texts)))
    if all(x.is_integer() for x in places):
        ax.locator_params(axis="x", integer=True)
    return places


def _differing_number(texts: Sequence[str]) -> tuple[list[float], str, str] | None:
    """If the texts differ in just one number: its values, and the text before and after it."""
    pieces = [_NUMBER.split(text) for text in texts]  # the numbers have the odd indices
    if len({len(own) for own in pieces}) > 1:
        return None
    varied = [k for k, column in enumerate(zip(*pieces, strict=True)) if len(set(column)) > 1]
    if len(varied) != 1 or (k := varied[0]) % 2 == 0:
        return None
    return [float(own[k]) for own in pieces], "".join(pieces[0][:k]), "".join(pieces[0][k + 1 :])


def _draw(
    ax: Axes, points: Sequence[tuple[float, Estimate]], name: str, look: dict[str, Any]
) -> None:
    def bars(rows: Sequence[tuple[float, float, float]], label: str = "", **line: Any) -> None:
        if rows:
            ax.vlines(*zip(*rows, strict=True), color=look["color"], label=label, **line)

    bounds = [(x, e.low, e.high) for x, e in points if isinstance(e, Bounded)]
    estimated = [(x, e) for x, e in points if not isinstance(e, Bounded)]
    wider = [(x, e.low, e.high) for x, e in estimated if has_device_part(e)]
    bars(wider, "" if name else "with device error", linewidth=0.8)
    inner = [(x, e.statistical_low, e.statistical_high) for x, e in estimated]
    bars(inner, "shot noise alone" if wider and not name else "", linewidth=2 if wider else 1.3)
    if estimated:
        x, y = zip(*((x, e.value) for x, e in estimated), strict=True)
        ax.plot(x, y, linestyle="", label=name, **look)
    if bounds:
        bars(bounds, linestyle=":", linewidth=1, alpha=0.6)
        x, y, _ = zip(*bounds, strict=True)
        label = f"{name}: at least" if name else "at least"
        ax.plot(
            x, y, linestyle="", label=label, color=look["color"], marker=_FROM_HERE_UP, markersize=8
        )
