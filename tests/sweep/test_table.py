"""The table on disk: resuming, refusing, and reading back."""

import csv
import io
from pathlib import Path

import pytest
from filelock import FileLock

import cycletest as ct
from cycletest._sweep import cells, run

SAMPLE = Path(__file__).parents[1] / "data" / "sweep-v1.csv"
GRID = {"which": ["B4", "B13"], "shots": [100, 1000], "repeats": 2, "seed": 1, "workers": 1}


def sweep(file, **changes):
    return ct.sweep(**{"states": {"ρ": "bell"}, "file": file} | GRID | changes)


@pytest.fixture
def table(tmp_path):
    sweep(tmp_path / "t.csv")
    return tmp_path / "t.csv"


def test_the_file_holds_the_rows(table):
    assert ct.load_sweep(table).rows == sweep(None).rows


def test_a_cut_anywhere_resumes_to_the_same_file(table):
    whole = table.read_bytes()
    ends = [k + 1 for k, byte in enumerate(whole) if byte == ord("\n")]
    in_a_character = whole.rindex("ρ".encode()) + 1
    cuts = {0, in_a_character, *range(0, len(whole), 61), *(e - d for e in ends for d in (0, 1, 2))}
    for cut in sorted(cuts):
        table.write_bytes(whole[:cut])
        if held := sum(end - 1 <= cut for end in ends[1:]):
            partial = ct.load_sweep(table)
            assert (len(partial.rows), bool(partial.notices)) == (held, held < 6)
        sweep(table)
        assert table.read_bytes() == whole, cut


def test_an_interrupted_sweep_keeps_its_rows_and_its_drawn_seed(tmp_path, monkeypatch):
    file, measure, measured = tmp_path / "t.csv", cells._rows, []

    def rows(task, shots, estimator):
        measured.append(task.setting.name)
        if len(measured) == 3:
            raise KeyboardInterrupt
        return measure(task, shots, estimator)

    monkeypatch.setattr(cells, "_rows", rows)
    with pytest.raises(KeyboardInterrupt):
        sweep(file, seed=None)
    kept = ct.load_sweep(file).rows
    resumed = sweep(file, seed=None).rows
    sweep(file, seed=None)
    assert measured == ["B4", "B4", "B13", "B13", "B13"]
    assert resumed[:2] == kept
    assert resumed == sweep(None, seed=kept[0].seed).rows


@pytest.mark.parametrize(
    "change",
    [{"seed": 2}, {"repeats": 3}, {"confidence": 0.9}, {"states": {"ρ": "mixed"}}, {"shots": 100}],
)
@pytest.mark.parametrize("only_row_unterminated", [False, True])
def test_another_sweep_is_left_alone(table, change, only_row_unterminated):
    if only_row_unterminated:
        table.write_bytes(b"\n".join(table.read_bytes().splitlines()[:2]))
    before = table.read_bytes()
    with pytest.raises(ct.InputError, match="Name a new file"):
        sweep(table, **change)
    assert table.read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data.replace(b"\n1,", b"\n2,"), "Upgrade"),
        (lambda data: data.replace(b"\n1,", b"\n2,").replace(b"bias", b"shift"), "Upgrade"),
        (lambda data: data.replace(b",0.95,", b",x,", 1), "line 2: confidence"),
        (lambda data: data.replace(b",0.95,", b",95,", 1), "line 2: confidence"),
        (lambda data: data.replace(b",0.95,", b",", 1), "line 2"),
        (lambda data: data + data.splitlines(keepends=True)[1], "twice"),
        (lambda data: data + b"my notes", "line 8"),
        (lambda data: b"my notes", "not a sweep table"),
        (lambda data: b"\xff\x00" * 10**5, "not a sweep table"),
    ],
)
def test_a_damaged_or_newer_file_is_left_alone(table, edit, message):
    table.write_bytes(before := edit(table.read_bytes()))
    for call in (sweep, ct.load_sweep):
        with pytest.raises(ct.InputError, match=message):
            call(table)
    assert table.read_bytes() == before


