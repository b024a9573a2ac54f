"""The fidelity from counts that were taken elsewhere, in the first way that suits the settings."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from cycletest._counts.data import Counts, of_settings
from cycletest._counts.design import TooLarge
from cycletest._methods.fidelity.scores import Scoring, by_parities, by_pauli_strings, within_range
from cycletest._methods.fidelity.target import Target
from cycletest._methods.moments.counted import RANDOM, SMALLEST_MEASURED_P
from cycletest._methods.moments.schemes import in_bases, shadows_of
from cycletest._methods.moments.shadows import RandomSettings
from cycletest._methods.single_copy import loaded
from cycletest._results.fidelity import FidelityResult, fidelity_result
from cycletest._states.limits import MAX_QUBITS
from cycletest._states.state import Matrix
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.estimate import Estimate
from cycletest_estimators.statistics.p_values import p_value_of_bound

_FEW_SHOTS = 30  # a GHZ state's parity with fewer widens the interval more than its absence does


def fidelity_of(counts: Counts, target: Target, confidence: float) -> FidelityResult:
    """The way is chosen by the settings alone, so trying several spends no error rate."""
    fields = loaded.common_fields([counts], confidence, [*counts.notices, *target.notices])
    fields |= {"target": target.label, "num_qubits": counts.num_qubits}
    tail, scoring = (1 - confidence) / 2, _fixed_scores(counts, target)
    # The general analysis measures the jitter of projections, and can do without a starved setting.
    if scoring and scoring.fixed and not (counts.one_at_a_time or scoring.lower.starved):
        return _scored(scoring, target, tail, fields)
    if target.ket is not None:
        projector = np.outer(target.ket, target.ket.conj())
        with suppress(TooLarge):
            return _of_any_settings(counts, projector, target, tail, fields)
        with suppress(InputError):
            shadows = shadows_of(counts)
            if isinstance(shadows, RandomSettings) and not shadows.favours(projector):
                return _of_shadows(shadows, projector, target, tail, fields)
    if scoring:
        if scoring.lower.starved and (enough := scoring.lower.shots >= _FEW_SHOTS).any():
            scoring = _fixed_scores(of_settings(scoring.lower.counts, enough), target) or scoring
        return _scored(scoring, target, tail, fields)
    raise InputError(
        f"These settings of {counts.num_qubits} qubits give no fidelity with {target.label}. Any "
        f"settings will do for up to six qubits, if they are not too many. Up to {MAX_QUBITS} "
        "qubits, give Pauli settings that measure every string of the target, or settings drawn at "
        "random with no regard to it. "
        "For a GHZ state of n qubits, measure Z on all, and n parities with every axis at the "
        "angles (θ + kπ)/n in the XY plane, where θ is the phase of its 1…1."
    )


def fidelity_estimate(counts: Counts, ket: Matrix, confidence: float) -> Estimate:
    """From Pauli settings that measure every string of the target, with a proved error rate."""
    scoring = by_pauli_strings(in_bases(counts), ket)
    assert scoring is not None
    return scoring.estimate((1 - confidence) / 2)


def _fixed_scores(counts: Counts, target: Target) -> Scoring | None:
    try:
        bases = in_bases(counts).merged()
    except InputError:
        return None
    scoring = None if target.ket is None else by_pauli_strings(bases, target.ket)
    if scoring is None and target.ghz_phase is not None:
        return by_parities(bases, target.ghz_phase)
    return scoring


def _scored(
    scoring: Scoring, target: Target, tail: float, fields: dict[str, Any]
) -> FidelityResult:
    p_value = partial(scoring.p_value, tail, Allowance())
    result = fidelity_result(scoring.estimate(tail), target.threshold, p_value, **fields)
    return _with_margin(result, scoring.lower.span)


def _of_any_settings(
    counts: Counts, projector: Matrix, target: Target, tail: float, fields: dict[str, Any]
) -> FidelityResult:
    found = loaded.expectation(counts, projector, tail)
    fields = fields | {"notices": (*found.notices, *target.notices)}
    result = fidelity_result(found.estimate, target.threshold, found.p_value, **fields)
    if result.verdict == "entangled" and target.threshold:
        return loaded.with_margin(result, found.margin(target.threshold))
    return result


def _of_shadows(
    shadows: RandomSettings, projector: Matrix, target: Target, tail: float, fields: dict[str, Any]
) -> FidelityResult:
    found = shadows.overlap(projector)

    def p_value(limit: float) -> float:
        own = p_value_of_bound(lambda t: limit - shadows.interval(found, t).low, tail)
        return max(own, min(tail, SMALLEST_MEASURED_P))

    fidelity = within_range(shadows.moment_interval(found, 2, tail))
    fields = fields | {"assumptions": (*fields["assumptions"], RANDOM), "proved": False}
    result = fidelity_result(fidelity, target.threshold, p_value, **fields)
    return _with_margin(result, found.sensitivity)


def _with_margin(result: FidelityResult, sensitivity: float) -> FidelityResult:
    """An error of ε times the mean count in every count is ε/2 in total variation."""
    if result.verdict != "entangled" or result.threshold is None:
        return result
    return loaded.with_margin(result, 2 * (result.fidelity.low - result.threshold) / sensitivity)
