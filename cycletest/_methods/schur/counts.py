"""The Schur test's circuit, and its bit strings as counts of the 16 outcomes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import special

from cycletest._circuits import schur
from cycletest._circuits.preparation import Preparation, preparation
from cycletest._methods.schur.outcomes import OUTCOMES, SCORES, WITNESS, Array
from cycletest._run.experiment import FALSE_ALARM
from cycletest._states.state import State
from cycletest._theory.witness import W_RANGE
from cycletest_estimators.probe import Allowance, Probe, Tally
from cycletest_estimators.statistics.binomial import ROUNDING, binomial_interval
from cycletest_estimators.statistics.estimate import Estimate
from cycletest_estimators.statistics.scores import mean_score

NAME = "schur"

# A string that no state gives is a fault, which the allowance lets count as any outcome. This one
# is neutral for W, and is typical of noise.
_FAULT = OUTCOMES.index(("31", "31", "31"))
# Noise alone makes as many strings impossible one way as the other. It would have to make three
# times as many before it passed for reversed bits.
_ONE_WAY = 0.75
_RANGES = {
    "W": (WITNESS, *W_RANGE),
    "B1": (SCORES["B1"], 1 / 2, 1),
    "B2": (SCORES["B2"], 1 / 2, 1),
    "B4": (SCORES["B4"], 1 / 4, 1),
}

_outcome = cache(schur.outcome)


def schur_probe(state: State, name: str = NAME) -> Probe:
    return _probe(preparation(state), name)


@lru_cache(maxsize=256)
def _probe(copy: Preparation, name: str) -> Probe:
    routed = tuple(schur.build(copy, route) for route in schur.ROUTES)
    return Probe(name, schur.build(copy), parity_only=False, alternatives=routed)


@dataclass(frozen=True)
class OutcomeCounts:
    """The shots of one run, and the device error to allow for."""

    counts: Array
    """Shots by outcome."""
    allowance: Allowance
    """The device's; or a certain fault, if the counts show that the device's is too small."""
    misfit: str = ""
    """How the counts show that, in words."""

    def mean(self, score: Array, alpha: float) -> Estimate:
        return mean_score(self.counts, score, self.allowance, alpha)

    def standard_error(self, score: Array) -> float:
        mean = np.average(score, weights=self.counts)
        return math.sqrt(np.average((score - mean) ** 2, weights=self.counts) / self.counts.sum())

    def notices(self) -> tuple[str, ...]:
        if not self.misfit:
            return ()
        return (
            f"No state could have given these counts: {self.misfit}. The device errs "
            "more than was allowed for, or the bits are in another order, so the intervals "
            "allow for any error.",
        )


def read(tally: Tally) -> OutcomeCounts:
    counts, faults = [0] * len(OUTCOMES), 0
    for bits, n in tally.counts.items():
        outcome = _outcome(bits)
        counts[_FAULT if outcome is None else outcome] += n
        faults += n if outcome is None else 0
    found = np.array(counts, dtype=float)
    misfit = _misfit(found, faults, tally.allowance)
    return OutcomeCounts(found, Allowance(fault=1.0) if misfit else tally.allowance, misfit)


def reversed_bits(tallies: Iterable[Tally]) -> bool:
    """Whether strings that no state gives are far more common as read than backwards."""
    forward = backward = 0
    for bits, n in (item for tally in tallies for item in tally.counts.items()):
        as_read, turned = _outcome(bits) is None, _outcome(bits[::-1]) is None
        forward += n * (as_read and not turned)
        backward += n * (turned and not as_read)
    if forward <= _ONE_WAY * (forward + backward):
        return False
    return bool(special.betainc(float(forward), backward + 1.0, _ONE_WAY) < FALSE_ALARM)


def _misfit(counts: Array, faults: int, allowance: Allowance) -> str:
    """Why no state gives these counts on a device that keeps to its allowance; empty if one may."""
    shots = round(counts.sum())
    if not shots or allowance.fault >= 1:
        return ""
    error = allowance.most_observed(0) + ROUNDING
    if faults >= 1 and binomial_interval(min(faults, shots), shots, FALSE_ALARM)[0] > error:
        return f"{faults:,.0f} of {shots:,} shots read bit strings that the circuit never gives"
    reach = error + math.sqrt(math.log(len(_RANGES) / FALSE_ALARM) / (2 * shots))  # Hoeffding
    for name, (score, least, most) in _RANGES.items():
        value = counts @ score / shots
        if max(least - value, value - most) > reach * np.ptp(score):
            return f"they put {name} at {value:.3g}"
    return ""
