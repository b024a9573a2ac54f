"""The circuits and shots of a survey: the Pauli settings of one copy, on many pairs at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister

from cycletest._circuits import pauli_settings
from cycletest._circuits.pauli_settings import FLIPS, SETTINGS
from cycletest._circuits.preparation import Preparation, preparation
from cycletest._run.experiment import Experiment, equal_shares, probe_fields
from cycletest._run.settings import Settings
from cycletest._run.stored import stored_task
from cycletest._states.state import Matrix, State
from cycletest._survey.layers import Pair, couplers_of, in_layers
from cycletest._survey.result import SurveyResult
from cycletest._survey.task import SurveyTask, circuit_name, rotations_name
from cycletest_estimators.base import Estimator
from cycletest_estimators.device.allowance import uses
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.noise import CalibratedNoise
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import REGISTER, Probe, Stage
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.sampler.estimator import SamplerEstimator

SHOTS_PER_PAIR = 9000
"""By default. A thousand for each setting take a Heron chip under half a minute."""

MAX_CIRCUITS = 10_000
MAX_OUTCOMES = 3 * 10**6  # bit strings of a hundred qubits: they take about 600 MB
_SAMPLER_PAIRS = 5  # the density matrix of ten qubits takes 16 MB
_NEGLIGIBLE = 1e-12  # an eigenvalue this small is rounding


def design(
    state: State, pairs: Sequence[Pair], spacing: int, settings: Settings
) -> Experiment[SurveyResult]:
    device = settings.estimator.device
    dead = tuple(pair for pair in pairs if device.dead(*pair))
    if len(dead) == len(pairs):
        raise InputError(
            f"The calibration of {device.name} marks each of these pairs as dead. Choose others."
        )
    couplers, kets = couplers_of(device), equal_mixture(state.matrix)
    layers = in_layers([pair for pair in pairs if pair not in dead], couplers, spacing)
    layers = _fitting(layers, settings.estimator)
    copies = _preparations(state, kets)
    probes = _probes(layers, copies)
    target = kets[0] if len(kets) == 1 else None
    task = SurveyTask(
        layers=layers,
        dead=dead,
        spacing=spacing,
        preparations=len(copies),
        # Rounded, so that another machine finds the same fingerprint.
        target=None if target is None else (target.view(float).round(14) + 0.0).tolist(),
        calibrated_fidelities=_calibrated_fidelities(layers, probes, target, device),
        backend="" if device.backend is None else device.name,
        couplers=couplers,
        coordinates=_coordinates(device),
        confidence=settings.confidence,
        notices=state.notices,
        **probe_fields(probes),
    )

    def as_in_file(log: RunLog) -> Experiment[SurveyResult] | None:
        """The same survey under the calibration with which it began."""
        if log.header["task"]["kind"] != task.kind:
            return None
        begun = stored_task(log, {task.kind: SurveyTask})
        assert isinstance(begun, SurveyTask)
        if {*begun.pairs, *begun.dead} != set(pairs):
            return None
        asked = replace(
            begun, spacing=spacing, target=task.target, confidence=task.confidence, notices=()
        )
        return _with_shots(asked, _probes(begun.layers, copies), settings)

    return replace(_with_shots(task, probes, settings), earlier=as_in_file)


def _with_shots(
    task: SurveyTask, probes: Sequence[Probe], settings: Settings
) -> Experiment[SurveyResult]:
    """By default the circuits get equal shots, within the total that the estimator suggests."""
    shots, advice = settings.asked_shots, []
    if shots is None:
        usual = math.ceil(SHOTS_PER_PAIR * len(task.layers) / len(probes))
        each = max(1, min(usual, settings.shots // len(probes)))
        shots = each * len(probes)
        if each < usual:
            advice.append(
                f"To keep the run short, each pair gets {shots // len(task.layers):,} shots. For "
                f"the usual {SHOTS_PER_PAIR:,}, ask for shots={usual * len(probes)}."
            )
    if sum(min(shots // len(probes), 2 ** len(probe.qubits)) for probe in probes) > MAX_OUTCOMES:
        raise InputError(
            "Nearly every shot of so many qubits has an outcome of its own, and a survey holds at "
            f"most {MAX_OUTCOMES:,}. Ask for no more shots than that, or survey a few pairs."
        )
    return replace(equal_shares(task, probes, shots), advice=tuple(advice))


def _fitting(layers: list[list[Pair]], estimator: Estimator) -> list[list[Pair]]:
    """Narrower layers for a sampler that is known to simulate: it holds all qubits in one state."""
    sampler = isinstance(estimator, SamplerEstimator)
    if not (sampler and estimator.simulates and estimator.noise_kind != "unknown"):
        return layers
    size = _SAMPLER_PAIRS
    return [layer[k : k + size] for layer in layers for k in range(0, len(layer), size)]


def equal_mixture(matrix: Matrix) -> Matrix:
    """As many pure states as the rank r, whose mean is the matrix.

    They are ψ_j = Σ_k exp(2πi jk/r) √λ_k |k⟩, with the eigenvalues λ_k and their vectors |k⟩. The
    phases cancel in the mean. A mixed state then needs no further qubits, and no unequal shots.
    """
    weights, vectors = np.linalg.eigh(matrix)
    kept = weights > _NEGLIGIBLE
    kets = np.fft.ifft((vectors[:, kept] * np.sqrt(weights[kept])).T, axis=0, norm="forward")
    return np.ascontiguousarray(kets / np.linalg.norm(kets, axis=1, keepdims=True), dtype=complex)


def _preparations(state: State, kets: Matrix) -> list[Preparation]:
    """The state's own gates if they need just two qubits, or else those of each pure state."""
    if (own := preparation(state, short=True)).width == 2:
        return [own]
    return [preparation(State(np.outer(ket, ket.conj()))) for ket in kets]


