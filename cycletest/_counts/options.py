"""How the user asked to have counts read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from cycletest._counts.data import MAX_EVENTS, Counts
from cycletest._states.qubits import checked_pair
from cycletest._states.request import ReadingOptions
from cycletest_estimators.errors import InputError

FOR_LABELLED_NUMBERS = ("shots", "column", "seconds", "reversed_labels")
"""The options that have no use where the source itself says what its numbers are."""


class OptionError(InputError):
    """Its remedy is an option of `load_counts`, which the measuring functions do not take."""


@dataclass(frozen=True)
class Options(ReadingOptions):
    """The options of `load_counts`, which the command line's flags mirror."""

    pair: Sequence[int] | None = None
    shots: int | None = None
    column: str | None = None
    seconds: float | str | None = None
    reversed_labels: bool = False

    def __post_init__(self) -> None:
        shots, seconds = self.shots, self.seconds
        if shots is not None and not (_positive(shots) and shots <= MAX_EVENTS and shots % 1 == 0):
            raise InputError(
                f"shots must be the whole number of shots of each setting, not {shots!r:.40}."
            )
        if not (seconds is None or isinstance(seconds, str) or _positive(seconds)):
            raise InputError(
                f"seconds must be a positive number or the name of a column, not {seconds!r:.40}."
            )
        if not isinstance(self.column, str | None):
            raise InputError(f"column must be the name of a column, not {self.column!r:.40}.")
        if not isinstance(self.reversed_labels, bool):
            raise InputError(
                f"reversed_labels must be True or False, not {self.reversed_labels!r:.40}."
            )
        if shots is not None and seconds is not None:
            raise OptionError("Give shots=... for frequencies or seconds=... for rates, not both.")

    def refuse_columns(self, what: str) -> None:
        self.refuse(f"{what}, which has no columns", "column")
        if isinstance(self.seconds, str):
            raise InputError(f"There are no columns in {what}, so seconds must be a number.")

    def qubits(self, width: int) -> list[int]:
        """The qubits to keep among `width`, in the order that `Counts.marginal` takes."""
        if self.pair is None:
            return list(range(width))
        return list(checked_pair(self.pair, width, 2, "The measurement"))[::-1]

    def paired(self, counts: Counts) -> Counts:
        """The counts of the pair, or of all the qubits if none was named."""
        chosen = counts.marginal(self.qubits(counts.num_qubits))
        return chosen if self.pair is None else replace(chosen, reading=self.noted(counts.reading))

    def noted(self, reading: str) -> str:
        """The statement of what was read, with the pair that was kept."""
        if self.pair is None:
            return reading
        a, b = self.pair
        return "; ".join(filter(None, [reading, f"A is qubit {a} and B is qubit {b}"]))


def is_experiment(source: object) -> bool:
    """Whether it is an object of qiskit-experiments, told without importing that."""
    return any(kind.__module__.startswith("qiskit_experiments.") for kind in type(source).__mro__)


def _positive(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return bool(is_number and 0 < value < math.inf)
