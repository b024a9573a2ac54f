"""Allowances for a sequence of routed instructions, from those of each."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit

from cycletest_estimators.device.conditions import conditional_body
from cycletest_estimators.device.noise import CalibratedNoise, NoiseSource
from cycletest_estimators.probe import Allowance

NO_GATES = ("barrier", "delay", "store")
"""Instructions that do nothing to the qubits."""

_FEED_FORWARD = 1e-6  # seconds from a measurement to a gate that depends on it: a round figure


class Use(NamedTuple):
    """One instruction, on numbered qubits."""

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()
    seconds: float = 0.0
    """The length of a wait, in a circuit that has been scheduled."""


def uses(circuit: QuantumCircuit) -> list[Use]:
    """Every instruction that can fail. A conditional one counts as if it always ran."""
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    return [
        Use(op.name, tuple([index[qubit] for qubit in op.qubits]), op.clbits)
        for op in operations(circuit.data)
    ]


def operations(data: Iterable[CircuitInstruction]) -> list[CircuitInstruction]:
    """The same as Qiskit holds them. A conditional gate keeps the bits that it depends on."""
    found = []
    for op in data:
        if (name := op.name) == "if_else":
            found += [inner.replace(clbits=op.clbits) for inner in operations(conditional_body(op))]
        elif name not in NO_GATES:
            found.append(op)
    return found


def allowance(steps: Sequence[Use], noise: NoiseSource, scheduled: bool = False) -> Allowance:
    """For these instructions, their readouts and the waits between them.

    The waits are worked out here, unless the instructions are `scheduled` and so include them.
    """
    parts = [gate_allowance(steps, noise)]
    parts += [Allowance(noise.readout_fault(s.qubits[0])) for s in steps if s.name == "measure"]
    if isinstance(noise, CalibratedNoise) and not scheduled:
        parts += [noise.idle(*wait) for wait in schedule(steps, noise)[1]]
    return combined(parts)


def gate_allowance(steps: Sequence[Use], noise: NoiseSource) -> Allowance:
    """For just these instructions, without misreadings."""
    return combined(
        [
            noise.idle(qubits[0], seconds) if name == "delay" else noise.allowance(name, qubits)
            for name, qubits, _, seconds in steps
        ]
    )


def combined(parts: Sequence[Allowance]) -> Allowance:
    """Faults strike independently, and shifts add."""
    fault = 1 - math.prod(1 - part.fault for part in parts)
    return Allowance(fault, min(1.0, sum(part.shift for part in parts)))


def schedule(
    instructions: Sequence[Use], noise: CalibratedNoise
) -> tuple[float, list[tuple[int, float]]]:
    """A circuit's duration, and each wait (qubit, seconds), when all runs as late as it can."""
    starts: dict[int | Clbit, float] = defaultdict(float)  # counted back from the end
    in_use: set[int] = set()
    waits = []
    for name, qubits, clbits, _ in reversed(instructions):
        end = max([starts[wire] for wire in qubits + clbits])
        start = end + noise.duration(name, qubits)
        for qubit in qubits:
            if qubit in in_use and end > starts[qubit]:
                waits.append((qubit, end - starts[qubit]))
            starts[qubit] = start
        for bit in clbits if name != "measure" else ():
            starts[bit] = max(starts[bit], start + _FEED_FORWARD)
        if name == "reset":
            in_use.difference_update(qubits)
        else:
            in_use.update(qubits)
    return max(starts.values(), default=0.0), waits
