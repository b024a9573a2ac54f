"""The README's figures, read from the tables of docs/benchmarks.md."""

import re

from benchmarks.page import DOCS, section, write_section

README = DOCS.parent / "README.md"


def cell(study: str, row: str, column: str) -> str:
    """The first cell under this heading, in a row that begins so."""
    for table in re.findall(r"(?:^\|.*\n?)+", section(study), flags=re.M):
        header, *lines = table.splitlines()
        names = header.strip("| ").split(" | ")
        for line in lines:
            if column in names and line.startswith(f"| {row}"):
                return line[2:-2].split(" | ")[names.index(column)]
    raise SystemExit(f"The benchmark {study} has no row {row!r} with a column {column!r}.")


def text() -> str:
    def shots(column: str) -> str:
        return cell("tomography", "`werner:0.5`", column).split()[0]

    def gates(layout: str) -> str:
        return cell("layouts", f"`fake_fez` | `{layout}`", "CZ")

    seconds = cell("survey", "`fake_fez`", "device time")
    without, with_references = cell("references", "3×", "single-copy").split("→")
    return f"""\
- **Few shots.** Werner 0.5 takes {shots("`schur`")} shots by the Schur test, against \
{shots("tomography")} for tomography
  and {shots("`invariants`")} for the seven cycle tests.
- **Device error is measured in the run.** On a device three times worse than its calibration,
  single copies' intervals held in {with_references} of runs, against {without} from the \
calibration alone.
- **Short cycle tests.** The seven take {gates("destructive")} CZ on `fake_fez` in the destructive \
layout, against {gates("cycle")}.
- **A survey of a whole Heron chip** takes {seconds} of device time.
- **Many qubits.** A GHZ state of 100 is `entangled` from \
{cell("moments", "100 ", "moments: shots")} shots."""


def write() -> None:
    write_section("headlines", text(), README)
