"""Results as flat rows, for pandas and for CSV files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from cycletest._results.base import Result
from cycletest_estimators.errors import InputError


def table(results: Result | Iterable[Result] | Mapping[Any, Result]) -> list[dict[str, Any]]:
    """Flat rows of numbers and text, as `pandas.DataFrame` and `csv.DictWriter` take them.

    A row starts with the result's `label` and any `verdict`. Each estimate has three columns, as
    in `negativity`, `negativity_low` and `negativity_high`; `only_bounded` names those whose value
    is merely the least that fits. The result's other numbers and texts follow by their own names.

    Args:
        results: A mapping from labels to results; a list of results, which are labelled 0, 1, …;
            or one result. A survey has a row for each pair, with `qubit_a` and `qubit_b`. A plan
            has one for each method, and a dry run one for each circuit.

    Returns:
        A dict for each row. All have the same keys, with None where a result has no such value.

    Raises:
        InputError: Something other than a result was given.

    >>> import cycletest as ct
    >>> rows = table({p: ct.exact.detect_entanglement(f"werner:{p}") for p in (0.2, 0.6)})
    >>> [(row["label"], row["verdict"], round(row["negativity"], 3)) for row in rows]
    [(0.2, 'separable', 0.0), (0.6, 'entangled', 0.2)]
    """
    rows = [
        {"label": _label(label)} | row
        for label, result in _labelled(results)
        for row in _rows(label, result)
    ]
    columns = dict.fromkeys(column for row in rows for column in row)
    return [columns | row for row in rows]


def _labelled(results: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(results, Result) and not _is_group(results):
        return [(0, results)]
    if isinstance(results, Mapping):
        return results.items()
    if isinstance(results, Iterable) and not isinstance(results, str | bytes):
        return enumerate(results)
    return [(0, results)]


def _rows(label: Any, result: Any) -> list[dict[str, Any]]:
    if not isinstance(result, Result):
        raise InputError(
            f"A table is made of results, and the item {label!r:.60} is a {type(result).__name__}. "
            "Give what detect_entanglement or the like returns, in a list or a mapping of labels."
        )
    if not _is_group(result):
        return [_pair(label) | record for record in result._records()]
    return [row for key, own in _labelled(result) for row in _rows(key, own)]


def _is_group(result: Result) -> bool:
    """Whether it maps labels to results of their own, as a survey does."""
    return isinstance(result, Mapping) and any(isinstance(x, Result) for x in result.values())


def _label(label: Any) -> str | float:
    if isinstance(label, tuple):
        return "-".join(map(str, label))
    plain = label.item() if hasattr(label, "item") else label  # a NumPy number
    return plain if isinstance(plain, str | int | float) else str(plain)


def _pair(label: Any) -> dict[str, int]:
    is_pair = isinstance(label, tuple) and [type(q) for q in label] == [int, int]
    return {"qubit_a": label[0], "qubit_b": label[1]} if is_pair else {}
