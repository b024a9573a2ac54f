"""The one form that counts of single copies take inside the package."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cycletest_estimators.errors import InputError

Real = NDArray[np.float64]
Index = NDArray[np.intp]
Bits = NDArray[np.uint8]

MAX_QUBITS = 1000
MAX_SETTINGS = 10**6
MAX_AXES = 10**7
"""Settings times qubits. Their axes then take 240 MB."""
MAX_EVENTS = 10**18
MAX_FILLED = 2 * 10**7
"""Settings times 2ⁿ, for an analysis that needs the outcomes that never occurred too."""

AXES = {"X": (1.0, 0.0, 0.0), "Y": (0.0, 1.0, 0.0), "Z": (0.0, 0.0, 1.0)}
"""The Bloch vector of outcome 0, the +1 eigenstate, of each Pauli setting."""

_SHOTS_AT_ONCE = 2**21  # sorting these takes about 100 MB


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Counts from local measurements on single copies of a state; see `load_counts`.

    A setting gives each qubit an axis u. A row is one outcome of one setting, with the projector
    P = ⊗ (1 ± u·σ)/2, where − goes with the bit 1. Among the rows that share a rate, its chance is
    in proportion to exposure · Tr(ρ P). Outcomes that have no row never occurred.

    Index k is qubit k. Of two qubits, A is qubit 1 and B is qubit 0.
    """

    axes: Real
    """The unit Bloch vector of outcome 0, with shape (settings, qubits, 3)."""
    setting: Index
    """The setting of each row, in rising order. Every setting has a row."""
    bits: Bits
    """The outcome of each row, with shape (rows, qubits), in binary order within a setting."""
    events: NDArray[np.int64]
    """How often each row's outcome was seen."""
    exposure: Real
    """Counting time, times any known efficiency. Where it varies, every outcome has a row."""
    rounding: Real
    """How far each true count may lie from `events`, because the numbers given were rounded."""
    one_at_a_time: bool = False
    """Whether each setting is one projection, its outcome 0…0, and all share one unknown rate."""
    label: str = ""
    notices: tuple[str, ...] = ()
    reading: str = ""
    """What was read, in one line."""
    settings_disagree: bool = False
    """Whether they did so when they were loaded. Summing out qubits can hide that."""

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def shots(self) -> int:
        """All the events together."""
        return int(self.events.sum())

    @property
    def num_qubits(self) -> int:
        """The qubits that each shot measured."""
        return int(self.axes.shape[1])

    @property
    def num_settings(self) -> int:
        """The settings, or the projections if they were counted one at a time."""
        return len(self.axes)

    @property
    def groups(self) -> Index:
        """A number for each row, which is the same for the rows that share a rate."""
        return np.zeros_like(self.setting) if self.one_at_a_time else self.setting

    def projectors(self) -> Real:
        """The Bloch vectors that each row projects on, with shape (rows, qubits, 3)."""
        return self.axes[self.setting] * (1.0 - 2 * self.bits)[..., None]

    def pair(self, a: int, b: int) -> Counts:
        """The counts of two qubits, as A and B."""
        return self.marginal([b, a])

    def marginal(self, qubits: Sequence[int]) -> Counts:
        """The counts with the other qubits summed out. Qubit k of the result is `qubits[k]`."""
        given, width = list(qubits) if np.iterable(qubits) else [], self.num_qubits
        kept = [int(k) for k in given if isinstance(k, Integral) and 0 <= k < width]
        if not kept or len(set(kept)) < len(given):
            raise InputError(
                f"These counts are of qubits 0 to {width - 1}. List different ones among them, "
                f"not {qubits!r:.60}."
            )
        if kept == list(range(width)):
            return self
        if self.one_at_a_time and len(kept) < width:
            return _traced_projections(self, kept)
        return _summed(self, self.axes[:, kept], self.setting, self.bits[:, kept])

    def density_matrix(self) -> NDArray[np.complex128]:
        """The state of greatest likelihood, as a fit for display. No verdict rests on it.

        It maximises Σ n_k log p_k over all states, where outcome k has n_k events and the chance
        p_k. Such a fit has no error bars, and overstates entanglement when there are few shots.

        Returns:
            The matrix, with qubit 0 as the rightmost Kronecker factor, and so A on the left.

        Raises:
            InputError: The settings do not fix a state, or there are more than six qubits (five
                for projections counted one at a time).

        Example:
            >>> import cycletest as ct
            >>> even = {"0": 50, "1": 50}
            >>> counts = ct.load_counts({"X": even, "Y": even, "Z": {"0": 80, "1": 20}})
            >>> counts.density_matrix().diagonal().real.round(2).tolist()
            [0.8, 0.2]
        """
        from cycletest._counts import density, design

        merged = self.merged()
        design.check_size(merged.num_settings, self.num_qubits, self.one_at_a_time)
        full = merged.filled()
        return density.density_matrix(full.axes, full.events, full.exposure, full.one_at_a_time)

    def merged(self) -> Counts:
        """The counts with equal settings added up, in an order that the settings alone fix."""
        keys = self.axes.reshape(self.num_settings, -1)
        if not self.one_at_a_time and np.ptp(self.exposure):
            keys = np.hstack([keys, self.filled().exposure.reshape(self.num_settings, -1)])
        first, index = equal_rows(keys.round(9) + 0.0)
        if not self.one_at_a_time:
            return _summed(self, self.axes[first], index[self.setting], self.bits)
        unit = replace(self, exposure=np.ones(len(index)))
        added = _summed(unit, self.axes[first], index, self.bits)
        return replace(added, exposure=np.bincount(index, self.exposure).astype(float))

    def filled(self) -> Counts:
        """The counts with a row for each of the 2ⁿ outcomes of each setting, zeros too."""
        outcomes = 2**self.num_qubits
        size = self.num_settings * outcomes
        if self.one_at_a_time or size == len(self.events):
            return self
        if size > MAX_FILLED:
            raise InputError(
                f"This needs all the outcomes of {self.num_settings:,} settings of "
                f"{self.num_qubits} qubits, and the limit is {MAX_FILLED:,}. Take fewer qubits."
            )
        rows = self.setting * outcomes + self.bits @ (1 << np.arange(self.num_qubits))
        events, rounding = np.zeros(size, np.int64), np.zeros(size)
        exposure = self.exposure[np.searchsorted(self.setting, range(self.num_settings))]
        exposure = exposure.repeat(outcomes)
        events[rows], rounding[rows], exposure[rows] = self.events, self.rounding, self.exposure
        setting, bits = _all_outcomes(self.num_settings, self.num_qubits)
        return replace(
            self, setting=setting, bits=bits, events=events, exposure=exposure, rounding=rounding
        )

    def __repr__(self) -> str:
        name = f" {self.label}" if self.label else ""
        qubits = f" of {self.num_qubits} qubits" if self.num_qubits > 2 else ""
        return f"<Counts{name}: {self.shots:,} in {extent(self)}{qubits}>"


