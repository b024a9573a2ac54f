"""A job waits for hours, and may run on a device that is worse than the one it was routed for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from qiskit.exceptions import QiskitError

from cycletest_estimators.device import stages
from cycletest_estimators.ibm.device import IBMDevice
from cycletest_estimators.ibm.pacing import patiently
from cycletest_estimators.ibm.programs import unsupported
from cycletest_estimators.probe import JOINT, Allowance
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
        for name in names:
            circuit, record = log.prepared(name).circuit, log.circuits[name]
            if (rates := device.error_rates(circuit)) != record["error_rates"]:
                whole, parts = device.allowances(
                    replace(log.prepared(name), stages=stages.decode(record))
                )
                if not unsupported(circuit, device.backend.target):
                    # A kind of error that twirling rules out is ruled out at any rates.
                    stored = record.get("parts", {}).items()
                    parts = {k: Allowance() for k, v in stored if not any(v.values())} | parts
                changed[name] = {
                    "allowance": asdict(whole),
                    "joint_allowance": asdict(parts.get(JOINT, Allowance())),
                    "parts": {key: asdict(part) for key, part in parts.items()},
                    "error_rates": rates,
                }
    except (QiskitError, LookupError, TypeError, ValueError, AttributeError):
        return missing  # the counts are kept, and the result carries a notice
    return {"recalibrated": changed}
