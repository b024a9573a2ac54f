"""The fidelity from counts that were taken elsewhere."""

from __future__ import annotations

from cycletest._counts.data import Counts
from cycletest._methods.fidelity.scores import by_pauli_strings
from cycletest._methods.moments.schemes import in_bases
from cycletest._states.state import Matrix
from cycletest_estimators.statistics.estimate import Estimate


def fidelity_estimate(counts: Counts, ket: Matrix, confidence: float) -> Estimate:
    """From Pauli settings that measure every string of the target, with a proved error rate."""
    scoring = by_pauli_strings(in_bases(counts), ket)
    assert scoring is not None
    return scoring.estimate((1 - confidence) / 2)
