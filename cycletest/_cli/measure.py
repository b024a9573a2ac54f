"""The commands `entanglement`, `invariants` and `trace`."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import typer

import cycletest as ct
from cycletest._cli.counts import Counting
from cycletest._cli.inputs import Reading
from cycletest._cli.options import (
    Confidence,
    Exact,
    Layout,
    Method,
    Mitigate,
    Shots,
    measuring,
    split_values,
)
from cycletest._cli.output import Output
from cycletest._cli.running import Running
from cycletest._cli.series import Labels, Series, Sources
from cycletest._cli.splitting import Splitting, exact_verdicts


def entanglement(
    states: Sources,
    *,
    shots: Shots = None,
    method: Method = "auto",
    layout: Layout = "auto",
    confidence: Confidence = 0.95,
    until_decided: Annotated[
        bool, typer.Option("--until-decided", help="Stop at a verdict; --shots is the most.")
    ] = False,
    mitigate: Mitigate = False,
    exact: Exact = False,
    labels: Labels = None,
    splitting: Splitting,
    output: Output,
    running: Running,
    reading: Reading,
    counting: Counting,
) -> None:
    """Decide whether two qubits, two qudits or the sides of a cut are entangled."""
    from cycletest._states.cuts import suggesting_a_split

    split = splitting.given()
    with suggesting_a_split():
        series = Series(
            states, counting.read(reading, states, shots, qubits=splitting.qubits), labels
        )
    how = measuring(shots, layout, confidence, method, mitigate, until_decided)
    if exact and not series.counted:
        running.refuse_with_exact(how)
        named = [replace(s, label=x) for x, s in zip(series.labels, series.sources, strict=True)]
        return output.show_each(*exact_verdicts(named, **split))
    detect = partial(ct.detect_entanglement, **split)
    return output.show_each(series.labels, series.answers(detect, how, running, exact))


def invariants(
    states: Sources,
    *,
    which: Annotated[
        list[str] | None,
        typer.Option(
            help="Names or words, as in B4,B13,0120. Default: all 18.", show_default=False
        ),
    ] = None,
    makhlin: Annotated[
        bool, typer.Option("--makhlin", help="Add Makhlin's I and L, worked out from the B.")
    ] = False,
    shots: Shots = None,
    method: Method = "auto",
    layout: Layout = "auto",
    confidence: Confidence = 0.95,
    mitigate: Mitigate = False,
    exact: Exact = False,
    labels: Labels = None,
    output: Output,
    running: Running,
    reading: Reading,
    counting: Counting,
) -> None:
    """Measure local-unitary Bargmann invariants of a two-qubit state."""
    series = Series(states, counting.read(reading, states, shots, qubits=2), labels)
    names = split_values(which) if which else None
    how = measuring(shots, layout, confidence, method, mitigate)
    if exact and not series.counted:
        from cycletest._exact.reports import invariants_result

        running.refuse_with_exact(how)
        results = [invariants_result(state, names, makhlin) for state in series.sources]
        return output.show_each(series.labels, results)
    estimate = partial(ct.estimate_invariants, which=names, makhlin=makhlin)
    return output.show_each(series.labels, series.answers(estimate, how, running, exact))


def trace(
    states: Annotated[
        list[str],
        typer.Argument(metavar="STATE...", help="The factors in order, as in: 0 + +i ket:-i"),
    ],
    *,
    shots: Shots = None,
    layout: Layout = "auto",
    confidence: Confidence = 0.95,
    mitigate: Mitigate = False,
    exact: Exact = False,
    output: Output,
    running: Running,
    reading: Reading,
) -> None:
    """Measure the trace of a product of states."""
    factors = [s for own, text in reading.for_each(states) for s in own.states(text, qubits=None)]
    how = measuring(shots, layout, confidence, mitigate=mitigate)
    if exact:
        from cycletest._exact.reports import trace_result

        running.refuse_with_exact(how)
        return output.show(trace_result(factors))
    return output.show(*running.measure([partial(ct.estimate_trace, factors, **how)]))
