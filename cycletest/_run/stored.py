"""What a run file holds of an experiment, and whether a file is that experiment's."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cycletest import __version__
from cycletest._results.base import plain
from cycletest._run.experiment import Experiment, R, Task
from cycletest._run.outlay import Outlay
from cycletest_estimators.base import Estimator, Rounds
from cycletest_estimators.deferred import resume_command
from cycletest_estimators.errors import InputError
from cycletest_estimators.runfile import gates
from cycletest_estimators.runfile.journal import damaged
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import digest

_FREE_FIELDS = ("confidence", "notices")  # these can change without changing the experiment
_JUDGED_FIELDS = ("target_errors",)
"""In the fingerprint, though releases judge them differently. A file is held to its own values."""


def check_path(run_file: object) -> Path:
    name = os.fspath(run_file) if isinstance(run_file, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"run_file must be a path, such as 'bell.run', not {run_file!r:.60}.")
    return Path(name).expanduser()


def new_log(
    experiment: Experiment[Any], estimator: Estimator, outlay: Outlay, path: Path | None
) -> RunLog:
    """With no path the log lives in memory, and lacks all that only a later process needs."""
    task, circuits = experiment.task, list(outlay.all_circuits.values())
    run = {
        "rounds": [{name: int(n) for name, n in shots.items()} for shots in experiment.rounds],
        "qubits": outlay.qubits,
        **({"references": outlay.plan} if outlay.plan else {}),
    }
    if path is None:
        return RunLog.in_memory({"estimator": Estimator.identity(estimator, ()), **run}, circuits)
    header = {
        "written_by": f"cycletest {__version__}",
        "task": {"kind": task.kind, "fields": plain(task)},
        "fingerprint": _fingerprint(experiment, plain(task)),
        "estimator": estimator.identity(outlay.circuits.values()),
        **run,
    }
    rates = {name: estimator.device.error_rates(c.circuit) for name, c in outlay.circuits.items()}
    return RunLog.create(path, header, circuits, rates)


def as_begun(log: RunLog, experiment: Experiment[R], estimator: Estimator) -> Task[R]:
    """The task with which a repeated call goes on, or an InputError if the file is another run."""
    same = _matching(log, experiment)
    if same is None and experiment.earlier is not None:
        with log.reading("the task"):
            earlier = experiment.earlier(log)
        same = earlier and _matching(log, earlier)
    if same is None:
        holds = "another task, or other states, circuits or shots"
    else:
        # The noise is judged on the circuits as they were first routed, which go on running.
        settings = estimator.identity(map(log.prepared, log.circuits))
        keys = dict.fromkeys([*settings, "qubits"])
        changed = [key for key in keys if settings.get(key) != log.estimator.get(key)]
        if not changed:
            return same.task
        holds = f"this task on another estimator (its setting {changed[0]!r} differs)"
    assert log.path is not None
    raise InputError(
        f"The run file {log.path} holds {holds}, and was left as it is. Name another run file, or "
        f"go on with that run by `{resume_command(log.path)}`."
    )


def stored_task(log: RunLog, types: Mapping[str, type[Task[Any]]]) -> Task[Any]:
    """The file's task, as one of these types. Nothing in a file chooses what is imported."""
    assert log.path is not None
    with log.reading("the task"):
        kind, fields = log.header["task"]["kind"], log.header["task"]["fields"]
        if not 0.5 <= fields["confidence"] < 1 or set(fields["copies"]) != set(log.circuits):
            raise damaged(log.path, "the task does not fit the run")
        known = types.get(kind)
        if known is None or not set(fields) <= {f.name for f in dataclasses.fields(known)}:
            raise InputError(
                f"The run file {log.path} holds a {kind!r} task of a later release "
                f"({log.header.get('written_by')}). It was left as it is. Upgrade cycletest."
            )
        return known(**{name: _frozen(value) for name, value in fields.items()})


def _frozen(value: Any) -> Any:
    """JSON turns tuples into lists."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _matching(log: RunLog, experiment: Experiment[R]) -> Experiment[R] | None:
    """The experiment in the file's rounds, if that is all in which the two differ."""
    with log.reading("the task"):
        task, stored = experiment.task, log.header["task"]["fields"]
        if stored.get("until_decided") and _total(log.task_rounds) == _total(experiment.rounds):
            looks = (
                {"looks": stored["looks"]} if "looks" in stored and hasattr(task, "looks") else {}
            )
            task = dataclasses.replace(task, **looks)
            experiment = dataclasses.replace(experiment, task=task, rounds=tuple(log.task_rounds))
        # A field that a later release added changes nothing while it has its default.
        added = {f.name for f in dataclasses.fields(task) if _has_default(task, f)} - set(stored)
        fields = {key: value for key, value in plain(task).items() if key not in added}
        fields |= {key: stored[key] for key in _JUDGED_FIELDS if key in stored}
    return experiment if log.header.get("fingerprint") == _fingerprint(experiment, fields) else None


def _total(rounds: Rounds) -> int:
    return sum(sum(shots.values()) for shots in rounds)


def _has_default(task: Task[Any], field: dataclasses.Field[Any]) -> bool:
    factory = field.default_factory
    default = field.default if factory is dataclasses.MISSING else factory()
    return bool(getattr(task, field.name) == default)


def _fingerprint(experiment: Experiment[Any], fields: Mapping[str, Any]) -> str:
    """Stands for the question and the states. Routing is left out: it changes with calibration."""
    binding = {key: value for key, value in fields.items() if key not in _FREE_FIELDS}
    circuits = {
        probe.name: gates.encode(probe.circuit.assign_parameters(probe.angles, strict=False))
        for probe in experiment.probes
    }
    return digest([experiment.task.kind, binding, circuits, plain(experiment.rounds)])
