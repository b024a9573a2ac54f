"""A survey through the real client and the stand-in for IBM."""

from contextlib import suppress
from pathlib import Path

import pytest

import cycletest as ct
from cycletest_estimators.runfile.log import RunLog
from tests.estimators.ibm.hardware import Faults

pytestmark = pytest.mark.filterwarnings("ignore:A type of an option:DeprecationWarning")


def test_a_pair_that_is_secretly_bad_is_found(ibm):
    ibm.simulate, ibm.faults = True, Faults(factor=1, pairs={(1, 2): 0.3})
    device = ct.IBMEstimator("ibm_algiers", qubits=[0, 1, 2, 3], wait=False)
    run = Path("chip.run")
    with suppress(ct.RunPending):
        ct.survey(device, spacing=0, shots=7200, confidence=0.999, run_file=run)
    chip = ct.resume(run)
    assert chip.worse_than_calibrated == [(1, 2)] == chip.best()[-1:]
    assert (chip.backend, chip.shots, len(chip.best())) == ("ibm_algiers", 7200, 3)
    # Shots that shared a twirl would not be independent.
    assert [job.randomizations for job in RunLog.read(run).jobs[1].values()] == [0]
