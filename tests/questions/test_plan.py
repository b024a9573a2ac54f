import json
from dataclasses import replace

import numpy as np
import pytest

import cycletest as ct
from cycletest._cli.main import main
from cycletest._methods.table import METHODS
from cycletest._questions.plan import _ranking
from cycletest._results.costs import MethodPlan
from cycletest._run.settings import checked_settings
from tests.support import drawn, imitating, least_successes, most_failures, shot_noise


@pytest.mark.parametrize("method", ["invariants", "singlet"])
@pytest.mark.parametrize("state", ["werner:0.6", "mixed"])
def test_planned_shots_decide_nine_times_in_ten(method, state):
    planned, estimator = ct.plan(state, method=method).methods[method], ct.AerEstimator(seed=1)
    settings = checked_settings(estimator, planned.shots)
    experiment = METHODS[method].entanglement(ct.load_state(state), settings)
    runs = drawn(experiment, estimator, 500)
    # Half the shots would decide 63% of the runs, and twice the shots 99.6%.
    decided = sum(experiment.task.verdict(data) == planned.verdict for data in runs)
    assert least_successes(500, 0.89) <= decided <= most_failures(500, 0.94)
    assert planned.copies == experiment.task.analyse(runs[0]).copies


def test_planned_precision_is_met():
    for method, planned in ct.plan("werner:0.5", precision=0.01).methods.items():
        estimator = ct.AerEstimator(seed=1)
        w = ct.detect_entanglement("werner:0.5", estimator, shots=planned.shots, method=method)
        assert w.witness.high - w.witness.low == pytest.approx(0.02, rel=0.05)


def test_the_boundary_is_out_of_reach():
    plan = ct.plan("werner:1/3")
    assert {method.shots for method in plan.methods.values()} == {None}
    assert "out of reach" in str(plan)


def test_on_a_backend():
    singlet = ct.plan("bell", imitating("fake_miami"), method="singlet").methods["singlet"]
    assert (singlet.verdict, singlet.qubits, singlet.two_qubit_gates) == ("entangled", 8, 19)
    assert singlet.seconds == pytest.approx(0.004 * singlet.shots, rel=0.01)


def test_under_noise_a_few_shots_saved_are_not_worth_more_gates():
    ideal = ct.plan("bell", method="singlet")

    def planned(shots, gates):
        return MethodPlan(shots, shots, None, "entangled", 1, 2, gates)

    plans = {"long": planned(95, 22), "short": planned(100, 1), "slow": planned(400, 0)}
    assert _ranking(plans, noisy=True) == ("short", "long", "slow")
    assert _ranking(plans, noisy=False) == ("long", "short", "slow")
    assert "'long' needs fewer" in str(
        replace(ideal, methods=plans, ranking=(*plans,), best="short")
    )


def test_bad_precision():
    with pytest.raises(ct.InputError, match="precision"):
        ct.plan("bell", precision=0)


def test_one_method_on_an_estimator():
    plan = ct.plan("bell", ct.AerEstimator(), method="singlet")
    assert {name: method.shots for name, method in plan.methods.items()} == {"singlet": 73}


@pytest.mark.parametrize("method", ["invariants", "singlet"])
@pytest.mark.parametrize("state", ["bell", "mixed"])
def test_precision_is_not_flattered_at_the_ends_of_the_range(state, method):
    shots = ct.plan(state, precision=0.01, method=method).methods[method].shots
    aer, state = ct.AerEstimator(seed=1), ct.load_state(state)
    results = [ct.detect_entanglement(state, aer, shots=shots, method=method) for _ in range(300)]
    # A half-width of 0.01 at 95% is 1.96 standard deviations.
    spread = 1.96 * np.std([result.witness.value for result in results])
    assert spread == pytest.approx(0.01, rel=0.05 + shot_noise(300, variance=0.5))
    outside = [r for r in results if not -0.5 <= r.witness.value <= 1.09375]
    assert outside
    assert [r for r in results if "outside what any state allows" in r.reason] == outside


def test_named_qubits_confine_a_plan(capsys):
    def planned(qubits):
        options = ["--backend", "fake_manila", "--method", "single-copy", "--precision", "0.45"]
        with pytest.raises(SystemExit):
            main(["plan", "bell", *options, "--qubits", qubits, "--json"])
        return json.loads(capsys.readouterr().out)

    good, bad = planned("3,4"), planned("1,2")  # qubit 2 misreads one shot in ten
    assert (good["qubits"], bad["qubits"]) == ([3, 4], [1, 2])
    assert (good["best"], bad["best"]) == ("single-copy", None)
