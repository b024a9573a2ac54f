"""Single copies in the table of methods: the circuits and shots of each question."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cycletest._circuits import pauli_settings
from cycletest._circuits.pauli_settings import FLIPS, SETTINGS
from cycletest._circuits.preparation import Preparation, preparation
from cycletest._counts.paulis import means_of
from cycletest._methods.method import Comparison, Method
from cycletest._methods.planning import MANY, Forecast, Outlook, shots_by_resampling
from cycletest._methods.single_copy import loaded
from cycletest._methods.single_copy.entanglement import NAME, decide
from cycletest._methods.single_copy.table import weigh
from cycletest._methods.single_copy.tallies import evidence_of, probe_name
from cycletest._methods.single_copy.tasks import (
    PREFIXES,
    DistanceTask,
    PolynomialsTask,
    WitnessTask,
)
from cycletest._results.comparison import ComparisonResult, input_notices
from cycletest._results.estimates import EntanglementResult, InvariantsResult
from cycletest._run.experiment import Experiment, equal_shares, probe_fields
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.witness import SEVEN
from cycletest._theory.words import WORDS
from cycletest_estimators.probe import Probe, local_stages

_FLIPPED = len(SETTINGS) * len(FLIPS)
# Even a Bell state needs about 72 shots. Each look spends error rate, so the total doubles.
_FIRST_BATCH, _GROWTH = 2 * _FLIPPED, 2.0
_PLANNED_RUNS = 120  # which find the shots to about a tenth


def _entanglement(state: State, settings: Settings) -> Experiment[EntanglementResult]:
    probes = _probes(state, settings)
    rounds = settings.rounds(_FIRST_BATCH, _GROWTH)
    task = replace(WitnessTask.of(state, probes, settings), looks=len(rounds))
    return equal_shares(task, probes, *rounds)


def _invariants(
    state: State, names: Sequence[str], makhlin: bool, settings: Settings
) -> Experiment[InvariantsResult]:
    return PolynomialsTask.experiment(state, _probes(state, settings), names, makhlin, settings)


def _comparison(question: Comparison, settings: Settings) -> Experiment[ComparisonResult]:
    (a,), (b,), known = question.first, question.second, question.known_target
    states = dict(zip(PREFIXES, [a] if known else [a, b], strict=False))
    sides = [_probes(state, settings, side, len(states)) for side, state in states.items()]
    # The sides take turns, so that a drifting device treats them alike.
    probes = [probe for turn in zip(*sides, strict=True) for probe in turn]
    task = DistanceTask(
        tolerance=question.tolerance,
        # Rounded, so that another machine finds the same fingerprint.
        target=tuple((means_of(b.matrix).round(14) + 0.0).tolist()) if known else None,
        target_error=b.uncertainty if known else 0.0,
        confidence=settings.confidence,
        notices=input_notices([a], [b]),
        **probe_fields(probes),
    )
    return equal_shares(task, probes, settings.shots)


def _probes(
    state: State, settings: Settings, prefix: str = "", states: int = 1
) -> tuple[Probe, ...]:
    """Nine settings, each with four flips unless the readout is perfect or the shots too few."""
    flipped = settings.estimator.noise_kind != "none" and settings.shots >= states * _FLIPPED
    return _cached_probes(preparation(state), flipped, prefix)


# Estimators remember probes by identity, so this cache is what makes a repeated call cheap.
@lru_cache(maxsize=256)
def _cached_probes(copy: Preparation, flipped: bool, prefix: str) -> tuple[Probe, ...]:
    circuit = pauli_settings.build(copy)
    return tuple(
        Probe(
            probe_name(prefix, setting, flip),
            circuit,
            parity_only=False,
            angles=pauli_settings.angles(setting, flip or FLIPS[0]),
            stages=local_stages(2),
        )
        for flip in (FLIPS if flipped else [None])
        for setting in SETTINGS
    )


def _outlook(forecast: Forecast) -> Outlook:
    """What learning the witness costs has no formula, so runs are drawn and analysed."""
    limit = evidence_of(forecast.expected(MANY), forecast.task.alpha / 2)
    bounds = decide(limit)
    if bounds.verdict == "undecided":
        return Outlook(None, bounds.verdict)
    circuits, chances = len(forecast.weights), weigh(limit.table.events[:, :, None])[1]

    def decided(shots: int, runs: int, rng: np.random.Generator) -> int:
        drawn = rng.multinomial(math.ceil(shots / circuits), chances, (runs, *chances.shape[:2]))
        tables = (replace(limit.table, events=events) for events in drawn)
        return sum(decide(replace(limit, table=own)).verdict == bounds.verdict for own in tables)

    # A witness's standard error is about 1/√shots, and a verdict takes more than two of them.
    start = max(2 * circuits, round(4 / max(bounds.low, -bounds.high) ** 2))
    shots = shots_by_resampling(decided, min(start, MANY), _PLANNED_RUNS)
    return Outlook(shots and circuits * math.ceil(shots / circuits), bounds.verdict)


METHOD = Method(
    name=NAME,
    summary="local Pauli settings on one copy, which give all 18 invariants on today's devices",
    tasks=(WitnessTask, PolynomialsTask, DistanceTask),
    entanglement=_entanglement,
    invariants=_invariants,
    comparison=_comparison,
    from_counts=loaded.ANALYSES,
    measures=tuple(WORDS),
    any_word=True,
    with_verdict=SEVEN,
    least_shots=len(SETTINGS),
    planning=_outlook,
)
