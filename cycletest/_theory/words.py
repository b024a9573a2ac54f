"""Words, and the permutations of copies that they stand for."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from cycletest_estimators.errors import InputError

# Letters: 0 is ρ_AB, 1 is ρ_A⊗I and 2 is I⊗ρ_B. The invariant is the trace of their product.
WORDS = {
    "B1": "01",
    "B2": "02",
    "B3": "012",
    "B4": "00",
    "B5": "0012",
    "B6": "000",
    "B7": "0001",
    "B8": "0002",
    "B9": "00012",
    "B10": "0000",
    "B11": "001001",
    "B12": "002002",
    "B13": "012001",
    "B14": "012002",
    "B15": "0120001",
    "B16": "0120002",
    "B17": "010010001",
    "B18": "020020002",
}

MAX_COPIES = 1000

Dims = tuple[int, ...]
"""The dimension of each party, the leftmost Kronecker factor first."""


@dataclass(frozen=True)
class Pattern:
    """The invariant `factor` · Tr[(ρ_0 ⊗ … ⊗ ρ_{n−1}) P(π_1) ⊗ … ⊗ P(π_N)].

    There is one permutation for each party, the leftmost Kronecker factor first. P(π) moves the
    content of copy k to copy π[k].
    """

    permutations: tuple[tuple[int, ...], ...]
    factor: int = 1

    @property
    def copies(self) -> int:
        return len(self.permutations[0])


def is_whole(number: object) -> bool:
    return isinstance(number, numbers.Integral) and not isinstance(number, bool)


def shift(members: Sequence[int], copies: int) -> tuple[int, ...]:
    """The permutation that gives the trace of these copies' product, in this order."""
    permutation = list(range(copies))
    for position, member in enumerate(members):
        permutation[member] = members[position - 1]
    return tuple(permutation)


def inverse(permutation: Sequence[int]) -> list[int]:
    return sorted(range(len(permutation)), key=permutation.__getitem__)


def cycles(permutation: Sequence[int]) -> list[list[int]]:
    """The cycles k, π[k], π[π[k]], …, each from its least member; fixed points included."""
    found: list[list[int]] = []
    seen: set[int] = set()
    for start in range(len(permutation)):
        if start not in seen:
            cycle = [start]
            while permutation[cycle[-1]] != start:
                cycle.append(permutation[cycle[-1]])
            seen.update(cycle)
            found.append(cycle)
    return found


def check_copies(copies: int) -> None:
    if copies > MAX_COPIES:
        raise InputError(
            f"This invariant takes {copies} copies and the limit is {MAX_COPIES}. "
            "Use a shorter word or fewer states."
        )


def word_of(name: str) -> str:
    """The letters of an invariant given as "B13" or as "012001"."""
    word = WORDS.get(name.upper(), name) if isinstance(name, str) else ""
    if not word or set(word) - set("012"):
        raise InputError(
            f"{name!r:.60} names no invariant. Give a string: B1 to B18, or a word over the "
            "letters 0, 1 and 2 such as '0120'."
        )
    check_copies(len(word))
    return word


def invariant_names(which: str | Iterable[str] | None) -> tuple[str, ...]:
    """Checked names without repeats; all 18 by default."""
    if which is None:
        return tuple(WORDS)
    names = list(which) if isinstance(which, Iterable) and not isinstance(which, str) else [which]
    if not names:
        raise InputError("`which` is empty. Name an invariant, or leave it out to get all 18.")
    for name in names:
        word_of(name)
    return tuple(dict.fromkeys(name.upper() for name in names))


@lru_cache(maxsize=256)
def word_pattern(word: str) -> Pattern:
    """A is shifted over the letters 0 and 1, and B over 0 and 2. An empty side gives Tr I = 2."""
    sides = [[k for k, letter in enumerate(word) if letter in side] for side in ("01", "02")]
    return Pattern(tuple(shift(side, len(word)) for side in sides), 1 if all(sides) else 2)


def trace_pattern(copies: int) -> Pattern:
    """Tr(ρ_0 ρ_1 …), with the whole system as one party."""
    check_copies(copies)
    return Pattern((shift(range(copies), copies),))


@lru_cache(maxsize=256)
def is_real(word: str) -> bool:
    """Whether the invariant is real for every state: its reverse is the same cyclic product.

    The letters 1 and 2 commute, so between two 0s only their numbers matter.
    """
    if "0" not in word:
        return True
    start = word.index("0")
    runs = (word[start + 1 :] + word[:start]).split("0")
    gaps = [(run.count("1"), run.count("2")) for run in runs]
    return any(gaps[k:] + gaps[:k] == gaps[::-1] for k in range(len(gaps)))
