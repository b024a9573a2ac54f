"""An IBM backend as a device, with allowances for the circuits as the client really runs them.

Twirling and dynamical decoupling add one-qubit pulses and waits, which can fail like any other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from estimators.allowance import joint_measurement
from estimators.device import Device
from estimators.errors import InputError
from estimators.ibm.programs import as_executed, can_twirl, unsupported
from estimators.noise import CalibratedNoise
from estimators.probe import Allowance, Prepared, Probe

Step = tuple[str, tuple[int, ...], float]
"""An instruction's name, its qubits, and its length in seconds if it is a wait."""


class IBMDevice(Device):
    def prepare(self, probe: Probe) -> Prepared:
        prepared = super().prepare(probe)
        if lacking := unsupported(prepared.circuit, self.backend.target):
            raise InputError(
                f"{self.name} does not offer {lacking}, which circuit {probe.name!r} needs. "
                "Use another layout or backend."
            )
        if not can_twirl(prepared.circuit):
            return prepared
        executed = as_executed(prepared.circuit, self.backend)
        steps = _steps(executed, self.backend.target.dt)
        prepared = replace(prepared, allowance=self._allowance(steps))
        if probe.joint_bits is None or not (stage := joint_measurement(executed, probe.joint_bits)):
            return prepared
        pair = set(stage[0].qubits)
        own = [step for step in steps if pair.intersection(step[1])]
        first = max(k for k, step in enumerate(own) if len(step[1]) > 1)
        return replace(prepared, joint_allowance=self._allowance(own[first:]))

    def error_rates(self, circuit: QuantumCircuit) -> dict[str, float]:
        if can_twirl(circuit):
            used = {qubit for op in circuit.data if op.name != "barrier" for qubit in op.qubits}
            circuit = circuit.copy()
            circuit.x(used)
            circuit.sx(used)
        return super().error_rates(circuit)

    def _allowance(self, steps: Iterable[Step]) -> Allowance:
        noise = self.noise
        assert isinstance(noise, CalibratedNoise)
        parts = []
        for name, qubits, seconds in steps:
            wait = name == "delay"
            parts.append(noise.idle(qubits[0], seconds) if wait else noise.allowance(name, qubits))
            if name == "measure":
                parts.append(Allowance(fault=noise.readout_fault(qubits[0])))
        fault = 1 - math.prod(1 - part.fault for part in parts)
        return Allowance(fault, min(1.0, sum(part.shift for part in parts)))


def _steps(scheduled: QuantumCircuit, dt: float) -> list[Step]:
    """All that can spoil a shot: not the waits in |0⟩, nor what follows a qubit's last use."""
    index = {qubit: k for k, qubit in enumerate(scheduled.qubits)}
    steps: list[Step] = []
    excited: set[int] = set()
    for op in scheduled.data:
        qubits = tuple(index[qubit] for qubit in op.qubits)
        if op.name == "delay":
            if qubits[0] in excited:
                steps.append((op.name, qubits, op.operation.duration * dt))
        elif op.name != "barrier":
            steps.append((op.name, qubits, 0.0))
            excited = excited - set(qubits) if op.name == "reset" else excited | set(qubits)
    needed: set[int] = set()
    kept = []
    for step in reversed(steps):
        name, qubits, _ = step
        if name == "measure" or len(qubits) > 1 or qubits[0] in needed:
            kept.append(step)
            needed = needed - set(qubits) if name == "reset" else needed | set(qubits)
    return kept[::-1]
