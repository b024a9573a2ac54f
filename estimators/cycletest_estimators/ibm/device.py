"""An IBM backend as a device, with allowances for the circuits as the client really runs them.

Twirling and dynamical decoupling add one-qubit pulses and waits, which can fail like any other.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import asdict, replace
from datetime import datetime
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from cycletest_estimators.device.allowance import Use
from cycletest_estimators.device.device import CannotRun, Device
from cycletest_estimators.device.stages import Timeline, read_qubits
from cycletest_estimators.ibm.pacing import patiently
from cycletest_estimators.ibm.programs import (
    as_executed,
    can_twirl,
    is_twirled,
    unsupported,
    wants_flips,
)
from cycletest_estimators.probe import NON_PAULI, Allowance, Prepared, Probe
from cycletest_estimators.runfile.log import RunLog


class IBMDevice(Device):
    is_ibm = True

    def allowances(self, prepared: Prepared) -> tuple[Allowance, dict[str, Allowance]]:
        circuit, stages = prepared.circuit, prepared.stages
        if unsupported(circuit, self.backend.target):
            return Allowance(fault=1.0), dict.fromkeys(stages, Allowance(fault=1.0))
        if not is_twirled(prepared):
            return super().allowances(prepared)
        executed = self._executed(circuit, wants_flips([prepared]))
        return executed.allowances(stages, self.noise, scheduled=True)

    def error_rates(self, circuit: QuantumCircuit) -> dict[str, float]:
        if can_twirl(circuit):
            used = {qubit for op in circuit.data if op.name != "barrier" for qubit in op.qubits}
            circuit = circuit.copy()
            circuit.x(used)
            circuit.sx(used)
        return super().error_rates(circuit)

    def _with_allowances(self, prepared: Prepared, probe: Probe) -> Prepared:
        remedy = "Use another layout or backend."
        if lacking := unsupported(prepared.circuit, self.backend.target):
            cause = f"{self.name} does not offer {lacking}, which circuit {probe.name!r} needs."
            raise CannotRun(cause, remedy)
        try:
            prepared = super()._with_allowances(prepared, probe)
        except QiskitError as error:
            cause = f"Circuit {probe.name!r} cannot be twirled and decoupled for {self.name}:"
            raise CannotRun(f"{cause} {error.message}", remedy) from error
        if probe.twirled and is_twirled(prepared):
            return replace(prepared, parts={**prepared.parts, NON_PAULI: Allowance()})
        return prepared

    @cached_property
    def _timelines(self) -> dict[Hashable, Timeline]:
        return {}

    def _executed(self, circuit: QuantumCircuit, flips: bool) -> Timeline:
        """Twirling takes a second and frees all angles, so settings of one circuit share it."""
        shape = flips, tuple((op.name, op.qubits, op.clbits) for op in circuit.data)
        if shape not in self._timelines:
            steps = _steps(as_executed(circuit, self.backend, flips), self.backend.target.dt)
            reads = read_qubits(circuit)
            self._timelines[shape] = Timeline(steps, _rotations(steps, set(reads.values())), reads)
        return self._timelines[shape]


def recalibration(
    handle: Any, metrics: dict[str, Any], names: Iterable[str], log: RunLog
) -> dict[str, Any]:
    """The fields of the run file that say how the device was calibrated when a job ran.

    A job waits for hours, and the device may by then be worse than the one it was routed for.
    """
    changed: dict[str, Any] = {}
    missing = {"recalibrated": changed, "calibration_missing": True}
    try:
        began = datetime.fromisoformat(metrics["timestamps"]["running"])
        backend = handle.backend()
        target = patiently(lambda: backend.target_history(began))
        device = IBMDevice(SimpleNamespace(name=backend.name, target=target))
        if not device.calibrated:
            return missing
        for name in filter(log.circuits.__contains__, names):  # references have no allowance
            prepared = log.prepared(name)
            rates = device.error_rates(prepared.circuit)
            if rates != log.circuits[name]["error_rates"]:
                changed[name] = {**_allowance_fields(prepared, device), "error_rates": rates}
    except (QiskitError, LookupError, TypeError, ValueError, AttributeError):
        return missing  # the counts are kept, and the result carries a notice
    return {"recalibrated": changed}


def _allowance_fields(prepared: Prepared, device: IBMDevice) -> dict[str, Any]:
    whole, parts = device.allowances(prepared)
    if not unsupported(prepared.circuit, device.backend.target):
        # A kind of error that twirling rules out is ruled out at any rates.
        parts = {name: old for name, old in prepared.parts.items() if not old.reach} | parts
    return {"allowance": asdict(whole), "parts": {name: asdict(parts[name]) for name in parts}}


def _rotations(steps: list[Use], read: set[int]) -> set[int]:
    """The steps after each read qubit's last two-qubit gate or reset.

    The client keeps no barrier there: it merges the rotations with the gates before them.
    """
    positions = set()
    for position, step in reversed(list(enumerate(steps))):
        if len(step.qubits) > 1 or step.name == "reset":
            read = read.difference(step.qubits)
        if step.name == "measure" or step.qubits[0] in read:
            positions.add(position)
    return positions


def _steps(scheduled: QuantumCircuit, dt: float) -> list[Use]:
    """All that can spoil a shot: not the waits in |0⟩, nor what follows a qubit's last use."""
    index = {qubit: k for k, qubit in enumerate(scheduled.qubits)}
    steps: list[Use] = []
    excited: set[int] = set()
    for op in scheduled.data:
        qubits = tuple(index[qubit] for qubit in op.qubits)
        if op.name == "delay":
            if qubits[0] in excited:
                steps.append(Use(op.name, qubits, seconds=op.operation.duration * dt))
        elif op.name != "barrier":
            steps.append(Use(op.name, qubits))
            excited = excited - set(qubits) if op.name == "reset" else excited | set(qubits)
    needed: set[int] = set()
    kept = []
    for step in reversed(steps):
        name, qubits = step.name, step.qubits
        if name == "measure" or len(qubits) > 1 or qubits[0] in needed:
            kept.append(step)
            needed = needed - set(qubits) if name == "reset" else needed | set(qubits)
    return kept[::-1]
