"""`python -m scripts.schur_table` rewrites the Schur test's table of scores, in about a minute.

The draws are seeded, so one machine always writes the same table. Another may round differently
and end at another table that is just as good.
"""

import json

import numpy as np

from cycletest._methods.schur.bets import PATH
from cycletest._methods.schur.outcomes import MIRROR, SCORES
from scripts.schur_table.alternatives import alternatives
from scripts.schur_table.growth import Rivals, lowered
from scripts.schur_table.weights import SHOTS, fit_weights, sign_growth

STATES = 12_000
CLUSTERS = 128
PASSES = 5
DIGITS = 10

# The search ends within rounding of a maximum. A margin of 1% of a score's gain covers that many
# times over, and costs 1% in shots.
MARGIN = 0.01


def fit_scores(rng, chances):
    """Lloyd's method: give each state to its fastest score, and fit each score to its states."""
    baseline = sign_growth(chances)
    rivals, targets = Rivals(rng, CLUSTERS), chances[_spread(rng, chances, CLUSTERS)]
    scores = rivals.fit(targets, rounds=6)
    for done in range(1, PASSES + 1):
        growths = chances @ np.log(scores).T
        best, growth = growths.argmax(axis=1), growths.max(axis=1)
        for k, spare in enumerate(_spread(rng, chances, CLUSTERS)):
            members = (best == k) & (growth > baseline)
            if members.sum() >= 10:
                # These weights maximise the sum of log growth. A half step does not overshoot.
                centre = np.average(chances[members], axis=0, weights=1 / growth[members])
                targets[k] = (targets[k] + centre) / 2
            elif done < PASSES - 1:
                targets[k] = chances[spare]
        scores = rivals.fit(targets, rounds=3 if done < PASSES else 6)
    gain = (targets * np.log(scores)).sum(axis=1) / (1 - targets[:, 0])
    excess = rivals.worst(scores, starts=40, steps=120).clip(0)
    return lowered(scores, excess + MARGIN * gain.clip(0))[gain > excess]


def _spread(rng, chances, count):
    """States of every difficulty, the hard ones more often than they come."""
    growth = sign_growth(chances)
    odds = (growth > 1e-5) / growth.clip(1e-5) ** 0.25
    return rng.choice(len(chances), count, replace=False, p=odds / odds.sum())


def main():
    rng = np.random.default_rng(0)
    chances = alternatives(rng, STATES)
    # Exchanging the parties keeps a state separable, so half of the scores are mirror images.
    purer_on_a = chances @ SCORES["B1"] >= chances @ SCORES["B2"]
    chances = np.where(purer_on_a[:, None], chances, chances[:, MIRROR])
    scores = fit_scores(rng, chances)
    scores = np.vstack([scores, (1 + scores) / 2])  # and the same bets at half the stake
    scores = np.floor(scores * 10**DIGITS) / 10**DIGITS
    weights = np.array([fit_weights(rng, scores, chances, shots) for shots in SHOTS])[:, 1:]
    rows = [
        {
            "score": score.tolist(),
            "weights": {str(n): int(w * 1e4) / 1e4 for n, w in zip(SHOTS, own, strict=True) if w},
        }
        for score, own in zip(scores, weights.T, strict=True)
        if own.any()
    ]
    PATH.write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n", encoding="utf-8")
    print(f"Wrote {len(rows)} scores to {PATH}.")


if __name__ == "__main__":
    main()
