"""Processor time and memory. Each case runs in a fresh process, after its imports."""

import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator

import cycletest as ct
from benchmarks.page import table
from cycletest._methods.cycle.seven import WEIGHTS
from cycletest._run.experiment import share
from cycletest_estimators.device.allowance import allowance, uses
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.device.device import Device
from cycletest_estimators.probe import Probe

STATE = "random:1"  # rank 4
BASELINE = "Plain Aer: the seven `cycle` circuits, 10⁶ shots"
README_COMMAND = "entanglement werner:0.5 --shots 4e6 --seed 1"

Work = Callable[[], object]


def plain_aer() -> Work:
    shots = share(10**6, WEIGHTS)
    circuits = {name: ct.circuits.invariant_circuit(STATE, name) for name in shots}
    simulator = AerSimulator(seed_simulator=1)
    return lambda: [
        simulator.run(circuits[name], shots=n).result().get_counts() for name, n in shots.items()
    ]


def verdict(shots: int = 10**6, state: str = STATE, backend: str | None = None) -> Work:
    detect, estimator = ct.detect_entanglement, ct.AerEstimator
    return lambda: detect(state, estimator(backend, seed=1), shots=shots)


def repeats(shots: int) -> Work:
    work = partial(ct.detect_entanglement, STATE, ct.AerEstimator(seed=1), shots=shots)
    work()
    return lambda: [work() for _ in range(100)]


def invariants(layout: str, which: str | None = None) -> Work:
    return partial(ct.estimate_invariants, STATE, which=which, layout=layout)


def exact_pairs() -> Work:
    states, compare = [ct.load_state(f"random:{k}") for k in range(50)], ct.exact.compare_states
    u = np.kron([[0.6, 0.8j], [0.8j, 0.6]], [[0, 1], [1, 0]])
    pairs = [(s, b) for s in states for b in (u @ s.matrix @ u.conj().T, s.matrix.conj())]
    return lambda: [compare(*pair) for pair in pairs]


def stack(folder: Path) -> Work:
    np.save(folder / "stack.npy", [ct.load_state(f"random:{k}").matrix for k in range(1400)])
    line = [sys.executable, "-m", "cycletest", "entanglement", folder / "stack.npy", "--exact"]
    return partial(subprocess.run, line, check=True, capture_output=True)


def sweep(folder: Path, shots: list[int], repeats: int) -> Work:
    options = {"shots": shots, "repeats": repeats, "seed": 1, "file": folder / "sweep.csv"}
    return partial(ct.sweep, "random:1..20", **options)


def cases(folder: Path) -> dict[str, Callable[[], Work]]:
    """What to set up and then time."""
    return {
        BASELINE: plain_aer,
        "A verdict from 10⁶ shots": verdict,
        "100 repeats on the same estimator, 10¹⁶ shots": partial(repeats, 10**16),
        **{
            f"All 18 invariants, `{layout}`": partial(invariants, layout)
            for layout in ("sequential", "cycle", "constant-depth", "ghz")
        },
        **{
            f"A word of {n} letters": partial(invariants, "auto", ("0012" * n)[:n])
            for n in (10, 1000)
        },
        "`fake_fez`, Bell, with routing": partial(verdict, 300, "bell", "fake_fez"),
        "`fake_fez`, Werner 0.8": partial(verdict, 10**4, "werner:0.8", "fake_fez"),
        "100 exact comparisons, half of them mirror images": exact_pairs,
        "The command on 1,400 states, `--exact`": partial(stack, folder),
        "Sweep: 20 states, 8 shot counts, 100 repeats, two methods": partial(
            sweep, folder, [10**k for k in range(2, 10)], 100
        ),
        **{
            f"Sweep of {n * 20 * 9:,} rows, one repeat each": partial(
                sweep, folder, list(range(1000, 1000 + n)), 1
            )
            for n in (120, 480)
        },
    }


def processor_seconds(work: Work) -> float:
    """Of this process and those that it starts."""

    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start = now()
    work()
    return now() - start


def ratio(work: Work, baseline: Work, turns: int) -> float:
    """The median over turns that alternate, after one that fills the caches."""
    found = [processor_seconds(work) / processor_seconds(baseline) for _ in range(turns + 1)]
    return float(np.median(found[1:]))


def first_command() -> float:
    """With compiled bytecode, as an installed package has it."""
    with tempfile.TemporaryDirectory() as cache:
        compiled = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        start = partial(subprocess.run, check=True, capture_output=True, env=compiled)
        command = partial(start, [sys.executable, "-m", "cycletest", *README_COMMAND.split()])
        return ratio(command, partial(start, [sys.executable, "-c", "import qiskit_aer"]), 5)


def routing() -> str:
    """The seven cycle tests on fake_fez, beside finishing and ranking each of 8 tries."""
    backend = simulated_backend("fake_fez")
    circuits = [ct.circuits.invariant_circuit("werner:0.8", name, "sequential") for name in WEIGHTS]

    def ours() -> list[float]:
        device = Device(backend)
        return [device.prepare(Probe("test", circuit)).allowance.reach for circuit in circuits]

    def plain() -> list[float]:
        noise = Device(backend).noise
        managers = [generate_preset_pass_manager(2, backend, seed_transpiler=k) for k in range(8)]
        return [min(allowance(uses(m.run(c)), noise).reach for m in managers) for c in circuits]

    allowances = np.divide(ours(), plain())
    return (
        f"{ratio(ours, plain, 3):.2f}; allowances {allowances.min():.2f} to {allowances.max():.2f}"
    )


def crowded() -> float:
    """Threads that wait for each other would burn processor time, so none are ruled out."""
    free = {key: value for key, value in os.environ.items() if not key.endswith("_NUM_THREADS")}
    case = partial(measured, "All 18 invariants, `constant-depth`", free)
    alone, spin = case()[0], [sys.executable, "-c", "while True: pass"]
    busy = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 1)]
    try:
        return case()[0] / alone
    finally:
        for process in busy:
            process.kill()
            process.wait()


def measured(case: str, environment: dict[str, str] | None = None) -> list[float]:
    """Seconds and megabytes."""
    line = [sys.executable, "-m", "benchmarks.speed", case]
    return json.loads(subprocess.check_output(line, env=environment))


def study() -> str:
    results = {name: measured(name) for name in cases(Path())}
    rows = [
        [
            name,
            f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms",
            f"{seconds / results[BASELINE][0]:.2g}",
            f"{megabytes:.0f} MB",
        ]
        for name, (seconds, megabytes) in results.items()
    ]
    ratios = [
        ["The README's first command", "`import qiskit_aer`", f"{first_command():.2f}"],
        ["Routing the seven on `fake_fez`", "Qiskit's level 2, best of 8", routing()],
        ["All 18, `constant-depth`, every core busy", "the same alone", f"{crowded():.2f}"],
    ]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("qiskit", "qiskit-aer", "numpy"))
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    times = table(["case", "processor time", "over plain Aer", "peak memory"], rows)
    against = table(["case", "against", "ratio"], ratios)
    return f"{times}\n\n{against}\n\nMeasured on {machine}, {libraries}."


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        elapsed = processor_seconds(cases(Path(scratch))[sys.argv[1]]())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([elapsed, peak / (2**20 if sys.platform == "darwin" else 2**10)]))
