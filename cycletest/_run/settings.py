"""How a measurement is to be taken, checked once for every question and method."""

from __future__ import annotations

import numbers
import os
from dataclasses import dataclass

from cycletest._circuits.permutation import check_layout
from cycletest._run.experiment import batches
from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.base import Estimator
from cycletest_estimators.errors import InputError

MAX_SHOTS = 10**18  # counts are drawn as 64-bit integers

RunFilePath = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Settings:
    """Make one with `checked_settings`."""

    estimator: Estimator
    asked_shots: int | None
    asked_layout: str
    confidence: float
    until_decided: bool = False
    mitigate: bool = False

    @property
    def shots(self) -> int:
        """The total over all circuits: as asked for, or the estimator's default."""
        return self.asked_shots or self.estimator.default_shots()

    @property
    def layout(self) -> str:
        """Of cycle tests: as asked for, or the narrowest that the device can run."""
        if self.asked_layout != "auto":
            return self.asked_layout
        return "sequential" if self.estimator.can_reset else "cycle"

    def rounds(self, first: int = 1, growth: float = 1.0) -> list[int]:
        """The shots of each round: all at once, or growing batches if the run may stop early.

        The estimator says how often it is worth looking. A method whose looks each spend error
        rate may ask for a larger first batch, and for the total to grow by a larger factor.
        """
        if not self.until_decided:
            return [self.shots]
        own_first, own_growth = self.estimator.batches
        first, growth = max(first, own_first), max(growth, own_growth)
        if most := self.estimator.most_rounds:
            growth = max(growth, (self.shots / first) ** (1 / (most - 1)))
        return batches(self.shots, first, growth)


def checked_settings(
    estimator: Estimator | None,
    shots: int | None = None,
    layout: str = "auto",
    confidence: float = 0.95,
    until_decided: bool = False,
    mitigate: bool = False,
) -> Settings:
    """With no estimator, circuits run on ideal Aer."""
    if not isinstance(estimator, Estimator | None):
        raise InputError(
            f"A {type(estimator).__name__} is not an estimator. Wrap a noise model or a backend to "
            "imitate in AerEstimator(noise=...), a sampler in SamplerEstimator(...), or an IBM "
            "backend in IBMEstimator(...)."
        )
    return Settings(
        estimator or AerEstimator(),
        None if shots is None else check_shots(shots),
        "auto" if isinstance(layout, str) and layout == "auto" else check_layout(layout),
        check_confidence(confidence),
        bool(until_decided),
        bool(mitigate),
    )


def check_shots(shots: object) -> int:
    """A whole, positive number of shots; 1e6 counts as whole."""
    if not isinstance(shots, numbers.Real) or isinstance(shots, bool) or shots % 1 or shots < 1:
        raise InputError(f"shots must be a positive whole number, such as 10**6, not {shots!r}.")
    if not shots <= MAX_SHOTS:
        raise InputError(f"shots is above the limit of {MAX_SHOTS:.0e}. Ask for fewer.")
    return int(shots)  # type: ignore[call-overload]


def check_confidence(confidence: object) -> float:
    if not isinstance(confidence, numbers.Real) or not 0.5 <= float(confidence) <= 1 - 1e-12:
        raise InputError(
            f"confidence must be at least 0.5 and below 1, such as 0.95, not {confidence!r}."
        )
    return float(confidence)
