"""Numbers that no separable state makes negative, each with an interval.

Every bound here is proved for any number of shots. `tail` is the chance that one end is wrong.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from cycletest._methods.moments.outcomes import CutCounts, Moment
from cycletest._theory import spectrum
from cycletest_estimators.statistics.binomial import ROUNDING, binomial_interval
from cycletest_estimators.statistics.estimate import Estimate, clipped
from cycletest_estimators.statistics.roots import sign_change

PURITY_A, PURITY_B = "Tr ρ_A² − Tr ρ²", "Tr ρ_B² − Tr ρ²"
THIRD = "p3 − least p3"
HANKEL = "Tr ρ^Γ q(ρ^Γ)²"

PRINTED = {THIRD: "Tr (ρ^Γ)³ − its PPT minimum"}
"""Where a criterion's key would tell a reader little."""

_SIDE_SHARE = 0.1  # of a test's error rate, for bounds that enter it only at second order
_STEPS = 16  # of the staircase around an ellipse, which then lies at most 5% outside it


def coefficient_name(order: int) -> str:
    return f"e{order}"


def criteria(counts: CutCounts, tail: float, only: str | None = None) -> dict[str, Estimate]:
    """All criteria that the moments allow, by name; or with `only`, that one and its kin.

    For a separable state, any upper bound at all is negative with chance at most `tail`. That is
    shared equally by the purity tests, the three-moment test and the higher tests. The lower bound
    of each e_k is wrong with chance at most `tail` too.
    """
    moments, degree = counts.moments, max(counts.moments)
    part, found = tail / min(degree - 1, 3), {}
    if only in (None, PURITY_A, PURITY_B):
        found[PURITY_A] = _purity_gap(counts, counts.only_b, part / 2)
        found[PURITY_B] = _purity_gap(counts, counts.only_a, part / 2)
    if degree >= 3 and only in (None, THIRD):
        found[THIRD] = _third_moment_gap(counts, part)
    if degree >= 4 and only not in (PURITY_A, PURITY_B, THIRD):
        each = part / (degree - 2 + (degree >= 5))
        lower, upper = _coefficients(moments, tail), _coefficients(moments, each)
        for k in range(3, degree + 1):
            low, high = lower[k], upper[k]
            both = low.value, low.low, high.high, low.statistical_low, high.statistical_high
            found[coefficient_name(k)] = clipped(Estimate(*both), -1, 1)
        if degree >= 5:
            found[HANKEL] = _hankel(moments, each)
    return found


def _purity_gap(counts: CutCounts, only_other: int, tail: float) -> Estimate:
    """One side's purity less that of the whole, which is 2·b·(1 − 2q).

    The other side is odd with chance b, and this side is then odd too with chance q. So without
    device error the sign comes from the exact binomial test of q against ½.
    """
    shots, odd = counts.moments[2].shots, only_other + counts.both
    rates = binomial_interval(odd, shots, _SIDE_SHARE * tail)
    shares = binomial_interval(counts.both, odd, 2 * (1 - _SIDE_SHARE) * tail)
    corners = [b * (1 - 2 * q) for b in rates for q in shares]
    inner = min(corners) - ROUNDING, max(corners) + ROUNDING
    low, high = counts.non_pauli.widen_mean(*inner)
    value = (only_other - counts.both) / shots
    return clipped(Estimate(2 * value, 2 * low, 2 * high, 2 * inner[0], 2 * inner[1]), -1, 1)


