import numpy as np
import pytest
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import SuperOp
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cycletest as ct
from cycletest_estimators.device import channels
from cycletest_estimators.device.allowance import Use, schedule
from cycletest_estimators.device.noise import CalibratedNoise
from tests.support import SURE, imitating


def allowance_of(error):
    return channels.allowance(channels.from_qiskit(SuperOp(error).data))


def test_pauli_noise_is_a_fault():
    found = allowance_of(depolarizing_error(0.016, 2).to_quantumchannel())
    assert (found.fault, found.shift) == pytest.approx((0.015, 0))


def test_over_rotation_is_a_shift_of_first_order():
    found = allowance_of(RXGate(0.02))
    assert (found.fault, found.shift) == pytest.approx((0, np.sin(0.01)))


def test_amplitude_damping_is_bounded():
    found = allowance_of(amplitude_damping_error(0.1).to_quantumchannel())
    assert 0.1 <= found.shift < 0.13


def test_waiting_counts_only_while_a_qubit_is_in_use():
    noise = CalibratedNoise(FakeManilaV2().target)
    pulse = noise.duration("x", (1,))
    uses = [Use("cx", (0, 1)), Use("x", (1,)), Use("x", (1,)), Use("cx", (0, 1))]
    seconds, waits = schedule(uses, noise)
    assert seconds == pytest.approx(2 * noise.duration("cx", (0, 1)) + 2 * pulse)
    assert waits == [(0, pytest.approx(2 * pulse))]


def test_errors_on_cz_are_not_dodged():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 2), "cz")
    noisy = ct.AerEstimator(model, seed=1)
    z = ct.estimate_invariants("bell", noisy, which="B4", confidence=SURE)["B4"].real
    assert z.statistical_high < 0.95 < 1 <= z.high


@pytest.mark.parametrize(
    ("backend", "layout", "message"),
    [
        ("fake_miami", "sequential", "cannot reset"),
        ("fake_miami", "constant-depth", "no feed-forward"),
        ("fake_manila", "cycle", "needs 9 qubits and fake_manila has 5"),
    ],
)
def test_layouts_that_a_backend_cannot_run(backend, layout, message):
    with pytest.raises(ct.InputError, match=message):
        ct.estimate_invariants("bell", imitating(backend), which="B10", layout=layout)


@pytest.mark.parametrize("layout", ["constant-depth", "ghz"])
def test_layered_layouts_on_a_backend(layout):
    z = ct.estimate_trace(["+"] * 6, imitating("fake_fez"), layout=layout, confidence=SURE).real
    assert 0.5 < z.value < 0.99
    assert 1 in z


def test_unknown_fake_backend():
    with pytest.raises(ct.InputError, match="Try fake_fez"):
        ct.AerEstimator(noise="fake_fezz")


@pytest.mark.quick
@pytest.mark.parametrize("t2", [1e-5, 1e-4, 1.9e-4, 1.0])
@pytest.mark.parametrize("seconds", [0.0, 3e-8, 2e-6, 1e-3])
def test_the_closed_form_for_a_wait_is_the_general_allowance(t2, seconds):
    general = channels.allowance(channels.relaxation(1e-4, t2, seconds))
    closed = channels.relaxation_allowance(1e-4, t2, seconds)
    assert closed.fault == pytest.approx(general.fault, rel=1e-4, abs=1e-12)
    assert closed.shift == pytest.approx(general.shift, rel=1e-4, abs=1e-12)
