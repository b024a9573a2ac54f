"""The labelled numbers that every reader finds, as checked counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cycletest._counts import amounts
from cycletest._counts.amounts import Events
from cycletest._counts.consistency import checked_order
from cycletest._counts.data import (
    Counts,
    Index,
    Real,
    equal_rows,
    extent,
    from_outcomes,
    from_projectors,
)
from cycletest._counts.labels import axes_of, outcome_bits
from cycletest._counts.options import OptionError, Options
from cycletest._files.numbers import Printed
from cycletest_estimators.errors import InputError


@dataclass
class Entries:
    """Parallel lists, with one item for each number. Projections have no outcomes."""

    labels: list[str]
    outcomes: list[str] | None
    values: list[Printed]
    origin: str = ""
    """Where the numbers stood, as in "the column 'pairs'"."""
    axes: Real | None = None
    """Those of the different labels, in their order, unless the labels' letters give them."""
    order: str = ""
    """How those axes were read."""
    seconds: Sequence[float] | None = None
    """The counting times, if known."""
    are_rates: bool = False
    named_as_rates: bool = False
    lists_every_outcome: bool = False
    """Whether an outcome that has no entry is known to be zero."""
    shots: Sequence[float] | None = None
    """Behind each value, if the values are frequencies."""
    remarks: list[str] = field(default_factory=list)
    """More for the statement of what was read."""
    notices: list[str] = field(default_factory=list)


def to_counts(entries: Entries, options: Options) -> Counts:
    """The counts of all the qubits or of the pair, with a statement of what was read."""
    if not (options.seconds is None or isinstance(options.seconds, str)):
        entries.seconds = [float(options.seconds)] * len(entries.values)
        entries.are_rates = True
    if options.shots is not None:
        entries.shots = [float(options.shots)] * len(entries.values)
    number = {name: k for k, name in enumerate(dict.fromkeys(entries.labels))}
    setting = np.array([number[name] for name in entries.labels])
    axes, order = _axes(entries, list(number), options)
    events, kind = _events(entries)
    entries.notices += events.notices
    if entries.outcomes is None:
        options.refuse("projections, which have no bits", "reversed_labels")
        counts = _projections(entries, axes[setting], events)
    else:
        counts = _settings(entries, axes, setting, events)
    remarks = [f"{kind} of {extent(counts)}" + f" in {entries.origin}" * bool(entries.origin)]
    if largest := counts.rounding.max():
        remarks.append(f"rounding leaves each count open by up to {largest:,.0f}")
    reading = "; ".join([*remarks, *entries.remarks, order])
    counts = replace(counts, reading=reading, notices=tuple(entries.notices))
    if entries.outcomes is not None:
        counts = checked_order(counts, options.reversed_labels)
    return options.paired(counts)


def lettered_axes(names: Sequence[str], options: Options) -> Real:
    """The axes of Pauli strings."""
    axes = axes_of([name[::-1] for name in names] if options.reversed_labels else names)
    kept = options.qubits(axes.shape[1])
    unmeasured = (axes[:, kept, 2] < 0).any(axis=1)
    if unmeasured.any():
        raise InputError(
            f"The setting {names[int(unmeasured.argmax())]:.40} does not measure every qubit. "
            "Leave it out, or write Z for I if that qubit was read all the same."
            + " Or name two that are always measured, as in pair=(1, 0)."
            * (len(kept) > 2)
        )
    return axes


def _axes(entries: Entries, names: list[str], options: Options) -> tuple[Real, str]:
    if entries.axes is not None:
        return entries.axes, entries.order
    if entries.outcomes is not None:
        way = "against" if options.reversed_labels else "with"
        order = f"the letters run {way} the bits, and qubit 0 is the rightmost bit"
        return lettered_axes(names, options), order
    return axes_of(names), "qubit 0 is the rightmost letter, and R = (1, i)/√2"


