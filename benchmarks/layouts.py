"""What each layout costs on a device, and how much error the seven invariants can stand."""

import time
from collections.abc import Callable
from functools import reduce

import numpy as np

import cycletest as ct
from benchmarks.noise import noisy
from benchmarks.page import table
from cycletest._circuits.permutation import LAYOUTS
from cycletest._circuits.preparation import preparation
from cycletest._methods.cycle import seven
from cycletest._methods.cycle.design import cycle_test, probe_of
from cycletest._methods.singlet import singlet_probe
from cycletest._run.experiment import Data
from cycletest._run.settings import checked_settings
from cycletest._theory.witness import SEVEN
from cycletest._theory.words import WORDS, word_pattern
from cycletest_estimators.device.allowance import allowance, uses
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.noise import CalibratedNoise
from cycletest_estimators.device.size import size_of
from cycletest_estimators.probe import Probe, Tally
from cycletest_estimators.simulation.choice import Simulation

BACKENDS = ("fake_fez", "fake_boston", "fake_miami")
BELL = ct.load_state("bell")


class Scaled(CalibratedNoise):
    """A calibration with every error rate and decay rate multiplied by one factor."""

    def __init__(self, target, factor: float) -> None:
        super().__init__(target)
        self.factor = factor

    def rate(self, name, qubits):
        return self.factor * super().rate(name, qubits)

    def lifetimes(self, qubit):
        return tuple(t / self.factor for t in super().lifetimes(qubit))


def shows_bell_pair(estimator: ct.AerEstimator, layout: str, factor: float | None = None) -> bool:
    """Whether the expected counts of 10⁶ shots do, with the calibration scaled by any factor."""
    experiment = seven.design(BELL, checked_settings(estimator, layout=layout))
    device, tallies = estimator.device, {}
    noise = device.noise if factor is None else Scaled(device.backend.target, factor)
    for probe in experiment.probes:
        prepared, shots = estimator.prepare(probe), experiment.rounds[0][probe.name]
        chances = Simulation(prepared, noise).distribution()
        counts = {bits: shots * chance for bits, chance in chances.items()}
        tallies[probe.name] = Tally(counts, allowance(uses(prepared.circuit), noise))
    return experiment.task.verdict(Data(tallies, estimator.noise_kind)) == "entangled"


def highest(decides: Callable[[float], bool], low: float, high: float) -> float:
    """The highest value that decides, to 4%."""
    while high > 1.04 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if decides(middle) else (low, middle)
    return low


def seven_row(estimator: ct.AerEstimator, layout: str) -> list[str]:
    how = {"method": "invariants", "layout": layout}
    circuits = ct.dry_run(ct.detect_entanglement, BELL, estimator, **how).circuits.values()
    invariants = ct.detect_entanglement(BELL, estimator, **how).invariants
    widths = (invariants[name].real.high - invariants[name].real.low for name in SEVEN)
    return [
        f"`{estimator.device.name}`",
        f"`{layout}`",
        str(sum(circuit.two_qubit_gates for circuit in circuits)),
        "/".join(f"{100 * circuit.allowance:.0f}" for circuit in circuits),
        "/".join(f"{width:.2f}" for width in widths),
    ]


def size(device: Device, probe: Probe) -> str:
    try:
        return "/".join(map(str, size_of(device.prepare(probe).circuit)))
    except ct.InputError:
        return "cannot run"


def sizes(devices: list[Device]) -> str:
    test, rows = cycle_test([BELL], word_pattern(WORDS["B17"])), []
    for layout in LAYOUTS:
        probe = probe_of("B17", test, layout, 0.0, routed=True)
        rows.append([f"B17, `{layout}`", *(size(device, probe) for device in devices)])
    for state in ("bell", "werner:0.8"):
        probe = singlet_probe(preparation(ct.load_state(state)))
        rows.append([f"singlet test, `{state}`", *(size(device, probe) for device in devices)])
    return table(["circuit", "all to all", *(f"`{d.name}`" for d in devices[1:])], rows)


def simulated(layout: str) -> tuple[float, float]:
    """The seconds and the largest error for all 18 of a state of rank 4, and traces of up to 5."""
    states = [ct.load_state(f"random:{k}") for k in range(1, 6)]
    how = {"estimator": ct.AerEstimator(seed=1), "layout": layout, "shots": 10**18}
    start = time.process_time()
    found = [*ct.estimate_invariants(states[0], **how).values()]
    found += [ct.estimate_trace(states[:n], **how) for n in range(1, 6)]
    seconds = time.process_time() - start
    truth = [*ct.exact.invariants(states[0]).values()]
    truth += [np.trace(reduce(np.matmul, map(np.asarray, states[:n]))) for n in range(1, 6)]
    return seconds, max(abs(complex(z) - x) for z, x in zip(found, truth, strict=True))


def study() -> str:
    (plain, _), (seconds, error) = simulated("sequential"), simulated("destructive")
    fez, _, miami = estimators = [ct.AerEstimator(name, seed=1) for name in BACKENDS]
    rows = [
        seven_row(estimator, layout)
        for estimator in estimators
        for layout in (*LAYOUTS, "auto")
        if estimator is not miami or layout not in ("sequential", "constant-depth")
    ]
    trace = ct.estimate_trace(["0", "+", "+i"], fez)
    rates = [
        highest(lambda rate, x=layout: shows_bell_pair(noisy(rate), x), 5e-4, 2e-2)
        for layout in ("sequential", "auto")
    ]
    factors = [
        1 / highest(lambda factor, e=estimator: shows_bell_pair(e, "auto", factor), 0.1, 2)
        for estimator in estimators
    ]
    needed = ", ".join(f"{x:.1f} on `{name}`" for x, name in zip(factors, BACKENDS, strict=True))
    return "\n\n".join(
        [
            table(["backend", "layout", "CZ", "allowances, %", "widths"], rows),
            f"On `fake_fez`, Tr(ρ0 ρ1 ρ2) of `0 + +i` is {trace.real} + i·({trace.imag}).",
            f"The seven show a Bell pair to be entangled up to an error rate of {rates[1]:.2%} "
            f"({rates[0]:.2%} in `sequential`). All errors would have to fall by a factor of "
            f"{needed}.",
            f"In `destructive`, all 18 of `random:1` and five traces took {seconds:.1f} s "
            f"({seconds / plain:.1f} times `sequential`), and were off by {error:.0e} at most.",
            "Qubits, depth and two-qubit gates:",
            sizes([Device(), fez.device, miami.device]),
        ]
    )
