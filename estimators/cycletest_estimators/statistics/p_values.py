"""The p-value that belongs to a one-sided confidence bound."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from scipy import special

from cycletest_estimators.statistics.roots import sign_change

SMALLEST_P = 1e-15
"""Bounds are not followed further into their tails. A p-value may always be overstated."""


def p_value_of_bound(upper_bound: Callable[[float], float], tail: float = 0.025) -> float:
    """p = inf {t : upper_bound(t) < 0}, for the hypothesis that a quantity is not negative.

    `upper_bound(t)` must fall below the truth with chance t at most. Then P[p ≤ t] ≤ t, by the
    duality of tests and confidence bounds. `tail` is the t of the verdict: p ≤ tail exactly when
    that bound is negative. Any p above ½ is given as 1.
    """

    @cache
    def at(sigmas: float) -> float:
        return upper_bound(float(special.ndtr(-sigmas)))  # nearly a straight line

    own, far = (-float(special.ndtri(t)) for t in (tail, min(tail, SMALLEST_P)))
    if upper_bound(tail) >= 0:
        return float(special.ndtr(-sign_change(at, 0.0, own, 1e-3))) if at(0.0) < 0 else 1.0
    sigmas = far if at(far) < 0 else sign_change(at, own, far, 1e-4)
    return min(tail, SMALLEST_P if sigmas == far else float(special.ndtr(-sigmas)))
