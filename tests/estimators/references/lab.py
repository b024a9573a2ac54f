"""A sampler that hides its noise. It simulates each circuit once, and draws shots from that."""

import json

import numpy as np
from qiskit.circuit.library import CXGate, RZGate
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.quantum_info import Operator
from qiskit_aer.noise import NoiseModel, ReadoutError, coherent_unitary_error, depolarizing_error

from cycletest_estimators.device.noise import ModelNoise
from cycletest_estimators.probe import Prepared
from cycletest_estimators.runfile import gates
from cycletest_estimators.simulation.choice import Simulation
from tests.support import draws

ONE_QUBIT = ["u", "h", "x", "y", "sx", "sxdg", "rx", "ry"]


def noisy(two=0.0, one=0.0, readout=0.0):
    model = NoiseModel()
    if two:
        model.add_all_qubit_quantum_error(depolarizing_error(two, 2), ["cx", "cy", "cz"])
    if one:
        model.add_all_qubit_quantum_error(depolarizing_error(one, 1), ONE_QUBIT)
    if readout:
        rows = [[1 - readout, readout], [readout, 1 - readout]]
        model.add_all_qubit_readout_error(ReadoutError(rows))
    return model


def axis_off(angle):
    """Each CX turns its target about an axis this far from X. Two in a row still cancel."""
    turn, cx = Operator(RZGate(angle)).tensor(np.eye(2)), Operator(CXGate())
    model = NoiseModel()
    model.add_all_qubit_quantum_error(coherent_unitary_error(turn @ cx @ turn.adjoint() @ cx), "cx")
    return model


def copying(chance, bit=1):
    """A bit of the register takes the value of the one below it."""

    def misread(values, rng):
        copied = values & ~(1 << bit) | values << 1 & 1 << bit
        return np.where(rng.random(len(values)) < chance, copied, values)

    return misread


class Lab(BaseSamplerV2):
    def __init__(self, noise=None, misread=None, seed=0):
        noise = noise or NoiseModel()
        self._noise = ModelNoise(noise) if isinstance(noise, NoiseModel) else noise
        self.misread, self.rng, self._chances = misread, draws(seed), {}
        self.jobs, self.shots, self._result = [], 0, None

    def run(self, pubs, *, shots=None):
        self.jobs.append(list(pubs))
        self.shots += shots * len(pubs)
        self._result = PrimitiveResult([self._sample(circuit, shots) for circuit in pubs])
        return self

    def result(self):
        return self._result

    def counts(self, circuits, shots):
        """As a user would hand them back."""
        return {n: self._sample(c, shots[n]).data.test.get_counts() for n, c in circuits.items()}

    def _sample(self, circuit, shots):
        key = json.dumps(gates.encode(circuit)["gates"])
        if key not in self._chances:
            plain = circuit.copy()
            plain.metadata = {}
            self._chances[key] = Simulation(Prepared("", plain, False), self._noise).distribution()
        chances = self._chances[key]
        size, weights = len(next(iter(chances))), np.array(list(chances.values()))
        values = self.rng.choice([int(b, 2) for b in chances], shots, p=weights / weights.sum())
        if self.misread:
            values = self.misread(values, self.rng)
        bits = BitArray.from_bool_array(values[:, None] >> np.arange(size) & 1 > 0, order="little")
        return SamplerPubResult(DataBin(test=bits), {"circuit_metadata": circuit.metadata})
