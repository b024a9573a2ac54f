"""Sources of error: none, an Aer noise model, or a backend's calibration."""

from __future__ import annotations

import math
from functools import cache, reduce
from typing import Any

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SuperOp

from estimators import channels
from estimators.channels import Channel
from estimators.probe import Allowance

_PERFECT_READOUT = channels.of_readout(np.eye(2))


class NoiseSource:
    """The error of each instruction, and the allowance made for it. This base has no error."""

    def __init__(self) -> None:
        self.error = cache(self._error)
        self.allowance = cache(self._allowance)

    def readout(self, qubit: int) -> Channel:
        return _PERFECT_READOUT

    def readout_fault(self, qubit: int) -> float:
        """The larger of the two chances of misreading."""
        channel = self.readout(qubit).real
        return float(max(channel[0, 3], channel[3, 0]))

    def _error(self, name: str, qubits: tuple[int, ...]) -> Channel | None:
        """The channel that follows a gate or reset, or comes before a measurement."""
        return None

    def _allowance(self, name: str, qubits: tuple[int, ...]) -> Allowance:
        error = self.error(name, qubits)
        return Allowance() if error is None else channels.allowance(error)


class ModelNoise(NoiseSource):
    """The errors of an Aer `NoiseModel`, matched to instructions as Aer matches them."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        # A NoiseModel has no public way to look up an error, and to_dict() takes seconds.
        self._default = dict(model._default_quantum_errors)
        self._local = {name: dict(errors) for name, errors in model._local_quantum_errors.items()}
        self._default_readout = model._default_readout_error
        self._local_readout = dict(model._local_readout_errors)
        self._channels: dict[str, Channel] = {}

    def gaps(self, routed: bool) -> tuple[str, ...]:
        """Notices of errors in the model that miss the circuits, wholly or in part."""
        notices = []
        if not routed and (self._local or self._local_readout):
            notices.append(
                "The noise model has errors for particular qubits. They strike only the gates that "
                "fall on those numbers, not every copy. Use all-qubit errors, or pass a backend."
            )
        known = get_standard_gate_name_mapping()
        unused = sorted(repr(name) for name in {*self._default, *self._local} if name not in known)
        unused += ["joint readouts"] * any(len(qubits) > 1 for qubits in self._local_readout)
        if unused:
            notices.append(
                f"The noise model's errors on {', '.join(unused)} are not applied. Attach errors "
                "to standard gates by name, and to the readout of single qubits."
            )
        return tuple(notices)

    def readout(self, qubit: int) -> Channel:
        error = self._local_readout.get((qubit,), self._default_readout)
        return _PERFECT_READOUT if error is None else channels.of_readout(error.probabilities)

    def _error(self, name: str, qubits: tuple[int, ...]) -> Channel | None:
        error = self._local.get(name, {}).get(qubits, self._default.get(name))
        if error is None:
            return None
        if error.id not in self._channels:
            self._channels[error.id] = channels.from_qiskit(SuperOp(error.to_quantumchannel()).data)
        return self._channels[error.id]


class CalibratedNoise(NoiseSource):
    """The model that Aer's `NoiseModel.from_backend` builds, for just the instructions used.

    A gate is depolarising noise followed by relaxation, with the reported error rate in all.
    The allowance adds what a real device has and that model lacks: lopsided readout, faulty
    resets and, through `idle`, decoherence while a qubit waits.
    """

    def __init__(self, target: Any) -> None:
        super().__init__()
        self._target = target

    def rate(self, name: str, qubits: tuple[int, ...]) -> float:
        return getattr(self._properties(name, qubits), "error", None) or 0.0

    def duration(self, name: str, qubits: tuple[int, ...]) -> float:
        return getattr(self._properties(name, qubits), "duration", None) or 0.0

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        """T1 and T2 in seconds; infinite if the backend reports none."""
        known = self._target.qubit_properties[qubit] if self._target.qubit_properties else None
        return getattr(known, "t1", None) or math.inf, getattr(known, "t2", None) or math.inf

    def readout(self, qubit: int) -> Channel:
        rate = self.rate("measure", (qubit,))
        return channels.of_readout([[1 - rate, rate], [rate, 1 - rate]])

    def readout_fault(self, qubit: int) -> float:
        # The reported rate is the mean of the two chances, so neither is above twice it.
        return min(1.0, 2 * self.rate("measure", (qubit,)))

    def idle(self, qubit: int, seconds: float) -> Allowance:
        return channels.allowance(channels.relaxation(*self.lifetimes(qubit), seconds))

    def _properties(self, name: str, qubits: tuple[int, ...]) -> Any:
        return (self._target.get(name) or {}).get(qubits)

    def _error(self, name: str, qubits: tuple[int, ...]) -> Channel | None:
        rate, seconds = self.rate(name, qubits), self.duration(name, qubits)
        if name == "measure" or not (rate or seconds):
            return None
        decay = (channels.relaxation(*self.lifetimes(qubit), seconds) for qubit in qubits)
        error = reduce(channels.kron, decay)
        d = 2 ** len(qubits)
        fidelity = (np.trace(error).real / d + 1) / (d + 1)
        missing = min(rate, d / (d + 1)) - (1 - fidelity)
        if name == "reset" or missing <= 0:
            return error
        strength = min(d * missing / (d * fidelity - 1), d * d / (d * d - 1))
        return error @ channels.depolarising(strength, len(qubits))

    def _allowance(self, name: str, qubits: tuple[int, ...]) -> Allowance:
        if name == "reset":  # a measurement and a conditional flip, unless a rate is reported
            return Allowance(fault=self.rate(name, qubits) or self.readout_fault(qubits[0]))
        return super()._allowance(name, qubits)
