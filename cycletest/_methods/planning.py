"""What a method is given in order to plan, and the plan that suits most."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from cycletest._methods.verdict import EntanglementTask
from cycletest._results.findings import POWER
from cycletest._run.experiment import Data, share
from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.probe import Prepared, Tally

MANY = 10**16
"""The most shots that a plan considers."""

_NORMAL_SHOTS = 10**14
_STEPS = 12  # of the search by resampling, which shares its runs equally among them
# How fast the chance of a verdict grows with the logarithm of the shots, where it is 90%: for a
# normal estimate and a threshold of 2 to 3 standard deviations, 0.28 to 0.38.
_SLOPE = 0.3


class Outlook(NamedTuple):
    shots: int | None
    """None if no number of shots will do."""
    verdict: str


@dataclass(frozen=True)
class Forecast:
    """An experiment on a simulator, which knows the chance of each outcome."""

    task: EntanglementTask
    weights: Mapping[str, int]
    """In this ratio the circuits share the shots."""
    circuits: Mapping[str, Prepared]
    simulator: AerEstimator

    def expected(self, shots: int) -> Data:
        """The data that these shots give on average, with counts that are not whole."""
        tallies = {}
        for name, n in share(shots, self.weights).items():
            circuit = self.circuits[name]
            counts: Any = {bits: p * n for bits, p in self.simulator.distribution(circuit).items()}
            tallies[name] = Tally(counts, circuit.allowance, parts=circuit.parts)
        return Data(tallies, self.simulator.noise_kind)


def by_normal_approximation(forecast: Forecast) -> Outlook:
    """Enough shots to keep W's interval off 1, even when the estimate strays towards it."""
    task, limit = forecast.task, forecast.expected(MANY)
    if (verdict := task.verdict(limit)) == "undecided":
        return Outlook(None, verdict)
    # From so many shots on the estimate is normal, and rounding is still far below its noise.
    normal = task.witness(forecast.expected(_NORMAL_SHOTS))
    half = (normal.statistical_high - normal.statistical_low) / 2 * math.sqrt(_NORMAL_SHOTS)
    spread = half * special.ndtri(POWER) / special.ndtri((1 + task.confidence) / 2)

    def decides(shots: int) -> bool:
        w = task.witness(forecast.expected(shots))
        return bool(max(1 - w.high, w.low - 1) > spread / math.sqrt(shots))

    return Outlook(fewest_shots(decides, len(forecast.weights)), verdict)


def shots_by_resampling(
    decided: Callable[[int, int, np.random.Generator], float], start: int, runs: int
) -> int | None:
    """The shots that decide with chance POWER, for a test whose power has no formula.

    `decided(shots, n, rng)` draws n runs of so many shots, and counts those with the right verdict.
    The shots double from `start`, which should be too few, until half of the runs decide. Step k
    then moves their logarithm by (POWER − share decided) / (slope · k): the stochastic
    approximation of Robbins and Monro, Ann. Math. Statist. 22, 400 (1951). These steps draw `runs`
    in all, and find the shots to about 1/√runs of themselves.
    """
    rng, batch = np.random.default_rng(0), math.ceil(runs / _STEPS)  # seeded, so that plans repeat
    shots = float(start)
    while decided(int(shots), batch, rng) < batch / 2:
        if (shots := 2 * shots) > MANY:
            return None
    shots *= 1.5  # halfway to where a normal estimate would need them
    for k in range(1, _STEPS + 1):
        shortfall = POWER - decided(int(min(shots, MANY)), batch, rng) / batch
        shots = max(start, shots * min(2.0, math.exp(shortfall / (_SLOPE * k))))
    return round(shots) if shots <= MANY else None


def for_precision(forecast: Forecast, precision: float) -> Outlook:
    """The shots at which W's interval has this half-width."""

    def precise(shots: int) -> bool:
        w = forecast.task.witness(forecast.expected(shots))
        return w.high - w.low <= 2 * precision

    shots = fewest_shots(precise, len(forecast.weights))
    return Outlook(shots, forecast.task.verdict(forecast.expected(shots or MANY)))


def fewest_shots(enough: Callable[[int], bool], start: int) -> int | None:
    """The fewest shots that are enough, to one part in a thousand."""
    low, high = start - 1, start
    while not enough(high):
        if high >= MANY:
            return None
        low, high = high, min(4 * high, MANY)
    while high - low > max(1, high // 1000):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
