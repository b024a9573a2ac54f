"""From the counts of a survey's wide circuits to a result for each pair."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._circuits.pauli_settings import FLIPS, SETTINGS
from cycletest._counts.data import characters
from cycletest._methods.fidelity.counted import fidelity_estimate
from cycletest._methods.single_copy.tallies import measured_entanglement
from cycletest._run.experiment import Data, Task
from cycletest._survey.layers import Pair
from cycletest._survey.result import PairResult, SurveyResult
from cycletest_estimators.probe import ROTATIONS, Allowance, Prepared, Tally
from cycletest_estimators.progress import track

_AS_MEASURED = (
    "each pair was in the same state in every setting, and its two qubits were read independently. "
    "The result is about that state as measured, with the errors of its preparation and readout."
)
_ROTATIONS = {
    "model": "the rotations before the readout err as the noise model says.",
    "calibration": "the rotations before the readout err at random, within their calibration.",
    "unknown": "the rotations before the readout had no error. Misaligned bases can fake a little "
    "entanglement.",
}


def circuit_name(layer: int, preparation: int | None, setting: str, flip: str) -> str:
    """As in "L0.XZ.01", or "L0.P2.XZ.01" for one of the pure states of a mixture."""
    return f"L{layer}.{'' if preparation is None else f'P{preparation}.'}{setting}.{flip}"


def rotations_name(pair: Pair) -> str:
    return f"{ROTATIONS} {pair[0]},{pair[1]}"


@dataclass(frozen=True, kw_only=True)
class SurveyTask(Task[SurveyResult]):
    """Each of n pairs gets the analysis of single copies, with 1/n of the error rate.

    By Bonferroni's inequality all the verdicts then hold at once, however the pairs' outcomes
    depend on each other.
    """

    kind = "survey"
    takes_references = False

    layers: Sequence[Sequence[Pair]]
    """The pairs that ran together."""
    dead: Sequence[Pair]
    spacing: int
    preparations: int
    """How many pure states are mixed, with equal weights."""
    target: Sequence[float] | None
    """The real and imaginary part of each amplitude in turn, if the state is pure."""
    calibrated_fidelities: Sequence[float] | None
    """In the order of `pairs`."""
    backend: str
    couplers: Sequence[Pair]
    """Of the whole chip, for its map."""
    coordinates: Sequence[Sequence[float]]

    @property
    def pairs(self) -> list[Pair]:
        return [pair for layer in self.layers for pair in layer]

    def deciding_allowance(self, circuit: Prepared) -> Allowance:
        return min(circuit.parts.values(), key=lambda part: part.reach, default=Allowance())

    def analyse(self, data: Data) -> SurveyResult:
        noise = () if data.noise == "none" else (_AS_MEASURED, _ROTATIONS[data.noise])
        found = track(self._pair_results(data, noise), "Analysing pairs", len(self.pairs))
        common: dict[str, Any] = self._common(data) | {"assumptions": noise}
        return SurveyResult(
            pairs=dict(sorted(found, key=lambda item: item[0])),
            layers=tuple(map(tuple, self.layers)),
            dead=tuple(self.dead),
            spacing=self.spacing,
            _couplers=self.couplers,
            _coordinates=self.coordinates,
            **common,
        )

    def _pair_results(
        self, data: Data, assumptions: tuple[str, ...]
    ) -> Iterator[tuple[Pair, PairResult]]:
        alpha = self.alpha / len(self.pairs)
        calibrated = dict(zip(self.pairs, self.calibrated_fidelities or (), strict=False))
        for number, pairs in enumerate(self.layers):
            tallies = self._tallies(data, number)
            for pair, events in zip(pairs, _events(tallies, len(pairs)), strict=True):
                shots, name = int(events.sum()), rotations_name(pair)
                common: dict[str, Any] = {
                    "shots": shots,
                    "copies": shots,
                    "confidence": self.confidence,
                    "assumptions": assumptions,
                    "backend": self.backend,
                    "qubits": pair,
                }
                rotations = max(tally.part(name).reach for row in tallies for tally in row)
                result = measured_entanglement(events, alpha / 2, rotations, common)
                fidelity = None
                if self.target is not None and result.counts and events.any(axis=(1, 2)).all():
                    ket = np.array(self.target).view(complex)
                    fidelity = fidelity_estimate(result.counts, ket, 1 - alpha)
                fields = {f.name: getattr(result, f.name) for f in dataclasses.fields(result)}
                yield (
                    pair,
                    PairResult(
                        fidelity=fidelity, calibrated_fidelity=calibrated.get(pair), **fields
                    ),
                )

    def _tallies(self, data: Data, layer: int) -> list[list[Tally]]:
        """A row for each setting, with each flip of each preparation."""
        parts = range(self.preparations) if self.preparations > 1 else [None]
        return [
            [data.tallies[circuit_name(layer, p, setting, flip)] for p in parts for flip in FLIPS]
            for setting in SETTINGS
        ]


def _events(tallies: Sequence[Sequence[Tally]], pairs: int) -> NDArray[np.int64]:
    """The counts of a layer by pair, setting, circuit and outcome, with the flips undone."""
    events = np.zeros((pairs, len(tallies), len(tallies[0]), 4), np.int64)
    for s, row in enumerate(tallies):
        for c, tally in enumerate(row):
            if not tally.counts:
                continue
            bits = characters(list(tally.counts)) - ord("0")
            outcomes = (2 * bits[:, 1::2] + bits[:, ::2]) ^ int(FLIPS[c % len(FLIPS)], 2)
            shots = np.fromiter(tally.counts.values(), np.int64)
            np.add.at(events[:, s, c], (np.arange(pairs), outcomes), shots[:, None])
    return events
