"""The entanglement verdict from the Schur test, with W, the seven invariants and the negativity."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from cycletest._circuits.singlet import COPIES
from cycletest._methods.schur import evidence
from cycletest._methods.schur.counts import NAME, OutcomeCounts, read, reversed_bits, schur_probe
from cycletest._methods.schur.outcomes import SCORES, WITNESS, Array, score_of
from cycletest._methods.verdict import EntanglementTask, device_advice
from cycletest._results.estimates import EntanglementResult, Verdict
from cycletest._results.findings import Findings, Prospect, entanglement_result
from cycletest._results.measures import most_witness
from cycletest._run.experiment import Data, Experiment, equal_shares
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.witness import SEVEN, W_RANGE, transpose_coefficients, witness
from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.estimate import ComplexEstimate, Estimate, exactly
from cycletest_estimators.statistics.roots import sign_change

# The scores of the coefficients of x², x and 1 in det(x + ρ^Γ), which is zero at the negativity.
_COEFFICIENTS = score_of(lambda b: np.transpose(transpose_coefficients(b))).T
# Where to look for the last change of sign. Weakly entangled pure states have it at tiny x.
_GRID = (0.0, *(0.5 / 4**k for k in range(10, 1, -1)), 0.1, 0.2, 0.3, 0.4, 0.5)

_CONFLICT = (
    "The outcomes of spin 0 point to a separable state, and the others to an entangled one. That "
    "is a rare chance, or the copies differ"
)


def design(state: State, settings: Settings) -> Experiment[EntanglementResult]:
    probes = [schur_probe(state)]
    return equal_shares(SchurTask.of(state, probes, settings), probes, *settings.rounds())


@dataclass(frozen=True, kw_only=True)
class SchurTask(EntanglementTask):
    """The tests of `evidence` decide. W and the invariants are means of scores of the outcomes."""

    kind = "entanglement-schur"

    def witness(self, data: Data) -> Estimate:
        return read(data.tallies[NAME]).mean(WITNESS, self.alpha_of_look(data))

    def verdict(self, data: Data) -> Verdict:
        return self._decide(read(data.tallies[NAME])).verdict

    def settled(self, data: Data) -> bool:
        return self.until_decided and (
            super().settled(data) or bool(read(data.tallies[NAME]).misfit)
        )

    def impossible(self, data: Data) -> bool:
        return reversed_bits(data.tallies.values())

    def analyse(self, data: Data) -> EntanglementResult:
        seen, alpha = read(data.tallies[NAME]), self.alpha_of_look(data)
        found, mean = self._decide(seen), seen.mean(WITNESS, alpha)
        w, negativity = _point_estimates(seen, mean.value, found)
        found = replace(found, witness=_stretched(mean, w))
        if found.verdict != "separable":
            found = replace(found, negativity=_stretched(_negativity(seen, alpha), negativity))
        if found.verdict == "undecided" and not found.grounds:
            prospect = Prospect.of_witness(mean, seen.standard_error(WITNESS))
            found = replace(found, prospect=prospect, remark=device_advice(found.verdict, mean))
        if found.p_value is None:
            found = replace(found, p_value=evidence.p_value(*self._test(seen)))
        common = self._common(data, *seen.notices())
        result = entanglement_result(found, EntanglementResult, method=NAME, **common)
        assert result.witness
        return replace(result, invariants=_seven(seen, result.witness.value, alpha))

    def _test(self, seen: OutcomeCounts) -> tuple[Array, Allowance, float, bool]:
        return seen.counts[None], seen.allowance, self.alpha / 2, self.until_decided

    def _decide(self, seen: OutcomeCounts) -> Findings:
        if seen.misfit:
            grounds = f"No state could have given these counts: {seen.misfit}"
            return Findings(verdict="undecided", grounds=grounds, p_value=1.0)
        if not seen.counts.any():
            return Findings(verdict="undecided", grounds="No shots came back", p_value=1.0)
        entangled = float(evidence.for_entangled(*self._test(seen))[0])
        separable = float(evidence.for_separable(*self._test(seen))[0])
        if entangled <= 0:
            if separable > 0:
                return Findings(verdict="separable", p_value=1.0)
            return Findings(verdict="undecided")
        if separable > 0:
            return Findings(verdict="undecided", grounds=_CONFLICT, p_value=1.0)
        error = "" if seen.allowance == Allowance() else ", even with device error"
        return Findings(
            verdict="entangled",
            grounds=f"No separable state gives the 16 outcomes at these frequencies{error}",
            # A state of negativity N is at most 1 + 2N times a separable one, so each copy can
            # multiply the evidence by no more than that.
            least_negativity=math.expm1(entangled / (COPIES * seen.counts.sum())) / 2,
        )


def _point_estimates(seen: OutcomeCounts, mean: float, found: Findings) -> tuple[float, float]:
    """W and the negativity, as values that one state can have together."""
    w = min(max(mean, W_RANGE[0]), W_RANGE[1])
    if w >= 1 and found.verdict != "entangled":
        return w, 0.0
    # Every entangled state has det ρ^Γ ≤ −N⁴, with equality if it is pure. That gives W for weakly
    # entangled states, which show N long before a shot of spin 0 turns up.
    e2, e3, _ = _COEFFICIENTS @ seen.counts / seen.counts.sum().clip(1)
    e4 = (w - 1) / 24
    root = _last_negative(lambda x: ((x + 1) * x + e2) * x**2 + e3 * x + min(e4, -(x**4)))
    negativity = min(max(root, found.least_negativity), 0.5)
    return min(w, most_witness(negativity)), negativity


def _negativity(seen: OutcomeCounts, alpha: float) -> Estimate:
    """Bounds on the negativity: the x at which the interval of det(x + ρ^Γ) holds zero."""

    @cache
    def determinant(x: float) -> Estimate:
        return seen.mean(np.array([x * x, x, 1]) @ _COEFFICIENTS + x**4 + x**3, alpha)

    low, high, inner_low, inner_high = (
        _last_negative(lambda x, end=end: getattr(determinant(x), end))  # type: ignore[misc]
        for end in ("high", "low", "statistical_high", "statistical_low")
    )
    return Estimate(low, low, high, max(low, inner_low), min(high, inner_high))


def _seven(seen: OutcomeCounts, w: float, alpha: float) -> dict[str, ComplexEstimate]:
    """The seven invariants, whose values give that of W by its formula."""
    b = {name: seen.mean(SCORES[name], alpha) for name in SEVEN}
    # W's own score estimates B1·B2 and B4² better than the products of the estimates do. The
    # difference is shot noise. Moving it into B5 makes W's formula hold, and leaves the error of
    # B5 about as it was.
    gap = w - witness({name: z.value for name, z in b.items()})
    b["B5"] = _stretched(b["B5"], b["B5"].value + gap / 12)
    return {name: ComplexEstimate(z, exactly(0)) for name, z in b.items()}


def _last_negative(function: Callable[[float], float]) -> float:
    """The last x up to ½ at which a function turns from negative to positive; 0 if it never is."""
    if function(_GRID[-1]) < 0:
        return _GRID[-1]
    for left, right in zip(_GRID[-2::-1], _GRID[::-1], strict=False):
        if function(left) < 0:
            return sign_change(function, left, right, 1e-10)
    return 0.0


def _stretched(e: Estimate, value: float) -> Estimate:
    """Another value, with intervals that are stretched to hold it if need be."""
    x = float(value)
    inner = min(e.statistical_low, x), max(e.statistical_high, x)
    return Estimate(x, min(e.low, x), max(e.high, x), *inner)
