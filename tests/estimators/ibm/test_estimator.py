"""The real client against the stand-in: what is sent, and what is made of the answer."""

import math
import sys
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeLagosV2

import cycletest as ct
from cycletest._circuits.preparation import preparation
from cycletest._methods.singlet import singlet_probe
from cycletest._states.convert import as_state
from cycletest_estimators.device.device import Device
from cycletest_estimators.ibm import packing
from cycletest_estimators.ibm.programs import unsupported
from cycletest_estimators.runfile.log import RunLog
from tests.estimators.ibm.standin import CRN, TOKEN, no_references
from tests.support import SURE, shot_noise

KETS = ["0", "+", "+i"]  # the trace is (1 + i)/4

pytestmark = pytest.mark.filterwarnings("ignore:A type of an option:DeprecationWarning")


def test_the_singlet_test_is_twirled_and_decoded_in_the_right_bit_order(ibm):
    ibm.simulate = True
    result = ct.detect_entanglement("bell", no_references("ibm_algiers"), shots=2000)
    (job,) = ibm.jobs.values()
    assert job.options["twirling"]["enable_gates"] and job.options["twirling"]["enable_measure"]
    assert job.options["dynamical_decoupling"]["enable"]
    assert (result.verdict, result.method, result.shots) == ("entangled", "singlet", 2000)
    # A shot adds -12 to W with chance 1/8.
    assert result.witness.value == pytest.approx(-0.5, abs=shot_noise(2000, 144 * 7 / 64))


@pytest.mark.parametrize(("layout", "twirled"), [("sequential", True), ("constant-depth", False)])
def test_resets_are_twirled_and_feed_forward_is_not(ibm, layout, twirled):
    ibm.simulate = True
    device = no_references("ibm_algiers")
    z = ct.estimate_trace([*KETS, "+i"], device, shots=4000, layout=layout)
    (job,) = ibm.jobs.values()
    assert job.options["twirling"]["enable_gates"] == twirled
    assert job.options["dynamical_decoupling"]["enable"] == twirled
    assert (z.real.value, z.imag.value) == pytest.approx((0.25, 0.25), abs=shot_noise(2000))


def test_the_allowance_covers_the_pulses_that_twirling_adds(ibm):
    probe = singlet_probe(preparation(as_state("bell")))
    estimator = no_references("ibm_algiers")
    sent, bare = estimator.prepare(probe), Device(estimator.device.backend).prepare(probe)
    assert sent.circuit == bare.circuit
    assert bare.allowance.fault < sent.allowance.fault < 1.5 * bare.allowance.fault
    assert bare.part("joint").fault < sent.part("joint").fault < 2 * bare.part("joint").fault


def test_a_run_with_no_file_named_gets_one_with_rates_and_without_secrets(ibm, capsys):
    ct.estimate_trace(KETS, no_references("ibm_lagos"), shots=200)
    (path,) = Path().iterdir()
    text = path.read_text()
    assert str(path.absolute()) in capsys.readouterr().err
    assert '"id":"job1"' in text and '"error_rates":{"cx' in text
    assert TOKEN not in text and "standinaccount" not in text and "Bearer" not in text


def test_references_and_both_sides_take_turns_in_one_job(ibm):
    device = no_references("ibm_lagos")
    ct.estimate_trace(["0", "+"], device, shots=4000, mitigate=True)
    ct.compare_tuples(["0", "+"], ["0", "+i"], device, shots=6000, length=2)
    mitigated, compared = ibm.jobs.values()
    assert any("reference" in name for name in mitigated.names)
    for job in (mitigated, compared):
        assert job.names == job.names[::-1] and len(job.names) == 2 * len(set(job.names)) > 2


def test_the_shots_that_came_back_are_counted(ibm):
    ibm.lost_shots = 1
    z = ct.estimate_trace(KETS, no_references("ibm_lagos"), shots=4000)
    assert z.shots == sum(counts.total() for counts in ibm.served().values()) < 4000
    assert f"{z.shots:,} shots came back where 4,000" in z.notices[0]


