"""The gates that make one copy of a state."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import CircuitInstruction, Instruction, Parameter, ParameterVector, Qubit
from qiskit.circuit.library import (
    StatePreparation,
    UGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Statevector

from cycletest._states.flatten import Step, as_unitary, flatten
from cycletest._states.parties import qubit_counts
from cycletest._states.state import Matrix, State
from cycletest_estimators.probe import ORIGIN

_NEGLIGIBLE = 1e-15  # weights and amplitudes below this are rounding, and cost no gates
_STANDARD = {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}


@dataclass(frozen=True)
class Preparation:
    """Operations on `width` qubits that leave the state on `system`, leftmost factor first.

    Equal content compares equal, so circuits built from a preparation can be cached.
    """

    operations: tuple[Step, ...] = field(compare=False)
    width: int
    system: tuple[int, ...]
    content: Hashable
    origin: tuple[int, ...] = ()
    """The physical qubit of each, if the user's circuit was transpiled for a device."""

    @property
    def environment(self) -> list[int]:
        return [qubit for qubit in range(self.width) if qubit not in self.system]

    def circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.width)
        for operation, qubits in self.operations:
            circuit.append(operation, qubits)
        return circuit

    def in_state_order(self) -> Preparation:
        """The same, with qubit k of the state on wire k, and the environment after them.

        A device puts the wires of one copy on the user's named qubits in their order.
        """
        old = [*self.system[::-1], *self.environment]
        new = {wire: k for k, wire in enumerate(old)}
        return Preparation(
            tuple((gate, tuple(new[wire] for wire in on)) for gate, on in self.operations),
            self.width,
            tuple(new[wire] for wire in self.system),
            (self.content, *old),
            tuple(self.origin[wire] for wire in old) if self.origin else (),
        )


def preparation(state: State, *, short: bool = False) -> Preparation:
    """A user's circuit as it is, or a purification of a matrix.

    With `short`, a named state that has a circuit of its own gets that. It is not the default
    because run files of cycle tests hold the circuits that its matrix gives.
    """
    qubit_counts(state.dims)
    if short and state.short_circuit:
        return _of_circuit(state.short_circuit(), range(state.num_qubits)[::-1])
    if isinstance(state.source, np.ndarray):
        return _of_matrix(np.ascontiguousarray(state.source, dtype=complex).tobytes())
    return replace(_of_circuit(state.source, state.system), origin=state.origin)


def place(circuit: QuantumCircuit, copy: Preparation, qubits: Sequence[Qubit]) -> list[Qubit]:
    """Prepare a copy on these qubits, and return the ones that hold the state."""
    for operation, on in copy.operations:
        circuit._append(CircuitInstruction(operation, tuple(qubits[k] for k in on)))
    if copy.origin:
        circuit.metadata[ORIGIN] = list(copy.origin)
    return [qubits[k] for k in copy.system]


def place_all(circuit: QuantumCircuit, copies: Sequence[Preparation]) -> list[list[Qubit]]:
    """Prepare each copy in a new register."""
    registers = [QuantumRegister(copy.width, f"copy{k}") for k, copy in enumerate(copies)]
    circuit.add_register(*registers)
    return [place(circuit, *pair) for pair in zip(copies, registers, strict=True)]


def with_free_angles(fixed: Preparation, prefix: str) -> tuple[Preparation, dict[Parameter, float]]:
    """The same preparation from CX and parametrised U gates. Zero angles leave |0…0⟩."""
    circuit = _in_u_and_cx(fixed)
    free = iter(ParameterVector(prefix, 3 * circuit.count_ops().get("u", 0)))
    angles: dict[Parameter, float] = {}
    operations = []
    for operation, qubits in flatten(circuit, _standard):
        if operation.name == "u":
            own = {next(free): float(angle) for angle in operation.params}
            angles |= own
            operation = UGate(*own)
        operations.append((operation, qubits))
    return replace(fixed, operations=tuple(operations), content=tuple(angles)), angles


