"""The two sides of a cut. Qubits have Qiskit's numbers: qubit 0 is the rightmost factor."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cycletest._states.convert import any_state, as_state
from cycletest._states.limits import MAX_QUBITS
from cycletest._states.parties import items_of, party_dims
from cycletest._states.state import State, StateLike, qubits_for, size_in_words
from cycletest._theory.words import is_whole
from cycletest_estimators.errors import InputError

Qubits = int | Iterable[int]
CutLike = Qubits | tuple[Iterable[int], Iterable[int]]
"""The qubits of A, with all others as B; or the qubits of A and those of B."""

_WRONG_SIZE = re.compile(r"of 2 is needed|a 2-qubit state is a|qubits, not 2\.")


class Cut(NamedTuple):
    """The qubits of each side, in rising order. Any others are traced out."""

    a: tuple[int, ...]
    b: tuple[int, ...]


class Bipartition(NamedTuple):
    """A state of qubits, its cut, and the dimensions that the two sides really have."""

    state: State
    cut: Cut
    dims: tuple[int, int]


def checked_qubits(qubits: Any, n: int) -> tuple[int, ...]:
    """One or more different qubits out of n, in rising order."""
    found = _members(qubits)
    if not found or not all(map(is_whole, found)):
        raise InputError(f"Give one or more qubit numbers, as in [0, 1], not {qubits!r:.60}.")
    if stray := [qubit for qubit in found if not 0 <= qubit < n]:
        raise InputError(f"There is no qubit {stray[0]}: the state has qubits 0 to {n - 1}.")
    if len(set(found)) < len(found):
        raise InputError(f"{qubits!r:.60} names a qubit twice. Name each once.")
    return tuple(sorted(map(int, found)))


def checked_cut(cut: Any, n: int) -> Cut:
    """The sides of a cut of n qubits. (0, 1) is A with two qubits, and ([0], [1]) is A and B."""
    found = _members(cut)
    if len(found) == 2 and not all(map(is_whole, found)):
        a, b = (checked_qubits(side, n) for side in found)
        if shared := set(a) & set(b):
            raise InputError(f"Qubit {min(shared)} is on both sides of the cut. Put it on one.")
        return Cut(a, b)
    a = checked_qubits(found or cut, n)
    if len(a) == n:
        raise InputError(
            f"The cut puts all {n} qubits in A, and leaves none for B. Name the qubits of A alone, "
            "as in cut=[0], or each side in a list of its own, as in cut=([0], [1])."
        )
    return Cut(a, tuple(qubit for qubit in range(n) if qubit not in a))


def _members(value: Any) -> list[Any]:
    if is_whole(value):
        return [value]
    if isinstance(value, range):
        value = value[:1000]  # far past any state's qubits, so a longer one is refused as well
    return list(value) if isinstance(value, set) else items_of(value)


def cut_of(state: State, cut: Any) -> Cut:
    """A checked cut of a state's qubits."""
    if set(state.dims) != {2}:
        raise InputError(
            f"A cut names qubits, and this state has {size_in_words(state)}. Give the "
            "dimensions of its two sides instead, as in dims=(2, 3)."
        )
    if state.renumbered:
        raise InputError(
            "The circuit's idle qubits were dropped, so it is unclear which qubits the cut's "
            "numbers mean. Load it with load_state(circuit, pair=[...]), which makes the last "
            "qubit that you list qubit 0, the one before it qubit 1, and so on."
        )
    return checked_cut(cut, state.num_qubits)


def two_dims(state: State, dims: Any) -> tuple[int, int]:
    """The dimensions of the left and the right factor: those given, or else the state's own."""
    if dims is None and state.dimension < 4:
        raise InputError(
            f"{state.label or 'The state'} has {size_in_words(state)}, so it has no two sides. "
            "Give a 4×4 matrix or four amplitudes for two qubits."
        )
    if dims is None and len(state.dims) != 2:
        example = "cut=[0]" if set(state.dims) == {2} else "dims=(2, 3)"
        raise InputError(
            f"{state.label or 'The state'} has {size_in_words(state)}. Say how it splits into "
            f"two sides, as in {example}, or name two qubits of a circuit, as in pair=(1, 0)."
        )
    sizes = party_dims(state, state.dims if dims is None else dims)
    if len(sizes) != 2:
        raise InputError(f"dims must give the dimensions of two sides, like (2, 3), not {sizes}.")
    return sizes[0], sizes[1]


def state_to_split(
    state: StateLike, pair: Sequence[int] | None, cut: object, dims: object
) -> State:
    """The state of a question about two sides: two qubits, unless the call or the state differ."""
    check_one_of(cut, dims)
    if cut is not None:
        return numbered(any_state(state, pair), cut)
    if dims is not None:
        return any_state(state, pair)
    try:
        # Asking for two qubits picks them out of a wider circuit, or a file of several arrays.
        return as_state(state, pair=pair)
    except InputError as error:
        try:
            other = any_state(state, pair)
        except InputError:
            raise error from None
    two_dims(other, None)
    return other


def numbered(state: State, cut: object = None) -> State:
    """The state with its circuit's idle qubits put back, if the qubits' numbers need them."""
    if state.with_idle is None:
        return state
    if not state.renumbered:
        with suppress(InputError):
            if cut is not None and not isinstance(cut, str):
                checked_cut(cut, state.num_qubits)
            return state
    return replace(state.with_idle(), label=state.label)


def check_one_of(cut: object, dims: object) -> None:
    if cut is not None and dims is not None:
        raise InputError("cut and dims both say how the state splits. Give one of them.")


@contextmanager
def suggesting_a_split() -> Iterator[None]:
    """While two qubits are read for a verdict, tell a state of another size how to get one."""
    try:
        yield
    except InputError as error:
        if not _WRONG_SIZE.search(str(error)):
            raise
        raise InputError(
            f"{error} For a larger state, name a cut or the dimensions of its two sides, as in "
            "cut=[0, 1] or dims=(2, 3)."
        ) from None


def bipartition(state: State, cut: Any = None, dims: Any = None) -> Bipartition:
    """The state as qubits on two sides, from the qubits in `cut` or the dimensions in `dims`."""
    check_one_of(cut, dims)
    if cut is not None:
        sides = cut_of(state, cut)
        return Bipartition(state, sides, (2 ** len(sides.a), 2 ** len(sides.b)))
    sizes = two_dims(state, dims)
    held = embedded(state, sizes)
    n = held.num_qubits
    return Bipartition(held, checked_cut(range(qubits_for(sizes[1]), n), n), sizes)


def embedded(state: State, dims: Sequence[int]) -> State:
    """The state with each party in qubits: level j is the binary number j, and the rest are empty.

    That is an isometry on each party, so it changes no spectrum, moment or verdict.
    """
    padded = [2 ** qubits_for(size) for size in dims]
    if padded == list(dims):
        return replace(state, factors=())
    if (qubits := sum(map(qubits_for, dims))) > MAX_QUBITS:
        raise InputError(
            f"Parties of dimensions {tuple(dims)} take {qubits} qubits, and the limit for a matrix "
            f"is {MAX_QUBITS}. Use cycletest.exact."
        )
    empty = [(0, full - size) for full, size in zip(padded, dims, strict=True)]
    matrix = np.pad(state.matrix.reshape(*dims, *dims), empty * 2).reshape(2**qubits, -1)
    matrix.setflags(write=False)
    return replace(state, source=matrix, factors=())
