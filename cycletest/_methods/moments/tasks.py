"""The two questions that are put to the shots of several copies: the moments, and the verdict."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cycletest._methods.cycle.parts import CycleTask, as_parity
from cycletest._methods.moments import consistency, verdict
from cycletest._methods.moments.criteria import PURITY_A, PURITY_B, criteria
from cycletest._methods.moments.outcomes import (
    TWO_COPY,
    CutCounts,
    Moment,
    Outcomes,
    SideDims,
    chain_cuts,
    cut_label,
    qubit_label,
)
from cycletest._methods.moments.results import (
    MomentsResult,
    MomentsVerdict,
    showing,
    verdict_result,
)
from cycletest._methods.moments.verdict import CutVerdict
from cycletest._methods.verdict import EntanglementTask
from cycletest._results.estimates import EntanglementResult
from cycletest._results.measures import most_negativity
from cycletest._run.experiment import UNCHECKED, Data, Task
from cycletest._states.cuts import Cut, checked_cut
from cycletest._theory.witness import PPT_SUFFICES
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import NON_PAULI, PREPARATION, Allowance, Prepared
from cycletest_estimators.statistics.estimate import Bounded, Estimate, has_device_part
from cycletest_estimators.statistics.p_values import p_value_of_bound

_PAULI_ERRORS = (
    "for the purity test, only that errors are Pauli errors and symmetric misreadings, as twirling "
    "makes them{rest}. These may be of any size, differ between the copies, strike routing swaps "
    "and be correlated. Its verdict is about the copies as the device prepared them: faults in a "
    "preparation that is not Clifford can entangle a state that was meant to be separable."
)
_WITHIN_PREPARATION = (
    "The margin of the purity test is within the allowance for errors in the preparation. What the "
    "device prepared is entangled, but that does not show that the state you asked for is."
)
_WITHHELD = (
    "The circuits gave moments that no state has, so every test that must trust their gates is "
    "withheld"
)


@dataclass(frozen=True, kw_only=True)
class MomentsTask(Task[MomentsResult]):
    kind = "moments"

    sites: int

    def analyse(self, data: Data) -> MomentsResult:
        return _Run(self, data, Outcomes(data.tallies, self.sites)).moments(self._common(data))


@dataclass(frozen=True, kw_only=True)
class CutTask(CycleTask[EntanglementResult], EntanglementTask):
    kind = "entanglement-moments"

    sites: int
    cut: tuple[tuple[int, ...], tuple[int, ...]] | None
    """The qubits of A and of B; None for a scan of the chain."""
    dims: SideDims | None
    """The true dimensions of A and B, which padding to qubits does not change."""
    looks: int = 1
    """The rounds after which the run may stop. They share the error rate equally."""

    def analyse(self, data: Data) -> MomentsVerdict:
        run = _Run(self, data, self._outcomes(data), self.looks)
        return run.judged(run.moments(self._common(data)), self._counts(run.outcomes))

    def deciding_allowance(self, circuit: Prepared) -> Allowance:
        protected = circuit.name == TWO_COPY
        return circuit.parts.get(NON_PAULI, circuit.allowance) if protected else circuit.allowance

    def settled(self, data: Data) -> bool:
        """A scan goes on until every cut is decided."""
        return self.until_decided and all(
            cut.verdict != "undecided" for _, cut in self.decided(data)
        )

    def witness(self, data: Data) -> Estimate:
        counts, cut = self.decided(data)[0]
        if (found := verdict.witness(cut, counts.dims)) is None:
            raise InputError("The moments give W only for two qubits, and with degree=4.")
        return found

    def _outcomes(self, data: Data) -> Outcomes:
        tallies = {
            name: as_parity(own, self.phases.get(name)) for name, own in data.tallies.items()
        }
        return Outcomes(tallies, self.sites)

    def _counts(self, outcomes: Outcomes) -> dict[str, CutCounts]:
        cuts = chain_cuts(self.sites) if self.cut is None else [checked_cut(self.cut, self.sites)]
        return {cut_label(cut): outcomes.across(cut, self.dims) for cut in cuts}

    def decided(self, data: Data) -> list[tuple[CutCounts, CutVerdict]]:
        counts = _trusted(self._counts(self._outcomes(data)), self.tail)[0]
        return [(own, decide(own, self.tail)) for own in counts.values()]

    @property
    def tail(self) -> float:
        """The chance of a false verdict of either kind, for one cut at one look."""
        return self.alpha / self.looks / 2 / (1 if self.cut else self.sites - 1)


def decide(counts: CutCounts, tail: float) -> CutVerdict:
    """A false `entangled` and a false `separable` each have a chance of at most `tail`."""
    return verdict.decide(criteria(counts, tail), counts.dims)


class _Run:
    """The shots of two and three copies and of any cycle tests, as a source of moments."""

    def __init__(self, task: Task[Any], data: Data, outcomes: Outcomes, looks: int = 1) -> None:
        self.outcomes, self._alpha = outcomes, task.alpha / looks
        self._looks, self._spent_on_references = looks, 1 - task.confidence - task.alpha
        self._noisy, self._unchecked = data.noise != "none", data.unchecked
        self.reach = outcomes.sites
        self.note = ", device error included" if data.has_known_noise else ""

    def moments(self, common: dict[str, Any]) -> MomentsResult:
        sites, shifts = self.outcomes.sites, self.outcomes.shifts
        for qubits in map(range, range(sites, 0, -1) if 3 in shifts else ()):
            p2, p3 = (shifts[order].moment(qubits) for order in (2, 3))
            tail = self._alpha / 2 / sites
            if found := consistency.of_subsystem(qubit_label(qubits), p2, p3, tail):
                common = common | {"notices": (*common["notices"], found.notice)}
                break
        return showing(MomentsResult(num_qubits=sites, degree=max(shifts), _source=self, **common))

    def moment(self, order: int, a: Sequence[int], b: Sequence[int]) -> Estimate:
        return self.outcomes.shifts[order].moment(a, b).estimate(self._alpha)

    def tabulates_third(self, cut: Cut) -> bool:
        return True

    def verdict(self, moments: MomentsResult, cuts: Sequence[Cut]) -> MomentsVerdict:
        """For cuts that are asked about later, with what the run loop adds to its own result."""
        result = self.judged(moments, {cut_label(cut): self.outcomes.across(cut) for cut in cuts})
        condition = f" {UNCHECKED}" * (self._unchecked and result.verdict != "undecided")
        p_value = min(1.0, (result.p_value or 1.0) + self._spent_on_references)
        return replace(result, reason=result.reason + condition, p_value=p_value)

    def judged(self, moments: MomentsResult, counts: Mapping[str, CutCounts]) -> MomentsVerdict:
        tail, notices = self._alpha / 2 / len(counts), moments.notices
        counts, contradiction = _trusted(counts, tail)
        cuts = {name: decide(own, tail) for name, own in counts.items()}
        best, own = cuts[name := verdict.strongest(cuts)], counts[name]
        found = verdict.findings(best, own.dims, tail)
        if contradiction:
            known = any(text.startswith("No state has") for text in notices)
            notices += () if known else (contradiction.notice,)
        if contradiction and best.verdict == "undecided":
            found = replace(found, grounds=_WITHHELD, prospect=None, remark="")
        elif best.verdict == "undecided":
            found = replace(found, remark=f"{found.remark} {_higher_degree(own)}".strip())
        if any(map(self._within_preparation, cuts.values())):
            notices += (_WITHIN_PREPARATION,)
        p_value = p_value_of_bound(
            lambda t: criteria(own, t, only=best.criterion)[best.criterion].high, tail
        )
        found = replace(
            found,
            p_value=p_value * self._looks * len(cuts),
            concurrence=_concurrence(own, best, found.witness, tail) if found.two_qubits else None,
        )
        transposed = {f"p{k}": p.estimate(self._alpha) for k, p in own.moments.items()}
        assumptions = moments.assumptions
        if self._noisy:
            gap = own.non_pauli.most_observed(0)
            rest = f", except in {100 * gap:.3g}% of the shots" if gap else ""
            assumptions += (_PAULI_ERRORS.format(rest=rest),)
        return verdict_result(
            moments,
            cuts,
            found,
            transposed_moments=transposed,
            assumptions=assumptions,
            notices=notices,
        )

    def _within_preparation(self, cut: CutVerdict) -> bool:
        """Whether faults in the preparation could have made all of a purity gap."""
        half, preparation = cut.margin.high / 2, self.outcomes.shifts[2].tally.part(PREPARATION)
        return cut.by_purity and preparation.widen_mean(half, half)[1] >= 0


def _trusted(
    counts: Mapping[str, CutCounts], tail: float
) -> tuple[Mapping[str, CutCounts], consistency.Contradiction | None]:
    """Moments that no state has, at any cut, speak against the device at all of them."""
    if found := consistency.contradiction(counts.values(), tail):
        return {name: consistency.distrusted(own, found) for name, own in counts.items()}, found
    return counts, None


def _higher_degree(counts: CutCounts) -> str:
    """Advice that is given only where no allowance stands in its way."""
    size, exact = math.prod(counts.dims), not has_device_part(counts.moments[2].estimate(0.5))
    if not (exact and max(counts.moments) < size <= PPT_SUFFICES):
        return ""
    return f"With enough shots, degree={size} decides every state of this size off the boundary."


def _concurrence(counts: CutCounts, cut: CutVerdict, w: Estimate | None, tail: float) -> Estimate:
    """2(Tr ρ² − Tr ρ_A²) ≤ C² ≤ 2(1 − Tr ρ_A²), and the same for B. Pure states meet both.

    The first is by Mintert and Buchleitner, Phys. Rev. Lett. 98, 140505 (2007). Where W was
    measured, it gives the upper bound instead.
    """

    def root(square: float) -> float:
        return math.sqrt(min(max(square, 0.0), 1.0))

    gaps, two = (cut.criteria[PURITY_A], cut.criteria[PURITY_B]), counts.moments[2]
    value, low, inner_low = (
        root(-2 * min(getattr(gap, end) for gap in gaps))
        for end in ("value", "high", "statistical_high")
    )
    if w:
        high, inner_high = 2 * most_negativity(w.low), 2 * most_negativity(w.statistical_low)
    else:
        odd = min(counts.only_a, counts.only_b) + counts.both
        purer = Moment(two.shots - odd, two.shots, two.allowance).estimate(tail)
        high, inner_high = root(2 * (1 - purer.low)), root(2 * (1 - purer.statistical_low))
    return Bounded(value, low, high, inner_low, inner_high)
