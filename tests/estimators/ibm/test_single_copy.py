"""Single copies on an IBM device, whose client twirls the circuits."""

from pathlib import Path

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cycletest as ct
from cycletest._methods.single_copy.entry import METHOD
from cycletest._run.settings import checked_settings
from cycletest_estimators.ibm import programs
from cycletest_estimators.probe import Prepared
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import Job
from tests.estimators.ibm.standin import no_references

pytestmark = pytest.mark.filterwarnings("ignore:A type of an option:DeprecationWarning")


def test_the_stages_share_out_the_allowance_of_the_twirled_circuit(ibm):
    device = no_references("ibm_algiers")
    probe = METHOD.entanglement(ct.load_state("bell"), checked_settings(device)).probes[0]
    prepared = device.prepare(probe)
    clean = 1.0
    for name in ("preparation", "rotations", "readout 0", "readout 1"):
        assert prepared.parts[name].fault > 0
        clean *= 1 - prepared.parts[name].fault
    assert 1 - clean == pytest.approx(prepared.allowance.fault)
    assert prepared.parts["rotations"].fault < prepared.parts["preparation"].fault


def test_worse_readout_in_the_queue_widens_the_values_and_spares_the_verdict(ibm):
    ibm.simulate = True
    device, run = no_references("ibm_algiers"), Path("bell.run")
    ct.dry_run(ct.detect_entanglement, "bell", device, method="single-copy")  # routes it
    ibm.readout_error = 0.1
    result = ct.detect_entanglement("bell", device, shots=3600, method="single-copy", run_file=run)
    assert result.verdict == "entangled" and result.negativity.low > 0.25
    twirling = ibm.jobs["job1"].options["twirling"]
    assert twirling["enable_gates"] and not twirling["enable_measure"]  # it has flips of its own
    tally = RunLog.read(run).tallies()["XY.01"]
    assert tally.part("readout 0").fault == pytest.approx(0.2)
    assert tally.part("preparation").fault < 0.05


def test_every_variant_runs_where_a_twirl_has_no_gate_to_vary():
    """The client's local mode pads variants that it skips with zeros."""
    circuit = QuantumCircuit(QuantumRegister(5), ClassicalRegister(2, "test"))
    circuit.x([3, 4])
    circuit.measure([3, 4], [0, 1])
    job = Job(("ones",), shots=160, randomizations=8, decoupling=True)
    sampler = Sampler(FakeManilaV2(), programs._options(job, flips=False))
    result = sampler.run([programs._pub(Prepared("ones", circuit), 1, True)], shots=160).result()
    assert programs.read(result, job)["ones"]["11"] > 80  # 150 are expected, and one variant has 20
