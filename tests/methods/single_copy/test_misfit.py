"""Systematic errors: counts that come from no state, rounding and jitter."""

import re

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import cycletest as ct
from cycletest._methods.single_copy.entanglement import decide
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.table import table_of
from tests.methods.single_copy import lab
from tests.support import SURE, check_error_rate, draws, least_successes, most_failures, runs_for


def transposed(state):
    return lab.matrix(state).reshape(2, 2, 2, 2).transpose(0, 3, 2, 1).reshape(4, 4)


@pytest.mark.parametrize("design", [lab.settings, lab.photons, lab.scattered])
def test_one_wrong_sign_of_y_does_not_make_an_entangled_state_separable(design):
    result = ct.detect_entanglement(design(transposed("werner:0.4"), 10**8, draws(1)))
    lab.assert_consistent(result)
    assert result.verdict == "undecided" and "No state fits" in result.reason
    assert "eigenvalue -0.05" in result.notices[0] or "eigenvalue -0.049" in result.notices[0]


def stretched(state):
    """Correlations 4% too strong, as from subtracting too much background."""
    return 1.04 * lab.matrix(state) - 0.01 * np.eye(4)


def test_only_a_verdict_that_the_misfit_could_explain_is_withheld():
    rng = draws(2)
    for state, verdict in (("product", "undecided"), ("bell", "entangled")):
        # In this basis no outcome is so rare that stretching would make its chance negative.
        rho = stretched(lab.turned(state, np.random.default_rng(3)))
        result = ct.detect_entanglement(lab.settings(rho, 10**9, rng))
        assert result.negativity.statistical_low > 0
        assert result.verdict == verdict and "No state fits" in result.notices[0]
        lab.assert_consistent(result)


def drifted(state, rng):
    """A's Bloch vector points one way while B is measured along X, and another way along Y."""
    chances = lab.chances(lab.matrix(state))
    chances[[0, 1]] += np.outer([0.005, -0.005], [1, 1, -1, -1])
    return lab.counted(rng.multinomial(10**7, chances))


def test_settings_that_disagree_widen_the_intervals():
    rng = draws(3)
    counts = drifted("werner:0.1", rng)
    result = ct.detect_entanglement(counts)
    assert result.verdict == "separable" and "disagree" in result.notices[0]
    assert ct.detect_entanglement(drifted("werner:0.34", rng)).verdict == "undecided"
    b4 = ct.estimate_invariants(counts)["B4"].real
    assert b4.high - b4.low > 5 * (b4.statistical_high - b4.statistical_low)
    close = ct.compare_states("werner:0.11", counts, tolerance=0.01, confidence=SURE)
    assert close.verdict == "undecided" and close.notices[0].startswith("b: No state fits")
    assert ct.compare_states(counts, "werner:0.5").verdict == "different"


def test_a_systematic_error_is_not_entanglement_at_shots_too_few_to_prove_it():
    """A product state, read with a 5% chance of 0 for 1 and none of 1 for 0."""
    rng, runs, ket = draws(4), 60, np.array([np.cos(0.478), np.sin(0.478) * np.exp(0.25j * np.pi)])
    misread = np.array([[1, 0], [0.05, 0.95]])
    chances = lab.chances(lab.matrix(np.kron(ket, ket))) @ np.kron(misread, misread)
    results = [
        ct.detect_entanglement(lab.counted(rng.multinomial(4500, chances))) for _ in range(runs)
    ]
    for result in results:
        lab.assert_consistent(result)
    assert sum(r.negativity.statistical_low > 0 for r in results) >= least_successes(runs, 0.5)
    assert sum(r.verdict == "entangled" for r in results) <= most_failures(runs, 0.08)


def verdict_of(counts):
    return decide(Evidence(table_of(counts), 0.025)).verdict


