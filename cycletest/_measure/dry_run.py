"""What a measurement would cost, found without taking a shot."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, ParamSpec

from cycletest._measure.experiment import Experiment
from cycletest._measure.run import diversion, prepare
from cycletest._result import Report, Result
from estimators.allowance import uses
from estimators.base import Estimator
from estimators.errors import InputError
from estimators.ibm.estimator import IBMEstimator

P = ParamSpec("P")


@dataclass(frozen=True)
class CircuitCost:
    qubits: int
    two_qubit_gates: int
    """On a simulator without a backend, gates on two or more qubits."""
    shots: int


@dataclass(frozen=True, kw_only=True, repr=False)
class DryRun(Result):
    """The cost of a run. One that may stop early is counted to its last round."""

    backend: str
    circuits: Mapping[str, CircuitCost]
    rounds: int
    jobs: int | None
    """None unless the estimator is an `IBMEstimator`."""
    device_seconds: float | None
    """An estimate, without the time in the queue. None if there is no backend."""

    def _report(self) -> Report:
        table = [["circuit", "qubits", "two-qubit gates", "shots"]]
        table += [
            [name, str(cost.qubits), f"{cost.two_qubit_gates:,}", f"{cost.shots:,}"]
            for name, cost in self.circuits.items()
        ]
        lines = [f"Circuits: {len(self.circuits)}"]
        if self.rounds > 1:
            lines.append(f"Rounds: up to {self.rounds}; the figures are for all of them")
        if self.jobs is not None:
            lines.append(f"Jobs: {self.jobs}")
        if self.device_seconds is not None:
            lines.append(f"Device time: about {self.device_seconds:,.1f} s")
        return Report(f"Dry run on {self.backend}: nothing was submitted", table, lines)


def dry_run(measure: Callable[P, Any], /, *args: P.args, **kwargs: P.kwargs) -> DryRun:
    """Call a measuring function up to its first shot, and return what the run would cost.

    Nothing is submitted and no run file is written:

        dry_run(detect_entanglement, "bell", IBMEstimator("ibm_fez"), shots=20_000)
    """
    token = diversion.set(_stop)
    try:
        if callable(measure):
            measure(*args, **kwargs)
    except _Stopped as stopped:
        return stopped.cost
    finally:
        diversion.reset(token)
    raise InputError(
        "A dry run needs a function that takes shots, followed by its arguments, as in "
        'dry_run(detect_entanglement, "bell", estimator).'
    )


class _Stopped(BaseException):
    """Unwinds the measuring function, past any handler of errors."""

    def __init__(self, cost: DryRun) -> None:
        self.cost = cost


def _stop(experiment: Experiment[Any], estimator: Estimator) -> NoReturn:
    circuits, device = prepare(experiment, estimator), estimator._device
    shots: Counter[str] = Counter()
    if isinstance(estimator, IBMEstimator):
        jobs, seconds = estimator._plan(circuits, experiment.rounds)
        for job in jobs:
            shots.update({name: job.shots * n for name, n in Counter(job.circuits).items()})
    else:
        for asked in experiment.rounds:
            shots.update(asked)
        seconds = sum(n * device.shot_seconds(circuits[name].circuit) for name, n in shots.items())
    costs = {}
    for name, prepared in circuits.items():
        spans = [use.qubits for use in uses(prepared.circuit)]
        qubits = {qubit for span in spans for qubit in span}
        costs[name] = CircuitCost(len(qubits), sum(len(span) > 1 for span in spans), shots[name])
    cost = DryRun(
        shots=shots.total(),
        copies=sum(experiment.task.copies[name] * count for name, count in shots.items()),
        confidence=experiment.task.confidence,
        notices=experiment.task.notices,
        backend=device.name,
        circuits=costs,
        rounds=len(experiment.rounds),
        jobs=len(jobs) if isinstance(estimator, IBMEstimator) else None,
        device_seconds=seconds or None,
    )
    raise _Stopped(cost)
