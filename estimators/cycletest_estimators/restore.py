"""From what a run file says of its estimator to a way of getting the missing counts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.device.backends import kind_of, simulated_backend
from cycletest_estimators.errors import InputError
from cycletest_estimators.external import estimator as external
from cycletest_estimators.ibm import jobs
from cycletest_estimators.ibm.account import connect
from cycletest_estimators.runfile.log import RunLog


def collector(log: RunLog, service: Any, wait: bool) -> Callable[[RunLog], None]:
    settings = log.estimator
    kind, name = settings["kind"], settings["backend"]
    if kind == "external":
        return external.collect
    if kind == "ibm":
        return partial(jobs.collect, service=connect(service), wait=wait)
    if kind == "ibm-local" and kind_of(name) == "fake":
        return partial(jobs.collect_locally, backend=simulated_backend(name))
    if kind == "aer" and (settings["noise"] == "none" or kind_of(name) == "fake"):
        noise = None if settings["noise"] == "none" else name
        aer = AerEstimator(noise, settings.get("seed"), qubits=settings.get("qubits"))
        if aer.identity(map(log.prepared, log.circuits)) == settings:
            aer.leave_stream(log.shots)
            return aer.collect
    raise InputError(
        f"The run in {log.path} is unfinished, and a run file cannot hold its sampler or noise "
        f"model ({name}). Repeat the call that began it, with the same estimator and run_file: "
        "it takes only the missing shots."
    )
