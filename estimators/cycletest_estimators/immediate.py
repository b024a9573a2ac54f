"""Estimators that return counts on the spot."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cycletest_estimators.base import Estimator
from cycletest_estimators.device.allowance import uses
from cycletest_estimators.probe import BitCounts, Prepared
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import digest


class ImmediateEstimator(Estimator):
    _rng: np.random.Generator | None = None
    """A simulator's random numbers."""

    @abstractmethod
    def sample(self, requests: Sequence[tuple[Prepared, int]]) -> Iterator[tuple[str, BitCounts]]:
        """Take fresh shots of each circuit, and yield counts by name as they arrive."""

    def collect(self, log: RunLog) -> None:
        requests = [(log.prepared(name), shots) for name, shots in log.missing().items()]
        for name, counts in self.sample(requests):
            log.add_counts({name: counts})

    def identity(self, circuits: Iterable[Prepared]) -> dict[str, Any]:
        own = {"noise_digest": self._noise_digest(circuits)} if self._noise_is_fixed else {}
        entropy = getattr(self._rng and self._rng.bit_generator.seed_seq, "entropy", None)
        # An unseeded generator has drawn 128 bits of its own.
        seed = int(entropy) if entropy is not None and entropy < 2**64 else None
        return super().identity(circuits) | own | {"seed": seed}

    def leave_stream(self, shots: int) -> None:
        # The stream starts afresh in a new process. Each resumption that adds shots finds more
        # stored than the one before, and so gets another stream.
        if self._rng is not None and shots:
            fresh = np.random.default_rng([int(self._rng.integers(2**63)), shots])
            self._rng.bit_generator.state = fresh.bit_generator.state

    @property
    def _noise_is_fixed(self) -> bool:
        """Whether there is noise, and none that changes by the hour as a real device's does."""
        return self.noise_kind == "model"

    def _noise_digest(self, circuits: Iterable[Prepared]) -> str:
        noise = self.device.noise
        used = sorted({(use.name, use.qubits) for c in circuits for use in uses(c.circuit)})
        channels = [noise.error(name, qubits) for name, qubits in used]
        channels += [noise.readout(qubits[0]) for name, qubits in used if name == "measure"]
        return digest([None if c is None else [c.real.tolist(), c.imag.tolist()] for c in channels])
