"""The entanglement verdict from the Schur test, with W, the seven invariants and the negativity."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cycletest._circuits.singlet import COPIES
from cycletest._methods.schur import estimates, evidence, table
from cycletest._methods.schur.estimates import Decision
from cycletest._methods.schur.hint import shots_at
from cycletest._methods.schur.outcomes import WITNESS
from cycletest._methods.schur.reading import NAME, Reading, read, reversed_bits, schur_probe
from cycletest._methods.verdict import (
    ON_THE_BOUNDARY,
    EntanglementTask,
    decided_reason,
    margin,
    shots_to_decide,
    undecided_reason,
    within_reach,
)
from cycletest._results.estimates import EntanglementResult
from cycletest._results.wording import percent, rounded
from cycletest._run.experiment import Data, Experiment, equal_shares
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.witness import W_RANGE
from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.estimate import Estimate, clipped

_A_LEAD = 2.0  # log-evidence: a bet that has won less says nothing of how it will go on


def design(state: State, settings: Settings) -> Experiment[EntanglementResult]:
    probes, rounds = [schur_probe(state)], settings.rounds(*settings.estimator.batches)
    return equal_shares(SchurTask.of(state, probes, settings), probes, *rounds)


@dataclass(frozen=True, kw_only=True)
class SchurTask(EntanglementTask):
    """The tests of `evidence` decide, and the estimates are then made to agree with them."""

    kind = "entanglement-schur"

    def witness(self, data: Data) -> Estimate:
        found = read(data.tallies[NAME])
        return estimates.witness(found, self._decide(found), self.alpha_of_look(data))[0]

    def deviation(self, data: Data) -> float:
        counts = read(data.tallies[NAME]).counts
        mean = np.average(WITNESS, weights=counts)
        return math.sqrt(np.average((WITNESS - mean) ** 2, weights=counts))

    def settled(self, data: Data) -> bool:
        if not self.until_decided:
            return False
        found = read(data.tallies[NAME])
        return bool(found.refutation) or self._decide(found).verdict != "undecided"

    def impossible(self, data: Data) -> bool:
        return reversed_bits(data.tallies.values())

    def analyse(self, data: Data) -> EntanglementResult:
        found, alpha = read(data.tallies[NAME]), self.alpha_of_look(data)
        decision = self._decide(found)
        whole, negativity = estimates.witness(found, decision, alpha)
        w = clipped(whole, *W_RANGE)
        return EntanglementResult(
            verdict=decision.verdict,
            reason=self._reason(found, decision, w, data),
            witness=w,
            negativity=estimates.negativity(found, decision, negativity, alpha),
            invariants=estimates.seven(found, w, alpha),
            method=NAME,
            **self._common(data, *found.notices()),
        )

    def _decide(self, found: Reading) -> Decision:
        test = found.counts[None], found.allowance, self.alpha / 2, self.until_decided
        against, favourable = evidence.for_entangled(*test)[0], evidence.for_separable(*test)[0]
        if (against > 0) == (favourable > 0):
            return Decision("undecided", conflict=bool(against > 0))
        if favourable > 0:
            return Decision("separable")
        # A state of negativity N is at most 1 + 2N times a separable one, so each copy can
        # multiply the evidence by no more than that.
        return Decision("entangled", math.expm1(against / (COPIES * found.counts.sum())) / 2)

    def _reason(self, found: Reading, decision: Decision, w: Estimate, data: Data) -> str:
        shots = data.tallies[NAME].shots
        if decision.verdict == "entangled":
            error = "" if found.allowance == Allowance() else ", even with device error"
            return (
                f"At {percent(self.confidence)} confidence no separable state gives the 16 "
                f"outcomes at these frequencies{error}, so W = {w} lies below 1."
            )
        if decision.verdict == "separable":
            return decided_reason(w, self.confidence)
        if found.refutation:
            return f"No state could have given these counts: {found.refutation}."
        if decision.conflict:
            return (
                "The outcomes of spin 0 point to a separable state, and the others to an entangled "
                "one. That is a rare chance, or the copies differ. Repeat the run."
            )
        if not shots:
            return "No shots came back."
        plain = found.mean(WITNESS, self.alpha_of_look(data))
        needed = math.inf if within_reach(plain) else None
        if (room := margin(plain)) > 0:
            needed = shots_to_decide(self.deviation(data), room, self.confidence)
        growth = evidence.growth(found.counts / shots, table.for_any_shots(), found.allowance).max()
        by_bets = shots_at(growth, self.confidence) if growth * shots > _A_LEAD else math.inf
        if by_bets < (needed or math.inf):
            return (
                f"W = {w} includes 1: if the outcomes keep their frequencies, about "
                f"{rounded(max(by_bets, 2 * shots))} shots would show entanglement; but the state "
                "may lie on the boundary, where no number of shots decides."
            )
        if w.value == 1 and needed:
            return f"W = {w} includes 1: {ON_THE_BOUNDARY}; any other state needs more shots."
        hint = "" if needed else "; method='singlet' needs a far smaller allowance"
        return undecided_reason(w, shots, needed, hint)
