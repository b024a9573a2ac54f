"""Which columns of numbers are counts, singles, times or shots, by their names and contents."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from cycletest._counts import amounts
from cycletest._counts.data import Real
from cycletest._counts.entries import Entries
from cycletest._counts.options import OptionError, Options
from cycletest._counts.tables import FileTable
from cycletest._files import numbers
from cycletest._files.numbers import Printed
from cycletest_estimators.errors import InputError

NUMBERING = re.compile(r"(?i)(?<![a-z])(?:shot|index|idx|id|no|trial|run|rep\w*|\w*stamp)(?![a-z])")
_COINCIDENCES = re.compile(r"(?i)(?:raw[ _])?(?:coinc\w*\.?(?: counts?)?|cc|pairs)")
_COUNTS = re.compile(r"(?i)(?:raw[ _])?(?:counts?|n|events)")
_SINGLES = re.compile(r"(?i)single")
_RATE = re.compile(r"(?i)rate|hz\b|[cp]ps\b|/ ?(?:m?s|sec\w*|min\w*)\b|per[ _]|\bs\^?-1")
_FREQUENCY = re.compile(r"(?i)prob|%|per ?cent|fraction")
_TIME = re.compile(
    r"(?i)^(?:d?t|s|secs?)\b(?!\.)|^t_?(?:meas|int|acq|exp|count|live|sec|m?s\b)|seconds"
    r"|time(?!_?stamp)|duration|exposure|integration|dwell"
)
_OTHER_UNIT = re.compile(r"(?i)(?<![a-z])(?:[km]hz|[km]cps|[mnuμ]s|msec|min|minutes?|hours?)\b")
_SHOTS = re.compile(r"(?i)(?:n_?|num_?|total[ _])?shots")
_NO_WEIGHT = re.compile(r"(?i)err|sigma|σ|std|uncert|sqrt|acc|dark|backg|temp|angle|[hq]wp|deg")
_WEIGHT = re.compile(r"(?i)\brep\w*s\b|\bno\W+of\b|accum|\btemp[so]\b|effic")
"""Names that the patterns for other columns would let pass."""
_WITH_UNIT = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,20})?) ?(ms|s|sec|min|h|[munμ]?W)")
_DURATION = re.compile(r"0?0:([0-5][0-9]):([0-5][0-9](?:\.[0-9]{1,9})?)")
_UNITS = {"ms": 1e-3, "min": 60, "h": 3600, "mW": 1e-3, "uW": 1e-6, "μW": 1e-6, "nW": 1e-9}

_DRIFT = 0.05  # of a source, which singles show too; the coincidences of entanglement vary far more


class Quantities:
    """The columns of a table that hold no labels. Each is used, or named as not used."""

    def __init__(
        self, table: FileTable, free: list[int], entries: Entries, options: Options
    ) -> None:
        self.table, self.free, self.entries, self.options = table, free, entries, options
        self.unused = {k: values for k in free if (values := _magnitudes(table, k)) is not None}
        # Times and powers matter only to projections, which share one rate.
        given = {k: _without_units(table.cells(k)) for k in free if not entries.outcomes}
        self.with_units = {k: values for k, values in given.items() if len(set(values)) > 1}
        self.unused |= self.with_units
        # A time that only ever rises is a clock.
        self.times = [
            k
            for k in self.unused
            if self._is(_TIME, k) and not self._is(_RATE, k) and not self._rises(k)
        ]
        if isinstance(options.seconds, str):
            self.times = [self._chosen(options.seconds, "seconds")]

    def only_number_the_rows(self) -> bool:
        """Whether the table has nothing that could be counts, as with a row for each shot."""
        return self.options.column is None and all(
            (self._is(NUMBERING, k) or self._is(_TIME, k)) and np.mean(np.diff(values) >= 0) > 0.8
            for k, values in self.unused.items()
        )

    def column_of_counts(self) -> int:
        """Coincidences depend on both sides' settings, and singles on one."""
        rest = [k for k in self.unused if k not in self.times and k not in self.with_units]
        rest = [k for k in rest if not _SHOTS.fullmatch(self.table.header[k])] or rest
        singles = [k for k in rest if self._like_singles(k)]
        # Coincidences are fewer than singles, and scatter by far more than their shot noise.
        pairs = [
            k
            for k in rest
            if singles
            and k not in singles
            and not self._is(_NO_WEIGHT, k)
            and all(np.all(self.unused[k] <= self.unused[other]) for other in singles)
            and self.unused[k].var() > 5 * self.unused[k].mean()
        ]
        if self.options.column is None:
            column = self._likeliest(rest, singles, pairs)
        else:
            column = self._chosen(self.options.column, "column")
        if column in singles:
            self.entries.notices.append(
                f"{self.table.listed([column])} looks like singles, which do not depend on the "
                "other side's setting and say nothing about entanglement. Check that it holds "
                "coincidences" + (f": {self.table.listed(pairs)} may." if pairs else ".")
            )
        return column

    def fill_in(self, columns: list[int]) -> None:
        """Gives the entries the numbers of these columns, with their times or their shots."""
        entries, name = self.entries, self.table.header[columns[0]]
        plain = self.options.shots is None and self.options.seconds is None
        entries.values = self._take(columns, whole=plain and not _RATE.search(name))
        entries.are_rates = self.options.seconds is not None
        times = [k for k in self.times if k not in columns]
        if times and (isinstance(self.options.seconds, str) or (plain and not entries.outcomes)):
            entries.seconds = self._counting_times(times).repeat(len(columns)).tolist()
        shots = [k for k in self.unused if _SHOTS.fullmatch(self.table.header[k])][:1]
        if plain and shots and max(entries.values) <= 1:
            given = np.array(self._take(shots, whole=True), float)
            entries.shots = given.repeat(len(columns)).tolist()
            entries.remarks.append(f"the shots are in {self.table.described(shots[0])}")
        self._check_kind(name)
        worded = [k for k in self.free if k not in times and _numbers_in_words(self.table.cells(k))]
        if unused := sorted({*self.unused, *worded}):
            entries.remarks.append(f"not used: {self.table.listed(unused)}")
        for column in self.unused:
            self._warn_if_a_weight(column)

    def _likeliest(self, rest: list[int], singles: list[int], pairs: list[int]) -> int:
        table = self.table
        if not rest:
            raise InputError("The table has labels, but no column of counts. Add one.")
        if all(self._is(_SINGLES, k) for k in rest):
            raise InputError(
                f"Singles, as in {table.listed(rest)}, say nothing about entanglement. Add a "
                "column of coincidences."
            )
        coincidences = [k for k in rest if _COINCIDENCES.fullmatch(table.header[k])]
        counts = [k for k in rest if _COUNTS.fullmatch(table.header[k])]
        # Where a column named as counts looks like singles, the user must decide.
        by_name = [k for k in counts if not (pairs and k in singles)]
        by_contents = pairs if not counts and len(rest) == len(singles) + 1 else []
        for found in (coincidences, by_name, by_contents, rest):
            if len(found) == 1 and not self._is(_SINGLES, found[0]):
                return found[0]
        rates = any(self._is(_RATE, k) for k in rest) and self.options.seconds is None
        raise OptionError(
            f"Several columns could hold the counts: {table.listed(rest)}. Choose one, as in "
            f"column={table.name((pairs or rest)[0])[:60]!r}."
            + " Rates also need seconds=... as their counting time."
            * rates
        )

    def _like_singles(self, column: int) -> bool:
        """Whether the setting of one side fixes the rate, up to drift and shot noise."""
        values, sides = self.unused[column], list(zip(*self.table.sides, strict=False))
        named = _COINCIDENCES.fullmatch(self.table.header[column])
        if named or self.entries.outcomes or len(sides) < 2 or not values.min() >= 100:
            return False
        allowed = _DRIFT**2 + 2 / values.mean()
        if self.times and not self._is(_RATE, column):
            times = self.with_units.get(self.times[0], _magnitudes(self.table, self.times[0]))
            values = values if times is None else values / times.clip(1e-99)
        for side in sides[:10]:
            group = np.unique(side, return_inverse=True)[1]
            means = (np.bincount(group, values) / np.bincount(group))[group]
            if np.sum((values / means - 1) ** 2) < allowed * (len(values) - group.max() - 1):
                return True
        return False

    def _counting_times(self, columns: list[int]) -> Real:
        table = self.table
        if len(columns) > 1:
            raise InputError(f"{table.listed(columns)} could all be the counting time. Keep one.")
        if self.entries.are_rates and self._is(_OTHER_UNIT, columns[0]):
            raise InputError(f"{table.listed(columns)} is not in seconds. Convert it.")
        if columns[0] in self.with_units:
            times = self.unused.pop(columns[0])
        else:
            times = np.array(self._take(columns, whole=False), float)
        if not times.all():
            place = table.rows[times.argmin()].place
            raise InputError(f"{place}: the counting time is 0. Remove it.")
        self.entries.remarks.append(f"the counting times are in {table.described(columns[0])}")
        return times

    def _check_kind(self, name: str) -> None:
        """Whole numbers can still be rates or per cent, and the column's name then says so."""
        entries, seconds = self.entries, self.options.seconds
        renamed = f"If they are rates, name the column '{name or 'rate'} (1/s)'."
        if _FREQUENCY.search(name):
            if self.options.shots is None and not entries.shots:
                raise OptionError(
                    f"{name!r} holds frequencies. Give shots=... as the shots of each setting."
                )
        elif _RATE.search(name):
            if seconds is None:
                raise OptionError(
                    f"{name!r} holds rates. Give seconds=... as the counting time: a number, or "
                    "the name of a column."
                )
            if _OTHER_UNIT.search(name):
                raise InputError(f"{name!r} is not in counts a second. Convert it, or give counts.")
            entries.named_as_rates = True
        elif entries.are_rates and amounts.are_whole(entries.values):
            unequal = len(set(entries.seconds or ())) > 1
            if unequal or _COUNTS.fullmatch(name) or _COINCIDENCES.fullmatch(name):
                raise OptionError(
                    f"The table seems to hold counts in {entries.origin}, and seconds={seconds!r} "
                    "would multiply them as rates. Leave it out: a column named seconds is then "
                    f"taken for the counting times. {renamed}"
                )
            if entries.seconds:  # counts for rates only make the intervals wider
                entries.are_rates = False
                entries.notices.append(
                    f"The whole numbers in {entries.origin} were taken for counts, and not "
                    f"multiplied by the counting time. {renamed}"
                )

    def _warn_if_a_weight(self, column: int) -> None:
        """A counting time or a laser's power is positive, and varies in rows that share a rate."""
        values, entries = self.unused[column], self.entries
        shared = self.table.labels if entries.outcomes else [""] * len(values)
        few = 4 * len(set(values)) <= len(values)
        other_counts = not few and values.max() > 3 * values.min() and not np.any(values % 1)
        harmless = any(self._is(kind, column) for kind in (NUMBERING, _NO_WEIGHT, _FREQUENCY))
        if (
            not values.min() > 0
            or len(set(zip(shared, values, strict=True))) == len(set(shared))
            or (harmless and not self._is(_WEIGHT, column))
            or (other_counts and not self._is(_TIME, column) and not self._is(_RATE, column))
            or (entries.seconds and self._is(_RATE, column))
            or self._rises(column)
            or (set(np.diff(values)) == {0, 1} and np.ptp(values) > 2)  # numbers groups of rows
            or self._like_singles(column)
        ):
            return
        doubt = f"{self.table.listed([column])} varies from row to row, and was not used."
        if few and not (entries.seconds or entries.outcomes or self.options.column):
            raise OptionError(
                f"{doubt} If it holds the counting times, name it seconds. If it does not weigh "
                "the counts, remove it, or pass over it by giving column=... for the counts."
            )
        entries.notices.append(
            f"{doubt} If it shows unequal counting times or a source that changed, the result is "
            "wrong: give the counts of projections beside a column named seconds."
        )

    def _is(self, kind: re.Pattern[str], column: int) -> bool:
        return kind.search(self.table.header[column]) is not None

    def _rises(self, column: int) -> bool:
        return bool(np.all(np.diff(self.unused[column]) > 0))

    def _chosen(self, wanted: str, option: str) -> int:
        """The column that an option names, whatever its case and spaces."""
        names = [
            "".join(name.casefold().split()) for name in (wanted, *map(self.table.name, self.free))
        ]
        found = [k for k, name in zip(self.free, names[1:], strict=True) if name == names[0]]
        if len(found) != 1:
            raise OptionError(
                f"{'Several columns are' if found else 'No column of numbers is'} named "
                f"{wanted[:60]!r}. For {option}=... choose among: {self.table.listed(self.free)}."
            )
        return found[0]

    def _take(self, columns: Sequence[int], whole: bool) -> list[Printed]:
        """Their numbers, row by row."""
        for column in columns:
            self.unused.pop(column, None)
        cells = [cell for row in zip(*map(self.table.cells, columns), strict=True) for cell in row]
        places = [row.place for row in self.table.rows for _ in columns]
        return amounts.from_cells(cells, places, whole)