def test_a_wrong_sign_of_y_is_caught_at_shots_too_few_to_prove_it():
    rng, runs = draws(5), 50
    counts = [lab.settings(transposed("werner:0.45"), 4500, rng) for _ in range(runs)]
    assert sum(verdict_of(own) == "separable" for own in counts) <= most_failures(runs, 0.01)
    clear = ct.detect_entanglement(lab.settings(transposed("werner:0.45"), 45_000, rng))
    assert "wrong sign of σ_y" in clear.reason


def test_separable_says_when_it_rests_on_the_sign_of_y():
    """The first state has the eigenvalue zero, and with the other sign lies on the boundary."""
    for rho, rests in ((transposed("werner:1/3"), True), (lab.matrix("werner:0.1"), False)):
        result = ct.detect_entanglement(lab.counted(np.round(10**5 * lab.chances(rho))))
        assert result.verdict == "separable"
        assert any("sign of σ_y" in notice for notice in result.notices) == rests


def test_settings_that_no_state_gives_are_a_misfit_though_incomplete():
    events = np.tile([500, 5, 5, 490], (3, 1))
    result = ct.detect_entanglement(lab.counted(events, lab.pauli("XX", "YY", "ZZ")))
    assert result.verdict == "undecided" and "No state fits" in result.notices[0]


@pytest.mark.quick
def test_rounded_rates_and_frequencies_fake_no_verdict():
    rates = 57 * lab.rates(lab.matrix("werner:0.32"), lab.THIRTY_SIX)
    events = 3600 * rates.round()
    assert verdict_of(lab.projected(events, lab.THIRTY_SIX, rounding=1800)) == "undecided"
    separable = SparsePauliOp(["II", "XX", "YY", "ZZ"], [1, 0.345, -0.345, 0.305]).to_matrix() / 4
    events = 10**5 * lab.chances(separable).round(2)
    assert verdict_of(lab.counted(events.round())) == "entangled"
    assert verdict_of(lab.counted(events.round(), rounding=500)) == "undecided"


def test_intervals_allow_for_rounding_and_a_clear_verdict_survives_it():
    rho = lab.matrix("random:2,2")
    counts = lab.counted((10**9 * lab.chances(rho).round(2)).round(), rounding=5 * 10**6)
    result = ct.detect_entanglement(counts)
    assert result.verdict == "entangled" and not result.notices
    assert lab.negativity(rho) in result.negativity and result.negativity.low > 0.17
    assert np.vdot(rho, rho).real in result.invariants["B4"].real
    assert ct.compare_states(counts, rho).verdict != "different"


def test_jitter_is_measured_where_totals_repeat():
    rng, rates = draws(6), lab.rates(lab.matrix("werner:1/3"), lab.THIRTY_SIX)

    def jittered(pairs):
        events = rng.poisson(pairs * rates * rng.normal(1, 0.02, 36))
        return lab.projected(events, lab.THIRTY_SIX)

    runs = [jittered(10 ** rng.uniform(4, 6)) for _ in range(runs_for(0.12))]
    check_error_rate((verdict_of(counts) != "undecided" for counts in runs), 0.12)
    measured = [Evidence(table_of(jittered(15_000)), 0.025).jitter for _ in range(40)]
    assert 0.012 < np.median([size for size in measured if size]) < 0.03


@pytest.mark.parametrize(("w", "verdict"), [(0.36, "entangled"), (0.3, "separable")])
def test_a_verdict_says_what_error_it_survives(w, verdict):
    """Errors of ε/4 in each chance move each correlation by ε, and so w by as much."""
    result = ct.detect_entanglement(lab.settings(lab.matrix(f"werner:{w}"), 10**12, draws(7)))
    stated = float(re.search(r"every count of ([\d.]+)%", result.reason)[1]) / 100
    assert result.verdict == verdict and "fragile" in result.notices[-1]
    assert 0.3 < stated / abs(w - 1 / 3) < 1.03
    assert not ct.detect_entanglement(
        lab.settings(lab.matrix("werner:0.8"), 10**5, draws(7))
    ).notices
