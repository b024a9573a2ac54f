"""The result of measuring a fidelity, and what it says of entanglement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from cycletest._results.base import Report, Result, estimate_table
from cycletest._results.wording import percent, rounded_up
from cycletest_estimators.statistics.estimate import Bounded, Estimate

_ONLY_BOUNDED = (
    "These settings do not fix the fidelity, so the interval holds that of every state that fits "
    "them, and the value is a lower bound."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class FidelityResult(Result):
    """The fidelity ⟨ψ|ρ|ψ⟩ with a pure target ψ, and whether it shows entanglement.

    Attributes:
        fidelity: Where the settings do not fix it, its value is a lower bound.
        fixed: Whether the settings fix it.
        target: The name or file of the target.
        num_qubits: Of the state and of the target.
        threshold: The most fidelity that a biseparable state has: the target's largest squared
            Schmidt coefficient over all cuts. None if that is 1, or is not known.
        verdict: "entangled" if the interval lies above the threshold, which beyond two qubits
            shows genuine multipartite entanglement. Otherwise "undecided".
        reason: The evidence in words.
        p_value: If the state were biseparable, a fidelity this high would have at most this
            chance. None if there is no threshold, and for an exact result.
        proved: Whether the error rate is proved. Otherwise it was measured in simulations.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    fidelity: Estimate
    fixed: bool
    target: str
    num_qubits: int
    threshold: float | None
    verdict: Literal["entangled", "undecided"]
    reason: str
    p_value: float | None = None
    proved: bool = True

    def _row(self) -> dict[str, str]:
        return {
            "fidelity": f"{self.fidelity}{'' if self.fixed else ' (only bounded)'}",
            "verdict": self.verdict,
        }

    def _report(self) -> Report:
        lines = [] if self.fixed else [_ONLY_BOUNDED]
        if self.p_value is not None and self.p_value < 1:
            null = "biseparable" if self.num_qubits > 2 else "separable"
            lines.append(
                f"The p-value against a {null} state is at most {rounded_up(self.p_value)}."
            )
        if self.shots:
            lines.append(
                f"The error rate is {'proved' if self.proved else 'measured, not proved'}."
            )
        table = estimate_table({"fidelity": self.fidelity}, self.confidence)
        return Report(f"Fidelity with {self.target}", table, lines, opening=[self.reason])


def fidelity_result(
    fidelity: Estimate,
    threshold: float | None,
    p_value: Callable[[float], float] | None,
    **fields: Any,
) -> FidelityResult:
    """The result of this estimate. `fields` are its others, such as `target` and `shots`.

    `p_value` takes the threshold.
    """
    many, confidence = fields["num_qubits"] > 2, fields.get("confidence", 1)
    what = "genuine multipartite entanglement" if many else "entanglement"
    limit = f"the most that a {'bi' * many}separable state has"
    at = f" at {percent(confidence)} confidence" if confidence < 1 else ""
    margin = 0.0 if threshold is None else fidelity.low - threshold
    shown = margin > 1e-12  # more than floating-point rounding
    if threshold is None:
        reason = f"No fidelity with this target is known to show {what}."
    elif shown:
        reason = f"The fidelity lies above {threshold:.4g}, {limit}{at and ','}{at}. "
        reason += f"That shows {what}."
    else:
        reason = (
            f"The fidelity is not shown to lie above {threshold:.4g}, {limit}. So it does not show "
            f"{what}, nor its absence."
        )
        if fidelity.statistical_low > threshold + 1e-12:
            reason += " The allowance for errors other than shot noise stands in the way."
    return FidelityResult(
        fidelity=fidelity,
        fixed=not isinstance(fidelity, Bounded),
        threshold=threshold,
        verdict="entangled" if shown else "undecided",
        reason=reason,
        p_value=p_value(threshold) if p_value and threshold else None,
        **fields,
    )
