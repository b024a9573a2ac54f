"""Counts in mappings and records: from Python, from JSON, or as Python prints them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np

from cycletest._counts import amounts
from cycletest._counts.entries import Entries
from cycletest._counts.labels import as_outcome, bare, is_projection, is_setting
from cycletest._counts.options import OptionError, Options
from cycletest._counts.recipes import ONE_BASIS, WITH_RECORDS, not_understood
from cycletest._files.cells import MAX_CELLS
from cycletest._files.decoding import about
from cycletest._files.documents import parse_json, python_as_json
from cycletest_estimators.errors import InputError

_LINE_WITH_MAPPING = re.compile(r"(?m)^([^{}\n]*+)(\{[^{}\n]*+\})([^{}\n]*+)$")
_DEPTH = 3  # Qiskit's results hold a circuit's counts and its metadata this deep


def parse(text: str) -> Any:
    """Decimals keep their digits, which show how they were rounded."""
    try:
        return parse_json(text, _without_repeats, Decimal)
    except InputError:
        return parse_json(python_as_json(text), _without_repeats, Decimal)


def records_in_lines(text: str) -> list[dict[str, Any]]:
    """From lines that each hold a setting and its mapping, as in XZ,"{'01': 12, …}"."""
    records = []
    for number, line in enumerate(text.split("\n"), start=1):
        if "{" not in line and "}" not in line:
            if any(len(word) > 1 and is_setting(word) for word in re.findall(r"\w+", line)[:1]):
                raise InputError(f"Line {number} has no counts, and other lines have a mapping.")
            continue
        with about(f"Line {number}"):
            if not (match := _LINE_WITH_MAPPING.fullmatch(line)):
                raise InputError("It must hold one setting and one mapping of outcomes to counts.")
            words = [bare(word) for word in re.findall(r"\w+", f"{match[1]} {match[3]}")]
            found = [word for word in words if is_setting(word)]
            if not found or (len(found) > 1 and max(map(len, found)) > 1):
                raise InputError("It must name one setting of X, Y and Z beside its counts.")
            records.append({"basis": "".join(found), "counts": parse(match[2].replace('""', '"'))})
    return records


def is_counts_object(item: Any) -> bool:
    """A mapping, or a sampler's BitArray."""
    return isinstance(item, Mapping) or hasattr(item, "num_bits")


def is_records(item: Any) -> bool:
    listed = isinstance(item, list | tuple) and len(item) > 0
    return listed and all(isinstance(record, Mapping) for record in item)


def without_notes(source: Mapping[Any, Any]) -> tuple[Any, str]:
    """The counts may lie under one key, beside notes. Gives them, and where they are."""
    if _labels(source):
        return source, "a mapping"
    inner = [
        key
        for key, item in source.items()
        if (isinstance(item, Mapping) and _labels(item))
        or (is_records(item) and (_settings_in(item[0]) or _outcome_mappings(item[0])))
    ] or [key for key, item in source.items() if is_records(item)][:1]
    if len(inner) > 1:
        raise InputError(
            f"The keys {inner!s:.200} all hold counts. Give the one that you mean by itself."
        )
    if inner:
        return source[inner[0]], f"the key {inner[0]!r:.40}"
    if _has_outcomes(source) and not any(map(is_counts_object, source.values())):
        raise InputError(ONE_BASIS)
    raise not_understood(recipe=WITH_RECORDS)


def entries_of(source: Mapping[Any, Any], options: Options) -> Entries:
    """Settings with their outcomes, or projections."""
    labels = _labels(source)
    first = next(iter(labels.values()))
    for key, item in source.items():
        # A note has a word for a name. Anything else may be a mistyped label, with its counts.
        if key not in labels and (_has_outcomes(item) or len(bare(str(key))) <= len(first)):
            raise InputError(
                f"{key!r:.40} is not a label like {first:.40}. Give settings of X, Y and Z, or "
                "projections of H, V, D, A, R and L."
            )
    if is_setting(first):
        if all(_outcome_mappings(source[key]) and not _has_outcomes(source[key]) for key in labels):
            return records_entries([source[key] for key in labels], options, list(labels.values()))
        options.refuse_columns("a mapping")
        return settings_entries([(name, source[key]) for key, name in labels.items()])
    options.refuse_columns("a mapping")
    values = [amounts.from_python(source[key], name) for key, name in labels.items()]
    return Entries(list(labels.values()), None, values)


def unused_lists(source: Mapping[Any, Any], length: int) -> list[str]:
    """Notices of the keys that hold a different number for each of `length` projections."""
    lists = {
        key: item
        for key, item in _fields(source)
        if isinstance(item, list | tuple | np.ndarray) and np.iterable(item) and len(item) == length
    }
    return [
        f"The key {key!r:.40} holds a number for each projection, and was not used. If it shows "
        "unequal counting times, the result is wrong: give a table with a column named seconds."
        for key, item in lists.items()
        if all(isinstance(number, Number) for number in item) and len(set(item)) > 1
    ]


