"""An order of the steps that keeps few wires alive at once."""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import replace

from cycletest_estimators.simulation.lowering import Program, Step

_NOT_WORTH_A_SEARCH = 7  # wires: a density matrix this small takes less time than a search
_BEYOND_REACH = 40  # wires: no search brings so many down to what can be simulated
_SEARCH_STEPS = 400_000  # mask operations that a search may take: a fraction of a second


def width(program: Program) -> int:
    """The most wires alive at once. A wire lives from its first step to its last."""
    ends = last_steps(program)
    alive: set[int] = set()
    most = 1 if program.read_early else len(program.outputs)
    for index, step in enumerate(program.steps):
        alive.update(step.wires)
        most = max(most, len(alive))
        alive.difference_update(wire for wire in step.wires if ends[wire] == index)
    return most


def last_steps(program: Program) -> dict[int, int]:
    """Where each wire ends. Outputs outlive every step, unless they are read early."""
    ends = {wire: index for index, step in enumerate(program.steps) for wire in step.wires}
    return ends | dict.fromkeys(() if program.read_early else program.outputs, len(program.steps))


def roughly_ordered(program: Program) -> Program:
    """The better of two orders that take no search."""
    return min(program, _eager(_on_demand(program)), key=width)


def narrowest(program: Program) -> Program:
    """The best order found. The search is longer the more it can save."""
    best = roughly_ordered(program)
    if (least := width(best)) <= _NOT_WORTH_A_SEARCH:
        return best
    cones, choices = _Cones(program), random.Random(0)
    attempts = _SEARCH_STEPS // (len(cones.targets) ** 2 + 10 * len(program.steps))
    for attempt in range(max(attempts, program.read_early)):
        if attempt >= 3 ** (least - _NOT_WORTH_A_SEARCH):  # a wire less is four times faster
            break
        if attempt and least > _BEYOND_REACH:
            break
        steps = cones.greedy(choices, jitter=attempt % 3)
        found = _eager(replace(program, steps=steps))
        if (wires := width(found)) < least:
            best, least = found, wires
    return best


def _eager(program: Program) -> Program:
    """Run each step as soon as its wires have started, which can only end wires sooner."""
    ready: dict[int, int] = {}
    times = []
    for index, step in enumerate(program.steps):
        times.append(max(ready.get(wire, index) for wire in step.wires))
        ready.update(dict.fromkeys(step.wires, times[-1]))
    order = sorted(range(len(times)), key=times.__getitem__)
    return replace(program, steps=[program.steps[index] for index in order])


def _on_demand(program: Program) -> Program:
    """Depth first from the outputs, the latest predecessor first: right for long chains."""
    last: dict[int, int] = {}
    before = []
    for index, step in enumerate(program.steps):
        before.append(sorted({last[wire] for wire in step.wires if wire in last}))
        last.update(dict.fromkeys(step.wires, index))
    order: dict[int, Step] = {}
    stack = [last[wire] for wire in program.outputs if wire in last]
    while stack:
        if waiting := [index for index in before[stack[-1]] if index not in order]:
            stack.append(waiting[-1])
        else:
            index = stack.pop()
            order.setdefault(index, program.steps[index])
    return replace(program, steps=list(order.values()))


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
