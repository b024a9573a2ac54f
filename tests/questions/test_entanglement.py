"""Verdicts and intervals on the ideal simulator."""

import json

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import cycletest as ct
from cycletest._run.experiment import batches, share
from cycletest._theory.witness import SEVEN, witness
from tests.support import (
    SURE,
    check_error_rate,
    definition,
    distribution,
    least_successes,
    most_failures,
    runs_for,
    transposed_spectrum,
    true_concurrence,
    true_witness,
)

METHODS = ["invariants", "singlet"]


def verdicts(state, runs, **options):
    estimator, state = ct.AerEstimator(seed=2), ct.load_state(state)
    return [ct.detect_entanglement(state, estimator, **options) for _ in range(runs)]


def count(results, verdict):
    return sum(result.verdict == verdict for result in results)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("state", "verdict"),
    [
        ("werner:0.33", "separable"),
        ("werner:0.34", "entangled"),
        ("bell-diagonal:0.5,-0.3,0.19", "separable"),
        ("bell-diagonal:0.5,-0.3,0.21", "entangled"),
        ("product:3", "undecided"),
    ],
)
def test_the_papers_examples(method, state, verdict):
    (result,) = verdicts(state, 1, shots=10**16, method=method, confidence=SURE)
    assert result.verdict == verdict
    assert result.shots == 10**16
    assert ct.exact.detect_entanglement(state).verdict == verdict.replace("undecided", "separable")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("state", ["bell", "product:1", "werner:1/3", "random:5,3"])
def test_coverage(method, state):
    """At 80% confidence, a rate three times too high shows at each number of shots."""
    state, checks = ct.load_state(state), 30
    rho = state.matrix
    truth = {name: definition(rho, name).real for name in SEVEN} | {"W": true_witness(rho)}
    truth |= {"N": max(0, -transposed_spectrum(rho)[0]), "C": true_concurrence(rho)}
    for shots in (100, 10**4, 10**9):
        missed = {}
        for r in verdicts(state, runs_for(0.2, checks), shots=shots, method=method, confidence=0.8):
            found = {"W": r.witness, "N": r.negativity, "C": r.concurrence}
            for name, e in (found | {name: z.real for name, z in r.invariants.items()}).items():
                missed.setdefault(name, []).append(not e.low - 1e-7 <= truth[name] <= e.high + 1e-7)
                assert e.low <= e.value <= e.high
                assert e.low < e.high or name in "NC"
        for own in missed.values():
            check_error_rate(own, 0.2, checks)


def test_coverage_of_the_witness_at_the_default_shots():
    results = verdicts("werner:0.5", runs_for(0.05))
    check_error_rate((0.841796875 not in result.witness for result in results), 0.05)
    assert max(result.witness.high - result.witness.low for result in results) <= 0.18


def test_intervals_are_as_wide_as_shot_noise_asks():
    """Counting misses sees an interval that is a fifth too narrow. This sees a thousandth."""
    rho, options = np.asarray(ct.load_state("random:3,2")), {"shots": 10**14}
    (result,) = verdicts(rho, 1, **options)
    circuits = ct.dry_run(ct.detect_entanglement, rho, ct.AerEstimator(), **options).circuits
    b, variance = {name: definition(rho, name).real for name in result.invariants}, 0
    for name, z in result.invariants.items():
        own = (1 - b[name] ** 2) / circuits[f"{name}.real"].shots
        assert z.real.high - z.real.low == pytest.approx(2 * 1.96 * own**0.5, rel=1e-3)
        slope = (witness(b | {name: b[name] + 1e-6}) - witness(b)) / 1e-6
        variance += slope**2 * own
    w = result.witness
    assert w.high - w.low == pytest.approx(2 * 1.96 * variance**0.5, rel=1e-3)

    (result,) = verdicts(rho, 1, method="singlet", **options)
    chances = distribution(ct.circuits.singlet_test(rho), parity_only=False)
    accepted = sum(p for bits, p in chances.items() if bits.endswith("000000"))
    variance = (144 * accepted - (true_witness(rho) - 1) ** 2) / options["shots"]
    w = result.witness
    assert w.high - w.low == pytest.approx(2 * 1.96 * variance**0.5, rel=1e-3)


@pytest.mark.parametrize(("state", "shots"), [("bell", 100), ("werner:0.5", 2200)])
def test_singlet_power(state, shots):
    results = verdicts(state, 1000, shots=shots, method="singlet")
    assert count(results, "entangled") >= least_successes(1000, 0.9)


