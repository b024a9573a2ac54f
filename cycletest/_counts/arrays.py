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
from cycletest._counts.labels import bare, is_setting
from cycletest._counts.options import FOR_LABELLED_NUMBERS, Options
from cycletest._files.cells import MAX_CELLS
from cycletest_estimators.errors import InputError

MAX_BITS = 10**9
_UNITARY = 1e-3  # matrices printed to four places pass
_BY_INDEX = "index k is qubit k"
_FORMS_OF_BASES = (
    "For each setting give a Pauli string such as 'XZ'; or for each qubit 0, 1 or 2 for X, Y or Z; "
    "or for each qubit the Bloch vector of outcome 0."
)


def from_bases(source: Any, bases: Any, options: Options) -> Counts:
    """Bits, count mappings or a table of counts, with a basis for each qubit in each setting."""
    options.refuse_columns("a source with bases")
    axes, letters = _axes(bases, options)
    settings, qubits, _ = axes.shape
    if isinstance(source, Sequence) and source and mappings.is_counts_object(source[0]):
        if len(source) != settings:
            raise InputError(
                f"There are {len(source):,} count mappings and {settings:,} bases. Give one "
                "setting for each mapping."
            )
        entries = mappings.settings_entries([(f"Setting {k}", c) for k, c in enumerate(source)])
        entries.origin, entries.remarks = "a list of mappings", ["qubit 0 is the rightmost bit"]
        axes = axes[[hasattr(counts, "num_bits") or bool(counts) for counts in source]]
    elif (array := _array(source, "The source")).shape == (settings, 2**qubits):
        _check_cells(array)
        labels = [f"Setting {k}" for k in range(settings) for _ in range(2**qubits)]
        values = list(map(amounts.from_python, array.ravel().tolist(), labels))
        entries = Entries(labels, [f"0X{k:X}" for k in range(2**qubits)] * settings, values)
        entries.origin, entries.remarks = "an array", ["qubit 0 is the lowest bit of a column"]
    else:
        return _from_bits(array, axes, letters, options)
    entries.axes, entries.order = axes, letters or "index k of the bases is qubit k"
    return to_counts(entries, options)


def from_unitaries(source: Any, unitaries: Any, options: Options) -> Counts:
    """`source[s, shot, k]` is the bit of qubit k, measured after `unitaries[s, k]`."""
    options.refuse("an array of bits with unitaries", *FOR_LABELLED_NUMBERS)
    bits, gates = _array(source, "The bits"), _array(unitaries, "unitaries", "biufc")
    if bits.ndim != 3 or not bits.size or gates.shape != (len(bits), bits.shape[2], 2, 2):
        raise InputError(
            "The bits must have the shape (settings, shots, qubits) and the unitaries (settings, "
            f"qubits, 2, 2), not {bits.shape} and {gates.shape}."
        )
    kept = options.qubits(bits.shape[2])
    check_size(len(bits), len(kept))
    gates = gates[:, kept].astype(complex)
    with np.errstate(all="ignore"):
        faults = abs(gates @ gates.conj().swapaxes(2, 3) - np.eye(2)).max(axis=(2, 3))
    if not np.all(faults < _UNITARY):
        setting, place = np.argwhere(~(faults < _UNITARY))[0]
        raise InputError(f"unitaries[{setting}, {kept[place]}] is not unitary. Give 2×2 unitaries.")
    return _counted(bits, kept, bloch_vectors(gates[..., 0, :].conj()), options)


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
    entries = Entries(labels, None, values, "a list", bloch_vectors(vectors), _BY_INDEX)
    if seconds is not None:
        options.refuse("rates", "shots")
        times = _array(seconds, "seconds")
        if times.shape != numbers.shape or not np.all(np.isfinite(times) & (times > 0)):
            raise InputError("seconds must be one positive number, or one for each row.")
        if amounts.are_whole(values) and np.any(times != 1):
            raise InputError(
                "These whole numbers seem to be counts, and the counting times would multiply "
                "them as rates. Divide each count by its time, and give those rates."
            )
        entries.seconds, entries.are_rates = times.astype(float).tolist(), True
    return to_counts(entries, options)


def _axes(bases: Any, options: Options) -> tuple[NDArray[Any], str]:
    """The axes of each setting, and how any strings were read."""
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
    options.refuse("bases that are not strings", "reversed_labels")
    if given.size and given.ndim > 1:
        check_size(*given.shape[:2])
        if kind in "iuf" and given.shape[2:] == (3,):
            return given, ""
        if kind in "iufU" and given.ndim == 2:
            letters = np.char.upper(given) if kind == "U" else given
            axes = np.stack(
                [letters == name for name in ("XYZ" if kind == "U" else (0, 1, 2))], axis=-1
            )
            if axes.any(axis=-1).all():
                return axes.view(np.int8), ""
    raise InputError(f"Cannot read these bases, of shape {given.shape}. {_FORMS_OF_BASES}")


def _from_bits(array: NDArray[Any], axes: Real, letters: str, options: Options) -> Counts:
    options.refuse("an array of bits", "shots", "seconds")
    bits = array[:, None] if array.ndim == 2 else array
    if bits.ndim != 3 or not bits.size or bits.shape[::2] != axes.shape[:2]:
        raise InputError(
            f"The bases are {len(axes):,} settings of {axes.shape[1]:,} qubits, and the source has "
            f"the shape {array.shape}. Give bits as (settings, shots, qubits), or as (shots, "
            "qubits) with a setting for each shot, or counts as (settings, 2**qubits)."
        )
    if not letters:
        kept = options.qubits(bits.shape[2])
        return _counted(bits, kept, axes if options.pair is None else axes[:, kept], options)
    # Strings and arrays number the qubits from opposite ends, which is easily overlooked.
    counts = checked_order(_counted(bits, [], axes, Options()), options.reversed_labels)
    return options.paired(replace(counts, reading=f"{counts.reading}; {letters}"))


def _counted(bits: NDArray[Any], kept: list[int], axes: Real, options: Options) -> Counts:
    """The other qubits are left out before the shots are counted, which saves their memory."""
    if bits.size > MAX_BITS:
        raise InputError(
            f"The shape {bits.shape} is above the limit of {MAX_BITS:.0e} bits. Give fewer "
            "settings, or only the qubits that you need."
        )
    bits = bits if options.pair is None else bits[:, :, kept]
    if not np.all((bits == 0) | (bits == 1)):
        raise InputError("Every bit must be 0 or 1. For eigenvalues ±1, give (1 − value) / 2.")
    counts = from_shots(axes, bits)
    return replace(counts, reading=options.noted(f"bits of {extent(counts)}; {_BY_INDEX}"))


def _array(given: Any, name: str, kinds: str = "biuf") -> NDArray[Any]:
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
