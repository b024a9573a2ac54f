"""A job waits for hours, and may run on a device that is worse than the one it was routed for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from qiskit.exceptions import QiskitError

from cycletest_estimators.ibm.device import IBMDevice
from cycletest_estimators.ibm.pacing import patiently
from cycletest_estimators.ibm.programs import unsupported
from cycletest_estimators.probe import Prepared
from cycletest_estimators.runfile.log import RunLog


def recalibration(
    handle: Any, metrics: dict[str, Any], names: Iterable[str], log: RunLog
) -> dict[str, Any]:
    """The fields of the run file that say how the device was calibrated when a job ran."""
    changed: dict[str, Any] = {}
    missing = {"recalibrated": changed, "calibration_missing": True}
    try:
        began = datetime.fromisoformat(metrics["timestamps"]["running"])
        backend = handle.backend()
        device = IBMDevice.of_target(backend.name, patiently(lambda: backend.target_history(began)))
        if not device.calibrated:
            return missing
        for name in filter(log.circuits.__contains__, names):  # references have no allowance
            prepared = log.prepared(name)
            rates = device.error_rates(prepared.circuit)
            if rates != log.circuits[name]["error_rates"]:
                changed[name] = {**_allowances(prepared, device), "error_rates": rates}
    except (QiskitError, LookupError, TypeError, ValueError, AttributeError):
        return missing  # the counts are kept, and the result carries a notice
    return {"recalibrated": changed}


def _allowances(prepared: Prepared, device: IBMDevice) -> dict[str, Any]:
    whole, parts = device.allowances(prepared)
    if not unsupported(prepared.circuit, device.backend.target):
        # A kind of error that twirling rules out is ruled out at any rates.
        parts = {name: old for name, old in prepared.parts.items() if not old.reach} | parts
    return {"allowance": asdict(whole), "parts": {name: asdict(parts[name]) for name in parts}}
