"""The narrowed simulation against shot-by-shot Aer on the untouched circuit."""

import numpy as np
import pytest
from qiskit.quantum_info import SuperOp
from qiskit.result import marginal_distribution
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)
from qiskit_ibm_runtime.fake_provider import FakeLagosV2

import cycletest as ct
from cycletest_estimators.device import channels
from cycletest_estimators.device.noise import CalibratedNoise, NoiseSource
from cycletest_estimators.probe import Probe
from cycletest_estimators.simulation.narrow import narrowed
from cycletest_estimators.simulation.ordering import width
from tests.support import (
    LAYOUTS,
    aer_seed,
    bell_circuit,
    parity_mean,
    random_state,
    shot_noise,
    simulated_mean,
)

SHOTS = 50_000
TOLERANCE = shot_noise(SHOTS)


def plain_counts(circuit, noise_model=None, shots=SHOTS):
    simulator = AerSimulator(noise_model=noise_model, seed_simulator=aer_seed(5))
    counts = simulator.run(circuit, shots=shots).result().get_counts()
    register = next(register for register in circuit.cregs if register.name == "test")
    bits = [circuit.find_bit(bit).index for bit in register]
    return marginal_distribution({k.replace(" ", ""): n for k, n in counts.items()}, bits)


def lopsided_noise():
    model = NoiseModel()
    two = amplitude_damping_error(0.02).tensor(depolarizing_error(0.005, 1))
    model.add_all_qubit_quantum_error(two, "cx")
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 1), "sx")
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "reset")
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.1), "measure")
    model.add_all_qubit_readout_error(ReadoutError([[0.95, 0.05], [0.15, 0.85]]))
    return model


@pytest.mark.parametrize("layout", LAYOUTS)
def test_ideal(layout):
    states = ["0", "+", np.array([[0.5, 0.2 - 0.4j], [0.2 + 0.4j, 0.5]]), "+i"]
    circuit = ct.circuits.trace_circuit(states, layout, "imag")
    expected = parity_mean(plain_counts(circuit, shots=20_000))
    assert simulated_mean(circuit) == pytest.approx(expected, abs=shot_noise(20_000))
    assert abs(expected) > 2 * shot_noise(20_000)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_noisy(layout):
    model = lopsided_noise()
    estimator = ct.AerEstimator(noise=model)
    circuit = ct.circuits.trace_circuit(["1", "1", "1", [0.28, 0.96j]], layout)
    translated = estimator.prepare(Probe("test", circuit)).circuit
    mean = simulated_mean(circuit, estimator)
    expected = parity_mean(plain_counts(translated, model, 10_000))
    assert mean == pytest.approx(expected, abs=shot_noise(10_000, 1 - mean**2))
    assert mean < 0.8 * simulated_mean(circuit)


def test_plain_aer_reads_the_preparation_of_a_mixed_state():
    rho, sigma = random_state(1), random_state(2, 2)
    mean = parity_mean(plain_counts(ct.circuits.swap_test(rho, sigma)))
    assert mean == pytest.approx(np.trace(rho @ sigma).real, abs=TOLERANCE)


def test_noisy_unitary_circuit_to_rounding():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(
        amplitude_damping_error(0.05).tensor(depolarizing_error(0.02, 1)), "cx"
    )
    estimator = ct.AerEstimator(noise=model)
    prepared = estimator.prepare(Probe("test", ct.circuits.singlet_test("random:4,1"), False))
    read = {i.clbits[0]: i.qubits[0] for i in prepared.circuit.data if i.name == "measure"}
    plain = prepared.circuit.remove_final_measurements(inplace=False)
    plain.save_probabilities([read[bit] for bit in prepared.circuit.clbits])
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    expected = simulator.run(plain, shots=1).result().data()["probabilities"]
    ours = [p for _, p in sorted(estimator.distribution(prepared).items())]
    np.testing.assert_allclose(ours, expected, atol=1e-10)


def test_routed_circuit_on_a_backend():
    backend = FakeLagosV2()
    estimator = ct.AerEstimator(noise=backend)
    circuit = ct.circuits.invariant_circuit(bell_circuit(), "B4")
    routed = estimator.prepare(Probe("test", circuit)).circuit
    expected = parity_mean(plain_counts(routed, NoiseModel.from_backend(backend)))
    assert simulated_mean(circuit, estimator) == pytest.approx(expected, abs=TOLERANCE)


def test_calibrated_errors_are_those_of_aer():
    backend = FakeLagosV2()
    noise, model = CalibratedNoise(backend.target), NoiseModel.from_backend(backend)
    for name in ("sx", "x", "cx"):
        for qubits, error in list(model._local_quantum_errors[name].items())[:3]:
            ours = channels.to_qiskit(noise.error(name, qubits))
            np.testing.assert_allclose(ours, SuperOp(error.to_quantumchannel()).data, atol=1e-9)


@pytest.mark.parametrize("layout", ["cycle", "sequential"])
def test_a_long_word(layout):
    rho = 0.02 * np.eye(4) / 4 + 0.98 * random_state(3, 1)
    mean = simulated_mean(ct.circuits.invariant_circuit(rho, "0" * 40, layout))
    assert mean == pytest.approx(np.sum(np.linalg.eigvalsh(rho) ** 40), abs=1e-12)


def test_constant_depth_does_not_widen_with_the_word():
    circuits = [
        ct.circuits.invariant_circuit("random:1", "0" * n, "constant-depth") for n in (40, 200)
    ]
    widths = [width(narrowed(circuit, NoiseSource(), True)) for circuit in circuits]
    assert widths[0] == widths[1]
