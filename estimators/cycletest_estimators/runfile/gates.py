"""Circuits as plain lists, which are safe to load and outlive any version of Qiskit.

A gate is `[name, qubits]` or `[name, qubits, arguments]`; docs/run-files.md lists the arguments.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit, Gate, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping

from cycletest_estimators.device.conditions import odd_parity, parse
from cycletest_estimators.phases import PHASES

_STANDARD = get_standard_gate_name_mapping()
_KEPT = "native gates"
_PHASES = (PHASES, "factor", "both_parts")  # metadata that says what an outcome is worth


def keeping(circuit: QuantumCircuit, native: Iterable[str]) -> QuantumCircuit:
    """A copy in which `encode` keeps a device's own gates by name."""
    marked = circuit.copy()
    marked.metadata = {**circuit.metadata, _KEPT: sorted(set(native) - set(_STANDARD))}
    return marked


def encode(circuit: QuantumCircuit) -> dict[str, Any]:
    """Custom gates are written out by their definitions, and the global phase is dropped."""
    # Bits are numbered by register, whatever order the circuit holds them in.
    order = list(dict.fromkeys([*(bit for r in circuit.cregs for bit in r), *circuit.clbits]))
    place = {bit: k for k, bit in enumerate(order)}
    clbits = [place[bit] for bit in circuit.clbits]
    kept = circuit.metadata.get(_KEPT, ())
    stored = {
        "qubits": circuit.num_qubits,
        "bits": circuit.num_clbits,
        "registers": {register.name: register.size for register in circuit.cregs},
        "gates": list(_gates(circuit, range(circuit.num_qubits), clbits, kept)),
    }
    if PHASES in circuit.metadata:
        stored["metadata"] = {k: v for k, v in circuit.metadata.items() if k in _PHASES}
    return stored


def decode(stored: dict[str, Any]) -> QuantumCircuit:
    registers = [ClassicalRegister(size, name) for name, size in stored["registers"].items()]
    circuit = QuantumCircuit(QuantumRegister(stored["qubits"], "q"), *registers)
    circuit.add_bits([Clbit() for _ in range(stored["bits"] - circuit.num_clbits)])
    _append(circuit, stored["gates"])
    circuit.metadata = {k: v for k, v in stored.get("metadata", {}).items() if k in _PHASES}
    return circuit


def _gates(
    circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int], kept: Collection[str]
) -> Iterator[list[Any]]:
    where = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
    for instruction in circuit.data:
        op, name = instruction.operation, instruction.name
        on, into = (
            [where[bit] for bit in bits] for bits in (instruction.qubits, instruction.clbits)
        )
        if name == "measure":
            yield [name, on, into]
        elif name == "delay":
            yield [name, on, [op.duration, op.unit]]
        elif name == "unitary":
            yield [name, on, [op.to_matrix().real.tolist(), op.to_matrix().imag.tolist()]]
        elif name == "store":
            yield [name, [], [where[op.lvalue.var], [where[bit] for bit in parse(op.rvalue)[0]]]]
        elif name == "if_else":
            tested, when_odd = parse(op.condition)
            branches = [*(list(_gates(block, on, into, kept)) for block in op.blocks), []][:2]
            odd, even = branches if when_odd else reversed(branches)
            yield [name, on, [[where[bit] for bit in tested], odd, even]]
        elif name in kept and isinstance(op, Gate) and (meaning := _meaning(op)) is not None:
            yield [name, on, [float(x) for x in op.params], meaning]
        elif _is_standard(op) or op.definition is None:
            yield [name, on, [float(x) for x in op.params]] if op.params else [name, on]
        else:
            yield from _gates(op.definition, on, into, kept)


def _meaning(gate: Gate) -> list[Any] | None:
    """What a device's own gate does, in standard gates, so that it can still be simulated."""
    definition = gate.definition
    if definition is None and hasattr(gate, "__array__"):
        definition = QuantumCircuit(gate.num_qubits)
        definition.unitary(gate.to_matrix(), definition.qubits)
    return None if definition is None else encode(definition)["gates"]


def _is_standard(op: Any) -> bool:
    return op.name in _STANDARD and op.base_class is _STANDARD[op.name].base_class


def _append(circuit: QuantumCircuit, gates: Sequence[Sequence[Any]]) -> None:
    def xor(bits: Sequence[int]) -> Any:
        return reduce(expr.bit_xor, [expr.lift(circuit.clbits[k]) for k in bits])

    for name, qubits, *rest in gates:
        arguments = rest[0] if rest else []
        if name == "measure":
            circuit.measure(qubits, arguments)
        elif name == "barrier":
            circuit.barrier(qubits)
        elif name == "delay":
            circuit.delay(arguments[0], qubits, unit=arguments[1])
        elif name == "unitary":
            real, imag = np.array(arguments, dtype=float)
            circuit.append(UnitaryGate(real + 1j * imag), qubits)
        elif name == "store":
            circuit.store(circuit.clbits[arguments[0]], xor(arguments[1]))
        elif name == "if_else":
            bits, odd, even = arguments
            with circuit.if_test(odd_parity([circuit.clbits[k] for k in bits])) as otherwise:
                _append(circuit, odd)
            if even:
                with otherwise:
                    _append(circuit, even)
        elif name in _STANDARD:
            circuit.append(_STANDARD[name].base_class(*map(float, arguments)), qubits)
        else:  # a device's own gate
            gate = Gate(name, len(qubits), list(map(float, arguments)))
            if len(rest) > 1:
                gate.definition = QuantumCircuit(len(qubits))
                _append(gate.definition, rest[1])
            circuit.append(gate, qubits)
