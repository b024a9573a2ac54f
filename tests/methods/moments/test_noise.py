"""The purity test needs an allowance only for errors that are not Pauli errors."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, RXXGate, RYGate
from qiskit.primitives import BaseSamplerV2
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import SamplerV2

import cycletest as ct
from cycletest._circuits.preparation import preparation
from cycletest._methods.moments.design import _shift_probe
from tests.methods.moments.reference import classical, ghz_chains, moment
from tests.support import SURE, aer_seed, draws, imitating, random_state

GAP = "Tr ρ_A² − Tr ρ²"


def model(pair=None, single=None, readout=None):
    found = noise.NoiseModel()
    if pair is not None:
        found.add_all_qubit_quantum_error(pair, "cx")
    if single is not None:
        found.add_all_qubit_quantum_error(single, "sx")
    if readout is not None:
        found.add_all_qubit_readout_error(readout)
    return found


def sampler(noise_model):
    return SamplerV2(seed=aer_seed(1), options={"backend_options": {"noise_model": noise_model}})


def correlated(*angles):
    """(|00⟩⟨00| + |11⟩⟨11|)/2 from a circuit, in turned local bases."""
    circuit = QuantumCircuit(3)
    circuit.h(2)
    circuit.cx(2, [0, 1])
    for qubit, angle in enumerate(angles):
        circuit.u(angle, 2 * angle, 3 * angle, qubit)
    return ct.load_state(circuit, pair=(1, 0))


DECAY = noise.amplitude_damping_error(0.1)
LOPSIDED = model(readout=[[0.85, 0.15], [0, 1]])
COHERENT = model(
    noise.coherent_unitary_error(RXXGate(0.3).to_matrix()),
    noise.coherent_unitary_error(RYGate(0.1).to_matrix()),
)
NOISES = {
    "depolarising": model(noise.depolarizing_error(0.1, 2), readout=[[0.9, 0.1], [0.1, 0.9]]),
    "decay": model(DECAY.tensor(DECAY), DECAY),
    "coherent": COHERENT,
    "lopsided": LOPSIDED,
}


@pytest.mark.parametrize("name", NOISES)
def test_no_number_of_shots_makes_a_separable_state_entangled(name):
    aer = ct.AerEstimator(NOISES[name], seed=1)
    cases = [
        (ghz_chains(1, 2), [0]),
        (np.kron(random_state(1, 2, 1), random_state(2, 1, 1)), [0]),
        (correlated(), [0]),
        (correlated(0.4, 0.9), [0]),
    ]
    for state, cut in cases:
        result = ct.detect_entanglement(state, aer, cut=cut, shots=10**12, confidence=SURE)
        assert result.verdict == "undecided"
    assert ct.detect_entanglement("bell", aer, degree=2).verdict == "entangled"


@pytest.mark.parametrize("name", NOISES)
def test_products_without_twirling(name):
    estimator = ct.SamplerEstimator(sampler(NOISES[name]))
    options = {"cut": [0, 1], "degree": 2, "shots": 4000, "confidence": SURE}
    assert ct.detect_entanglement(ghz_chains(2, 2), estimator, **options).verdict == "undecided"


def test_lopsided_readout_fakes_a_gap_unless_it_is_twirled_or_allowed_for():
    options = {"degree": 2, "shots": 20_000, "confidence": SURE}
    lopsided = model(readout=[[0.6, 0.4], [0, 1]])
    bare = ct.detect_entanglement(correlated(), ct.SamplerEstimator(sampler(lopsided)), **options)
    assert bare.criteria[GAP].statistical_high < 0 < bare.criteria[GAP].high
    assert bare.verdict == "undecided" and "allowance for errors" in bare.reason
    twirled = ct.detect_entanglement(correlated(), ct.AerEstimator(lopsided, seed=1), **options)
    assert 0 < twirled.criteria[GAP].statistical_high == twirled.criteria[GAP].high
    assert any("twirled" in notice for notice in twirled.notices)


def test_any_pauli_errors_in_the_routed_circuit_keep_the_inequality():
    """Random sets of faults, in routing swaps too, on a state that leaves no slack."""
    probe, rng = _shift_probe(preparation(correlated(0.4, 0.9)), 2), draws(1)
    routed = imitating("fake_lagos").prepare(probe).circuit
    assert routed.num_nonlocal_gates() > probe.circuit.num_nonlocal_gates()
    measures = sorted(routed.get_instructions("measure"), key=lambda m: m.clbits[0]._index)
    read = [routed.find_bit(m.qubits[0]).index for m in measures]
    gaps = []
    for rate in np.linspace(0, 0.1, 60):
        faulty = routed.copy_empty_like()
        for gate in routed.data:
            if gate.name not in ("measure", "barrier"):
                faulty.append(gate)
                for qubit in gate.qubits if rng.random() < rate else ():
                    getattr(faulty, rng.choice(["id", "x", "y", "z"]))(qubit)
        chances = Statevector(faulty).probabilities(read).reshape(4, 4)
        gaps += [chances[3, :3].sum() - chances[3, 3], chances[:3, 3].sum() - chances[3, 3]]
    assert min(gaps) == pytest.approx(0, abs=1e-9) and max(gaps) > 0.01


def test_ghz_of_eight_is_entangled_on_fez_with_no_shots_for_three_copies():
    fez = imitating("fake_fez")
    result = ct.detect_entanglement("ghz:8", fez, cut=range(4), shots=10**4, confidence=SURE)
    assert result.verdict == "entangled" and "purity test" in result.reason
    assert result.copies == 2 * result.shots == 2 * 10**4
    assert any("three-copy circuit could decide nothing" in n for n in result.notices)
    assert any("Pauli errors" in text for text in result.assumptions)
    assert not any("state you asked for" in notice for notice in result.notices)
    assert 1 in result.moments.purity() and result.moments.purity().statistical_high < 0.9


def test_three_copies_run_where_they_can_decide_and_carry_the_whole_allowance():
    aer = ct.AerEstimator(model(noise.depolarizing_error(0.002, 2)), seed=1)
    result = ct.detect_entanglement("werner:0.55", aer, method="moments", confidence=SURE)
    assert result.verdict == "entangled" and "three-moment test" in result.reason
    product = ct.detect_entanglement("product", aer, method="moments", confidence=SURE)
    third = product.criteria["p3 − least p3"]
    assert third.statistical_high < 0 < third.high and product.verdict == "undecided"
    assert moment(classical(), 3, [0], [1]) in ct.estimate_moments(
        classical(), aer, shots=10**12, confidence=SURE
    ).transposed_moment(3, [0])


def test_a_preparation_that_errors_could_have_entangled_is_named():
    aer = ct.AerEstimator(model(noise.depolarizing_error(0.02, 2)), seed=1)
    result = ct.detect_entanglement("schmidt:0.15", aer, degree=2, shots=10**9)
    assert result.verdict == "entangled"
    assert any("state you asked for" in notice for notice in result.notices)


def test_a_state_too_wide_for_the_device_is_refused_with_a_remedy_that_works():
    with pytest.raises(ct.InputError, match=r"needs 8 qubits.*fewer qubits"):
        ct.detect_entanglement("ghz:4", imitating("fake_lagos"), cut=[0])
    with pytest.raises(ct.InputError, match=r"needs 9 qubits.*lower degree"):
        ct.estimate_moments("ghz:3", imitating("fake_lagos"), degree=3)


def test_an_allowance_of_one_leaves_only_the_purity_test():
    """With every gate faulty the whole allowance is 1, and the purity test still needs none."""
    aer = ct.AerEstimator(model(noise.pauli_error([("XX", 1)])), seed=1)
    result = ct.detect_entanglement(ghz_chains(2), aer, degree=4, confidence=SURE)
    assert result.copies == 2 * result.shots and result.verdict == "entangled"
    assert (result.moments.purity().low, result.moments.purity().high) == (0.25, 1)
    assert (
        ct.detect_entanglement(correlated(), aer, degree=4, confidence=SURE).verdict == "undecided"
    )


def test_a_sampler_that_hides_its_errors_gets_no_verdict():
    class Hidden(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            return sampler(LOPSIDED).run(pubs, shots=shots)

    estimator = ct.SamplerEstimator(Hidden())
    result = ct.detect_entanglement(correlated(), estimator, degree=4, shots=30_000)
    assert result.verdict == "undecided" and result.negativity.low == 0
    assert result.moments.detect_entanglement([0]).verdict == "undecided"


def exported(state, noise_model, path, **options):
    """The result of an export that runs on a device of which nothing is known."""
    with pytest.raises(ct.RunPending) as pending:
        ct.detect_entanglement(state, ct.ExternalEstimator(), run_file=path, **options)
    aer, counts = AerSimulator(noise_model=noise_model, seed_simulator=aer_seed(1)), {}
    for name, circuit in pending.value.circuits.items():
        native = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
        counts[name] = aer.run(native, shots=pending.value.shots[name]).result().get_counts()
    return ct.resume(path, counts=counts, bit0="right")


TILTED = RYGate(0.3).to_matrix()
FAULTY_CX = {
    "random": noise.depolarizing_error(0.01, 2),
    "tilted axis": noise.coherent_unitary_error(
        np.kron(TILTED, np.eye(2))
        @ CXGate().to_matrix()
        @ np.kron(TILTED.T, np.eye(2))
        @ CXGate().to_matrix()
    ),
}


@pytest.mark.parametrize("fault", FAULTY_CX)
def test_moments_that_no_state_has_give_no_verdict(tmp_path, fault):
    options = {"cut": [0], "degree": 3, "shots": 30_000, "confidence": 1 - 1e-6}
    result = exported(ghz_chains(1, 1), model(FAULTY_CX[fault]), tmp_path / "a.run", **options)
    assert result.criteria["p3 − least p3"].statistical_high < 0
    assert (result.verdict, result.negativity.low) == ("undecided", 0) and result.p_value > 1e-6
    assert "no state has" in result.reason
    assert sum("No state has" in notice for notice in result.notices) == 1
    assert result.moments.detect_entanglement([1]).verdict == "undecided"


def test_a_wide_purity_gap_outlasts_small_errors_of_unknown_kind(tmp_path):
    options = {"degree": 3, "shots": 40_000, "confidence": 1 - 1e-6}
    result = exported(ghz_chains(2), model(FAULTY_CX["random"]), tmp_path / "a.run", **options)
    assert result.verdict == "entangled" and "purity test" in result.reason
    assert any("No state has" in notice for notice in result.notices)
