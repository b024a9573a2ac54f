import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit import qasm3

from cycletest._cli.options import count
from tests.support import SURE


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cycletest", "entanglement", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "until-decided" in done.stdout
    assert not any(name in done.stderr for name in ("qiskit", "numpy", "scipy"))


def test_entanglement(run):
    arguments = ["entanglement", "werner:0.5", "--shots", "4e6", "--seed", 1]
    text = run(*arguments).out
    assert all(word in text for word in ("B1 ", "B10", "W ", "Verdict: entangled"))
    measured = json.loads(run(*arguments, "--json", "--confidence", SURE).out)
    exact = json.loads(run("entanglement", "werner:0.5", "--exact", "--json").out)
    assert measured.keys() == exact.keys()
    assert measured["shots"] == 4 * 10**6
    assert measured["witness"]["low"] < exact["witness"]["value"] < measured["witness"]["high"]


@pytest.mark.parametrize("how", [["--exact"], ["--shots", "10**14", "--seed", "1"]])
def test_invariants_and_trace(run, how):
    found = json.loads(run("invariants", "werner:0.5", "--which", "B4,012", "--json", *how).out)
    values = [z["real"]["value"] for z in found["invariants"].values()]
    assert values == pytest.approx([0.4375, 0.25], abs=1e-5)
    found = json.loads(run("trace", "0", "+", "+i", "--json", *how).out)
    assert found["imag"]["value"] == pytest.approx(0.25, abs=1e-5)


def test_a_stack_gives_a_row_for_each_state(run, tmp_path):
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    np.save(tmp_path / "s.npy", [bell, np.eye(4) / 4])
    rows = run("entanglement", tmp_path / "s.npy", "--shots", "1e9", "--seed", 1).out.splitlines()
    assert [row.split()[-1] for row in rows] == ["verdict", "entangled", "separable"]
    rows = json.loads(run("entanglement", tmp_path / "s.npy", "--exact", "--json").out)
    assert [row["verdict"] for row in rows] == ["entangled", "separable"]


def test_notices_go_to_stderr(run):
    captured = run("entanglement", "[0.707, 0, 0, 0.707]", "--exact", "--json")
    assert captured.err.count("Notice:") == 1
    assert json.loads(captured.out)["verdict"] == "entangled"


def test_circuit(run, tmp_path):
    assert "5 qubits, depth" in run("circuit", "bell", "B4").out
    text = run("circuit", "bell", "--which", "B17", "--layout", "sequential", "--qasm").out
    assert qasm3.loads(text).num_qubits == 5
    path = tmp_path / "trace.qasm"
    run("circuit", "0", "+", "+i", "--part", "imag", "-o", path)
    before = path.read_text()
    assert "new file" in run("circuit", "bell", "B1", "-o", path, status=2).err
    assert path.read_text() == before
    found = json.loads(run("circuit", "bell", "--method", "singlet", "--json").out)
    assert (found["qubits"], found["two_qubit_gates"]) == (8, 19)


def test_plan(run):
    assert json.loads(run("plan", "bell", "--json").out)["methods"]["singlet"]["shots"] == 73


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["entanglement", "werner:2"], "werner"),
        (["entanglement", "bell", "--shots", "many"], "whole number"),
        (["entanglement", "bell", "--shots", "0"], "positive"),
        (["entanglement", "bell", "--seed", "-1"], "seed"),
        (["entanglement", "bell", "--backend", "quantum"], "Unknown backend"),
        (["entanglement", "bell", "--exact", "--backend", "fake_fez"], "--exact"),
        (["circuit", "bell"], "--which"),
        (["circuit", "bell", "01"], "a word or a ket"),
        (["circuit", "bell", "B4", "-o", "c.png"], "not a picture"),
        (["entanglement", "missing.csv"], "no file"),
        (["entanglement", "bell", "--backend", "fake_manila"], "needs 8 qubits"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    captured = run(*arguments, status=2)
    assert message in captured.err
    assert captured.out == ""


@pytest.mark.parametrize("text", ["1000000", "1e6", "10**6", "10^6", "1,000,000", "1_000_000"])
def test_shots_as_people_write_them(text):
    assert count(text) == 10**6


def test_each_state_gets_its_own_variable(run, tmp_path):
    path = tmp_path / "two.npz"
    np.savez(path, before=np.eye(4) / 4, after=np.diag([1.0, 0, 0, 0]))
    both = ["--variable", "before", "--variable", "after", "--exact", "--json"]
    assert json.loads(run("compare", path, path, *both).out)["verdict"] == "different"
    assert json.loads(run("trace", path, path, *both).out)["real"]["value"] == pytest.approx(0.25)
    assert "2 times for 1 state" in run("entanglement", path, *both, status=2).err


@pytest.mark.parametrize("command", ["entanglement bell", "invariants bell", "compare bell bell"])
def test_exact_checks_the_options_that_it_ignores(run, command):
    words = [*command.split(), "--exact"]
    assert "Unknown method 'bogus'" in run(*words, "--method", "bogus", status=2).err
    assert "ignores --shots, --seed." in run(*words, "--shots", 100, "--seed", 1).err
    assert not run(*words).err


def test_a_users_own_estimators_module_does_no_harm(tmp_path):
    (tmp_path / "estimators.py").write_text("raise SystemExit('the wrong module')")
    script = tmp_path / "study.py"
    script.write_text("import cycletest as ct\nprint(ct.Estimate(1, 0, 2).high, ct.InputError)")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("2 ")


def test_an_exact_verdict_does_not_wait_for_qiskit():
    words = ["-X", "importtime", "-m", "cycletest", "entanglement", "bell", "--exact"]
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)
    assert "entangled" in done.stdout
    assert "qiskit" not in done.stderr


def test_a_run_keeps_to_the_qubits_named(run):
    words = ["entanglement", "bell", "--method", "single-copy", "--backend", "fake_manila"]
    assert json.loads(run(*words, "--qubits", "1-2", "--json").out)["qubits"] == [1, 2]
    assert "qubit numbers" in run(*words, "--qubits", "first", status=2).err
