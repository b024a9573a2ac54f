"""A measured number with its interval."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context

_TEXT_FORMAT = re.compile(r"(.?[<>^])?\d*s?")  # fill, alignment and width, but no digits to show


@dataclass(frozen=True)
class Estimate:
    """A value and an interval that holds the truth at the stated confidence.

    `x in estimate` says whether the interval holds x. `float(estimate)` is the value, and so is
    what a number's format prints, as in `f"{estimate:.3f}"`. `str` adds the interval.

    Attributes:
        value: The estimate itself. Noise can put it outside the range that a state allows.
        low: The interval's lower end, which allows for shot noise and for device error.
        high: Its upper end.
        statistical_low: The lower end if shot noise were the only error.
        statistical_high: The upper end if shot noise were the only error.
        mitigated: With `mitigate=True`, the value as corrected by reference runs. Its interval
            covers shot noise, and the bias seen on references that were held out.
    """

    value: float
    low: float
    high: float
    statistical_low: float = math.nan
    statistical_high: float = math.nan
    mitigated: Estimate | None = None

    def __post_init__(self) -> None:
        if math.isnan(self.statistical_low):
            object.__setattr__(self, "statistical_low", self.low)
        if math.isnan(self.statistical_high):
            object.__setattr__(self, "statistical_high", self.high)

    def __contains__(self, number: float) -> bool:
        return self.low <= number <= self.high

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        return format(str(self) if _TEXT_FORMAT.fullmatch(spec) else self.value, spec)

    def __str__(self) -> str:
        value, low, high = digits(self, self.value, self.low, self.high)
        return value if self.low == self.high else f"{value} [{low}, {high}]"

    def __repr__(self) -> str:
        return f"Estimate({self.value!r}, low={self.low!r}, high={self.high!r})"


class Bounded(Estimate):
    """A quantity that the data only bound: its interval does not close, whatever the shots.

    The value is the least that fits the data.
    """


class AtLeast(Bounded):
    """A quantity that the data bound only from below. `high` is the most that any state has."""

    def __str__(self) -> str:
        return f"at least {rounded_down(self.low)}"


@dataclass(frozen=True)
class ComplexEstimate:
    """A measured complex number. `complex(z)` is its estimate.

    Attributes:
        real: The real part, with its interval.
        imag: The imaginary part, with its interval.
    """

    real: Estimate
    imag: Estimate

    def __complex__(self) -> complex:
        return complex(self.real.value, self.imag.value)

    def __format__(self, spec: str) -> str:
        return format(str(self) if _TEXT_FORMAT.fullmatch(spec) else complex(self), spec)

    def __str__(self) -> str:
        return str(self.real) if self.imag == exactly(0) else f"{self.real} + i·({self.imag})"


def exactly(value: float) -> Estimate:
    """A number that is known, with an interval of zero width."""
    return Estimate(float(value), float(value), float(value))


def exactly_complex(value: complex) -> ComplexEstimate:
    return ComplexEstimate(exactly(value.real), exactly(value.imag))


def has_device_part(e: Estimate) -> bool:
    """Whether device error, or a systematic error in loaded counts, widens the interval."""
    return (e.low, e.high) != (e.statistical_low, e.statistical_high)


def clipped(estimate: Estimate, least: float, most: float) -> Estimate:
    """Cut an interval to the range that the truth can have. The value stays, and stays inside."""
    least, most = min(least, estimate.value), max(most, estimate.value)
    return type(estimate)(
        estimate.value,
        max(estimate.low, least),
        min(estimate.high, most),
        max(estimate.statistical_low, least),
        min(estimate.statistical_high, most),
        estimate.mitigated,
    )


def rounded_down(bound: float) -> str:
    """Three figures of a lower bound, rounded down so that it stays one."""
    return f"{float(Context(prec=3, rounding=ROUND_FLOOR).create_decimal(repr(float(bound)))):.3g}"


def digits(estimate: Estimate, *numbers: float) -> list[str]:
    """Print numbers to the resolution of an estimate: three figures of its inner interval."""
    width = (estimate.statistical_high - estimate.statistical_low) or estimate.high - estimate.low
    if not 0 < width < math.inf:
        return [f"{round(number, 14) + 0.0:.10g}" for number in numbers]
    places = min(15, max(3, 2 - math.floor(math.log10(width))))

    def rounded(number: float) -> float:
        # Verdicts turn on which side of 1 a bound lies, so only 1 itself is printed as 1.
        near = round(number, places) + 0.0
        return 1 + math.copysign(10.0**-places, number - 1) if near == 1 != number else near

    return [f"{rounded(number):.{places}f}" for number in numbers]
