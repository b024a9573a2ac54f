"""Several states of one size."""

from __future__ import annotations

from collections.abc import Iterable

from cycletest._states.convert import as_state
from cycletest._states.state import State, StateLike
from cycletest._words import check_copies
from estimators.errors import InputError


def as_states(states: Iterable[StateLike]) -> list[State]:
    """The factors of a trace, checked."""
    if isinstance(states, str) or not isinstance(states, Iterable) or not (given := list(states)):
        raise InputError("A trace needs a list of one or more states, such as [rho, sigma].")
    check_copies(len(given))
    distinct = {id(state): state for state in given}
    checked = {key: as_state(state, qubits=None) for key, state in distinct.items()}
    if len(sizes := {state.num_qubits for state in checked.values()}) > 1:
        raise InputError(
            f"The states have {' and '.join(map(str, sorted(sizes)))} qubits. "
            "Give states of one size."
        )
    return [checked[id(state)] for state in given]


def notices_of(states: Iterable[State]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notice for state in states for notice in state.notices))
