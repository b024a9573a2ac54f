"""Run files of simulations."""

import json
import zlib
from collections import Counter

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer.noise import NoiseModel, depolarizing_error

import cycletest as ct
from cycletest_estimators import storage
from cycletest_estimators.runfile import journal
from cycletest_estimators.runfile.log import RunLog
from tests.support import SURE, shot_noise

KETS = ["0", "+", "+i"]
CALLS = {
    "seven": lambda e, **k: ct.detect_entanglement("bell", e, shots=10**4, **k),
    "singlet": lambda e, **k: ct.detect_entanglement("bell", e, shots=500, method="singlet", **k),
    "rounds": lambda e, **k: ct.detect_entanglement(
        "werner:0.7", e, until_decided=True, confidence=SURE, **k
    ),
    "invariants": lambda e, **k: ct.estimate_invariants(
        "bell", e, which=["B4"], mitigate=True, **k
    ),
    "trace": lambda e, **k: ct.estimate_trace(KETS, e, shots=10**4, **k),
    "compare": lambda e, **k: ct.compare_states("bell", "00", e, degree=2, known_target=True, **k),
    "permutation": lambda e, **k: ct.estimate_permutation("bell", [[1, 0], [0, 1]], e, **k),
    "tuples": lambda e, **k: ct.compare_tuples(KETS, KETS[::-1], e, **k),
}
trace = CALLS["trace"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my.run"


def keep_lines(path, count):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:count]))


def noise(rate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), "cx")
    return model


def rewrite(path, change):
    """Edit the records and renew the checksums, by the recipe in the docs."""
    records = [json.loads(line) for line in path.read_text().splitlines()]
    change(records)
    check, lines = 0, []
    for record in records:
        body = json.dumps({k: v for k, v in record.items() if k != "check"})[:-1]
        check = zlib.crc32(body.encode(), check)
        lines.append(f'{body},"check":"{check:08x}"}}\n')
    path.write_text("".join(lines))


@pytest.mark.parametrize("name", CALLS)
def test_a_file_changes_nothing_and_gives_the_result_again(name, path):
    expected = CALLS[name](ct.AerEstimator(seed=1)).to_dict()
    assert CALLS[name](ct.AerEstimator(seed=1), run_file=path).to_dict() == expected
    written = path.read_bytes()
    assert ct.resume(path).to_dict() == expected
    assert CALLS[name](ct.AerEstimator(seed=1), run_file=path).to_dict() == expected
    assert path.read_bytes() == written
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", CALLS)
def test_a_run_stopped_before_its_first_shot_resumes_from_the_stored_circuits(name, path):
    expected = CALLS[name](ct.AerEstimator(seed=1), run_file=path).to_dict()
    keep_lines(path, 1 + len(RunLog.read(path).header["circuits"]))
    assert ct.resume(path).to_dict() == expected


def test_another_confidence(path):
    trace(ct.AerEstimator(seed=1), run_file=path)
    expected = trace(ct.AerEstimator(seed=1), confidence=0.999).to_dict()
    assert ct.resume(path, confidence=0.999).to_dict() == expected
    assert trace(ct.AerEstimator(seed=1), confidence=0.999, run_file=path).to_dict() == expected
    with pytest.raises(ct.InputError, match="confidence"):
        ct.resume(path, confidence=95)


@pytest.mark.parametrize(
    ("make", "again"),
    [
        (lambda seed: ct.AerEstimator(seed=seed), False),
        (lambda seed: ct.AerEstimator(seed=seed), True),
        (lambda seed: ct.SamplerEstimator(StatevectorSampler(seed=seed)), True),
    ],
)
def test_a_seeded_run_does_not_repeat_its_stored_shots(path, make, again):
    # Both parts have the mean 1/4, so the same random numbers would give the same counts.
    # Fresh ones do so once in 120 runs.
    repeated = []
    for seed in range(3):
        path.unlink(missing_ok=True)
        first = trace(make(seed), run_file=path)
        keep_lines(path, 4)
        stored = path.read_bytes()
        z = trace(make(seed), run_file=path) if again else ct.resume(path)
        assert path.read_bytes().startswith(stored)
        assert (z.shots, z.real) == (10**4, first.real)
        assert z.imag.value == pytest.approx(0.25, abs=shot_noise(5000))
        repeated.append(z.imag.value == z.real.value)
    assert not all(repeated)


def test_a_call_after_a_stored_one_gets_fresh_shots(path):
    first = ct.estimate_trace(KETS, ct.AerEstimator(seed=1), shots=10**16, run_file=path)
    aer = ct.AerEstimator(seed=1)
    ct.estimate_trace(KETS, aer, shots=10**16, run_file=path)
    assert ct.estimate_trace(KETS, aer, shots=10**16).real != first.real


def test_rounds_resume_in_the_middle_of_one(path):
    CALLS["rounds"](ct.AerEstimator(seed=1), run_file=path)
    keep_lines(path, 1 + 7 + (7 + 1) + 3)
    assert RunLog.read(path).closed == 1
    result = ct.resume(path)
    log = RunLog.read(path)
    assert result.verdict == "entangled" and 1 < log.closed < len(log.rounds)
    asked = sum(map(Counter, log.rounds[: log.closed]), Counter())
    assert {name: tally.shots for name, tally in log.tallies().items()} == asked


