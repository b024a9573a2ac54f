"""What a Qiskit sampler reveals of its seed, its noise and its backend.

Samplers share no way to ask, so each of the places that Qiskit's own use is tried.
"""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2 as AerSampler

from cycletest_estimators.aer import simulated_device
from cycletest_estimators.device.device import Device
from cycletest_estimators.probe import Noise

_IBM = "qiskit_ibm_runtime."


def own_backend(sampler: Any) -> BackendV2 | None:
    backend = getattr(sampler, "_backend", None)
    return backend if isinstance(backend, BackendV2) else None


def _setting(sampler: Any, name: str) -> Any:
    """A simulator's option, from the first place that the sampler obeys."""
    options = getattr(sampler, "options", None)
    places = (
        getattr(getattr(options, "simulator", options), name, None),
        (getattr(options, "run_options", None) or {}).get(name),
        getattr(getattr(own_backend(sampler), "options", None), name, None),
    )
    # IBM's client marks an option that is not set with an object that is false.
    return next((value for value in places if value == 0 or value), None)


def noise_model(sampler: Any) -> NoiseModel | None:
    model = _setting(sampler, "noise_model")
    return model if isinstance(model, NoiseModel) else None


def seed(sampler: Any) -> int | None:
    places = (getattr(*_seed_slot(sampler), None), _setting(sampler, "seed_simulator"))
    return next((int(found) for found in places if isinstance(found, int | np.integer)), None)


def reseeded(sampler: Any, new_seed: int) -> Any:
    """A copy whose seed overrides any other that the sampler or its simulator holds."""
    sampler = copy.copy(sampler)
    for name in {"options", "_options"} & vars(sampler).keys():
        options = vars(sampler)[name] = copy.copy(vars(sampler)[name])
        if hasattr(options, "simulator"):
            options.simulator = copy.copy(options.simulator)
    setattr(*_seed_slot(sampler), new_seed)
    return sampler


def takes_a_seed(sampler: Any) -> bool:
    return hasattr(*_seed_slot(sampler))


def _seed_slot(sampler: Any) -> tuple[Any, str]:
    if isinstance(sampler, AerSampler | StatevectorSampler):
        return sampler, "_seed"
    options = getattr(sampler, "options", None)
    return getattr(options, "simulator", options), "seed_simulator"


def is_hardware(backend: Any) -> bool:
    """Whether there is a backend, and it is none of Qiskit's simulators."""
    if backend is None or isinstance(backend, AerSimulator | BasicSimulator):
        return False
    return not any("fake_provider" in base.__module__ for base in type(backend).__mro__)


def device_of(sampler: Any, backend: BackendV2 | None, qubits: Any) -> tuple[Device, Noise]:
    """Where the sampler runs, and where its error rates come from."""
    own, model = own_backend(sampler), noise_model(sampler)
    if own is not None and (backend is None or not Device(backend).calibrated):
        backend = own
    if backend is None:
        return Device(qubits=qubits), "none" if type(sampler) is StatevectorSampler else "unknown"
    if model is None and not isinstance(backend, AerSimulator):
        device = Device(backend, qubits=qubits)
        return device, "calibration" if device.calibrated else "unknown"
    device, noise = simulated_device(backend, model, qubits)
    if device.backend is None:
        method = _setting(sampler, "method")
        device.gates = frozenset((AerSimulator(method=method) if method else backend).target)
    return device, "unknown" if noise == "none" and not is_readable(sampler, device) else noise


def is_readable(sampler: Any, device: Device) -> bool:
    """Whether all its noise is in plain sight. Any but Qiskit's own samplers may add to it."""
    kind, own = type(sampler), own_backend(sampler)
    if kind not in (AerSampler, BackendSamplerV2) and not kind.__module__.startswith(_IBM):
        return kind is StatevectorSampler
    is_fake = "fake_provider" in type(own).__module__ and own is device.backend
    return type(own) is AerSimulator or (is_fake and device.calibrated)
