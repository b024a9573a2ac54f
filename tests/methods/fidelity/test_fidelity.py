"""The fidelity from counts and from circuits, against ⟨ψ|ρ|ψ⟩."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, random_statevector
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import SamplerV2

import cycletest as ct
from cycletest._cli.main import main
from cycletest._counts.data import from_projectors, from_shots, from_table
from cycletest._methods.fidelity.counted import fidelity_estimate
from cycletest._methods.fidelity.scores import by_parities
from cycletest._methods.fidelity.target import pure_target
from tests.methods.moments.reference import (
    chances,
    classical,
    ghz,
    ghz_chains,
    measured,
    settings,
    with_noise,
)
from tests.support import SURE, aer_seed, check_error_rate, draws, random_state, runs_for

DATA = Path(__file__).parents[2] / "data"
X, Y, Z = np.eye(3)


def overlap(rho, ket):
    return np.vdot(ket, rho @ ket).real


def alike(n, *axes):
    return np.repeat(np.array(axes)[:, None], n, axis=1)


def parities(n, angles):
    return alike(n, Z, *([np.cos(a), np.sin(a), 0] for a in angles))


def estimate(*arguments, **options):
    return ct.estimate_fidelity(*arguments, confidence=SURE, **options)


@pytest.mark.quick
@pytest.mark.parametrize("n", [1, 2, 3])
def test_pauli_settings_give_the_fidelity_with_any_target(n):
    rho, ket, rng = random_state(n, 2, n), random_statevector(2**n, seed=n).data, draws(1)
    counts = measured(rho, settings("all", n), rng.integers(10**9, 10**10, 3**n), rng)
    result = estimate(counts, ket)
    assert (
        overlap(rho, ket) in result.fidelity and result.fidelity.high - result.fidelity.low < 1e-3
    )
    assert result.fixed and result.proved


@pytest.mark.parametrize("angles", [np.arange(4) * np.pi / 4 + 0.1, np.linspace(0, 6, 11)])
def test_populations_and_parities_give_the_fidelity_with_a_ghz_state(angles):
    rho, ket = 0.6 * with_noise(ghz(4), 1) + 0.4 * random_state(1, 2, 4), ghz(4, phase=0.4)
    result = estimate(measured(rho, parities(4, angles), 10**10, draws(1)), ket)
    assert (
        overlap(rho, ket) in result.fidelity and result.fidelity.high - result.fidelity.low < 1e-3
    )
    assert result.verdict == "entangled" and "genuine multipartite" in result.reason


def test_a_ghz_state_of_eighty_qubits():
    """Each shot is of the target with chance 0.7, and otherwise of white noise."""
    n, rng = 80, draws(1)
    bits = rng.integers(2, size=(n + 1, 1500, n))
    good = rng.random((n + 1, 1500)) < 0.7
    bits[0, good[0]] = bits[0, good[0], :1]
    bits[1:, :, 0] ^= good[1:] & (bits[1:].sum(axis=-1) + np.arange(n)[:, None]) % 2
    result = estimate(from_shots(parities(n, np.arange(n) * np.pi / n), bits), "ghz:80")
    assert 0.7 in result.fidelity and result.verdict == "entangled" and result.p_value < 1e-9


@pytest.mark.parametrize("n", [2, 7])
def test_two_settings_bound_the_fidelity(n):
    for rho in with_noise(ghz(n), 0.8), random_state(1, 2, n):
        result = estimate(measured(rho, alike(n, X, Z), 10**7, draws(1)), ghz(n))
        assert overlap(rho, ghz(n)) in result.fidelity and not result.fixed
        assert "do not fix" in repr(result)
    result = estimate(measured(with_noise(ghz(n), 0.8), alike(n, X, Z), 10**7, draws(1)), ghz(n))
    assert result.fidelity.low == pytest.approx(0.7 + 0.4 / 2**n, abs=0.01)


def test_a_starved_setting_does_not_spoil_the_others():
    ket, shots = random_statevector(4, seed=1).data, np.where(np.arange(9) == 4, 1, 10**6)
    result = estimate(measured(with_noise(ket, 0.9), settings("all", 2), shots, draws(1)), ket)
    assert 0.925 in result.fidelity and result.fidelity.low > 0.8


@pytest.mark.parametrize("shots", [[10**3] * 8 + [10**7], [10**6] * 8 + [5000]])
def test_unequal_shots_that_all_suffice_fix_the_fidelity(shots):
    ket = random_statevector(4, seed=1).data
    counts = measured(with_noise(ket, 0.9), settings("all", 2), np.array(shots), draws(1))
    result = estimate(counts, ket)
    assert result.fixed and 0.925 in result.fidelity


def test_a_starved_parity_of_many_qubits_is_left_out():
    axes, shots = parities(7, np.arange(7) * np.pi / 7), np.where(np.arange(8) == 3, 1, 5000)
    result = estimate(measured(ghz(7), axes, shots, draws(1)), "ghz:7")
    assert result.verdict == "entangled" and result.fidelity.low > 0.9 and not result.fixed


def test_axes_in_single_precision():
    axes = parities(7, np.arange(7) * np.pi / 7) + draws(1).normal(0, 5e-8, (8, 7, 3))
    result = estimate(measured(ghz(7), axes, 1000, draws(1)), "ghz:7")
    assert result.fixed and result.fidelity.low > 0.9


def test_projections_and_other_axes():
    rho, ket, rng = random_state(1, 2), random_statevector(4, seed=1).data, draws(1)
    axes = settings("haar", 2, 40, rng)
    projections = from_projectors(axes, rng.poisson(10**8 * chances(rho, axes)[:, 0]))
    for counts in projections, measured(rho, axes, 10**8, rng):
        found = estimate(counts, ket).fidelity
        assert overlap(rho, ket) in found and found.high - found.low < 0.01


def test_random_settings_past_six_qubits_have_a_measured_rate():
    ket, rng = ct.load_state("w:7").matrix[1] * 7**0.5, draws(1)
    result = estimate(
        measured(ghz(7) / 2**0.5 + ket / 2**0.5, settings("haar", 7, 3000, rng), 50, rng), "w:7"
    )
    assert 0.5 in result.fidelity and result.fidelity.high - result.fidelity.low < 0.5
    assert not result.proved and result.threshold == pytest.approx(6 / 7)


def test_stabilisers_of_the_target_are_not_taken_for_random_settings():
    """Each identity is measured along a random axis, so that each qubit's axes look random."""
    n, rng = 8, draws(1)
    x = np.arange(1, 2**n)[rng.permutation(2**n - 1)[:130], None] >> np.arange(n) & 1
    z = np.pad(x, [(0, 0), (1, 1)])[:, 2:] ^ np.pad(x, [(0, 0), (1, 1)])[:, :-2]
    letters = np.where(x | z, np.where(x, z, 2), rng.integers(3, size=x.shape))
    ket = Statevector(ct.load_state("cluster:8").source).data
    table = rng.multinomial(200, 0.3 * chances(ket, np.eye(3)[letters]) + 0.7 / 2**n)
    with pytest.raises(ct.InputError, match="no regard"):
        ct.estimate_fidelity(from_table(np.eye(3)[letters], table), "cluster:8")


