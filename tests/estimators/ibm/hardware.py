"""What the stand-in for IBM runs jobs on: Aer, with errors that its calibration may not show."""

from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample

_AER_SEED_STEP = 2113  # between the variants of one run; shot i of each takes its seed + i


@dataclass
class Faults:
    factor: float = 0.0
    """Every gate and readout errs this many times as often as the calibration says."""
    readouts: dict = field(default_factory=dict)
    """By qubit, in place of that: the chance of misreading, or the chances for a 0 and for a 1."""
    pairs: dict = field(default_factory=dict)
    """By pair of qubits, in place of that: the error rate of their gate, as IBM would report it."""

    def gate_rate(self, name, qubits, calibration):
        for pair, rate in self.pairs.items():
            if set(pair) == set(qubits):
                return rate
        gates = (g for g in calibration["gates"] if (g["gate"], g["qubits"]) == (name, [*qubits]))
        return self.factor * _figure(next(gates, {}).get("parameters", ()), "gate_error")

    def misreadings(self, qubit, calibration):
        usual = min(0.5, self.factor * _figure(calibration["qubits"][qubit], "readout_error"))
        return np.broadcast_to(self.readouts.get(qubit, usual), 2)


def execute(program, faults, calibration, rng):
    """For each item of a program, its bits by register, and the flips of its twirls."""
    return [_run(item, program.shots, faults, calibration, rng) for item in program.items]


def _run(item, shots, faults, calibration, rng):
    twirls, values = {}, getattr(item, "circuit_arguments", None)
    if hasattr(item, "samplex"):
        item.samplex.finalize()
        twirls = broadcast_sample(item.samplex, item.samplex_arguments, item.shape, rng)
        values = twirls.pop("parameter_values")
    circuit, physical = _narrow(item.circuit)
    variants = int(np.prod(item.shape or 1))
    noise = _noise(circuit, physical, faults, calibration)
    # Aer would give overlapping seeds to variants of many shots, so those run one by one.
    together = variants if shots <= _AER_SEED_STEP else 1
    columns = np.reshape(values, (variants, -1)).T if circuit.parameters else ()
    words = []
    for first in range(0, variants, together):
        own = (column[first : first + together].tolist() for column in columns)
        binds = [dict(zip(circuit.parameters, own, strict=True))] if circuit.parameters else None
        simulator = AerSimulator(noise_model=noise, seed_simulator=int(rng.integers(2**62)))
        total = shots if binds else shots * together  # with no angles, all variants are one circuit
        result = simulator.run(circuit, shots=total, parameter_binds=binds, memory=True).result()
        words += [int(word, 16) for run in result.results for word in run.data.memory]
    bits = (np.array(words)[:, None] >> np.arange(circuit.num_clbits) & 1).astype(bool)
    for op in circuit.get_instructions("measure"):
        qubit, bit = (circuit.find_bit(wire).index for wire in (*op.qubits, *op.clbits))
        chances = faults.misreadings(physical[qubit], calibration)
        bits[:, bit] ^= rng.random(len(bits)) < chances[bits[:, bit].astype(int)]
    bits = bits.reshape(*item.shape, shots, -1)
    return twirls | {
        r.name: bits[..., [circuit.find_bit(b).index for b in r]] for r in circuit.cregs
    }


def _narrow(circuit):
    """The circuit on just the qubits that it uses, and their physical numbers."""
    acting = [op for op in circuit.data if op.name not in ("barrier", "delay")]
    used = sorted({qubit for op in acting for qubit in op.qubits}, key=circuit.qubits.index)
    narrow = QuantumCircuit(used, circuit.clbits, *circuit.cregs)
    for op in acting:
        narrow._append(op)
    return narrow, [circuit.find_bit(qubit).index for qubit in used]


def _noise(circuit, physical, faults, calibration):
    """Depolarising errors, each of the given average infidelity."""
    if not (faults.factor or faults.pairs):
        return None
    model = NoiseModel()
    gates = {(op.name, tuple(circuit.find_bit(q).index for q in op.qubits)) for op in circuit.data}
    for name, on in sorted(gates):
        d = 2 ** len(on)
        rate = faults.gate_rate(name, [physical[k] for k in on], calibration)
        if chance := min(rate * (d + 1) / d, 1 - 1 / d**2):
            labels = [a + b for a in "IXYZ" for b in ("IXYZ" if d == 4 else [""])]
            chances = [1 - chance] + [chance / (d * d - 1)] * (d * d - 1)
            model.add_quantum_error(pauli_error(list(zip(labels, chances, strict=True))), name, on)
    return model


def _figure(entries, name):
    return next((entry["value"] for entry in entries if entry["name"] == name), 0.0)
