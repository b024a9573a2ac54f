"""Small quantum channels as matrices.

A channel on k wires is a 4^k × 4^k matrix. Each wire has one index, 2·column + row of its
density matrix, and the first wire is the most significant. So channels on separate wires
combine by a plain Kronecker product.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cycletest_estimators.probe import Allowance

Channel = NDArray[np.complex128]

IDENTITY: Channel = np.eye(4, dtype=complex)
ZERO: Channel = np.array([1, 0, 0, 0], dtype=complex)
"""The state |0⟩⟨0| of one wire."""
TRACE: Channel = np.array([1, 0, 0, 1], dtype=complex)


def wire_count(channel: Channel) -> int:
    return (len(channel).bit_length() - 1) // 2


def _qiskit_axes(n: int) -> list[int]:
    """Where our bit indices are in Qiskit's order: all columns, then all rows, qubit 0 last."""
    side = [half + n - 1 - wire for wire in range(n) for half in (0, n)]
    return side + [2 * n + axis for axis in side]


def from_qiskit(superop: Channel) -> Channel:
    n = wire_count(superop)
    return superop.reshape([2] * 4 * n).transpose(_qiskit_axes(n)).reshape(superop.shape)


def to_qiskit(channel: Channel) -> Channel:
    n = wire_count(channel)
    axes = np.argsort(_qiskit_axes(n))
    return channel.reshape([2] * 4 * n).transpose(axes).reshape(channel.shape)


def kron(a: Channel, b: Channel) -> Channel:
    """np.kron for square matrices, without its overhead."""
    size = len(a) * len(b)
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(size, size)


def of_unitary(matrix: ArrayLike) -> Channel:
    """The channel of a gate's matrix, given in Qiskit's qubit order."""
    unitary = np.asarray(matrix, dtype=complex)
    return from_qiskit(kron(unitary.conj(), unitary))


def of_readout(probabilities: ArrayLike) -> Channel:
    """A measurement that records j with chance probabilities[i][j] when the qubit is i."""
    channel = np.zeros((4, 4), dtype=complex)
    channel[::3, ::3] = np.transpose(probabilities)
    return channel


def symmetric_readout(rate: float) -> Channel:
    return of_readout([[1 - rate, rate], [rate, 1 - rate]])


def controlled(channel: Channel) -> Channel:
    """Apply a channel when a new first wire, which holds a classical bit, is 1."""
    idle = np.eye(len(channel), dtype=complex)
    return kron(np.diag(ZERO), idle) + kron(np.diag(TRACE - ZERO), channel)


def relaxation(t1: float, t2: float, seconds: float) -> Channel:
    """Decay and dephasing of one qubit at zero temperature."""
    stays, coherence = math.exp(-seconds / t1), math.exp(-seconds / min(t2, 2 * t1))
    channel = np.diag([1, coherence, coherence, stays]).astype(complex)
    channel[0, 3] = 1 - stays
    return channel


def depolarising(strength: float, wires: int) -> Channel:
    trace = TRACE
    for _ in range(wires - 1):
        trace = np.outer(trace, TRACE).ravel()
    return (1 - strength) * np.eye(4**wires) + strength * np.outer(trace, trace) / 2**wires


def allowance(error: Channel) -> Allowance:
    """Bound an error channel as a rare fault where it is one, and as a shift otherwise.

    The fault rate is the least ε with error = (1 − ε)·identity + ε·(some channel). The shift is
    half of ‖Tr_out |J|‖∞, an upper bound on the diamond distance from the identity, with J the
    Choi matrix of the difference. The two agree for Pauli errors; for over-rotation or pure
    amplitude damping only the shift is small.
    """
    d = 2 ** wire_count(error)
    choi = to_qiskit(error).reshape(d, d, d, d).transpose(3, 1, 2, 0).reshape(d * d, d * d)
    identity = np.eye(d).ravel()
    weights, vectors = np.linalg.eigh(choi)
    overlaps = np.abs(identity @ vectors) ** 2
    fault = 1 - 1 / np.sum(overlaps / np.maximum(weights, 1e-16))
    weights, vectors = np.linalg.eigh(choi - np.outer(identity, identity))
    magnitude = (vectors * np.abs(weights)) @ vectors.conj().T
    shift = np.linalg.eigvalsh(np.einsum("iojo->ij", magnitude.reshape(d, d, d, d)))[-1] / 2
    return _fault_or_shift(float(fault), float(shift))


def relaxation_allowance(t1: float, t2: float, seconds: float) -> Allowance:
    """`allowance(relaxation(t1, t2, seconds))` in closed form, as every wait needs one.

    With γ the population lost and λ the coherence lost, the fault rate is λ²/(2λ − γ) and the shift
    is γ/2 + (λ² + γ²/2)/√(4λ² + γ²).
    """
    decay, dephasing = -math.expm1(-seconds / t1), -math.expm1(-seconds / min(t2, 2 * t1))
    if not dephasing:
        return Allowance()
    fault = dephasing**2 / max(2 * dephasing - decay, dephasing**2)
    shift = decay / 2 + (dephasing**2 + decay**2 / 2) / math.hypot(2 * dephasing, decay)
    return _fault_or_shift(fault, shift)


def _fault_or_shift(fault: float, shift: float) -> Allowance:
    """A fault widens an interval by about its rate in all, and a shift by twice its size."""
    if fault <= 2 * shift:
        return Allowance(fault=min(1.0, max(0.0, fault)))
    return Allowance(shift=shift)
