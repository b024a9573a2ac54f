"""How a table lays out its outcomes: a column for each, a row for each, or a row for each shot."""

from __future__ import annotations

import re
from collections import Counter, defaultdict

from cycletest._counts.entries import Entries
from cycletest._counts.labels import as_outcome, bare, is_projection, is_setting, names_b_first
from cycletest._counts.options import OptionError, Options
from cycletest._counts.quantities import NUMBERING, Quantities
from cycletest._counts.recipes import WITH_BASES
from cycletest._counts.tables import FileTable
from cycletest_estimators.errors import InputError

_OUTCOME_NAME = re.compile(r"([^\W\d]*?[ _(\[|]*)(0x[0-9a-f]+|[01]+|[+-]+)(?:\.0)?[)\]>⟩]*")


def entries_of(table: FileTable, options: Options) -> Entries:
    labels, size, free = table.labels, len(table.sides[0]), table.others
    entries = Entries(labels, None, [], axes=table.axes, order=table.order)
    used = table.label_columns
    if table.axes is not None:
        options.refuse("a table of angles", "reversed_labels")
    if table.axes is None and not is_setting(labels[0]):
        if wide := _letter_columns(table):
            entries.labels = [label + letter for label in labels for letter in wide.values()]
    elif wide := _outcome_columns(table, options):
        entries.labels = [label for label in labels for _ in wide]
        entries.outcomes = list(wide.values()) * len(labels)
    elif table.axes is None:
        entries.outcomes, used = _outcomes_by_row(table, size)
        free = [column for column in free if column not in used]
    if len(used) == size > 1:
        first, second = (table.header[k] for k in used[:2])
        if first.endswith(("0", "1") if size > 2 else "0") or names_b_first(first, second):
            entries.notices.append(
                f"Qubit 0 is the rightmost column, whatever the names: {first!r:.60} is qubit "
                f"{size - 1}{', which is A' * (size == 2)}."
            )
    quantities = Quantities(table, [k for k in free if k not in wide], entries, options)
    if entries.outcomes and not wide and quantities.only_number_the_rows():
        tally = Counter(zip(labels, entries.outcomes, strict=True))
        # Each outcome exactly once is a table that has lost its counts.
        if not len(labels) == len(tally) == len(set(labels)) * 2**size:
            options.refuse("a row for each shot", "shots", "seconds")
            entries.labels, entries.outcomes = map(list, zip(*tally, strict=True))
            entries.values, entries.origin = list(tally.values()), "a row for each shot"
            _name_the_others(table, free, entries)
            return entries
    columns = list(wide) or [quantities.column_of_counts()]
    several = f"the columns {table.listed(columns[:4])}" + ", …" * (len(columns) > 4)
    entries.origin = several if wide else table.described(columns[0])
    quantities.fill_in(columns)
    return entries


def _name_the_others(table: FileTable, columns: list[int], entries: Entries) -> None:
    """Beside single shots, a column with a few values may tell different states apart."""
    if columns:
        entries.remarks.append(f"not used: {table.listed(columns)}")
    labels = table.labels
    for column in columns:
        cells = table.cells(column)
        within_settings = len(set(zip(labels, cells, strict=True))) > len(set(labels))
        if within_settings and len(set(cells)) ** 2 < len(cells) / len(set(labels)):
            entries.notices.append(
                f"The shots were added up, whatever {table.described(column)} says. If it tells "
                "different states apart, the result is about their mixture: give each a file."
            )


def _outcome_columns(table: FileTable, options: Options) -> dict[int, str]:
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


def _letter_columns(table: FileTable) -> dict[int, str]:
    """In a square of projections, the row's letter is A's and the column's is B's."""
    named = {k: bare(table.header[k]) for k in table.others if is_projection(bare(table.header[k]))}
    return named if len(named) > 1 and len(table.sides[0]) == 1 else {}


def _outcomes_by_row(table: FileTable, size: int) -> tuple[list[str], list[int]]:
    """From one column of bit strings, or from a column of bits or of ±1 for each qubit."""
    columns = {k: table.cells(k) for k in table.others if not NUMBERING.fullmatch(table.header[k])}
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
