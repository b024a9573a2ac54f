"""An experiment: circuits, shots, and a task that turns their counts into a result."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

from cycletest._results.base import Result
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import Allowance, Noise, Prepared, Probe, Tally
from cycletest_estimators.references.measured import MeasuredError, at_least, measured_error
from cycletest_estimators.runfile.log import RunLog

R = TypeVar("R", bound=Result, covariant=True)

FALSE_ALARM = 1e-9
"""The most often that honest counts may be taken for ones that no state gives."""

ASSUMPTIONS: dict[Noise, tuple[str, ...]] = {
    "none": (),
    "model": ("the noise model describes all device error.",),
    "calibration": (
        "the device errs at random, no more than its calibration says: no crosstalk, leakage or "
        "drift.",
    ),
    "unknown": (
        "the circuits ran without error. The noise is unknown, so the intervals cover shot noise "
        "only. Reference circuits would measure it.",
    ),
}
UNCHECKED = (
    "This holds only if the circuits ran without error: the device's noise is unknown, and nothing "
    "has checked it."
)
_NOT_COHERENT = (
    "This holds only if the gates err at random: the circuits ran untwirled, and coherent errors "
    "as large as the references show could explain the verdict."
)


@dataclass(frozen=True)
class Data:
    """What came back, by circuit name."""

    tallies: Mapping[str, Tally]
    noise: Noise
    looks: int = 1
    """How many rounds of shots are in the tallies."""
    measured: MeasuredError = field(default_factory=MeasuredError)
    """What reference circuits showed. The tallies allow for it."""

    def with_counts(self, others: Mapping[str, Tally]) -> Data:
        """The counts of those tallies, with the allowances of these."""
        changed = {n: replace(own, counts=others[n].counts) for n, own in self.tallies.items()}
        return replace(self, tallies=changed)

    @property
    def shots(self) -> int:
        return sum(tally.shots for tally in self.tallies.values())

    @property
    def has_known_noise(self) -> bool:
        """Whether the device errs, at rates that a model, a calibration or references give."""
        return self.noise in ("model", "calibration") or self.measured.reserved > 0

    @property
    def unchecked(self) -> bool:
        """Whether the noise is unknown, and no reference shots have looked for it."""
        return self.noise == "unknown" and not self.measured.shots

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.measured.assumptions or ASSUMPTIONS[self.noise]


@dataclass(frozen=True, kw_only=True)
class Task(ABC, Generic[R]):
    """A question to put to counts. It knows nothing of the state that is measured.

    Run files store the fields as JSON, so they hold only numbers, strings, lists and dicts, and
    a released field keeps its name and meaning.
    """

    kind: ClassVar[str]
    takes_references: ClassVar[bool] = True
    """False if the result is about the state as measured, and so trusts no error rate."""

    confidence: float
    copies: Mapping[str, int]
    """Copies of the state in one shot of each circuit."""
    references: Mapping[str, float] = field(default_factory=dict)
    """For mitigation: the ideal mean of each circuit that it compares with."""
    notices: tuple[str, ...] = ()
    _reserved: float = 0.0
    """The share of the error rate that pays for bounds on the device's error. It is not stored."""

    @property
    def alpha(self) -> float:
        """The error rate that the analysis may spend."""
        return (1 - self.confidence) * (1 - self._reserved)

    @abstractmethod
    def analyse(self, data: Data) -> R: ...

    def deciding_allowance(self, circuit: Prepared) -> Allowance:
        """The part of a circuit's allowance that stands in the way of the easiest verdict."""
        return circuit.allowance

    def impossible(self, data: Data) -> bool:
        """Whether no state gives these counts, even on a noisy device. It shows reversed bits.

        True must have a chance of about FALSE_ALARM at most for honest counts. Some circuits may
        have no shots yet.
        """
        return False

    def settled(self, data: Data) -> bool:
        """Whether later rounds can be skipped."""
        return False

    def _common(self, data: Data, *notices: str) -> dict[str, Any]:
        """The fields that every result has."""
        shots = {name: tally.shots for name, tally in data.tallies.items()}
        return {
            "shots": sum(shots.values()),
            "copies": sum(self.copies[name] * count for name, count in shots.items()),
            "confidence": self.confidence,
            "assumptions": data.assumptions,
            "notices": (*self.notices, *notices),
        }


