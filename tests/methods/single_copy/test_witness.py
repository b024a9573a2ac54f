"""Incomplete, starved and random settings, cuts of many qubits, and linear functionals."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import cycletest as ct
from cycletest._counts.design import Design, TooLarge
from cycletest._methods.single_copy import witness
from cycletest._methods.single_copy.betting import Folds
from cycletest._methods.single_copy.loaded import across_cut, expectation
from cycletest._methods.single_copy.table import Table, table_of
from cycletest._states.cuts import Cut
from tests.methods.single_copy import lab
from tests.support import SURE, check_error_rate, draws, random_state, runs_for

HARD = Path(__file__).parents[2] / "data" / "counts" / "hard"
THREE = lab.pauli("XX", "YY", "ZZ")


def every_setting(qubits):
    return lab.pauli(*itertools.product("XYZ", repeat=qubits))


@pytest.mark.quick
@pytest.mark.parametrize("name", ["three_settings.json", "chsh_angles.csv"])
def test_incomplete_settings_show_entanglement(name):
    result = ct.detect_entanglement(HARD / name)
    lab.assert_consistent(result)
    assert result.verdict == "entangled" and result.negativity.low > 0.35
    assert result.witness is None and "at least" in str(result.negativity) and result.reading


@pytest.mark.parametrize(("settings", "least"), [("XX YY ZZ", 0.35), ("XX ZZ", 0.3)])
def test_the_bound_is_the_least_negativity_of_any_state_that_fits(settings, least):
    """For Werner 0.8 that is (3w − 1)/4 from three correlations, and (2w − 1)/2 from two."""
    counts = lab.settings(lab.matrix("werner:0.8"), 10**10, draws(1), lab.pauli(*settings.split()))
    assert least - 0.002 < ct.detect_entanglement(counts, confidence=SURE).negativity.low <= least


def test_what_the_settings_leave_open_is_told_the_settings_that_would_settle_it():
    counts = lab.settings(lab.matrix("mixed"), 10**6, draws(2), THREE)
    result = ct.detect_entanglement(counts, confidence=SURE)
    missing = "XY, XZ, YX, YZ, ZX and ZY"
    assert result.verdict == "undecided" and missing in result.reason
    with pytest.raises(ct.InputError, match=rf"{missing}.*which=\['B1', 'B2'\]"):
        ct.estimate_invariants(counts)
    with pytest.raises(ct.InputError, match=missing):
        ct.compare_states("bell", counts)
    with pytest.raises(ct.InputError, match="single basis"):
        ct.detect_entanglement(lab.counted(np.ones((2, 4)), lab.pauli("XZ", "ZZ")))
    assert 0.5 in ct.estimate_invariants(counts, which="B1", confidence=SURE)["B1"].real


def test_a_starved_setting_costs_little_however_many_shots_it_has():
    rng, chances = draws(3), lab.chances(lab.matrix("werner:0.9"))
    events = rng.multinomial(10**4, chances)
    for shots in (0, 1, 2, 3, 20, 2000):
        events[1] = rng.multinomial(shots, chances[1])
        result = ct.detect_entanglement(lab.counted(events))
        lab.assert_consistent(result)
        assert result.negativity.low > 0.39 and abs(result.negativity.value - 0.425) < 0.02


def test_a_starved_setting_is_named_and_the_advice_works():
    rng, chances = draws(4), lab.chances(lab.matrix("mixed"))
    few, more = (
        lab.counted(rng.multinomial([10**4, n] + [10**4] * 7, chances)) for n in (2, 10**4)
    )
    reason = ct.detect_entanglement(few, confidence=SURE).reason
    assert "Take more in the setting XY" in reason and "would decide" not in reason
    assert ct.detect_entanglement(more).verdict == "separable"


@pytest.mark.parametrize(
    ("qubits", "design", "least"),
    [(3, "every", 0.35), (4, "random", 0.25), (3, "shadow", 0.05), (5, "two", 0.25)],
)
def test_a_cut_of_many_qubits(qubits, design, least):
    rng, rho = draws(5), lab.ghz(qubits, 0.9)
    bases = {
        "every": every_setting(qubits),
        "random": lab.random_bases(300, rng, qubits),
        "shadow": lab.random_bases(5000, rng, qubits),
        "two": lab.pauli("X" * qubits, "Z" * qubits),
    }[design]
    counts = lab.settings(rho, 5000 if design == "shadow" else 10**5, rng, bases)
    result = across_cut(counts, Cut((0, 2), tuple({*range(qubits)} - {0, 2})), SURE)
    lab.assert_consistent(result)
    assert least < result.negativity.low < lab.negativity(rho, 2) and result.concurrence is None


def test_only_the_cuts_that_part_a_pair_are_entangled():
    rho = np.kron(lab.matrix("werner:0.9"), np.diag([0.3, 0.7]))
    counts = lab.settings(rho, 10**6, draws(6), every_setting(3))
    cuts = {((0,), (1, 2)): "undecided", ((0, 1), (2,)): "entangled", ((0,), (2,)): "separable"}
    assert {cut: across_cut(counts, Cut(*cut), SURE).verdict for cut in cuts} == cuts


@pytest.mark.parametrize("steps", [2, 80])
@pytest.mark.parametrize("qubits", [2, 3])
def test_no_fold_can_gain_on_a_product_state_however_poor_the_solution(qubits, steps, monkeypatch):
    """The scores are learnt from an entangled state. Their mean is then taken by Born's rule."""
    monkeypatch.setattr(witness, "_STEPS", steps)
    rng = draws(7)
    bases = lab.random_bases(3**qubits // 2, rng, qubits)
    events = rng.multinomial(500, lab.chances(lab.ghz(qubits, 1), bases))
    table = Table(Design(lab.counted(events, bases).axes), events[:, None])
    bets = Folds(table).on_entanglement(1, 0.025)
    for seed in range(100):
        product = np.kron(random_state(seed, 1, qubits - 1), random_state(seed + 100, 1, 1))
        means = (bets._scores * lab.chances(product, bases)).sum(axis=(-2, -1)) + bets._centre
        assert means.max() < 1e-12


def test_incomplete_and_random_settings_keep_their_error_rate(few_steps):
    rng, tail, wins = draws(8), 0.25, []
    for k in range(runs_for(tail)):
        rho = [lab.matrix("werner:1/3"), lab.ghz(3, 1 / 5)][k % 2]
        bases = lab.random_bases(200, rng, 3) if k % 2 else THREE
        table = table_of(lab.settings(rho, 10 ** (4 + k % 3), rng, bases))
        wins.append(Folds(table).on_entanglement(1, tail).shows())
    check_error_rate(wins, tail)


def test_counts_past_the_limits_are_refused():
    with pytest.raises(TooLarge, match="limit is 6"):
        across_cut(lab.counted(np.ones(128), lab.pauli("Z" * 7)), Cut((0,), (*range(1, 7),)), 0.95)
    counts = lab.counted(np.eye(64)[[0] * 9000], lab.random_bases(9000, draws(9), 6))
    with pytest.raises(TooLarge, match="9,000 different settings"):
        across_cut(counts, Cut((0,), (*range(1, 6),)), 0.95)


@pytest.mark.parametrize("design", [lab.settings, lab.photons, lab.scattered])
def test_the_mean_of_an_observable(design, few_steps):
    rng, rho, target, misses = draws(10), random_state(1), random_state(2, rank=1), []
    truth = np.vdot(target, rho).real
    for _ in range(runs_for(0.2) // 2):
        found = expectation(design(rho, 10**6, rng), target, 0.2)
        misses += [found.estimate.low > truth, found.estimate.high < truth]
    check_error_rate(misses, 0.2)
    assert found.fixed and found.estimate.high - found.estimate.low < 0.02
    assert found.p_value(truth - 0.05) < 1e-6 and found.p_value(truth + 0.05) == 1


def test_an_observable_that_the_settings_leave_open_is_bounded():
    """Correlations w along X and Z leave a Bell state's fidelity between w and (1 + w)/2."""
    counts = lab.settings(lab.ghz(2, 0.8), 10**10, draws(11), lab.pauli("XX", "ZZ"))
    found = expectation(counts, lab.ghz(2, 1), 1 - SURE)
    assert not found.fixed and 0.797 < found.estimate.low < 0.8 < 0.9 < found.estimate.high < 0.903


def test_a_starved_setting_does_not_spoil_the_mean_of_an_observable():
    rng, target = draws(12), random_state(3, rank=1)
    chances = lab.chances(0.9 * target + 0.1 * np.eye(4) / 4)
    for shots in (0, 2, 200):
        counts = lab.counted(rng.multinomial([10**6] * 4 + [shots] + [10**6] * 4, chances))
        found = expectation(counts, target, 1 - SURE)
        assert 0.85 < found.estimate.low < 0.925 < found.estimate.high and found.p_value(0.5) > 0
