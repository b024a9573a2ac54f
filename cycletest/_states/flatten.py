"""Writes a circuit's gates out by their definitions, as far as a rule asks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, Operation
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from cycletest._files.arithmetic import MAX_NESTING
from cycletest._states.limits import MAX_OPERATIONS, MAX_QUBITS
from cycletest_estimators.errors import InputError

Step = tuple[Instruction, tuple[int, ...]]
"""An operation, and the qubits that it acts on."""
Rule = Callable[[Operation], Instruction | QuantumCircuit | None]
"""Gives an operation as it is kept, a circuit to stand for it, or None to have it written out."""


def flatten(circuit: QuantumCircuit, rule: Rule) -> list[Step]:
    """The operations that the rule keeps. Barriers and delays are dropped."""
    budget = MAX_OPERATIONS

    def walk(body: QuantumCircuit, wires: Sequence[int], depth: int) -> Iterator[Step]:
        nonlocal budget
        budget -= len(body.data)
        if budget < 0 or depth > MAX_NESTING:
            raise InputError(
                f"The circuit is past the limit of {MAX_OPERATIONS:,} operations, or of "
                f"{MAX_NESTING} levels of gate definitions. Give a shorter circuit, or the "
                "state's density matrix."
            )
        if body.num_qubits != len(wires):
            raise InputError("A gate and its definition differ in width. Build the gate again.")
        place = dict(zip(body.qubits, wires, strict=True))
        for item in body.data:
            operation, on = item.operation, tuple(place[qubit] for qubit in item.qubits)
            if not on or _does_nothing(operation):
                continue
            if (form := rule(operation)) is None:
                form = getattr(operation, "definition", None)
            if isinstance(form, QuantumCircuit):
                yield from walk(form, on, depth + 1)
            else:
                yield as_unitary(operation) if form is None else form, on

    return list(walk(circuit, range(circuit.num_qubits), 0))


def _does_nothing(operation: Operation) -> bool:
    if isinstance(operation, Gate) or getattr(operation, "definition", None) is not None:
        return False
    return operation.name in ("barrier", "delay") or operation.name.startswith("save_")


def as_unitary(operation: Operation) -> UnitaryGate:
    try:
        if operation.num_qubits <= MAX_QUBITS:
            # Aer silently misreads a matrix that is a strided view, so it gets a plain copy.
            return UnitaryGate(np.ascontiguousarray(Operator(operation).data))
    except (QiskitError, ValueError, TypeError):
        pass
    raise InputError(
        f"The circuit's operation {operation.name!r} is not a gate with a known matrix on at most "
        f"{MAX_QUBITS} qubits. Define it by standard gates, or give the state's density matrix."
    )
