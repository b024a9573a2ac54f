"""The circuits that measure a fidelity, and the task that scores their counts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from qiskit.circuit import ClassicalRegister, ParameterVector, QuantumCircuit, QuantumRegister

from cycletest._circuits.preparation import Preparation, place, preparation
from cycletest._counts.data import Counts, Real, characters, from_outcomes
from cycletest._counts.labels import axes_of
from cycletest._methods.fidelity.scores import (
    NEGLIGIBLE,
    Scores,
    Scoring,
    by_parities,
    by_pauli_strings,
)
from cycletest._methods.fidelity.target import Target
from cycletest._methods.moments.local_bases import pauli_means
from cycletest._results.fidelity import FidelityResult, fidelity_result
from cycletest._run.experiment import Data, Experiment, Task, probe_fields, share
from cycletest._run.settings import Settings
from cycletest._states.state import Matrix, State
from cycletest_estimators.probe import (
    REGISTER,
    ROTATIONS,
    Allowance,
    Prepared,
    Probe,
    Tally,
    local_stages,
    readout_name,
)

POPULATION, UNDONE = "population", "undone"

_PAULI_QUBITS, _PAULI_SETTINGS = 6, 81  # the most; past them, the target's circuit is undone
_WIDE_SHOTS = 10**4  # enough for ±0.015; wide circuits cost time and memory for every shot
_AS_PREPARED = (
    "every shot measured a fresh copy of the same state. The fidelity is that of the state as the "
    "device prepared it, with the errors of its preparation."
)


@dataclass(frozen=True, kw_only=True)
class FidelityTask(Task[FidelityResult]):
    """With neither `ghz_phase` nor `ket`, the one circuit undoes the target's preparation."""

    kind = "fidelity"

    sites: int
    target: str
    threshold: float | None
    ghz_phase: float | None = None
    ket: Sequence[Sequence[float]] | None = None
    """The real and the imaginary parts, where the circuits are named by their Pauli settings."""

    def analyse(self, data: Data) -> FidelityResult:
        scoring, tail = self._scoring(data.tallies), self.alpha / 2
        each = [self._of_measurement(tally) for tally in data.tallies.values()]
        worst = Allowance(max(own.fault for own in each), max(own.shift for own in each))
        common = self._common(data)
        common["assumptions"] += () if data.noise == "none" else (_AS_PREPARED,)
        return fidelity_result(
            scoring.estimate(tail, worst),
            self.threshold,
            partial(scoring.p_value, tail, worst),
            target=self.target,
            num_qubits=self.sites,
            **common,
        )

    def deciding_allowance(self, circuit: Prepared) -> Allowance:
        return self._of_measurement(circuit)

    def _of_measurement(self, circuit: Prepared | Tally) -> Allowance:
        """Errors of the preparation belong to the state, so only those that follow it count."""
        names = [ROTATIONS, *map(readout_name, range(self.sites))]
        if not set(names) <= set(circuit.parts):
            return circuit.allowance
        parts = [circuit.parts[name] for name in names]
        clean = math.prod(1 - part.fault for part in parts)
        return Allowance(1 - clean, min(1.0, sum(part.shift for part in parts)))

    def _scoring(self, tallies: Mapping[str, Tally]) -> Scoring:
        if self.ghz_phase is not None:
            counts = _counts(tallies, _ghz_settings(self.sites, self.ghz_phase))
            scoring = by_parities(counts, self.ghz_phase)
        elif self.ket is not None:
            counts = _counts(tallies, dict(zip(tallies, axes_of(list(tallies)), strict=True)))
            scoring = by_pauli_strings(counts, np.array([1, 1j]) @ np.array(self.ket))
        else:
            counts = _counts(tallies, {UNDONE: axes_of(["Z" * self.sites])[0]})
            zeros = Scores(
                counts, np.where(counts.bits.any(axis=1), 0.0, 1.0), np.zeros(1), *np.ones((2, 1))
            )
            scoring = Scoring(zeros, zeros)
        assert scoring is not None
        return scoring


def design_fidelity(state: State, target: Target, settings: Settings) -> Experiment[FidelityResult]:
    """Local settings where few will do. Each gets shots in proportion to the range of its score."""
    copy, n = preparation(state, short=True).in_state_order(), state.num_qubits
    fields: dict[str, Any] = {}
    # Numbers in the task are rounded, so that another machine finds the same fingerprint.
    if target.ghz_phase is not None:
        fields["ghz_phase"] = round(target.ghz_phase, 12) + 0.0
        probes = _ghz_probes(copy, fields["ghz_phase"])
    elif target.ket is not None and (strings := _covering_settings(target.ket)):
        fields["ket"] = (np.array([target.ket.real, target.ket.imag]).round(14) + 0.0).tolist()
        probes = _pauli_probes(copy, strings)
    else:
        probes = (_undoing_probe(copy, preparation(target.state, short=True)),)
    task = FidelityTask(
        sites=n,
        target=target.label,
        threshold=target.threshold,
        confidence=settings.confidence,
        notices=(*state.notices, *target.notices),
        **fields,
        **probe_fields(probes),
    )
    wide = n > _PAULI_QUBITS and not settings.asked_shots
    shots = min(_WIDE_SHOTS, settings.shots) if wide else settings.shots
    weights = {probe.name: n / 2 if probe.name == POPULATION else 1 for probe in probes}
    return Experiment(task, probes, (share(shots, weights),))


