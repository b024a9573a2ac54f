"""The names under which circuits go out and their counts come back."""

from __future__ import annotations

from collections.abc import Collection

from cycletest_estimators.runfile.log import RunLog

CHECK = "bit-order"
"""The name of the optional circuit that shows the order of the bits."""
TAG = "cycletest"
"""The key of a circuit's metadata that holds its name."""
_LISTED = 40  # names in a message; enough for the settings of two qubits

Place = tuple[int, str]
"""A round, and the name of a circuit."""


def label(name: str, number: int) -> str:
    """Later rounds get names of their own, so that old counts cannot pass for new ones."""
    return name if number == 1 else f"{name}@{number}"


def issued(log: RunLog) -> dict[str, Place]:
    """Each of the task's circuits that has been handed out, by its label."""
    return _places(log, log.task_rounds)


def issued_references(log: RunLog) -> dict[str, Place]:
    return _places(log, log.reference_rounds)


def _places(log: RunLog, rounds: list[dict[str, int]]) -> dict[str, Place]:
    begun = rounds[: log.closed if log.complete else log.round]
    return {label(name, k): (k, name) for k, shots in enumerate(begun, 1) for name in shots}


def abridged(names: Collection[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(list(names)[:_LISTED]) + more
