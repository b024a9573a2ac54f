"""Device time: what the plan has left, what a job may take, and what it was charged."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from qiskit.exceptions import QiskitError

from cycletest_estimators.ibm.account import activate, explained
from cycletest_estimators.ibm.pacing import patiently

OPEN_PLAN_SECONDS = 600.0

# A job that reaches its cap is charged and gives no counts, so the cap lies well above our rough
# estimate. The extra seconds are for loading, which IBM may do in several parts.
_CAP_FACTOR, _CAP_EXTRA_SECONDS = 2, 30
_LONGEST_JOB_SECONDS = 3 * 3600  # IBM's own cap
_PAID_BATCH_SECONDS = 8 * 3600  # how long a batch lives on a paid plan
# The Open plan's 600 s are 10 units, and IBM's guide has 15 s as 0.25. IBM fixes no rate.
_UNIT_SECONDS = 60.0

_IN_UNITS = (
    "IBM gives your plan's usage in resource units, for which it fixes no rate. One unit is taken "
    f"as {_UNIT_SECONDS:.0f} s of device time."
)
UNREADABLE = (
    "The usage of your IBM plan could not be read, so it is not known whether this run fits in the "
    "time that is left. Check at https://quantum.cloud.ibm.com."
)


class TimeLeft(NamedTuple):
    """The device time that an instance may still use."""

    seconds: float | None
    """None if it has no limit, or if IBM's answer cannot be read."""
    notices: tuple[str, ...] = ()


def time_left(service: Any, instance: str) -> TimeLeft:
    with explained("read the device time that your plan has left"):
        usage = patiently(activate(service, instance).cloud_usage)
    if not isinstance(usage, dict):
        return TimeLeft(None, (UNREADABLE,))
    if usage.get("usage_limit_reached"):
        return TimeLeft(0.0)
    left, understood = {}, False
    for unit in ("seconds", "ru"):
        limit, used = (_number(usage, f"usage_{key}_{unit}") for key in ("limit", "consumed"))
        understood |= used is not None
        if limit is not None:
            left[unit] = max(0.0, limit - (used or 0))
    if "seconds" in left:
        return TimeLeft(left["seconds"])
    if "ru" in left:
        return TimeLeft(left["ru"] * _UNIT_SECONDS, (_IN_UNITS,))
    # An allocation without a limit only sets the instance's priority in the queue.
    limited = any(value for key, value in usage.items() if key.startswith("usage_limit"))
    return TimeLeft(None, () if understood and not limited else (UNREADABLE,))


def _number(fields: Mapping[str, Any], key: str) -> float | None:
    value = fields.get(key)
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def time_cap(estimate: float, timeouts: int) -> int:
    """Seconds after which IBM stops a job. They double each time that they proved too few."""
    cap = math.ceil(_CAP_FACTOR * estimate + _CAP_EXTRA_SECONDS) * 2**timeouts
    return min(cap, _LONGEST_JOB_SECONDS)


def batch_outlives(service: Any, instance: str, seconds: float) -> bool:
    """Whether a batch is sure to last for this much device time.

    Jobs still queued when their batch ends fail. On the Open plan it ends after ten minutes by the
    clock, which no estimate of device time can promise to meet.
    """
    details = next(entry for entry in service.instances() if entry["crn"] == instance)
    paid = details.get("pricing_type") not in (None, "", "unknown", "free", "trial")
    return paid and details.get("plan") != "open" and seconds <= _PAID_BATCH_SECONDS


def metrics(handle: Any) -> dict[str, Any]:
    """When a job ran and what it used. Counts matter more, so a failure gives an empty answer."""
    try:
        found = patiently(handle.metrics)
    except (QiskitError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def charge(job_metrics: dict[str, Any]) -> dict[str, Any]:
    """The fields of the run file that say what a job cost, in seconds or in resource units."""
    usage = job_metrics.get("usage")
    if not isinstance(usage, dict):
        return {}
    keys = {"charged_seconds": "qpu_charge_time_seconds", "charged_units": "value"}
    found = {ours: x for ours, key in keys.items() if (x := _number(usage, key)) is not None}
    return found and found | {"charge_final": usage.get("status", "pending") != "pending"}
