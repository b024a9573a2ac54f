"""From the criteria of a cut to its verdict, and to the grounds for it in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

from scipy import special

from cycletest._methods.moments import criteria
from cycletest._methods.moments.outcomes import SideDims
from cycletest._results.estimates import Verdict
from cycletest._results.findings import Findings, Prospect
from cycletest._results.wording import percent
from cycletest._theory.witness import PPT_SUFFICES
from cycletest_estimators.statistics.estimate import AtLeast, Estimate, rounded_down

WITNESS = "−negativity, by the witness"
"""The criterion of single copies, where counts are tested by that too."""

_PURITY = criteria.PURITY_A, criteria.PURITY_B
_TESTS = {
    **dict.fromkeys(_PURITY, "purity test"),
    criteria.THIRD: "three-moment test",
    criteria.HANKEL: "Hankel test",
    WITNESS: "witness",
}
_PPT_MINIMUM = (
    "The PPT minimum is the least Tr (ρ^Γ)³ that a positive partial transpose can have at the "
    "measured purity."
)
_POSITIVE = "Every coefficient of det(x + ρ^Γ) lies above 0"


@dataclass(frozen=True)
class CutVerdict:
    """The verdict for one cut."""

    verdict: Verdict
    criterion: str
    """The key in `criteria` that showed entanglement, or came nearest to it."""
    criteria: Mapping[str, Estimate]
    """Numbers that no separable state makes negative."""

    @property
    def margin(self) -> Estimate:
        return self.criteria[self.criterion]

    @property
    def by_purity(self) -> bool:
        return self.verdict == "entangled" and self.criterion in _PURITY


def decide(found: Mapping[str, Estimate], dims: SideDims) -> CutVerdict:
    """The first criterion that is violated decides, so those that trust least come first."""
    violated = [name for name, e in found.items() if e.high < 0]
    separable = math.prod(dims) <= PPT_SUFFICES and _is_positive(found, dims)
    verdict: Verdict = "undecided"
    if bool(violated) != separable:
        verdict = "separable" if separable else "entangled"
    nearest = min(found, key=lambda name: _distance_in_noise(found[name]))
    return CutVerdict(verdict, violated[0] if violated else nearest, found)


def strongest(cuts: Mapping[str, CutVerdict]) -> str:
    """The cut that speaks for a scan: the one with the widest margin."""
    return min(cuts, key=lambda name: cuts[name].margin.high)


def printed(criterion: str) -> str:
    return criteria.PRINTED.get(criterion, criterion)


def cells(cut: CutVerdict) -> tuple[str, str, str]:
    """The criterion, its value and the verdict, for a row of a table."""
    if cut.criterion == WITNESS:
        return (
            "negativity, by the witness",
            f"at least {rounded_down(abs(cut.margin.high))}",
            cut.verdict,
        )
    return printed(cut.criterion), str(cut.margin), cut.verdict


def witness(cut: CutVerdict, dims: SideDims) -> Estimate | None:
    """W = 1 + 24 det ρ^Γ of two qubits, if the fourth moment was measured."""
    determinant = cut.criteria.get(criteria.coefficient_name(4))
    if determinant is None or dims != (2, 2):
        return None
    return Estimate(*(1 + 24 * x for x in astuple(determinant)[:5]))


def findings(cut: CutVerdict, dims: SideDims, tail: float) -> Findings:
    """All but the p-value and the concurrence. `tail` is the chance of a false `entangled`."""
    negativity = _negativity(cut, dims)
    grounds, prospect, remark = _grounds(cut, dims, tail)
    if criteria.PRINTED[criteria.THIRD] in grounds:
        remark = f"{_PPT_MINIMUM} {remark}".strip()
    return Findings(
        verdict=cut.verdict,
        witness=witness(cut, dims),
        negativity=negativity,
        two_qubits=dims == (2, 2),
        least_negativity=negativity.low,
        grounds=grounds,
        prospect=prospect,
        remark=remark,
    )


def scan_words(cuts: Mapping[str, CutVerdict], confidence: float) -> tuple[str, str]:
    """The grounds and the remark of a scan."""
    shown = [cut for cut in cuts.values() if cut.verdict == "entangled"]
    risk = (
        f"The chance that any separable cut is called entangled is at most "
        f"{percent((1 - confidence) / 2)} for the whole scan."
    )
    if not shown:
        none = f"No criterion is violated across any of the {len(cuts)} cuts"
        return f"{none}, which does not show that the state is separable", risk
    tests = " and the ".join(dict.fromkeys(_name_of_test(cut.criterion) for cut in shown))
    return f"Entangled across {len(shown)} of {len(cuts)} cuts, by the {tests}", risk


def _negativity(cut: CutVerdict, dims: SideDims) -> Estimate:
    """A bound on N, the sum of the negative eigenvalues of ρ^Γ. The value is the least that fits.

    A purity gap and a witness are Tr ρ^Γ M with 0 ≤ M ≤ 1, so they are at least −N. Dropping the
    negative eigenvalues, which are at least −½, moves each of the other criteria by less than 4N.
    """
    most = (min(dims) - 1) / 2

    def least(bound: str) -> float:
        slopes = {name: 1 if name in (*_PURITY, WITNESS) else 4 for name in cut.criteria}
        gaps = (-getattr(e, bound) / slopes[name] for name, e in cut.criteria.items())
        return float(min(most, max(0.0, *gaps)))

    return AtLeast(least("value"), least("high"), most, least("statistical_high"), most)


def _grounds(cut: CutVerdict, dims: SideDims, tail: float) -> tuple[str, Prospect | None, str]:
    size, shown = f"{dims[0]}×{dims[1]}", f"{printed(cut.criterion)} = {cut.margin}"
    if cut.verdict == "entangled":
        test = _name_of_test(cut.criterion)
        return f"By the {test}: {shown} lies below 0, which no separable state allows", None, ""
    if cut.verdict == "separable":
        return f"{_POSITIVE}: ρ^Γ is positive, which for {size} proves separability", None, ""
    if cut.margin.high < 0:
        disagree = f"The criteria disagree. {_POSITIVE}, yet {shown} lies below 0"
        return disagree, None, "The device may not have prepared the state that you named."
    if _is_positive(cut.criteria, dims):
        remark = f"That proves no state of {size} separable, since it can be bound entangled."
        return f"No criterion is violated. {_POSITIVE}, so ρ^Γ is positive", None, remark
    needed = _coefficients(cut.criteria, dims)
    if math.prod(dims) <= PPT_SUFFICES and needed and all(e.value > 0 for e in needed.values()):
        name, e = min(needed.items(), key=lambda item: item[1].low / item[1].value)
        mirrored = Estimate(-e.value, -e.high, -e.low, -e.statistical_high, -e.statistical_low)
        grounds = f"No criterion is violated. For `separable`, {name} = {e} must lie above 0"
        return grounds, _prospect(mirrored, tail), ""
    # A criterion that is plainly met stays so, however many shots are taken.
    prospect = _prospect(cut.margin, tail) if cut.margin.statistical_low < 0 else None
    remark = "That does not show separability."
    if math.prod(dims) > PPT_SUFFICES:
        remark += " Beyond 2×3 no moments do, since a state can be bound entangled."
    return f"No criterion is violated. The nearest is {shown}", prospect, remark


def _name_of_test(criterion: str) -> str:
    return _TESTS.get(criterion, "coefficients of det(x + ρ^Γ)")


def _coefficients(found: Mapping[str, Estimate], dims: SideDims) -> dict[str, Estimate]:
    """e3 up to det ρ^Γ, if all were measured. No state makes e1 or e2 negative."""
    size = math.prod(dims)
    if criteria.coefficient_name(size) not in found:
        return {}
    return {name: found[name] for name in map(criteria.coefficient_name, range(3, size + 1))}


def _is_positive(found: Mapping[str, Estimate], dims: SideDims) -> bool:
    """Whether no eigenvalue of ρ^Γ can be negative."""
    return min((e.low for e in _coefficients(found, dims).values()), default=0) > 0


def _distance_in_noise(e: Estimate) -> float:
    """The distance of the upper bound from 0, in units of its shot noise."""
    return e.high / max(e.statistical_high - e.value, math.ulp(1.0))


def _prospect(e: Estimate, tail: float) -> Prospect:
    """The bounds lie further out than a normal one at `tail`, so this errs towards more shots."""
    reach = e.statistical_high - e.value
    lead = -e.value - (e.high - e.statistical_high)
    return Prospect(lead, reach / -float(special.ndtri(tail)), reach)
