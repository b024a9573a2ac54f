"""Bets on the outcomes that no separable state can win, and the weight that each gets.

A bet multiplies the evidence by its score at each shot. Each score has a mean of at most 1 on
every separable state. `python -m scripts.schur_table` writes the file.
"""

from __future__ import annotations

import json
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cycletest._methods.schur.outcomes import AGAINST, FOR, MIRROR, Array

PATH = Path(__file__).with_name("table.json")

# Stakes on the sign of W − 1, which together serve every distance down to the rounding of doubles.
_STAKES = 0.8 * 0.5 ** np.arange(36)
# In a run that may stop, their share of the error rate.
_SIGN_SHARE = 0.5


class BetTable(NamedTuple):
    gains: Array
    """Each row is a score minus 1, which keeps the precision of small stakes."""
    weights: Array
    """They add up to 1 at most."""


def for_shots(shots: int) -> BetTable:
    """The bets for a number of shots that is fixed beforehand. The first stakes nothing."""
    sizes = _table()[1]
    return _for_size(min(sizes, key=lambda size: abs(math.log(size / max(shots, 1)))))


@cache
def for_any_shots() -> BetTable:
    """The bets for a run that may stop at any time."""
    gains, sizes = _table()
    weights, signs = sum(sizes.values(), np.zeros(len(gains))), on_sign(+1)
    return BetTable(
        np.vstack([gains, signs.gains]),
        np.append((1 - _SIGN_SHARE) * weights / weights.sum(), _SIGN_SHARE * signs.weights),
    )


@cache
def on_sign(side: int) -> BetTable:
    """Bets that W lies below 1 (`side` +1) or above it (−1)."""
    signs = np.zeros(16)
    signs[AGAINST], signs[FOR] = side, -side
    # Small stakes matter only after many shots, which can spare the weight.
    weights = 1 / (4 + np.arange(len(_STAKES))) ** 2
    return BetTable(np.outer(_STAKES, signs), weights / weights.sum())


@cache
def _for_size(size: int) -> BetTable:
    gains, sizes = _table()
    used = sizes[size] > 0
    weights = sizes[size][used]
    return BetTable(np.vstack([np.zeros(16), gains[used]]), np.append(1 - weights.sum(), weights))


@cache
def _table() -> tuple[Array, dict[int, Array]]:
    """The gains with their mirror images, and their weights by number of shots."""
    rows = json.loads(PATH.read_text(encoding="utf-8"))
    gains = np.array([row["score"] for row in rows]) - 1
    sizes = {size for row in rows for size in row["weights"]}
    weights = {
        int(size): np.tile([row["weights"].get(size, 0) / 2 for row in rows], 2)
        for size in sorted(sizes, key=int)
    }
    return np.vstack([gains, gains[:, MIRROR]]), weights
