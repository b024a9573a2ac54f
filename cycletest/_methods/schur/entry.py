"""The Schur test in the table of methods, and its planning."""

from __future__ import annotations

import numpy as np

from cycletest._methods.method import Method
from cycletest._methods.planning import MANY, Forecast, Outlook, shots_by_resampling
from cycletest._methods.schur import entanglement, evidence, invariants
from cycletest._methods.schur.counts import NAME, read, schur_probe
from cycletest._methods.schur.outcomes import AGAINST, NINE
from cycletest._theory.witness import SEVEN

_RUNS = 6000  # they are tested together, and fix the shots to under 2%
_BELL = np.bincount([0, 4, AGAINST], [5 / 16, 9 / 16, 1 / 8], 16).astype(float)


def _planning(forecast: Forecast) -> Outlook:
    """The test has no formula for its power, so runs are drawn from the circuit's outcomes."""
    allowance = forecast.circuits[NAME].allowance
    # A noisy circuit of ten qubits is slow to simulate. That is pointless if even a Bell pair
    # whose faults did no harm could not outweigh the allowance.
    if evidence.best_growth(_BELL, allowance) <= 0:
        return Outlook(None, "undecided")
    limit = forecast.expected(MANY)
    if (verdict := forecast.task.verdict(limit)) == "undecided":
        return Outlook(None, verdict)
    test = evidence.for_entangled if verdict == "entangled" else evidence.for_separable
    counts = read(limit.tallies[NAME]).counts
    # A draw gives the last outcome what rounding leaves over, so that one must be likely.
    order = np.argsort(counts)

    def decided(shots: int, runs: int, rng: np.random.Generator) -> int:
        drawn = np.empty((runs, len(counts)))
        drawn[:, order] = rng.multinomial(shots, counts[order] / counts.sum(), runs)
        return int(np.sum(test(drawn, allowance, forecast.task.alpha / 2) > 0))

    return Outlook(shots_by_resampling(decided, 1, _RUNS), verdict)


METHOD = Method(
    name=NAME,
    summary="one circuit on four copies for nine invariants: the fewest shots, given good gates",
    tasks=(entanglement.SchurTask, invariants.SchurInvariantsTask, invariants.SchurComparisonTask),
    entanglement=entanglement.design,
    invariants=invariants.design_invariants,
    comparison=invariants.design_comparison,
    measures=NINE,
    with_verdict=SEVEN,
    circuit=schur_probe,
    planning=_planning,
)
