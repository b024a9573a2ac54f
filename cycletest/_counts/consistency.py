"""Tests settings against each other: no qubit's outcomes depend on the others' bases.

Summing out a qubit hides a disagreement, and the mean of settings that disagree can look separable.
So the test is made on all the qubits, when counts are loaded.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from cycletest._counts.data import Counts, Real, equal_rows, of_settings
from cycletest._counts.options import OptionError

_FALSE_ALARM = 1e-6
_DRIFT = 0.05  # a smaller scatter of a mean between settings is put down to the apparatus
_ALL_SUBSETS = 6  # of more qubits, only the means of single qubits and of pairs are compared
_SAMPLE = 20_000  # settings of a longer list, which are enough to show a wrong order
_MAX_WORK = 2 * 10**8  # rows times subsets, which takes about a second


def checked_order(counts: Counts, reversed_labels: bool) -> Counts:
    """The counts, with a notice if their settings disagree.

    With three or more qubits, they are refused if the other order of the letters would agree.
    """
    sample = np.random.default_rng(0).random(counts.num_settings) * counts.num_settings < _SAMPLE
    merged = (counts if sample.all() else of_settings(counts, sample)).merged()
    scatter = disagreement(merged, merged.axes)
    if scatter < _DRIFT:
        return counts
    found = (
        "The settings disagree with each other: the mean of some qubits changes by about "
        f"{scatter:.2f} with the bases of the others, which no state allows."
    )
    if disagreement(merged, merged.axes[:, ::-1]) < scatter / 3:
        remedy = "Leave out" if reversed_labels else "Give"
        found += (
            " The letters of a setting may run against the bits of its outcomes, since in the "
            f"other order they agree. {remedy} reversed_labels=True."
        )
        # Of two qubits, crosstalk of one analyser on the other side looks just the same.
        if counts.num_qubits > 2:
            raise OptionError(found)
    else:
        found += " Check the labels, and that the source did not drift."
    return replace(counts, notices=(*counts.notices, found), settings_disagree=True)


def disagreement(counts: Counts, axes: Real) -> float:
    """The largest scatter of a parity's mean between settings that must agree on it, or else 0.

    For a subset of the qubits, setting s has N_s shots and the mean parity m_s. Settings with the
    same axes on the subset have the pooled mean m. With d degrees of freedom, χ² = Σ N_s (m_s − m)²
    exceeds d + 2√(dx) + 2x with a chance of at most exp(−x), for any number of shots, since
    parities are sub-Gaussian (Hsu, Kakade and Zhang, arXiv:1110.2842). Past that, the scatter is
    √((χ² − d) / Σ N_s), summed over the settings that have another to agree with.
    """
    width = counts.num_qubits
    bases = [equal_rows(axes[:, qubit].round(6) + 0.0)[1] for qubit in range(width)]
    repeated = [qubit for qubit in range(width) if bases[qubit].max() + 1 < counts.num_settings]
    sizes = range(1, width if width <= _ALL_SUBSETS else 3)
    subsets = [subset for size in sizes for subset in combinations(repeated, size)]
    subsets.sort(key=lambda subset: subset[-1] - subset[0])  # neighbours first
    subsets = subsets[: _MAX_WORK // (len(counts.events) + 20 * counts.num_settings + 10_000)]
    x = math.log(max(len(subsets), 1) / _FALSE_ALARM)
    bits, events = np.ascontiguousarray(counts.bits.T), counts.events.astype(float)
    starts = np.searchsorted(counts.setting, range(counts.num_settings))
    shots = np.add.reduceat(events, starts)
    worst = 0.0
    for subset in subsets:
        group = np.zeros(counts.num_settings, np.intp)
        for qubit in subset:
            group = np.unique(group * len(group) + bases[qubit], return_inverse=True)[1]
        freedom = len(group) - int(group.max()) - 1
        if not freedom:
            continue
        odd = np.add.reduceat(events * np.bitwise_xor.reduce(bits[list(subset)]), starts)
        pooled = np.bincount(group, odd) / np.bincount(group, shots)
        chi_squared = 4 * shots @ (odd / shots - pooled[group]) ** 2
        if chi_squared > freedom + 2 * math.sqrt(freedom * x) + 2 * x:
            compared = shots[np.bincount(group)[group] > 1].sum()
            worst = max(worst, math.sqrt((chi_squared - freedom) / compared))
    return worst
