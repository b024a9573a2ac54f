"""The estimator for IBM Quantum devices."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from cycletest_estimators.base import Estimator, Rounds, RunCost
from cycletest_estimators.device.backends import kind_of, simulated_backend
from cycletest_estimators.device.device import BUDGET_MARGIN
from cycletest_estimators.errors import InputError, RunError
from cycletest_estimators.ibm import jobs, packing, programs, usage
from cycletest_estimators.ibm.account import connect, digest, explained, find_backend, runtime
from cycletest_estimators.ibm.device import IBMDevice
from cycletest_estimators.ibm.pacing import patiently
from cycletest_estimators.ibm.usage import OPEN_PLAN_SECONDS
from cycletest_estimators.probe import Prepared
from cycletest_estimators.runfile.log import RunLog

if TYPE_CHECKING:
    from qiskit_ibm_runtime import QiskitRuntimeService


class IBMEstimator(Estimator):
    """Runs circuits on an IBM Quantum device.

    Every run is kept in a run file, a fresh one in the working directory unless you name one, so
    you can stop at any time and `resume` later. This is tested against fake backends and a
    stand-in for IBM's service, and not yet on a real device.

    Args:
        backend: A name such as "ibm_fez", or a backend from a `QiskitRuntimeService`. A fake
            backend, or its name, runs the same circuits in the client's local mode.
        service: The `QiskitRuntimeService` in which to look up a name; by default your saved
            account.
        wait: If False, submit the jobs and raise `RunPending` in place of waiting for them.
        max_seconds: A run estimated to take more device time is refused before anything is sent.
            The default is all that the Open plan gives in 28 days. Whatever the value, a run that
            needs more than your plan has left is refused too. The plan and the default must have a
            tenth to spare, as the estimate is rough.
        qubits: The physical qubits of the backend to which every circuit is confined. Where one
            copy of the state fills them, its qubit k is read on `qubits[k]`.
        references: Also run circuits with known outcomes, on the same qubits and in the same jobs,
            and allow for the errors that they show where those exceed the calibration's.

    Raises:
        InputError: There is no such account or backend, the backend reports no error rates, or
            `qubits` are not working qubits of it.
        RunError: IBM could not be reached.

    >>> import cycletest as ct
    >>> ct.dry_run(ct.estimate_trace, ["0", "+"], ct.IBMEstimator("fake_manila")).jobs
    1
    """

    # A round costs a wait in the queue, and as much device time to load as this many shots.
    batches = (8192, 4.0)
    most_rounds = 5

    def __init__(
        self,
        backend: BackendV2 | str,
        *,
        service: QiskitRuntimeService | None = None,
        wait: bool = True,
        max_seconds: float = OPEN_PLAN_SECONDS,
        qubits: Sequence[int] | None = None,
        references: bool = True,
    ) -> None:
        ibm = runtime()
        if not isinstance(max_seconds, numbers.Real) or not float(max_seconds) > 0:
            raise InputError(f"max_seconds must be a positive number, not {max_seconds!r}.")
        if isinstance(backend, str) and kind_of(backend) == "fake":
            backend = simulated_backend(backend)
        elif isinstance(backend, str):
            backend = find_backend(connect(service), backend)
        if not isinstance(backend, BackendV2):
            raise InputError(
                f"backend must be an IBM backend or a name such as 'ibm_fez', not {backend!r:.60}."
            )
        with explained(f"read the calibration of {backend.name}"):
            device = patiently(lambda: IBMDevice(backend, qubits=qubits))
        self.needs_file = isinstance(backend, ibm.IBMBackend)
        _check(device, mock=self.needs_file and backend.is_mock)
        super().__init__(device, "calibration")
        self._calibration: object = _calibration(backend) if self.needs_file else None
        self.simulates = not self.needs_file
        self.references = bool(references)
        self._wait: bool = wait
        self._max_seconds: float = float(max_seconds)

    def refresh(self) -> None:
        """Route each run for the present calibration, however old this estimator is."""
        if not self.needs_file:
            return
        backend = self.device.backend
        with explained(f"read the calibration of {backend.name}"):
            patiently(backend.refresh)
            if (calibration := _calibration(backend)) == self._calibration:
                return
            device = IBMDevice(backend, qubits=self.device.qubits)
        _check(device, mock=False)
        self.device, self._calibration = device, calibration
        self._prepared.clear()

    def remaining_seconds(self) -> float | None:
        """The device time that the plan has left; None if it has no limit or IBM does not say."""
        return self._time_left().seconds

    def caveats(self, circuits: Sequence[Prepared]) -> tuple[str, ...]:
        return super().caveats(circuits) + self._time_left().notices

    def _time_left(self) -> usage.TimeLeft:
        if not self.needs_file:
            return usage.TimeLeft(None)
        backend = self.device.backend
        try:
            return usage.time_left(backend.service, backend._instance)
        except RunError:
            return usage.TimeLeft(None, (usage.UNREADABLE,))  # no job is sent until IBM answers

    def default_shots(self) -> int:
        """The power of ten that fits a minute, were the circuits themselves to take no time."""
        return int(10 ** math.floor(math.log10(60 / self.device.shot_seconds(QuantumCircuit()))))

    def twirls(self, circuit: Prepared) -> bool:
        return programs.is_twirled(circuit)

    def settings(self) -> dict[str, Any]:
        if not self.needs_file:
            return {"kind": "ibm-local"}
        return {"kind": "ibm", "instance": digest(self.device.backend._instance)}

    def cost(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> RunCost:
        shots: Counter[str] = Counter()
        count, seconds = 0, 0.0
        for asked in rounds:
            loads = programs.loads(circuits, asked, self.device)
            for job in packing.pack(loads):
                shots.update({name: job.shots * n for name, n in Counter(job.circuits).items()})
                count, seconds = count + 1, seconds + packing.seconds(job, loads)
        return RunCost(shots, count, seconds)

    def approve(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> None:
        seconds, left = self.cost(circuits, rounds).seconds or 0.0, self.remaining_seconds()
        needed = seconds * BUDGET_MARGIN
        takes = (
            f"This run would take about {seconds:,.0f} s on {self.device.name}, or {needed:,.0f} s "
            "with a margin"
        )
        if left is not None and needed > left:
            raise InputError(
                f"{takes}, and your plan has {left:,.0f} s left. Nothing was submitted. Ask for "
                "fewer shots, wait until the plan renews, or use an instance with more time."
            )
        if (needed if self._max_seconds == OPEN_PLAN_SECONDS else seconds) > self._max_seconds:
            raise InputError(
                f"{takes}, and the limit is {self._max_seconds:,.0f} s (the Open plan has "
                f"{OPEN_PLAN_SECONDS:.0f} s in 28 days). Nothing was submitted. Ask for fewer "
                f"shots, or agree to it with max_seconds={math.ceil(needed)}."
            )

    def collect(self, log: RunLog) -> None:
        if self.needs_file:
            jobs.collect(log, self.device.backend.service, self._wait)
        else:
            jobs.collect_locally(log, self.device.backend)


def _calibration(backend: Any) -> object:
    """Compares equal while circuits that were routed for a backend need no new routing."""
    return patiently(backend.properties).to_dict(), backend.configuration().to_dict()


def _check(device: IBMDevice, mock: bool) -> None:
    if mock:
        raise InputError(f"{device.name} is a mock that returns random bits. Name a real device.")
    if not device.calibrated:
        raise InputError(
            f"{device.name} reports no error rates, so no interval could allow for them. Name "
            "another device; for a simulator use AerEstimator or SamplerEstimator."
        )
    if device.supports("rzz") or device.supports("rx"):
        raise InputError(
            f"{device.name} was loaded with fractional gates, which cannot be twirled. Load it "
            "with use_fractional_gates=False, or pass its name."
        )
    if not all(map(device.supports, ["rz", "sx", "x"])):
        raise InputError(
            f"{device.name} lacks the gates rz, sx and x of today's IBM devices. Use another, or "
            "imitate it with AerEstimator(noise=backend)."
        )
