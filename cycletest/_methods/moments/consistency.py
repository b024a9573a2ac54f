"""Whether any state has the moments that the circuits gave, and what to trust if none does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from cycletest._methods.moments.outcomes import CutCounts, Moment
from cycletest._theory.spectrum import least_third_moment
from cycletest_estimators.probe import Allowance

# Of the verdict's error rate, for each bound here. Withholding never makes a verdict false, so this
# costs only power; and a check much stricter than the verdict would let small errors through.
_SHARE = 0.1


class Contradiction(NamedTuple):
    moments: str
    """Those that no state has, in words."""
    size: float = 0.0
    """How far the third moment is off, if it is that one."""

    @property
    def notice(self) -> str:
        return (
            f"No state has {self.moments}. The device errs more than was allowed for, or the "
            "copies differ, so the moments show what the device did and not the state that you "
            "named."
        )


def contradiction(cuts: Iterable[CutCounts], tail: float) -> Contradiction | None:
    """The first moments that no state has, even with shot noise and the allowances."""
    for counts in cuts:
        for qubits, (p2, p3) in counts.untransposed.items():
            if found := of_subsystem(qubits, p2, p3, tail):
                return found
        if found := _of_cycle_tests(counts.moments, 2 * _SHARE * tail):
            return found
    return None


def of_subsystem(qubits: str, p2: Moment, p3: Moment, tail: float) -> Contradiction | None:
    """A state has Tr ρ³ between `least_third_moment` of its purity and that purity to the 3/2."""

    def beyond(purity: tuple[float, float], third: tuple[float, float]) -> float:
        return max(least_third_moment(purity[0]) - third[1], third[0] - max(purity[1], 0) ** 1.5)

    if (size := beyond((p2.value, p2.value), (p3.value, p3.value))) <= 0:
        return None
    second, third = (p.estimate(2 * _SHARE * tail) for p in (p2, p3))
    if beyond((second.low, second.high), (third.low, third.high)) <= 0:
        return None
    return Contradiction(f"Tr ρ² = {second} with Tr ρ³ = {third}, as on the qubits {qubits}", size)


def _of_cycle_tests(moments: Mapping[int, Moment], alpha: float) -> Contradiction | None:
    """Bounds on each p_k from p2 and p3, for eigenvalues λ that are real and at least −½.

    |p_k| ≤ p2^(k/2). Jensen's inequality gives p_k ≥ p2·(p3/p2)^(k−2) for even k, by the weights
    λ². For odd k the weights λ²(λ + ½) give the same for m_j = p_(j+1) + p_j/2, with j = k − 1.
    """
    if max(moments) < 4:
        return None
    p = {k: moment.estimate(alpha) for k, moment in moments.items()}
    for k in range(4, max(p) + 1):
        if k % 2:
            first, second = p[3].high + p[2].high / 2, p[4].low + p[3].low / 2
            power, last = k - 3, p[k].high + p[k - 1].high / 2
        else:
            first, second, power, last = p[2].high, p[3].low, k - 2, p[k].high
        too_low = first <= 0 or last < first * (max(second, 0) / first) ** power
        if too_low or max(p[k].low, -p[k].high) > max(p[2].high, 0) ** (k / 2):
            return Contradiction(f"Tr (ρ^Γ)^{k} = {p[k]} with these lower moments")
    return None


def distrusted(counts: CutCounts, found: Contradiction) -> CutCounts:
    """The counts with no trust in any circuit, which leaves only the purity test.

    That test is safe from Pauli errors, but a coherent error that shows with chance ε can move
    other chances by about √ε. So its gap must now exceed the root of the error that was seen.
    """
    moments = {k: replace(p, allowance=Allowance(fault=1.0)) for k, p in counts.moments.items()}
    shift = max(counts.non_pauli.shift, math.sqrt(found.size) / 4)  # the gap is 4 times a chance
    return replace(
        counts, moments=moments, non_pauli=replace(counts.non_pauli, shift=shift), untransposed={}
    )
