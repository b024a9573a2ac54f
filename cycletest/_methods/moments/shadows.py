"""Unbiased moments of a subsystem from counts of single copies, with their standard errors.

A shot with the bits b along the axes u gives the classical shadow ⊗ (1 + 3(−1)^b u·σ)/2 (Huang,
Kueng and Preskill, arXiv:2002.08953). Call ρ_s the mean shadow of setting s. Over random settings,
or over all the Pauli settings, its mean is ρ. Products of shadows from different shots then have
the means Tr ρ^k, and the mean over all such products is a U-statistic (Elben and others,
arXiv:2007.06305). Transposing a qubit changes the sign of σ_y in its shadow.

The shadows of one setting are diagonal in one basis, so each is kept as its 2ⁿ eigenvalues.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from cycletest._counts.data import Counts, Real
from cycletest._methods.moments.local_bases import diagonals, on_each_qubit, summed_operator
from cycletest._states.state import Matrix
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Estimate

SHADOW = np.array([[2.0, -1.0], [-1.0, 2.0]])
"""For one qubit, from the frequencies of the outcomes to the eigenvalues of the mean shadow."""

MAX_MATRIX_QUBITS = 10
MAX_PRODUCTS = 10**10
"""Settings times 4ⁿ, where shadows of different settings are multiplied: some ten seconds."""

_BLOCK = 2**18  # outcomes that are worked on at once, which bounds the memory
_MANY_SHOTS = 8  # from about so many a setting, its own pairs of shots give the better purity
_CHOSEN = 4.0  # standard errors; a mean that is skewed to the right seldom lies so far above
# The next three were tuned on the coverage for product, GHZ and mixed states of 1 to 10 qubits.
_PRIOR_SHOTS = 3.0  # spread over a setting's outcomes, so that none has a variance of zero
_UNSEEN = 1.5  # scales the room that is left for rare settings that were not drawn
_SKEW = 1.3  # scales the room that is left for a skewed error


@dataclass(frozen=True)
class Statistic:
    """An estimate with its error to first order. Those from the same shots can be subtracted."""

    value: float
    influence: Real
    """Independent parts of the error, whose squares add up to the variance."""
    sensitivity: float
    """The value moves by this times δ, if each setting's chances move by δ in total variation."""
    least_deviation: float = 0.0
    """Of the errors of second order, which remain where those of first order vanish."""

    def minus(self, other: Statistic, slope: float = 1.0) -> Statistic:
        return Statistic(
            self.value - slope * other.value,
            self.influence - slope * other.influence,
            self.sensitivity + slope * other.sensitivity,
            math.hypot(self.least_deviation, slope * other.least_deviation),
        )

    @property
    def deviation(self) -> float:
        return max(float(np.linalg.norm(self.influence)), self.least_deviation, 1e-13)


