"""Go on with the run in a run file, or analyse it again."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from qiskit.primitives import BitArray, PrimitiveResult, PubResult

from cycletest._methods.fidelity.measured import FidelityTask
from cycletest._methods.table import task_types
from cycletest._results.base import Result
from cycletest._run.bit_order import impossible
from cycletest._run.experiment import Task
from cycletest._run.loop import analyse, finish, instead_of_running, is_settled
from cycletest._run.settings import check_confidence
from cycletest._run.stored import check_path, stored_task
from cycletest._survey.task import SurveyTask
from cycletest_estimators.errors import InputError
from cycletest_estimators.external.accept import review
from cycletest_estimators.restore import collector
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.storage import locked

if TYPE_CHECKING:
    from qiskit_ibm_runtime import QiskitRuntimeService

Returned: TypeAlias = (
    Mapping[str, object] | PrimitiveResult | PubResult | BitArray | str | os.PathLike[str]
)


def resume(
    run_file: str | os.PathLike[str],
    service: QiskitRuntimeService | None = None,
    *,
    confidence: float | None = None,
    wait: bool = True,
    counts: Returned | None = None,
    bit0: str | None = None,
) -> Result:
    """Finish the run in a run file, and return the result of the function that began it.

    Finished jobs are fetched, and only what is missing is run. A complete file needs neither an
    account nor a network, and is only read, unless you correct the order of its bits.

    Args:
        run_file: The path of the run file.
        service: A `QiskitRuntimeService`; by default your saved account.
        confidence: Analyse at this confidence, in place of the run's own.
        wait: If False, raise `RunPending` when IBM jobs are still queued or running.
        counts: For a run of an `ExternalEstimator`: shots by bit string, by circuit name. Or a
            sampler's result, or the JSON of an IBM job's result. A run of one circuit also takes
            a `BitArray`, or counts with no name. A path names a JSON file. Counts of the optional
            `references` may come with the others or later.
        bit0: Where bit 0 is in those strings: "right", as in Qiskit, or "left". It is needed
            whenever the order matters. If you gave the wrong one, resume with the right one.

    Returns:
        What the function that began the run returns, such as an `EntanglementResult`.

    Raises:
        InputError: The counts do not fit the run, or their bits are plainly in reversed order.
        RunPending: Counts are still to come. No result is given from a part of a run.
        RunError: A job failed. The other counts are kept, and the next call runs that job again.

    >>> import cycletest as ct
    >>> first = ct.detect_entanglement("bell", run_file="bell.run")
    >>> resume("bell.run", confidence=0.999).verdict
    'entangled'
    """
    path = check_path(run_file)
    log = RunLog.read(path)
    task = stored_task(log, known_tasks())
    asked = task.confidence if confidence is None else check_confidence(confidence)
    if counts is not None and not log.is_external:
        raise InputError(
            f"The run in {path} takes its own shots, and accepts no others. To run circuits "
            "yourself, begin with an ExternalEstimator, or with --export."
        )
    handed = log.is_external
    change = review(log, counts, bit0, impossible(task, log)) if handed and log.complete else None
    if change or not log.complete:
        if instead_of_running.get():
            raise InputError("A dry run is for a new run, and cannot resume one. Leave it out.")
        with locked(path):
            log = RunLog.read(path)
            if handed:
                change = review(log, counts, bit0, impossible(task, log))
                change.record(log)
                _stop_if_settled(task, log)
            finish(task, log, collector(log, service, wait))
    notices = () if change is None else change.notices
    return analyse(dataclasses.replace(task, confidence=asked), log, *notices)


def known_tasks() -> dict[str, type[Task[Any]]]:
    """All that a run file can hold, by kind."""
    others: list[type[Task[Any]]] = [FidelityTask, SurveyTask]
    return task_types() | {task.kind: task for task in others}


def _stop_if_settled(task: Task[Any], log: RunLog) -> None:
    """Rounds that left the question open may settle it once their bits are in the right order."""
    between_rounds = log.closed and not log.complete and not log.counts[log.round]
    if between_rounds and is_settled(task, log, log.closed):
        log.add("order", complete=True)
