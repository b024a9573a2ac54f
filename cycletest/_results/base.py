"""What all results share: plain data for JSON, and a report for terminals and notebooks."""

from __future__ import annotations

import dataclasses
import html
import numbers
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from cycletest._results.wording import listed, on_qubits, percent
from cycletest_estimators.statistics.estimate import (
    AtLeast,
    Bounded,
    ComplexEstimate,
    Estimate,
    digits,
    exactly,
    has_device_part,
    rounded_down,
)

_WIDTH = 88
_MOST_CONDITIONS = 12  # lines under a table of many states

NOT_IN_JSON = {"json": False}
"""The metadata of a public field that `to_dict` leaves out, as it does every private one."""


@dataclass(frozen=True)
class Report:
    """A heading, opening lines, a table whose first row names the columns, and closing lines."""

    heading: str
    table: Sequence[Sequence[str]] = ()
    lines: Sequence[str] = ()
    opening: Sequence[str] = ()

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        rows = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in self.table
        ]
        top = "\n".join(filter(None, [self.heading, _wrapped(self.opening)]))
        return "\n\n".join(filter(None, [top, "\n".join(rows), _wrapped(self.lines)]))

    def html(self) -> str:
        def tagged(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        rows = "".join(
            f"<tr>{tagged('td' if k else 'th', row)}</tr>" for k, row in enumerate(self.table)
        )
        top = f"<p>{tagged('b', [self.heading])}</p>{tagged('p', self.opening)}"
        return f"{top}<table>{rows}</table>{tagged('p', self.lines)}"


def _wrapped(lines: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(ABC):
    """What every result has. It prints as a report, and is neither true nor false.

    Attributes:
        shots: The shots that came back, over all circuits.
        copies: The copies of the state that those shots used.
        confidence: The chance that an interval holds the truth; 1 for an exact result.
        assumptions: What the intervals and the verdict take for granted about the device.
        notices: Repairs to the input, and warnings about the values.
        reading: How loaded counts were read: the column, the times, the order of the letters.
        backend: Where the circuits ran; empty for an exact result and for loaded counts.
        qubits: The physical qubits that the circuits used; empty without a backend.
        calibration_ratio: The errors that reference circuits showed in this run, over those that
            the device's calibration allows; None if either is unknown.
        layouts: The layout that "auto" chose for each cycle test on a device.
    """

    # Subclasses are declared with `repr=False`, to keep the report.
    shots: int = 0
    copies: int = 0
    confidence: float = 1.0
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()
    backend: str = ""
    qubits: tuple[int, ...] = ()
    calibration_ratio: float | None = None
    layouts: Mapping[str, str] = field(default_factory=dict, hash=False)

    @abstractmethod
    def _report(self) -> Report:
        """The result's own table and lines, without assumptions and notices."""

    def _row(self) -> dict[str, str]:
        """Cells by column, for a table with one result to a row."""
        return {row[0]: " ".join(row[1:3]) for row in self._report().table[1:]}

    def _estimates(self) -> dict[str, Estimate]:
        """Every estimate among the attributes, by the name of its column in a table."""
        found: dict[str, Estimate] = {}
        for name, value in _public(self).items():
            found |= _flat_estimates(value if isinstance(value, Mapping) else {name: value})
        return found

    def _records(self) -> list[dict[str, Any]]:
        """The rows that stand for this result in `table`."""
        facts, estimates = _flat_facts(self), self._estimates()
        row: dict[str, Any] = {k: facts.pop(k) for k in ("verdict", "p_value") if k in facts}
        for name, e in estimates.items():
            row |= _columns(name, e)
        if bounded := [name for name, e in estimates.items() if isinstance(e, Bounded)]:
            row["only_bounded"] = ", ".join(bounded)
        return [row | facts]

    def _place(self) -> list[str]:
        """Where the circuits ran, and how the device did there."""
        lines = []
        if where := ", ".join(filter(None, [self.backend, on_qubits(self.qubits)])):
            lines.append(f"Ran on: {where}.")
        if self.calibration_ratio is not None:
            lines.append(
                f"Reference circuits showed {self.calibration_ratio:.2g} times the errors that "
                "the calibration allows."
            )
        return lines

    def _conditions(self) -> list[str]:
        """Where the numbers came from, and what they rest on."""
        lines = [*self._place(), *_layout_lines(self.layouts)]
        lines += [f"Read: {text.removesuffix('.')}." for text in self.reading]
        return lines + [f"Assumes: {text}" for text in self.assumptions]

    def _full_report(self, notices: bool = True) -> Report:
        report = self._report()
        heading = report.heading
        if self.shots:
            heading += f" ({self.shots:,} shots, {self.copies:,} copies)"
        lines = [*report.lines, *self._conditions()]
        lines += [f"Notice: {text}" for text in self.notices if notices]
        return Report(heading, report.table, lines, report.opening)

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name, ready for `json.dumps`."""
        return plain(self)

    def __repr__(self) -> str:
        return self._full_report().text()

    def _repr_html_(self) -> str:
        return self._full_report().html()

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "A result is neither true nor false. Compare its .verdict with a string, as in "
            'result.verdict == "entangled", or read its intervals.'
        )


def _layout_lines(layouts: Mapping[str, str]) -> list[str]:
    groups = [
        f"{layout} for {', '.join(name for name in layouts if layouts[name] == layout)}"
        for layout in dict.fromkeys(layouts.values())
    ]
    return [f"Layouts: {'; '.join(groups)}."] if groups else []


def stack_report(labels: Sequence[str], results: Sequence[Result]) -> Report:
    """A row for each state. A condition that only some of them share starts with their labels."""
    rows = [own._row() for own in results]
    columns = sorted({name: 0 for row in rows for name in row}, key=lambda name: name == "verdict")
    cells = [
        [x, *(row.get(name, "") for name in columns)] for x, row in zip(labels, rows, strict=True)
    ]
    about: dict[str, list[str]] = {}
    for label, own in zip(labels, results, strict=True):
        for line in dict.fromkeys(own._conditions()):
            about.setdefault(line, []).append(label)
    lines = [
        line if len(about[line]) == len(results) else f"{listed(about[line])}: {line}"
        for line in sorted(about, key=lambda line: not line.startswith("Read:"))
    ]
    if len(lines) > _MOST_CONDITIONS:
        lines[_MOST_CONDITIONS:] = ["More such lines are in each state's own result."]
    return Report("", [["state", *columns], *cells], lines)


def _public(value: Any) -> dict[str, Any]:
    fields = [f for f in dataclasses.fields(value) if f.metadata != NOT_IN_JSON]
    return {f.name: getattr(value, f.name) for f in fields if f.name[0] != "_"}


def _flat_facts(value: Any) -> dict[str, Any]:
    """The attributes that fit in one cell of a table: numbers, texts, and tuples of either."""
    facts = {}
    for name, item in _public(value).items():
        if isinstance(item, str | numbers.Real):
            facts[name] = plain(item)
        elif isinstance(item, tuple) and all(isinstance(x, str | numbers.Real) for x in item):
            facts[name] = "; ".join(map(str, item))
    return facts


def _flat_estimates(items: Mapping[str, Any]) -> dict[str, Estimate]:
    """The real estimates among these items, with those of a mapping named as in "purity 0-1"."""
    found: dict[str, Estimate] = {}
    for name, z in items.items():
        if isinstance(z, Estimate):
            found[name] = z
        elif isinstance(z, ComplexEstimate):
            is_real = z.imag == exactly(0)
            found |= {name: z.real} if is_real else {f"Re {name}": z.real, f"Im {name}": z.imag}
        elif isinstance(z, Mapping):
            found |= {f"{key} {name}": e for key, e in _flat_estimates(z).items()}
    return found


def _columns(name: str, e: Estimate) -> dict[str, float]:
    ends = ["low", "high", *["statistical_low", "statistical_high"] * has_device_part(e)]
    cells = {name: float(e.value)} | {f"{name}_{end}": float(getattr(e, end)) for end in ends}
    return cells | (_columns(f"{name}_mitigated", e.mitigated) if e.mitigated else {})


def plain(value: Any) -> Any:
    """Lists, dicts, strings and numbers only. Complex data becomes {"real": …, "imag": …}."""
    if dataclasses.is_dataclass(value):
        return plain(_public(value))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if np.iscomplexobj(array):
            return {"real": array.real.tolist(), "imag": array.imag.tolist()}
        return array.tolist()
    return value


def estimate_table(
    estimates: Mapping[str, Estimate | ComplexEstimate], confidence: float
) -> list[list[str]]:
    """A row for each number, with only the columns that have something to show."""
    rows = _flat_estimates(estimates)

    def interval(e: Estimate, low: float, high: float) -> str:
        if isinstance(e, AtLeast):
            return f"at least {rounded_down(low)}"
        return "[{}, {}]".format(*digits(e, low, high))

    found = rows.values()
    columns = {
        "": [name + " (only bounded)" * (type(e) is Bounded) for name, e in rows.items()],
        "value": ["" if isinstance(e, AtLeast) else digits(e, e.value)[0] for e in found],
    }
    if any(e.low != e.high for e in found):
        columns[f"{percent(confidence)} interval"] = [interval(e, e.low, e.high) for e in found]
    if any(has_device_part(e) for e in found):
        columns["shot noise alone"] = [
            interval(e, e.statistical_low, e.statistical_high) for e in found
        ]
    if any(e.mitigated for e in found):
        columns["mitigated"] = [str(e.mitigated or "") for e in found]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
