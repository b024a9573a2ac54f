"""How far the rounding of written digits may have moved a state."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._files.arithmetic import MAX_DECIMALS


def rounding_radius(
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
