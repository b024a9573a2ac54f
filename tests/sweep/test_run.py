"""What a sweep measures, checked against closed forms."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, depolarizing_error

import cycletest as ct
from cycletest._methods.cycle import seven
from cycletest._run.settings import checked_settings
from cycletest._sweep.row import Scorecard
from tests.support import drawn, least_successes, shot_noise

pytestmark = pytest.mark.quick

QUICK = {"shots": [100, 10_000], "repeats": 3, "seed": 1, "methods": "singlet"}


def depolarising(rate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), ["cx"])
    return model


def test_scores_by_hand():
    scores = Scorecard(1.0)
    scores.add(ct.Estimate(1.5, 1.25, 2.0), "separable")
    scores.add(ct.Estimate(0.0, -1.0, 1 - 1e-13), "entangled")
    found = scores.columns()
    assert (found["mean"], found["bias"], found["coverage"]) == (0.75, -0.25, 0.5)
    assert found["rms_error"] == pytest.approx(math.sqrt((0.25 + 1) / 2))
    assert (found["low"], found["high"], found["width"]) == pytest.approx((0.125, 1.5, 1.375))
    assert (found["entangled"], found["separable"], found["undecided"]) == (0.5, 0.5, 0)


def test_purity_has_the_binomial_error():
    shots = [10**k for k in range(2, 10)]
    result = ct.sweep("werner:0.5", which="B4", shots=shots, repeats=200, seed=1, workers=1)
    purity = (1 + 3 * 0.5**2) / 4
    for row, count in zip(result.rows, shots, strict=True):
        deviation = math.sqrt((1 - purity**2) / count)
        assert (row.shots, row.copies, row.entangled) == (count, 2 * count, None)
        assert row.truth == pytest.approx(purity)
        assert row.rms_error == pytest.approx(deviation, rel=shot_noise(200, variance=0.5))
        assert abs(row.bias) < shot_noise(200, deviation**2)
        assert row.width == pytest.approx(2 * 1.96 * deviation, rel=0.1)
        assert least_successes(200, 0.95, checks=len(shots)) / 200 <= row.coverage <= 1
    assert sum(round(200 * row.coverage) for row in result.rows) >= least_successes(1600, 0.95)
    errors = [row.rms_error for row in result.rows]
    (slope, _), covariance = np.polyfit(np.log(shots), np.log(errors), 1, cov=True)
    assert result.slopes[0].slope == pytest.approx(slope)
    assert result.slopes[0].standard_error == pytest.approx(math.sqrt(covariance[0, 0]))
    assert slope == pytest.approx(-0.5, abs=0.03)


def test_witness_and_verdicts_across_a_family():
    result = ct.sweep("werner:0..1:3", shots=[1e4, 1e14], repeats=20, seed=2, workers=1)
    for row in result.select(quantity="W", shots=10**14).rows:
        w = row.parameter
        assert row.truth == pytest.approx(1 + 24 * ((1 + w) / 4) ** 3 * (1 - 3 * w) / 4)
        assert row.true_verdict == ("entangled" if w > 1 / 3 else "separable")
        assert getattr(row, row.true_verdict) == 1
    assert all(s.slope == pytest.approx(-0.5, abs=0.07) for s in result.slopes if s.quantity == "W")


def test_an_exact_quantity_is_covered_and_has_no_slope():
    result = ct.sweep("random:5,1", which="B10", **QUICK)
    assert [row.coverage for row in result.rows] == [1, 1]
    assert result.slopes[0].slope is None


def test_complex_invariants_have_a_row_for_each_part():
    real, imag = ct.sweep("random:1", which="b13", shots=1e16, repeats=3, seed=1).rows
    exact = ct.exact.invariants("random:1")["B13"]
    assert (real.quantity, imag.quantity) == ("Re B13", "Im B13")
    assert abs(exact.imag) > 1e-6
    assert complex(real.mean, imag.mean) == pytest.approx(exact, abs=1e-7)


def test_the_singlet_test_is_not_repeated_for_each_layout():
    layouts = ["auto", "sequential", "cycle"]
    result = ct.sweep("bell", layouts=layouts, shots=100, repeats=1).select(quantity="W")
    assert [(row.method, row.layout) for row in result.rows] == [
        ("invariants", "sequential"),
        ("invariants", "cycle"),
        ("singlet", ""),
    ]


def test_a_row_depends_on_its_content_and_the_seed_alone():
    alone = ct.sweep("werner:0.5", **QUICK | {"shots": 10_000}).rows
    among = ct.sweep(["bell", "werner:0..1:3"], **QUICK | {"methods": ["invariants", "singlet"]})
    assert among.select(state="werner:0.5", method="singlet", shots=10_000).rows == alone
    (other,) = ct.sweep("werner:0.5", **QUICK | {"shots": 10_000, "seed": 2}).rows
    assert (other.mean, other.width) != (alone[0].mean, alone[0].width)


def test_a_drawn_seed_is_recorded():
    first = ct.sweep("bell", **QUICK | {"seed": None})
    assert ct.sweep("bell", **QUICK | {"seed": first.rows[0].seed}).rows == first.rows


def test_noise_models_bias_the_value_and_are_known_by_content():
    def run(rate):
        backends = {"ideal": None, "noisy": depolarising(rate)}
        grid = {"which": "B4", "shots": 1e8, "repeats": 2, "seed": 1, "workers": 1}
        return ct.sweep("bell", backends=backends, **grid).rows

    ideal, noisy = run(0.01)
    assert abs(ideal.bias) < 1e-12
    assert (noisy.backend, noisy.coverage) == ("noisy", 1)
    assert noisy.bias < -0.05
    assert run(0.01)[1] == noisy
    assert run(0.02)[1].bias < noisy.bias


@pytest.mark.parametrize(
    ("states", "labels"),
    [
        ("werner:0..1:3", ["werner:0", "werner:0.5", "werner:1"]),
        ("random:seed=1..2,rank=2", ["random:seed=1,rank=2", "random:seed=2,rank=2"]),
        ("bell-diagonal:0,-1..1:2,0", ["bell-diagonal:0,-1,0", "bell-diagonal:0,1,0"]),
        (np.eye(4) / 4, ["state 0"]),
        ((np.eye(4) / 4).tolist(), ["state 0"]),
        ([1, 0, 0, 0], ["state 0"]),
        (list(np.eye(4)), [f"state {k}" for k in range(4)]),
        (np.array([np.eye(4) / 4] * 2), ["state 0", "state 1"]),
        ({"mine": [1, 0, 0, 0], "r": "random:1..2"}, ["mine", "r[0]", "r[1]"]),
    ],
)
def test_ways_to_give_states(states, labels):
    rows = ct.sweep(states, which="B4", shots=10, repeats=1).rows
    assert [row.state for row in rows] == labels


def test_a_stack_in_a_file_and_a_circuit(tmp_path):
    np.save(tmp_path / "stack.npy", [np.eye(4) / 4, np.diag([0.5, 0.5, 0, 0])])
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    states = [tmp_path / "stack.npy", ct.load_state(circuit, pair=(0, 1))]
    rows = ct.sweep(states, which="B4", shots=1e10, repeats=1, seed=1).rows
    assert [row.mean for row in rows] == pytest.approx([0.25, 0.5, 0.5], abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": []}, "no states"),
        ({"states": ["bell", "bell"]}, "told apart"),
        ({"states": "werner:0..2"}, "Werner"),
        ({"states": "werner:0..1/11"}, "after a colon"),
        ({"states": "werner:0..1:1"}, "2 or more"),
        ({"states": "werner:0..1:99999999999"}, "at most"),
        ({"states": "random:1..99999999999"}, "at most"),
        ({"states": "random:1..2,1..2"}, "one parameter"),
        ({"shots": []}, "shots"),
        ({"shots": range(1, 10**12)}, "1,000 values"),
        ({"shots": 3, "methods": "invariants"}, "7 or more"),
        ({"repeats": 0}, "repeats"),
        ({"which": "B19"}, "no invariant"),
        ({"methods": "auto"}, "Unknown method"),
        ({"layouts": "ring"}, "Unknown layout"),
        ({"backends": "ibm_fez"}, "only simulates"),
        ({"backends": NoiseModel()}, "labels"),
        ({"backends": {"mine": ct.AerEstimator()}}, "its own estimators"),
        ({"workers": 0}, "workers"),
        ({"executor": "threads"}, "executor"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused_before_a_file_is_made(change, message, tmp_path):
    with pytest.raises(ct.InputError, match=message):
        ct.sweep(**{"states": "bell", "file": tmp_path / "t.csv"} | QUICK | change)
    assert not list(tmp_path.iterdir())


def test_select_says_what_there_is():
    result = ct.sweep("bell", **QUICK)
    with pytest.raises(ct.InputError, match="'singlet'"):
        result.select(method="invariants")
    with pytest.raises(ct.InputError, match="no column"):
        result.select(colour="red")


def test_a_sweep_scores_the_verdict_and_the_interval_that_a_measurement_gives():
    aer = ct.AerEstimator(seed=1)
    experiment = seven.design(ct.load_state("werner:0.5"), checked_settings(aer, 300_000))
    for data in drawn(experiment, aer, 20):
        whole, brief = experiment.task.analyse(data), experiment.task.for_sweeps().analyse(data)
        assert (brief.verdict, brief.witness) == (whole.verdict, whole.witness)
        assert brief.invariants == whole.invariants
