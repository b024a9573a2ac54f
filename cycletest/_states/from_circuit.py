"""Preparation circuits: which qubits hold the state, and which gates make it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ControlFlowOp, Gate, Instruction, Operation, Reset
from qiskit.circuit.library import PauliEvolutionGate, StatePreparation, UnitaryGate
from qiskit.quantum_info.operators.predicates import is_unitary_matrix

from cycletest._states.flatten import Step, as_unitary, flatten
from cycletest._states.limits import MAX_CIRCUIT_QUBITS, MAX_QUBITS
from cycletest._states.qubits import NAME_THE_PAIR, checked_pair, count
from cycletest._states.state import State
from cycletest_estimators.errors import InputError

PHYSICAL = "names_physical_qubits"
"""In a circuit's metadata: whether it names a device's qubits, as `$17` does in OpenQASM 3."""

_MAX_MATRIX_GATE = 6
"""Qubits of a library gate that is kept whole. Wider ones are written out."""


def circuit_state(
    circuit: QuantumCircuit, *, qubits: int | None = 2, pair: Any = None, origin: Sequence[int] = ()
) -> State:
    """The state that a circuit leaves on its qubits, just before any final measurements.

    `origin` gives the physical qubit of each, for a circuit that has lost its layout.
    """
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:6])
        raise InputError(
            f"The circuit has unbound parameters ({names}). "
            "Give them values with circuit.assign_parameters."
        )
    steps = flatten(circuit, _elementary)
    width = circuit.num_qubits
    # Qubits keep the numbers they had before transpiling, wherever routing has left them.
    wires = list(circuit.layout.final_index_layout() if circuit.layout else range(width))
    origin = range(width) if circuit.layout or circuit.metadata.get(PHYSICAL) else origin
    if not wires:
        raise InputError("The circuit has no qubits.")
    active = _active(steps, wires)
    if pair is None:
        chosen = _default_qubits(active, len(wires), qubits)
    else:
        holder = "The circuit, before it was transpiled," if circuit.layout else "The circuit"
        chosen = checked_pair(pair, len(wires), qubits, holder)
    system = [wires[qubit] for qubit in chosen]

    steps = _causal_past(_without_measurements(steps), system)
    kept = sorted({wire for _, on in steps for wire in on} | set(system))
    if len(kept) > MAX_CIRCUIT_QUBITS:
        raise InputError(
            f"{len(kept)} qubits of the circuit influence the state, and the limit is "
            f"{MAX_CIRCUIT_QUBITS}. Use fewer, or name those that hold the state with pair."
        )
    place = {wire: position for position, wire in enumerate(kept)}
    source = QuantumCircuit(len(kept), name="state")
    for operation, on in steps:
        source.append(operation, [place[wire] for wire in on])

    notices: tuple[str, ...] = ()
    with_idle = None
    if pair is None and len(chosen) < len(wires):
        notices = (idle_notice(chosen, len(wires)),)
        if len(wires) <= MAX_CIRCUIT_QUBITS:
            with_idle = partial(circuit_state, circuit.copy(), qubits=len(wires))
    if "delay" in circuit.count_ops():
        notices += ("The circuit's delays were dropped, so the state does not wait or decay.",)
    whole = pair is None and len(chosen) == len(wires)
    return State(
        source,
        system=tuple(place[wire] for wire in system),
        notices=notices,
        active=active if whole else (),
        renumbered=pair is None and max(chosen) >= len(chosen),
        with_idle=with_idle,
        origin=tuple(origin[wire] for wire in kept) if origin else (),
    )


def idle_notice(chosen: Sequence[int], width: int) -> str:
    """Says which qubits of a wider circuit were taken."""
    if len(chosen) == 2:
        which = f"A is qubit {chosen[0]} and B is qubit {chosen[1]}"
    else:
        which = f"the state is on qubit{'s' * (len(chosen) > 1)} {', '.join(map(str, chosen))}"
        if max(chosen) >= len(chosen) > 1:
            which += f", which become {len(chosen) - 1} down to 0"
    return f"Of the circuit's {width} qubits, {which}; the rest are idle."


def _elementary(operation: Operation) -> Instruction | None:
    """Keeps library gates, resets and measurements."""
    if isinstance(operation, ControlFlowOp):
        raise InputError(
            f"The circuit has control flow ({operation.name}), which a preparation circuit "
            "cannot have. Write loops out, and use controlled gates in place of feed-forward."
        )
    if not isinstance(operation, Instruction):
        return None
    if any(isinstance(value, float) and not np.isfinite(value) for value in operation.params):
        raise InputError(f"The gate {operation.name} has a NaN or infinite angle.")
    if not isinstance(operation, Gate):
        basic = operation.name in ("measure", "reset") and operation.definition is None
        return operation if basic else None
    if isinstance(operation, UnitaryGate):
        with np.errstate(all="ignore"):
            if not is_unitary_matrix(operation.params[0], atol=1e-7):
                raise InputError(
                    "A matrix gate of the circuit is not unitary. Correct its entries."
                )
        return operation
    if isinstance(operation, StatePreparation):
        # A label such as "0+0+" is one gate for each qubit, and needs no vector however wide it is.
        label = len(operation.params) < 2**operation.num_qubits
        return None if label and operation.num_qubits > MAX_QUBITS else operation
    library = str(operation.base_class.__module__).startswith("qiskit.circuit.library")
    if not library or operation.num_qubits > _MAX_MATRIX_GATE:
        return None
    # Its definition is only a Trotter approximation of its matrix.
    return as_unitary(operation) if isinstance(operation, PauliEvolutionGate) else operation


def _active(steps: list[Step], wires: list[int]) -> tuple[int, ...]:
    """The qubits that the circuit is about, highest first."""
    idle = ("measure", "reset", "id")
    named = {wire for _, on in steps for wire in on}
    gated = {wire for operation, on in steps if operation.name not in idle for wire in on}
    measured = {wire for operation, on in steps if operation.name == "measure" for wire in on}
    # A qubit left in |0⟩ counts if it is singled out, but not if the whole device is measured.
    active = gated | measured if len(measured) < len(wires) else gated
    if len(active) < 2 and len(named) < len(wires):
        active = named
    return tuple(qubit for qubit in reversed(range(len(wires))) if wires[qubit] in active)


def _default_qubits(active: tuple[int, ...], width: int, qubits: int | None) -> tuple[int, ...]:
    if width == qubits or (qubits is None and width <= MAX_QUBITS):
        return tuple(reversed(range(width)))
    if qubits is not None and width < qubits:
        raise InputError(f"The circuit has {count(width)}, but a state of {qubits} is needed.")
    if qubits is None and len(active) > MAX_QUBITS and width <= MAX_CIRCUIT_QUBITS:
        return tuple(reversed(range(width)))
    if len(active) == qubits or (qubits is None and 1 <= len(active) <= MAX_CIRCUIT_QUBITS):
        return active
    listed = ", ".join(map(str, sorted(active)[:12])) + (", ..." if len(active) > 12 else "")
    raise InputError(
        f"The circuit uses {len(active)} of its {width} qubits{f' ({listed})' if active else ''}, "
        f"but a state of {qubits or f'1 to {MAX_CIRCUIT_QUBITS}'} is needed. {NAME_THE_PAIR}"
    )


def _without_measurements(steps: list[Step]) -> list[Step]:
    measured: set[int] = set()
    kept = []
    for operation, on in steps:
        if operation.name == "measure":
            measured.update(on)
            continue
        if operation.name == "reset":
            # With its outcome unused, a measurement just before a reset changes nothing.
            measured.difference_update(on)
        elif early := measured.intersection(on):
            raise InputError(
                f"Qubit {min(early)} has a mid-circuit measurement: {operation.name} acts on it "
                "afterwards. Replace it with a CX onto a spare qubit."
            )
        kept.append((operation, on))
    return kept


def _causal_past(steps: list[Step], system: list[int]) -> list[Step]:
    """The steps that can influence the system, without resets of qubits still in |0⟩."""
    live = set(system)
    past = []
    for operation, on in reversed(steps):
        if live.isdisjoint(on):
            continue
        past.append((operation, on))
        if operation.name == "reset":
            live.difference_update(on)
        else:
            live.update(on)
    used: set[int] = set()
    kept: list[Step] = []
    for operation, on in reversed(past):
        if operation.name != "reset":
            used.update(on)
            kept.append((operation, on))
        elif on[0] in used:
            used.remove(on[0])
            kept.append((Reset(), on))
    return kept
