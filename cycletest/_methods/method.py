"""What an entry in the table of methods holds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from cycletest._methods.planning import Forecast, Outlook, by_normal_approximation
from cycletest._results.comparison import ComparisonResult
from cycletest._results.estimates import EntanglementResult, InvariantsResult
from cycletest._run.experiment import Experiment, R, Task
from cycletest._run.settings import Settings
from cycletest._states.cuts import CutLike
from cycletest._states.state import State
from cycletest._theory.separating import Family
from cycletest._theory.words import Dims, word_of
from cycletest_estimators.probe import Probe

if TYPE_CHECKING:
    from cycletest._counts.data import Counts


@dataclass(frozen=True)
class Comparison:
    """The question whether two tuples of states differ. A single state is a tuple of one."""

    first: Sequence[State]
    second: Sequence[State]
    dims: Dims
    family: Family
    """The invariants that tell such states apart: B1 to B18, unless a degree was given."""
    tolerance: float
    known_target: bool


@dataclass(frozen=True)
class FromCounts:
    """The three questions for counts that were taken elsewhere. Each ends with the confidence."""

    entanglement: Callable[[Counts, float], EntanglementResult]
    invariants: Callable[[Counts, Sequence[str], bool, float], InvariantsResult]
    comparison: Callable[[Counts | State, Counts | State, float, float], ComparisonResult]
    """Takes the tolerance."""


class Split(NamedTuple):
    """The question whether a state is entangled across a cut, as the user put it."""

    cut: CutLike | str | None = None
    dims: Sequence[int] | None = None
    degree: int | None = None

    @property
    def given(self) -> bool:
        return any(part is not None for part in self)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to measure. For each question that it can answer, it designs the experiment."""

    name: str
    summary: str
    """A few words for lists of methods."""
    tasks: tuple[type[Task[Any]], ...]
    """Every task that its experiments hold, so that run files can be read back."""

    entanglement: Callable[[State, Settings], Experiment[EntanglementResult]]
    """Of two qubits."""
    across_cut: Callable[[State, Split, Settings], Experiment[EntanglementResult]] | None = None
    """Of many qubits or two qudits."""
    invariants: (
        Callable[[State, Sequence[str], bool, Settings], Experiment[InvariantsResult]] | None
    ) = None
    """Takes the names of the invariants, and whether to add Makhlin's."""
    comparison: Callable[[Comparison, Settings], Experiment[ComparisonResult]] | None = None
    from_counts: FromCounts | None = None

    measures: tuple[str, ...] = ()
    """The invariants that `invariants` gives by default."""
    any_word: bool = False
    """Whether it gives others too."""
    any_size: bool = False
    """Whether it compares states of any size, to any degree."""
    with_verdict: tuple[str, ...] = ()
    """The invariants that come with its verdict on entanglement."""
    has_layouts: bool = False
    mitigates: bool = False
    least_shots: int = 1
    """For a verdict on entanglement: one for each circuit."""
    circuit: Callable[[State], Probe] | None = None
    """Its one circuit, if it has just one."""
    planning: Callable[[Forecast], Outlook] = by_normal_approximation
    """The shots for a verdict on entanglement with chance `POWER`, and that verdict."""
    advice: tuple[str, ...] = ()
    """What to say before a run, if the method was not the user's own choice."""

    def verdict_for(
        self, state: State, split: Split, settings: Settings
    ) -> Experiment[EntanglementResult]:
        if self.across_cut:
            experiment = self.across_cut(state, split, settings)
        else:
            experiment = self.entanglement(state, settings)
        return replace(experiment, advice=(*self.advice, *experiment.advice))

    def noting_layout(self, experiment: Experiment[R], settings: Settings) -> Experiment[R]:
        """With a notice if a layout was asked for, and none of the circuits is a cycle test."""
        used = self.has_layouts or any("layout" in p.circuit.metadata for p in experiment.probes)
        if used or settings.asked_layout == "auto":
            return experiment
        notice = (
            f"layout={settings.asked_layout!r} has no effect: it arranges cycle tests, and this "
            f"run of method={self.name!r} has none."
        )
        task = replace(experiment.task, notices=(*experiment.task.notices, notice))
        return replace(experiment, task=task)

    def gives(self, name: str) -> bool:
        """Whether it measures this invariant, named as in "B4" or by its word."""
        return self.any_word or word_of(name) in map(word_of, self.measures)
