"""What the references of a run are, and which allowance each bounds. Run files hold this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

WHOLE = "whole"
"""Stands for the whole circuit among the names of its stages."""


class ReferenceFamily(NamedTuple):
    """Reference circuits whose errors are averaged."""

    kind: Literal["readout", "reset", "mirror", "layer"]
    qubits: Sequence[int]
    """The qubit that each bit is read from."""
    outcomes: Mapping[str, str]
    """By the name of each circuit, the bit string that it must give."""
    allowed: float | None = None
    """The mean allowance of its circuits, by the calibration."""
    passes: int = 0
    """How often a mirror runs through its gates, forwards and backwards."""
    readout: str | None = None
    """For a mirror: the family that reads the same patterns with no gates before."""
    gates: int = 0
    """In one pass: those on two qubits, or else one rotation for each qubit."""


class Term(NamedTuple):
    """One source of a stage's faults: the errors that a family shows on some of its qubits."""

    family: str
    qubits: tuple[int, ...]
    times: int = 1
    """How often the stage reads or resets them."""
    either_way: bool = False
    """Asks for the sum of a bit's two chances of being misread."""


class Rate(NamedTuple):
    """What the calibration allows for one readout or one two-qubit gate."""

    name: str
    qubits: Sequence[int]
    family: str
    fault: float
    """For a gate: of one pass of its layer, with the one-qubit gates."""


@dataclass(frozen=True)
class ReferencePlan:
    families: Mapping[str, ReferenceFamily]
    terms: Mapping[str, Mapping[str, tuple[Term, ...] | None]]
    """By circuit and stage. None is a stage that nothing measures, whose fault is then 1."""
    rates: Sequence[Rate]
    twirled: Sequence[str]
    """The run's circuits that are to be twirled."""
    waits: bool
    """Whether qubits wait in the run for resets, measurements or feed-forward."""

    def encode(self) -> dict[str, Any]:
        return {
            "families": {name: family._asdict() for name, family in self.families.items()},
            "terms": {
                name: {stage: own and [t._asdict() for t in own] for stage, own in stages.items()}
                for name, stages in self.terms.items()
            },
            "rates": [rate._asdict() for rate in self.rates],
            "twirled": list(self.twirled),
            "waits": self.waits,
        }

    @classmethod
    def decode(cls, stored: Mapping[str, Any]) -> ReferencePlan:
        return cls(
            {name: ReferenceFamily(**family) for name, family in stored["families"].items()},
            {
                name: {stage: None if own is None else _terms(own) for stage, own in stages.items()}
                for name, stages in stored["terms"].items()
            },
            [Rate(**rate) for rate in stored["rates"]],
            stored["twirled"],
            stored["waits"],
        )


def _terms(stored: Sequence[Mapping[str, Any]]) -> tuple[Term, ...]:
    return tuple(Term(**{**term, "qubits": tuple(term["qubits"])}) for term in stored)
