"""Keep to the rate at which IBM takes requests, and wait when it says to slow down."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from qiskit.exceptions import QiskitError

from cycletest_estimators.deferred import say

T = TypeVar("T")

_JOBS_A_MINUTE = 5  # IBM's limit
_MINUTE = 61.0  # with a second to spare, since IBM's clock is not ours
_RETRY_PAUSES = (15.0, 30.0, _MINUTE, _MINUTE, 2 * _MINUTE)

_recent: WeakKeyDictionary[Any, deque[float]] = WeakKeyDictionary()
"""For each connection to an instance, the times of its last submissions."""


def paced(connection: Any, submit: Callable[[], T]) -> T:
    """Submit a job as soon as the limit allows. Other programs' jobs show only as refusals."""
    times = _recent.setdefault(connection, deque(maxlen=_JOBS_A_MINUTE))
    if len(times) == _JOBS_A_MINUTE and (pause := times[0] + _MINUTE - time.monotonic()) > 0:
        say(f"IBM takes {_JOBS_A_MINUTE} jobs a minute, so the next follows in {pause:.0f} s.")
        time.sleep(pause)
    handle = patiently(submit)
    times.append(time.monotonic())
    return handle


def patiently(request: Callable[[], T]) -> T:
    """Repeat a request that IBM turns away as one too many. Such a request has had no effect."""
    for pause in _RETRY_PAUSES:
        try:
            return request()
        except QiskitError as error:
            if http_status(error) != HTTPStatus.TOO_MANY_REQUESTS:
                raise
        say(f"IBM asks for fewer requests. Trying again in {pause:.0f} s.")
        time.sleep(pause)
    return request()


def http_status(error: BaseException | None) -> int | None:
    """The status of the reply behind an error. The client often keeps it only in the context."""
    while error is not None:
        status = getattr(error, "status_code", None)
        if isinstance(status, int) and status > 0:
            return status
        error = error.__cause__ or error.__context__
    return None
