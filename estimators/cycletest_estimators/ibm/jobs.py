"""See the jobs of one round through IBM's queue, from whatever point the log has reached.

The plan is on the disk before a job is sent, and every job carries a tag that names its place in
the plan. So a job whose id was never written is found by its tag, and is not sent again.
"""

from __future__ import annotations

import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from qiskit.exceptions import QiskitError

from cycletest_estimators.deferred import RunPending, resume_command, say
from cycletest_estimators.device.device import BUDGET_MARGIN, Device
from cycletest_estimators.errors import RunError
from cycletest_estimators.ibm import packing, programs, usage
from cycletest_estimators.ibm.account import (
    activate,
    explained,
    find_backend,
    find_instance,
    runtime,
    tagged_jobs,
)
from cycletest_estimators.ibm.device import recalibration
from cycletest_estimators.ibm.pacing import paced, patiently
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import Job

_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 30.0  # seconds between polls
_LOCAL_VARIANTS = 64
_WAITING = ("INITIALIZING", "VALIDATING", "QUEUED", "RUNNING")
# The client passes on a status that it does not know, such as "CANCELLED - RAN TOO LONG".
_DEAD = ("ERROR", "CANCELLED", "CANCELED", "FAILED")
_TIMED_OUT = "timed out: it used more device time than its cap or your plan allows"
_PROGRESS = {"DONE": 2, "RUNNING": 1}


def _loads(log: RunLog, device: Device) -> dict[str, packing.Load]:
    shots = log.rounds[log.closed]
    return programs.loads({name: log.prepared(name) for name in shots}, shots, device)


def collect_locally(log: RunLog, backend: Any) -> None:
    """The client's local mode. Its jobs die with the process, so there are no ids to keep.

    It simulates each twirled variant apart, so it gets few. A fake backend has no coherent errors,
    so the references go untwirled, in a job of their own.
    """
    if log.round not in log.jobs:
        loads = _loads(log, Device(backend))
        loads |= {n: replace(own, twirled=False) for n, own in loads.items() if n in log.references}
        log.add_intent(packing.pack(loads, _LOCAL_VARIANTS))
    for number, job in log.jobs[log.round].items():
        if job.done:
            continue
        try:
            counts = programs.read(programs.submit(backend, job, log).result(), job)
        except QiskitError as error:
            raise RunError(
                f"The client's local mode could not simulate {backend.name}: {error.message} "
                "AerEstimator(noise=backend) simulates wider circuits, and faster."
            ) from error
        if counts is None:
            raise RunError("The client's local mode returned no counts. Use an AerEstimator.")
        log.add_counts(counts, job=number)


def collect(log: RunLog, service: Any, wait: bool) -> None:
    """Fetch what is finished and submit what is missing; then wait, or raise `RunPending`."""
    _Round(log, service).finish(wait)


