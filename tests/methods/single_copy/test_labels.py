"""No relabelling of the same counts changes a result."""

import numpy as np
import pytest

import cycletest as ct
from cycletest._methods.single_copy.loaded import across_cut
from cycletest._states.cuts import Cut
from tests.methods.single_copy import lab
from tests.support import draws


def numbers(result):
    found = filter(None, [result.negativity, result.witness, result.concurrence])
    return [np.log(result.p_value), *(x for e in found for x in (e.value, e.low, e.high))]


def relabelled(events, bases, rng):
    """Other names for the qubits, the rows, one setting's outcomes, the axes, and R and L."""
    order, turned = rng.permutation(len(bases)), bases.copy()
    turned[0, 0], flipped = bases[0, 0, ::-1], events.copy()
    flipped[0] = events[0, [2, 3, 0, 1]]
    cyclic = np.array([[1, 1], [1j, -1j]]) / 2**0.5
    return [
        (events[:, [0, 2, 1, 3]], bases[:, ::-1]),
        (events[order], bases[order]),
        (flipped, turned),
        (events, np.stack([bases[:, 0] @ cyclic.T, bases[:, 1]], axis=1)),
        (events, bases.conj()),
    ]


@pytest.mark.parametrize(
    ("design", "shots"), [("nine", 7), ("nine", 300), ("three", 200), ("random", 1), ("ideal", 40)]
)
def test_settings(design, shots):
    rng = draws(1)
    others = {"three": lab.pauli("XX", "YY", "ZZ"), "random": lab.random_bases(500, rng)}
    bases = others.get(design, lab.PAULI)
    chances = lab.chances(lab.matrix("werner:0.8"), bases)
    events = np.round(shots * chances) if design == "ideal" else rng.multinomial(shots, chances)
    expected = pytest.approx(numbers(ct.detect_entanglement(lab.counted(events, bases))), abs=1e-7)
    for other in relabelled(events, bases, rng):
        assert numbers(ct.detect_entanglement(lab.counted(*other))) == expected


def test_projections_and_unequal_detectors():
    rng, rho = draws(2), lab.matrix("random:2,2")
    events, order = rng.poisson(300 * lab.rates(rho, lab.THIRTY_SIX)), rng.permutation(36)
    swapped = lab.projected(events[order], lab.THIRTY_SIX[order, ::-1])
    pairs = [(lab.projected(events, lab.THIRTY_SIX), swapped)]
    efficiency, swap = np.array([1, 0.5, 0.7, 0.35]), [0, 2, 1, 3]
    events = rng.poisson(1000 * lab.chances(rho) * efficiency)
    swapped = lab.counted(events[:, swap], lab.PAULI[:, ::-1], efficiency[swap])
    for a, b in [*pairs, (lab.counted(events, efficiency=efficiency), swapped)]:
        assert numbers(ct.detect_entanglement(a)) == pytest.approx(
            numbers(ct.detect_entanglement(b))
        )


def test_the_sides_of_a_cut():
    rng = draws(3)
    counts = lab.settings(lab.ghz(3, 0.6), 10**4, rng, lab.random_bases(200, rng, 3))
    first, second = (across_cut(counts, Cut(*s), 0.95) for s in (((0,), (1, 2)), ((2, 1), (0,))))
    assert first.verdict == "entangled" and numbers(first) == pytest.approx(numbers(second))
