"""Moments and verdicts from counts of single copies that were taken elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from cycletest._counts.data import Counts
from cycletest._counts.design import TooLarge
from cycletest._methods.moments import verdict
from cycletest._methods.moments.criteria import PURITY_A, PURITY_B, THIRD
from cycletest._methods.moments.outcomes import cut_label, qubit_label, side_dims
from cycletest._methods.moments.results import (
    MomentsResult,
    MomentsVerdict,
    showing,
    verdict_result,
)
from cycletest._methods.moments.schemes import shadows_of
from cycletest._methods.moments.shadows import RandomSettings, Shadows, Statistic
from cycletest._methods.moments.verdict import WITNESS, CutVerdict
from cycletest._methods.single_copy import loaded
from cycletest._results.estimates import EntanglementResult
from cycletest._results.findings import Findings
from cycletest._states.cuts import Cut
from cycletest._theory.spectrum import least_third_moment
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Estimate, clipped
from cycletest_estimators.statistics.p_values import p_value_of_bound

RANDOM = (
    "that the settings, which look random, were drawn independently for every qubit and with no "
    "regard to the state."
)
SMALLEST_MEASURED_P = 1e-3
"""Simulations have not checked a measured error rate further into its tail."""

_WITNESS_SHARE = 0.8  # of the error rate, where both test a cut: a proof is worth more
_TABULATED_THIRD, _TESTED_THIRD = 6, 8  # qubits; beyond, third moments are slow, and mostly noise
_STEP = 1e-6  # of the purity, for the slope of the least third moment
_IMPOSSIBLE = (
    "No state has the moments of the qubits {qubits}, so no verdict rests on them. The state may "
    "have drifted, or the bases may not be those named."
)


class Tests(NamedTuple):
    """Which tests a verdict may use."""

    witness: bool = True
    moments: bool = True
    degree: int | None = None


def moments_of(counts: Counts, degree: int | None, confidence: float) -> MomentsResult:
    """With a table along the chain, as far as the settings and the limits allow."""
    source = _Counted(counts, confidence, Tests(degree=degree))
    (reach, refusal), notices = source.longest_chain, []
    if refusal and not reach:
        raise refusal
    if refusal:
        notices.append(f"The table ends at {reach} of the {counts.num_qubits} qubits. {refusal}")
    if source.too_pure(Cut(tuple(range(reach)), ()), SMALLEST_MEASURED_P):
        notices.append(_IMPOSSIBLE.format(qubits=qubit_label(range(reach))))
    return showing(source.result(notices))


def verdict_across(
    counts: Counts, cuts: Sequence[Cut], tests: Tests, confidence: float
) -> MomentsVerdict:
    source = _Counted(counts, confidence, tests)
    return source.verdict(source.result([]), cuts)


class _Tested(NamedTuple):
    """What the tests found at one cut."""

    cut: Cut
    verdict: CutVerdict
    witness: EntanglementResult | None
    statistics: dict[str, Statistic]
    """Behind the criteria of the moments."""
    share: float
    """Of the cut's error rate, for the witness."""
    notices: tuple[str, ...]


