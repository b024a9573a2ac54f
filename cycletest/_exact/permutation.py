"""Exact invariants of tuples of permutations, by tensor contraction."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cycletest._exact.invariants import clamped
from cycletest._states.convert import any_state
from cycletest._states.parties import Permutations, party_dims, pattern_of
from cycletest._states.state import Matrix, StateLike
from cycletest._theory.words import Dims, Pattern
from cycletest_estimators.errors import InputError

MAX_ENTRIES = 2**24
"""Of one intermediate tensor, which then takes 256 MB."""
MAX_WORK = 5 * 10**10
"""Arithmetic operations for one state, which take some seconds."""
_REORDERING_COST = 100  # moving an entry of a tensor with many axes, in operations
_TOO_LARGE = (
    f"The contraction is too large: the limits are {MAX_ENTRIES:,} entries in one tensor and "
    f"{MAX_WORK:.0e} operations. Use fewer copies or smaller parties."
)


def _growth(merged: int, first: int, second: int, *_: object) -> int:
    """The usual cost in a greedy search, which is cut short once a tensor is too large."""
    if max(first, second) > MAX_ENTRIES:
        raise InputError(_TOO_LARGE)
    return merged - first - second


def pattern_values(
    matrices: Sequence[Matrix], dims: Dims, patterns: Sequence[Pattern]
) -> list[list[complex]]:
    """For each matrix, the invariant of each pattern. All the work is sized before any is done."""
    import opt_einsum  # slow to import, and most questions do without it

    shape, plans, work = dims * 2, [], 0.0
    for pattern in patterns:
        terms = ["".join(map(opt_einsum.get_symbol, copy)) for copy in _indices(pattern)]
        formula, shapes = ",".join(terms) + "->", [shape] * pattern.copies
        sizes = {index: size for term in terms for index, size in zip(term, shape, strict=True)}
        inputs = [frozenset(term) for term in terms]
        order = opt_einsum.paths.greedy(inputs, frozenset(), sizes, cost_fn=_growth)
        path, info = opt_einsum.contract_path(formula, *shapes, shapes=True, optimize=order)
        if info.largest_intermediate > MAX_ENTRIES:
            raise InputError(_TOO_LARGE)
        moved = sum(info.size_list) + pattern.copies * matrices[0].size
        work += float(info.opt_cost) + _REORDERING_COST * float(moved)
        if work > MAX_WORK:
            raise InputError(_TOO_LARGE)
        plans.append(opt_einsum.contract_expression(formula, *shapes, optimize=path))
    return [
        [
            pattern.factor
            * clamped(complex(plan(*[matrix.reshape(shape)] * pattern.copies)), -1, 1)
            for pattern, plan in zip(patterns, plans, strict=True)
        ]
        for matrix in matrices
    ]


def _indices(pattern: Pattern) -> list[list[int]]:
    """For each party, the row index of copy k is the column index of copy π[k]."""
    copies = pattern.copies
    rows = np.arange(len(pattern.permutations) * copies).reshape(-1, copies)
    columns = np.take_along_axis(rows, np.argsort(pattern.permutations), axis=1)
    return np.vstack([rows, columns]).T.tolist()


def permutation_invariant(
    state: StateLike, permutations: Permutations, *, dims: Sequence[int] | None = None
) -> complex:
    """Compute the local-unitary invariant Tr[ρ^⊗n P(π_1)⊗…⊗P(π_N)] of a known state.

    P(π) moves copy k of one party to place π[k] (Zhang, Xie and Tao, Proposition 1). The trace
    is found by tensor contraction, and ρ^⊗n is never formed.

    Args:
        state: A state of any dimension, in any form that `load_state` takes.
        permutations: One permutation of the n copies for each party, the leftmost Kronecker
            factor first. The name "PT3" stands for Tr (ρ^Γ)³ of two parties, and likewise for
            other powers.
        dims: The parties' dimensions, which need not be powers of 2. By default the parties share
            the qubits equally.

    Returns:
        The complex value of the invariant.

    Raises:
        InputError: The state, `permutations` and `dims` do not fit together, or the contraction
            is too large.

    Example:
        >>> round(permutation_invariant("ghz", [[1, 0], [0, 1], [0, 1]]).real, 6)  # purity of A
        0.5
        >>> round(permutation_invariant("bell", "PT3").real, 6)
        0.25
    """
    pattern, checked = pattern_of(permutations), any_state(state)
    sizes = party_dims(checked, dims, len(pattern.permutations))
    return pattern_values([checked.matrix], sizes, [pattern])[0][0]
