"""From the raw bits of the circuits to the few counts that a subsystem or a cut needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from cycletest._circuits.shifts import EXPONENTS
from cycletest._states.cuts import Cut
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import NON_PAULI, Allowance, Tally
from cycletest_estimators.statistics.binomial import ROUNDING, binomial_interval
from cycletest_estimators.statistics.estimate import Estimate

TWO_COPY, THREE_COPY = "two-copy", "three-copy"

SideDims = tuple[int, int]


def cycle_name(order: int) -> str:
    return f"PT{order}"


@dataclass(frozen=True)
class Moment:
    """The mean of an outcome that is 1 in `hits` of the shots, and `floor` in the others."""

    hits: int
    shots: int
    allowance: Allowance
    floor: float = -1.0
    """−1 for a parity, and Re ω = −½ for the shift of three copies."""

    @property
    def value(self) -> float:
        return self.mean(self.hits / self.shots)

    def mean(self, probability: float) -> float:
        return self.floor + (1 - self.floor) * probability

    def chance(self, alpha: float) -> tuple[float, float]:
        """Bounds on the chance of a hit, as the device runs the circuit."""
        low, high = binomial_interval(self.hits, self.shots, alpha)
        return max(0.0, low - ROUNDING), min(1.0, high + ROUNDING)

    def estimate(self, alpha: float) -> Estimate:
        inner = self.chance(alpha)
        low, high = map(self.mean, self.allowance.widen(*inner))
        return Estimate(self.value, low, high, self.mean(inner[0]), self.mean(inner[1]))


@dataclass(frozen=True)
class CutCounts:
    """All that the criteria know of one cut."""

    only_a: int
    """Two-copy shots with an odd number of singlets in A, and an even number in B."""
    only_b: int
    both: int
    non_pauli: Allowance
    moments: Mapping[int, Moment]
    """Tr (ρ^Γ)^k by k, from 2 up."""
    dims: SideDims
    untransposed: Mapping[str, tuple[Moment, Moment]] = field(default_factory=dict)
    """Tr ρ² and Tr ρ³ of A, of B and of both, by their qubits, if three copies were measured."""
    discordant: tuple[int, int] | None = None
    """Three-copy shots that are a hit for Tr (ρ^Γ)³ and not for Tr ρ³, and those the other way."""


class SiteShots:
    """The eigenvalue exp(2πi·exponent/copies) at every site, in every distinct shot."""

    def __init__(self, tally: Tally, copies: int, sites: int) -> None:
        if any(len(bits) != copies * sites for bits in tally.counts):
            raise InputError(
                f"The counts of the {copies}-copy circuit need {copies * sites} bits a shot. "
                "Give the whole register `test`, with its leading zeros."
            )
        text = np.frombuffer("".join(tally.counts).encode(), np.uint8)
        bits = (text & 1).reshape(-1, sites, copies)
        readings = sum(bits[:, :, -1 - k] << k for k in range(copies))
        exponents = np.array(EXPONENTS[copies], np.uint8)[np.transpose(readings)[::-1]]
        # With running sums, a stretch of the chain costs the same whatever its length.
        self._sums = np.zeros((sites + 1, len(bits)), np.uint8)
        for site, row in enumerate(exponents):
            self._sums[site + 1] = _reduced(self._sums[site] + row, copies)
        self._weights = np.array(list(tally.counts.values()))
        self.copies, self.tally, self.shots = copies, tally, tally.shots

    def exponent(self, qubits: Sequence[int]) -> NDArray[np.uint8]:
        """Of the product of the eigenvalues over these qubits, which are in order."""
        total = np.zeros(len(self._weights), np.uint8)
        for first, last in stretches(qubits):
            total = _reduced(total + self._sums[last + 1], self.copies)
            total = _reduced(total + self.copies - self._sums[first], self.copies)
        return total

    def count(self, chosen: NDArray[np.bool_]) -> int:
        return (self._weights @ chosen).item()

    def moment(self, qubits: Sequence[int], transposed: Sequence[int] = ()) -> Moment:
        """Transposing a qubit reverses its shift, which conjugates its eigenvalue."""
        return self.of_hits(self.exponent(qubits) == self.exponent(transposed))

    def of_hits(self, hits: NDArray[np.bool_]) -> Moment:
        return Moment(self.count(hits), self.shots, self.tally.allowance, -1 / (self.copies - 1))


class Outcomes:
    """The shots of one run, decoded."""

    def __init__(self, tallies: Mapping[str, Tally], sites: int) -> None:
        """The tallies of cycle tests must be parities."""
        self.sites = sites
        self.shifts = {
            copies: SiteShots(tallies[name], copies, sites)
            for copies, name in ((2, TWO_COPY), (3, THREE_COPY))
            if name in tallies
        }
        self._cycles = {
            order: Moment(tally.even, tally.shots, tally.allowance)
            for order in range(4, len(tallies) + 2)
            if (tally := tallies.get(cycle_name(order)))
        }

    def across(self, cut: Cut, dims: SideDims | None = None) -> CutCounts:
        """`dims` marks the one cut that the run was designed for, which has the cycle tests."""
        two, three = self.shifts[2], self.shifts.get(3)
        odd_a, odd_b = (two.exponent(side) == 1 for side in cut)
        moments, untransposed, discordant = {2: two.of_hits(odd_a == odd_b)}, {}, None
        if three:
            a, b = map(three.exponent, cut)
            transposed, plain = a == b, _reduced(a + b, 3) == 0
            moments[3] = three.of_hits(transposed)
            untransposed = {
                qubit_label(sorted(cut.a + cut.b)): (moments[2], three.of_hits(plain)),
                qubit_label(cut.a): (two.of_hits(~odd_a), three.of_hits(a == 0)),
                qubit_label(cut.b): (two.of_hits(~odd_b), three.of_hits(b == 0)),
            }
            discordant = three.count(transposed & ~plain), three.count(plain & ~transposed)
        return CutCounts(
            two.count(odd_a & ~odd_b),
            two.count(odd_b & ~odd_a),
            two.count(odd_a & odd_b),
            two.tally.part(NON_PAULI),
            moments | (self._cycles if dims else {}),
            dims or side_dims(cut),
            untransposed,
            discordant,
        )


def _reduced(x: NDArray[np.uint8], k: int) -> NDArray[np.uint8]:
    """x mod k for x < 2k, many times faster than %: below k the difference wraps round to 255."""
    return np.minimum(x, x - k)


def stretches(qubits: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last qubit of each run of consecutive ones."""
    runs = (list(run) for _, run in groupby(enumerate(qubits), lambda pair: pair[1] - pair[0]))
    return [(run[0][1], run[-1][1]) for run in runs]


def qubit_label(qubits: Iterable[int]) -> str:
    """Such as "0-3,7", which the commands also read."""
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in stretches(qubits))


def cut_label(cut: Cut) -> str:
    return "/".join(map(qubit_label, cut))


def side_dims(cut: Cut) -> SideDims:
    return 2 ** len(cut.a), 2 ** len(cut.b)


def chain_cuts(sites: int) -> list[Cut]:
    return [Cut(tuple(range(k)), tuple(range(k, sites))) for k in range(1, sites)]
