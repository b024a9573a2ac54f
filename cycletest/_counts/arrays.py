"""Any local measurement, from arrays: outcomes with their bases, or coincidences with kets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._counts import amounts, mappings
from cycletest._counts.consistency import checked_order
from cycletest._counts.data import Counts, Real, bloch_vectors, check_size, extent, from_shots
from cycletest._counts.entries import Entries, lettered_axes, to_counts
from cycletest._counts.labels import as_outcome, bare, is_setting
from cycletest._counts.options import Options
from cycletest._files.cells import MAX_CELLS
from cycletest_estimators.errors import InputError

MAX_BITS = 10**9
_UNITARY = 1e-3  # matrices printed to four places pass
_READ_WHOLE = 6  # qubits; so few are all tested against each other, even if a pair is named
_FORMS_OF_BASES = (
    "For each setting give a Pauli string such as 'XZ'; or for each qubit 0, 1 or 2 for X, Y or Z; "
    "or for each qubit the Bloch vector of outcome 0."
)


def from_bases(source: Any, bases: Any, options: Options) -> Counts:
    """Bits, count mappings or a table of counts, with a basis for each qubit in each setting."""
    options.refuse_columns("a source with bases")
    axes, order = _axes(bases, options)
    settings, qubits, _ = axes.shape
    if listed := _count_mappings(source):
        if len(listed) != settings:
            raise InputError(
                f"There are {len(listed):,} count mappings and {settings:,} bases. Give one "
                "setting for each mapping."
            )
        entries = mappings.settings_entries([(f"Setting {k}", c) for k, c in enumerate(listed)])
        entries.origin, entries.remarks = "a list of mappings", ["qubit 0 is the rightmost bit"]
        axes = axes[[hasattr(counts, "num_bits") or bool(counts) for counts in listed]]
    elif (array := _array(source, "The source")).shape != (settings, 2**qubits):
        options.refuse("an array of bits", "shots", "seconds")
        bits = array[:, None] if array.ndim == 2 else array
        if bits.ndim != 3 or not bits.size or bits.shape[::2] != (settings, qubits):
            raise InputError(
                f"The bases are {settings:,} settings of {qubits:,} qubits, and the source has the "
                f"shape {array.shape}. Give bits as (settings, shots, qubits), or as (shots, "
                "qubits) with a setting for each shot, or counts as (settings, 2**qubits)."
            )
        return _from_bits(bits, axes[:, _qubits_to_read(qubits, options)], order, options)
    else:
        # Of a large histogram most cells are empty, and have no digits to be judged.
        sparse = array.size > MAX_CELLS and options.shots is None and options.seconds is None
        setting, outcome = np.nonzero((array != 0) | (not sparse))
        _check_cells(setting)
        labels = [f"Setting {k}" for k in setting]
        values = list(map(amounts.from_python, array[setting, outcome].tolist(), labels))
        entries = Entries(labels, [f"0X{k:X}" for k in outcome], values, "an array")
        entries.remarks, entries.lists_every_outcome = (
            ["qubit 0 is the lowest bit of a column"],
            True,
        )
        axes = axes[np.unique(setting)]
    entries.axes, entries.order = axes, order
    return to_counts(entries, options)


def from_unitaries(source: Any, unitaries: Any, options: Options) -> Counts:
    """`source[s, shot, k]` is the bit of qubit k, measured after `unitaries[s, k]`."""
    options.refuse("an array of bits with unitaries", "shots", "column", "seconds")
    bits, gates = _array(source, "The bits"), _array(unitaries, "unitaries", "biufc")
    if bits.ndim != 3 or not bits.size or gates.shape != (len(bits), bits.shape[2], 2, 2):
        raise InputError(
            "The bits must have the shape (settings, shots, qubits) and the unitaries (settings, "
            f"qubits, 2, 2), not {bits.shape} and {gates.shape}."
        )
    read = _qubits_to_read(bits.shape[2], options)
    check_size(len(bits), len(read))
    places = bits.shape[2] - 1 - np.array(read) if options.reversed_labels else read
    gates = gates[:, places].astype(complex)
    with np.errstate(all="ignore"):
        faults = abs(gates @ gates.conj().swapaxes(2, 3) - np.eye(2)).max(axis=(2, 3))
    if not np.all(faults < _UNITARY):
        setting, k = np.argwhere(~(faults < _UNITARY))[0]
        raise InputError(f"unitaries[{setting}, {places[k]}] is not unitary. Give 2×2 unitaries.")
    axes = bloch_vectors(gates[..., 0, :].conj())
    return _from_bits(bits, axes, _order_of("unitaries", options), options)


def from_kets(source: Any, kets: Any, seconds: Any, options: Options) -> Counts:
    """`source[row]` counts the projection on the product of the Jones vectors `kets[row, k]`.

    `seconds`, unless it is None, holds a counting time for each row, and the numbers are rates.
    """
    options.refuse_columns("a list of coincidences")
    numbers, vectors = _array(source, "The coincidences"), _array(kets, "kets", "biufc")
    if vectors.ndim != 3 or not vectors.size or (*numbers.shape, 2) != vectors.shape[::2]:
        raise InputError(
            "The coincidences must have the shape (rows,) and the kets (rows, qubits, 2), not "
            f"{numbers.shape} and {vectors.shape}."
        )
    _check_cells(numbers)
    check_size(*vectors.shape[:2])
    labels = [f"Row {k}" for k in range(len(numbers))]
    values = list(map(amounts.from_python, numbers.tolist(), labels))
    entries = Entries(labels, None, values, "a list", bloch_vectors(vectors), "index k is qubit k")
    if seconds is not None:
        options.refuse("rates", "shots")
        times = _array(seconds, "seconds")
        if times.shape != numbers.shape or not np.all(np.isfinite(times) & (times > 0)):
            raise InputError("seconds must be one positive number, or one for each row.")
        # Counts over half a second make whole rates too, but only rates give whole counts again.
        products = numbers * times
        as_rates = np.all(times == 1) or (
            np.any(times % 1) and np.allclose(products, products.round(), rtol=0, atol=1e-6)
        )
        if amounts.are_whole(values) and not as_rates:
            raise InputError(
                "These whole numbers seem to be counts, and the counting times would multiply "
                "them as rates. Divide each count by its time, and give those rates."
            )
        entries.seconds, entries.are_rates = times.astype(float).tolist(), True
    return to_counts(entries, options)


def _axes(bases: Any, options: Options) -> tuple[NDArray[Any], str]:
    """The axes of each setting, and how they were read."""
    try:
        given = np.asarray(bases)
        if given.dtype.kind == "O":  # Qiskit's Pauli objects, or a column of a data frame
            given = np.asarray([b.to_label() if hasattr(b, "to_label") else b for b in bases])
    except (TypeError, ValueError):
        raise InputError(f"The settings in bases differ in length. {_FORMS_OF_BASES}") from None
    kind = given.dtype.kind
    if given.size and kind in "SU" and given.ndim == 1:
        names = [bare(name) for name in given.astype(str).tolist()]
        if (odd := next((k for k, n in enumerate(names) if not is_setting(n)), None)) is not None:
            raise InputError(f"bases[{odd}] is {str(given[odd])!r:.40}. {_FORMS_OF_BASES}")
        end = "leftmost" if options.reversed_labels else "rightmost"
        return lettered_axes(names, options), f"qubit 0 is the {end} letter"
    if given.size and given.ndim > 1:
        check_size(*given.shape[:2])
        given = given[:, ::-1] if options.reversed_labels else given
        if kind in "iuf" and given.shape[2:] == (3,):
            return given, _order_of("bases", options)
        if kind in "iufU" and given.ndim == 2:
            letters = np.char.upper(given) if kind == "U" else given
            axes = np.stack(
                [letters == name for name in ("XYZ" if kind == "U" else (0, 1, 2))], axis=-1
            )
            if axes.any(axis=-1).all():
                return axes.view(np.int8), _order_of("bases", options)
    raise InputError(f"Cannot read these bases, of shape {given.shape}. {_FORMS_OF_BASES}")


def _order_of(name: str, options: Options) -> str:
    return f"qubit 0 is the {'last' if options.reversed_labels else 'first'} index of the {name}"


def _count_mappings(source: Any) -> list[Any]:
    """A mapping for each setting, or none. A data frame's columns may be outcomes, in any order."""
    names = list(getattr(source, "columns", ()))
    if names and all(isinstance(name, str) and len(name) > 1 for name in names):
        records = source.fillna(0).to_dict("records") if all(map(as_outcome, names)) else []
        return list(records)
    listed = isinstance(source, Sequence) or getattr(source, "ndim", 0) == 1
    return list(source) if listed and mappings.is_counts_object(next(iter(source), None)) else []


