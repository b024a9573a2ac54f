"""Each method of simulation adds up a shot's phases as the bits themselves would give them."""

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, ReadoutError

import cycletest as ct
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import Probe
from cycletest_estimators.simulation import matrix_product
from cycletest_estimators.simulation.choice import Simulation
from tests.estimators.simulation.samples import assert_drawn_from
from tests.support import SURE, draws

pytestmark = pytest.mark.quick

CASES = {
    "signs of a Clifford circuit": ("bell", "01"),
    "signs and a control": ("random:1,1", "0001"),
    "thirds of a turn": ("random:1,1", "0012"),
    "sixths of a turn": ("random:1,1", "002"),
}


@pytest.mark.parametrize("case", CASES)
def test_all_methods_agree_with_the_bits(case):
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.95, 0.05], [0.2, 0.8]]))
    estimator = ct.AerEstimator(model)
    circuit = ct.circuits.invariant_circuit(*CASES[case], "destructive")
    total, bare = PhaseSum.of(circuit.metadata["phases"]), circuit.copy()
    bare.metadata = {}
    bits = estimator.distribution(estimator.prepare(Probe("bits", bare, parity_only=False)))
    expected = total.as_counts(total.histogram(bits))
    assert len(expected) == total.order

    prepared = estimator.prepare(Probe("sum", circuit, parity_only=False))
    simulation = Simulation(prepared, estimator.device.noise)
    drawn, exact = matrix_product.routes(simulation._pure, 1.0)
    for route in (simulation._density, simulation._statevector, exact):
        assert route.chances == pytest.approx(expected, abs=1e-12), route.method
    sampled = [drawn, simulation._trajectories]
    sampled += [simulation._stabiliser] * ("Clifford" in case)
    listed = np.pad(list(expected.values()), (0, 2**total.width - total.order))
    for route in sampled:
        assert_drawn_from(route.sample(3000, draws(1)), listed)


def test_a_long_word_keeps_few_qubits_alive():
    z = ct.estimate_invariants("werner:0.99", which="0" * 60, layout="destructive", shots=10**17)
    expected = np.sum(np.linalg.eigvalsh(np.asarray(ct.load_state("werner:0.99"))) ** 60)
    assert z["0" * 60].real.value == pytest.approx(expected, abs=1e-7)


def test_three_copies_of_a_wide_state_take_any_number_of_shots():
    z = ct.estimate_permutation("w:16", "PT3", layout="destructive", shots=10**14, confidence=SURE)
    assert 0.25 in z.real and z.real.high - z.real.low < 1e-5
