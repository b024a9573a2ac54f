"""The Schur test: how four copies transform under permutations of A, of B, and of both.

Each side's four qubits and one more are turned into three flags and a register of two qubits:

    representation    mark    x, z        register
    31                0       not both 0  01, 10, 11: the three characters of Klein's group
    22                1       0, 0        10, 11
    4                 either of the other two cases

The two registers are then measured together, in a basis that the marks select.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, CZGate, HGate, SwapGate, UGate

from cycletest._circuits.preparation import Preparation, place_all
from cycletest._circuits.schur_gates import JOINT, ON_A_GRID, ON_HEAVY_HEXAGONS, SIDE, Step
from cycletest._circuits.singlet import COPIES
from cycletest_estimators.probe import REGISTER

Operation = tuple[Gate, tuple[int, ...]]

ROUTES = (ON_HEAVY_HEXAGONS, ON_A_GRID)

_ROLES = ("x", "high", "low", "z", "mark")  # of a side's qubit in each copy, and its extra one
_NUMBERS = {f"{p}.{role}": 2 * k + j for k, role in enumerate(_ROLES) for j, p in enumerate("ab")}

BITS = ("a.x", "a.mark", "b.z", "b.mark", "a.low", "b.low", "a.high", "b.high", "b.x", "a.z")
"""The qubit behind each bit of the register, from bit 0.

In this order, some 30% or more of the shots read backwards as strings that no state gives.
"""

# By the mark, and whether x or z is 1.
_KINDS = {(0, 0): "4", (0, 1): "31", (1, 0): "22", (1, 1): "4'"}
# By the kinds of A and B: the number of the outcome, in hexadecimal, for each reading of the
# registers. That reading is a.low + 2 a.high + 4 b.low + 8 b.high. No state gives a dot.
_OUTCOMES = {
    ("4", "4"): "00000000........",
    ("4", "31"): "1.1..1.111111111",
    ("4", "22"): "........22222222",
    ("4", "4'"): "00000000........",
    ("31", "4"): "3.3.3.3.33333333",
    ("31", "31"): "4666575755777557",
    ("31", "22"): "9999888888889999",
    ("31", "4'"): "333333333333....",
    ("22", "4"): "........aaaaaaaa",
    ("22", "31"): "bcbcbcbcbcbcbcbc",
    ("22", "22"): "fefeeded........",
    ("22", "4'"): "........aaaaaaaa",
    ("4'", "4"): "00000000........",
    ("4'", "31"): "1111111111111111",
    ("4'", "22"): "........22222222",
    ("4'", "4'"): "....0000........",
}


def build(copy: Preparation, route: str | None = None) -> QuantumCircuit:
    """The test. A `route` from `ROUTES` adds the swaps that fit it to a lattice."""
    circuit = QuantumCircuit(metadata={"copies": COPIES})
    systems = place_all(circuit, [copy] * COPIES)
    marks = QuantumRegister(2, "mark")
    circuit.add_register(marks)
    place = [*(qubit for system in systems for qubit in system), *marks]
    for gate, on in _gates() if route is None else _routed(route):
        circuit.append(gate, [place[k] for k in on], copy=False)
        if gate.name == "swap":
            place[on[0]], place[on[1]] = place[on[1]], place[on[0]]
    register = ClassicalRegister(len(BITS), REGISTER)
    circuit.add_register(register)
    circuit.measure([place[_NUMBERS[name]] for name in BITS], register)
    return circuit


def outcome(bits: str) -> int | None:
    """The number of the outcome behind a reading of the register. None if no state gives it."""
    value = dict(zip(BITS, map(int, reversed(bits)), strict=True))
    a, b = (_KINDS[value[f"{p}.mark"], value[f"{p}.x"] | value[f"{p}.z"]] for p in "ab")
    reading = value["a.low"] + 2 * value["a.high"] + 4 * value["b.low"] + 8 * value["b.high"]
    digit = _OUTCOMES[a, b][reading]
    return None if digit == "." else int(digit, 16)


@cache
def _gates() -> tuple[Operation, ...]:
    gates: list[Operation] = []
    for party in "ab":
        x, high, low, z = (_NUMBERS[f"{party}.{name}"] for name in _ROLES[:COPIES])
        # XXXX and ZZZZ commute with every permutation. These gates move them to x and z.
        gates += [(CXGate(), pair) for pair in ((x, high), (low, z), (x, low), (high, z))]
        gates += [(HGate(), (x,)), *_stage(SIDE, f"{party}.")]
    return (*gates, (CXGate(), (_NUMBERS["a.high"], _NUMBERS["b.high"])), *_stage(JOINT))


def _stage(steps: Sequence[Step], prefix: str = "") -> Iterator[Operation]:
    for step in steps:
        first = _NUMBERS[prefix + step[0]]
        if len(step) == 2:
            yield CZGate(), (first, _NUMBERS[prefix + step[1]])
        else:
            yield UGate(math.pi * step[1], 0, math.pi * step[2]), (first,)


def _routed(route: str) -> Iterator[Operation]:
    waiting = list(_gates())
    for word in route.split():
        pair = (int(word[0]), int(word[-1]))
        if "x" in word:
            yield SwapGate(), pair
            continue
        last = next(k for k, (_, on) in enumerate(waiting) if on == pair)
        # The gate brings along the one-qubit gates that come before it on its qubits.
        due = [k for k, (_, on) in enumerate(waiting[: last + 1]) if set(on) <= set(pair)]
        yield from (waiting[k] for k in due)
        waiting = [gate for k, gate in enumerate(waiting) if k not in due]
    yield from waiting
