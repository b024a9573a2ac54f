"""The shift of two or three copies, measured site by site with no control qubit.

A shift of whole copies is the product of the shifts at each site. Each of those is measured in
its eigenbasis, so the product of the eigenvalues over any sites can be taken afterwards.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit

from cycletest._circuits.preparation import Preparation, place
from cycletest_estimators.probe import REGISTER

EXPONENTS = {2: (0, 0, 0, 1), 3: (0, 2, 1, 0, 0, 1, 2, 0)}
"""By the number of copies k: a site whose bits read v has the eigenvalue exp(2πi·table[v]/k)."""

_MAGIC_ANGLE = math.acos(1 / math.sqrt(3))


def build(copy: Preparation, copies: int) -> QuantumCircuit:
    """Bits k·q to k·q + k − 1 of the register belong to qubit q of the state, for k copies."""
    circuit = prepared(copy, copies)
    outcome = ClassicalRegister(copies * len(copy.system), REGISTER)
    circuit.add_register(outcome)
    circuit.metadata |= {"copies": copies, "exponents": list(EXPONENTS[copies])}
    sites = [circuit.qubits[copies * wire : copies * (wire + 1)] for wire in copy.system[::-1]]
    for site in sites:
        if copies == 2:
            # Pauli errors are harmless here only while no gate of the preparation is merged in.
            circuit.barrier(*site)
        to_eigenbasis(circuit, site)
    circuit.measure([qubit for site in sites for qubit in site], outcome)
    return circuit


def prepared(copy: Preparation, copies: int) -> QuantumCircuit:
    """The copies alone. Interleaving them keeps a chain a chain, as matrix-product states need."""
    circuit = QuantumCircuit(QuantumRegister(copies * copy.width, "q"))
    for k in range(copies):
        place(circuit, copy, circuit.qubits[k::copies])
    return circuit


def to_eigenbasis(circuit: QuantumCircuit, site: Sequence[Qubit]) -> None:
    """Diagonalise the shift of two or three qubits. Their bits then index `EXPONENTS`."""
    (_bell_basis if len(site) == 2 else _cyclic_basis)(circuit, site)


def _bell_basis(circuit: QuantumCircuit, site: Sequence[Qubit]) -> None:
    """The singlet, on which the swap is −1, goes to |11⟩."""
    circuit.cx(*site)
    circuit.h(site[0])


def _cyclic_basis(circuit: QuantumCircuit, site: Sequence[Qubit]) -> None:
    """Five CZ between neighbours on a line diagonalise the shift of three qubits.

    The shift is 1 on spin 3/2, which goes to the states whose first two bits agree. On the two
    doublets it becomes a third of a turn of the last qubit about Y, which is then measured.
    """
    a, b, c = site
    quarter = math.pi / 2
    steps = (
        (a, b, quarter, -quarter),
        (b, c, quarter, 1.5 * quarter),
        (b, c, quarter, -1.5 * quarter),
        (a, b, _MAGIC_ANGLE, -quarter),
    )
    for first, second, first_angle, second_angle in steps:
        circuit.cz(first, second)
        circuit.ry(first_angle, first)
        circuit.ry(second_angle, second)
    circuit.cz(b, c)
    circuit.ry(-_MAGIC_ANGLE, b)
    circuit.rx(quarter, c)
