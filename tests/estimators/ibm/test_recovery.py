"""Whatever happens to a run, no finished shot is lost or counted twice, and no job is repeated."""

import sys
from pathlib import Path

import pytest

import cycletest as ct
from cycletest_estimators.ibm import jobs, packing
from cycletest_estimators.runfile.log import RunLog
from tests.estimators.ibm.standin import CRN, no_references

KETS = ["0", "+", "+i"]
RUN = Path("kets.run")

pytestmark = pytest.mark.usefixtures("untwirled")


@pytest.fixture(autouse=True)
def small_jobs(monkeypatch):
    """So that 1,200 shots make three jobs."""
    monkeypatch.setattr(packing, "MAX_EXECUTIONS", 400)


def measure(backend="ibm_lagos", **options):
    return ct.estimate_trace(
        KETS, no_references(backend, **options), shots=1200, layout="cycle", run_file=RUN
    )


def submit(ibm, **options):
    ibm.hold = True
    with pytest.raises(ct.RunPending, match="0 of 3 finished, 3 queued"):
        measure(wait=False, **options)


def assert_implied(z, ibm):
    """The result is that of the counts which the stand-in handed out, each taken once."""
    served = ibm.served()
    assert z.shots == sum(counts.total() for counts in served.values()) == 1200
    for part in ("real", "imag"):
        counts = served[f"trace.{part}"]
        assert getattr(z, part).value == pytest.approx((counts["0"] - counts["1"]) / 600)


def test_a_partial_run_is_fetched_and_reported_and_gives_no_result(ibm):
    submit(ibm)
    ibm.jobs["job1"].end()
    ibm.jobs["job2"].end("Running")
    with pytest.raises(ct.RunPending, match="1 of 3 finished, 1 running, 1 queued") as pending:
        ct.resume(RUN, wait=False)
    assert pending.value.jobs == {"job2": "running", "job3": "queued"}
    assert sum(tally.shots for tally in RunLog.read(RUN).tallies().values()) == 400
    ibm.jobs["job2"].end()
    ibm.release()
    assert_implied(measure(), ibm)  # the same call again resumes too
    assert len(ibm.jobs) == 3


def test_the_intent_is_on_the_disk_before_a_job_arrives(ibm):
    seen = []

    def look(method, path):
        if (method, path) == ("POST", "/jobs"):
            seen.append([job.id for job in RunLog.read(RUN).jobs[1].values()])

    ibm.intercept = look
    measure()
    assert seen == [[None, None, None], ["job1", None, None], ["job1", "job2", None]]


def test_a_file_cut_off_at_any_record_or_inside_it_resumes_without_a_new_job(ibm):
    whole = measure().to_dict()
    lines = RUN.read_bytes().splitlines(keepends=True)
    assert len(lines) == 3 + 1 + 3 + 3 + 1  # the circuits, intent, ids, counts and the close
    for k in range(3, len(lines)):
        for cut in (0, len(lines[k]) // 2):
            RUN.write_bytes(b"".join(lines[:k]) + lines[k][:cut])
            assert ct.resume(RUN).to_dict() == whole
            assert len(ibm.jobs) == 3


def test_a_complete_file_needs_no_client_account_or_network(ibm, monkeypatch):
    z = measure()
    ibm.intercept = lambda method, path: pytest.fail("IBM was asked")
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    assert ct.resume(RUN).to_dict() == z.to_dict()


@pytest.mark.parametrize("hold", [True, False])
def test_a_duplicate_after_a_502_is_not_counted_and_is_cancelled_if_it_can_be(ibm, hold):
    errors = iter([502])
    ibm.intercept = lambda *request: next(errors, None) if request == ("POST", "/jobs") else None
    if hold:
        submit(ibm)
        assert ibm.jobs["job1"].state["status"] == "Cancelled"
        ibm.release()
    assert_implied(measure(), ibm)
    assert len(ibm.jobs) == 4
    assert ibm.jobs["job1"].request["tags"] == ibm.jobs["job2"].request["tags"]


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"status": "Failed", "reason": "Lost the fridge"}, "job2 failed: Lost the fridge"),
        ({"status": "Cancelled"}, "job2 was cancelled"),
        ({"status": "Cancelled", "reason": "Too long", "reason_code": 1305}, "job2 timed out"),
        ({"status": "Cancelled - Ran too long"}, "job2 timed out"),
        ({"status": "Cancelled by operator"}, "job2 ended as 'cancelled by operator'"),
        (None, "job2 is no longer known"),
    ],
)
def test_a_failed_job_keeps_the_others_counts_and_alone_runs_again(ibm, state, message):
    submit(ibm)
    names = ibm.jobs["job2"].names
    ibm.release()
    ibm.jobs["job2"].end(**state) if state else ibm.jobs.pop("job2")
    with pytest.raises(ct.RunError, match=f"{message}.*2 of 3 finished.*cycletest resume kets.run"):
        ct.resume(RUN)
    assert "job4" not in ibm.jobs
    assert_implied(ct.resume(RUN), ibm)
    assert ibm.jobs["job4"].names == names and "job5" not in ibm.jobs


