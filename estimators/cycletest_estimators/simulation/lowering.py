"""From a dynamic, noisy circuit to a list of channels with no measurement in it.

A reset starts a new wire. A measured wire goes on as a classical bit, and feed-forward becomes a
channel that it controls. Bits that matter only through their sum are added up as early as
possible, so few of them are alive at once.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, Instruction, QuantumCircuit, Qubit
from qiskit.circuit.library import CXGate

from cycletest_estimators.device import channels
from cycletest_estimators.device.allowance import NO_GATES
from cycletest_estimators.device.conditions import conditional_body, resolve
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.errors import InputError
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import outcome_register

_XOR = channels.of_unitary(CXGate().to_matrix())


@dataclass(frozen=True)
class Step:
    """A channel, or a gate too wide to be worth writing as one. Wires start in |0⟩."""

    wires: tuple[int, ...]
    action: channels.Channel | Instruction


@dataclass(frozen=True)
class Program:
    steps: Sequence[Step]
    outputs: Sequence[int]
    """The wires to read at the end, bit 0 first."""
    read_early: bool = False
    """Whether each is read, and so ends, straight after its last step."""
    total: PhaseSum | None = None
    """What is left to add up from the outputs."""


def lower(circuit: QuantumCircuit, noise: NoiseSource, parity_only: bool) -> Program:
    """The outputs are the bits of the outcome register, or the one sign that they give."""
    register = outcome_register(circuit)
    instructions = list(circuit.data)
    stored: dict[Clbit, frozenset[Clbit]] = {}
    reads = []
    for instruction in instructions:
        if instruction.name == "store":
            store = instruction.operation
            stored[store.lvalue.var] = resolve(store.rvalue, stored)
        elif instruction.name == "if_else":
            reads.append(resolve(instruction.operation.condition, stored))
    final = [frozenset(register)] if parity_only else [frozenset([bit]) for bit in register]
    lowering = _Lowering(circuit, noise, reads + final)
    for instruction in instructions:
        lowering.add(instruction)
    outputs = [lowering.next_parity() for _ in final]
    total = None if parity_only else PhaseSum.reported(circuit, parity_only)
    if total is None or total.order > 2:
        return Program(lowering.steps, outputs, total=total)
    signs, last = _product_of_signs(total, outputs)
    return Program(lowering.steps + signs, [last])


def _product_of_signs(total: PhaseSum, bits: Sequence[int]) -> tuple[list[Step], int]:
    """Steps that carry one running sign from each group of bits to the next, and its last wire."""
    steps, carriers = [], list[int]()
    for group, table in total.groups:
        wires = tuple(bits[k] for k in reversed(group))
        # A wire's index is 0 for |0⟩⟨0| and 3 for |1⟩⟨1|. The sign goes to the group's first bit.
        sign = np.zeros((4 ** len(wires),) * 2, dtype=complex)
        for value, odd in enumerate(table):
            sign[3 * odd, 3 * int(f"{value:b}", 4)] = 1
        steps += [Step(wires, sign), *(Step((wire, wires[-1]), _XOR) for wire in carriers[-1:])]
        carriers.append(wires[-1])
    return steps, carriers[-1]


class _Lowering:
    def __init__(
        self, circuit: QuantumCircuit, noise: NoiseSource, reads: Sequence[frozenset[Clbit]]
    ) -> None:
        self.steps: list[Step] = []
        self._noise = noise
        self._index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        self._fresh = itertools.count()
        self._wire: dict[Qubit, int] = defaultdict(lambda: next(self._fresh))
        self._gates: dict[object, channels.Channel] = {}
        # Bit t of a mask says that the t-th parity to be read includes this bit or wire.
        self._bit_masks: dict[Clbit, int] = defaultdict(int)
        for position, bits in enumerate(reads):
            for bit in bits:
                self._bit_masks[bit] |= 1 << position
        self._wire_masks: dict[int, int] = {}
        self._reads_done = 0

    def add(self, instruction: CircuitInstruction) -> None:
        name, qubits = instruction.name, instruction.qubits
        if name in NO_GATES:
            return
        if name == "if_else":
            control = self.next_parity()
            for inner in conditional_body(instruction):
                channel = channels.controlled(self._noisy_gate(inner))
                self.steps.append(Step((control, *self._wires(inner)), channel))
        elif name == "reset":
            self._wire.pop(qubits[0], None)
            self._add_error(instruction)
        elif name == "measure":
            self._measure(instruction)
        elif len(qubits) > 2:
            self.steps.append(Step(self._wires(instruction), instruction.operation))
            self._add_error(instruction)
        else:
            self.steps.append(Step(self._wires(instruction), self._noisy_gate(instruction)))

    def next_parity(self) -> int:
        """A wire that holds the next parity to be read."""
        by_future: dict[int, int] = {}
        for wire, mask in list(self._wire_masks.items()):
            future = mask >> self._reads_done
            if future & 1:
                if future in by_future:
                    self.steps.append(Step((by_future[future], wire), _XOR))
                    del self._wire_masks[by_future[future]]
                by_future[future] = wire
        self._reads_done += 1
        if len(by_future) == 1:
            return by_future.popitem()[1]
        total = next(self._fresh)
        self.steps += [Step((wire, total), _XOR) for wire in by_future.values()]
        return total

    def _measure(self, instruction: CircuitInstruction) -> None:
        qubit, bit = instruction.qubits[0], instruction.clbits[0]
        if bit not in self._bit_masks:
            raise InputError("A measured bit is overwritten or never read. Use each bit once.")
        self._add_error(instruction)
        record = next(self._fresh)
        self.steps.append(Step((self._wire[qubit], record), _XOR))
        self.steps.append(Step((record,), self._noise.readout(self._index[qubit])))
        self._wire_masks[record] = self._bit_masks.pop(bit)

    def _wires(self, instruction: CircuitInstruction) -> tuple[int, ...]:
        return tuple(self._wire[qubit] for qubit in instruction.qubits)

    def _error(self, instruction: CircuitInstruction) -> channels.Channel | None:
        qubits = tuple(self._index[qubit] for qubit in instruction.qubits)
        return self._noise.error(instruction.name, qubits)

    def _add_error(self, instruction: CircuitInstruction) -> None:
        if (error := self._error(instruction)) is not None:
            self.steps.append(Step(self._wires(instruction), error))

    def _noisy_gate(self, instruction: CircuitInstruction) -> channels.Channel:
        matrix = instruction.matrix
        key = matrix.tobytes()
        if key not in self._gates:
            self._gates[key] = channels.of_unitary(matrix)
        error = self._error(instruction)
        return self._gates[key] if error is None else error @ self._gates[key]
