"""Verdicts across a cut on an ideal device."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_density_matrix, random_unitary

import cycletest as ct
from cycletest._methods.method import Split
from cycletest._methods.moments.consistency import contradiction
from cycletest._methods.moments.design import design_verdict
from cycletest._methods.moments.outcomes import CutCounts, Moment
from cycletest._methods.moments.tasks import decide
from cycletest._run.settings import checked_settings
from cycletest._theory import spectrum
from cycletest_estimators.probe import Allowance
from tests.methods.moments.reference import classical, ghz_chains, moment, tiles
from tests.support import (
    SURE,
    check_error_rate,
    drawn,
    draws,
    least_successes,
    most_failures,
    random_state,
    runs_for,
    true_concurrence,
    true_witness,
)

BELL = ct.load_state("bell").matrix


def detect(state, seed=1, **options):
    return ct.detect_entanglement(state, ct.AerEstimator(seed=seed), **options)


def experiment(state, shots, confidence=0.95, **split):
    settings = checked_settings(None, shots, confidence=confidence)
    return design_verdict(ct.load_state(state), Split(**split), settings), settings.estimator


def verdicts(state, runs, shots, confidence=0.95, **split):
    """For each of many drawn runs, the verdicts of its cuts."""
    design, aer = experiment(state, shots, confidence, **split)
    runs = drawn(design, aer, runs)
    return [{cut.verdict for _, cut in design.task.decided(data)} for data in runs]


def moments_of(eigenvalues, shots, draw=np.multiply, lost=None):
    """Counts for a spectrum of ρ^Γ. `lost` gives by order the share of the signal that is lost."""
    moments = {}
    for k in range(2, len(eigenvalues) + 1):
        floor = -0.5 if k == 3 else -1
        mean = np.sum(np.power(eigenvalues, k)) * (1 - (lost or {}).get(k, 0))
        hits = round(draw(shots, (mean - floor) / (1 - floor)))
        moments[k] = Moment(hits, shots, Allowance(), floor)
    return CutCounts(0, 0, 0, Allowance(), moments, (2, len(eigenvalues) // 2))


@pytest.mark.parametrize("n", [4, 20, 50])
def test_ghz_is_entangled_from_200_shots(n):
    result = detect(f"ghz:{n}", cut=range(n // 2), shots=200)
    assert (result.verdict, result.method, result.shots) == ("entangled", "moments", 200)
    assert result.witness is None and result.negativity.low > 0


@pytest.mark.quick
def test_the_reason_names_the_criterion():
    assert "purity test" in detect("bell", method="moments").reason
    werner = detect("werner:0.5", method="moments", confidence=SURE)  # purer in part than in whole
    assert werner.verdict == "entangled" and "three-moment test" in werner.reason
    assert 0.125 in werner.negativity and werner.negativity.low > 0


def test_the_rest_is_traced_out():
    assert detect("ghz:3", cut=([0], [2]), confidence=SURE).verdict == "undecided"
    result = detect("w:3", cut=([0], [2]), degree=4, shots=10**9, confidence=SURE)
    assert result.verdict == "entangled" and result.cut == "0/2"
    assert moment(ct.load_state("w:3").matrix, 4, [0], [2]) in result.transposed_moments["p4"]


@pytest.mark.parametrize(
    ("state", "options"),
    [
        (np.kron(BELL, random_state(1, 2)), {"cut": [0, 1], "shots": 200}),
        (classical(), {"degree": 2, "shots": 1000}),
        ("werner:1/3", {"degree": 4, "shots": 10**6}),
        (classical(3), {"cut": "all", "shots": 1000}),
    ],
)
def test_false_claims_on_the_boundary_are_rare(state, options):
    runs = verdicts(state, runs_for(0.1, 2), confidence=0.8, **options)
    for claim in ("entangled", "separable"):
        check_error_rate((claim in found for found in runs), 0.1, 2)


def test_the_looks_of_a_run_that_may_stop_share_the_error_rate():
    options = {"degree": 2, "shots": 1000, "confidence": 0.6, "until_decided": True}
    state, aer = ct.load_state(classical()), ct.AerEstimator(seed=1)
    found = (ct.detect_entanglement(state, aer, **options) for _ in range(runs_for(0.2)))
    check_error_rate((result.verdict == "entangled" for result in found), 0.2)


def test_the_p_value_is_valid_and_agrees_with_the_verdict():
    design, aer = experiment(classical(), 1000, 0.6, degree=2)
    results = [design.task.analyse(data) for data in drawn(design, aer, runs_for(0.1))]
    check_error_rate((result.p_value <= 0.1 for result in results), 0.1)
    assert all(
        (r.p_value <= 0.2) == (r.verdict == "entangled") for r in results if r.p_value != 0.2
    )
    assert any(result.p_value < 0.9 for result in results)
    assert detect("ghz:6", cut="all", shots=4000).p_value < 1e-12


@pytest.mark.parametrize("degree", [2, 4])
def test_the_concurrence_is_bounded_and_closely_so_for_pure_states(degree):
    for seed, rank in enumerate([1, 1, 2, 3]):
        rho = random_state(seed, rank)
        found = detect(rho, degree=degree, shots=10**12, confidence=SURE).concurrence
        assert true_concurrence(rho) in found and (rank > 1 or found.high - found.low < 0.01)
    assert detect("ghz:3", cut=[0], shots=1000).concurrence is None


def test_a_negativity_that_is_only_bounded_says_so():
    text = repr(detect("ghz:20", cut=range(10), shots=400))
    assert "at least 0." in text and "511" not in text and "least p3" not in text


@pytest.mark.parametrize("eigenvalues", [(1, 0, 0, 0, 0, 0), (0.5, 0.5, 0.5, -0.5, 0, 0)])
def test_cycle_tests_that_lose_their_signal_are_caught(eigenvalues):
    assert contradiction([moments_of(eigenvalues, 10**12)], 0.025) is None
    lost = {4: 0.2} if eigenvalues[0] == 1 else {4: 1}
    assert "^4" in contradiction([moments_of(eigenvalues, 10**6, lost=lost)], 0.025).notice


def test_a_faulty_fifth_moment_would_fake_entanglement_if_it_were_trusted():
    counts = moments_of((1, 0, 0, 0, 0, 0), 10**6, lost={5: 0.05, 6: 0.05})
    assert decide(counts, 0.025).verdict == "entangled"
    assert "^5" in contradiction([counts], 0.025).notice


def test_honest_spectra_are_never_taken_for_faults():
    for signs in draws(1).normal(0.2, 0.3, (200, 6)):
        if (
            eigenvalues := signs - signs.mean() + 1 / 6
        ).min() > -0.5 and eigenvalues @ eigenvalues < 1:
            assert contradiction([moments_of(eigenvalues, 10**12)], 0.025) is None


def test_a_third_moment_that_falls_alike_without_the_transpose_shows_nothing():
    """Errors too few to prove that the device errs, but enough for the three-moment test alone."""
    moments = {2: Moment(5000, 5000, Allowance()), 3: Moment(4975, 5000, Allowance(), -0.5)}
    for discordant, verdict in [((3, 4), "undecided"), ((0, 25), "entangled")]:
        counts = CutCounts(0, 0, 0, Allowance(), moments, (2, 2), discordant=discordant)
        assert decide(counts, 0.025).verdict == verdict


def test_a_pure_product_is_never_called_anything():
    result = detect(ghz_chains(2, 2), cut=[0, 1], shots=10**18)
    assert result.verdict == "undecided" and "does not show separability" in result.reason


@pytest.mark.parametrize(
    "eigenvalues", [(0.7, 0.3, 0, 0), (0.4, 0.4, 0.2, 0), (0.3, 0.25, 0.2, 0.15, 0.1, 0)]
)
@pytest.mark.parametrize("shots", [30, 10**12])
def test_the_tests_in_the_moments_keep_their_error_rate(eigenvalues, shots):
    """Counts drawn from spectra on the boundary, at an error rate that few runs can measure."""
    draw, runs = draws(1).binomial, runs_for(0.2, 2)
    found = [decide(moments_of(eigenvalues, shots, draw), 0.2).verdict for _ in range(runs)]
    for claim in ("entangled", "separable"):
        check_error_rate((verdict == claim for verdict in found), 0.2, 2)


def test_the_three_moment_bound_is_the_least_that_a_spectrum_attains():
    spectra = draws(1).dirichlet([0.3] * 6, 3000)
    gaps = [np.sum(x**3) - spectrum.least_third_moment(np.sum(x**2)) for x in spectra]
    assert min(gaps) > -1e-12
    for x in map(np.array, [(0.7, 0.3), (0.4, 0.4, 0.2), (0.21,) * 4 + (0.16,), (0.25,) * 4]):
        assert spectrum.least_third_moment(np.sum(x**2)) == pytest.approx(np.sum(x**3))


def test_a_wide_circuit_with_few_qubits_in_use_keeps_their_numbers():
    circuit = QuantumCircuit(14)
    circuit.h(7)
    circuit.cx(7, 8)
    moments = ct.estimate_moments(circuit, degree=2, shots=400, confidence=SURE)
    assert moments.purity(range(7)).value == 1 and 0.5 in moments.purity(range(8))
    assert detect(circuit, cut=range(8), degree=2, shots=400).verdict == "entangled"


def test_two_qubits_are_decided_at_degree_four():
    for seed in range(8):
        rho = random_state(seed)
        result = detect(rho, degree=4, shots=10**13, confidence=SURE)
        assert result.verdict == ct.exact.detect_entanglement(rho).verdict
        assert true_witness(rho) in result.witness


def test_the_fourth_moment_is_read_right_in_the_destructive_layout():
    rho = random_state(2)
    result = detect(rho, degree=4, layout="destructive", shots=10**12, confidence=SURE)
    assert moment(rho, 4, [1], [0]) in result.transposed_moments["p4"]
    assert true_witness(rho) in result.witness


def test_a_separable_state_is_undecided_below_its_dimension():
    result = detect("werner:0.1", method="moments", confidence=SURE)
    assert result.verdict == "undecided" and "degree=4" in result.reason
    qutrit = detect(np.eye(6) / 6, dims=(2, 3), degree=5, shots=10**14, confidence=SURE)
    assert qutrit.verdict == "undecided" and "degree=6" in qutrit.reason


@pytest.mark.parametrize(("dims", "side"), [((2, 3), 1.02), ((2, 3), 0.98), ((3, 2), 0.98)])
def test_a_qubit_and_a_qutrit_are_decided_close_to_the_boundary(dims, side):
    rho = random_density_matrix(6, rank=2, seed=3).data
    least = np.linalg.eigvalsh(rho.reshape(*dims, *dims).swapaxes(1, 3).reshape(6, 6))[0]
    weight = side / (1 - 6 * least)
    rho = weight * rho + (1 - weight) * np.eye(6) / 6
    result = detect(rho, dims=dims, degree=6, shots=10**16, confidence=SURE)
    assert result.verdict == ("entangled" if side > 1 else "separable")
    assert ct.exact.detect_entanglement(rho, dims=dims).negativity.value in result.negativity
    assert result.criteria["p3 − least p3"].low > 0  # three moments would not have done


def test_a_bound_entangled_state_is_undecided():
    result = detect(tiles(), dims=(3, 3), degree=3, shots=10**12, confidence=SURE)
    assert result.verdict == "undecided" and "bound entangled" in result.reason


def test_a_positive_partial_transpose_beyond_two_by_three_is_undecided():
    result = decide(moments_of([1 / 8] * 8, 10**18), 0.025)
    assert result.criteria["e8"].low > 0 and result.verdict == "undecided"


def test_the_hankel_test_sees_what_three_moments_miss():
    turn = random_unitary(8, seed=1).data
    rho = turn @ np.diag([0.3, 0.25, 0.2, 0.15, 0.1, 0, 0, 0]) @ turn.conj().T
    result = detect(rho, cut=[0], degree=5, shots=10**14, confidence=SURE)
    assert result.criteria["p3 − least p3"].low > 0 > result.criteria["Tr ρ^Γ q(ρ^Γ)²"].high
    assert result.verdict == ct.exact.detect_entanglement(rho, cut=[0]).verdict == "entangled"


def test_a_scan_finds_the_one_cut_that_is_not_entangled():
    result = detect(ghz_chains(3, 4), cut="all", shots=1000)
    undecided = [name for name, cut in result.cuts.items() if cut.verdict != "entangled"]
    assert undecided == ["0-2/3-6"] and "5 of 6 cuts" in result.reason
    alone = result.moments.detect_entanglement([0]).criteria["Tr ρ_A² − Tr ρ²"]
    assert alone.high < result.cuts["0/1-6"].criteria["Tr ρ_A² − Tr ρ²"].high


def test_until_decided_stops_early():
    result = detect("ghz:6", cut=[0, 1, 2], until_decided=True)
    assert result.verdict == "entangled" and result.shots <= 512


@pytest.mark.parametrize(
    ("state", "options"), [("ghz:4", {"cut": [0, 1]}), ("werner:0.2", {"degree": 4})]
)
def test_a_plan_gives_about_the_shots_that_decide(state, options):
    plan = ct.plan(state, ct.AerEstimator(seed=1), **options).methods["moments"]
    enough, few = (verdicts(state, 100, n, **options) for n in (plan.shots, plan.shots // 3))
    assert enough.count({plan.verdict}) >= least_successes(100, 0.8)
    assert few.count({plan.verdict}) <= most_failures(100, 0.4)


def test_a_sweep_scores_w_from_four_moments():
    rows = ct.sweep(
        ["werner:0.1", "bell"], methods="moments", shots=[10**7], repeats=3, seed=1
    ).rows
    assert [(row.separable, row.entangled) for row in rows] == [(1, 0), (0, 1)]
    assert all(row.rms_error < 0.03 for row in rows)


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        ("ghz:4", {"method": "moments"}, "cut="),
        ("ghz:4", {}, "cut="),
        (np.eye(6) / 6, {}, "dims="),
        ("ghz:4", {"cut": [0], "method": "singlet"}, "method='moments'"),
        ("bell", {"degree": 4, "method": "invariants"}, "method='moments'"),
        ("ghz:4", {"cut": [0], "mitigate": True}, "mitigation"),
        ("ghz:4", {"cut": "all", "degree": 4}, "Name one cut"),
        ("ghz:4", {"cut": [0], "degree": 1}, "from 2 to 16"),
        ("ghz:4", {"cut": "middle"}, "qubit numbers"),
        ("ghz:3", {"dims": (2, 3), "degree": 6}, "product is 8"),
        (np.eye(6) / 6, {"cut": "all"}, "dims alone"),
    ],
)
def test_bad_input_is_refused(state, options, message):
    with pytest.raises(ct.InputError, match=message):
        detect(state, **options)
