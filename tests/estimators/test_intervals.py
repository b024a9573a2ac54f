import numpy as np
import pytest
from scipy import special, stats

from cycletest_estimators.statistics.binomial import (
    anytime_interval,
    anytime_p_value,
    binomial_interval,
    binomial_p_value,
)
from cycletest_estimators.statistics.estimate import Estimate
from cycletest_estimators.statistics.p_values import p_value_of_bound
from cycletest_estimators.statistics.propagation import ratio, uncertain
from cycletest_estimators.statistics.roots import sign_change
from tests.support import check_error_rate, draws

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("trials", [1, 7, 100])
def test_exact_coverage_for_every_probability(trials):
    low, high = np.array([binomial_interval(k, trials, 0.05) for k in range(trials + 1)]).T
    for p in np.linspace(0, 1, 201):
        chances = stats.binom.pmf(np.arange(trials + 1), trials, p)
        assert chances[(low <= p) & (p <= high)].sum() >= 0.95


@pytest.mark.parametrize(("events", "trials"), [(10**6 + 1, 10**7), (3, 10**12 + 1), (0, 10**13)])
def test_limits_for_large_counts_contain_the_exact_interval(events, trials):
    exact = stats.binomtest(events, trials).proportion_ci(method="exact") if events > 9 else None
    if exact is None:
        low = special.betaincinv(events, trials - events + 1, 0.025) if events else 0
        exact = (low, special.betainccinv(events + 1, trials - events, 0.025))
    low, high = binomial_interval(events, trials, 0.05)
    assert low <= exact[0] * (1 + 1e-9)
    assert high >= exact[1] * (1 - 1e-9)
    assert high - low == pytest.approx(exact[1] - exact[0], rel=0.01)


@pytest.mark.parametrize(("events", "trials"), [(0, 9), (1, 2), (30, 100), (970, 1000)])
def test_anytime_bounds_are_where_the_martingale_crosses(events, trials):
    for p in anytime_interval(events, trials, 0.05):
        if 0 < p < 1:
            martingale = 1 / ((trials + 1) * stats.binom.pmf(events, trials, p))
            assert 20 * (1 - 1e-9) <= martingale < 24


@pytest.mark.parametrize(("events", "trials"), [(9, 9), (60, 100), (5_006_000, 10**7)])
def test_p_values_belong_to_their_intervals(events, trials):
    exact = stats.binom.sf(events - 1, trials, 0.5)
    assert exact * (1 - 1e-9) <= binomial_p_value(events, trials, 0.5) <= 1.05 * exact
    low = anytime_interval(events, trials, 0.01)[0]
    assert anytime_p_value(events, trials, low) == pytest.approx(0.01, rel=1e-5)
    assert binomial_p_value(events, trials, 1) == anytime_p_value(events, trials, 1) == 1


def test_the_anytime_p_value_holds_whenever_a_run_stops():
    totals = (draws(1).random((450, 300)) < 0.5).cumsum(axis=1).tolist()
    least = [min(anytime_p_value(k, n + 1, 0.5) for n, k in enumerate(run)) for run in totals]
    check_error_rate((p <= 0.05 for p in least), 0.05)


@pytest.mark.parametrize("sigmas", [-1, 0.5, 1.959, 1.961, 5, 20])
def test_inverting_a_normal_bound_gives_the_normal_tail(sigmas):
    p = p_value_of_bound(lambda tail: stats.norm.isf(tail) - sigmas)
    exact = max(stats.norm.sf(sigmas), 1e-15) if sigmas > 0 else 1
    assert exact * (1 - 1e-9) <= p <= 1.01 * exact and (p <= 0.025) == (sigmas > 1.96)


@pytest.mark.parametrize("root", [1e-20, 0.3, 0.999])
def test_a_change_of_sign_is_found_from_the_negative_side(root):
    for function in (lambda x: x**3 - root**3, lambda x: -1 if x < root else 1):
        found = sign_change(function, 0, 1)
        assert function(found) < 0 and found == pytest.approx(root, rel=1e-9, abs=0)
    assert sign_change(lambda x: root - x, 1, 0) == pytest.approx(root, rel=1e-9, abs=0)


def test_shot_noise_adds_in_quadrature_and_device_error_linearly():
    x = uncertain({"a": Estimate(1, 0.6, 1.5, 0.7, 1.3), "b": Estimate(2, 1.4, 2.4, 1.6, 2.4)})
    e = (x["a"] - x["b"]).estimate()
    assert (e.statistical_low, e.value, e.statistical_high) == pytest.approx((-1.5, -1, -0.5))
    assert (e.low, e.high) == pytest.approx((-1.6, -0.1))


def test_curvature_is_bounded():
    e = (uncertain({"a": Estimate(0, -0.5, 0.5)})["a"] ** 2).estimate()
    assert e.high == pytest.approx(0.25)


def test_ratio():
    x = uncertain({"a": Estimate(1, 1, 1), "b": Estimate(2, 1, 4), "c": Estimate(1, -1, 3)})
    quotient = ratio(x["a"], x["b"])
    assert (quotient.low, quotient.value, quotient.high) == pytest.approx((0.25, 0.5, 1))
    assert ratio(x["a"], x["c"]) is None


def test_an_interval_with_no_shot_noise_is_rounded_too():
    assert str(Estimate(0, 0, 0.0353262109, 0, 0)) == "0.0000 [0.0000, 0.0353]"


def test_a_bound_is_never_rounded_onto_one():
    assert str(Estimate(0.5, -0.5, 1 - 1e-9)) == "0.500 [-0.500, 0.999]"
    assert str(Estimate(1, 0.5, 1)) == "1.000 [0.500, 1.000]"
