"""Bounds for statistical tests, independent references, and a circuit's exact mean.

A test that depends on random draws must pass for practically any seed, and still fail if the method
is broken. Use `SURE` for one interval, `shot_noise` for one value, `check_error_rate` with
`runs_for` for an error rate that we claim, and `most_failures` or `least_successes` for any other
rate. `SHIFT_DRAWS=1 pytest`, or 2, 3, ..., repeats tests on other draws.
"""

import math
import os
from functools import cache, reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_density_matrix
from scipy import stats

import cycletest as ct
from cycletest._run.experiment import Data
from cycletest._theory.words import WORDS
from cycletest_estimators.probe import Probe, Tally

LAYOUTS = ["cycle", "constant-depth", "ghz", "sequential"]

FLUKE = 1e-6
"""The chance that a statistical test fails although the method is right."""
SURE = 1 - FLUKE / 100
"""A confidence at which up to 100 intervals all hold. They are 2.9 times as wide as at 95%."""
SIGMAS = float(stats.norm.isf((1 - SURE) / 2))
"""The same in standard deviations: 5.7."""
SHIFT = int(os.environ.get("SHIFT_DRAWS") or 0)


def most_failures(runs, rate, checks=1):
    """The most failures to allow in independent runs that each fail with chance `rate` at most.

    `checks` is the number of such counts in the test, which share FLUKE. At a rate of 5% this
    allows 14% of 200 runs and 7% of 3000, so a test needs many runs to see a small fault.
    """
    allowed = int(stats.binom.isf(FLUKE / checks, runs, rate))
    assert allowed < runs, "With so few runs the test could not fail."
    return allowed


def catches_threefold(runs, rate, checks=1):
    """Whether so many runs would, 99 times in 100, expose a rate three times too high."""
    return stats.binom.sf(stats.binom.isf(FLUKE / checks, runs, rate), runs, 3 * rate) >= 0.99


@cache
def runs_for(rate, checks=1):
    """Enough runs for `check_error_rate`: 450 for a rate of 5%, and 850 for 2.5%."""
    return next(n for n in range(50, 10**6, 50) if catches_threefold(n, rate, checks))


def check_error_rate(failed, rate, checks=1):
    """Fail if runs went wrong too often, or are too few to tell. `failed` has a bool for each."""
    failed = list(failed)
    runs, failures = len(failed), int(sum(failed))
    assert runs >= runs_for(rate, checks), f"Take {runs_for(rate, checks)} runs, not {runs}."
    assert failures <= most_failures(runs, rate, checks), f"{failures} of {runs}, for {rate:.3g}"


def drawn(experiment, estimator, runs, seed=1):
    """The `Data` of many runs, for `experiment.task.analyse`, with each circuit simulated once."""
    rng, shots, tallies = draws(seed), experiment.rounds[0], [{} for _ in range(runs)]
    for probe in experiment.probes:
        circuit = estimator.prepare(probe)
        # A draw gives the last outcome what rounding leaves over, so that one must be likely.
        chances = dict(sorted(estimator.distribution(circuit).items(), key=lambda item: item[1]))
        weights = np.array(list(chances.values()))
        rows = rng.multinomial(shots[probe.name], weights / weights.sum(), runs).tolist()
        for own, row in zip(tallies, rows, strict=True):
            counts = {bits: n for bits, n in zip(chances, row, strict=True) if n}
            own[probe.name] = Tally(counts, circuit.allowance, parts=circuit.parts)
    return [Data(own, estimator.noise_kind) for own in tallies]


def true_concurrence(rho):
    """Wootters' formula, from the singular values of √ρ (Y⊗Y) √ρ*."""
    weights, vectors = np.linalg.eigh(rho)
    half = vectors * np.sqrt(weights.clip(0))
    flip = np.fliplr(np.diag([-1.0, 1, 1, -1]))
    roots = np.linalg.svd(half.T @ flip @ half, compute_uv=False)
    return max(0.0, roots[0] - roots[1:].sum())


def least_successes(runs, rate, checks=1):
    """The fewest successes to allow in runs that each succeed with chance `rate` at least."""
    return runs - most_failures(runs, 1 - rate, checks)


def shot_noise(shots, variance=1.0):
    """How far the mean of many shots may stray. A mean of ±1 has a variance of 1 at most."""
    return SIGMAS * math.sqrt(variance / shots)


def draws(seed):
    """A generator for shots that a test draws itself. SHIFT_DRAWS moves it."""
    return np.random.default_rng([seed, SHIFT])


def aer_seed(seed):
    """A seed for plain Aer, which gives shot i the seed + i. SHIFT_DRAWS moves it."""
    return int(draws(seed).integers(2**62))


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
    return estimator.distribution(estimator.prepare(Probe("test", circuit, parity_only)))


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
    estimator.reseed(seed)
    return estimator
