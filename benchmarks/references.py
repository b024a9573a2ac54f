"""Coverage and false verdicts on devices that are worse than their calibration."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import cycletest as ct
from benchmarks.page import table
from cycletest._run import loop
from cycletest._run.outlay import Outlay, outlay
from cycletest._run.stored import new_log
from cycletest_estimators.device.allowance import uses
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.noise import CalibratedNoise
from cycletest_estimators.device.stages import read_qubits
from cycletest_estimators.immediate import ImmediateEstimator
from cycletest_estimators.probe import BitCounts, Prepared
from cycletest_estimators.simulation.choice import Simulation
from tests.estimators.references.lab import Lab, noisy

RUNS, SHOTS = 100, 10**5
METHODS: dict[str, dict[str, Any]] = {
    "invariants": {"layout": "sequential"},
    "singlet": {},
    "schur": {},
    "single-copy": {},
    "moments": {"cut": [0]},
}
STATES = ("bell", "product")
DEVICES = ("as calibrated", "3×", "10×", "bad readout", "dephasing qubit", "bad CZ")
BAD_READOUT, BAD_T2, BAD_CZ = 0.08, 2e-6, 0.05


class Worse(CalibratedNoise):
    """The calibration's errors times a factor, and one bad part that the first circuit uses."""

    def __init__(self, target: Any, device: str, first: Prepared) -> None:
        super().__init__(target)
        self._factor = {"3×": 3, "10×": 10}.get(device, 1)
        qubit = max(read_qubits(first.circuit).items())[1]
        pairs = Counter(s.qubits for s in uses(first.circuit) if len(s.qubits) == 2)
        pair = max(pairs, key=lambda on: (qubit in on, pairs[on]), default=())
        self._dephasing = qubit if device == "dephasing qubit" else None
        self._bad = {
            "bad readout": {("measure", (qubit,)): BAD_READOUT},
            "bad CZ": {("cz", pair): BAD_CZ, ("cz", pair[::-1]): BAD_CZ},
        }.get(device, {})

    def rate(self, name: str, qubits: tuple[int, ...]) -> float:
        return self._bad.get((name, qubits), min(0.5, self._factor * super().rate(name, qubits)))

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        t1, t2 = (time / self._factor for time in super().lifetimes(qubit))
        return t1, BAD_T2 if qubit == self._dephasing else t2


class Fez(ImmediateEstimator):
    """Routes for `fake_fez` and allows for its calibration, but draws from other noise, twirled."""

    def __init__(self) -> None:
        super().__init__(Device(simulated_backend("fake_fez")), "calibration")
        self._draws = np.random.default_rng(1)

    def degrade(self, device: str, first: Prepared) -> None:
        self._noise = Worse(self.device.backend.target, device, first)
        self._chances: dict[str, dict[str, float]] = {}

    def settings(self) -> dict[str, Any]:
        return {"kind": "sampler"}

    def twirls(self, circuit: Prepared) -> bool:
        return True

    def sample(self, requests: Sequence[tuple[Prepared, int]]) -> Iterator[tuple[str, BitCounts]]:
        for prepared, shots in requests:
            if prepared.name not in self._chances:
                simulation = Simulation(replace(prepared, twirled=True), self._noise)
                self._chances[prepared.name] = simulation.distribution()
            chances = self._chances[prepared.name]
            weights = np.array(list(chances.values()))
            drawn = self._draws.multinomial(shots, weights / weights.sum()).tolist()
            yield prepared.name, {bits: n for bits, n in zip(chances, drawn, strict=True) if n}


def experiment_of(state: str, method: str, fez: Fez, shots: int) -> Any:
    token = loop.instead_of_running.set(lambda experiment, _: experiment)
    try:
        return ct.detect_entanglement(state, fez, method=method, shots=shots, **METHODS[method])
    finally:
        loop.instead_of_running.reset(token)


def outlays(experiment: Any, fez: Fez) -> Iterator[Outlay]:
    """Without references, and with them."""
    for fez.references in (False, True):
        yield outlay(experiment, fez)


