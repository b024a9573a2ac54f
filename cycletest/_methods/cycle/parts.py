"""The real and imaginary part of an invariant, from the counts of its cycle tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cycletest._methods.cycle import mitigation
from cycletest._run.experiment import Data, R, Task
from cycletest._theory.positivity import positivity_notices
from cycletest_estimators.phases import Phases, PhaseSum
from cycletest_estimators.probe import Tally
from cycletest_estimators.statistics.binomial import ROUNDING, binomial_interval, parity_mean
from cycletest_estimators.statistics.estimate import ComplexEstimate, Estimate, exactly
from cycletest_estimators.statistics.scores import mean_score

BOTH = "both"
"""In place of "real" or "imag", in the name of a circuit whose shots give both parts."""


def as_parity(tally: Tally, phases: Phases | None) -> Tally:
    """The tally of a circuit whose shots are ±1, with "0" for +1 and "1" for −1."""
    if phases is None:
        return tally
    total = PhaseSum.of(phases)
    return replace(tally, counts=total.as_counts(total.histogram(tally.counts)))


def part_mean(tally: Tally, phases: Phases | None, part: str, alpha: float) -> Estimate:
    """The ideal circuit's mean of the cosine of a shot's phase, or for "imag" of its sine.

    Shots of ±1 have no sine: their circuit was built for the part. Wherever a shot has two values
    the interval is Clopper and Pearson's, and so also for the cosine of a third of a turn.
    """
    if phases is None or (total := PhaseSum.of(phases)).order == 2:
        return parity_mean(as_parity(tally, phases), alpha)
    shots = total.histogram(tally.counts)
    if part == "real" and total.order == 3:
        low, high = binomial_interval(shots[0].item(), tally.shots, alpha)
        inner = max(0.0, low - ROUNDING), min(1.0, high + ROUNDING)
        outer = tally.allowance.widen(*inner)
        value = float(shots[0] / tally.shots) if tally.shots else 1 / 3
        return _mapped(Estimate(value, *outer, *inner), 1.5, -0.5)
    angles = 2 * np.pi * np.arange(total.order) / total.order
    scores = np.cos(angles) if part == "real" else np.sin(angles)
    return mean_score(shots.astype(float), scores, tally.allowance, alpha)


@dataclass(frozen=True, kw_only=True)
class CycleTask(Task[R]):
    """A task whose circuits are cycle tests, named as in "B13.imag"."""

    phases: Mapping[str, Phases] = field(default_factory=dict)
    """How to read each circuit of the destructive layout. Any other gives a parity."""
    layouts: Mapping[str, str] = field(default_factory=dict)
    """By invariant, the layout that was chosen for its allowance."""

    def part(self, data: Data, name: str, part: str, alpha: float) -> Estimate | None:
        """One part with its device allowance, if it was measured."""
        circuit = next((c for c in (f"{name}.{part}", f"{name}.{BOTH}") if c in data.tallies), None)
        if circuit is None:
            return None
        return part_mean(data.tallies[circuit], self.phases.get(circuit), part, alpha)

    def measured_part(self, data: Data, name: str, part: str, alpha: float) -> Estimate:
        """A part with no circuit is one that vanishes for every state."""
        return self.part(data, name, part, alpha) or exactly(0)

    def invariant(self, data: Data, name: str, alpha: float, factor: int = 1) -> ComplexEstimate:
        """Both parts, with their mitigated values if references were run and show a signal."""
        references = [
            (mean, part_mean(data.tallies[circuit], self.phases.get(circuit), "real", alpha))
            for circuit, mean in self.references.items()
            if circuit.rpartition(".")[0] == name
        ]

        def finished(part: str) -> Estimate:
            if (raw := self.part(data, name, part, alpha)) is None:
                return exactly(0)
            corrected = mitigation.corrected(raw, part, references) if references else None
            return replace(_mapped(raw, factor), mitigated=corrected and _mapped(corrected, factor))

        return ComplexEstimate(finished("real"), finished("imag"))

    def positivity_notices(self, data: Data, prefix: str = "") -> tuple[str, ...]:
        return positivity_notices(lambda name, alpha: self.part(data, prefix + name, "real", alpha))

    def mitigation_notices(self, estimates: Mapping[str, ComplexEstimate]) -> tuple[str, ...]:
        lost = [name for name, z in estimates.items() if z.real.mitigated is None]
        if not (self.references and lost):
            return ()
        return (
            f"No mitigated value for {', '.join(lost)}: the reference runs show no signal. "
            "Take more shots or use a better device.",
        )

    def _common(self, data: Data, *notices: str) -> dict[str, Any]:
        common = super()._common(data, *notices)
        common["layouts"] = dict(self.layouts)
        if self.references and data.noise != "none":
            common["assumptions"] += (mitigation.assumption(self.references),)
        return common


def _mapped(e: Estimate, factor: float, offset: float = 0.0) -> Estimate:
    ends = e.value, e.low, e.high, e.statistical_low, e.statistical_high
    value, low, high, inner_low, inner_high = (factor * x + offset for x in ends)
    return Estimate(value, low, high, inner_low, inner_high)
