"""The destructive layout wherever a layout is taken, and the choice of a layout by allowance."""

import json
import shutil
from collections import Counter
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import cycletest as ct
from cycletest._circuits.permutation import LAYOUTS
from cycletest._cli.main import main
from cycletest._methods.cycle.parts import part_mean
from cycletest._theory.witness import SEVEN
from cycletest_estimators.probe import Allowance, Tally
from tests.support import (
    SURE,
    aer_seed,
    check_error_rate,
    definition,
    draws,
    imitating,
    random_state,
    runs_for,
    transposed_spectrum,
)

SAMPLES = Path(__file__).parents[2] / "data" / "run-files-v1"
KETS = ["0", "+", "+i"]
RELEASED = 0.2490196078, 0.2241192037, 0.2728928323  # a mitigated value, as first computed
EXACTLY = {"layout": "destructive", "shots": 10**18}


def noisy(gate, readout, seed=1):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(gate, 2), "cx")
    model.add_all_qubit_readout_error(ReadoutError(np.abs(np.eye(2) - readout)))
    return ct.AerEstimator(model, seed=seed)


def test_all_18_of_a_state_of_rank_4():
    rho = random_state(1)
    for name, z in ct.estimate_invariants(rho, ct.AerEstimator(seed=1), **EXACTLY).items():
        assert complex(z) == pytest.approx(definition(rho, name), abs=1e-7), name


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5])
def test_traces_of_mixed_states(length):
    states = [random_state(k) for k in range(length)]
    z = ct.estimate_trace(states, ct.AerEstimator(seed=1), **EXACTLY)
    assert complex(z) == pytest.approx(np.trace(reduce(np.matmul, states)), abs=1e-7)


def test_a_permutation_invariant():
    rho = random_state(2, 2)
    z = ct.estimate_permutation(rho, "PT5", ct.AerEstimator(seed=1), **EXACTLY)
    assert complex(z) == pytest.approx(np.sum(transposed_spectrum(rho) ** 5), abs=1e-7)


def test_with_no_control_both_parts_take_the_same_shots():
    three = ct.dry_run(ct.estimate_trace, KETS, layout="destructive", shots=1000)
    four = ct.dry_run(ct.estimate_trace, [*KETS, "+"], layout="destructive", shots=1000)
    assert {name: c.shots for name, c in three.circuits.items()} == {"trace.both": 1000}
    assert list(four.circuits) == ["trace.real", "trace.imag"]


@pytest.mark.parametrize("part", ["real", "imag"])
@pytest.mark.parametrize("shots", [12, 10**4])
@pytest.mark.parametrize("sixths", [False, True])
def test_intervals_cover_when_faults_give_the_worst_outcome(part, shots, sixths):
    phases = [[0, [0, 240, 120, 0, 0, 120, 240, 0]], *[[3, [0, 0, 0, 180]]] * sixths]
    ideal = np.array([0.5, 0.25, 0.05, 0.1, 0.02, 0.08] if sixths else [0.5, 0.45, 0.05])
    scores = getattr(np.exp(2j * np.pi * np.arange(len(ideal)) / len(ideal)), part)
    observed = 0.9 * ideal + 0.1 * np.eye(len(ideal))[np.argmin(scores)]
    keys = [f"{k:0{2 + sixths}b}" for k in range(len(ideal))]
    rows = draws(1).multinomial(shots, observed, runs_for(0.2, 2)).tolist()
    tallies = [Tally(dict(zip(keys, row, strict=True)), Allowance(fault=0.1)) for row in rows]
    found = [part_mean(tally, phases, part, 0.2) for tally in tallies]
    check_error_rate((ideal @ scores not in e for e in found), 0.2, 2)
    inner = (e.statistical_low <= observed @ scores <= e.statistical_high for e in found)
    check_error_rate((not held for held in inner), 0.2, 2)


def test_verdicts_comparisons_plans_and_sweeps():
    how = {"layout": "destructive", "confidence": SURE, "shots": 10**10}
    assert ct.detect_entanglement("werner:0.4", **how).verdict == "entangled"
    assert ct.detect_entanglement("werner:0.3", **how).verdict == "separable"
    assert ct.compare_states("bell", "schmidt:0.6", **how).verdict == "different"
    mirrored = ct.compare_tuples(KETS, ["0", "+", "-i"], **how)
    assert mirrored.differing == ("Im Tr(0,1,2)",)
    assert 0.5 in mirrored.differences["Im Tr(0,1,2)"]
    plans = [ct.plan("bell", method="invariants", layout=x) for x in ("destructive", "cycle")]
    short, long = (plan.methods["invariants"] for plan in plans)
    assert short.shots < long.shots and short.two_qubit_gates < long.two_qubit_gates / 2
    table = ct.sweep("werner:0.5", which="B6", layouts="destructive", shots=10**12, repeats=2)
    assert [(row.layout, row.rms_error < 1e-4) for row in table.rows] == [("destructive", True)]


def test_a_sampler_runs_the_untouched_circuits():
    sampler, rho = ct.SamplerEstimator(SamplerV2(seed=aer_seed(1))), random_state(4, 1)
    how = {"which": ["B3", "B5", "002", "B7"], "shots": 40_000, "confidence": SURE}
    for name, z in ct.estimate_invariants(rho, sampler, layout="destructive", **how).items():
        assert definition(rho, name).real in z.real and z.real.high - z.real.low < 0.12


