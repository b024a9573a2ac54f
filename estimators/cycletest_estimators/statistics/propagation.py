"""Intervals for polynomials of independent estimates.

A formula written with +, −, *, / by a number, and ** works on floats and on `Uncertain` values
alike. Its linear part combines the shot noise of the inputs in quadrature, each from the side of
its own interval that matters: with slopes g_k, the upper end lies √(Σ (g_k d_k)²) above the value,
where d_k is the distance from input k to the end that raises the formula. This is the method of
variance estimates recovery, MOVER (Zou and Donner, Statistics in Medicine 27, 1693 (2008)), and its
coverage is measured, not proved. Device error is no random variable, so it adds up linearly. What
is not linear is bounded over the whole box of input intervals, and added.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cycletest_estimators.statistics.estimate import Estimate
from cycletest_estimators.statistics.roots import sign_change

K = TypeVar("K")
Array = NDArray[np.float64]


@dataclass(frozen=True)
class _Inputs:
    """How far each input's bounds lie from its value."""

    distances: Array
    """Rows: down and up for shot noise, then down and up for device error."""
    reversed: Array
    """The same with down and up exchanged, for a formula that falls with the input."""
    reach: Array
    """The larger distance: of the whole interval in row 0, of the statistical one in row 1."""


@dataclass(eq=False, slots=True)  # never changed, but freezing would double the cost of arithmetic
class Uncertain:
    """A value, its gradient in the inputs, and bounds on the rest (whole, statistical)."""

    value: float
    gradient: Array
    remainder: Array
    inputs: _Inputs

    __array_ufunc__ = None  # NumPy scalars then leave arithmetic to this class

    def __add__(self, other: Uncertain | float) -> Uncertain:
        if not isinstance(other, Uncertain):
            return Uncertain(self.value + other, self.gradient, self.remainder, self.inputs)
        gradient, remainder = self.gradient + other.gradient, self.remainder + other.remainder
        return Uncertain(self.value + other.value, gradient, remainder, self.inputs)

    def __mul__(self, other: Uncertain | float) -> Uncertain:
        if not isinstance(other, Uncertain):
            gradient, remainder = self.gradient * other, self.remainder * abs(other)
            return Uncertain(self.value * other, gradient, remainder, self.inputs)
        gradient = self.gradient * other.value + other.gradient * self.value
        remainder = (
            self.remainder * abs(other.value)
            + other.remainder * abs(self.value)
            + self._reach() * other._reach()
        )
        return Uncertain(self.value * other.value, gradient, remainder, self.inputs)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Uncertain:
        return self * -1

    def __sub__(self, other: Uncertain | float) -> Uncertain:
        return self + -other

    def __rsub__(self, other: float) -> Uncertain:
        return -self + other

    def __truediv__(self, other: float) -> Uncertain:
        return self * (1 / other)

    def __pow__(self, exponent: int) -> Uncertain:
        return self if exponent == 1 else self * self ** (exponent - 1)

    def _reach(self) -> Array:
        return self.inputs.reach @ np.abs(self.gradient) + self.remainder

    def estimate(self) -> Estimate:
        """The value with an interval at the confidence of the inputs."""
        size = np.abs(self.gradient)
        parts = np.where(self.gradient >= 0, self.inputs.distances, self.inputs.reversed) * size
        down, up = np.sqrt((parts[:2] ** 2).sum(axis=1)).tolist()
        device_down, device_up = parts[2:].sum(axis=1).tolist()
        value, (whole, statistical) = float(self.value), self.remainder.tolist()
        return Estimate(
            value,
            value - (down + device_down + whole),
            value + (up + device_up + whole),
            value - (down + statistical),
            value + (up + statistical),
        )


def uncertain(estimates: Mapping[K, Estimate]) -> dict[K, Uncertain]:
    """Independent estimates, as values to compute with. Only values of one call may be mixed."""
    value, low, high, inner_low, inner_high = np.array(
        [
            (e.value, e.low, e.high, e.statistical_low, e.statistical_high)
            for e in estimates.values()
        ]
    ).T
    shots = np.array([value - inner_low, inner_high - value])
    device = np.array([inner_low - low, high - inner_high])
    reach = np.array([(shots + device).max(axis=0), shots.max(axis=0)])
    distances = np.concatenate([shots, device])
    inputs = _Inputs(distances, distances[[1, 0, 3, 2]], reach)
    return {
        key: Uncertain(float(centre), axis, np.zeros(2), inputs)
        for key, centre, axis in zip(estimates, value, np.eye(len(value)), strict=True)
    }


def ratio(top: Uncertain, bottom: Uncertain) -> Estimate | None:
    """top / bottom, or None unless bottom is clearly positive.

    The interval holds each r for which that of top − r·bottom holds zero (Fieller's method).
    """
    least = bottom.estimate().low
    if least <= 0:
        return None
    value = top.value / bottom.value
    centred = (top - bottom * value).estimate()
    reach = 2 * (centred.high - centred.low) / least
    if not reach:
        return Estimate(value, value, value)
    low = sign_change(lambda r: -(top - bottom * r).estimate().low, value - reach, value, 1e-12)
    high = sign_change(lambda r: (top - bottom * r).estimate().high, value + reach, value, 1e-12)
    return Estimate(value, low, high)
