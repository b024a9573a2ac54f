"""The command `resume`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import cycletest as ct
from cycletest._cli.output import Output
from cycletest._cli.running import Export, NoWait
from estimators.errors import InputError

_MAX_BYTES = 2**28


def resume(
    run_file: Annotated[Path, typer.Argument(metavar="RUN_FILE", help="The run to go on with.")],
    *,
    confidence: Annotated[
        float | None, typer.Option(help="Analyse at this confidence, not the run's own.")
    ] = None,
    no_wait: NoWait = False,
    export: Export = None,
    counts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="JSON counts of exported circuits, by circuit name."),
    ] = None,
    bit0: Annotated[
        str | None,
        typer.Option(metavar="right|left", help="Where bit 0 is in those counts; Qiskit: right."),
    ] = None,
    output: Output,
) -> None:
    """Finish the run in a run file, or analyse it again."""
    from cycletest._cli.pending import result_or_pending
    from estimators.runfile.log import RunLog

    if export and RunLog.read(run_file).estimator["kind"] != "external":
        raise InputError(
            f"The run in {run_file} takes its own shots, and did not begin with --export. Leave "
            "that option out."
        )
    call = partial(
        ct.resume,
        run_file,
        confidence=confidence,
        wait=not no_wait,
        counts=_read_counts(counts) if counts else None,
        bit0=bit0,
    )
    output.show(result_or_pending(call, export))


def _read_counts(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            text = file.read(_MAX_BYTES + 1)
        if len(text) > _MAX_BYTES:
            raise ValueError("it is above the limit of 256 MiB")
        counts = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(counts, dict):
            raise ValueError("it holds no JSON object")
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            f"Cannot read counts from {path}: {getattr(error, 'strerror', error)}. It should "
            'hold JSON by circuit name, such as {"trace.real": {"0": 620, "1": 380}}.'
        ) from error
    return counts


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep only the last of two equal keys, which would lose shots."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key appears twice")
    return found
