"""The qubits of a backend that a run may use, and the working gates between them."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any

import rustworkx
from qiskit.transpiler import Target

from cycletest_estimators.errors import InputError

_DEAD_GATE = 1.0  # the error rate by which IBM marks a gate that failed its calibration
_DEAD_READOUT = 0.5  # a coin toss


class Chip:
    """A backend's qubits, or those of them that the user has named.

    Raises:
        InputError: `qubits` is no list of different, working qubits of the backend.
    """

    def __init__(self, name: str, target: Target, qubits: Any = None) -> None:
        self._name, self._target = name, target
        self.qubits = None if qubits is None else self._checked(qubits)
        self.width: int | None = len(self.qubits) if self.qubits else target.num_qubits

    @cached_property
    def _gates(self) -> dict[tuple[int, ...], float]:
        """For each coupled pair, the lower qubit first, the error rate of its best gate."""
        rates: dict[tuple[int, ...], float] = {}
        for by_qubits in self._target.values():
            for qubits, properties in (by_qubits or {}).items():
                if qubits and len(qubits) == 2:
                    pair, rate = tuple(sorted(qubits)), getattr(properties, "error", None) or 0.0
                    rates[pair] = min(rate, rates.get(pair, rate))
        return rates

    @property
    def couplers(self) -> list[tuple[int, int]]:
        """The coupled pairs, dead ones included; none if any qubit can meet any other."""
        return sorted((a, b) for a, b in self._gates if self.allows(a) and self.allows(b))

    def allows(self, qubit: int) -> bool:
        return qubit in self.qubits if self.qubits else 0 <= qubit < (self.width or qubit + 1)

    def dead(self, *qubits: int) -> bool:
        """Whether the calibration gives up on a qubit, or on a pair or the gate between them."""
        if len(qubits) == 2 and self._gates:
            rate = self._gates.get(tuple(sorted(qubits)), _DEAD_GATE)
            if rate >= _DEAD_GATE:
                return True
        return any(map(self._dead_qubit, qubits))

    def _dead_qubit(self, qubit: int) -> bool:
        for name, limit in (("measure", _DEAD_READOUT), ("sx", _DEAD_GATE), ("x", _DEAD_GATE)):
            by_qubits = self._target.get(name) or {None: None}
            if None in by_qubits:
                continue
            # IBM's client leaves out the instructions of a qubit that is not operational.
            if (qubit,) not in by_qubits or (getattr(by_qubits[qubit,], "error", 0) or 0) >= limit:
                return True
        return False

    def connected_sets(self, qubits: Sequence[int]) -> list[tuple[int, ...]]:
        """These qubits, in the groups that working gates among them join."""
        if not self._gates:
            return [tuple(qubits)]
        graph = rustworkx.PyGraph()
        node = dict(zip(qubits, graph.add_nodes_from(qubits), strict=True))
        pairs = [(a, b) for a, b in self._gates if a in node and b in node and not self.dead(a, b)]
        graph.add_edges_from_no_data([(node[a], node[b]) for a, b in pairs])
        groups = sorted(map(sorted, rustworkx.connected_components(graph)))
        return [tuple(qubits[k] for k in group) for group in groups]

    def gaps(self, qubits: Sequence[int]) -> str:
        """Why these qubits are not connected, for an error message."""
        groups = "; ".join(listed(group) for group in self.connected_sets(qubits)[:6])
        dead = [f"{a}–{b}" for a, b in self._gates if {a, b} <= {*qubits} and self.dead(a, b)]
        marked = f" Its calibration marks the gate {', '.join(dead[:3])} as dead." if dead else ""
        return (
            f"on {self._name} they fall into groups that no working gate joins ({groups}).{marked}"
        )

    def part(self, target: Target, qubits: Sequence[int]) -> Target:
        """A target of just these qubits, renumbered from 0, and without its dead gates."""
        index = {qubit: k for k, qubit in enumerate(qubits)}
        part = Target(num_qubits=len(qubits), dt=target.dt)
        for name, by_qubits in target.items():
            operation = target.operation_from_name(name)
            if isinstance(operation, type) or None in by_qubits:  # offered on all qubits
                part.add_instruction(operation, name=name)
            elif kept := {
                tuple(index[qubit] for qubit in on): properties
                for on, properties in by_qubits.items()
                if all(qubit in index for qubit in on) and not (len(on) == 2 and self.dead(*on))
            }:
                part.add_instruction(operation, kept, name=name)
        return part

    def _checked(self, given: Any) -> tuple[int, ...]:
        ordered = isinstance(given, Iterable) and not isinstance(given, str | bytes | Set | Mapping)
        qubits = list(given) if ordered else []
        if not qubits or not all(
            isinstance(q, numbers.Integral) and not isinstance(q, bool) for q in qubits
        ):
            raise InputError(
                f"qubits must list physical qubits by number, as in qubits=[17, 27]; not "
                f"{given!r:.60}."
            )
        qubits, count = [int(qubit) for qubit in qubits], self._target.num_qubits
        if absent := [q for q in qubits if q < 0 or (count is not None and q >= count)]:
            highest = "" if count is None else f" to {count - 1}"
            raise InputError(
                f"{self._name} has no qubit {listed(absent)}. Its qubits are numbered from "
                f"0{highest}."
            )
        if len(set(qubits)) < len(qubits):
            twice = next(qubit for qubit in qubits if qubits.count(qubit) > 1)
            raise InputError(f"Qubit {twice} is named twice. Name each of the qubits once.")
        if dead := list(filter(self._dead_qubit, qubits)):
            raise InputError(
                f"The calibration of {self._name} marks qubit {listed(dead)} as dead: it cannot be "
                "turned or read. Name other qubits."
            )
        return tuple(qubits)


def listed(qubits: Sequence[int], most: int = 12) -> str:
    return ", ".join(map(str, qubits[:most])) + (", …" if len(qubits) > most else "")
