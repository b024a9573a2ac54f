"""From the counts of references to bounds on the chance of a fault.

Faults are taken to be Pauli errors that strike independently, at a mean number λ a shot, so that
a shot is free of them with chance exp(−λ). Each flips some set of bits, and two that flip the same
set cancel. If a circuit errs with chance P, and the commonest wrong outcome has the share s of
that, the faults that show number about

    λ = −ln(1 − c·P) / c,   with c = 1 + s.

This is exact for a single kind of fault and for depolarising noise, and an upper bound to second
order in P. Such numbers add, so a mirror's own are what is left after those of its readouts.

A Pauli fault shows in at least two of three starts in which each qubit takes each basis once. So
one pass through the gates has at most 1.5·λ / passes faults. For Clifford gates that holds as it
stands; for other gates it holds on average over the starts (mirror circuits: Proctor and others,
arXiv:2204.07568).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from cycletest_estimators.probe import Allowance, BitCounts
from cycletest_estimators.references.plan import ReferenceFamily, ReferencePlan, Term
from cycletest_estimators.statistics.binomial import binomial_interval

_HIDDEN = 1.5  # faults that strike, for each that shows


class Errors(NamedTuple):
    """What one reference circuit showed on some of its qubits."""

    shots: int
    wrong: int
    commonest: int
    """Shots with the commonest wrong outcome."""

    def faults(self, chance: float) -> float:
        """λ, were the circuit to err with this chance."""
        c = 1 + (self.commonest / self.wrong if self.wrong else 1.0)
        return -math.log1p(-c * chance) / c if c * chance < 1 else math.inf


class Range(NamedTuple):
    low: float
    value: float
    high: float


def errors(
    family: ReferenceFamily, qubits: Collection[int], counts: Mapping[str, BitCounts]
) -> list[Errors]:
    mask = sum(1 << bit for bit, qubit in enumerate(family.qubits) if qubit in qubits)
    found = []
    for name, outcome in family.outcomes.items():
        flipped: Counter[int] = Counter()
        for bits, shots in counts[name].items():
            flipped[(int(bits, 2) ^ int(outcome, 2)) & mask] += shots
        shots, right = flipped.total(), flipped.pop(0, 0)
        found.append(Errors(shots, shots - right, max(flipped.values(), default=0)))
    return found


def chance(found: Sequence[Errors], tail: float) -> Range:
    """The mean of the circuits' chances to err, between Clopper-Pearson bounds that miss by `tail`.

    With unequal shots, that mean has the variance that their harmonic mean would give.
    """
    mean = sum(own.wrong / own.shots for own in found) / len(found)
    shots = round(len(found) ** 2 / sum(1 / own.shots for own in found))
    events = round(mean * shots, 6)
    low = binomial_interval(math.floor(events), shots, 2 * tail)[0]
    return Range(low, mean, binomial_interval(math.ceil(events), shots, 2 * tail)[1])


def shown_faults(found: Sequence[Errors], tail: float) -> Range:
    """The mean of λ over the circuits, with each one's chance moved as far as their mean may be."""
    low, mean, high = chance(found, tail)

    def faults(scale: float = 1.0, rise: float = 0.0) -> float:
        return sum(own.faults(scale * own.wrong / own.shots + rise) for own in found) / len(found)

    return Range(faults(scale=low / mean if mean else 0.0), faults(), faults(rise=high - mean))


def gate_faults(
    mirrors: Sequence[Errors], readouts: Sequence[Errors], passes: int, tail: float
) -> Range:
    """The faults that show in one pass through a mirror's gates.

    The bounds of the difference add the two margins in quadrature, as Newcombe's interval for a
    difference of proportions does.
    """
    both, read = shown_faults(mirrors, tail), shown_faults(readouts, tail)
    if math.isinf(both.value) or math.isinf(read.value):
        return Range(max(0.0, both.low - read.high) / passes, math.inf, math.inf)
    value = both.value - read.value
    low = value - math.hypot(both.value - both.low, read.high - read.value)
    high = value + math.hypot(both.high - both.value, read.value - read.low)
    return Range(*(max(0.0, x) / passes for x in (low, value, high)))


def stage_allowances(
    plan: ReferencePlan,
    counts: Mapping[str, BitCounts],
    risk: float,
    twirled: Collection[str],
    coherent: bool = False,
) -> dict[str, dict[str, Allowance]]:
    """By circuit and stage, bounds on the chance of a fault that all hold but for `risk`.

    Stages that differ share that risk equally. Within one, the margins add in quadrature.

    With `coherent`, the gates of untwirled circuits get a shift too. An error that a twirl turns
    into a fault of chance ε can move a probability by √ε, so G gates with λ faults by √(G·λ).
    """
    distinct = {own for stages in plan.terms.values() for own in stages.values() if own}
    tail = risk / max(len(distinct), 1)

    @cache
    def bound(terms: tuple[Term, ...] | None, is_twirled: bool) -> Allowance:
        found = {term: _faults(plan, term, counts, tail, is_twirled) for term in terms or ()}
        if terms is None or any(math.isinf(own.high) for own in found.values()):
            return Allowance(fault=1.0)
        margin = math.hypot(*(own.high - own.value for own in found.values()))
        fault = -math.expm1(-sum(own.value for own in found.values()) - margin)
        shift = sum(
            math.sqrt(plan.families[t.family].gates * own.value) for t, own in found.items()
        )
        return Allowance(fault, min(1.0, shift) if coherent and not is_twirled else 0.0)

    return {
        name: {stage: bound(terms, name in twirled) for stage, terms in stages.items()}
        for name, stages in plan.terms.items()
    }


def _faults(
    plan: ReferencePlan, term: Term, counts: Mapping[str, BitCounts], tail: float, is_twirled: bool
) -> Range:
    """Minus the logarithm of the chance that this source leaves a shot of the run alone."""
    family = plan.families[term.family]
    found = errors(family, term.qubits, counts)
    if family.readout is not None:
        # Mirrors start from all the patterns but the first.
        readouts = errors(plan.families[family.readout], term.qubits, counts)[1:]
        return Range(*(_HIDDEN * x for x in gate_faults(found, readouts, family.passes, tail)))
    # A twirled readout errs at its mean over the patterns. Otherwise the run may hold the worst
    # pattern throughout, where an error that depends on one bit or two is up to twice as likely.
    factor = 2 if family.kind == "readout" and (term.either_way or not is_twirled) else 1
    chances = [factor * x for x in chance(found, tail)]
    return Range(*(-term.times * math.log1p(-x) if x < 1 else math.inf for x in chances))
