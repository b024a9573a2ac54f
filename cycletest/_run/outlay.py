"""All that a new run would send: its circuits, fitted to the device, and their references."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cycletest._run.experiment import Experiment
from cycletest_estimators.base import Estimator, Rounds
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import Prepared
from cycletest_estimators.progress import track


@dataclass(frozen=True)
class Outlay:
    circuits: Mapping[str, Prepared]
    """The task's."""
    qubits: tuple[int, ...]
    sent: Rounds
    """The shots of each round, with those of references unless they are optional."""
    notices: tuple[str, ...] = ()
    references: Mapping[str, Prepared] = field(default_factory=dict)
    plan: Mapping[str, Any] = field(default_factory=dict)
    """Of the references, with their rounds, as a run file holds it."""

    @property
    def all_circuits(self) -> dict[str, Prepared]:
        return {**self.circuits, **self.references}


def prepare(experiment: Experiment[Any], estimator: Estimator) -> dict[str, Prepared]:
    probes = track(experiment.probes, "Preparing circuits", len(experiment.probes))
    return {probe.name: estimator.prepare(probe) for probe in probes}


def outlay(experiment: Experiment[Any], estimator: Estimator) -> Outlay:
    """References shrink until the estimator approves. The run may be refused all the same."""
    estimator.refresh()
    circuits = prepare(experiment, estimator)
    used = dict.fromkeys(qubit for circuit in circuits.values() for qubit in circuit.qubits)
    qubits = tuple(q for q in dict.fromkeys([*(estimator.device.qubits or ()), *used]) if q in used)
    bare = Outlay(circuits, qubits, experiment.rounds, estimator.caveats(list(circuits.values())))
    if estimator.references and experiment.task.takes_references:
        return _with_references(bare, estimator)
    return bare


def _with_references(bare: Outlay, estimator: Estimator) -> Outlay:
    from cycletest_estimators.references import budget, design  # no simulation needs them

    plan, references = design.design(bare.circuits, estimator)
    optional, choices = estimator.settings()["kind"] == "external", []
    for rounds in budget.schedules(plan, bare.sent, estimator.unplanned_shots):
        both = [{**run, **own} for run, own in zip(bare.sent, rounds, strict=True)]
        sent, stored = bare.sent if optional else both, plan.encode() | {"rounds": rounds}
        choices.append(replace(bare, sent=sent, references=references, plan=stored))
    if choices and (_fits(choices[0], estimator) or not _fits(bare, estimator)):
        return choices[0]
    if smaller := next((own for own in choices[1:] if _fits(own, estimator)), None):
        notice = (
            f"The references were cut from {_shots(choices[0]):,} shots to {_shots(smaller):,}, so "
            "that the run fits its limits. Their bounds are looser, and the intervals may be wider."
        )
        return replace(smaller, notices=(*bare.notices, notice))
    notice = (
        "No references fit beside this run, so the device's error is not measured. Ask for "
        f"{'fewer' if choices else 'more'} shots to make room for them."
    )
    return replace(bare, notices=(*bare.notices, notice))


def _fits(own: Outlay, estimator: Estimator) -> bool:
    try:
        estimator.approve(own.all_circuits, own.sent)
    except InputError:
        return False
    return True


def _shots(own: Outlay) -> int:
    return sum(sum(shots.values()) for shots in own.plan["rounds"])
