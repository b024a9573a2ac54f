"""No run is begun that cannot end, no job can run away, and IBM's limits fail none."""

import json
import math
from pathlib import Path

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

import cycletest as ct
from cycletest_estimators.ibm import account, packing
from cycletest_estimators.runfile.log import RunLog
from tests.estimators.ibm.standin import CRN, no_references

KETS = ["0", "+"]
RUN = Path("kets.run")
SUBMISSION = ("POST", "/jobs")

pytestmark = pytest.mark.usefixtures("untwirled")


@pytest.fixture
def small_jobs(monkeypatch):
    """A job for every 100 shots."""
    monkeypatch.setattr(packing, "MAX_EXECUTIONS", 100)


def measure(shots=100, **options):
    return ct.estimate_trace(
        KETS, no_references("ibm_lagos", **options), shots=shots, layout="cycle", run_file=RUN
    )


def submit(ibm, shots=100):
    ibm.hold = True
    with pytest.raises(ct.RunPending):
        measure(shots, wait=False)


def records(kind):
    lines = map(json.loads, RUN.read_text().splitlines())
    return [line for line in lines if line.get("record") == kind]


@pytest.mark.parametrize("limit", [600, math.inf])
def test_a_run_longer_than_the_plan_has_left_is_refused(ibm, limit):
    ibm.usage[CRN]["usage_consumed_seconds"] = 590
    with pytest.raises(ct.InputError, match=r"about 4\d\d s .* has 10 s left"):
        measure(1_800_000, max_seconds=limit)
    assert not ibm.jobs and not list(Path().iterdir())
    assert measure(1000).shots > 900


def test_a_run_that_only_just_fits_is_refused(ibm):
    device = no_references("ibm_lagos", max_seconds=math.inf)
    assert 560 < ct.dry_run(ct.estimate_trace, KETS, device, shots=2_250_000).device_seconds < 600
    with pytest.raises(ct.InputError, match="with a margin, and your plan has 600 s left"):
        ct.estimate_trace(KETS, device, shots=2_250_000)
    assert not ibm.jobs


def test_the_time_left(ibm):
    device = no_references("ibm_lagos")
    for ibm.usage[CRN], left, notice in [
        ({"usage_limit_seconds": 600, "usage_consumed_seconds": 45, "usage_limit_ru": 1}, 555, ""),
        ({"usage_limit_seconds": 600, "usage_consumed_seconds": 610}, 0, ""),
        ({"usage_limit_seconds": 600, "usage_limit_reached": True}, 0, ""),
        ({"usage_allocation_seconds": 60, "usage_consumed_seconds": 99}, None, ""),
        ({"usage_limit_ru": 10, "usage_consumed_ru": 9.75}, 15, "One unit is taken as 60 s"),
        ({"usage_consumed_ru": 3, "usage_limit_reached": False}, None, ""),
        ({"usage_limit_credits": 5, "usage_consumed_seconds": 0}, None, "could not be read"),
        ({"usage_limit_seconds": "ten minutes"}, None, "could not be read"),
        ({}, None, "could not be read"),
    ]:
        assert device.remaining_seconds() == left
        assert [notice in text for text in device.caveats([])] == [True] * bool(notice)


def test_a_plan_and_a_charge_in_resource_units(ibm):
    ibm.usage[CRN] = {"usage_limit_ru": 10, "usage_consumed_ru": 9.75}
    ibm.charge = {"value": 0.05, "status": "completed"}
    with pytest.raises(ct.InputError, match="has 15 s left"):
        measure(100_000)
    assert any("resource units" in notice for notice in measure().notices)
    assert [record["charged_units"] for record in records("counts")] == [0.05]


def test_the_time_left_is_that_of_the_backends_own_instance(ibm, monkeypatch):
    other = CRN.replace("standininstance", "other")
    ibm.instances.append(other)
    ibm.usage[other] = {"usage_limit_seconds": 7}
    monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    service = QiskitRuntimeService()
    devices = [no_references(service.backend("ibm_lagos", instance=i)) for i in (CRN, other)]
    assert [device.remaining_seconds() for device in devices] == [600, 7]


def test_nothing_is_sent_while_the_time_left_is_unknown(ibm):
    ibm.refuse = lambda method, path: 404 if path == "/instances/usage" else None
    with pytest.raises(ct.RunError, match="device time that your plan has left"):
        measure()
    assert not ibm.jobs


def test_the_time_left_is_checked_again_on_resuming(ibm):
    submit(ibm)
    ibm.jobs["job1"].end("Failed")
    ibm.release()
    with pytest.raises(ct.RunError, match="failed"):
        ct.resume(RUN)
    ibm.usage[CRN]["usage_consumed_seconds"] = 599
    with pytest.raises(ct.RunError, match=r"has 1 s left.*cycletest resume"):
        ct.resume(RUN)
    assert len(ibm.jobs) == 1
    ibm.usage[CRN]["usage_consumed_seconds"] = 0
    assert ct.resume(RUN).shots == 100