def extent(counts: Counts) -> str:
    """As in "9 settings"."""
    kind = "projection" if counts.one_at_a_time else "setting"
    return f"{counts.num_settings:,} {kind}{'s' * (counts.num_settings > 1)}"


def from_outcomes(
    axes: ArrayLike,
    setting: ArrayLike,
    bits: ArrayLike,
    events: ArrayLike,
    exposure: ArrayLike = 1.0,
    rounding: ArrayLike = 0.0,
) -> Counts:
    """Row r saw `bits[r]` in the setting `axes[setting[r]]`. Rows may repeat, in any order."""
    rows = _checked(axes, setting, bits, events, exposure, rounding)
    used = np.bincount(rows.setting, rows.events, rows.num_settings) > 0
    if not used.all():
        rows = of_settings(rows, used)
    return _summed(rows, rows.axes, rows.setting, rows.bits)


def from_table(
    axes: ArrayLike,
    events: ArrayLike,
    exposure: ArrayLike = 1.0,
    rounding: ArrayLike = 0.0,
) -> Counts:
    """`events[s, k]` counts the outcome k of setting s. Qubit 0 is the lowest bit of k."""
    settings, qubits, _ = np.shape(axes)
    shape = (settings, 2**qubits)
    exposure, rounding = (np.broadcast_to(given, shape).ravel() for given in (exposure, rounding))
    setting, bits = _all_outcomes(settings, qubits)
    return from_outcomes(axes, setting, bits, np.ravel(events), exposure, rounding)


