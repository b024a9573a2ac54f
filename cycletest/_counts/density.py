"""The density matrix of greatest likelihood. It is for display: no verdict rests on it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from cycletest._counts.design import Design
from cycletest._counts.paulis import Real, matrices, means_of, nearest_state
from cycletest._states.state import Matrix
from cycletest_estimators.errors import InputError

_START_MIXED = 0.01  # the search starts at full rank, since a rank that is lost never returns
_MOST_STEPS = 2000


def density_matrix(
    axes: Real, events: NDArray[np.int64], exposure: Real, one_at_a_time: bool
) -> Matrix:
    """The fit to the fields of a `Counts` that has a row for every outcome.

    It maximises Σ n_k log(e_k p_k / Σ e_j p_j), where outcome k has n_k events, the exposure e_k
    and the chance p_k = Tr(ρ P_k), and j runs over the outcomes that share its rate. Writing
    ρ ∝ T T† keeps it a state (James, Kwiat, Munro and White, Phys. Rev. A 64, 052312 (2001)).
    """
    design = Design(axes, exposure if one_at_a_time else None)
    shares = events.reshape(design.uniform.shape) / events.sum()
    efficiency = np.ones(shares.shape) if one_at_a_time else exposure.reshape(shares.shape)
    totals = shares.sum(axis=-1, keepdims=True)
    inversion = design.least_squares(events.reshape(shares.shape).sum(axis=-1).astype(float))
    if not inversion.complete:
        raise InputError(
            "These settings do not fix a density matrix: many fit the counts equally well. "
            f"To fix it, measure {inversion.missing()}."
        )
    corrected = shares / efficiency
    tau = inversion.invert(corrected / corrected.sum(axis=-1, keepdims=True))
    start = _START_MIXED * design.mixed + nearest_state(tau / max(tau[0], _START_MIXED))
    values, vectors = np.linalg.eigh(matrices(start))
    size = len(values)

    def factor(parameters: Real) -> Matrix:
        return np.ascontiguousarray(parameters).view(complex).reshape(size, size)

    def cost(parameters: Real) -> tuple[float, Real]:
        root = factor(parameters)
        rates = efficiency * design.chances(means_of(root @ root.conj().T)).clip(1e-300)
        sums = rates.sum(axis=-1, keepdims=True)
        slope = design.observable(efficiency * (totals / sums - shares / rates))
        gradient = 2 * size * matrices(slope) @ root
        return -float(np.sum(shares * np.log(rates / sums))), gradient.view(float).ravel()

    first = np.ascontiguousarray(vectors * np.sqrt(values)).view(float).ravel()
    options = {"maxiter": _MOST_STEPS, "ftol": 1e-14, "gtol": 1e-9}
    root = factor(optimize.minimize(cost, first, jac=True, method="L-BFGS-B", options=options).x)
    return np.asarray(root @ root.conj().T / np.vdot(root, root).real, complex)