@pytest.mark.parametrize(
    ("rho", "ket", "shots"),
    [
        (with_noise(ghz(2), 1 / 3), ghz(2), 50),
        (with_noise(ghz(2), 0.99), ghz(2), [30] * 8 + [300]),
        (random_state(1, 2), random_statevector(4, seed=1).data, 200),
    ],
)
def test_intervals_cover(rho, ket, shots):
    rng, axes = draws(1), settings("all", 2)
    tables = rng.multinomial(shots, chances(rho, axes), (runs_for(0.2), 9))
    found = (fidelity_estimate(from_table(axes, table), ket, 0.8) for table in tables)
    check_error_rate((overlap(rho, ket) not in e for e in found), 0.2)


@pytest.mark.parametrize("shots", [[60, 40, 40, 40], 40])
def test_a_biseparable_state_on_the_threshold_is_seldom_called_entangled(shots):
    axes = parities(3, np.arange(3) * np.pi / 3)
    tables = draws(1).multinomial(shots, chances(classical(3), axes), (runs_for(0.1), 4))
    found = (by_parities(from_table(axes, table), 0.0).estimate(0.1) for table in tables)
    check_error_rate((e.low > 0.5 for e in found), 0.1)


@pytest.mark.parametrize(
    ("target", "threshold"),
    [
        ("schmidt:pi/6", 0.75),
        ("w:4", 0.75),
        ("cluster:5", 0.5),
        ("w:20", 0.95),
        ("cluster:20", 0.5),
        (ghz_chains(12), 0.5),
        (ghz_chains(2, 2), None),
        (ghz_chains(6, 6), None),
    ],
)
def test_thresholds(target, threshold):
    state = ct.load_state(target)
    assert pure_target(state, state.num_qubits).threshold == threshold


