"""A purified circuit's state as matrix-product states, with nothing cut off but rounding error.

Wires that no gate has joined yet stay in separate chains. So each copy of a state is prepared at
its own small bond dimension, and the copies are multiplied together only when they meet.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cycletest_estimators.simulation.opening import small_groups
from cycletest_estimators.simulation.purification import Gate, Pure

Tensor = NDArray[np.complex128]

MAX_ENTRIES = 2**25  # of one chain: 512 MiB

_SITE = 3  # wires: one qubit of each of three copies
_SCHMIDT_ROUNDING = 1e-13  # a coefficient below this, a probability of 1e-26, is rounding error
# Nominal seconds to decompose an m × n matrix: the least, and for each of m·n·min(m, n) steps.
_PER_CALL, _PER_SVD = 5e-5, 2e-9


class TooEntangled(Exception):
    """The state needs more time or memory than was allowed."""


@dataclass
class Site:
    wires: list[int]
    tensor: Tensor
    """Its axes are the left bond, each of the wires, and the right bond."""

    def grouped(self, wires: Sequence[int]) -> Tensor:
        """The tensor with the axes: left bond, these wires, the other wires, right bond."""
        chosen = [1 + self.wires.index(wire) for wire in wires]
        others = [axis for axis in range(1, 1 + len(self.wires)) if axis not in chosen]
        tensor = self.tensor.transpose(0, *chosen, *others, -1)
        return tensor.reshape(len(tensor), 2 ** len(chosen), 2 ** len(others), -1)

    def without(self, wires: Collection[int]) -> list[int]:
        return [wire for wire in self.wires if wire not in wires]

    def mirrored(self) -> Site:
        return Site(self.wires, self.tensor.swapaxes(0, -1))


def _site(wires: list[int], tensor: Tensor) -> Site:
    return Site(wires, tensor.reshape(len(tensor), *[2] * len(wires), -1))


@dataclass(eq=False)
class _Chain:
    """Sites by their place on the line. All but the centre are isometries that face it."""

    sites: dict[int, Site]
    centre: int


def final_state(pure: Pure, seconds: float) -> list[list[Site]]:
    """Independent chains of sites, each with its centre on the first site.

    Raises TooEntangled before the step that would overrun the nominal seconds or the memory.
    """
    homes, gates = _arrange(pure)
    state = _State(homes, seconds)
    for gate in gates:
        state.apply(gate)
    chains = list(dict.fromkeys(state.chains))
    for chain in chains:
        state.move(chain, min(chain.sites))
    return [list(chain.sites.values()) for chain in chains]


def _arrange(pure: Pure) -> tuple[list[int], list[Gate]]:
    """The site of each wire, and the gates in an order that keeps copies apart for longest.

    Wires that the last gates join share a site, so that those gates entangle no sites at all.
    """
    groups, last, first = small_groups(reversed(pure.gates), pure.wires, _SITE, _local)
    number = {group: k for k, group in enumerate(dict.fromkeys(groups))}
    sites = [number[group] for group in groups]
    links = {(sites[a], sites[b]) for g in first for a, b in itertools.pairwise(_local(g))}
    place = _line(len(number), sorted(link for link in links if link[0] != link[1]))
    return [place[site] for site in sites], (last + first)[::-1]


def _local(gate: Gate) -> tuple[int, ...]:
    """The wires that should be neighbours. A cycle test's control meets all, and costs one bit."""
    return gate.wires[1:] if gate.name == "cswap" else gate.wires


def _line(sites: int, links: Sequence[tuple[int, int]]) -> list[int]:
    """The place of each site: as the qubits are numbered, unless that makes the links longer."""
    if not links:
        return list(range(sites))
    a, b = np.array(links, dtype=np.int32).T
    graph = csr_array((np.ones(len(links)), (a, b)), shape=(sites, sites))
    places = np.arange(sites), np.argsort(reverse_cuthill_mckee(graph))
    return min(places, key=lambda place: np.abs(place[a] - place[b]).sum()).tolist()


