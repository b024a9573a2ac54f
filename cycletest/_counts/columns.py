"""What the columns of a long or a wide table mean, by their names and by their contents."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cycletest._counts import amounts
from cycletest._counts.data import Real
from cycletest._counts.entries import Entries
from cycletest._counts.labels import as_outcome, bare, is_projection, is_setting
from cycletest._counts.options import OptionError, Options
from cycletest._counts.recipes import WITH_BASES
from cycletest._counts.tables import Table
from cycletest._files import numbers
from cycletest._files.numbers import Printed
from cycletest_estimators.errors import InputError

T = TypeVar("T")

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
_NUMBERING = re.compile(
    r"(?i)(?<![a-z])(?:shot|index|idx|id|no|number|trial|run|rep\w*|stamp|timestamp)(?![a-z])"
)
_NO_EXPOSURE = re.compile(r"(?i)err|sigma|σ|std|uncert|sqrt|acc|dark|backg|temp|angle|[hq]wp|deg")
_OUTCOME_NAME = re.compile(r"([^\W\d]*?[ _(\[|]*)(0x[0-9a-f]+|[01]+|[+-]+)(?:\.0)?[)\]>⟩]*")

_SINGLES_SCATTER = 0.05  # a source's drift, which singles show too; entanglement takes far more


def entries_of(table: Table, options: Options) -> Entries:
    """A wide table has a column for each outcome, and a long one a row."""
    lettered, size = table.axes is None, len(table.sides[0])
    labels, free = table.labels, table.others
    settings = lettered and is_setting(labels[0])
    entries = Entries(labels, None, [], axes=table.axes, order=table.order)
    wide = _outcome_columns(table, options) if settings or not lettered else _letter_columns(table)
    if wide:
        entries.origin = "the columns " + table.listed(list(wide)[:4]) + ", …" * (len(wide) > 4)
        entries.labels = _spread(labels, len(wide))
        if settings or not lettered:
            entries.outcomes = list(wide.values()) * len(labels)
        else:
            entries.labels = [label + letter for label in labels for letter in wide.values()]
    elif settings:
        entries.outcomes, used = _outcomes_by_row(table, size)
        free = [column for column in free if column not in used]
    if not lettered:
        options.refuse("a table of angles", "reversed_labels")
    numeric = _numeric_columns(table, free)
    if entries.outcomes and not wide and _has_row_for_each_shot(table, entries, numeric, options):
        tally = Counter(zip(labels, entries.outcomes, strict=True))
        entries.labels, entries.outcomes = map(list, zip(*tally, strict=True))
        entries.values, entries.origin = list(tally.values()), "a row for each shot"
        return entries
    chosen = list(wide) or [_value_column(table, free, numeric, entries, options)]
    entries.origin = entries.origin or _column(table, chosen[0])
    name = table.header[chosen[0]]
    plain = options.shots is None and options.seconds is None
    entries.values = _numbers(table, chosen, whole=plain and not _RATE.search(name))
    rest = {column: values for column, values in numeric.items() if column not in chosen}
    _take_times_and_shots(table, [k for k in free if k not in chosen], rest, entries, options)
    _check_kind(name, entries, options)
    _account_for(table, rest, entries, options)
    return entries


def _spread(by_row: Sequence[T], times: int) -> list[T]:
    return [item for item in by_row for _ in range(times)]


def _column(table: Table, column: int) -> str:
    return f"the column {table.listed([column])}" if table.header[column] else table.name(column)


def _outcome_columns(table: Table, options: Options) -> dict[int, str]:
    """Columns named 00, 01, … or n00, n01, …, with their outcomes."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for column in table.others:
        if match := _OUTCOME_NAME.fullmatch(table.header[column][:2000]):
            families[match[1].strip(" _([|")][column] = as_outcome(match[2]) or ""
    size = len(table.sides[0])
    # Names like q0 and q1 are qubits, whose bits are in the rows.
    families = {
        k: f for k, f in families.items() if len(f) > 1 and max(map(len, f.values())) >= size
    }
    if not families:
        return {}
    if options.column in families or (options.column is None and len(families) == 1):
        family = families[next(iter(families)) if options.column is None else options.column]
    elif len(families) == 1:
        raise OptionError("column=... does not apply to a column for each outcome. Leave it out.")
    else:
        raise OptionError(
            f"There are several sets of outcome columns, whose names start with {list(families)}. "
            f"Choose one, as in column={next(iter(families))!r}."
        )
    # A misspelt name would lose its column, and pass for an outcome that never occurred.
    if size == 2 and len(family) < 4:
        raise InputError(
            f"Only {', '.join(table.header[k] for k in family)} are named as outcomes. Give a "
            "column for each of 00, 01, 10 and 11."
        )
    return family


