"""A dry run counts all that a function would measure, and takes no shot."""

import json

import pytest

import cycletest as ct
from cycletest._cli.main import main

pytestmark = pytest.mark.quick

KETS = ["0", "+", "+i"]


def test_the_costs_of_several_measurements_add_up(tmp_path):
    def study():
        first = ct.detect_entanglement("bell", shots=700, run_file=tmp_path / "first.run")
        print(f"{first.verdict}: {first.witness.value:.2f}, {first.invariants['B4'].real}")
        return first, ct.estimate_trace(KETS, shots=1000)

    cost = ct.dry_run(study)
    assert (cost.shots, cost.rounds, cost.notices) == (1700, 2, ())
    assert cost.circuits["2: trace.imag"].shots == 500
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "use",
    [
        lambda r: r.verdict == "entangled",
        lambda r: r.witness.low + 1,
        lambda r: json.dumps(r.shots),
    ],
)
def test_a_function_that_needs_a_result_is_cut_short_with_a_notice(use):
    def study():
        use(ct.detect_entanglement("bell", shots=700))
        ct.estimate_trace(KETS)

    cost = ct.dry_run(study)
    assert cost.shots == 700
    assert "later is not counted" in cost.notices[0]


def test_bad_input_to_a_later_measurement_is_reported():
    with pytest.raises(ct.InputError, match="shots"):
        ct.dry_run(lambda: [ct.estimate_trace(KETS, shots=n) for n in (10, -1)])


def test_an_unfinished_run_is_not_resumed(tmp_path):
    with pytest.raises(ct.RunPending):
        ct.estimate_trace(KETS, ct.ExternalEstimator(), run_file=tmp_path / "a.run")
    with pytest.raises(ct.InputError, match="cannot resume"):
        ct.dry_run(ct.resume, tmp_path / "a.run")


def test_every_command_counts_gates_alike(capsys):
    with pytest.raises(SystemExit):
        main(["circuit", "bell", "B10", "--layout", "sequential", "--json"])
    drawn = json.loads(capsys.readouterr().out)["two_qubit_gates"]
    dry = ct.dry_run(ct.estimate_invariants, "bell", which="B10").circuits["B10.real"]
    planned = ct.plan("bell", method="invariants").methods["invariants"]
    assert drawn == dry.two_qubit_gates == planned.two_qubit_gates == 52
