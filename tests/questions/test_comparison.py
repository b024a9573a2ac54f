import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, depolarizing_error

import cycletest as ct
from cycletest._states.convert import as_state
from tests.exact.samples import REFERENCE, by_definition, matrix_of, random_state, rotated
from tests.support import SURE, check_error_rate, runs_for

GENERIC = matrix_of(next(s for s in REFERENCE["states"] if s["name"] == "random rank 2")["matrix"])
TURNED = rotated(np.random.default_rng(1), GENERIC)
ZERO, PLUS, RIGHT = [1, 0], np.array([1, 1]) / 2**0.5, np.array([1, 1j]) / 2**0.5

compare_states = partial(ct.compare_states, confidence=SURE, shots=10**9)
compare_tuples = partial(ct.compare_tuples, confidence=SURE, shots=10**9)


@pytest.fixture
def aer():
    return ct.AerEstimator(seed=1)


def has_mirror_notice(result):
    return any("mirror image" in notice for notice in result.notices)


def bell_circuit():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.t(1)
    return circuit


def test_two_werner_states_differ_and_the_intervals_hold_the_truth(aer):
    result = compare_states("werner:0.5", "werner:0.6", aer, shots=10**7)
    assert (result.verdict, result.shots) == ("different", 10**7)
    assert {"B4", "B6", "B10"} <= set(result.differing)
    assert result.differing[0] in result.reason
    assert 3 * (0.5**2 - 0.6**2) / 4 in result.differences["B4"]
    assert len(result.differences) == 18


def test_a_mirror_image_takes_very_many_shots(aer):
    coarse = compare_states(GENERIC, GENERIC.conj(), aer, shots=10**6)
    assert coarse.verdict != "different"
    assert has_mirror_notice(coarse)
    fine = compare_states(GENERIC, GENERIC.conj(), aer, shots=10**14)
    assert fine.verdict == "different"
    assert all(name.startswith("Im") for name in fine.differing)
    assert 2 * ct.exact.invariants(GENERIC)["B13"].imag in fine.differences["Im B13"]
    assert not has_mirror_notice(fine)
    assert not has_mirror_notice(compare_states(GENERIC, TURNED, aer, shots=10**14))


@pytest.mark.parametrize(
    ("shots", "known_target"), [(100, False), (10**4, False), (10**16, False), (10**4, True)]
)
def test_equivalent_states_are_seldom_called_different(aer, shots, known_target):
    a, b = as_state(GENERIC), as_state(TURNED)
    options = {"shots": shots, "known_target": known_target, "confidence": 0.8}
    results = (ct.compare_states(a, b, aer, **options) for _ in range(runs_for(0.2)))
    check_error_rate((result.verdict == "different" for result in results), 0.2)


def test_undecided_advises_shots_that_do_decide(aer):
    first = compare_states(GENERIC, TURNED, aer, shots=10**5, tolerance=0.01)
    assert first.verdict == "undecided"
    shots = int(first.reason.split("about ")[1].split()[0].replace(",", ""))
    assert "too few" in compare_states(GENERIC, TURNED, aer, shots=100).reason
    again = compare_states(GENERIC, TURNED, aer, shots=shots, tolerance=0.01)
    assert again.verdict == "indistinguishable"
    assert all(-0.01 <= d.low <= d.high <= 0.01 for d in again.differences.values())


def test_a_known_target_takes_no_shots_and_narrows_the_intervals(aer):
    both = compare_states(bell_circuit(), "bell", aer)
    one = compare_states(bell_circuit(), "bell", aer, known_target=True)
    assert one.verdict == "indistinguishable"
    widths = [r.differences["B3"].high - r.differences["B3"].low for r in (one, both)]
    assert widths[0] == pytest.approx(widths[1] / 2, rel=0.05)
    assert compare_states("bell", "werner:0.9", aer, known_target=True).verdict == "different"


def test_a_pure_target_whose_purity_rounds_above_one(aer):
    rng = np.random.default_rng(3)
    # Which of them round up depends on the processor.
    pure = [rotated(rng, np.diag([1, 0, 0, 0])) for _ in range(100)]
    targets = [target for target in pure if np.trace(target @ target).real > 1]
    assert targets
    for target in targets[:5]:
        result = compare_states([1, 0, 0, 0], target, aer, known_target=True)
        assert result.verdict == "indistinguishable"


def test_the_rounding_of_a_target_is_not_a_difference(aer):
    result = compare_states(GENERIC, TURNED, aer, shots=10**16, known_target=True)
    assert result.verdict == "indistinguishable"
    with pytest.warns(ct.RepairWarning):
        result = compare_states(
            GENERIC, TURNED.round(4), aer, shots=10**16, tolerance=1e-6, known_target=True
        )
    assert result.verdict == "undecided"
    assert "rounded" in result.reason


