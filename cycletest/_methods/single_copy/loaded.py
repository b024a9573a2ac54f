"""The questions, put to counts that were taken elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cycletest._counts.data import Counts
from cycletest._counts.design import check_size
from cycletest._counts.paulis import TRANSPOSE, Real, means_of
from cycletest._methods.method import FromCounts
from cycletest._methods.single_copy import comparison
from cycletest._methods.single_copy.betting import Bets
from cycletest._methods.single_copy.entanglement import entanglement_result
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.fit import fit
from cycletest._methods.single_copy.intervals import invariants_result, left_open, word_parts
from cycletest._methods.single_copy.table import Table, table_of
from cycletest._results.comparison import ComparisonResult
from cycletest._results.estimates import EntanglementResult, InvariantsResult
from cycletest._results.wording import listed
from cycletest._states.cuts import Cut
from cycletest._states.state import Matrix, State
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Bounded, Estimate, rounded_down
from cycletest_estimators.statistics.p_values import p_value_of_bound
from cycletest_estimators.statistics.roots import sign_change

V = TypeVar("V", bound=Any)

_AS_MEASURED = (
    "raw counts of one state, in the bases named. The result is about what was measured: "
    "misaligned bases or unequal readout errors can fake a little entanglement."
)
_ONE_RATE = "the source and the detectors worked at the same rate for every projection."
_SIGN_OF_Y = (
    "This verdict rests on the sign of σ_y, that is, on which of R and L is which. With the other "
    "sign on one side, these counts could be those of an entangled state."
)
_FRAGILE = 0.05  # sources and detectors commonly vary by a few per cent
_SMALL_ERROR = 1e-3  # small enough to move the means in proportion


def across_cut(
    counts: Counts, cut: Cut, confidence: float, tail: float | None = None
) -> EntanglementResult:
    """The verdict of the witness. It is falsely `entangled` with chance at most `tail`.

    Raises `TooLarge` for counts past the limits, whatever their outcomes.
    """
    check_size(1, len(cut.a) + len(cut.b), counts.one_at_a_time)
    kept = counts.marginal([*cut.b, *cut.a])
    evidence = Evidence(table_of(kept), tail or (1 - confidence) / 2, transposed=len(cut.b))
    evidence = replace(evidence, settings_disagree=counts.settings_disagree)
    _check_two_bases(evidence)
    common = common_fields([kept], confidence, [*kept.notices, *evidence.notices])
    result = entanglement_result(evidence, common)
    if result.verdict == "entangled":
        return with_margin(
            result, _margin_of_bets(evidence, evidence.witness, evidence.most_spurious)
        )
    if result.verdict == "undecided":
        return result
    assert evidence.fit
    if evidence.fit.least_transposed(evidence.tail, TRANSPOSE, np.zeros(16)) < 0:
        result = replace(result, notices=(*result.notices, _SIGN_OF_Y))
    # An eigenvalue moves by at most √3/2 of a traceless change's Frobenius norm.
    least = evidence.error.least_transposed(evidence.fit, evidence.tail)
    return with_margin(result, least / (_shift_per_error(evidence) * 3**0.5 / 2))


def _entanglement(counts: Counts, confidence: float) -> EntanglementResult:
    return across_cut(_of_two_qubits(counts), Cut((1,), (0,)), confidence)


def _invariants(
    counts: Counts, names: Sequence[str], makhlin: bool, confidence: float
) -> InvariantsResult:
    evidence = Evidence(table_of(_of_two_qubits(counts)), (1 - confidence) / 2)
    parts = left_open(evidence, lambda means: word_parts(means, names))
    if unknown := [name for name in names if f"{name}.real" in parts or f"{name}.imag" in parts]:
        fixed = [name for name in names if name not in unknown]
        instead = f" They do fix {listed(fixed)}: ask with which={fixed}." if fixed else ""
        raise InputError(
            f"These settings leave {listed(unknown)} open. To settle that, also measure "
            f"{evidence.table.inversion.missing()}.{instead}"
        )
    common = common_fields([counts], confidence, [*counts.notices, *evidence.notices])
    return invariants_result(evidence, names, makhlin, common)


def _comparison(
    a: Counts | State, b: Counts | State, tolerance: float, confidence: float
) -> ComparisonResult:
    """A state that stands beside counts is taken as known."""
    counted = [given for given in (a, b) if isinstance(given, Counts)]

    def side(name: str, given: Counts | State) -> comparison.Side:
        if not isinstance(given, Counts):
            return comparison.known(means_of(given.matrix), given.uncertainty)
        table = table_of(_of_two_qubits(given))
        if not table.inversion.complete:
            raise InputError(
                f"The settings of {name} do not fix a state, and so leave the comparison open. To "
                f"settle it, also measure {table.inversion.missing()}."
            )
        return comparison.measured(Evidence(table, (1 - confidence) / len(counted)))

    first, second = side("a", a), side("b", b)
    notices = [f"{name}: {text}" for name, given in (("a", a), ("b", b)) for text in given.notices]
    common = common_fields(counted, confidence, notices + comparison.notices(first, second))
    read = ((name, own) for name, own in (("a", a), ("b", b)) if isinstance(own, Counts))
    common["reading"] = tuple(f"{name}: {own.reading}" for name, own in read if own.reading)
    result = comparison.comparison_result(first, second, tolerance, common)
    if result.verdict == "undecided":
        return result
    assert isinstance(result.distance, Estimate)
    spare = result.distance.low or tolerance - result.distance.high
    shift = sum(_shift_per_error(own.evidence) for own in (first, second) if own.evidence)
    return with_margin(result, spare / shift)


class Expectation(NamedTuple):
    estimate: Estimate
    fixed: bool
    """Whether settings with shots enough fix the mean. If not, the value is the least that fits."""
    assumptions: tuple[str, ...]
    notices: tuple[str, ...]
    p_value: Callable[[float], float]
    """Against a mean of at most the number given."""
    margin: Callable[[float], float]
    """For `with_margin`, of the claim that the mean exceeds the number given."""


def expectation(counts: Counts, operator: Matrix, tail: float) -> Expectation:
    """Tr(ρ O) for 0 ≤ O ≤ 1. Each end is proved to fail with chance at most `tail`.

    Raises `TooLarge` for counts past the limits.
    """
    evidence = Evidence(table_of(counts), tail)
    design, shift = evidence.table.design, evidence.error.shift
    weights = means_of(np.asarray(operator, complex)) / len(operator)
    fixed = _measures_well(evidence.table, weights)
    linear = fit(evidence.table, np.array([design.mixed, weights])) if fixed else None
    if linear:
        value, own = float(linear.means[1]), np.array([0.0, 1.0])
        reach, bias = float(linear.reach(own, tail)), linear.bias(evidence.per_outcome)[1] + shift
        ends = value + np.array([-reach - bias, reach + bias, -reach, reach])

        def p_value(most: float) -> float:
            return p_value_of_bound(
                lambda t: most + bias + linear.reach(own, t).item() - value, tail
            )

        def margin(most: float) -> float:
            return (
                float(ends[0] - most) * _SMALL_ERROR / linear.bias(_SMALL_ERROR * design.uniform)[1]
            )
    else:
        below, above = (
            evidence.folds.on_observable(w, tail) for w in (weights, design.mixed - weights)
        )
        low, high = (bets.lower_bound(evidence.systematic(bets)) - shift for bets in (below, above))
        value = below.estimate
        ends = np.array([low, 1 - high, below.lower_bound(), 1 - above.lower_bound()])

        def p_value(most: float) -> float:
            return below.p_value(most + shift, evidence.systematic(below))

        def margin(most: float) -> float:
            return _margin_of_bets(evidence, below, most + shift)

    value = min(max(value, ends[2], 0.0), 1.0)
    inside = ends.clip([0, value] * 2, [value, 1] * 2).tolist()
    estimate = (Estimate if linear else Bounded)(value, *inside)
    notices = (*counts.notices, *evidence.notices)
    return Expectation(estimate, bool(linear), _assumptions([counts]), notices, p_value, margin)


def _measures_well(table: Table, weights: Real) -> bool:
    """Whether the settings fix this mean, and starved ones do not triple its standard error."""
    every, rest = (
        weights @ own.scaled(weights, own.variances)
        for own in (table.inversion, table.well_measured)
    )
    return bool(abs(table.inversion.open_part(weights)).sum() < 1e-9 and every <= 9 * rest)


def _of_two_qubits(counts: Counts) -> Counts:
    if counts.num_qubits == 1:
        raise InputError("These counts are of one qubit, and this question is about two.")
    if counts.num_qubits > 2:
        raise InputError(
            f"These counts are of {counts.num_qubits} qubits, and this question is about two. Name "
            "them when the counts are loaded, as in pair=(1, 0)."
        )
    return counts


def _check_two_bases(evidence: Evidence) -> None:
    """If one side was only ever measured in one basis, a separable state gives the same counts."""
    axes = evidence.table.design.axes
    one_axis = np.linalg.norm(np.cross(axes, axes[0]), axis=-1).max(axis=0) < 1e-3
    if one_axis[: evidence.transposed].all() or one_axis[evidence.transposed :].all():
        width = len(one_axis)
        raise InputError(
            "One side was measured in a single basis, and whatever such counts are, a separable "
            "state gives them too. Measure each side in two bases or more, as with the settings "
            f"{'X' * width} and {'Z' * width}. To fix the state, add "
            f"{evidence.table.inversion.missing()}."
        )


def _margin_of_bets(evidence: Evidence, bets: Bets, mean: float) -> float:
    """The error in every count, in units of the mean count, at which the bets no longer win."""
    known, further = evidence.systematic(bets), bets.sensitivity(evidence.table.design.uniform)

    def shortfall(error: float) -> float:
        return -bets.log_wealth(mean, known + error * further) - np.log(bets.tail)

    if shortfall(0.0) >= 0:
        return 0.0
    return 1.0 if shortfall(1.0) < 0 else sign_change(shortfall, 0.0, 1.0, tolerance=1e-4)


def _shift_per_error(evidence: Evidence) -> float:
    """How far such an error can move the fitted matrix, in Frobenius norm, for each unit of it."""
    assert evidence.fit
    bias = evidence.fit.bias(_SMALL_ERROR * evidence.table.design.uniform)
    return float(np.linalg.norm(bias)) / 2 / _SMALL_ERROR


def with_margin(result: V, margin: float) -> V:
    """A result whose reason says what error in each count, over the mean count, it survives."""
    size = f"{rounded_down(100 * min(margin, 1.0))}%"
    survives = (
        f"The verdict survives a systematic error in every count of {size} of the mean count."
    )
    fragile = (
        f"The verdict is fragile: an error of {size} in the counts could overturn it. Drift of the "
        "source, unequal detectors or misaligned bases often cause as much."
    )
    notices = (*result.notices, fragile) if margin < _FRAGILE else result.notices
    return replace(result, reason=f"{result.reason} {survives}", notices=notices)


def _assumptions(counted: Sequence[Counts]) -> tuple[str, ...]:
    one_rate = [_ONE_RATE] if any(own.one_at_a_time for own in counted) else []
    return (_AS_MEASURED, *one_rate)


def common_fields(
    counted: Sequence[Counts], confidence: float, notices: Sequence[str]
) -> dict[str, Any]:
    shots = sum(counts.shots for counts in counted)
    return {
        "shots": shots,
        "copies": shots,
        "confidence": confidence,
        "reading": tuple(counts.reading for counts in counted if counts.reading),
        "assumptions": _assumptions(counted),
        "notices": tuple(notices),
    }


ANALYSES = FromCounts(_entanglement, _invariants, _comparison)
