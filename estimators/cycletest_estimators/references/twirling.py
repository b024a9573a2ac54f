"""Copies of a circuit with random Paulis around its two-qubit gates and before its readouts.

Averaged over the Paulis, any error of a Clifford gate becomes a Pauli error (Wallman and Emerson,
arXiv:1512.01098). Each gate here meets each of the 16 pairs of Paulis in exactly one of 16
copies, so an over-rotation by θ cancels to first order, and moves a probability only by about θ².
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit, Qubit
from qiskit.circuit.library import RZGate, UGate, XGate, YGate, ZGate
from qiskit.synthesis import OneQubitEulerDecomposer
from qiskit.transpiler import generate_preset_pass_manager

from cycletest_estimators.device.conditions import has_feed_forward, inline_stores
from cycletest_estimators.device.routing import PLAIN_GATES
from cycletest_estimators.probe import outcome_register

VARIANTS = 16
_ROUNDING = 1e-13

# A Pauli is the number x + 2z, so that the product of two is their XOR, up to a phase.
_X, _Z = 1, 2
_MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_PAIRS = np.array([np.kron(second, first) for second in _MATRICES for first in _MATRICES])
_NAMED = [[], [XGate()], [ZGate()], [YGate()]]
_WITH_RZ = [[], [XGate()], [RZGate(math.pi)], [RZGate(math.pi), XGate()]]
_EULER = OneQubitEulerDecomposer("U")
_ONE_QUBIT = {"id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "t", "tdg", "rx", "ry", "rz", "u"}
_KEPT = {*_ONE_QUBIT, *PLAIN_GATES, "cy", "cz", "delay", "barrier", "store"}


class Variant(NamedTuple):
    circuit: QuantumCircuit
    flips: int
    """The bits of the outcome that are inverted, as a binary number."""


def variants(
    circuit: QuantumCircuit, rng: np.random.Generator, flip_readouts: bool = True
) -> Iterator[Variant]:
    """The 16 copies, each in the gates of the circuit. Any one of them is a random twirl."""
    orders = [rng.permutation(VARIANTS) if len(op.qubits) == 2 else None for op in circuit.data]
    flip_readouts = flip_readouts and not has_feed_forward(circuit)
    bits = {bit: k for k, bit in enumerate(outcome_register(circuit))} if flip_readouts else {}
    for number in range(VARIANTS):
        frame, flips = _Frame(circuit), 0
        for op, order in zip(circuit.data, orders, strict=True):
            if op.name == "measure" and (bit := bits.get(op.clbits[0])) is not None:
                # Walsh functions: two bits take each pair of flips equally often.
                flip = (number & (1 + bit % (VARIANTS - 1))).bit_count() % 2
                flips = flips & ~(1 << bit) | flip << bit
                frame.measure(op, flip)
            else:
                frame.run(op, None if order is None else int(order[number]))
        yield Variant(frame.circuit(), flips)


class _Frame:
    """Writes a circuit in which each qubit differs from the original's by a known Pauli."""

    def __init__(self, original: QuantumCircuit) -> None:
        self._original = original
        names = original.count_ops()
        self._gates = _WITH_RZ if "rz" in names else _NAMED
        # A circuit without u may be Clifford, or in a device's own gates, and should stay so.
        self._absorbing = _ONE_QUBIT if "u" in names else set()
        self._data: list[CircuitInstruction] = []
        self._paulis: dict[Qubit, int] = {}
        self._last: dict[Qubit, int] = {}

    def circuit(self) -> QuantumCircuit:
        written = self._original.copy_empty_like()
        for op in self._data:
            written._append(op)
        return written

    def measure(self, op: CircuitInstruction, flip: int) -> None:
        qubit = op.qubits[0]
        self._change(qubit, self._paulis.get(qubit, 0) & _Z | flip)  # a Z changes no outcome
        self._write(op)

    def run(self, op: CircuitInstruction, pair: int | None) -> None:
        """Write an instruction. A Clifford gate on two qubits meets the given pair of Paulis."""
        qubits = op.qubits
        pauli = self._paulis.get(qubits[0], 0) if qubits else 0
        if op.name == "measure":
            return self.measure(op, 0)
        if op.name in ("barrier", "delay"):
            pass
        elif op.name == "reset":
            self._paulis[qubits[0]] = 0
        elif op.name in self._absorbing:
            op = _as_u(op, op.matrix @ _MATRICES[pauli]) if pauli else op
            self._paulis[qubits[0]] = 0
        elif op.name == "rz":
            op = op.replace(operation=RZGate(-op.params[0])) if pauli & _X else op
        elif (images := _images(op)) is None:
            for qubit in qubits:
                self._change(qubit, 0)
        elif pair is None:
            self._paulis[qubits[0]] = images[pauli]
        else:
            for place, qubit in enumerate(qubits):
                self._change(qubit, pair >> 2 * place & 3)
                self._paulis[qubit] = images[pair] >> 2 * place & 3
        self._write(op)

    def _change(self, qubit: Qubit, pauli: int) -> None:
        """Give the qubit this Pauli, with no further gate if its last one can absorb the change."""
        change, last = self._paulis.get(qubit, 0) ^ pauli, self._last.get(qubit)
        self._paulis[qubit] = pauli
        if last is None:
            change &= _X  # the qubit is still in |0⟩
        if change and last is not None and (before := self._data[last]).name in self._absorbing:
            self._data[last] = _as_u(before, _MATRICES[change] @ before.matrix)
        else:
            for gate in self._gates[change]:
                self._write(CircuitInstruction(gate, (qubit,)))

    def _write(self, op: CircuitInstruction) -> None:
        self._last.update(dict.fromkeys(op.qubits, len(self._data)))
        self._data.append(op)