@pytest.mark.parametrize("known_target", [False, True])
def test_device_error_is_not_a_difference(known_target):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.001, 2), ["cx"])
    noisy = ct.AerEstimator(noise=noise, seed=1)
    long = QuantumCircuit(2)
    long.ry(0.7, 0)
    for _ in range(5):
        long.cx(0, 1)
        long.barrier()
    short = QuantumCircuit(2)
    short.ry(0.7, 0)
    short.cx(0, 1)
    result = compare_states(long, short, noisy, shots=10**12, known_target=known_target)
    assert result.verdict == "undecided"
    assert "device error" in result.reason
    if known_target:  # shot noise alone would have called them different
        assert result.differences["B4"].statistical_high < 0
    assert compare_states("bell", [1, 0, 0, 0], noisy, degree=2).verdict == "different"


def test_ghz_and_w_are_told_apart(aer):
    result = compare_states("ghz", "w", aer)
    assert (result.verdict, result.degree) == ("different", 3)
    assert 1 / 2 - 5 / 9 in result.differences["[[1,0],[0,1],[0,1]]"]


def test_unequal_parties_measure_what_the_names_say(aer):
    rng = np.random.default_rng(2)
    a, b = (random_state(rng, 8, rank=1) for _ in range(2))
    result = compare_states(a, b, aer, dims=(4, 2), degree=2, shots=10**14)
    for name, difference in result.differences.items():
        x, y = (by_definition(state, (4, 2), json.loads(name)).real for state in (a, b))
        assert x - y in difference
    same = compare_states(a, rotated(rng, a, (4, 2)), aer, dims=(4, 2), degree=2)
    assert same.verdict == "indistinguishable"
    assert "degree 2" in same.reason


def test_tuples_differ_first_at_length_three(aer):
    a, b = [ZERO, PLUS, RIGHT], [ZERO, RIGHT, PLUS]
    pairs = compare_tuples(a, b, aer, length=2)
    assert pairs.verdict == "indistinguishable"
    assert has_mirror_notice(pairs)
    triples = compare_tuples(a, b, aer, known_target=True)
    assert triples.differing == ("Im Tr(0,1,2)",)
    assert 0.5 in triples.differences["Im Tr(0,1,2)"]
    assert compare_tuples(a, [PLUS, RIGHT, ZERO], aer).verdict == "indistinguishable"


def test_the_two_states_take_turns(aer):
    circuits = ct.dry_run(ct.compare_states, "bell", "werner:0.5", aer, shots=360).circuits
    assert [name[0] for name in circuits] == ["a", "b"] * 18
    assert {circuit.shots for circuit in circuits.values()} == {10}


@pytest.mark.parametrize("known_target", [False, True])
def test_a_saved_run_gives_the_same_result(aer, tmp_path, known_target):
    path = tmp_path / "comparison.run"
    result = ct.compare_states("bell", "werner:0.9", aer, known_target=known_target, run_file=path)
    assert ct.resume(path).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shots": 35}, "36 circuits"),
        ({"tolerance": -1}, "tolerance"),
        ({"known_target": np.eye(4) / 4}, "True or False"),
        ({"degree": 2.5}, "degree"),
        ({"layout": "ring"}, "layout"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.compare_states("bell", "bell", **options)


def test_too_many_circuits_or_gates_are_refused():
    with pytest.raises(ct.InputError, match="2046 circuits"):
        ct.compare_states("ghz:10", "w:10")
    with pytest.raises(ct.InputError, match="gates"):
        ct.compare_states("ghz:6", random_state(np.random.default_rng(0), 64))


def test_a_device_that_is_too_small_is_told_what_fits():
    small = ct.AerEstimator(GenericBackendV2(5, seed=1))
    with pytest.raises(ct.InputError, match=r"has 5\..* With method='single-copy' it fits"):
        ct.compare_states("bell", "bell", small, method="schur")
    with pytest.raises(ct.InputError, match="Use a larger backend") as refusal:
        ct.compare_states("ghz:4", "w:4", small)
    assert "single-copy" not in str(refusal.value)


def test_qutrits_have_no_circuits():
    with pytest.raises(ct.InputError, match="made of qubits"):
        ct.compare_tuples([np.eye(3) / 3], [np.eye(3) / 3])


def test_short_decimals_of_a_target_hide_no_difference(aer):
    target = ct.load_state("werner:0.36").matrix
    assert ct.compare_states("werner:0.3", target, aer, shots=10**8, known_target=True).differing
    written = str(target.real.round(2).tolist())
    result = compare_states("werner:0.3", written, aer, shots=10**8, known_target=True)
    assert result.verdict == "undecided"
    assert "more digits" in result.reason


def test_a_version_1_run_whose_target_was_taken_as_rounded_resumes(tmp_path):
    sample = Path(__file__).parents[1] / "data" / "run-files-v1" / "known-target.run"
    path = shutil.copy(sample, tmp_path)
    a, b = QuantumCircuit(1), np.diag([0.68, 0.32])
    options = {"length": 2, "shots": 10**4, "known_target": True, "run_file": path}
    result = ct.compare_tuples([a], [b], ct.AerEstimator(seed=1), **options)
    assert (result.verdict, result.shots) == ("different", 10**4)
    assert ct.resume(path).differences == result.differences
    with pytest.raises(ct.InputError, match="another task"):
        ct.compare_tuples([a], [np.diag([0.67, 0.33])], ct.AerEstimator(seed=1), **options)