class _Round:
    def __init__(self, log: RunLog, service: Any) -> None:
        self._log, self._service = log, service
        with log.reading("line 1"):
            self._name, instance = log.estimator["backend"], log.estimator["instance"]
        self._instance = find_instance(service, instance)
        self._handles: dict[str, Any] = {}
        self._troubles: dict[int, str] = {}

    @cached_property
    def _backend(self) -> Any:
        """Needed only to submit: the results of a retired backend can still be fetched."""
        backend = find_backend(self._service, self._name, self._instance)
        patiently(lambda: backend.target)
        return backend

    def finish(self, wait: bool) -> None:
        log = self._log
        assert log.path is not None
        if log.round not in log.jobs:
            with explained(f"read the calibration of {self._name}"):
                log.add_intent(packing.pack(_loads(log, Device(self._backend))))
        self._reconcile()
        self._poll()  # first, so that trouble in submitting costs no counts
        self._submit()
        pause, shown = _FIRST_PAUSE, ""
        while (waiting := self._poll()) and wait:
            if shown != (shown := self._summary(waiting)):
                say(f"{shown} Waiting; it is safe to stop with Ctrl-C.")
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_PAUSE)
        if self._troubles:
            raise RunError(" ".join([*self._troubles.values(), self._summary(waiting)]))
        if waiting:
            message = f"{self._summary(waiting)} Get the result with `{resume_command(log.path)}`."
            raise RunPending(message, log.path, jobs=waiting)

    def _unfinished(self) -> dict[int, Job]:
        jobs = self._log.jobs[self._log.round]
        return {n: job for n, job in jobs.items() if not job.done and n not in self._troubles}

    def _tags(self, number: int) -> list[str]:
        run = f"cycletest-{self._log.id}"
        return ["cycletest", run, f"{run}-{self._log.round}-{number}"]

    def _reconcile(self) -> None:
        """Keep one live job for each place in the plan, and cancel its twins.

        The client repeats a request after a server error, so a job can arrive twice. The choice
        between twins looks at their progress and never at their counts.
        """
        with explained("list this run's jobs"):
            found = patiently(partial(tagged_jobs, self._service, self._instance, self._tags(0)[1]))
            self._handles |= {handle.job_id(): handle for handle in found}
            for number, job in self._unfinished().items():
                tag = self._tags(number)[-1]
                status = {h.job_id(): patiently(h.status) for h in found if tag in (h.tags or ())}
                alive = [job_id for job_id in status if not status[job_id].startswith(_DEAD)]
                if not alive or (job.id is not None and job.id not in status):
                    continue  # the list can lag behind a job that was just sent
                best = max(alive, key=lambda i: (_PROGRESS.get(status[i], 0), i == job.id))
                if best != job.id:
                    self._log.add("submitted", job=number, id=best)
                for twin in alive:
                    if twin != best and status[twin] != "DONE":
                        with suppress(QiskitError):  # it may just have finished
                            self._handles[twin].cancel()

    def _submit(self) -> None:
        unfinished = self._unfinished()
        missing = {n: job for n, job in unfinished.items() if job.id is None}
        if not missing:
            return
        try:
            with explained(f"submit to {self._name}"):
                self._check({name for job in missing.values() for name in job.circuits})
                seconds = self._afford(unfinished)
                self._send({n: usage.time_cap(seconds[n], j.timeouts) for n, j in missing.items()})
        except RunError:
            with suppress(RunError):  # each request that failed may still have made a job
                self._reconcile()
            raise
        self._reconcile()

    def _afford(self, jobs: dict[int, Job]) -> dict[int, float]:
        """The device time of each job, if the plan has enough left for them all."""
        loads = _loads(self._log, Device(self._backend))
        seconds = {number: packing.seconds(job, loads) for number, job in jobs.items()}
        left = usage.time_left(self._service, self._instance).seconds
        if left is not None and (needed := BUDGET_MARGIN * sum(seconds.values())) > left:
            raise RunError(
                f"This run's next jobs need {needed:,.0f} s on {self._name} with a margin, and "
                f"your plan has {left:,.0f} s left, so no more were submitted. Wait until the plan "
                "renews, or raise the instance's limit."
            )
        return seconds

    def _send(self, caps: dict[int, int]) -> None:
        """Submit the jobs with these numbers, each with its cap on device time."""
        log, batch = self._log, None
        if len(caps) > 1 and usage.batch_outlives(
            self._service, self._instance, sum(caps.values())
        ):
            batch = patiently(partial(runtime().Batch, self._backend))
        try:
            for number, cap in caps.items():
                job, tags = log.jobs[log.round][number], self._tags(number)
                send = partial(programs.submit, batch or self._backend, job, log, tags, cap)
                handle = paced(activate(self._service, self._instance), send)
                log.add("submitted", job=number, id=handle.job_id(), time_cap=cap)
                self._handles[handle.job_id()] = handle
                say(f"Submitted job {handle.job_id()} to {self._name}.")
        finally:
            if batch:
                with suppress(QiskitError):  # an open batch closes by itself in time
                    batch.close()

    def _check(self, names: set[str]) -> None:
        """The backend may have lost a qubit or a coupler since the circuits were routed."""
        for name in sorted(names):
            if lost := programs.unsupported(self._log.prepared(name).circuit, self._backend.target):
                raise RunError(
                    f"{self._name} no longer offers {lost}, which the circuit {name} needs. Wait "
                    "for its next calibration, or begin a new run."
                )

    def _poll(self) -> dict[str, str]:
        """Record the jobs that have ended, and return the status of the others by id."""
        waiting = {}
        for number, job in self._unfinished().items():
            if (job_id := job.id) is None:
                continue
            with explained(f"fetch job {job_id}"):
                try:
                    if job_id not in self._handles:
                        self._handles[job_id] = patiently(partial(self._service.job, job_id))
                except runtime().RuntimeJobNotFound:
                    self._fail(number, job_id, "is no longer known to IBM")
                    continue
                handle = self._handles[job_id]
                status = patiently(handle.status)
                if status == "DONE":
                    self._fetch(number, job, handle)
                elif status.startswith(_DEAD):
                    cause = patiently(partial(_cause_of_death, handle, status))
                    self._fail(number, job_id, cause, **usage.charge(usage.metrics(handle)))
                elif status in _WAITING:
                    waiting[job_id] = status.lower()
                else:
                    # Not recorded as failed: it may yet run, and would then be paid for twice.
                    self._troubles[number] = (
                        f"Job {job_id} has the status {status.lower()[:80]!r}, which cycletest "
                        "does not know. Resume later, or cancel or delete the job at IBM to have "
                        "it run again."
                    )
        return waiting

    def _fetch(self, number: int, job: Job, handle: Any) -> None:
        try:
            counts, cause = programs.read(patiently(handle.result), job), "it is incomplete"
        except (QiskitError, ValueError, TypeError) as error:
            counts, cause = None, " ".join(str(error).split())[:200]
        if counts is not None:
            metrics = usage.metrics(handle)
            if not (charge := usage.charge(metrics)):
                say(f"What job {job.id} cost could not be read, and is not in the run file.")
            fields = charge | recalibration(handle, metrics, counts, self._log)
            self._log.add_counts(counts, job=number, id=job.id, **fields)
            return
        # Not recorded as failed: the shots are paid for, and may yet be read.
        self._troubles[number] = (
            f"Job {job.id} is done, but its result cannot be read ({cause}). Try later, or "
            "upgrade qiskit-ibm-runtime; or delete the job at IBM to have it run again."
        )

    def _fail(self, number: int, job_id: str, cause: str, **charge: Any) -> None:
        timed_out = cause == _TIMED_OUT
        self._log.add("failed", job=number, id=job_id, reason=cause, timed_out=timed_out, **charge)
        how = "with twice the time cap" if timed_out else "alone"
        self._troubles[number] = f"Job {job_id} {cause}. Resuming runs that job again, {how}."

    def _summary(self, waiting: dict[str, str]) -> str:
        jobs = self._log.jobs[self._log.round].values()
        parts = [f"{sum(job.done for job in jobs)} of {len(jobs)} finished"]
        parts += [f"{count} {status}" for status, count in Counter(waiting.values()).items()]
        where = f" in round {self._log.round}" if len(self._log.rounds) > 1 else ""
        return f"Jobs on {self._name}{where}: {', '.join(parts)}."


def _cause_of_death(handle: Any, status: str) -> str:
    if status not in handle.JOB_FINAL_STATES:  # the client would wait for ever for its result
        return _TIMED_OUT if "TOO LONG" in status else f"ended as {status.lower()[:80]!r}"
    ibm = runtime()
    try:
        handle.result()
    except ibm.RuntimeJobMaxTimeoutError:
        return _TIMED_OUT
    except ibm.RuntimeJobFailureError as error:
        reason = error.message.removeprefix("Unable to retrieve job result.")
        return f"failed: {' '.join(reason.split())[:500].rstrip('.')}"
    except ibm.RuntimeInvalidStateError:
        pass
    return "was cancelled"
