"""What all plots share: axes, colours, legends, and labels that stay plain text."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUIDE = "0.45"  # the grey of reference lines
W_THRESHOLD = (1.0, "entangled below 1")
_MARKERS = "osDPX"  # triangles are kept for bounds
_LONGEST = 40
_MOST_TICKS = 25


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError(
            "Plots need matplotlib, which is not installed. "
            "Install cycletest's extra `plot`: in a clone, pip install '.[plot]'."
        )


def axes(ax: Axes | None, size: tuple[float, float] = (8.0, 4.5)) -> Axes:
    require_matplotlib()
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not hasattr(ax, "errorbar"):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def literal(label: str) -> str:
    """A user's text, which matplotlib will neither typeset as a formula nor hide from a legend."""
    if len(label) > _LONGEST:
        label = f"{label[: _LONGEST // 3]}…{label[-2 * _LONGEST // 3 :]}"
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in label).replace("$", r"\$")
    return f"\u200b{shown}" if shown.startswith("_") else shown


def style(k: int) -> dict[str, Any]:
    """Ten colours, and another marker each time they run out."""
    return {"color": f"C{k % 10}", "marker": _MARKERS[k // 10 % len(_MARKERS)], "markersize": 4}


def legend(ax: Axes) -> None:
    """Beside the axes, where it hides no data."""
    if entries := len(ax.get_legend_handles_labels()[1]):
        size, columns = "small" if entries < 16 else "x-small", 1 + entries // 28
        ax.legend(
            loc="upper left", bbox_to_anchor=(1, 1), fontsize=size, ncols=columns, frameon=False
        )


def legend_above(ax: Axes, title: str) -> None:
    """The title, and in a line beneath it each kind of mark on the axes and their insets."""
    kinds: dict[str, Any] = {}
    for own in cast("list[Axes]", [ax, *ax.child_axes]):
        handles, labels = own.get_legend_handles_labels()
        kinds |= dict(zip(labels, handles, strict=True))
    if kinds:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        ax.legend(kinds.values(), kinds, ncols=len(kinds), fontsize="small", frameon=False, **place)
    ax.set_title(title, fontsize="medium", pad=26 if kinds else None)


def name_states(ax: Axes, labels: Sequence[str]) -> None:
    """Put states along the x axis, at 0, 1, 2 and so on."""
    step = 1 + (len(labels) - 1) // _MOST_TICKS
    shown = [literal(label) for label in labels[::step]]
    ax.set_xticks(range(0, len(labels), step), shown, rotation=40, ha="right", fontsize="small")
    ax.set_xlim(-0.5, len(labels) - 0.5)


def boundary(ax: Axes, level: float, meaning: str) -> None:
    """The line at which a verdict turns."""
    ax.axhline(level, color=GUIDE, linestyle=":", label=meaning)
