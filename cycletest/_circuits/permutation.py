"""Hadamard tests of a permutation of copies, in each layout.

Every layout takes the inverse permutation, whose mean is the complex conjugate, because then
the first copy is the one that stays. The sign of the phase gate makes up for it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, Qubit
from qiskit.circuit.classical import expr

from cycletest._circuits import destructive, swaps
from cycletest._circuits.preparation import Preparation, place, place_all
from cycletest._circuits.swaps import Permutations
from cycletest._theory.words import Pattern, inverse
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import REGISTER


@dataclass(frozen=True)
class CycleTest:
    """The invariant z of a pattern on these copies, to be measured in any layout."""

    copies: tuple[Preparation, ...]
    pattern: Pattern
    party_sizes: tuple[int, ...] = ()
    """The qubits of each party. By default the parties share the state's qubits equally."""

    def circuits(self, layout: str, phase: float | Parameter) -> Iterator[QuantumCircuit]:
        """Circuits whose shots have the mean Re(e^{−i·phase} z) / pattern.factor.

        A shot gives its parity as ±1, or in the destructive layout the cosine of its phase. Any
        circuits after the first are read alike, and may suit a coupling map better.
        """
        if check_layout(layout) == DESTRUCTIVE:
            circuits = destructive.arrangements(self.copies, self._by_qubit, phase)
        else:
            circuits = iter([_with_parity(_CONTROLLED[layout](self.copies, self._by_qubit), phase)])
        own = {"layout": layout, "copies": len(self.copies), "factor": self.pattern.factor}
        for circuit in circuits:
            circuit.metadata |= own
            yield circuit

    @property
    def needs_no_control(self) -> bool:
        """In the destructive layout, where one circuit then gives both parts."""
        return destructive.needs_no_control(self.pattern.permutations)

    @property
    def _by_qubit(self) -> Permutations:
        permutations = self.pattern.permutations
        equal = [len(self.copies[0].system) // len(permutations)] * len(permutations)
        return [
            inverse(permutation)
            for permutation, size in zip(permutations, self.party_sizes or equal, strict=True)
            for _ in range(size)
        ]


def build(
    copies: Sequence[Preparation],
    pattern: Pattern,
    layout: str,
    phase: float,
    party_sizes: Sequence[int] = (),
) -> QuantumCircuit:
    """The first of `CycleTest.circuits`."""
    return next(CycleTest(tuple(copies), pattern, tuple(party_sizes)).circuits(layout, phase))


def _with_parity(circuit: QuantumCircuit, phase: float | Parameter) -> QuantumCircuit:
    """Measure the controls along X, after turning the first by the phase."""
    controls = circuit.qregs[0]
    outcome = ClassicalRegister(len(controls), REGISTER)
    circuit.add_register(outcome)
    if isinstance(phase, Parameter) or phase:
        circuit.p(phase, controls[0])
    circuit.h(controls)
    circuit.measure(controls, outcome)
    return circuit


def phase_of(part: str) -> float:
    if not isinstance(part, str) or part not in ("real", "imag"):
        raise InputError(f"part must be 'real' or 'imag', not {part!r}.")
    return math.pi / 2 if part == "imag" else 0.0


def check_layout(layout: str) -> str:
    if not isinstance(layout, str) or layout not in LAYOUTS:
        raise InputError(f"Unknown layout {layout!r}. Choose one of: {', '.join(LAYOUTS)}.")
    return layout


def _cycle(copies: Sequence[Preparation], permutations: Permutations) -> QuantumCircuit:
    circuit = QuantumCircuit(QuantumRegister(1, "control"))
    systems = place_all(circuit, copies)
    chains = [swaps.chain(permutation) for permutation in permutations]
    circuit.h(0)
    for k, system in enumerate(systems):
        for position, chain in enumerate(chains):
            if k in chain:
                circuit.cswap(0, systems[chain[k]][position], system[position])
    return circuit


def _sequential(copies: Sequence[Preparation], permutations: Permutations) -> QuantumCircuit:
    """The cycle test with each qubit reset and reused once no later swap needs it."""
    circuit = QuantumCircuit(QuantumRegister(1, "control"))
    chains = [swaps.chain(permutation) for permutation in permutations]
    last_use = {
        (chain[k], position): k for position, chain in enumerate(chains) for k in sorted(chain)
    }
    # A qubit keeps its role (a position in the state or environment), and so its neighbours.
    free: dict[int, list[Qubit]] = defaultdict(list)
    released: dict[int, list[tuple[int, Qubit]]] = defaultdict(list)
    systems = []

    def take(role: int) -> Qubit:
        if free[role]:
            circuit.reset(free[role][-1])
            return free[role].pop()
        circuit.add_bits([Qubit()])
        return circuit.qubits[-1]

    circuit.h(0)
    for k, copy in enumerate(copies):
        order = [*copy.system, *copy.environment]
        qubits = [take(order.index(qubit)) for qubit in range(copy.width)]
        systems.append(place(circuit, copy, qubits))
        for position, chain in enumerate(chains):
            if k in chain:
                circuit.cswap(0, systems[chain[k]][position], systems[k][position])
        for role, qubit in enumerate(order):
            released[last_use.get((k, role), k)].append((role, qubits[qubit]))
        for role, done in released.pop(k, []):
            free[role].append(done)
    named = QuantumCircuit(circuit.qregs[0], QuantumRegister(circuit.num_qubits - 1, "q"))
    named.metadata = circuit.metadata
    return named.compose(circuit, copy=False)


def _layered(
    make_ghz: Callable[[QuantumCircuit, Sequence[Qubit]], None],
    copies: Sequence[Preparation],
    permutations: Permutations,
) -> QuantumCircuit:
    controls = QuantumRegister(max(1, len(copies) // 2), "control")
    circuit = QuantumCircuit(controls)
    make_ghz(circuit, controls[:])
    systems = place_all(circuit, copies)
    for _, position, control, j, k in sorted(swaps.two_layers(permutations)):
        circuit.cswap(controls[control], systems[j][position], systems[k][position])
    return circuit


def _measured_ghz(circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> None:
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


def _unitary_ghz(circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> None:
    """Logarithmic depth and no feed-forward: a tree of CX gates."""

    def spread(span: Sequence[Qubit]) -> None:
        if len(span) > 1:
            half = len(span) // 2
            circuit.cx(span[0], span[half])
            spread(span[:half])
            spread(span[half:])

    circuit.h(qubits[0])
    spread(qubits)


_CONTROLLED: dict[str, Callable[[Sequence[Preparation], Permutations], QuantumCircuit]] = {
    "cycle": _cycle,
    "constant-depth": partial(_layered, _measured_ghz),
    "ghz": partial(_layered, _unitary_ghz),
    "sequential": _sequential,
}
DESTRUCTIVE = "destructive"
LAYOUTS = (*_CONTROLLED, DESTRUCTIVE)
