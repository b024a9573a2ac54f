"""Permutations as swaps: one after another, or in two layers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cycletest._theory.words import cycles, inverse

Permutations = Sequence[Sequence[int]]
"""One permutation of the copies for each qubit of the state."""

Groups = dict[int, list[int]]
"""For each control, the two or three copies along the path that it swaps."""

_STARTS = 10  # starting points tried for a path; all there are for B1 to B18


def chain(permutation: Sequence[int]) -> dict[int, int]:
    """Swaps {k: j} with j < k that give the permutation when applied in order of k.

    A forward cycle swaps each copy with the first and a backward one with its predecessor, so
    either way only one earlier copy has to be kept.
    """
    target, source = list(permutation), inverse(permutation)
    swaps = {}
    for k in reversed(range(len(target))):
        if target[k] != k:
            swaps[k] = target[k]
            target[source[k]], source[target[k]] = target[k], source[k]
    return swaps


def two_layers(
    permutations: Permutations, rank: int = 0
) -> Iterator[tuple[int, int, int, int, int]]:
    """Swaps (layer, party, control, j, k): two layers of disjoint swaps, on ⌊n/2⌋ controls.

    A rotation i → i + 1 is the reflection i → −i followed by i → 1 − i. The swaps of both form
    the path 0, 1, −1, 2, −2, …, and each control takes two neighbouring swaps of it.

    Where a path starts is free. It is chosen so that the parties use a copy at about the same
    control, which keeps gates local on a device and few qubits alive in a simulation. `rank`
    asks for the second best start, the third best, and so on.
    """
    starts = range(min(len(permutations[0]), _STARTS))
    distinct = list(dict.fromkeys(map(tuple, permutations)))
    options = {p: [_groups(p, start) for start in starts] for p in distinct}

    def following(leader: Groups) -> dict[tuple[int, ...], Groups]:
        return {p: min(options[p], key=lambda g: _mismatch(leader, g)) for p in distinct}

    def total(leader: Groups) -> int:
        return sum(_mismatch(leader, groups) for groups in following(leader).values())

    chosen = following(sorted(options[distinct[0]], key=total)[rank % len(starts)])
    for party, permutation in enumerate(permutations):
        for control, group in chosen[tuple(permutation)].items():
            yield 1, party, control, group[0], group[1]
            if len(group) == 3:
                yield 0, party, control, group[1], group[2]


def _groups(permutation: Sequence[int], start: int) -> Groups:
    groups = []
    for cycle in cycles(permutation):
        offsets = ((t + 1) // 2 if t % 2 else -(t // 2) for t in range(len(cycle)))
        path = [cycle[(start + offset) % len(cycle)] for offset in offsets]
        groups += [path[t : t + 3] for t in range(0, len(path) - 1, 2)]
    spacing = (len(permutation) // 2 - 1) / max(len(groups) - 1, 1)
    return {round(position * spacing): group for position, group in enumerate(groups)}


def _mismatch(first: Groups, second: Groups) -> int:
    """How far apart the two sets of controls reach for the same copies."""
    a, b = (
        {copy: control for control, group in g.items() for copy in group} for g in (first, second)
    )
    return sum(abs(a[copy] - b[copy]) for copy in a.keys() & b.keys())
