"""Any circuit with any noise, shot by shot on Aer's statevector, with finished qubits reused."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit

from cycletest_estimators.device.channels import Channel
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import BitCounts
from cycletest_estimators.simulation.lowering import Program
from cycletest_estimators.simulation.narrow import aer_circuit
from cycletest_estimators.simulation.ordering import narrowest, width
from cycletest_estimators.simulation.purification import kraus
from cycletest_estimators.simulation.route import Sampled, fresh_seed, run_aer

MAX_WIDTH = 24  # Aer holds a state of 256 MiB for each core

# Nominal seconds: to write out a step; and in each shot, for a step and for each of its amplitudes.
_WRITING, _PER_STEP, _PER_AMPLITUDE = 2e-4, 3e-6, 1.5e-8


def narrow_shots(program: Program) -> Program:
    """The program in an order for single shots, in which a bit is read as soon as it is final."""
    return narrowest(replace(program, read_early=True))


def route(program: Program) -> Sampled | None:
    if (wires := width(program)) > MAX_WIDTH:
        return None
    steps = len(program.outputs) + sum(max(1, 2 ** len(step.wires) // 4) for step in program.steps)
    per_shot = steps * (_PER_STEP + _PER_AMPLITUDE * 2**wires)
    circuit = cache(partial(aer_circuit, program, _instruction))
    return Sampled(
        "trajectories",
        _WRITING * len(program.steps),
        per_shot,
        lambda shots, rng: _sample(circuit(), program.total, shots, rng),
    )


def _instruction(channel: Channel, wires: int) -> Instruction:
    operators = kraus(channel)
    return Instruction("kraus" if operators[1:] else "unitary", wires, 0, operators)


def _sample(
    circuit: QuantumCircuit, total: PhaseSum | None, shots: int, rng: np.random.Generator
) -> BitCounts:
    options = {"fusion_enable": False, "seed_simulator": fresh_seed(rng)}
    counts = run_aer(circuit, "statevector", shots, **options)["counts"]
    counts = {f"{int(key, 16):0{circuit.num_clbits}b}": n for key, n in counts.items()}
    return total.as_counts(total.histogram(counts)) if total else counts
