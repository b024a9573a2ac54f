"""Which of a backend's qubits a circuit goes on, or why it fits on none."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from cycletest_estimators.device.allowance import uses
from cycletest_estimators.device.chip import Chip, listed
from cycletest_estimators.device.conditions import inline_stores
from cycletest_estimators.device.noise import CalibratedNoise
from cycletest_estimators.device.routing import Placed, Router
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import ORIGIN, Probe

_TRIES_IN_ALL = 16
_FEATURES = {"reset": "cannot reset qubits", "if_else": "has no feed-forward"}


class CannotRun(InputError):
    """A circuit does not suit a device. A caller that knows a better remedy can keep the cause."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause = cause


class Placer:
    """Puts circuits on a chip. The first of these rules that applies says where.

    1. A probe that names its qubits runs on them as it is.
    2. One copy that fills the qubits which the user named is read on them, in their order.
    3. One copy that the user had transpiled stays where it is, if it can run there.
    4. Any other circuit goes wherever on the permitted qubits it is least likely to fail.
    """

    def __init__(self, backend: Any, chip: Chip) -> None:
        self._backend, self._chip = backend, chip
        self._routers: dict[tuple[int, ...], Router] = {}

    def candidates(self, probe: Probe, tries: int = _TRIES_IN_ALL) -> Iterator[Placed]:
        """Routings to choose from, or `CannotRun`. A probe's alternatives share the tries."""
        self._check(probe)
        circuit, named = inline_stores(probe.circuit), self._chip.qubits or ()
        one_copy = circuit.metadata.get("copies") == 1
        origin = tuple(circuit.metadata.get(ORIGIN, ()))
        if probe.qubits:
            if obstacle := self._obstacle(circuit, probe.qubits):
                raise CannotRun(
                    f"Circuit {probe.name!r} cannot run on {self._backend.name}: {obstacle}.",
                    "Name other qubits.",
                )
            return self._router(probe.qubits).in_place(circuit, probe.twirled, swaps=False)
        if one_copy and circuit.num_qubits == len(named):
            if swaps := bool(self._obstacle(circuit, named)):
                self._regions(probe)
            return self._router(named).in_place(circuit, probe.twirled, swaps)
        if one_copy and len(origin) == circuit.num_qubits and not self._obstacle(circuit, origin):
            return self._router(origin).in_place(circuit, probe.twirled, swaps=False)
        circuits = [circuit, *map(inline_stores, probe.alternatives)]
        return itertools.chain.from_iterable(
            self._router(region).candidates(each, probe, max(1, tries // len(circuits)))
            for region in self._regions(probe)
            for each in circuits
        )

    def starting_on(self, circuit: QuantumCircuit, places: Sequence[int]) -> QuantumCircuit:
        """One routing, within the permitted qubits, of a circuit that starts on these."""
        return self._router(self._chip.qubits or ()).starting_on(circuit, places)

    @cached_property
    def _target(self) -> Target:
        return CalibratedNoise(self._backend.target).completed_target()

    def _router(self, qubits: tuple[int, ...]) -> Router:
        """For these qubits alone, or with none for the whole backend."""
        if qubits not in self._routers:
            target = self._chip.part(self._target, qubits) if qubits else self._target
            width = self._target.num_qubits or max(qubits, default=0) + 1
            self._routers[qubits] = Router(target, qubits, width)
        return self._routers[qubits]

    def _regions(self, probe: Probe) -> list[tuple[int, ...]]:
        """The connected sets of permitted qubits that have room for a probe."""
        named, needed = self._chip.qubits, probe.circuit.num_qubits
        if named is None:
            return [()]
        if regions := [group for group in self._chip.connected_sets(named) if len(group) >= needed]:
            return regions
        raise CannotRun(
            f"Circuit {probe.name!r} needs {needed} connected qubits. Those of "
            f"qubits=[{listed(named)}] are not: {self._chip.gaps(named)}",
            "Name neighbours, or add the qubits that lie between them.",
        )

    def _obstacle(self, circuit: QuantumCircuit, places: Sequence[int]) -> str | None:
        """What keeps a circuit from running on these qubits without swaps, if anything does."""
        for qubit in places:
            if not self._chip.allows(qubit):
                return f"qubit {qubit} is not among those that may be used"
            if self._chip.dead(qubit):
                return f"qubit {qubit} is marked as dead"
        for on in dict.fromkeys(use.qubits for use in uses(circuit)):
            for a, b in itertools.combinations([places[k] for k in on], 2):
                if self._chip.dead(a, b):
                    return f"no working gate joins qubits {a} and {b}"
        return None

    def _check(self, probe: Probe) -> None:
        name, named = self._backend.name, self._chip.qubits
        needed, available = probe.circuit.num_qubits, self._chip.width
        if available is not None and needed > available:
            has = f"qubits=[{listed(named)}]" if named else name
            remedy = "Name more qubits" if named else "Use a larger backend"
            if probe.circuit.metadata.get("copies") != 1:
                remedy += ", or a method or layout that takes fewer qubits"
            elif needed > probe.circuit.num_clbits:
                remedy += ": a mixed state takes extra qubits to prepare"
            cause = f"Circuit {probe.name!r} needs {needed} qubits and {has} has {available}."
            raise CannotRun(cause, f"{remedy}.")
        for instruction, lack in _FEATURES.items():
            if instruction in probe.circuit.count_ops() and instruction not in self._backend.target:
                raise CannotRun(
                    f"{name} {lack}, which circuit {probe.name!r} needs.",
                    "Use another backend, or a layout and a preparation that do without.",
                )
