"""The values that a run file's records describe, and the checks on them."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from cycletest_estimators.device import stages
from cycletest_estimators.probe import JOINT, Allowance, BitCounts, Prepared
from cycletest_estimators.runfile import gates

_BITS = re.compile("[01]+")


@dataclass
class Job:
    """One planned job. It may be sent several times, and its counts are taken once."""

    circuits: Sequence[str]
    """Names, in the order of running, with repeats."""
    shots: int
    """For each entry of `circuits`."""
    randomizations: int
    """Twirled variants that share those shots, or 0 for no twirling."""
    decoupling: bool
    id: str | None = None
    done: bool = False
    timeouts: int = 0
    """How often it was stopped for taking too much device time."""


class KeyOrder(NamedTuple):
    """How the keys of counts that the user handed back were read."""

    bit0: str | None = None
    whole: bool = False
    """The keys held other registers too."""
    certain: bool = False
    """Their format fixes the order, or it does not matter."""


class Audit(NamedTuple):
    """What release 0.2 kept of a sampler's reference shots."""

    shots: int = 0
    errors: int = 0
    joint_fault: float = 1.0
    """After errors: a measured bound on the faults of a joint measurement."""


def circuit_record(circuit: Prepared, rates: Mapping[str, float]) -> dict[str, Any]:
    joint = circuit.stages.get(JOINT)
    return {
        "record": "circuit",
        "name": circuit.name,
        "parity_only": circuit.parity_only,
        "allowance": asdict(circuit.allowance),
        "joint_allowance": asdict(circuit.parts.get(JOINT, Allowance())),
        "parts": {name: asdict(part) for name, part in circuit.parts.items()},
        "joint_bits": joint and joint.bits,
        "stages": stages.encode(circuit.stages),
        "qubits": circuit.qubits,
        "twirled": circuit.twirled,
        "as_is": circuit.as_is,
        "error_rates": rates,
        "circuit": gates.encode(circuit.circuit),
    }


def reference_record(circuit: Prepared) -> dict[str, Any]:
    stored = gates.encode(circuit.circuit)
    return {"record": "reference", "name": circuit.name, "as_is": circuit.as_is, "circuit": stored}


def flag(record: Mapping[str, Any], key: str) -> bool:
    """False in a file from before the key was added."""
    value = record.get(key, False)
    require(isinstance(value, bool))
    return bool(value)


def digest(data: Any) -> str:
    """A short hash of JSON data, blind to the last digits, in which machines differ."""
    rounded = json.loads(json.dumps(data), parse_float=lambda text: round(float(text), 10) + 0.0)
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:32]


def worse(a: Allowance, b: Allowance) -> Allowance:
    return Allowance(max(a.fault, b.fault), max(a.shift, b.shift))


def sorted_counts(counts: BitCounts) -> dict[str, int]:
    return {bits: int(counts[bits]) for bits in sorted(counts) if counts[bits]}


def are_counts(counts: Mapping[str, Any]) -> bool:
    return all(_BITS.fullmatch(bits) and is_count(n) for bits, n in counts.items())


def is_count(number: Any) -> bool:
    return type(number) is int and number >= 0


def require(condition: Any) -> None:
    if not condition:
        raise ValueError("The record does not fit the run.")
