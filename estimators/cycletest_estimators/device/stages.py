"""The stages of a routed circuit: which instructions make up each, and its allowance."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from cycletest_estimators.device.allowance import Use, allowance, gate_allowance, operations, uses
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.probe import (
    JOINT,
    ROTATIONS,
    Allowance,
    Stage,
    local_stages,
    outcome_register,
)


class Timeline:
    """The instructions of a circuit in their order, to be looked up by stage.

    Args:
        steps: All that can fail.
        rotations: The positions of the steps that follow the last barrier.
        reads: The qubit that each bit of the outcome is read from.
    """

    def __init__(
        self, steps: Sequence[Use], rotations: Collection[int], reads: Mapping[int, int]
    ) -> None:
        self.steps, self.reads, self._rotations = steps, reads, rotations
        self._on: dict[int, list[int]] = defaultdict(list)
        for position, step in enumerate(steps):
            for qubit in step.qubits:
                self._on[qubit].append(position)

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> Timeline:
        steps, data = uses(circuit), circuit.data
        barrier = next((k for k in reversed(range(len(data))) if data[k].name == "barrier"), 0)
        first = len(steps) - len(operations(data[barrier:]))
        return cls(steps, range(first, len(steps)), _reads(circuit, steps))

    def positions(self, stage: Stage) -> list[int] | None:
        """The steps of a stage; None if it is no slice of this circuit."""
        if stage.kind == "alone":
            return None
        qubits = {self.reads[bit] for bit in stage.bits}
        own = sorted({k for qubit in qubits or self._on for k in self._on[qubit]})
        if stage.kind == "readout":
            return [k for k in own if self.steps[k].name == "measure"][-len(qubits) :]
        if stage.kind == "last gate":
            last = max((k for k in own if len(self.steps[k].qubits) > 1), default=None)
            # Routing may have made one of the two meet a third qubit afterwards.
            if last is None or set(self.steps[last].qubits) != qubits:
                return None
            return [k for k in own if k >= last]
        return [k for k in own if (k in self._rotations) == (stage.kind == "after barrier")]

    def allowances(
        self, stages: Mapping[str, Stage], noise: NoiseSource, scheduled: bool = False
    ) -> tuple[Allowance, dict[str, Allowance]]:
        """For all the steps, and for each stage. Steps that are `scheduled` include the waits."""
        whole = allowance(self.steps, noise, scheduled)

        def part(stage: Stage) -> Allowance:
            if stage.kind == "alone":  # a run file does not keep its circuit
                return whole if stage.circuit is None else allowance(uses(stage.circuit), noise)
            if stage.kind == "readout":
                return Allowance(fault=noise.readout_sum(self.reads[stage.bits[0]]))
            if (positions := self.positions(stage)) is None:
                return Allowance(fault=1.0)
            steps = [self.steps[k] for k in positions]
            if stage.kind == "after barrier":
                return gate_allowance(steps, noise)
            return allowance(steps, noise, scheduled)

        return whole, {name: part(stage) for name, stage in stages.items()}


def allowances(
    circuit: QuantumCircuit, stages: Mapping[str, Stage], noise: NoiseSource
) -> tuple[Allowance, dict[str, Allowance]]:
    """For a whole routed circuit, and for each of these stages of it."""
    if not stages:
        return allowance(uses(circuit), noise), {}
    return Timeline.of(circuit).allowances(stages, noise)


def instructions(circuit: QuantumCircuit, stage: Stage) -> list[CircuitInstruction] | None:
    """A stage of a routed circuit, with its measurements; None if routing broke it up."""
    if stage.circuit is not None:
        return operations(stage.circuit.data)
    positions, every = Timeline.of(circuit).positions(stage), operations(circuit.data)
    return None if positions is None else [every[k] for k in positions]


def read_qubits(circuit: QuantumCircuit) -> dict[int, int]:
    """The qubit that each bit of the outcome is read from."""
    return _reads(circuit, uses(circuit))


def _reads(circuit: QuantumCircuit, steps: Sequence[Use]) -> dict[int, int]:
    index = {bit: k for k, bit in enumerate(outcome_register(circuit))}
    measured = (step for step in steps if step.name == "measure" and step.clbits[0] in index)
    return {index[step.clbits[0]]: step.qubits[0] for step in measured}


def encode(stages: Mapping[str, Stage]) -> dict[str, Any]:
    """For a run file. The circuit of a stage that was placed alone is not kept."""
    return {name: {"kind": s.kind, "bits": list(s.bits)} for name, s in stages.items()}


def decode(record: Mapping[str, Any]) -> dict[str, Stage]:
    """The stages of a run file's circuit. Files of release 0.2 only imply them."""
    if "stages" in record:
        return {name: Stage(s["kind"], tuple(s["bits"])) for name, s in record["stages"].items()}
    if record.get("joint_bits"):
        return {JOINT: Stage("last gate", tuple(record["joint_bits"]))}
    return local_stages(2) if ROTATIONS in record.get("parts", {}) else {}
