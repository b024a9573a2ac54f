"""Checks that an array is a state, and moves a near-state to the nearest one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._files.arithmetic import FULL_PRECISION, MAX_DECIMALS
from cycletest._states.state import Matrix, State
from cycletest_estimators.errors import InputError

EXACT = 1e-12
"""A fault below this is floating-point noise, and is passed over in silence."""
NEAR = 0.05 + EXACT
"""The largest fault that is repaired, in the trace, the squared norm or an eigenvalue."""
NEAR_HERMITIAN = 0.02 + EXACT
"""Tomography gives Hermitian matrices, so only rounding may part ρ_ij from conj(ρ_ji)."""
ONE_BASIS = (
    "Counts or probabilities in one basis are not amplitudes, and do not fix a state. Counts of "
    "several bases, labelled as in XZ,01,12, are read by load_counts."
)
_FITTED = 1e-5
"""Single precision, or six decimals, cannot make an eigenvalue of two qubits this negative."""
_A_FIT = (
    "A matrix with a negative eigenvalue is probably a fit to counts. Results for it leave out the "
    "statistical error of that fit; the counts themselves, read with load_counts, would give a "
    "sound verdict."
)

_Refuse = Callable[[NDArray[np.bool_], Callable[[int], str]], None]
_Repaired = tuple[Matrix, NDArray[np.float64], dict[int, str]]
"""The states, how far each was moved, and the fault of each one that was."""


@np.errstate(all="ignore")
def looks_like_density(matrices: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether a matrix, or each of a stack, is nearly Hermitian with a trace near 1."""
    hermitian = np.abs(matrices - matrices.conj().mT).max(axis=(-2, -1)) <= NEAR_HERMITIAN
    return hermitian & (np.abs(matrices.trace(axis1=-2, axis2=-1) - 1) <= NEAR)


def checked_state(array: NDArray[Any], *, strict: bool = False) -> State:
    """The state nearest to a vector or square matrix."""
    return checked_states(array[None], [""], strict=strict)[0]


def checked_states(
    stack: NDArray[Any],
    labels: Sequence[str],
    *,
    strict: bool = False,
    decimals: int | None = FULL_PRECISION,
) -> list[State]:
    """The states nearest to a stack of vectors or square matrices, index first."""

    def refuse(bad: NDArray[np.bool_], message: Callable[[int], str]) -> None:
        if bad.any():
            first = int(bad.argmax())
            raise InputError(f"{labels[first]}{': ' if labels[first] else ''}{message(first)}")

    given = np.array(stack, dtype=np.complex128, order="C")
    largest = np.abs(given.view(np.float64)).reshape(len(given), -1).max(axis=1)
    refuse(
        ~np.isfinite(largest),
        lambda i: (
            f"Entry {_position(~np.isfinite(given[i]))} is NaN or infinite. "
            "A state needs finite numbers."
        ),
    )
    refuse(largest > 1e100, lambda i: f"An entry is {largest[i]:.3g}; a state has none above 1.")

    vectors = given.ndim == 2
    matrices, distances, faults = (_from_vectors if vectors else _from_matrices)(given, refuse)
    matrices.setflags(write=False)
    repaired = np.zeros(len(given), dtype=bool)
    repaired[list(faults)] = True
    refuse(
        repaired & strict,
        lambda i: (
            f"{faults[i]}. Strict mode repairs nothing; without it the nearest state is used."
        ),
    )
    remedy = (
        "renormalised, a move of {:.2g}" if vectors else "moved to the nearest state, {:.2g} away"
    )
    uncertainties = distances + _rounding_radius(stack, repaired, decimals)

    def notices(i: int) -> tuple[str, ...]:
        repair = f"{faults[i]}: {remedy.format(distances[i])}."
        fitted = not vectors and np.linalg.eigvalsh(given[i] + given[i].conj().T)[0] / 2 < -_FITTED
        return (repair, _A_FIT) if fitted else (repair,)

    return [
        State(
            matrices[i],
            label=label,
            notices=notices(i) if i in faults else (),
            uncertainty=float(uncertainties[i]),
            repaired=i in faults,
        )
        for i, label in enumerate(labels)
    ]


