"""Moments and fidelities from counts: false verdicts, coverage, and time against the shots."""

import itertools
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import cycletest as ct
from benchmarks.page import table
from cycletest._counts.data import Counts, Real, from_outcomes

RUNS = 250

Array = NDArray[np.complex128]
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Scheme(NamedTuple):
    kind: str
    qubits: int
    settings: int
    shots: int

    def axes(self, rng: np.random.Generator) -> Real:
        n = self.qubits
        if self.kind == "all Pauli":
            return np.eye(3)[np.array(list(itertools.product(range(3), repeat=n)))]
        if self.kind == "random Pauli":
            return np.eye(3)[rng.integers(3, size=(self.settings, n))]
        if self.kind == "GHZ parities":
            angles = np.arange(n) * np.pi / n
            axes = np.array([(0, 0, 1), *((np.cos(a), np.sin(a), 0) for a in angles)])
            return axes[:, None].repeat(n, axis=1)
        axes = rng.normal(size=(self.settings, n, 3))
        return np.asarray(axes / np.linalg.norm(axes, axis=-1, keepdims=True))


class Mixture(NamedTuple):
    """Σ |v⟩⟨v| over the columns v, and white noise for the rest."""

    columns: Array

    @property
    def matrix(self) -> Array:
        size, pure = len(self.columns), self.columns @ self.columns.conj().T
        return np.asarray(pure + (1 - pure.trace()) * np.eye(size) / size)

    def counts(self, scheme: Scheme, rng: np.random.Generator) -> Counts:
        axes, (size, rank) = scheme.axes(rng), self.columns.shape
        turns = np.linalg.eigh(-np.tensordot(axes, _PAULIS, 1)).eigenvectors.conj().mT
        turned = np.broadcast_to(self.columns, (len(axes), size, rank))
        for qubit in range(scheme.qubits):
            turned = turns[:, qubit, None] @ turned.reshape(len(axes), -1, 2, rank << qubit)
        chances = (abs(turned.reshape(len(axes), size, rank)) ** 2).sum(axis=-1)
        chances += (1 - chances.sum(axis=1, keepdims=True)).clip(0) / size
        events = rng.multinomial(scheme.shots, chances / chances.sum(axis=1, keepdims=True))
        setting, outcome = np.nonzero(events)
        bits = outcome[:, None] >> np.arange(scheme.qubits) & 1
        return from_outcomes(axes, setting, bits, events[setting, outcome])


def ghz(n: int) -> Array:
    return np.eye(2**n, dtype=complex)[[0, -1]].sum(axis=0) / np.sqrt(2)


def boundary_states(n: int) -> list[Mixture]:
    """Each is separable between the halves, and only just."""
    corners = np.eye(2**n, dtype=complex)[:, [0, -1]]
    return [
        Mixture(corners[:, :1]),
        Mixture(np.kron(ghz(n - n // 2), ghz(n // 2))[:, None]),
        Mixture(corners / np.sqrt(2)),
        Mixture(ghz(n)[:, None] / np.sqrt(1 + 2 ** (n - 1))),
    ]


def shown(failures: list[list[bool]]) -> str:
    """Over all states, and for the worst."""
    rates = np.mean(failures, axis=1)
    return f"{rates.mean():.1%} ({rates.max():.1%})"


def moments_row(scheme: Scheme) -> list[Any]:
    rng, n, half = np.random.default_rng(1), scheme.qubits, scheme.qubits // 2
    degree, cut, failures = 3 if n <= 6 else 2, range(half), []
    for state in boundary_states(n):
        rho, runs = state.matrix, []
        transposed = rho.reshape(-1, 2**half, 2 ** (n - half), 2**half).swapaxes(1, 3)
        third = np.trace(np.linalg.matrix_power(transposed.reshape(rho.shape), 3)).real
        for _ in range(RUNS):
            counts = state.counts(scheme, rng)
            result = ct.detect_entanglement(counts, cut=cut, method="moments", degree=degree)
            missed = np.vdot(rho, rho).real not in result.moments.purity()
            p3 = result.transposed_moments.get("p3")
            runs.append([result.verdict == "entangled", missed, bool(p3 and third not in p3)])
        failures.append(runs)
    cells = [shown(column.tolist()) for column in np.moveaxis(failures, -1, 0)]
    return [
        scheme.kind,
        n,
        f"{scheme.settings}×{scheme.shots}",
        *cells[:degree],
        *[""] * (3 - degree),
    ]


def fidelity_row(scheme: Scheme) -> list[Any]:
    rng, n = np.random.default_rng(1), scheme.qubits
    target, corners = ct.load_state(f"ghz:{n}"), np.eye(2**n, dtype=complex)[:, [0, -1]]
    weights = (0.5 - 2.0**-n) / (1 - 2.0**-n), 0.99
    states = [Mixture(corners[:, :1]), *(Mixture(ghz(n)[:, None] * np.sqrt(w)) for w in weights)]
    claims, misses = [], []
    for state in states:
        truth = np.vdot(ghz(n), state.matrix @ ghz(n)).real
        runs = [ct.estimate_fidelity(state.counts(scheme, rng), target) for _ in range(RUNS)]
        misses.append([truth not in result.fidelity for result in runs])
        claims += [[result.verdict == "entangled" for result in runs]] * bool(truth < 0.51)
    rate = "proved" if runs[0].proved else "measured"
    return [scheme.kind, n, f"{scheme.settings}×{scheme.shots}", shown(claims), shown(misses), rate]


def seconds(call: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.process_time()
    with suppress(ct.InputError):
        call(*arguments, **options)
    return time.process_time() - start


def speed() -> str:
    rng = np.random.default_rng(1)
    ten = Mixture(ghz(10)[:, None]).counts(Scheme("any axes", 10, 500, 150), rng)
    few, many = (
        Mixture(ghz(5)[:, None]).counts(Scheme("any axes", 5, settings, 1), rng)
        for settings in (10**4, 10**5)
    )
    growth = seconds(ct.estimate_moments, many) / seconds(ct.estimate_moments, few)
    axes = Scheme("any axes", 40, 500, 150).axes(rng)
    wide = ct.load_counts(rng.integers(2, size=(500, 150, 40)), bases=axes)
    return (
        f"The table of moments of ten qubits from 500×150 shots takes "
        f"{seconds(ct.estimate_moments, ten):.2f} s. Ten times the settings, 10⁵ for 10⁴, take "
        f"{growth:.0f} times as long. A cut of 40 qubits is refused in "
        f"{1000 * seconds(ct.detect_entanglement, wide, cut=range(20)):.0f} ms."
    )


def study() -> str:
    moments = [
        Scheme("all Pauli", 3, 27, 200),
        Scheme("any axes", 2, 30, 100),
        Scheme("any axes", 4, 100, 100),
        Scheme("random Pauli", 4, 300, 1),
        Scheme("any axes", 8, 120, 50),
        Scheme("random Pauli", 8, 120, 50),
    ]
    fidelities = [
        Scheme("all Pauli", 3, 27, 100),
        Scheme("GHZ parities", 8, 9, 200),
        Scheme("any axes", 7, 120, 20),
    ]
    columns = ["qubits", "settings×shots", "false `entangled`"]
    return "\n\n".join(
        [
            f"Rates over all the states, with that of the worst in brackets; {RUNS} runs of each.",
            table(["moments", *columns, "purity missed", "p₃ missed"], map(moments_row, moments)),
            table(["fidelity", *columns, "missed", "rate"], map(fidelity_row, fidelities)),
            speed(),
        ]
    )
