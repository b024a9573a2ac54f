"""The command `fidelity`."""

from functools import partial
from typing import Annotated

import typer

import cycletest as ct
from cycletest._cli.counts import Counting
from cycletest._cli.inputs import Reading
from cycletest._cli.options import Confidence, Exact, Shots, measuring
from cycletest._cli.output import Output
from cycletest._cli.running import Running
from cycletest._cli.series import Labels, Series, Sources


def fidelity(
    states: Sources,
    *,
    target: Annotated[
        str,
        typer.Option(
            metavar="STATE",
            help="A pure state: a name such as bell or ghz:8, a file, or a vector.",
            show_default=False,
        ),
    ],
    shots: Shots = None,
    confidence: Confidence = 0.95,
    exact: Exact = False,
    labels: Labels = None,
    output: Output,
    running: Running,
    reading: Reading,
    counting: Counting,
) -> None:
    """Measure the fidelity with a target, which can show genuine multipartite entanglement."""
    goal = Reading(strict=reading.strict).state(target, qubits=None)
    series = Series(states, counting.read(reading, states, shots, qubits=None), labels)
    how = measuring(shots, "auto", confidence)
    if exact and not series.counted:
        from cycletest._methods.fidelity.target import exact_result

        running.refuse_with_exact(how)
        return output.show_each(series.labels, [exact_result(s, goal) for s in series.sources])
    estimate = partial(ct.estimate_fidelity, target=goal)
    return output.show_each(series.labels, series.answers(estimate, how, running, exact))
