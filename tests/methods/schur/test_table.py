"""No separable state wins any bet in the table, which is what the error rate rests on."""

import numpy as np
import pytest

from cycletest._methods.schur import bets as table
from cycletest._methods.schur.outcomes import FOR, MIRROR
from scripts.schur_table.bloch import chances, of_matrices
from scripts.schur_table.growth import best_scores
from scripts.schur_table.separable import chances_at, climb, excess, random_points
from tests.support import draws

GAINS, SIZES = table._table()
STORED = 1 + GAINS[: len(GAINS) // 2]


def boundary(rng, count):
    """Random states, with white noise until they turn separable, and then local filters."""
    factors = rng.normal(size=(count, 4, 4, 2)) @ [1, 1j]
    factors *= np.exp(rng.normal(size=(count, 1, 4)) * 2)
    rho = factors @ factors.conj().transpose(0, 2, 1)
    transposed = rho.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 4, 3, 2).reshape(-1, 4, 4)
    rho -= np.linalg.eigvalsh(transposed)[:, :1, None].clip(max=0) * np.eye(4)
    filters = np.exp(rng.normal(size=(2, count, 2)) * rng.uniform(0, 1.5, size=(count, 1)))
    local = np.einsum("na,nb->nab", *filters).reshape(count, 4)
    rho *= local[:, :, None] * local[:, None]
    return rho / np.einsum("nii->n", rho)[:, None, None]


def highest_excess(scores, rng):
    """Climb from the worst of each of 24 sets of random separable states."""
    points = random_points(rng, 24 * 400)
    found = chances_at(points)
    ratios = ((scores - 1) @ found.T / (1 + 1e-7 - found[:, 0])).reshape(len(scores), 24, 400)
    starts = (ratios.argmax(axis=2) + 400 * np.arange(24)).ravel()
    return climb(np.repeat(scores, 24, axis=0), points[:, :, starts], 100)[0].reshape(-1, 24).max(1)


def test_every_score_has_a_mean_of_at_most_one_on_states_with_a_positive_partial_transpose():
    found = chances(of_matrices(boundary(draws(1), 50_000)))
    assert (found @ table.for_any_shots().gains.T).max() <= 1e-15


def test_no_search_finds_a_separable_state_that_beats_a_score():
    assert highest_excess(STORED, draws(2)).max() <= 1e-12


def test_the_search_finds_one_as_soon_as_a_score_is_too_high():
    rng = draws(3)
    scores = STORED[::4]
    # The table keeps a margin of 1% of a score's gain, which is less than this.
    raised = scores + 0.02 * np.abs(scores - 1).max(axis=1, keepdims=True) * (np.arange(16) > 0)
    assert np.mean(highest_excess(raised, rng) > 0) > 0.9


def test_the_table_has_the_form_that_the_proof_needs():
    assert (STORED > 0).all() and (STORED[:, 0] <= 1).all()
    assert (GAINS[:, FOR[0]] == GAINS[:, FOR[1]]).all()
    assert (GAINS[len(STORED) :] + 1 == STORED[:, MIRROR]).all()
    for shots in (0, 1, *SIZES, 10**18):
        bets = table.for_shots(shots)
        assert not bets.gains[0].any() and (bets.weights > 0).all()
        assert bets.weights.sum() == pytest.approx(1, abs=1e-12)
    assert table.for_any_shots().weights.sum() == pytest.approx(1, abs=1e-12)


def test_the_script_has_the_right_gradient():
    rng = draws(4)
    x, scores, step = random_points(rng, 50), rng.random((50, 16)), rng.normal(size=(7, 4, 50))
    difference = (excess(scores, x + 1e-6 * step)[0] - excess(scores, x - 1e-6 * step)[0]) / 2e-6
    assert (excess(scores, x)[1] * step).sum(axis=(0, 1)) == pytest.approx(difference, abs=1e-3)


def test_against_one_rival_the_best_score_is_the_likelihood_ratio():
    rival = np.full(16, 1 / 16)
    target = np.array([1, *[0.5, 1.5] * 6, 1, 1, 1]) / 16
    assert best_scores(target[None], rival[None, None])[0][0] == pytest.approx(
        16 * target, rel=1e-4
    )
