"""The states of a sweep: names, ranges of a family's parameter, arrays, circuits and files."""

from __future__ import annotations

import contextlib
import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cycletest._circuits.preparation import preparation
from cycletest._files.arithmetic import parse_number
from cycletest._states.convert import as_state, load_states
from cycletest._states.families import FAMILIES, split_name
from cycletest._states.objects import is_name
from cycletest._states.state import State
from cycletest._sweep.identity import digest
from cycletest_estimators.errors import InputError

MAX_STATES = 10_000
_POINTS = 11
_WHOLE = ("seed", "rank", "n")
_RANGE = re.compile(r"(?P<key>[^=]*=)?(?P<first>.+?)\.\.(?P<last>[^:]+)(:(?P<count>.*))?")


@dataclass(frozen=True)
class Subject:
    """A state with its label, its place in a family, and a digest of its content."""

    state: State
    family: str
    parameter: float | None
    content: str


def subjects(states: Any) -> list[Subject]:
    found: list[Subject] = []
    for label, item in _labelled(states):
        members = list(_expand(item))
        for k, (state, family, parameter) in enumerate(members):
            name = state.label or f"state {len(found)}"
            if label is not None:
                name = label if len(members) == 1 else f"{label}[{k}]"
            portable, content = _portable(replace(state, label=name))
            found.append(Subject(portable, family, parameter, content))
        _check_count(len(found))
    if not found:
        raise InputError("There are no states to sweep. Give one or more, such as 'werner:0..1'.")
    label, uses = Counter(s.state.label for s in found).most_common(1)[0]
    if uses > 1:
        raise InputError(
            f"{uses} states are called {label!r}, so their rows could not be told apart. "
            "Give each once, or in Python label them with a dict."
        )
    return found


def is_range(text: Any) -> bool:
    name = split_name(text) if isinstance(text, str) else None
    return name is not None and ".." in name[1]


def _labelled(states: Any) -> Iterable[tuple[str | None, Any]]:
    if isinstance(states, Mapping):
        return ((str(label), state) for label, state in states.items())
    if isinstance(states, np.ndarray):
        many = states.ndim == 3 or states.dtype.kind in "OU"
    elif isinstance(states, list | tuple):
        many = not _is_one_state(states)
    else:
        many = isinstance(states, Iterator)
    return ((None, state) for state in (states if many else [states]))


def _is_one_state(items: list[Any] | tuple[Any, ...]) -> bool:
    """Whether a list is a vector, or the four rows of a matrix."""

    def is_vector(item: Any) -> bool:
        listed = isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim == 1)
        return listed and len(item) > 0 and all(isinstance(x, numbers.Number) for x in item)

    if len(items) == 4 and all(map(is_vector, items)):
        # Four unit rows are four kets: the rows of a density matrix are far shorter.
        return any(abs(np.linalg.norm(row) - 1) > 0.01 for row in items)
    return is_vector(items)


def _expand(item: Any) -> Iterator[tuple[State, str, float | None]]:
    if is_range(item):
        yield from _members(item)
    elif isinstance(item, os.PathLike) or (isinstance(item, str) and not is_name(item)):
        yield from ((state, "", None) for state in load_states(item, qubits=2))
    else:
        state = as_state(item)
        yield state, *_place(state.label)


def _place(label: str) -> tuple[str, float | None]:
    """The family and parameter of a name such as "werner:0.5"."""
    name, value = split_name(label) or ("", "")
    if name and FAMILIES[name].parameters in (("w",), ("theta",)):
        with contextlib.suppress(InputError):
            number = parse_number(value.rpartition("=")[2]).real
            return f"{name}:{FAMILIES[name].parameters[0]}", number
    return "", None


def _members(text: str) -> Iterator[tuple[State, str, float]]:
    """The states of "werner:0..1:11" (first..last:count) or "random:1..20"."""
    name, arguments = split_name(text) or ("", "")
    items = [item.strip() for item in arguments.split(",")]
    ranged = [k for k, item in enumerate(items) if ".." in item]
    at, parameters = ranged[0], FAMILIES[name].parameters
    match = _RANGE.fullmatch(items[at])
    if len(ranged) > 1 or match is None or at >= len(parameters) or "..." in arguments:
        raise InputError(
            f"{text[:60]!r}: give one parameter of a family as first..last:count, "
            "as in werner:0..1:11 or random:1..20."
        )
    key = match["key"] or ""
    parameter = key.rstrip("= ") or parameters[at]

    def with_item(item: str) -> str:
        return f"{name}:{','.join([*items[:at], item, *items[at + 1 :]])}"

    for value in _values(match, whole=parameter in _WHOLE):
        yield as_state(with_item(key + value)), with_item(parameter), float(value)


def _values(match: re.Match[str], whole: bool) -> list[str]:
    first, last, count = (
        match[part] and match[part].strip() for part in ("first", "last", "count")
    )
    if whole:
        if count or not re.fullmatch(r"[0-9]{1,20} [0-9]{1,20}", f"{first} {last}"):
            raise InputError(f"{match[0]!r}: this parameter is whole, so write it as in 1..20.")
        low, high = sorted([int(first), int(last)])
        _check_count(high - low + 1)
        return [str(k) for k in range(low, high + 1)]
    if count is not None and not (re.fullmatch(r"[0-9]{1,20}", count) and int(count) > 1):
        raise InputError(f"{match[0]!r}: the count after the colon is a whole number, 2 or more.")
    if count is None and re.fullmatch(r"[0-9.]+/[0-9]{2,}", last):
        raise InputError(
            f"{match[0]!r} could end in a fraction or a count. Put the count after a colon, "
            f"as in {first}..{last.replace('/', ':')} or {first}..{last}:{_POINTS}."
        )
    ends = parse_number(first), parse_number(last)
    if any(end.imag for end in ends):
        raise InputError(f"{match[0]!r}: the ends of a range must be real numbers.")
    points = _check_count(int(count or _POINTS))
    return [f"{round(x, 15) + 0.0:.15g}" for x in np.linspace(ends[0].real, ends[1].real, points)]


def _check_count(count: int) -> int:
    if count > MAX_STATES:
        raise InputError(f"A sweep takes at most {MAX_STATES:,} states. Split it into several.")
    return count


def _portable(state: State) -> tuple[State, str]:
    """The state with standard gates only, which any worker can load; and its digest."""
    if isinstance(state.source, np.ndarray):
        return state, digest(state.matrix)
    copy = preparation(state)
    gates = [(gate.name, qubits, np.array(gate.params)) for gate, qubits in copy.operations]
    return replace(state, source=copy.circuit()), digest(gates, copy.system)
