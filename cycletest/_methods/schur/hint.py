"""About how many shots the Schur test would need, judged from the seven invariants."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cycletest._methods.schur import bets
from cycletest._methods.schur.outcomes import AGAINST, FOR, Array, chances_of
from cycletest._methods.verdict import shots_to_decide
from cycletest._theory.makhlin import l_from_b
from cycletest._theory.witness import SEVEN
from cycletest_estimators.statistics.binomial import ROUNDING

# A verdict at 95% confidence, with a chance of 90%, takes this much log-evidence from the best bet.
_EVIDENCE = 8.0
_LEAST_SHOTS = 6  # a Bell pair needs these
_CLEAR = 2.5  # standard errors: of many bets, some always look good by chance
# Of the correlations that do not join the two Bloch vectors, a row of C typically holds this part:
# none for a pure state, and a third if they have no preferred direction.
_ACROSS = 0.2


def shots_needed(b: Mapping[str, float], errors: Mapping[str, float], confidence: float) -> float:
    """For a verdict with chance `POWER`, from estimates of the seven and their standard errors."""
    # Column 0 is the estimate, and each of the others moves one invariant by its error.
    moved = {name: b[name] + errors[name] * np.eye(8)[k] for k, name in enumerate(SEVEN, start=1)}
    chances = _guessed_chances(moved)
    growths = chances @ np.log1p(bets.for_any_shots().gains).T
    error = np.linalg.norm(growths[1:] - growths[0], axis=0)
    growth = growths[0, growths[0] > _CLEAR * error].max(initial=0.0)
    against, favourable = chances[0, AGAINST], chances[0, FOR].sum()
    distance = max(abs(against - favourable), ROUNDING)
    options = [shots_to_decide(np.sqrt(max(against + favourable, distance)), distance, confidence)]
    if growth > 0:
        options.append(shots_at(growth, confidence))
    return max(min(options), _LEAST_SHOTS)


def shots_at(growth: float, confidence: float) -> float:
    """The shots for a verdict, if the best bet gains this much log-evidence from each."""
    return float((_EVIDENCE + np.log(0.05 / (1 - confidence))) / growth)


def _guessed_chances(b: Mapping[str, Array]) -> Array:
    """The seven leave B7 and B8 open, which hold |Cᵀa|² and |Cb|². Those are guessed."""
    x = l_from_b({int(name[1:]): value for name, value in b.items()} | {7: 0, 8: 0})
    aa, bb, cc = x[4].clip(1e-12), x[7].clip(1e-12), x[2]
    along = np.minimum(x[12] ** 2 / (aa * bb), cc.clip(0))
    share = along + _ACROSS * (cc - along)
    # x[5] and x[8] are the two squares at B7 = B8 = 0, and they grow by 16 for each unit of B.
    return chances_of({**b, "B7": (aa * share - x[5]) / 16, "B8": (bb * share - x[8]) / 16})