def test_a_job_has_a_time_cap_which_doubles_if_it_was_too_short(ibm):
    cost = ct.dry_run(ct.estimate_trace, KETS, no_references("ibm_lagos"), shots=400_000)
    submit(ibm, 400_000)
    cap = ibm.jobs["job1"].request["cost"]
    assert 1.5 * cost.device_seconds < cap < 2.5 * cost.device_seconds
    ibm.jobs["job1"].end("Cancelled - Ran too long", reason_code=1305)
    with pytest.raises(ct.RunError, match=r"timed out.*twice the time cap"):
        ct.resume(RUN)
    with pytest.raises(ct.RunPending):
        ct.resume(RUN, wait=False)
    assert ibm.jobs["job2"].request["cost"] == 2 * cap
    assert [record["time_cap"] for record in records("submitted")] == [cap, 2 * cap]


def test_the_charge_is_recorded_for_failed_and_finished_jobs(ibm):
    submit(ibm)
    ibm.jobs["job1"].end("Failed")
    ibm.release()
    with pytest.raises(ct.RunError):
        ct.resume(RUN)
    ibm.charge = {"qpu_charge_time_seconds": 5, "status": "pending"}
    ct.resume(RUN)
    charges = [
        (r["charged_seconds"], r["charge_final"]) for r in records("failed") + records("counts")
    ]
    assert charges == [(3, True), (5, False)]


@pytest.mark.parametrize(
    ("status", "cause"),
    [(409, "used up its device time"), (400, "IBM refused"), (429, "too many requests")],
)
def test_a_refusal_is_not_blamed_on_the_network(ibm, status, cause):
    ibm.refuse = lambda *request: status if request == SUBMISSION else None
    with pytest.raises(ct.RunError, match=f"{cause}.*cycletest resume") as refused:
        measure()
    assert "network" not in str(refused.value)
    assert (ibm.refusals > 1) == (status == 429)
    ibm.refuse = lambda *request: None
    assert ct.resume(RUN).shots == 100 and len(ibm.jobs) == 1


def test_submissions_keep_to_five_a_minute(ibm, small_jobs):
    submit(ibm, 1100)
    assert len(ibm.jobs) == 11 and ibm.refusals == 0
    assert ibm.arrivals[4] == 0 and ibm.arrivals[-1] < 125


def test_a_submission_waits_out_the_jobs_of_another_program(ibm):
    ibm.arrivals = [0.0] * 5
    assert measure().shots == 100
    assert ibm.refusals and len(ibm.jobs) == 1


@pytest.mark.parametrize(
    "busy", ["/jobs", "/jobs/job1", "/jobs/job1/results", "/jobs/job1/metrics"]
)
def test_fetching_is_repeated_after_a_429(ibm, busy):
    submit(ibm)
    ibm.release()
    ibm.refuse = lambda method, path: 429 if path == busy and ibm.clock.now < 40 else None
    assert ct.resume(RUN).shots == 100
    assert ibm.refusals and len(ibm.jobs) == 1 and not RunLog.read(RUN).notices


@pytest.mark.parametrize("miscount", [-1, 0, 1])
def test_all_pages_of_jobs_are_read_whatever_the_count_says(ibm, small_jobs, monkeypatch, miscount):
    monkeypatch.setattr(account, "_PAGE", 2)
    submit(ibm, 300)
    lines = RUN.read_bytes().splitlines(keepends=True)
    RUN.write_bytes(b"".join(lines[:-3]))  # the ids are lost, so each job must be found in the list
    ibm.release()
    pages = []

    def stop_endless_paging(method, path):
        pages.extend([path] if path == "/jobs" else [])
        return 400 if len(pages) > 10 else None

    ibm.miscount, ibm.refuse = miscount, stop_endless_paging
    assert ct.resume(RUN).shots == 300 and len(ibm.jobs) == 3


def test_the_open_plan_gets_no_batch_that_could_end_before_its_jobs(ibm, small_jobs):
    submit(ibm, 200)
    assert len(ibm.jobs) == 2 and not ibm.batches
    assert not any(job.request.get("session_id") for job in ibm.jobs.values())


def test_each_run_begins_with_the_present_calibration(ibm):
    ibm.hold = True
    device = no_references("ibm_lagos", wait=False)
    for ibm.readout_error in (0.01, 0.2):
        path = Path(f"{ibm.readout_error}.run")
        with pytest.raises(ct.RunPending):
            ct.estimate_trace(KETS, device, shots=100, run_file=path)
        rates = RunLog.read(path).circuits["trace.real"]["error_rates"]
        assert {rates[key] for key in rates if key.startswith("measure")} == {ibm.readout_error}
