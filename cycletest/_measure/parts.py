"""The real and imaginary part of an invariant: its circuits, and its estimate from their counts."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import lru_cache

from qiskit.circuit import Parameter

from cycletest._circuits.permutation import PHASES, build, check_layout
from cycletest._circuits.preparation import Preparation, preparation, with_free_angles
from cycletest._measure.experiment import Data
from cycletest._states.state import State
from cycletest._words import Pattern
from estimators.base import Estimator
from estimators.binomial import parity_mean
from estimators.estimate import ComplexEstimate, Estimate, exactly
from estimators.probe import Probe, Tally
from estimators.propagation import ratio

REFERENCE = ".reference"


def part_probes(
    name: str,
    states: Sequence[State],
    pattern: Pattern,
    parts: Sequence[str],
    estimator: Estimator,
    layout: str,
    *,
    party_sizes: Sequence[int] | None = None,
    mitigate: bool = False,
) -> list[Probe]:
    """Probes "name.real" and "name.imag" for one state per copy, or one state for all copies.

    With `mitigate` they are followed by "name.reference": the same gates with every preparation
    angle and the phase at zero, whose ideal mean is 1.
    """
    distinct = {state: preparation(state) for state in dict.fromkeys(states)}
    copies = tuple(distinct[state] for state in states)
    layout = estimator._default_layout() if layout == "auto" else check_layout(layout)
    copies *= pattern.copies // len(copies)
    sizes = tuple(party_sizes or ())
    return list(_probes(name, copies, pattern, tuple(parts), layout, sizes, mitigate))


# Estimators remember probes by identity, so this cache is what makes a repeated call cheap.
@lru_cache(maxsize=512)
def _probes(
    name: str,
    copies: tuple[Preparation, ...],
    pattern: Pattern,
    parts: tuple[str, ...],
    layout: str,
    sizes: tuple[int, ...],
    mitigate: bool,
) -> tuple[Probe, ...]:
    if not mitigate:
        return tuple(
            Probe(f"{name}.{part}", build(copies, pattern, layout, PHASES[part], sizes))
            for part in parts
        )
    free = {
        copy: with_free_angles(copy, f"angle{k}") for k, copy in enumerate(dict.fromkeys(copies))
    }
    angles = {key: angle for _, own in free.values() for key, angle in own.items()}
    phase = Parameter("phase")
    circuit = build([free[copy][0] for copy in copies], pattern, layout, phase, sizes)
    probes = [Probe(f"{name}.{p}", circuit, angles=angles | {phase: PHASES[p]}) for p in parts]
    return (*probes, Probe(name + REFERENCE, circuit, angles=dict.fromkeys([*angles, phase], 0.0)))


def read_part(data: Data, name: str, part: str, alpha: float, factor: float = 1) -> Estimate:
    """One part with its device allowance, and its mitigated value if a reference was run."""
    tally = data.tallies[f"{name}.{part}"]
    estimate = parity_mean(tally, alpha, factor)
    reference = data.tallies.get(name + REFERENCE)
    if reference is None:
        return estimate
    signal = parity_mean(Tally(tally.counts), alpha, factor)
    mitigated = ratio(signal, parity_mean(Tally(reference.counts), alpha))
    return dataclasses.replace(estimate, mitigated=mitigated)


def read_complex(data: Data, name: str, alpha: float, factor: float = 1) -> ComplexEstimate:
    """Both parts. An imaginary part with no circuit is one that vanishes for every state."""
    measured = f"{name}.imag" in data.tallies
    imag = read_part(data, name, "imag", alpha, factor) if measured else exactly(0)
    return ComplexEstimate(read_part(data, name, "real", alpha, factor), imag)


def mitigation_notices(data: Data, alpha: float) -> tuple[str, ...]:
    """Say which reference runs left too little signal to divide by."""
    lost = [
        name.removesuffix(REFERENCE)
        for name, tally in data.tallies.items()
        if name.endswith(REFERENCE) and parity_mean(Tally(tally.counts), alpha).low <= 0
    ]
    if not lost:
        return ()
    return (
        f"No mitigated value for {', '.join(lost)}: the reference run cannot be told from zero. "
        "Take more shots or use a better device.",
    )
