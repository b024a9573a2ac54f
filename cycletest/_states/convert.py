"""The one door through which every state enters."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cycletest._states import arrays
from cycletest._states.families import named_state, split_name
from cycletest._states.limits import MAX_QUBITS
from cycletest._states.qubits import NAME_THE_PAIR, checked_pair, count, reduce_to
from cycletest._states.repair import checked_state
from cycletest._states.state import State, StateLike
from estimators.errors import InputError, RepairWarning

_PACKAGE = str(Path(__file__).parents[1]) + os.sep
NO_PAIR = (
    "A pair picks qubits of a circuit or a Qiskit state, whose qubits are numbered. "
    "Leave it out here, or take the partial trace yourself."
)


def as_state(
    state: StateLike, *, qubits: int | None = 2, pair: Any = None, strict: bool = False
) -> State:
    """A checked state of so many qubits, or of any number up to the limit if `qubits` is None.

    `pair` names the qubits of a wider circuit or Qiskit state that hold it, leftmost factor first.
    A near-state is repaired with a `RepairWarning`, or refused if `strict`.
    """
    if isinstance(state, State):
        return convert(state, qubits=qubits, pair=pair, strict=strict)
    written = isinstance(state, os.PathLike) or (isinstance(state, str) and not is_name(state))
    if written or arrays.is_labelled(state):
        from cycletest._readers.load import load_state

        return load_state(state, qubits=qubits, pair=pair, strict=strict)
    result = convert(state, qubits=qubits, pair=pair, strict=strict)
    warn_of_repairs([result])
    return result


def is_name(text: str) -> bool:
    """Whether a string names a state. One that is also a file's name is refused."""
    if split_name(text) is None:
        return False
    if os.path.isfile(text):  # noqa: PTH113 (Path.is_file raises on a long string)
        raise InputError(
            f"{text!r} is both a named state and a file here. "
            f"Write './{text}' for the file, or '{text}:' for the named state."
        )
    return True


def convert(state: StateLike, *, qubits: int | None, pair: Any, strict: bool) -> State:
    """`as_state` for a name or an object in memory, with no warning."""
    if qubits is not None and not (isinstance(qubits, int) and 1 <= qubits <= MAX_QUBITS):
        raise InputError(f"qubits must be None or from 1 to {MAX_QUBITS}, not {qubits!r}.")
    if isinstance(state, State):
        return _from_state(state, qubits, pair, strict)
    if isinstance(state, str):
        return _from_name(state, qubits, pair)
    if _is_circuit(state):
        from cycletest._states.from_circuit import circuit_state

        return circuit_state(state, qubits=qubits, pair=pair)

    array, dims = arrays.numbers_of(state)
    if pair is not None:
        # A plain array does not say from which end its qubits count, and QuTiP and Qiskit differ.
        if not arrays.is_qiskit_state(state) or set(dims or ()) != {2}:
            raise InputError(NO_PAIR)
        system = checked_pair(pair, state.num_qubits, qubits, "The state")
        if array.ndim == 1 and state.num_qubits > MAX_QUBITS:
            return checked_state(reduce_to(array, system), strict=strict)
        return _reduced(checked_state(arrays.vector_or_matrix(array), strict=strict), system)
    if arrays.is_qiskit_state(state) and qubits and (state.num_qubits or 0) > qubits:
        raise InputError(f"The state has {count(state.num_qubits)}, not {qubits}. {NAME_THE_PAIR}")
    array = arrays.vector_or_matrix(array)
    arrays.check_qubits(array, dims, qubits)
    return checked_state(array, strict=strict)


def warn_of_repairs(states: Sequence[State]) -> None:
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


def _is_circuit(state: StateLike) -> bool:
    return arrays.is_qiskit(state, "circuit", "QuantumCircuit")


def _reduced(state: State, system: Sequence[int]) -> State:
    matrix = reduce_to(state.matrix, system).copy()
    matrix.setflags(write=False)
    # A partial trace over dimension d stretches the Frobenius norm by at most √d.
    stretch = math.sqrt(len(state.matrix) / len(matrix))
    return replace(state, source=matrix, uncertainty=state.uncertainty * stretch)


def _from_name(text: str, qubits: int | None, pair: Any) -> State:
    state = named_state(text)
    # These are the same from whichever end the qubits count.
    symmetric = (split_name(text) or ("",))[0] in ("ghz", "w")
    if pair is not None:
        if not symmetric:
            raise InputError(f"{state.label}: {NO_PAIR}")
        return _reduced(state, checked_pair(pair, state.num_qubits, qubits, state.label))
    if qubits not in (None, state.num_qubits):
        remedy = f" {NAME_THE_PAIR}" if symmetric else ""
        raise InputError(
            f"{state.label} is a state of {count(state.num_qubits)}, "
            f"but one of {qubits} is needed.{remedy}"
        )
    return state


def _from_state(state: State, qubits: int | None, pair: Any, strict: bool) -> State:
    if pair is not None:
        raise InputError("This state is already loaded. Give the pair when you first load it.")
    if strict and state.repaired:
        raise InputError(f"{' '.join(state.notices)} Strict mode accepts no repaired state.")
    if qubits in (None, state.num_qubits):
        return state
    if len(state.active) == qubits:
        from cycletest._states.from_circuit import circuit_state, idle_notice

        pair = [state.system[-1 - qubit] for qubit in state.active]
        narrowed = circuit_state(state.source, qubits=qubits, pair=pair)
        notice = idle_notice(state.active, state.num_qubits)
        return replace(narrowed, label=state.label, notices=(*state.notices, notice))
    remedy = f" {NAME_THE_PAIR}" if len(state.system) > (qubits or 0) else ""
    raise InputError(
        f"{state.label or 'The state'} has {count(state.num_qubits)}, "
        f"but a state of {qubits} is needed.{remedy}"
    )
