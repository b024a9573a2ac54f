"""Two ways to a GHZ state."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit
from qiskit.circuit.classical import expr


def measured_ghz(circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> None:
    """Constant depth: measure the parity of each neighbouring pair of |+⟩ states, and correct.

    A qubit is flipped when the parities up to it have an odd sum. Each sum is stored in a bit of
    its own, so that no two corrections share a bit and Qiskit too counts them as one layer.
    """
    circuit.h(qubits)
    if len(qubits) == 1:
        return
    checks = QuantumRegister(len(qubits) - 1, "check")
    parities = ClassicalRegister(len(checks), "parity")
    flips = ClassicalRegister(len(checks), "flip")
    circuit.add_register(checks, parities, flips)
    circuit.cx(qubits[:-1], checks)
    circuit.cx(qubits[1:], checks)
    circuit.measure(checks, parities)
    circuit.store(flips[0], parities[0])
    for k in range(1, len(checks)):
        circuit.store(flips[k], expr.bit_xor(flips[k - 1], parities[k]))
    for flip, qubit in zip(flips, qubits[1:], strict=True):
        with circuit.if_test((flip, 1)):
            circuit.x(qubit)


def unitary_ghz(circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> None:
    """Logarithmic depth and no feed-forward: a tree of CX gates."""

    def spread(span: Sequence[Qubit]) -> None:
        if len(span) > 1:
            half = len(span) // 2
            circuit.cx(span[0], span[half])
            spread(span[:half])
            spread(span[half:])

    circuit.h(qubits[0])
    spread(qubits)
