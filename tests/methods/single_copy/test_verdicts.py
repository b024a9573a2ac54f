"""Error rates and power, on counts that the tests draw themselves."""

import numpy as np
import pytest
from scipy import special

import cycletest as ct
from cycletest._counts.paulis import matrices
from cycletest._methods.single_copy.betting import Folds
from cycletest._methods.single_copy.entanglement import bounds, decide
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.fit import fit
from cycletest._methods.single_copy.shot_noise import ShotNoise
from cycletest._methods.single_copy.table import Table, table_of
from tests.methods.single_copy import lab
from tests.support import (
    SURE,
    check_error_rate,
    draws,
    least_successes,
    random_state,
    runs_for,
    transposed_spectrum,
    true_concurrence,
    true_witness,
)

DESIGNS = [lab.settings, lab.photons, lab.scattered]
TAIL = 0.2
"""So large that few runs expose a rate which is too high."""


@pytest.mark.parametrize("design", DESIGNS)
def test_each_end_of_the_negativity_fails_at_its_rate(design, few_steps):
    """On the boundary, a failure of either end is a false verdict."""
    rng, states = draws(1), [*lab.BOUNDARY, "werner:1/3", "random:2,2", "werner:0.99"]
    low, high = [], []
    for k in range(runs_for(TAIL, checks=2)):
        rho = lab.turned(states[k % 7], rng)
        table = table_of(design(rho, [300, 10**4, 10**12, 10**17][k % 4], rng))
        found, truth = bounds(Evidence(table, TAIL)), -transposed_spectrum(rho)[0]
        low.append(found.low > truth + 1e-14)
        high.append(found.high < truth - 1e-14)
    check_error_rate(low, TAIL, checks=2)
    check_error_rate(high, TAIL, checks=2)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_ball_holds_the_state_and_is_not_far_too_large(design):
    rng, ratios = draws(3), []
    for k in range(runs_for(TAIL)):
        rho = random_state(k, rank=1 + k % 4)
        found = fit(table_of(design(rho, 10 ** (4 + k % 9), rng)), np.eye(16))
        ratios.append(np.linalg.norm(matrices(found.means) - rho) / found.radius(TAIL))
    check_error_rate(np.greater(ratios, 1), TAIL)
    assert np.median(ratios) > 0.3


@pytest.mark.quick
@pytest.mark.parametrize("shots", [1, 2, 7, 100, 1000])
def test_the_bound_on_a_mean_fails_no_more_often_than_it_may_for_any_coin(shots):
    """The chance of a failure is summed exactly, over the binomial distribution."""
    heads, chances = np.arange(shots + 1), np.geomspace(1e-4, 0.9999, 300)[:, None]
    noises = (ShotNoise(np.array([[[0.5, -0.5]]]), np.array([[[k, shots - k]]])) for k in heads)
    highs = heads / shots + [noise.reach(np.ones(1), 0.025) for noise in noises]
    weights = np.diff(special.bdtr(heads, shots, chances), prepend=0)
    worst = (weights * (highs < chances)).sum(axis=1).max()
    assert worst <= 0.025 and (shots < 1000 or worst > 0.002)


@pytest.mark.parametrize(
    ("state", "shots", "most"),
    [("werner:0.5", 1000, 1.7), ("werner:0.8", 1000, 1.7), ("werner:0.97", 10**5, 1.55)],
)
def test_the_negativity_s_interval_is_not_much_wider_than_its_scatter(state, shots, most):
    """For a Werner state N = (3w − 1)/4, and each of three correlations has variance 1 − w²."""
    rng, w = draws(2), float(state.split(":")[1])
    tables = (table_of(lab.settings(lab.matrix(state), 9 * shots, rng)) for _ in range(15))
    width = np.mean([np.ptp(bounds(Evidence(table, 0.025))) for table in tables])
    assert 1 < width / (2 * 1.96 * np.sqrt(3 * (1 - w**2) / shots) / 4) < most


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("shots", [10**6, 10**17])
def test_verdicts_and_values_of_clear_cases(design, shots):
    rng = draws(4)
    for state, verdict in [("random:2,2", "entangled"), ("werner:0.1", "separable")]:
        rho = lab.turned(state, rng)
        result = ct.detect_entanglement(design(rho, shots, rng), confidence=SURE)
        lab.assert_consistent(result)
        assert (result.verdict, result.method) == (verdict, "single-copy")
        assert true_witness(rho) in result.witness
        assert true_concurrence(rho) in result.concurrence
        assert max(0, -transposed_spectrum(rho)[0]) in result.negativity
        assert result.negativity.high - result.negativity.low < 100 / shots**0.5


