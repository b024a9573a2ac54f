"""The singlet test: W from one circuit on four copies.

Each side tests its four qubits for total spin 0, a space that holds one logical qubit, and one
Bell measurement then reads the two logical qubits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Qubit

from cycletest._circuits.preparation import Preparation, place_all
from cycletest_estimators.probe import REGISTER

COPIES = 4
JOINT_BITS = (6, 7)
SPIN_ZERO = "000000"
"""The six flags, the register's low bits, when both sides have spin 0."""
BELL = "11" + SPIN_ZERO


def copies(copy: Preparation) -> QuantumCircuit:
    """The start of the test: the four copies, prepared."""
    circuit = QuantumCircuit()
    place_all(circuit, [copy] * COPIES)
    return circuit


def build(copy: Preparation, on_a_line: bool = False) -> QuantumCircuit:
    """The test; `on_a_line` adds the swaps after which all its gates join neighbours in a row."""
    circuit = QuantumCircuit(metadata={"copies": COPIES})
    systems = place_all(circuit, [copy] * COPIES)
    a, b = [system[0] for system in systems], [system[1] for system in systems]
    if on_a_line:
        row = [qubit for system in systems for qubit in system]
        for start in range(1, COPIES):  # sort ABABABAB into AAAABBBB
            for k in range(start, len(row) - start, 2):
                for control, target in ((k, k + 1), (k + 1, k), (k, k + 1)):
                    circuit.cx(row[control], row[target])
        # Reversing four qubits leaves spin 0 as it is, and puts B's output next to A's.
        a, b = row[:COPIES], row[COPIES:][::-1]
    _decode(circuit, a)
    _decode(circuit, b)
    circuit.cx(a[3], b[3])
    circuit.h(a[3])
    circuit.x([a[3], b[3]])  # Φ⁺ reads 11, so relaxation works against a claim
    outcome = ClassicalRegister(2 * COPIES, REGISTER)
    circuit.add_register(outcome)
    circuit.measure([*a[:3], *b[:3], a[3], b[3]], outcome)
    return circuit


def _decode(circuit: QuantumCircuit, q: Sequence[Qubit]) -> None:
    """Map a real basis of spin 0 to |000⟩ on q[:3] and |0⟩, |1⟩ on q[3], in seven line gates."""
    # Spin 0 has XXXX = ZZZZ = 1. These Clifford gates move the two checks to q[0] and q[1],
    # and leave (q[3], q[2]) in the span of |10⟩ and (|00⟩ + |01⟩ + |11⟩)/√3.
    circuit.cx(q[3], q[2])
    circuit.cy(q[2], q[1])
    circuit.cx(q[1], q[0])
    circuit.h(q[3])
    circuit.cx(q[3], q[2])
    circuit.cz(q[1], q[2])
    circuit.h(q[1])
    circuit.sdg([q[2], q[3]])
    # The second vector becomes |0⟩ ⊗ (|0⟩ + √2|1⟩)/√3, and a reflection then clears q[2].
    circuit.ch(q[2], q[3])
    circuit.x(q[3])
    angle = math.atan(math.sqrt(2))
    circuit.ry(-angle, q[2])
    circuit.cz(q[3], q[2])
    circuit.ry(angle, q[2])