def _letter_columns(table: Table) -> dict[int, str]:
    """In a square of projections, the row's letter is A's and the column's is B's."""
    named = {k: bare(table.header[k]) for k in table.others if is_projection(bare(table.header[k]))}
    return named if len(named) > 1 and len(table.sides[0]) == 1 else {}


def _outcomes_by_row(table: Table, size: int) -> tuple[list[str], list[int]]:
    """From one column of bit strings, or from a column of bits or of ±1 for each qubit."""
    columns = {k: table.cells(k) for k in table.others if not _NUMBERING.search(table.header[k])}
    signed = any(set(cells) <= {"1", "+1", "-1"} and "-1" in cells for cells in columns.values())
    signs = {"1": "0", "+1": "0", "-1": "1", "0": "?"} if signed else {}
    read = {k: [as_outcome(signs.get(c, c)) for c in cells] for k, cells in columns.items()}
    likely = {k: bits for k, bits in read.items() if 3 * bits.count(None) < len(bits)}
    whole = [k for k, bits in likely.items() if max(len(b or "") for b in bits) > 1]
    varied = [k for k, bits in likely.items() if len(set(bits)) > 1]
    each = list(likely) if len(likely) == size else varied[:size]
    used = [k for k in whole if k in varied][:1] or whole[:1] or each
    if not used:
        raise InputError(
            "The settings have no outcomes. Give a column of bit strings such as 01, or a column "
            "for each outcome under the names 00, 01, 10 and 11. Expectation values are not "
            f"enough. Counts in any other form come in through Python:{WITH_BASES}"
        )
    for column in used:
        if None in read[column]:
            row = read[column].index(None)
            raise InputError(
                f"{table.rows[row].place}: {table.cells(column)[row][:40]!r} is not an outcome. "
                "Write it in bits, such as 01."
            )
    return ["".join(read[k][row] or "" for k in used) for row in range(len(table.rows))], used


def _numeric_columns(table: Table, free: Sequence[int]) -> dict[int, Real]:
    """The columns of numbers, but for any that numbers the rows. NaN stands for a faulty one."""
    found = {}
    for column in free:
        cells = table.cells(column)
        counting = any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))
        if not counting and 2 * sum(map(numbers.is_number, cells)) > len(cells):
            try:
                values: Sequence[Printed] = numbers.column(cells, cells, whole=True)
            except numbers.UnclearMark:
                values = [int(re.sub(r"\D", "", cell)) for cell in cells]
            except InputError:
                values = []
            found[column] = np.array(values or [np.nan] * len(cells), float).clip(-1e99, 1e99)
    return found


def _has_row_for_each_shot(
    table: Table, entries: Entries, numeric: dict[int, Real], options: Options
) -> bool:
    """No column holds counts, and the rows are not just each outcome once."""
    if options.column is not None or not all(
        _NUMBERING.search(table.header[k]) or _TIME.search(table.header[k]) for k in numeric
    ):
        return False
    rows = len(set(zip(entries.labels, entries.outcomes or [], strict=True)))
    settings = len(set(entries.labels))
    if 1.25 * rows > len(table.rows) and 2 * settings <= rows:
        return len(table.sides[0]) > 4 and not numeric
    options.refuse("a row for each shot", "shots", "seconds")
    return True


def _value_column(
    table: Table, free: list[int], numeric: dict[int, Real], entries: Entries, options: Options
) -> int:
    """The column of counts. Coincidences depend on both sides' settings, and singles on one."""
    times = _time_columns(table, numeric)
    if isinstance(options.seconds, str):
        times = [_named(table, free, options.seconds, "seconds")]
    rest = [k for k in numeric if k not in times]
    if len(rest) > 1:
        rest = [k for k in rest if not _SHOTS.fullmatch(table.header[k])] or rest
    exposure = numeric[times[0]] if times and times[0] in numeric else 1.0
    singles = [
        k
        for k in rest
        if entries.outcomes is None
        and not _COINCIDENCES.fullmatch(table.header[k])
        and _like_singles(table, k, numeric[k], exposure)
    ]
    # Coincidences are fewer than singles, and scatter by far more than their shot noise.
    pairs = [
        k
        for k in rest
        if singles
        and k not in singles
        and not _NO_EXPOSURE.search(table.header[k])
        and all(np.all(numeric[k] <= numeric[other]) for other in singles)
        and numeric[k].var() > 5 * numeric[k].mean()
    ]
    if options.column is not None:
        column = _named(table, free, options.column, "column")
    else:
        column = _likeliest(table, rest, singles, pairs, options)
    if column in singles:
        entries.notices.append(
            f"{table.listed([column])} looks like singles, which do not depend on the other "
            "side's setting and say nothing about entanglement. Check that it holds coincidences"
            + (f": {table.listed(pairs)} may." if pairs else ".")
        )
    return column