class _State:
    def __init__(self, homes: Sequence[int], seconds: float) -> None:
        self._homes, self._seconds = homes, seconds
        zero = np.array([[1, 0]], dtype=complex)
        self.chains = [_Chain({home: _site([k], zero)}, home) for k, home in enumerate(homes)]

    def apply(self, gate: Gate) -> None:
        """Bring the gate's wires to one site, apply it there, and take them home again."""
        chain = self.chains[gate.wires[0]]
        for wire in gate.wires[1:]:
            if self.chains[wire] is not chain:
                chain = self._join(chain, self.chains[wire])
        stops = sorted({self._homes[wire] for wire in gate.wires})
        if abs(chain.centre - stops[-1]) < abs(chain.centre - stops[0]):
            stops.reverse()
        cargo = {
            stop: [wire for wire in gate.wires if self._homes[wire] in stops[:k]]
            for k, stop in enumerate(stops)
        }
        if len(stops) > 1:
            for stop in stops:
                self.move(chain, stop, cargo[stop])
        site, wires = chain.sites[stops[-1]], list(gate.wires[::-1])
        tensor = site.grouped(wires)
        tensor = gate.matrix @ tensor.reshape(*tensor.shape[:2], -1)[:, : gate.matrix.shape[1]]
        chain.sites[stops[-1]] = _site(wires + site.without(wires), tensor)
        for k in reversed(range(1, len(stops))):
            self.move(chain, stops[k - 1], cargo[stops[k]])

    def move(self, chain: _Chain, goal: int, cargo: Sequence[int] = ()) -> None:
        """Move the centre, and with it some of its wires."""
        sites, places = chain.sites, list(chain.sites)
        start, end = places.index(chain.centre), places.index(goal)
        for k in range(start, end):
            here, there = places[k : k + 2]
            sites[here], sites[there] = self._pass(sites[here], sites[there], cargo)
        for k in reversed(range(end, start)):
            there, here = places[k : k + 2]
            left, reached = self._pass(sites[here].mirrored(), sites[there].mirrored(), cargo)
            sites[here], sites[there] = left.mirrored(), reached.mirrored()
        chain.centre = goal

    def _pass(self, here: Site, there: Site, cargo: Sequence[int]) -> tuple[Site, Site]:
        """One step to the right."""
        staying = here.without(cargo)
        tensor = here.grouped([*staying, *cargo])
        left, bond = len(tensor), tensor.shape[-1]
        matrix = tensor.reshape(left << len(staying), -1)
        self._spend(_PER_CALL + _PER_SVD * matrix.size * min(matrix.shape))
        u, values, vh = _svd(matrix)
        rank = int(np.count_nonzero(values > _SCHMIDT_ROUNDING))
        entries = (rank << len(cargo)) * there.tensor.size // bond
        self._spend(_PER_SVD * entries * bond / 10, entries)
        rest = (values[:rank, None] * vh[:rank]).reshape(-1, bond) @ there.tensor.reshape(bond, -1)
        return (
            _site(staying, u[:, :rank].reshape(left, -1)),
            _site([*cargo, *there.wires], rest.reshape(rank, -1)),
        )

    def _join(self, *pair: _Chain) -> _Chain:
        """The product of two chains, whose centres must first be at one place."""
        small, large = sorted(pair, key=lambda chain: len(chain.sites))
        places = sorted({*small.sites, *large.sites})
        lone = len(small.sites) == 1  # a normalised site faces both ways
        alike = 2 * len(small.sites) > len(large.sites)
        small.sites, large.sites = _padded(small, places), _padded(large, places)
        if alike:  # the centre ends up at the first site, and gets there cheaply only now
            self.move(large, places[0])
        if not lone:
            self.move(small, large.centre)
        factors = {k: (large.sites[k], site) for k, site in small.sites.items()}
        entries = sum(a.tensor.size * b.tensor.size for a, b in factors.values())
        self._spend(0.0 if lone else _PER_SVD * entries, entries)
        large.sites = {place: _product(a, b) for place, (a, b) in factors.items()}
        self.chains = [large if chain is small else chain for chain in self.chains]
        return large

    def _spend(self, seconds: float, entries: int = 0) -> None:
        self._seconds -= seconds
        if self._seconds < 0 or entries > MAX_ENTRIES:
            raise TooEntangled


_NOTHING = Site([], np.ones((1, 1), dtype=complex))


def _padded(chain: _Chain, places: Sequence[int]) -> dict[int, Site]:
    """The sites at these places. Where the chain has none, its bond passes through."""
    sites, bond = {}, 1
    for place in places:
        if (site := chain.sites.get(place)) is None:
            site = _NOTHING if bond == 1 else Site([], np.eye(bond, dtype=complex))
        sites[place], bond = site, site.tensor.shape[-1]
    return sites


def _product(a: Site, b: Site) -> Site:
    if a is _NOTHING or b is _NOTHING:
        return b if a is _NOTHING else a
    x, y = (s.tensor.reshape(len(s.tensor), 2 ** len(s.wires), -1) for s in (a, b))
    tensor = x[:, None, :, None, :, None] * y[None, :, None, :, None, :]
    return _site(a.wires + b.wires, tensor.reshape(len(x) * len(y), -1))


def _svd(matrix: Tensor) -> tuple[Tensor, NDArray[np.float64], Tensor]:
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quick algorithm fails to converge on rare matrices
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
