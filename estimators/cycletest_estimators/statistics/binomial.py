"""Intervals for a probability from counts."""

from __future__ import annotations

import math

from scipy import special

from cycletest_estimators.probe import Tally
from cycletest_estimators.statistics.estimate import Estimate
from cycletest_estimators.statistics.p_values import p_value_of_bound
from cycletest_estimators.statistics.roots import sign_change

ROUNDING = 1e-13
"""Added to every interval: simulated probabilities are doubles, and 10^16 shots can see that."""

# Past these sizes the incomplete beta function is slow or inaccurate, and its limits take over.
_NORMAL_EVENTS = 10**6
_POISSON_TRIALS = 10**12


def binomial_interval(events: int, trials: int, alpha: float) -> tuple[float, float]:
    """The Clopper-Pearson interval, which misses on each side with chance at most alpha / 2.

    Its ends are the chances at which so many events or more, and so many or fewer, have the
    probability alpha / 2 (Clopper and Pearson, Biometrika 26, 404 (1934)).
    """
    if 2 * events > trials:
        low, high = binomial_interval(trials - events, trials, alpha)
        return 1 - high, 1 - low
    if trials == 0:
        return 0.0, 1.0
    tail = alpha / 2
    if events > _NORMAL_EVENTS:
        z, rate = -special.ndtri(tail), events / trials
        # The second term exceeds the skew and continuity corrections together.
        half = z * math.sqrt(rate * (1 - rate) / trials) + (z * z + 1) / trials
        return float(rate - half), float(rate + half)
    if trials > _POISSON_TRIALS:
        low = special.gammaincinv(events, tail) / trials if events else 0.0
        return float(low), float(special.gammainccinv(events + 1, tail) / trials)
    low = special.betaincinv(events, trials - events + 1, tail) if events else 0.0
    return float(low), float(special.betainccinv(events + 1, trials - events, tail))


def binomial_p_value(events: int, trials: int, chance: float) -> float:
    """P[at least this many events], if none of the trials has more than this chance of one.

    For very many events it is bounded as `binomial_interval` is, with which it agrees.
    """
    if events <= trials * chance:
        return 1.0
    if min(events, trials - events) <= _NORMAL_EVENTS and trials <= _POISSON_TRIALS:
        return float(special.betainc(events, trials - events + 1, chance))
    return p_value_of_bound(
        lambda t: chance + ROUNDING - binomial_interval(events, trials, 2 * t)[0]
    )


def anytime_interval(events: int, trials: int, alpha: float) -> tuple[float, float]:
    """An interval that holds at every sample size at once, with chance 1 − alpha.

    It holds each p at which M(p) < 1 / alpha, where M(p) is the likelihood averaged over a uniform
    prior, divided by the likelihood at p. At the true p that is a martingale, which by Ville's
    inequality ever passes 1 / alpha with chance at most alpha (Robbins, Ann. Math. Statist. 41,
    1397 (1970)).
    """
    if 2 * events > trials:
        low, high = anytime_interval(trials - events, trials, alpha)
        return 1 - high, 1 - low
    if trials == 0:
        return 0.0, 1.0
    if events == 0:
        return 0.0, -math.expm1(math.log(alpha / (trials + 1)) / trials)
    rate = events / trials

    def excess(p: float) -> float:
        return _log_martingale(events, trials, p) + math.log(alpha)

    def root(end: float) -> float:
        return sign_change(excess, rate, end) if excess(end) > 0 else round(end)

    return float(root(rate * 1e-30)), float(root(1 - 1e-15))


def anytime_p_value(events: int, trials: int, chance: float) -> float:
    """As `binomial_p_value`, but valid whenever the trials stop: 1 / M of `anytime_interval`."""
    chance += ROUNDING
    if events <= trials * chance:
        return 1.0
    return math.exp(-max(0.0, _log_martingale(trials - events, trials, 1 - chance)))


def _log_martingale(events: int, trials: int, p: float) -> float:
    """log M(p), where 1 / M(p) = (trials + 1) · P[exactly this many events]."""
    if events == 0:
        return -trials * math.log1p(-p) - math.log(trials + 1)
    rate, others = events / trials, trials - events
    # Stirling's bound on the binomial coefficient errs on the safe side and keeps its precision
    # at any size, where log-gamma functions would cancel.
    peak = 1 / (12 * trials) - 0.5 * math.log(2 * math.pi * events * others / trials)
    fall = events * (math.log(p / rate) if p < rate / 2 else math.log1p(p / rate - 1))
    fall += others * math.log1p((rate - p) / (1 - rate))
    return -fall - peak - math.log(trials + 1)


def parity_mean(tally: Tally, alpha: float, scale: float = 1.0) -> Estimate:
    """The ideal circuit's mean of (−1)^parity, times `scale`."""
    shots, even = tally.shots, tally.even
    low, high = binomial_interval(even, shots, alpha)
    low, high = max(0.0, low - ROUNDING), min(1.0, high + ROUNDING)
    bounds = (*tally.allowance.widen(low, high), low, high)
    value = (2 * even - shots) / shots if shots else 0.0
    outer_low, outer_high, low, high = (scale * (2 * bound - 1) for bound in bounds)
    return Estimate(scale * value, outer_low, outer_high, low, high)
