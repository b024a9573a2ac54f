"""An order of the steps that keeps few wires alive at once."""

from __future__ import annotations

import random
from collections.abc import Sequence

from estimators.simulation.lowering import Program, Step

_CHEAP = 7  # wires: a density matrix this small takes less time than a search


def width(program: Program) -> int:
    """The most wires alive at once. A wire lives from its first step to its last."""
    ends = last_steps(program)
    alive: set[int] = set()
    most = len(program.outputs)
    for index, step in enumerate(program.steps):
        alive.update(step.wires)
        most = max(most, len(alive))
        alive.difference_update(wire for wire in step.wires if ends[wire] == index)
    return most


def last_steps(program: Program) -> dict[int, int]:
    """Where each wire ends. Outputs outlive every step."""
    ends = {wire: index for index, step in enumerate(program.steps) for wire in step.wires}
    return ends | dict.fromkeys(program.outputs, len(program.steps))


def narrowest(program: Program, hopeless: int) -> Program:
    """The best order found. The search is longer the more it can save, up to width `hopeless`."""
    best = min(program, _on_demand(program), key=width)
    if width(best) <= _CHEAP:
        return best
    cones = _Cones(program)
    choices = random.Random(0)
    attempts = 0
    # Each further wire makes the simulation four times slower.
    while attempts < min(3 ** max(0, width(best) - _CHEAP), 20_000 // len(cones.targets) + 1):
        steps = cones.greedy(choices, jitter=attempts % 3)
        best = min(best, Program(steps, program.outputs), key=width)
        attempts += 1
        if width(best) > hopeless and attempts >= 3:
            break
    return best


def _on_demand(program: Program) -> Program:
    """Depth first from the outputs, along the latest predecessor first: right for chains."""
    last: dict[int, int] = {}
    depth, before = [0] * len(program.steps), []
    for index, step in enumerate(program.steps):
        earlier = sorted({last[w] for w in step.wires if w in last}, key=depth.__getitem__)
        depth[index] = 1 + (depth[earlier[-1]] if earlier else 0)
        before.append(earlier)
        last.update(dict.fromkeys(step.wires, index))
    order: dict[int, Step] = {}
    stack = [last[wire] for wire in program.outputs if wire in last]
    while stack:
        if waiting := [index for index in before[stack[-1]] if index not in order]:
            stack.append(waiting[-1])
        else:
            index = stack.pop()
            order.setdefault(index, program.steps[index])
    return Program(list(order.values()), program.outputs)


class _Cones:
    """For each wire, the steps and wires that must come before its end, as bit masks."""

    def __init__(self, program: Program) -> None:
        self._steps = program.steps
        bits: dict[int, int] = {}
        cones: dict[int, tuple[int, int]] = {}
        for index, step in enumerate(program.steps):
            steps, wires = 1 << index, 0
            for wire in step.wires:
                own = (0, bits.setdefault(wire, 1 << len(bits)))
                earlier_steps, earlier_wires = cones.get(wire, own)
                steps, wires = steps | earlier_steps, wires | earlier_wires
            cones.update(dict.fromkeys(step.wires, (steps, wires)))
        self.targets = sorted(set(cones.values()))

    def greedy(self, choices: random.Random, jitter: float) -> Sequence[Step]:
        """Again and again, finish the wire that needs the fewest new wires."""
        order = []
        done = started = 0
        targets = self.targets
        while targets:
            costs = [(wires & ~started).bit_count() for _, wires in targets]
            noisy = [cost and cost + jitter * choices.random() for cost in costs]
            steps, wires = targets[noisy.index(min(noisy))]
            todo = steps & ~done
            while todo:
                order.append(self._steps[(todo & -todo).bit_length() - 1])
                todo &= todo - 1
            done, started = done | steps, started | wires
            targets = [target for target in targets if target[0] & ~done]
        return order
