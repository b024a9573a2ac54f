"""The backends of a sweep: ideal Aer, fake devices, and labelled noise models."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qiskit.providers import BackendV2
from qiskit_aer.noise import NoiseModel

from cycletest._run.settings import checked_settings
from cycletest._sweep.identity import digest
from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.errors import InputError


@dataclass(frozen=True)
class Backend:
    """What a worker needs to build an estimator. Backends with equal content compare equal."""

    content: str
    label: str = field(compare=False)
    default_layout: str = field(compare=False)
    notices: tuple[str, ...] = field(compare=False)
    packed_noise: bytes = field(compare=False, repr=False)
    """Packed once, so that a worker which already has the estimator need not unpack it."""

    def estimator(self) -> AerEstimator:
        return AerEstimator(noise=pickle.loads(self.packed_noise))


def labelled_backends(backends: Any) -> list[Backend]:
    if isinstance(backends, Mapping):
        pairs = [(str(label), noise) for label, noise in backends.items()]
    else:
        listed = backends if isinstance(backends, list | tuple) else [backends]
        pairs = [(_label(noise), noise) for noise in listed]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError("Name one or more backends, each once, such as 'aer' and 'fake_fez'.")
    return [_backend(label, noise) for label, noise in pairs]


def _label(noise: Any) -> str:
    label = "aer" if noise is None else getattr(noise, "name", noise)
    if not isinstance(label, str):
        raise InputError(
            f"A {type(noise).__name__} has no name for the table. Give backends by name, or "
            "noise models with labels, as in backends={'1% depolarising': model}."
        )
    return label


def _backend(label: str, noise: Any) -> Backend:
    source = simulated_backend(noise) if isinstance(noise, str) else noise
    if not isinstance(source, NoiseModel | BackendV2 | None):
        raise InputError(
            f"Backend {label!r} is a {type(noise).__name__}. A sweep builds its own estimators: "
            "give it a name such as 'fake_fez', a NoiseModel, or a backend to imitate."
        )
    estimator = AerEstimator(noise=source)
    layout, notices = checked_settings(estimator).layout, estimator.caveats([])
    try:
        packed = pickle.dumps(noise)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"Backend {label!r} cannot be sent to a worker ({error}). "
            "Give NoiseModel.from_backend(backend) in its place."
        ) from error
    return Backend(digest(_content(source)), label, layout, notices, packed)


def _content(source: Any) -> Any:
    """All that decides a simulation, without the random ids that Aer gives its errors."""
    if source is None:
        return None
    if isinstance(source, NoiseModel):
        errors = [digest(error | {"id": None}) for error in source.to_dict()["errors"]]
        return sorted(errors), sorted(source.basis_gates)
    target = source.target
    gates = [
        repr((name, qubits, getattr(known, "error", None), getattr(known, "duration", None)))
        for name, by_qubits in target.items()
        for qubits, known in (by_qubits or {}).items()
    ]
    lifetimes = [[getattr(q, t, None) for t in ("t1", "t2")] for q in target.qubit_properties or ()]
    return sorted(gates), lifetimes, _content(getattr(source.options, "noise_model", None))
