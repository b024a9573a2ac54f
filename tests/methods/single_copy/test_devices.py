"""The circuits, on noisy devices and on each way of running them."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer.noise import NoiseModel, ReadoutError

import cycletest as ct
from cycletest._methods.single_copy import entry
from cycletest._run.settings import checked_settings
from tests.methods.single_copy import lab
from tests.support import (
    SURE,
    check_error_rate,
    definition,
    drawn,
    draws,
    imitating,
    most_failures,
    runs_for,
    true_witness,
)

METHOD = {"method": "single-copy"}
SAFE = {"method": "single-copy", "confidence": SURE}


def lopsided():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.15, 0.85]]))
    return model


def assert_holds(result, state):
    for name, z in result.items():
        truth = definition(lab.matrix(state), name)
        assert lab.holds(z.real, truth.real) and lab.holds(z.imag, truth.imag), name


@pytest.mark.parametrize("noise", [None, lopsided()])
def test_all_18_with_their_signs_and_parties(noise):
    result = ct.estimate_invariants("random:2,2", ct.AerEstimator(noise, 1), shots=10**14, **SAFE)
    assert_holds(result, "random:2,2")
    assert result["B13"].imag.statistical_high - result["B13"].imag.statistical_low < 1e-6


def test_a_pair_of_a_wider_circuit():
    circuit = QuantumCircuit(3)
    circuit.ry(1.0, 1)
    circuit.cx(1, 0)
    circuit.h(2)
    aer = ct.AerEstimator(seed=1)
    result = ct.estimate_invariants(circuit, aer, pair=(0, 2), which=["B1", "B2"], **SAFE)
    assert 1 - np.sin(1.0) ** 2 / 2 in result["B1"].real and result["B2"].real.low > 0.99


def test_unequal_readout_errors_fake_no_verdict():
    rng, aer, wrong = draws(1), ct.AerEstimator(lopsided(), seed=1), []
    for rho in [lab.turned(state, rng) for state in lab.BOUNDARY]:
        for shots in (35, 37, 1001, 10**12):
            settings = checked_settings(aer, shots, confidence=0.7)
            experiment = entry.METHOD.entanglement(ct.load_state(rho), settings)
            runs = drawn(experiment, aer, runs_for(0.3) // 16 + 1)
            wrong += [experiment.task.verdict(data) != "undecided" for data in runs]
        result = ct.detect_entanglement(rho, aer, shots=10**14, **SAFE)
        lab.assert_consistent(result)
        assert result.verdict == "undecided" and not result.notices
    check_error_rate(wrong, 0.3)


def test_a_run_hands_over_what_the_device_made():
    result = ct.detect_entanglement("bell", ct.AerEstimator(lopsided(), 1), **SAFE)
    made = ct.detect_entanglement(result.counts, confidence=SURE)
    assert result.counts.shots == result.shots and "the state that you named" in result.reason
    assert 0.5 in result.negativity and (3 * 0.84**2 - 1) / 4 in made.negativity
    assert made.negativity.high < 0.3 and not made.notices
    found = ct.estimate_invariants("random:2,2", ct.AerEstimator(seed=1), shots=10**10, **METHOD)
    assert np.allclose(found.counts.density_matrix(), lab.matrix("random:2,2"), atol=1e-3)


def test_entangled_needs_no_allowance_for_readout():
    result = ct.detect_entanglement("werner:0.5", ct.AerEstimator(lopsided(), 1), **SAFE)
    assert result.verdict == "entangled" and 0.125 in result.negativity
    assert result.negativity.low == result.negativity.statistical_low


@pytest.mark.parametrize(
    ("state", "verdict"),
    [
        ("bell", "entangled"),
        ("product", "undecided"),
        ("werner:0.45", "entangled"),
        ("werner:0.1", "separable"),
    ],
)
def test_on_fake_fez(state, verdict):
    fez = imitating("fake_fez")
    found = ct.estimate_invariants(state, fez, **SAFE)
    assert_holds(found, state)
    assert max(z.real.high - z.real.low for z in found.values()) < 0.15
    result = ct.detect_entanglement(state, fez, **SAFE)
    assert result.verdict == verdict and not result.notices
    assert lab.holds(result.witness, true_witness(lab.matrix(state)))
    assert state != "bell" or result.negativity.low > 0.45


def test_comparisons_on_fake_fez():
    fez = imitating("fake_fez")
    result = ct.compare_states("werner:0.45", "werner:0.1", fez, **SAFE)
    assert result.verdict == "different" and 0.35 * 3**0.5 / 2 in result.distance
    same = ct.compare_states("bell", "werner:1", fez, shots=10**14, tolerance=0.01, **SAFE)
    assert same.verdict == "undecided" and "device error alone" in same.reason


def test_all_settings_share_their_qubits_and_gates(tmp_path):
    backend = imitating("fake_fez").device.backend
    with pytest.raises(ct.RunPending) as pending:
        ct.detect_entanglement(
            "random:1,2", ct.ExternalEstimator(backend), run_file=tmp_path / "a.run", **METHOD
        )
    circuits = pending.value.circuits.values()
    assert len(circuits) == 36
    assert len({tuple((op.name, op.qubits) for op in c.data) for c in circuits}) == 1


def run_elsewhere(question, *states, path, bit0="right"):
    """On a perfect machine that cycletest knows nothing of, with other shots than it asked for."""
    with pytest.raises(ct.RunPending) as pending:
        question(*states, ct.ExternalEstimator(), run_file=path, **SAFE)
    rng, counts = draws(2), {}
    for name, circuit in pending.value.circuits.items():
        chances = Statevector(circuit.remove_final_measurements(False)).probabilities([0, 1])
        drawn = rng.multinomial(rng.integers(10**6, 10**7), chances / chances.sum())
        counts[name] = {f"{k:02b}": int(n) for k, n in enumerate(drawn) if n}
    return ct.resume(path, counts=counts, bit0=bit0)


def test_unknown_noise_allows_no_verdict_that_noise_could_cause(tmp_path):
    result = run_elsewhere(ct.detect_entanglement, "random:2,2", path=tmp_path / "a.run")
    assert result.verdict == "entangled" and "unknown" in result.reason
    assert true_witness(lab.matrix("random:2,2")) in result.witness
    result = run_elsewhere(ct.detect_entanglement, "mixed", path=tmp_path / "b.run")
    lab.assert_consistent(result)
    assert result.verdict == "undecided" and "may have destroyed" in result.reason
    result = run_elsewhere(ct.compare_states, "bell", "werner:1", path=tmp_path / "c.run")
    assert result.verdict == "undecided" and "made them alike" in result.reason


def test_bits_in_the_wrong_order_are_refused(tmp_path):
    with pytest.raises(ct.InputError, match="bit0"):
        run_elsewhere(ct.estimate_invariants, "schmidt:0.4", path=tmp_path / "a.run", bit0="left")


def test_a_sampler():
    sampler = ct.SamplerEstimator(StatevectorSampler(seed=1))
    assert ct.detect_entanglement("bell", sampler, shots=900, **METHOD).verdict == "entangled"


def test_stopping_early_and_resuming(tmp_path):
    options = {"until_decided": True, "run_file": tmp_path / "a.run", **METHOD}
    result = ct.detect_entanglement("werner:0.8", ct.AerEstimator(seed=1), **options)
    assert result.verdict == "entangled" and result.shots < 3000
    assert ct.resume(tmp_path / "a.run").to_dict() == result.to_dict()
    options = {"until_decided": True, "shots": 10**5, **SAFE}
    result = ct.detect_entanglement("werner:1/3", ct.AerEstimator(seed=1), **options)
    assert (result.verdict, result.shots) == ("undecided", 10**5)


def test_a_stored_run_keeps_the_bound_that_it_was_released_with():
    result = ct.resume(Path(__file__).parents[2] / "data/run-files-v1/single-copy-verdict.run")
    assert result.negativity.low == pytest.approx(0.406394, abs=1e-6)


def test_a_dry_run_counts_the_flips():
    for noise, circuits in ((None, 9), (lopsided(), 36)):
        cost = ct.dry_run(ct.estimate_invariants, "bell", ct.AerEstimator(noise), **METHOD)
        assert (len(cost.circuits), cost.shots, cost.copies) == (circuits, 10**6, 10**6)


def test_a_plan_is_near_the_shots_that_decide():
    plan = ct.plan("werner:0.6", **METHOD).methods["single-copy"]
    assert plan.verdict == "entangled" and plan.copies == plan.shots
    aer = ct.AerEstimator(seed=1)

    def misses(shots):
        state, settings = ct.load_state("werner:0.6"), checked_settings(aer, shots)
        experiment = entry.METHOD.entanglement(state, settings)
        return sum(
            experiment.task.verdict(run) != "entangled" for run in drawn(experiment, aer, 50)
        )

    assert misses(plan.shots) <= most_failures(50, 0.15) < misses(plan.shots // 4)
    assert ct.plan("werner:1/3", **METHOD).methods["single-copy"].shots is None
    assert ct.plan("mixed", **METHOD).methods["single-copy"].verdict == "separable"
    shots = ct.plan("random:1", precision=0.001, **METHOD).methods["single-copy"].shots
    w = ct.detect_entanglement("random:1", aer, shots=shots, **METHOD).witness
    assert w.high - w.low == pytest.approx(0.002, rel=0.25)


def test_a_sweep():
    options = {"methods": ["single-copy"], "repeats": 20, "seed": 1, "workers": 1}
    table = ct.sweep("werner:0.5", shots=[10**4, 10**8], **options)
    few, many = table.select(quantity="W").rows
    assert 20 < few.rms_error / many.rms_error < 500
