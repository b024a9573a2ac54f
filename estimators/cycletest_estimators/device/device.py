"""Where circuits run: what it supports, how circuits are fitted to it, and how it errs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError

from cycletest_estimators.device.allowance import schedule, uses
from cycletest_estimators.device.chip import Chip, listed
from cycletest_estimators.device.conditions import inline_stores
from cycletest_estimators.device.noise import CalibratedNoise, ModelNoise, NoiseSource
from cycletest_estimators.device.placement import CannotRun, Placer
from cycletest_estimators.device.routing import Placed, translator
from cycletest_estimators.device.stages import allowances
from cycletest_estimators.device.twirling import is_clifford, not_pauli
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import NON_PAULI, ORIGIN, Allowance, Prepared, Probe

__all__ = ["BUDGET_MARGIN", "CannotRun", "Device"]

BUDGET_MARGIN = 1.1
"""Device time to keep free, over the estimate. Published jobs took 3% longer, and IBM rounds up."""

_CLOSE = 1.4  # times the least risk: further tries at routing seldom make up for more
_REPETITION_DELAY = 250e-6  # seconds between shots on Heron, for an IBM backend that names none
# Published jobs took about 0.26 ms a shot up to 40 bits, and 0.30 ms at 156.
_FREE_BITS, _BIT_SECONDS = 40, 0.35e-6


class Device:
    """A backend, fake or real; or any gate on any qubits, with or without a noise model.

    Args:
        backend: What circuits are routed for.
        noise_model: The errors, in place of the backend's calibration.
        qubits: The physical qubits to which all circuits are confined.
    """

    def __init__(self, backend: Any = None, noise_model: Any = None, qubits: Any = None) -> None:
        if backend is None and qubits is not None:
            raise InputError(
                "Naming physical qubits needs a backend with a calibration, such as fake_fez. Name "
                "one, or leave the qubits out."
            )
        self.backend = backend
        self.name: str = getattr(backend, "name", "noise model" if noise_model else "ideal")
        self.noise: NoiseSource = NoiseSource()
        self.gates: frozenset[str] | None = None
        """Without a backend: all that the simulator can run, if that is not every gate."""
        if noise_model is not None:
            self.noise = ModelNoise(noise_model)
        elif backend is not None:
            self.noise = CalibratedNoise(backend.target)
        self._chip = None if backend is None else Chip(self.name, backend.target, qubits)
        self.qubits = self._chip.qubits if self._chip else None
        self.width = self._chip.width if self._chip else None
        """How many qubits a circuit may have, if that is limited."""
        self._placer = Placer(backend, self._chip) if self._chip else None
        self._guesses: WeakKeyDictionary[Prepared, tuple[str, ...]] = WeakKeyDictionary()
        self._prepared: WeakKeyDictionary[Probe, Prepared] = WeakKeyDictionary()
        self._rough_risks: WeakKeyDictionary[Probe, float] = WeakKeyDictionary()
        self._originals: WeakKeyDictionary[Prepared, Prepared] = WeakKeyDictionary()
        self._unbound: WeakKeyDictionary[Probe, QuantumCircuit] = WeakKeyDictionary()

    @cached_property
    def calibrated(self) -> bool:
        """Whether there is a backend that reports error rates."""
        return self.backend is not None and any(
            getattr(properties, "error", None)
            for by_qubits in self.backend.target.values()
            for properties in (by_qubits or {}).values()
        )

    @property
    def is_ibm(self) -> bool:
        return type(self.backend).__module__.startswith("qiskit_ibm_runtime.")

    def supports(self, instruction: str) -> bool:
        return self.backend is None or instruction in self.backend.target

    @property
    def couplers(self) -> list[tuple[int, int]]:
        """The coupled pairs that a run may use, dead ones included; none without a coupling map."""
        return self._chip.couplers if self._chip else []

    def dead(self, *qubits: int) -> bool:
        """Whether a qubit or a pair cannot be used: it is marked as dead, or is not coupled."""
        return self._chip is not None and self._chip.dead(*qubits)

    def prepare(self, probe: Probe) -> Prepared:
        """Translate, route and bind a probe, and work out its allowances, once."""
        if probe not in self._prepared:
            self._prepared[probe] = self._like_its_twin(probe) or self._afresh(probe)
        return self._prepared[probe]

    def best(self, probes: Sequence[Probe]) -> Probe:
        """The first of those with the least allowance, among the probes that can run here.

        Raises:
            CannotRun: None can. The reason is that of the first.
        """
        rough, refusals = {}, []
        for probe in probes:
            try:
                rough[probe] = self._rough_risk(probe)
            except CannotRun as refusal:
                refusals.append(refusal)
        if not rough:
            raise refusals[0]
        close = [probe for probe in rough if rough[probe] <= _CLOSE * min(rough.values())]
        return min(close, key=lambda probe: self.prepare(probe).allowance.reach)

    def allowances(self, prepared: Prepared) -> tuple[Allowance, dict[str, Allowance]]:
        """For a whole routed circuit, and for each of its stages."""
        return allowances(prepared.circuit, prepared.stages, self.noise)

    def caveats(self, circuits: Sequence[Prepared]) -> tuple[str, ...]:
        """Notices of circuits that were moved, and of noise that allowances miss or guess."""
        moved = tuple(self._moved(circuits))
        if isinstance(self.noise, ModelNoise):
            return moved + self.noise.gaps(routed=self.backend is not None)
        if not (isinstance(self.noise, CalibratedNoise) and self.calibrated):
            return moved
        originals = dict.fromkeys(self._originals.get(c, c) for c in circuits)
        for circuit in (c for c in originals if c not in self._guesses):
            self._guesses[circuit] = self.noise.guesses({u[:2]: 0 for u in uses(circuit.circuit)})
        return moved + tuple(dict.fromkeys(text for c in originals for text in self._guesses[c]))

    def in_own_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit without gates that the simulator lacks, as a density matrix lacks cswap."""
        if self.gates is None or {use.name for use in uses(circuit)} <= self.gates:
            return circuit
        basis = self.gates & {*get_standard_gate_name_mapping(), "if_else"}
        return transpile(inline_stores(circuit), basis_gates=sorted(basis), optimization_level=0)

    def shot_seconds(self, circuit: QuantumCircuit) -> float:
        """IBM's time for one shot, with the wait before the next; 0 for any other device."""
        if not (self.is_ibm and isinstance(self.noise, CalibratedNoise)):
            return 0.0
        configuration = getattr(self.backend, "configuration", lambda: None)()
        delay = getattr(configuration, "default_rep_delay", None) or _REPETITION_DELAY
        delay += _BIT_SECONDS * max(0, circuit.num_clbits - _FREE_BITS)
        return delay + schedule(uses(circuit), self.noise)[0]

    def error_rates(self, circuit: QuantumCircuit) -> dict[str, float]:
        """The calibration behind a routed circuit's allowance, by keys such as "cz 3 4"."""
        if not isinstance(self.noise, CalibratedNoise):
            return {}
        rates = {}
        for name, qubits in {use[:2] for use in uses(circuit)}:
            rates[" ".join([name, *map(str, qubits)])] = self.noise.rate(name, qubits)
            for qubit in qubits:
                rates[f"t1 {qubit}"], rates[f"t2 {qubit}"] = self.noise.lifetimes(qubit)
        return {key: float(rates[key]) for key in sorted(rates) if 0 < rates[key] < math.inf}

    def _like_its_twin(self, probe: Probe) -> Prepared | None:
        """Probes that differ only in their angles share every gate, and so their allowances."""
        for twin, unbound in self._unbound.items() if probe.angles else ():
            if twin.circuit is probe.circuit and all(
                getattr(twin, key) == getattr(probe, key)
                for key in ("qubits", "stages", "twirled", "as_is", "parity_only")
            ):
                bound = unbound.assign_parameters(probe.angles, strict=False)
                prepared = replace(self._prepared[twin], name=probe.name, circuit=bound)
                self._originals[prepared] = self._prepared[twin]
                return prepared
        return None

    def _afresh(self, probe: Probe) -> Prepared:
        with self._translating(probe):
            unbound, places = self._fit(probe)
            stages, parts = dict(probe.stages), {}
            for name, stage in probe.stages.items():
                if stage.circuit is None:
                    continue
                if probe.twirled and is_clifford(unbound):
                    # Pauli errors then pass through to the end, and NON_PAULI has the rest.
                    del stages[name]
                    parts[name] = Allowance()
                else:
                    stages[name] = replace(stage, circuit=self._alone(stage.circuit, places))
        circuit = unbound.assign_parameters(probe.angles, strict=False) if probe.angles else unbound
        prepared = Prepared(
            probe.name, circuit, probe.parity_only, stages=stages, parts=parts, as_is=probe.as_is
        )
        if places:
            used = {qubit for use in uses(circuit) for qubit in use.qubits}
            qubits = (*filter(used.__contains__, places), *sorted(used.difference(places)))
            prepared = replace(prepared, qubits=qubits)
        if type(self.noise) is not NoiseSource:
            prepared = self._with_allowances(prepared, probe)
        if probe.angles:
            self._unbound[probe] = unbound
        return prepared

    @contextmanager
    def _translating(self, probe: Probe) -> Iterator[None]:
        try:
            yield
        except TranspilerError as error:
            raise CannotRun(
                f"Circuit {probe.name!r} cannot be translated for {self.name}: {error}",
                "Use a backend or noise model with a universal set of gates.",
            ) from error

    def _with_allowances(self, prepared: Prepared, probe: Probe) -> Prepared:
        whole, parts = self.allowances(prepared)
        # A calibration does not say what kind its errors are, so only twirling can excuse them.
        if probe.twirled and isinstance(self.noise, ModelNoise):
            parts[NON_PAULI] = not_pauli(prepared.circuit, self.noise, twirled=False)
        return replace(prepared, allowance=whole, parts={**prepared.parts, **parts})

    def _fit(self, probe: Probe) -> Placed:
        if self._placer is None:
            return Placed(self._translated(_on_its_qubits(probe)), ())
        tries = list(self._placer.candidates(probe))
        if len(tries) == 1:
            return tries[0]
        return self._choose(sorted(tries, key=lambda t: self._risk(t.circuit, probe)), probe)

    def _choose(self, ranked: Sequence[Placed], probe: Probe) -> Placed:
        """One of the routed tries, which come best first."""
        return ranked[0]

    def _risk(self, circuit: QuantumCircuit, probe: Probe) -> tuple[float, int]:
        """Minus the log of the chance that nothing fails; a joint measurement counts again."""
        joint = {name: stage for name, stage in probe.stages.items() if stage.kind == "last gate"}
        whole, parts = allowances(circuit, joint, self.noise)
        risk = sum(a.shift - math.log(max(1 - a.fault, 1e-300)) for a in (whole, *parts.values()))
        return risk, circuit.num_nonlocal_gates()

    def _rough_risk(self, probe: Probe) -> float:
        """From one try at routing each of a probe's alternatives."""
        if self._placer is None:
            return self._risk(self.prepare(probe).circuit, probe)[0]
        if probe not in self._rough_risks:
            with self._translating(probe):
                tries = self._placer.candidates(probe, tries=1)
                self._rough_risks[probe] = min(self._risk(t.circuit, probe)[0] for t in tries)
        return self._rough_risks[probe]

    def _alone(self, circuit: QuantumCircuit, places: Sequence[int]) -> QuantumCircuit:
        if self._placer is None:
            return self._translated(circuit)
        return self._placer.starting_on(circuit, places[: circuit.num_qubits])

    def _translated(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Without a backend: in the gates that the noise model knows, or that the simulator has."""
        if not isinstance(self.noise, ModelNoise):
            return self.in_own_gates(circuit)
        # Optimising would remove the identity gates that people use to place an error.
        return self._translator("id" in circuit.count_ops()).run(inline_stores(circuit))

    @cached_property
    def _translator(self) -> Any:
        return cache(partial(translator, self.noise, offered=self.gates))

    def _moved(self, circuits: Sequence[Prepared]) -> Iterator[str]:
        """Notices of circuits that the user had transpiled for other qubits than they run on."""
        moved: dict[tuple[int, ...], set[int]] = {}
        for prepared in circuits:
            origin = tuple(prepared.circuit.metadata.get(ORIGIN, ()))
            if origin and not set(prepared.qubits) <= set(origin):
                moved.setdefault(origin, set()).update(prepared.qubits)
        for origin, used in moved.items():
            yield (
                f"The circuit was transpiled for qubits {listed(sorted(origin))}, but was placed "
                f"anew, on qubits {listed(sorted(used))} of {self.name}. It stays where it is only "
                "if each shot takes one copy, its qubits and gates work, and no others are named."
            )


def _on_its_qubits(probe: Probe) -> QuantumCircuit:
    """With no backend, the qubits that a probe names are those of a noise model or an export."""
    if not probe.qubits:
        return probe.circuit
    own = probe.circuit
    wide = QuantumCircuit(QuantumRegister(max(probe.qubits) + 1, "q"), *own.cregs)
    wide.metadata = dict(own.metadata)
    return wide.compose(own, probe.qubits, own.clbits)