def test_a_fake_backend_is_rebuilt_and_a_noise_model_is_asked_for(path, tmp_path):
    ct.estimate_trace(
        KETS,
        ct.AerEstimator("fake_manila", seed=1),
        shots=10**10,
        layout="sequential",
        run_file=path,
    )
    keep_lines(path, 4)
    assert ct.resume(path).imag.value < 0.24
    other = tmp_path / "model.run"
    options = {"layout": "sequential", "run_file": other}  # two circuits, of which one is cut off
    trace(ct.AerEstimator(noise(0.01), seed=1), **options)
    keep_lines(other, 4)
    with pytest.raises(ct.InputError, match="Repeat the call"):
        ct.resume(other)
    with pytest.raises(ct.InputError, match="another estimator"):
        trace(ct.AerEstimator(noise(0.02), seed=1), **options)
    assert trace(ct.AerEstimator(noise(0.01), seed=1), **options).shots == 10**4


@pytest.mark.parametrize(
    "other",
    [
        lambda path: CALLS["singlet"](ct.AerEstimator(seed=1), run_file=path),
        lambda path: ct.estimate_trace(KETS, ct.AerEstimator(seed=1), shots=99, run_file=path),
        lambda path: ct.estimate_trace(
            ["0", "+", "-i"], ct.AerEstimator(seed=1), shots=10**4, run_file=path
        ),
        lambda path: trace(ct.AerEstimator(seed=2), run_file=path),
        lambda path: trace(ct.AerEstimator(noise(0.01), seed=1), run_file=path),
    ],
)
def test_the_file_of_another_task_is_never_touched(path, other):
    trace(ct.AerEstimator(seed=1), run_file=path)
    keep_lines(path, 4)
    before = path.read_bytes()
    with pytest.raises(ct.InputError, match=r"holds .*another.*left as it is"):
        other(path)
    assert path.read_bytes() == before


def test_one_writer_at_a_time_even_through_a_link(path, tmp_path):
    trace(ct.AerEstimator(seed=1), run_file=path)
    keep_lines(path, 4)
    (tmp_path / "link.run").symlink_to(path)
    with storage.locked(path), pytest.raises(ct.InputError, match="Another process"):
        ct.resume(tmp_path / "link.run")


def lines_changed(change):
    return lambda data: b"".join(change(data.splitlines(keepends=True)))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.replace(b'{"0":', b'{"0":1'), "damaged: line 4"),
        (lines_changed(lambda lines: lines[:3] + lines[4:]), "damaged: line 4"),
        (lines_changed(lambda lines: lines[:4] + lines[3:]), "damaged: line 5"),
        (lines_changed(lambda lines: [*lines[:4], b"\xff\0\n", *lines[4:]]), "damaged: line 5"),
        (lines_changed(lambda lines: lines[:2]), "damaged: the list of circuits"),
        (lambda data: data[:100], "damaged: line 1"),
        (lambda data: data.replace(b'"version":1', b'"version":2'), "version 2.*Upgrade"),
        (lambda data: b"my thesis\n", "not a cycletest run file"),
    ],
)
def test_a_damaged_or_newer_file_is_explained_and_left_alone(path, spoil, message):
    trace(ct.AerEstimator(seed=1), run_file=path)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    for use in (ct.resume, lambda path: trace(ct.AerEstimator(seed=1), run_file=path)):
        with pytest.raises(ct.InputError, match=message):
            use(path)
    assert path.read_bytes() == spoilt


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda records: records[3]["counts"]["trace.real"].update({"0": -1}), "line 4"),
        (lambda records: records[1]["allowance"].update(fault="none"), "line 2"),
        (lambda records: records[0].pop("rounds"), "line 1"),
        (lambda records: records[0].update(estimator={}), "line 1"),
        (lambda records: records.__delitem__(3), "line 5"),
        (lambda records: records[0]["task"]["fields"].update(confidence=2), "the task"),
        (lambda records: records[0]["task"]["fields"].update(copies={}), "the task"),
        (lambda records: records[0]["task"].update(kind="os.system"), "later release"),
    ],
)
def test_nonsense_with_good_checksums_is_refused(path, change, message):
    trace(ct.AerEstimator(seed=1), run_file=path)
    rewrite(path, change)
    with pytest.raises(ct.InputError, match=message):
        ct.resume(path)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_a_lost_last_line_break_loses_no_record(path, ending):
    first = trace(ct.AerEstimator(seed=1), run_file=path)
    path.write_bytes(ending.join(path.read_bytes().splitlines()[:5]))
    assert ct.resume(path).to_dict() == ct.resume(path).to_dict() == first.to_dict()


def test_paths_that_cannot_be_used(tmp_path, monkeypatch):
    for bad, message in [(tmp_path / "no" / "x.run", "folder"), (tmp_path, "no run"), (3, "path")]:
        with pytest.raises(ct.InputError, match=message):
            trace(None, run_file=bad)
    with pytest.raises(ct.InputError, match="no run file"):
        ct.resume(tmp_path / "absent.run")
    (empty := tmp_path / "empty").touch()
    assert trace(ct.AerEstimator(seed=1), run_file=empty).shots == 10**4
    monkeypatch.setattr(journal, "MAX_BYTES", 100)
    with pytest.raises(ct.InputError, match="limit"):
        ct.resume(empty)


def test_a_call_is_recognised_though_it_would_be_routed_otherwise(tmp_path, monkeypatch):
    options = {"shots": 100, "layout": "cycle", "run_file": tmp_path / "routed.run"}
    first = ct.estimate_trace(["0", "+"], ct.AerEstimator("fake_manila", seed=1), **options)
    later = ct.AerEstimator("fake_manila", seed=1)
    others = [0, 1, 2] if set(first.qubits) != {0, 1, 2} else [2, 3, 4]
    monkeypatch.setattr(later, "prepare", ct.AerEstimator("fake_manila", qubits=others).prepare)
    assert ct.estimate_trace(["0", "+"], later, **options) == first
