"""Signs of a seed that is hidden inside a sampler, and makes it repeat its shots."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.primitives import BitArray

from cycletest_estimators.errors import RunError
from cycletest_estimators.probe import BitCounts, Prepared
from cycletest_estimators.sampler.jobs import Job

_TOSSES = 64
COIN_SHOTS = 3 * _TOSSES

_ALIKE = 0.75  # two fair coins agree in more of 64 tosses once in 80,000 times
_COINCIDENCE = -60  # log chance below which two equal jobs cannot be luck
_COMPARED = 256  # only the first shots, so that jobs of different lengths can be compared


class Independence(NamedTuple):
    """Whether a sampler draws fresh random numbers."""

    of_circuits: bool
    """For each circuit of a job."""
    of_jobs: bool


def independence(coin: Prepared, run: Callable[[Job], list[BitArray]]) -> Independence:
    """Toss a fair coin twice in one job, and once more in another."""
    jobs = [(coin, _TOSSES)] * 2, [(coin, _TOSSES)]
    first, *others = (bits.array for job in jobs for bits in run(job))
    if _agreement(first[1:], first[:-1]) > _ALIKE:
        return Independence(True, True)  # shots that were made from counts show nothing
    return Independence(*(_agreement(first, other) <= _ALIKE for other in others))


class RepeatGuard:
    """Refuses a job that repeats an earlier one, shot for shot."""

    def __init__(self) -> None:
        self._seen: WeakKeyDictionary[Prepared, set[bytes]] = WeakKeyDictionary()

    def check(self, prepared: Prepared, bits: BitArray, counts: BitCounts) -> None:
        seen, first = self._seen.setdefault(prepared, set()), bits.array[:_COMPARED]
        mark = hashlib.sha256(first.tobytes()).digest()
        by_chance = sum((n / bits.num_shots) ** 2 for n in counts.values())
        # Shots that were made from counts come sorted, and so agree more often.
        agreement = max(by_chance, _agreement(first[1:], first[:-1]))
        if mark in seen and len(first) * math.log(agreement) < _COINCIDENCE:
            raise RunError(
                f"The sampler gave the very same shots of circuit {prepared.name!r} twice, so it "
                "holds a fixed seed, and more shots add nothing. Remove the seed, or pass a "
                "sampler of Qiskit's own, whose seed can be varied from job to job."
            )
        seen.add(mark)


def _agreement(a: np.ndarray, b: np.ndarray) -> float:
    length = min(len(a), len(b))
    return float(np.all(a[:length] == b[:length], axis=-1).sum() / max(length, 1))
