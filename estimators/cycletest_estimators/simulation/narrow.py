"""The exact outcome distribution of a circuit, from one run of a narrow equivalent on Aer."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit_aer.library import SaveProbabilities

from cycletest_estimators.device import channels
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.simulation.fusion import simplify
from cycletest_estimators.simulation.lowering import Program, lower
from cycletest_estimators.simulation.ordering import last_steps, narrowest, width
from cycletest_estimators.simulation.route import Exact, Probabilities, Readout, run_aer

MAX_WIDTH = 13  # a density matrix of 1 GiB

_PER_ENTRY = 3e-8  # nominal seconds of a step, for each entry of the density matrix


def narrowed(circuit: QuantumCircuit, noise: NoiseSource, parity_only: bool) -> Program:
    """A circuit rewritten to use few qubits at once."""
    return narrowest(simplify(lower(circuit, noise, parity_only)))


def route(program: Program) -> Exact | None:
    if (wires := width(program)) > MAX_WIDTH:
        return None
    steps = sum(max(1, 2 ** len(step.wires) // 8) for step in program.steps)
    return Exact("density matrix", _PER_ENTRY * steps * 4**wires, partial(_diagonal, program))


def _diagonal(program: Program) -> Probabilities:
    circuit = aer_circuit(program, _superoperator)
    probabilities = run_aer(circuit, "density_matrix", fusion_enable=False)["probabilities"]
    faultless = np.array([np.eye(2)] * len(program.outputs))  # misreading is among the steps
    return Readout(faultless, program.total).distribution(probabilities)


def _superoperator(channel: channels.Channel, wires: int) -> Instruction:
    return Instruction("superop", wires, 0, [channels.to_qiskit(channel)])


def aer_circuit(
    program: Program, instruction: Callable[[channels.Channel, int], Instruction]
) -> QuantumCircuit:
    """Give each wire a qubit, and reset it for the next wire once it has ended."""
    circuit = QuantumCircuit(width(program), len(program.outputs) * program.read_early)
    ends = last_steps(program)
    bits = {wire: bit for bit, wire in enumerate(program.outputs)}
    unused, ended = list(range(circuit.num_qubits)), list[int]()
    place: dict[int, int] = {}

    def qubit(wire: int) -> int:
        if wire not in place:
            if not unused:
                circuit.reset(ended[-1])
            place[wire] = (unused or ended).pop()
        return place[wire]

    for index, step in enumerate(program.steps):
        action, on = step.action, [qubit(wire) for wire in step.wires]
        if isinstance(action, np.ndarray):
            action = instruction(action, len(on))
        _append(circuit, action, on)
        for wire in step.wires:
            if ends[wire] == index:
                ended.append(place[wire])
                if wire in bits:
                    circuit.measure(place[wire], bits[wire])
    if not program.read_early:
        outputs = [qubit(wire) for wire in program.outputs]
        circuit.append(SaveProbabilities(len(outputs)), outputs)
    return circuit


def _append(circuit: QuantumCircuit, action: Instruction, on: list[int]) -> None:
    if action.name == "cswap":  # the density-matrix method has no cswap
        circuit.cx(on[2], on[1])
        circuit.ccx(*on)
        circuit.cx(on[2], on[1])
        return
    if action.name not in ("ccx", "unitary", "superop", "kraus"):
        action = UnitaryGate(Operator(action))
    circuit._append(CircuitInstruction(action, tuple(circuit.qubits[k] for k in on)))
