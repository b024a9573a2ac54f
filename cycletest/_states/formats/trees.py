"""The arrays inside a nest of dictionaries and lists, as JSON, .npz and .mat files give."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from cycletest._files import numbers
from cycletest._files.arithmetic import MAX_NESTING
from cycletest._files.documents import TOO_DEEP, parse_json
from cycletest._states.formats.basis import is_basis_label
from cycletest._states.formats.variables import (
    Contents,
    Variable,
    broken,
    part_of,
    with_parts_joined,
)
from cycletest_estimators.errors import InputError

_BY_COLUMNS = re.compile(r"(?i)\w*order:(f|fortran)|.*:col(umn)?[-_ ]?major")


def looks_like_json(text: str) -> bool:
    """Whether it holds an object. Bare lists are read as text, which has the same notation."""
    return re.match(r'[\s\[]*\{\s*["}]', text) is not None


def read_json(text: str) -> Contents:
    """Nested lists, parts under "real" and "imag", records, or one document to a line."""
    contents = contents_of(parse_json(text, _checked_object))
    # Parsing has lost the digits, so the values must tell whether they were rounded.
    contents.variables = [replace(variable, decimals=None) for variable in contents.variables]
    return contents


def contents_of(document: Any) -> Contents:
    """Every array in the nest, named by its path, such as "results.rho"."""
    contents = Contents()
    _collect(document, "", 0, False, contents)
    contents.variables = with_parts_joined(contents.variables)
    return contents


def _collect(value: Any, name: str, depth: int, listed: bool, contents: Contents) -> None:
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, dict):
        for key, item in value.items():
            _collect(item, f"{name}.{key}" if name else str(key), depth + 1, listed, contents)
    elif isinstance(value, str):
        contents.remarks.append(f"{name}: {value}")
    elif isinstance(value, np.ndarray):
        _collect_array(value, name, contents)
    elif isinstance(value, list) and value:
        _collect_list(value, name, depth, listed, contents)


def _collect_array(array: Any, name: str, contents: Contents) -> None:
    if array.dtype.names:
        for key in array.dtype.names:
            _collect_array(array[key], f"{name}.{key}" if name else key, contents)
    elif array.dtype.kind in "iufc" and array.size > 1:
        contents.variables.append(Variable(name, array))
    elif array.dtype.kind in "US" and array.size:
        words = [w.decode("latin-1") if isinstance(w, bytes) else w for w in array.flat[:2048]]
        contents.remarks.append(f"{name}: {' '.join(words)}")


def _collect_list(
    items: list[Any], name: str, depth: int, listed: bool, contents: Contents
) -> None:
    shape, leaves = [len(items)], items
    while (
        all(isinstance(leaf, list | np.ndarray) and np.iterable(leaf) for leaf in leaves) and leaves
    ):
        if depth + len(shape) > MAX_NESTING:
            raise InputError(TOO_DEEP)
        lengths = [len(leaf) for leaf in leaves]
        if len(set(lengths)) > 1:
            odd = min(lengths, key=lengths.count if len(lengths) < 1000 else None)
            fault = (
                f"In {name!r}, row {lengths.index(odd) + 1} has {odd} entries, unlike the others."
            )
            contents.variables.append(broken(name, f"{fault} Give every entry, zeros too."))
            return
        listed = listed or (len(shape) == 1 and isinstance(items[0], np.ndarray))
        shape.append(lengths[0])
        leaves = [item for leaf in leaves for item in leaf]

    if leaves and all(
        isinstance(leaf, dict) and leaf.keys() == leaves[0].keys() for leaf in leaves
    ):
        # Records with the same keys become one array for each key.
        for key, first in leaves[0].items():
            column = [leaf[key] for leaf in leaves]
            for size in reversed(shape[1:]):
                column = [column[start : start + size] for start in range(0, len(column), size)]
            entry = part_of(key)[0] or key.startswith("__") or len(key) == 1
            records = listed or (len(shape) == 1 and not (entry and np.isscalar(first)))
            _collect(column, f"{name}.{key}" if name else key, depth + 1, records, contents)
    elif any(isinstance(leaf, dict) for leaf in leaves):
        for place, item in enumerate(items):
            _collect(item, f"{name}[{place}]", depth + 1, False, contents)
    elif leaves:
        _collect_leaves(leaves, shape, name, listed, contents)


def _collect_leaves(
    leaves: list[Any], shape: list[int], name: str, listed: bool, contents: Contents
) -> None:
    values = [_number(leaf) for leaf in leaves]
    words = all(isinstance(leaf, str) for leaf in leaves)
    if words and (None in values or all(map(is_basis_label, leaves))):
        contents.remarks.append(f"{name}: {' '.join(leaves[:2048])}")
    if None in values:
        if len(shape) > 1 and 2 * values.count(None) <= len(values):
            bad = str(leaves[values.index(None)])[:40]
            contents.variables.append(broken(name, f"In {name!r}, {bad!r} is not a number."))
    elif len(values) > 1 and not (listed and len(shape) == 1):
        array = np.array(values, dtype=np.complex128).reshape(shape)
        contents.variables.append(Variable(name, array, listed=listed))


def _number(leaf: Any) -> complex | None:
    if isinstance(leaf, str):
        return numbers.value_of(leaf.strip())
    if isinstance(leaf, bool) or not isinstance(leaf, int | float | complex | np.number):
        return None
    try:
        return complex(leaf)
    except OverflowError:
        return complex("inf")


def _checked_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if isinstance(value, str) and _BY_COLUMNS.fullmatch(f"{key}:{value}"[:100]):
            raise InputError(
                f"{key!r} says that the matrix is stored by columns, and nested lists are read as "
                "rows. Store it by rows, without that key."
            )
        if result.setdefault(key, value) != value:
            raise InputError(
                f"The key {key[:40]!r} appears twice, with different values. Keep one."
            )
    return result
