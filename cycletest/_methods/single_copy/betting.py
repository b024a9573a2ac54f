"""Tests that learn what to look for from earlier shots, and bet on it with later ones.

The shots are dealt at random into folds. Each fold gets a score y for every outcome, chosen from
the folds before it, such that the scores' sum has a mean of at most m if the hypothesis is true.
For any stake λ and centre c with 1 + λ(y − c) > 0, the factor (1 + λ(y − c))·exp(λc − λm) has a
mean of at most 1. So has the product over all shots, the wealth, and by Markov's inequality it
reaches 1/α with chance at most α. So does its average over several deals and stakes. A poor choice
of scores or stakes costs power, and never validity. See Waudby-Smith and Ramdas, "Estimating means
of bounded random variables by betting", J. R. Stat. Soc. B 86, 1 (2024).
"""

from __future__ import annotations

import math
import sys
from functools import cached_property

import numpy as np

from cycletest._counts.paulis import (
    Real,
    best_witness,
    lowest,
    nearest_state,
    spectrum,
    transposition,
)
from cycletest._methods.single_copy import witness
from cycletest._methods.single_copy.table import Events, Table, weigh
from cycletest_estimators.statistics.binomial import ROUNDING
from cycletest_estimators.statistics.roots import sign_change

_PARTS = 16  # of the shots; the first fold only teaches, and takes one part or more
_DEALS = 8  # averaging over more gains little
_PROGRAMS = {1: 16, 2: 16, 3: 12, 4: 6, 5: 3, 6: 2}  # by qubits, to solve in about a second at most
_CELLS = 50_000, 1_200_000  # outcomes times folds: past these, fewer deals and then fewer folds
_SPARE = 5  # a part of scattered settings holds this many times the fewest shots that fix a state
_MOST_LOSS = 0.75  # the part of the wealth that one shot may lose
_KELLY_SHARE = 0.01  # of the wealth is staked for growth, and so gives clear cases a small p-value
_HYPERGEOMETRIC_LIMIT = 10**9  # NumPy's