@dataclass(frozen=True)
class Experiment(Generic[R]):
    task: Task[R]
    probes: tuple[Probe, ...]
    rounds: tuple[Mapping[str, int], ...]
    """Shots by circuit name. There is one round, unless the task may stop early."""
    advice: tuple[str, ...] = ()
    """What the user should hear before any shot is spent."""
    earlier: Callable[[RunLog], Experiment[R] | None] | None = None
    """The same call as a run file may hold it, from another release or another calibration."""


def read_log(task: Task[R], log: RunLog, looks: int) -> tuple[Task[R], Data]:
    """A run's counts so far, and the task with the error rate that the references leave it."""
    found = measured_error(log, 1 - task.confidence)
    tallies = {
        name: at_least(tally, found.allowances.get(name, {}))
        for name, tally in log.tallies().items()
    }
    for name, variants in log.shared_twirls().items():
        tallies[name] = tallies[name].with_shared_twirls(variants)
    data = Data(tallies, log.estimator["noise"], looks, found)
    return replace(task, _reserved=found.reserved), data


def conclude(task: Task[R], data: Data, *notices: str) -> R:
    """The task's result. What is unknown of the device goes into the reason for a verdict."""
    result: Any = task.analyse(data)
    found = data.measured
    every = [found.summary, *found.notices, *result.notices, *notices]
    changes: dict[str, Any] = {"notices": tuple(dict.fromkeys(filter(None, every)))}
    if hasattr(result, "reason") and (condition := _condition(task, data, result.verdict)):
        changes["reason"] = f"{result.reason} {condition}"
    if getattr(result, "p_value", None) is not None:  # it fails whenever the references' bounds do
        changes["p_value"] = min(1.0, result.p_value + (1 - task.confidence) * found.reserved)
    if found.reserved and hasattr(result, "proved"):
        changes["proved"] = False
    return replace(result, calibration_ratio=found.calibration_ratio, **changes)


def _condition(task: Task[Any], data: Data, verdict: str) -> str:
    """What stood in the way of a verdict, or what the verdict rests on."""
    if verdict == "undecided":
        return data.measured.summary
    if coherent := data.measured.if_coherent:
        widened = {name: at_least(tally, coherent[name]) for name, tally in data.tallies.items()}
        return _NOT_COHERENT * (task.analyse(replace(data, tallies=widened)).verdict != verdict)
    return UNCHECKED * (data.unchecked and task.takes_references)


def probe_fields(probes: Sequence[Probe]) -> dict[str, Any]:
    """The fields of a task that follow from its circuits."""
    return {
        "copies": {probe.name: probe.circuit.metadata["copies"] for probe in probes},
        "references": {p.name: p.known_mean for p in probes if p.known_mean is not None},
    }


def equal_shares(task: Task[R], probes: Sequence[Probe], *rounds: int) -> Experiment[R]:
    """Every circuit gets as many of each round's shots."""
    weights = dict.fromkeys(task.copies, 1)
    return Experiment(task, tuple(probes), tuple(share(shots, weights) for shots in rounds))


def share(shots: int, weights: Mapping[str, float]) -> dict[str, int]:
    """Split shots by weight into whole numbers that add up, with at least one each."""
    spare = shots - len(weights)
    if spare < 0:
        raise InputError(
            f"shots={shots} is the total over {len(weights)} circuits, and each needs at least "
            f"one. Ask for {len(weights)} or more."
        )
    total = sum(weights.values())
    parts = {name: 1 + math.floor(spare * w / total) for name, w in weights.items()}
    each, extra = divmod(shots - sum(parts.values()), len(parts))
    largest = sorted(parts, key=lambda name: -weights[name])[:extra]
    return {name: part + each + (name in largest) for name, part in parts.items()}


def batches(shots: int, first: int, growth: float) -> list[int]:
    """Batch sizes that add up to `shots`, after each of which the total has grown by `growth`."""
    totals = [0, min(first, shots)]
    while totals[-1] < shots:
        totals.append(min(shots, max(totals[-1] + first, math.ceil(totals[-1] * growth))))
    if len(totals) > 2 and shots - totals[-2] < first:
        del totals[-2]
    return [after - before for before, after in itertools.pairwise(totals)]
