"""Counts arranged for analysis, in an order that no relabelling of them changes."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._counts.data import Counts, Index, as_bases, equal_rows
from cycletest._counts.design import Design, LeastSquares, check_size
from cycletest._counts.paulis import Real, per_qubit

Events = NDArray[np.int64]

_STARVED = 1 / 8  # of the mean shots of a setting
_REFINEMENTS = 24  # real counts need two or three; only made-up, symmetric ones need more
_EQUAL = 1e-10  # the relative difference of two sums that rounding alone could cause


@dataclass(frozen=True, eq=False)
class Table:
    """Settings, each run in one or more variants, such as flips of the readout.

    Only the plain mean over a setting's variants need have the chances that the design gives.
    """

    design: Design
    events: Events
    """With shape (settings, variants, outcomes), and any flips undone."""
    rounding: Real | float = 0.0
    """How far each frequency may be off, because the numbers given were rounded."""
    ranks: Index | None = None
    """From `canonical_ranks`, if the labels are the user's."""
    folds: int = 8
    """The most folds that bet. Twice as many shorten an interval by under 2%."""

    @cached_property
    def shots(self) -> Real:
        """The shots that each setting is worth."""
        return weigh(self.events)[0]

    @cached_property
    def frequencies(self) -> Real:
        return weigh(self.events)[1]

    @cached_property
    def inversion(self) -> LeastSquares:
        return self.design.least_squares(self.shots)

    @cached_property
    def well_measured(self) -> LeastSquares:
        """The inversion without the settings that have far fewer shots than the others."""
        enough = self.shots >= _STARVED * self.shots.mean()
        return self.inversion if enough.all() else self.design.least_squares(self.shots * enough)

    @cached_property
    def tau(self) -> Real:
        """The result of linear inversion."""
        return self.inversion.invert(self.frequencies)

    @cached_property
    def balanced(self) -> bool:
        """Whether the counts are of two qubits, and fix every Pauli mean about equally well."""
        if self.design.qubits != 2 or not self.inversion.complete:
            return False
        # Among Pauli settings, the least information is the shots of the one that has fewest.
        least, even = self.inversion.information.min(), self.shots.sum() / 9
        return self.design.one_at_a_time or bool(least >= min(even / 2, max(_STARVED * even, 16)))

    def generator(self) -> np.random.Generator:
        """Random numbers that the counts fix, so that the same counts give the same result."""
        digest = hashlib.sha256(self.in_order(self.events).astype("<i8").tobytes()).digest()
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "big")))

    @cached_property
    def _order(self) -> Index:
        """The flat index of each event, with the settings and then their outcomes by rank."""
        cells = np.arange(self.events.size).reshape(self.events.shape)
        if self.ranks is None:
            return cells
        cells = np.take_along_axis(cells, self.ranks.argsort(axis=-1)[:, None], axis=-1)
        return np.asarray(cells[self.ranks.min(axis=-1).argsort()])

    def in_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value for each event, in the canonical order."""
        return values.ravel()[self._order]

    def as_listed(self, ordered: Events) -> Events:
        """The inverse of `in_order`, for a stack of tables."""
        listed = np.empty_like(ordered).reshape(-1, self.events.size)
        listed[:, self._order.ravel()] = ordered.reshape(listed.shape)
        return listed.reshape(ordered.shape)


def weigh(events: Events) -> tuple[Real, Real]:
    """The shots that each setting is worth, and its frequencies.

    The variants count equally whatever their shots, so a setting is worth no more than if all had
    as few as the one with the fewest.
    """
    shots = events.sum(axis=-1)
    frequencies = (events / np.maximum(shots, 1)[..., None]).mean(axis=-2)
    return shots.min(axis=-1) * float(shots.shape[-1]), frequencies


def table_of(counts: Counts) -> Table:
    """Loaded counts, with equal settings added up. Raises `TooLarge` before any long work."""
    if counts.one_at_a_time:
        keys = np.column_stack([counts.axes.reshape(counts.num_settings, -1), counts.exposure])
        rows = np.lexsort([counts.events, *keys.round(9).T])
        design = Design(counts.axes[rows], counts.exposure[rows])
        return _ranked(design, counts.events[rows][None], counts.rounding[rows][None])
    check_size(1, counts.num_qubits, one_at_a_time=False)
    # The axes u and −u make one setting, whose outcomes have changed places.
    axes, opposite = as_bases(counts.axes)
    first, merged = equal_rows(axes.round(9) + 0.0)
    design = Design(axes[first])
    events = counts.events
    if np.ptp(counts.exposure):
        counts = counts.filled()
        events = _equally_efficient(counts)
    outcomes = (counts.bits ^ opposite[counts.setting]) @ (1 << np.arange(counts.num_qubits))
    cells = merged[counts.setting], outcomes
    added, rounding = np.zeros(design.uniform.shape, np.int64), np.zeros(design.uniform.shape)
    np.add.at(added, cells, events)
    np.add.at(rounding, cells, counts.rounding)
    return _ranked(design, added, rounding)


def _ranked(design: Design, events: Events, rounding: Real) -> Table:
    shots = np.maximum(events.sum(axis=-1, keepdims=True), 1)
    relative = rounding / shots if rounding.any() else 0.0
    return Table(design, events[:, None], relative, canonical_ranks(design, events))


def _equally_efficient(counts: Counts) -> Events:
    """Drop events at random, until all of a setting's detectors are as poor as its worst."""
    design = Design(counts.axes)
    events = counts.events.reshape(design.uniform.shape)
    efficiency = counts.exposure.reshape(events.shape)
    table = _ranked(design, events, np.zeros(1))
    kept = efficiency.min(axis=-1, keepdims=True) / efficiency
    thinned = table.generator().binomial(table.in_order(events), table.in_order(kept))
    return table.as_listed(thinned).ravel()


def canonical_ranks(design: Design, events: Events) -> Index:
    """A rank for each outcome that depends on the counts, and on none of their labels.

    This is colour refinement, as used to test graphs for isomorphism. Outcomes are ranked by their
    counts. Ties are broken by Σ_j sin(rank_j) Π (1 + 0.7 u·v_j), a sum over all outcomes j in which
    only the angles between two projectors' Bloch vectors u and v_j enter. Outcomes that stay tied
    are images of each other under a symmetry of the counts, so any one of them may be put first.
    """
    ranks = np.unique(events.ravel(), return_inverse=True)[1]
    kernel = per_qubit([[1, 0.7, 0.7, 0.7]] * design.qubits)
    for _ in range(_REFINEMENTS):
        if (classes := ranks.max() + 1) == events.size:
            break
        marks = np.sin(ranks + 1.0).reshape(events.shape)
        sums = design.chances(kernel * design.observable(marks)).ravel()
        order = np.lexsort([sums, ranks])
        apart = (np.diff(ranks[order]) > 0) | (np.diff(sums[order]) > _EQUAL * abs(sums).max())
        if apart.sum() + 1 == classes:
            apart[apart.argmin()] = True
        ranks[order] = np.append(0, apart.cumsum())
    return np.asarray(ranks.argsort(kind="stable").argsort()).reshape(events.shape)
