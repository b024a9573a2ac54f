"""No false claims under noise, and true ones all the same."""

import numpy as np
import pytest
from qiskit.circuit.library import RXXGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    coherent_unitary_error,
    depolarizing_error,
)
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cycletest as ct
from cycletest._methods.table import METHODS
from cycletest._run.settings import checked_settings
from cycletest_estimators.device.size import size_of
from tests.support import (
    SURE,
    bell_circuit,
    check_error_rate,
    drawn,
    imitating,
    least_successes,
    runs_for,
)

SEPARABLE = ["product", "product:1", np.diag([0.5, 0, 0, 0.5]), "werner:0.3"]
ENTANGLED = ["bell", "werner:0.4"]


def noise_model(kind, strength):
    model = NoiseModel()
    if kind == "depolarising":
        model.add_all_qubit_quantum_error(depolarizing_error(strength, 2), "cx")
    elif kind == "damping":
        error = amplitude_damping_error(strength)
        model.add_all_qubit_quantum_error(error.tensor(error), "cx")
    elif kind == "coherent":
        model.add_all_qubit_quantum_error(coherent_unitary_error(RXXGate(strength)), "cx")
    else:
        model.add_all_qubit_readout_error(ReadoutError([[1 - strength, strength], [0, 1]]))
    return model


def assert_no_false_claims(estimator, part=slice(None)):
    for method in ("invariants", "singlet"):
        for states, false in ((SEPARABLE, "entangled"), (ENTANGLED, "separable")):
            for state in states[part]:
                for shots in (300, 10**6, 10**12):
                    options = {"shots": shots, "method": method, "confidence": SURE}
                    result = ct.detect_entanglement(state, estimator, **options)
                    assert result.verdict != false, (method, state, shots)
                assert "Assumes:" in str(result)


@pytest.mark.parametrize("strength", [0.001, 0.03, 1.0])
@pytest.mark.parametrize("kind", ["depolarising", "damping", "readout"])
def test_noise_models(kind, strength):
    assert_no_false_claims(ct.AerEstimator(noise_model(kind, strength), seed=1))


@pytest.mark.parametrize(
    ("backend", "part"),
    [("fake_fez", np.s_[::3]), ("fake_torino", np.s_[1:2]), ("fake_miami", np.s_[2:3])],
)
def test_fake_backends(backend, part):
    """Routing is slow, so each state runs on one of the backends."""
    assert_no_false_claims(imitating(backend), part)


@pytest.mark.parametrize("kind", ["depolarising", "damping", "readout"])
@pytest.mark.parametrize("state", ["product:1", "werner:1/3"])
def test_the_error_rate_holds_on_the_boundary(kind, state):
    estimator = ct.AerEstimator(noise_model(kind, 0.001), seed=1)
    settings = checked_settings(estimator, 10**4, confidence=0.8)
    for method in ("invariants", "singlet"):
        experiment = METHODS[method].entanglement(ct.load_state(state), settings)
        runs = drawn(experiment, estimator, runs_for(0.1, checks=2))
        check_error_rate((experiment.task.verdict(d) == "entangled" for d in runs), 0.1, checks=2)


@pytest.mark.parametrize("kind", ["depolarising", "damping", "readout", "coherent"])
def test_intervals_hold_the_ideal_values(kind):
    estimator = ct.AerEstimator(noise_model(kind, 0.001), seed=1)
    for state in ("random:1,1", "random:2"):
        truth = ct.exact.detect_entanglement(state)
        for method in ("invariants", "singlet"):
            options = {"shots": 10**12, "method": method, "confidence": SURE}
            result = ct.detect_entanglement(state, estimator, **options)
            assert truth.witness.value in result.witness
            assert truth.negativity.value in result.negativity
            for name, z in result.invariants.items():
                # On some processors a pure state's purity rounds to just above 1.
                assert min(truth.invariants[name].real.value, 1) in z.real
                assert z.real.high - z.real.low < 0.9


