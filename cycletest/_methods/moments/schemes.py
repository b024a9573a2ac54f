"""Which scheme the settings of some counts follow: all the Pauli settings, or random ones.

Treating chosen settings as random ones gives wrong moments, so anything else is refused.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from cycletest._counts.data import (
    MAX_SETTINGS,
    Counts,
    Index,
    Real,
    as_bases,
    equal_rows,
    from_outcomes,
)
from cycletest._methods.moments.shadows import PauliSettings, RandomSettings, Shadows
from cycletest_estimators.errors import InputError

MAX_OUTCOMES = 2**27
"""Settings times 2ⁿ, for any moment: some ten seconds."""

_LEAST_SHOTS = 3  # of each Pauli setting: a third moment multiplies three different shots
_FALSE_ALARM = 1e-6  # how often random settings may fail each test of randomness
_JITTER_LEVEL = 0.02  # how often steady rates may be taken to jitter, which only widens intervals
_FEW_AXES = 12  # a qubit with more is taken to have its axes from a continuum
_HARMLESS_REPEATS = 0.05  # of such settings, as where an experiment took a few of them again
_TESTED = 20_000  # settings; more would show flaws that are too small to matter


def shadows_of(counts: Counts) -> Shadows:
    """The shadows of all the qubits of these counts."""
    n = counts.num_qubits
    _check_size(min(counts.num_settings, _least_settings(n)), n)
    bases = in_bases(counts)
    merged = bases.merged()
    if merged.num_settings == 3**n and all(map(_are_three_axes, merged.axes.swapaxes(0, 1))):
        complete = PauliSettings(merged)
        if complete.shots.min() >= _LEAST_SHOTS:
            return complete
    for draws in _possible_draws(bases, merged):
        spreads = _spreads_if_random(draws.axes[:_TESTED])
        if spreads is not None and _repeat_by_chance(draws.axes):
            _check_size(draws.num_settings, n)
            return RandomSettings(draws, spreads)
    raise InputError(
        f"The moments of {n} qubit{'s' * (n > 1)} need all {3**n:,} Pauli settings with "
        f"{_LEAST_SHOTS} shots or more each, or at least {_least_settings(n)} settings whose "
        f"axes were drawn at random for each qubit. These {merged.num_settings:,} are neither."
    )


def in_bases(counts: Counts) -> Counts:
    """The counts as whole bases with equal detectors, and with one axis for u and −u.

    Projections make up a basis if all its outcomes were counted, for equally long. Any jitter of
    their rates is then allowed for as rounding is.
    """
    if counts.one_at_a_time:
        counts = counts.merged()
    axes, flips = as_bases(counts.axes)
    setting, bits = counts.setting, counts.bits ^ flips[counts.setting]
    if counts.one_at_a_time:
        first, setting = equal_rows(axes.round(3) + 0.0)
        axes = axes[first]
        if np.any(np.bincount(setting) != 2.0**counts.num_qubits):
            raise InputError(
                "This needs every outcome of each basis, such as HH, HV, VH and VV, and some of "
                "these projections were not counted."
            )
    times = np.empty(len(axes))
    times[setting] = counts.exposure
    if not np.allclose(counts.exposure, times[setting], rtol=1e-9, atol=0):
        raise InputError(
            "This needs equal counting times and efficiencies for the outcomes of each basis, and "
            "in these counts they differ."
        )
    events = counts.events.astype(float)
    error = counts.rounding + events * (counts.one_at_a_time and _jitter(events, setting, times))
    return from_outcomes(axes, setting, bits, counts.events, rounding=error)


def _jitter(events: Real, setting: Index, times: Real) -> float:
    """The relative scatter s of the projections' rates, if the totals of the bases show one.

    A count with the mean μ has the variance μ + s²μ², which adds to the totals' χ².
    """
    totals = np.bincount(setting, events)
    means, freedom = times * totals.sum() / times.sum(), len(totals) - 1
    chi = float(np.sum((totals - means) ** 2 / means))
    if not freedom or special.chdtrc(freedom, chi) > _JITTER_LEVEL:
        return 0.0
    return math.sqrt((chi / freedom - 1) / np.mean(np.bincount(setting, events**2) / means))


def _least_settings(qubits: int) -> int:
    """Of random ones. Fewer cannot be told from chosen ones, such as the stabilisers of a cluster
    state, and their scatter says too little."""
    return 15 * max(2, qubits)


def _check_size(settings: int, qubits: int) -> None:
    if settings * 2**qubits > MAX_OUTCOMES:
        raise InputError(
            f"The moments of {qubits} qubits are past the limit of {MAX_OUTCOMES:,} for the "
            "settings times 2ⁿ. Ask about fewer qubits."
        )


def _are_three_axes(axes: Real) -> bool:
    """Whether one qubit was measured along three axes at right angles, such as X, Y and Z."""
    own = axes[_equal(axes)[0]]
    return len(own) == 3 and np.allclose(own @ own.T, np.eye(3), atol=1e-3)


def _possible_draws(given: Counts, merged: Counts) -> Iterator[Counts]:
    """What was drawn at random may be each setting as it is listed; or each different setting, if
    its shots are listed apart; or the setting of each shot, if equal ones were added up."""
    yield given
    yield merged
    if given.shots <= MAX_SETTINGS:
        # Mixed, so that the first ones stand for all.
        rows = np.arange(len(given.events)).repeat(given.events)
        rows = np.random.default_rng(0).permutation(rows)
        ones = np.ones(len(rows), np.int64)
        yield replace(
            given,
            axes=given.axes[given.setting[rows]],
            setting=np.arange(len(rows)),
            bits=given.bits[rows],
            events=ones,
            exposure=ones.astype(float),
            rounding=(given.rounding / np.maximum(given.events, 1))[rows],
        )


def _spreads_if_random(axes: Real) -> Real | None:
    """The `spreads` of `RandomSettings`, if the axes pass χ² tests of isotropy and independence.

    Shadows are unbiased if q = uuᵀ − 1/3 has the mean 0, independently for each qubit. Its sum over
    M settings then has the mean square M·|q|², spread over as many dimensions as q takes: 2 for
    Pauli axes, and 5 for any. The same goes for q ⊗ q′ of two qubits, and for the sum of q
    over all qubits, which shows a common bias such as Z in place of every identity. Sums that
    are too small show a balanced choice, such as all the Pauli settings but one.
    """
    m, n, _ = axes.shape
    if m < _least_settings(n):
        return None
    q = (axes[..., None] * axes[..., None, :] - np.eye(3) / 3).reshape(m, 9 * n) * 1.5**0.5
    products = (q.T @ q).reshape(n, 9, n, 9)
    own = products[range(n), :, range(n)] / m
    ranks = np.linalg.matrix_rank(own, tol=1e-3, hermitian=True)
    pairs = np.triu_indices(n, 1)
    squares = [(q.sum(axis=0) ** 2).reshape(n, 9).sum(1), (products**2).sum(axis=(1, 3))[pairs]]
    freedom = np.concatenate([ranks, np.outer(ranks, ranks)[pairs]])
    chi = freedom * np.concatenate(squares) / m
    uneven = special.chdtrc(freedom, chi).min() < _FALSE_ALARM / len(chi)
    common = ranks.max() * np.sum(q.reshape(-1, 9).sum(axis=0) ** 2) / (m * n)
    uneven |= special.chdtrc(ranks.max(), common) < _FALSE_ALARM
    # The Pauli axes of one or two qubits often come out even by chance.
    balanced = n > 2 and special.chdtr(freedom.sum(), chi.sum()) < _FALSE_ALARM
    return None if uneven or balanced else 1 + 1 / ranks


def _repeat_by_chance(axes: Real) -> bool:
    """Whether no more settings are repeated, or are rare, than Poisson's law expects of draws."""
    repeats = np.bincount(_equal(axes)[1])
    sizes = [len(_equal(own)[0]) for own in axes.swapaxes(0, 1)]
    m, possible = len(axes), float(min(math.prod(sizes), 10**15))
    if max(sizes) > _FEW_AXES:
        return len(repeats) >= (1 - _HARMLESS_REPEATS) * m
    repeated = m + possible * math.expm1(-m / possible)
    rare = possible * special.pdtr(_LEAST_SHOTS - 1, m / possible)
    seen = m - len(repeats), possible - np.sum(repeats >= _LEAST_SHOTS)
    chances = [
        special.pdtrc(count - 1, max(mean, 0.0))
        for count, mean in zip(seen, (repeated, rare), strict=True)
        if count
    ]
    return bool(min(chances, default=1.0) > _FALSE_ALARM)


def _equal(axes: Real) -> tuple[Index, Index]:
    return equal_rows(axes.round(9) + 0.0)
