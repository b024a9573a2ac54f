"""What the tasks that decide entanglement share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from cycletest._results.estimates import EntanglementResult, Verdict
from cycletest._run.experiment import Data, Task, probe_fields
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest_estimators.probe import Probe
from cycletest_estimators.statistics.estimate import Estimate, has_device_part

SHORTER_CIRCUITS = (
    "On a noisy device, method='single-copy' decides far more: its circuits are short."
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

    def for_sweeps(self) -> EntanglementTask:
        """A task with the same verdict, W and invariants, which may leave out the costly rest."""
        return self

    def settled(self, data: Data) -> bool:
        return self.until_decided and self.verdict(data) != "undecided"


def verdict_of(witness: Estimate) -> Verdict:
    if witness.high < 1:
        return "entangled"
    return "separable" if witness.low > 1 else "undecided"


def device_advice(verdict: Verdict, witness: Estimate) -> str:
    """For a method with long circuits: a remedy, if device error stood in the way of a verdict."""
    return SHORTER_CIRCUITS if verdict == "undecided" and has_device_part(witness) else ""
