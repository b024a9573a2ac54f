"""From findings to a result: the bounds between measures, their agreement, and the advice."""

import itertools
import re

import numpy as np
import pytest

import cycletest as ct
from cycletest._results import measures
from cycletest._results.findings import Findings, Prospect, entanglement_result
from cycletest._results.wording import percent, rounded_up
from cycletest_estimators.statistics.estimate import AtLeast, Estimate
from tests.support import random_state, transposed_spectrum, true_concurrence, true_witness

pytestmark = pytest.mark.quick

BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2


def result_of(**findings):
    fields = {"method": "made up", "shots": 1000, "confidence": 0.95}
    return entanglement_result(Findings(**findings), ct.EntanglementResult, **fields)


def measures_of(rho):
    return true_witness(rho), max(0, -transposed_spectrum(rho)[0]), true_concurrence(rho)


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_every_state_keeps_the_bounds_between_its_measures(rank):
    for rho in (random_state(seed, rank) for seed in range(100)):
        w, n, c = measures_of(rho)
        if n:
            assert measures.least_negativity(w) <= n <= c / 2 + 1e-7
            assert c <= min(measures.most_concurrence(n), 2 * measures.most_negativity(w)) + 1e-7
            assert w <= measures.most_witness(n) + 1e-12
        else:
            assert w >= measures.least_witness(transposed_spectrum(rho)[0])


def test_the_bounds_are_reached():
    w, n, c = measures_of(0.6 * BELL + 0.4 * np.eye(4) / 4)
    assert (measures.least_negativity(w), 2 * n) == pytest.approx((n, c))
    w, n, c = measures_of(random_state(1, rank=1))
    assert (measures.most_witness(n), 2 * measures.most_negativity(w)) == pytest.approx((w, c))
    w, n, c = measures_of(0.6 * BELL + 0.4 * np.diag([0, 1, 0, 0]))
    assert measures.most_concurrence(n) == pytest.approx(c)


@pytest.mark.parametrize("verdict", ["entangled", "separable", "undecided"])
def test_intervals_that_contradict_the_verdict_are_made_to_agree(verdict):
    witnesses = [
        Estimate(0.5, 0.4, 0.6),
        Estimate(1.05, 1.02, 1.08),
        Estimate(0.9, 0.2, 1.5, 0.85, 0.95),
        Estimate(-3, -9, 3),
        Estimate(4, 3, 5),
    ]
    others = [None, Estimate(0, 0, 0.01), Estimate(0.3, 0.1, 0.5, 0.25, 0.35)]
    for w, n, c in itertools.product(witnesses, others, others):
        least = 0.05 * (verdict == "entangled")
        r = result_of(
            verdict=verdict, witness=w, negativity=n, concurrence=c, least_negativity=least
        )
        shown = r.witness.high < 1, r.negativity.low >= 0.05, r.concurrence.low >= 0.1
        assert shown == (verdict == "entangled",) * 3
        assert (r.witness.low > 1) == (verdict == "separable")
        assert r.concurrence.high == 0 or verdict != "separable"
        for e in (r.witness, r.negativity, r.concurrence):
            assert e.low <= e.statistical_low <= e.value <= e.statistical_high <= e.high


def test_findings_that_agree_are_left_alone():
    w, n = Estimate(0.8, 0.6, 0.95, 0.7, 0.9), Estimate(0.2, 0.1, 0.3, 0.15, 0.25)
    r = result_of(verdict="entangled", witness=w, negativity=n, p_value=0.00123, grounds="It is")
    assert (r.witness, r.negativity, r.concurrence.low, r.p_value) == (w, n, 0.2, 0.00123)
    assert r.reason == "It is, so W = 0.800 [0.600, 0.950] lies below 1 at 95% confidence."
    assert "at most 0.0013." in str(r) and "concurrence (only bounded)" in str(r)


def test_a_verdict_that_is_withheld_has_no_small_p_value():
    r = result_of(verdict="undecided", witness=Estimate(0.5, 0.4, 0.6), p_value=1e-9)
    assert r.p_value == pytest.approx(0.025)


def test_a_bound_from_below_prints_as_one():
    r = result_of(verdict="entangled", negativity=AtLeast(0.2, 0.1789, 511.5), two_qubits=False)
    assert "at least 0.178" in str(r) and "511" not in str(r) and r.concurrence is None
    assert str(r.negativity) == "at least 0.178"


@pytest.mark.parametrize(
    ("lead", "advice"),
    [(-5.1, "unlikely to decide"), (-1, "cannot say"), (2, "cannot say"), (3, "about 4,400 shots")],
)
def test_shots_are_quoted_only_for_a_clear_lead(lead, advice):
    w = Estimate(0.9, 0.7, 1.05)
    reason = result_of(verdict="undecided", witness=w, prospect=Prospect(lead, 1, 5)).reason
    assert advice in reason and bool(re.search(r"\d shots", reason)) == (lead == 3)


def test_numbers_are_never_rounded_to_claim_more():
    assert [percent(c) for c in (0.95, 0.9999, 1 - 1e-12)] == ["95%", "99.99%", "99.9999999999%"]
    assert [rounded_up(p) for p in (0.025, 0.02501, 1e-15)] == ["0.025", "0.026", "1e-15"]
