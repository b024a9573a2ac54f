"""A circuit as gates alone, on more qubits, all of which are measured at the end.

A reset starts a new wire, and feed-forward becomes a gate that the measured wires control. An
error becomes a gate that writes which Kraus operator struck into wires of its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Qubit
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator

from cycletest_estimators.device import channels
from cycletest_estimators.device.conditions import conditional_body, has_feed_forward, resolve
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import outcome_register
from cycletest_estimators.simulation.route import Readout

Matrix = NDArray[np.complex128]

_CX = CXGate().to_matrix()
_ERROR_WIRES = 12  # each doubles a statevector, so more than these never pay


class Gate(NamedTuple):
    wires: tuple[int, ...]
    matrix: Matrix
    """In Qiskit's order: the first wire is the least significant."""
    name: str = "unitary"


@dataclass(frozen=True)
class Pure:
    """Gates on wires 0 to `wires` − 1, which start in |0⟩ and keep the order of their qubits."""

    gates: Sequence[Gate]
    wires: int
    outputs: Sequence[int]
    """The wire of each bit of the register, bit 0 first."""
    readout: Readout


def kraus(channel: channels.Channel) -> list[Matrix]:
    """Kraus operators in Qiskit's order, the likeliest first."""
    d = 2 ** channels.wire_count(channel)
    choi = channels.to_qiskit(channel).reshape(d, d, d, d).transpose(1, 3, 0, 2)
    weights, vectors = np.linalg.eigh(choi.reshape(d * d, d * d))
    kept = np.flatnonzero(weights > 1e-14)[::-1]  # anything less is rounding
    return [np.ascontiguousarray(weights[k] ** 0.5 * vectors[:, k].reshape(d, d)) for k in kept]


def confusion(noise: NoiseSource, qubit: int) -> NDArray[np.float64]:
    """The chance of reading j from a qubit in the state i, at [i, j]."""
    return noise.readout(qubit)[::3, ::3].real.T


def purify(circuit: QuantumCircuit, noise: NoiseSource, parity_only: bool) -> Pure | None:
    """None if there are too many errors, or misread bits that gates may depend on."""
    work = _Purification(circuit, noise)
    for instruction in circuit.data:
        work.add(instruction)
        if work.error_wires > _ERROR_WIRES:
            return None
    if has_feed_forward(circuit) and any((m != np.eye(2)).any() for m in work.misread.values()):
        return None
    register = outcome_register(circuit)
    outputs = [work.records.get(bit, next(work.fresh)) for bit in register]
    needed, gates = set(outputs), []
    for gate in reversed(work.gates):
        if not needed.isdisjoint(gate.wires):
            needed.update(gate.wires)
            gates.append(gate)
    number = {wire: k for k, wire in enumerate(sorted(needed))}
    misread = np.array([work.misread.get(bit, np.eye(2)) for bit in register])
    return Pure(
        [Gate(tuple(number[w] for w in g.wires), g.matrix, g.name) for g in reversed(gates)],
        len(number),
        [number[wire] for wire in outputs],
        Readout(misread, PhaseSum.reported(circuit, parity_only)),
    )


class _Purification:
    def __init__(self, circuit: QuantumCircuit, noise: NoiseSource) -> None:
        self.gates: list[Gate] = []
        self.records: dict[Clbit, int] = {}
        self.misread: dict[Clbit, NDArray[np.float64]] = {}
        self.fresh = itertools.count(circuit.num_qubits)
        self.error_wires = 0
        self._noise = noise
        self._index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        self._wire = dict(self._index)
        self._measured: set[int] = set()
        self._stored: dict[Clbit, frozenset[Clbit]] = {}

    def add(self, instruction: CircuitInstruction) -> None:
        name = instruction.name
        if name == "store":
            store = instruction.operation
            self._stored[store.lvalue.var] = resolve(store.rvalue, self._stored)
        elif name == "if_else":
            self._feed_forward(instruction)
        elif name == "reset":
            self._wire[instruction.qubits[0]] = next(self.fresh)
            self.gates += self._error(instruction)
        elif name == "measure":
            qubit, bit = instruction.qubits[0], instruction.clbits[0]
            self.gates += self._error(instruction)
            self.records[bit] = self._live(qubit)
            self.misread[bit] = confusion(self._noise, self._index[qubit])
            self._measured.add(self.records[bit])
        elif name not in ("barrier", "delay"):
            self.gates += self._noisy_gate(instruction)

    def _live(self, qubit: Qubit) -> int:
        """A qubit's wire. One that was measured stays as the record, and a copy of it goes on."""
        if (wire := self._wire[qubit]) in self._measured:
            self._wire[qubit] = next(self.fresh)
            self.gates.append(Gate((wire, self._wire[qubit]), _CX, "cx"))
        return self._wire[qubit]

    def _noisy_gate(self, instruction: CircuitInstruction) -> list[Gate]:
        wires, matrix = tuple(map(self._live, instruction.qubits)), instruction.matrix
        if matrix is None:
            matrix = Operator(instruction.operation).data
        name = instruction.name if instruction.is_standard_gate() else "unitary"
        return [Gate(wires, matrix, name), *self._error(instruction)]

    def _error(self, instruction: CircuitInstruction) -> list[Gate]:
        qubits = instruction.qubits
        error = self._noise.error(instruction.name, tuple(self._index[q] for q in qubits))
        if error is None:
            return []
        operators = kraus(error)
        extra, d = (len(operators) - 1).bit_length(), len(operators[0])
        self.error_wires += extra
        isometry = np.zeros((d << extra, d), dtype=complex)
        isometry[: d * len(operators)] = np.concatenate(operators)
        unitary = np.hstack([isometry, np.linalg.qr(isometry, mode="complete").Q[:, d:]])
        return [Gate((*map(self._live, qubits), *itertools.islice(self.fresh, extra)), unitary)]

    def _feed_forward(self, instruction: CircuitInstruction) -> None:
        bits = resolve(instruction.operation.condition, self._stored)
        records = sorted(self.records[bit] for bit in bits if bit in self.records)
        if not records:
            return
        body = [gate for inner in conditional_body(instruction) for gate in self._noisy_gate(inner)]
        *others, control = records
        adding = [Gate((other, control), _CX, "cx") for other in others]
        self.gates += adding
        for wires, matrix, _ in body:
            controlled = np.eye(2 * len(matrix), dtype=complex)
            controlled[1::2, 1::2] = matrix
            self.gates.append(Gate((control, *wires), controlled))
        self.gates += adding
