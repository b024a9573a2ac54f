"""Shots and copies to a verdict: four methods, and tomography with a partial-transpose test."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, random_unitary
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography
from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis
from qiskit_experiments.library.tomography.fitters import linear_inversion
from scipy.stats import gmean

import cycletest as ct
from benchmarks.page import save, table

WERNER = [1, 0.8, 0.6, 0.5, 0.4, 0.36]
STATES = [
    *(f"werner:{w}" for w in WERNER),
    *(f"schmidt:{angle}" for angle in (0.4, 0.2, 0.1)),
    *("random:1,2", "random:2,2", "random:1,3", "random:1,4"),
]
FALSE_CLAIMS = 0.025  # one side of a 95% interval, as in every method
POWER = 0.9
DRAWS = 2000
RUNS = 200
METHODS = {
    "invariants": "seven invariants",
    "singlet": "singlet test",
    "single-copy": "single copies",
    "schur": "Schur test",
}

Array = NDArray[np.complex128]


class Tomography:
    """StateTomography's nine circuits and linear-inversion fitter, over many draws at once."""

    def __init__(self) -> None:
        circuits = StateTomography(QuantumCircuit(2)).circuits()
        self._turns = [Operator(c.remove_final_measurements(inplace=False)) for c in circuits]
        self._settings = np.array([c.metadata["m_idx"] for c in circuits])
        # The fitter is linear, so its answers to single outcomes give its answer to any counts.
        self._fitter = np.array([self._fit(one.reshape(9, 4)) for one in np.eye(36)])
        self._rng = np.random.default_rng(1)
        self._check()

    def _fit(self, frequencies: NDArray[np.float64]) -> Array:
        data = frequencies[None], np.ones(9), self._settings, np.zeros((9, 0), dtype=int)
        return linear_inversion(*data, measurement_basis=PauliMeasurementBasis())[0]

    def _check(self) -> None:
        """The shortcut gives what the whole experiment gives for the same counts."""
        circuit = QuantumCircuit(2)
        circuit.unitary(random_unitary(4, seed=1), [0, 1])
        experiment = StateTomography(circuit)
        experiment.analysis.set_options(rescale_positive=False)
        data = experiment.run(AerSimulator(seed_simulator=1), shots=500).block_for_results()
        counts = [[d["counts"].get(f"{k:02b}", 0) for k in range(4)] for d in data.data()]
        whole = data.analysis_results("state", dataframe=True).iloc[0].value.data
        ours = np.tensordot(np.ravel(counts) / 500, self._fitter, 1)
        np.testing.assert_allclose(ours, whole, atol=1e-9)

    def chances(self, rho: Array) -> NDArray[np.float64]:
        rows = np.array([DensityMatrix(rho).evolve(t).probabilities() for t in self._turns])
        return rows / rows.sum(axis=1, keepdims=True)

    def least_eigenvalues(self, chances: NDArray[np.float64], each: int) -> NDArray[np.float64]:
        counts = self._rng.multinomial(each, chances, size=(DRAWS, 9)).reshape(DRAWS, 36)
        fits = np.tensordot(counts / each, self._fitter, 1).reshape(DRAWS, 2, 2, 2, 2)
        return np.linalg.eigvalsh(fits.transpose(0, 1, 4, 3, 2).reshape(DRAWS, 4, 4))[:, 0]


def separable_states() -> list[Array]:
    """Where false claims are likeliest: boundary states of each rank, in several local bases."""
    kinds = ["product", np.diag([1, 0, 0, 1]) / 2, np.diag([1, 1, 1, 0]) / 3, "werner:1/3"]
    turns = [np.eye(4)] + [
        np.kron(random_unitary(2, seed=k).data, random_unitary(2, seed=k + 9).data)
        for k in range(3)
    ]
    return [u @ ct.load_state(kind).matrix @ u.conj().T for kind in kinds for u in turns]


def tomography_shots() -> dict[str, int]:
    tomography = Tomography()
    nulls = [tomography.chances(rho) for rho in separable_states()]

    @cache
    def threshold(each: int) -> float:
        return min(np.quantile(tomography.least_eigenvalues(c, each), FALSE_CLAIMS) for c in nulls)

    grid = sorted({round(1.1**k) for k in range(170)})
    found = {}
    for state in STATES:
        chances = tomography.chances(ct.load_state(state).matrix)
        low, high = -1, len(grid) - 1
        while high - low > 1:
            middle = (low + high) // 2
            claims = tomography.least_eigenvalues(chances, grid[middle]) < threshold(grid[middle])
            low, high = (low, middle) if claims.mean() >= POWER else (middle, high)
        found[state] = 9 * grid[high]
    return found


def claim_rate(state: str, method: str, shots: int, runs: int) -> float:
    aer = ct.AerEstimator(seed=1)
    results = (ct.detect_entanglement(state, aer, shots=shots, method=method) for _ in range(runs))
    return sum(result.verdict == "entangled" for result in results) / runs


def study() -> str:
    tomography = tomography_shots()
    plans = {s: {m: ct.plan(s, method=m).methods[m] for m in METHODS} for s in STATES}
    rows = []
    for state, methods in plans.items():
        row = [f"`{state}`", f"{ct.exact.detect_entanglement(state).negativity.value:.3f}"]
        row.append(f"{tomography[state]:,}")
        for method, plan in methods.items():
            row.append(f"{plan.shots:,} ({claim_rate(state, method, plan.shots, RUNS):.0%})")
        rows.append(row)
    for unit in ("shots", "copies"):
        ratios = [[getattr(plans[s][m], unit) / tomography[s] for s in STATES] for m in METHODS]
        means = (f"{mean:,.0f}" if mean > 10 else f"{mean:.2f}" for mean in gmean(ratios, axis=1))
        rows.append([f"**{unit} over tomography's**, geometric mean", "", "1", *means])
    false = [claim_rate("werner:1/3", m, 10**7, 10 * RUNS) for m in ("invariants", "singlet")]

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, werner = figure.subplots(), STATES[: len(WERNER)]
    for method, label in METHODS.items():
        axes.semilogy(WERNER, [plans[state][method].shots for state in werner], "o-", label=label)
    axes.semilogy(WERNER, [tomography[state] for state in werner], "ks--", label="tomography")
    axes.axvline(1 / 3, color="grey", linestyle=":", label="boundary, w = 1/3")
    axes.set(xlabel="Werner state w", ylabel="shots for a 90% chance of “entangled”")
    axes.grid(alpha=0.3)
    axes.legend(ncols=2)
    save(figure, "shots")
    return (
        table(["state", "negativity", "tomography", *(f"`{m}`" for m in METHODS)], rows)
        + f"\n\nFalse claims on `werner:1/3`, in {10 * RUNS:,} runs of 10⁷ shots: "
        + f"{false[0]:.1%} with the seven invariants and {false[1]:.1%} with the singlet test."
    )
