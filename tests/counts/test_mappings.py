import json
import warnings
from collections import Counter

import numpy as np
import pandas
import pytest

import cycletest as ct
from cycletest._counts.options import Options
from cycletest._counts.recognise import given_counts
from tests.counts.samples import DATA, RHO, projections, settings, shows, swapped
from tests.support import random_state

PAULI = json.loads((DATA / "pauli.json").read_text())
FREQUENCIES = json.loads((DATA / "frequencies.json").read_text())


@pytest.mark.parametrize("measure", [settings, projections])
def test_the_first_letter_is_a_and_pair_counts_from_the_right(measure):
    assert shows(ct.load_counts(measure()))
    assert shows(ct.load_counts(measure(), pair=(0, 1)), swapped(RHO))
    wide = measure(np.kron(RHO, random_state(1, 2, qubits=1)))
    assert shows(ct.load_counts(wide, pair=(2, 1)))
    assert shows(ct.load_counts(wide, pair=(1, 2)), swapped(RHO))
    everything = ct.load_counts(wide)
    assert everything.num_qubits == 3 and shows(ct.load_counts(everything, pair=(2, 1)))


def test_sixteen_projections_are_enough():
    counts = {name: n for name, n in projections().items() if not {"A", "L"} & set(name)}
    assert shows(ct.load_counts(counts))


def test_counts_may_lie_under_a_key_beside_notes():
    assert shows(ct.load_counts({"date": "3 March", "counts": settings()}))


def test_a_list_that_could_be_counting_times_gets_a_notice():
    given = {"counts": projections(), "t": [5] * 35 + [6], "equal": [5] * 36, "size": [6, 7]}
    assert [notice[:11] for notice in ct.load_counts(given).notices] == ["The key 't'"]


def test_outcomes_that_never_occurred_may_be_left_out():
    rho = np.diag([0.0, 1, 0, 0])
    sparse = {s: {b: n for b, n in c.items() if n} for s, c in settings(rho).items()}
    counts = ct.load_counts(sparse)
    assert shows(counts, rho) and not counts.notices


def test_a_lost_outcome_gets_a_notice():
    lost = PAULI | {"ZZ": {"00": 2250, "01": 591, "10": 80}}
    assert "ZZ has 2,921 shots where most have 4,000" in ct.load_counts(lost).notices[0]


@pytest.mark.parametrize("scale", [1, 100])
def test_frequencies_times_shots_are_the_counts(scale):
    given = {s: {b: scale * f for b, f in c.items()} for s, c in FREQUENCIES.items()}
    counts = ct.load_counts(given, shots=4000)
    assert counts.events.tolist() == ct.load_counts(PAULI).events.tolist() and not counts.notices


def test_frequencies_can_show_that_shots_is_wrong():
    assert "multiple of 9" in ct.load_counts(FREQUENCIES, shots=36_000).notices[0]
    assert "not whole numbers" in ct.load_counts(FREQUENCIES, shots=1000).notices[0]
    with pytest.raises(ct.InputError, match="at most 4,000 shots"):
        ct.load_counts(FREQUENCIES, shots=10**8)


def test_rates_times_seconds_are_the_counts():
    rates = {name: n / 8 for name, n in projections().items()}
    assert ct.load_counts(rates, seconds=8).shots == sum(projections().values())