class _Counted:
    """Counts as a source of moments. The work for each subsystem is done once."""

    note = ". That rate was measured in simulations, and is not proved"

    def __init__(self, counts: Counts, confidence: float, tests: Tests) -> None:
        self._counts, self._confidence, self._tests = counts, confidence, tests
        self._tail = (1 - confidence) / 2
        self._shadows: dict[tuple[int, ...], Shadows] = {}
        self._purities: dict[tuple[int, ...], Statistic] = {}
        self._moments: dict[Cut, tuple[Statistic, Statistic]] = {}

    @cached_property
    def longest_chain(self) -> tuple[int, InputError | None]:
        """How many of the first qubits have a purity, and why one more has none."""
        for size in range(self._counts.num_qubits):
            try:
                self._purity(Cut(tuple(range(size + 1)), ()))
            except InputError as error:
                return size, error
        return self._counts.num_qubits, None

    @property
    def reach(self) -> int:
        return self.longest_chain[0]

    def result(self, notices: Sequence[str]) -> MomentsResult:
        counts = self._counts
        common = loaded.common_fields([counts], self._confidence, [*counts.notices, *notices])
        common["assumptions"] += self._assumed()
        degree = self._tests.degree or 3
        return MomentsResult(num_qubits=counts.num_qubits, degree=degree, _source=self, **common)

    def moment(self, order: int, a: Sequence[int], b: Sequence[int]) -> Estimate:
        """Across a cut, p2 comes from the same products as p3, so that p2²/p3 is less noisy."""
        cut = Cut(tuple(a), tuple(b))
        shadows = self._of(cut)
        if order == 3 or (b and self.tabulates_third(cut)):
            found = self._second_and_third(cut)[order - 2]
        else:
            found = self._purity(cut)
        return shadows.moment_interval(found, order, self._tail)

    def tabulates_third(self, cut: Cut) -> bool:
        try:
            return len(_qubits(cut)) <= _TABULATED_THIRD and self._of(cut).has_matrix
        except InputError:
            return False

    def verdict(self, moments: MomentsResult, cuts: Sequence[Cut]) -> MomentsVerdict:
        tail = self._tail / len(cuts)
        tested = {cut_label(cut): self._test(cut, tail) for cut in cuts}
        verdicts = {name: own.verdict for name, own in tested.items()}
        best = tested[verdict.strongest(verdicts)]
        deciding = [own for own in verdicts.values() if own.verdict != "undecided"]
        notices = [*moments.notices, *(text for own in tested.values() for text in own.notices)]
        transposed = {}
        if best.statistics:
            orders = (2, 3) if THIRD in best.statistics else (2,)
            transposed = {f"p{k}": moments.transposed_moment(k, best.cut) for k in orders}
        proved = all(own.criterion == WITNESS for own in deciding or verdicts.values())
        found = self._findings(best, tail)
        found = replace(found, p_value=(found.p_value or 1.0) * len(cuts))
        result = verdict_result(
            moments,
            verdicts,
            found,
            transposed_moments=transposed,
            proved=proved,
            assumptions=tuple(dict.fromkeys([*moments.assumptions, *self._assumed()])),
            notices=tuple(dict.fromkeys(notices)),
        )
        if best.verdict.criterion == WITNESS:
            assert best.witness is not None
            # The witness's own numbers are tighter than bounds from its criterion.
            names = "method", "negativity", "witness", "concurrence", "invariants"
            numbers = {name: getattr(best.witness, name) for name in names}
            reason = best.witness.reason
            if len(cuts) > 1:
                reason = f"{result.reason} Across {result.cut}: {reason}"
            elif best.statistics and result.verdict == "undecided":
                reason += " Nor do the moments decide."
            result = replace(result, reason=reason, **numbers)
        elif result.verdict == "entangled":
            margin = -best.verdict.margin.high / best.statistics[best.verdict.criterion].sensitivity
            # An error of ε times the mean count in every count is ε/2 in total variation.
            result = loaded.with_margin(result, 2 * margin)
        return result

    def _findings(self, tested: _Tested, tail: float) -> Findings:
        found = verdict.findings(tested.verdict, side_dims(tested.cut), tail)
        name = tested.verdict.criterion
        if name == WITNESS:
            assert tested.witness is not None
            return replace(found, p_value=(tested.witness.p_value or 1.0) / tested.share)
        shadows, part = self._of(tested.cut), (1 - tested.share) * _share(name, tested.statistics)
        p_value = p_value_of_bound(
            lambda t: shadows.interval(tested.statistics[name], t * part).high, tail
        )
        return replace(found, p_value=max(p_value, min(tail, SMALLEST_MEASURED_P)))

    def _test(self, cut: Cut, tail: float) -> _Tested:
        """Which tests apply depends on the settings alone, so they can share the error rate."""
        tests, qubits = self._tests, len(cut.a) + len(cut.b)
        statistics: dict[str, Statistic] = {}
        witness, refusal = None, None
        # Two qubits are entangled only if ρ^Γ is negative, which the witness tests best.
        if tests.moments and (qubits > 2 or not tests.witness):
            try:
                statistics = self._criteria(cut)
            except InputError as error:
                refusal = error
        share = _WITNESS_SHARE if statistics else 1.0
        if tests.witness:
            try:
                witness = loaded.across_cut(self._counts, cut, self._confidence, share * tail)
            except TooLarge as error:
                refusal = refusal or error
        if refusal and witness is None and not statistics:
            raise refusal
        share, notices = (0.0, ()) if witness is None else (share, witness.notices)
        found = {
            name: clipped(
                self._of(cut).interval(own, (1 - share) * tail * _share(name, statistics)), -1, 1
            )
            for name, own in statistics.items()
        }
        # The witness allows for any misfit that it reports, and the moments must not undo that.
        misfit = (
            witness is not None
            and witness.verdict == "undecided"
            and set(notices) - set(self._counts.notices)
        )
        impossible = any(e.high < 0 for e in found.values()) and self._impossible(cut, found, tail)
        if impossible:
            notices += (_IMPOSSIBLE.format(qubits=qubit_label(_qubits(cut))),)
        if misfit or impossible:
            found = {
                name: replace(e, low=min(e.low, -1.0), high=max(e.high, 1.0))
                for name, e in found.items()
            }
        return _Tested(cut, _decided(cut, found, witness), witness, statistics, share, notices)

    def _criteria(self, cut: Cut) -> dict[str, Statistic]:
        shadows, whole, degree = self._of(cut), self._purity(cut), self._tests.degree
        found = {
            name: shadows.purity(_places(side, cut)).minus(whole)
            for name, side in ((PURITY_A, cut.a), (PURITY_B, cut.b))
        }
        if degree == 3 or (
            degree is None and shadows.qubits <= _TESTED_THIRD and shadows.has_matrix
        ):
            found[THIRD] = _third_moment_gap(*self._second_and_third(cut))
        return found

    def too_pure(self, cut: Cut, tail: float) -> bool:
        return self._of(cut).interval(self._purity(cut), tail).low > 1

    def _impossible(self, cut: Cut, found: dict[str, Estimate], tail: float) -> bool:
        """Whether the purity is above 1, or the three-moment test fails without the transpose."""
        shadows = self._of(cut)
        if self.too_pure(cut, tail / 10):
            return True
        if THIRD not in found or found[THIRD].high >= 0:
            return False
        plain = self._second_and_third(Cut(_qubits(cut), ()))
        return shadows.interval(_third_moment_gap(*plain), tail / 10).high < 0

    def _assumed(self) -> tuple[str, ...]:
        return (RANDOM,) * any(isinstance(own, RandomSettings) for own in self._shadows.values())

    def _of(self, cut: Cut) -> Shadows:
        if (qubits := _qubits(cut)) not in self._shadows:
            self._shadows[qubits] = shadows_of(self._counts.marginal(qubits))
        return self._shadows[qubits]

    def _purity(self, cut: Cut) -> Statistic:
        if (qubits := _qubits(cut)) not in self._purities:
            self._purities[qubits] = self._of(cut).purity(range(len(qubits)))
        return self._purities[qubits]

    def _second_and_third(self, cut: Cut) -> tuple[Statistic, Statistic]:
        if cut not in self._moments:
            self._moments[cut] = self._of(cut).moments(_places(cut.b, cut))
        return self._moments[cut]


