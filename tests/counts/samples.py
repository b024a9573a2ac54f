"""Counts of one state with no symmetry, and a linear inversion that is written out here."""

import itertools
from functools import reduce
from pathlib import Path

import numpy as np

from tests.support import random_state

DATA = Path(__file__).parents[1] / "data" / "counts"
RHO = random_state(7, rank=2)
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, 1j], "L": [1, -1j]}
EIGENSTATES = {"X": "DA", "Y": "RL", "Z": "HV"}


def chance(letters, rho=RHO):
    ket = reduce(np.kron, [np.array(KETS[letter]) for letter in letters])
    return (ket.conj() @ rho @ ket).real / (ket.conj() @ ket).real


def labels(letters, qubits=2):
    return list(map("".join, itertools.product(letters, repeat=qubits)))


def projections(rho=RHO, rate=10**6):
    return {
        name: round(rate * chance(name, rho)) for name in labels(KETS, len(rho).bit_length() - 1)
    }


def settings(rho=RHO, shots=10**6):
    qubits = len(rho).bit_length() - 1

    def count(setting, bits):
        letters = [EIGENSTATES[s][int(b)] for s, b in zip(setting, bits, strict=True)]
        return round(shots * chance(letters, rho))

    return {s: {b: count(s, b) for b in labels("01", qubits)} for s in labels("XYZ", qubits)}


def inverted(counts):
    """The matrix whose probabilities fit the counts best."""
    counts = counts.filled()
    sides = (PAULIS[0] + np.einsum("ksi,iab->ksab", counts.projectors()[:, ::-1], PAULIS[1:])) / 2
    rows = np.array([np.kron(a, b).conj().ravel() for a, b in sides])
    rates = counts.events / counts.exposure
    rho = np.linalg.lstsq(rows, rates / np.bincount(counts.groups, rates)[counts.groups])[0]
    return rho.reshape(4, 4) / rho.reshape(4, 4).trace()


def shows(counts, rho=RHO, within=1e-4):
    return np.allclose(inverted(counts), rho, atol=within)


def swapped(rho):
    return rho.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