def from_shots(axes: ArrayLike, bits: ArrayLike) -> Counts:
    """`bits[s, shot, k]` is the bit of qubit k in setting s."""
    _, shots, qubits = np.shape(bits)
    flat = np.reshape(bits, (-1, qubits))
    parts = []
    for start in range(0, len(flat), _SHOTS_AT_ONCE):
        block = flat[start : start + _SHOTS_AT_ONCE].astype(np.uint8)
        setting = np.arange(start, start + len(block)) // shots
        first, index = _equal_outcomes(setting, block)
        parts.append((setting[first], block[first], np.bincount(index)))
    setting, outcomes, events = map(np.concatenate, zip(*parts, strict=True))
    return from_outcomes(axes, setting, outcomes, events)


def from_projectors(
    axes: ArrayLike,
    events: ArrayLike,
    exposure: ArrayLike = 1.0,
    rounding: ArrayLike = 0.0,
) -> Counts:
    """Projections on the Bloch vectors `axes[r]`, counted one at a time at a constant rate."""
    rows, qubits, _ = np.shape(axes)
    bits = np.zeros((rows, qubits), np.uint8)
    counts = _checked(axes, np.arange(rows), bits, events, exposure, rounding)
    return replace(counts, one_at_a_time=True)


def characters(labels: Sequence[str]) -> Bits:
    """The ASCII codes of labels of one length, with the last letter in column 0."""
    return np.frombuffer("".join(labels).encode(), np.uint8).reshape(len(labels), -1)[:, ::-1]


def bloch_vectors(kets: ArrayLike) -> Real:
    """The Bloch vector of each ket along the last axis. Kets need not be normalised.

    Outcome 0 after a unitary U is the ket `U[0].conj()`.
    """
    up, down = np.moveaxis(np.asarray(kets, dtype=complex), -1, 0)
    with np.errstate(all="ignore"):
        norm, cross = abs(up) ** 2 + abs(down) ** 2, 2 * up.conj() * down
    if not np.all(np.isfinite(norm) & (norm > 0)):
        raise InputError("A projection's ket is zero or not finite. Give two amplitudes for each.")
    return np.stack([cross.real, cross.imag, abs(up) ** 2 - abs(down) ** 2], -1) / norm[..., None]


def as_bases(projectors: Real) -> tuple[Real, Bits]:
    """Each Bloch vector as an outcome of a basis, whose axis is the same for u and −u."""
    # Outcome 0 lies on the positive side of a plane that holds no axis in common use.
    opposite = projectors @ [np.pi, np.e, 1.0] < 0
    return np.where(opposite[..., None], -projectors, projectors), opposite.astype(np.uint8)


def equal_rows(keys: NDArray[Any]) -> tuple[Index, Index]:
    """The first row of each class of equal rows, and the class of each row."""
    flat = np.ascontiguousarray(keys).reshape(len(keys), -1)
    whole_rows = flat.view(f"V{flat.shape[1] * flat.itemsize}").ravel()
    return np.unique(whole_rows, return_index=True, return_inverse=True)[1:]


def check_size(settings: int, qubits: int) -> None:
    if settings > MAX_SETTINGS or qubits > MAX_QUBITS or settings * qubits > MAX_AXES:
        raise InputError(
            f"These counts have {settings:,} settings of {qubits:,} qubits. The limits are "
            f"{MAX_SETTINGS:,} settings, {MAX_QUBITS:,} qubits, and {MAX_AXES:,} for their "
            "product. Add up the counts of equal settings, or give only the qubits that you need."
        )


def _checked(
    axes: ArrayLike,
    setting: ArrayLike,
    bits: ArrayLike,
    events: ArrayLike,
    exposure: ArrayLike,
    rounding: ArrayLike,
) -> Counts:
    """The rows as they were given, not yet sorted."""
    check_size(*np.shape(axes)[:2])
    whole = _whole(np.asarray(events))
    exposure, rounding = (
        np.broadcast_to(np.array(given, float), whole.shape) for given in (exposure, rounding)
    )
    if not np.all(np.isfinite(exposure) & (exposure > 0)):
        raise InputError("Every counting time and efficiency must be a positive, finite number.")
    vectors = np.array(axes, dtype=float)
    lengths = np.sqrt(np.einsum("sqi,sqi->sq", vectors, vectors))[..., None]
    if not np.all(abs(lengths - 1) < 0.01):
        raise InputError("Every measurement axis must be a Bloch vector of length 1.")
    setting, bits = np.array(setting, np.intp), np.array(bits, np.uint8)
    vectors /= lengths
    return Counts(vectors, setting, bits, whole, exposure, rounding)


