"""The one way from what a method found to a result whose verdict, numbers and reason agree."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from scipy import special

from cycletest._results import measures
from cycletest._results.estimates import EntanglementResult, Verdict
from cycletest._results.wording import percent, rounded
from cycletest._theory.witness import W_RANGE
from cycletest_estimators.statistics.estimate import AtLeast, Bounded, Estimate, clipped, exactly

E = TypeVar("E", bound=EntanglementResult)

POWER = 0.9
"""The chance of a verdict that plans and advice on shots aim for."""

# A state on the boundary, which no shots decide, seems this many standard errors off it in 1% of
# runs. Only a lead beyond that supports a figure for the shots that would decide.
_CLEAR_LEAD = 2.6
_LEAST_P = 1e-300  # no evidence from shots is certain, even where its chance underflows


class Prospect(NamedTuple):
    """How near the counts came to a verdict, in any one unit."""

    lead: float
    """How far the estimate lies past the boundary and the allowance; negative if short of them."""
    error: float
    """The standard error of the estimate."""
    reach: float
    """The lead that these shots would have needed. It shrinks as the root of the shots."""

    @classmethod
    def of_witness(cls, w: Estimate, error: float) -> Prospect:
        """Towards the nearer verdict, from an interval for W that is not cut to its range."""
        value = min(max(w.value, W_RANGE[0]), W_RANGE[1])
        below = cls(1 - value - (w.high - w.statistical_high), error, w.statistical_high - w.value)
        above = cls(value - 1 - (w.statistical_low - w.low), error, w.value - w.statistical_low)
        return max(below, above)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a method's test decided, and what else it measured. These need not agree yet."""

    verdict: Verdict
    witness: Estimate | None = None
    negativity: Estimate | None = None
    """If None, it is bounded from W."""
    concurrence: Estimate | None = None
    """If None, that of two qubits is bounded from the negativity and W."""
    two_qubits: bool = True
    least_negativity: float = 0.0
    """For `entangled`: a lower bound on the negativity that the deciding test itself proves."""
    least_eigenvalue: float = 0.0
    """For `separable`: the same for the eigenvalues of ρ^Γ."""
    p_value: float | None = None
    """Against every separable state, with device error and early stopping allowed for."""
    grounds: str = ""
    """What decided, or what stood in the way: a sentence with no full stop. By default, W."""
    prospect: Prospect | None = None
    """For `undecided`, unless more shots are beside the point."""
    remark: str = ""
    """Whole sentences to end the reason with."""


def entanglement_result(found: Findings, kind: type[E], /, **fields: Any) -> E:
    """The result of these findings. `fields` are its others, such as `method` and `shots`.

    The verdict stands, and the intervals are made to say the same: `entangled` exactly when W lies
    below 1 and the negativity and the concurrence above 0, and `separable` exactly when W lies
    above 1. A value is moved only if it would fall outside its interval.
    """
    witness = found.witness and _witness(found, found.witness)
    negativity = _negativity(found, witness)
    p_value, tail = found.p_value, (1 - fields["confidence"]) / 2
    if p_value is not None:
        p_value = min(1.0, max(p_value, _LEAST_P if found.verdict == "entangled" else tail))
    return kind(
        verdict=found.verdict,
        reason=_reason(found, witness, fields["shots"], fields["confidence"]),
        witness=witness,
        negativity=negativity,
        concurrence=_concurrence(found, witness, negativity) if found.two_qubits else None,
        p_value=p_value,
        **{"invariants": {}, **fields},
    )


def _witness(found: Findings, w: Estimate) -> Estimate:
    """If W's own interval contradicts the verdict, one has failed, and the far end is given up."""
    w = clipped(w, *W_RANGE)
    if found.verdict == "entangled":
        high = min(w.high, measures.most_witness(found.least_negativity))
        return _with_ends(w, w.low if w.low <= high else W_RANGE[0], high)
    if found.verdict == "separable":
        low = max(w.low, measures.least_witness(found.least_eigenvalue))
        return _with_ends(w, low, w.high if low <= w.high else W_RANGE[1])
    return _with_ends(w, min(w.low, 1.0), max(w.high, 1.0))


