"""The three questions, put to counts that were taken elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cycletest._counts.data import Counts
from cycletest._methods.method import FromCounts
from cycletest._methods.single_copy import comparison
from cycletest._methods.single_copy.entanglement import entanglement_result
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.intervals import invariants_result
from cycletest._methods.single_copy.paulis import means_of
from cycletest._methods.single_copy.table import table_of
from cycletest._results.comparison import ComparisonResult
from cycletest._results.estimates import EntanglementResult, InvariantsResult
from cycletest._states.state import State

_AS_MEASURED = (
    "raw counts of one state, in the bases named. The result is about what was measured: "
    "misaligned bases or unequal readout errors can fake a little entanglement."
)
_ONE_RATE = "the source and the detectors worked at the same rate for every projection."


def _entanglement(counts: Counts, confidence: float) -> EntanglementResult:
    evidence = Evidence(table_of(counts), (1 - confidence) / 2)
    common = _common([counts], confidence, [*counts.notices, *evidence.notices])
    return entanglement_result(evidence, common)


def _invariants(
    counts: Counts, names: Sequence[str], makhlin: bool, confidence: float
) -> InvariantsResult:
    evidence = Evidence(table_of(counts), (1 - confidence) / 2)
    common = _common([counts], confidence, [*counts.notices, *evidence.notices])
    return invariants_result(evidence, names, makhlin, common)


def _comparison(
    a: Counts | State, b: Counts | State, tolerance: float, confidence: float
) -> ComparisonResult:
    """A state that stands beside counts is taken as known."""
    counted = [given for given in (a, b) if isinstance(given, Counts)]
    first, second = (
        comparison.measured(Evidence(table_of(given), (1 - confidence) / len(counted)))
        if isinstance(given, Counts)
        else comparison.known(means_of(given.matrix), given.uncertainty)
        for given in (a, b)
    )
    notices = [f"{name}: {text}" for name, given in (("a", a), ("b", b)) for text in given.notices]
    common = _common(counted, confidence, notices + comparison.notices(first, second))
    return comparison.comparison_result(first, second, tolerance, common)


def _common(counted: Sequence[Counts], confidence: float, notices: Sequence[str]) -> dict[str, Any]:
    shots = sum(counts.shots for counts in counted)
    one_at_a_time = any(counts.one_at_a_time for counts in counted)
    return {
        "shots": shots,
        "copies": shots,
        "confidence": confidence,
        "assumptions": (_AS_MEASURED, _ONE_RATE) if one_at_a_time else (_AS_MEASURED,),
        "notices": tuple(notices),
    }


ANALYSES = FromCounts(_entanglement, _invariants, _comparison)
