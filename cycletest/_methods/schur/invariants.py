"""The nine invariants of degree ≤ 4 from the Schur test, for one state or to compare two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from cycletest._methods.differences import DifferencesTask, comparison_fields
from cycletest._methods.invariants import InvariantsTask
from cycletest._methods.method import Comparison
from cycletest._methods.schur.counts import NAME, read, reversed_bits, schur_probe
from cycletest._methods.schur.outcomes import NINE, SCORES, Array, score_of
from cycletest._results.comparison import ComparisonResult
from cycletest._results.estimates import InvariantsResult
from cycletest._run.experiment import Data, Experiment, equal_shares, probe_fields
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.makhlin import l_from_b, with_i
from cycletest._theory.words import word_of
from cycletest_estimators.statistics.estimate import ComplexEstimate, Estimate, exactly

_BY_WORD = {word_of(name): name for name in NINE}


@dataclass(frozen=True, kw_only=True)
class SchurInvariantsTask(InvariantsTask):
    kind = "invariants-schur"

    def impossible(self, data: Data) -> bool:
        return reversed_bits(data.tallies.values())

    def analyse(self, data: Data) -> InvariantsResult:
        found, alpha = read(data.tallies[NAME]), self.alpha
        invariants = {
            name: ComplexEstimate(found.mean(SCORES[_BY_WORD[word_of(name)]], alpha), exactly(0))
            for name in self.names
        }
        scores = _makhlin_scores(tuple(self.names)) if self.makhlin else {}
        return InvariantsResult(
            invariants=invariants,
            makhlin={name: found.mean(score, alpha) for name, score in scores.items()},
            **self._common(data, *found.notices()),
        )


@cache
def _makhlin_scores(names: tuple[str, ...]) -> dict[str, Array]:
    """The estimates share their shots, so each I and L gets a score, and no error is propagated."""

    def formulas(b: Mapping[str, Any]) -> dict[str, Any]:
        return with_i(l_from_b({int(name[1:]): b[name] for name in names if name in NINE}))

    return {
        name: score_of(lambda b, name=name: formulas(b)[name])  # type: ignore[misc]
        for name in formulas(dict.fromkeys(NINE, 0.0))
    }


def design_invariants(
    state: State, names: Sequence[str], makhlin: bool, settings: Settings
) -> Experiment[InvariantsResult]:
    return SchurInvariantsTask.experiment(state, [schur_probe(state)], names, makhlin, settings)


@dataclass(frozen=True, kw_only=True)
class SchurComparisonTask(DifferencesTask):
    kind = "comparison-schur"

    def impossible(self, data: Data) -> bool:
        return reversed_bits(data.tallies.values())

    def measured(self, data: Data, side: str, alpha: float) -> dict[str, Estimate]:
        found = read(data.tallies[f"{side}.{NAME}"])
        return {name: found.mean(SCORES[name], alpha) for name in self.parts}

    def side_notices(self, data: Data, side: str) -> tuple[str, ...]:
        return read(data.tallies[f"{side}.{NAME}"]).notices()


def design_comparison(question: Comparison, settings: Settings) -> Experiment[ComparisonResult]:
    nine = tuple(item for item in question.family.invariants if item.name in NINE)
    family = replace(question.family, invariants=nine, scope="the nine invariants of degree ≤ 4")
    sides = {"a": question.first} | ({} if question.known_target else {"b": question.second})
    probes = [schur_probe(states[0], f"{side}.{NAME}") for side, states in sides.items()]
    fields = comparison_fields(replace(question, family=family), settings)
    return equal_shares(
        SchurComparisonTask(**fields, **probe_fields(probes)), probes, settings.shots
    )
