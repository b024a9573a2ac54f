"""Choosing some qubits of a wider state. Qubit 0 is the rightmost factor, as in Qiskit."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cycletest._states.limits import MAX_CIRCUIT_QUBITS, MAX_QUBITS
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_Matrix = NDArray[np.complex128]
_MAX_VECTOR_QUBITS = 22
"""A simulated state vector then takes 64 MB."""
_MAX_WORK = 2**32
"""Gates times amplitudes: about a minute of simulation."""
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])

NAME_THE_PAIR = "Name the qubits A and B when the state is loaded, as in pair=(1, 0)."


def count(qubits: int) -> str:
    return f"{qubits} qubit{'' if qubits == 1 else 's'}"


def checked_pair(pair: Any, width: int, qubits: int | None, holder: str) -> tuple[int, ...]:
    """`pair` as distinct qubit numbers below `width`, as many as `qubits` asks for."""
    try:
        if isinstance(pair, set | frozenset) or any(isinstance(item, bool) for item in pair):
            raise TypeError
        chosen = tuple(operator.index(item) for item in pair)
    except TypeError:
        raise InputError(
            f"pair must be qubit numbers in order, like (1, 0), not {pair!r}."
        ) from None
    if not 1 <= len(chosen) <= MAX_CIRCUIT_QUBITS or qubits not in (None, len(chosen)):
        wanted = qubits or f"1 to {MAX_CIRCUIT_QUBITS}"
        raise InputError(f"The pair names {count(len(chosen))}, but must name {wanted}.")
    if len(set(chosen)) < len(chosen):
        raise InputError(f"The pair {chosen} names a qubit twice. Name different qubits.")
    if not all(0 <= qubit < width for qubit in chosen):
        raise InputError(f"{holder} has qubits 0 to {width - 1}, so the pair cannot be {chosen}.")
    return chosen


def check_matrix_size(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise InputError(
            f"This needs the density matrix of {qubits} qubits, and the limit is {MAX_QUBITS}. "
            "Measure the state with shots, as detect_entanglement(state, cut=...) and "
            "estimate_moments do, or take fewer qubits with load_state(state, pair=...)."
        )


def reduce_to(state: _Matrix, system: Sequence[int]) -> _Matrix:
    """The density matrix of `system`, leftmost factor first, in a vector or density matrix."""
    check_matrix_size(len(system))
    width = len(state).bit_length() - 1
    kept = [width - 1 - qubit for qubit in system]
    order = kept + [axis for axis in range(width) if axis not in kept]
    size, rest = 2 ** len(kept), 2 ** (width - len(kept))
    if state.ndim == 1:
        factor = state.reshape((2,) * width).transpose(order).reshape(size, rest)
        return factor @ factor.conj().T
    tensor = state.reshape((2,) * 2 * width).transpose(order + [width + axis for axis in order])
    return np.einsum("aebe->ab", tensor.reshape(size, rest, size, rest))


def reduced_matrix(circuit: QuantumCircuit, system: Sequence[int]) -> _Matrix:
    """The density matrix that a circuit of gates and resets leaves on `system`."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix, Statevector

    check_matrix_size(len(system))
    width = circuit.num_qubits
    purified = width + circuit.count_ops().get("reset", 0)
    size = min(purified, 2 * width)
    if size > _MAX_VECTOR_QUBITS or len(circuit.data) * 2**size > _MAX_WORK:
        raise InputError(
            f"Finding the exact state of this circuit ({width} qubits, {purified - width} resets, "
            f"{len(circuit.data):,} operations) would take too long. Give its density matrix, or "
            "measure the state with shots."
        )
    if purified > 2 * width:
        matrix = reduce_to(DensityMatrix(circuit).data, system)
    else:
        # A statevector would sample each reset, so the qubit moves to a fresh wire instead.
        unitary = QuantumCircuit(purified)
        wire = dict(zip(circuit.qubits, range(width), strict=True))
        fresh = iter(range(width, purified))
        for item in circuit.data:
            if item.name == "reset":
                wire[item.qubits[0]] = next(fresh)
            else:
                unitary.append(item.operation, [wire[q] for q in item.qubits], copy=False)
        matrix = reduce_to(Statevector(unitary).data, [wire[circuit.qubits[q]] for q in system])
    matrix = (matrix + matrix.conj().T) / (2 * matrix.trace().real)
    matrix.setflags(write=False)
    return matrix


def partial_transpose(matrix: _Matrix, dims: tuple[int, int] = (2, 2)) -> _Matrix:
    """ρ^Γ, with B transposed."""
    return matrix.reshape(dims * 2).swapaxes(1, 3).reshape(matrix.shape)
