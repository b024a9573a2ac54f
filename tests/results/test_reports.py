"""Results as reports, as JSON and as flat rows."""

import json
from dataclasses import replace

import numpy as np
import pytest

import cycletest as ct
from cycletest._results.base import stack_report
from cycletest._results.costs import CircuitCost
from cycletest._results.table import table
from cycletest_estimators.statistics.estimate import ComplexEstimate, Estimate

AER = ct.AerEstimator(seed=1)
EXACT = ct.exact.detect_entanglement("werner:0.6")


@pytest.mark.quick
def test_an_estimate_serves_as_a_number():
    e = Estimate(0.51234, 0.4, 0.6)
    assert (float(e), f"{e:.2f}", f"{e:6.1%}") == (0.51234, "0.51", " 51.2%")
    assert (f"{e}", f"{e:>22}") == ("0.512 [0.400, 0.600]", "  0.512 [0.400, 0.600]")
    assert np.array([e, e], dtype=float).tolist() == [0.51234] * 2
    assert f"{ComplexEstimate(e, e):.1f}" == "0.5+0.5j"


@pytest.mark.quick
def test_a_report_says_where_the_run_took_place():
    layouts = {"B1": "ghz", "B2": "ghz", "B3": "cycle"}
    ran = replace(
        EXACT, backend="fake_fez", qubits=(17, 27), calibration_ratio=2.5, layouts=layouts
    )
    for words in ("fake_fez, qubits 17, 27.", "2.5 times", "ghz for B1, B2; cycle for B3."):
        assert words in str(ran) and words not in str(EXACT)


@pytest.mark.quick
def test_counts_stay_out_of_json():
    data = json.loads(json.dumps(replace(EXACT, counts=object(), qubits=(3, 4)).to_dict()))
    assert "counts" not in data and data["qubits"] == [3, 4]


@pytest.mark.quick
def test_a_long_dry_run_folds():
    circuits = {f"c{k}": CircuitCost(2, k, 10) for k in range(200)}
    circuits |= {"ref.readout1.1": CircuitCost(2, 0, 30), "2: ref.mirror1.1": CircuitCost(3, 8, 40)}
    dry = ct.DryRun(backend="ideal", circuits=circuits, rounds=1, jobs=None, device_seconds=None)
    rows = {" ".join(row.split()[:2]): row.split()[-3:] for row in str(dry).splitlines()}
    assert rows["194 more:"] == ["199", "1,940", "0.0%"] and len(table(dry)) == 202
    assert rows["2 references:"] == ["3", "8", "70"]


def test_a_dry_run_finds_the_circuit_for_both_parts_by_either_name():
    circuits = ct.dry_run(ct.estimate_trace, ["0", "+", "+i"], layout="destructive").circuits
    assert list(circuits) == ["trace.both"] and circuits["trace.both"].two_qubit_gates == 5
    assert circuits["trace.imag"] == circuits["trace.real"] == circuits["trace.both"]
    with pytest.raises(KeyError):
        circuits["B1.real"]


@pytest.mark.quick
def test_a_stack_may_mix_results_and_says_how_each_was_read():
    wide = replace(ct.exact.detect_entanglement("ghz:3", cut=[0]), reading=("the column n",))
    report = stack_report(["a", "b"], [wide, EXACT])
    assert [len(row) for row in report.table] == [5] * 3 and report.table[0][-1] == "verdict"
    assert report.lines == ["a: Read: the column n."]
    trusting = [replace(own, assumptions=("no drift.",)) for own in (EXACT, wide, wide)]
    lines = stack_report(["a", "b", "c"], trusting).lines
    assert lines == ["b and c: Read: the column n.", "Assumes: no drift."]


def test_every_kind_of_result_gives_flat_rows():
    pandas = pytest.importorskip("pandas")
    results = {
        "verdict": ct.detect_entanglement("werner:0.8", AER, method="singlet"),
        "exact": EXACT,
        "cut": ct.detect_entanglement("ghz:3", AER, cut=[0], degree=2),
        "invariants": ct.estimate_invariants("random:1", AER, method="single-copy"),
        "trace": ct.estimate_trace(["0", "+"], AER),
        "moments": ct.estimate_moments("bell", AER, degree=2),
        "comparison": ct.exact.compare_states("bell", "mixed"),
        "plan": ct.plan("bell", method="singlet"),
    }
    rows = table(results)
    assert all(list(row) == list(rows[0]) for row in rows)
    assert {type(x) for row in rows for x in row.values()} <= {str, int, float, bool, type(None)}
    frame, verdict = pandas.DataFrame(rows).set_index("label"), results["verdict"]
    cells = frame.loc["verdict", ["W_low", "concurrence_high", "p_value", "only_bounded"]]
    expected = verdict.witness.low, verdict.concurrence.high, verdict.p_value
    assert tuple(cells) == (*expected, "negativity, concurrence")
    assert frame.loc["invariants", "Im B13"] == results["invariants"]["B13"].imag.value
    assert frame.loc["moments", "purity 0"] == results["moments"].purity([0]).value
    assert frame.loc["comparison", "distance"] == results["comparison"].distance
    assert (frame.loc["plan", "shots"], frame.loc["cut", "cut"]) == (73, "0/1-2")


@pytest.mark.quick
def test_labels():
    assert [row["label"] for row in table(iter([EXACT, EXACT]))] == [0, 1]
    assert [row["label"] for row in table({np.float32(0.5): EXACT, "=a": EXACT})] == [0.5, "=a"]
    (row,) = table({(17, 27): EXACT})
    assert (row["label"], row["qubit_a"], row["qubit_b"]) == ("17-27", 17, 27)
    assert table([]) == []
    for wrong in ("bell", 3, [EXACT, None], {"a": [EXACT]}):
        with pytest.raises(ct.InputError, match="made of results"):
            table(wrong)
