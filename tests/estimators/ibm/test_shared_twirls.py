"""Shots that share a twirl are not independent, and verdicts must hold all the same."""

import itertools
from functools import reduce

import numpy as np
import pytest

import cycletest as ct
from cycletest._run.experiment import Data
from cycletest._run.loop import instead_of_running
from cycletest_estimators.ibm.packing import Load, pack
from cycletest_estimators.probe import NON_PAULI, PREPARATION, ROTATIONS, Allowance, Tally
from tests.support import check_error_rate, draws, runs_for

CONFIDENCE, RATE = 0.8, 0.1  # of a false `entangled`
ONE_WAY = np.array([[1, 0.1], [0, 0.9]])  # a 1 is read as 0 in a tenth of the shots


def purity_test(state, shots):
    token = instead_of_running.set(lambda experiment, _: experiment)
    try:
        options = {"method": "moments", "degree": 2, "confidence": CONFIDENCE}
        return ct.detect_entanglement(state, ct.AerEstimator(), shots=shots, **options)
    finally:
        instead_of_running.reset(token)


def verdicts(state, shots, runs, shared):
    """On a device whose X bits, 0 and 2, err one way, with the readout flipped at random."""
    experiment, ideal, rng = purity_test(state, shots), ct.AerEstimator(), draws(shots)
    (probe,) = experiment.probes
    chances = np.array([p for _, p in sorted(ideal.distribution(ideal.prepare(probe)).items())])
    by_flips = [
        reduce(np.kron, [np.eye(2), high, np.eye(2), low]) @ chances
        for high, low in itertools.product([ONE_WAY, ONE_WAY[::-1, ::-1]], repeat=2)
    ]
    (job,) = pack({probe.name: Load(shots, 3e-4, twirled=True)})
    parts = {NON_PAULI: Allowance(), PREPARATION: Allowance()}
    for _ in range(runs):
        each = rng.multinomial(job.randomizations, [1 / 4] * 4) * (shots // job.randomizations)
        counts = sum(map(rng.multinomial, each, by_flips))
        tally = Tally(
            {f"{k:04b}": int(n) for k, n in enumerate(counts)}, Allowance(0.19), parts=parts
        )
        tally = tally.with_shared_twirls(job.randomizations) if shared else tally
        yield experiment.task.analyse(Data({probe.name: tally}, "calibration")).verdict


@pytest.mark.parametrize("shots", [10**5, 10**6])
def test_a_lopsided_readout_does_not_fake_the_purity_test(shots):
    found = verdicts(np.diag([0.5, 0, 0, 0.5]), shots, runs_for(RATE), shared=True)
    check_error_rate([verdict == "entangled" for verdict in found], RATE)


def test_without_the_allowance_it_would():
    with pytest.raises(AssertionError, match=r"\d+ of \d+"):
        found = verdicts(np.diag([0.5, 0, 0, 0.5]), 10**7, 2 * runs_for(RATE), shared=False)
        check_error_rate([verdict == "entangled" for verdict in found], RATE)


def test_entanglement_still_shows():
    assert set(verdicts("werner:0.8", 10**5, 3, shared=True)) == {"entangled"}


@pytest.mark.quick
def test_settings_may_differ_by_what_the_twirls_leave_of_the_preparation():
    parts = {PREPARATION: Allowance(0.02), ROTATIONS: Allowance(0.001)}
    tally = Tally({}, Allowance(0.1), parts=parts).with_shared_twirls(100)
    assert tally.part(ROTATIONS) == Allowance(0.001, pytest.approx(0.005))
    assert (tally.allowance, tally.part(PREPARATION)) == (Allowance(0.1), Allowance(0.02))
