"""Counts arranged for analysis, and their linear inversion."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cycletest._counts.data import Counts, pauli_rows
from cycletest._methods.single_copy.paulis import Real

Events = NDArray[np.int64]

_SINGULAR = 1e-9  # the ratio of a Gram matrix's extreme eigenvalues below which it fixes no state


@dataclass(frozen=True, eq=False)
class Table:
    """Settings, each run with one or more flips of the readout, and each with the same outcomes.

    Averaged over its flips, outcome k of setting s has the chance rows[s, k] · τ. For settings, τ
    holds the Pauli means. Projections counted one at a time form a single setting, and τ is an
    unknown positive multiple of the means.
    """

    rows: Real
    """With shape (settings, outcomes, 16)."""
    events: Events
    """With shape (settings, flips, outcomes), and the flips undone."""

    @property
    def projections(self) -> bool:
        return self.rows.shape[1] > 4

    @cached_property
    def duals(self) -> Real:
        """The rows, weighted by the inverse of their chance for the maximally mixed state."""
        return self.rows / self.rows[..., :1]

    @cached_property
    def _grams(self) -> Real:
        return (self.duals.mT @ self.rows).reshape(-1, 256)

    def gram(self, mass: Real) -> Real:
        """The matrix of the least-squares equations, for settings with these weights."""
        return (mass @ self._grams).reshape(*mass.shape[:-1], 16, 16)

    def moments(self, mass: Real, frequencies: Real) -> Real:
        """Their right-hand side."""
        weighted = mass[..., None] * frequencies
        return weighted.reshape(*mass.shape[:-1], -1) @ self.duals.reshape(-1, 16)

    def chances(self, means: Real) -> Real:
        flat = means @ self.rows.reshape(-1, 16).T
        return flat.reshape(*means.shape[:-1], *self.rows.shape[:2])


def weigh(events: Events) -> tuple[Real, Real]:
    """The shots that each setting is worth, and its frequencies.

    The flips count equally whatever their shots, so a setting is worth no more than if all had as
    few as the one with the fewest.
    """
    shots = events.sum(axis=-1)
    frequencies = (events / np.maximum(shots, 1)[..., None]).mean(axis=-2)
    return shots.min(axis=-1) * float(shots.shape[-1]), frequencies


def invert(grams: Real) -> tuple[Real, NDArray[np.bool_]]:
    """Inverses, and which exist. Where none does, the directions left open are given zero."""
    values, vectors = np.linalg.eigh(grams)
    seen = values > _SINGULAR * values[..., -1:]
    inverses = np.divide(1, values, out=np.zeros_like(values), where=seen)
    return (vectors * inverses[..., None, :]) @ vectors.mT, np.asarray(seen.all(axis=-1))


def generator(events: Events) -> np.random.Generator:
    """Random numbers that the counts fix, so that the same counts give the same result."""
    digest = hashlib.sha256(events.astype("<i8").tobytes()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "big")))


def table_of(counts: Counts) -> Table:
    """Loaded counts in one order, whatever their order in the file, with equal settings merged."""
    counts = counts.filled()
    vectors = counts.projectors()[:, ::-1]
    if counts.one_at_a_time:
        keys = np.column_stack([vectors.reshape(-1, 6).round(9), counts.exposure])
        order = np.lexsort([counts.events, *keys.T])
        rows = pauli_rows(vectors[order]) * counts.exposure[order, None]
        return Table((rows / rows[:, 0].sum())[None], counts.events[order][None, None])
    events, efficiency = counts.events.reshape(-1, 4), counts.exposure.reshape(-1, 4)
    if np.ptp(efficiency, axis=1).any():
        # Dropping events at random makes every pair of detectors as poor as the worst.
        events = generator(events).binomial(events, efficiency.min(axis=1)[:, None] / efficiency)
    axes = vectors.reshape(-1, 4, 2, 3)
    keys = axes[:, 0].reshape(-1, 6).round(9) + 0.0
    _, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    merged = np.zeros((len(first), 4), np.int64)
    np.add.at(merged, index.ravel(), events)
    return Table(pauli_rows(axes[first].reshape(-1, 2, 3)).reshape(-1, 4, 16), merged[:, None])
