"""Proved bounds on the shot noise of an estimate that is linear in the frequencies.

Its error is a sum of independent, bounded terms, one for each shot. Bounds on such a sum need its
variance V, which depends on the state. The sample variance V̂ is an average, over the pairings of
each setting's shots, of sums of independent terms between 0 and b², where b is the range of one
shot's term. So √V ≤ √(V̂ + c²) + c with c = b·√(x/2), but for a chance of exp(−x). Compare Maurer
and Pontil, "Empirical Bernstein bounds and sample variance penalization", arXiv:0907.3740.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cycletest._counts.paulis import Real
from cycletest._methods.single_copy.table import Events
from cycletest_estimators.statistics.binomial import ROUNDING

VARIANCE_SHARE = 0.1
"""The part of an error rate that goes to bounding the variance."""


class Spread(NamedTuple):
    """Upper bounds for a sum of independent vectors with mean zero."""

    whole: float
    """The root of its mean squared length."""
    along: float
    """Its standard deviation along any one direction."""
    step: float
    """The length of one term."""

    def radius(self, tail: float) -> float:
        """What its length exceeds with chance at most `tail`.

        This is Theorem 1.1 of Klein and Rio, Ann. Probab. 33, 1060 (2005).
        """
        x = -math.log(tail)
        jump, variance = 1.5 * self.step * x, self.along**2 + 2 * self.step * self.whole
        return self.whole + jump + math.sqrt(jump**2 + 2 * variance * x)


class ShotNoise:
    """Of the vector Σ frequency · scores, where `scores` has the axes (entry, setting, outcome).

    The bounds are tightest if each setting's scores are centred on zero.
    """

    def __init__(self, scores: Real, events: Events) -> None:
        self._scores = scores
        shots = events.sum(axis=-1)
        # A single shot has no sample variance. Its second moment is larger than the true one.
        self._per_shot = 1 / (shots.shape[-1] * np.maximum(shots - 1, 1))
        frequencies = events / np.maximum(shots, 1)[..., None]
        weights = self._per_shot / shots.shape[-1]
        flat = self._scores.reshape(len(scores), -1)
        means = np.einsum("msk,svk->msv", self._scores, frequencies).reshape(len(scores), -1)
        second = (flat * np.einsum("sv,svk->sk", weights, frequencies).ravel()) @ flat.T
        self.covariance: Real = second - (means * (weights * (shots > 1)).ravel()) @ means.T

    def reach(
        self, weights: Real, tail: float, turned: ArrayLike = 0.0, gain: Real | None = None
    ) -> Real:
        """What (gain · w) · error exceeds with chance at most `tail`, for a w fixed beforehand.

        That w is as long as the weights given, and no further from them than `turned`.
        """
        gain, turned = np.ones_like(weights) if gain is None else gain, np.asarray(turned)
        length, pull = math.sqrt(weights @ weights), gain * (self.covariance @ (gain * weights))
        own, most = weights @ pull, abs(gain).max() ** 2 * self._variances[-1]
        # On a sphere, only the part of the variance's slope that is tangent to it can raise it.
        tangent = np.linalg.norm(pull - own * weights / max(length, ROUNDING) ** 2)
        variance = np.minimum(own + 2 * tangent * turned + most * turned**2, most * length**2)
        ranges = np.ptp(np.tensordot(gain * weights, self._scores, 1), axis=-1)
        own, most = (ranges[:, None] * self._per_shot).max(), abs(gain).max() * self._step
        return _bentkus(variance, np.minimum(own + most * turned, most * length), tail)

    def spread(self, tail: float) -> Spread:
        """Each of its two deviations is too small with chance at most `tail`."""
        whole, along = _deviation([self._variances.sum(), self._variances[-1]], self._step, tail)
        return Spread(float(whole), float(along), self._step)

    @cached_property
    def _variances(self) -> Real:
        return np.linalg.eigvalsh(self.covariance).clip(0)

    @cached_property
    def _step(self) -> float:
        lengths = np.sqrt(np.einsum("msk,msk->sk", self._scores, self._scores).max(axis=-1))
        return 2 * float((lengths[:, None] * self._per_shot).max())


def _deviation(sample_variance: ArrayLike, step: ArrayLike, tail: float) -> Real:
    margin = np.multiply(step, math.sqrt(-math.log(tail) / 2))
    return np.asarray(np.sqrt(np.maximum(sample_variance, 0) + margin**2) + margin)


def _bentkus(sample_variance: Real, step: Real, tail: float) -> Real:
    """Bentkus' inequality, Ann. Probab. 32, 1650 (2004).

    A sum of terms below b, with the variance V, has at most e²/2 times the tail of b times a
    centred Poisson variable of mean V/b². That one's quantile is below z·√V + (z²/6 + 1)·b, where
    z is the normal quantile.
    """
    z = -float(special.ndtri(tail * (1 - VARIANCE_SHARE) * 2 / math.e**2))
    deviation = _deviation(sample_variance, step, tail * VARIANCE_SHARE)
    return z * deviation + (z**2 / 6 + 1) * step + ROUNDING
