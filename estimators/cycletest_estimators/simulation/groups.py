"""A wide circuit whose qubits fall into small groups that never meet, one group at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from cycletest_estimators.device import channels
from cycletest_estimators.device.allowance import Use, operations, uses
from cycletest_estimators.device.channels import Channel
from cycletest_estimators.device.conditions import has_feed_forward
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import BitCounts, outcome_register
from cycletest_estimators.simulation.route import Exact, Probabilities, Readout, Route, Sampled

MAX_GROUP = 6
"""Qubits of a group. Up to here NumPy has a density matrix before Aer has taken the circuit in."""

_LISTED_BITS = 12  # of a register whose outcomes are few enough to list
_PER_STEP, _PER_BIT = 2e-5, 5e-8  # nominal seconds for an instruction, and for one bit of a shot
_RESET = np.outer(channels.ZERO, channels.TRACE)


class _Group(NamedTuple):
    bits: list[int]
    chances: Probabilities
    """Of each outcome before it is misread, with the first of the bits the least significant."""


def route(circuit: QuantumCircuit, noise: NoiseSource, parity_only: bool) -> Route | None:
    """None unless the groups are small, and each bit is read at the end of its qubit."""
    if has_feed_forward(circuit):
        return None
    steps, register = uses(circuit), outcome_register(circuit)
    members, last = _members(steps), {qubit: step for step in steps for qubit in step.qubits}
    read = {step.clbits[0]: qubit for qubit, step in last.items() if step.name == "measure"}
    if (
        set(read) != set(register)
        or sum(step.name == "measure" for step in steps) > len(read)
        or any(len(step.qubits) > 2 for step in steps)
        or max(map(len, members.values())) > MAX_GROUP
    ):
        return None
    qubits = [read[bit] for bit in register]
    confusion = np.array([noise.readout(qubit)[::3, ::3].real.T for qubit in qubits])
    readout, setup = (
        Readout(confusion, PhaseSum.reported(circuit, parity_only)),
        _PER_STEP * len(steps),
    )
    groups = cache(partial(_simulate, circuit, noise, qubits))
    if len(qubits) <= _LISTED_BITS:
        return Exact("groups", setup, lambda: readout.distribution(_product(groups())))
    return Sampled("groups", setup, _PER_BIT * len(qubits), partial(_draw, groups, readout))


def _members(steps: Sequence[Use]) -> dict[int, tuple[int, ...]]:
    """For each qubit in use, all those that gates link it to, itself included."""
    joined: dict[int, tuple[int, ...]] = {q: (q,) for step in steps for q in step.qubits}
    for on in {step.qubits for step in steps if len(step.qubits) > 1}:
        group = tuple(sorted({other for qubit in on for other in joined[qubit]}))
        joined.update(dict.fromkeys(group, group))
    return joined


def _simulate(circuit: QuantumCircuit, noise: NoiseSource, read: Sequence[int]) -> list[_Group]:
    """Run each group's density matrix, which has an axis for each qubit, through its channels."""
    steps = uses(circuit)
    members = _members(steps)
    states = {group: np.eye(1, 4 ** len(group), dtype=complex) for group in members.values()}
    for step, instruction in zip(steps, operations(circuit.data), strict=True):
        channel = _RESET if step.name == "reset" else None
        if step.name not in ("reset", "measure"):
            channel = _gate(np.asarray(instruction.matrix, dtype=complex).tobytes())
        group = members[step.qubits[0]]
        for action in (channel, noise.error(step.name, step.qubits)):
            if action is not None:
                axes = [group.index(qubit) for qubit in step.qubits]
                states[group] = _apply(action, states[group], axes, len(group))
    bit = {qubit: k for k, qubit in enumerate(read)}
    found = []
    for group, state in states.items():
        diagonal = state.reshape([4] * len(group))[(slice(None, None, 3),) * len(group)].real
        unread = tuple(axis for axis, qubit in enumerate(group) if qubit not in bit)
        chances = diagonal.sum(axis=unread).ravel().clip(0)
        found.append(_Group([bit[q] for q in reversed(group) if q in bit], chances / chances.sum()))
    return found


@lru_cache(maxsize=4096)
def _gate(matrix: bytes) -> Channel:
    entries = np.frombuffer(matrix, dtype=complex)
    return channels.of_unitary(entries.reshape(round(len(entries) ** 0.5), -1))


def _apply(channel: Channel, state: Channel, axes: Sequence[int], width: int) -> Channel:
    if len(axes) == 1:
        return channel @ state.reshape(4 ** axes[0], 4, -1)
    front = np.moveaxis(state.reshape([4] * width), axes, range(len(axes)))
    done = (channel @ front.reshape(len(channel), -1)).reshape(front.shape)
    return np.moveaxis(done, range(len(axes)), axes)


def _product(groups: Sequence[_Group]) -> Probabilities:
    outcomes = np.arange(2 ** sum(len(group.bits) for group in groups))
    chances = np.ones(len(outcomes))
    for bits, own in groups:
        chances *= own[sum((outcomes >> bit & 1) << k for k, bit in enumerate(bits))]
    return chances


def _draw(
    groups: Callable[[], list[_Group]], readout: Readout, shots: int, rng: np.random.Generator
) -> BitCounts:
    rows = np.empty((shots, len(readout.confusion)), dtype=bool)
    for bits, chances in groups():
        outcomes = np.searchsorted(np.cumsum(chances)[:-1], rng.random(shots), side="right")
        rows[:, bits] = outcomes[:, None] >> np.arange(len(bits)) & 1
    return readout.counts(rows, rng)
