"""Reference runs, and the values that they correct.

A reference is the measured circuit with other preparation angles, so it has the same routed gates
and the same errors, and its ideal mean is known. The correction is the least-squares line from
ideal to observed means, as in the Clifford data regression of Czarnik, Arrasmith, Coles and Cincio,
Quantum 5, 592 (2021). Noise does not treat all states alike, so a bias remains. It is measured by
correcting each reference with the line through the others.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from qiskit.circuit import Parameter

from cycletest._circuits.permutation import CycleTest
from cycletest._circuits.preparation import Preparation, with_free_angles
from cycletest._states.qubits import reduced_matrix
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import Prepared
from cycletest_estimators.simulation.choice import Simulation
from cycletest_estimators.statistics.estimate import Estimate, clipped
from cycletest_estimators.statistics.propagation import Uncertain, ratio, uncertain

Angles = Mapping[Parameter, float]
Number = TypeVar("Number", float, Uncertain)

_MIXED = ".mixed-reference"
_CANDIDATES = 64  # settings of the angles among which the extremes are sought
_SEARCHED_QUBITS = 8  # of a copy: the search for pure states takes seconds beyond
_LEAST_SPREAD = 0.25  # ideal means that lie closer together fix no line, and the origin is used
_ALIKE, _UNLIKE = 1, 2  # random references in which all copies are one state, and in which not
_FEWEST_TO_CHECK = 3  # two references fix a line, and a third can be held out
_MARGIN = 2.0
"""The bias allowed for, over the largest on a held-out reference. Chosen on simulated devices."""


@dataclass(frozen=True, eq=False)
class MitigationReferences:
    free: CycleTest
    """The test with a parameter for every angle of every copy."""
    measured: Angles
    """The angles that prepare the user's states."""
    known: Mapping[str, tuple[Angles, float]]
    """The angles and the ideal mean of each reference, by the end of its name."""


@lru_cache(maxsize=128)
def references(test: CycleTest, measure_bias: bool) -> MitigationReferences:
    """Zero angles prepare |0…0⟩, whose mean is 1. The other references follow `_settings`."""
    copies, angles = zip(
        *(with_free_angles(copy, f"angle{k}_") for k, copy in enumerate(test.copies)), strict=True
    )
    free = replace(test, copies=copies)
    measured = {parameter: angle for own in angles for parameter, angle in own.items()}
    known: dict[str, tuple[Angles, float]] = {
        ".pure-reference": (dict.fromkeys(measured, 0.0), 1.0)
    }
    circuit = next(free.circuits("cycle", 0.0))
    # A reference too wide to work out is left out, and the first one serves alone.
    with suppress(InputError):
        for suffix, values in _settings(test.copies, [len(own) for own in angles], measure_bias):
            setting = dict(zip(measured, values, strict=True))
            ideal = Prepared(suffix, circuit.assign_parameters(setting))
            chances = Simulation(ideal, NoiseSource()).distribution()
            mean = round(chances["0"] - chances["1"], 12)
            if suffix != _MIXED or mean <= 1 - _LEAST_SPREAD:
                known[suffix] = setting, mean
    return MitigationReferences(free, measured, known)


def _settings(
    copies: Sequence[Preparation], sizes: Sequence[int], measure_bias: bool
) -> Iterator[tuple[str, list[float]]]:
    """The angles of all copies for each further reference. None depends on the measured state.

    Noise moves the means of mixed states least, and those of entangled pure states most, so the
    references go to both extremes. Random copies that differ give the low means that a line needs.
    """
    mixing = [_most_mixed(copy) for copy in copies]
    if any(mixing):
        by_copy = (own or [0.0] * size for own, size in zip(mixing, sizes, strict=True))
        yield _MIXED, [*itertools.chain(*by_copy)]
    if not measure_bias:
        return
    if max(copy.width for copy in copies) <= _SEARCHED_QUBITS:
        for suffix, extreme in ((".entangled-reference", min), (".product-reference", max)):
            chosen = (extreme(_purest(copy), key=lambda s: s.qubit_purity) for copy in copies)
            yield suffix, [angle for state in chosen for angle in state.angles]
    for number in range(1, _ALIKE + _UNLIKE + 1):
        seeds = ([number, k * (number > _ALIKE)] for k in range(len(sizes)))
        drawn = (np.random.default_rng(s).random(n) for s, n in zip(seeds, sizes, strict=True))
        yield f".random-reference-{number}", (2 * math.pi * np.concatenate([*drawn])).tolist()


