"""Circuits whose every shot gives one phase: the sum of those that small groups of bits give.

A parity is the simplest case, with 180° for each bit that reads 1. A simulator need not report
the bits of such a circuit, which may be thousands. It may report the sum alone, in binary.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cycletest_estimators.probe import BitCounts, outcome_register

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

PHASES = "phases"
"""The key of `Phases` in a circuit's metadata."""

Phases = Sequence[Sequence[Any]]
"""Pairs (first, degrees). The bits from `first` up, read as a number v, give degrees[v]."""


@dataclass(frozen=True)
class PhaseSum:
    """Phases as whole multiples of 1/`order` of a turn."""

    groups: tuple[tuple[range, tuple[int, ...]], ...]
    """The bits of each group, and its multiple by their value. Together they are the register."""
    order: int

    @classmethod
    def of(cls, phases: Phases) -> PhaseSum:
        unit = math.gcd(360, *(degrees for _, table in phases for degrees in table))
        groups = (
            (range(first, first + len(table).bit_length() - 1), tuple(x // unit for x in table))
            for first, table in phases
        )
        return cls(tuple(groups), 360 // unit)

    @classmethod
    def reported(cls, circuit: QuantumCircuit, parity_only: bool) -> PhaseSum | None:
        """What a simulator adds up, or None if it must report every bit."""
        if parity_only:
            return cls.of([(bit, (0, 180)) for bit in range(outcome_register(circuit).size)])
        return cls.of(circuit.metadata[PHASES]) if PHASES in circuit.metadata else None

    @property
    def width(self) -> int:
        """The bits that the sum takes."""
        return (self.order - 1).bit_length()

    def of_shots(self, bits: NDArray[Any]) -> NDArray[np.intp]:
        """The sum for each row of bits, which has bit 0 first."""
        total = np.zeros(len(bits), dtype=np.intp)
        for group, table in self.groups:
            total += np.take(table, sum(bits[:, k].astype(np.intp) << k - group[0] for k in group))
        return total % self.order

    def histogram(self, counts: BitCounts) -> NDArray[Any]:
        """The shots with each sum, from keys that hold the whole register or the sum alone."""
        size = self.groups[-1][0].stop
        whole = [key for key in counts if len(key) == size]
        bits = np.frombuffer("".join(whole).encode(), np.uint8).reshape(-1, size)[:, ::-1] & 1
        sums = dict(zip(whole, self.of_shots(bits).tolist(), strict=True))
        totals = [0] * self.order
        for key, shots in counts.items():
            totals[sums[key] if key in sums else int(key, 2)] += shots
        return np.array(totals)

    def as_counts(self, histogram: NDArray[Any]) -> BitCounts:
        return {f"{k:0{self.width}b}": n for k, n in enumerate(histogram.tolist()) if n}