class Folds:
    """A table's shots, dealt into folds several times. Arrays start with (deals, folds − 1)."""

    def __init__(self, table: Table) -> None:
        edges, deals = _edges(table)
        dealt, design = _deal(table, edges, deals), table.design
        self.table, self.events = table, dealt[:, 1:]
        self._own = design.least_squares(weigh(self.events)[0])
        shots, self._frequencies = weigh(dealt.cumsum(axis=1)[:, :-1])
        earlier = design.least_squares(shots)
        self._tau = earlier.invert(self._frequencies)
        if table.balanced:
            self._means = self._tau / np.maximum(self._tau[..., :1], 1e-3)
            self._state = nearest_state(self._means)
        else:
            stake = shots.sum(axis=-1, keepdims=True) / 3**design.qubits
            self._positivity = witness.minimise(self._tau, earlier, stake, 0 * design.mixed)
            state = self._positivity.state + ROUNDING * design.mixed
            self._state = state / state[..., :1]
        # One more event, spread over the outcomes, keeps every chance away from zero.
        seen = np.maximum(shots.sum(axis=-1) / min(shots.shape[-1], 3**design.qubits), 1)
        chances = design.chances(self._state).clip(0) + design.uniform / seen[..., None, None]
        self.chances: Real = chances / chances.sum(axis=-1, keepdims=True)
        """What the earlier folds predict."""
        # Later folds know more, and get a larger share of the stakes.
        shares = np.diff(edges[1:]) * np.sqrt(edges[1:-1])
        self.shares: Real = shares / shares.sum()

    def on_entanglement(self, transposed: int, tail: float) -> Bets:
        """On at most the negativity, between the lowest `transposed` qubits and the others."""
        qubits = self.table.design.qubits
        if self.table.balanced:
            best = best_witness(self._state)
            return self._on(best, best, tail, most=0.5)
        signs = transposition(qubits, transposed)
        found = witness.minimise(
            self._state, self._own, self._stake, lambda x: witness.between(x * signs, 1) * signs
        )
        # The price of the variance can shrink Q. At full size it shows most.
        size = np.maximum(spectrum(found.bounded * signs)[..., -1:] * 2**qubits, 1e-6)
        most = (2 ** min(transposed, qubits - transposed) - 1) / 2
        return self._on(found.witness / size, found.bounded / size, tail, most)

    def on_observable(self, weights: Real, tail: float) -> Bets:
        """On at most the mean of an observable between 0 and 1."""
        found = witness.minimise(self._state, self._own, self._stake, -weights)
        return self._on(found.witness, found.bounded, tail, most=1.0)

    def on_length(self, kept: Real, tail: float) -> Bets:
        """On at most the length of the Pauli means kept, for counts that fix two qubits."""
        means = self._state * kept
        weights = -means / np.maximum(np.linalg.norm(means, axis=-1, keepdims=True), 1e-6)
        return self._on(weights, weights, tail, most=math.sqrt(3))

    def on_negative_eigenvalue(self, tail: float) -> Bets:
        """On −Tr(τ P), for a P ≥ 0 of trace 1. No state makes that positive."""
        size = 2**self.table.design.qubits
        if self.table.balanced:
            weights = lowest(self._means) / size
            return self._on(weights, weights, tail, most=0.5)
        weights = self._positivity.witness
        weights = weights / np.maximum(size * weights[..., :1], 1e-6)
        return self._on(weights, 0 * weights, tail, most=0.5, state=self._tau)

    def on_disagreement(self, tail: float) -> Bets:
        """On the residuals of the earlier folds, whose mean is zero for every matrix."""
        design = self.table.design
        residuals = (self._frequencies - design.chances(self._tau)) / self.chances
        scores = self._own.shots[..., None] * residuals
        scores /= 1 + abs(scores).max(axis=(-2, -1), keepdims=True)
        scores -= self._own.scores(design.observable(scores))
        return Bets(self, self._at_most(scores, 0 * design.mixed), tail, most=0.0)

    @cached_property
    def unit(self) -> Real | None:
        """For projections: scores, none negative, whose observable is the identity or more."""
        design = self.table.design
        for scores in (self.table.inversion.scores(design.mixed).clip(0), 1 + 0 * design.uniform):
            least = spectrum(design.observable(scores))[0] * 2**design.qubits
            if least > 1e-3:
                return np.asarray(scores / least)
        return None  # a state could escape every projection

    @property
    def _stake(self) -> Real:
        """About what a fold will stake: its share of twice the root of all the shots."""
        total = max(self.table.shots.sum(), 1)
        return np.asarray(2 * self._own.shots.sum(axis=-1, keepdims=True) / math.sqrt(total))

    def _on(
        self, weights: Real, bounded: Real, tail: float, most: float, state: Real | None = None
    ) -> Bets:
        """Bets on −W, which is first checked to be at most −X, and lowered until it is."""
        scores = self._at_most(self._own.scores(-weights), -bounded)
        if self.table.balanced:
            return Bets(self, scores, tail, most, self._own.complete)
        chances = self.table.design.chances(self._state if state is None else state)
        return Bets(self, scores, tail, most, (scores * chances).sum(axis=(-2, -1)) > 1e-9)

    def _at_most(self, scores: Real, ceiling: Real) -> Real:
        """The scores, less as much of the identity as keeps their observable below the ceiling."""
        design = self.table.design
        excess = spectrum(design.observable(scores) - ceiling)[..., -1:, None] * 2**design.qubits
        if not design.one_at_a_time:
            shots = self._own.shots[..., None]
            return np.asarray(scores - excess * shots / shots.sum(axis=-2, keepdims=True).clip(1))
        return 0 * scores if self.unit is None else scores - excess.clip(0) * self.unit


