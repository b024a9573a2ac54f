"""The reference circuits: patterns of bits, resets, and mirrors of a run's gates."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import (
    Barrier,
    ClassicalRegister,
    Delay,
    Instruction,
    Measure,
    QuantumCircuit,
    QuantumRegister,
    Reset,
)
from qiskit.circuit.library import (
    HGate,
    PhaseGate,
    RGate,
    RXGate,
    RYGate,
    SXGate,
    UGate,
    XGate,
)

from cycletest_estimators.probe import REGISTER
from cycletest_estimators.references.twirling import variants

PREFIX = "ref."
"""What the name of every reference circuit starts with."""

_TO_BASIS = {1: HGate(), 2: SXGate()}  # from the eigenstates of Z, basis 0, to those of X and Y
# A full turn in their first angle changes only the global phase.
_ROTATIONS = (UGate, RGate, RXGate, RYGate, PhaseGate)


class Step(NamedTuple):
    """One instruction, on numbered qubits."""

    operation: Instruction
    qubits: tuple[int, ...]


Pattern = Mapping[int, int]
"""For each qubit that is read, in the order of the register, the bit that it must give."""


def patterns(qubits: Sequence[int], coupled: Collection[frozenset[int]]) -> list[Pattern]:
    """Four patterns, of which the first is all zeros. Each qubit is 1 in two of them.

    Neighbours in the register take all four pairs of values, and so do qubits that share a gate,
    as far as three colours allow. So a bit that copies its neighbour is wrong in two patterns.
    """
    colours: dict[int, int] = {}
    for k, qubit in enumerate(qubits):
        partners = [colour for q, colour in colours.items() if frozenset((q, qubit)) in coupled]
        free = [c for c in (1, 2, 3) if not k or c != colours[qubits[k - 1]]]
        colours[qubit] = min(free, key=partners.count)
    return [{q: (row & c).bit_count() % 2 for q, c in colours.items()} for row in range(4)]


def readout(width: int, pattern: Pattern, steps: Iterable[Step] = ()) -> QuantumCircuit:
    """Prepare the pattern, take the steps, and read it."""
    circuit = QuantumCircuit(QuantumRegister(width, "q"), ClassicalRegister(len(pattern), REGISTER))
    flips = [Step(XGate(), (qubit,)) for qubit, bit in pattern.items() if bit]
    for operation, qubits in [*flips, *steps]:
        circuit._append(operation, [circuit.qubits[k] for k in qubits], ())
    for bit, qubit in zip(circuit.clbits, pattern, strict=True):
        circuit._append(Measure(), [circuit.qubits[qubit]], [bit])
    return circuit


def resets(width: int, qubits: Sequence[int]) -> QuantumCircuit:
    """Reset each qubit from |1⟩, which is the state that a reset must change."""
    steps = [*(Step(XGate(), (q,)) for q in qubits), _barrier(qubits)]
    steps += [*(Step(Reset(), (q,)) for q in qubits), _barrier(qubits)]
    return readout(width, dict.fromkeys(qubits, 0), steps)


def mirror(
    width: int,
    pattern: Pattern,
    bases: Mapping[int, int],
    stretches: Sequence[Sequence[Step]],
    rng: np.random.Generator,
    pause: bool = False,
) -> QuantumCircuit:
    """Turn the pattern into these bases, run each stretch of gates and its inverse, and turn back.

    Every pass is twirled apart, or the inverse would undo a coherent error too. The barriers keep
    a compiler from cancelling the passes. IBM's client merges one-qubit gates across a barrier, but
    not across the wait of no length that `pause` adds.
    """
    start = [Step(_TO_BASIS[basis], (qubit,)) for qubit, basis in bases.items() if basis]
    steps, wall = list(start), [_barrier(list(bases))]
    wall += [Step(Delay(0), (qubit,)) for qubit in bases if pause]
    for stretch in stretches:
        steps += [*wall, *stretch, *wall, *map(_undoing, reversed(stretch))]
    steps += [*wall, *map(_undoing, start)]
    return next(variants(readout(width, pattern, steps), rng, flip_readouts=False)).circuit


def _barrier(qubits: Sequence[int]) -> Step:
    return Step(Barrier(len(qubits)), tuple(qubits))


def _undoing(step: Step) -> Step:
    """The inverse. A rotation goes on to a full turn, since turning back hides an overshoot."""
    inverse = step.operation.inverse()
    if inverse.base_class in _ROTATIONS and (angle := float(inverse.params[0])):
        inverse = inverse.base_class(angle - math.copysign(2 * math.pi, angle), *inverse.params[1:])
    return Step(inverse, step.qubits)
