"""The one door through which every state enters."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cycletest._states import arrays
from cycletest._states.objects import from_object, is_name
from cycletest._states.request import Request
from cycletest._states.state import State, StateLike
from cycletest_estimators.errors import InputError, RepairWarning

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


def load_state(
    source: StateLike,
    *,
    pair: Sequence[int] | None = None,
    variable: str | None = None,
    index: int | None = None,
    stack_axis: Literal["first", "last"] | None = None,
    qubits: int | None = None,
    strict: bool = False,
) -> State:
    """Read and check one state. The result is accepted wherever a state is.

    A density matrix must have ρ = ρ†, Tr ρ = 1 and no negative eigenvalue. A vector ψ of norm 1
    stands for ρ = |ψ⟩⟨ψ|, and a circuit for the state that it prepares from |0…0⟩. Input within
    0.05 of these conditions (0.02 for ρ = ρ†) is moved to the nearest state.

    Args:
        source: A path, a name such as `"werner:0.5"`, a matrix as text, an array, a Qiskit or
            QuTiP state, or a circuit. Files may be text, CSV, JSON, .npy, .npz, .mat, OpenQASM
            or QPY.
        pair: The qubits (A, B) of a wider circuit or Qiskit state; the rest are traced out. It
            may name any number of qubits, leftmost factor first.
        variable: Which array to read, in a file that holds several.
        index: Which state of a stack to read, from 0.
        stack_axis: Which axis counts the states of a stack, where both could.
        qubits: How many qubits the state must have. By default it may have any dimension.
        strict: Refuse a near-state, which is otherwise repaired with a `RepairWarning`.

    Returns:
        A `State`, with its `matrix`, its `dims`, and `notices` of what was repaired.

    Raises:
        InputError: The source is not a state, holds several, could be read in more than one way,
            or is past a limit: 10 qubits for a matrix and 100 for a circuit.

    Example:
        >>> load_state("[1/sqrt(2), 0, 0, i/sqrt(2)]").matrix.shape
        (4, 4)
        >>> load_state("ghz:50")
        <State ghz:50: 50 qubits, from a circuit>
    """
    request = Request(qubits, pair, variable, index, stack_axis, strict)
    state = only_state(read_states(source, request))
    _warn_of_repairs([] if isinstance(source, State) else [state])
    return state


def load_states(
    source: StateLike | Sequence[StateLike],
    *,
    pair: Sequence[int] | None = None,
    variable: str | None = None,
    index: int | None = None,
    stack_axis: Literal["first", "last"] | None = None,
    qubits: int | None = None,
    strict: bool = False,
) -> list[State]:
    """Read every state of a stack or a list, and check each as `load_state` does.

    Args:
        source: A list of anything that `load_state` takes, or an array or file with a stack of
            states. A single state gives a list of one.
        pair: The qubits (A, B) of each wider circuit or Qiskit state; the rest are traced out.
        variable: Which array to read, in a file that holds several.
        index: Read only this state of the stack, counting from 0.
        stack_axis: Which axis counts the states, where both could.
        qubits: How many qubits each state must have. By default it may have any dimension.
        strict: Refuse near-states, which are otherwise repaired with one `RepairWarning`.

    Returns:
        The states in their order, each with a `label` that gives its name or place.

    Raises:
        InputError: A member is not a state, the source could be read in more than one way, or a
            stack has more than 100,000 states.

    Example:
        >>> [state.label for state in load_states(["bell", "werner:0.5"])]
        ['bell', 'werner:0.5']
    """
    states = read_states(source, Request(qubits, pair, variable, index, stack_axis, strict))
    _warn_of_repairs([] if isinstance(source, State) else states)
    return states


def as_state(
    state: StateLike, *, qubits: int | None = 2, pair: Sequence[int] | None = None
) -> State:
    """`load_state` for the functions that need two qubits, unless they say otherwise."""
    return load_state(state, qubits=qubits, pair=pair)


def any_state(state: StateLike, pair: Sequence[int] | None = None) -> State:
    """A checked state of any dimension."""
    return load_state(state, pair=pair)


def only_state(states: Sequence[State]) -> State:
    if len(states) > 1:
        name = states[0].label.rpartition("[")[0] or "This"
        raise InputError(
            f"{name} holds {len(states):,} states, and one is needed here. Pick one with "
            "index=..., counting from 0, or read them all with load_states."
        )
    return states[0]


def read_states(source: Any, request: Request) -> list[State]:
    """Every state in the source. Repairs are recorded on the states, and not warned of."""
    if isinstance(source, list | tuple) and any(map(_is_whole_state, source)):
        each = replace(request, index=None)
        return [
            replace(state, label=state.label or f"[{place}]")
            for place in request.positions(len(source))
            for state in read_states(source[place], each)
        ]
    written = isinstance(source, str | os.PathLike | Mapping | np.ndarray | list | tuple)
    if (written or arrays.is_labelled(source)) and not (
        isinstance(source, str) and is_name(source)
    ):
        # A named state or a circuit need not wait for the readers to be imported.
        from cycletest._states.formats.sources import read_source

        return read_source(source, request)
    request.refuse("a single state", "variable", "stack_axis")
    request.positions(1)
    return [from_object(source, qubits=request.qubits, pair=request.pair, strict=request.strict)]


def _is_whole_state(item: Any) -> bool:
    """Whether a list's item is a state of its own, and not a number, a row or a plain array."""
    if isinstance(item, str):
        return True
    own = isinstance(item, State | os.PathLike) or hasattr(item, "num_qubits")
    return own or arrays.is_qutip(item) or arrays.is_labelled(item)


def _warn_of_repairs(states: Sequence[State]) -> None:
    """One warning for all the repairs, at the line of the user's code that asked for them."""
    repaired = [state for state in states if state.repaired]
    if not repaired:
        return
    worst = max(repaired, key=lambda state: state.uncertainty)
    message = (f"{worst.label}: " if worst.label else "") + " ".join(worst.notices)
    if len(repaired) > 1:
        message = f"{len(repaired)} of {len(states)} states were repaired, for example {message}"
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RepairWarning, stacklevel=level)
