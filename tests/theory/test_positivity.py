import numpy as np
import pytest

from cycletest import exact
from cycletest._theory.positivity import CONDITIONS, positivity_notices
from cycletest_estimators.probe import Allowance, Tally
from cycletest_estimators.statistics.binomial import parity_mean
from tests.support import draws, most_failures


def measured(means, shots=10**6, fault=0.0, seed=0):
    rng = draws(seed)
    evens = {name: int(rng.binomial(shots, min(1, (1 + z.real) / 2))) for name, z in means.items()}
    found = {name: Tally({"0": n, "1": shots - n}, Allowance(fault)) for name, n in evens.items()}
    return lambda name, alpha: parity_mean(found[name], alpha) if name in found else None


def test_the_last_conditions_are_coefficients_of_the_characteristic_polynomial():
    spectrum = np.array([0.7, 0.3, 0.2, -0.2])
    sums = {name: np.sum(spectrum**k) for name, k in {"B4": 2, "B6": 3, "B10": 4}.items()}
    values = [formula(*map(sums.get, names)) for names, formula in list(CONDITIONS.values())[-2:]]
    assert values == pytest.approx(np.poly(-spectrum)[3:] * [6, 24])


@pytest.mark.parametrize("state", ["bell", "werner:0", "random:1,2", "random:1,3"])
@pytest.mark.parametrize("shots", [10, 10**4, 10**15])
def test_true_states_on_the_boundary_get_no_notice(state, shots):
    means = exact.invariants(state, ["B1", "B2", "B4", "B6", "B10"])
    noticed = sum(bool(positivity_notices(measured(means, shots, seed=s))) for s in range(200))
    assert noticed <= most_failures(200, 1e-6 * len(CONDITIONS))


@pytest.mark.parametrize(
    ("means", "broken"),
    [
        ({"B1": 0.45}, "B1 ≥ 1/2"),
        ({"00": 0.2}, "B4 ≥ 1/4"),
        ({"B4": 0.9, "B6": 0.8}, "1 + 2 B6"),
        ({"B4": 0.5, "B6": 0.3, "B10": 0.25}, "6 B10"),
    ],
)
def test_impossible_values_are_reported(means, broken):
    (notice,) = positivity_notices(measured(means))
    assert broken in notice
    assert "do not rely" in notice
    (notice,) = positivity_notices(measured(means, fault=0.2))
    assert "allowance for device error covers" in notice
