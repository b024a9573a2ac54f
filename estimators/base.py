"""What every estimator offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Literal
from weakref import WeakKeyDictionary

from estimators.device import Device
from estimators.probe import Counts, Prepared, Probe

Noise = Literal["none", "model", "calibration", "unknown"]
"""Where the error rates behind an allowance come from."""


class Estimator(ABC):
    """Runs circuits and returns counts. It never sees a density matrix."""

    _batches = (256, 2.0)
    """For a run that may stop early: the first batch, and how the total grows with each next."""

    def __init__(self, device: Device, noise: Noise) -> None:
        self._device = device
        self._noise = noise
        self._prepared: WeakKeyDictionary[Probe, Prepared] = WeakKeyDictionary()

    def _default_shots(self) -> int:
        """The total for a call that names none."""
        return 10**6

    def _default_layout(self) -> str:
        """The layout that "auto" stands for: the narrowest that the device can run."""
        return "sequential" if self._device.supports("reset") else "cycle"

    def _prepare(self, probe: Probe) -> Prepared:
        """Fit a probe to the device, once."""
        if probe not in self._prepared:
            self._prepared[probe] = self._device.prepare(probe)
        return self._prepared[probe]

    @abstractmethod
    def _sample(self, requests: Sequence[tuple[Prepared, int]]) -> Iterator[tuple[str, Counts]]:
        """Take fresh shots of each circuit, and yield counts by name as they arrive."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._device.name})"