@pytest.mark.parametrize(
    ("state", "target", "circuits"),
    [
        (random_statevector(8, seed=1).data, ghz(3, phase=2.0), 4),
        (random_state(1, 2, 2), random_statevector(4, seed=1).data, 9),
        (random_state(1, 2, 3), "w:3", 7),
        (random_statevector(32, seed=1).data, random_statevector(32, seed=2).data, 1),
    ],
)
def test_circuits_give_the_fidelity(state, target, circuits):
    found = estimate(state, target, ct.AerEstimator(seed=1), shots=10**10).fidelity
    assert ct.exact.fidelity(state, target) in found and found.high - found.low < 1e-3
    assert len(ct.dry_run(ct.estimate_fidelity, state, target).circuits) == circuits


@pytest.mark.parametrize("family", ["ghz", "cluster"])
def test_wide_circuits(family):
    circuit = ct.load_state(f"{family}:14").source.copy()
    circuit.rz(1.0, 3)
    result = estimate(circuit, f"{family}:14", ct.AerEstimator(seed=1))
    assert np.cos(0.5) ** 2 in result.fidelity and result.verdict == "entangled"


def test_errors_of_the_preparation_count_and_those_of_the_readout_are_allowed_for():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.2, 2), "cx")
    model.add_all_qubit_readout_error([[0.99, 0.01], [0.02, 0.98]])
    result = estimate(ghz_chains(2), "bell", ct.AerEstimator(model, seed=1), shots=10**8)
    assert result.fidelity.statistical_high < 0.85 < result.fidelity.high < 0.95
    assert result.verdict == "entangled" and any("prepared" in a for a in result.assumptions)


def test_a_sampler_and_an_export(tmp_path):
    state = QuantumCircuit(2)
    state.ry(1.0, 0)
    truth, path = np.sin(0.5) ** 2, tmp_path / "a.run"
    sampler = ct.SamplerEstimator(SamplerV2(seed=aer_seed(1)), references=False)
    assert truth in estimate(state, "ket:01", sampler, shots=4000).fidelity
    with pytest.raises(ct.RunPending) as pending:
        estimate(state, "ket:01", ct.ExternalEstimator(), shots=4000, run_file=path)
    aer = AerSimulator(seed_simulator=aer_seed(1))
    counts = {"ZZ": aer.run(pending.value.circuits["ZZ"], shots=4000).result().get_counts()}
    found = ct.resume(path, counts=counts, bit0="right").fidelity
    assert truth in found and found.low > 0.15


@pytest.mark.parametrize(
    ("name", "state", "target", "truth"),
    [("fidelity", "w:3", "ghz:3", 0), ("fidelity-paulis", "werner:0.6", "singlet", 0.7)],
)
def test_stored_runs_open_and_match_their_call(tmp_path, name, state, target, truth):
    path = shutil.copy(DATA / "run-files-v1" / f"{name}.run", tmp_path)
    again = ct.estimate_fidelity(state, target, ct.AerEstimator(seed=1), shots=3000, run_file=path)
    assert ct.resume(path).fidelity == again.fidelity and truth in again.fidelity


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bell", "werner:0.9"), "must be a pure state"),
        (("ghz:3", "bell"), "pair="),
        ((np.eye(3) / 3, [1, 0, 0]), "exact.fidelity"),
        ((from_shots(alike(12, X, Z), np.zeros((2, 5, 12))), "w:12"), "give no fidelity"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ct.InputError, match=message):
        ct.estimate_fidelity(*arguments)


def test_the_command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["fidelity", *map(str, arguments), "--json"])
        assert stop.value.code == 0
        return json.loads(capsys.readouterr().out)

    counted = run(DATA / "counts" / "hard" / "three_settings.json", "--target", "bell")
    assert counted["fidelity"]["value"] == pytest.approx(0.924, abs=5e-4) and counted["fixed"]
    rows = run("werner:1/3", "werner:0.6", "--target", "singlet", "--exact")
    assert [row["verdict"] for row in rows] == ["undecided", "entangled"]
    assert run("ghz:4", "--target", "ghz:4", "--shots", 600)["verdict"] == "entangled"


def test_a_transpiled_circuit_keeps_its_physical_qubits():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.h(1)
    placed = transpile(circuit, FakeManilaV2(), initial_layout=[2, 1])
    device = ct.AerEstimator("fake_manila", seed=1)
    result = ct.estimate_fidelity(placed, circuit, device, shots=300)
    assert result.qubits == (2, 1) and result.fidelity.value > 0.7
