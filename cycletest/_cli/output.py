"""Results go to stdout, and notices to stderr."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cycletest._cli.advice import with_flags
from cycletest._cli.plot import check_plot, save_plot
from cycletest._files.spreadsheet import csv_line
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._results.base import Report, Result
    from cycletest._sweep.result import SweepResult

_NOTICES = 10  # shown for several results


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False
    csv: Annotated[
        bool, typer.Option("--csv", help="Print the result as rows of CSV; add > FILE to keep it.")
    ] = False
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the result, in a .png, .svg or .pdf file."),
    ] = None
    quantity: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What --plot shows of a series, such as concurrence."),
    ] = None

    def __post_init__(self) -> None:
        if self.json and self.csv:
            raise InputError("A command prints one format. Leave out either --json or --csv.")
        if self.plot is not None:
            check_plot(self.plot)
        elif self.quantity is not None:
            raise InputError("--quantity chooses what is drawn. Add --plot FILE, or leave it out.")

    def show(self, result: "Result") -> None:
        self.show_each([""], [result])

    def show_each(self, labels: Sequence[str], results: Sequence["Result"]) -> None:
        """One result in full, or several as one table."""
        from cycletest._results.base import stack_report
        from cycletest._results.table import table

        pairs, first = list(zip(labels, results, strict=True)), results[0]
        notify(first.notices if len(pairs) == 1 else _gathered_notices(pairs))
        if self.csv:
            tables = (table({label: own} if label else own) for label, own in pairs)
            _print_csv([_with_commas(_advised(row)) for rows in tables for row in rows])
        elif len(pairs) == 1:
            self._print(first)
        elif self.json:
            rows = (json.dumps({"state": label} | _advised(own.to_dict())) for label, own in pairs)
            print("[\n" + ",\n".join(rows) + "\n]")
        else:
            print(_text(stack_report(labels, results)))
        self._draw(labels, results)

    def show_sweep(self, sweep: "SweepResult") -> None:
        notify(sweep.notices)
        if self.csv:
            _print_csv([asdict(row) for row in sweep.rows])
        else:
            self._print(sweep)
        self._draw([""], [sweep])

    def _print(self, result: "Result | SweepResult") -> None:
        if self.json:
            print(json.dumps(_advised(result.to_dict()), indent=2))
        else:
            print(_text(result._full_report(notices=False)))

    def _draw(self, labels: Sequence[str], results: Sequence[object]) -> None:
        if self.plot is not None:
            sys.stdout.flush()  # the result is out before anything can go wrong with its plot
            notify(save_plot(self.plot, labels, results, self.quantity))


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"Notice: {with_flags(notice)}", file=sys.stderr)


def _gathered_notices(pairs: Sequence[tuple[str, "Result"]]) -> list[str]:
    """Each notice once, behind the labels of the results that have it."""
    from cycletest._results.wording import listed

    labels = defaultdict(list)
    for label, result in pairs:
        for notice in result.notices:
            labels[notice].append(label)
    notices = [f"{listed(own)}: {notice}" for notice, own in labels.items()]
    if len(notices) > _NOTICES:
        notices[_NOTICES:] = [f"{len(notices) - _NOTICES:,} more notices; --csv has them all."]
    return notices


def _with_commas(row: dict[str, Any]) -> dict[str, Any]:
    """Some spreadsheets split a cell at a semicolon, so one in our sentences would be escaped."""
    sentences = ("reason", "reading", "assumptions", "notices", "layouts", "only_bounded", "qubits")
    return row | {key: str(row[key]).replace(";", ",") for key in sentences if row.get(key)}


def _print_csv(rows: Sequence[dict[str, Any]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    sys.stdout.write(csv_line(columns))
    sys.stdout.writelines(csv_line(map(row.get, columns)) for row in rows)


def _text(report: "Report") -> str:
    opening, lines = ([*map(with_flags, own)] for own in (report.opening, report.lines))
    return replace(report, opening=opening, lines=lines).text()


def _advised(record: dict[str, Any]) -> dict[str, Any]:
    """A result's attributes, with the advice in its reason and notices as flags."""
    for key in ("reason", "notices"):
        if text := record.get(key):
            record[key] = with_flags(text) if isinstance(text, str) else [*map(with_flags, text)]
    return record
