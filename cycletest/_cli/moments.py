"""The command `moments`, and what a finished run says of another cut."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cycletest as ct
from cycletest._cli.counts import Counting
from cycletest._cli.inputs import Reading
from cycletest._cli.options import Confidence, Shots, dimensions, measuring
from cycletest._cli.output import Output
from cycletest._cli.running import Running
from cycletest._cli.series import Labels, Series, Sources
from cycletest._cli.splitting import CUT_HELP, Degree, Dims, parse_cut
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._results.base import Result


def moments(
    states: Sources,
    *,
    cut: Annotated[
        list[str] | None,
        typer.Option(
            metavar="QUBITS", help=f"Show this cut, not the chain; repeatable. {CUT_HELP}"
        ),
    ] = None,
    degree: Degree = None,
    dims: Dims = None,
    shots: Shots = None,
    confidence: Confidence = 0.95,
    labels: Labels = None,
    output: Output,
    running: Running,
    reading: Reading,
    counting: Counting,
) -> None:
    """Measure purities, entropies and third moments of every subsystem and cut, in one run."""
    from cycletest._methods.moments.results import rows_for
    from cycletest._states.cuts import numbered
    from cycletest._states.state import qubits_for

    series = Series(states, counting.read(reading, states, shots, qubits=None), labels)
    cuts, sizes = [parse_cut(text) for text in cut or ()], dimensions(dims)
    if not series.counted:  # a mistyped cut is refused before any shot is spent
        for own in series.sources:
            rows_for(cuts, sum(map(qubits_for, sizes or numbered(own).dims)))
    estimate = partial(ct.estimate_moments, degree=degree, dims=sizes)
    results = series.answers(estimate, measuring(shots, "auto", confidence), running)
    output.show_each(series.labels, [_showing(result, cuts) for result in results])


def about(result: "Result", cut: Any) -> "Result":
    """What a finished run says of another cut: a verdict or the moments, as it first gave."""
    from cycletest._methods.moments.results import SCAN, MomentsResult, MomentsVerdict

    if cut is None or not isinstance(result, MomentsResult | ct.EntanglementResult):
        return result
    if isinstance(result, MomentsResult):
        return result.detect_entanglement(cut) if cut == SCAN else _showing(result, [cut])
    if not isinstance(result, MomentsVerdict):
        raise InputError("Only a run of the moments method can answer for a cut. Leave it out.")
    return result.moments.detect_entanglement(cut)


def _showing(result: "Result", cuts: list[Any]) -> "Result":
    from cycletest._methods.moments.results import MomentsResult, rows_for, showing

    if not cuts or not isinstance(result, MomentsResult):  # a dry run, or one that is pending
        return result
    return showing(result, rows_for(cuts, result.num_qubits))
