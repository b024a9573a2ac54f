"""The figure that `--plot` saves for each kind of result."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cycletest._methods.moments.results import MomentsResult, MomentsVerdict
from cycletest._plots import chip
from cycletest._plots.canvas import legend, literal
from cycletest._plots.chain import entropies, entropy
from cycletest._plots.estimates import intervals, size_for
from cycletest._plots.series import draw_series
from cycletest._plots.sweeps import errors, verdicts, witness
from cycletest._results.comparison import ComparisonResult
from cycletest._results.costs import Plan
from cycletest._results.estimates import EntanglementResult, InvariantsResult, TraceResult
from cycletest._results.fidelity import FidelityResult
from cycletest._survey.result import SurveyResult
from cycletest._sweep.result import SweepResult

DRAWABLE = (
    ComparisonResult,
    EntanglementResult,
    FidelityResult,
    InvariantsResult,
    MomentsResult,
    Plan,
    SurveyResult,
    SweepResult,
    TraceResult,
)


def rendered(
    labels: Sequence[str], results: Sequence[Any], file_format: str, quantity: str | None
) -> bytes:
    """One result, or a series of them, as an image. No window is opened."""
    image = io.BytesIO()
    with matplotlib.rc_context({"text.usetex": False}):
        _figure(labels, results, quantity).savefig(image, format=file_format, dpi=200)
    return image.getvalue()


def _figure(labels: Sequence[str], results: Sequence[Any], quantity: str | None) -> Figure:
    figure, result = Figure(figsize=(9, 4.5), layout="constrained"), results[0]
    if isinstance(result, MomentsResult) and len(results) > 1 and quantity is None:
        entropies(labels, results, figure.subplots())
    elif len(results) > 1:
        draw_series(labels, results, figure.subplots(), quantity)
    elif isinstance(result, SweepResult):
        with_w = {row.state for row in result.rows if row.quantity == "W"}
        # Verdicts need W, and W across states needs two of them.
        panels = [errors, verdicts, witness][: 1 + len(with_w)]
        figure.set_size_inches(9, 4.5 * len(panels))
        for k, draw in enumerate(panels, start=1):
            draw(result, figure.add_subplot(len(panels), 1, k))
    elif isinstance(result, MomentsResult) or (
        isinstance(result, MomentsVerdict) and len(result.cuts) > 1
    ):
        entropy(result, figure.subplots())
    elif isinstance(result, SurveyResult):
        figure.set_size_inches(*chip.size_for(result))
        chip.chip(result, figure.subplots(), quantity=quantity)
    elif isinstance(result, Plan):
        figure.set_size_inches(8, 3)
        _costs(result, figure.subplots())
    else:
        figure.set_size_inches(*size_for(result))
        intervals(result, figure.subplots())
    return figure


def _costs(plan: Plan, ax: Axes) -> None:
    methods = plan.methods.values()
    for shift, unit in ((-0.2, "shots"), (0.2, "copies")):
        counts = [getattr(method, unit) for method in methods]
        places = [k + shift for k in range(len(counts))]
        bars = ax.barh(places, [float(count or 1) for count in counts], 0.38, label=unit)
        ax.bar_label(bars, [f"{n:,}" if n else "out of reach" for n in counts], padding=3)
    most = max(float(method.copies or 10) for method in methods)
    ax.set(xscale="log", xlim=(1, 10 * most**1.2), xlabel=f"needed for {plan.goal}")
    ax.set_yticks(range(len(methods)), list(plan.methods))
    ax.invert_yaxis()
    ax.set_title(f"Plan ({literal(plan.backend)})", fontsize="medium")
    legend(ax)
