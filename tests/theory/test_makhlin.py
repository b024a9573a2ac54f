import pytest

from cycletest import ComplexEstimate, Estimate, exact
from cycletest._theory.makhlin import makhlin_estimates
from cycletest_estimators.probe import Tally
from cycletest_estimators.statistics.binomial import parity_mean
from tests.support import check_error_rate, draws, runs_for

ALPHA = 0.2


def measured(rng, mean, shots):
    even = int(rng.binomial(shots, min(1, (1 + mean) / 2)))
    return parity_mean(Tally({"0": even, "1": shots - even}), ALPHA)


@pytest.mark.parametrize(
    ("state", "shots"), [("random:1,2", 10**2), ("random:2,4", 10**9), ("bell", 10**6)]
)
def test_intervals_cover_the_definitions(state, shots):
    rng, b, truth = draws(0), exact.invariants(state), exact.makhlin(state)
    runs = []
    for _ in range(runs_for(ALPHA, len(truth))):
        estimates = {
            name: ComplexEstimate(measured(rng, z.real, shots), measured(rng, z.imag, shots))
            for name, z in b.items()
        }
        runs.append(makhlin_estimates(estimates))
    for name, value in truth.items():
        check_error_rate((value not in found[name] for found in runs), ALPHA, len(truth))


@pytest.mark.quick
def test_a_subset_gives_what_it_fixes():
    zero = Estimate(0, 0, 0)
    found = makhlin_estimates({"B1": ComplexEstimate(Estimate(0.6, 0.5, 0.8), zero)})
    assert list(found) == ["I4", "L4"]
    assert (found["L4"].low, found["L4"].high) == pytest.approx((0, 0.6))
    assert makhlin_estimates({"B4": ComplexEstimate(zero, zero)}) == {}
