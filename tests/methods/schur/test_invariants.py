"""The nine invariants, their intervals, and comparisons by them."""

import numpy as np
import pytest

import cycletest as ct
from cycletest._methods.schur.outcomes import SCORES, WITNESS
from cycletest_estimators.probe import Allowance
from cycletest_estimators.statistics.binomial import binomial_interval
from cycletest_estimators.statistics.scores import mean_score
from scripts.schur_table.bloch import chances, of_matrices
from scripts.schur_table.boundary import draw
from tests.support import SURE, check_error_rate, definition, draws, most_failures, runs_for

AER = ct.AerEstimator(seed=1)
NINE = ["B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B10"]
SCHUR = {"method": "schur", "confidence": SURE}


def test_the_nine_and_makhlins_hold_the_truth():
    result = ct.estimate_invariants("random:1", AER, shots=10**10, makhlin=True, **SCHUR)
    assert list(result) == NINE and result.copies == 4 * 10**10
    for name, z in result.items():
        assert definition(ct.load_state("random:1").matrix, name).real in z.real
        assert z.real.high - z.real.low < 1e-4
    assert len(result.makhlin) == 18
    truth = ct.exact.makhlin("random:1")
    assert all(truth[name] in e and e.high - e.low < 1e-3 for name, e in result.makhlin.items())


def test_invariants_by_word_and_refusals():
    result = ct.estimate_invariants("bell", AER, which=["000", "B1"], **SCHUR)
    assert list(result) == ["000", "B1"] and 1 in result["000"].real
    with pytest.raises(ct.InputError, match=r"not B9.*method='invariants'"):
        ct.estimate_invariants("bell", which=["B1", "B9"], method="schur")
    with pytest.raises(ct.InputError, match="mitigation"):
        ct.estimate_invariants("bell", mitigate=True, method="schur")


def test_the_error_is_a_fifth_of_that_of_cycle_tests():
    truth = [definition(ct.load_state("random:1").matrix, name).real for name in NINE]

    state = ct.load_state("random:1")

    def error(method):
        runs = (ct.estimate_invariants(state, AER, which=NINE, method=method) for _ in range(250))
        return np.std([[z.real.value for z in run.values()] for run in runs] - np.array(truth))

    assert error("schur") < 0.2 * error("invariants")


@pytest.mark.parametrize("state", ["random:1", "schmidt:0.1"])
@pytest.mark.parametrize("shots", [5, 300, 10**9])
def test_each_side_of_an_interval_misses_at_most_as_often_as_it_may(state, shots):
    found = chances(of_matrices(ct.load_state(state).matrix))[0]
    runs = draw(draws(1), found, shots, 1500)
    for score in (SCORES["B1"], SCORES["B5"], WITNESS):
        estimates = [mean_score(counts, score, Allowance(), 0.05) for counts in runs]
        allowed = most_failures(1500, 0.025, checks=6)
        assert sum(e.low > found @ score for e in estimates) <= allowed
        assert sum(e.high < found @ score for e in estimates) <= allowed


@pytest.mark.parametrize(("events", "shots"), [(0, 30), (3, 1000), (40, 100), (10**6, 10**12)])
def test_for_two_scores_the_interval_is_nearly_clopper_and_pearsons(events, shots):
    e = mean_score(np.array([shots - events, events], float), np.array([0.0, 1]), Allowance(), 0.05)
    low, high = binomial_interval(events, shots, 0.05)
    assert (e.low, e.high) == pytest.approx((low, high), abs=0.01 * (high - low))


def test_comparisons():
    turned = np.kron([[0.6, 0.8j], [0.8j, 0.6]], [[0, 1], [1, 0]])
    rho = ct.load_state("random:2,2").matrix
    same = ct.compare_states(rho, turned @ rho @ turned.conj().T, AER, **SCHUR)
    assert same.verdict == "indistinguishable" and list(same.differences) == NINE
    assert "nine invariants" in same.reason and "mirror image" in same.notices[0]
    for known in (False, True):
        apart = ct.compare_states("schmidt:0.5", "schmidt:0.52", AER, known_target=known, **SCHUR)
        assert apart.verdict == "different" and "B4" not in apart.differing
    with pytest.raises(ct.InputError, match="two qubits only"):
        ct.compare_states("ghz:3", "w:3", method="schur")


def test_equivalent_states_are_seldom_called_different():
    state, options = ct.load_state("random:2,2"), {"shots": 2000, "confidence": 0.8}
    results = (
        ct.compare_states(state, state, AER, method="schur", **options)
        for _ in range(runs_for(0.2))
    )
    check_error_rate((result.verdict == "different" for result in results), 0.2)


def test_mirror_images_are_not_said_to_be_close():
    rho = ct.load_state("random:2,2").matrix
    result = ct.compare_states(rho, rho.conj(), AER, **SCHUR)
    assert result.verdict == "indistinguishable"
    assert "the states may differ" in str(result) and "further apart" in result.reason