def _qubits_to_read(width: int, options: Options) -> list[int]:
    """Of many qubits only the pair, and those that the other order would put in its place."""
    kept = options.qubits(width)
    return sorted({*kept, *(width - 1 - k for k in kept)} if width > _READ_WHOLE else range(width))


def _from_bits(bits: NDArray[Any], axes: Real, order: str, options: Options) -> Counts:
    """The axes are of `_qubits_to_read`. Leaving the others out early saves their memory."""
    if bits.size > MAX_BITS:
        raise InputError(
            f"The shape {bits.shape} is above the limit of {MAX_BITS:.0e} bits. Give fewer "
            "settings, or only the qubits that you need."
        )
    read, kept = _qubits_to_read(bits.shape[2], options), options.qubits(bits.shape[2])
    bits = bits if len(read) == bits.shape[2] else bits[:, :, read]
    if not np.all((bits == 0) | (bits == 1)):
        raise InputError("Every bit must be 0 or 1. For eigenvalues ±1, give (1 − value) / 2.")
    counts = checked_order(from_shots(axes, bits), options.reversed_labels)
    reading = options.noted(f"bits of {extent(counts)}; index k is qubit k; {order}")
    return replace(counts.marginal([read.index(k) for k in kept]), reading=reading)


def _array(given: Any, name: str, kinds: str = "biuf") -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries, which would be read too. Remove them.")
    try:
        array = np.asarray(given)
        if array.dtype == object:  # as a cell array of MATLAB, or a data frame
            array = np.array(array.tolist(), complex if "c" in kinds else float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(None)
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must be an array of numbers, with rows of one length.")
    return array


def _check_cells(array: NDArray[Any]) -> None:
    if array.size > MAX_CELLS:
        raise InputError(
            f"There are more than the limit of {MAX_CELLS:,} counts. Sum over the other qubits."
        )