def _likeliest(
    table: Table, rest: list[int], singles: list[int], pairs: list[int], options: Options
) -> int:
    if not rest:
        raise InputError("The table has labels, but no column of counts. Add one.")
    header = table.header
    coincidences = [k for k in rest if _COINCIDENCES.fullmatch(header[k])]
    counts = [k for k in rest if _COUNTS.fullmatch(header[k]) and not (pairs and k in singles)]
    # Beside a column named as counts, a column that merely varies is not proof enough.
    unnamed = not any(_COUNTS.fullmatch(header[k]) for k in rest)
    by_contents = pairs if unnamed and len(rest) == len(singles) + 1 else []
    for found in (coincidences, counts, by_contents, rest):
        if len(found) == 1 and not _SINGLES.search(header[found[0]]):
            return found[0]
    if all(_SINGLES.search(header[k]) for k in rest):
        raise InputError(
            f"Singles, as in {table.listed(rest)}, say nothing about entanglement. Add a column "
            "of coincidences."
        )
    rates = any(_RATE.search(header[k]) for k in rest) and options.seconds is None
    raise OptionError(
        f"Several columns could hold the counts: {table.listed(rest)}. Choose one, as in "
        f"column={table.name((pairs or rest)[0])[:60]!r}."
        + " Rates also need seconds=... for their counting time."
        * rates
    )


def _like_singles(table: Table, column: int, values: Real, exposure: Real | float) -> bool:
    """Whether one side's setting fixes the rate, up to drift and shot noise."""
    if len(table.sides[0]) < 2 or not values.min() >= 100 or not np.min(exposure) > 0:
        return False
    rates = values if _RATE.search(table.header[column]) else values / exposure
    return _scatter_given_one_side(table, rates) ** 2 < _SINGLES_SCATTER**2 + 2 / values.mean()


def _scatter_given_one_side(table: Table, values: Real) -> float:
    """The relative scatter of positive values in rows that agree on a side, for the best side."""
    scatters = [np.inf]
    for side in list(zip(*table.sides, strict=False))[:10]:
        group = np.unique(side, return_inverse=True)[1]
        means = (np.bincount(group, values) / np.bincount(group))[group]
        if freedom := len(values) - group.max() - 1:
            scatters.append(np.sqrt(np.sum((values / means - 1) ** 2) / freedom))
    return float(min(scatters))


def _time_columns(table: Table, numeric: dict[int, Real]) -> list[int]:
    """Those named as counting times. One that only ever rises is a clock."""
    return [
        column
        for column, values in numeric.items()
        if _TIME.search(table.header[column])
        and not _RATE.search(table.header[column])
        and not np.all(np.diff(values) > 0)
    ]


def _take_times_and_shots(
    table: Table, free: list[int], rest: dict[int, Real], entries: Entries, options: Options
) -> None:
    """Fills them into the entries, and takes their columns out of `rest`."""
    each = len(entries.values) // len(table.rows)
    plain = options.shots is None and options.seconds is None
    times = _time_columns(table, rest) if plain and entries.outcomes is None else []
    if isinstance(options.seconds, str):
        times, entries.are_rates = [_named(table, free, options.seconds, "seconds")], True
        if _OTHER_UNIT.search(table.header[times[0]]):
            raise InputError(f"{table.listed(times)} is not in seconds. Convert it.")
    if len(times) > 1:
        raise InputError(f"{table.listed(times)} could all be the counting time. Keep one.")
    for column in times:
        seconds = [float(time) for time in _numbers(table, [column], whole=False)]
        if 0 in seconds:
            place = table.rows[seconds.index(0)].place
            raise InputError(f"{place}: the counting time is 0. Remove it.")
        entries.seconds = _spread(seconds, each)
        entries.remarks.append(f"the counting times are in {_column(table, column)}")
        rest.pop(column, None)
    shots = [column for column in rest if _SHOTS.fullmatch(table.header[column])][:1]
    if plain and shots and max(entries.values) <= 1:
        entries.shots = _spread([float(n) for n in _numbers(table, shots, whole=True)], each)
        entries.remarks.append(f"the shots are in {_column(table, shots[0])}")
        del rest[shots[0]]


