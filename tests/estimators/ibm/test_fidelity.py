"""A fidelity on the real client, against the stand-in."""

import pytest

import cycletest as ct
from tests.estimators.ibm.standin import no_references
from tests.support import SURE

pytestmark = pytest.mark.filterwarnings("ignore:A type of an option:DeprecationWarning")


def test_a_queued_run_is_resumed(ibm):
    ibm.simulate = ibm.hold = True
    device = no_references("ibm_algiers", wait=False, qubits=[0, 1, 2])
    with pytest.raises(ct.RunPending):
        ct.estimate_fidelity("ghz:3", "ghz:3", device, shots=2000, run_file="a.run")
    ibm.release()
    result = ct.resume("a.run", confidence=SURE)
    assert result.verdict == "entangled" and result.qubits == (0, 1, 2)
    assert result.fidelity.low < result.fidelity.statistical_low < result.fidelity.value
