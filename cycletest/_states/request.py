"""What the user asked to have read."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from cycletest._states.limits import MAX_CIRCUIT_QUBITS, MAX_QUBITS
from cycletest_estimators.errors import InputError


class ReadingOptions:
    """Options that are None or False unless the user gave them."""

    def refuse(self, what: str, *options: str) -> None:
        """An option that cannot apply is an error, since ignoring it could hide a mistake."""
        for option in options:
            if (value := getattr(self, option)) is not None and value is not False:
                given = f"{option}={value!r:.40}"
                raise InputError(f"{given} does not apply to {what}. Leave it out.")


@dataclass(frozen=True)
class Request(ReadingOptions):
    """The options of `load_state`, which the command line's flags mirror."""

    qubits: int | None = None
    pair: Any = None
    variable: str | None = None
    index: int | None = None
    stack_axis: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if self.qubits is not None and self.qubits not in range(1, MAX_CIRCUIT_QUBITS + 1):
            raise InputError(
                f"qubits must be None or from 1 to {MAX_CIRCUIT_QUBITS}, not {self.qubits!r}."
            )
        if self.stack_axis not in (None, "first", "last"):
            raise InputError(f"The stack axis is 'first' or 'last', not {self.stack_axis!r}.")
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, not {self.variable!r}.")
        if isinstance(self.index, bool) or not isinstance(self.index, Integral | None):
            raise InputError(f"index must be a whole number, not {self.index!r}.")

    def positions(self, total: int) -> range:
        """Which of `total` states to read."""
        if self.index is None:
            return range(total)
        if not 0 <= self.index < total:
            held = "only one state" if total == 1 else f"{total} states"
            raise InputError(
                f"There is no index {self.index}: this holds {held}, and the index counts from 0."
            )
        return range(self.index, self.index + 1)

    def fits(self, size: int, qudits: bool) -> bool:
        """Whether the state asked for can have this dimension, as qubits or else as `qudits`."""
        if self.qubits is not None:
            return bool(size == 2**self.qubits)
        return 2 <= size <= 2**MAX_QUBITS and (qudits or size.bit_count() == 1)