def test_one_writer_at_a_time_under_any_name(table):
    (link := table.with_name("link.csv")).symlink_to(table)
    with FileLock(table.with_name(".t.csv.lock")):
        for name in (table, link):
            with pytest.raises(ct.InputError, match="Another sweep"):
                sweep(name)


def test_a_file_changed_during_the_sweep_is_not_cut(tmp_path, monkeypatch):
    file, measure = tmp_path / "t.csv", cells._rows

    def rows(*arguments):
        file.write_text("saved by another program")
        return measure(*arguments)

    monkeypatch.setattr(cells, "_rows", rows)
    with pytest.raises(ct.RunError, match="another program"):
        sweep(file)
    assert file.read_text() == "saved by another program"


@pytest.mark.parametrize("name", ["", "missing/t.csv", "x" * 300])
def test_a_path_that_cannot_be_written(tmp_path, name):
    with pytest.raises(ct.InputError):
        sweep(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_labels_stay_text_and_read_back(tmp_path):
    risky = ["=1+1", "+i", "-2", "@x", "\t=1", "00", "1/3", "TRUE", "mar-1", "'q", "a;=b", " a "]
    labels = [*risky, 'a,"b"', "a\nb\r", "\\u0041", "\udcff", "ρ"]
    file = tmp_path / "t.csv"
    sweep(file, states=dict.fromkeys(labels, "bell"), which="B4", shots=10)
    assert [row.state for row in ct.load_sweep(file).rows] == labels
    stored = [row["state"] for row in csv.DictReader(file.read_text("utf-8").splitlines())]
    assert all(cell.startswith("'") and ";" not in cell for cell in stored[: len(risky)])


def test_a_long_table_stays_on_disk_until_its_rows_are_used(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "HELD_ROWS", 5)
    result = sweep(file := tmp_path / "t.csv")
    file.write_bytes(file.read_bytes().replace("ρ".encode(), b"renamed"))
    assert [row.state for row in result.rows] == ["renamed"] * 6


def test_format_1_opens():
    result = ct.load_sweep(SAMPLE)
    with SAMPLE.open(encoding="utf-8") as file:
        stored = list(csv.DictReader(file))
    assert [row.rms_error for row in result.rows] == [float(row["rms_error"]) for row in stored]
    (row,) = result.select(state="werner:0.5", quantity="W", method="singlet", shots=10**4).rows
    assert (row.truth, row.copies, row.parameter) == (pytest.approx(0.841796875), 40_000, 0.5)
    assert {row.state for row in result.rows} == {"werner:0.5", "|00⟩"}


def test_format_1_resumes(tmp_path):
    kept = SAMPLE.read_bytes().splitlines(keepends=True)[:-1]
    (file := tmp_path / "t.csv").write_bytes(b"".join(kept))
    grid = {"which": ["W", "B13"], "shots": [100, 10**4], "repeats": 10}
    assert len(ct.sweep(["werner:0.5", "|00⟩"], file=file, **grid).rows) == len(kept)
    assert file.read_bytes().startswith(b"".join(kept))


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "utf-8"), ("\t", "utf-16")]
)
def test_a_table_that_a_spreadsheet_sorted_and_saved(tmp_path, delimiter, encoding):
    def shown(cell):
        try:
            return f"{float(cell):.9G}".replace(".", "," if delimiter == ";" else ".")
        except ValueError:
            return cell

    header, *rows = csv.reader(SAMPLE.read_text("utf-8").splitlines())
    lines = [["My sweep"], ["note", *header], *(["", *map(shown, r)] for r in rows[::-1]), [""] * 9]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(lines)
    (file := tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    for again, row in zip(ct.load_sweep(file).rows, ct.load_sweep(SAMPLE).rows, strict=True):
        assert (again.state, again.quantity, again.shots) == (row.state, row.quantity, row.shots)
        assert again.rms_error == pytest.approx(row.rms_error)