def _most_mixed(copy: Preparation) -> list[float]:
    """No angles if the preparation is always pure."""
    if not copy.environment and all(operation.name != "reset" for operation, _ in copy.operations):
        return []
    return min(_stabiliser_states(copy), key=lambda state: state.purity).angles


def _purest(copy: Preparation) -> list[_Candidate]:
    most = max(state.purity for state in _stabiliser_states(copy))
    return [state for state in _stabiliser_states(copy) if state.purity == most]


class _Candidate(NamedTuple):
    angles: list[float]
    purity: float
    qubit_purity: float
    """Of the state's first qubit."""


@lru_cache(maxsize=64)
def _stabiliser_states(copy: Preparation) -> list[_Candidate]:
    """What a preparation gives with its angles at random multiples of π/2."""
    circuit = with_free_angles(copy, "angle")[0].circuit()
    turns = np.random.default_rng(0).integers(4, size=(_CANDIDATES, circuit.num_parameters))
    found = []
    for angles in (turns * math.pi / 2).tolist():
        matrix = reduced_matrix(circuit.assign_parameters(angles), copy.system)
        qubit = np.trace(matrix.reshape(2, -1, 2, len(matrix) // 2), axis1=1, axis2=3)
        purity, qubit_purity = (round(float(np.vdot(m, m).real), 9) for m in (matrix, qubit))
        found.append(_Candidate(angles, purity, qubit_purity))
    return found


def corrected(
    raw: Estimate, part: str, observed: Sequence[tuple[float, Estimate]]
) -> Estimate | None:
    """(raw − intercept) / slope, or None if the references show no signal.

    `observed` has each reference's ideal and observed mean. The inner interval is Fieller's, for
    the shot noise of all the circuits. The outer one adds the bias on either side.
    """
    ideal, means = zip(*observed, strict=True)
    shot_noise = (Estimate(e.value, e.statistical_low, e.statistical_high) for e in (raw, *means))
    own, *others = uncertain(dict(enumerate(shot_noise))).values()
    slope, intercept = _line(ideal, others)
    # Noise that leaves a mean real shifts no imaginary part.
    inner = ratio(own - intercept if part == "real" else own, slope)
    bias = _MARGIN * _held_out_error(ideal, [e.value for e in means])
    if inner is None or bias == math.inf:
        return None
    whole = Estimate(inner.value, inner.low - bias, inner.high + bias, inner.low, inner.high)
    return clipped(whole, -1, 1) if bias else whole


def _line(ideal: Sequence[float], observed: Sequence[Number]) -> tuple[Number, Number]:
    """The slope and intercept by least squares."""
    x = np.array(ideal)
    if np.ptp(x) >= _LEAST_SPREAD:
        weights = np.linalg.pinv(np.column_stack([x, np.ones(len(x))]))
    else:
        weights = np.array([x / max(x @ x, 1e-300), 0 * x])
    slope, intercept = (
        sum((y * w for y, w in zip(observed, row, strict=True)), observed[0] * 0.0)
        for row in weights.tolist()
    )
    return slope, intercept


def _held_out_error(ideal: Sequence[float], observed: Sequence[float]) -> float:
    """Leave-one-out cross-validation: the worst error of a reference, corrected by the others."""
    worst = 0.0
    for k in range(len(ideal) if len(ideal) >= _FEWEST_TO_CHECK else 0):
        slope, intercept = _line([*ideal[:k], *ideal[k + 1 :]], [*observed[:k], *observed[k + 1 :]])
        if slope <= 0:
            return math.inf
        worst = max(worst, abs((observed[k] - intercept) / slope - ideal[k]))
    return worst


def measures_bias(names: Iterable[str]) -> bool:
    """Whether any invariant has enough of these reference circuits for one to be held out."""
    return max(_by_invariant(names), default=0) >= _FEWEST_TO_CHECK


def assumption(names: Iterable[str]) -> str:
    if min(_by_invariant(names)) >= _FEWEST_TO_CHECK:
        return (
            f"for mitigated values, that their bias is at most {_MARGIN:g} times the largest on a "
            "held-out reference. That nearly always held in simulations, and is not proved."
        )
    return (
        "for mitigated values, that noise treats the state as it treats the references. Some bias "
        "remains, which their intervals leave out."
    )


def _by_invariant(names: Iterable[str]) -> Iterable[int]:
    return Counter(name.rpartition(".")[0] for name in names).values()
