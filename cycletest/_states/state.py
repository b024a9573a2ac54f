"""The one form that every state takes inside the package."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from cycletest._states.qubits import count, reduced_matrix

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Matrix = NDArray[np.complex128]


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """A checked quantum state: a density matrix ρ, or the circuit that prepares one.

    Get one from `load_state` or `load_states`. It is accepted wherever a state is, and
    `numpy.asarray(state)` gives its matrix.

    Attributes:
        matrix: The density matrix, read-only, with party A as the left Kronecker factor. That of
            a circuit is computed on first use, and refused beyond ten qubits.
        dims: The dimensions of the subsystems, leftmost first, such as (2, 2) for two qubits. An
            array that is not of qubits is one system: a 6×6 matrix has (6,).
        dimension: The product of `dims`.
        num_qubits: The number of qubits, or for other subsystems the fewest that could hold them.
        label: The name or file that it came from.
        notices: What was repaired, reordered or dropped in reading it.
        repaired: Whether the input was only near a state, and was moved to the nearest one.
        uncertainty: How far, in Frobenius norm, repair and rounded digits may have moved the
            matrix. It does not include the statistical error of a tomography.

    Example:
        >>> import cycletest as ct
        >>> state = ct.load_state("werner:0.5")
        >>> state.dims, state.matrix.shape, state.repaired
        ((2, 2), (4, 4), False)
    """

    source: Matrix | QuantumCircuit
    """A density matrix, or a circuit of gates and resets with no classical bits."""
    system: tuple[int, ...] = ()
    """A circuit's qubits that hold the state, leftmost factor first. The rest are environment."""
    label: str = ""
    notices: tuple[str, ...] = ()
    uncertainty: float = 0.0
    repaired: bool = False
    active: tuple[int, ...] = ()
    """Of a circuit taken whole, the qubits that are not idle, should fewer be asked for later."""
    renumbered: bool = False
    """Whether idle qubits were dropped, so that the others no longer have the circuit's numbers."""
    with_idle: Callable[[], State] | None = None
    """Of a circuit whose idle qubits were dropped, builds the state of all its qubits."""
    origin: tuple[int, ...] = ()
    """Of a circuit that was transpiled for a device, the physical qubit of each of its qubits."""
    factors: tuple[int, ...] = ()
    """The subsystems' dimensions, if a Qiskit or QuTiP object gave several."""
    short_circuit: Callable[[], QuantumCircuit] | None = None
    """Builds a shorter preparation of a named state than its matrix would give."""

    @property
    def dimension(self) -> int:
        return 2 ** len(self.system) if self.system else len(self.source)

    @property
    def dims(self) -> tuple[int, ...]:
        size = self.dimension
        return self.factors or ((2,) * qubits_for(size) if size.bit_count() == 1 else (size,))

    @property
    def num_qubits(self) -> int:
        return sum(map(qubits_for, self.dims))

    @cached_property
    def matrix(self) -> Matrix:
        """The density matrix, with A as the left Kronecker factor."""
        if isinstance(self.source, np.ndarray):
            return self.source
        return reduced_matrix(self.source, self.system)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.matrix, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        facts = [size_in_words(self)]
        if self.system:
            facts.append("from a circuit")
        if self.repaired:
            facts.append("repaired")
        return f"<State{f' {self.label}' if self.label else ''}: {', '.join(facts)}>"


# Told by what they offer, so that naming the type imports none of their libraries.
class QiskitObject(Protocol):
    """A `QuantumCircuit`, `Statevector` or `DensityMatrix`."""

    @property
    def num_qubits(self) -> int | None: ...


class QutipObject(Protocol):
    """A `Qobj`."""

    def full(self) -> ArrayLike: ...


class SparseArray(Protocol):
    """One of SciPy's sparse arrays or matrices."""

    def toarray(self) -> ArrayLike: ...


StateLike: TypeAlias = (
    State
    | str
    | os.PathLike[str]
    | ArrayLike
    | QiskitObject
    | QutipObject
    | SparseArray
    | Mapping[str, object]
)
"""A name, a matrix as text, a path, an array, a library's object, or variables by name."""


def qubits_for(dimension: int) -> int:
    """The fewest qubits that hold a system of this dimension."""
    return (dimension - 1).bit_length()


def size_in_words(state: State) -> str:
    """As in "3 qubits" or "dimension 2×3"."""
    if set(state.dims) == {2}:
        return count(state.num_qubits)
    return f"dimension {'×'.join(map(str, state.dims))}"


def notices_of(states: Iterable[State]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notice for state in states for notice in state.notices))
