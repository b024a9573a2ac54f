"""The bounds that the statistical tests rest on, and the switch that shifts their draws."""

import os
import subprocess
import sys

import pytest
from scipy import stats

import cycletest as ct
from tests.support import FLUKE, SHIFT, check_error_rate, least_successes, most_failures, runs_for


@pytest.mark.parametrize(("runs", "rate"), [(20, 0.025), (200, 0.05), (3000, 0.05), (300, 0.5)])
def test_the_bounds_are_the_tightest_that_keep_flukes_rare(runs, rate):
    most, least = most_failures(runs, rate), least_successes(runs, 1 - rate)
    assert stats.binom.sf(most, runs, rate) <= FLUKE < stats.binom.sf(most - 1, runs, rate)
    assert stats.binom.cdf(least - 1, runs, 1 - rate) <= FLUKE


@pytest.mark.quick
@pytest.mark.parametrize(("rate", "checks"), [(0.025, 1), (0.05, 72)])
def test_a_rate_three_times_too_high_fails_and_so_do_too_few_runs(rate, checks):
    def failing(share, runs):
        return [k < share * runs for k in range(runs)]

    runs = runs_for(rate, checks)
    check_error_rate(failing(1.5 * rate, runs), rate, checks)
    with pytest.raises(AssertionError, match=f"of {runs}"):
        check_error_rate(failing(2.5 * rate, runs), rate, checks)
    with pytest.raises(AssertionError, match="not 40"):
        check_error_rate(failing(0, 40), rate, checks)


def test_a_shift_moves_the_shots_and_keeps_the_states():
    program = (
        "import cycletest as ct; state = ct.load_state('random:1');"
        "z = ct.estimate_trace([state] * 2, ct.AerEstimator(seed=1), shots=10**16);"
        "print(state.matrix[0, 0].real, z.real.value)"
    )
    environment = os.environ | {"SHIFT_DRAWS": str(SHIFT + 1)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment)
    entry, value = map(float, printed.split())
    state = ct.load_state("random:1")
    assert entry == state.matrix[0, 0].real
    assert value != ct.estimate_trace([state] * 2, ct.AerEstimator(seed=1), shots=10**16).real.value