def _decided(
    cut: Cut, found: dict[str, Estimate], witness: EntanglementResult | None
) -> CutVerdict:
    """The witness speaks, unless the moments decide where it does not."""
    if witness is None:
        return verdict.decide(found, side_dims(cut))
    n = witness.negativity
    negated = Estimate(-n.value, -n.high, -n.low, -n.statistical_high, -n.statistical_low)
    found = {WITNESS: negated, **found}
    if witness.verdict == "undecided" and any(e.high < 0 for e in found.values()):
        return verdict.decide(found, side_dims(cut))
    return CutVerdict(witness.verdict, WITNESS, found)


def _third_moment_gap(p2: Statistic, p3: Statistic) -> Statistic:
    """Above a purity of ½ the least p3 is (3·p2 − 1)/2, which is continued for estimates past 1."""

    def least(purity: float) -> float:
        return (3 * purity - 1) / 2 if purity > 0.5 else least_third_moment(purity)

    slope = (least(p2.value + _STEP) - least(p2.value - _STEP)) / (2 * _STEP)
    return replace(p3.minus(p2, slope), value=p3.value - least(p2.value))


def _share(name: str, statistics: dict[str, Statistic]) -> float:
    """Of the moments' error rate: the two purity tests get as much as the three-moment test."""
    return (1.0 if name == THIRD else 0.5) / (len(statistics) - 1)


def _qubits(cut: Cut) -> tuple[int, ...]:
    return tuple(sorted(cut.a + cut.b))


def _places(side: Sequence[int], cut: Cut) -> list[int]:
    """The numbers of a side's qubits among those of the cut."""
    return [_qubits(cut).index(qubit) for qubit in side]