def _events(entries: Entries) -> tuple[Events, str]:
    """Whole counts, and what the numbers were taken for."""
    values, whole = entries.values, amounts.are_whole(entries.values)
    if entries.are_rates and entries.seconds:
        if whole and not entries.named_as_rates:
            entries.notices.append(
                "These whole numbers were taken for rates, and multiplied by the counting time. "
                "If they are counts already, leave out seconds=...: the intervals are too narrow."
            )
        return amounts.from_rates(values, entries.seconds), f"rates over {_span(entries.seconds)} s"
    if entries.shots and not (whole and set(_totals(entries).values()) == set(entries.shots)):
        if entries.outcomes is None and max(values) > 1:
            raise OptionError(
                "These numbers are above 1, so they are not frequencies. Leave out shots=... for "
                "counts, and give seconds=... for rates."
            )
        total = amounts.total_of_frequencies(entries.labels, values) if entries.outcomes else 1
        kind = f"{'frequencies' if total == 1 else 'per cent'} from {_span(entries.shots)} shots"
        return amounts.from_frequencies(values, entries.shots, total), kind
    if not whole:
        name, value = next((n, v) for n, v in zip(entries.labels, values, strict=True) if v % 1)
        raise OptionError(
            f"{name:.40} has {float(value):g}, which is not a whole count. For frequencies, give "
            "shots=... as the shots of each setting. For rates, give seconds=... as the counting "
            "time."
        )
    if entries.outcomes is None and not entries.seconds:
        entries.remarks.insert(0, "equal counting times are assumed")
    return amounts.from_counts(values), "counts"


def _span(numbers: Sequence[float]) -> str:
    return " to ".join(f"{number:,.10g}" for number in sorted({min(numbers), max(numbers)}))


def _totals(entries: Entries) -> Counter[str]:
    totals = Counter[str]()
    for name, value in zip(entries.labels, entries.values, strict=True):
        totals[name] += int(value)
    return totals


def _settings(entries: Entries, axes: Real, setting: Index, events: Events) -> Counts:
    outcomes, width = entries.outcomes or [], axes.shape[1]
    bits = outcome_bits(outcomes, width)
    outcome = equal_rows(bits)[1]
    first, index = equal_rows(np.column_stack([setting, outcome]))
    if len(first) < len(index):
        times = np.bincount(index)
        row = first[times.argmax()]
        raise _repeated(f"{entries.labels[row]}, {outcomes[row]}", times.max())
    listed, totals = np.bincount(setting), np.bincount(setting, np.array(events.counts, float))
    if not outcome.any() and totals.max() > 10 and np.any(axes != axes[0]):
        raise InputError(
            f"Every setting has the outcome {outcomes[0]:.40} alone. Give all the outcomes of each "
            "setting, or name projections by the letters H, V, D, A, R and L."
        )
    # An outcome that is left out counts as zero, as in Qiskit. So would a lost row.
    usual, agreeing = Counter(totals.tolist()).most_common(1)[0]
    short = (listed < 2.0**width) & (totals + np.bincount(setting, events.rounding) < usual)
    if short.any() and 2 * agreeing > len(axes) and not entries.lists_every_outcome:
        name = entries.labels[short[setting].argmax()]
        entries.notices.append(
            f"The setting {name:.40} has {totals[short][0]:,.0f} shots where most have "
            f"{usual:,.0f}, and lists only some outcomes. The others were taken as zero: check "
            "that none is lost."
        )
    return from_outcomes(axes, setting, bits, events.counts, 1.0, events.rounding)


def _projections(entries: Entries, axes: Real, events: Events) -> Counts:
    times = Counter(entries.labels)
    if 2 * len(times) <= len(entries.labels):
        raise _repeated(*times.most_common(1)[0])
    if again := [name for name in times if times[name] > 1]:
        entries.notices.append(f"Counted more than once, and all used: {'; '.join(again):.200}.")
    return from_projectors(axes, events.counts, entries.seconds or 1.0, events.rounding)


def _repeated(name: str, times: int) -> InputError:
    return InputError(
        f"{name:.80} appears {times} times. If these are repeated runs on one state, add up "
        "their counts. If they are different states, give each a file of its own. If each row is "
        "one shot, remove the other columns of numbers."
    )
