"""Linear inversion, and proved bounds on how far it lies from the truth."""

from __future__ import annotations

import math
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from cycletest._counts.paulis import MIXED, TRANSPOSE, Real, from_spectrum, matrices
from cycletest._methods.single_copy.shot_noise import VARIANCE_SHARE, ShotNoise, Spread
from cycletest._methods.single_copy.table import Table
from cycletest_estimators.statistics.binomial import ROUNDING

_LEAST_TRACE = 1e-6  # of τ, which is 1 for the maximally mixed state
_SHRINKINGS = 6  # of the ball around a fit to projections; further ones gain under a percent
_UNSEEN = 3.0  # events that may hide behind a count of zero, at 95% confidence
# Between two of these steps from 0 to 1, a gain is taken at its least and an error at its most.
_STEPS = np.append(0.0, np.geomspace(1e-10, 1, 800))
_PAIRS = 96  # of points around the fit


def fit(table: Table, observables: Real) -> Fit | None:
    """Of the observables in these rows, the identity first. None if the counts fix no trace."""
    unseen = abs(table.inversion.open_part(table.design.mixed)).max() > _LEAST_TRACE
    return None if unseen or table.tau[0] < _LEAST_TRACE else Fit(table, observables)


class Fit:
    """The means t̂ = τ̂/τ̂₀ of some observables, as a rule of the 16 Pauli products of two qubits.

    They need not be those of a state, and what the settings leave open is taken as zero.
    """

    def __init__(self, table: Table, observables: Real) -> None:
        self._table, self.means = table, observables @ table.tau / table.tau[0]
        # To first order, the means and the logarithm of the trace are Σ frequency · scores.
        self._scores = table.inversion.scores(observables / table.tau[0])
        self._trace = self._scores[:1] * table.design.one_at_a_time
        if table.design.one_at_a_time:
            self._scores -= self.means[:, None, None] * self._trace
        else:
            self._scores -= self._scores.mean(axis=-1, keepdims=True)
        self._scores[0] = 0

    @cached_property
    def _noise(self) -> ShotNoise:
        return ShotNoise(self._scores, self._table.events)

    @cached_property
    def _trace_noise(self) -> ShotNoise:
        return ShotNoise(self._trace, self._table.events)

    def standard_error(self, weights: Real) -> float:
        return float(np.linalg.norm(weights @ self.scatter))

    def reach(
        self, weights: Real, tail: float, turned: ArrayLike = 0.0, gain: Real | None = None
    ) -> Real:
        """As in `ShotNoise`, for the error of the means."""
        reach = self._noise.reach(weights, tail, turned, gain)
        if not self._table.design.one_at_a_time:
            return reach
        # The scores hold t̂ where the bound needs t, and this factor makes up for it.
        return reach / max(1 - float(self._trace_noise.reach(np.ones(1), tail)), ROUNDING)

    def most_length(self, kept: Real, tail: float) -> float:
        """An upper bound on |t|, over the means kept.

        The direction u of t is fixed, so |t| ≤ u · t̂ + reach(u). If u lies at the distance c from
        the direction of t̂, then u · t̂ = |t̂|·(1 − c²/2), and the worst c is taken.
        """
        length = float(np.linalg.norm(self.means * kept))
        direction = self.means * kept / length if length > ROUNDING else kept / kept.sum() ** 0.5
        reach = self.reach(direction, tail, 2 * _STEPS[1:], kept)
        return length + float(np.max(reach - 2 * length * _STEPS[:-1] ** 2))

    def radius(self, tail: float) -> float:
        """What the Frobenius distance to the truth exceeds with chance at most `tail`."""
        rare = VARIANCE_SHARE * tail / 2
        own, of_trace = self._noise.spread(rare), self._trace_noise.spread(rare)
        # With t in place of t̂ the scores grow by |t − t̂| times the trace's. Each ball that holds
        # the truth therefore gives a smaller one.
        distance = float(np.linalg.norm(self.means)) + 2
        for _ in range(_SHRINKINGS):
            spread = Spread(*(a + distance * b for a, b in zip(own, of_trace, strict=True)))
            distance = min(distance, spread.radius(tail * (1 - VARIANCE_SHARE)))
        return distance / 2 + ROUNDING

    def least_transposed(self, tail: float, gain: Real, bias: Real) -> float:
        """A lower bound on the least eigenvalue λ of ρ^Γ, for the ρ with the means gain · t.

        Its eigenvector ψ is fixed, so one bound R(ψ) on the error of ⟨ψ|ρ̂^Γ|ψ⟩ is enough, with
        nothing paid for a search. If ψ lies at the angle θ to the fit's own eigenvector ψ̂, then

            λ ≥ λ̂ + gap · sin²θ − R(ψ),

        and the worst θ is taken. `bias` bounds the systematic error of each mean.
        """
        values, vectors = np.linalg.eigh(matrices(self.means * gain * TRANSPOSE))
        weights = from_spectrum(np.eye(4)[0], vectors) * TRANSPOSE / 4 * (1 - MIXED)
        # The weights of a pure state have length √3/4, and turning it moves them by sin θ / √2.
        turned, bias = _STEPS[1:] / math.sqrt(2), abs(gain) * bias
        steepest = np.linalg.norm(bias)
        systematic = np.minimum(abs(weights) @ bias + steepest * turned, steepest * 3**0.5 / 4)
        error = self.reach(weights, tail, turned, gain) + systematic
        return float(values[0] + np.min((values[1] - values[0]) * _STEPS[:-1] ** 2 - error))

    def bias(self, per_outcome: Real | float) -> Real:
        """The most that each mean moves, if each outcome's chance is off by this much."""
        if not np.any(per_outcome):
            return np.zeros_like(self.means)
        of_trace = float((abs(self._trace) * per_outcome).sum())
        moved = (abs(self._scores) * per_outcome).sum(axis=(1, 2))
        return np.asarray(moved / max(1 - of_trace, ROUNDING))

    @cached_property
    def scatter(self) -> Real:
        """A square root of the covariance that the fit predicts for itself. No proof uses it."""
        table = self._table
        likely = table.design.chances(table.tau).clip(0) + _UNSEEN / self._informing()[:, None]
        likely /= likely.sum(axis=-1, keepdims=True)
        centred = self._scores - np.einsum("msk,sk->ms", self._scores, likely)[..., None]
        centred *= np.sqrt(likely / np.maximum(table.shots, 1)[:, None])
        values, vectors = np.linalg.eigh(centred.reshape(16, -1) @ centred.reshape(16, -1).T)
        values[values < 1e-14 * values[-1]] = 0
        return np.asarray((vectors * np.sqrt(values)) @ vectors.T * (1 - MIXED))

    def _informing(self) -> Real:
        """About how many shots stand behind each setting's fitted chances.

        Scattered settings inform one another, but a Pauli setting has only its own shots. One
        shot's leverage on the fit tells which, and is 16/9n for nine settings of n.
        """
        table = self._table
        if table.design.one_at_a_time:
            return table.shots
        leverage = np.einsum("msk,msk->s", self._scores, table.design.chances(np.eye(16)))
        shots = np.maximum(table.shots, 1)
        return np.asarray(16 / 9 / (leverage / shots + 1 / shots.sum()))

    @cached_property
    def normal_points(self) -> Real:
        """Fixed draws from the standard normal distribution, with exactly its covariance.

        For loaded counts they lie in a frame that turns with the labels, so that relabelling the
        counts changes no interval.
        """
        points = _normal_points()
        if (ranks := self._table.ranks) is None:
            return points
        marks = np.sin(np.arange(1, 16)[:, None, None] * (ranks + 1.0) ** 1.5)
        frame = self._table.design.observable(marks)
        left, sizes, right = np.linalg.svd(frame[:, 1:])
        return np.pad(points[:, 1:] @ left * (sizes > 1e-9 * sizes[0]) @ right, [(0, 0), (1, 0)])


@cache
def _normal_points() -> Real:
    draws = np.random.Generator(np.random.PCG64(0)).normal(size=(_PAIRS, 16))
    return np.asarray(np.linalg.qr(draws).Q * math.sqrt(_PAIRS) * (1 - MIXED))
