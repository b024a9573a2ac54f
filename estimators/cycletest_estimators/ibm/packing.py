"""Fit shots into jobs. All the circuits of a job get the same shots, so circuits are repeated."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cycletest_estimators.runfile.records import Job

# IBM's limits on one job. Its limit on time is three hours, and our estimate of time is rough.
MAX_EXECUTIONS = 10**7
MAX_SECONDS = 3600.0
MAX_CONDITIONS = 2400
MAX_GATES = 5 * 10**6  # two-qubit gates, in all the variants of all the circuits
# Twirling takes 4.5 kB of the request for each two-qubit gate, so this keeps it under 20 MB.
MAX_TWIRLED_GATES = 4000

JOB_SECONDS = 2.0
"""Device time that IBM's guides give for loading a job."""

_TURNS = 2  # of each circuit on average: with a, b, b, a a steady drift strikes both alike
_FAIR = 0.9  # the least part of its share that a circuit may get; its interval grows by 5%
_MOST_REPEATS = 12  # on average, unless small circuits that may get no extra shots call for more
_MOST_TURNS = 10**4  # of all circuits together, for the sake of those
_TURN_SHOTS = 256  # too few to be worth cutting up against drift
_SEPARATE_TURNS = 4  # of a circuit in a job; each costs the client up to a second of twirling

# The client's own choice is 32 variants at most. It has not been tried how many a device takes
# without slowing down, so these are cautious round figures.
_VARIANT_SHOTS, _FEWEST_VARIANTS, _MOST_VARIANTS, _VARIANTS_IN_ALL = 16, 32, 512, 2**16


@dataclass(frozen=True)
class Load:
    """What one circuit asks of a job."""

    shots: int
    shot_seconds: float
    conditions: int = 0
    """Bits that its feed-forward reads."""
    twirled: bool = False
    """Twirled and dynamically decoupled, which are options of a whole job."""
    two_qubit_gates: int = 0
    strict: bool = False
    """Whether it must get no more shots than it asks for."""


def pack(loads: Mapping[str, Load], most_variants: int = _MOST_VARIANTS) -> list[Job]:
    """As few jobs as the limits allow, with at most the shots asked for, and nearly all of them.

    The plan depends on no outcome, so the intervals hold for whatever shots it gives.
    """
    groups: dict[bool, dict[str, Load]] = {}
    for name, load in loads.items():
        groups.setdefault(load.twirled, {})[name] = load
    jobs = []
    for twirled, group in groups.items():
        repeats = _repeats(group)
        shots = _turn_shots(repeats, group)
        randomizations = _variants(shots, sum(repeats.values()), most_variants) if twirled else 0
        shots -= shots % (randomizations or 1)
        runs = _split(_interleave(repeats), shots, randomizations, group)
        jobs += [Job(run, shots, randomizations, decoupling=twirled) for run in runs]
    return jobs


def seconds(job: Job, loads: Mapping[str, Load]) -> float:
    return JOB_SECONDS + job.shots * sum(loads[name].shot_seconds for name in job.circuits)


def folded(order: Sequence[str]) -> list[tuple[str, int]]:
    """A job's circuits as they are sent, each with the turns that it stands for.

    A circuit with many turns is sent twice: where its first turn is, and where its last is.
    """
    turns, seen = Counter(order), Counter[str]()
    sent = []
    for name in order:
        seen[name] += 1
        if turns[name] <= _SEPARATE_TURNS:
            sent.append((name, 1))
        elif seen[name] in (1, turns[name]):
            sent.append((name, (turns[name] + (seen[name] == 1)) // 2))
    return sent


def _turn_shots(repeats: Mapping[str, int], loads: Mapping[str, Load]) -> int:
    """Each strict circuit keeps within its own shots, and the others within their total."""
    pooled = [name for name, load in loads.items() if not load.strict] or list(loads)
    even = sum(loads[name].shots for name in pooled) // sum(repeats[name] for name in pooled)
    most = [load.shots // repeats[name] for name, load in loads.items() if load.strict]
    return max(1, min([even, *most]))


def _repeats(loads: Mapping[str, Load]) -> dict[str, int]:
    """How often each circuit runs: the fewest turns that come close to the shares asked for."""
    total = sum(load.shots for load in loads.values())
    slowest = max(load.shot_seconds for load in loads.values())
    most_shots = max(1, min(MAX_EXECUTIONS, int(MAX_SECONDS / slowest)))
    turns = _TURNS if len(loads) > 1 and total >= _TURNS * _TURN_SHOTS * len(loads) else 1
    if total > most_shots:  # small turns fill the jobs well, and put every circuit in each
        most_shots = max(1, most_shots // (turns * len(loads)))
    fewest = max(turns * len(loads), math.ceil(total / most_shots))

    def fairness(repeats: Mapping[str, int]) -> float:
        shots = _turn_shots(repeats, loads)
        return min(_FAIR, *(shots * n / loads[name].shots for name, n in repeats.items()))

    counts = set(range(fewest, fewest + _MOST_REPEATS * len(loads)))
    if smallest := min((load.shots for load in loads.values() if load.strict), default=0):
        fitting = (math.ceil(k * total / smallest) for k in range(1, _MOST_REPEATS + 1))
        counts.update(count for k, count in enumerate(fitting) if not k or count <= _MOST_TURNS)
    # Circuits with equal shots get equal turns, so the two sides of a comparison stay paired.
    candidates = [
        {name: _turns(load, count / total) for name, load in loads.items()}
        for count in sorted(counts)
    ]
    return max((c for c in candidates if sum(c.values()) >= fewest), key=fairness)


def _turns(load: Load, turns_per_shot: float) -> int:
    return max(1, (int if load.strict else round)(load.shots * turns_per_shot))


def _interleave(repeats: Mapping[str, int]) -> list[str]:
    """Spread each circuit's turns evenly over the run, going there and back through the list."""
    turns = [
        ((turn + 0.5) / count, -place if turn % 2 else place, name)
        for place, (name, count) in enumerate(repeats.items())
        for turn in range(count)
    ]
    return [name for *_, name in sorted(turns)]


def _variants(shots: int, turns: int, most: int) -> int:
    """Twirled variants for each turn: many, as `Tally.with_shared_twirls` charges for few.

    The client rounds the shots up, so the number is the one that leaves the fewest over.
    """
    most = min(most, max(2 * _FEWEST_VARIANTS, _VARIANTS_IN_ALL // turns))
    wanted = max(shots // _VARIANT_SHOTS, _FEWEST_VARIANTS, _MOST_VARIANTS // turns)
    fewest = min(wanted, most // 2, shots)
    return min(range(fewest, min(shots, most) + 1), key=lambda count: shots % count)


def _split(
    order: Sequence[str], shots: int, variants: int, loads: Mapping[str, Load]
) -> list[list[str]]:
    limits = np.array([MAX_EXECUTIONS, MAX_SECONDS, MAX_CONDITIONS, MAX_GATES, MAX_TWIRLED_GATES])
    runs: list[list[str]] = []
    used, turns = limits, Counter[str]()
    for name in order:
        load = loads[name]
        gates = load.two_qubit_gates if load.twirled else 0
        needs = np.array(
            [shots, shots * load.shot_seconds, load.conditions, gates * variants, gates]
        )
        used = used + needs
        if turns[name] >= _SEPARATE_TURNS:
            used[-1] -= gates  # it is folded into the turns before
        if np.any(used > limits):
            runs.append([])
            used, turns = needs, Counter()
        runs[-1].append(name)
        turns[name] += 1
    return runs
