"""From an interval for W to a verdict and its reason."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from cycletest._results.estimates import EntanglementResult, Verdict
from cycletest._results.findings import POWER as POWER
from cycletest._results.wording import rounded
from cycletest._run.experiment import Data, Task, probe_fields
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest_estimators.probe import Probe
from cycletest_estimators.statistics.estimate import Estimate, has_device_part

SHORTER_CIRCUITS = (
    "On a noisy device, method='single-copy' decides far more: its circuits are short."
)
ON_THE_BOUNDARY = (
    "the state may lie on the boundary, as pure product states do, where no number of shots decides"
)


@dataclass(frozen=True, kw_only=True)
class EntanglementTask(Task[EntanglementResult]):
    """A verdict on two qubits by way of W."""

    until_decided: bool = False

    @classmethod
    def of(cls, state: State, probes: Sequence[Probe], settings: Settings) -> Self:
        return cls(
            confidence=settings.confidence,
            until_decided=settings.until_decided,
            notices=state.notices,
            **probe_fields(probes),
        )

    @abstractmethod
    def witness(self, data: Data) -> Estimate:
        """W, with the interval that decides, not yet cut to the range that a state allows."""

    def alpha_of_look(self, data: Data) -> float:
        """Look k of a run that may stop spends 1 / (k(k + 1)) of the error rate; that sums to 1."""
        return self.alpha / (data.looks * (data.looks + 1) if self.until_decided else 1)

    def verdict(self, data: Data) -> Verdict:
        """The verdict alone, which costs less than a result."""
        return verdict_of(self.witness(data))

    def settled(self, data: Data) -> bool:
        return self.until_decided and self.verdict(data) != "undecided"


def verdict_of(witness: Estimate) -> Verdict:
    if witness.high < 1:
        return "entangled"
    return "separable" if witness.low > 1 else "undecided"


def device_advice(verdict: Verdict, witness: Estimate) -> str:
    """For a method with long circuits: a remedy, if device error stood in the way of a verdict."""
    return SHORTER_CIRCUITS if verdict == "undecided" and has_device_part(witness) else ""


def undecided_reason(witness: Estimate, shots: int, needed: float | None, hint: str = "") -> str:
    """`needed` is the shots that would decide at the estimated W.

    It is infinite if only another W in the statistical interval could be decided, and None if
    device error hides them all.
    """
    start = f"W = {witness} includes 1"
    if witness.value == 1:
        return f"{start}: {ON_THE_BOUNDARY}."
    if needed == math.inf:
        advice = f"more shots may decide, though these cannot say how many{hint}"
        return f"{start}: {advice}; but {ON_THE_BOUNDARY}."
    if needed is not None:
        advice = f"about {rounded(max(needed, 2 * shots))} shots would decide{hint}"
        return f"{start}: if W is near its estimate, {advice}; but {ON_THE_BOUNDARY}."
    return (
        f"{start}: the allowance for device error alone covers the distance to 1, "
        f"so more shots are unlikely to decide{hint}."
    )
