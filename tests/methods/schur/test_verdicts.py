"""Verdicts through the public calls: their consistency, devices, run files, plans and sweeps."""

import pytest
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import cycletest as ct
from cycletest._methods.schur.entanglement import design
from cycletest._run.settings import checked_settings
from cycletest._theory.witness import SEVEN, witness
from tests.support import (
    SURE,
    check_error_rate,
    definition,
    distribution,
    drawn,
    draws,
    least_successes,
    runs_for,
    shot_noise,
    transposed_spectrum,
    true_concurrence,
    true_witness,
)

AER = ct.AerEstimator(seed=1)
RHO = ct.load_state("random:1").matrix


def detect(state, estimator=AER, **options):
    return ct.detect_entanglement(state, estimator, method="schur", **options)


def check_consistent(result):
    """The intervals and the p-value are computed apart, and must all say what the verdict says."""
    w, negativity, concurrence = result.witness, result.negativity, result.concurrence
    shown = w.high < 1, negativity.low > 0, concurrence.low > 0
    assert shown == (result.verdict == "entangled",) * 3
    assert (result.verdict == "separable") == (w.low > 1)
    assert (result.verdict == "entangled") == (result.p_value < (1 - result.confidence) / 2)
    for e in (w, negativity, concurrence, *(z.real for z in result.invariants.values())):
        assert e.low <= e.statistical_low <= e.value <= e.statistical_high <= e.high


def analysed(state, shots, runs, confidence=0.95):
    experiment = design(ct.load_state(state), checked_settings(AER, shots, confidence=confidence))
    return experiment.task, drawn(experiment, AER, runs)


def readout_noise(rate):
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[1 - rate, rate], [rate, 1 - rate]]))
    return ct.AerEstimator(model, seed=1)


def taken(state, shots, estimator=AER):
    chances = distribution(ct.circuits.schur_test(state), estimator, parity_only=False)
    numbers = draws(1).multinomial(shots, list(chances.values()))
    return {bits: int(n) for bits, n in zip(chances, numbers, strict=True) if n}


def elsewhere(path, counts):
    with pytest.raises(ct.RunPending):
        detect("bell", ct.ExternalEstimator(), shots=sum(counts.values()), run_file=path)
    return ct.resume(path, counts={"schur": counts}, bit0="right")


@pytest.mark.parametrize(
    ("state", "verdict"),
    [
        ("bell", "entangled"),
        ("schmidt:0.01", "entangled"),
        ("random:1,2", "entangled"),
        ("werner:0.35", "entangled"),
        ("werner:1/3", "undecided"),
        ("product:seed=3", "undecided"),
        ("werner:0.3", "separable"),
    ],
)
def test_everything_agrees_and_holds_the_truth(state, verdict):
    rho = ct.load_state(state).matrix
    for shots in (1, 2, 10, 300, 10**4, 10**7, 10**12, 10**18):
        check_consistent(detect(state, shots=shots))
        result = detect(state, shots=shots, confidence=SURE)
        check_consistent(result)
        assert result.verdict in (verdict, "undecided" if shots < 10**7 else verdict)
        assert (result.shots, result.copies, result.notices) == (shots, 4 * shots, ())
        w, negativity = result.witness, result.negativity
        assert w.low - 1e-14 <= true_witness(rho) <= w.high + 1e-14
        assert negativity.low - 1e-14 <= max(0, -transposed_spectrum(rho)[0]) <= negativity.high
        for name, z in result.invariants.items():
            assert z.real.low - 1e-14 <= definition(rho, name).real <= z.real.high + 1e-14
    assert w.high - w.low < 1e-7


@pytest.mark.parametrize(("state", "shots"), [("random:1,2", 3000), ("schmidt:0.3", 1000)])
def test_the_intervals_hold_after_they_are_made_to_agree(state, shots):
    rho, (task, runs) = ct.load_state(state).matrix, analysed(state, shots, runs_for(0.2, 4), 0.8)
    w, n, c = true_witness(rho), -transposed_spectrum(rho)[0], true_concurrence(rho)
    b5 = definition(rho, "B5").real  # it takes up what makes W's formula hold
    missed = [
        [w not in r.witness, n not in r.negativity, c not in r.concurrence, b5 not in b["B5"].real]
        for r in map(task.analyse, runs)
        for b in [r.invariants]
    ]
    for column in zip(*missed, strict=True):
        check_error_rate(column, 0.2, checks=4)


def test_w_is_that_of_the_raw_counts_and_the_seven_need_next_to_nothing_to_give_it():
    outcomes = ct.circuits.schur_test("random:1").metadata["outcomes"]
    signs = {("22", "22", "4"): -1, ("22", "22", "22"): 1, ("22", "22", "1111"): 1}
    task, runs = analysed("random:1", 10**10, 5)
    for data in runs:
        counts, result = data.tallies["schur"].counts, task.analyse(data)
        raw = 1 + 12 * sum(n * signs.get(outcomes[bits], 0) for bits, n in counts.items()) / 10**10
        b = {name: z.real for name, z in result.invariants.items()}
        assert tuple(b) == SEVEN and result.witness.value == pytest.approx(raw, abs=1e-12)
        assert witness({name: e.value for name, e in b.items()}) == pytest.approx(raw, abs=1e-12)
        assert b["B5"].value == pytest.approx(definition(RHO, "B5").real, abs=shot_noise(10**10))


