"""Planning: what a verdict or a precision will cost, before any device time is spent."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence

from qiskit.providers import BackendV2
from qiskit_aer.noise import NoiseModel

from cycletest._methods import table
from cycletest._methods.method import Method, Split
from cycletest._methods.planning import MANY, Forecast, for_precision
from cycletest._methods.verdict import EntanglementTask
from cycletest._results.costs import MethodPlan, Plan
from cycletest._results.estimates import EntanglementResult
from cycletest._results.findings import POWER
from cycletest._run.experiment import Experiment, share
from cycletest._run.outlay import prepare
from cycletest._run.settings import MAX_SHOTS, checked_settings
from cycletest._states.convert import as_state
from cycletest._states.cuts import CutLike, state_to_split
from cycletest._states.state import StateLike
from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.base import Estimator
from cycletest_estimators.device.size import size_of
from cycletest_estimators.errors import InputError

# Real devices lose two to four times the signal that their calibration predicts, and long circuits
# pay for that most. So a lead in planned shots of less than this factor is not worth more gates.
_NEARLY = 3


def plan(
    state: StateLike,
    backend: AerEstimator | BackendV2 | NoiseModel | str | None = None,
    *,
    precision: float | None = None,
    method: str = "auto",
    layout: str = "auto",
    confidence: float = 0.95,
    pair: Sequence[int] | None = None,
    cut: CutLike | str | None = None,
    dims: Sequence[int] | None = None,
    degree: int | None = None,
) -> Plan:
    """Work out what each method needs to decide whether this state is entangled, and rank them.

    The goal is a 90% chance of a verdict or, with `precision`, an interval for
    W = 1 + 24 det(ρ^Γ) of that half-width, the allowance for device error included. The method with
    the fewest shots is the best. Under noise it is the one with the fewest two-qubit gates among
    those that need at most three times the fewest shots.

    Args:
        state: The state that you expect.
        backend: An `AerEstimator`, or what one takes as `noise`. A real backend is simulated
            from its calibration, and nothing is submitted. An estimator's `qubits` confine the
            circuits, as they do in a run.
        precision: Plan for this half-width of W's interval, in place of a verdict.
        method: One method to plan, or "auto" for all.
        layout: Of the cycle tests.
        confidence: Of the verdict or the interval.
        pair: The qubits (A, B) of a wider state.
        cut: The cut of many qubits, as in `detect_entanglement`.
        dims: Instead of a cut, the dimensions of two qudits.
        degree: The highest moment to measure.

    Returns:
        Shots, copies, gates and device time by method in `methods`, and the one to take in `best`.

    Raises:
        InputError: An argument is invalid, or no method asked for fits the backend.

    >>> plan("bell", method="singlet").methods["singlet"].shots
    73
    """
    if precision is not None and not (
        isinstance(precision, numbers.Real) and 0 < precision < math.inf
    ):
        raise InputError(f"precision must be a positive number, such as 0.05, not {precision!r}.")
    split = Split(cut, dims, degree)
    checked = state_to_split(state, pair, cut, dims) if split.given else as_state(state, pair=pair)
    if isinstance(backend, Estimator) and not isinstance(backend, AerEstimator):
        raise InputError("A plan is simulated. Give the backend or noise model, not its estimator.")
    simulator = backend if isinstance(backend, AerEstimator) else AerEstimator(noise=backend)
    settings = checked_settings(simulator, MAX_SHOTS, layout, confidence)
    if method == "auto":
        asked = [own for own in table.METHODS.values() if own.across_cut or not split.given]
    else:
        asked = [table.able_to_split(table.named(method), split)]
    plans, notices, refusals = {}, list(checked.notices), []
    for own in asked:
        try:
            experiment = own.noting_layout(own.verdict_for(checked, split, settings), settings)
            forecast = _forecast(experiment, simulator)
            notices += experiment.task.notices if len(asked) == 1 else ()
            plans[own.name] = _method_plan(own, forecast, precision)
            notices += simulator.caveats(list(forecast.circuits.values()))
        except InputError as refusal:
            refusals.append(refusal)
            notices.append(f"The method {own.name!r} is left out. {refusal}")
    if not plans:
        raise refusals[0]
    ranking = _ranking(plans, noisy=simulator.noise_kind != "none")
    return Plan(
        methods=plans,
        ranking=ranking,
        best=ranking[0] if ranking else None,
        goal=f"W to ±{precision:g}" if precision else f"a {POWER:.0%} chance of a verdict",
        backend=simulator.device.name,
        qubits=tuple(simulator.device.qubits or ()),
        confidence=settings.confidence,
        notices=tuple(dict.fromkeys(notices)),
        _most_shots=MANY,
    )


def _ranking(plans: Mapping[str, MethodPlan], noisy: bool) -> tuple[str, ...]:
    """By shots. Under noise, the shortest circuits lead among those that need nearly the fewest."""
    shots = {name: own.shots for name, own in plans.items() if own.shots is not None}
    ranking = sorted(shots, key=shots.__getitem__)
    if noisy and ranking:
        near = [name for name in ranking if shots[name] <= _NEARLY * shots[ranking[0]]]
        ranking.insert(0, min(near, key=lambda name: plans[name].two_qubit_gates))
    return tuple(dict.fromkeys(ranking))


def _forecast(experiment: Experiment[EntanglementResult], aer: AerEstimator) -> Forecast:
    assert isinstance(experiment.task, EntanglementTask)
    return Forecast(experiment.task, experiment.rounds[0], prepare(experiment, aer), aer)


def _method_plan(method: Method, forecast: Forecast, precision: float | None) -> MethodPlan:
    shots, verdict = for_precision(forecast, precision) if precision else method.planning(forecast)
    copies = seconds = None
    if shots is not None:
        split = share(shots, forecast.weights)
        copies = sum(forecast.task.copies[name] * n for name, n in split.items())
        seconds = forecast.simulator.cost(forecast.circuits, [split]).seconds
    sizes = [size_of(circuit.circuit) for circuit in forecast.circuits.values()]
    return MethodPlan(
        shots=shots,
        copies=copies,
        seconds=seconds,
        verdict=verdict,
        circuits=len(sizes),
        qubits=max(c.qubits for c in sizes),
        two_qubit_gates=max(c.two_qubit_gates for c in sizes),
    )