def _from_vectors(vectors: Matrix, refuse: _Refuse) -> _Repaired:
    weights = (np.abs(vectors) ** 2).sum(axis=1)
    distances = np.abs(weights - 1)

    def fault(i: int) -> str:
        return f"The vector has norm {_near_one(weights[i] ** 0.5)}, not 1"

    distances[distances <= EXACT] = 0
    positive, sums = _non_negative(vectors), vectors.real.sum(axis=1)
    # With one entry, probabilities and amplitudes are the same state.
    spread = positive & (np.count_nonzero(vectors, axis=1) > 1)
    refuse(
        spread & (np.abs(sums - 1) < distances.clip(max=NEAR)),
        lambda i: f"{fault(i)}, and its entries add up to {sums[i]:.3g}. {ONE_BASIS}",
    )
    refuse(
        _flattened(vectors, distances),
        lambda i: f"{fault(i)}, and looks like a flattened density matrix. Give it row by row.",
    )
    refuse(
        positive & (vectors.real.max(axis=1) > 1 + NEAR),
        lambda i: f"{fault(i)}, and looks like counts. {ONE_BASIS}",
    )
    refuse(
        distances > NEAR,
        lambda i: (
            f"{fault(i)}. If its entries are amplitudes, divide them by that norm."
            + f" {ONE_BASIS}" * bool(spread[i])
        ),
    )
    matrices = vectors[:, :, None] * vectors.conj()[:, None, :] / weights[:, None, None]
    return matrices, distances, {i: fault(i) for i in np.flatnonzero(distances).tolist()}


def _non_negative(stack: Matrix) -> NDArray[np.bool_]:
    return np.asarray((stack == np.abs(stack)).reshape(len(stack), -1).all(axis=1))


