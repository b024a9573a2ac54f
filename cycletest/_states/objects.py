"""States from names, and from objects that hold one state: circuits, Qiskit's and QuTiP's."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cycletest._states import arrays
from cycletest._states.families import CHAINS, named_state, split_name
from cycletest._states.limits import MAX_QUBITS
from cycletest._states.qubits import NAME_THE_PAIR, checked_pair, count, reduce_to
from cycletest._states.repair import checked_state
from cycletest._states.state import State, size_in_words
from cycletest_estimators.errors import InputError

NO_PAIR = (
    "A pair picks qubits of a circuit or a Qiskit state, whose qubits are numbered. "
    "Leave it out here, or take the partial trace yourself."
)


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


def from_object(state: Any, *, qubits: int | None, pair: Any, strict: bool) -> State:
    """The checked state of a name or an object in memory."""
    if isinstance(state, State):
        return _from_state(state, qubits, pair, strict)
    if isinstance(state, str):
        return _from_name(state, qubits, pair)
    if arrays.is_qiskit(state, "circuit", "QuantumCircuit"):
        from cycletest._states.from_circuit import circuit_state

        return circuit_state(state, qubits=qubits, pair=pair)

    array, dims = arrays.numbers_of(state)
    if pair is not None:
        # A plain array does not say from which end its qubits count, and QuTiP and Qiskit differ.
        if not arrays.is_qiskit_state(state) or set(dims) != {2}:
            raise InputError(NO_PAIR)
        system = checked_pair(pair, len(dims), qubits, "The state")
        if array.ndim == 1 and len(dims) > MAX_QUBITS:
            return checked_state(reduce_to(array, system), strict=strict)
        return reduced(checked_state(arrays.vector_or_matrix(array), strict=strict), system)
    if arrays.is_qiskit_state(state) and qubits and (state.num_qubits or 0) > qubits:
        raise InputError(f"The state has {count(state.num_qubits)}, not {qubits}. {NAME_THE_PAIR}")
    array = arrays.vector_or_matrix(array)
    arrays.check_qubits(array, qubits)
    factors = tuple(size for size in dims if size > 1)
    checked = replace(checked_state(array, strict=strict), factors=factors * (len(factors) > 1))
    return _from_state(checked, qubits, None, strict)


def reduced(state: State, qubits: Sequence[int]) -> State:
    """The state of some of its qubits, leftmost factor first."""
    if state.system:
        from cycletest._states.from_circuit import circuit_state

        system = [state.system[-1 - qubit] for qubit in qubits]
        part = circuit_state(state.source, qubits=None, pair=system, origin=state.origin)
        return replace(part, label=state.label, notices=state.notices)
    matrix = reduce_to(state.matrix, qubits).copy()
    matrix.setflags(write=False)
    # A partial trace over dimension d stretches the Frobenius norm by at most √d.
    uncertainty = state.uncertainty * math.sqrt(state.dimension / len(matrix))
    return replace(state, source=matrix, uncertainty=uncertainty, factors=(), short_circuit=None)


def _from_name(text: str, qubits: int | None, pair: Any) -> State:
    state = named_state(text)
    # These are the same from whichever end the qubits count.
    symmetric = (split_name(text) or ("",))[0] in CHAINS
    if pair is not None:
        if not symmetric:
            raise InputError(f"{state.label}: {NO_PAIR}")
        return reduced(state, checked_pair(pair, state.num_qubits, qubits, state.label))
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
    if qubits is None:
        return state
    if state.dimension == 2**qubits:
        if qubits > 1:
            arrays.check_factors(state.factors, (2,) * qubits)
        return state
    if len(state.active) == qubits:
        from cycletest._states.from_circuit import idle_notice

        notice = idle_notice(state.active, state.num_qubits)
        return replace(reduced(state, state.active), notices=(*state.notices, notice))
    remedy = f" {NAME_THE_PAIR}" if len(state.system) > (qubits or 0) else ""
    raise InputError(
        f"{state.label or 'The state'} has {size_in_words(state)}, "
        f"but a state of {count(qubits)} is needed.{remedy}"
    )
