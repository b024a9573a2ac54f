"""Where a function changes sign. Importing `scipy.optimize` would take longer than most runs."""

from __future__ import annotations

from collections.abc import Callable

_MOST_STEPS = 500  # halving alone crosses 150 decades in these
_SMALLEST = 1e-30


def sign_change(
    function: Callable[[float], float], negative: float, other: float, tolerance: float = 1e-14
) -> float:
    """The last point from `negative` towards `other` at which the function is still negative.

    It must be negative at the first and not at the second. The tolerance is relative. Each step
    interpolates through three points if they allow it, and otherwise halves the bracket
    (Chandrupatla, Advances in Engineering Software 28, 145 (1997)).
    """
    a, b = negative, other
    fa, fb = function(a), function(b)
    step = min(max(fa / (fa - fb), 0.01), 0.99) if fa < fb else 0.5  # where a straight line crosses
    for _ in range(_MOST_STEPS):
        x = a + step * (b - a)
        fx = function(x)
        if (fx < 0) == (fa < 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        least_step = (tolerance * abs(a) + _SMALLEST) / max(abs(b - a), _SMALLEST)
        if least_step >= 0.5:
            break
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        step = 0.5
        if rise**2 < along and (1 - rise) ** 2 < 1 - along:
            step = fa / (fb - fa) * fc / (fb - fc)
            step += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        step = min(max(step, least_step), 1 - least_step)
    return float(a if fa < 0 else b)
