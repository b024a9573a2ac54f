"""One copy of a state, measured in local Pauli bases.

All settings are one circuit with free angles, so after routing they share every qubit and gate.
"""

from __future__ import annotations

import math

from qiskit.circuit import ClassicalRegister, Parameter, QuantumCircuit, QuantumRegister

from cycletest._circuits.preparation import Preparation, place
from cycletest_estimators.probe import REGISTER

SETTINGS = tuple(a + b for a in "XYZ" for b in "XYZ")
FLIPS = ("00", "01", "10", "11")
"""A 1 turns that qubit over before its readout. A is on the left, here and in the outcomes."""

# R_y(θ)·R_z(λ) takes the +1 eigenstate to |0⟩.
_TURNS = {"X": (-math.pi / 2, 0.0), "Y": (-math.pi / 2, -math.pi / 2), "Z": (0.0, 0.0)}
_ANGLES = [(Parameter(f"theta_{side}"), Parameter(f"lambda_{side}")) for side in "ab"]
_MEASURED = (1, 0)  # the qubits and bits of A and B, for every state


def build(copy: Preparation) -> QuantumCircuit:
    circuit = QuantumCircuit(
        QuantumRegister(copy.width, "q"), ClassicalRegister(2, REGISTER), metadata={"copies": 1}
    )
    place(circuit, copy.in_state_order(), circuit.qubits)
    # All before the barrier is the same in every setting, and is allowed for as the preparation.
    circuit.barrier()
    for qubit, (theta, lam) in zip(_MEASURED, _ANGLES, strict=True):
        circuit.u(theta, 0, lam, qubit)
    circuit.measure(_MEASURED, _MEASURED)
    return circuit


def angles(setting: str, flip: str) -> dict[Parameter, float]:
    bound = {}
    for (theta, lam), letter, bit in zip(_ANGLES, setting, flip, strict=True):
        bound[theta], bound[lam] = _TURNS[letter][0] + math.pi * int(bit), _TURNS[letter][1]
    return bound