def _whole(events: NDArray[Any]) -> NDArray[np.int64]:
    numbers = events.astype(float)
    if np.any(numbers < 0):
        raise InputError(
            f"A count is negative ({numbers.min():g}). Give the raw counts, with no background or "
            "accidental coincidences subtracted."
        )
    if not np.all(np.isfinite(numbers) & (numbers == np.floor(numbers))):
        raise InputError("Counts must be whole numbers. Give the raw counts.")
    if not 0 < numbers.sum() <= MAX_EVENTS * (1 + 1e-12):
        raise InputError(
            f"The counts add up to {numbers.sum():g}. Give from 1 to {MAX_EVENTS:.0e} in all."
        )
    return events.astype(np.int64)


def _all_outcomes(settings: int, qubits: int) -> tuple[Index, Bits]:
    bits = (np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1).astype(np.uint8)
    return np.arange(settings).repeat(2**qubits), np.tile(bits, (settings, 1))


def _equal_outcomes(setting: Index, bits: Bits) -> tuple[Index, Index]:
    """As `equal_rows`, with the classes in order of their setting and then of their outcome."""
    if bits.shape[1] > 40:  # the setting and the outcome no longer fit in one integer
        number = setting.astype(">u4")[:, None].view(np.uint8)
        return equal_rows(np.hstack([number, np.packbits(bits[:, ::-1], axis=1)]))
    keys = setting.astype(np.int64)
    for column in bits.T[::-1]:
        keys = 2 * keys + column
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _summed(counts: Counts, axes: Real, setting: Index, bits: Bits) -> Counts:
    """The rows under new settings and outcomes, sorted, and added up where those are equal."""
    first, index = _equal_outcomes(setting, bits)
    if np.any(counts.exposure != counts.exposure[first][index]):
        raise InputError(
            "Outcomes with unequal detector efficiencies cannot be added up. Ask about all the "
            "qubits that were measured."
        )
    events = np.zeros(len(first), np.int64)
    np.add.at(events, index, counts.events)
    return replace(
        counts,
        axes=axes,
        setting=setting[first],
        bits=bits[first],
        events=events,
        exposure=counts.exposure[first],
        rounding=np.bincount(index, counts.rounding).astype(float),
    )


def of_settings(counts: Counts, settings: NDArray[np.bool_]) -> Counts:
    """The counts of some settings alone."""
    rows = settings[counts.setting]
    return replace(
        counts,
        axes=counts.axes[settings],
        setting=(settings.cumsum() - 1)[counts.setting[rows]],
        bits=counts.bits[rows],
        events=counts.events[rows],
        exposure=counts.exposure[rows],
        rounding=counts.rounding[rows],
    )


def _traced_projections(counts: Counts, kept: list[int]) -> Counts:
    """Tracing a photon out takes both of its outcomes in one basis, counted for as long."""
    counts = counts.merged()
    others = np.delete(counts.axes, kept, axis=1)
    keys = np.concatenate([counts.axes[:, kept], as_bases(others)[0]], axis=1)
    first, group = equal_rows(keys.round(3) + 0.0)
    unequal = np.bincount(group, counts.exposure != counts.exposure[first][group]) > 0
    complete = (np.bincount(group) == 2.0 ** others.shape[1]) & ~unequal
    if not complete.any():
        raise InputError(
            "The other photons cannot be traced out of these projections. That takes both "
            "outcomes of each, such as H and V, with equal counting times."
        )
    summed = of_settings(counts, complete[group])
    if lost := counts.num_settings - summed.num_settings:
        notice = (
            f"{lost:,} of {extent(counts)} were left out. Tracing out the other photons takes "
            "both outcomes of each, such as H and V, with equal counting times."
        )
        summed = replace(summed, notices=(*counts.notices, notice))
    setting = (complete.cumsum() - 1)[group[complete[group]]]
    return _summed(summed, counts.axes[first[complete]][:, kept], setting, summed.bits[:, kept])