def test_a_dry_run_sends_nothing_and_foretells_the_run(ibm):
    device = no_references("ibm_lagos")
    options = {"shots": 4001, "layout": "cycle", "run_file": "x.run"}
    cost = ct.dry_run(ct.estimate_trace, KETS, device, **options)
    assert not ibm.jobs and not ibm.batches and not list(Path().iterdir())
    z = ct.estimate_trace(KETS, device, **options)
    assert (cost.shots, cost.copies, cost.jobs) == (z.shots, z.copies, len(ibm.jobs))
    sent = RunLog.read(Path("x.run")).prepared("trace.real").circuit
    assert cost.circuits["trace.real"].two_qubit_gates == sent.count_ops()["cx"]
    assert cost.circuits["trace.real"].qubits == 4
    assert 2 + 4000 * 250e-6 < cost.device_seconds < 2 + 4000 * 300e-6


@pytest.mark.parametrize("name", ["ibm_lagos", "ibm_miami"])
def test_default_shots_suit_the_open_plan(ibm, name):
    cost = ct.dry_run(ct.estimate_trace, ["0", "+"], no_references(name))
    assert 10 < cost.device_seconds < 90


def test_a_long_run_needs_a_yes_and_is_split_batched_and_tagged(ibm):
    ibm.hold, ibm.plan, ibm.usage[CRN] = True, "premium", {}
    with pytest.raises(ct.InputError, match=r"agree to it with max_seconds=\d+"):
        ct.estimate_trace(KETS, no_references("ibm_lagos"), shots=2 * 10**7)
    assert not ibm.jobs and not list(Path().iterdir())
    device = no_references("ibm_lagos", wait=False, max_seconds=math.inf)
    with pytest.raises(ct.RunPending) as pending:
        ct.estimate_trace(KETS, device, shots=2 * 10**7)
    assert pending.value.jobs == {"job1": "queued", "job2": "queued"}
    assert [(b["mode"], b["accepting_jobs"]) for b in ibm.batches.values()] == [("batch", False)]
    first, second = (job.request for job in ibm.jobs.values())
    assert first["session_id"] == second["session_id"] == "batch0"
    assert first["tags"][:2] == second["tags"][:2] and first["tags"] != second["tags"]
    with pytest.raises(ct.InputError, match="above the limit"):
        ct.estimate_trace(KETS, device, shots=10**15)