def _numbers_in_words(cells: Sequence[str]) -> bool:
    """Whether the cells vary, and each has digits beside other text, as "2 gates" has."""
    different = set(cells)
    worded = (re.search("[0-9]", cell) and not numbers.is_number(cell) for cell in different)
    return len(different) > 1 and all(worded)


def _without_units(cells: Sequence[str]) -> Real:
    """In seconds or watts, from cells such as 500 ms, 00:01:30 or 20 mW. Else it is empty."""
    values = []
    for cell in cells:
        if match := _WITH_UNIT.fullmatch(cell):
            values.append(float(match[1]) * _UNITS.get(match[2], 1))
        elif match := _DURATION.fullmatch(cell):
            values.append(60 * float(match[1]) + float(match[2]))
        else:
            return np.zeros(0)
    return np.array(values)


def _magnitudes(table: FileTable, column: int) -> Real | None:
    """Numbers good enough to judge a column by. None if it holds words, or numbers the rows."""
    cells = table.cells(column)
    if 2 * sum(map(numbers.is_number, cells)) <= len(cells):
        return None
    # A faulty cell is reported only if the column is used.
    usual = next(filter(numbers.is_number, cells))
    cells = [cell if numbers.is_number(cell) else usual for cell in cells]
    try:
        values = numbers.column(cells, cells, whole=True)
    except InputError:
        values = [int(re.sub("[^0-9]", "", cell)) for cell in cells]
    if any(values == list(range(first, first + len(cells))) for first in (0, 1)):
        return None
    return np.array(values, float).clip(-1e99, 1e99)
