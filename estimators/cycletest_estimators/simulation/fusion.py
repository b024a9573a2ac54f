"""Exact rewrites that leave a program with fewer steps and fewer wires."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cycletest_estimators.device.channels import IDENTITY, TRACE, ZERO, Channel, kron
from cycletest_estimators.simulation.lowering import Program, Step


def simplify(program: Program) -> Program:
    while True:
        shorter = _shorten(_fuse(_prune(program)))
        if len(shorter.steps) == len(program.steps):
            return shorter
        program = shorter


def _prune(program: Program) -> Program:
    """Drop what cannot influence an output."""
    needed, kept = set(program.outputs), []
    for step in reversed(program.steps):
        if not needed.isdisjoint(step.wires):
            needed.update(step.wires)
            kept.append(step)
    return replace(program, steps=kept[::-1])


def _fuse(program: Program) -> Program:
    """Multiply together neighbouring channels that stay within two wires."""
    steps: dict[int, Step] = {}
    last: dict[int, int] = {}

    def fusable(index: int | None) -> tuple[tuple[int, ...], Channel] | None:
        step = None if index is None else steps[index]
        if step is None or len(step.wires) > 2 or not isinstance(step.action, np.ndarray):
            return None
        return step.wires, step.action

    for index, step in enumerate(program.steps):
        wires, action = step.wires, step.action
        if len(wires) <= 2 and isinstance(action, np.ndarray):
            before = [last.get(wire) for wire in wires]
            if before[0] == before[-1] and (block := fusable(before[0])):
                steps[last[wires[0]]] = Step(block[0], _embed(action, wires, block[0]) @ block[1])
                continue
            for wire, earlier in zip(wires, before, strict=True):
                if (block := fusable(earlier)) and block[0] == (wire,):
                    action = action @ _embed(block[1], block[0], wires)
                    del steps[last[wire]]
        steps[index] = Step(wires, action)
        last.update(dict.fromkeys(wires, index))
    return replace(program, steps=list(steps.values()))


def _embed(channel: Channel, wires: tuple[int, ...], into: tuple[int, ...]) -> Channel:
    if wires == into:
        return channel
    if len(wires) == 2:
        return channel.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
    return kron(channel, IDENTITY) if wires[0] == into[0] else kron(IDENTITY, channel)


def _shorten(program: Program) -> Program:
    """Where one wire starts and one ends in a two-wire channel, it is a channel on one wire.

    That removes a purifying qubit, the record of a measurement, and a swap with an unused qubit.
    """
    ends = {wire: index for index, step in enumerate(program.steps) for wire in step.wires}
    ends.update(dict.fromkeys(program.outputs, -1))
    name: dict[int, int] = {}
    steps = []
    for index, step in enumerate(program.steps):
        wires, action = step.wires, step.action
        starting = [k for k, wire in enumerate(wires) if wire not in name]
        ending = [k for k, wire in enumerate(wires) if ends[wire] == index]
        renamed = tuple(name.setdefault(wire, wire) for wire in wires)
        if len(wires) == 2 and starting and ending and isinstance(action, np.ndarray):
            new, old = starting[-1], ending[-1]
            tensor = action.reshape(4, 4, 4, 4).transpose(1 - old, 3 - new, old, 2 + new)
            action, renamed = tensor @ ZERO @ TRACE, (renamed[1 - new],)
            name[wires[1 - old]] = renamed[0]
        steps.append(Step(renamed, action))
    return replace(program, steps=steps, outputs=[name.get(wire, wire) for wire in program.outputs])
