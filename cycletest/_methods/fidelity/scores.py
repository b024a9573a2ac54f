"""Scores for the outcomes of each setting, whose means add up to a fidelity, and its interval.

The scores are fixed before the shots, so the intervals are proved for any number of shots. These
must be independent, but need not be alike.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cycletest._counts.data import MAX_FILLED, Counts, Real
from cycletest._methods.moments.local_bases import (
    diagonals,
    from_pauli_means,
    pauli_means,
    summed_operator,
)
from cycletest._methods.moments.shadows import MAX_PRODUCTS
from cycletest._states.state import Matrix
from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.binomial import ROUNDING, binomial_interval
from cycletest_estimators.statistics.estimate import Bounded, Estimate
from cycletest_estimators.statistics.p_values import p_value_of_bound

NEGLIGIBLE = 1e-9
"""Of a Pauli mean of the target."""

_SAME_AXIS = 1e-6  # axes may come in single precision
_STARVED = 20  # times the variance that the median shots in every setting would leave
_PRECISE = 0.005  # a standard error that bounds with a setting left out will seldom beat
_VARIANCE_SHARE = 0.1  # of the error rate, for the bound on the variance
_NEARLY_FIXED = 0.01  # a fidelity counts as fixed if rounded angles leave no more of it open


@dataclass(frozen=True)
class Scores:
    """A score for each row of some counts. The other arrays have an entry for each setting."""

    counts: Counts
    of_rows: Real
    least: Real
    most: Real
    expected: Real
    """The mean score of the target itself."""
    two_valued: bool = True
    """Whether every possible outcome scores `least` or `most`."""

    @property
    def shots(self) -> Real:
        return np.bincount(self.counts.setting, self.counts.events).astype(float)

    @property
    def span(self) -> float:
        """The sum moves by this times δ, if each setting moves by δ in total variation."""
        return float(np.sum(self.most - self.least))

    @property
    def starved(self) -> bool:
        """Whether a setting has so few shots that bounds without it may say more."""
        squares = (self.most - self.least) ** 2 / 4
        variance, even = np.sum(squares / self.shots), squares.sum() / np.median(self.shots)
        return bool(variance > max(_STARVED * even, _PRECISE**2))

    def total(self, of_rows: Real) -> float:
        """The sum over the settings of the mean of these numbers."""
        return float(np.sum(of_rows * self.counts.events / self.shots[self.counts.setting]))

    def interval(self, tail: float, allowance: Allowance) -> Estimate:
        """Each end is wrong with chance `tail` at most. `allowance` holds for every setting."""
        value, least = self.total(self.of_rows), float(self.least.sum())
        low, high = self._by_counting(tail) or self._by_bernstein(value, tail)
        low, high = min(low, value) - ROUNDING, max(high, value) + ROUNDING
        rounding = np.bincount(self.counts.setting, self.counts.rounding) / self.shots
        moved = float(rounding @ (self.most - self.least)) / 2
        outer = low - moved, high + moved
        if allowance != Allowance():
            bottom, top = allowance.widen(*((end - least) / self.span for end in outer))
            outer = (
                min(outer[0], least + self.span * bottom),
                max(outer[1], least + self.span * top),
            )
        return Estimate(value, *outer, low, high)

    def _by_counting(self, tail: float) -> tuple[float, float] | None:
        """Where every shot that scores `least` costs about the same, count those shots.

        Unequal chances make that count less scattered than a binomial one (Hoeffding, Ann. Math.
        Statist. 27, 713 (1956)), so the Clopper-Pearson interval holds, except at a single event.
        """
        used = self.most - self.least > NEGLIGIBLE
        costs, trials = ((self.most - self.least) / self.shots)[used], int(self.shots[used].sum())
        if not self.two_valued or np.ptp(costs) * math.sqrt(trials) > costs.min():
            return None
        setting, middle = self.counts.setting, (self.least + self.most) / 2
        misses = int(self.counts.events[used[setting] & (self.of_rows < middle[setting])].sum())
        fewest, most = binomial_interval(misses, trials, 2 * tail)
        fewest = min(fewest, tail / trials) if misses == 1 else fewest
        most = max(most, 1 - tail / trials) if misses == trials - 1 else most
        best = float(self.most.sum())
        return best - float(costs.max() * trials * most), best - float(
            costs.min() * trials * fewest
        )

    def _by_bernstein(self, value: float, tail: float) -> tuple[float, float]:
        """Bernstein's inequality: a sum of terms within b of their means, and of variance V, strays
        by more than bL/3 + √((bL/3)² + 2VL) with chance exp(−L) at most.

        V is at most the mean of the squared distances from the target's own scores. Their sum has
        terms from 0 to b², so it falls short of V by more than b√(2VL) with chance exp(−L) at most.
        """
        setting, shots = self.counts.setting, self.shots
        b = float(np.max((self.most - self.least) / shots))
        seen = self.total((self.of_rows - self.expected[setting]) ** 2 / shots[setting])
        slack = b * b * -math.log(_VARIANCE_SHARE * tail) / 2
        variance = (math.sqrt(seen + slack) + math.sqrt(slack)) ** 2
        level = -math.log((1 - _VARIANCE_SHARE) * tail)
        reach = b * level / 3 + math.sqrt((b * level / 3) ** 2 + 2 * variance * level)
        return value - reach, value + reach


class Scoring(NamedTuple):
    """Scores whose sums are at most and at least the fidelity. Often they are the same."""

    lower: Scores
    upper: Scores
    fixed: bool = True

    def estimate(self, tail: float, allowance: Allowance | None = None) -> Estimate:
        below = self.lower.interval(tail, allowance or Allowance())
        above = below
        if self.upper is not self.lower:
            above = self.upper.interval(tail, allowance or Allowance())
        ends = below.low, above.high, below.statistical_low, above.statistical_high
        return within_range((Estimate if self.fixed else Bounded)(below.value, *ends))

    def p_value(self, tail: float, allowance: Allowance, limit: float) -> float:
        """Against a fidelity of at most `limit`. `tail` is the error rate of the verdict."""
        return p_value_of_bound(lambda t: limit - self.lower.interval(t, allowance).low, tail)


def within_range(e: Estimate) -> Estimate:
    """The estimate cut to [0, 1]. A value that has to move takes the far end along with it."""
    value = min(max(round(e.value, 13), 0.0), 1.0)
    down, up = min(0.0, value - e.value), max(0.0, value - e.value)
    low, inner_low = (max(0.0, min(end + down, value)) for end in (e.low, e.statistical_low))
    high, inner_high = (min(1.0, max(end + up, value)) for end in (e.high, e.statistical_high))
    return type(e)(value, low, high, inner_low, inner_high)


def by_pauli_strings(counts: Counts, ket: Matrix) -> Scoring | None:
    """F = 2⁻ⁿ Σ_P ⟨ψ|P|ψ⟩ Tr ρP, with each mean pooled over all the shots that measured P.

    None unless every axis is X, Y or Z, and every string that the target needs was measured.
    """
    axes, size = counts.axes, len(ket)
    too_large = len(axes) * size > MAX_FILLED or len(axes) * size**2 > MAX_PRODUCTS
    if too_large or np.any(axes.max(axis=-1) < 1 - NEGLIGIBLE):
        return None
    target = np.outer(ket, ket.conj())
    shots = np.bincount(counts.setting, counts.events)[:, None]
    seen = pauli_means(summed_operator(axes.round(), shots * np.eye(1, size)))
    means = pauli_means(target)
    if np.any((abs(means) > NEGLIGIBLE) & (seen < 0.5)):
        return None
    table = shots * diagonals(axes, from_pauli_means(means / np.maximum(seen, 1)))
    least, most = table.min(axis=1), table.max(axis=1)
    scores = Scores(
        counts,
        table[counts.setting, counts.bits @ (1 << np.arange(counts.num_qubits))],
        least,
        most,
        np.vecdot(table, diagonals(axes, target)),
        two_valued=bool(np.all(np.minimum(table.T - least, most - table.T) < ROUNDING)),
    )
    return Scoring(scores, scores)


def by_parities(counts: Counts, phase: float) -> Scoring | None:
    """For a GHZ state, F = (P + C)/2, from the population P of 0…0 and 1…1 and their coherence C.

    The parity with every axis at the angle φ in the XY plane joins each string of bits to its
    opposite, with the phase exp(−iφm) for m more zeros than ones. Weights on the parities that
    cancel every m but ±n give C: for the angles kπ/n they are (−1)^k/n (Gühne, Lu, Gao and Pan,
    Phys. Rev. A 76, 030305 (2007)). If up to r is left of any other m, C is known to ±r(1 − P).

    None unless Z was measured on all qubits, with parities that show C.
    """
    n, first = counts.num_qubits, counts.axes[:, 0]
    alike = np.all(abs(counts.axes - first[:, None]) < _SAME_AXIS, axis=(1, 2))
    along_z = alike & (np.hypot(first[:, 0], first[:, 1]) < _SAME_AXIS)
    in_plane = alike & (abs(first[:, 2]) < _SAME_AXIS)
    if not along_z.any() or not in_plane.any():
        return None
    shots = np.bincount(counts.setting, counts.events)
    angles = np.arctan2(first[in_plane, 1], first[in_plane, 0])
    phases = np.exp(-1j * np.outer(range(n, -1, -2), angles))
    wanted = np.exp(-1j * phase) * np.eye(1, len(phases))[0]
    for cancelled in (len(phases), 1):
        found = _least_noisy_weights(phases[:cancelled], wanted[:cancelled], shots[in_plane])
        left = abs(phases @ found - wanted)
        if left[:cancelled].max() < _NEARLY_FIXED:
            break
    else:
        return None
    weights, shares = np.zeros(len(shots)), along_z * shots / shots[along_z].sum()
    weights[in_plane] = found / 2
    ones = counts.bits.sum(axis=1, dtype=int)
    passed = np.where(along_z[counts.setting], ones % n == 0, ones % 2 == 0)
    ideal = np.ones(len(shots))  # the target's chance of passing
    ideal[in_plane] = (1 + np.cos(n * angles - phase)) / 2

    def scores(side: int) -> Scores:
        good = weights + shares * (1 + side * left[0]) / 2
        bad = -weights + shares * side * left[1:].max() / 2
        of_rows = np.where(passed, good[counts.setting], bad[counts.setting])
        ends = np.minimum(good, bad), np.maximum(good, bad)
        return Scores(counts, of_rows, *ends, bad + ideal * (good - bad))

    return Scoring(scores(-1), scores(1), fixed=bool(left.max() < _NEARLY_FIXED))


def _least_noisy_weights(phases: Matrix, wanted: Matrix, shots: Real) -> Real:
    """The real w that fit phases·w = wanted with the least Σ w²/shots."""
    system = np.vstack([phases.real, phases.imag]) * np.sqrt(shots)
    scaled = np.linalg.lstsq(system, np.concatenate([wanted.real, wanted.imag]), rcond=1e-4)[0]
    return np.asarray(scaled * np.sqrt(shots))
