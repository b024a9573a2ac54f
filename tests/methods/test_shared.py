"""What the methods share: p-values and the concurrence, advice, rounds, and the planner."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, ReadoutError
from scipy import stats

import cycletest as ct
from cycletest._methods.planning import shots_by_resampling
from cycletest._methods.table import METHODS
from cycletest._run.settings import checked_settings
from tests.support import SURE, check_error_rate, drawn, runs_for, true_concurrence

AER = ct.AerEstimator(seed=1)
ON_FOUR_COPIES = ["invariants", "singlet", "schur"]


def analysed(method, state, shots, runs, estimator=AER, confidence=0.95):
    settings = checked_settings(estimator, shots, confidence=confidence)
    experiment = METHODS[method].entanglement(ct.load_state(state), settings)
    return [experiment.task.analyse(data) for data in drawn(experiment, estimator, runs)]


def misreading(rate):
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[1 - rate, rate], [rate, 1 - rate]]))
    return ct.AerEstimator(model, seed=1)


@pytest.mark.parametrize("method", ON_FOUR_COPIES)
def test_on_the_boundary_p_values_are_uniform_and_no_shots_are_promised(method):
    results = analysed(method, "werner:1/3", 10**9, runs_for(0.1, 3), confidence=0.8)
    assert all((r.p_value <= 0.1) == (r.verdict == "entangled") for r in results)
    check_error_rate((r.p_value <= 0.1 for r in results), 0.1, checks=3)
    check_error_rate((r.p_value <= 0.3 for r in results), 0.3, checks=3)
    assert sum(r.p_value <= 0.4 for r in results) > 0.15 * len(results)
    assert not any(re.search(r"about [\d,.e+]+ shots", r.reason) for r in results)


@pytest.mark.parametrize("method", ON_FOUR_COPIES)
def test_a_p_value_is_the_confidence_at_which_the_verdict_turns(method):
    shots = ct.plan("werner:0.45", AER, method=method).methods[method].shots
    experiment = METHODS[method].entanglement(
        ct.load_state("werner:0.45"), checked_settings(AER, shots)
    )
    task = experiment.task
    data = sorted(drawn(experiment, AER, 21), key=lambda data: task.analyse(data).p_value)[10]
    p = task.analyse(data).p_value
    for factor, verdict in ((1.1, "entangled"), (0.9, "undecided")):
        again = replace(task, confidence=1 - 2 * p * factor).analyse(data)
        assert again.verdict == verdict and again.p_value == pytest.approx(p, rel=0.02)


@pytest.mark.parametrize("method", ["invariants", "singlet"])
def test_a_run_that_may_stop_pays_for_it_in_its_p_value(method):
    """The same counts, taken as the third look."""
    shots = 4 * 10**6 if method == "invariants" else 8000
    fixed, stopping = (
        METHODS[method].entanglement(
            ct.load_state("werner:0.45"), checked_settings(AER, shots, until_decided=may_stop)
        )
        for may_stop in (False, True)
    )
    pairs = [
        [own.task.analyse(replace(data, looks=3)).p_value for own in (fixed, stopping)]
        for data in drawn(fixed, AER, 15)
    ]
    assert np.median([late / plain for plain, late in pairs]) > 2


@pytest.mark.parametrize("method", ON_FOUR_COPIES)
def test_device_error_within_the_allowance_earns_no_small_p_value(method):
    result = ct.detect_entanglement("product", misreading(0.01), method=method, shots=10**12)
    assert (result.verdict, result.p_value, result.concurrence.low) == ("undecided", 1, 0)


@pytest.mark.parametrize("method", ON_FOUR_COPIES)
def test_the_concurrence_is_bounded_and_for_a_pure_state_found(method):
    options = {"method": method, "shots": 10**14, "confidence": SURE}
    for state in ("werner:0.6", "random:1,2", "mixed", "schmidt:0.3"):
        found = ct.detect_entanglement(state, AER, **options).concurrence
        assert true_concurrence(ct.load_state(state).matrix) in found
    assert found.high == pytest.approx(np.sin(0.6), abs=1e-4)
    assert found.low == pytest.approx(np.sin(0.6), abs=1e-4) or method == "singlet"


@pytest.mark.parametrize("method", ["invariants", "singlet"])
def test_the_shots_that_are_advised_decide(method):
    shots = ct.plan("werner:0.5", method=method).methods[method].shots * 3 // 2
    reasons = [r.reason for r in analysed(method, "werner:0.5", shots, 20, confidence=SURE)]
    said = [re.search(r"about ([\d,]+) shots would decide", reason) for reason in reasons]
    advised = np.median([int(found[1].replace(",", "")) for found in said if found])
    needed = ct.plan("werner:0.5", method=method, confidence=SURE).methods[method].shots
    assert needed / 2 < advised < 2 * needed


def test_a_default_run_under_noise_is_told_of_single_copies_before_it_starts(capsys, tmp_path):
    with pytest.raises(ct.RunPending):
        ct.detect_entanglement("bell", ct.ExternalEstimator(), run_file=tmp_path / "a.run")
    assert "method='single-copy'" in capsys.readouterr().err
    assert "method='single-copy'" in str(
        ct.dry_run(ct.detect_entanglement, "bell", misreading(0.1))
    )
    ct.detect_entanglement("bell", AER)
    ct.detect_entanglement("bell", misreading(0.01), method="singlet")
    assert not capsys.readouterr().err


@pytest.mark.parametrize("method", METHODS)
def test_a_layout_that_has_no_effect_gets_a_notice(method):
    def noticed(measure, *states, **options):
        notices = ct.dry_run(measure, *states, AER, method=method, layout="ghz", **options).notices
        return any("layout='ghz' has no effect" in notice for notice in notices)

    assert noticed(ct.detect_entanglement, "bell") == (method != "invariants")
    if method == "moments":
        assert not noticed(ct.detect_entanglement, "bell", degree=4)
    if method in ("schur", "single-copy"):
        assert noticed(ct.compare_states, "bell", "bell")
        assert noticed(ct.estimate_invariants, "bell")


@pytest.mark.parametrize("method", METHODS)
def test_no_run_waits_in_a_queue_more_than_five_times(method):
    for shots in (10**6, 10**9, 987_654_321):
        settings = checked_settings(ct.ExternalEstimator(), shots, until_decided=True)
        rounds = METHODS[method].entanglement(ct.load_state("bell"), settings).rounds
        totals = [sum(own.values()) for own in rounds]
        assert (len(totals), totals[0], sum(totals)) == (5, 8192, shots)


@pytest.mark.quick
@pytest.mark.parametrize("threshold", [2, 3.5])
@pytest.mark.parametrize("signal", [1e-6, 0.03])
def test_resampling_finds_the_shots_of_a_normal_test(signal, threshold):
    def decided(shots, runs, rng):
        return np.sum(rng.normal(signal * shots**0.5, 1, runs) > threshold)

    needed = ((threshold + stats.norm.ppf(0.9)) / signal) ** 2
    assert shots_by_resampling(decided, 1, 6000) == pytest.approx(needed, rel=0.1)
    assert shots_by_resampling(lambda *_: 0, 1, 100) is None


def test_the_first_verdict_loads_only_what_it_needs():
    program = "import sys, cycletest as ct; ct.detect_entanglement('bell'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    others = [
        f"cycletest._methods.{name}" for name in ("singlet", "schur", "single_copy", "moments")
    ]
    assert not {"scipy.stats", "scipy.optimize", *others} & set(loaded)
