"""Which pairs of a chip are surveyed, and which of them run at the same time."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import rustworkx as rx

from cycletest_estimators.device.device import Device
from cycletest_estimators.errors import InputError

Pair = tuple[int, int]
"""The physical qubits that hold A and B."""

MAX_PAIRS = 2000
MAX_QUBIT = 9999


def couplers_of(device: Device) -> list[Pair]:
    """All the coupled pairs of the chip, the lower qubit first; none without a coupling map."""
    coupling = device.backend and device.backend.target.build_coupling_map()
    return sorted({(min(edge), max(edge)) for edge in coupling.get_edges()}) if coupling else []


def chosen_pairs(device: Device, pairs: Any) -> list[Pair]:
    """The user's pairs once checked, or else every coupled pair that the run may use."""
    coupled = couplers_of(device)
    if pairs is None and not coupled:
        raise InputError(
            f"This estimator ({device.name}) has no coupling map, so name the pairs to survey, as "
            "in pairs=[(0, 1), (1, 2)]. Or use a backend such as fake_fez."
        )
    allowed = set(device.qubits or range(device.width or MAX_QUBIT + 1))
    if pairs is None:
        chosen = [pair for pair in coupled if allowed.issuperset(pair)]
        if not chosen:
            raise InputError(f"No two of these qubits are coupled on {device.name}. Name others.")
        return chosen
    chosen, seen = _listed(pairs), set()
    for a, b in chosen:
        if not allowed.issuperset((a, b)):
            limit = "this estimator's qubits" if device.qubits else f"0 to {max(allowed)}"
            raise InputError(f"The pair ({a}, {b}) lies outside {limit}. Leave it out.")
        if coupled and (min(a, b), max(a, b)) not in coupled:
            partners = ", ".join(str(x + y - a) for x, y in coupled if a in (x, y)) or "none"
            raise InputError(
                f"Qubits {a} and {b} are not coupled on {device.name}, and a survey routes "
                f"nothing. The neighbours of {a} are: {partners}."
            )
        if frozenset((a, b)) in seen:
            raise InputError(f"Qubits {a} and {b} are listed as a pair twice. List them once.")
        seen.add(frozenset((a, b)))
    return chosen


def _listed(pairs: Any) -> list[Pair]:
    try:
        listed = [(a, b) for a, b in itertools.islice(pairs, MAX_PAIRS + 1)]
    except (TypeError, ValueError):
        listed = []
    whole = all(isinstance(q, Integral) and not isinstance(q, bool) for p in listed for q in p)
    if not listed or not whole or any(a == b for a, b in listed):
        raise InputError(
            "pairs must list pairs of two different qubit numbers, as in pairs=[(0, 1), (1, 2)], "
            f"not {pairs!r:.60}."
        )
    if len(listed) > MAX_PAIRS:
        raise InputError(f"A survey takes at most {MAX_PAIRS:,} pairs. Split them between runs.")
    return [(int(a), int(b)) for a, b in listed]


def check_spacing(spacing: object) -> int:
    if not isinstance(spacing, Integral) or isinstance(spacing, bool) or int(spacing) < 0:
        raise InputError(
            "spacing is the number of idle qubits between pairs that run together, such as "
            f"spacing=1 or spacing=0, not {spacing!r:.60}."
        )
    return int(spacing)


def in_layers(pairs: Sequence[Pair], couplers: Iterable[Pair], spacing: int) -> list[list[Pair]]:
    """Few groups of pairs, in each of which any two are at least `spacing` idle qubits apart.

    Pairs that are closer get different colours, by the greedy rule DSATUR (Brélaz, 1979). It needs
    5 layers for Heron's heavy hexagons and 10 for a square grid, or 3 and 4 with no spacing.
    """
    neighbours: dict[int, set[int]] = {}
    for a, b in (*couplers, *pairs):
        neighbours.setdefault(a, set()).add(b)
        neighbours.setdefault(b, set()).add(a)
    too_close = rx.PyGraph()
    too_close.add_nodes_from(pairs)
    for k, pair in enumerate(pairs):
        near = set(pair)
        for _ in range(min(spacing, len(neighbours))):
            near = near.union(*(neighbours[qubit] for qubit in near))
        too_close.add_edges_from_no_data([(j, k) for j in range(k) if near.intersection(pairs[j])])
    colours = rx.graph_greedy_color(too_close, strategy=rx.ColoringStrategy.Saturation)
    layers: dict[int, list[Pair]] = {}
    for k, pair in enumerate(pairs):
        layers.setdefault(colours[k], []).append(pair)
    return list(layers.values())


def graph_of(pairs: Iterable[Pair]) -> rx.PyGraph:
    """A graph whose edges are the pairs, and whose nodes hold their qubits' numbers in order."""
    listed, graph = list(pairs), rx.PyGraph(multigraph=False)
    qubits = sorted({qubit for pair in listed for qubit in pair})
    node = dict(zip(qubits, graph.add_nodes_from(qubits), strict=True))
    graph.add_edges_from_no_data([(node[a], node[b]) for a, b in listed])
    return graph


def components(pairs: Iterable[Pair]) -> list[tuple[int, ...]]:
    """The sets of qubits that the pairs connect, the largest first."""
    graph = graph_of(pairs)
    found = (tuple(sorted(graph[node] for node in own)) for own in rx.connected_components(graph))
    return sorted(found, key=lambda qubits: (-len(qubits), qubits))
