"""How many shots the references get, and in which rounds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from cycletest_estimators.base import Rounds
from cycletest_estimators.references.plan import ReferencePlan

SHARE, LEAST = 5, 2000
"""References take a fifth as many shots as the run has taken, or 2,000 if that is more."""

_GROWTH = 1.5  # a smaller increase is not worth another share of the error rate
_FEWEST = 100  # shots below which the bounds would say nothing


def schedules(
    plan: ReferencePlan, rounds: Rounds, unplanned: int
) -> Iterator[list[dict[str, int]]]:
    """The references' shots in each round: the whole budget first, and then ever fewer."""
    taken = itertools.accumulate(sum(shots.values()) for shots in rounds)
    budgets = [max(LEAST, total // SHARE) - unplanned for total in taken]
    weights = {
        name: _weight(plan, label) / len(family.outcomes)
        for label, family in plan.families.items()
        for name in family.outcomes
    }
    whole = sum(weights.values())
    while budgets[0] >= max(_FEWEST, len(weights)):
        schedule: list[dict[str, int]] = []
        spent = 0
        for budget in budgets:
            spare = budget - spent - len(weights)
            if spare < 0 or budget < _GROWTH * spent:
                schedule.append({})
                continue
            schedule.append({name: 1 + int(spare * w / whole) for name, w in weights.items()})
            spent += sum(schedule[-1].values())
        yield schedule
        budgets = [budget // 2 for budget in budgets]


def _weight(plan: ReferencePlan, name: str) -> float:
    """Roughly in proportion to the scatter that a family adds to a bound (Neyman allocation).

    The figures were chosen for narrow intervals of all five methods on `fake_fez`.
    """
    family = plan.families[name]
    if (
        family.kind == "mirror"
    ):  # repeats amplify the faults of gates; nothing amplifies misreadings
        return math.sqrt(2 / family.passes)
    if family.kind == "readout":
        terms = {t for stages in plan.terms.values() for own in stages.values() for t in own or ()}
        return 1.0 if any(term.family == name and term.either_way for term in terms) else 0.7
    return 0.4 if family.kind == "reset" else 0.15