def test_shot_noise_alone_would_call_a_product_state_entangled():
    result = ct.detect_entanglement("product", imitating("fake_fez"), method="invariants")
    assert result.witness.statistical_high < 1 < result.witness.high
    assert "single-copy" in result.reason
    assert "shot noise alone" in str(result)


def test_separable_is_shown_when_the_device_is_good_enough():
    estimator = ct.AerEstimator(noise_model("depolarising", 2e-5), seed=1)
    assert ct.detect_entanglement("mixed", estimator, shots=10**10).verdict == "separable"


def test_fez_certifies_bell_and_werner_states():
    fez = imitating("fake_fez")
    for state, shots in ((bell_circuit(), 300), ("werner:0.8", 10_000)):
        results = [ct.detect_entanglement(state, fez, shots=shots) for _ in range(400)]
        certified = [result for result in results if result.verdict == "entangled"]
        assert len(certified) >= least_successes(400, 0.9, checks=2)
        assert all(r.method == "singlet" and r.witness.high < 1 for r in certified)
        assert all(r.negativity.low > 0 for r in certified)


def test_bell_on_fez_takes_37_gates():
    from cycletest._circuits.preparation import preparation
    from cycletest._methods.singlet import singlet_probe

    probe = singlet_probe(preparation(ct.load_state(bell_circuit())))
    assert size_of(imitating("fake_fez").prepare(probe).circuit).two_qubit_gates <= 37


def test_an_error_placed_with_an_identity_gate_strikes():
    circuit, model = bell_circuit(), NoiseModel()
    circuit.id(0)
    model.add_all_qubit_quantum_error(depolarizing_error(0.9, 1), "id")
    for method in ("invariants", "singlet"):
        estimator = ct.AerEstimator(model, seed=1)
        result = ct.detect_entanglement(circuit, estimator, shots=10**12, method=method)
        assert result.verdict == "undecided"
        werner = ct.exact.detect_entanglement("werner:0.1")
        assert result.witness.value == pytest.approx(werner.witness.value, abs=1e-3)


def test_errors_that_miss_the_circuits_get_a_notice():
    model = NoiseModel()
    model.add_quantum_error(depolarizing_error(0.1, 2), "cx", [0, 1])
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 1), "my label")
    first, second = ct.detect_entanglement("bell", ct.AerEstimator(model)).notices
    assert "particular qubits" in first
    assert "'my label' are not applied" in second


def test_a_simulators_own_noise_model_overrides_its_calibration():
    simulator = AerSimulator.from_backend(FakeManilaV2(), noise_model=noise_model("readout", 0.25))
    z = ct.estimate_trace(["0", "0"], ct.AerEstimator(simulator, seed=1), shots=10**12).real
    assert z.value == pytest.approx(0.5, abs=1e-4)


def test_few_noisy_shots_are_not_called_hopeless():
    fez = imitating("fake_fez")
    settings = checked_settings(fez, 100, confidence=0.8)
    experiment = METHODS["singlet"].entanglement(ct.load_state("werner:0.8"), settings)
    results = map(experiment.task.analyse, drawn(experiment, fez, runs_for(0.1)))
    # The advice rests on the interval, which misses on that side in 10% of runs at most.
    check_error_rate(("unlikely" in result.reason for result in results), 0.1)


def test_a_dropped_delay_gets_a_notice():
    circuit = bell_circuit()
    circuit.delay(10, 0, unit="ms")
    assert "delays were dropped" in ct.detect_entanglement(circuit).notices[0]


def test_results_that_say_nothing_point_to_single_copies():
    noisy = ct.AerEstimator(noise_model("depolarising", 0.03), seed=1)
    lost = ct.estimate_invariants("werner:0.5", noisy, which=["B1", "B10"])
    assert "B10. With method='single-copy'" in lost.notices[-1]
    for method in ("invariants", "singlet"):
        assert "single-copy" in ct.detect_entanglement("mixed", noisy, method=method).reason
    assert "single-copy" in ct.compare_states("product", "product", noisy).reason
    assert not ct.estimate_invariants("werner:0.5", which=["B1", "B10"], shots=20).notices
