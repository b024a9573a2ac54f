"""Counts drawn from Born's rule, without the package's circuits or Pauli means."""

import itertools

import numpy as np
from qiskit.quantum_info import random_unitary

import cycletest as ct
from cycletest._counts.data import bloch_vectors, from_projectors, from_table

KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, 1j], "L": [1, -1j]}
KETS = {name: np.array(ket) / np.linalg.norm(ket) for name, ket in KETS.items()}
BASES = [np.array([KETS[name] for name in pair]) for pair in ("DA", "RL", "HV")]
PAULI = np.array(list(itertools.product(BASES, repeat=2)))
SIXTEEN = np.array(list(itertools.product([KETS[name] for name in "HVDR"], repeat=2)))
THIRTY_SIX = np.array(list(itertools.product(KETS.values(), repeat=2)))
BOUNDARY = ["product", np.diag([1, 0, 0, 1]) / 2, np.diag([1, 1, 1, 0]) / 3, "werner:1/3"]
"""Of rank 1 to 4."""


def matrix(state):
    return ct.load_state(state).matrix


def turned(state, rng):
    u = np.kron(random_unitary(2, rng).data, random_unitary(2, rng).data)
    return u @ matrix(state) @ u.conj().T


def pauli(*settings):
    return np.array([[BASES["XYZ".index(letter)] for letter in setting] for setting in settings])


def random_bases(settings, rng, qubits=2):
    return np.linalg.qr(rng.normal(size=(settings, qubits, 2, 2, 2)) @ [1, 1j]).Q.mT


def chances(rho, bases=PAULI):
    """`bases[s, q]` has the kets of outcomes 0 and 1 as its rows. The leftmost factor is first."""
    kets = bases[:, 0]
    for basis in bases.swapaxes(0, 1)[1:]:
        kets = np.einsum("sai,sbj->sabij", kets, basis).reshape(len(bases), 2 * len(kets[0]), -1)
    found = np.einsum("skj,skj->sk", kets.conj() @ rho, kets).real.clip(0)
    return found / found.sum(axis=1, keepdims=True)


def counted(events, bases=PAULI, efficiency=1.0, rounding=0.0):
    axes = bloch_vectors(bases[:, ::-1, 0])
    return from_table(axes, np.reshape(events, (len(bases), -1)), efficiency, rounding)


def settings(rho, shots, rng, bases=PAULI):
    return counted(rng.multinomial(shots // len(bases), chances(rho, bases)), bases)


def rates(rho, pairs):
    kets = np.array([np.kron(*pair) for pair in pairs])
    return np.einsum("ki,ij,kj->k", kets.conj(), rho, kets).real.clip(0)


def projected(events, pairs, seconds=1.0, rounding=0.0):
    return from_projectors(bloch_vectors(pairs[:, ::-1]), events, seconds, rounding)


def photons(rho, shots, rng):
    """Sixteen projections, counted for unequal times."""
    seconds = 1 + np.arange(16) % 3
    means = rates(rho, SIXTEEN) * seconds
    return projected(rng.poisson(shots * means / means.sum()), SIXTEEN, seconds)


def scattered(rho, shots, rng):
    return settings(rho, shots, rng, random_bases(min(shots, 100), rng))


def ghz(qubits, purity):
    ket = np.zeros(2**qubits)
    ket[[0, -1]] = 0.5**0.5
    return purity * np.outer(ket, ket) + (1 - purity) * np.eye(len(ket)) / len(ket)


def negativity(rho, right=1):
    """Between the `right` rightmost qubits and the others."""
    split = rho.reshape([len(rho) >> right, 2**right] * 2)
    return -np.linalg.eigvalsh(split.swapaxes(1, 3).reshape(rho.shape)).clip(max=0).sum()


def holds(estimate, truth):
    """The truth is itself rounded, and may lie just outside its range."""
    return estimate.low - 1e-12 <= truth <= estimate.high + 1e-12


def assert_consistent(result):
    w, negativity, verdict = result.witness, result.negativity, result.verdict
    tail = (1 - result.confidence) / 2
    assert (verdict == "entangled") == (negativity.low > 0) == (result.p_value < tail)
    assert (verdict == "separable") == (negativity.high == 0)
    assert not w or (verdict == "entangled", verdict == "separable") == (w.high < 1, w.low > 1)
    for e in filter(None, (w, negativity, result.concurrence)):
        assert e.low <= e.statistical_low <= e.value <= e.statistical_high <= e.high
