"""Shots of a Clifford circuit with Pauli errors, from Stim."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache, partial

import numpy as np
import stim
from qiskit.circuit import Clbit, QuantumCircuit

from cycletest_estimators.device.allowance import NO_GATES
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.device.twirling import is_clifford, pauli_chances
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import BitCounts, outcome_register
from cycletest_estimators.simulation.purification import confusion
from cycletest_estimators.simulation.route import Readout, Sampled, fresh_seed

# Nominal seconds of a shot: for each instruction, for each bit, and to count it.
_PER_INSTRUCTION, _PER_BIT, _PER_SHOT = 3e-10, 1e-8, 2e-7


def route(circuit: QuantumCircuit, noise: NoiseSource, parity_only: bool) -> Sampled | None:
    """None unless every gate is Clifford and every error Pauli. Misreading may be lopsided."""
    if not is_clifford(circuit):
        return None
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    place: dict[int, int] = defaultdict(lambda: len(place))
    error_text = cache(partial(_error, noise))
    lines: list[str] = []
    measured: list[tuple[Clbit, int]] = []
    for instruction in circuit.data:
        if (name := instruction.name) in NO_GATES:
            continue
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if (error := error_text(name, qubits)) is None:
            return None
        if name == "measure":
            text = error + "M {0}\n"
            measured.append((instruction.clbits[0], qubits[0]))
        else:
            text = ("R {0}\n" if name == "reset" else _gate(instruction.matrix.tobytes())) + error
        lines.append(text.format(*[place[qubit] for qubit in qubits]))
    # A last record of 0 stands for the bits that nothing writes.
    program = stim.Circuit("".join(lines) + "MPAD 0")
    records = {bit: (k, confusion(noise, qubit)) for k, (bit, qubit) in enumerate(measured)}
    read = [records.get(bit, (-1, np.eye(2))) for bit in outcome_register(circuit)]
    readout = Readout(
        np.array([matrix for _, matrix in read]), PhaseSum.reported(circuit, parity_only)
    )
    per_shot = _PER_INSTRUCTION * len(lines) + _PER_BIT * len(measured) + _PER_SHOT
    sample = partial(_sample, program, [column for column, _ in read], readout)
    return Sampled("stabiliser", 0.0, per_shot, sample)


def _sample(
    program: stim.Circuit,
    columns: Sequence[int],
    readout: Readout,
    shots: int,
    rng: np.random.Generator,
) -> BitCounts:
    records = program.compile_sampler(seed=fresh_seed(rng)).sample(shots)
    return readout.counts(records.take(columns, axis=1), rng)


@lru_cache(maxsize=4096)
def _gate(data: bytes) -> str:
    """A Clifford matrix in Stim's gates, on the qubits {0} and {1}."""
    entries = np.frombuffer(data, dtype=complex)
    matrix = entries.reshape(math.isqrt(len(entries)), -1)
    steps = stim.Tableau.from_unitary_matrix(matrix, endian="little").to_circuit()
    return "".join(
        " ".join([step.name, *(f"{{{target.value}}}" for target in step.targets_copy())]) + "\n"
        for step in steps
    )


def _error(noise: NoiseSource, name: str, qubits: tuple[int, ...]) -> str | None:
    if (error := noise.error(name, qubits)) is None:
        return ""
    if (chances := pauli_chances(error)) is None:
        return None
    listed = ",".join(map(repr, (chances[1:] / max(1, chances.sum())).tolist()))
    return f"PAULI_CHANNEL_{len(qubits)}({listed}) {'{0} {1}' if qubits[1:] else '{0}'}\n"
