"""Any Qiskit SamplerV2, shot by shot."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2 as AerSampler

from estimators.aer import simulated_device
from estimators.base import Estimator, Noise
from estimators.device import Device
from estimators.errors import InputError, RunError
from estimators.probe import REGISTER, Counts, Prepared, Probe
from estimators.progress import track

MAX_SHOTS = 10**9
_JOB_SHOTS = 10**6  # a sampler keeps every shot of a job in memory
_STATEVECTOR_QUBITS = 28  # 4 GiB


class SamplerEstimator(Estimator):
    """Runs circuits on a Qiskit `SamplerV2`.

    Args:
        sampler: The sampler. If it is a seeded simulator, each job gets a seed derived from its
            seed, since jobs with one seed would repeat each other's shots.
        backend: What the sampler runs on, if it does not say. Circuits are routed for it, and its
            error rates give the allowance for device error. Without error rates, results carry a
            caveat.
    """

    def __init__(self, sampler: Any, backend: Any = None) -> None:
        if not isinstance(sampler, BaseSamplerV2):
            raise InputError(
                f"A {type(sampler).__name__} is not a Qiskit SamplerV2. Pass an instance of one, "
                "such as qiskit_aer.primitives.SamplerV2()."
            )
        if backend is not None and not isinstance(backend, BackendV2):
            raise InputError(f"backend must be a Qiskit backend or None, not {backend!r:.60}.")
        super().__init__(*_device(sampler, backend))
        self._sampler, self._model = sampler, _noise_model(sampler)
        holder, attribute = _seed_slot(sampler)
        seed = getattr(holder, attribute, None)
        self._seeds = np.random.default_rng(seed) if isinstance(seed, int | np.integer) else None

    def _default_shots(self) -> int:
        return 10**5

    def _default_layout(self) -> str:
        unsure = self._noise == "unknown" and self._device.backend is None
        if unsure or isinstance(self._sampler, StatevectorSampler):
            return "cycle"
        return super()._default_layout()

    def _prepare(self, probe: Probe) -> Prepared:
        circuit = probe.circuit
        # It would draw a reset's outcome once for all shots, and so give wrong means.
        if isinstance(self._sampler, StatevectorSampler) and (
            circuit.num_qubits > _STATEVECTOR_QUBITS
            or {"reset", "if_else"} & {*circuit.count_ops()}
        ):
            raise InputError(
                f"StatevectorSampler cannot run circuit {probe.name!r} ({circuit.num_qubits} "
                f"qubits): it handles no resets, no feed-forward and up to {_STATEVECTOR_QUBITS} "
                "qubits. Use layout='cycle', or AerEstimator."
            )
        return super()._prepare(probe)

    def _sample(self, requests: Sequence[tuple[Prepared, int]]) -> Iterator[tuple[str, Counts]]:
        if _noise_model(self._sampler) is not self._model:
            raise InputError(
                "The sampler's noise model has changed, so the allowance for device error is out "
                "of date. Make a new SamplerEstimator."
            )
        if sum(shots for _, shots in requests) > MAX_SHOTS:
            raise InputError(
                f"A sampler takes its shots one by one, and the limit is {MAX_SHOTS:.0e}. "
                "Ask for fewer, or simulate with AerEstimator."
            )
        for prepared, shots in track(requests, "Sampling", len(requests)):
            counts: Counter[str] = Counter()
            for taken in range(0, shots, _JOB_SHOTS):
                counts.update(self._run(prepared, min(_JOB_SHOTS, shots - taken)))
            yield prepared.name, counts

    def _run(self, prepared: Prepared, shots: int) -> Counts:
        sampler = self._sampler
        if self._seeds is not None:
            sampler = copy.copy(sampler)
            for name in {"options", "_options"} & vars(sampler).keys():
                vars(sampler)[name] = _copied_options(vars(sampler)[name])
            # Aer gives shot i the seed + i, so seeds must lie far apart.
            setattr(*_seed_slot(sampler), int(self._seeds.integers(2**62)))
        try:
            result = sampler.run([prepared.circuit], shots=shots).result()
            return result[0].data[REGISTER].get_counts()
        except Exception as error:  # samplers share no error type
            raise RunError(
                f"The sampler failed on circuit {prepared.name!r}: {error} If it takes only its "
                "device's gates, pass backend=; if the circuit is too wide, try another layout."
            ) from error


def _copied_options(options: Any) -> Any:
    options = copy.copy(options)
    if hasattr(options, "simulator"):
        options.simulator = copy.copy(options.simulator)
    return options


def _seed_slot(sampler: Any) -> tuple[Any, str]:
    """The object and attribute in which each of Qiskit's samplers keeps its seed."""
    if isinstance(sampler, AerSampler | StatevectorSampler):
        return sampler, "_seed"
    options = getattr(sampler, "options", None)
    return getattr(options, "simulator", options), "seed_simulator"


def _noise_model(sampler: Any) -> Any:
    """The model that a simulating sampler was given, in any of the places that take one."""
    options = getattr(sampler, "options", None)
    places = (
        (getattr(options, "run_options", None) or {}).get("noise_model"),
        getattr(getattr(options, "simulator", None), "noise_model", None),
        getattr(getattr(getattr(sampler, "_backend", None), "options", None), "noise_model", None),
    )
    return next((model for model in places if isinstance(model, NoiseModel)), None)


def _device(sampler: Any, backend: Any) -> tuple[Device, Noise]:
    own, model = getattr(sampler, "_backend", None), _noise_model(sampler)
    if isinstance(own, BackendV2) and (backend is None or not Device(backend).calibrated):
        backend = own
    if backend is None:
        return Device(), "none" if type(sampler) is StatevectorSampler else "unknown"
    if model is not None or isinstance(backend, AerSimulator):
        return simulated_device(backend, model)
    device = Device(backend)
    return device, "calibration" if device.calibrated else "unknown"
