"""Carry out a piece: repeat a measurement on Aer, and score the estimates against the truth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from cycletest._exact.entanglement import detect_entanglement as exact_entanglement
from cycletest._exact.invariants import word_values
from cycletest._methods.table import METHODS
from cycletest._methods.verdict import EntanglementTask
from cycletest._questions.invariants import estimate_invariants
from cycletest._results.estimates import EntanglementResult
from cycletest._run.loop import run
from cycletest._run.settings import checked_settings
from cycletest._states.state import State
from cycletest._sweep.backends import Backend
from cycletest._sweep.design import Piece
from cycletest._sweep.identity import digest
from cycletest._sweep.row import DIRECT, Row, Scorecard
from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.errors import InputError
from cycletest_estimators.progress import silenced

Numbered = list[tuple[int, Row]]


class Runner:
    """Keeps one estimator, and with it the circuits already routed and simulated.

    Pieces come backend by backend, so one is enough.
    """

    def __init__(self) -> None:
        self._estimators: dict[Backend, AerEstimator] = {}

    def __call__(self, piece: Piece) -> Numbered:
        if piece.backend not in self._estimators:
            self._estimators = {piece.backend: piece.backend.estimator()}
        estimator = self._estimators[piece.backend]
        try:
            with silenced():
                return [
                    numbered
                    for shots, first in piece.cells
                    for numbered in enumerate(_rows(piece, shots, estimator), first)
                ]
        except InputError as error:
            where = f"{piece.subject.state.label} on {piece.backend.label}"
            raise InputError(f"{where}: {error}") from error


def _rows(piece: Piece, shots: int, estimator: AerEstimator) -> Iterator[Row]:
    subject, setting = piece.subject, piece.setting
    content = subject.content, piece.backend.content, setting.method, setting.layout, setting.name
    estimator.reseed(int(digest(piece.seed, content, shots), 16))
    measure = _invariant if setting.method == DIRECT else _witness
    scores, copies, true_verdict = measure(piece, shots, estimator)
    for quantity, score in zip(setting.quantities, scores, strict=False):
        yield Row(
            state=subject.state.label,
            family=subject.family,
            parameter=subject.parameter,
            backend=piece.backend.label,
            method=setting.method,
            layout=setting.layout,
            quantity=quantity,
            shots=shots,
            copies=copies,
            confidence=piece.confidence,
            seed=piece.seed,
            true_verdict=true_verdict if quantity == "W" else "",
            **score.columns(),
        )


@lru_cache(maxsize=1)  # the cells of a piece share their state
def _known(state: State, names: tuple[str, ...]) -> tuple[EntanglementResult, dict[str, complex]]:
    return exact_entanglement(state), word_values(state.matrix, names)


def _witness(piece: Piece, shots: int, estimator: AerEstimator) -> tuple[list[Scorecard], int, str]:
    state, setting = piece.subject.state, piece.setting
    exact, truths = _known(state, setting.quantities[1:])
    assert exact.witness is not None  # a sweep is of two qubits
    w = Scorecard(exact.witness.value)
    others = {name: Scorecard(z.real) for name, z in truths.items()}
    settings = checked_settings(estimator, shots, setting.layout or "auto", piece.confidence)
    experiment = METHODS[setting.method].entanglement(state, settings)
    assert isinstance(experiment.task, EntanglementTask)
    experiment = replace(experiment, task=experiment.task.for_sweeps())
    for _ in range(piece.repeats):
        result = run(experiment, estimator)
        assert result.witness is not None
        w.add(result.witness, result.verdict)
        for name, score in others.items():
            score.add(result.invariants[name].real)
    return [w, *others.values()], result.copies, exact.verdict


def _invariant(
    piece: Piece, shots: int, estimator: AerEstimator
) -> tuple[list[Scorecard], int, str]:
    state, name, layout = piece.subject.state, piece.setting.name, piece.setting.layout
    truth = word_values(state.matrix, [name])[name]
    real, imag = Scorecard(truth.real), Scorecard(truth.imag)
    for _ in range(piece.repeats):
        result = estimate_invariants(
            state, estimator, which=name, shots=shots, layout=layout, confidence=piece.confidence
        )
        real.add(result[name].real)
        imag.add(result[name].imag)
    return [real, imag], result.copies, ""
