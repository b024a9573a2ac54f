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
BOUNDARY = ["product", np.diag([1, 0, 0, 1]) / 2, np.diag([1, 1, 1, 0]) / 3, "werner:1/3"]
"""Of rank 1 to 4."""


def matrix(state):
    return ct.load_state(state).matrix


def turned(state, rng):
    u = np.kron(random_unitary(2, rng).data, random_unitary(2, rng).data)
    return u @ matrix(state) @ u.conj().T


def random_bases(settings, rng):
    return np.linalg.qr(rng.normal(size=(settings, 2, 2, 2, 2)) @ [1, 1j]).Q.mT


def chances(rho, bases=PAULI):
    kets = np.einsum("sai,sbj->sabij", bases[:, 0], bases[:, 1]).reshape(-1, 4, 4)
    found = np.einsum("ski,ij,skj->sk", kets.conj(), rho, kets).real.clip(0)
    return found / found.sum(axis=1, keepdims=True)


def counted(events, bases=PAULI, efficiency=1.0):
    return from_table(
        bloch_vectors(bases[:, ::-1, 0]), np.reshape(events, (len(bases), -1)), efficiency
    )


def settings(rho, shots, rng, bases=PAULI):
    return counted(rng.multinomial(shots // len(bases), chances(rho, bases)), bases)


def photons(rho, shots, rng):
    """Sixteen projections, counted for unequal times."""
    kets, seconds = np.array([np.kron(*pair) for pair in SIXTEEN]), 1 + np.arange(16) % 3
    rates = np.einsum("ki,ij,kj->k", kets.conj(), rho, kets).real.clip(0) * seconds
    events = rng.poisson(shots * rates / rates.sum())
    return from_projectors(bloch_vectors(SIXTEEN[:, ::-1]), events, seconds)


def scattered(rho, shots, rng):
    return settings(rho, shots, rng, random_bases(min(shots, 60), rng))


def holds(estimate, truth):
    """The truth is itself rounded, and may lie just outside its range."""
    return estimate.low - 1e-12 <= truth <= estimate.high + 1e-12


def assert_consistent(result):
    w, negativity, verdict = result.witness, result.negativity, result.verdict
    assert (verdict == "entangled") == (w.high < 1) == (negativity.low > 0)
    assert (verdict == "separable") == (w.low > 1) == (negativity.high == 0)
    for e in (w, negativity):
        assert e.low <= e.statistical_low <= e.value <= e.statistical_high <= e.high
