"""The errors and the warning that users see, and how advice is worded."""

from collections.abc import Callable
from contextvars import ContextVar

phrasing: ContextVar[Callable[[str], str]] = ContextVar("phrasing", default=str)
"""How advice is put into words. A command sets it to speak of its flags."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command exits with status 2."""


class RunError(RuntimeError):
    """A run that failed on a simulator or device; the command exits with status 1."""


class RepairWarning(UserWarning):
    """A matrix or vector was not quite a state, and the nearest state is used instead."""
