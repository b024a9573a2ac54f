"""The three questions, put to the tallies of the Pauli settings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cycletest._methods.invariants import InvariantsTask
from cycletest._methods.single_copy import comparison
from cycletest._methods.single_copy.entanglement import (
    bounds,
    decide,
    entanglement_result,
    uncut_witness,
)
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.intervals import invariants_result
from cycletest._methods.single_copy.tallies import bits_reversed, counts_of, evidence_of
from cycletest._methods.verdict import EntanglementTask
from cycletest._results.comparison import ComparisonResult
from cycletest._results.estimates import EntanglementResult, InvariantsResult, Verdict
from cycletest._results.wording import rounded_down
from cycletest._run.experiment import Data, R, Task
from cycletest_estimators.statistics.estimate import Estimate

PREFIXES = ("a.", "b.")

_COPIES = "every shot measured a fresh copy of the same state."


@dataclass(frozen=True, kw_only=True)
class _SingleCopyTask(Task[R]):
    @property
    def _prefixes(self) -> Sequence[str]:
        """What the names of each measured state's circuits start with."""
        return ("",)

    def impossible(self, data: Data) -> bool:
        return any(bits_reversed(data, prefix) for prefix in self._prefixes)

    def _common(self, data: Data, *notices: str) -> dict[str, Any]:
        common = super()._common(data, *notices)
        if data.noise != "none":
            common["assumptions"] += (_COPIES,)
        return common


@dataclass(frozen=True, kw_only=True)
class WitnessTask(_SingleCopyTask[EntanglementResult], EntanglementTask):
    kind = "entanglement-single-copy"

    looks: int = 1
    """The most rounds after which the run may stop. They share the error rate equally."""

    def witness(self, data: Data) -> Estimate:
        return uncut_witness(self._evidence(data))

    def verdict(self, data: Data) -> Verdict:
        return decide(self._evidence(data)).verdict

    def analyse(self, data: Data) -> EntanglementResult:
        evidence = self._evidence(data)
        common = self._common(data, *evidence.notices)
        common["counts"] = counts_of(evidence.table.events)
        remark = "" if data.noise == "none" else _named_and_made(evidence)
        return entanglement_result(evidence, common, self.looks, remark)

    def _evidence(self, data: Data) -> Evidence:
        return evidence_of(data, self.alpha / 2 / self.looks)


def _named_and_made(evidence: Evidence) -> str:
    low, high = bounds(evidence, systematic=False)
    shown = f"has a negativity from {rounded_down(low)} to {math.ceil(1000 * high) / 1000:g}"
    return (
        "That is about the state that you named. The state that the device made, as its readout "
        f"showed it, {shown if high >= 0 else 'is separable'}; `result.counts` holds those counts."
    )


@dataclass(frozen=True, kw_only=True)
class PolynomialsTask(_SingleCopyTask[InvariantsResult], InvariantsTask):
    kind = "invariants-single-copy"

    def analyse(self, data: Data) -> InvariantsResult:
        evidence = evidence_of(data, self.alpha / 2)
        common = self._common(data, *evidence.notices)
        common["counts"] = counts_of(evidence.table.events)
        return invariants_result(evidence, self.names, self.makhlin, common)


@dataclass(frozen=True, kw_only=True)
class DistanceTask(_SingleCopyTask[ComparisonResult]):
    kind = "comparison-single-copy"

    tolerance: float
    target: Sequence[float] | None = None
    """The Pauli means of b, if b is known and not measured."""
    target_error: float = 0.0
    """How far, in Frobenius norm, b may be from them because its entries were rounded."""

    @property
    def _prefixes(self) -> Sequence[str]:
        return PREFIXES if self.target is None else PREFIXES[:1]

    def analyse(self, data: Data) -> ComparisonResult:
        sides = self._prefixes
        alpha = self.alpha / len(sides)
        found = [comparison.measured(evidence_of(data, alpha, side)) for side in sides]
        if self.target is not None:
            found.append(comparison.known(np.array(self.target), self.target_error))
        a, b = found
        return comparison.comparison_result(
            a, b, self.tolerance, self._common(data, *comparison.notices(a, b))
        )