def _check_kind(name: str, entries: Entries, options: Options) -> None:
    """Whole numbers can still be rates or per cent, and the column's name then says so."""
    if _FREQUENCY.search(name):
        if options.shots is None and not entries.shots:
            raise OptionError(
                f"{name!r} holds frequencies. Give shots=... for the shots of each setting."
            )
    elif _RATE.search(name):
        if options.seconds is None:
            raise OptionError(
                f"{name!r} holds rates. Give seconds=... for the counting time, as a number or "
                "the name of a column."
            )
        if _OTHER_UNIT.search(name):
            raise InputError(f"{name!r} is not in counts a second. Convert it, or give the counts.")
        entries.named_as_rates = True
    elif entries.are_rates and amounts.are_whole(entries.values) and not _as_counts(name, entries):
        raise OptionError(
            f"{entries.origin[0].upper()}{entries.origin[1:]} seems to hold counts, and "
            f"seconds={options.seconds!r} would multiply them as rates. Leave it out: a column "
            "named seconds is then taken for the counting times. If these are rates, name the "
            f"column '{name or 'rate'} (1/s)'."
        )


def _as_counts(name: str, entries: Entries) -> bool:
    """Reads whole numbers that could be rates as counts, if that errs only towards caution."""
    if (
        _COUNTS.fullmatch(name)
        or _COINCIDENCES.fullmatch(name)
        or len(set(entries.seconds or ())) > 1
    ):
        return False
    entries.are_rates = False
    entries.notices.append(
        f"The whole numbers in {entries.origin} were taken for counts, and not multiplied by the "
        f"counting time. If they are rates, name the column '{name or 'rate'} (1/s)'."
    )
    return True


def _account_for(table: Table, rest: dict[int, Real], entries: Entries, options: Options) -> None:
    """Names the columns of numbers that were not used, and warns of any that could weigh the rows.

    A counting time or a laser's power is positive, and varies among rows that share a rate.
    """
    if rest:
        entries.remarks.append(f"not used: {table.listed(list(rest))}")
    shared = table.labels if entries.outcomes else [""] * len(table.rows)
    for column, values in rest.items():
        name, varies = table.header[column], len(set(zip(shared, values, strict=True)))
        explained = any(p.search(name) for p in (_NUMBERING, _NO_EXPOSURE, _FREQUENCY))
        if explained or np.all(np.diff(values) > 0) or not values.min() > 0:
            continue
        if varies == len(set(shared)) or _like_singles(
            table, column, values, _exposure(entries, table)
        ):
            continue
        doubt = f"{table.listed([column])} varies from row to row, and was not used."
        if 4 * len(set(values)) <= len(values) and not (
            entries.seconds or options.column or entries.outcomes
        ):
            raise OptionError(
                f"{doubt} If it holds the counting times, name it seconds. If it does not weigh "
                "the counts, remove it, or choose the counts with column=... to pass over it."
            )
        entries.notices.append(
            f"{doubt} If it shows unequal counting times or a source that changed, the result "
            "is wrong: give the times of projections in a column named seconds."
        )


def _exposure(entries: Entries, table: Table) -> Real | float:
    each = len(entries.values) // len(table.rows)
    return np.array(entries.seconds[::each]) if entries.seconds else 1.0


def _named(table: Table, free: list[int], wanted: str, option: str) -> int:
    def simple(name: str) -> str:
        return "".join(name.casefold().split())

    found = [k for k in free if simple(table.name(k)) == simple(wanted)]
    if len(found) != 1:
        raise OptionError(
            f"{'Several columns are' if found else 'No column of numbers is'} named "
            f"{wanted[:60]!r}. For {option}=... choose among: {table.listed(free)}."
        )
    return found[0]


def _numbers(table: Table, columns: list[int], whole: bool) -> list[Printed]:
    """Row by row."""
    cells = [cell for row in zip(*map(table.cells, columns), strict=True) for cell in row]
    return amounts.from_cells(cells, [row.place for row in table.rows for _ in columns], whole)
