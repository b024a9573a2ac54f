"""Tests of separability on the counts of the 16 outcomes, valid at every number of shots.

A bet gives each outcome a score whose mean is at most 1 on every separable state. The product of
the scores over the shots, and a weighted mean E of such products, then have a mean of at most 1
too: E is an e-value. By Ville's inequality it ever reaches 1 / tail with chance at most `tail`
(Ramdas, Grünwald, Vovk and Shafer, Statistical Science 38, 576 (2023)).

With fixed shots the test is sharper. Of the m shots with spin 0 on both sides, k count against
separability, each with a chance q ≤ ½. Let E_q be E with the scores of those shots replaced by
their mean at q. The state is entangled if P[Binomial(m, q) ≥ k] ≤ tail · E_q for every such q.

The tests take one run to a row, and return a lower bound on log(tail / p) for its p-value p. So a
positive number is a verdict, and a false verdict has a chance of at most `tail`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from cycletest._methods.schur.bets import BetTable, for_any_shots, for_shots, on_sign
from cycletest._methods.schur.outcomes import AGAINST, FOR, Array
from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.binomial import ROUNDING
from cycletest_estimators.statistics.p_values import p_value_of_bound

# The part of the error rate that is spent on bounding how often both sides have spin 0.
_SPARE = 1e-3
# The range of q is cut into this many cells, the second number only where the first cannot tell.
_CELLS = (6, 96)
_NORMAL_EVENTS = 10**6  # past this, the incomplete beta function is slow and inaccurate
_BATCH = 256  # runs whose cells and bets are in memory at once


def for_entangled(counts: Array, allowance: Allowance, tail: float, anytime: bool = False) -> Array:
    """The evidence against every separable state. Unless `anytime`, all runs have equal shots."""
    if anytime:
        return _log_evidence(counts, for_any_shots(), allowance) + math.log(tail)
    found = _by_bets_alone(counts, allowance, tail)
    runs = np.flatnonzero(found <= 0)
    runs = runs[_given_spin_zero(counts[runs], allowance, tail, 0) > 0] if runs.size else runs
    for cells in _CELLS:
        for start in range(0, len(runs), _BATCH):
            part = runs[start : start + _BATCH]
            found[part] = _given_spin_zero(counts[part], allowance, tail, cells)
        runs = runs[found[runs] <= 0]
    return found


def p_value(counts: Array, allowance: Allowance, tail: float, anytime: bool) -> float:
    """The least tail at which `for_entangled` would decide this one run."""
    if anytime:
        return tail * math.exp(
            -max(for_entangled(counts, allowance, tail, True)[0], math.log(tail))
        )

    def shortfall(t: float) -> float:
        evidence = _by_bets_alone(counts, allowance, t)
        if evidence[0] <= 0:
            evidence = _given_spin_zero(counts, allowance, t, _CELLS[-1])
        return -float(evidence[0])

    return p_value_of_bound(shortfall, tail)


def _by_bets_alone(counts: Array, allowance: Allowance, tail: float) -> Array:
    """log(tail · E). Where that is positive, so is the sharper test."""
    bets = for_shots(int(counts[0].sum()))
    return _log_evidence(counts, bets, allowance) + math.log(tail * (1 - _SPARE))


def _given_spin_zero(counts: Array, allowance: Allowance, tail: float, cells: int) -> Array:
    """A lower bound on log(tail · E_q / binomial tail), over every q that a separable state has.

    With no cells it is the value at the largest q alone, where most runs already fail.
    """
    bets = for_shots(int(counts[0].sum()))
    against, both = counts[:, AGAINST], counts[:, AGAINST] + counts[:, FOR].sum(axis=1)
    top = _largest_share(both, counts.sum(axis=1), allowance, tail)
    edges = np.tile(top[:, None], 2)
    if cells:
        # Below this q the binomial tail is so small that the bet of no stake suffices.
        low = np.minimum(_least_share(against, both, tail * bets.weights[0] / 2), top)
        edges = np.hstack([0 * top[:, None], np.linspace(low, top, cells + 1, axis=1)])
    gains = _with_device_error(bets.gains, allowance)
    rest = counts[:, :AGAINST] @ np.log1p(gains[:, :AGAINST]).T + np.log(bets.weights)
    mean = edges[:, :, None] * (gains[:, AGAINST] - gains[:, FOR[0]]) + gains[:, FOR[0]]
    # Within a cell the binomial tail rises with q, and each bet's product is monotonic in it.
    worst = np.log1p(np.minimum(mean[:, :-1], mean[:, 1:]))
    log_evidence = _log_sum(rest[:, None] + both[:, None, None] * worst)
    tails = _log_tail(against[:, None], both[:, None], edges[:, 1:])
    return (log_evidence - tails).min(axis=1) + math.log(tail * (1 - _SPARE))


def for_separable(counts: Array, allowance: Allowance, tail: float, anytime: bool = False) -> Array:
    """The evidence against W ≤ 1, from the sign test alone."""
    if anytime:
        return _log_evidence(counts, on_sign(-1), allowance) + math.log(tail)
    favourable = counts[:, FOR].sum(axis=1)
    both = favourable + counts[:, AGAINST]
    top = _largest_share(both, counts.sum(axis=1), allowance, tail)
    return math.log(tail * (1 - _SPARE)) - _log_tail(favourable, both, top)


def best_growth(chances: Array, allowance: Allowance) -> float:
    """The mean log-evidence that one shot gives the best bet."""
    return float((np.log1p(_with_device_error(for_any_shots().gains, allowance)) @ chances).max())


def _log_evidence(counts: Array, bets: BetTable, allowance: Allowance) -> Array:
    """The log of the weighted mean of the bets' products, which has a mean of at most 1."""
    logs = counts @ np.log1p(_with_device_error(bets.gains, allowance)).T
    return _log_sum(logs + np.log(bets.weights))