def _third_moment_gap(counts: CutCounts, tail: float) -> Estimate:
    """p3 less the least that p2 allows, at its extremes over an ellipse of exact intervals.

    Tr ρ³ is never below that least, so a true gap has p3 < Tr ρ³. Errors of the device lower both,
    and so the gap counts only if an exact sign test on the same shots shows this as well.
    """
    p2, p3 = counts.moments[2], counts.moments[3]
    steps = [(p2.estimate(first), p3.estimate(second)) for first, second in _ellipse_corners(tail)]
    least = spectrum.least_third_moment
    gap = Estimate(
        p3.value - least(p2.value),
        min(third.low - least(second.high) for second, third in steps),
        max(third.high - least(second.low) for second, third in steps),
        min(third.statistical_low - least(second.statistical_high) for second, third in steps),
        max(third.statistical_high - least(second.statistical_low) for second, third in steps),
    )
    if gap.high < 0 and counts.discordant:
        share = binomial_interval(counts.discordant[0], sum(counts.discordant), 2 * tail)[1]
        gap = gap if share < 0.5 else replace(gap, high=0.0)
    return clipped(gap, -1, 1)


@lru_cache(maxsize=64)
def _ellipse_corners(tail: float) -> list[tuple[float, float]]:
    """Error rates of two independent intervals, at the corners of a staircase around a circle.

    The normal scores of exact one-sided tests are no larger than normal variables. The positive
    parts of two of those lie outside the radius r with chance Φ(−r) + exp(−r²/2)/4.
    """
    radius = sign_change(lambda r: special.ndtr(-r) + math.exp(-r * r / 2) / 4 - tail, 20, 0)
    angles = np.linspace(0, math.pi / 2, _STEPS + 1)
    first, second = (2 * special.ndtr(-radius * z) for z in (np.sin(angles), np.cos(angles)))
    return list(zip(first[1:].tolist(), second[:-1].tolist(), strict=True))


def _coefficients(moments: Mapping[int, Moment], tail: float) -> list[Estimate]:
    """e_0, e_1, … of the partial transpose.

    The error of e_k is linear in those of the moments, with slopes ±e_(k−j)/j, and Hoeffding's
    inequality bounds that sum. A box of exact intervals bounds the slopes and the remainder.
    """
    values = spectrum.coefficients({k: p.value for k, p in moments.items()})
    alpha = _SIDE_SHARE * tail / len(moments)
    chances = {k: p.chance(alpha) for k, p in moments.items()}
    radii = {k: max(abs(p.mean(end) - p.value) for end in chances[k]) for k, p in moments.items()}
    sizes = np.abs(values) + spectrum.coefficient_reach(np.abs(values), radii)[0]
    variances = np.zeros(len(values))
    for k, p in moments.items():
        variances[k] = ((1 - p.floor) / 2 / k) ** 2 / p.shots
    variance = np.convolve(sizes**2, variances)[: len(values)]
    noise = np.sqrt(-2 * math.log((1 - _SIDE_SHARE) * tail) * variance)
    noise += spectrum.coefficient_reach(sizes, radii)[1] + ROUNDING
    biases = {k: _most_bias(p, *chances[k]) for k, p in moments.items()}
    whole = noise + spectrum.coefficient_reach(sizes, biases)[0]
    return [
        Estimate(e, e - outer, e + outer, e - inner, e + inner)
        for e, outer, inner in zip(values.tolist(), whole.tolist(), noise.tolist(), strict=True)
    ]


def _most_bias(p: Moment, low: float, high: float) -> float:
    """How far device error can have moved a moment whose chance of a hit is in this range."""
    fault, shift = p.allowance.fault, p.allowance.shift
    moved = 1.0 if fault >= 1 else max(high, 1 - low) * fault / (1 - fault) + shift
    return (1 - p.floor) * min(1.0, moved)


def _hankel(moments: Mapping[int, Moment], tail: float) -> Estimate:
    """The data choose the polynomial q, so the intervals of all moments must hold at once."""
    weights = spectrum.hankel_weights({k: p.value for k, p in moments.items()})
    total = np.full(5, weights.pop(1))
    for k, weight in weights.items():
        p = moments[k].estimate(tail / len(weights))
        ends = [p.low, p.high], [p.statistical_low, p.statistical_high]
        total += [weight * p.value, *(x for pair in ends for x in sorted(weight * np.array(pair)))]
    return Estimate(*total.tolist())
