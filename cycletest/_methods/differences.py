"""From two states' invariants to a verdict on their differences."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cycletest._exact.families import family_values, sensitivities
from cycletest._methods.method import Comparison
from cycletest._methods.verdict import SHORTER_CIRCUITS
from cycletest._results.comparison import ComparisonResult, Relation, input_notices
from cycletest._results.wording import listed, percent, rounded
from cycletest._run.experiment import Data, Task
from cycletest._run.settings import MAX_SHOTS, Settings
from cycletest_estimators.statistics.binomial import ROUNDING
from cycletest_estimators.statistics.estimate import Estimate, has_device_part
from cycletest_estimators.statistics.propagation import uncertain

SIDES = ("a", "b")

# Bonferroni's bound is nearly tight for independent circuits, and the interval of a difference is
# approximate. Keeping back a fifth of the error rate covers that, for intervals 2% wider.
_SPENT = 0.8
# Wider half-intervals than this feel the ends of their range, and no longer shrink as 1/√shots.
_SCALING_WIDTH = 0.5


@dataclass(frozen=True, kw_only=True)
class DifferencesTask(Task[ComparisonResult]):
    """Compares states by invariants that are measured on each apart."""

    parts: Mapping[str, Sequence[str]]
    """The invariant's name, and "real" or "imag", behind each label such as "Im B13"."""
    scope: str
    tolerance: float
    degree: int | None = None
    target: Mapping[str, float] | None = None
    """The values of b by label, if b is known and not measured."""
    target_errors: Mapping[str, float] | None = None
    """How far each may be off because the target's entries were rounded."""

    @abstractmethod
    def measured(self, data: Data, side: str, alpha: float) -> dict[str, Estimate]:
        """The estimate behind each label, for the state "a" or "b"."""

    @abstractmethod
    def side_notices(self, data: Data, side: str) -> tuple[str, ...]:
        """Warnings about the counts of one state."""

    def analyse(self, data: Data) -> ComparisonResult:
        alpha = _SPENT * self.alpha / len(self.parts)
        first, second = self.measured(data, "a", alpha), self._second(data, alpha)
        sides = {label: (first[label], second[label]) for label in self.parts}
        differences = {label: _difference(*pair) for label, pair in sides.items()}
        errors = self.target_errors or {}
        apart = [k for k, d in differences.items() if _gap(d.low, d.high) > errors.get(k, 0.0)]
        differing = tuple(sorted(apart, key=lambda label: -_in_widths(differences[label])))
        verdict, reason = self._decide(data, differences, differing)
        noisy = any(map(has_device_part, differences.values()))
        if verdict == "undecided" and self._of_two_qubits and noisy and not apart:
            reason += f" {SHORTER_CIRCUITS}"
        measured = SIDES if self.target is None else SIDES[:1]
        notices = [f"{side}: {text}" for side in measured for text in self.side_notices(data, side)]
        return ComparisonResult(
            verdict=verdict,
            reason=reason,
            differences=differences,
            differing=differing,
            tolerance=self.tolerance,
            degree=self.degree,
            **self._common(data, *notices, *self._mirror_notices(sides, differences, differing)),
        )

    @property
    def _of_two_qubits(self) -> bool:
        return "B1" in self.parts

    def _second(self, data: Data, alpha: float) -> dict[str, Estimate]:
        if self.target is None:
            return self.measured(data, "b", alpha)
        # A stored target's purity can lie just above 1, which no measured interval reaches.
        return {label: Estimate(x, x - ROUNDING, x + ROUNDING) for label, x in self.target.items()}

    def _decide(
        self, data: Data, differences: Mapping[str, Estimate], differing: Sequence[str]
    ) -> tuple[Relation, str]:
        level = f"{percent(self.confidence)} confidence"
        if differing:
            return "different", f"They differ in {listed(differing)}, at {level}."
        if apart := [label for label, d in differences.items() if _gap(d.low, d.high) > 0]:
            return "undecided", (
                f"They differ in {listed(apart)} from the target as it is written, but its entries "
                "look rounded, and that could explain it. Give the target with more digits."
            )
        reach = {label: max(-d.low, d.high) for label, d in differences.items()}
        widest = max(reach, key=reach.__getitem__)
        if reach[widest] <= self.tolerance:
            return "indistinguishable", (
                f"All of {self.scope} agree to within {reach[widest]:.2g}, inside the tolerance "
                f"{self.tolerance:g}, at {level}. That does not show equivalence: states that are "
                "further apart than the tolerance can have invariants this close."
            )
        return "undecided", (
            f"No invariant is shown to differ, but {widest} may differ by {reach[widest]:.2g}, "
            f"which is above the tolerance {self.tolerance:g}; {self._advice(data, differences)}."
        )

    def _advice(self, data: Data, differences: Mapping[str, Estimate]) -> str:
        """What would decide if the states are in fact equivalent."""
        growth = 1.0
        for d in differences.values():
            half = (d.statistical_high - d.statistical_low) / 2
            device = max(d.statistical_low - d.low, d.high - d.statistical_high)
            if device >= self.tolerance:
                return "device error alone exceeds it, so more shots cannot show agreement"
            if half > _SCALING_WIDTH:
                return "these shots are too few to say how many would decide"
            # A value strays from zero by up to half its interval, and the interval adds as much.
            growth = max(growth, (2 * half / (self.tolerance - device)) ** 2)
        shots = max(growth, 2) * data.shots
        if shots > MAX_SHOTS:
            return "no number of shots within the limit can show agreement that close"
        return f"if the states are equivalent, about {rounded(shots)} shots would show agreement"

    def _mirror_notices(
        self,
        sides: Mapping[str, tuple[Estimate, Estimate]],
        differences: Mapping[str, Estimate],
        differing: Sequence[str],
    ) -> tuple[str, ...]:
        """Conjugating a state flips its imaginary parts: would a change that large have shown?"""
        imaginary = [label for label, (_, part) in self.parts.items() if part == "imag"]
        halves = [(differences[label].high - differences[label].low) / 2 for label in imaginary]
        for label, half in zip(imaginary, halves, strict=True):
            if label in differing or any(2 * _gap(z.low, z.high) > half for z in sides[label]):
                return ()
        cause = (
            "none of them was told from zero clearly enough for a change of sign to show: the "
            f"narrowest interval of a difference is ±{min(halves):.2g}"
            if imaginary
            else f"{self.scope} are all real"
        )
        remedy = " With method='single-copy', most mirror images show." * self._of_two_qubits
        return (
            "This run could not have told a state from its mirror image, the complex conjugate. "
            f"Only imaginary parts do that, and {cause}.{remedy}",
        )


def comparison_fields(question: Comparison, settings: Settings) -> dict[str, Any]:
    """The fields of the task that do not depend on its circuits."""
    family, second, dims = question.family, question.second, question.dims
    uncertainty = max(state.uncertainty for state in second)
    errors = {label: slope * uncertainty for label, slope in sensitivities(family, dims).items()}
    return {
        "confidence": settings.confidence,
        "notices": input_notices(question.first, second),
        "parts": {i.label(part): [i.name, part] for i in family.invariants for part in i.parts},
        "scope": family.scope,
        "tolerance": question.tolerance,
        "degree": family.degree,
        "target": family_values(family, second, dims) if question.known_target else None,
        "target_errors": errors if question.known_target and uncertainty else None,
    }


def _difference(first: Estimate, second: Estimate) -> Estimate:
    """Shot noise adds in quadrature. Device errors add up: two circuits need not err alike."""
    values = uncertain({"a": first, "b": second})
    return (values["a"] - values["b"]).estimate()


def _gap(low: float, high: float) -> float:
    """How far an interval is from zero."""
    return max(low, -high, 0.0)


def _in_widths(difference: Estimate) -> float:
    """Its size, in units of the width of its interval."""
    return abs(difference.value) / (difference.high - difference.low)
