"""Intervals for functions of the Pauli means. Their coverage is measured; no verdict uses them.

This is the delta method to second order. A function is evaluated at pairs of points on either side
of the fit, which scatter as the fit does. The part that is odd in the step gives the usual standard
error s₁. The even part gives the bias b and the scatter s₂ that remain where the slope vanishes, as
that of the purity does at I/4. The interval reaches z·(s₁ + s₂) each way, and b further one way.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from cycletest._counts.paulis import MIXED, ON_A, ON_B, Real, matrices
from cycletest._methods.single_copy.device_error import DeviceError
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.fit import Fit
from cycletest._results.estimates import InvariantsResult
from cycletest._theory.makhlin import LAST_REAL, NUMBERS, l_from_b, with_i
from cycletest._theory.words import is_real, word_of, word_pattern
from cycletest_estimators.statistics.estimate import ComplexEstimate, Estimate, exactly

Polynomials = Callable[[Real], Mapping[str, Real]]
"""Values by name, for a stack of Pauli means."""
Range = tuple[float, float]

_SPENT = 0.8  # of the error rate; the rest covers the skew of small counts, for 5% more width
# Tuned on the worst faults for random states, some of which a factor of 1 did not cover.
_CURVATURE_MARGIN = 2
_STEP = 1e-5  # for slopes by central differences
_MAKHLIN_ROUNDING = 1e-11  # Makhlin's invariants multiply the rounding of the B by up to 8192
_MAKHLIN_RANGE = (-3.0, 3.0)  # |a|, |b| and the singular values of C are at most 1


def estimates(
    evidence: Evidence, polynomials: Polynomials, ranges: Mapping[str, Range], tail: float
) -> dict[str, Estimate]:
    """An interval for each name in `ranges`, which misses on each side with chance near `tail`."""
    least, most = np.array(list(ranges.values())).T
    found, error = evidence.fit, evidence.error

    def values(means: Real) -> Real:
        with np.errstate(all="ignore"):  # a long word overflows far from the states
            named = polynomials(means)
        return np.nan_to_num(np.column_stack([named[name] for name in ranges])).clip(-1e9, 1e9)

    if found is None:
        value, inner = values(MIXED[None])[0], (least, most)
        outer = inner
    else:
        z, steps = -float(special.ndtri(_SPENT * tail)), found.normal_points @ found.scatter
        raw, below, above = _margins(values, found.means, found.means + steps, z)
        value = raw.clip(least, most)
        outer = inner = value - below, value + above
        if error.allows_any_state:
            outer = least, most
        elif error != DeviceError():
            # Slopes are steeper at the state than at the noisy one, and so shot noise counts more.
            steeper = [below, above]
            if error.fault or any(error.readout):
                centre, around = error.undone(found.means), error.undone(found.means + steps)
                _, *steeper = _margins(values, centre, around, z)
            low, high = _device_range(values, found, error)
            outer = (
                np.minimum(low, value) - np.maximum(below, steeper[0]),
                np.maximum(high, value) + np.maximum(above, steeper[1]),
            )
    columns = np.array([value, *outer, *inner]).clip(least, most)
    if unknown := left_open(evidence, polynomials):
        columns[1:] = np.where(np.isin(list(ranges), unknown), [least, most] * 2, columns[1:])
    return {name: Estimate(*row) for name, row in zip(ranges, columns.T.tolist(), strict=True)}


def left_open(evidence: Evidence, polynomials: Polynomials) -> list[str]:
    """The names of those that change with a Pauli mean which the settings do not measure."""
    inversion = evidence.table.inversion
    if inversion.complete:
        return []
    state, change = np.random.default_rng(0).normal(scale=0.1, size=(2, 16)) * (1 - MIXED)
    points = MIXED + np.array([state, state + inversion.open_part(change)])
    pairs = polynomials(points).items()
    return [name for name, (a, b) in pairs if not np.isclose(a, b, rtol=1e-6, atol=1e-13)]


def _margins(
    values: Callable[[Real], Real], centre: Real, around: Real, z: float
) -> tuple[Real, Real, Real]:
    """The values at the centre, and how far below and above them the truth may lie."""
    found = values(np.vstack([centre, around, 2 * centre - around]))
    plus, minus = np.split(found[1:] - found[0], 2)
    odd, even = (plus - minus) / 2, (plus + minus) / 2
    half = z * (np.sqrt(np.mean(odd**2, axis=0)) + even.std(axis=0)) + _MAKHLIN_ROUNDING
    bias = even.mean(axis=0)
    return found[0], half + bias.clip(min=0), half - bias.clip(max=0)


def _device_range(
    values: Callable[[Real], Real], fit: Fit, error: DeviceError
) -> tuple[Real, Real]:
    """The least and greatest values over the states that the device's error leaves possible.

    Each polynomial's slope points to its worst cases, and fixed directions stand in where it has
    none. Its tangent covers an extreme that lies inside the set and not on its edge. Where it bends
    the slope points a little wrong, the more so the commoner faults are, and a margin covers that.
    """
    means, axes = fit.means, _STEP * np.eye(16)[1:]
    found = values(np.vstack([means, means + axes, means - axes]))
    slopes = np.pad((found[1:16] - found[16:]).T / (2 * _STEP), [(0, 0), (1, 0)])
    directions = np.vstack([slopes, fit.normal_points[:32]])
    points = error.extremes(means, np.vstack([directions, -directions]))
    curved, straight = values(points), found[0] + (points - means) @ slopes.T
    reached = np.vstack([curved, straight])
    margin = _CURVATURE_MARGIN * error.fault * abs(curved - straight).max(axis=0)
    return reached.min(axis=0) - margin, reached.max(axis=0) + margin


def word_parts(means: Real, names: Sequence[str]) -> dict[str, Real]:
    """The parts "name.real" and "name.imag" of each invariant."""
    # ρ_A ⊗ I keeps the means that are trivial on B, and has twice the trace.
    letters = [matrices(means * kept) for kept in (1.0, 2 * (1 - ON_B), 2 * (1 - ON_A))]
    products = dict(zip("012", letters, strict=True))
    parts: dict[str, Real] = {}
    for name in names:
        word = word_of(name)
        product = products[word[0]]
        for end in range(2, len(word) + 1):
            start = word[:end]
            product = products[start] if start in products else product @ products[start[-1]]
            if end < len(word_of("B18")):  # the named words share their beginnings
                products[start] = product
        trace = np.einsum("nii->n", product)
        parts |= {f"{name}.real": trace.real, f"{name}.imag": trace.imag}
    return parts


def word_ranges(names: Sequence[str]) -> dict[str, Range]:
    """Of the parts that do not vanish for every state."""
    ranges: dict[str, Range] = {}
    for name in names:
        word = word_of(name)
        factor = word_pattern(word).factor
        parts = ("real",) if is_real(word) else ("real", "imag")
        ranges |= {f"{name}.{part}": (-factor, factor) for part in parts}
    return ranges


def complex_estimates(
    parts: Mapping[str, Estimate], names: Sequence[str]
) -> dict[str, ComplexEstimate]:
    return {
        name: ComplexEstimate(parts[f"{name}.real"], parts.get(f"{name}.imag", exactly(0)))
        for name in names
    }


def makhlin_values(parts: Mapping[str, Real]) -> dict[str, Real]:
    """Every I and L that these parts of the B fix."""
    keys = {k: f"B{k}.{'real' if k <= LAST_REAL else 'imag'}" for k in NUMBERS}
    return with_i(l_from_b({k: parts[key] for k, key in keys.items() if key in parts}))


def invariants_result(
    evidence: Evidence, names: Sequence[str], makhlin: bool, common: dict[str, Any]
) -> InvariantsResult:
    """The invariants named and, if asked for, those of Makhlin's that they fix."""

    def polynomials(means: Real) -> dict[str, Real]:
        parts = word_parts(means, names)
        return parts | makhlin_values(parts) if makhlin else parts

    fixed = list(makhlin_values(word_parts(MIXED[None], names))) if makhlin else []
    ranges = word_ranges(names) | dict.fromkeys(fixed, _MAKHLIN_RANGE)
    found = estimates(evidence, polynomials, ranges, evidence.tail)
    return InvariantsResult(
        invariants=complex_estimates(found, names),
        makhlin={name: found[name] for name in fixed},
        **common,
    )
