"""Comparing two states, or two tuples of states, by cycle tests."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from cycletest._circuits.preparation import preparation
from cycletest._methods.cycle.design import Designer, cycle_test, designed
from cycletest._methods.cycle.parts import CycleTask
from cycletest._methods.differences import DifferencesTask, comparison_fields
from cycletest._methods.method import Comparison
from cycletest._results.comparison import ComparisonResult
from cycletest._run.experiment import Data, Experiment, share
from cycletest._run.settings import Settings
from cycletest._states.parties import qubit_counts
from cycletest._states.state import State
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import Probe
from cycletest_estimators.progress import track
from cycletest_estimators.statistics.estimate import Estimate

MAX_CIRCUITS = 512
MAX_GATES = 500_000
"""Gates that prepare copies, over all circuits. Building and routing more takes minutes."""


def probe_name(side: str, invariant: str) -> str:
    return f"{side}.{invariant}"


@dataclass(frozen=True, kw_only=True)
class ComparisonTask(DifferencesTask, CycleTask[ComparisonResult]):
    kind = "comparison"

    def measured(self, data: Data, side: str, alpha: float) -> dict[str, Estimate]:
        return {
            label: self.measured_part(data, probe_name(side, name), part, alpha)
            for label, (name, part) in self.parts.items()
        }

    def side_notices(self, data: Data, side: str) -> tuple[str, ...]:
        return self.positivity_notices(data, probe_name(side, ""))


def design(question: Comparison, settings: Settings) -> Experiment[ComparisonResult]:
    """Equal shots for every part."""
    qubits, invariants = qubit_counts(question.dims), question.family.invariants
    sides = {"a": question.first} | ({} if question.known_target else {"b": question.second})
    copies = [item.pattern.copies for item in invariants for _ in item.parts] * len(sides)
    _check_size(len(copies), sum(copies), [state for side in sides.values() for state in side])
    fields = comparison_fields(question, settings)

    def both_sides(designer: Designer) -> Experiment[ComparisonResult]:
        probes: list[Probe] = []
        # The sides take turns, so that a drifting device treats them alike. The largest circuits
        # go first, so that one that is too wide is refused early.
        for item in track(invariants[::-1], "Building circuits", len(invariants)):
            by_side = [
                designer.probes(
                    probe_name(side, item.name),
                    cycle_test([states[k] for k in item.members], item.pattern, qubits),
                    item.parts[::-1],
                )
                for side, states in sides.items()
            ]
            probes += filter(None, itertools.chain(*itertools.zip_longest(*by_side)))
        task = ComparisonTask(**designer.fields(probes), **fields)
        shares = {probe.name: designer.shares[probe.name] for probe in probes}
        return Experiment(task, tuple(probes), (share(settings.shots, shares),))

    return designed(settings, both_sides)


def _check_size(circuits: int, copies: int, states: Sequence[State]) -> None:
    remedy = "Lower the degree or length, or group the qubits into fewer parties with dims."
    if circuits > MAX_CIRCUITS:
        raise InputError(
            f"This comparison takes {circuits} circuits and the limit is {MAX_CIRCUITS}. {remedy}"
        )
    # A dense unitary on k qubits becomes about 4^k gates.
    gates = copies * max(
        sum(4 ** len(on) if gate.name == "unitary" else 1 for gate, on in preparation(s).operations)
        for s in states
    )
    if gates > MAX_GATES:
        raise InputError(
            f"Preparing the copies for this comparison takes about {gates:,} gates and the limit "
            f"is {MAX_GATES:,}. {remedy} A state given as a short circuit needs fewer, too."
        )
