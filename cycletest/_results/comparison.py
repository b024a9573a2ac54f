"""The result of comparing two states, or two tuples of states."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from cycletest._results.base import Report, Result, estimate_table
from cycletest._states.state import Matrix, State
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Estimate

Relation = Literal["different", "equivalent", "indistinguishable", "undecided"]

_MEANINGS = {
    "different": "No change of basis on each party turns a into b.",
    "equivalent": "A change of basis on each party turns a into b.",
    "indistinguishable": "What was measured agrees within the tolerance; the states may differ.",
    "undecided": "Neither a difference nor agreement is shown.",
}
_ROWS = 24


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparisonResult(Result):
    """Whether a and b are related by local unitaries or, for tuples, by one unitary.

    Attributes:
        verdict: "different", "indistinguishable" within the tolerance, or "undecided". Only known
            states can be "equivalent".
        reason: The evidence in words, and for "undecided" what might decide.
        differences: Each invariant of a minus that of b, by labels such as "B4" or "Im B13". All
            these intervals hold at once.
        differing: The invariants that are shown to differ, the clearest first.
        tolerance: A difference of invariants. For known states and for single copies, a Frobenius
            distance.
        degree: The most copies in an invariant, if the comparison stopped there.
        distance: For known states, the Frobenius distance that `unitaries` leave between them.
            From single copies, an `Estimate` of the least distance that any unitaries leave.
        distance_bound: Where there is a `distance`, a proven lower bound on that least distance.
        unitaries: Where there is a `distance`, (U_A, U_B), or (U,) for tuples: the best found for
            taking a to b.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    verdict: Relation
    reason: str
    differences: Mapping[str, Estimate]
    differing: tuple[str, ...]
    tolerance: float
    degree: int | None = None
    distance: float | Estimate | None = None
    distance_bound: float | None = None
    unitaries: tuple[Matrix, ...] | None = field(default=None, compare=False)

    def _report(self) -> Report:
        # Exact differences that are mere rounding are not worth a row.
        names = list(self.differences if self.shots else self.differing)
        lines = []
        if len(names) > _ROWS:
            lines.append(f"The table shows {_ROWS} of {len(names)}; all are in `differences`.")
            names = list(dict.fromkeys([*self.differing, *names]))[:_ROWS]
        table = estimate_table({name: self.differences[name] for name in names}, self.confidence)
        table[0][1] = "a − b"
        if self.verdict == "equivalent" and self.unitaries and len(self.unitaries) == 2:
            lines += [
                f"U_{side} = {_text(u)}" for side, u in zip("AB", self.unitaries, strict=True)
            ]
        opening = [_MEANINGS[self.verdict], self.reason]
        return Report(f"Verdict: {self.verdict}", table if names else (), lines, opening)


def _text(unitary: Matrix) -> str:
    rows = (", ".join(f"{z:.6f}" for z in row) for row in unitary.round(6) + 0)
    return "[[" + "], [".join(rows) + "]]"


def check_tolerance(tolerance: Any, least: float) -> float:
    number = isinstance(tolerance, numbers.Real) and not isinstance(tolerance, bool)
    if not number or not least <= tolerance < math.inf:
        raise InputError(
            f"tolerance must be a finite number of at least {least:g}, not {tolerance!r:.60}. "
            "Anything smaller is lost in rounding."
        )
    return float(tolerance)


def input_notices(first: Sequence[State], second: Sequence[State]) -> tuple[str, ...]:
    """What reading the states had to say, marked with the side that it is about."""
    sides = {"a": first, "b": second}
    found = (f"{side}: {text}" for side in sides for s in sides[side] for text in s.notices)
    return tuple(dict.fromkeys(found))