def test_large_counts_keep_every_digit():
    counts = {s: dict.fromkeys(c, 10**16 + 1) for s, c in PAULI.items()}
    assert ct.load_counts(counts).shots == 36 * (10**16 + 1)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FREQUENCIES, {}, r"not a whole count.*shots=.*seconds="),
        (PAULI, {"shots": 100}, "not frequencies"),
        (PAULI, {"shots": 0.5}, "whole number of shots"),
        (PAULI, {"shots": 10, "seconds": 1}, "not both"),
        (PAULI, {"column": "n"}, "does not apply"),
        (PAULI, {"pair": (0, 2)}, "qubits 0 to 1"),
        (PAULI | {"XX": {"00": -3, "11": 5}}, {}, "XX, 00: the count -3 is negative"),
        (PAULI | {"XX": {"00": float("nan")}}, {}, "must be a number"),
        (PAULI | {"XX": {"up": 5}}, {}, "strings of bits"),
        (PAULI | {"XX": {"011": 5}}, {}, "has 3 bits"),
        (PAULI | {"XQ": {"00": 5}}, {}, "'XQ' is not a label"),
        (PAULI | {"xx": {"00": 5}}, {}, "appears 2 times"),
        (PAULI | {"XXX": {"000": 5}}, {}, "differ in length"),
        ({"XX": {"00": 500}, "ZZ": {"00": 30}}, {}, "the outcome 00 alone"),
        (dict.fromkeys(PAULI, 0.5), {}, "Expectation values"),
        ({"00": 98, "11": 2}, {}, "one basis does not fix a state"),
        ({"a": PAULI, "b": PAULI}, {}, "all hold counts"),
        (DATA / "one_basis.csv", {}, "one basis does not fix a state"),
        (DATA / "absent.csv", {}, "no file"),
        (np.zeros((9, 5, 2)), {}, "needs bases= or unitaries="),
    ],
)
def test_refusals_name_the_cause(source, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.load_counts(source, **options)


def test_a_repeated_key_in_json_loses_no_counts(tmp_path):
    (tmp_path / "c.json").write_text('{"HH": 3, "HH": 4}')
    with pytest.raises(ct.InputError, match="appears twice"):
        ct.load_counts(tmp_path / "c.json")


def keyed(spell):
    return {s: {spell(int(b, 2)): n for b, n in c.items()} for s, c in PAULI.items()}


RECORDS = [{"basis": s, "shots": 4000, "counts": c} for s, c in PAULI.items()]
RESULTS = [{"data": {"counts": c}, "header": {"name": s}} for s, c in keyed(hex).items()]
TEXTS = {
    "printed": f"counts = {PAULI}",
    "hexadecimal": json.dumps(keyed(hex)),
    "numbered": str(keyed(int)),
    "tuples": str({tuple(s): c for s, c in keyed(lambda k: divmod(k, 2)).items()}),
    "wrapped": str({s: Counter({b: np.int64(n) for b, n in c.items()}) for s, c in PAULI.items()}),
    "beside shots": json.dumps({record["basis"]: record for record in RECORDS}),
    "records": str([record | {"basis": list(record["basis"]), "ok": True} for record in RECORDS]),
    "a record a line": "\n".join(map(json.dumps, RECORDS)),
    "Qiskit's result": json.dumps({"backend_name": "device", "results": RESULTS}),
    "printed in a loop": "\n".join(f"{s}: {c}" for s, c in PAULI.items()),
    "JSON in a cell": pandas.Series({s: json.dumps(c) for s, c in PAULI.items()}).to_csv(),
}


@pytest.mark.quick
@pytest.mark.parametrize("form", TEXTS)
def test_mappings_as_programs_write_them(tmp_path, form):
    (tmp_path / "c").write_text(TEXTS[form])
    counts = given_counts(tmp_path / "c", Options())
    assert np.array_equal(counts.events, ct.load_counts(PAULI).events)
    assert np.array_equal(counts.axes, ct.load_counts(PAULI).axes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{'XX': {'00': 5}, 'XX': {'00': 6}}", "appears twice"),
        ("{'XX': {'00': __import__('os').getpid()}}", "not valid JSON"),
        ("{'XX': {'00': abs(-5)}, 'ZZ': {'00': round(5.5)}}", "not valid JSON"),
        ("XX {'00': 5}\nXQ {'00': 5}", "Line 2: It must name one setting"),
        ("XX {'00': 5}\nZZ", "Line 2 has no counts"),
        ('[{"basis": "XX", "raw": {"00": 5}, "fit": {"00": 4}}]', "column=.*'raw', 'fit'"),
    ],
)
def test_refusals_of_printed_mappings(tmp_path, text, message):
    (tmp_path / "c").write_text(text)
    with pytest.raises(ct.InputError, match=message):
        ct.load_counts(tmp_path / "c")


def test_records_without_settings_and_archives_come_in_by_the_lines_shown(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps([{"counts": c} for c in PAULI.values()]))
    np.savez(tmp_path / "c.npz", bits=np.zeros((9, 4000, 2), bool), bases=np.zeros((9, 2)))
    for name in ("c.json", "c.npz"):
        with pytest.raises(ct.InputError) as refusal:
            ct.load_counts(tmp_path / name)
        lines = "\n".join(str(refusal.value).split("\n  ")[1:])
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            exec(lines, names := {"np": np, "ct": ct, "json": json})
            assert names["counts"].shots == 36_000
            names.clear()
