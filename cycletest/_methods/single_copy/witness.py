"""The best observable that given settings can measure, by a small semidefinite program.

An operator W = P + X with P ≥ 0 has Tr(ρ W) ≥ Tr(ρ X) for every state. With X = Q^Γ and 0 ≤ Q ≤ 1
it is a decomposable witness, and −Tr(ρ W) is at most the negativity (Eisert, Brandão and Audenaert,
New J. Phys. 9, 46 (2007)). The freedom in P removes what the settings do not measure, or measure
with too few shots. For Pauli means t, and with G as in `LeastSquares`, the program is

    minimise  w · t + (stake / 2) · wᵀ G⁻¹ w,

that is, the mean of W plus a price for its variance. It is solved by Douglas–Rachford splitting
(Lions and Mercier, SIAM J. Numer. Anal. 16, 964 (1979)), which takes two eigendecompositions a
step, and so reaches six qubits. No proof rests on its convergence: see `Folds`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cycletest._counts.design import LeastSquares
from cycletest._counts.paulis import Real, from_spectrum, matrices

# These were tuned on GHZ and Werner states of two to six qubits, in two to 500 settings.
_STEPS = 400  # at the most, and a third of that for five qubits or more
_TOLERANCE = 0.1  # of the shot noise
_STEP_SIZE = 4.0
_RELAXATION = 1.7


class Solution(NamedTuple):
    """Operators are given by their weights."""

    witness: Real
    """W, which the settings measure."""
    bounded: Real
    """X, exactly of the form asked for. W − X is positive only as far as the steps converged."""
    state: Real
    """The multiplier of P ≥ 0: the means of a positive matrix that lies near t."""


def between(weights: Real, most: float) -> Real:
    """The nearest operator whose eigenvalues lie between 0 and `most`."""
    values, vectors = np.linalg.eigh(matrices(weights))
    return from_spectrum(values.clip(0, most / values.shape[-1]), vectors)


def minimise(
    means: Real,
    inversion: LeastSquares,
    stake: Real,
    nearest: Callable[[Real], Real] | Real,
) -> Solution:
    """For a stack of problems. `nearest` projects on the allowed X, or is the only one."""
    seen, price = inversion.information > 0, stake * inversion.variances
    if not inversion.design.one_at_a_time:
        price[..., 0] = 0  # the mean of the identity is known
    size = 2**inversion.design.qubits
    step, tolerance = _STEP_SIZE / size, _TOLERANCE**2 / inversion.shots.sum(axis=-1).clip(1)
    parts = 2 if callable(nearest) else 1
    shrinking = seen / (1 + parts * step * price)
    # The splitting keeps an unconstrained copy of P and of X, and moves both towards agreement.
    free_p, free_x = np.zeros((2, *means.shape))
    for _ in range(_STEPS if size < 32 else _STEPS // 3):
        p = between(free_p, np.inf)
        x = nearest(free_x) if callable(nearest) else nearest
        reflected = 2 * p - free_p + (2 * x - free_x if callable(nearest) else x)
        witness = inversion.scaled(reflected - parts * step * means, shrinking)
        state, change = (p - free_p) / step, (witness - reflected) / parts
        moves = np.array([p - free_p + change, x - free_x + change])
        # Each problem stops by itself, so that no fold's witness depends on later counts.
        moves *= ((moves[:parts] ** 2).sum(axis=(0, -1)) > tolerance)[..., None]
        if not moves.any():
            break
        free_p, free_x = free_p + _RELAXATION * moves[0], free_x + _RELAXATION * moves[1]
    return Solution(witness, np.broadcast_to(x, witness.shape), state)
