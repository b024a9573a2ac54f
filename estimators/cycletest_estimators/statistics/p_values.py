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
    own, far = (-float(special.ndtri(t)) for t in (tail, min(tail, SMALLEST_P)))

    def tail_at(sigmas: float) -> float:
        return {far: min(tail, SMALLEST_P), own: tail}.get(sigmas) or float(special.ndtr(-sigmas))

    @cache
    def bound_at(sigmas: float) -> float:
        return upper_bound(tail_at(sigmas))  # nearly a straight line

    if bound_at(own) >= 0:
        return tail_at(sign_change(bound_at, 0.0, own, 1e-3)) if bound_at(0.0) < 0 else 1.0
    return tail_at(far if bound_at(far) < 0 else sign_change(bound_at, own, far, 1e-4))
