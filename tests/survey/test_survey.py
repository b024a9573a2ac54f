"""A survey gives each pair its own result, with one error rate, wherever it runs."""

import csv
import io
import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import cycletest as ct
from cycletest._cli.main import main
from cycletest._run.experiment import Data
from cycletest._run.settings import checked_settings
from cycletest._survey.design import design
from tests.support import check_error_rate, drawn, draws, runs_for

SURE = 1 - 1e-6
LOPSIDED = np.array([0.5, 0.7j, 0.1, -0.5])  # it changes if A and B, or the sign of Y, are swapped
SAMPLE = Path(__file__).parents[1] / "data" / "run-files-v1" / "survey.run"


def line(qubits=5, dead=()):
    backend = GenericBackendV2(qubits, coupling_map=CouplingMap.from_line(qubits), seed=1)
    for pair in dead:
        for way in (pair, pair[::-1]):
            backend.target["cx"][way].error = 1.0
    return backend


def experiment_of(state, pairs, estimator, **settings):
    return design(ct.load_state(state), pairs, 1, checked_settings(estimator, **settings))


@pytest.fixture(scope="module")
def damaged():
    """A line of seven whose calibration knows of a dead gate, and not of two poor ones."""
    noise = NoiseModel()
    for pair, strength in {(1, 2): 0.3, (5, 6): 0.9}.items():
        for way in (pair, pair[::-1]):
            noise.add_quantum_error(depolarizing_error(strength, 2), "cx", way)
    backend = line(7, dead=[(3, 4)])
    backend.options.update_options(noise_model=noise)
    return ct.survey(ct.AerEstimator(backend, seed=1), confidence=SURE)


def test_each_pair_gets_the_values_of_its_own_state(damaged):
    assert list(damaged) == [(0, 1), (1, 2), (2, 3), (4, 5), (5, 6)]
    for pair, result in damaged.items():
        fidelity = 1 - 0.75 * {(1, 2): 0.3, (5, 6): 0.9}.get(pair, 0)  # of a Werner state
        assert result.fidelity.low <= fidelity <= result.fidelity.high + 1e-12
        assert max(0, fidelity - 0.5) in result.negativity
        assert result.verdict == ("separable" if pair == (5, 6) else "entangled")
        assert (result.qubits, result.shots, result.counts.shots) == (pair, 9000, 9000)


def test_what_the_chip_as_a_whole_shows(damaged):
    assert (damaged.dead, damaged.worse_than_calibrated) == (((3, 4),), [(1, 2), (5, 6)])
    assert damaged.largest_component == (0, 1, 2, 3)
    assert damaged.best(9)[3:] == [(1, 2)] and damaged.best(2) == damaged.best(9)[:2]
    assert damaged[2, 1] is damaged[1, 2] and (3, 4) not in damaged
    with pytest.raises(KeyError, match="dead"):
        damaged[3, 4]
    report = " ".join(str(damaged).split())
    assert "4 of 5 pairs entangled, 1 separable" in report and "as dead: 3,4" in report
    rows = ct.table(damaged)
    assert [(r["qubit_a"], r["qubit_b"]) for r in rows if r["worse_than_calibrated"]] == [
        (1, 2),
        (5, 6),
    ]
    assert json.loads(json.dumps(damaged.to_dict()))["pairs"][1]["qubits"] == [1, 2]


def test_a_is_the_first_qubit_of_a_pair():
    noise = NoiseModel()
    noise.add_readout_error(ReadoutError([[0.5, 0.5], [0.5, 0.5]]), [3])
    state = np.kron([1, 0], [0.6, 0.8j])
    estimator = ct.AerEstimator(noise, seed=1)
    chip = ct.survey(estimator, state, [(3, 0), (1, 3)], confidence=SURE)
    for pair, rho in {
        (3, 0): np.kron(np.eye(2) / 2, [[0.36, -0.48j], [0.48j, 0.64]]),
        (1, 3): np.diag([0.5, 0.5, 0, 0]),
    }.items():
        assert chip[pair].counts.density_matrix() == pytest.approx(rho, abs=0.08)


def test_a_circuit_is_run_with_its_own_gates():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.ry(0.4, 1)
    circuit.cx(1, 0)
    cost = ct.dry_run(ct.survey, ct.AerEstimator(), circuit, [(0, 1), (2, 3)])
    assert (len(cost.circuits), cost.shots, cost.copies) == (36, 9000, 18000)
    assert {own.two_qubit_gates for own in cost.circuits.values()} == {4}


def test_a_mixed_state_needs_no_further_qubits():
    chip = ct.survey(ct.AerEstimator(seed=1), "werner:0.6", [(0, 1)], confidence=SURE)
    assert 0.2 in chip[0, 1].negativity and chip[0, 1].verdict == "entangled"
    assert chip[0, 1].fidelity is None


def test_the_calibration_predicts_the_fidelity_of_its_own_simulation():
    estimator = ct.AerEstimator("fake_manila", seed=1, qubits=[0, 1, 2])
    chip = ct.survey(estimator, LOPSIDED, shots=10**5)
    assert list(chip) == [(0, 1), (1, 2)] and not chip.worse_than_calibrated
    for result in chip.values():
        assert result.fidelity.value == pytest.approx(result.calibrated_fidelity, abs=0.02)


