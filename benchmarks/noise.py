"""False claims and power as noise grows, and what mitigation gains."""

import numpy as np
from matplotlib.figure import Figure
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import cycletest as ct
from benchmarks.page import save, table
from cycletest._methods.table import METHODS
from cycletest._run.experiment import Data, Experiment
from cycletest._run.settings import checked_settings
from cycletest._theory.witness import SEVEN
from cycletest_estimators.probe import Tally

RATES = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1]
STATES = {
    "product": "False claims on |00⟩",
    "bell": "Power on Bell",
    "werner:0.6": "Power on Werner 0.6",
}
TESTS = ("invariants, no allowance", "invariants", "singlet test")
RUNS = 200
MITIGATED = {
    "fake_fez": ("bell", "schmidt:0.4", "product:4", "werner:0.5", "random:1"),
    "fake_boston": ("bell", "random:5,1", "product:5", "werner:0.9"),
    "fake_miami": ("bell", "random:6,1", "product:6", "random:6,2"),
}


def noisy(rate: float) -> ct.AerEstimator:
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), "cx")
    model.add_all_qubit_readout_error(ReadoutError([[1 - rate, rate], [rate, 1 - rate]]))
    return ct.AerEstimator(model, seed=1)


def drawn(experiment: Experiment, estimator: ct.AerEstimator) -> Data:
    """The counts of one run."""
    circuits = {probe.name: estimator.prepare(probe) for probe in experiment.probes}
    counts = estimator.sample([(circuits[name], n) for name, n in experiment.rounds[0].items()])
    tallies = {
        name: Tally(own, circuits[name].allowance, parts=circuits[name].parts)
        for name, own in counts
    }
    return Data(tallies, estimator.noise_kind)


def claims(state: str, estimator: ct.AerEstimator) -> list[float]:
    """How often each of TESTS says `entangled`."""
    settings, witnesses = checked_settings(estimator), []
    for method in ("invariants", "singlet"):
        experiment = METHODS[method].entanglement(ct.load_state(state), settings)
        witnesses.append(
            [experiment.task.witness(drawn(experiment, estimator)) for _ in range(RUNS)]
        )
    runs = [
        [seven.statistical_high < 1, seven.high < 1, singlet.high < 1]
        for seven, singlet in zip(*witnesses, strict=True)
    ]
    return np.mean(runs, axis=0).tolist()


def mitigation() -> str:
    rows = []
    for backend, states in MITIGATED.items():
        device, found = ct.AerEstimator(backend, seed=1), []
        for state in states:
            truth = ct.exact.invariants(state)
            result = ct.estimate_invariants(state, device, which=SEVEN, shots=10**9, mitigate=True)
            for name, z in result.items():
                x, raw, own = min(truth[name].real, 1), z.real, z.real.mitigated
                errors = abs(raw.value - x), abs(own.value - x)
                widths = raw.high - raw.low, own.high - own.low
                held = own.statistical_low <= x <= own.statistical_high, x in own
                found.append((*errors, *widths, *held))
        medians, held = np.median(found, axis=0)[:4], np.sum(found, axis=0)[4:]
        rows.append(
            [
                f"`{backend}`",
                *(f"{x:.4f}" for x in medians),
                *(f"{n:.0f}/{len(found)}" for n in held),
            ]
        )
    header = ["raw error", "mitigated", "raw width", "mitigated", "held by shot noise", "widened"]
    return table(["backend", *header], rows)


def study() -> str:
    estimators = [noisy(rate) for rate in RATES]
    found = {state: np.array([claims(state, e) for e in estimators]) for state in STATES}
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, (state, title) in zip(
        figure.subplots(1, 3, sharey=True), STATES.items(), strict=True
    ):
        for column, test, style in zip(
            found[state].T, TESTS, ("C3x:", "C0o-", "C1.--"), strict=True
        ):
            axes.semilogx(RATES, column, style, label=test)
        axes.set(title=title, xlabel="error rate")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("share called entangled")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save(figure, "noise")
    rows = [
        [f"{rate:g}", *(" / ".join(f"{x:.0%}" for x in found[state][k]) for state in STATES)]
        for k, rate in enumerate(RATES)
    ]
    return "\n\n".join(
        [
            table(["error rate", *(title.replace("|", "\\|") for title in STATES.values())], rows),
            "Mitigation of the seven invariants, from 10⁹ shots: medians, and intervals that held:",
            mitigation(),
        ]
    )
