"""The command `survey`."""

import re
from functools import partial
from typing import Annotated

import typer

import cycletest as ct
from cycletest._cli.inputs import Reading
from cycletest._cli.options import Confidence, count
from cycletest._cli.output import Output
from cycletest._cli.running import Running
from cycletest_estimators.errors import InputError

_PAIR = r"([0-9]{1,9})\s*[-,]\s*([0-9]{1,9})"
_BETWEEN = r"[\s,;()\[\]]"


def survey(
    state: Annotated[
        str,
        typer.Argument(metavar="STATE", help="The state of two qubits to prepare on every pair."),
    ] = "bell",
    *,
    pairs: Annotated[
        list[str] | None,
        typer.Option(
            metavar="0-1,1-2",
            help="The pairs to survey; repeatable. Default: all that are coupled.",
            show_default=False,
        ),
    ] = None,
    spacing: Annotated[
        int, typer.Option(help="The fewest idle qubits between pairs that run together.")
    ] = 1,
    shots: Annotated[
        int | None,
        typer.Option(
            parser=count,
            metavar="N",
            help="Total shots over all layers. Default: 9,000 for each layer.",
            show_default=False,
        ),
    ] = None,
    confidence: Confidence = 0.95,
    output: Output,
    running: Running,
    reading: Reading,
) -> None:
    """Test every coupled pair of a chip for entanglement, in one short run."""
    from cycletest._states.convert import only_state

    call = partial(
        ct.survey,
        state=only_state(reading.states(state)),
        pairs=_parse_pairs(" ".join(pairs)) if pairs else None,
        shots=shots,
        spacing=spacing,
        confidence=confidence,
    )
    output.show(running.measure([call])[0])


def _parse_pairs(text: str) -> list[tuple[int, int]]:
    """Reads "0-1,1-2", "0,1 1,2" as a report lists them, and "[(0, 1), (1, 2)]"."""
    if not re.fullmatch(f"{_BETWEEN}*(?:{_PAIR}(?:{_BETWEEN}+|$))+", text):
        raise InputError(f"--pairs takes pairs of qubits, as in --pairs 0-1,1-2, not {text!r:.60}.")
    return [(int(a), int(b)) for a, b in re.findall(_PAIR, text)]