def _flattened(vectors: Matrix, distances: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which are nearer to being the rows of a density matrix than to having norm 1."""
    side = math.isqrt(vectors.shape[1])
    if side**2 < vectors.shape[1]:
        return np.zeros(len(vectors), dtype=bool)
    matrices = vectors.reshape(-1, side, side)
    hermitian = np.abs(matrices - matrices.conj().mT).max(axis=(1, 2)) <= NEAR_HERMITIAN
    excess = np.abs(matrices.trace(axis1=1, axis2=2) - 1)
    return hermitian & (excess < distances.clip(max=NEAR)) & (np.count_nonzero(vectors, axis=1) > 1)


def _from_matrices(given: Matrix, refuse: _Refuse) -> _Repaired:
    refuse(
        _non_negative(given) & (given.real.max(axis=(1, 2)) > 1 + NEAR),
        lambda i: (
            f"The matrix has trace {_near_one(given[i].trace().real)}, not 1, and looks like a "
            "table of counts. Read counts with load_counts, or give a density matrix of trace 1."
        ),
    )
    adjoints = given.conj().mT
    asymmetry = np.abs(given - adjoints)
    gaps = asymmetry.max(axis=(1, 2))
    refuse(
        gaps > NEAR_HERMITIAN,
        lambda i: (
            f"The matrix is not Hermitian: entry {_position(asymmetry[i])} differs by "
            f"{gaps[i]:.3g} from the conjugate of its mirror image. "
            "Look for a wrong sign or a missing value."
        ),
    )
    matrices = (given + adjoints) / 2
    traces = matrices.trace(axis1=1, axis2=2).real
    refuse(
        np.abs(traces - 1) > NEAR,
        lambda i: (
            f"The matrix has trace {_near_one(traces[i])}, not 1. "
            "If it is an unnormalised density matrix, and not a table of probabilities or "
            "correlations, divide it by its trace."
        ),
    )
    lowest = np.linalg.eigvalsh(matrices)[:, 0]
    refuse(
        lowest < -NEAR,
        lambda i: (
            f"The matrix has eigenvalue {lowest[i]:.3g}, so it is not a state; only those down to "
            f"-{NEAR:.2g} are repaired. Check the entries, or fit a state to your data first."
        ),
    )

    distances = np.zeros(len(given))
    faulty = np.flatnonzero((gaps > EXACT) | (np.abs(traces - 1) > EXACT) | (lowest < -EXACT))
    if faulty.size:
        matrices[faulty] = nearest_states(matrices[faulty])
        distances[faulty] = np.linalg.norm(matrices[faulty] - given[faulty], axis=(1, 2))
    return matrices, distances, {i: _fault(gaps[i], traces[i], lowest[i]) for i in faulty.tolist()}


def _fault(gap: float, trace: float, lowest: float) -> str:
    faults = []
    if gap > EXACT:
        faults.append(f"a non-Hermitian part of {gap:.2g}")
    if abs(trace - 1) > EXACT:
        faults.append(f"trace {_near_one(trace)}")
    if lowest < -EXACT:
        faults.append(f"eigenvalue {lowest:.2g}")
    return f"The matrix has {' and '.join(faults)}"


def nearest_states(hermitian: Matrix) -> Matrix:
    """Nearest in Frobenius norm: keep the eigenvectors, project the spectrum on the simplex."""
    values, vectors = np.linalg.eigh(hermitian)
    matrices = (vectors * nearest_spectrum(values)[..., None, :]) @ vectors.conj().mT
    return (matrices + matrices.conj().mT) / 2


def nearest_spectrum(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rising eigenvalues, projected on the simplex of probabilities."""
    excess = np.cumsum(values[..., ::-1], axis=-1) - 1
    shift = (excess / np.arange(1, values.shape[-1] + 1)).max(axis=-1, keepdims=True)
    return np.maximum(values - shift, 0)


def _position(scores: NDArray[Any]) -> str:
    """The row and column of the largest score, counted from 1."""
    return f"({', '.join(str(i + 1) for i in np.unravel_index(scores.argmax(), scores.shape))})"


def _near_one(value: float) -> str:
    """Enough digits to show how a value differs from 1."""
    if abs(value - 1) < 1e-5:
        return f"1 {'+' if value > 1 else '-'} {abs(value - 1):.1e}"
    return f"{value:.6g}"


def _rounding_radius(
    stack: NDArray[Any], repaired: NDArray[np.bool_], decimals: int | None
) -> NDArray[np.float64]:
    """A bound in Frobenius norm for each vector or matrix of a stack.

    `decimals` is how many were written down, 0 for exact values such as 1/8.
    If it is None, the values themselves tell. At full precision they do so only for what needed
    repair, since a valid state is then exact however short its decimals are.
    """
    entries = np.ascontiguousarray(stack, dtype=np.complex128).reshape(len(stack), -1)
    if decimals is None or decimals > MAX_DECIMALS:
        shown = _decimals_shown(np.abs(entries.view(np.float64)), repaired)
        shown *= repaired | (decimals is None)
    else:
        shown = np.full(len(stack), decimals)
    step = np.where(shown > 0, 10.0**-shown, 0.0)
    if stack.dtype.kind in "fc" and np.finfo(stack.dtype).bits < 64:
        step = np.maximum(step, float(np.finfo(stack.dtype).eps))
    # Each real number is off by at most half a step, and |ψ⟩⟨ψ| moves √2 times as far as ψ.
    numbers = entries.shape[1] * (1 + entries.imag.any(axis=1))
    return step / 2 * np.sqrt(numbers * (2 if stack.ndim == 2 else 1))


def _decimals_shown(values: NDArray[np.float64], repaired: NDArray[np.bool_]) -> NDArray[np.int_]:
    """The decimals to which each row seems to be rounded, or 0 if it seems exact."""
    # An exact state made only of numbers like 0.5, 0.35 and 0.125 is meant as it stands.
    plain = _on_grid(values, 20) | _on_grid(values, 64)
    all_plain = plain.all(axis=1)
    telling = np.where(plain & ~plain.all(axis=1, keepdims=True), 0, values)
    # Where significant digits were kept, the large entries are the coarse ones.
    telling = np.where((telling < 0.1) & (telling.max(axis=1)[:, None] >= 0.1), 0, telling)

    shown = np.zeros(len(values), dtype=int)
    pending = (repaired | ~all_plain) & _on_grid(telling, 10**MAX_DECIMALS).all(axis=1)
    for decimals in range(1, MAX_DECIMALS + 1):
        if not pending.any():
            break
        found = pending & _on_grid(telling, 10**decimals).all(axis=1)
        shown[found] = decimals
        pending &= ~found
    return shown


def _on_grid(values: NDArray[np.float64], divisions: float) -> NDArray[np.bool_]:
    return np.abs(np.rint(values * divisions) / divisions - values) < 1e-15
