"""One row of a sweep's table, and the statistics behind it."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from cycletest_estimators.statistics.estimate import Estimate

TRUTH_ROUNDING = 1e-12  # of an exact value, computed in floating point
DIRECT = "direct"  # the method of an invariant that is measured on its own
VERDICTS = ("entangled", "separable", "undecided")
SERIES = ("state", "backend", "method", "layout", "quantity")
"""Rows that agree in these columns differ only in their shots."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """How the estimates of one quantity fared over the repeats at one point of a sweep.

    Attributes:
        state: The state's label.
        family: The state's name with its parameter left free, as in "werner:w"; or empty.
        parameter: The value of that parameter; or None.
        backend: The label of the backend or noise model.
        method: The method that measured W, or "direct" for an invariant measured on its own.
        layout: Of the cycle tests; empty for a method that has none.
        quantity: "W", or an invariant such as "B4", "Re B13" or "Im B13".
        shots: Of one repeat, over all its circuits.
        copies: The copies of the state that one repeat used.
        repeats: The number of independent runs.
        confidence: Of the intervals and verdicts.
        seed: The seed of the whole sweep.
        truth: The exact value.
        mean: The mean estimate.
        bias: `mean` less `truth`.
        rms_error: The root of the mean of (estimate − truth)².
        low: The mean lower end of the interval.
        high: Its mean upper end.
        width: Its mean width.
        coverage: The share of intervals that held the truth.
        entangled: The share of repeats with this verdict; None unless the quantity is W.
        separable: Likewise.
        undecided: Likewise.
        true_verdict: The exact verdict; empty unless the quantity is W.
    """

    state: str
    family: str
    parameter: float | None
    backend: str
    method: str
    layout: str
    quantity: str
    shots: int
    copies: int
    repeats: int
    confidence: float
    seed: int
    truth: float
    mean: float
    bias: float
    rms_error: float
    low: float
    high: float
    width: float
    coverage: float
    entangled: float | None
    separable: float | None
    undecided: float | None
    true_verdict: str


class Scorecard:
    """Running sums over the repeats of one quantity."""

    def __init__(self, truth: float) -> None:
        self._truth = truth
        self._sums = dict.fromkeys(("error", "square", "low", "high", "width", "held"), 0.0)
        self._verdicts: Counter[str] = Counter()

    def add(self, estimate: Estimate, verdict: str = "") -> None:
        error, sums = estimate.value - self._truth, self._sums
        sums["error"] += error
        sums["square"] += error**2
        sums["low"] += estimate.low
        sums["high"] += estimate.high
        sums["width"] += estimate.high - estimate.low
        sums["held"] += (
            estimate.low - TRUTH_ROUNDING <= self._truth <= estimate.high + TRUTH_ROUNDING
        )
        self._verdicts[verdict] += 1

    def columns(self) -> dict[str, Any]:
        repeats = self._verdicts.total()
        mean = {name: float(total / repeats) for name, total in self._sums.items()}
        judged = not self._verdicts[""]
        return {
            "repeats": repeats,
            "truth": self._truth,
            "mean": self._truth + mean["error"],
            "bias": mean["error"],
            "rms_error": math.sqrt(mean["square"]),
            "low": mean["low"],
            "high": mean["high"],
            "width": mean["width"],
            "coverage": mean["held"],
        } | {name: self._verdicts[name] / repeats if judged else None for name in VERDICTS}
