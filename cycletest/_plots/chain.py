"""The entropy along a chain of qubits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cycletest._methods.moments.results import MomentsResult, MomentsVerdict
from cycletest._plots.canvas import GUIDE, axes, legend, literal, style
from cycletest._results.base import Result
from cycletest._results.wording import percent
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def entropy(result: Result, ax: Axes | None = None) -> Axes:
    """The Rényi-2 entropy S₂ = −log₂ Tr ρ_A² of the first k qubits against k, with its band.

    No part of a separable state has more entropy than the whole, which is drawn as a line. Under
    noise a paler band adds the allowance for device error.

    Args:
        result: Of `estimate_moments`, or of `detect_entanglement` with the moments method.
        ax: The axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        InputError: The result holds no moments.

    >>> import cycletest as ct
    >>> entropy(ct.estimate_moments("ghz:4", shots=2000)).get_ylabel()
    'Rényi-2 entropy in bits'
    """
    moments = result.moments if isinstance(result, MomentsVerdict) else result
    if not isinstance(moments, MomentsResult):
        raise InputError(
            f"A {type(result).__name__} holds no entropies. Give the result of estimate_moments, "
            "or of detect_entanglement with a cut."
        )
    ax, sizes = axes(ax), range(1, moments.reach + 1)
    found = [moments.entropy(range(k)) for k in sizes]
    inner = [e.statistical_low for e in found], [e.statistical_high for e in found]
    outer = [e.low for e in found], [e.high for e in found]
    band = f"{percent(moments.confidence)} intervals"
    ax.plot(sizes, [e.value for e in found], "o-", color="C0", markersize=3, label="first k qubits")
    if moments.reach == moments.num_qubits:
        ax.axhline(found[-1].value, color=GUIDE, linestyle=":", label="the whole state")
    label = band if inner == outer else "shot noise alone"
    ax.fill_between(sizes, *inner, color="C0", alpha=0.3, linewidth=0, label=label)
    if inner != outer:
        # The allowance can span all that is possible, which would flatten the measured curve.
        ax.set_ylim(top=1.5 * max(inner[1]) + 0.1)
        ax.fill_between(
            sizes, *outer, color="C0", alpha=0.1, linewidth=0, label="with device error"
        )
    ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    verdict = f"Verdict: {result.verdict}, " if isinstance(result, MomentsVerdict) else ""
    ax.set_title(f"{verdict}{moments.shots:,} shots, {band}", fontsize="medium")
    _label(ax)
    return ax


def entropies(labels: Sequence[str], results: Sequence[MomentsResult], ax: Axes) -> None:
    """One curve for each state of a stack."""
    for k, (label, moments) in enumerate(zip(labels, results, strict=True)):
        sizes = range(1, moments.reach + 1)
        found = [moments.entropy(range(size)) for size in sizes]
        ax.plot(sizes, [e.value for e in found], label=literal(label), **style(k))
        band = [e.low for e in found], [e.high for e in found]
        ax.fill_between(sizes, *band, color=style(k)["color"], alpha=0.2, linewidth=0)
    _label(ax)


def _label(ax: Axes) -> None:
    ax.set(xlabel="k, for the qubits 0 to k − 1", ylabel="Rényi-2 entropy in bits")
    ax.locator_params(axis="x", integer=True)
    legend(ax)
