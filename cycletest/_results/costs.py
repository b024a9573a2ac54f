"""What a verdict or a given run will cost."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from cycletest._results.base import Report, Result
from cycletest._results.wording import on_qubits, percent

_MOST_ROWS, _FOLDED_ROWS = 48, 6  # a dry run of more circuits shows only its first few
_REFERENCE = re.compile(r"(\d+: )?ref\.")


@dataclass(frozen=True)
class MethodPlan:
    """The cost of one method. Shots, copies and seconds are None if the goal is out of reach.

    Attributes:
        shots: The total over all its circuits.
        copies: The copies of the state that those shots use.
        seconds: Device time for the shots alone; None unless the backend is IBM's.
        verdict: The verdict to expect from those shots.
        circuits: How many circuits it runs.
        qubits: Of the widest circuit.
        two_qubit_gates: Of the longest circuit.
    """

    shots: int | None
    copies: int | None
    seconds: float | None
    verdict: str
    circuits: int
    qubits: int
    two_qubit_gates: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Result):
    """The cost of each method, and which to take.

    Attributes:
        methods: The cost of each method, by name.
        ranking: The methods that reach the goal, the best first and the others by their shots.
        best: The first of these; None if the goal is out of reach.
        goal: What was planned for, in words.
        backend: The name of the backend, or "ideal".
        qubits: The physical qubits that were named for it, if any.
    """

    methods: Mapping[str, MethodPlan]
    ranking: tuple[str, ...]
    best: str | None
    goal: str
    backend: str
    _most_shots: int

    def _place(self) -> list[str]:
        return [f"Confined to: {on_qubits(self.qubits)}."] if self.qubits else []

    def _merit(self, best: str) -> str:
        fewest = min(self.ranking, key=lambda name: self.methods[name].shots or 0)
        if fewest == best:
            return "it needs the fewest shots"
        return (
            f"{fewest!r} needs fewer shots by this noise model, but more two-qubit gates, and real "
            "devices err more than their calibration says"
        )

    def _records(self) -> list[dict[str, Any]]:
        shared = {"goal": self.goal, "backend": self.backend, "confidence": self.confidence}
        return [
            {"method": name, **asdict(own), "best": name == self.best} | shared
            for name, own in self.methods.items()
        ]

    def _report(self) -> Report:
        def count(number: int | None) -> str:
            if number is None:
                return "out of reach"
            return f"{number:,}" if number < 10**12 else f"{number:.1e}"

        rows: dict[str, Callable[[MethodPlan], str]] = {
            "verdict": lambda p: p.verdict,
            "shots": lambda p: count(p.shots),
            "copies": lambda p: count(p.copies),
            "circuits": lambda p: count(p.circuits),
            "qubits": lambda p: count(p.qubits),
            "two-qubit gates": lambda p: count(p.two_qubit_gates),
            "device time": lambda p: "-" if p.seconds is None else f"{p.seconds:.3g} s",
        }
        names = list(dict.fromkeys([*self.ranking, *self.methods]))
        table = [[row, *(show(self.methods[n]) for n in names)] for row, show in rows.items()]
        lines = []
        if self.best and len(names) > 1:
            lines.append(f"Take method={self.best!r}: {self._merit(self.best)}.")
        if len(self.ranking) < len(names):
            lines.append(
                f"Out of reach: not even {self._most_shots:.0e} shots will do. The state is too "
                "near the boundary for that method, the precision too fine, or the allowance for "
                "device error too wide."
            )
        heading = f"Plan for {self.goal} at {percent(self.confidence)} confidence ({self.backend})"
        return Report(heading, [["", *names], *table], lines)


@dataclass(frozen=True)
class CircuitCost:
    """One circuit of a dry run.

    Attributes:
        qubits: The qubits in use.
        two_qubit_gates: As routed for the backend, or in CX gates if there is none.
        shots: Over all rounds.
        allowance: How far device error may move the probability of an outcome; 1 if anywhere.
    """

    qubits: int
    two_qubit_gates: int
    shots: int
    allowance: float = 0.0


class _CircuitCosts(dict[str, CircuitCost]):
    """A circuit that gives both parts of an invariant is also found by the name of either part."""

    def __missing__(self, name: str) -> CircuitCost:
        invariant, _, part = str(name).rpartition(".")
        if part in ("real", "imag") and (both := self.get(f"{invariant}.both")):
            return both
        raise KeyError(name)


def _together(costs: Collection[CircuitCost]) -> CircuitCost:
    """The largest of each size, and all the shots."""
    return CircuitCost(
        max(c.qubits for c in costs),
        max(c.two_qubit_gates for c in costs),
        sum(c.shots for c in costs),
        max(c.allowance for c in costs),
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class DryRun(Result):
    """The cost of a run. One that may stop early is counted to its last round.

    Attributes:
        backend: The name of the backend, or "ideal".
        circuits: The cost of each circuit, by name. Those of a second measurement start with "2: ".
            Where "B13.both" gives both parts, "B13.real" and "B13.imag" find it too.
        rounds: How many times the run may go to the device.
        jobs: How many jobs go to a device's queue; None for a simulator or an export.
        device_seconds: An estimate, without the time in the queue; None unless the backend is
            IBM's.
        remaining_seconds: The device time left on your IBM plan, if it is limited.
    """

    backend: str
    circuits: Mapping[str, CircuitCost]
    rounds: int
    jobs: int | None
    device_seconds: float | None
    remaining_seconds: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuits", _CircuitCosts(self.circuits))

    def _place(self) -> list[str]:
        return [f"Would run on: {on_qubits(self.qubits)}"] if self.qubits else []

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"circuit": name, **asdict(own), "backend": self.backend}
            for name, own in self.circuits.items()
        ]

    def _report(self) -> Report:
        def row(name: str, c: CircuitCost) -> list[str]:
            return [name, str(c.qubits), f"{c.two_qubit_gates:,}", f"{c.shots:,}"]

        own = dict(self.circuits)
        references = [own.pop(name) for name in self.circuits if _REFERENCE.match(name)]
        if len(own) > _MOST_ROWS:
            rest = [own.pop(name) for name in list(own)[_FOLDED_ROWS:]]
            own[f"{len(rest)} more: the largest, and all their shots"] = _together(rest)
        table = [["circuit", "qubits", "two-qubit gates", "shots", "allowance"]]
        table += [[*row(name, c), f"{c.allowance:.1%}"] for name, c in own.items()]
        if references:  # their errors are what they measure, so they have no allowance
            label = f"{len(references)} references: the largest, and all their shots"
            table.append([*row(label, _together(references)), ""])
        lines = [f"Circuits: {len(self.circuits)}"]
        if self.rounds > 1:
            lines.append(f"Rounds: up to {self.rounds}; the figures are for all of them")
        if self.jobs is not None:
            lines.append(f"Jobs: {self.jobs}")
        if self.device_seconds is not None:
            lines.append(f"Device time: about {self.device_seconds:,.1f} s")
        if self.remaining_seconds is not None:
            lines.append(f"Left on your plan: {self.remaining_seconds:,.0f} s")
        return Report(f"Dry run on {self.backend}: nothing was submitted", table, lines)
