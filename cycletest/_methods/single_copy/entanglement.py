"""The verdict on entanglement and the negativity from single copies; of two qubits, W too."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cycletest._counts.paulis import (
    TRANSPOSE,
    Real,
    best_witness,
    lowest,
    matrices,
    spectrum,
)
from cycletest._methods.single_copy.device_error import DeviceError
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.fit import Fit
from cycletest._methods.single_copy.intervals import (
    complex_estimates,
    estimates,
    word_parts,
    word_ranges,
)
from cycletest._results import findings, measures
from cycletest._results.estimates import EntanglementResult, Verdict
from cycletest._results.findings import Findings, Prospect
from cycletest._states.repair import nearest_spectrum
from cycletest._theory.witness import SEVEN, W_RANGE
from cycletest_estimators.statistics.estimate import AtLeast, Estimate, rounded_down

NAME = "single-copy"

ANY_STATE = "The allowance for device error leaves every state possible, so no shots can decide"
NO_ALLOWANCE = "Run the reference circuits, or name the backend, to allow for device error."

_SIGN_DOUBT = 2.0  # standard errors below zero, from which an eigenvalue withholds `separable`
_SQUARES = ("λ₂²", "λ₃²", "λ₄²")  # of the terms that Wootters' formula subtracts
_SPIN_FLIP = np.fliplr(np.diag([-1, 1, 1, -1]))  # σ_y ⊗ σ_y


class Bounds(NamedTuple):
    """On the negativity. Of two qubits, on minus the least eigenvalue of ρ^Γ, which may be less."""

    low: float
    high: float

    @property
    def verdict(self) -> Verdict:
        if self.low > 0:
            return "entangled"
        return "separable" if self.high < 0 else "undecided"


def bounds(evidence: Evidence, systematic: bool = True) -> Bounds:
    """With the allowance for systematic errors, or without. Each fails with chance `tail`."""
    error = evidence.error if systematic else DeviceError()
    high = _most_negativity(evidence)
    if error.allows_any_state:
        return Bounds(0.0, high)
    if fit := evidence.complete_fit:
        high = min(high, -error.least_transposed(fit, evidence.tail))
    if high < 0:
        return Bounds(0.0, high)
    bets = evidence.witness
    low = error.least_negativity(bets.lower_bound(evidence.systematic(bets) if systematic else 0.0))
    return Bounds(low, max(low, high))


def decide(evidence: Evidence) -> Bounds:
    """The bounds that allow for everything."""
    return _with_doubts(evidence, bounds(evidence))


def _with_doubts(evidence: Evidence, found: Bounds) -> Bounds:
    """Withhold what rests on an error that has no known bound."""
    if found.verdict == "entangled":
        return found._replace(low=max(0.0, found.low - evidence.discount))
    # Noise of unknown size can hide any entanglement.
    unknown = evidence.unknown_noise or evidence.settings_disagree
    doubt = found.verdict == "separable" and (unknown or _sign_in_doubt(evidence))
    return Bounds(0.0, 0.5) if doubt else found


def _most_negativity(evidence: Evidence) -> float:
    smaller = min(evidence.transposed, evidence.table.design.qubits - evidence.transposed)
    return float(2**smaller - 1) / 2


def _sign_in_doubt(evidence: Evidence) -> bool:
    """Whether the fit has a negative eigenvalue that a wrong sign of σ_y could explain.

    That sign on one side exchanges ρ and ρ^Γ, and so makes every entangled state look separable.
    """
    if evidence.misfit and evidence.misfit.negative:
        return True
    if evidence.table.ranks is None or (fit := evidence.fit) is None:
        return False
    weights = lowest(fit.means) / 4
    allowed = _SIGN_DOUBT * fit.standard_error(weights) + abs(weights) @ evidence.error.bias
    return bool(weights @ fit.means < -allowed)


def entanglement_result(
    evidence: Evidence, common: dict[str, Any], looks: int = 1, remark: str = ""
) -> EntanglementResult:
    """`looks` is the number of times that the counts may have been looked at for a verdict."""
    allowed = inner = bounds(evidence)
    if evidence.error != DeviceError() or np.any(evidence.per_outcome):
        inner = bounds(evidence, systematic=False)
    outer = _with_doubts(evidence, allowed)
    if outer.verdict == "entangled" and inner.verdict == "separable":  # one of them has failed
        inner = outer
    grounds, advice, prospect = _explanation(evidence, outer, allowed.verdict, inner.verdict)
    negativity = _negativity(evidence, outer, inner)
    found = Findings(
        verdict=outer.verdict,
        negativity=negativity,
        two_qubits=evidence.table.design.qubits == 2,
        least_negativity=outer.low,
        least_eigenvalue=max(0.0, -outer.high),
        p_value=1.0 if outer.verdict == "separable" else looks * _p_value(evidence),
        grounds=grounds,
        prospect=prospect,
        remark=f"{advice} {remark}".strip(),
    )
    if evidence.complete_fit:
        ranges = word_ranges(SEVEN) | {"W": W_RANGE}
        numbers = estimates(evidence, _polynomials, ranges, evidence.tail)
        concurrence = None if outer.verdict == "separable" else _concurrence(evidence, negativity)
        witness = _agreeing(numbers["W"], negativity.value)
        found = replace(found, witness=witness, concurrence=concurrence)
        common = {**common, "invariants": complex_estimates(numbers, SEVEN)}
    return findings.entanglement_result(found, EntanglementResult, method=NAME, **common)


def _negativity(evidence: Evidence, outer: Bounds, inner: Bounds) -> Estimate:
    """The value is that of linear inversion, unless the witness alone gives a far better one."""
    fit, high = evidence.complete_fit, max(0.0, inner.high)
    if fit and (evidence.table.balanced or evidence.table.well_measured.complete):
        value = -float(spectrum(fit.means * TRANSPOSE)[0])
    else:
        value = evidence.witness.estimate
    kind = Estimate if fit else AtLeast
    return kind(max(inner.low, min(value, high)), outer.low, max(outer.high, high), inner.low, high)


def _agreeing(w: Estimate, negativity: float) -> Estimate:
    """W with a value that a state of this negativity can have, as a noisy fit's need not."""
    value = min(w.value, measures.most_witness(negativity)) if negativity else max(w.value, 1.0)
    return replace(w, value=min(max(value, w.statistical_low), w.statistical_high))


