"""A way to simulate one circuit, and its cost."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from cycletest_estimators.errors import RunError
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import BitCounts

Probabilities = NDArray[np.float64]
"""The chance of each outcome, at the index whose binary digits are the outcome's bits."""
Bits = NDArray[np.bool_]
"""A row for each shot, with bit 0 first."""
Piece = Callable[[np.random.Generator], BitCounts]

_SHORT = 2**13  # outcomes: a list this short is quicker to split all shots over than to search
# Aer's threads wait for each other at every gate. For a state of up to this many entries that gains
# little, and beside other busy processes it takes ten times as long.
_ONE_THREAD = 2**20
_PIECE_SECONDS, _PIECE_SHOTS = 2.0, 2**15  # the most that is drawn at once


@dataclass(frozen=True)
class Route(ABC):
    """Costs are in nominal seconds on one core. No clock is read, so a seed always repeats."""

    method: str
    setup: float

    def seconds(self, shots: int) -> float:
        return self.setup

    @abstractmethod
    def pieces(self, shots: int) -> Sequence[Piece]:
        """The work for these shots, in steps that a progress bar can count."""


@dataclass(frozen=True)
class Sampled(Route):
    """Each shot is simulated."""

    per_shot: float
    sample: Callable[[int, np.random.Generator], BitCounts]

    def seconds(self, shots: int) -> float:
        return self.setup + shots * self.per_shot

    def pieces(self, shots: int) -> Sequence[Piece]:
        size = min(_PIECE_SHOTS, math.ceil(_PIECE_SECONDS / self.per_shot))
        return [partial(self.sample, min(size, shots - done)) for done in range(0, shots, size)]


@dataclass(frozen=True)
class Exact(Route):
    """The distribution of outcomes is worked out once, and shots then cost nothing."""

    compute: Callable[[], Probabilities]

    def pieces(self, shots: int) -> Sequence[Piece]:
        # Aer tells nothing until it has finished, so the bar goes by the time that is expected.
        waits = 0 if "_probabilities" in vars(self) else int(self.setup / _PIECE_SECONDS)
        return [*[self._wait] * waits, partial(self._draw, shots)]

    def _wait(self, _: np.random.Generator) -> BitCounts:
        wait([self._job], _PIECE_SECONDS)
        return {}

    @cached_property
    def _job(self) -> Future[Probabilities]:
        pool = ThreadPoolExecutor(1)
        job = pool.submit(self.compute)
        pool.shutdown(wait=False)
        return job

    @cached_property
    def _probabilities(self) -> Probabilities:
        job = vars(self).pop("_job", None)  # so that one that failed is tried again
        probabilities = np.clip(job.result() if job else self.compute(), 0, None)
        probabilities /= probabilities.sum()
        return probabilities

    @cached_property
    def _ascending(self) -> NDArray[np.intp]:
        # A draw gives the last outcome what rounding leaves over, so that one must be likely.
        return np.argsort(self._probabilities, kind="stable")

    @cached_property
    def chances(self) -> dict[str, float]:
        """The probability of each bit string, the least likely first."""
        return self._by_string(self._ascending, self._probabilities[self._ascending])

    def _draw(self, shots: int, rng: np.random.Generator) -> BitCounts:
        probabilities = self._probabilities
        if len(probabilities) > max(shots, _SHORT):
            outcomes = rng.choice(len(probabilities), shots, p=probabilities)
            return self._by_string(*np.unique(outcomes, return_counts=True))
        drawn = rng.multinomial(shots, probabilities[self._ascending])
        return self._by_string(self._ascending[drawn > 0], drawn[drawn > 0])

    def _by_string(self, outcomes: NDArray[np.intp], values: NDArray[Any]) -> dict[str, Any]:
        form = f"0{(len(self._probabilities) - 1).bit_length()}b"
        return {format(k, form): x for k, x in zip(outcomes.tolist(), values.tolist(), strict=True)}


@dataclass(frozen=True)
class Readout:
    """What happens to the register's bits once the qubits have given them."""

    confusion: NDArray[np.float64]
    """confusion[k, i, j] is the chance that bit k reads j when its qubit gave i."""
    total: PhaseSum | None
    """What is reported in place of the bits, if anything."""

    def distribution(self, probabilities: Probabilities) -> Probabilities:
        if self.total:
            bits = list(range(len(self.confusion)))[::-1]
            return self.add_up(probabilities.reshape(1, -1), bits)[0].ravel()
        for k, matrix in enumerate(self.confusion):
            if matrix[0, 1] or matrix[1, 0]:
                probabilities = (matrix.T @ probabilities.reshape(-1, 2, 2**k)).ravel()
        return probabilities

    def add_up(self, array: NDArray[Any], bits: list[int]) -> tuple[NDArray[Any], list[int]]:
        """Add each group that is complete among these bits to the sum. Returns the bits left.

        The axes are the sum so far, the value of the bits (the first is the highest), and others.
        """
        assert self.total
        order, others = self.total.order, array.shape[2:]
        for group, table in (own for own in self.total.groups if own[0][0] in bits):
            if set(group) <= set(bits):
                misread = reduce(np.kron, self.confusion[list(group[::-1])])
                chances = misread @ np.eye(order)[list(table)]
                added = np.array([np.roll(chances, k, axis=1) for k in range(len(array))])
                axes = [0, *(1 + bits.index(bit) for bit in reversed(group))]
                array = np.tensordot(
                    added.reshape(len(array), *[2] * len(group), order),
                    array.reshape(len(array), *[2] * len(bits), -1),
                    (list(range(len(axes))), axes),
                )
                bits = [bit for bit in bits if bit not in group]
        return array.reshape(len(array), 2 ** len(bits), *others), bits

    def counts(self, bits: Bits, rng: np.random.Generator) -> BitCounts:
        up, down = self.confusion[:, 0, 1], self.confusion[:, 1, 0]
        if up.any() or down.any():
            bits = bits ^ (rng.random(bits.shape) < np.where(bits, down, up))
        if self.total:
            return self.total.as_counts(np.bincount(self.total.of_shots(bits)))
        lines = np.full((len(bits), bits.shape[1] + 1), ord("\n"), dtype=np.uint8)
        lines[:, :-1] = bits[:, ::-1] + np.uint8(ord("0"))
        return Counter(lines.tobytes().decode().split())


def fresh_seed(rng: np.random.Generator) -> int:
    """Aer gives shot i the seed + i, so the seeds of two runs must lie far apart."""
    return int(rng.integers(2**62))


def run_aer(circuit: QuantumCircuit, method: str, shots: int = 1, **options: Any) -> dict[str, Any]:
    """The data of one run, in which Aer drops and rounds no small probability."""
    entries = (4 if method == "density_matrix" else 2) ** circuit.num_qubits
    if shots == 1 and entries <= _ONE_THREAD:
        options["max_parallel_threads"] = 1
    simulator = AerSimulator(method=method, zero_threshold=0.0, **options)
    result = simulator.run(circuit, shots=shots).result()
    if not result.success:
        raise RunError(
            f"Aer failed on a {circuit.num_qubits}-qubit {method.replace('_', ' ')}: "
            f"{result.status}. Free some memory, or use fewer qubits."
        )
    return result.data()
