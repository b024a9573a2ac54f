"""Which reference circuits a run needs.

Each stage of an allowance is made of gates, readouts and resets, and each of these has a family of
references. Circuits with the same gates on several qubits share theirs, as the Pauli settings do.
A circuit with resets or feed-forward has no inverse, so its mirror is that of its gates alone,
with every conditional gate applied.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitError, Gate, QuantumCircuit
from qiskit.circuit.library import HGate, SGate

from cycletest_estimators.base import Estimator
from cycletest_estimators.device.allowance import allowance, operations, uses
from cycletest_estimators.device.stages import instructions, read_qubits
from cycletest_estimators.probe import Prepared
from cycletest_estimators.references import circuits
from cycletest_estimators.references.circuits import Pattern, Step
from cycletest_estimators.references.plan import WHOLE, Rate, ReferenceFamily, ReferencePlan, Term

# A short stage is repeated until a shot of its mirror expects this many faults. Fewer would drown
# in the misreadings; with more, a device 20 times worse than expected would give random bits.
_EXPECTED_FAULTS, _MOST_MIRRORINGS = 0.12, 24
_MOST_GATES = 600  # in a repeated mirror; on a very good device it would be slow to build and send
_TYPICAL_FAULT = {1: 0.001, 2: 0.005}  # by a gate's qubits; only sets that number of repeats
_USELESS = 0.8  # an allowance that leaves nothing of an interval, whatever a mirror would show
_LAYER_DEPTH = 4  # two-qubit gates on each pair, before the inverse
_WAITING = {"reset", "if_else", "delay"}
# Three starts do where deep gates scramble a fault, or where six would make many circuits.
_FEW_MIRRORS, _SHALLOW = 2, 20  # families, and two-qubit gates in a pass


class References(NamedTuple):
    plan: ReferencePlan
    circuits: Mapping[str, Prepared]


class _Stretch(NamedTuple):
    """A stage, or a whole circuit, taken apart."""

    gates: list[Step]
    reads: Counter[int]
    resets: Counter[int]

    @classmethod
    def of(cls, circuit: QuantumCircuit, listed: Iterable[Any]) -> _Stretch:
        index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        found = cls([], Counter(), Counter())
        for op in listed:
            on = tuple(index[qubit] for qubit in op.qubits)
            if op.name in ("measure", "reset"):
                (found.reads if op.name == "measure" else found.resets).update(on)
            elif on:
                found.gates.append(Step(op.operation, on))
        return found

    @property
    def qubits(self) -> set[int]:
        return {*_qubits(self.gates), *self.reads, *self.resets}


def design(run: Mapping[str, Prepared], estimator: Estimator) -> References:
    """The same circuits always get the same references."""
    return _Designer(run, estimator).references()


class _Designer:
    def __init__(self, run: Mapping[str, Prepared], estimator: Estimator) -> None:
        self._run, self._estimator = run, estimator
        self._noise = estimator.device.noise if estimator.noise_kind != "unknown" else None
        self._twirled = [name for name, own in run.items() if estimator.twirls(own)]
        # What IBM cannot twirl is not decoupled either, and has jobs of its own: go with it.
        self._as_is = len(self._twirled) < len(run)
        self._rng = np.random.default_rng(0)
        self._model = max((own.circuit for own in run.values()), key=lambda c: c.num_qubits)
        self._width = self._model.num_qubits
        self._wholes = {
            name: _Stretch.of(own.circuit, operations(own.circuit.data))
            for name, own in run.items()
        }
        self._pairs = {
            frozenset(step.qubits): step
            for whole in self._wholes.values()
            for step in whole.gates
            if len(step.qubits) == 2
        }
        self._families: dict[str, ReferenceFamily] = {}
        self._circuits: dict[str, Prepared] = {}
        self._patterns: dict[str, list[Pattern]] = {}
        self._mirrored: dict[Hashable, tuple[str, str, list[list[Step]]]] = {}

    def references(self) -> References:
        widest_first = sorted(self._run, key=lambda name: -len(self._wholes[name].qubits))
        terms = {name: self._terms(name) for name in widest_first}
        for family, readout, stretches in self._mirrored.values():
            self._add_mirrors(family, readout, stretches)
        rates = self._rates()
        waits = any(_WAITING.intersection(own.circuit.count_ops()) for own in self._run.values())
        plan = ReferencePlan(self._families, terms, rates, self._twirled, waits)
        return References(plan, self._circuits)

    def _terms(self, name: str) -> dict[str, tuple[Term, ...] | None]:
        prepared, whole = self._run[name], self._wholes[name]
        stages: dict[str, _Stretch | None] = {}
        for label, stage in prepared.stages.items():
            if stage.circuit is None:
                source, listed = prepared.circuit, instructions(prepared.circuit, stage)
            else:
                source = self._estimator.in_own_gates(stage.circuit)
                listed = operations(source.data)
            if listed and stage.kind == "after barrier":  # each readout is a stage of its own
                listed = [op for op in listed if op.name != "measure"]
            stages[label] = None if listed is None else _Stretch.of(source, listed)
        known = [own for own in stages.values() if own is not None]
        readout = self._readout_family(prepared, whole.qubits.union(*(s.qubits for s in known)))
        terms = {
            label: None
            if own is None or prepared.part(label).reach >= _USELESS
            else self._stage_terms(own, readout, prepared.stages[label].kind == "readout")
            for label, own in stages.items()
        }
        if known and all(s.circuit is None for s in prepared.stages.values()):
            parts = [own for own in terms.values() if own is not None]
            # Stages that make up the circuit bound it too.
            if len(parts) == len(terms) and sum(map(_size, known)) == _size(whole):
                return terms | {WHOLE: sum(parts, ())}
        hopeless = prepared.allowance.reach >= _USELESS
        return terms | {WHOLE: None if hopeless else self._stage_terms(whole, readout)}

    def _stage_terms(
        self, stage: _Stretch, readout: str, either_way: bool = False
    ) -> tuple[Term, ...] | None:
        terms = [Term(readout, *level, either_way) for level in _levels(stage.reads)]
        if stage.resets:
            family = self._reset_family(sorted(stage.resets))
            terms += [Term(family, *level) for level in _levels(stage.resets)]
        if stage.gates:
            if not all(map(_has_inverse, stage.gates)):
                return None
            qubits = _qubits(stage.gates)
            joining = tuple((s.operation.name, s.qubits) for s in stage.gates if len(s.qubits) > 1)
            new: Any = (f"mirror{len(self._mirrored) + 1}", readout, [])
            family, _, stretches = self._mirrored.setdefault((readout, joining, *qubits), new)
            stretches.append(stage.gates)
            terms.append(Term(family, tuple(qubits)))
        return tuple(terms)

    def _readout_family(self, prepared: Prepared, qubits: set[int]) -> str:
        """It reads the circuit's bits in the circuit's order, and then its other qubits."""
        reads = list(dict.fromkeys(q for _, q in sorted(read_qubits(prepared.circuit).items())))
        for name in self._patterns:
            order = list(self._families[name].qubits)
            if qubits <= set(order) and (len(reads) == 1 or order[: len(reads)] == reads):
                return name
        name = f"readout{len(self._patterns) + 1}"
        patterns = circuits.patterns([*reads, *sorted(qubits.difference(reads))], self._pairs)
        self._patterns[name] = patterns
        self._add(name, "readout", [(circuits.readout(self._width, p), p) for p in patterns])
        return name

    def _reset_family(self, qubits: list[int]) -> str:
        known = [name for name, family in self._families.items() if family.kind == "reset"]
        for name in known:
            if set(qubits) <= set(self._families[name].qubits):
                return name
        name, zeros = f"reset{len(known) + 1}", dict.fromkeys(qubits, 0)
        self._add(name, "reset", [(circuits.resets(self._width, qubits), zeros)])
        return name

    def _add_mirrors(self, name: str, readout: str, stretches: list[list[Step]]) -> None:
        """In three starts every qubit takes each basis once, so a Pauli fault shows in two."""
        most = max(map(_real_gates, stretches))
        stretches = [own for own in stretches if _real_gates(own) == most]
        wanted = _EXPECTED_FAULTS / max(2 * self._expected_fault(stretches[0]), 1e-9)
        room = _MOST_GATES // (2 * len(stretches[0]))
        repeats = max(1, min(round(wanted), _MOST_MIRRORINGS, room))
        qubits, built = _qubits(stretches[0]), []
        joining, device = sum(len(s.qubits) > 1 for s in stretches[0]), self._estimator.device
        pause = not joining and device.is_ibm and device.supports("delay")
        for _ in range(2 if joining <= _SHALLOW and len(self._mirrored) <= _FEW_MIRRORS else 1):
            first = self._rng.integers(3, size=len(qubits))
            for turn, pattern in enumerate(self._patterns[readout][1:]):
                bases = dict(zip(qubits, ((first + turn) % 3).tolist(), strict=True))
                chosen = [stretches[k] for k in self._rng.integers(len(stretches), size=repeats)]
                mirror = circuits.mirror(self._width, pattern, bases, chosen, self._rng, pause)
                built.append((mirror, pattern))
        self._add(
            name, "mirror", built, passes=2 * repeats, readout=readout, gates=joining or len(qubits)
        )

    def _expected_fault(self, gates: Sequence[Step]) -> float:
        if self._noise is None:
            return sum(_TYPICAL_FAULT[min(len(step.qubits), 2)] for step in gates)
        return sum(self._noise.allowance(s.operation.name, s.qubits).reach for s in gates)

    def _rates(self) -> list[Rate]:
        """Add mirrors of disjoint pairs. They bound nothing, but tell which gate is at fault."""
        if (noise := self._noise) is None:
            return []
        read = {q: name for name in reversed(self._patterns) for q in self._families[name].qubits}
        rates = [Rate("measure", [q], read[q], noise.readout_sum(q) / 2) for q in sorted(read)]
        widest = max(len(whole.qubits) for whole in self._wholes.values())
        layers = _layers(filter(_has_inverse, self._pairs.values()), max(widest, 8))
        for number, layer in enumerate(layers, start=1):
            name, zeros = f"layer{number}", dict.fromkeys(_qubits(layer), 0)
            # H·S permutes the three axes, so that no kind of fault stays hidden.
            turns = [Step(gate, (qubit,)) for qubit in zeros for gate in (HGate(), SGate())]
            stretch = [*turns, *layer] * _LAYER_DEPTH
            mirror = circuits.mirror(
                self._width, zeros, bases=zeros, stretches=[stretch], rng=self._rng
            )
            self._add(name, "layer", [(mirror, zeros)], passes=2 * _LAYER_DEPTH)
            steps = uses(self._circuits[next(iter(self._families[name].outcomes))].circuit)
            for gate, pair in layer:
                own = (s for s in steps if s.qubits[0] in pair and s.name != "measure")
                fault = sum(noise.allowance(s.name, s.qubits).reach for s in own)
                rates.append(Rate(gate.name, pair, name, fault / (2 * _LAYER_DEPTH)))
        return rates

    def _add(
        self,
        name: str,
        kind: Any,
        built: Sequence[tuple[QuantumCircuit, Pattern]],
        **of_mirrors: Any,
    ) -> None:
        outcomes, reaches = {}, []
        for number, (circuit, pattern) in enumerate(built, start=1):
            label, sent = f"{circuits.PREFIX}{name}.{number}", self._estimator.in_own_gates(circuit)
            if self._model.layout is not None:
                sent._layout = self._model.layout  # marks the qubits as physical
            self._circuits[label] = Prepared(label, sent, parity_only=False, as_is=self._as_is)
            outcomes[label] = "".join(map(str, pattern.values()))[::-1]
            if self._noise is not None:
                reaches.append(allowance(uses(sent), self._noise).reach)
        allowed = sum(reaches) / len(reaches) if reaches else None
        self._families[name] = ReferenceFamily(
            kind, list(built[0][1]), outcomes, allowed, **of_mirrors
        )


def _qubits(steps: Iterable[Step]) -> list[int]:
    return sorted({qubit for step in steps for qubit in step.qubits})


def _size(stretch: _Stretch) -> int:
    return len(stretch.gates) + stretch.reads.total() + stretch.resets.total()


def _levels(times: Counter[int]) -> list[tuple[tuple[int, ...], int]]:
    """Sets of qubits, each with a number of turns, that add up to these turns of each qubit."""
    steps = sorted({0, *times.values()})
    return [
        (tuple(sorted(qubit for qubit in times if times[qubit] >= level)), level - below)
        for below, level in pairwise(steps)
    ]


def _real_gates(steps: Sequence[Step]) -> int:
    """A rotation by no angle may be compiled away, and would make a mirror too easy."""
    return sum(step.operation.name != "u" or bool(step.operation.params[0]) for step in steps)


def _has_inverse(step: Step) -> bool:
    """A device's own gate may come with no definition."""
    try:
        return not isinstance(step.operation, Gate) or step.operation.inverse() is not None
    except CircuitError:
        return False


def _layers(gates: Iterable[Step], most_qubits: int) -> list[list[Step]]:
    layers: list[list[Step]] = []
    for gate in gates:
        for layer in layers:
            if 2 * len(layer) + 2 <= most_qubits and not set(gate.qubits) & set(_qubits(layer)):
                layer.append(gate)
                break
        else:
            layers.append([gate])
    return layers