def _p_value(evidence: Evidence) -> float:
    if evidence.error.allows_any_state:
        return 1.0
    return evidence.witness.p_value(evidence.most_spurious, evidence.systematic(evidence.witness))


def _concurrence(evidence: Evidence, n: Estimate) -> Estimate:
    """Its interval, brought within what the negativity's proves: 2N ≤ C ≤ `most_concurrence`.

    Noise makes a pure state's fit look mixed, and so less entangled. There C = 2N, so the upper end
    is never put below twice the negativity's. And it is the squares of Wootters' λ that scatter
    normally. If λ may be as low as l, it falls by (λ − l)²/2λ more than its tangent says.
    """

    def within(concurrence: float, negativity: float) -> float:
        return min(max(concurrence, 2 * negativity), measures.most_concurrence(negativity))

    def bend(square: float, least: float) -> float:
        return (math.sqrt(square) - math.sqrt(least)) ** 2 / (2 * math.sqrt(square) or 1)

    numbers = estimates(evidence, _wootters, dict.fromkeys(["C", *_SQUARES], (0, 1)), evidence.tail)
    c, squares = numbers["C"], [numbers[name] for name in _SQUARES]
    most = c.statistical_high + sum(bend(s.value, s.statistical_low) for s in squares)
    inner = within(c.statistical_low, n.statistical_low), within(most, n.statistical_high)
    most = c.high + sum(bend(s.value, s.low) for s in squares)
    low, high = min(within(c.low, n.low), inner[0]), max(within(most, n.high), inner[1])
    return Estimate(min(max(within(c.value, n.value), inner[0]), inner[1]), low, high, *inner)


def uncut_witness(evidence: Evidence) -> Estimate:
    """W with an interval that is not cut to its range, and so shows the precision."""
    return estimates(evidence, _witness, {"W": (-math.inf, math.inf)}, evidence.tail)["W"]


def _witness(means: Real) -> dict[str, Real]:
    return {"W": 1 + 24 * np.linalg.det(matrices(means * TRANSPOSE)).real}