class Bets:
    """Bets that the scores' mean sum is large. They can show it to be up to `most`.

    Projections have no known trace, so there the factor is 1 + λ(y − m·u), with u = `Folds.unit`.
    """

    def __init__(
        self, folds: Folds, scores: Real, tail: float, most: float, placed: np.ndarray | bool = True
    ) -> None:
        self.tail, self._most, self._events = tail, most, folds.events
        one_at_a_time, chances = folds.table.design.one_at_a_time, folds.chances
        self._unit = folds.unit if one_at_a_time else None
        # A setting's score is shared equally among its variants, and a variant's among its shots.
        shots = folds.events.sum(axis=-1, keepdims=True)
        self._per_shot = 1 / (np.maximum(shots, 1) * shots.shape[-2])
        centres = (chances * scores).sum(axis=-1, keepdims=True)
        predicted, centred = centres.sum(axis=(-2, -1)), scores - centres
        squares = (chances * centred**2).sum(axis=-1)
        variance = (squares * self._per_shot.mean(axis=(-2, -1))).sum(axis=-1) + ROUNDING**2
        self._scores: Real = scores if one_at_a_time else centred
        self._centre: Real | float = 0.0 if one_at_a_time else predicted
        losses = (most * self._unit if self._unit is not None else 0.0) - self._scores
        worst = (losses.max(axis=-1) * self._per_shot.max(axis=(-2, -1))).max(axis=-1).clip(0)
        # The first stakes lose log(1/α) to the variance, and so need the least mean to reach 1/α.
        # The second are three quarters of Kelly's, as a prediction flatters what it has chosen.
        stakes = [
            np.sqrt(-2 * math.log(tail) * folds.shares / variance),
            0.75 * predicted.clip(0) / variance,
        ]
        self._stakes = np.minimum(stakes, _MOST_LOSS / (worst + ROUNDING)) * placed
        self._staked = self._stakes.sum(axis=-1)
        self._fixed = None if self._unit is not None else self._gains(self._scores)
        weights = self._stakes[0] / max(self._staked[0].sum(), ROUNDING)
        frequencies = (self._events * self._per_shot).sum(axis=-2)
        trace = 1.0 if self._unit is None else float((folds.table.frequencies * self._unit).sum())
        means = (frequencies * self._scores).sum(axis=(-2, -1)) + self._centre
        self.estimate = float((weights * means).sum()) / max(trace, ROUNDING)
        """The scores' mean, on shots that had no part in choosing them."""
        self.error = math.sqrt(len(weights) * (weights**2 * variance).sum()) / max(trace, ROUNDING)
        """Its standard error."""

    def _gains(self, scores: Real) -> Real:
        bets = self._stakes[..., None, None, None] * (self._per_shot * scores[..., None, :])
        gains = (self._events * np.log1p(bets)).sum(axis=(-3, -2, -1))
        return np.asarray((gains + self._stakes * self._centre).sum(axis=-1))

    def sensitivity(self, per_outcome: Real | float = 0.0, per_setting: float = 0.0) -> Real:
        """The most that systematic errors add to each fold's mean score.

        Each outcome's chance may be off by `per_outcome`, and each setting's chances besides by
        `per_setting` in total variation.
        """
        added = np.zeros(self._scores.shape[:2])
        if np.any(per_outcome):
            added += (abs(self._scores) * per_outcome).sum(axis=(-2, -1))
            if self._unit is not None:  # an error in the trace counts too, once m is not zero
                added += max(self.estimate, 0) * (self._unit * per_outcome).sum()
        if per_setting:
            added += per_setting * np.ptp(self._scores, axis=-1).sum(axis=-1)
        return added

    def average(self, by_fold: Real) -> float:
        """With the weights that `estimate` gives to the folds."""
        return float((self._stakes[0] * by_fold).sum() / max(self._staked[0].sum(), ROUNDING))

    def log_wealth(self, mean: float, systematic: Real | float = 0.0) -> float:
        """Against a mean sum of at most `mean`, with an error as from `sensitivity`."""
        if self._fixed is not None:
            logs = self._fixed - (mean + ROUNDING) * self._staked
        else:
            assert self._unit is not None
            logs = self._gains(self._scores - (min(mean, self._most) + ROUNDING) * self._unit)
        logs = logs - (self._stakes * systematic).sum(axis=-1)
        shares = np.log([[1 - _KELLY_SHARE], [_KELLY_SHARE]]) - math.log(logs.shape[-1])
        return float(np.logaddexp.reduce((logs + shares).ravel()))

    def p_value(self, mean: float, systematic: Real | float) -> float:
        """One over the wealth, which by Markov's inequality is a p-value."""
        return max(math.exp(min(0.0, -self.log_wealth(mean, systematic))), sys.float_info.min)

    def shows(self, mean: float = 0.0, systematic: Real | float = 0.0) -> bool:
        """Whether the mean sum is shown to be larger."""
        return self.log_wealth(mean, systematic) > -math.log(self.tail)

    def lower_bound(self, systematic: Real | float = 0.0) -> float:
        """On the mean sum; zero if none is positive. It fails with chance at most `tail`."""
        if not self.shows(0.0, systematic):
            return 0.0
        if self.shows(self._most, systematic):
            return self._most
        threshold = -math.log(self.tail)
        return sign_change(
            lambda m: threshold - self.log_wealth(m, systematic), 0.0, self._most, 1e-12
        )


