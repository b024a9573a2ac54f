"""The one form that every state takes inside the package."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Matrix = NDArray[np.complex128]
StateLike = Any
"""An array, a vector, a Qiskit or QuTiP state, a circuit, a name, or a `State`."""


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """A checked state: a density matrix, or the circuit that prepares one."""

    source: Matrix | QuantumCircuit
    """A density matrix, or a circuit of gates and resets with no classical bits or idle qubits."""
    system: tuple[int, ...] = ()
    """A circuit's qubits that hold the state, leftmost factor first. The rest are environment."""
    label: str = ""
    notices: tuple[str, ...] = ()
    uncertainty: float = 0.0
    """How far, in Frobenius norm, repair and rounded input may have moved the matrix."""
    repaired: bool = False
    """Whether the input was only near a state. The notices say what was wrong."""
    active: tuple[int, ...] = ()
    """Of a circuit taken whole, the qubits that are not idle, should fewer be asked for later."""
    _factors: tuple[int, ...] = ()
    """The dimensions that a Qiskit or QuTiP qudit state gave for itself, leftmost first."""

    @property
    def num_qubits(self) -> int:
        return len(self.system) or len(self.matrix).bit_length() - 1

    @cached_property
    def matrix(self) -> Matrix:
        """The density matrix, with A as the left Kronecker factor."""
        if isinstance(self.source, np.ndarray):
            return self.source
        from cycletest._states.from_circuit import reduced_matrix

        return reduced_matrix(self.source, self.system)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.matrix, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        facts = [f"{self.num_qubits} qubit{'s' * (self.num_qubits > 1)}"]
        if not isinstance(self.source, np.ndarray):
            facts.append("from a circuit")
        if self.repaired:
            facts.append("repaired")
        return f"<State{f' {self.label}' if self.label else ''}: {', '.join(facts)}>"


def notices_of(states: Iterable[State]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notice for state in states for notice in state.notices))
