"""The witness on incomplete, random and many-qubit counts: false verdicts, coverage, and cost."""

import itertools
import time
import tracemalloc
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, random_statevector

import cycletest as ct
from benchmarks.page import table
from cycletest._counts.data import from_projectors, from_table
from cycletest._methods.single_copy.loaded import across_cut
from cycletest._states.cuts import Cut

RUNS = 50  # for each of two boundary states, and for the entangled one

Array = NDArray[np.complex128]
Real = NDArray[np.float64]

SIGMA = np.array([Pauli(letter).to_matrix() for letter in "XYZ"])


def pauli_axes(*settings: str) -> Real:
    return np.array([[np.eye(3)["XYZ".index(letter)] for letter in s[::-1]] for s in settings])


def every_setting(qubits: int) -> Real:
    return pauli_axes(*map("".join, itertools.product("XYZ", repeat=qubits)))


def random_axes(settings: int, qubits: int, rng: np.random.Generator) -> Real:
    axes = rng.normal(size=(settings, qubits, 3))
    return np.asarray(axes / np.linalg.norm(axes, axis=-1, keepdims=True))


PAULI_AXES = every_setting(2)
POLARISERS = np.radians(list(itertools.product(np.arange(22.5, 180, 45), range(0, 180, 45))))
CHSH_AXES = np.stack([np.sin(2 * POLARISERS), 0 * POLARISERS, np.cos(2 * POLARISERS)], axis=-1)


def born(rho: Array, axes: Real) -> Real:
    """Tr(ρ P) for each setting and outcome. `axes[s, k]` belongs to qubit k."""
    bases = np.linalg.eigh(-np.tensordot(axes, SIGMA, 1))[1]
    kets = bases[:, -1]
    for basis in bases.swapaxes(0, 1)[-2::-1]:
        kets = np.einsum("sia,sjb->sijab", kets, basis).reshape(len(axes), 2 * len(kets[0]), -1)
    return np.asarray(np.einsum("sik,sik->sk", kets.conj(), rho @ kets).real)


def chances(rho: Array, axes: Real) -> Real:
    found = born(rho, axes).clip(0)
    return np.asarray(found / found.sum(axis=1, keepdims=True))


def drawn(rho: Array, axes: Real, shots: int, rng: np.random.Generator) -> ct.Counts:
    return from_table(axes, rng.multinomial(shots, chances(rho, axes)))


def ghz(qubits: int, weight: float) -> Array:
    ket = np.zeros(2**qubits, complex)
    ket[[0, -1]] = 0.5**0.5
    return np.asarray(weight * np.outer(ket, ket) + (1 - weight) * np.eye(len(ket)) / len(ket))


def witnessed(counts: ct.Counts) -> ct.EntanglementResult:
    half, width = counts.num_qubits // 2, counts.num_qubits
    return across_cut(counts, Cut(tuple(range(half, width)), tuple(range(half))), 0.95)


def error_rates() -> str:
    rng, rows = np.random.default_rng(1), []
    designs: dict[str, tuple[int, Callable[[Array], ct.Counts]]] = {
        "XX, YY and ZZ, 1,000 shots each": (2, lambda rho: drawn(rho, PAULI_AXES[::4], 1000, rng)),
        "CHSH projections, 40,000 counts": (
            2,
            lambda rho: from_projectors(
                CHSH_AXES, rng.poisson(10**4 * chances(rho, CHSH_AXES)[:, 0])
            ),
        ),
        "shadow of 2 qubits, 2,000 shots": (
            2,
            lambda rho: drawn(rho, random_axes(2000, 2, rng), 1, rng),
        ),
        "27 settings of 3 qubits, 1,000 each": (
            3,
            lambda rho: drawn(rho, every_setting(3), 1000, rng),
        ),
        "XXXX and ZZZZ, 1,000 each": (
            4,
            lambda rho: drawn(rho, pauli_axes("XXXX", "ZZZZ"), 1000, rng),
        ),
        "300 random settings of 4 qubits, 150 each": (
            4,
            lambda rho: drawn(rho, random_axes(300, 4, rng), 150, rng),
        ),
    }
    for label, (qubits, design) in designs.items():
        kets = (random_statevector(2, rng).data for _ in range(qubits))
        product = reduce(np.kron, kets)
        # A witness of few settings touches the separable states only at ½(0…0 + 1…1).
        classical = np.diag(np.diag(ghz(qubits, 1)))
        few = label.startswith(("CHSH", "XXXX"))
        edge = classical if few else ghz(qubits, 1 / (1 + 2 ** (qubits - 1)))
        boundary = [np.outer(product, product.conj()), edge] * RUNS
        false = sum(witnessed(design(rho)).verdict != "undecided" for rho in boundary)
        truth = 0.45 - 0.1 / 2**qubits
        lows = np.array([witnessed(design(ghz(qubits, 0.9))).negativity.low for _ in range(RUNS)])
        covered = f"{np.sum(lows <= truth)} of {RUNS}"
        rows.append(
            [label, f"{false} of {2 * RUNS}", covered, f"{np.median(lows):.2f} of {truth:.2f}"]
        )
    header = ["counts", "false verdicts on the boundary", "GHZ at 0.9: bound holds", "median bound"]
    return table(header, rows)


def cost() -> str:
    rng, rows = np.random.default_rng(1), []
    cases = {
        "nine settings": (2, PAULI_AXES, 1000),
        "10⁴ random settings of one shot": (2, random_axes(10**4, 2, rng), 1),
        "10⁵ such settings": (2, random_axes(10**5, 2, rng), 1),
        "500 random settings of 4 qubits": (4, random_axes(500, 4, rng), 150),
        "729 settings of 6 qubits": (6, every_setting(6), 1000),
    }
    for label, (qubits, axes, shots) in cases.items():
        counts, seconds = drawn(ghz(qubits, 0.9), axes, shots, rng), []
        tracemalloc.start()
        witnessed(counts)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        for _ in range(2):
            start = time.process_time()
            witnessed(counts)
            seconds.append(time.process_time() - start)
        rows.append([label, f"{1000 * min(seconds):,.0f} ms", f"{peak / 1e6:.0f} MB"])
    return table(["a verdict from", "time", "memory"], rows)


def study() -> str:
    return f"{error_rates()}\n\n{cost()}"
