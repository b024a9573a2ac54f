"""The command `sweep`."""

import math
import os
import re
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import cycletest as ct
from cycletest._cli.inputs import Reading
from cycletest._cli.options import Confidence, count, split_values
from cycletest._cli.output import Output
from cycletest_estimators.errors import InputError

_MOST_COUNTS = 1000


def _several(help: str, metavar: str = "NAME") -> typer.models.OptionInfo:
    return typer.Option(help=help, metavar=metavar, show_default=False, rich_help_panel="Grid")


@dataclass(frozen=True)
class Grid:
    """Each list option may be repeated, or hold values with commas between."""

    shots: Annotated[
        list[str] | None,
        _several("As in 1e3,1e5, or 1e2..1e6 (the default) by decades, or 1e2..1e6:9.", "N"),
    ] = None
    which: Annotated[
        list[str] | None, _several("W (the default), B1 to B18, words such as 0120, or all.")
    ] = None
    method: Annotated[list[str] | None, _several("Default: invariants, singlet.")] = None
    layout: Annotated[
        list[str] | None, _several("auto (the default), or any layout of the cycle tests.")
    ] = None
    backend: Annotated[
        list[str] | None, _several("aer (the default), or devices to imitate such as fake_fez.")
    ] = None
    repeats: Annotated[
        int, typer.Option(help="Runs at each point of the grid.", rich_help_panel="Grid")
    ] = 100


def sweep(
    states: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="STATE...",
            help="Names, files, or ranges such as werner:0..1:11 and random:1..20.",
            show_default=False,
        ),
    ] = None,
    *,
    grid: Grid,
    confidence: Confidence = 0.95,
    seed: Annotated[int | None, typer.Option(help="Fixes every row.")] = None,
    file: Annotated[
        Path | None, typer.Option(help="Append rows to this CSV table, or resume it.")
    ] = None,
    load: Annotated[
        Path | None, typer.Option(help="Show or plot this stored table, and run nothing.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes. Default: one a core.", show_default=False)
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    output: Output,
    reading: Reading,
) -> None:
    """Study error, coverage and verdict rates against shots, in simulation."""
    table = file or load
    if table and output.plot and os.path.realpath(table) == os.path.realpath(output.plot):
        raise InputError(f"The plot would replace the table {table}. Give it another name.")
    if load is not None:
        unused = (states, file, workers, scheduler, seed)
        if any(x is not None for x in unused) or (grid, confidence) != (Grid(), 0.95):
            raise InputError("--load runs nothing. Give it only with --plot, --csv or --json.")
        return output.show_sweep(ct.load_sweep(load))
    if not states:
        raise InputError("Name the states to sweep, as in: cycletest sweep werner:0..1:11")
    if scheduler is not None and workers is not None:
        raise InputError("A cluster has its own workers. Leave out --workers or --scheduler.")
    from cycletest._methods.table import PAPER_AND_SINGLET
    from cycletest._sweep.cluster import connected
    from cycletest._sweep.subjects import is_range

    listed = [
        s
        for own, text in reading.for_each(states)
        for s in ([text] if is_range(text) else own.states(text))
    ]
    shots = [n for text in grid.shots or ["1e2..1e6"] for n in shot_counts(text)]
    with nullcontext((None, workers)) if scheduler is None else connected(scheduler) as place:
        try:
            result = ct.sweep(
                listed,
                shots=shots,
                repeats=grid.repeats,
                which=split_values(grid.which or ["W"]),
                methods=split_values(grid.method or list(PAPER_AND_SINGLET)),
                layouts=split_values(grid.layout or ["auto"]),
                backends=split_values(grid.backend or ["aer"]),
                confidence=confidence,
                seed=seed,
                file=file,
                executor=place[0],
                workers=place[1],
            )
        except KeyboardInterrupt:
            kept = f"Run the same command to resume {file}." if file else "--file keeps the rows."
            print(f"Interrupted. {kept}", file=sys.stderr)
            raise
    output.show_sweep(result)
    if file is None and not (output.json or output.csv):
        print("Add --file sweep.csv to keep every row, and to resume the sweep.", file=sys.stderr)
    return None


def shot_counts(text: str) -> list[int]:
    """A list such as 1e3,1e5, or a range first..last[:count] with equal ratios."""
    if re.fullmatch(r"\d{1,3}(,\d{3})+", text.strip()):
        if all(group.startswith("0") for group in text.split(",")[1:]):
            return [count(text)]
        raise InputError(
            f"--shots {text} could be one count or several. Write {text.replace(',', '')} for "
            "one, or repeat --shots for several."
        )
    found = []
    for item in split_values([text]):
        if re.match(r"0\d", item):
            raise InputError(f"--shots {text}: commas part the counts, so write 1000 or 1e3.")
        first, is_range, rest = item.partition("..")
        last, has_count, points = rest.partition(":")
        if is_range:
            found += _spaced(count(first), count(last), count(points) if has_count else None)
        else:
            found.append(count(item))
    return found


def _spaced(first: int, last: int, points: int | None) -> list[int]:
    if not 1 <= first < last or (points is not None and not 2 <= points <= _MOST_COUNTS):
        raise InputError(
            f"A range of shots rises from 1 or more in 2 to {_MOST_COUNTS} counts, "
            "as in 1e2..1e6 or 1e2..1e6:9."
        )
    steps = points - 1 if points else max(1, round(math.log10(last / first)))
    # Twelve figures drop the rounding of the power, which would show in 10^15 shots.
    inner = (float(f"{first * (last / first) ** (k / steps):.12g}") for k in range(1, steps))
    return [first, *map(round, inner), last]
