"""The files of the Kwiat group's Quantum-Tomography. They look like Python, and are never run."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._counts.data import (
    Counts,
    Real,
    as_bases,
    bloch_vectors,
    equal_rows,
    extent,
    from_outcomes,
    from_projectors,
    from_table,
)
from cycletest._counts.options import FOR_LABELLED_NUMBERS, Options
from cycletest._files.cells import MAX_CELLS
from cycletest._files.numbers import value_of
from cycletest_estimators.errors import InputError

Array = NDArray[np.complex128]

_START = re.compile(r"(?m)^[ \t]*tomo_input[ \t]*=")
_STATEMENT = re.compile(
    r"""(?m)(?:^|;)[ \t]*(?:(tomo_input|intensity)\b|conf\[ *['"](\w+)['"] *\])"""
)
_ARRAY = re.compile(r"\s*(?:(?:np|numpy)\.)?(?:array\(\s*)?(?=\[)")
_END = re.compile(r"\s*(?:,\s*dtype\s*=\s*[\w.'\"]+\s*)?\)?[ \t;]*(?:\n|\Z)")
_WANTED = ("tomo_input", "intensity", "efficiency", "crosstalk", "window")


def is_script(text: str) -> bool:
    return _START.search(text) is not None


def is_document(source: Mapping[Any, Any]) -> bool:
    return "measurement_states" in source


def read_script(text: str, options: Options) -> Counts:
    """A row holds the time, the singles, the coincidences, and a ket for each qubit."""
    if text.count(",") > MAX_CELLS:
        raise InputError(f"It is above the limit of {MAX_CELLS:,} numbers. Add up equal rows.")
    found = _assignments(re.sub(r"#.*", "", text))
    rows = found.get("tomo_input", np.zeros(0, complex))
    layouts = {3 * n + 2: (n, 1) for n in range(2, 9)}
    layouts |= {2**n + 4 * n + 1: (n, 2) for n in range(2, 7)}
    if rows.ndim != 2 or rows.shape[1] not in layouts:
        raise InputError(
            f"tomo_input has the shape {rows.shape}. For two qubits its rows have 8 entries with "
            "one detector a side, or 13 with two. Give other data as a mapping."
        )
    qubits, detectors = layouts[rows.shape[1]]
    axes = bloch_vectors(rows[:, -2 * qubits :].reshape(-1, qubits, 2))[:, ::-1]
    events = _real(rows[:, 1 + detectors * qubits : -2 * qubits], "count")
    if detectors == 1:
        exposure = _real(rows[:, 0], "time") * _factors(found, "intensity", len(rows))
        counts = from_projectors(axes, events[:, 0], exposure)
    else:
        counts = from_table(axes, events, _factors(found, "efficiency", 2**qubits))
    return _described(counts, found.get("crosstalk"), found.get("window"), options)


def read_document(source: Mapping[Any, Any], options: Options) -> Counts:
    try:
        records = source["data"]
        if any(len(record["counts"]) != len(record["basis"]) + 1 for record in records):
            raise InputError(
                "Each record must have a name for each qubit under 'basis', and their singles and "
                "the coincidences under 'counts'. Give other data as a mapping."
            )
        kets = {name: _array(ket) for name, ket in source["measurement_states"].items()}
        named = np.array([[kets[name] for name in record["basis"]] for record in records])
        axes = bloch_vectors(named.reshape(len(records), len(records[0]["basis"]), 2))[:, ::-1]
        events = _real(_array([record["counts"][-1] for record in records]), "count")
        exposure = _real(_array([_exposure(source, record) for record in records]), "time")
        extras = (source.get(key) for key in ("crosstalk", "coincidence_window"))
        crosstalk, window = (None if extra is None else _array(extra) for extra in extras)
        together = source.get("n_detectors_per_qubit", 1) == 2
        counts = (_as_settings if together else from_projectors)(axes, events, exposure)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"It is not a whole Quantum-Tomography file ({error!r:.80}). It needs kets under "
            "'measurement_states', and records of 'basis' and 'counts' under 'data'."
        ) from None
    return _described(counts, crosstalk, window, options)


def _exposure(source: Mapping[Any, Any], record: Mapping[str, Any]) -> float:
    exposure = float(record.get("integration_time", 1)) * float(record.get("relative_intensity", 1))
    if "relative_efficiency" in source and source.get("n_detectors_per_qubit", 1) == 2:
        first, second = record["detectors_used"]
        exposure *= float(source["relative_efficiency"][first][second])
    return exposure


def _as_settings(projectors: Real, events: Real, exposure: Real) -> Counts:
    """With two detectors a side, the projections of one choice of bases are counted together."""
    axes, bits = as_bases(projectors)
    first, setting = equal_rows(axes.round(3) + 0.0)
    different = len(equal_rows(np.column_stack([setting, bits]))[0])
    if not different == len(bits) == len(first) * 2 ** bits.shape[1]:
        raise InputError(
            "With two detectors a side, each choice of bases needs all its projections, once each."
        )
    return from_outcomes(axes[first], setting, bits, events, exposure)


def _assignments(text: str) -> dict[str, Array]:
    found = {}
    for match in _STATEMENT.finditer(text):
        name = (match[1] or match[2]).lower()
        if name not in _WANTED:
            continue
        equals = re.compile(r"[ \t]*=").match(text, match.end())
        line = text[match.start() : match.start() + 60].strip().partition("\n")[0]
        code = InputError(f"{line!r} is code, which is never run. Give {name} once, as numbers.")
        if equals is None or name in found:
            raise code
        if start := _ARRAY.match(text, equals.end()):
            found[name], end = _bracketed(text, start.end(), name)
            if not _END.match(text, end):
                raise code
        elif (value := value_of(text[equals.end() :].partition("\n")[0].strip(" \t;"))) is None:
            raise code
        else:
            found[name] = np.array(value)
    return found


def _bracketed(text: str, start: int, name: str) -> tuple[Array, int]:
    """The array that opens at `start`, and where it ends."""
    stack: list[list[Any]] = [[]]
    for token in re.compile(r"[\[\]]|[^\[\],]+").finditer(text, start):
        if token[0] == "[" and len(stack) <= 3:
            stack.append([])
        elif token[0] == "]":
            done = stack.pop()
            stack[-1].append(done)
            if len(stack) == 1:
                try:
                    return np.array(done, dtype=complex), token.end()
                except (ValueError, TypeError):
                    raise InputError(f"The rows of {name} differ in length. Mend them.") from None
        elif token[0].strip():
            stack[-1].append(_number(token[0]))
    raise InputError(f"The brackets of {name} do not close. Copy all of it.")


def _number(entry: Any) -> complex:
    if not isinstance(entry, str):
        return complex(entry)
    value = value_of(re.sub(r"\b(?:np|numpy|math)\.", "", " ".join(entry.split())))
    if value is None or not np.isfinite(value):
        raise InputError(f"{entry.strip()[:40]!r} is not a number, and code is never run.")
    return value


def _array(nested: Any) -> Array:
    entries = np.array(nested, dtype=object)
    return np.array([_number(entry) for entry in entries.ravel()]).reshape(entries.shape)


def _real(values: Array, what: str) -> Real:
    if values.imag.any():
        raise InputError(f"A {what} is a complex number. Check the order of the columns.")
    return values.real


def _factors(found: Mapping[str, Array], name: str, size: int) -> Real:
    """One number, such as the library's 0 for "not given", says that all are equal."""
    factors = _real(found.get(name, np.ones(1, complex)), name).ravel()
    if factors.size not in (1, size):
        raise InputError(f"{name} has {factors.size} entries, and must have {size}.")
    return factors if factors.size > 1 else np.ones(size)


def _described(
    counts: Counts, crosstalk: Array | None, window: Array | None, options: Options
) -> Counts:
    options.refuse("a Quantum-Tomography file, which holds counts", *FOR_LABELLED_NUMBERS)
    notices = []
    if (
        crosstalk is not None
        and crosstalk.ndim > 1
        and not np.allclose(crosstalk, np.eye(*crosstalk.shape[-2:]))
    ):
        notices.append(
            "The file's crosstalk is not corrected for. The results are about the state as "
            "these detectors saw it."
        )
    if window is not None and window.any():
        notices.append(
            "Accidental coincidences are not subtracted, and count as part of the state."
        )
    weights = "times and intensities" if counts.one_at_a_time else "efficiencies"
    reading = (
        f"coincidences of {extent(counts)} in a Quantum-Tomography file, with its {weights}; "
        "the last ket is qubit 0"
    )
    return options.paired(replace(counts, notices=tuple(notices), reading=reading))
