"""The one loop that carries out an experiment, with or without a run file."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

from cycletest._run.experiment import Experiment, R, Task, conclude, read_log
from cycletest._run.outlay import outlay
from cycletest._run.settings import RunFilePath
from cycletest._run.stored import as_begun, check_path, new_log, stored_task
from cycletest_estimators.base import Estimator
from cycletest_estimators.deferred import resume_command, say
from cycletest_estimators.errors import RunError, phrasing
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.storage import discard_lock, is_vacant, locked

instead_of_running: ContextVar[Callable[[Experiment[Any], Estimator], Any] | None]
instead_of_running = ContextVar("instead_of_running", default=None)
"""Set during a dry run, to take each experiment and stand in for its result."""


def run(experiment: Experiment[R], estimator: Estimator, run_file: RunFilePath = None) -> R:
    """Take the rounds of shots until the task is settled, and analyse them."""
    if stand_in := instead_of_running.get():
        return stand_in(experiment, estimator)
    path = None if run_file is None else check_path(run_file)
    if path and not is_vacant(path):
        return _go_on(experiment, estimator, path)
    planned, task = outlay(experiment, estimator), experiment.task
    if planned.notices:
        task = replace(task, notices=(*task.notices, *planned.notices))
    estimator.approve(planned.all_circuits, planned.sent)
    for advice in experiment.advice:
        say(phrasing.get()(advice))
    if path is None and estimator.needs_file:
        path = Path(f"{task.kind}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.run")
        say(f"This run is kept in {path.absolute()}")

    def afresh() -> R:
        log = new_log(replace(experiment, task=task), estimator, planned, path)
        return analyse(task, finish(task, log, estimator.collect))

    if path is None:
        return afresh()
    with locked(path):
        if is_vacant(path):
            return afresh()
    return _go_on(experiment, estimator, path)  # another process was quicker


def _go_on(experiment: Experiment[R], estimator: Estimator, path: Path) -> R:
    log = RunLog.read(path)
    task = as_begun(log, experiment, estimator)
    say(f"Reading the complete run in {path}." if log.complete else f"Resuming the run in {path}.")
    # The run stops by the rule that it began with, whatever confidence is asked for now.
    original = stored_task(log, {task.kind: type(task)})
    if log.complete:
        estimator.leave_stream(log.shots)
    else:
        with locked(path):
            log = RunLog.read(path)
            estimator.leave_stream(log.shots)
            finish(original, log, estimator.collect)
    return analyse(task, log, *original.notices)


def finish(task: Task[Any], log: RunLog, collect: Callable[[RunLog], None]) -> RunLog:
    """Take the remaining rounds. The caller holds the lock of any file."""
    with _resumable(log):
        while not log.complete:
            collect(log)
            last = log.round == len(log.rounds)
            log.add("closed", complete=last or is_settled(task, log, log.round))
    if log.path:
        discard_lock(log.path)
    return log


def is_settled(task: Task[Any], log: RunLog, looks: int) -> bool:
    task, data = read_log(task, log, looks)
    return bool(task.settled(data))


def analyse(task: Task[R], log: RunLog, *notices: str) -> R:
    """The result of a complete run."""
    if log.is_external:
        from cycletest._run.bit_order import order_notices  # slow to import

        notices += order_notices(task, log)
    result = conclude(*read_log(task, log, log.closed), *notices, *log.notices)
    qubits = log.qubits
    return replace(result, backend=log.estimator["backend"], qubits=qubits) if qubits else result


@contextmanager
def _resumable(log: RunLog) -> Iterator[None]:
    """Whatever stops a run, say how to go on with it."""
    if log.path is None:
        yield
        return
    settings = log.estimator
    if settings["kind"] == "sampler" or settings["noise"] == "model":
        how = f"Nothing is lost. To go on, repeat the call with the run file {log.path}."
    else:
        how = f"Nothing is lost. To go on: {resume_command(log.path)}"
    try:
        yield
    except KeyboardInterrupt as interrupt:
        queued = "Submitted jobs keep their place at IBM. " if settings["kind"] == "ibm" else ""
        interrupt.add_note(queued + how)
        raise
    except RunError as error:
        raise RunError(f"{error} {how}") from error
