"""Outcomes of a matrix-product state: their exact distribution if they are few, or shots."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cycletest_estimators.probe import BitCounts
from cycletest_estimators.simulation.chains import MAX_ENTRIES, Site, TooEntangled, final_state
from cycletest_estimators.simulation.purification import Pure
from cycletest_estimators.simulation.route import Bits, Exact, Probabilities, Route, Sampled

METHOD = "matrix-product state"

# Nominal seconds: for a gate whose bonds are small, a multiplication in a product of matrices,
# an entry of an array that is gone through, and the draw of one site.
_PER_GATE, _PER_PRODUCT, _PER_ENTRY, _PER_DRAW = 1.5e-4, 4e-10, 6e-9, 1e-7
_BATCH = 2**15  # amplitudes of the shots that are drawn together: they fit a processor's cache
_LEAST_BATCH = 256  # shots: with fewer, reading a large tensor takes longer than multiplying by it


def least_seconds(pure: Pure) -> float:
    """What making the state takes if its bonds stay small."""
    return _PER_GATE * sum(len(gate.wires) - 1 for gate in pure.gates)


def routes(pure: Pure, seconds: float) -> list[Route]:
    """None, if large bonds would add more than these nominal seconds to making the state."""
    try:
        chains = final_state(pure, least_seconds(pure) + seconds)
    except TooEntangled:
        return []
    # The state is made by now, so only what is still to do counts as a cost.
    tensors = [site.tensor for chain in chains for site in chain]
    per_shot = sum(_PER_DRAW + t.size * (_PER_PRODUCT + _PER_ENTRY / len(t)) for t in tensors)
    found: list[Route] = [Sampled(METHOD, 0.0, per_shot, partial(_sample, pure, chains))]
    outcomes = _most_outcomes(pure, chains)
    if outcomes * max(t.size for t in tensors) <= MAX_ENTRIES:
        work = sum(t.size * (2 * _PER_PRODUCT * len(t) + _PER_ENTRY) for t in tensors)
        found.append(Exact(METHOD, outcomes * work, partial(_distribution, pure, chains)))
    return found


def _read(pure: Pure, chains: Sequence[Sequence[Site]]) -> Iterator[tuple[Site, list[int]]]:
    """Each site along the line, with the bits of the register that its wires give."""
    bits = {wire: bit for bit, wire in enumerate(pure.outputs)}
    for site in itertools.chain(*chains):
        yield site, [bits[wire] for wire in site.wires if wire in bits]


def _most_outcomes(pure: Pure, chains: Sequence[Sequence[Site]]) -> int:
    """How many must be told apart at once. A group of bits ends when it is added to the sum."""
    if (total := pure.readout.total) is None:
        return 2 ** len(pure.outputs)
    groups = {bit: set(group) for group, _ in total.groups for bit in group}
    waiting, most = set[int](), 0
    for _, bits in _read(pure, chains):
        waiting.update(bits)
        most = max(most, len(waiting))
        waiting = {bit for bit in waiting if not groups[bit] <= waiting}
    return 2**most * (total.order if len(total.groups) > 1 else 1)


def _distribution(pure: Pure, chains: Sequence[Sequence[Site]]) -> Probabilities:
    """Go along the line with a density matrix of the bond for each outcome so far."""
    readout, order = pure.readout, list[int]()
    bonds = np.ones((1, 1, 1, 1), dtype=complex)  # by the sum, and by the bits not yet in it
    for site, bits in _read(pure, chains):
        tensor = site.grouped([pure.outputs[bit] for bit in bits]).transpose(1, 0, 2, 3)
        values, left, _, right = tensor.shape
        half = bonds[:, :, None] @ tensor.reshape(values, left, -1)
        bras = tensor.reshape(values, -1, right).conj().swapaxes(1, 2)
        bonds = bras @ half.reshape(*bonds.shape[:2], values, -1, right)
        bonds, order = bonds.reshape(len(bonds), -1, right, right), order + bits
        if readout.total and bits:
            bonds, order = readout.add_up(bonds, order)
    if readout.total:
        return bonds.real.ravel()
    axes = np.argsort(order)[::-1]
    return readout.distribution(bonds.real.reshape([2] * len(order)).transpose(axes).ravel())


def _sample(
    pure: Pure, chains: Sequence[Sequence[Site]], shots: int, rng: np.random.Generator
) -> BitCounts:
    bits = np.empty((pure.wires, shots), dtype=bool)
    for chain in chains:
        widest = max(site.tensor[0].size for site in chain)
        batch = max(_BATCH // widest, _LEAST_BATCH)
        for start in range(0, shots, batch):
            _measure(chain, bits[:, start : start + batch], rng)
    return pure.readout.counts(bits[list(pure.outputs)].T, rng)


def _measure(chain: Sequence[Site], bits: Bits, rng: np.random.Generator) -> None:
    """Fill in a row of bits for each wire. Each site is drawn given those before it."""
    shots = np.arange(bits.shape[1])
    bond = np.ones((len(shots), 1), dtype=complex)
    for site in chain:
        values = math.prod(site.tensor.shape[1:-1])
        branches = (bond @ site.tensor.reshape(len(site.tensor), -1)).reshape(
            len(shots), values, -1
        )
        weights = np.einsum("sva,sva->vs", branches.view(float), branches.view(float))
        below = np.tri(values) @ weights
        drawn = (below[:-1] <= below[-1] * rng.random(len(shots))).sum(axis=0)
        bond = branches[shots, drawn] * (weights[drawn, shots] ** -0.5)[:, None]
        for k, wire in enumerate(reversed(site.wires)):
            bits[wire] = drawn & (1 << k)
