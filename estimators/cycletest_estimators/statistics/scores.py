"""An interval for the mean of a score, which gives a number to each outcome of a circuit."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.binomial import ROUNDING
from cycletest_estimators.statistics.estimate import Estimate

Array = NDArray[np.float64]

_SYMMETRIC = 1e-2  # below this skewness, its first-order correction to the normal law is enough


def mean_score(counts: Array, score: Array, allowance: Allowance, alpha: float) -> Estimate:
    """The ideal circuit's mean, with an interval that misses on each side about alpha / 2.

    That rate is measured, not proved.
    """
    least, span = float(score.min()), float(np.ptp(score))
    shots = counts.sum()
    if not shots:
        return Estimate(least + span / 2, least, least + span)
    value = float(counts @ score / shots)
    low = max(least, value - _upper_margin(counts, value - score, alpha / 2) - ROUNDING * span)
    high = min(
        least + span, value + _upper_margin(counts, score - value, alpha / 2) + ROUNDING * span
    )
    low, high = min(low, value), max(high, value)
    if allowance == Allowance():
        return Estimate(value, low, high)
    # A score between 0 and 1 is moved by device error no further than the chance of an event.
    bottom, top = allowance.widen((low - least) / span, (high - least) / span)
    return Estimate(
        value, min(low, least + span * bottom), max(high, least + span * top), low, high
    )


def _upper_margin(counts: Array, deviations: Array, tail: float) -> float:
    """How far above the estimate the mean may lie.

    Add one shot with the highest score, and take the quantile of the mean under Dirichlet
    weights (the Bayesian bootstrap). For two scores that is the Clopper-Pearson bound, and it
    allows for outcomes that were never seen. The quantile is that of the gamma law with the same
    three moments.
    """
    weights = counts.copy()
    weights[np.argmax(deviations)] += 1
    total = weights.sum()
    centre = float(deviations.max() / total)
    spread = deviations - centre
    variance = float(weights @ spread**2 / total / (total + 1))
    if variance <= 0:
        return centre
    third = float(2 * weights @ spread**3 / total / (total + 1) / (total + 2))
    skewness = third / variance**1.5
    if abs(skewness) < _SYMMETRIC:
        z = -special.ndtri(tail)
        z += skewness * (z * z - 1) / 6
    else:
        shape = 4 / skewness**2
        inverse = special.gammainccinv if skewness > 0 else special.gammaincinv
        z = (inverse(shape, tail) - shape) * skewness / 2
    return centre + float(z) * math.sqrt(variance)
