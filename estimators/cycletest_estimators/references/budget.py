"""How many shots the references get, and in which rounds."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from cycletest_estimators.base import Rounds
from cycletest_estimators.references.plan import Plan

SHARE, LEAST = 5, 2000
"""References take a fifth as many shots as the run has taken, or 2,000 if that is more."""

# Misreadings cannot be amplified by repeats, as faults of gates can. Layers bound nothing.
_WEIGHTS = {"readout": 0.35, "mirror": 0.55, "reset": 0.1, "layer": 0.1}
_GROWTH = 1.5  # a smaller increase is not worth another share of the error rate
_FEWEST = 100  # shots below which the bounds would say nothing


def schedules(plan: Plan, rounds: Rounds, unplanned: int) -> Iterator[list[dict[str, int]]]:
    """The references' shots in each round: the whole budget first, and then ever fewer."""
    taken = itertools.accumulate(sum(shots.values()) for shots in rounds)
    budgets = [max(LEAST, total // SHARE) - unplanned for total in taken]
    kinds = {name: family.kind for family in plan.families.values() for name in family.outcomes}
    sizes = {kind: list(kinds.values()).count(kind) for kind in set(kinds.values())}
    whole = sum(_WEIGHTS[kind] for kind in sizes)
    while budgets[0] >= max(_FEWEST, len(kinds)):
        schedule: list[dict[str, int]] = []
        spent = 0
        for budget in budgets:
            spare = budget - spent - len(kinds)
            if spare < 0 or budget < _GROWTH * spent:
                schedule.append({})
                continue
            each = {k: 1 + int(spare * _WEIGHTS[k] / whole / n) for k, n in sizes.items()}
            schedule.append({name: each[kind] for name, kind in kinds.items()})
            spent += sum(schedule[-1].values())
        yield schedule
        budgets = [budget // 2 for budget in budgets]
