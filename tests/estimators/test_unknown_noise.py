"""Noise that is hidden, changed or reported in part is not taken for none."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CXGate, RXXGate, UGate
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, coherent_unitary_error, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import cycletest as ct
from tests.support import SURE, aer_seed, imitating


def model(cx=0.02, readout=(0.01, 0.03)):
    found = NoiseModel()
    if cx:
        found.add_all_qubit_quantum_error(depolarizing_error(cx, 2), "cx")
    if any(readout):
        up, down = readout
        found.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    return found


class Hidden(BaseSamplerV2):
    """Reveals neither a backend nor its noise, and optimises what it is given."""

    def __init__(self, noise=None, fixed_seed=False):
        self.jobs = 0

        def run(pubs, shots):
            self.jobs += 1
            seed = aer_seed(0 if fixed_seed else self.jobs)
            sampler = SamplerV2(seed=seed, options={"backend_options": {"noise_model": noise}})
            return sampler.run(transpile(pubs, basis_gates=["u", "cx"]), shots=shots)

        self._run = run

    def run(self, pubs, *, shots=None):
        return self._run(pubs, shots)


def test_a_sampler_that_optimises_cannot_cancel_its_references():
    estimator = ct.SamplerEstimator(Hidden(model(0.02, (0, 0))), backend=AerSimulator())
    z = ct.estimate_trace(["0", "0"], estimator, shots=8000, confidence=SURE).real
    assert z.statistical_high < 0.95 < 1 <= z.high
    assert z.low > 0.2


def test_where_nothing_can_be_checked_the_reason_says_so(tmp_path):
    path = tmp_path / "elsewhere.run"
    with pytest.raises(ct.RunPending) as pending:
        ct.detect_entanglement("bell", ct.ExternalEstimator(), shots=2000, run_file=path)
    run = AerSimulator().run(pending.value.circuits["singlet"], shots=2000)
    result = ct.resume(path, counts={"singlet": run.result().get_counts()}, bit0="right")
    assert result.verdict == "entangled"
    assert "only if the circuits ran without error" in result.reason


@pytest.mark.parametrize("start", [NoiseModel, lambda: model(1e-9, (0, 0))])
def test_a_model_that_is_changed_in_place(start):
    noise = start()
    sampler = ct.SamplerEstimator(SamplerV2(options={"backend_options": {"noise_model": noise}}))
    aer = ct.AerEstimator(noise)
    noise.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    with pytest.raises(ct.InputError, match="has changed"):
        ct.detect_entanglement("schmidt:0.1", sampler, shots=100)
    result = ct.estimate_trace(["0", "0"], aer, shots=100)
    assert "as it was" in result.notices[0]


class Declared(BackendV2):
    """A backend that is nothing but its target."""

    max_circuits = None
    target = property(lambda self: self._target)

    def __init__(self, target):
        super().__init__(name="declared")
        self._target = target

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, **options):
        raise NotImplementedError


def test_rates_declared_for_all_qubits_count():
    target = Target(num_qubits=5)
    gates = {1e-4: UGate(*map(Parameter, "abc")), 0.02: CXGate(), 0.01: Measure()}
    for rate, gate in gates.items():
        target.add_instruction(gate, {None: InstructionProperties(error=rate)})
    backend = Declared(target)
    z = ct.estimate_trace(["0"] * 3, ct.AerEstimator(backend), confidence=SURE).real
    assert z.statistical_high < 0.9 < 1 <= z.high
    cost = ct.dry_run(ct.estimate_trace, ["0"] * 3, ct.ExternalEstimator(backend))
    assert cost.circuits["trace.real"].allowance > 0.2
    assert cost.device_seconds is None


@pytest.mark.parametrize("spare", [0, 4])
def test_missing_rates_are_not_perfect(spare):
    def allowance():
        cost = ct.dry_run(ct.estimate_trace, ["0", "0"], ct.ExternalEstimator(backend))
        return cost.circuits["trace.real"].allowance, cost.notices

    backend = GenericBackendV2(3 + spare, seed=1)
    last = 2 + spare
    for name, qubits in (("cx", (last, last - 1)), ("measure", (last,))):
        backend.target[name][qubits].error = 0.1
    whole, _ = allowance()
    for name in ("cx", "measure"):
        for qubits in [on for on in backend.target[name] if 0 in on or (spare and max(on) < 3)]:
            backend.target.update_instruction_properties(name, qubits, None)
    backend.target.qubit_properties[0].t1 = None
    partial, notices = allowance()
    assert spare or partial >= 0.9 * whole  # spare qubits may well be better ones
    assert any("no figure" in text for text in notices) == (not spare)


def test_plans_and_sweeps_say_when_errors_miss_the_circuits():
    noise = NoiseModel()
    noise.add_quantum_error(depolarizing_error(0.1, 2), "cx", [0, 1])
    assert "particular qubits" in ct.plan("bell", noise, method="singlet").notices[0]
    swept = ct.sweep("bell", shots=100, repeats=1, backends={"local": noise}, workers=1)
    assert swept.notices[0].startswith("local: The noise model has errors for particular qubits")


def test_a_margin_within_the_preparations_allowance_gets_a_notice():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(coherent_unitary_error(RXXGate(0.05)), "cx")
    twice = QuantumCircuit(2)  # |00⟩, were the gates right
    for _ in range(2):
        twice.cx(0, 1)
        twice.id(0)
    result = ct.detect_entanglement(twice, ct.AerEstimator(noise, seed=1), shots=10**10)
    assert result.verdict == "entangled"
    assert "errors in the preparation" in result.notices[0]
    assert not ct.detect_entanglement("bell", imitating("fake_fez"), shots=10**5).notices


SEEDED = {
    "backend": lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=5)),
    "backend_options": lambda: SamplerV2(options={"backend_options": {"seed_simulator": 5}}),
    "run_options": lambda: SamplerV2(options={"run_options": {"seed_simulator": 5}}),
}


@pytest.mark.parametrize("make", SEEDED.values(), ids=SEEDED)
def test_a_seed_on_the_simulator_repeats_no_shots(make):
    def values():
        estimator = ct.SamplerEstimator(make())
        return [ct.estimate_trace(["0", "+"], estimator, shots=2000).real.value for _ in range(6)]

    assert len(set(first := values())) > 1
    assert first == values()


def test_a_seed_out_of_reach_is_caught():
    estimator = ct.SamplerEstimator(Hidden(fixed_seed=True))
    with pytest.raises(ct.RunError, match="fixed seed"):
        ct.detect_entanglement("werner:1/3", estimator, until_decided=True, confidence=SURE)


@pytest.mark.parametrize("noise", [None, model()], ids=["ideal", "noisy"])
def test_a_density_matrix_simulator(noise):
    backend = AerSimulator(method="density_matrix", noise_model=noise)
    estimator = ct.SamplerEstimator(BackendSamplerV2(backend=backend), backend=backend)
    z = ct.estimate_trace(["0", "+"], estimator, shots=4000, confidence=SURE).real
    assert 0.5 in z
    assert z.low > 0


class Queue(Declared):
    """Stands for hardware, and counts its jobs."""

    jobs = 0

    def run(self, circuits, **options):
        self.jobs += 1
        return AerSimulator().run(circuits, **options)


def test_circuits_go_to_a_device_together():
    backend = Queue(GenericBackendV2(5, seed=1).target)
    estimator = ct.SamplerEstimator(BackendSamplerV2(backend=backend))
    options = {"shots": 4301, "which": ["B1", "B4"], "layout": "destructive"}
    cost = ct.dry_run(ct.estimate_invariants, "bell", estimator, **options)
    result = ct.estimate_invariants("bell", estimator, **options)
    assert (cost.jobs, backend.jobs, result.shots) == (1, 1, 4301)
    assert cost.device_seconds is None
    assert 6200 < cost.shots <= 6301
    assert (result["B4"].real.value, result.calibration_ratio) == (1, 0)
    assert np.isclose(result["B1"].real.value, 0.5, atol=0.2)


def test_a_dry_run_warns_of_circuits_that_can_say_nothing():
    fez = imitating("fake_fez")
    cost = ct.dry_run(
        ct.estimate_invariants, "werner:0.5", fez, which=["B4", "B17"], layout="sequential"
    )
    assert cost.circuits["B4.real"].allowance < 0.5 < cost.circuits["B17.real"].allowance
    assert "2 of the 3 circuits are more likely faulty than not" in cost.notices[0]
    assert not ct.dry_run(ct.detect_entanglement, "bell", fez, method="singlet").notices


class Overshooting(BaseSamplerV2):
    """Turns every qubit 5% too far, which turning back would undo."""

    def run(self, pubs, *, shots=None):
        circuits = [circuit.copy_empty_like() for circuit in pubs]
        for circuit, given in zip(circuits, pubs, strict=True):
            for item in given.data:
                gate = item.operation
                if gate.name == "u":
                    gate = UGate(1.05 * gate.params[0], *gate.params[1:])
                circuit.append(gate, item.qubits, item.clbits)
        return SamplerV2(seed=1).run(circuits, shots=shots)


def test_over_rotation_does_not_make_a_state_differ_from_itself():
    sampler, state = ct.SamplerEstimator(Overshooting()), "werner:0.5"
    result = ct.compare_states(
        state, state, sampler, method="single-copy", known_target=True, shots=3600
    )
    assert result.verdict == "undecided" and "The sampler erred" in result.reason
