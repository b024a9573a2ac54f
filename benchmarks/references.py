"""Coverage and false verdicts on devices that are worse than their calibration."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import Mock

import numpy as np
from pytest import MonkeyPatch

import cycletest as ct
from benchmarks.page import table
from cycletest._questions.resume import known_tasks
from cycletest._run import loop
from cycletest._run.outlay import Outlay, outlay
from cycletest._run.stored import new_log, stored_task
from cycletest_estimators.device.allowance import uses
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.noise import CalibratedNoise
from cycletest_estimators.device.stages import read_qubits
from cycletest_estimators.ibm import jobs
from cycletest_estimators.immediate import ImmediateEstimator
from cycletest_estimators.probe import BitCounts, Prepared
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.simulation.choice import Simulation
from tests.estimators.ibm.hardware import Faults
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
        self._known: dict[tuple[str, ...], dict[str, dict[str, float]]] = {}

    def degrade(self, case: tuple[str, str, str], first: Prepared) -> None:
        """The case is a method, a state and a device."""
        self._noise = Worse(self.device.backend.target, case[-1], first)
        self._chances = self._known.setdefault(case, {})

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


def states(method: str) -> Sequence[str]:
    return STATES[1:] if method == "schur" else STATES  # its mirrors are slow to simulate


def without_and_with(
    fez: Fez, method: str, state: str, device: str, shots: int, runs: int
) -> list[list[Any]]:
    experiment = experiment_of(state, method, fez, shots)
    both = list(outlays(experiment, fez))
    fez.degrade((method, state, device), next(iter(both[0].circuits.values())))
    return [results(experiment, planned, fez, runs) for planned in both]


def coverages(fez: Fez) -> str:
    rows = []
    for device in DEVICES:
        cells, false, runs = [], np.zeros(2, int), 0
        for method in METHODS:
            least = np.ones(2)
            for state in states(method):
                truth = intervals(ct.exact.detect_entanglement(state))
                wrong = "separable" if state == "bell" else "entangled"
                found = without_and_with(fez, method, state, device, SHOTS, RUNS)
                least = np.minimum(least, [coverage(own, truth) for own in found])
                false += [sum(result.verdict == wrong for result in own) for own in found]
                runs += RUNS
            cells.append("{:.0%}→{:.0%}".format(*least))
        rows.append([device, *cells, "{}→{}".format(*false)])
    return table(["device", *METHODS, f"false verdicts in {runs}"], rows)


def width_ratios(fez: Fez) -> str:
    """Each cell has the largest ratio for W and the negativity, and then for any invariant."""
    cells: dict[int, list[str]] = {SHOTS: [], SHOTS // 10: []}
    for method in METHODS:
        ratios: dict[int, list[tuple[str, float]]] = {shots: [] for shots in cells}
        for state, shots in product(states(method), cells):
            found = without_and_with(fez, method, state, DEVICES[0], shots, RUNS // 5)
            before, after = (
                np.mean([[e.high - e.low for e in intervals(r).values()] for r in own], axis=0)
                for own in found
            )
            ratios[shots] += zip(intervals(found[0][0]), after / before, strict=True)
        for shots, own in ratios.items():
            groups = ([x for name, x in own if name.startswith("B") == b] for b in (False, True))
            cells[shots].append("/".join(f"{max(x):.2f}" if x else "-" for x in groups))
    return table(["shots", *METHODS], ([f"{shots:,}", *own] for shots, own in cells.items()))


def uncalibrated() -> str:
    rows = []
    for one, shots in ((0.001, SHOTS), (0.01, SHOTS), (0.01, 10 * SHOTS)):
        estimator = ct.SamplerEstimator(Lab(noisy(0.01, one, 0.01)))
        measure = partial(ct.detect_entanglement, estimator=estimator, method="single-copy")
        bell, werner = ([measure(s, shots=shots) for _ in range(5)] for s in ("bell", "werner:0.1"))
        separable = sum(own.verdict == "separable" for own in werner)
        least = np.median([own.negativity.low for own in bell])
        rows.append([f"{one:.1%}", f"{shots:,}", f"{least:.3f}", f"{separable} of {len(werner)}"])
    return table(
        ["one-qubit error", "shots", "Bell's negativity above", "Werner 0.1 `separable`"], rows
    )


def through_the_stand_in() -> str:
    """Each run is interrupted once its job has been sent, and resumed from its file."""
    import_module("tests.conftest")  # refuses any address but loopback
    fixture = import_module("tests.estimators.ibm.conftest").ibm.__wrapped__
    devices = {
        "3×": Faults(3),
        "bad readout": Faults(1, readouts={1: BAD_READOUT}),
        "bad CX": Faults(1, pairs={(1, 2): BAD_CZ}),
    }
    options: dict[str, Any] = {"method": "single-copy", "shots": SHOTS // 5}
    rows = []
    with TemporaryDirectory() as folder, MonkeyPatch.context() as patch:
        for ibm in fixture(patch, Path(folder)):
            patch.setattr(jobs, "say", Mock(side_effect=KeyboardInterrupt))
            for device, ibm.faults in devices.items():
                ibm.simulate, path = True, Path(f"{len(rows)}.run")
                estimator = ct.IBMEstimator("ibm_algiers", qubits=(1, 2))
                with suppress(KeyboardInterrupt):
                    ct.detect_entanglement("bell", estimator, run_file=path, **options)
                result: Any = ct.resume(path)
                log = RunLog.read(path)
                log.references_by_place.clear()
                both = loop.analyse(stored_task(log, known_tasks()), log), result
                shown = (f"{r.negativity.low:.3f}–{r.negativity.high:.3f}" for r in both)
                rows.append([device, *shown, f"{result.calibration_ratio:.1f}"])
    return table(["device", "without", "with references", "`calibration_ratio`"], rows)


def study() -> str:
    fez = Fez()
    return "\n\n".join(
        [
            coverages(fez),
            "Widths with references over those without, on the device as calibrated: the largest "
            "ratio for W and the negativity / for any invariant.",
            width_ratios(fez),
            "Single copies with no calibration, and 1% error in two-qubit gates and readouts:",
            uncalibrated(),
            "Bell's negativity from 20,000 single copies on IBM's stand-in, killed and resumed:",
            through_the_stand_in(),
        ]
    )
