"""The Schur test: gates, error beside cycle tests, false verdicts, coverage, shots and speed."""

import subprocess
import sys
import time

import numpy as np

import cycletest as ct
from benchmarks.page import table
from cycletest._methods.schur import evidence
from cycletest._methods.schur.counts import NAME, read, schur_probe
from cycletest._methods.schur.outcomes import NINE
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.size import size_of
from cycletest_estimators.probe import Allowance, Tally
from scripts.schur_table.boundary import boundary_states, draw

STATE = "random:1"  # rank 4
BACKENDS = {"all to all": None, "Heron": "fake_fez", "Nighthawk": "fake_miami"}
FEW, MANY = (0, 1, 2, 3), (4, 6, 9, 12)  # powers of ten of the shots
BOUNDARY_RUNS = 20_000
LOOKS, STOPPING_RUNS = 80, 4000
REPEATS = 300
TAIL = 0.025


def gates() -> str:
    devices = [Device(name and simulated_backend(name)) for name in BACKENDS.values()]
    rows = []
    for state in ("bell", "werner:0.8"):
        row = [f"`{state}`"]
        for device in devices:
            prepared = device.prepare(schur_probe(ct.load_state(state)))
            fault = f" ({prepared.allowance.fault:.0%})" if device.backend else ""
            row.append(" / ".join(map(str, size_of(prepared.circuit))) + fault)
        rows.append(row)
    header = [f"{kind} (`{name}`)" if name else kind for kind, name in BACKENDS.items()]
    return table(["qubits / depth / two-qubit gates (chance of a fault)", *header], rows)


def errors() -> str:
    aer, rows = ct.AerEstimator(seed=1), []
    for state in (STATE, "werner:0.5", "random:1,2", "bell"):
        exact = ct.exact.invariants(state)
        truth = np.array([complex(exact[name]).real for name in NINE])
        rms = {}
        for method in ("invariants", NAME):
            runs = [
                ct.estimate_invariants(state, aer, which=NINE, method=method)
                for _ in range(REPEATS)
            ]
            values = np.array([[z.real.value for z in run.values()] for run in runs])
            rms[method] = np.sqrt(np.mean((values - truth) ** 2))
        ratio = rms[NAME] / rms["invariants"]
        rows.append([f"`{state}`", *(f"{x:.1e}" for x in rms.values()), f"{ratio:.2f}"])
    return table(["RMS error of the nine, 10⁶ shots", "cycle tests", "Schur test", "ratio"], rows)


def false_verdicts() -> str:
    aer, rng, rows = ct.AerEstimator(), np.random.default_rng(1), []
    tests = (evidence.for_entangled, evidence.for_separable)
    for rank, states in boundary_states(rng).items():
        rates = []
        for rho in states:
            chances = read(Tally(aer.distribution(aer.prepare(schur_probe(ct.load_state(rho))))))
            fixed = [draw(rng, chances.counts, 10**k, BOUNDARY_RUNS) for k in FEW + MANY]
            own = [[np.mean(t(runs, Allowance(), TAIL) > 0) for t in tests] for runs in fixed]
            counts, claimed = np.zeros((STOPPING_RUNS, 16)), np.zeros((2, STOPPING_RUNS), bool)
            for look in range(LOOKS):
                counts += draw(rng, chances.counts, int(1.4**look), STOPPING_RUNS)
                claimed |= [t(counts, Allowance(), TAIL, anytime=True) > 0 for t in tests]
            rates.append([*own, claimed.mean(axis=1)])
        worst = 100 * np.max(rates, axis=0)
        cells = worst[: len(FEW)].max(axis=0), worst[len(FEW) : -1].max(axis=0), worst[-1]
        rows.append([f"rank {rank}", *(f"{a:.1f} / {b:.1f}" for a, b in cells)])
    header = ["1 to 10³ shots", "10⁴ to 10¹²", "`until_decided`"]
    return table(["false `entangled` / `separable`, %", *header], rows)


def coverage() -> str:
    aer, rows = ct.AerEstimator(seed=1), []
    for state in (STATE, "werner:0.5", "schmidt:0.2"):
        exact, row = ct.exact.detect_entanglement(state), [f"`{state}`"]
        for shots in (10**2, 10**4, 10**9):
            runs = [
                ct.detect_entanglement(state, aer, shots=shots, method=NAME) for _ in range(REPEATS)
            ]
            seven = [exact.invariants[k].real.value in r.invariants[k].real
                     for r in runs for k in r.invariants]  # fmt: skip
            w = [exact.witness.value in r.witness for r in runs]
            negativity = [exact.negativity.value in r.negativity for r in runs]
            concurrence = [exact.concurrence.value in r.concurrence for r in runs]
            held = seven, w, negativity, concurrence
            row.append(" / ".join(f"{100 * np.mean(x):.0f}" for x in held))
        rows.append(row)
    return table(["coverage of B / W / negativity / concurrence, %", "10^2", "10^4", "10^9"], rows)


def shots() -> str:
    rows = []
    for rank in (2, 3, 4):
        states = (f"random:{seed},{rank}" for seed in range(100, 200))
        entangled = [s for s in states if ct.exact.detect_entanglement(s).verdict == "entangled"]
        ratios = [
            ct.plan(s, method=NAME).methods[NAME].shots
            / ct.plan(s, method="singlet").methods["singlet"].shots
            for s in entangled[:10]
        ]
        rows.append(
            [f"ten of rank {rank}", *(f"{x:.2f}" for x in np.quantile(ratios, [0, 0.5, 1]))]
        )
    return table(["shots over the singlet test's, random states", "least", "median", "most"], rows)


def speed() -> str:
    """In a fresh process, after its imports."""
    aer, detect, times = ct.AerEstimator(seed=1), ct.detect_entanglement, []
    for _ in range(101):
        start = time.process_time()
        detect(STATE, aer, method=NAME)
        times.append(1000 * (time.process_time() - start))
    return (
        f"On `{STATE}` the first verdict takes {times[0]:.0f} ms, and a repeat "
        f"{np.median(times[1:]):.1f} ms."
    )


def study() -> str:
    timed = subprocess.check_output([sys.executable, "-m", "benchmarks.schur"], text=True).strip()
    return "\n\n".join([gates(), errors(), shots(), false_verdicts(), coverage(), timed])


if __name__ == "__main__":
    print(speed())
