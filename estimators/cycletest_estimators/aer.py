"""Simulation on Aer, exact in the gates and the noise, by the method that suits each circuit."""

from __future__ import annotations

import itertools
import numbers
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.providers import BackendV2
from qiskit_aer.noise import NoiseModel

from cycletest_estimators.base import Rounds
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.device.conditions import has_feed_forward
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.noise import model_contents
from cycletest_estimators.device.routing import Placed
from cycletest_estimators.device.twirling import not_pauli
from cycletest_estimators.errors import InputError
from cycletest_estimators.immediate import ImmediateEstimator
from cycletest_estimators.phases import PHASES
from cycletest_estimators.probe import (
    NON_PAULI,
    BitCounts,
    Noise,
    Prepared,
    Probe,
    outcome_register,
)
from cycletest_estimators.progress import track
from cycletest_estimators.simulation.choice import FEW_BITS, Simulation
from cycletest_estimators.simulation.narrow import narrowed
from cycletest_estimators.simulation.ordering import width
from cycletest_estimators.simulation.route import Route

_QUICK = 10  # qubits: a routed circuit this narrow takes seconds, and a wider one minutes


class AerEstimator(ImmediateEstimator):
    """Simulates circuits on Aer, with or without noise.

    Each circuit takes the cheapest exact method: a density matrix with qubits reused, a
    statevector, a matrix-product state, a stabiliser simulation, or one trajectory a shot. Where
    that gives the distribution of outcomes, it is kept, and any number of shots costs nothing.
    Nothing is truncated: a circuit that no method can do is refused.

    Args:
        noise: An Aer `NoiseModel`, or a backend to imitate (or its name, such as "fake_fez").
            Circuits are placed and routed for a backend, and the routed circuits are simulated.
        seed: Makes the sequence of calls repeatable. Each call draws fresh shots.
        qubits: The physical qubits of the backend to which every circuit is confined. Where one
            copy of the state fills them, its qubit k is read on `qubits[k]`.

    Raises:
        InputError: `noise` is none of these, `seed` is no whole number, or `qubits` are not working
            qubits of a backend.

    >>> import cycletest as ct
    >>> ct.detect_entanglement("werner:0.8", ct.AerEstimator(seed=1)).verdict
    'entangled'
    """

    batches = (16, 1.1)  # a batch costs next to nothing here, so look often
    simulates = True
    _rng: np.random.Generator

    def __init__(
        self,
        noise: NoiseModel | BackendV2 | str | None = None,
        seed: int | None = None,
        *,
        qubits: Sequence[int] | None = None,
    ) -> None:
        super().__init__(*_device(noise, qubits))
        self._source, self._contents = noise, model_contents(_model_of(noise))
        self._rng = np.random.default_rng(check_seed(seed))
        self._simulations: WeakKeyDictionary[Prepared, Simulation] = WeakKeyDictionary()
        self._drawn: WeakKeyDictionary[Prepared, int] = WeakKeyDictionary()

    def settings(self) -> dict[str, Any]:
        return {"kind": "aer"}

    @property
    def _noise_is_fixed(self) -> bool:
        return self.noise_kind != "none"

    def reseed(self, seed: int) -> None:
        """Start the draws afresh, and keep the distributions."""
        self._rng = np.random.default_rng(seed)
        self._drawn.clear()

    def caveats(self, circuits: Sequence[Prepared]) -> tuple[str, ...]:
        notices = super().caveats(circuits)
        if model_contents(_model_of(self._source)) != self._contents:
            notices += (
                "The noise model has changed since this estimator was made, and it simulates the "
                "model as it was. Make a new AerEstimator to use the change.",
            )
        return notices

    def prepare(self, probe: Probe) -> Prepared:
        if probe not in self._prepared:
            prepared = super().prepare(probe)
            if probe.twirled and not has_feed_forward(prepared.circuit):
                rest = not_pauli(prepared.circuit, self.device.noise, twirled=True)
                parts = {**prepared.parts, NON_PAULI: rest}
                self._prepared[probe] = replace(prepared, twirled=True, parts=parts)
        # This refuses a call's widest circuit before time goes into any other.
        self._simulation(self._prepared[probe]).route(1)
        return self._prepared[probe]

    def _simulation(self, prepared: Prepared) -> Simulation:
        if prepared not in self._simulations:
            self._simulations[prepared] = Simulation(prepared, self.device.noise)
        return self._simulations[prepared]

    def distribution(self, prepared: Prepared) -> dict[str, float]:
        """The probability of each outcome, the least likely first."""
        return self._simulation(prepared).distribution()

    def approve(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> None:
        # Later rounds may never be needed, and each is judged when its turn comes.
        for name, shots in rounds[0].items():
            self._route(circuits[name], shots)

    def simulation_seconds(self, prepared: Prepared, shots: int) -> float:
        """The nominal time that these shots take to simulate."""
        return self._route(prepared, shots).seconds(shots)

    def _route(self, prepared: Prepared, shots: int) -> Route:
        return self._simulation(prepared).route(shots, self._drawn.get(prepared, 0))

    def sample(self, requests: Sequence[tuple[Prepared, int]]) -> Iterator[tuple[str, BitCounts]]:
        work = [self._route(prepared, shots).pieces(shots) for prepared, shots in requests]
        pieces = track(itertools.chain.from_iterable(work), "Simulating", sum(map(len, work)))
        with closing(pieces):
            for (prepared, shots), own in zip(requests, work, strict=True):
                counts: Counter[str] = Counter()
                for piece in itertools.islice(pieces, len(own)):
                    counts.update(piece(self._rng))
                self._drawn[prepared] = self._drawn.get(prepared, 0) + shots
                yield prepared.name, counts


class _SimulatedDevice(Device):
    def _choose(self, ranked: Sequence[Placed], probe: Probe) -> Placed:
        """The best try that is quick to simulate, or else the narrowest."""
        # A parity or a product of phases is added up as the bits are read.
        each_bit = not probe.parity_only and PHASES not in probe.circuit.metadata
        if each_bit and outcome_register(probe.circuit).size > FEW_BITS:
            return ranked[0]  # its bits alone make any density matrix wide
        widths = []
        for circuit, _ in ranked:
            bound = circuit.assign_parameters(probe.angles, strict=False)
            widths.append(width(narrowed(bound, self.noise, probe.parity_only)))
            if widths[-1] <= _QUICK:
                break
        return ranked[widths.index(min(widths))]


def check_seed(seed: Any) -> int | None:
    if seed is not None and (not isinstance(seed, numbers.Integral) or int(seed) < 0):
        raise InputError(f"seed must be a whole number, 0 or more, or None; not {seed!r}.")
    return seed if seed is None else int(seed)


def _model_of(noise: Any) -> Any:
    if isinstance(noise, BackendV2):
        return getattr(noise.options, "noise_model", None)
    return noise if isinstance(noise, NoiseModel) else None


def _device(noise: Any, qubits: Any) -> tuple[Device, Noise]:
    if isinstance(noise, str):
        noise = simulated_backend(noise)
    if noise is None or (isinstance(noise, NoiseModel) and noise.is_ideal()):
        return Device(qubits=qubits), "none"
    if isinstance(noise, NoiseModel):
        return Device(noise_model=noise, qubits=qubits), "model"
    if isinstance(noise, BackendV2):
        return simulated_device(noise, qubits=qubits)
    raise InputError(
        f"noise must be an Aer NoiseModel, a backend or None, not a {type(noise).__name__}. "
        "For a seed, write AerEstimator(seed=...)."
    )


def simulated_device(backend: Any, model: Any = None, qubits: Any = None) -> tuple[Device, Noise]:
    """A simulator's noise model if it has one, and otherwise the backend's calibration."""
    if model is None:
        model = getattr(backend.options, "noise_model", None)
    if not Device(backend).calibrated:
        return _device(model, qubits)
    return _SimulatedDevice(backend, model, qubits), "calibration" if model is None else "model"