def test_singlet_verdict_is_the_exact_binomial_test():
    from scipy.stats import binom

    from cycletest._methods.singlet import SingletTask
    from cycletest._run.experiment import Data
    from cycletest_estimators.probe import Tally

    task = SingletTask(confidence=0.95, copies={"singlet": 4})
    for accepted in range(30):
        for marked in range(accepted + 1):
            counts = {"11000000": marked, "01000000": accepted - marked, "11000100": 300}
            result = task.analyse(Data({"singlet": Tally(counts)}, "none"))
            high = binom.sf(marked - 1, accepted, 0.5) < 0.025
            low = binom.cdf(marked, accepted, 0.5) < 0.025
            assert result.verdict == ("entangled" if high else "separable" if low else "undecided")
            assert (result.witness.high < 1, result.witness.low > 1) == (high, low)
            assert (result.negativity.low > 0) == high
            if 2 * marked > accepted:
                assert result.p_value == pytest.approx(binom.sf(marked - 1, accepted, 0.5))


def test_until_decided_stops_early():
    results = verdicts("werner:0.5", 200, method="singlet", until_decided=True)
    assert count(results, "undecided") == 0
    assert count(results, "separable") <= most_failures(200, 1e-4)
    assert sum(result.shots > 2000 for result in results) <= most_failures(200, 0.5)
    (seven,) = verdicts("bell", 1, shots=10**9, until_decided=True)
    assert seven.verdict == "entangled"
    assert seven.shots < 10**6


@pytest.mark.parametrize(("method", "shots"), [("invariants", 10**7), ("singlet", 10**4)])
def test_until_decided_keeps_its_error_rate_on_the_boundary(method, shots):
    options = {"shots": shots, "method": method, "until_decided": True, "confidence": 0.8}
    results = verdicts("werner:1/3", runs_for(0.2, 2), **options)
    check_error_rate((result.verdict != "undecided" for result in results), 0.2, checks=2)
    check_error_rate((result.p_value <= 0.2 for result in results), 0.2, checks=2)
    assert max(result.shots for result in results) == shots


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("state", ["mixed", "product"])
def test_shots_that_show_next_to_nothing_promise_nothing(state, method):
    (result,) = verdicts(state, 1, shots=100, method=method, confidence=SURE)
    assert result.verdict == "undecided"
    assert all(words in result.reason for words in ("cannot say how many", "boundary", "plan"))
    assert "method=" not in result.reason


def test_seeds_fresh_shots_and_reuse(monkeypatch):
    first, second = verdicts("random:1", 2)
    assert [first, second] == verdicts("random:1", 2)
    assert first.witness != second.witness
    estimator = ct.AerEstimator()
    ct.detect_entanglement("random:1", estimator)
    monkeypatch.setattr(AerSimulator, "run", lambda *_, **__: 1 / 0)
    assert ct.detect_entanglement("random:1", estimator, shots=99).shots == 99
    with pytest.raises(ZeroDivisionError):
        ct.detect_entanglement("random:1", ct.AerEstimator())


def test_result_forms():
    (result,) = verdicts("bell", 1, shots=10**5)
    assert "Verdict: entangled" in repr(result)
    assert "<td>B10</td>" in result._repr_html_()
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["invariants"]["B4"]["real"]["value"] == 1
    assert result.copies == pytest.approx(3.2 * result.shots, rel=0.01)
    with pytest.raises(TypeError, match="verdict"):
        bool(result)


def test_invariants_and_traces():
    estimator, rho = ct.AerEstimator(seed=1), np.asarray(ct.load_state("random:2,2"))
    result = ct.estimate_invariants(rho, estimator, which=["b13", "0120", "11"], shots=10**15)
    assert list(result) == ["B13", "0120", "11"]
    for name, z in result.items():
        assert complex(z) == pytest.approx(definition(rho, name), abs=1e-6)
    assert len(ct.estimate_invariants(rho, estimator)) == 18
    trace = ct.estimate_trace(["0", "+", "+i"], estimator, shots=1e12)
    assert complex(trace) == pytest.approx((1 + 1j) / 4, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"shots": s}, "positive whole") for s in (0, -5, 2.5, True, "9", np.nan, np.inf)),
        ({"shots": 10**30}, "limit"),
        ({"shots": 3}, "7 circuits"),
        *(({"confidence": c}, "confidence must") for c in (95, 1, np.nan, "high")),
        ({"method": "tomography"}, "Unknown method"),
        ({"layout": "ring", "method": "singlet"}, "Unknown layout"),
        ({"method": "singlet", "mitigate": True}, "measures none"),
        ({"estimator": "aer"}, "not an estimator"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.detect_entanglement("bell", **options)


@pytest.mark.parametrize("shots", [3, 1000, 10**18 - 1])
def test_shots_add_up(shots):
    split = share(shots, {"a": 3, "b": 12, "c": 0.001})
    assert sum(split.values()) == sum(batches(shots, 16, 1.1)) == shots
    assert min(split.values()) >= 1
