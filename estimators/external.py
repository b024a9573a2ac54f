"""Circuits that the user runs elsewhere, and the counts that come back."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qiskit import transpile
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from estimators.backends import fake_backend
from estimators.deferred import DeferredEstimator, RunPending, resume_command
from estimators.device import Device
from estimators.errors import InputError
from estimators.probe import REGISTER, Prepared, Probe
from estimators.routing import PLAIN_GATES
from estimators.runfile import gates
from estimators.runfile.log import RunLog
from estimators.simulation.conditions import inline_stores


class ExternalEstimator(DeferredEstimator):
    """Hands the circuits to you, to run on any machine.

    A measuring function then writes its run file and raises `RunPending`, which holds `circuits`
    and `shots` by name. `resume(run_file, counts=...)` analyses what you bring back.

    Args:
        backend: The Qiskit backend that will run the circuits. They are routed for it, and
            intervals allow for its error rates as long as you run them unchanged. With none, the
            circuits are in `u` and `cx` gates, and intervals cover shot noise only.
    """

    _batches = (8192, 4.0)  # each round is a journey to the machine and back

    def __init__(self, backend: Any = None) -> None:
        if isinstance(backend, str):
            backend = fake_backend(backend)
        if backend is not None and not isinstance(backend, BackendV2):
            raise InputError(f"backend must be a Qiskit backend or None, not {backend!r:.60}.")
        device = Device(backend)
        super().__init__(device, "calibration" if device.calibrated else "unknown")

    def _default_shots(self) -> int:
        return 10**5

    def _default_layout(self) -> str:
        # Not every machine can reset a qubit.
        return "cycle" if self._device.backend is None else super()._default_layout()

    def _prepare(self, probe: Probe) -> Prepared:
        prepared = super()._prepare(probe)
        if self._device.backend is not None:
            return prepared
        circuit = _one_bit_conditions(inline_stores(prepared.circuit))
        plain = transpile(circuit, basis_gates=PLAIN_GATES, optimization_level=1, seed_transpiler=0)
        return replace(prepared, circuit=plain)

    def _settings(self) -> dict[str, Any]:
        return {"kind": "external"}

    def _collect(self, log: RunLog) -> None:
        collect(log)


def collect(log: RunLog) -> None:
    """Raise `RunPending` with the circuits of this round that have no counts."""
    assert log.path is not None
    circuits, shots = {}, {}
    for name, count in log.rounds[log.closed].items():
        if count and name not in log.counts[log.round]:
            label = _label(name, log.round)
            # As stored, so that this process and a later one hand out the same circuit.
            circuit = gates.decode(gates.encode(log.prepared(name).circuit))
            circuits[label], shots[label] = circuit.copy(label), count
    if circuits:
        raise RunPending(
            f"The run waits for the counts of: {', '.join(circuits)}. Hand them back with "
            f"resume(run_file, counts=...) or `{resume_command(log.path)} --counts FILE`.",
            log.path,
            circuits=circuits,
            shots=shots,
        )


def accept(log: RunLog, counts: Any, bit0: str | None) -> None:
    """Check all the counts, then record those that are new. Counts seen before count once."""
    if not isinstance(counts, Mapping):
        raise InputError(
            f"counts must map the name of each circuit to its counts, not be a "
            f"{type(counts).__name__}. Counts are matched by name, never by position."
        )
    if bit0 not in (None, "right", "left"):
        raise InputError(f"bit0 must be 'right' or 'left', not {bit0!r}.")
    issued = log.rounds[: log.closed if log.complete else log.round]
    places = {_label(name, k): (name, k) for k, shots in enumerate(issued, 1) for name in shots}
    new = {}
    for label, raw in counts.items():
        if label not in places:
            raise InputError(
                f"This run has no circuit named {label!r}. Give counts as "
                f"{{name: {{bits: shots}}}} with these names: {', '.join(places)}."
            )
        name, number = places[label]
        found = _register_counts(label, raw, log.prepared(name), bit0)
        if name not in log.counts[number] and number == log.round:
            new[name] = found
        elif found != log.counts[number].get(name):
            raise InputError(
                f"The run file already holds other counts for {label}, and keeps them. To use "
                "different counts, or the same ones with another bit0, repeat the export with a "
                "new run file. Counts of the same circuits need not be measured again."
            )
    if new:
        log.add_counts(new)


def _one_bit_conditions(circuit: QuantumCircuit) -> QuantumCircuit:
    """Few machines can test an XOR of bits, and X^(a⊕b) = X^a X^b."""
    stored = gates.encode(circuit)
    listed = []
    for gate in stored["gates"]:
        bits, odd, even = gate[2] if gate[0] == "if_else" else ((), (), ())
        if [inner[0] for inner in odd] == ["x"] and not even:
            listed += [[*gate[:2], [[bit], odd, even]] for bit in bits]
        else:
            listed.append(gate)
    return gates.decode(stored | {"gates": listed})


def _label(name: str, number: int) -> str:
    """Later rounds get names of their own, so that old counts cannot pass for new ones."""
    return name if number == 1 else f"{name}@{number}"


def _register_counts(label: str, raw: Any, prepared: Prepared, bit0: str | None) -> Counter[str]:
    """Counts of the outcome register, from keys that hold it alone or every bit of the circuit."""
    if not isinstance(raw, Mapping):
        raise InputError(
            f"The counts of {label} must map bit strings to shots, as get_counts() does, not be a "
            f"{type(raw).__name__}."
        )
    size, whole, start = _shape(prepared.circuit)
    width = prepared.circuit.num_clbits
    counts: Counter[str] = Counter()
    widths = set()
    for key, shots in raw.items():
        bits = key.replace(" ", "") if isinstance(key, str) else ""
        if not bits or bits.strip("01") or len(bits) not in (size, width):
            rest = f", or all {width} bits of the circuit" if width > size else ""
            raise InputError(
                f"The counts of {label} have the key {key!r}. A key must be a string of 0 and 1: "
                f"the {size} bits of the register {REGISTER!r}{rest}. Check that these counts are "
                "this circuit's, and write numbers out in binary with their leading zeros."
            )
        if not _is_whole(shots):
            raise InputError(
                f"The counts of {label} give {shots!r} for {key!r}. Give whole numbers of shots: "
                "probabilities and error-mitigated counts have no valid interval."
            )
        if bit0 is None and (len(bits) > size or not prepared.parity_only):
            raise InputError(
                f"The order of the bits matters for {label}, and machines differ. Say where bit 0 "
                "is in a key: bit0='right' (--bit0 right) as in Qiskit, or bit0='left'."
            )
        ordered = key if bit0 == "left" else key[::-1]
        groups = [len(group) for group in ordered.split()]
        if len(groups) > 1 and groups != whole:
            raise InputError(
                f"The key {key!r} of {label} does not split into the circuit's registers, which "
                f"have {whole} bits counting from bit 0. Check bit0, and the circuit's name."
            )
        first = start if len(bits) > size else 0
        counts[ordered.replace(" ", "")[first : first + size][::-1]] += int(shots)
        widths.add(len(bits))
    if len(widths) > 1:
        raise InputError(f"The keys of {label} differ in length. Restore their leading zeros.")
    if not counts.total():
        raise InputError(f"The counts of {label} hold no shots. Leave it out until it has run.")
    return +counts


def _is_whole(shots: Any) -> bool:
    # Not even 1.0: that is how a probability looks when all the shots agree.
    return (
        isinstance(shots, numbers.Integral)
        and not isinstance(shots, bool)
        and 0 <= int(shots) < 2**63
    )


def _shape(circuit: QuantumCircuit) -> tuple[int, list[int], int]:
    """The size of the outcome register, the sizes of all registers, and the place of its bit 0."""
    registers = gates.encode(circuit)["registers"]
    sizes = list(registers.values())
    return registers[REGISTER], sizes, sum(sizes[: list(registers).index(REGISTER)])