def _polynomials(means: Real) -> dict[str, Real]:
    return word_parts(means, SEVEN) | _witness(means)


def _wootters(means: Real) -> dict[str, Real]:
    """C = λ₁ − λ₂ − λ₃ − λ₄ of the nearest state (Wootters, Phys. Rev. Lett. 80, 2245 (1998))."""
    values, vectors = np.linalg.eigh(matrices(means))
    root = vectors * np.sqrt(nearest_spectrum(values))[:, None]
    roots = np.linalg.svd(root.mT @ _SPIN_FLIP @ root, compute_uv=False)
    return {"C": roots @ [1.0, -1, -1, -1]} | dict(zip(_SQUARES, roots.T[1:] ** 2, strict=True))


def _explanation(
    evidence: Evidence, outer: Bounds, allowed: Verdict, shown: Verdict
) -> tuple[str, str, Prospect | None]:
    """The grounds of the verdict; for `undecided`, also a remedy or what more shots might do.

    `allowed` is the verdict before `_with_doubts`, and `shown` that of shot noise alone.
    """
    table = evidence.table
    if outer.verdict == "entangled":
        return f"The negativity is at least {rounded_down(outer.low)}", "", None
    if outer.verdict == "separable":
        least = rounded_down(-outer.high)
        return f"Every eigenvalue of the partial transpose is at least {least}", "", None
    if evidence.device.allows_any_state:
        return ANY_STATE, "", None
    if evidence.unknown_noise and shown == "separable":
        grounds = (
            "What the device showed is separable, but its noise is unknown and may have destroyed "
            "the entanglement"
        )
        return grounds, NO_ALLOWANCE, None
    sign = (
        "A wrong sign of σ_y on one side, as from exchanging R and L there, makes an entangled "
        "state look like this. Check that sign."
    )
    if evidence.misfit:
        grounds = "No state fits the counts, and an error that large could explain either verdict"
        return grounds, sign * (evidence.misfit.negative and shown == "separable"), None
    if evidence.settings_disagree and allowed != "entangled":
        grounds = "No entanglement shows, but settings that disagree can hide it"
        return grounds, "Check which letter of a setting goes with which bit.", None
    if allowed == "separable":
        grounds = "The partial transpose is positive, but the fitted matrix itself seems not to be"
        return grounds, sign, None
    if allowed == "entangled":
        grounds = (
            "The partial transpose has a negative eigenvalue, but the fitted matrix itself seems "
            "to have one of like size, as a product state does in misaligned bases"
        )
        return grounds, "More shots would tell entanglement from such an error.", None
    none = "No witness that these settings can measure shows entanglement"
    if not table.inversion.complete:
        remedy = f"To fix it, measure {table.inversion.missing()}."
        return f"{none}, and they do not fix the state", remedy, None
    if not table.well_measured.complete:
        starved = table.well_measured.missing()
        return f"{none}, and some have far too few shots", f"Take more in {starved}.", None
    if table.design.qubits > 2:
        return (
            none,
            "More shots may show some; of more than two qubits, none show its absence.",
            None,
        )
    if evidence.fit is None:
        return "Too few events were counted to fix a state", "Count for longer.", None
    return "", "", _prospect(evidence, evidence.fit)


def _prospect(evidence: Evidence, fit: Fit) -> Prospect:
    """Towards the nearer verdict.

    A fit flatters its own witness, most of all for product states. So the lead towards `entangled`
    is what the witnesses showed on shots that had no part in choosing them.
    """
    error, bets, weights = evidence.error, evidence.witness, best_witness(fit.means)
    least, deviation = float(weights @ fit.means), fit.standard_error(weights)
    noise = least - DeviceError().least_transposed(fit, evidence.tail)
    separable = Prospect(error.least_transposed(fit, evidence.tail) + noise, deviation, noise)
    shown = max(bets.estimate, 0.0) if least < 0 else -least
    lead = shown - bets.average(evidence.systematic(bets)) - error.spurious_negativity
    reach = math.sqrt(-2 * math.log(evidence.tail)) * max(bets.error, deviation)
    return max(separable, Prospect(lead, max(bets.error, deviation), reach))
