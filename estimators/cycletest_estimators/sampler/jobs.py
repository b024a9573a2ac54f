"""Which circuits go to a sampler together."""

from __future__ import annotations

import math
from collections.abc import Sequence

from cycletest_estimators.ibm.packing import MAX_EXECUTIONS
from cycletest_estimators.probe import Prepared

SIMULATED_JOB = 10**6  # shots: a simulator keeps every shot of a job in memory
_MOST_TURNS = 12  # of the circuit with the fewest shots, in a job of equal turns
_WASTE = 1.02  # shots run over shots kept, at which equal turns are good enough
_AER_TURN = 2048  # Aer starts a job's circuits 2,113 seeds apart, and may take one for each shot

Job = list[tuple[Prepared, int]]
"""Circuits that go to the sampler together, with the shots to keep of each."""


def shared(variants: Sequence[Prepared], shots: int) -> Job:
    """The shots in equal parts. The first variants take what is left over."""
    each, rest = divmod(shots, len(variants))
    return [(variant, each + (k < rest)) for k, variant in enumerate(variants[:shots])]


def twirled_jobs(variants: Sequence[Prepared], shots: int) -> list[Job]:
    """Equal turns of one circuit's variants, and a job for the few shots that are left over."""
    jobs = []
    for taken in range(0, shots, SIMULATED_JOB):
        wanted = min(SIMULATED_JOB, shots - taken)
        turns = [*variants] * math.ceil(wanted / (_AER_TURN * len(variants)))
        each, rest = divmod(wanted, min(len(turns), wanted))
        jobs.append([(variant, each) for variant in turns[:wanted]])
        jobs += [[(variants[-1], rest)]] * (rest > 0)
    return jobs


def simulated_jobs(requests: Sequence[tuple[Prepared, int]]) -> list[Job]:
    """One circuit a job: simulators give the circuits of one job seeds that overlap."""
    return [
        [(prepared, min(SIMULATED_JOB, shots - taken))]
        for prepared, shots in requests
        for taken in range(0, shots, SIMULATED_JOB)
    ]


def device_jobs(requests: Sequence[tuple[Prepared, int]]) -> list[Job]:
    """Few jobs, as each waits in a queue.

    A job gives all its circuits equal shots, so circuits take several turns, and the surplus at
    the end of each one's last turn is dropped.
    """
    wanted = [shots for _, shots in requests if shots]
    if not wanted:
        return []
    smallest = min(max(min(wanted), sum(wanted) // (_MOST_TURNS * len(wanted))), SIMULATED_JOB)
    lengths = [smallest // turns + 1 for turns in range(1, _MOST_TURNS + 1)]

    def waste(length: int) -> float:
        return max(_WASTE, sum(math.ceil(n / length) for n in wanted) * length / sum(wanted))

    length = min(lengths, key=waste)
    turns = [
        (prepared, min(length, shots - taken))
        for taken in range(0, max(wanted), length)
        for prepared, shots in requests
        if taken < shots
    ]
    size = MAX_EXECUTIONS // length
    return [turns[start : start + size] for start in range(0, len(turns), size)]
