"""Counts where a state could be: on the command line, and in the three functions."""

import io
import json
import shlex

import pytest

import cycletest as ct
from cycletest._cli.main import main
from tests.counts.samples import DATA
from tests.support import SURE

EXPECTED = json.loads((DATA / "expected.json").read_text())
FLAGS = {
    "frequencies.json": "--shots 4000",
    "photons_36_rates.csv": "--column 'pairs (1/s)' --seconds seconds",
}


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(DATA)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        return json.loads(out) if stop.value.code == 0 else (stop.value.code, err)

    return run


@pytest.mark.parametrize("name", [name for name in EXPECTED if "verdict" in EXPECTED[name]])
def test_every_sample_gives_its_verdict_and_values(run, name):
    given, true = f"{name} {FLAGS.get(name, '')} --json", EXPECTED[name]["true"]
    assert run(f"entanglement {given}")["verdict"] == EXPECTED[name]["verdict"]
    found = run(f"invariants {given} --which B1,B2,B4 --confidence {SURE}")["invariants"]
    for key, z in found.items():
        assert z["real"]["low"] <= true[key] <= z["real"]["high"] < z["real"]["low"] + 0.2


def test_comparisons(run):
    assert run("compare pauli.json separable.json --json")["verdict"] == "different"
    assert run("compare bell photons_16.csv --json")["verdict"] == "different"
    both = run("compare pauli_long.csv frequencies.json --shots 4000 --json")
    assert both["verdict"] != "different" and both["shots"] == 72_000
    each = "--column '' --column 'pairs (1/s)' --seconds '' --seconds seconds"
    assert (
        run(f"compare separable.json photons_36_rates.csv {each} --json")["verdict"] == "different"
    )


def test_reversed_labels(run):
    line = "entanglement hard/labels_reversed.json --pair 1,0 --json"
    assert "Give --reversed-labels" in run(line)[1]
    assert run(f"{line} --reversed-labels")["verdict"] == "entangled"
    assert "Leave out --reversed-labels" in run("entanglement bell --reversed-labels")[1]


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO((DATA / "pauli.json").read_bytes()))
    )
    assert run("entanglement - --json")["shots"] == 36_000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("entanglement frequencies.json", "--shots"),
        ("entanglement photons_36_rates.csv", "--seconds"),
        ("invariants setting_missing.json", "YY"),
        ("entanglement one_basis.csv", "one basis"),
        ("entanglement pauli.json --shots 100", "not frequencies"),
        ("compare pauli.json bell --shots 100", "not frequencies"),
        ("entanglement pauli.json --backend fake_fez --dry-run", "Leave out --backend, --dry-run"),
        ("entanglement pauli.json --until-decided", "Leave out --until-decided"),
        ("invariants pauli.json --exact", "Leave out --exact"),
        ("entanglement pauli.json --index 0", "--index"),
        ("entanglement pauli.json --method singlet", "single-copy"),
        ("entanglement bell --seconds 4", "files of counts"),
        ("compare pauli.json pauli.json --tuples", "--tuples"),
        ("trace pauli.json pauli.json", "holds measured counts"),
    ],
)
def test_refusals(run, line, message):
    status, error = run(line)
    assert status == 2 and message in error


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "one_basis.csv"])
def test_load_state_points_to_load_counts(name):
    with pytest.raises(ct.InputError, match=r"holds measured counts.*load_counts"):
        ct.load_state(DATA / name)


def test_the_functions_take_a_path_or_a_mapping():
    path = DATA / "pauli.json"
    loaded, mapping = ct.load_counts(path), json.loads(path.read_text())
    witness = ct.detect_entanglement(loaded).witness
    assert ct.detect_entanglement(str(path)).witness == witness
    assert ct.detect_entanglement(mapping).witness == witness
    assert ct.estimate_invariants(path, which="B4").shots == 36_000
    assert ct.compare_states("bell", mapping).verdict == "different"
    with pytest.raises(ct.InputError, match="load_counts"):
        ct.exact.detect_entanglement(mapping)


def test_a_state_whose_notes_name_settings_is_still_a_state(run, tmp_path):
    (tmp_path / "fit.txt").write_text("# fitted to XX, XY, ZZ and others\n0.6\n0\n0\n0.8\n")
    assert run(f"entanglement {tmp_path / 'fit.txt'} --exact --json")["verdict"] == "entangled"
    (tmp_path / "hh.txt").write_text("Fitted to counts\nHH,1\nHV,0\nVH,0\nVV,0\n")
    assert run(f"entanglement {tmp_path / 'hh.txt'} --exact --json")["verdict"] == "separable"


def test_options_for_reading_belong_to_load_counts():
    with pytest.raises(ct.InputError, match="give such options to load_counts"):
        ct.detect_entanglement(DATA / "frequencies.json", shots=4000)
