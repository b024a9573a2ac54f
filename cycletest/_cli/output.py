"""Results go to stdout, and notices to stderr."""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cycletest._cli.advice import with_flags
from cycletest._cli.plot import check_plot, save_plot

if TYPE_CHECKING:
    from cycletest._results.base import Report, Result
    from cycletest._sweep.result import SweepResult

_NOTICES = 10  # shown for a stack


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the result, in a .png, .svg or .pdf file."),
    ] = None

    def __post_init__(self) -> None:
        if self.plot is not None:
            check_plot(self.plot)

    def show(self, result: "Result | SweepResult") -> None:
        notify(result.notices)
        print(
            json.dumps(_record(result), indent=2)
            if self.json
            else _text(result._full_report(notices=False))
        )
        self._draw([""], [result])

    def show_each(self, labels: Sequence[str], results: Sequence["Result"]) -> None:
        """One result in full, or a row for each state of a stack."""
        from cycletest._results.base import stack_report

        if len(results) == 1:
            return self.show(results[0])
        pairs = list(zip(labels, results, strict=True))
        notices = [f"{label}: {notice}" for label, result in pairs for notice in result.notices]
        notify(notices[:_NOTICES])
        if len(notices) > _NOTICES:
            notify([f"{len(notices) - _NOTICES:,} more notices; --json has each state's own."])
        if self.json:
            rows = (json.dumps({"state": label} | _record(result)) for label, result in pairs)
            print("[\n" + ",\n".join(rows) + "\n]")
        else:
            print(_text(stack_report(labels, results)))
        return self._draw(labels, results)

    def _draw(self, labels: Sequence[str], results: Sequence[object]) -> None:
        if self.plot is not None:
            sys.stdout.flush()  # the result is out before anything can go wrong with its plot
            notify(save_plot(self.plot, labels, results))


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"Notice: {with_flags(notice)}", file=sys.stderr)


def _text(report: "Report") -> str:
    opening, lines = ([*map(with_flags, own)] for own in (report.opening, report.lines))
    return replace(report, opening=opening, lines=lines).text()


def _record(result: "Result | SweepResult") -> dict[str, Any]:
    record = result.to_dict()
    if "reason" in record:
        record["reason"] = with_flags(record["reason"])
    if "notices" in record:
        record["notices"] = [*map(with_flags, record["notices"])]
    return record