def test_an_export_says_how_to_read_it_and_comes_back(tmp_path):
    path, how = tmp_path / "kets.run", {"layout": "destructive", "confidence": SURE}
    with pytest.raises(ct.RunPending) as pending:
        ct.estimate_trace(KETS, ct.ExternalEstimator(), run_file=path, **how)
    circuit = pending.value.circuits["trace.both"]
    plain = ct.circuits.trace_circuit(KETS, "destructive")
    assert circuit.metadata["phases"] == plain.metadata["phases"]
    job = AerSimulator(seed_simulator=aer_seed(2)).run(circuit, shots=10**5)
    counts = {"trace.both": job.result().get_counts()}
    with pytest.raises(ct.InputError, match="order of the bits"):
        ct.resume(path, counts=counts)
    z = ct.resume(path, counts=counts, bit0="right")
    assert 0.25 in z.real and 0.25 in z.imag and z.imag.low > 0.2


def test_the_command_writes_how_to_read_a_circuit(capsys):
    with pytest.raises(SystemExit):
        main(["circuit", *KETS, "--layout", "destructive", "--json"])
    written = json.loads(capsys.readouterr().out)
    assert written["two_qubit_gates"] == 5
    assert written["qasm"].endswith(f"// {written['phases']}\n")


def test_gates_and_intervals_on_fez():
    fez = imitating("fake_fez")
    cost = ct.dry_run(ct.estimate_invariants, "bell", fez, which=SEVEN)
    assert sum(circuit.two_qubit_gates for circuit in cost.circuits.values()) <= 110
    z = ct.estimate_trace(KETS, fez, confidence=SURE)
    assert z.layouts == {"trace": "destructive"}
    assert all(0.25 in part and part.high - part.low < 0.15 for part in (z.real, z.imag))


@pytest.mark.parametrize(("gate", "readout"), [(0.01, 0.001), (0.0001, 0.02)])
def test_auto_takes_the_least_allowance(gate, readout):
    def allowances(layout):
        cost = ct.dry_run(ct.estimate_invariants, "bell", device, which=names, layout=layout)
        return [circuit.allowance for circuit in cost.circuits.values()]

    device, names = noisy(gate, readout), ["B4", "B6", "B10"]
    assert allowances("auto") == np.min(list(map(allowances, LAYOUTS)), axis=0).tolist()
    taken = set(ct.estimate_invariants("bell", device, which=names).layouts.values())
    assert (taken == {"destructive"}) if gate > readout else ("destructive" not in taken)


def test_auto_keeps_a_parity_where_programs_rely_on_one(tmp_path):
    assert ct.estimate_trace(KETS).layouts == {}
    for estimator in (None, ct.ExternalEstimator(), ct.ExternalEstimator("fake_lagos")):
        circuits = ct.dry_run(ct.estimate_trace, KETS, estimator).circuits
        assert {"trace.real", "trace.imag"} <= set(circuits) and "trace.both" not in circuits


def test_auto_gives_a_simulator_no_circuit_that_is_far_wider():
    sampler = SamplerV2(options={"backend_options": {"noise_model": noisy(0.01, 0)._source}})
    estimator = ct.SamplerEstimator(sampler)
    cost = ct.dry_run(ct.estimate_invariants, "werner:0.5", estimator, which=["B4", "B10"])
    assert cost.layouts == {"B4": "destructive", "B10": "sequential"}


def test_a_refusal_names_a_layout_that_was_tried():
    with pytest.raises(ct.InputError, match=r"cannot reset.* With layout='auto' it fits"):
        ct.estimate_trace(KETS, imitating("fake_miami"), layout="sequential")


def test_a_repeated_call_keeps_the_layouts_of_its_file(tmp_path, monkeypatch):
    device, path = noisy(0.01, 0.001), tmp_path / "kets.run"
    first = ct.estimate_trace(KETS, device, run_file=path)
    # As after a new calibration, another layout is now the best.
    device = noisy(0.01, 0.001)
    monkeypatch.setattr(device.device, "best", lambda probes: probes[0])
    assert ct.estimate_trace(KETS, device).layouts != first.layouts
    assert ct.estimate_trace(KETS, device, run_file=path).to_dict() == first.to_dict()
    with pytest.raises(ct.InputError, match="holds another task"):
        ct.estimate_trace(["0", "+", "-i"], device, run_file=path)


@pytest.mark.parametrize("mitigate", [False, True])
def test_a_call_from_before_this_layout_still_knows_its_file(mitigate, tmp_path):
    sample = SAMPLES / f"destructive-absent{'-mitigated' * mitigate}.run"
    path = shutil.copy(sample, tmp_path)
    states = [np.diag([0.8, 0.2]), "+", "+i"]
    how = {"shots": 10**5, "mitigate": mitigate, "run_file": path}
    z = ct.estimate_trace(states, noisy(0.01, 0.001), **how)
    assert Path(path).read_bytes() == sample.read_bytes()
    assert z.to_dict() == ct.resume(sample).to_dict()
    if mitigate:
        found = z.real.mitigated
        assert (found.value, found.low, found.high) == pytest.approx(RELEASED, abs=1e-9)
        assert "Some bias remains" in z.assumptions[-1]


def test_stored_runs():
    records = map(json.loads, (SAMPLES / "destructive-trace.run").read_text().splitlines())
    counts = sum((Counter(r.get("counts", {}).get("trace.both")) for r in records), Counter())
    turns = np.take([0, 2, 1, 0, 0, 1, 2, 0], [int(bits, 2) for bits in counts]) / 3
    mean = np.average(np.exp(2j * np.pi * turns), weights=list(counts.values()))
    assert complex(ct.resume(SAMPLES / "destructive-trace.run")) == pytest.approx(mean)
    seven = ct.resume(SAMPLES / "destructive-seven.run")
    assert (seven.verdict, set(seven.layouts.values())) == ("entangled", {"destructive"})