def _as_u(op: CircuitInstruction, matrix: np.ndarray) -> CircuitInstruction:
    return op.replace(operation=UGate(*_EULER.angles(matrix)))


def _images(op: CircuitInstruction) -> tuple[int, ...] | None:
    """U·P·U† for each Pauli P, if the instruction is a Clifford gate on one or two qubits."""
    if not isinstance(op.operation, Gate) or len(op.qubits) not in (1, 2) or op.matrix is None:
        return None
    return _conjugated(np.asarray(op.matrix, complex).tobytes())


@lru_cache(maxsize=1024)
def _conjugated(data: bytes) -> tuple[int, ...] | None:
    entries = np.frombuffer(data, complex)
    paulis = _MATRICES if len(entries) == 4 else _PAIRS
    unitary = entries.reshape(paulis[0].shape)
    overlaps = abs(np.einsum("aij,bji->ab", unitary @ paulis @ unitary.conj().T, paulis))
    is_clifford = np.allclose(overlaps.max(axis=1), len(unitary), rtol=0, atol=1e-13)
    return tuple(overlaps.argmax(axis=1).tolist()) if is_clifford else None


def unrolled(circuit: QuantumCircuit) -> QuantumCircuit:
    """With standard gates only, and on several qubits only such as can be twirled.

    Other gates stay as they are, so that a simulator still knows a Clifford circuit for one.
    """
    if set(circuit.count_ops()) <= _KEPT:
        return circuit
    kept = frozenset(_ONE_QUBIT.intersection(circuit.count_ops()))
    return _unroller(kept).run(inline_stores(circuit))


def without_identities(circuit: QuantumCircuit) -> QuantumCircuit:
    """Synthesis leaves rotations by no angle, on which a device may err as on any other gate.

    Those after the last barrier stay, so that all measurement settings have the same gates.
    """
    barriers = [k for k, op in enumerate(circuit.data) if op.name == "barrier"]
    end, shorter = max(barriers, default=len(circuit.data)), circuit.copy_empty_like()
    for k, op in enumerate(circuit.data):
        if k > end or op.name != "u" or abs(op.matrix - np.eye(2)).max() > _ROUNDING:
            shorter._append(op)
    return shorter


@cache
def _unroller(kept: frozenset[str]) -> Any:
    return generate_preset_pass_manager(0, basis_gates=sorted({*PLAIN_GATES, "h", "delay", *kept}))


def can_be_twirled(circuit: QuantumCircuit) -> bool:
    """Whether `variants` reaches every readout and every gate on several qubits."""
    return not has_feed_forward(circuit) and all(
        len(op.qubits) < 2 or op.name == "barrier" or _images(op) for op in circuit.data
    )