@pytest.mark.parametrize(
    ("state", "verdict", "most"),
    [("bell", "entangled", 100), ("werner:0.6", "entangled", 5000), ("mixed", "separable", 10**5)],
)
def test_a_run_stops_when_it_is_decided(state, verdict, most):
    result = detect(state, shots=10**9, until_decided=True, confidence=SURE)
    check_consistent(result)
    assert result.verdict == verdict and result.shots <= most


def test_a_run_on_the_boundary_takes_all_its_shots():
    result = detect("werner:1/3", shots=10**5, until_decided=True, confidence=SURE)
    assert (result.verdict, result.shots) == ("undecided", 10**5)


def test_the_allowance_keeps_device_error_from_faking_entanglement():
    noisy = readout_noise(0.002)
    for state, verdict in (("product", "undecided"), ("bell", "entangled")):
        result = detect(state, noisy, shots=10**9, confidence=SURE)
        check_consistent(result)
        assert (result.verdict, result.notices) == (verdict, ())
        assert true_witness(ct.load_state(state).matrix) + 1e-14 in result.witness
    result = detect("bell", readout_noise(0.1), shots=10**9)
    assert result.verdict == "undecided" and "method='single-copy'" in result.reason


def test_gate_errors_are_allowed_for():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1e-3, 2), "cz")
    result = detect("product", ct.AerEstimator(model, seed=1), shots=10**9, confidence=SURE)
    check_consistent(result)
    assert result.verdict == "undecided" and result.invariants["B4"].real.statistical_high < 0.99
    assert all(1 in z.real for z in result.invariants.values())


def test_unknown_noise_that_shows_in_the_counts_withholds_the_verdict(tmp_path):
    result = elsewhere(tmp_path / "a.run", taken("product", 10**6, readout_noise(0.002)))
    check_consistent(result)
    assert result.verdict == "undecided" and "never gives" in result.reason
    assert (result.witness.low, result.negativity.high) == (-0.5, 0.5)


def test_frequencies_that_no_state_gives_withhold_the_verdict(tmp_path):
    outcomes = ct.circuits.schur_test("bell").metadata["outcomes"]
    bits = next(bits for bits, outcome in outcomes.items() if outcome == ("22", "22", "4"))
    result = elsewhere(tmp_path / "a.run", {bits: 1000})
    assert result.verdict == "undecided" and "W at -11" in result.reason


@pytest.mark.parametrize("rate", [0, 0.01])
@pytest.mark.parametrize("state", ["bell", "product", "random:2,2"])
def test_reversed_bits_are_refused(tmp_path, state, rate):
    counts = taken(state, 5000, readout_noise(rate))
    backwards = {bits[::-1]: n for bits, n in counts.items()}
    with pytest.raises(ct.InputError, match=r"reversed order.*bit0='left'"):
        elsewhere(tmp_path / "a.run", backwards)
    result = ct.resume(tmp_path / "a.run", counts={"schur": backwards}, bit0="left")
    assert result.witness == elsewhere(tmp_path / "b.run", counts).witness


def test_run_files_give_the_same_result_again(tmp_path):
    options = {"method": "schur", "shots": 5000}
    paths = [tmp_path / f"{k}.run" for k in range(3)]
    results = [
        detect("werner:0.6", shots=10**6, until_decided=True, run_file=paths[0]),
        ct.estimate_invariants("bell", AER, makhlin=True, run_file=paths[1], **options),
        ct.compare_states("bell", "product", AER, run_file=paths[2], **options),
    ]
    for path, result in zip(paths, results, strict=True):
        assert ct.resume(path).to_dict() == result.to_dict()


@pytest.mark.parametrize("state", ["werner:0.6", "mixed"])
def test_planned_shots_decide_nine_times_in_ten(state):
    planned = ct.plan(state, AER, method="schur").methods["schur"]

    def decided(shots):
        task, runs = analysed(state, shots, 200)
        return sum(task.verdict(data) == planned.verdict for data in runs)

    assert decided(planned.shots // 2) < least_successes(200, 0.89) + 10
    assert decided(planned.shots) >= least_successes(200, 0.88)


def test_a_plan_knows_that_a_device_is_too_noisy():
    planned = ct.plan("werner:0.8", readout_noise(0.15), method="schur").methods["schur"]
    assert (planned.shots, planned.verdict) == (None, "undecided")


def test_a_sweep():
    found = ct.sweep("bell", methods=["schur"], shots=[100, 10**6], repeats=20, seed=1, workers=1)
    rows = [row for row in found.rows if row.quantity == "B1"]
    assert [(row.method, row.shots) for row in rows] == [("schur", 100), ("schur", 10**6)]
    assert rows[1].rms_error < rows[0].rms_error / 10