def test_the_pairs_share_the_error_rate():
    estimator = ct.AerEstimator(seed=1)
    experiment = experiment_of("bell", [(0, 1), (1, 2), (0, 2)], estimator, confidence=0.7)
    (data,), task = drawn(experiment, estimator, 1), experiment.task
    first = {name: tally for name, tally in data.tallies.items() if name.startswith("L0.")}
    alone = replace(task, layers=task.layers[:1], confidence=0.9).analyse(Data(first, "none"))
    together = task.analyse(data)[0, 1]
    assert together.negativity.low == pytest.approx(alone[0, 1].negativity.low)
    assert together.fidelity.low == pytest.approx(alone[0, 1].fidelity.low)


@pytest.mark.parametrize("state", ["werner:1/3", "product"])
def test_a_chip_of_separable_pairs_is_rarely_called_entangled(state):
    """Both lie on the boundary. The product state is read with lopsided errors."""
    noise = NoiseModel()
    if state == "product":
        noise.add_all_qubit_readout_error(ReadoutError([[1, 0], [0.1, 0.9]]))
    estimator = ct.AerEstimator(noise, seed=1)
    experiment = experiment_of(state, [(0, 1), (2, 3)], estimator, confidence=0.5)
    runs = drawn(experiment, estimator, runs_for(0.25))
    check_error_rate([bool(experiment.task.analyse(data).best()) for data in runs], 0.25)


def test_on_a_sampler():
    estimator = ct.SamplerEstimator(StatevectorSampler(seed=draws(1)))
    chip = ct.survey(estimator, LOPSIDED, [(0, 1), (3, 2)], shots=1800)
    assert (chip.shots, chip[0, 1].backend) == (1800, chip.backend)
    assert all(r.verdict == "entangled" and r.fidelity.value > 0.9 for r in chip.values())


def test_a_simulating_sampler_gets_layers_that_it_can_hold():
    pairs = [(2 * k, 2 * k + 1) for k in range(20)]
    cost = ct.dry_run(ct.survey, ct.SamplerEstimator(SamplerV2()), pairs=pairs)
    assert (len(cost.circuits), {own.two_qubit_gates for own in cost.circuits.values()}) == (
        144,
        {5},
    )


def test_the_default_shots_stay_within_those_of_the_estimator(monkeypatch):
    monkeypatch.setattr(ct.AerEstimator, "default_shots", lambda _: 10_000)
    cost = ct.dry_run(ct.survey, pairs=[(0, 1), (1, 2)])
    assert cost.shots == 72 * 138 and "shots=18000" in cost.notices[0]


def test_exported_circuits_come_back_through_the_run_file(tmp_path):
    path = tmp_path / "chip.run"
    with pytest.raises(ct.RunPending) as waiting:
        ct.survey(ct.ExternalEstimator(), LOPSIDED, [(0, 1), (4, 2)], shots=1800, run_file=path)
    pending = waiting.value
    job = StatevectorSampler(seed=draws(1)).run(list(pending.circuits.values()), shots=50)
    assert pending.circuits["L0.XY.01"].num_qubits == 5
    chip = ct.resume(path, counts=job.result())
    assert (sorted(chip.best()), chip[0, 1].backend) == ([(0, 1), (4, 2)], "")
    assert all(result.fidelity.value > 0.9 for result in chip.values())


def test_a_repeated_call_keeps_the_calibration_that_it_began_with(tmp_path):
    def call(backend, **changes):
        estimator = ct.ExternalEstimator(backend)
        ct.survey(estimator, run_file=tmp_path / "chip.run", **changes)

    for backend in (line(3, dead=[(1, 2)]), line(3), line(3, dead=[(0, 1)])):
        with pytest.raises(ct.RunPending) as waiting:
            call(backend)
        assert len(waiting.value.circuits) == 36
    for changes in ({"state": "singlet"}, {"spacing": 0}, {"pairs": [(0, 1)]}, {"shots": 99}):
        with pytest.raises(ct.InputError, match="another task"):
            call(line(3), **changes)


def test_a_stored_survey_still_opens():
    """The sample is of Bell pairs, whose fidelity is (1 + XX − YY + ZZ)/4."""
    chip, correlations = ct.resume(SAMPLE), Counter()
    for record in map(json.loads, SAMPLE.read_text().splitlines()):
        for name, counts in record.get("counts", {}).items():
            _, setting, flip = name.split(".")
            for bits, shots in counts.items():
                correlations[setting] += (-1) ** (bits[:2] + flip).count("1") * shots / 200
    expected = (1 + correlations["XX"] - correlations["YY"] + correlations["ZZ"]) / 4
    assert chip[3, 4].fidelity.value == pytest.approx(expected)
    assert (chip.shots, sorted(chip.best())) == (1800, [(0, 1), (3, 4)])


def test_the_command(capsys, tmp_path, monkeypatch):
    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    status, out, _ = run("survey --pairs 0-1,2-3 --pairs 5,4 --csv --run-file a.run --plot a.svg")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (status, [row["qubit_a"] for row in rows]) == (0, ["0", "2", "5"])
    assert Path("a.svg").read_text().startswith("<?xml")
    assert "3 of 3 pairs entangled" in run("resume a.run")[1]
    for text in ("0-1-2", "0,1,2", "x"):
        assert "--pairs 0-1,1-2" in run(f"survey --pairs {text}")[2]
