"""Any Qiskit SamplerV2, shot by shot."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import HGate
from qiskit.primitives import BaseSamplerV2, BitArray, StatevectorSampler
from qiskit.providers import BackendV2

from cycletest_estimators.base import Rounds, RunCost
from cycletest_estimators.device.noise import model_contents
from cycletest_estimators.device.stages import read_qubits
from cycletest_estimators.errors import InputError, RunError
from cycletest_estimators.ibm.packing import JOB_SECONDS
from cycletest_estimators.immediate import ImmediateEstimator
from cycletest_estimators.probe import REGISTER, BitCounts, Prepared, Probe
from cycletest_estimators.progress import track
from cycletest_estimators.references import circuits as reference
from cycletest_estimators.references import twirling
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.sampler import introspection, seeds
from cycletest_estimators.sampler.jobs import Job, device_jobs, shared, simulated_jobs, twirled_jobs
from cycletest_estimators.simulation.route import fresh_seed

MAX_SHOTS = 10**9
_STATEVECTOR_QUBITS = 28  # 4 GiB


class SamplerEstimator(ImmediateEstimator):
    """Runs circuits on a Qiskit `SamplerV2`.

    Unless it is one of Qiskit's simulators, whose noise is known, the sampler also gets reference
    circuits with known outcomes. The allowance for device error is then the larger of what they
    bound and what the backend's calibration says. If it errs, each circuit runs as 16 twirled
    variants, which turn coherent errors into random ones.

    Args:
        sampler: The sampler. If it is a seeded simulator, each job gets a seed derived from its
            seed, since jobs with one seed would repeat each other's shots.
        backend: What the sampler runs on, if it does not say. Circuits are routed for it, and its
            error rates give the allowance for device error.
        qubits: The physical qubits of the backend to which every circuit is confined. Where one
            copy of the state fills them, its qubit k is read on `qubits[k]`.
        references: They take up to a fifth as many shots again, or 2,000. With False they and the
            twirling are left out, and the calibration, if any, is taken on trust.

    Raises:
        InputError: `sampler` is no `SamplerV2`, `backend` is no Qiskit backend, or `qubits` are not
            working qubits of a backend.

    >>> import cycletest as ct
    >>> from qiskit_aer.primitives import SamplerV2
    >>> sampler = ct.SamplerEstimator(SamplerV2(seed=1))
    >>> ct.detect_entanglement("bell", sampler, shots=1000, method="singlet").verdict
    'entangled'
    """

    def __init__(
        self,
        sampler: BaseSamplerV2,
        backend: BackendV2 | None = None,
        *,
        qubits: Sequence[int] | None = None,
        references: bool = True,
    ) -> None:
        if not isinstance(sampler, BaseSamplerV2):
            raise InputError(
                f"A {type(sampler).__name__} is not a Qiskit SamplerV2. Pass an instance of one, "
                "such as qiskit_aer.primitives.SamplerV2()."
            )
        if backend is not None and not isinstance(backend, BackendV2):
            raise InputError(f"backend must be a Qiskit backend or None, not {backend!r:.60}.")
        super().__init__(*introspection.device_of(sampler, backend, qubits))
        self._sampler = sampler
        self._model = model_contents(introspection.noise_model(sampler))
        self._on_hardware = introspection.is_hardware(introspection.own_backend(sampler) or backend)
        # Even an unseeded simulator gets its seeds from here: it may be given one later.
        seedable = introspection.takes_a_seed(sampler) and not self._on_hardware
        self._rng = np.random.default_rng(introspection.seed(sampler)) if seedable else None
        self.simulates = not self._on_hardware
        self.references = bool(references) and not introspection.is_readable(sampler, self.device)
        self.unplanned_shots = 0 if self._on_hardware else seeds.COIN_SHOTS
        self._guard = seeds.RepeatGuard()
        self._fresh: seeds.Independence | None = None
        self._twirls = np.random.default_rng(0)
        self._twirled: WeakKeyDictionary[Prepared, list[Prepared]] = WeakKeyDictionary()
        self._flips: WeakKeyDictionary[Prepared, int] = WeakKeyDictionary()

    def default_shots(self) -> int:
        return 10**5

    @property
    def can_reset(self) -> bool:
        unsure = self.noise_kind == "unknown" and self.device.backend is None
        return not (unsure or isinstance(self._sampler, StatevectorSampler)) and super().can_reset

    def prepare(self, probe: Probe) -> Prepared:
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
        if probe not in self._prepared:
            prepared = super().prepare(probe)
            if self.references:
                circuit = twirling.without_identities(self.in_own_gates(prepared.circuit))
                self._prepared[probe] = replace(prepared, circuit=circuit)
        return self._prepared[probe]

    def in_own_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        unrouted = self.device.backend is None
        return super().in_own_gates(twirling.unrolled(circuit) if unrouted else circuit)

    def twirls(self, circuit: Prepared) -> bool:
        return twirling.can_be_twirled(circuit.circuit)

    def caveats(self, circuits: Sequence[Prepared]) -> tuple[str, ...]:
        notices = super().caveats(circuits)
        if self._on_hardware and self.device.is_ibm:
            notices += (
                "IBMEstimator suits this device better than a sampler: it decouples idle qubits, "
                "checks the time left on your plan, and keeps the jobs in a run file.",
            )
        return notices

    def cost(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> RunCost:
        cost = super().cost(circuits, rounds)
        if not self._on_hardware:
            return cost
        requests = ([(circuits[name], n) for name, n in shots.items()] for shots in rounds)
        jobs = sum(len(device_jobs(own)) for own in requests)
        return RunCost(cost.shots, jobs, cost.seconds and cost.seconds + jobs * JOB_SECONDS)

    def settings(self) -> dict[str, Any]:
        return {"kind": "sampler", "sampler": type(self._sampler).__name__}

    def approve(self, circuits: Mapping[str, Prepared], rounds: Rounds) -> None:
        _check_shots(sum(rounds[0].values()))  # later rounds may never be needed

    def collect(self, log: RunLog) -> None:
        if not log.references:
            return super().collect(log)
        missing = [(log.prepared(name), shots) for name, shots in log.missing().items()]
        run = [(own, shots) for own, shots in missing if own.name not in log.references]
        references = [(own, shots) for own, shots in missing if own.name in log.references]
        _check_shots(sum(shots for _, shots in run))
        if self._on_hardware:
            turns = [turn for own, shots in run for turn in shared(self._variants(own), shots)]
            return self._record(log, device_jobs([*turns, *references]))
        self._record(log, simulated_jobs(references))
        self._record(log, self._jobs_after_references(log, run))

    def sample(self, requests: Sequence[tuple[Prepared, int]]) -> Iterator[tuple[str, BitCounts]]:
        _check_shots(sum(shots for _, shots in requests))
        jobs = device_jobs(requests) if self._on_hardware else simulated_jobs(requests)
        return (item for counts in self._counts(jobs) for item in counts.items())

    def _jobs_after_references(self, log: RunLog, run: Job) -> list[Job]:
        """Twirled if the sampler errs, unless a hidden seed would give all variants one draw."""
        if log.reference_errors():
            fresh = self._independence(log)
            if fresh.of_circuits and (fresh.of_jobs or len(log.rounds) == 1):
                return [job for own, n in run for job in twirled_jobs(self._variants(own), n)]
            if fresh.of_jobs:
                return simulated_jobs([t for own, n in run for t in shared(self._variants(own), n)])
        if not log.ran_untwirled:
            log.add("untwirled")
        return simulated_jobs(run)

    def _independence(self, log: RunLog) -> seeds.Independence:
        if self._fresh is None:
            model = log.prepared(next(iter(log.references))).circuit
            qubit = read_qubits(model)[0]
            turn = reference.Step(HGate(), (qubit,))
            toss = reference.readout(model.num_qubits, {qubit: 0}, [turn])
            self._fresh = seeds.independence(Prepared("coin", self.in_own_gates(toss)), self._run)
        return self._fresh

    def _variants(self, prepared: Prepared) -> list[Prepared]:
        """The twirled copies of a circuit, under its name and in a random order."""
        if prepared not in self._twirled:
            self._twirled[prepared] = []
            for circuit, flips in twirling.variants(prepared.circuit, self._twirls):
                variant = Prepared(prepared.name, self.in_own_gates(circuit))
                self._twirled[prepared].append(variant)
                self._flips[variant] = flips
        return [self._twirled[prepared][k] for k in self._twirls.permutation(twirling.VARIANTS)]

    def _record(self, log: RunLog, jobs: Sequence[Job]) -> None:
        for counts in self._counts(jobs):
            log.add_counts(counts)

    def _counts(self, jobs: Sequence[Job]) -> Iterator[Mapping[str, BitCounts]]:
        """Of each job, by name."""
        if model_contents(introspection.noise_model(self._sampler)) != self._model:
            raise InputError(
                "The sampler's noise model has changed, so the allowance for device error is out "
                "of date. Make a new SamplerEstimator."
            )
        for job in track(jobs, "Sampling", len(jobs)):
            totals: dict[str, Counter[str]] = {}
            for (prepared, shots), bits in zip(job, self._run(job), strict=True):
                kept = bits.slice_shots(range(shots)) if bits.num_shots > shots else bits
                counts = kept.get_counts()
                self._guard.check(prepared, kept, counts)
                if flips := self._flips.get(prepared):
                    counts = {f"{int(b, 2) ^ flips:0{len(b)}b}": n for b, n in counts.items()}
                totals.setdefault(prepared.name, Counter()).update(counts)
            yield totals

    def _run(self, job: Job) -> list[BitArray]:
        sampler = self._sampler
        if self._rng is not None:
            sampler = introspection.reseeded(sampler, fresh_seed(self._rng))
        try:
            circuits = [prepared.circuit for prepared, _ in job]
            result = sampler.run(circuits, shots=max(shots for _, shots in job)).result()
            return [part.data[REGISTER] for part in result]
        except Exception as error:  # samplers share no error type
            name = job[0][0].name
            other = "references=False" if name.startswith(reference.PREFIX) else "another layout"
            raise RunError(
                f"The sampler failed on circuit {name!r}: {error} If it takes only its device's "
                f"gates, pass backend=; if the circuit is too large, try {other}."
            ) from error


def _check_shots(shots: int) -> None:
    if shots > MAX_SHOTS:
        raise InputError(
            f"A sampler takes its shots one by one, and the limit is {MAX_SHOTS:.0e}. "
            "Ask for fewer, or simulate with AerEstimator."
        )