def results(experiment: Any, planned: Outlay, fez: Fez, runs: int) -> list[Any]:
    logs = (new_log(experiment, fez, planned, None) for _ in range(runs))
    task = experiment.task
    return [loop.analyse(task, loop.finish(task, log, fez.collect)) for log in logs]


def intervals(result: Any) -> dict[str, Any]:
    found = {name: z.real for name, z in result.invariants.items()}
    found |= {"W": result.witness, "negativity": result.negativity}
    if result.method == "moments":
        found = {"B4": result.moments.purity([0, 1]), "B1": result.moments.purity([1])}
    return {name: estimate for name, estimate in found.items() if estimate is not None}


def coverage(found: Sequence[Any], truth: dict[str, Any]) -> float:
    """Of the interval that holds its true value least often."""
    held = [
        [e.low - 1e-9 <= truth[name].value <= e.high + 1e-9 for name, e in intervals(own).items()]
        for own in found
    ]
    return float(np.mean(held, axis=0).min())


def widths(found: Sequence[Any]) -> Any:
    return np.mean([[e.high - e.low for e in intervals(own).values()] for own in found], axis=0)


def uncalibrated() -> str:
    rows = []
    for one in (0.001, 0.01):
        estimator = ct.SamplerEstimator(Lab(noisy(0.01, one, 0.01)))
        bell, werner = (
            [ct.detect_entanglement(state, estimator, method="single-copy") for _ in range(5)]
            for state in ("bell", "werner:0.1")
        )
        separable = sum(own.verdict == "separable" for own in werner)
        least = np.median([own.negativity.low for own in bell])
        rows.append([f"{one:.1%}", f"{least:.3f}", f"{separable} of {len(werner)}"])
    return table(["one-qubit error", "Bell's negativity above", "Werner 0.1 `separable`"], rows)


def study() -> str:
    fez = Fez()
    covered = {(d, m): [1.0, 1.0] for d in DEVICES for m in METHODS}
    false = {device: np.zeros(2, int) for device in DEVICES}
    wider = {(shots, m): 0.0 for shots in (SHOTS, SHOTS // 10) for m in METHODS}
    for method in METHODS:
        for state in STATES:
            truth = intervals(ct.exact.detect_entanglement(state))
            wrong = "separable" if state == "bell" else "entangled"
            experiment = experiment_of(state, method, fez, SHOTS)
            both = list(outlays(experiment, fez))
            for device in DEVICES:
                fez.degrade(device, next(iter(both[0].circuits.values())))
                found = [results(experiment, planned, fez, RUNS) for planned in both]
                cell = covered[device, method]
                cell[:] = np.minimum(cell, [coverage(own, truth) for own in found])
                false[device] += [sum(r.verdict == wrong for r in own) for own in found]
                for shots in (SHOTS, SHOTS // 10) if device == DEVICES[0] else ():
                    if shots != SHOTS:
                        short = experiment_of(state, method, fez, shots)
                        found = [results(short, own, fez, RUNS) for own in outlays(short, fez)]
                    ratio = np.max(widths(found[1]) / np.maximum(widths(found[0]), 1e-9))
                    wider[shots, method] = max(wider[shots, method], ratio)
    rows = [
        [
            device,
            *("{:.0%}→{:.0%}".format(*covered[device, method]) for method in METHODS),
            "{}→{}".format(*false[device]),
        ]
        for device in DEVICES
    ]
    ratios = [[f"{n:,}", *(f"{wider[n, m]:.2f}" for m in METHODS)] for n in (SHOTS, SHOTS // 10)]
    return "\n\n".join(
        [
            table(["device", *METHODS, f"false verdicts in {2 * len(METHODS) * RUNS:,}"], rows),
            "On the device as calibrated, the largest ratio of mean widths, with references over "
            "without:",
            table(["shots", *METHODS], ratios),
            "Single copies with no calibration, and 1% error in two-qubit gates and readouts:",
            uncalibrated(),
        ]
    )
