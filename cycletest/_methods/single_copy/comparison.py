"""The distance between two states' orbits under local unitaries, from single copies.

That distance is min ‖a − U b U†‖ over U = U_A ⊗ U_B, in Frobenius norm. It moves no more than the
states do, so a ball around each fitted matrix bounds it from both sides. Local unitaries also keep
the length of the Pauli means, and that of each qubit's own, which is to say the three purities. So
the distance is at least half the difference of two such lengths. That is one number where the ball
has fifteen, and takes far fewer shots to show.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cycletest._counts.paulis import MIXED, ON_A, ON_B, Real, matrices
from cycletest._exact.alignment import align_locally
from cycletest._methods.single_copy.device_error import DeviceError
from cycletest._methods.single_copy.entanglement import ANY_STATE, NO_ALLOWANCE
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.intervals import estimates, word_parts
from cycletest._results.comparison import ComparisonResult, Relation
from cycletest._results.wording import listed, percent, rounded
from cycletest._run.settings import MAX_SHOTS
from cycletest._theory.separating import EIGHTEEN
from cycletest._theory.words import WORDS
from cycletest_estimators.statistics.binomial import ROUNDING
from cycletest_estimators.statistics.estimate import Estimate

_FURTHEST = math.sqrt(2)  # no two states are further apart
_PARTS = {i.label(part): f"{i.name}.{part}" for i in EIGHTEEN.invariants for part in i.parts}
_GAP = 0.05  # the part of the shot noise that the proof of a distance may leave unproved
_BALL_SHARE = 0.4  # of a state's error rate; its radius hardly depends on it
# For each purity: the means that it is made of, and the share of each of its two bounds.
_PURITIES = {
    "purities": (1 - MIXED, 0.24),
    "purities of A": (ON_A * (1 - ON_B), 0.03),
    "purities of B": (ON_B * (1 - ON_A), 0.03),
}


@dataclass(frozen=True)
class Side:
    """What is known of one state."""

    means: Real
    radius: float
    """How far the state is from the means, at most, by shot noise alone."""
    outer_radius: float
    floor: float
    """What no number of shots takes off the outer radius."""
    parts: dict[str, Estimate]
    evidence: Evidence | None = None


def measured(evidence: Evidence) -> Side:
    """Its proved bounds fail with chance `tail` in all, and about as often do its intervals."""
    ranges = dict.fromkeys(_PARTS.values(), (-1.0, 1.0))
    each = evidence.tail / (2 * len(ranges))
    parts = estimates(evidence, lambda means: word_parts(means, list(WORDS)), ranges, each)
    fit, error = evidence.complete_fit, evidence.error
    if fit is None:
        return Side(MIXED, math.inf, math.inf, 0.0, parts, evidence)
    radius = fit.radius(_BALL_SHARE * evidence.tail)
    if error.allows_any_state:
        return Side(fit.means, radius, math.inf, math.inf, parts, evidence)
    outer, floor = (error.distance(fit.means, reach) for reach in (radius, 0.0))
    return Side(fit.means, radius, outer, floor, parts, evidence)


def known(means: Real, uncertainty: float) -> Side:
    """A state whose matrix is given, to within this Frobenius distance."""
    values, parts = word_parts(means[None], list(WORDS)), {}
    for name, word in WORDS.items():
        # Each factor moves a word by at most the trace norm of the change, 2 · uncertainty.
        slack = 2 * len(word) * uncertainty + ROUNDING
        for key in (f"{name}.real", f"{name}.imag"):
            value = float(values[key][0])
            parts[key] = Estimate(value, value - slack, value + slack, value, value)
    return Side(means, 0.0, uncertainty, uncertainty, parts)


def notices(a: Side, b: Side) -> list[str]:
    seen = {name: side.evidence for name, side in (("a", a), ("b", b)) if side.evidence}
    return [f"{name}: {text}" for name, evidence in seen.items() for text in evidence.notices]


def comparison_result(
    a: Side, b: Side, tolerance: float, common: dict[str, Any]
) -> ComparisonResult:
    first, second = matrices(a.means), matrices(b.means)
    inner, outer = a.radius + b.radius, a.outer_radius + b.outer_radius
    found = align_locally(first, second, math.inf, math.inf)
    if (goal := found.distance - _GAP * inner) > max(found.bound, inner):
        proved = align_locally(first, second, 0.0, goal)
        best = min(found, proved, key=lambda alignment: alignment.distance)
        found = replace(best, bound=max(found.bound, proved.bound))
    gap, purities = _purity_gap(a, b, max(0.0, found.bound - inner))
    least = min(gap, found.distance)
    ends = found.distance, least - (outer - inner) if least else 0.0, found.distance + outer
    distance = Estimate(*np.clip([*ends, least, found.distance + inner], 0, _FURTHEST).tolist())
    verdict, reason = _decide(a, b, distance, tolerance, common)
    differences = {
        label: _difference(a.parts[key], b.parts[key], verdict == "different")
        for label, key in _PARTS.items()
    }
    apart = {k: abs(d.value) / (d.high - d.low) for k, d in differences.items() if 0 not in d}
    differing = tuple(sorted(apart, key=lambda label: -apart[label]))
    if differing:
        reason += f" They differ in {listed(differing)}."
    elif verdict == "different" and purities:
        reason += f" Their {purities} differ."
    return ComparisonResult(
        verdict=verdict,
        reason=reason,
        differences=differences,
        differing=differing,
        tolerance=tolerance,
        distance=distance,
        distance_bound=distance.low,
        unitaries=found.unitaries,
        **common,
    )


def _purity_gap(a: Side, b: Side, known_gap: float) -> tuple[float, str]:
    """The best lower bound on the distance from shot noise alone, and any purities that gave it."""
    best = known_gap, ""
    if math.isinf(a.radius + b.radius):
        return best
    for name, (kept, share) in _PURITIES.items():
        (_, mixed), (longest, pure) = sorted(
            ((float(np.linalg.norm(side.means * kept)), side) for side in (a, b)),
            key=lambda x: x[0],
        )
        most = float(np.linalg.norm(mixed.means * kept))
        if mixed.evidence and mixed.evidence.fit:
            most = mixed.evidence.fit.most_length(kept, share * mixed.evidence.tail)
        if pure.evidence and longest - most > 2 * best[0]:
            bets = pure.evidence.folds.on_length(kept, share * pure.evidence.tail)
            longest = min(longest, bets.lower_bound())
        if (gap := (longest - most) / 2 - ROUNDING) > best[0]:
            best = gap, name
    return best


def _difference(a: Estimate, b: Estimate, different: bool) -> Estimate:
    """The margins add, since two pairs may be taken from the same shots.

    Only the distance has a proved bound, so no difference excludes zero unless the distance does.
    """
    low, high = a.low - b.high, a.high - b.low
    if not different:
        low, high = min(low, 0.0), max(high, 0.0)
    inner = a.statistical_low - b.statistical_high, a.statistical_high - b.statistical_low
    return Estimate(a.value - b.value, low, high, *inner)


def _decide(
    a: Side, b: Side, distance: Estimate, tolerance: float, common: dict[str, Any]
) -> tuple[Relation, str]:
    seen = [side.evidence for side in (a, b) if side.evidence]
    start = f"The distance between the states, after the best local unitaries, is {distance}"
    at = f"at {percent(common['confidence'])} confidence"
    if distance.low > 0:
        return "different", f"{start}, {at}."
    if any(evidence.complete_fit is None for evidence in seen):
        return (
            "undecided",
            "Too few shots were counted to fix a state. Take more, in every setting.",
        )
    if any(evidence.device.allows_any_state for evidence in seen):
        return "undecided", f"{ANY_STATE}."
    if distance.high <= tolerance:
        if any(evidence.unknown_noise for evidence in seen):
            return "undecided", (
                f"{start} as the device showed them, but its noise is unknown and may have made "
                f"them alike. {NO_ALLOWANCE}"
            )
        return "indistinguishable", (
            f"{start}, inside the tolerance {tolerance:g}, {at}; that does not show equivalence."
        )
    start += f", which may be zero or above the tolerance {tolerance:g}"
    return "undecided", f"{start}; {_advice(a, b, distance, tolerance, common['shots'])}."


def _advice(a: Side, b: Side, distance: Estimate, tolerance: float, shots: int) -> str:
    """Endless shots leave the interval d ± floor, which decides nothing for some distances d."""
    seen, floor = [side.evidence for side in (a, b) if side.evidence], a.floor + b.floor
    cause = "rounding"
    if any(evidence.misfit or evidence.jitter for evidence in seen):
        cause = "the misfit"
    elif any(evidence.device != DeviceError() for evidence in seen):
        cause = "device error"
    if floor >= tolerance:
        return f"{cause} alone exceeds that, so no shots can show agreement"
    if 2 * floor >= tolerance or cause == "the misfit":
        if tolerance - floor < distance.value < floor:
            return (
                f"the allowance for {cause}, {floor:.2g}, covers that distance and with it exceeds "
                "the tolerance, so more shots are unlikely to decide"
            )
        return f"with an allowance of {floor:.2g} for {cause}, more shots may or may not decide"
    # An interval that is shorter than the tolerance decides, wherever it lies.
    needed = shots * max(2, ((2 + _GAP) * (a.radius + b.radius) / (tolerance - 2 * floor)) ** 2)
    if needed > MAX_SHOTS:
        return "no number of shots within the limit can show agreement"
    if not all(evidence.table.balanced for evidence in seen):
        return "the settings fix some Pauli means poorly, so take equal shots in XX to ZZ"
    return f"about {rounded(needed)} shots should decide whatever the distance, and fewer may"