def _with_device_error(gains: Array, allowance: Allowance) -> Array:
    """Divide each score by the most that device error can make of a mean of 1."""
    most, least = gains.max(axis=1, keepdims=True), gains.min(axis=1, keepdims=True)
    shift = (allowance.shift + ROUNDING) * (most - least)
    extra = (1 - allowance.fault) * shift + allowance.fault * most
    return (gains - extra) / (1 + extra)


def _largest_share(both: Array, shots: Array, allowance: Allowance, tail: float) -> Array:
    """Of the shots with spin 0 on both sides, the share that one sign can reach at W = 1."""
    excess = allowance.fault + 2 * (1 - allowance.fault) * (allowance.shift + ROUNDING)
    rate = _least_share(both, shots, tail * _SPARE)
    return 0.5 + 0.5 * excess / np.maximum(rate, excess)


def _least_share(events: Array, trials: Array, tail: float) -> Array:
    """A lower confidence bound on a probability, from Chernoff's bound on the binomial tail.

    That is exp(−(k − μ)² / (k + μ)) for k events where μ are expected; and for few events, the
    tail is also below (eμ / k)^k.
    """
    cost = -math.log(tail)
    many = events + cost / 2 - np.sqrt(2 * cost * events + cost**2 / 4)
    few = events * np.exp(-1 - cost / np.maximum(events, 1))
    return np.maximum(many, few) / np.maximum(trials, 1)


def _log_tail(events: Array, trials: Array, chance: Array) -> Array:
    """log P[at least this many events], never less than the truth."""
    events, trials, chance = np.broadcast_arrays(events, trials, chance)
    logs = np.zeros(chance.shape)
    above = events > trials * chance - np.sqrt(trials) * 3  # elsewhere the tail is 1
    exact = above & (events > 0) & (np.minimum(events, trials - events) <= _NORMAL_EVENTS)
    k, n, p = events[exact], trials[exact], chance[exact]
    logs[exact] = np.log(np.maximum(special.betainc(k, n - k + 1, p), 1e-300))
    # Zubkov and Serov: the tail at k is at most the normal tail at the signed root of the
    # deviance of k − 1. Pinsker's inequality bounds that root from below, tightly near ½.
    normal = (events - 1 > trials * chance) & (events > 0) & ~exact
    k, n, p = events[normal], trials[normal], chance[normal]
    logs[normal] = special.log_ndtr(-2 * (k - 1 - n * p) / np.sqrt(n))
    return logs


def _log_sum(logs: Array) -> Array:
    top = logs.max(axis=-1)
    return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))
