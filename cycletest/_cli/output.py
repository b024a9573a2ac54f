"""Results go to stdout, and notices to stderr."""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from cycletest._result import Result


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False

    def show(self, result: "Result") -> None:
        notify(result.notices)
        print(json.dumps(result.to_dict(), indent=2) if self.json else _text(result))

    def show_each(self, labels: Sequence[str], results: Sequence["Result"]) -> None:
        """One result in full, or a row for each state of a stack."""
        from cycletest._result import Report

        if len(results) == 1:
            return self.show(results[0])
        pairs = list(zip(labels, results, strict=True))
        notify(f"{label}: {notice}" for label, result in pairs for notice in result.notices)
        if self.json:
            rows = (json.dumps({"state": label} | result.to_dict()) for label, result in pairs)
            print("[\n" + ",\n".join(rows) + "\n]")
        else:
            table = [[label, *result._row().values()] for label, result in pairs]
            assumed = [f"Assumes: {text}" for text in results[0].assumptions]
            print(Report("", [["state", *results[0]._row()], *table], assumed).text())
        return None


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"Notice: {notice}", file=sys.stderr)


def _text(result: "Result") -> str:
    return result._full_report(notices=False).text()
