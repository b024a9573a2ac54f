"""Checks that an array is a state, and moves a near-state to the nearest one."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._states.state import Matrix, State
from estimators.errors import InputError

EXACT = 1e-12
"""A fault below this is floating-point noise, and is passed over in silence."""
NEAR = 0.05
"""The largest fault that is repaired, in the trace, the squared norm or an eigenvalue."""
NEAR_HERMITIAN = 0.02
"""Tomography gives Hermitian matrices, so only rounding may part ρ_ij from conj(ρ_ji)."""
MAX_DECIMALS = 12
"""Numbers with more decimals than this count as unrounded."""

_STRICT = "Strict mode repairs nothing; without it the nearest state is used."


def checked_state(
    array: NDArray[Any], *, strict: bool = False, decimals: int | None = None, label: str = ""
) -> State:
    """The state nearest to a vector or square matrix.

    `decimals` is how many were written down, 0 for exact values such as 1/8.
    If it is None, the values themselves tell.
    """
    given = np.array(array, dtype=np.complex128, order="C")
    if not np.isfinite(given).all():
        where = ", ".join(str(i + 1) for i in np.argwhere(~np.isfinite(given))[0])
        raise InputError(f"Entry ({where}) is NaN or infinite. A state needs finite numbers.")
    if (largest := np.abs(given.view(np.float64)).max()) > 1e100:
        raise InputError(f"An entry is as large as {largest:.3g}; those of a state are at most 1.")
    repair = _from_vector if given.ndim == 1 else _from_matrix
    matrix, distance, notice = repair(given, strict)
    matrix.setflags(write=False)

    if decimals is None:
        decimals = _decimals_shown(given, repaired=bool(notice))
    step = 10.0**-decimals if 0 < decimals <= MAX_DECIMALS else 0.0
    if array.dtype.kind in "fc" and np.finfo(array.dtype).eps > EXACT:
        step = max(step, float(np.finfo(array.dtype).eps))
    # Each real number is off by at most half a step, and |ψ⟩⟨ψ| moves √2 times as far as ψ.
    numbers = given.size * (2 if given.imag.any() else 1)
    rounding = step / 2 * np.sqrt(numbers * (2 if given.ndim == 1 else 1))
    return State(
        matrix,
        label=label,
        notices=(notice,) if notice else (),
        uncertainty=float(distance + rounding),
        repaired=bool(notice),
    )


def _from_vector(vector: Matrix, strict: bool) -> tuple[Matrix, float, str]:
    weight = float(np.vdot(vector, vector).real)
    fault = f"The vector has norm {_near_one(weight**0.5)}, not 1"
    if abs(weight - 1) > NEAR + EXACT:
        raise InputError(f"{fault}. If these are amplitudes, divide them by their norm.")
    matrix = np.outer(vector, vector.conj()) / weight
    if abs(weight - 1) <= EXACT:
        return matrix, 0.0, ""
    if strict:
        raise InputError(f"{fault}. {_STRICT}")
    distance = abs(weight - 1)
    return matrix, distance, f"{fault}: renormalised, which moves the state by {distance:.2g}."


def _from_matrix(given: Matrix, strict: bool) -> tuple[Matrix, float, str]:
    gaps = np.abs(given - given.conj().T)
    gap = gaps.max()
    if gap > NEAR_HERMITIAN + EXACT:
        row, column = (int(i) + 1 for i in np.unravel_index(gaps.argmax(), gaps.shape))
        raise InputError(
            f"The matrix is not Hermitian: entry ({row}, {column}) differs from the conjugate of "
            f"entry ({column}, {row}) by {gap:.3g}. Check them for a wrong sign or a missing value."
        )
    matrix = (given + given.conj().T) / 2
    trace = float(matrix.trace().real)
    if abs(trace - 1) > NEAR + EXACT:
        raise InputError(
            f"The matrix has trace {_near_one(trace)}, not 1. "
            "If it is an unnormalised state, divide it by its trace."
        )
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest < -NEAR - EXACT:
        raise InputError(
            f"The matrix has eigenvalue {lowest:.3g}, so it is not a state, and only eigenvalues "
            f"down to -{NEAR} are repaired. Check the entries, or fit a state to your data first."
        )

    faults = []
    if gap > EXACT:
        faults.append(f"a non-Hermitian part of {gap:.2g}")
    if abs(trace - 1) > EXACT:
        faults.append(f"trace {_near_one(trace)}")
    if lowest < -EXACT:
        faults.append(f"eigenvalue {lowest:.2g}")
    if not faults:
        return matrix, 0.0, ""
    fault = f"The matrix has {' and '.join(faults)}"
    if strict:
        raise InputError(f"{fault}. {_STRICT}")
    nearest = _nearest_state(matrix)
    distance = float(np.linalg.norm(nearest - given))
    return nearest, distance, f"{fault}: moved to the nearest state, {distance:.2g} away."


def _nearest_state(hermitian: Matrix) -> Matrix:
    """Nearest in Frobenius norm: keep the eigenvectors, project the spectrum on the simplex."""
    values, vectors = np.linalg.eigh(hermitian)
    shift = ((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)).max()
    matrix = (vectors * np.maximum(values - shift, 0)) @ vectors.conj().T
    return (matrix + matrix.conj().T) / 2


def is_round(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values, like 0.5, 0.35 or 0.125, are more likely meant exactly than rounded."""
    scaled = values[:, None] * np.array([20, 64])
    return np.asarray((np.abs(scaled - np.rint(scaled)) < EXACT).any(axis=1))


def _decimals_shown(given: Matrix, repaired: bool) -> int:
    """The decimals to which the values seem to be rounded, or 0 if they seem exact."""
    values = np.abs(given.view(np.float64).ravel())
    telling = values[~is_round(values)]
    if not telling.size:
        if not repaired:
            return 0
        telling = values
    # Where significant digits were kept, the large entries are the coarse ones.
    if telling.max() >= 0.1:
        telling = telling[telling >= 0.1]
    scales = 10.0 ** np.arange(1, MAX_DECIMALS + 1)[:, None]
    fits = (np.abs(np.rint(telling * scales) / scales - telling) < 1e-15).all(axis=1)
    return int(fits.argmax()) + 1 if fits.any() else 0


def _near_one(value: float) -> str:
    """Enough digits to show how a value differs from 1."""
    if abs(value - 1) < 1e-5:
        return f"1 {'+' if value > 1 else '-'} {abs(value - 1):.1e}"
    return f"{value:.6g}"
