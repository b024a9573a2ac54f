import pytest
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cycletest as ct
from tests.support import SURE

STATES = ["0", "+", "+i"]
SAMPLERS = {
    "statevector": lambda: StatevectorSampler(seed=3),
    "aer": lambda: SamplerV2(seed=3),
    "backend": lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 3}),
    "runtime": lambda: Sampler(FakeManilaV2(), {"simulator": {"seed_simulator": 3}}),
}


class Opaque(BaseSamplerV2):
    def run(self, pubs, *, shots=None):
        return StatevectorSampler(seed=1).run(pubs, shots=shots)


@pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
def test_seeded_samplers_repeat_but_never_reuse_shots(make):
    def three_calls(sampler):
        estimator = ct.SamplerEstimator(sampler)
        return [ct.estimate_trace(STATES, estimator, shots=4000, confidence=SURE) for _ in "abc"]

    sampler = make()
    first, second, third = three_calls(sampler)
    assert [first, second, third] == three_calls(sampler)
    assert not first == second == third  # two calls agree by chance once in 6,000
    assert 0.25 in first.real
    assert 0.25 in first.imag
    assert first.shots == 4000


def test_mixed_state_witness_shot_by_shot():
    estimator = ct.SamplerEstimator(SamplerV2(seed=1))
    result = ct.detect_entanglement("random:3,2", estimator, shots=7000, confidence=SURE)
    exact = ct.exact.detect_entanglement("random:3,2")
    assert exact.witness.value in result.witness
    assert all(z.real.value in result.invariants[name].real for name, z in exact.invariants.items())
    assert (result.method, result.assumptions) == ("invariants", ())


def test_a_simulators_noise_model_gives_the_allowance():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cx")
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": model}})
    z = ct.estimate_trace(["0", "0"], ct.SamplerEstimator(sampler), shots=4000, layout="cycle").real
    assert z.statistical_high < 0.95 < 1 <= z.high


def test_unknown_noise_gets_a_caveat_and_the_singlet_test():
    result = ct.detect_entanglement("bell", ct.SamplerEstimator(Opaque()), shots=500)
    assert (result.verdict, result.method) == ("entangled", "singlet")
    assert "noise is unknown" in str(result)


def test_statevector_sampler_refuses_resets():
    with pytest.raises(ct.InputError, match="no resets"):
        ct.estimate_trace(STATES, ct.SamplerEstimator(StatevectorSampler()), layout="sequential")


def test_limits_and_bad_arguments():
    with pytest.raises(ct.InputError, match="one by one"):
        ct.estimate_trace(STATES, ct.SamplerEstimator(SamplerV2()), shots=10**12)
    with pytest.raises(ct.InputError, match="not a Qiskit SamplerV2"):
        ct.SamplerEstimator(AerSimulator())


def test_naming_an_ideal_backend_does_not_hide_the_samplers_noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 3), "cswap")
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": model}})
    estimator = ct.SamplerEstimator(sampler, backend=AerSimulator())
    result = ct.detect_entanglement("product", estimator, shots=4000, method="invariants")
    b10 = result.invariants["B10"].real
    assert b10.statistical_high < 0.9 < 1 <= b10.high


def test_noise_added_later_is_refused():
    backend = AerSimulator()
    estimator = ct.SamplerEstimator(BackendSamplerV2(backend=backend))
    backend.set_options(noise_model=NoiseModel.from_backend(FakeManilaV2()))
    with pytest.raises(ct.InputError, match="has changed"):
        ct.estimate_trace(STATES, estimator)
