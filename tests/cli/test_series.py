"""Several files or states give one table."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import SURE


def werner_counts(path, weight):
    """Exactly the expected counts of 4,000 shots in each Pauli setting."""
    same = round(1000 * (1 - weight))
    flat = dict.fromkeys(("00", "01", "10", "11"), 1000)
    apart = {"00": same, "01": 2000 - same, "10": 2000 - same, "11": same}
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({a + b: apart if a == b else flat for a in "XYZ" for b in "XYZ"}))
    return path


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def files():
    return [werner_counts(Path(f"w{w}.json"), w) for w in (0.1, 0.6, 0.9)]


def test_files_of_counts_give_a_row_each(run, files):
    text = run("entanglement", *files).out
    for path, verdict in zip(files, ("separable", "entangled", "entangled"), strict=True):
        assert any(path.name in line and verdict in line for line in text.splitlines())


@pytest.mark.quick
def test_csv_has_the_numbers_with_their_intervals(run, files):
    rows = rows_of(run("entanglement", *files, "--csv", "--confidence", SURE).out)
    assert [row["label"] for row in rows] == [path.name for path in files]
    assert "\\u" not in rows[0]["reading"]
    for row, truth in zip(rows, (0, 0.2, 0.425), strict=True):
        assert float(row["negativity"]) == pytest.approx(truth, abs=0.005)
        assert float(row["negativity_low"]) <= truth <= float(row["negativity_high"])


def test_a_file_name_stays_text_in_a_spreadsheet(run):
    paths = [werner_counts(Path(name), 0.9) for name in ("=1+1", "007", "plain")]
    rows = rows_of(run("invariants", *paths, "--which", "B4", "--csv").out)
    assert [row["label"] for row in rows] == ["'=1+1", "'007", "plain"]


def test_files_of_one_name_are_told_apart_by_their_folders(run, tmp_path):
    paths = [werner_counts(tmp_path / folder / "counts.json", 0.9) for folder in "ab"]
    rows = json.loads(run("entanglement", *paths, "--json").out)
    assert [row["state"] for row in rows] == [str(path) for path in paths]


def test_states_and_stacks_take_labels(run, tmp_path):
    np.save(tmp_path / "two.npy", [np.eye(4) / 4, np.diag([1.0, 0, 0, 0])])
    words = ["entanglement", "bell", tmp_path / "two.npy", "--exact", "--csv", "--labels"]
    rows = rows_of(run(*words, "first,second,third").out)
    assert [(row["label"], row["verdict"]) for row in rows] == [
        ("first", "entangled"),
        ("second", "separable"),
        ("third", "separable"),
    ]
    assert "2 labels for 3 rows" in run(*words, "a,b", status=2).err


def test_csv_takes_no_file_name(run, files):
    assert "--csv > out.csv" in run("entanglement", *files, "--csv", "out.csv", status=2).err


def test_a_series_is_drawn(run, files):
    run("entanglement", *files, "--plot", "series.svg", "--quantity", "W")
    assert Path("series.svg").read_text().count("<svg") == 1
    assert "Add --plot" in run("entanglement", *files, "--quantity", "W", status=2).err


def test_counts_and_states_do_not_mix(run, files):
    assert "separate commands" in run("entanglement", files[0], "bell", status=2).err


@pytest.mark.quick
def test_a_sweep_says_how_to_see_all_its_rows(run):
    words = ["sweep", "bell", "--shots", 1000, "--repeats", 2, "--method", "invariants"]
    text = " ".join(run(*words).out.split())
    assert "B1, B2, B3, B4, B5, B6, B10" in text
    assert "1 of the 8 rows" in text
    assert len(rows_of(run(*words, "--csv").out)) == 8