def _negativity(found: Findings, w: Estimate | None) -> Estimate:
    if found.verdict == "separable":
        return exactly(0)
    least, most = measures.least_negativity, measures.most_negativity
    if (own := found.negativity) is None:
        assert w is not None
        inner = least(w.statistical_high), most(w.statistical_low)
        own = Bounded(least(w.value), least(w.high), most(w.low), *inner)
    low = 0.0
    if found.verdict == "entangled":
        low = max(own.low, found.least_negativity) or (least(w.high) if w else 0.0)
    return _with_ends(own, low, max(low, own.high))


def _concurrence(found: Findings, w: Estimate | None, n: Estimate) -> Estimate:
    """A value that is only bounded is the least that fits, 2N: right for pure and Werner states."""
    if found.verdict == "separable":
        return exactly(0)
    if own := found.concurrence:
        low = max(own.low, 2 * n.low) if found.verdict == "entangled" else 0.0
        return _with_ends(own, low, max(low, own.high))

    def most(negativity: float, witness: float) -> float:
        both = measures.most_concurrence(negativity), 2 * measures.most_negativity(witness)
        return max(min(both), 2 * n.value)

    outer, inner = (w.low, w.statistical_low) if w else (W_RANGE[0], W_RANGE[0])
    kind = AtLeast if isinstance(n, AtLeast) and not w else Bounded
    low, inner_low = 2 * n.low, 2 * n.statistical_low
    return kind(2 * n.value, low, most(n.high, outer), inner_low, most(n.statistical_high, inner))


def _with_ends(e: Estimate, low: float, high: float) -> Estimate:
    """Move the ends of an interval. One that is all shot noise takes the inner end along."""

    def inside(x: float) -> float:
        return min(max(x, low), high)

    value = inside(e.value)
    inner_low = low if e.low == e.statistical_low else min(inside(e.statistical_low), value)
    inner_high = high if e.high == e.statistical_high else max(inside(e.statistical_high), value)
    return replace(
        e, value=value, low=low, high=high, statistical_low=inner_low, statistical_high=inner_high
    )


def _reason(found: Findings, w: Estimate | None, shots: int, confidence: float) -> str:
    if found.verdict == "undecided":
        sentences = [f"{found.grounds or f'W = {w} includes 1'}."]
        sentences += [_advice(found.prospect, shots)] if found.prospect else []
    else:
        side = "below" if found.verdict == "entangled" else "above"
        shown = f"{found.grounds},"
        if w:
            shown = f"{shown} so " * bool(found.grounds) + f"W = {w} lies {side} 1"
        sentences = [f"{shown} at {percent(confidence)} confidence."]
    if w and not W_RANGE[0] <= w.value <= W_RANGE[1]:
        sentences.append(
            f"The estimate of W is outside what any state allows ({W_RANGE[0]:g} to "
            f"{W_RANGE[1]:.4g}). Noise does that, and the verdict rests on the interval alone."
        )
    return " ".join(filter(None, [*sentences, found.remark]))


def _advice(prospect: Prospect, shots: int) -> str:
    """With n shots now, a verdict has the chance POWER at n·((reach + z·error) / lead)²."""
    lead, error, reach = prospect
    if lead + reach < 0:
        return (
            "The allowance for errors other than shot noise covers the distance to a verdict, so "
            "more shots are unlikely to decide."
        )
    if lead > _CLEAR_LEAD * error > 0:
        growth = max(2.0, float((reach + special.ndtri(POWER) * error) / lead) ** 2)
        needed = rounded(growth * shots)
        return f"If the estimate is near the truth, about {needed} shots would decide."
    return (
        "More shots may decide, but these cannot say how many: the state may lie on the boundary, "
        "as pure product states do, where no number of shots decides. `plan` gives the shots for "
        "a state that you expect."
    )
