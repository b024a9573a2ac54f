"""A job waits for hours, and may run on a device that is worse than the one it was routed for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from qiskit.exceptions import QiskitError

from estimators.deferred import say
from estimators.ibm.device import IBMDevice
from estimators.runfile.log import RunLog


def recalibrated(handle: Any, names: Iterable[str], log: RunLog) -> dict[str, dict[str, Any]]:
    """Rates and allowances of the circuits whose calibration had changed when a job ran."""
    changed = {}
    try:
        began = datetime.fromisoformat(handle.metrics()["timestamps"]["running"])
        backend = handle.backend()
        device = IBMDevice.of_target(backend.name, backend.target_history(began))
        for name in names:
            circuit, record = log.prepared(name).circuit, log.circuits[name]
            if (rates := device.error_rates(circuit)) != record["error_rates"]:
                whole, joint = device.executed_allowances(circuit, record["joint_bits"])
                changed[name] = {
                    "allowance": asdict(whole),
                    "joint_allowance": asdict(joint),
                    "error_rates": rates,
                }
    except (QiskitError, LookupError, TypeError, ValueError, AttributeError):
        # The counts matter more, and the result's assumptions say that drift is not covered.
        say(
            f"The calibration at the time of job {handle.job_id()} is not available, so the "
            "intervals allow for the one at the start of the run."
        )
    return changed