def test_an_unreadable_result_is_not_paid_for_again(ibm):
    submit(ibm)
    ibm.release()
    ibm.jobs["job1"].result = "<html>"
    with pytest.raises(ct.RunError, match=r"job1 is done, but.*2 of 3 finished"):
        ct.resume(RUN)
    ibm.jobs["job1"].result = None
    assert_implied(ct.resume(RUN), ibm)
    assert len(ibm.jobs) == 3


def test_a_submission_that_breaks_off_goes_on_with_the_jobs_not_sent(ibm):
    ibm.intercept = lambda method, path: 409 if len(ibm.jobs) == 2 else None
    with pytest.raises(ct.RunError, match=r"Could not submit.*cycletest resume"):
        measure()
    ibm.intercept = lambda method, path: None
    assert_implied(ct.resume(RUN), ibm)
    assert len(ibm.jobs) == 3


def test_a_job_is_not_sent_again_to_a_qubit_that_has_died(ibm):
    submit(ibm)
    ibm.release()
    ibm.jobs["job3"].end("Failed")
    with pytest.raises(ct.RunError, match="job3 failed"):
        ct.resume(RUN)
    circuit = RunLog.read(RUN).prepared("trace.real").circuit
    ibm.dead_qubit = max(circuit.find_bit(op.qubits[0]).index for op in circuit.data)
    with pytest.raises(ct.RunError, match="no longer offers"):
        measure()
    assert len(ibm.jobs) == 3


def test_the_worse_calibration_counts_if_it_changed_in_the_queue(ibm):
    submit(ibm, backend="ibm_algiers")  # on Lagos the interval may span the whole range already
    ibm.release()
    pending = RUN.read_bytes()
    widths = []
    for ibm.readout_error in (None, 1e-6, 0.4):
        RUN.write_bytes(pending)
        z = ct.resume(RUN)
        widths.append(z.real.high - z.real.low)
    assert widths[0] == widths[1] < widths[2]
    assert ct.resume(RUN).real == z.real


@pytest.mark.parametrize("lost", ["/metrics", "/properties"])
def test_counts_are_kept_with_a_notice_when_the_calibration_cannot_be_had(ibm, lost):
    submit(ibm)
    ibm.jobs["job1"].end()
    with pytest.raises(ct.RunPending):
        ct.resume(RUN, wait=False)
    assert not RunLog.read(RUN).notices
    ibm.release()
    ibm.refuse = lambda method, path: 404 if path.endswith(lost) else None
    z = ct.resume(RUN)
    assert_implied(z, ibm)
    notice = " ".join(z.notices)
    assert "calibration at the time of jobs job2, job3 could not be fetched" in notice


def test_another_account_does_not_submit_the_run_again(ibm, monkeypatch):
    submit(ibm)
    ibm.instances = [CRN.replace("standininstance", "other")]
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.instances[0])
    with pytest.raises(ct.InputError, match="account that began it"):
        ct.resume(RUN)
    assert len(ibm.jobs) == 3


def test_an_interrupt_says_how_to_go_on(ibm, monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    ibm.hold = True
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as stopped:
        patch.setattr(jobs.time, "sleep", interrupt)
        measure()
    assert "cycletest resume kets.run" in stopped.value.__notes__[0]
    ibm.release()
    assert_implied(ct.resume(RUN), ibm)


def test_later_rounds_are_submitted_on_resuming(ibm, monkeypatch):
    monkeypatch.setattr(ct.IBMEstimator, "batches", (100, 2.0))
    ibm.hold = True
    device = no_references("ibm_algiers", wait=False)
    with pytest.raises(ct.RunPending, match="round 1"):
        ct.detect_entanglement("bell", device, shots=400, until_decided=True, run_file=RUN)
    ibm.release()
    result = ct.resume(RUN)  # random bits decide nothing
    assert (result.verdict, result.shots, len(ibm.jobs)) == ("undecided", 400, 3)
    assert RunLog.read(RUN).tallies()["singlet"].counts == ibm.served()["singlet"]


def test_a_job_of_unknown_status_is_neither_awaited_for_ever_nor_sent_again(ibm):
    submit(ibm)
    ibm.release()
    ibm.jobs["job2"].end("Suspended")
    with pytest.raises(ct.RunError, match=r"job2 has the status 'suspended'.*2 of 3 finished"):
        ct.resume(RUN)
    ibm.jobs["job2"].end()
    assert_implied(ct.resume(RUN), ibm)
    assert len(ibm.jobs) == 3
