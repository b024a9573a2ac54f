"""From the numbers that labs write down to whole counts, and how far rounding leaves them open."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from cycletest._counts.data import MAX_EVENTS
from cycletest._counts.options import OptionError
from cycletest._files import numbers
from cycletest._files.numbers import Printed
from cycletest_estimators.errors import InputError

_SUM_SLACK = 0.02  # four frequencies with two decimals each
_VARIED = 8  # so many different counts share a factor by chance less than once in 250 times


class Events(NamedTuple):
    counts: list[int]
    rounding: list[float]
    """How far the true count may lie from each."""
    notices: list[str]


def from_cells(cells: Sequence[str], places: Sequence[str], whole: bool) -> list[Printed]:
    """Cells that are written alike. `whole` says that they should be counts."""
    try:
        values = numbers.column(cells, places, whole)
    except numbers.UnclearMark as error:
        raise OptionError(
            f"{error} Write counts with digits only. Rates need a decimal point, and "
            "seconds=... for their counting time."
        ) from None
    return [_checked(value, place) for value, place in zip(values, places, strict=True)]


def from_python(value: Any, place: str) -> Printed:
    """A float has the digits that Python prints for it, without the dust of its arithmetic."""
    if isinstance(value, str) and numbers.is_number(value):
        return from_cells([value], [place], whole=False)[0]
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{place:.80}: {value!r:.40} is not a number. Give one count for each.")
    if isinstance(value, Integral):
        return _checked(int(value), place)
    number = float(_checked(value, place))
    return int(number) if number.is_integer() else Decimal(numbers.shortest(number))


def are_whole(values: Sequence[Printed]) -> bool:
    return all(value % 1 == 0 for value in values)


def from_counts(values: Sequence[Printed]) -> Events:
    """Whole numbers are exact, unless they are written like 1.23e4 or all share a factor."""
    counts = [int(value) for value in values]
    factor = _common_factor(counts)
    plain = all(isinstance(value, int) for value in values)
    steps = [1.0] * len(counts) if plain else numbers.printed_steps(values)
    if factor <= max(2, *steps):
        return Events(counts, [step // 2 for step in steps], [])
    notice = (
        f"Every count is a multiple of {factor:,}, so they were rounded or scaled. Rounding is "
        "allowed for. If they were scaled up, the intervals are too narrow: give the raw counts."
    )
    return Events(counts, [factor // 2] * len(counts), [notice])


def from_rates(rates: Sequence[Printed], seconds: Sequence[float]) -> Events:
    return _scaled(rates, seconds, "Rates times seconds", "the counting time")


def from_frequencies(values: Sequence[Printed], shots: Sequence[float], total: int) -> Events:
    """Frequencies that add up to `total`, which is 100 if they are per cent."""
    scales = [n / total for n in shots]
    events = _scaled(values, scales, "Frequencies times shots", "the shots of each setting")
    # Significant digits make 1.00 look coarser than 0.995, but no frequency lies above it.
    if others := [r for r, value in zip(events.rounding, values, strict=True) if value < total]:
        events = events._replace(rounding=np.minimum(events.rounding, max(others)).tolist())
    factor, most = _common_factor(events.counts), int(max(shots))
    if factor == 1:
        return events
    cause = (
        f"With {most:,} shots every count is a multiple of {factor:,}, so the frequencies were "
        "rounded, or each setting had fewer shots."
    )
    # A step that the printed digits do not explain must stay under the shot noise.
    if factor**2 > most and factor > 2 * max(events.rounding) + 1:
        raise InputError(f"{cause} Give the counts, or at most {most // factor:,} shots.")
    return Events(
        events.counts,
        [max(rounding, factor // 2) for rounding in events.rounding],
        [*events.notices, f"{cause} With too many shots the intervals are too narrow."],
    )


def total_of_frequencies(labels: Sequence[str], values: Sequence[Printed]) -> int:
    """What each setting's frequencies add up to: 1, or 100 if they are per cent."""
    names, setting = np.unique(labels, return_inverse=True)
    sums = np.bincount(setting, np.array(values, float))
    total = 100 if sums.max() > 50 else 1
    rounding = np.bincount(setting, numbers.printed_steps(values)) / 2 / total
    wrong = abs(sums / total - 1) > rounding.clip(_SUM_SLACK, 10 * _SUM_SLACK) + 1e-9
    if wrong.any():
        raise OptionError(
            f"The numbers of {names[wrong][0]:.40} add up to {sums[wrong][0]:g}, so they are not "
            "frequencies. Leave out shots=... for counts, and give seconds=... for rates."
        )
    return total


def _scaled(values: Sequence[Printed], scales: Sequence[float], what: str, doubt: str) -> Events:
    """A value v with the step h stands for the whole counts within (v ± h/2) · scale."""
    products = np.array(values, float) * scales
    _checked(products.max(), what)
    reach = np.multiply(numbers.printed_steps(values, trust_zeros=False), scales) / 2
    reach += 1e-11 * products
    counts = products.round()
    rounding = np.maximum(np.floor(products + reach) - counts, counts - np.ceil(products - reach))
    notices = []
    if np.any(abs(products - counts) > np.maximum(reach, 0.05)):
        notices.append(
            f"{what} are not whole numbers, and were rounded. Check {doubt}. The intervals hold "
            "for raw counts only, not for corrected or mitigated ones."
        )
    return Events(counts.astype(np.int64).tolist(), rounding.clip(0).tolist(), notices)


def _common_factor(counts: Sequence[int]) -> int:
    """One that cannot be chance, or else 1."""
    different = set(counts)
    return math.gcd(*different) if len(different) > _VARIED else 1


def _checked(value: Any, place: str) -> Any:
    if value == value and value < 0:
        raise InputError(
            f"{place:.80}: the count {value} is negative. Give the raw counts, with no background "
            "or accidental coincidences subtracted, and no error mitigation."
        )
    if value != value or value > MAX_EVENTS:
        raise InputError(f"{place:.80}: a count must be a number from 0 to {MAX_EVENTS:.0e}.")
    return value
