"""References on the stand-in for IBM, which errs more than its calibration says."""

import pytest

import cycletest as ct
from cycletest._run.loop import instead_of_running
from cycletest._run.outlay import outlay
from cycletest_estimators.ibm import programs
from cycletest_estimators.ibm.programs import as_executed
from tests.estimators.ibm.hardware import Faults
from tests.support import SURE

QUBITS = (1, 2)


def test_bad_parts_are_measured_and_named_after_a_kill(ibm):
    ibm.simulate, ibm.faults = True, Faults(1, readouts={2: 0.15}, pairs={QUBITS: 0.1})
    estimator = ct.IBMEstimator("ibm_algiers", qubits=QUBITS)
    options = {"shots": 20_000, "confidence": SURE, "run_file": "trace.run"}
    cost = ct.dry_run(ct.estimate_trace, ["0", "0"], estimator, **options)

    def kill(_):
        raise KeyboardInterrupt

    ibm.hold = True
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("cycletest_estimators.ibm.jobs.say", kill)  # once the job has been sent
        ct.estimate_trace(["0", "0"], estimator, **options)
    ibm.release()
    result = ct.resume("trace.run")
    assert len(ibm.jobs) == cost.jobs == 1
    assert sum(counts.total() for counts in ibm.served().values()) == cost.shots
    assert result.shots < cost.shots <= result.shots + 4000
    assert result.real.statistical_high < 0.95 < 1 <= result.real.high
    assert result.qubits == cost.qubits == QUBITS and result.calibration_ratio > 2
    readout, gate = result.notices
    assert "qubit 2 " in readout and "cx on qubits 1 and 2" in gate


def test_references_shrink_rather_than_have_a_run_refused():
    def cost(**options):
        estimator = ct.IBMEstimator("fake_manila", **options)
        return ct.dry_run(ct.estimate_trace, ["0", "0"], estimator, shots=10**5, layout="cycle")

    bare, full = cost(references=False), cost()
    assert bare.shots < full.shots <= 120_000 and not full.notices
    some = cost(max_seconds=(bare.device_seconds + full.device_seconds) / 2)
    assert bare.shots < some.shots < full.shots and "references were cut" in some.notices[0]
    assert cost(max_seconds=bare.device_seconds + 1e-3).device_seconds <= bare.device_seconds + 1e-3


def test_the_client_keeps_every_pass_of_a_mirror():
    estimator = ct.IBMEstimator("fake_manila")
    token = instead_of_running.set(outlay)
    try:
        planned = ct.detect_entanglement("bell", estimator, method="single-copy")
    finally:
        instead_of_running.reset(token)
    mirrors = [own for own in planned.plan["families"].values() if own["kind"] == "mirror"]
    assert len(mirrors) == 2  # the preparation, and the rotations
    for family in mirrors:
        circuit = planned.references[next(iter(family["outcomes"]))].circuit
        assert (
            as_executed(circuit, estimator.device.backend).count_ops()["sx"] >= 4 * family["passes"]
        )


def test_references_of_a_circuit_with_feed_forward_go_in_its_job(ibm):
    ibm.hold = True
    estimator = ct.IBMEstimator("ibm_algiers", wait=False)
    with pytest.raises(ct.RunPending):
        ct.estimate_trace(["0"] * 4, estimator, shots=2000, layout="constant-depth")
    (job,) = ibm.jobs.values()
    assert {"trace.real", "ref.readout1.1", "ref.mirror1.1"} <= set(job.names)
    assert not job.options["twirling"]["enable_gates"]


def test_local_mode_simulates_few_variants(monkeypatch):
    planned = []

    def stop(mode, job, log):
        planned.extend(log.jobs[1].values())
        raise KeyboardInterrupt

    monkeypatch.setattr(programs, "submit", stop)
    with pytest.raises(KeyboardInterrupt):
        ct.estimate_trace(["0", "0"], ct.IBMEstimator("fake_manila"), shots=2000, layout="cycle")
    run, references = planned
    assert set(run.circuits) == {"trace.real"} and 32 <= run.randomizations <= 64
    assert len(references.circuits) < 200 and not references.randomizations
