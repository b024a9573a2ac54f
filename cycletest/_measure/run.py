"""Carry out an experiment on an estimator."""

from __future__ import annotations

import os
from collections import Counter

from cycletest._measure.experiment import Data, Experiment, R
from estimators.aer import AerEstimator
from estimators.base import Estimator
from estimators.errors import InputError
from estimators.probe import Tally
from estimators.progress import track

RunFilePath = str | os.PathLike[str] | None


def check_estimator(estimator: Estimator | None) -> Estimator:
    """The estimator given, or ideal Aer."""
    if estimator is None:
        return AerEstimator()
    if not isinstance(estimator, Estimator):
        raise InputError(
            f"A {type(estimator).__name__} is not an estimator. Wrap a noise model or a backend to "
            "imitate in AerEstimator(noise=...), a sampler in SamplerEstimator(...), or an IBM "
            "backend in IBMEstimator(...)."
        )
    return estimator


def run(experiment: Experiment[R], estimator: Estimator, run_file: RunFilePath = None) -> R:
    """Take the rounds of shots until the task is settled, and analyse them."""
    probes = track(experiment.probes, "Preparing circuits", len(experiment.probes))
    circuits = {probe.name: estimator._prepare(probe) for probe in probes}
    totals: dict[str, Counter[str]] = {name: Counter() for name in circuits}
    for looks, shots in enumerate(experiment.rounds, start=1):
        requests = [(circuits[name], count) for name, count in shots.items()]
        for name, counts in estimator._sample(requests):
            totals[name].update(counts)
        tallies = {
            name: Tally(totals[name], circuit.allowance, circuit.joint_allowance)
            for name, circuit in circuits.items()
        }
        data = Data(tallies, estimator._noise, looks)
        if experiment.task.settled(data):
            break
    return experiment.task.analyse(data)