def has_nested_counts(records: Sequence[Mapping[Any, Any]]) -> bool:
    """Whether each record holds a mapping of outcomes, and is not a row of a table."""
    return any(map(_outcome_mappings, records[:10]))


def records_entries(
    records: Sequence[Mapping[Any, Any]], options: Options, names: Sequence[str] = ()
) -> Entries:
    """Each record holds the outcomes of one setting, and its name unless `names` has it."""
    if isinstance(options.seconds, str):
        raise InputError("Records with nested counts have no columns, so seconds must be a number.")
    settings, keys = [], set()
    for number, record in enumerate(records):
        found = _outcome_mappings(record)
        key = options.column or ("counts" if len(found) != 1 else next(iter(found)))
        if key not in found:
            raise (OptionError if found else InputError)(
                f"Record {number + 1} has no counts under {key!r:.40}. "
                + (f"Give column=... as one of {list(found)!s:.200}." if found else "Add them.")
            )
        named = {names[number]} if names else _settings_in(record)
        if len(named) != 1:
            raise InputError(
                f"Record {number + 1} must name one setting, as in 'basis': 'XZ'. Or give the "
                f"settings in Python:{WITH_RECORDS}"
            )
        settings.append((named.pop(), found[key]))
        keys.add(key)
    entries = settings_entries(settings)
    entries.origin = f"records, under {', '.join(map(repr, sorted(keys))):.80}"
    return entries


def settings_entries(settings: Sequence[tuple[str, Any]]) -> Entries:
    """From the name of each setting and its counts."""
    entries = Entries([], None, [])
    keys: list[Any] = []
    for name, given in settings:
        counts = given.get_counts() if hasattr(given, "num_bits") else given
        if not isinstance(counts, Mapping):
            raise InputError(
                f'{name:.40} must map outcomes to counts, as in {{"00": 12, "01": 3, ...}}, not be '
                f"{counts!s:.40}. Expectation values are not enough."
            )
        if len(keys) + len(counts) > MAX_CELLS:
            raise InputError(
                f"There are more than the limit of {MAX_CELLS:,} counts. Sum over the other "
                "qubits, or give an array of bits with bases=."
            )
        keys += counts
        entries.labels += [name] * len(counts)
        entries.values += [amounts.from_python(n, f"{name:.40}, {k}") for k, n in counts.items()]
    if not keys:
        raise InputError("The settings hold no counts.")
    entries.outcomes = []
    for name, key in zip(entries.labels, _numbers_as_hexadecimal(keys), strict=True):
        if (outcome := as_outcome(key)) is None:
            raise InputError(
                f"{name:.40} has the outcome {key!r:.40}. Write outcomes as strings of bits, "
                'such as "01", with one bit for each qubit.'
            )
        entries.outcomes.append(outcome)
    return entries


def _numbers_as_hexadecimal(keys: Sequence[Any]) -> list[str]:
    """Outcomes may be numbered 0, 1, 2, 3, as in Qiskit's quasi-distributions."""
    texts = list(map(str, keys))
    numbered = all(re.fullmatch("0|[1-9][0-9]{0,300}", text) for text in texts)
    if numbered and any(text.strip("01") for text in texts):
        return [hex(int(text)) for text in texts]
    return texts


def _labels(source: Mapping[Any, Any]) -> dict[Any, str]:
    """The keys that are labels, of the kind that most are."""
    names = {key: bare(str(key)) for key in source}
    settings = {key: name for key, name in names.items() if is_setting(name)}
    single = {key: name for key, name in names.items() if not isinstance(source[key], Mapping)}
    return max(settings, {k: n for k, n in single.items() if is_projection(n)}, key=len)


def _has_outcomes(item: Any) -> bool:
    keys = map(str, item) if isinstance(item, Mapping) else ()
    return any(as_outcome(key) or key in ("2", "3") for key in keys)


def _fields(record: Any, depth: int = _DEPTH) -> Iterator[tuple[str, Any]]:
    """The items of a record, and those of the mappings in it that are not counts."""
    for key, item in record.items() if isinstance(record, Mapping) and depth else ():
        yield str(key), item
        if not _has_outcomes(item):
            yield from _fields(item, depth - 1)


def _outcome_mappings(record: Any) -> dict[str, Any]:
    found = _fields(record)
    return {k: item for k, item in found if _has_outcomes(item) or (k, item) == ("counts", {})}


def _settings_in(record: Any) -> set[str]:
    """As a string, or as a list with the same letters."""
    texts = [item for _, item in _fields(record) if isinstance(item, str | list | tuple)]
    return {name for text in texts if is_setting(name := bare(str(text[:4000])))}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep only the last of two equal keys, which would lose counts."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"The key {key[:40]!r} appears twice. Add up its counts, or keep one.")
        found[key] = value
    return found
