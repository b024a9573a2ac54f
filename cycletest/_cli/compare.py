"""The command `compare`."""

from functools import partial
from typing import Annotated, Any

import typer

import cycletest as ct
from cycletest._cli.counts import Counting, analysing, has_counts
from cycletest._cli.inputs import Reading
from cycletest._cli.options import Confidence, Exact, Layout, Method, Shots, dimensions, measuring
from cycletest._cli.output import Output
from cycletest._cli.running import Running
from cycletest_estimators.errors import InputError


def compare(
    a: Annotated[
        str,
        typer.Argument(
            metavar="A",
            help="A name such as werner:0.5, a matrix, or a file of a state or of counts.",
        ),
    ],
    b: Annotated[str, typer.Argument(metavar="B", help="The state to compare it with.")],
    *,
    shots: Shots = None,
    method: Method = "auto",
    tolerance: Annotated[
        float | None,
        typer.Option(
            help="The largest difference of invariants that counts as agreement (default 0.05); "
            "with --exact, the largest distance between states (default 1e-8)."
        ),
    ] = None,
    known_target: Annotated[
        bool, typer.Option("--known-target", help="Compute B's invariants; all shots go to A.")
    ] = False,
    degree: Annotated[
        int | None,
        typer.Option(help="Compare the invariants of up to so many copies, or traces so long."),
    ] = None,
    dims: Annotated[
        str | None, typer.Option(metavar="4,2", help="The parties' dimensions. Default: qubits.")
    ] = None,
    tuples: Annotated[
        bool, typer.Option("--tuples", help="A and B are stacks: does one unitary map A to B?")
    ] = False,
    layout: Layout = "auto",
    confidence: Confidence = 0.95,
    exact: Exact = False,
    output: Output,
    running: Running,
    reading: Reading,
    counting: Counting,
) -> None:
    """Decide whether two states differ by more than local unitaries."""
    if tuples and (dims or method != "auto"):
        raise InputError(
            "--tuples takes each state as one party, by cycle tests. Leave out --dims and --method."
        )
    from cycletest._states.convert import only_state

    sides = counting.read(reading, [a, b], shots, qubits=None)
    counted = has_counts(sides)
    if tuples and counted:
        raise InputError("--tuples compares stacks of states, not counts. Leave it out.")
    if not tuples:
        sides = [only_state(side) if isinstance(side, list) else side for side in sides]
    given = {
        "tolerance": tolerance,
        "length" if tuples else "degree": degree,
        "dims": dimensions(dims),
    }
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    how = measuring(shots, layout, confidence, method)
    if counted:
        options |= analysing(how, running, exact)
        return output.show(ct.compare_states(*sides, known_target=known_target, **options))
    if exact:
        running.refuse_with_exact(how)
        decide = ct.exact.compare_tuples if tuples else ct.exact.compare_states
        return output.show(decide(*sides, **options))
    compare = ct.compare_tuples if tuples else ct.compare_states
    measure = partial(compare, sides[0], sides[1], known_target=known_target, **options, **how)
    return output.show(*running.measure([measure]))
