"""Independent references, and a way to read a circuit's exact mean."""

from functools import cache, reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_density_matrix

import cycletest as ct
from cycletest._words import WORDS
from estimators.probe import Probe

LAYOUTS = ["cycle", "constant-depth", "ghz", "sequential"]


def random_state(seed, rank=4, qubits=2):
    return random_density_matrix(2**qubits, rank=rank, seed=seed).data


def definition(rho, name):
    """An invariant as the trace of a product of 4×4 matrices."""
    tensor = rho.reshape(2, 2, 2, 2)
    letters = {
        "0": rho,
        "1": np.kron(np.trace(tensor, axis1=1, axis2=3), np.eye(2)),
        "2": np.kron(np.eye(2), np.trace(tensor, axis1=0, axis2=2)),
    }
    return np.trace(reduce(np.matmul, [letters[letter] for letter in WORDS.get(name, name)]))


def transposed_spectrum(rho):
    return np.linalg.eigvalsh(rho.reshape(2, 2, 2, 2).transpose(2, 1, 0, 3).reshape(4, 4))


def true_witness(rho):
    return 1 + 24 * transposed_spectrum(rho).prod()


def distribution(circuit, estimator=None, parity_only=True):
    estimator = estimator or ct.AerEstimator()
    return estimator._distribution(estimator._prepare(Probe("test", circuit, parity_only)))


def simulated_mean(circuit, estimator=None):
    chances = distribution(circuit, estimator)
    return chances["0"] - chances["1"]


def parity_mean(counts):
    return sum((-1) ** bits.count("1") * n for bits, n in counts.items()) / sum(counts.values())


def bell_circuit():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


@cache
def _fake(name):
    return ct.AerEstimator(noise=name)


def imitating(name, seed=1):
    """One estimator for each fake backend, so that tests share its routed circuits."""
    estimator = _fake(name)
    estimator._rng = np.random.default_rng(seed)
    return estimator
