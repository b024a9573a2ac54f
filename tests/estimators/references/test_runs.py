"""Whole runs on samplers and exports whose noise cannot be read."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXXGate
from qiskit.primitives import BaseSamplerV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, coherent_unitary_error

import cycletest as ct
from cycletest._cli.main import main
from cycletest_estimators.device.noise import CalibratedNoise
from tests.estimators.references.lab import Lab, axis_off, copying, noisy
from tests.support import SURE, draws

SAMPLES = Path(__file__).parents[2] / "data" / "run-files-v1"
SINGLE = {"method": "single-copy"}


def sampler(*args, references=True, **kwargs):
    return ct.SamplerEstimator(Lab(*args, **kwargs), references=references)


def over_rotating():
    """Each CX is followed by a small turn that entangles."""
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(coherent_unitary_error(RXXGate(0.1)), "cx")
    return noise


def idle_cx():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    return circuit


def test_single_copies_decide_with_no_calibration():
    estimator = sampler(noisy(0.01, 0.001, 0.01))
    bell = ct.detect_entanglement("bell", estimator, **SINGLE)
    assert bell.negativity.statistical_high < 0.5 == bell.negativity.high
    assert bell.negativity.low > 0.4
    assert (bell.shots, bell.calibration_ratio, bell.qubits) == (10**5, None, ())
    assert "The sampler erred" in bell.notices[0] and "twirling" in bell.assumptions[1]
    assert ct.detect_entanglement("werner:0.1", estimator, **SINGLE).verdict == "separable"


@pytest.mark.quick
def test_a_sampler_that_never_errs_keeps_its_result():
    lab = Lab()
    result = ct.estimate_trace(["0", "+"], ct.SamplerEstimator(lab), shots=1000)
    assert (result.real.low, result.real.high) == (
        result.real.statistical_low,
        result.real.statistical_high,
    )
    assert f"none showed in {lab.shots - 1000:,} reference shots" in result.assumptions[0]
    assert len(lab.jobs[-1]) == 1 and lab.shots <= 3000
    bare = Lab()
    ct.estimate_trace(["0", "+"], ct.SamplerEstimator(bare, references=False), shots=1000)
    assert bare.shots == 1000


def test_a_bit_that_copies_its_neighbour_fakes_no_entanglement():
    def verdict(references):
        estimator = sampler(misread=copying(0.15, bit=2), references=references)
        mixture = np.diag([0.5, 0, 0, 0.5])
        return ct.detect_entanglement(
            mixture, estimator, cut=[0], degree=2, confidence=SURE
        ).verdict

    assert (verdict(False), verdict(True)) == ("entangled", "undecided")


def test_an_axis_that_is_off_shows_though_two_gates_cancel():
    result = ct.estimate_moments("bell", sampler(axis_off(0.1)), degree=2, confidence=SURE)
    purity = result.purity([0, 1])
    assert purity.statistical_high < 1 <= purity.high
    assert purity.low < purity.statistical_low and "The sampler erred" in result.notices[0]


def test_twirling_keeps_a_coherent_error_from_entangling():
    def result(references):
        estimator = sampler(over_rotating(), references=references)
        return ct.detect_entanglement(idle_cx(), estimator, confidence=SURE, **SINGLE)

    assert (result(False).verdict, result(True).verdict) == ("entangled", "undecided")


class Seeded(BaseSamplerV2):
    """Starts its random numbers afresh for every circuit, with one seed for a job or for ever."""

    def __init__(self, for_ever):
        self.lab, self._for_ever, self.sizes = Lab(noisy(0.02, 0, 0.02)), for_ever, []

    def run(self, pubs, *, shots=None):
        self.sizes.append(len(pubs))
        self._parts = []
        for circuit in pubs:
            self.lab.rng = draws(0 if self._for_ever else len(self.sizes))
            self._parts += self.lab.run([circuit], shots=shots).result()
        return self

    def result(self):
        return self._parts


@pytest.mark.parametrize("for_ever", [False, True])
def test_variants_never_share_a_hidden_seed(for_ever):
    seeded = Seeded(for_ever)
    result = ct.estimate_trace(["0", "+"], ct.SamplerEstimator(seeded), shots=1600)
    assert max(seeded.sizes) == 2  # the coin
    assert ("untwirled" in result.assumptions[1]) == for_ever
    assert seeded.lab.shots <= 3600


def test_resets_and_feed_forward_are_allowed_for():
    estimator = sampler(noisy(0.004, 0, 0.01))
    for layout in ("sequential", "constant-depth"):
        result = ct.estimate_trace(["0"] * 4, estimator, layout=layout, confidence=SURE)
        assert 0.7 < result.real.low < result.real.statistical_high < 1 <= result.real.high
        assert "reset or feed-forward" in result.assumptions[2]


def test_a_run_that_stops_early_is_killed_and_resumed(tmp_path):
    path, lab = tmp_path / "early.run", Lab(noisy(0.01, 0, 0.01))
    options = {"until_decided": True, "shots": 10**6, "run_file": path, "method": "singlet"}

    def interrupt(values, rng):
        if len(lab.jobs) == 5:
            raise KeyboardInterrupt
        return values

    lab.misread = interrupt
    with pytest.raises(KeyboardInterrupt):
        ct.detect_entanglement("bell", ct.SamplerEstimator(lab), **options)
    result = ct.detect_entanglement("bell", ct.SamplerEstimator(lab), **options)
    assert result.verdict == "entangled" and result.shots < 10**4
    assert lab.shots <= result.shots + 2000 + 200  # the job that was lost
    assert ct.resume(path) == result


def test_another_confidence_moves_the_bounds_too(tmp_path):
    path = tmp_path / "trace.run"
    first = ct.estimate_trace(["0", "+"], sampler(noisy(0.01, 0, 0.01)), shots=4000, run_file=path)
    stricter = ct.resume(path, confidence=0.9999)

    def device_part(z):
        return z.high / z.statistical_high

    assert device_part(stricter.real) > 1.005 * device_part(first.real)
    assert stricter.confidence == 0.9999


class Worse(CalibratedNoise):
    def __init__(self, backend, rates):
        super().__init__(backend.target)
        self._rates = rates

    def rate(self, name, qubits):
        return self._rates.get((name, frozenset(qubits)), super().rate(name, qubits))


@pytest.mark.parametrize(
    ("rates", "named"),
    [
        ({}, None),
        ({("measure", frozenset([3])): 0.1}, "qubit 3 "),
        ({("cx", frozenset([1, 3])): 0.08}, "cx on qubits 1 and 3"),
    ],
)
def test_what_is_worse_than_its_calibration_is_named(rates, named):
    backend = GenericBackendV2(4, seed=1)
    estimator = ct.SamplerEstimator(Lab(Worse(backend, rates)), backend, qubits=[3, 1])
    result = ct.estimate_trace(["0", "0"], estimator, shots=50_000, confidence=SURE)
    assert result.qubits == (3, 1) and 1 in result.real
    assert [named in text for text in result.notices] == [True] * bool(named)
    assert (result.calibration_ratio > 1) == bool(named)


def exported(path, state="bell", **options):
    with pytest.raises(ct.RunPending) as pending:
        ct.detect_entanglement(state, ct.ExternalEstimator(), run_file=path, **SINGLE, **options)
    return pending.value


def test_an_export_takes_its_references_later_or_never(tmp_path):
    lab, path = Lab(noisy(0.01, 0, 0.04)), tmp_path / "export.run"
    pending = exported(path)
    assert sum(pending.reference_shots.values()) <= 20_000
    assert not set(pending.references) & {*pending.circuits, *pending.shots}
    bare = ct.resume(path, counts=lab.counts(pending.circuits, pending.shots), bit0="right")
    assert "nothing has checked it" in bare.reason
    first, *rest = lab.counts(pending.references, pending.reference_shots).items()
    backwards = {name: {bits[::-1]: n for bits, n in own.items()} for name, own in rest}
    with pytest.raises(ct.InputError, match="bit0='left'"):
        ct.resume(path, counts=backwards, bit0="right")
    some = ct.resume(path, counts=backwards, bit0="left")
    assert some.negativity == bare.negativity and first[0] in some.notices[0]
    checked = ct.resume(path, counts=dict([first]), bit0="right")
    assert bare.negativity.high < 0.5 == checked.negativity.high
    assert "holds only if" not in checked.reason and checked.shots == bare.shots
    assert ct.resume(path) == checked
    with pytest.raises(ct.InputError, match="already holds other counts"):
        ct.resume(path, counts={first[0]: {"00": 1}}, bit0="right")


def test_an_untwirled_verdict_says_when_coherent_errors_could_explain_it(tmp_path):
    lab, path = Lab(over_rotating()), tmp_path / "export.run"
    pending = exported(path, idle_cx(), shots=10**6)
    circuits, shots = pending.circuits | pending.references, pending.shots | pending.reference_shots
    result = ct.resume(path, counts=lab.counts(circuits, shots), bit0="right")
    assert result.verdict == "entangled"
    assert "coherent errors as large as the references show" in result.reason


def test_the_command_writes_references_apart(tmp_path, capsys):
    folder = tmp_path / "out"
    with pytest.raises(SystemExit):
        main(["trace", "0", "+", "--export", str(folder), "--run-file", str(tmp_path / "a.run")])
    assert "references.json" in capsys.readouterr().out
    assert list(json.loads((folder / "circuits.json").read_text())) == ["trace.real"]
    listed = json.loads((folder / "optional" / "references.json").read_text())
    assert all((folder / "optional" / own["file"]).is_file() for own in listed.values())
    assert 19_900 < sum(own["shots"] for own in listed.values()) <= 20_000


@pytest.mark.quick
def test_released_audits_give_the_released_estimates():
    erring, flawless = (ct.resume(SAMPLES / f"audit-{name}.run") for name in ("erring", "flawless"))
    assert erring.verdict == flawless.verdict == "entangled"
    assert (erring.witness.low, erring.negativity.low) == pytest.approx((-0.5, 0.0104103031822))
    assert "554 of 2,000" in erring.notices[0]
    assert flawless.witness.value == pytest.approx(0.6180089580365026)
    assert "none showed in 6,000" in flawless.assumptions[0]


class Hidden(Lab):
    """Has the name of the sampler that the release's files were made with."""


def test_an_unfinished_run_of_the_release_goes_on_without_references(tmp_path):
    lines = (SAMPLES / "audit-flawless.run").read_bytes().splitlines(keepends=True)
    closed = next(k for k, line in enumerate(lines) if b'"audit"' in line)
    path, lab = tmp_path / "begun.run", Hidden()
    path.write_bytes(b"".join(lines[: closed + 1]))
    options = {"shots": 900, "until_decided": True, "run_file": path, **SINGLE}
    result = ct.detect_entanglement("werner:0.7", ct.SamplerEstimator(lab), **options)
    assert lab.shots == result.shots - 256
    assert "none showed in 2,000" in result.assumptions[0]


@pytest.mark.quick
def test_a_stored_run_with_references_keeps_its_interval():
    z = ct.resume(SAMPLES / "references.run").real
    assert (z.low, z.statistical_low) == pytest.approx((0.218284153, 0.414511513))
