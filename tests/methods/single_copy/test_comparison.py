"""The distance between two orbits."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import cycletest as ct
from tests.methods.single_copy import lab
from tests.support import SURE, check_error_rate, definition, draws, runs_for

HARD = Path(__file__).parents[2] / "data" / "counts" / "hard"
METHOD = {"method": "single-copy"}


def test_equivalent_states_are_seldom_different():
    rng, wrong = draws(1), []
    states = ["mixed", "bell", "product", "random:1,2", "random:1"]
    for k in range(runs_for(0.3)):
        design, shots = [lab.settings, lab.photons][k % 2], [900, 10**5, 10**16][k % 3]
        a, b = (design(lab.turned(states[k % 5], rng), shots, rng) for _ in "ab")
        result = ct.compare_states(a, b, confidence=0.7)
        assert (result.verdict == "different") == (result.distance.low > 0)
        assert result.verdict == "different" or not result.differing
        wrong.append(result.verdict == "different")
    check_error_rate(wrong, 0.3)


@pytest.mark.parametrize(
    ("a", "b", "shots"), [(1, 0.97, 10**4), (0.97, 1, 10**4), (0.5, 0.6, 10**4)]
)
def test_purities_tell_states_apart_with_few_shots(a, b, shots):
    rng = draws(5)
    counts = [lab.settings(lab.matrix(f"werner:{w}"), 9 * shots, rng) for w in (a, b)]
    result = ct.compare_states(*counts)
    assert result.verdict == "different"
    assert abs(a - b) * 3**0.5 / 2 in ct.compare_states(*counts, confidence=SURE).distance


def test_the_shots_that_are_advised_do_decide():
    rng = draws(6)

    def compared(w, shots):
        counts = (lab.settings(lab.matrix(s), shots // 2, rng) for s in ("mixed", f"werner:{w}"))
        return ct.compare_states(*counts, confidence=SURE)

    advised = re.search(r"about ([\d,]+) shots", compared(0, 1000).reason)[1].replace(",", "")
    assert all(compared(w, int(advised)).verdict != "undecided" for w in (0, 0.02, 0.03, 0.05))


def test_no_shots_are_promised_where_a_misfit_stands_in_the_way():
    result = ct.compare_states(HARD / "never_decided_a.json", HARD / "never_decided_b.json")
    assert result.verdict == "undecided" and "more shots are unlikely to decide" in result.reason
    assert [line[:3] for line in result.reading] == ["a: ", "b: "]


def test_a_state_is_told_from_its_mirror_image():
    rho = lab.matrix("random:2,2")
    result = ct.compare_states(rho, rho.conj(), ct.AerEstimator(seed=1), confidence=SURE, **METHOD)
    assert (result.verdict, result.shots) == ("different", 10**6)
    assert ct.exact.compare_states(rho, rho.conj()).distance in result.distance
    assert result.distance_bound == result.distance.low
    assert json.loads(json.dumps(result.to_dict()))["distance"]["high"] == result.distance.high


def test_the_distance_of_werner_states_against_a_known_one():
    truth, aer = 0.3 * 3**0.5 / 2, ct.AerEstimator(seed=2)
    options = {"known_target": True, "shots": 10**10, "confidence": SURE}
    counts = lab.photons(lab.turned("werner:0.5", draws(2)), 10**11, draws(2))
    for result in (
        ct.compare_states("werner:0.5", "werner:0.8", aer, **options, **METHOD),
        ct.compare_states(counts, "werner:0.8", confidence=SURE),
    ):
        assert truth in result.distance and result.distance.high - result.distance.low < 1e-3
        b4 = [definition(lab.matrix(f"werner:{w}"), "B4").real for w in (0.5, 0.8)]
        assert b4[0] - b4[1] in result.differences["B4"] and "B4" in result.differing


def test_agreement_comes_with_a_bound_and_the_unitaries():
    a, aer = lab.matrix("random:1"), ct.AerEstimator(seed=3)
    b = lab.turned(a, draws(3))
    result = ct.compare_states(a, b, aer, shots=10**7, confidence=SURE, **METHOD)
    assert result.verdict == "indistinguishable" and result.distance.high < 0.02
    u = np.kron(*result.unitaries)
    assert np.linalg.norm(u @ a @ u.conj().T - b) < 0.02
    few = ct.compare_states(a, b, aer, shots=10**4, confidence=SURE, **METHOD)
    assert few.verdict == "undecided" and "shots should decide" in few.reason


def test_a_target_with_rounded_entries_is_not_told_from_itself():
    rho = lab.matrix("random:1,2")
    with pytest.warns(ct.RepairWarning):
        target = ct.load_state(rho.round(2))
    result = ct.compare_states(lab.settings(rho, 10**14, draws(4)), target, confidence=SURE)
    assert result.distance.statistical_low > 0 and result.verdict != "different"
