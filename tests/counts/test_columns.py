"""Columns are judged by their contents, and none is passed over without a word."""

import re

import numpy as np
import pandas
import pytest

import cycletest as ct
from tests.counts.samples import RHO, labels, projections, settings, shows
from tests.support import draws

SEEN = projections(rate=40_000)
PAIRS = np.array(list(SEEN.values()))
TIMES = 5 + (np.arange(36) % 7 == 0)
SINGLES = draws(1).poisson(60_000 + 5000 * (np.arange(36) // 6))
ANGLES = [(a, b) for a in (0, 45, 90, 135) for b in (22.5, 67.5, 112.5, 157.5)]


@pytest.fixture
def load(tmp_path):
    def load(columns, **options):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "c.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        return ct.load_counts(tmp_path / "c.csv", **options)

    return load


@pytest.mark.quick
@pytest.mark.parametrize("name", ["t_meas", "dt", "T (s)", "dwell", "acq time"])
def test_counting_times_under_their_usual_names(load, name):
    counts = load({"": SEEN, "a": SINGLES * TIMES, "x": PAIRS * TIMES + 1, name: TIMES})
    assert shows(counts) and not counts.notices
    assert re.search(rf"column 'x'.*times.*{re.escape(name)}.*not used: 'a'", counts.reading)


@pytest.mark.parametrize("cells", [("5 s", "6s"), ("5000 ms", "0.1 min"), ("0:00:05", "00:00:06")])
def test_counting_times_with_units_in_their_cells(load, cells):
    times = [cells[t - 5] for t in TIMES]
    counts = load({"": SEEN, "a": SINGLES * TIMES, "x": PAIRS * TIMES + 1, "time": times})
    assert shows(counts) and counts.exposure.tolist() == TIMES.tolist() and not counts.notices
    with pytest.raises(ct.InputError, match="'gate' varies"):
        load({"": SEEN, "x": PAIRS * TIMES, "gate": times})
    assert shows(load({"": SEEN, "x": PAIRS, "gate": [cells[0]] * 36}))


def test_an_unknown_column_that_could_be_times_is_refused_and_the_remedies_work(load):
    with pytest.raises(ct.InputError, match=r"'gate' varies.*name it seconds.*column="):
        load({"": SEEN, "counts": PAIRS * TIMES, "gate": TIMES})
    assert shows(load({"": SEEN, "counts": PAIRS * TIMES, "seconds": TIMES}))
    assert "'gate' varies" in load({"": SEEN, "n": PAIRS, "gate": TIMES}, column="n").notices[0]


@pytest.mark.parametrize(
    ("name", "values", "noticed"),
    [
        ("power", draws(2).uniform(15, 25, 36).round(1), True),
        ("singles", SINGLES * (1 + np.arange(36) % 2), True),
        ("rate", PAIRS / TIMES, True),
        ("pump", [f"{p:.1f} mW" for p in draws(2).uniform(15, 25, 36)], True),
        ("repeats", 20 + np.arange(36) * 7 % 13, True),
        ("efficiency %", draws(2).uniform(55, 65, 36).round(1), True),
        ("singles", SINGLES, False),
        ("error", PAIRS**0.5, False),
        ("clock", 1000 + 7 * np.arange(36), False),
        ("group", 1 + np.arange(36) // 4, False),
        ("gate", [5] * 36, False),
        ("state 2", PAIRS[::-1], False),
    ],
)
def test_a_column_is_named_and_gets_a_notice_if_it_could_weigh_rows(load, name, values, noticed):
    counts = load({"": SEEN, "coincidences": PAIRS, name: values})
    assert f"not used: {name!r}" in counts.reading and bool(counts.notices) == noticed


def test_singles_are_not_taken_for_coincidences(load):
    assert shows(load({"": SEEN, "a": SINGLES, "b": PAIRS}))
    assert "looks like singles" in load({"": SEEN, "counts": SINGLES}).notices[0]
    with pytest.raises(ct.InputError, match="as in column='b'"):
        load({"": SEEN, "counts": SINGLES, "b": PAIRS})
    with pytest.raises(ct.InputError, match="Add a column of coincidences"):
        load({"": SEEN, "singles A": SINGLES})


def test_the_flat_counts_of_a_mixed_state_do_not_lose_to_a_background(load):
    columns = {"": SEEN, "a": SINGLES, "b": draws(3).poisson(5000, 36)}
    with pytest.raises(ct.InputError, match="Several columns"):
        load(columns | {"c": draws(4).poisson(10, 36)})


def test_seconds_does_not_multiply_what_seem_to_be_counts(load):
    for name, seconds in (("coincidences", 5), ("both", "t")):
        with pytest.raises(ct.InputError, match=r"seems to hold counts.*\(1/s\)"):
            load({"": SEEN, name: PAIRS, "t": TIMES}, seconds=seconds)
    assert load({"": SEEN, "both (1/s)": PAIRS, "t": TIMES}, seconds="t").shots == PAIRS @ TIMES


def passing(a, b):
    ket = np.kron(*([np.cos(x), np.sin(x)] for x in np.radians([a, b])))
    return round(10**5 * (ket @ RHO @ ket).real)


def predicts(counts):
    """Whether the counts are those of RHO for the projectors that were read."""
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    sides = (np.eye(2) + np.einsum("rqi,iab->rqab", counts.projectors(), paulis)) / 2
    return np.allclose(
        [1e5 * np.trace(np.kron(a, b) @ RHO).real for b, a in sides], counts.events, atol=9
    )


@pytest.mark.parametrize(
    ("names", "spell"),
    [
        (("angle_a", "angle_b"), str),
        (("α", "β"), "{}°".format),
        (("Pol A (deg)", "Pol B (deg)"), lambda x: x - 180),
        (("theta1", "theta2"), lambda x: round(np.radians(x), 5)),
    ],
)
def test_polariser_angles(load, names, spell):
    columns = {name: [spell(row[k]) for row in ANGLES] for k, name in enumerate(names)}
    counts = load(columns | {"N": [passing(*row) for row in ANGLES]})
    assert predicts(counts) and counts.one_at_a_time
    assert ("radians" in counts.reading) == (names[0] == "theta1")


def test_the_names_say_which_angle_is_that_of_a(load):
    for names in (("angle_a", "angle_b"), ("theta_1", "theta_2")):
        assert predicts(load(dict(reversed(angle_table(*names).items()))))


def test_columns_that_number_the_qubits_from_the_left_get_a_notice(load):
    bits = {"q0": [0, 1, 1], "q1": [0, 1, 0], "q2": [0, 0, 1]}
    counts = load({"basis": ["ZZZ", "ZZZ", "XXX"]} | bits)
    assert counts.shots == 3 and "'q0' is qubit 2" in counts.notices[0]


def test_the_name_of_a_series_is_its_header():
    with pytest.raises(ct.InputError, match="holds rates"):
        ct.load_counts(pandas.Series(SEEN, name="rate (Hz)"))


def test_angles_with_four_outcomes(load):
    rows = [(a, b) for a in (0, 45) for b in (22.5, -22.5)]
    turns = {"++": (0, 0), "+-": (0, 90), "-+": (90, 0), "--": (90, 90)}
    columns = {f"N{k}": [passing(a + x, b + y) for a, b in rows] for k, (x, y) in turns.items()}
    counts = load({"alpha": [a for a, _ in rows], "beta": [b for _, b in rows]} | columns)
    assert predicts(counts) and counts.num_settings == 4 and not counts.one_at_a_time


def angle_table(first, second, scale=1):
    a, b = (scale * np.array(ANGLES)).T
    return {first: a, second: b, "coincidences": [passing(*row) for row in ANGLES]}


def test_wave_plates_and_typing_errors_are_not_taken_for_polarisers(load):
    with pytest.raises(ct.InputError, match=r"(?s)wave plates.*kets="):
        load(angle_table("HWP A", "HWP B"))
    with pytest.raises(ct.InputError, match="like those of half-wave plates"):
        load(angle_table("angle A", "angle B", scale=0.5))
    for row in (0, 7, 15):
        table = angle_table("angle A", "angle B")
        table["angle A"] = ["4S" if k == row else x for k, x in enumerate(table["angle A"])]
        with pytest.raises(ct.InputError, match=f"Line {row + 2}"):
            load(table)


WIDE = dict(zip("abcd", np.array([list(c.values()) for c in settings().values()]).T, strict=True))


@pytest.mark.parametrize(
    ("columns", "right"),
    [(angle_table("a", "b"), predicts), (WIDE, shows), ({"k": range(9)} | WIDE, shows)],
)
def test_a_table_that_is_not_understood_comes_in_by_the_lines_shown(load, tmp_path, columns, right):
    with pytest.raises(ct.InputError) as refusal:
        load(columns)
    with pytest.raises(ct.InputError) as in_place_of_a_state:
        ct.detect_entanglement(tmp_path / "c.csv")
    message, *lines = str(refusal.value).split("\n  ")
    assert "one basis" not in message and len(lines) == 3
    assert str(in_place_of_a_state.value) == str(refusal.value)
    exec("\n".join(lines), names := {"np": np, "ct": ct})
    assert right(names["counts"])


@pytest.mark.parametrize("form", ["bits", "numbered", "signs", "eigenvalues"])
def test_a_row_for_each_shot(load, form):
    seen = settings(shots=30)
    shots = [(s, b) for s, c in seen.items() for b, n in c.items() for _ in range(n)]
    names, bits = zip(*shots, strict=True)
    columns = {
        "bits": {"outcome": bits},
        "numbered": {"shot": [k % 30 for k in range(len(bits))], "outcome": bits},
        "signs": {"outcome": [b.replace("0", "+").replace("1", "-") for b in bits]},
        "eigenvalues": {side: [1 - 2 * int(b[k]) for b in bits] for k, side in enumerate("ab")},
    }[form]
    counts = load({"basis": names} | columns)
    assert counts.filled().events.tolist() == ct.load_counts(seen).events.tolist()


def test_each_outcome_once_is_a_table_that_lost_its_counts(load):
    with pytest.raises(ct.InputError, match="no column of counts"):
        load({"basis": np.repeat(labels("XYZ"), 4), "outcome": labels("01") * 9})


def test_single_shots_of_two_states_are_not_added_up_in_silence(load):
    shots = {"basis": ["XX", "ZZ"] * 200, "bits": ["00", "11", "01", "10", "00"] * 80}
    counts = load(shots | {"state": ["phi"] * 200 + ["psi"] * 200})
    assert "not used: 'state'" in counts.reading and "their mixture" in counts.notices[0]
    assert not load(shots | {"shot": np.arange(400) // 2, "file": ["one", "two"] * 200}).notices


@pytest.mark.parametrize(
    ("names", "noticed"),
    [(("q0", "q1"), True), (("Bob", "Alice"), True), (("q1", "q0"), False), (("q1", "q2"), False)],
)
def test_names_that_put_the_two_qubits_the_other_way_round_get_a_notice(load, names, noticed):
    counts = load(dict(zip(names, zip(*SEEN, strict=True), strict=True)) | {"counts": PAIRS})
    assert shows(counts) and any("which is A" in text for text in counts.notices) == noticed


def test_numbers_among_words_are_named_as_not_used():
    records = [
        {"projection": name, "counts": n, "meta": {"gates": int(t)}, "note": "fine"}
        for (name, n), t in zip(SEEN.items(), TIMES, strict=True)
    ]
    assert "not used: 'meta';" in ct.load_counts(records).reading
