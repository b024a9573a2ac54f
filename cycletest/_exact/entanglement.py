"""The entanglement verdict, the concurrence and the fidelity for a known matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cycletest._exact.invariants import word_values
from cycletest._results.estimates import DOUBT, EntanglementResult, Verdict
from cycletest._states.convert import any_state, as_state
from cycletest._states.cuts import CutLike, cut_of, state_to_split, two_dims
from cycletest._states.objects import reduced
from cycletest._states.qubits import PAULIS, partial_transpose
from cycletest._states.state import Matrix, StateLike, size_in_words
from cycletest._theory.witness import PPT_SUFFICES, SEVEN
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import exactly, exactly_complex

_BOUNDARY = 1e-12  # an eigenvalue this close to zero is floating-point rounding


def detect_entanglement(
    state: StateLike,
    *,
    pair: Sequence[int] | None = None,
    cut: CutLike | None = None,
    dims: Sequence[int] | None = None,
) -> EntanglementResult:
    """Decide whether a known state is entangled, from the spectrum of its partial transpose ρ^Γ.

    A negative eigenvalue proves entanglement. For two qubits, or a qubit and a qutrit, every other
    state is separable (Peres and Horodecki), those on the boundary too. In larger systems it may
    still be entangled. The least eigenvalue decides, and not the two-qubit witness
    W = 1 + 24 det(ρ^Γ), which rounds to 1 for weakly entangled pure states.

    Args:
        state: A state, in any form that `load_state` takes. Without `cut` or `dims` it is one of
            two qubits, or a Qiskit or QuTiP state of two subsystems.
        pair: The qubits (A, B) of a wider circuit or Qiskit state; the rest are traced out.
        cut: The qubits of A, as in [0, 1], with the rest as B; or those of both sides, as in
            ([0], [2, 3]), with the rest traced out. Qubit 0 is the rightmost factor, as in Qiskit.
        dims: Instead of a cut, the dimensions of the left and the right factor, as in (2, 3).

    Returns:
        An `EntanglementResult`. Its verdict is `entangled`, `separable`, or `undecided` for a
        positive partial transpose beyond 2×3. Its `negativity` is minus the sum of the negative
        eigenvalues. Beyond two qubits, `witness` and `concurrence` are None, and `invariants` is
        empty.

    Raises:
        InputError: The input is not a state, `cut` or `dims` is missing or does not fit it, or
            the two sides have more than ten qubits together.

    Example:
        >>> detect_entanglement("werner:1/3").verdict, detect_entanglement("werner:0.34").verdict
        ('separable', 'entangled')
        >>> round(detect_entanglement("ghz:4", cut=[0, 1]).negativity.value, 6)
        0.5
        >>> detect_entanglement([0.6, 0, 0, 0, 0, 0.8], dims=(2, 3)).verdict
        'entangled'
    """
    checked = state_to_split(state, pair, cut, dims)
    if cut is None:
        sizes = two_dims(checked, dims)
    else:
        a, b = cut_of(checked, cut)
        checked, sizes = reduced(checked, a[::-1] + b[::-1]), (2 ** len(a), 2 ** len(b))
    spectrum = np.linalg.eigvalsh(partial_transpose(checked.matrix, sizes))
    least, two_qubits = float(spectrum[0]), sizes == (2, 2)
    verdict, reason = _decide(least, sizes)
    if doubtful := checked.uncertainty > max(abs(least), _BOUNDARY):
        reason += (
            f"; but that is {DOUBT} ({checked.uncertainty:.2g}),"
            " so the state that was meant may have another verdict"
        )
    values = word_values(checked.matrix, SEVEN) if two_qubits else {}
    negativity = float(np.abs(spectrum[spectrum < -_BOUNDARY]).sum())
    return EntanglementResult(
        verdict=verdict,
        reason=reason + ".",
        witness=exactly(_witness(spectrum)) if two_qubits else None,
        negativity=exactly(negativity),
        concurrence=exactly(_concurrence(checked.matrix, negativity)) if two_qubits else None,
        invariants={name: exactly_complex(z) for name, z in values.items()},
        method="exact",
        notices=checked.notices,
        _within_rounding=doubtful,
    )


def concurrence(state: StateLike, *, pair: Sequence[int] | None = None) -> float:
    """The concurrence of two qubits: C = max(0, λ1 − λ2 − λ3 − λ4).

    The λ are the roots of the eigenvalues of ρ (Y⊗Y) ρ* (Y⊗Y), largest first (Wootters, Phys. Rev.
    Lett. 80, 2245 (1998)).

    Args:
        state: A state of two qubits, in any form that `load_state` takes.
        pair: The qubits (A, B) of a wider circuit or Qiskit state; the rest are traced out.

    Returns:
        A number from 0 for a separable state to 1 for a Bell state.

    Raises:
        InputError: The input is not a state of two qubits.

    Example:
        >>> round(concurrence("werner:0.8"), 6), round(concurrence("w:3", pair=(0, 1)), 6)
        (0.7, 0.666667)
    """
    found = detect_entanglement(as_state(state, pair=pair)).concurrence
    assert found is not None
    return found.value


def fidelity(state: StateLike, target: StateLike, *, pair: Sequence[int] | None = None) -> float:
    """The fidelity F = (Tr √(√ρ σ √ρ))², which is ⟨ψ|ρ|ψ⟩ for a pure target ψ.

    Some authors call √F the fidelity.

    Args:
        state: A state of up to ten qubits, in any form that `load_state` takes.
        target: Another of the same size, pure or mixed.
        pair: The qubits of a wider `state`, leftmost factor first; the rest are traced out.

    Returns:
        A number from 0 for orthogonal states to 1 for equal ones.

    Raises:
        InputError: An input is not a state, or the two differ in size.

    Example:
        >>> round(fidelity("werner:0.6", "singlet"), 6), round(fidelity("ghz:3", "ket:000"), 6)
        (0.7, 0.5)
    """
    rho, sigma = any_state(state, pair), any_state(target)
    if rho.dimension != sigma.dimension:
        raise InputError(
            f"The state has {size_in_words(rho)}, and the target has {size_in_words(sigma)}. "
            "Give two of the same size."
        )
    overlaps = _factor(rho.matrix).conj().T @ _factor(sigma.matrix)
    return min(1.0, float(np.linalg.svd(overlaps, compute_uv=False).sum() ** 2))


def _factor(rho: Matrix) -> Matrix:
    """V with V V† = ρ. Eigenvalues that are only rounding are dropped: their roots would show."""
    weights, vectors = np.linalg.eigh(rho)
    kept = weights > len(rho) * np.finfo(float).eps
    return vectors[:, kept] * np.sqrt(weights[kept])


def _concurrence(rho: Matrix, negativity: float) -> float:
    """It is at least twice the negativity and vanishes with it, which rounding must not undo."""
    factor = _factor(rho)
    roots = np.linalg.svd(factor.T @ np.kron(PAULIS[2], PAULIS[2]) @ factor, compute_uv=False)
    return min(1.0, max(2 * negativity, float(roots[0] - roots[1:].sum()))) if negativity else 0.0


def _decide(least: float, sizes: tuple[int, int]) -> tuple[Verdict, str]:
    two_qubits, size = sizes == (2, 2), f"{sizes[0]}×{sizes[1]}"
    if least < -_BOUNDARY:
        found = f"The partial transpose has the negative eigenvalue {least:.3g}"
        return "entangled", found + ", so W < 1" * two_qubits
    if math.prod(sizes) > PPT_SUFFICES:
        return "undecided", (
            f"The partial transpose has no negative eigenvalue. In a {size} system that does not "
            "show separability, since bound entangled states have none either"
        )
    if least > _BOUNDARY:
        so = "so W > 1" if two_qubits else f"which in a {size} system shows separability"
        return "separable", f"The least eigenvalue of the partial transpose is {least:.3g}, {so}"
    found = "W = 1" if two_qubits else "The least eigenvalue of the partial transpose is 0"
    return "separable", (
        f"{found}: the state lies on the boundary, which belongs to the separable states"
    )


def _witness(spectrum: NDArray[np.floating]) -> float:
    """W, kept on the side of 1 that the least eigenvalue is on."""
    witness = 1 + 24 * float(spectrum.prod())
    if spectrum[0] < -_BOUNDARY:
        return min(witness, math.nextafter(1, 0))
    return witness if spectrum[0] > _BOUNDARY else 1.0
