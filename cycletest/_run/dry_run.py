"""What a measurement would cost, found without taking a shot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, ParamSpec

from cycletest._results.costs import CircuitCost, DryRun
from cycletest._run.experiment import Experiment
from cycletest._run.loop import instead_of_running
from cycletest._run.outlay import outlay
from cycletest_estimators.base import Estimator
from cycletest_estimators.device.device import BUDGET_MARGIN
from cycletest_estimators.device.size import size_of
from cycletest_estimators.errors import InputError, RunError

P = ParamSpec("P")

_MOST_MEASUREMENTS = 1000  # a function that measures without end is cut off here


def dry_run(measure: Callable[P, object], /, *args: P.args, **kwargs: P.kwargs) -> DryRun:
    """Call a measuring function without taking a shot, and return what it would cost.

    Nothing is submitted and no run file is written. A function of your own may measure several
    times, and the costs add up. It gets a placeholder for each result. If it needs a real value to
    go on, the dry run ends there, with a notice.

    Args:
        measure: `detect_entanglement` or the like, or a function that calls them.
        *args: Its arguments.
        **kwargs: Its keyword arguments.

    Returns:
        The qubits, gates, shots and allowance of each circuit, and the jobs and device time.
        Reference circuits, whose names start with "ref.", are counted too, but for an export's.

    Raises:
        InputError: The function measures nothing, or would refuse these arguments.

    >>> import cycletest as ct
    >>> dry_run(ct.estimate_trace, ["0", "+", "+i"], shots=1000).circuits["trace.imag"].shots
    500
    """
    costs: list[DryRun] = []

    def count(experiment: Experiment[Any], estimator: Estimator) -> object:
        if len(costs) == _MOST_MEASUREMENTS:
            raise _NeedsResult
        costs.append(_cost(experiment, estimator))
        return _Placeholder()

    token, notices = instead_of_running.set(count), []
    try:
        if callable(measure):
            measure(*args, **kwargs)
    except (InputError, RunError):
        raise
    except (_NeedsResult, Exception):
        # Code that chokes on a placeholder raises errors of every kind.
        if not costs:
            raise
        notices.append(
            f"The function could not go on without a result after measurement {len(costs)}. "
            "Whatever it measures later is not counted."
        )
    finally:
        instead_of_running.reset(token)
    if not costs:
        raise InputError(
            "A dry run needs a function that takes shots, followed by its arguments, as in "
            'dry_run(detect_entanglement, "bell", estimator).'
        )
    return _total(costs, notices)


class _NeedsResult(BaseException):
    """Unwinds the measuring function, past any handler of errors."""


class _Placeholder:
    """Can be stored, taken apart and printed like a result, but gives no value to decide by."""

    def _part(self, _: object) -> _Placeholder:
        return self

    def _stop(self, *_: object) -> NoReturn:
        raise _NeedsResult

    def __repr__(self) -> str:
        return "(dry run)"

    def __format__(self, _: str) -> str:
        return repr(self)

    def __getattr__(self, name: str) -> _Placeholder:
        if name.startswith("_"):
            raise AttributeError(name)
        return self

    __getitem__ = _part
    __bool__ = __eq__ = __ne__ = __iter__ = __contains__ = __hash__ = _stop


def _cost(experiment: Experiment[Any], estimator: Estimator) -> DryRun:
    task, planned = experiment.task, outlay(experiment, estimator)
    circuits = planned.circuits
    shots, jobs, seconds = estimator.cost(planned.all_circuits, planned.sent)
    notices = [*experiment.advice, *task.notices, *planned.notices]
    deciding = map(task.deciding_allowance, circuits.values())
    if hopeless := sum(a.reach >= 0.5 for a in deciding):
        notices.append(
            f"{hopeless} of the {len(circuits)} circuits are more likely faulty than not, so their "
            "intervals will say little or nothing, whatever the shots. Choose a method with "
            "shorter circuits, or a better device."
        )
    costs = {}
    references = {name: own for name, own in planned.references.items() if name in shots}
    for name, prepared in {**circuits, **references}.items():
        size = size_of(prepared.circuit)
        risk = (
            prepared.allowance if task.takes_references else task.deciding_allowance(prepared)
        ).reach
        costs[name] = CircuitCost(size.qubits, size.two_qubit_gates, shots.get(name, 0), risk)
    return DryRun(
        shots=sum(shots.values()),
        copies=sum(task.copies.get(name, 0) * count for name, count in shots.items()),
        confidence=task.confidence,
        notices=tuple(notices),
        backend=estimator.device.name,
        qubits=planned.qubits,
        layouts=getattr(task, "layouts", {}),
        circuits=costs,
        rounds=len(experiment.rounds),
        jobs=jobs,
        device_seconds=seconds,
        remaining_seconds=estimator.remaining_seconds(),
    )


def _total(costs: Sequence[DryRun], notices: list[str]) -> DryRun:
    def known(name: str) -> list[Any]:
        return [value for own in costs if (value := getattr(own, name)) is not None]

    def numbered(field: str) -> dict[str, Any]:
        return {
            f"{number}: {name}" if number > 1 else name: value
            for number, own in enumerate(costs, start=1)
            for name, value in getattr(own, field).items()
        }

    seconds, left = sum(known("device_seconds")), min(known("remaining_seconds"), default=None)
    if left is not None and BUDGET_MARGIN * seconds > left:
        notices.append("This does not fit in the time left on your plan. Ask for fewer shots.")
    return DryRun(
        shots=sum(known("shots")),
        copies=sum(known("copies")),
        confidence=costs[0].confidence,
        notices=tuple(dict.fromkeys([*(text for own in costs for text in own.notices), *notices])),
        backend=" and ".join(dict.fromkeys(known("backend"))),
        qubits=tuple(dict.fromkeys(qubit for own in costs for qubit in own.qubits)),
        layouts=numbered("layouts"),
        circuits=numbered("circuits"),
        rounds=sum(known("rounds")),
        jobs=sum(known("jobs")) or None,
        device_seconds=seconds or None,
        remaining_seconds=left,
    )
