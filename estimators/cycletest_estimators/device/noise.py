"""Sources of error: none, an Aer noise model, or a backend's calibration."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SuperOp
from qiskit.transpiler import InstructionProperties

from cycletest_estimators.device import channels
from cycletest_estimators.device.channels import Channel
from cycletest_estimators.probe import Allowance

_PERFECT_READOUT = channels.of_readout(np.eye(2))
_FREE = ("rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "delay", "barrier")  # done in software


def model_contents(model: Any) -> list[object]:
    """Compares unequal once an error has been added to a `NoiseModel`, or it has been replaced."""
    if model is None or model.is_ideal():
        return []
    local = {
        (name, on): e for name, by in model._local_quantum_errors.items() for on, e in by.items()
    }
    readouts = {None: model._default_readout_error, **model._local_readout_errors}
    return [
        {key: error.id for key, error in (model._default_quantum_errors | local).items()},
        {key: error and error.probabilities.tolist() for key, error in readouts.items()},
    ]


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

    def readout_sum(self, qubit: int) -> float:
        """The sum of the two chances of misreading."""
        channel = self.readout(qubit).real
        return min(1.0, float(channel[0, 3] + channel[3, 0]))

    def idle(self, qubit: int, seconds: float) -> Allowance:
        """For the decay of a qubit that waits."""
        return Allowance()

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
        self.basis_gates = list(model.basis_gates)
        self.noise_instructions = list(model.noise_instructions)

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
        self._worst = cache(self._worst_reported)
        self._reported = cache(self._look_up)
        self.duration = cache(self._duration)

    def rate(self, name: str, qubits: tuple[int, ...]) -> float:
        """The reported error rate. One that is missing is taken as the worst of its kind."""
        reported = self._reported("error", name, qubits)
        if reported is not None or name in _FREE:
            return reported or 0.0
        if name == "reset":  # most backends report none, and it is then charged as a readout
            return self._worst("error", name) or 0.0
        gates = (n for n in self._target if n not in ("measure", "reset"))
        alike = [n for n in gates if self._target.operation_from_name(n).num_qubits == len(qubits)]
        kinds = ([name], alike if name != "measure" else [], list(self._target))
        return next((x for names in kinds if (x := self._worst("error", *names))), 0.0)

    def _duration(self, name: str, qubits: tuple[int, ...]) -> float:
        reported = self._reported("duration", name, qubits)
        return (self._worst("duration", name) if reported is None else reported) or 0.0

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        """T1 and T2 in seconds. One that is missing is taken as the shortest of any qubit."""
        t1, t2 = (own.get(qubit) or min(own.values(), default=math.inf) for own in self._times)
        return t1, t2

    def guesses(self, uses: Iterable[tuple[str, tuple[int, ...]]]) -> tuple[str, ...]:
        """Notices of what these instructions need and the calibration lacks."""
        missing = []
        for name, qubits in uses:
            if name not in (*_FREE, "reset") and self._reported("error", name, qubits) is None:
                missing.append(f"{name} on {', '.join(map(str, qubits))}")
            for label, times in zip(("T1", "T2"), self._times, strict=True):
                missing += [f"{label} of {q}" for q in qubits if times and q not in times]
        notices = []
        if missing := list(dict.fromkeys(missing)):
            more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
            notices.append(
                f"The calibration has no figure for {'; '.join(missing[:3])}{more}. The worst that "
                "the backend reports stands in, and the truth may be worse."
            )
        if not all(self._times):
            notices.append(
                "The calibration has no T1 or no T2, so the intervals do not allow for all the "
                "decay of qubits that wait."
            )
        return tuple(notices)

    def completed_target(self) -> Any:
        """The target with missing rates filled in, or routing would prefer just those qubits."""
        missing = [
            (name, qubits)
            for name, by_qubits in self._target.items()
            for qubits in by_qubits or ()
            if qubits and self._reported("error", name, qubits) is None
            if self._worst("error", name)
        ]
        target = copy.deepcopy(self._target) if missing else self._target
        for name, qubits in missing:
            guess = InstructionProperties(self.duration(name, qubits), self.rate(name, qubits))
            target.update_instruction_properties(name, qubits, guess)
        return target

    def readout(self, qubit: int) -> Channel:
        return channels.symmetric_readout(self.rate("measure", (qubit,)))

    def readout_fault(self, qubit: int) -> float:
        # The reported rate is the mean of the two chances, so neither is above twice it.
        return min(1.0, 2 * self.rate("measure", (qubit,)))

    def idle(self, qubit: int, seconds: float) -> Allowance:
        return channels.relaxation_allowance(*self.lifetimes(qubit), seconds)

    @cached_property
    def _times(self) -> list[dict[int, float]]:
        """The reported T1 and T2, by qubit."""
        known = list(enumerate(self._target.qubit_properties or ()))
        return [{k: x for k, q in known if (x := getattr(q, t, None))} for t in ("t1", "t2")]

    def _look_up(self, figure: str, name: str, qubits: tuple[int, ...] | None) -> float | None:
        """A figure under the key None is declared for all qubits."""
        by_qubits = self._target.get(name) or {}
        found = (getattr(by_qubits.get(key), figure, None) for key in (qubits, None))
        return next((x for x in found if x is not None and not math.isnan(x)), None)

    def _worst_reported(self, figure: str, *names: str) -> float | None:
        keys = ((name, qubits) for name in names for qubits in self._target.get(name) or ())
        return max(filter(None, (self._reported(figure, *key) for key in keys)), default=None)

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