def _probes(layers: Sequence[Sequence[Pair]], copies: Sequence[Preparation]) -> list[Probe]:
    """Layer by layer. Pair k of a layer has B on bit 2k, and A on bit 2k + 1."""
    if (count := len(layers) * len(copies) * len(FLIPS) * len(SETTINGS)) > MAX_CIRCUITS:
        raise InputError(
            f"These pairs need {len(layers):,} layers and {count:,} circuits, and the limit is "
            f"{MAX_CIRCUITS:,} circuits. Survey fewer pairs, or use spacing=0."
        )
    probes = []
    for number, pairs in enumerate(layers):
        qubits = tuple(qubit for a, b in pairs for qubit in (b, a))
        stages = {
            rotations_name(pair): Stage("after barrier", (2 * k, 2 * k + 1))
            for k, pair in enumerate(pairs)
        }
        for part, copy in enumerate(copies):
            circuit = _side_by_side(pauli_settings.build(copy), len(pairs))
            probes += [
                Probe(
                    circuit_name(number, part if len(copies) > 1 else None, setting, flip),
                    circuit,
                    parity_only=False,
                    angles=pauli_settings.angles(setting, flip),
                    stages=stages,
                    qubits=qubits,
                    as_is=True,
                )
                for flip in FLIPS
                for setting in SETTINGS
            ]
    return probes


def _side_by_side(single: QuantumCircuit, count: int) -> QuantumCircuit:
    """So many of a circuit on two qubits, in step. A barrier runs across them all."""
    wide = QuantumCircuit(
        QuantumRegister(2 * count, "q"),
        ClassicalRegister(2 * count, REGISTER),
        metadata={"copies": count},
    )
    for step in single.data:
        if step.name == "barrier":
            wide.barrier()
            continue
        qubits, bits = ([single.find_bit(x).index for x in xs] for xs in (step.qubits, step.clbits))
        for start in range(0, 2 * count, 2):
            wide.append(step.operation, [start + q for q in qubits], [start + b for b in bits])
    return wide


def _calibrated_fidelities(
    layers: Sequence[Sequence[Pair]], probes: Sequence[Probe], target: Matrix | None, device: Device
) -> list[float] | None:
    """For each pair, the fidelity if every gate and readout depolarised at its calibrated rate.

    An error rate r shrinks the Pauli means of one qubit by 1 − 2r, and those of a pair by 1 − 4r/3.
    With the products η_A, η_B and g of these, F = (1 + g·(s·η_A + s·η_B + (3 − 2s)·η_A·η_B))/4,
    where s is the squared length of either qubit's Bloch vector in the target.
    """
    if target is None or not device.calibrated:
        return None
    calibration, fidelities = CalibratedNoise(device.backend.target), []
    s = 1 - 4 * abs(np.linalg.det(target.reshape(2, 2))) ** 2
    for pairs, probe in zip(layers, probes[:: len(probes) // len(layers)], strict=True):
        kept: dict[frozenset[int], float] = {}
        for use in uses(device.prepare(probe).circuit):
            on, size = frozenset(use.qubits), 2 ** len(use.qubits)
            shrinking = max(0.0, 1 - calibration.rate(use.name, use.qubits) * size / (size - 1))
            kept[on] = kept.get(on, 1.0) * shrinking
        for a, b in pairs:
            eta_a, eta_b, g = (kept.get(frozenset(on), 1.0) for on in ([a], [b], [a, b]))
            signal = s * (eta_a + eta_b) + (3 - 2 * s) * eta_a * eta_b
            fidelities.append(round(float(1 + g * signal) / 4, 6))
    return fidelities


def _coordinates(device: Device) -> list[list[float]]:
    """Where each qubit lies on the chip, if the backend says so, as IBM's do."""
    configuration = getattr(device.backend, "configuration", lambda: None)()
    coordinates = getattr(configuration, "coords", None) or ()
    if not coordinates or len(coordinates) != device.backend.num_qubits:
        return []
    return [[float(x), float(y)] for x, y in coordinates]