@pytest.mark.parametrize(
    ("state", "tomography"), [("bell", 54), ("werner:0.5", 1548), ("schmidt:0.1", 2268)]
)
def test_twice_the_shots_of_calibrated_tomography_are_enough(state, tomography):
    rng, rho, runs = draws(5), lab.matrix(state), 30
    tables = (table_of(lab.settings(rho, 2 * tomography, rng)) for _ in range(runs))
    results = (decide(Evidence(table, 0.025)) for table in tables)
    assert sum(r.verdict == "entangled" for r in results) >= least_successes(runs, 0.9)


def test_the_same_counts_in_another_order_or_in_parts_give_the_same_result():
    rng = draws(6)
    events = rng.multinomial(500, lab.chances(lab.matrix("werner:0.6")))
    order, half = rng.permutation(9), events // 2
    parts = lab.counted(np.vstack([half, events - half]), np.vstack([lab.PAULI] * 2))
    forms = [lab.counted(events), lab.counted(events[order], lab.PAULI[order]), parts]
    first, *others = (ct.detect_entanglement(counts).to_dict() for counts in forms)
    assert others == [first, first]


def test_a_clear_verdict_has_a_p_value_near_the_normal_one():
    """Werner 0.5 lies ten standard errors from the boundary, where the normal tail is 1e-24."""
    result = ct.detect_entanglement(lab.settings(lab.matrix("werner:0.5"), 9000, draws(5)))
    assert 1e-70 < result.p_value < 1e-3


def test_known_efficiencies_are_taken_out():
    rng, rho, efficiency = draws(7), lab.matrix("werner:0.2"), np.array([1, 0.5, 0.7, 0.35])
    events = rng.poisson(10**6 * lab.chances(rho) * efficiency)
    result = ct.estimate_invariants(lab.counted(events, efficiency=efficiency), confidence=SURE)
    assert 0.5 in result["B1"].real and 0.28 in result["B4"].real and not result.notices
    assert ct.estimate_invariants(lab.counted(events))["B1"].real.value > 0.52


def test_flips_count_equally_whatever_their_shots():
    """Each flip is biased, and only their plain mean is the state's."""
    rng, rho = draws(8), lab.matrix("werner:1/3")
    bias = np.array([[1, -1, -1, 1], [-1, 1, 1, -1]] * 2) * 0.1
    shots = np.array([10**5, 10**8, 10**6, 10**7])
    events = rng.multinomial(shots, lab.chances(rho)[:, None] + bias)
    rows = table_of(lab.counted(events[:, 0])).design
    table = Table(rows, table_order(events))
    found = fit(table, np.eye(16))
    assert np.linalg.norm(matrices(found.means) - rho) < found.radius(1 - SURE) < 0.02
    assert Folds(table).on_entanglement(1, 1 - SURE).lower_bound() == 0


def table_order(events):
    """Settings as `table_of` sorts them."""
    numbered = table_of(lab.counted(np.arange(1, 10).repeat(4)))
    return events[numbered.events[:, 0, 0] - 1]


def test_loaded_counts_say_what_they_assume():
    rng, rho = draws(9), lab.matrix("bell")
    result = ct.detect_entanglement(lab.settings(rho, 900, rng))
    assert (result.shots, result.copies) == (900, 900)
    assert "what was measured" in result.assumptions[0] and "readout" in result.assumptions[0]
    assert "same rate" in ct.detect_entanglement(lab.photons(rho, 900, rng)).assumptions[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 100}, "give it to load_counts"),
        ({"estimator": ct.AerEstimator()}, "estimator has no use"),
        ({"until_decided": True}, "until_decided has no use"),
        ({"method": "singlet"}, "method='single-copy'"),
    ],
)
def test_counts_take_no_arguments_that_are_about_taking_shots(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.detect_entanglement(lab.counted(np.ones((9, 4))), **options)