def test_a_service_or_a_backend_object_can_be_given(ibm, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    service = QiskitRuntimeService(
        token=TOKEN, instance=CRN, url=ibm.url, url_resolver=lambda *_: ibm.url
    )
    ibm.hold = True
    for k, backend in enumerate(["ibm_lagos", service.backend("ibm_lagos")]):
        device = no_references(backend, service=service, wait=False)
        with pytest.raises(ct.RunPending):
            ct.estimate_trace(KETS, device, shots=100, run_file=f"{k}.run")
    ibm.release()
    assert ct.resume("0.run", service).shots == ct.resume("1.run", service).shots == 100


def test_a_fake_backend_runs_in_local_mode(tmp_path, monkeypatch):
    # Local mode cannot be seeded without repeating shots. The bound is over ten sigma away.
    monkeypatch.chdir(tmp_path)
    z = ct.estimate_trace(["0", "0"], no_references("fake_manila"), shots=640, confidence=SURE)
    assert z.shots == 640 and z.real.value > 0.4 and 1 in z.real
    assert not list(tmp_path.iterdir())


def test_the_instruction_set_is_checked():
    target = FakeLagosV2().target
    circuit = QuantumCircuit(7, 1)
    circuit.cx(0, 1)
    assert unsupported(circuit, target) is None
    with circuit.if_test((0, 1)):
        circuit.cx(4, 6)
    assert unsupported(circuit, target) == "cx on qubits [4, 6]"


def test_the_extra_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(ct.InputError, match=r"pip install.*\[ibm\]"):
        no_references("ibm_fez")


def test_an_old_client_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr("qiskit_ibm_runtime.__version__", "0.45.1")
    with pytest.raises(ct.InputError, match=r"0\.45\.1 is too old.*\[ibm\]"):
        no_references("fake_manila")


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("QISKIT_IBM_TOKEN", "", "No IBM Quantum account is saved.*save_account"),
        ("QISKIT_IBM_TOKEN", "wrong", "refused the credentials.*save_account"),
        ("QISKIT_IBM_INSTANCE", CRN.replace("standininstance", "other"), "cannot be used"),
    ],
)
def test_account_trouble(ibm, monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(ct.InputError, match=message):
        no_references("ibm_lagos")


def test_a_refused_list_of_backends_is_not_called_an_unknown_backend(ibm):
    ibm.intercept = lambda method, path: 403 if path == "/backends" else None
    with pytest.raises(ct.InputError, match="refused the credentials or the instance"):
        no_references("ibm_lagos")


@pytest.mark.parametrize(
    "busy", ["/backends", "/backends/ibm_lagos/configuration", "/backends/ibm_lagos/properties"]
)
def test_looking_up_a_backend_is_repeated_after_a_429(ibm, busy):
    ibm.refuse = lambda method, path: 429 if path == busy and ibm.clock.now < 40 else None
    assert no_references("ibm_lagos").device.calibrated and ibm.refusals


def test_a_run_keeps_to_its_qubits_when_a_job_is_sent_again(ibm):
    ibm.hold = True
    device = no_references("ibm_algiers", qubits=[12, 13, 14], wait=False)
    with pytest.raises(ct.RunPending):
        ct.estimate_trace(["0", "+"], device, shots=100, run_file="x.run")
    ibm.jobs["job1"].end("Failed")
    ibm.release()
    with pytest.raises(ct.RunError, match="failed"):
        ct.resume("x.run")
    ct.resume("x.run")
    assert ibm.jobs["job1"].qubits == ibm.jobs["job2"].qubits <= {12, 13, 14}


def test_a_qubit_that_has_died_is_refused_before_anything_is_sent(ibm):
    device = no_references("ibm_lagos", qubits=[0, 1, 3])
    ibm.dead_qubit = 3
    with pytest.raises(ct.InputError, match="marks qubit 3 as dead"):
        ct.estimate_trace(["0", "+"], device)
    assert not ibm.jobs and not list(Path().iterdir())


def test_a_circuit_with_many_turns_is_sent_twice_and_gets_all_its_shots(ibm, monkeypatch):
    monkeypatch.setattr(packing, "_repeats", lambda loads: dict.fromkeys(loads, 9))
    ibm.simulate = True
    z = ct.estimate_trace(["0", "0"], no_references("ibm_lagos"), shots=288)
    assert len(ibm.jobs["job1"].names) == 2 and (z.shots, z.real.value) == (288, 1)


def test_a_service_that_is_down_is_not_blamed_on_the_token(ibm):
    ibm.intercept = lambda method, path: 503
    with pytest.raises(ct.RunError, match=r"Could not log in.*network"):
        no_references("ibm_lagos")


def test_an_unknown_backend(ibm):
    with pytest.raises(ct.InputError, match=r"no backend 'ibm_lagoz'.*ibm_algiers, ibm_lagos"):
        no_references("ibm_lagoz")


def test_a_backend_that_cannot_run_the_circuits(ibm):
    with pytest.raises(ct.InputError, match="needs 8 qubits and ibm_lagos has 7"):
        ct.detect_entanglement("bell", no_references("ibm_lagos"))
    nighthawk = no_references("ibm_miami")
    for layout, message in [("sequential", "cannot reset"), ("constant-depth", "no feed-forward")]:
        with pytest.raises(ct.InputError, match=message):
            ct.estimate_trace([*KETS, "1"], nighthawk, layout=layout)
    assert not ibm.jobs and not list(Path().iterdir())


def test_unusable_arguments():
    with pytest.raises(ct.InputError, match="fractional"):
        no_references(FakeFractionalBackend())
    with pytest.raises(ct.InputError, match="must be an IBM backend"):
        no_references(None)
    with pytest.raises(ct.InputError, match="max_seconds"):
        no_references("fake_manila", max_seconds=math.nan)
