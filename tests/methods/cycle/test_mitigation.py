"""Mitigated values lie nearer the truth, and their intervals hold it."""

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, depolarizing_error

import cycletest as ct
from cycletest._methods.cycle.mitigation import corrected
from tests.support import SURE, definition, imitating


@pytest.mark.parametrize(
    ("state", "layout"),
    [("bell", "destructive"), ("bell", "sequential"), ("werner:0.95", "destructive")],
)
def test_intervals_hold_the_truth_on_fez(state, layout):
    rho = np.asarray(ct.load_state(state))
    options = {"which": ["B4", "B6", "B10"], "shots": 10**14, "mitigate": True, "layout": layout}
    for name, z in ct.estimate_invariants(state, imitating("fake_fez"), **options).items():
        truth, found = min(definition(rho, name).real, 1), z.real.mitigated
        assert abs(z.real.value - truth) > 3 * abs(found.value - truth)
        assert truth in found and found.high - found.low < z.real.high - z.real.low
        assert not found.statistical_low <= truth <= found.statistical_high


@pytest.mark.quick
def test_the_interval_is_widened_by_twice_the_worst_held_out_error():
    def observed(mean):
        return ct.Estimate(mean, mean - 1e-9, mean + 1e-9)

    on_a_line = [(x, observed(0.1 + 0.8 * x)) for x in (0.0, 0.0, 1.0, 1.0)]
    found = corrected(observed(0.5), "real", on_a_line)
    assert (found.low, found.high) == pytest.approx((0.5, 0.5), abs=1e-7)
    found = corrected(observed(0.5), "real", [*on_a_line, (0.5, observed(0.54))])
    assert found.high - found.statistical_high == pytest.approx(2 * 0.04 / 0.8)


def test_a_trace_and_a_dead_device():
    z = ct.estimate_trace(["0", "+", "+i"], imitating("fake_fez"), shots=10**12, mitigate=True)
    assert abs(z.imag.mitigated.value - 0.25) < abs(z.imag.value - 0.25) / 2
    assert 0.25 in z.real.mitigated and 0.25 in z.imag.mitigated
    assert "not proved" in z.assumptions[-1]
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1, 2), "cx")
    z = ct.estimate_trace(["0", "+"], ct.AerEstimator(model), mitigate=True, confidence=SURE)
    assert z.real.mitigated is None
    assert "no signal" in z.notices[0]


@pytest.mark.parametrize("layout", ["auto", "destructive"])
def test_nothing_changes_without_noise(layout):
    aer, options = ct.AerEstimator(seed=1), {"shots": 10**16, "mitigate": True, "layout": layout}
    for z in ct.estimate_invariants("random:3", aer, which=["B13", "11"], **options).values():
        assert z.real.mitigated.value == pytest.approx(z.real.value, abs=1e-6)
    z = ct.estimate_permutation("werner:0.5", "PT3", aer, **options).real
    assert z.mitigated.value == pytest.approx(z.value, abs=1e-6)


def test_mitigation_enters_no_verdict():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 2), "cx")
    result = ct.detect_entanglement("bell", ct.AerEstimator(model), mitigate=True, shots=10**12)
    assert result.verdict == "undecided"
    assert result.witness.mitigated.low <= -0.5 and result.witness.mitigated.value < 0
