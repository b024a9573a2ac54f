import csv
import json
import zipfile

import openpyxl
import pandas
import pytest

import cycletest as ct
from tests.counts.samples import DATA, KETS, projections, settings, shows

BITS = ["00", "01", "10", "11"]
LONG = [
    ["basis", "outcome", "n"],
    *([s, b, n] for s, c in settings(shots=8000).items() for b, n in c.items()),
]
WIDE = [["", *BITS], *([s, *c.values()] for s, c in settings(shots=8000).items())]
SEEN = projections(rate=8000)
PHOTONS = [["projection", "coincidences"], *map(list, SEEN.items())]
TIMES = {name: 1 + k % 3 for k, name in enumerate(SEEN)}

LAYOUTS = {
    "long": LONG,
    "long, no header": LONG[1:],
    "long, numbered, label last": [
        ["", "n", "bits", "basis"],
        *([k, n, b, s] for k, (s, b, n) in enumerate(LONG[1:])),
    ],
    "long, a column a qubit": [["A", "B", "a", "b", "n"], *([*s, *b, n] for s, b, n in LONG[1:])],
    "long, zeros lost": [LONG[0], *([s, int(b), n] for s, b, n in LONG[1:])],
    "long, with a total": [*LONG, ["Total", "-", 72000]],
    "wide": WIDE,
    "wide, titled": [["Run of 3 March"], [], ["setting", "n00", "n01", "n10", "n11"], *WIDE[1:]],
    "wide, columns reversed": [[row[0], *row[:0:-1]] for row in WIDE],
    "wide, turned": list(zip(*WIDE, strict=True)),
    "photons": PHOTONS,
    "photons, no header": PHOTONS[1:],
    "photons, turned": list(zip(*PHOTONS[1:], strict=True)),
    "photons, square": [["", *KETS], *([a, *(SEEN[a + b] for b in KETS)] for a in KETS)],
    "photons, two letters": [["A", "B", "counts"], *([*name, n] for name, n in SEEN.items())],
    "photons, beside singles": [
        ["state", "singles", "counts"],
        *([k, 9000, n] for k, n in SEEN.items()),
    ],
    "photons, unequal times": [
        ["state", "counts", "time (s)"],
        *([k, n * TIMES[k], TIMES[k]] for k, n in SEEN.items()),
    ],
}


@pytest.fixture
def saved(tmp_path):
    def save(rows, form=",", encoding="utf-8"):
        path = tmp_path / "counts"
        if form == "xlsx":
            book = openpyxl.Workbook()
            book.active["A1"] = "Notes"
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
            book.save(path)
        else:
            with path.open("w", newline="", encoding=encoding) as file:
                csv.writer(file, delimiter=form).writerows(rows)
        return path

    return save


@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_state(saved, layout, form):
    assert shows(ct.load_counts(saved(LAYOUTS[layout], form)), within=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("rows", [LONG, WIDE, PHOTONS])
def test_encodings_and_spaces(saved, rows, encoding):
    assert shows(ct.load_counts(saved([["Zählraten"], *rows], " ", encoding)), within=1e-3)


def test_records_and_data_frames(tmp_path):
    records = [dict(zip(LONG[0], row, strict=True)) for row in LONG[1:]]
    (tmp_path / "c.json").write_text(json.dumps(records))
    assert shows(ct.load_counts(tmp_path / "c.json"), within=1e-3)
    for frame in (pandas.DataFrame(records), pandas.DataFrame(settings()), pandas.Series(SEEN)):
        assert shows(ct.load_counts(frame), within=1e-3)


@pytest.mark.parametrize(
    "spell",
    [
        "{:,}".format,
        lambda n: f"{n:_}".replace("_", "."),
        lambda n: f"{n:_}".replace("_", "\u202f"),
        "{:.3e}".format,
        "{},0".format,
    ],
)
def test_spellings_of_a_count(saved, spell):
    counts = ct.load_counts(saved([[name, spell(n)] for name, n in SEEN.items()], ";"))
    assert counts.events.tolist() == list(SEEN.values())


@pytest.mark.parametrize("mark", [".", ","])
def test_rates_with_their_own_times(saved, mark):
    text = (DATA / "photons_36_rates.csv").read_text()
    rows = [line.replace(".", mark).split(";") for line in text.replace(",", ";").splitlines()]
    counts = ct.load_counts(saved(rows, ";"), column="pairs (1/s)", seconds="seconds")
    assert counts.events[:3].tolist() == [4 * 1412, 1891, 7588] and not counts.notices
    assert counts.exposure[:3].tolist() == [4, 5, 8]


def test_frequencies_beside_their_shots(saved):
    rows = [
        ["basis", "outcome", "probability", "shots"],
        *([s, b, n / 8000, 8000] for s, b, n in LONG[1:]),
    ]
    assert ct.load_counts(saved(rows)).events.tolist() == [row[2] for row in LONG[1:]]


def changed(rows, row, column, cell):
    copy = [list(cells) for cells in rows]
    copy[row][column] = cell
    return copy


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        *((changed(LONG, row, 0, "X?"), {}, "'X.' is not a label") for row in (1, 9, -1)),
        *((changed(PHOTONS, row, 0, "H H!"), {}, "is not a label") for row in (1, 9, -1)),
        *((changed(PHOTONS, row, 1, "n/a"), {}, "has no number") for row in (1, 9, -1)),
        (changed(LONG, 4, 2, -5), {}, "Line 5: the count -5 is negative"),
        (changed(LONG, 4, 1, "1l"), {}, "Line 5: '1l' is not an outcome"),
        (changed(LONG, 4, 1, "10"), {}, "XX, 10 appears 2 times"),
        (changed(WIDE, 2, 2, ""), {}, "Line 3: a cell is empty"),
        (changed(WIDE, 0, 2, "o1"), {}, "a column for each of 00, 01"),
        (WIDE[1:], {}, "no outcomes"),
        (PHOTONS + PHOTONS[1:], {}, "appears 2 times"),
        ([*PHOTONS[:-1], ["LL", 1, "076"]], {}, "no commas within a number"),
        ([[k, f"{1 + n / 1000:.3f}"] for k, n in SEEN.items()], {}, "thousands or decimals"),
        (changed(PHOTONS, 0, 1, "rate (Hz)"), {}, "holds rates.*seconds="),
        ([PHOTONS[0], ["-", "1/s"], *PHOTONS[1:]], {}, "holds rates.*seconds="),
        (changed(PHOTONS, 0, 1, "kHz"), {"seconds": 2}, "not in counts a second"),
        (changed(LONG, 0, 2, "percent"), {}, "holds frequencies.*shots="),
        (LAYOUTS["photons, unequal times"], {"seconds": "time (s)"}, "seems to hold counts"),
        ([[k, n, n + 5] for k, n in SEEN.items()], {}, "'column 2', 'column 3'.*column="),
        (PHOTONS, {"column": "pairs"}, "choose among: 'coincidences'"),
    ],
)
def test_refusals_name_the_cause(saved, rows, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.load_counts(saved(rows), **options)


def test_limits_on_size(tmp_path):
    path = tmp_path / "large"
    path.write_bytes(b"HH,1\n" * 2**21)
    with pytest.raises(ct.InputError, match="limit of 8 MB"):
        ct.load_counts(path)
    path.write_bytes(b"HH,1\n" * 100_001)
    with pytest.raises(ct.InputError, match="limit of 100,000 rows"):
        ct.load_counts(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(65 * 2**20))
    with pytest.raises(ct.InputError, match="limit of 64 MB"):
        ct.load_counts(path)
