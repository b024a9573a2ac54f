from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cycletest_estimators.ibm.packing import Load, folded, pack


def shots_by_name(jobs):
    total = Counter()
    for job in jobs:
        for name in job.circuits:
            total[name] += job.shots
    return total


LOAD = st.builds(
    lambda shots, seconds, conditions: Load(shots, seconds, conditions, twirled=not conditions),
    st.integers(1, 10) | st.integers(1, 10**4) | st.integers(1, 3 * 10**7),
    st.sampled_from([0.00026, 0.0041]),
    st.sampled_from([0, 0, 6, 500]),
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(LOAD, min_size=1, max_size=12))
def test_jobs_are_legal_and_take_nearly_all_the_shots_and_no_more(listed):
    loads = {f"c{k}": load for k, load in enumerate(listed)}
    jobs = pack(loads)
    for job in jobs:
        inside = [loads[name] for name in job.circuits]
        assert 0 < job.shots * len(inside) <= 10**7
        assert job.shots * sum(load.shot_seconds for load in inside) < 3 * 3600
        assert sum(load.conditions for load in inside) <= 2400
        assert all(load.twirled == bool(job.randomizations) == job.decoupling for load in inside)
        assert job.shots % (job.randomizations or 1) == 0  # or the client would round up
    taken, asked = shots_by_name(jobs), sum(load.shots for load in listed)
    assert set(taken) == set(loads)
    assert 0.98 * asked - 14 * len(listed) <= taken.total() <= asked


def test_unequal_shots_share_one_job_and_keep_their_proportions():
    asked = {"a": 41_000, "b": 27_000, "c": 16_000, "d": 9000, "e": 5000, "f": 2000}
    (job,) = pack({name: Load(shots, 3e-4, twirled=True) for name, shots in asked.items()})
    assert all(shots_by_name([job])[name] > 0.89 * shots for name, shots in asked.items())


@pytest.mark.parametrize("shots", [1, 73, 2000, 100_000, 10**7])
def test_one_circuit_gets_exactly_its_shots(shots):
    jobs = pack({"singlet": Load(shots, 3e-4, twirled=True)})
    assert (len(jobs), shots_by_name(jobs)["singlet"]) == (1, shots)


def test_a_steady_drift_strikes_all_circuits_alike():
    names = [f"{side}.B{k}" for k in range(1, 19) for side in "ab"]
    (job,) = pack({name: Load(2777 + (k < 28), 3e-4) for k, name in enumerate(names)})
    times = {name: [t for t, n in enumerate(job.circuits) if n == name] for name in names}
    assert len({sum(turns) / len(turns) for turns in times.values()}) == 1


def test_deep_twirled_circuits_are_split_to_keep_requests_small():
    jobs = pack({name: Load(2000, 3e-4, twirled=True, two_qubit_gates=900) for name in "abcd"})
    assert ["".join(job.circuits) for job in jobs] == ["abcd", "dcba"]


def test_every_job_of_a_long_run_holds_both_sides():
    jobs = pack({name: Load(15 * 10**6, 3e-4) for name in "ab"})
    assert len(jobs) == 3
    assert all(job.circuits.count("a") == job.circuits.count("b") for job in jobs)


@pytest.mark.quick
@pytest.mark.parametrize("main", [2000, 10**5, 3 * 10**6])
def test_small_strict_circuits_share_the_job_and_get_no_extra_shots(main):
    asked = {f"ref.{k}": 100 + 150 * (k % 3) for k in range(14)}
    loads = {name: Load(shots, 3e-4, 0, True, 4, strict=True) for name, shots in asked.items()}
    (job,) = pack({"main": Load(main, 3e-4, 0, True, 2), **loads})
    taken = shots_by_name([job])
    assert all(0.7 * shots < taken[name] <= shots for name, shots in asked.items())
    assert 0.89 * main < taken["main"] <= main
    sent = folded(job.circuits)
    assert len(sent) <= 4 * 15 and sum(turns for _, turns in sent) == len(job.circuits)


def test_shots_that_strict_circuits_leave_over_go_to_no_other():
    jobs = pack({"main": Load(1000, 3e-4), "ref": Load(380, 3e-4, strict=True)})
    taken = shots_by_name(jobs)
    assert 900 <= taken["main"] <= 1000 and 350 <= taken["ref"] <= 380
