"""The entanglement verdict from the seven invariants."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from cycletest._methods.cycle.design import Designer, designed
from cycletest._methods.cycle.parts import CycleTask
from cycletest._methods.verdict import EntanglementTask, device_advice, verdict_of
from cycletest._results.estimates import EntanglementResult
from cycletest._results.findings import Findings, Prospect, entanglement_result
from cycletest._run.experiment import Data, Experiment, share
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.witness import SEVEN, W_RANGE, transpose_coefficients, witness
from cycletest_estimators.statistics.estimate import Estimate, clipped, has_device_part
from cycletest_estimators.statistics.p_values import p_value_of_bound
from cycletest_estimators.statistics.propagation import Uncertain, uncertain
from cycletest_estimators.statistics.roots import sign_change

# The best share of shots is |∂W/∂B|·√(1 − B²). These are the derivatives at B1 = B2 = B4 = ½,
# typical of states near the boundary, where shots matter most.
WEIGHTS = {"B1": 3, "B2": 3, "B3": 12, "B4": 3, "B5": 12, "B6": 4, "B10": 6}

# Each look spends error rate, so looks are few and start late.
_BATCHES = (4000, 3.0)
_ONE_SIGMA = 0.3173  # the chance that a normal estimate is off by over one standard error


def design(state: State, settings: Settings) -> Experiment[EntanglementResult]:
    def seven(designer: Designer) -> Experiment[EntanglementResult]:
        probes = designer.word_probes(state, SEVEN)
        weights = {name: WEIGHTS[name.partition(".")[0]] * x for name, x in designer.shares.items()}
        task = SevenTask(
            confidence=settings.confidence,
            until_decided=settings.until_decided,
            notices=state.notices,
            **designer.fields(probes),
        )
        rounds = tuple(share(size, weights) for size in settings.rounds(*_BATCHES))
        return Experiment(task, probes, rounds)

    return designed(settings, seven)


@dataclass(frozen=True, kw_only=True)
class SevenTask(EntanglementTask, CycleTask[EntanglementResult]):
    kind = "entanglement-invariants"

    def witness(self, data: Data) -> Estimate:
        return self._witness_at(data, self.alpha_of_look(data))

    def _witness_at(self, data: Data, alpha: float) -> Estimate:
        b = uncertain({name: self.measured_part(data, name, "real", alpha) for name in SEVEN})
        return witness(b).estimate()

    def analyse(self, data: Data) -> EntanglementResult:
        alpha = self.alpha_of_look(data)
        invariants = {name: self.invariant(data, name, alpha) for name in SEVEN}
        b = uncertain({name: z.real for name, z in invariants.items()})
        w = witness(b).estimate()
        mitigated = {name: z.real.mitigated for name, z in invariants.items() if z.real.mitigated}
        if len(mitigated) == len(SEVEN):
            corrected = witness(uncertain(mitigated)).estimate()
            w = dataclasses.replace(w, mitigated=clipped(corrected, *W_RANGE))
        notices = *self.mitigation_notices(invariants), *self.positivity_notices(data)
        return entanglement_result(
            self._findings(data, w, b),
            EntanglementResult,
            method="invariants",
            invariants=invariants,
            **self._common(data, *notices),
        )

    def _findings(self, data: Data, w: Estimate, b: Mapping[str, Uncertain]) -> Findings:
        alpha, verdict, prospect = self.alpha_of_look(data), verdict_of(w), None
        if verdict == "undecided":
            sigma = self._witness_at(data, _ONE_SIGMA)
            prospect = Prospect.of_witness(w, (sigma.statistical_high - sigma.statistical_low) / 2)
        of_look = p_value_of_bound(lambda t: self._witness_at(data, 2 * t).high - 1, alpha / 2)
        return Findings(
            verdict=verdict,
            witness=w,
            negativity=_negativity(b),
            p_value=of_look * self.alpha / alpha,
            prospect=prospect,
            remark=device_advice(verdict, w),
        )

    def for_sweeps(self) -> SevenTask:
        return _WitnessOnly(**{f.name: getattr(self, f.name) for f in dataclasses.fields(self)})


class _WitnessOnly(SevenTask):
    """Without the searches for the negativity and the p-value, which take half of a run's time."""

    def _findings(self, data: Data, w: Estimate, b: Mapping[str, Uncertain]) -> Findings:
        return Findings(verdict=verdict_of(w), witness=w)


def _negativity(b: Mapping[str, Uncertain]) -> Estimate:
    """The negativity N is where det(x + ρ^Γ) turns from negative to positive, for x ≥ 0.

    So its interval holds the x at which the interval of that determinant holds zero. At x = 0
    this is the test on W, so the two never disagree.
    """
    e2, e3, e4 = transpose_coefficients(b)

    def determinant(x: float) -> float:
        return e2.value * x**2 + e3.value * x + e4.value + (x**4 + x**3)

    @cache
    def interval(x: float) -> Estimate:
        return (e2 * x**2 + e3 * x + e4 + (x**4 + x**3)).estimate()

    def root(end: str, most: float = 0.5) -> float:
        return _positive_root(lambda x: getattr(interval(x), end), most)

    value = _positive_root(determinant, 0.5)
    low, high = root("high", value), max(root("low"), value)
    if not has_device_part(interval(0)):
        return Estimate(value, low, high)
    inner = root("statistical_high", value), max(root("statistical_low"), value)
    return Estimate(value, min(low, inner[0]), max(high, inner[1]), *inner)


def _positive_root(function: Callable[[float], float], most: float) -> float:
    """The last x up to `most` at which the function is negative; 0 unless it starts so."""
    if function(0) >= 0:
        return 0.0
    if function(most) <= 0:
        return most
    step = next(k for k in range(math.ceil(20 * most) - 1, -1, -1) if function(k / 20) < 0)
    return sign_change(function, step / 20, min(most, (step + 1) / 20), 1e-10)
