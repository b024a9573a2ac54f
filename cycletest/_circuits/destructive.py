"""Cycle tests that measure the copies themselves, and so need half the controlled swaps or none.

A cycle of n copies is the product R₁R₂ of two reflections, and each is a layer of disjoint swaps.
Only R₂ is controlled. Each pair of R₁ is measured in the Bell basis, where a swap is −1 on the
singlet. With the control's X or Y, the product of these signs has the mean Re or Im Tr(ρ R₁R₂).

If no cycle has over three copies, each is measured in its eigenbasis instead, with no control.
The product of the eigenvalues then has the complex mean Tr(ρ R₁R₂) itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, Qubit

from cycletest._circuits import shifts, swaps
from cycletest._circuits.preparation import Preparation, place_all
from cycletest._theory.words import cycles
from cycletest_estimators.phases import PHASES
from cycletest_estimators.probe import REGISTER

BOTH_PARTS = "both_parts"
"""In the metadata: whether the sine of a shot's phase is of use too, as it is with no control."""

_EIGHTH = math.pi / 4  # of a turn


def arrangements(
    copies: Sequence[Preparation], permutations: swaps.Permutations, phase: float | Parameter
) -> Iterator[QuantumCircuit]:
    """Circuits that are read alike: first the one with the fewest gates if all qubits are coupled.

    The others are for heavy hexagons and grids, which have no triangles.
    """
    if needs_no_control(permutations):
        # Where all qubits of the state are moved alike, it makes no difference which copy is first.
        alike = len(set(map(tuple, permutations))) == 1 or _longest_cycle(permutations) == 2
        for start in range(1 if alike else 3):
            yield _without_control(copies, permutations, phase, start)
    else:
        yield _with_control(copies, permutations, phase)
        for rank, flipped in ((0, False), (0, True), (1, True)):
            yield _with_control(copies, permutations, phase, True, rank, flipped)


def needs_no_control(permutations: swaps.Permutations) -> bool:
    """With nothing to swap there would be nothing to measure, so the control is kept then too."""
    return _longest_cycle(permutations) in (2, 3)


def _longest_cycle(permutations: swaps.Permutations) -> int:
    return max(len(cycle) for permutation in permutations for cycle in cycles(permutation))


def _without_control(
    copies: Sequence[Preparation],
    permutations: swaps.Permutations,
    phase: float | Parameter,
    start: int,
) -> QuantumCircuit:
    """`start` says which of three copies lies in the middle of their line."""
    circuit = QuantumCircuit()
    systems = place_all(circuit, copies)
    sites = [
        [systems[cycle[(start + k) % len(cycle)]][position] for k in range(len(cycle))]
        for position, permutation in enumerate(permutations)
        for cycle in cycles(permutation)
        if len(cycle) > 1
    ]
    _measure(circuit, sites)
    if not isinstance(phase, Parameter):
        first = circuit.metadata[PHASES][0]
        first[1] = [(degrees - round(math.degrees(phase))) % 360 for degrees in first[1]]
    circuit.metadata[BOTH_PARTS] = True
    return circuit


def _with_control(
    copies: Sequence[Preparation],
    permutations: swaps.Permutations,
    phase: float | Parameter,
    on_a_line: bool = False,
    rank: int = 0,
    flipped: bool = False,
) -> QuantumCircuit:
    """`rank` picks where the cycles start, `flipped` which qubit of a pair meets the control."""
    circuit = QuantumCircuit(QuantumRegister(1, "control"))
    control, systems = circuit.qubits[0], place_all(circuit, copies)
    # Going along the copies or along the state, whichever is longer, finishes qubits soonest.
    along_copies = len(copies) >= len(permutations)
    layers: tuple[list[list[Qubit]], ...] = [], []
    for layer, position, _, j, k in sorted(
        swaps.two_layers(permutations, rank), key=lambda swap: swap[2 if along_copies else 1]
    ):
        layers[layer].append([systems[j][position], systems[k][position]])
    if not layers[0]:
        circuit.h(control)
    for number, pair in enumerate(layers[0]):
        a, b = pair[::-1] if flipped else pair
        if number == 0:
            _first_swap(circuit, control, a, b, on_a_line)
        elif on_a_line:
            _swap_on_a_line(circuit, control, a, b)
        else:
            circuit.cswap(control, a, b)
    if isinstance(phase, Parameter) or phase:
        circuit.p(phase, control)
    circuit.h(control)
    _measure(circuit, [*layers[1], [control]])
    circuit.metadata[BOTH_PARTS] = False
    return circuit


def _measure(circuit: QuantumCircuit, sites: Sequence[Sequence[Qubit]]) -> None:
    """Read the eigenvalue of the shift on each site. A site of one qubit is the control."""
    read: list[Qubit] = []
    phases = []
    for site in sites:
        degrees = [0, 180]
        if len(site) > 1:
            shifts.to_eigenbasis(circuit, site)
            degrees = [360 // len(site) * exponent for exponent in shifts.EXPONENTS[len(site)]]
        phases.append([len(read), degrees])
        read += site
    circuit.add_register(outcome := ClassicalRegister(len(read), REGISTER))
    circuit.measure(read, outcome)
    circuit.metadata[PHASES] = phases


def _first_swap(circuit: QuantumCircuit, c: Qubit, a: Qubit, b: Qubit, on_a_line: bool) -> None:
    """A Hadamard on a fresh control and a controlled swap, in 5 CX, or 7 on the line c, a, b.

    Together they leave the control in |−⟩ on the singlet, and in |+⟩ otherwise. In the Bell basis
    that is an AND into a qubit known to be |0⟩, for which Margolus's gate of three CX is exact.
    """
    circuit.cx(a, b)
    circuit.h(a)
    circuit.ry(_EIGHTH, c)
    circuit.cx(a, c)
    circuit.ry(_EIGHTH, c)
    if on_a_line:
        # Where a is 1, as it is on the singlet, NOT (a XOR b) equals b.
        circuit.cx(b, a)
        circuit.cx(a, c)
        circuit.x(c)
        circuit.cx(b, a)
    else:
        circuit.cx(b, c)
    circuit.ry(-_EIGHTH, c)
    circuit.cx(a, c)
    circuit.ry(-_EIGHTH, c)
    circuit.h([c, a])
    circuit.cx(a, b)


def _swap_on_a_line(circuit: QuantumCircuit, c: Qubit, a: Qubit, b: Qubit) -> None:
    """A controlled swap in 8 two-qubit gates on the line c, a, b.

    It is exp[iπ/8 · (Z_c − 1)(XX + YY + ZZ)] and a phase on c. The Clifford gates bring each of
    these six commuting terms to one qubit, where it is a rotation.
    """
    circuit.cy(c, a)
    circuit.cy(a, b)
    circuit.ry(_EIGHTH, a)
    circuit.rz(-_EIGHTH, b)
    circuit.cy(a, b)
    circuit.cx(c, a)
    circuit.cy(a, b)
    circuit.s(a)
    circuit.rx(_EIGHTH, a)
    circuit.cz(a, b)
    circuit.rx(-_EIGHTH, a)
    circuit.rz(_EIGHTH, b)
    circuit.cz(c, a)
    circuit.rx(_EIGHTH, a)
    circuit.cx(a, b)
    circuit.tdg(c)