def _deal(table: Table, edges: Events, deals: int) -> Events:
    """The events by deal and fold. A fold's size depends on no outcome."""
    events, rng = table.in_order(table.events), table.generator()
    shots = events.sum(axis=-1)
    if table.design.one_at_a_time or shots.max() >= _HYPERGEOMETRIC_LIMIT:
        drawn = rng.multinomial(events, np.diff(edges) / edges[-1], (deals, *events.shape))
        return table.as_listed(np.ascontiguousarray(np.moveaxis(drawn, -1, 1)))
    # Each setting is shared out evenly, so that every fold has it as soon as it has shots enough.
    offsets = rng.integers(edges[-1], size=(deals, len(events), 1))
    sizes = np.diff((shots * edges[:, None, None, None] + offsets) // edges[-1], axis=0)
    left, folds = np.repeat(events[None], deals, axis=0), []
    for size in sizes[:-1]:
        folds.append(_without_replacement(left, size, rng))
        left = left - folds[-1]
    return table.as_listed(np.stack([*folds, left], axis=1))


def _edges(table: Table) -> tuple[Events, int]:
    """Where the folds end, in equal parts of the shots, and the number of deals."""
    qubits, total = table.design.qubits, max(table.shots.sum(), 1.0)
    shots = table.events.sum(axis=-1).astype(float)
    each = shots.min() if table.balanced else (shots**2).sum() / max(shots.sum(), 1)
    scattered = total / (_SPARE * 3**qubits * shots.shape[-1])
    parts = int(np.clip(max(each, scattered), 2, _PARTS))
    # Linear inversion errs by √(5ⁿ / shots) in norm, and a noisier fit needs longer to learn.
    teaching = 0.0 if table.balanced else 2 * math.sqrt(5**qubits / total)
    first = int(np.clip(round(teaching * parts), 1, parts // 2))
    most = table.folds * _DEALS if table.balanced else _PROGRAMS[qubits]
    folds = int(np.clip(_CELLS[1] // table.events.size, 1, min(most, table.folds)))
    ends = np.arange(first, parts + 1)
    if (
        len(ends) > folds + 1
    ):  # late folds are joined, since a little more learning gains less there
        ends = np.unique(np.geomspace(first, parts, folds + 1).round().astype(np.int64))
    deals = min(_CELLS[0] // table.events.size, most) // (len(ends) - 1)
    return np.append(0, ends), int(np.clip(deals, 1, _DEALS))


def _without_replacement(events: Events, wanted: Events, rng: np.random.Generator) -> Events:
    """A multivariate hypergeometric draw along the last axis, one outcome at a time."""
    drawn, others = np.empty_like(events), events.sum(axis=-1)
    for k in range(events.shape[-1] - 1):
        others = others - events[..., k]
        drawn[..., k] = rng.hypergeometric(events[..., k], others, wanted)
        wanted = wanted - drawn[..., k]
    drawn[..., -1] = wanted
    return drawn
