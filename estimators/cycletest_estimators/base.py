"""What every estimator offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import generate_preset_pass_manager

from cycletest_estimators.device.device import Device
from cycletest_estimators.probe import Noise, Prepared, Probe
from cycletest_estimators.runfile.log import RunLog

Rounds = Sequence[Mapping[str, int]]
"""For each round, the shots by circuit name."""


class RunCost(NamedTuple):
    """What a run would ask of its device."""

    shots: Mapping[str, int]
    jobs: int | None = None
    seconds: float | None = None


class Estimator(ABC):
    """A place to run circuits. Unlike Qiskit's estimators, it returns counts.

    Pass an `AerEstimator`, `SamplerEstimator`, `IBMEstimator` or `ExternalEstimator` to a
    measuring function. This base class is there for annotations and `isinstance`: its attributes
    serve cycletest itself, and may change in any release.
    """

    batches = (256, 2.0)
    """For a run that may stop early: the first batch, and how the total grows with each next."""
    most_rounds: int | None = None
    """For a run that may stop early: the most rounds, if each waits in a queue."""
    simulates = False
    """Whether the circuits must be narrow enough to simulate."""
    needs_file = False
    """Whether counts come later, perhaps to another process, and so by way of a run file."""
    references = False
    """Whether runs take reference circuits, which measure the device's error."""
    unplanned_shots = 0
    """What the estimator may spend on checks of its own, out of the references' budget."""

    def __init__(self, device: Device, noise_kind: Noise) -> None:
        self.device = device
        self.noise_kind = noise_kind
        self._prepared: WeakKeyDictionary[Probe, Prepared] = WeakKeyDictionary()

    def default_shots(self) -> int:
        """The total for a call that names none."""
        return 10**6

    @property
    def can_reset(self) -> bool:
        """Whether it is known to reset a qubit in the middle of a circuit."""
        return self.device.supports("reset")

    def refresh(self) -> None:  # noqa: B027 (most devices never change)
        """Called before each new run, to take up a new calibration."""

    def prepare(self, probe: Probe) -> Prepared:
        """Fit a probe to the device, once."""
        if probe not in self._prepared:
            self._prepared[probe] = self.device.prepare(probe)
        return self._prepared[probe]

    def in_own_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit that needs no routing, in the gates that this estimator sends."""
        backend = self.device.backend
        if backend is None:
            return self.device.in_own_gates(circuit)
        if set(circuit.count_ops()) <= {*backend.target.operation_names, "barrier"}:
            return circuit
        return self._translation.run(circuit)

    @cached_property
    def _translation(self) -> Any:
        return generate_preset_pass_manager(0, target=self.device.backend.target).translation

    def caveats(self, circuits: Sequence[Prepared]) -> tuple[str, ...]:
        """Notices of noise that the allowances of these circuits miss or guess."""
        return self.device.caveats(circuits)

    def twirls(self, circuit: Prepared) -> bool:
        """Whether random Paulis surround the circuit's gates and readouts when it runs."""
        return False

    def cost(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> RunCost:
        shots: Counter[str] = Counter()
        for asked in rounds:
            shots.update(asked)
        times = (n * self.device.shot_seconds(circuits[name].circuit) for name, n in shots.items())
        return RunCost(shots, None, sum(times) or None)

    def remaining_seconds(self) -> float | None:
        """The device time that the user's plan has left, if it is limited and known."""
        return None

    def approve(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> None:  # noqa: B027
        """Refuse a new run before anything is written or sent."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """For the run file: a `kind`, and what another process needs to go on. No credentials."""

    def identity(self, circuits: Iterable[Prepared]) -> dict[str, Any]:
        """What must match for a run to go on, so that shots of two estimators are never mixed."""
        named = {} if self.device.qubits is None else {"qubits": list(self.device.qubits)}
        return self.settings() | {"backend": self.device.name, "noise": self.noise_kind} | named

    def leave_stream(self, shots: int) -> None:  # noqa: B027
        """Move a seeded simulator to random numbers that so many stored shots did not use."""

    @abstractmethod
    def collect(self, log: RunLog) -> None:
        """Complete the counts of the log's current round, or raise `RunPending` or `RunError`."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.device.name})"
