"""The local unitaries that bring one two-qubit state closest to another, with bounds on how close.

In the magic basis the task is to minimise ‖σO − Oρ‖ over rotations O, and that residual is linear
in O. Its near-null space holds the answer whatever the symmetries of the state, so repeated
singular values of C and vanishing Bloch components need no cases and no thresholds.
"""

from __future__ import annotations

import numpy as np

from cycletest._exact.certificate import certified_bound
from cycletest._exact.intertwiners import (
    DISTANCE_ROUNDING,
    Alignment,
    distance_left,
    eigenvalue_bound,
)
from cycletest._exact.magic import (
    PLANES,
    PRODUCTS,
    Real,
    local_unitaries,
    nearest_rotations,
    to_magic,
)
from cycletest._states.qubits import partial_transpose
from cycletest._states.state import Matrix

_DRAWS = 64  # random combinations of the directions that the residual penalises least
_STARTS = 6  # the best of those, from which Newton's method sets out
_NEWTON_STEPS = 25
_STEP_LENGTHS = np.array([0, 1, 0.5, 0.2, 0.05, 0.005])  # each step takes the best of these


def align_locally(first: Matrix, second: Matrix, near: float, far: float) -> Alignment:
    """Work until the distance is at most `near` or the bound exceeds `far`, if either can be."""
    rho, sigma = to_magic(first), to_magic(second)
    # Rotations act on the real and imaginary parts apart. Adding the two loses nothing, since
    # one is symmetric and the other antisymmetric, and it keeps every norm.
    source, target = rho.real + rho.imag, sigma.real + sigma.imag
    residual = np.concatenate(
        [(part(sigma) @ PRODUCTS - PRODUCTS @ part(rho)).reshape(16, 16).T
         for part in (np.real, np.imag)]
    )  # fmt: skip
    _, singular, rows = np.linalg.svd(residual, full_matrices=False)
    floor = max(
        singular[-1],
        eigenvalue_bound([first], [second]),
        eigenvalue_bound([partial_transpose(first)], [partial_transpose(second)]),
    )
    rng = np.random.default_rng(0)

    def search(axes: Real, bound: float) -> Alignment:
        draws = np.tensordot(rng.normal(size=(_DRAWS, 16)) @ axes.T, PRODUCTS, 1)
        unitaries = local_unitaries(_best_rotation(source, target, nearest_rotations(draws)))
        distance = distance_left([first], [second], np.kron(*unitaries))
        return Alignment(unitaries, distance, max(0.0, float(bound) - DISTANCE_ROUNDING))

    found = search(rows.T / np.hypot(singular, floor + DISTANCE_ROUNDING / 10), floor)
    if found.distance <= near or found.bound > far:
        return found
    # A bound well clear of rounding is the easier one to prove, so aim for that first.
    for goal in sorted(
        {max(found.distance / 2, far + DISTANCE_ROUNDING), far + DISTANCE_ROUNDING}, reverse=True
    ):
        bound, axes = certified_bound(residual, goal)
        again = search(axes, max(bound, found.bound + DISTANCE_ROUNDING))
        best = min(found, again, key=lambda alignment: alignment.distance)
        found = Alignment(best.unitaries, best.distance, again.bound)
        if found.distance <= near or found.bound > far:
            break
    return found


def _distances(source: Real, target: Real, rotations: Real) -> Real:
    return np.linalg.norm(target @ rotations - rotations @ source, axis=(-2, -1))


def _best_rotation(source: Real, target: Real, rotations: Real) -> Real:
    """Polish the most promising rotations by Newton's method, and keep the best."""
    distances = _distances(source, target, rotations)
    chosen = np.argsort(distances)[:_STARTS]
    rotations, distances = rotations[chosen], distances[chosen]
    # O·exp(θ) leaves the residual OᵀσO − exp(θ) ρ exp(−θ), so the derivatives do not depend on O.
    slopes = PLANES @ source - source @ PLANES
    bends = PLANES[:, None] @ slopes - slopes @ PLANES[:, None]
    left, stiffness, right = np.linalg.svd(slopes.reshape(6, 16).T, full_matrices=False)
    bends = np.einsum("ak,bl,klx->xab", right, right, bends.reshape(6, 6, 16)).reshape(16, 36)
    planes = np.tensordot(right, PLANES, 1).reshape(6, 16)
    for _ in range(_NEWTON_STEPS):
        if distances.min() < DISTANCE_ROUNDING / 10:
            break
        errors = (rotations.mT @ target @ rotations - source).reshape(-1, 16)
        curvature = (errors @ bends).reshape(-1, 6, 6)
        hessians = np.diag(stiffness**2) - (curvature + curvature.mT) / 2
        angles = _newton_steps(errors @ left * stiffness, hessians, stiffness, distances)
        halves = (angles @ planes).reshape(-1, 1, 4, 4) * _STEP_LENGTHS[:, None, None] / 2
        # Cayley's approximation to exp(θ) commutes with whatever θ does, so it follows symmetries.
        trials = rotations[:, None] @ np.linalg.solve(np.eye(4) - halves, np.eye(4) + halves)
        reached = _distances(source, target, trials)
        picks = np.arange(len(trials)), reached.argmin(axis=1)
        settled = reached[picks] > distances * (1 - 1e-7) - DISTANCE_ROUNDING / 100
        rotations, distances = trials[picks], reached[picks]
        if settled.all():
            break
    return rotations[distances.argmin()]


def _newton_steps(descents: Real, hessians: Real, stiffness: Real, distances: Real) -> Real:
    """Steps that go downhill also near saddles.

    Stiffness varies over sixteen decades near a degenerate state. Scaling each direction by its
    own keeps the soft ones from drowning in the rounding of the stiff ones.
    """
    scales = 1 / np.hypot(stiffness, distances[:, None])
    values, vectors = np.linalg.eigh(hessians * scales[:, :, None] * scales[:, None, :])
    weights = np.einsum("ska,sk->sa", vectors, descents * scales) / (np.abs(values) + 1e-6)
    steps = np.einsum("ska,sa->sk", vectors, weights) * scales
    return steps / np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / 2)
