"""The command line against the stand-in, with real processes that exit or are killed."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cycletest as ct
from cycletest._cli.main import main
from cycletest_estimators.runfile.log import RunLog
from tests.estimators.ibm.standin import CRN

BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; cx q[0],q[1];'
TRACE = (
    "trace 0 + +i --backend ibm_lagos --no-references --shots 1200 --layout cycle "
    "--run-file kets.run"
)


def start(line):
    command = [sys.executable, "-m", "cycletest", *line.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def here(capsys):
    """Run a command in this process, and return its status, stdout and stderr."""

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, *capsys.readouterr()

    return run


def assert_whole(result, ibm):
    counts = ibm.served()["trace.imag"]
    assert len(ibm.jobs) == 1 and result["shots"] == 1200
    assert result["imag"]["value"] == pytest.approx((counts["0"] - counts["1"]) / 600)


@pytest.mark.filterwarnings("ignore:A type of an option:DeprecationWarning")
def test_submit_exit_and_resume_in_a_new_process(ibm, here):
    ibm.hold = ibm.simulate = True
    Path("bell.qasm").write_text(BELL)
    line = "entanglement bell.qasm --backend ibm_algiers --shots 2000 --run-file bell.run"
    line += " --no-references"
    first = start(f"{line} --no-wait")
    out, err = first.communicate()
    assert first.returncode == 0 and "cycletest resume bell.run" in out, err
    status, out, _ = here("resume bell.run --no-wait --json")
    assert (status, json.loads(out)["jobs"]) == (0, {"job1": "queued"})
    assert "1 queued" in here(f"{line} --no-wait")[1]
    ibm.release()
    result = json.loads(start("resume bell.run --json").communicate()[0])
    counts = ibm.served()["singlet"]
    accepted = sum(n for bits, n in counts.items() if bits.endswith("000000"))
    assert result["witness"]["value"] == pytest.approx(
        1 + 12 * (accepted - 2 * counts["11000000"]) / 2000
    )
    assert (result["verdict"], result["shots"], len(ibm.jobs)) == ("entangled", 2000, 1)


def test_killed_before_the_job_id_is_written(ibm, here):
    def kill(method, path):
        if (method, path) == ("POST", "/jobs"):
            process.kill()
            process.wait()

    ibm.intercept = kill
    process = start(TRACE)
    process.communicate()
    assert RunLog.read(Path("kets.run")).jobs[1][1].id is None and len(ibm.jobs) == 1
    assert_whole(json.loads(here("resume kets.run --json")[1]), ibm)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_stopped_while_polling(ibm, here, stop):
    ibm.hold = True
    # A shell that runs the tests in the background has Ctrl-C ignored, and children inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start(TRACE)
    signal.signal(signal.SIGINT, before)
    try:
        assert any("1 queued" in line for line in process.stderr)
        status, _, err = here("resume kets.run")
        assert status == 2 and "Another process is writing" in err
        process.send_signal(getattr(signal, stop))
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    if stop == "SIGINT":
        assert (process.returncode, out) == (130, "")
        assert "cycletest resume kets.run" in err and "Traceback" not in err
    ibm.release()
    assert_whole(json.loads(here("resume kets.run --json")[1]), ibm)


@pytest.mark.parametrize(
    "line", ["compare 00 bell --degree 2 --known-target", "invariants bell --which B1"]
)
def test_the_other_commands_submit_and_resume(ibm, here, line):
    ibm.hold = True
    line += " --backend ibm_lagos --no-references --shots 600 --run-file x.run --no-wait"
    assert here(line)[0] == 0
    ibm.release()
    result = json.loads(here("resume x.run --json --confidence 0.9")[1])
    assert result["shots"] == sum(counts.total() for counts in ibm.served().values()) == 600
    assert result["confidence"] == 0.9


def test_dry_run_yes_and_exit_statuses(ibm, here):
    ibm.hold, ibm.usage[CRN] = True, {}
    long = "trace 0 + --backend ibm_lagos --no-references --shots 5e6 --run-file x.run --no-wait"
    status, out, _ = here(f"{long} --dry-run")
    assert status == 0 and "Jobs: 1" in out and "Device time: about 1,2" in out
    status, _, err = here(long)
    assert status == 2 and "--yes" in err
    assert not ibm.jobs and not list(Path().iterdir())
    assert here(f"{long} --yes")[0] == 0
    ibm.jobs["job1"].end("Failed", reason="Out of helium")
    status, out, err = here("resume x.run")
    assert (status, out) == (1, "") and "Out of helium" in err


def test_a_stack_is_not_sent_to_a_device(ibm, here):
    Path("two.json").write_text(
        json.dumps([[[0.25 * (j == k) for j in range(4)] for k in range(4)]] * 2)
    )
    status, _, err = here("entanglement two.json --backend ibm_algiers")
    assert status == 2 and "--index" in err and not ibm.jobs


def test_export_and_counts(tmp_path, monkeypatch, here):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert here("trace 0 + +i --shots 200 --export out")[0] == 0
    index = json.loads(Path("out/circuits.json").read_text())
    assert index["trace.imag"]["shots"] == 100
    assert Path("out", index["trace.imag"]["file"]).read_text().startswith("OPENQASM 3")
    resume = "resume out/circuits.run --counts counts.json"
    Path("counts.json").write_text('{"trace.real": {"0": 70, "0": 30}}')
    assert "appears twice" in here(resume)[2]
    Path("counts.json").write_text('{"trace.real": {"0": 70, "1": 30}}')
    assert "missing for trace.imag" in here(resume)[1]
    assert "left as it is" in here("resume out/circuits.run --export out")[2]
    Path("counts.json").write_text('{"trace.imag": {"0": 60, "1": 40}}')
    result = json.loads(here(f"{resume} --json")[1])
    assert (result["real"]["value"], result["imag"]["value"]) == pytest.approx((0.4, 0.2))
    assert result == ct.resume("out/circuits.run").to_dict()