@lru_cache(maxsize=64)
def _in_u_and_cx(fixed: Preparation) -> QuantumCircuit:
    return transpile(fixed.circuit(), basis_gates=["u", "cx", "reset"], optimization_level=1)


def _of_circuit(circuit: QuantumCircuit, system: Sequence[int]) -> Preparation:
    operations = tuple(flatten(circuit, _standard))
    content = tuple(
        (operation.name, qubits, np.array(operation.params, dtype=complex).tobytes())
        for operation, qubits in operations
    )
    return Preparation(operations, circuit.num_qubits, tuple(system), content)


def _standard(operation: Instruction) -> Instruction | QuantumCircuit | None:
    """Keeps standard gates, unitaries and resets, which simulators take without transpiling."""
    if getattr(operation, "base_class", None) is _STANDARD.get(operation.name, NotImplemented):
        return operation
    if isinstance(operation, StatePreparation):
        return _pure(Statevector(operation).data)
    return as_unitary(operation) if isinstance(operation, UnitaryGate) else None


@lru_cache(maxsize=256)
def _of_matrix(data: bytes) -> Preparation:
    """Prepare amplitudes √p, dephase them into an environment, and rotate to the eigenbasis."""
    entries = np.frombuffer(data, dtype=complex)
    size = math.isqrt(len(entries))
    matrix, n = entries.reshape(size, size), size.bit_length() - 1
    weights, vectors = np.linalg.eigh(matrix)
    weights, vectors = weights[::-1], vectors[:, ::-1]
    mixed = (int(np.sum(weights > size * _NEGLIGIBLE)) - 1).bit_length()
    if not mixed:
        return _of_circuit(_pure(vectors[:, 0]), range(n)[::-1])
    circuit = QuantumCircuit(n + mixed)
    amplitudes = np.sqrt(weights[: 2**mixed].clip(0))
    circuit.compose(_pure(amplitudes / np.linalg.norm(amplitudes)), range(mixed), inplace=True)
    circuit.cx(range(mixed), range(n, n + mixed))
    circuit.unitary(vectors, range(n))
    return _of_circuit(circuit, range(n)[::-1])


def _pure(vector: Matrix) -> QuantumCircuit:
    """A circuit for a state vector, with no two-qubit gate for a product of two qubits."""
    n = len(vector).bit_length() - 1
    circuit = QuantumCircuit(n)
    if n == 1:
        circuit.append(_one_qubit(_completed(vector)), [0])
    elif n == 2:
        left, schmidt, right = np.linalg.svd(vector.reshape(2, 2))
        if schmidt[1] > 10 * _NEGLIGIBLE:
            circuit.ry(2 * math.atan2(schmidt[1], schmidt[0]), 1)
            circuit.cx(1, 0)
        circuit.append(_one_qubit(left), [1])
        circuit.append(_one_qubit(right.T), [0])
    else:
        circuit.compose(StatePreparation(vector).definition, inplace=True)
        # Qiskit's synthesis drops small rotations, which enough shots would see.
        made = Statevector(circuit).data
        if np.linalg.norm(made * np.vdot(made, vector) - vector) > 100 * _NEGLIGIBLE:
            circuit.clear()
            circuit.unitary(_completed(vector), range(n))
    return circuit


def _completed(vector: Matrix) -> Matrix:
    """A unitary whose first column is the vector, up to a phase."""
    return np.asarray(np.linalg.qr(vector[:, None], mode="complete").Q, dtype=complex)


def _one_qubit(unitary: Matrix) -> UGate:
    top, bottom = unitary[:, 0] / np.sqrt(complex(np.linalg.det(unitary)))
    plus, minus = -np.angle(top), np.angle(bottom)
    return UGate(2 * math.atan2(abs(bottom), abs(top)), plus + minus, plus - minus)
