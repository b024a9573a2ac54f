"""Error rates and power, on counts that the tests draw themselves."""

import numpy as np
import pytest

import cycletest as ct
from cycletest._counts.paulis import matrices
from cycletest._methods.single_copy.betting import Folds
from cycletest._methods.single_copy.fit import fit
from cycletest._methods.single_copy.table import Table, table_of
from tests.methods.single_copy import lab
from tests.support import (
    SURE,
    draws,
    least_successes,
    most_failures,
    random_state,
    transposed_spectrum,
    true_witness,
)

DESIGNS = [lab.settings, lab.photons, lab.scattered]


@pytest.mark.parametrize("design", DESIGNS)
def test_boundary_states_seldom_get_a_verdict(design):
    rng, verdicts = draws(1), []
    for state in lab.BOUNDARY * 2:
        for shots in (45, 300, 10**4, 10**12, 10**17):
            result = ct.detect_entanglement(design(lab.turned(state, rng), shots, rng))
            lab.assert_consistent(result)
            assert not result.notices
            verdicts.append(result.verdict)
    allowed = most_failures(len(verdicts), 0.025, checks=2)
    assert verdicts.count("entangled") <= allowed and verdicts.count("separable") <= allowed


@pytest.mark.parametrize("design", DESIGNS)
def test_wealth_does_not_grow_on_a_separable_state(design):
    """At a large alpha, a small excess would show in few runs."""
    rng, alpha, runs = draws(2), 0.2, 80
    states = [lab.turned(state, rng) for state in lab.BOUNDARY] * (runs // 4)
    tables = (table_of(design(rho, 3000, rng)) for rho in states)
    wins = sum(Folds(table).on_entanglement(1, alpha).shows() for table in tables)
    assert wins <= most_failures(runs, alpha)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_ball_holds_the_state_and_is_not_far_too_large(design):
    rng, runs, ratios = draws(3), 200, []
    for k in range(runs):
        rho = random_state(k, rank=1 + k % 4)
        found = fit(table_of(design(rho, 10 ** (4 + k % 9), rng)), np.eye(16))
        ratios.append(np.linalg.norm(matrices(found.means) - rho) / found.radius(0.025))
    assert sum(ratio > 1 for ratio in ratios) <= most_failures(runs, 0.025)
    assert np.median(ratios) > 0.25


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
        assert max(0, -transposed_spectrum(rho)[0]) in result.negativity
        assert result.negativity.high - result.negativity.low < 100 / shots**0.5


@pytest.mark.parametrize(
    ("state", "tomography"), [("bell", 54), ("werner:0.5", 1548), ("schmidt:0.1", 2268)]
)
def test_twice_the_shots_of_calibrated_tomography_are_enough(state, tomography):
    rng, rho, runs = draws(5), lab.matrix(state), 30
    results = (ct.detect_entanglement(lab.settings(rho, 2 * tomography, rng)) for _ in range(runs))
    assert sum(r.verdict == "entangled" for r in results) >= least_successes(runs, 0.9)


def test_the_same_counts_in_another_order_or_in_parts_give_the_same_result():
    rng = draws(6)
    events = rng.multinomial(500, lab.chances(lab.matrix("werner:0.6")))
    order, half = rng.permutation(9), events // 2
    parts = lab.counted(np.vstack([half, events - half]), np.vstack([lab.PAULI] * 2))
    forms = [lab.counted(events), lab.counted(events[order], lab.PAULI[order]), parts]
    first, *others = (ct.detect_entanglement(counts).to_dict() for counts in forms)
    assert others == [first, first]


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