def _ghz_settings(n: int, phase: float) -> dict[str, Real]:
    """Z on all qubits, and n parities at the angles (θ + kπ)/n in the XY plane."""
    angles = (phase + math.pi * np.arange(n)) / n
    axes = {f"parity{k}": (math.cos(a), math.sin(a), 0.0) for k, a in enumerate(angles)}
    return {name: np.tile(axis, (n, 1)) for name, axis in {POPULATION: (0, 0, 1), **axes}.items()}


def _covering_settings(ket: Matrix) -> tuple[str, ...]:
    """Settings that measure every Pauli string of the target; none if that takes too many.

    The strings are taken longest first, and each joins the first setting that it agrees with.
    """
    n = len(ket).bit_length() - 1
    if n > _PAULI_QUBITS:
        return ()
    needed = np.flatnonzero(abs(pauli_means(np.outer(ket, ket.conj()))) > NEGLIGIBLE)
    strings = np.transpose(np.unravel_index(needed, [4] * n))
    found = np.zeros((0, n), int)
    for string in sorted(strings, key=np.count_nonzero, reverse=True):
        agreeing = np.flatnonzero(np.all((found == string) | (found * string == 0), axis=1))
        if agreeing.size:
            found[agreeing[0]] = np.maximum(found[agreeing[0]], string)
        elif len(found := np.vstack([found, string])) > _PAULI_SETTINGS:
            return ()
    return tuple(sorted({"".join("ZXYZ"[letter] for letter in row) for row in found}))


# Estimators remember probes by identity, so these caches are what makes a repeated call cheap.
@lru_cache(maxsize=16)
def _ghz_probes(copy: Preparation, phase: float) -> tuple[Probe, ...]:
    return _local_probes(copy, _ghz_settings(len(copy.system), phase))


@lru_cache(maxsize=16)
def _pauli_probes(copy: Preparation, strings: tuple[str, ...]) -> tuple[Probe, ...]:
    return _local_probes(copy, dict(zip(strings, axes_of(strings), strict=True)))


@lru_cache(maxsize=16)
def _undoing_probe(copy: Preparation, target: Preparation) -> Probe:
    """If U prepares the target, U† leaves 0…0 with the chance F."""
    circuit, n = _prepared(copy), len(copy.system)
    wires = dict(zip(target.system, copy.system, strict=True))
    circuit.compose(target.circuit().inverse(), [wires[k] for k in range(n)], inplace=True)
    circuit.measure(copy.system[::-1], range(n))
    return Probe(UNDONE, circuit, parity_only=False)


def _local_probes(copy: Preparation, settings: Mapping[str, Real]) -> tuple[Probe, ...]:
    """All settings are one circuit with free angles, so after routing they share every gate."""
    circuit, n = _prepared(copy), len(copy.system)
    thetas, lambdas = ParameterVector("theta", n), ParameterVector("lambda", n)
    for wire, theta, lam in zip(copy.system[::-1], thetas, lambdas, strict=True):
        circuit.u(theta, 0, lam, wire)
    circuit.measure(copy.system[::-1], range(n))
    probes, stages = [], local_stages(n)
    for name, axes in settings.items():
        # R_y(θ)·R_z(λ) takes the axis to Z.
        turns = [*-np.arccos(axes[:, 2]), *-np.arctan2(axes[:, 1], axes[:, 0])]
        angles = dict(zip([*thetas, *lambdas], map(float, turns), strict=True))
        parity = name.startswith("parity")
        probes.append(Probe(name, circuit, parity_only=parity, angles=angles, stages=stages))
    return tuple(probes)


def _prepared(copy: Preparation) -> QuantumCircuit:
    registers = QuantumRegister(copy.width, "q"), ClassicalRegister(len(copy.system), REGISTER)
    circuit = QuantumCircuit(*registers, metadata={"copies": 1})
    place(circuit, copy, circuit.qubits)
    circuit.barrier()
    return circuit


def _counts(tallies: Mapping[str, Tally], settings: Mapping[str, Real]) -> Counts:
    """A simulator may give a parity as one bit, which leading zeros do not change."""
    axes, own = np.array(list(settings.values())), [tallies[name].counts for name in settings]
    bits = characters([key.zfill(axes.shape[1]) for counts in own for key in counts]) & 1
    setting = np.arange(len(own)).repeat([len(counts) for counts in own])
    return from_outcomes(axes, setting, bits, [n for counts in own for n in counts.values()])