class Shadows(ABC):
    """The settings of one subsystem. Its qubits are numbered from 0."""

    degrees_of_freedom: float
    """Of Student's distribution, by which a value over its standard error is judged."""

    def __init__(self, counts: Counts) -> None:
        self.counts, self.qubits, self.settings = counts, counts.num_qubits, counts.num_settings
        self.shots = np.bincount(counts.setting, counts.events).astype(float)
        self.rounding = float(np.max(np.bincount(counts.setting, counts.rounding) / self.shots)) / 2
        """How far rounded input can have moved the frequencies of a setting, in total variation."""

    @abstractmethod
    def purity(self, qubits: Sequence[int]) -> Statistic:
        """Tr ρ_S², for the part S of these qubits."""

    @abstractmethod
    def moments(self, transposed: Sequence[int]) -> tuple[Statistic, Statistic]:
        """p2 and p3, with these qubits transposed. Their errors largely cancel in a criterion."""

    @property
    def has_matrix(self) -> bool:
        """Whether the shadows can be added up in one matrix, as third moments need."""
        return self.qubits <= MAX_MATRIX_QUBITS and self.settings * 4**self.qubits <= MAX_PRODUCTS

    def interval(self, found: Statistic, tail: float) -> Estimate:
        """Student's interval, with each end wrong with a chance of about `tail`."""
        noise = float(-special.stdtrit(self.degrees_of_freedom, tail)) * found.deviation
        whole, value = noise + self.rounding * found.sensitivity, found.value
        return Estimate(value, value - whole, value + whole, value - noise, value + noise)

    def moment_interval(self, found: Statistic, order: int, tail: float) -> Estimate:
        return self.interval(found, tail)

    def _check_matrix(self) -> None:
        if not self.has_matrix:
            raise InputError(
                f"This needs a matrix of {self.qubits} qubits from {self.settings:,} settings. The "
                f"limits are {MAX_MATRIX_QUBITS} qubits, and {MAX_PRODUCTS:.0e} for the settings "
                "times 4ⁿ. Ask about fewer qubits."
            )

    def _blocks(self, transposed: Sequence[int] = ()) -> Iterator[tuple[Real, Real, Real]]:
        """The axes, the shots and the frequencies of some settings at a time."""
        counts, size = self.counts, 2**self.qubits
        signs = np.ones((self.qubits, 3))
        signs[list(transposed), 1] = -1
        step = max(1, _BLOCK // size)
        for start in range(0, self.settings, step):
            rows = slice(*np.searchsorted(counts.setting, [start, start + step]))
            shots = self.shots[start : start + step, None]
            events = np.zeros((len(shots), size))
            outcomes = counts.bits[rows] @ (1 << np.arange(self.qubits))
            events[counts.setting[rows] - start, outcomes] = counts.events[rows]
            yield counts.axes[start : start + step] * signs, shots, events / shots


class RandomSettings(Shadows):
    """Settings that were drawn independently. Errors come from their scatter, by the jackknife."""

    def __init__(self, counts: Counts, spreads: Real) -> None:
        """`spreads` is each qubit's mean of ((1 + 3u_z²)/2)²: 1.5 for Pauli axes, 1.2 for any."""
        super().__init__(counts)
        self._spreads, self.degrees_of_freedom = spreads, self.settings - 1

    def purity(self, qubits: Sequence[int]) -> Statistic:
        """Where a setting has many shots, from its own pairs of them: 2ⁿ times the mean of
        (−2)^−D, for D bits that differ (Brydges and others, Science 364, 260)."""
        if len(qubits) < self.qubits:
            part = RandomSettings(self.counts.marginal(qubits), self._spreads[list(qubits)])
            return part.purity(range(part.qubits))
        if self.shots.min() < 2 or (np.median(self.shots) < _MANY_SHOTS and self.has_matrix):
            return self._across_settings((), highest=2)[0]
        parts = []
        for _, shots, frequencies in self._blocks():
            shadows, n = on_each_qubit(SHADOW, frequencies), shots[:, 0]
            means = (n * np.vecdot(frequencies, shadows) - 2**self.qubits) / (n - 1)
            parts.append([means, 2 * np.ptp(shadows, axis=1)])
        means, ranges = np.hstack(parts)
        return self._jackknife(means, ranges, 1)

    def moments(self, transposed: Sequence[int]) -> tuple[Statistic, Statistic]:
        second, third = self._across_settings(transposed, highest=3)
        return second, third

    def overlap(self, matrix: Matrix) -> Statistic:
        """Tr(ρ · matrix)."""
        self._check_matrix()
        parts = []
        for axes, _, frequencies in self._blocks():
            scores = on_each_qubit(SHADOW, diagonals(axes, matrix))
            parts.append([np.vecdot(scores, frequencies), np.ptp(scores, axis=1)])
        means, ranges = np.hstack(parts)
        return self._jackknife(means, ranges, 1)

    def favours(self, projector: Matrix) -> bool:
        """Whether the settings were chosen to suit this pure state, as its stabilisers are.

        The state's own chances must give it an `overlap` of 1, within the scatter of the settings.
        """
        self._check_matrix()
        chances = (diagonals(axes, projector) for axes, _, _ in self._blocks())
        means = np.concatenate([np.vecdot(on_each_qubit(SHADOW, own), own) for own in chances])
        return bool(means.mean() - 1 > _CHOSEN * means.std() / math.sqrt(self.settings))

    def moment_interval(self, found: Statistic, order: int, tail: float) -> Estimate:
        """Much of a moment comes from rare settings. A sample that lacks them has both a low mean
        and a low scatter, so the upper end is raised by the share that could have been missed.

        The relative variance v of a pure product state sets that share: it is that of one setting
        in v, and so about z²·v/M of the moment can go unseen in M settings. Any skew
        also moves the end by a multiple of z²/√M standard errors, as Cornish and Fisher showed.
        """
        plain, flat = self.interval(found, tail), 2.0 ** (self.qubits * (1 - order))
        scale = float((order - 1) * special.ndtri(tail) ** 2)
        unseen = _UNSEEN * scale * float(self._spreads.prod() - 1) / self.settings
        room = _SKEW * scale * found.deviation / math.sqrt(self.settings)
        room += max(0.0, plain.statistical_high - flat) * unseen / (1 - unseen) if unseen < 1 else 2
        return replace(
            plain, high=plain.high + room, statistical_high=plain.statistical_high + room
        )

    def _across_settings(self, transposed: Sequence[int], highest: int) -> list[Statistic]:
        """With S = Σ ρ_s and Q = Σ ρ_s², the products that start with setting s add up to
        Tr ρ_s(S − ρ_s) for two factors, and to Tr ρ_s((S − ρ_s)² − (Q − ρ_s²)) for three."""
        self._check_matrix()
        sums = np.zeros((highest - 1, 2**self.qubits, 2**self.qubits), complex)
        for axes, _, frequencies in self._blocks(transposed):
            shadows = on_each_qubit(SHADOW, frequencies)
            sums += [summed_operator(axes, shadows**power) for power in range(1, highest)]
        products = sums[0] @ sums[0] - sums[1] if highest == 3 else None
        parts = []
        for axes, _, frequencies in self._blocks(transposed):
            shadows = on_each_qubit(SHADOW, frequencies)
            others = diagonals(axes, sums[0]) - shadows
            partners = [others / (self.settings - 1)]
            if products is not None:
                pairs = diagonals(axes, products) - 2 * shadows * others
                partners.append(pairs / (self.settings - 1) / (self.settings - 2))
            scores = on_each_qubit(SHADOW, np.array(partners))
            parts.append([np.vecdot(scores, frequencies), np.ptp(scores, axis=-1)])
        means, ranges = np.concatenate(parts, axis=-1)
        orders = range(2, highest + 1)
        return [self._jackknife(means[k - 2], k * ranges[k - 2], k) for k in orders]

    def _jackknife(self, means: Real, ranges: Real, order: int) -> Statistic:
        """`means` is for each setting the mean of the products of `order` settings that hold it."""
        m, value = self.settings, float(means.mean())
        influence = order * (means - value) / (m - order) * math.sqrt((m - 1) / m)
        return Statistic(value, influence, float(ranges.mean()))


class PauliSettings(Shadows):
    """All the Pauli settings. They are fixed, so errors come from the shots, by the delta method.

    ρ is estimated by the mean of the M shadows ρ_s. Its powers are biased by the products of a
    shot with itself, which are taken out.
    """

    degrees_of_freedom = math.inf

    def purity(self, qubits: Sequence[int]) -> Statistic:
        part = self if len(qubits) == self.qubits else PauliSettings(self.counts.marginal(qubits))
        axes, shots, frequencies = part._table(())
        shadows = on_each_qubit(SHADOW, frequencies)
        along = diagonals(axes, summed_operator(axes, shadows))
        excess = (5**part.qubits - np.vecdot(shadows, shadows)) / (shots[:, 0] - 1)
        value = (np.vdot(shadows, along) - excess.sum()) / self.settings**2
        outcomes = np.arange(2**self.qubits)[:, None] >> np.array(qubits) & 1
        scores = on_each_qubit(SHADOW, along)[:, outcomes @ (1 << np.arange(part.qubits))]
        return self._delta(value, 2 * scores / self.settings**2, part._second_order)

    def moments(self, transposed: Sequence[int]) -> tuple[Statistic, Statistic]:
        axes, n, frequencies = self._table(transposed)
        shadows, squares = (on_each_qubit(SHADOW**power, frequencies) for power in (1, 2))
        total = summed_operator(axes, shadows)
        along, squared = diagonals(axes, total), diagonals(axes, total @ total)
        # Unbiased for ρ_s² and for Tr ρ_s³. A single shadow has Tr ρ³ = 7ⁿ.
        pairs = (n * shadows**2 - squares) / (n - 1)
        triples = (n * n * shadows**3 - 3 * n * shadows * squares + 2 * 3.5**self.qubits) / (
            (n - 1) * (n - 2)
        )
        excess = 3 * (shadows**2 - pairs) * (along - shadows) + shadows**3 - triples
        value = (np.vdot(shadows, squared) - excess.sum()) / self.settings**3
        second = self.purity(range(self.qubits))
        # The error of second order is 3·Tr ρΔ², and ρ has the eigenvalue p2 on average.
        curvature = 3 * max(second.value, 2.0**-self.qubits) * self._second_order
        scores = 3 * on_each_qubit(SHADOW, squared) / self.settings**3
        return second, self._delta(value, scores, curvature)

    def _table(self, transposed: Sequence[int]) -> tuple[Real, Real, Real]:
        self._check_matrix()
        axes, shots, frequencies = map(np.concatenate, zip(*self._blocks(transposed), strict=True))
        return axes, shots, frequencies

    @cached_property
    def _second_order(self) -> float:
        """The deviation of Tr Δ² for the error Δ of ρ, with room for its skew.

        A string of w Pauli matrices is seen in a share 3^−w of the settings, and there are 3^w
        strings on the same qubits. Each mean has a variance of 3^w·Σ(1/N_s)/M² at most.
        """
        variance = np.sum(1 / (self.shots - 1)) / self.settings**2
        return float(_SKEW * variance * math.sqrt(2 * (28**self.qubits - 1)) / 2**self.qubits)

    def _delta(self, value: float, scores: Real, least_deviation: float) -> Statistic:
        """`scores` is the slope of the value in each frequency."""
        _, shots, frequencies = self._table(())
        chances = (shots * frequencies + _PRIOR_SHOTS / 2**self.qubits) / (shots + _PRIOR_SHOTS)
        centred = scores - np.vecdot(chances, scores)[:, None]
        influence = np.sqrt(chances / shots) * centred
        ranges = float(np.ptp(scores, axis=1).sum())
        return Statistic(float(value), influence.ravel(), ranges, least_deviation)
