"""The moments on the real client, against the stand-in."""

from pathlib import Path

import pytest

import cycletest as ct
from cycletest_estimators.probe import NON_PAULI
from cycletest_estimators.runfile.log import RunLog
from tests.estimators.ibm.standin import no_references

pytestmark = pytest.mark.filterwarnings("ignore:A type of an option:DeprecationWarning")


def test_two_copies_are_twirled_and_keep_their_bits(ibm):
    ibm.simulate = True
    device = no_references("ibm_algiers", qubits=[0, 1, 2, 3, 4, 5, 7])  # too few for three copies
    result = ct.detect_entanglement(
        [1 / 2**0.5, 0, 0, 1 / 2**0.5, 0, 0, 0, 0], device, cut=[0], shots=8192, run_file="a.run"
    )
    (job,) = ibm.jobs.values()
    assert job.options["twirling"]["enable_gates"] and job.options["twirling"]["enable_measure"]
    assert set(job.names) == {"two-copy"} and result.verdict == "entangled"
    # All that is allowed for is the finite number of twirls.
    found = result.criteria["Tr ρ_A² − Tr ρ²"]
    assert found.statistical_high < found.high < 0
    later = ct.resume("a.run").moments
    assert later.purity(2).value == 1 and later.purity(0).value == pytest.approx(0.5, abs=0.15)


def test_a_worse_calibration_in_the_queue_leaves_twirled_errors_harmless(ibm):
    ibm.simulate = ibm.hold = True
    device = no_references("ibm_algiers", wait=False)
    with pytest.raises(ct.RunPending):
        ct.detect_entanglement("bell", device, degree=2, shots=3200, run_file="a.run")
    ibm.release()
    ibm.readout_error = 0.08
    assert ct.resume("a.run").verdict == "entangled"
    tally = RunLog.read(Path("a.run")).tallies()["two-copy"]
    assert tally.allowance.fault > 0.5 and tally.part(NON_PAULI).reach == 0
