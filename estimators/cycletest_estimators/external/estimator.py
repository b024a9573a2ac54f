"""The estimator that hands its circuits to the user."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Layout, TranspileLayout, generate_preset_pass_manager

from cycletest_estimators.base import Estimator
from cycletest_estimators.deferred import RunPending, resume_command
from cycletest_estimators.device.conditions import inline_stores
from cycletest_estimators.device.device import Device
from cycletest_estimators.device.routing import PLAIN_GATES
from cycletest_estimators.errors import InputError
from cycletest_estimators.external import order
from cycletest_estimators.external.names import CHECK, TAG, abridged, issued_references, label
from cycletest_estimators.ibm.account import named_backend
from cycletest_estimators.probe import Prepared, Probe
from cycletest_estimators.runfile import gates
from cycletest_estimators.runfile.log import RunLog


class ExternalEstimator(Estimator):
    """Hands the circuits to you, to run on any machine.

    A measuring function then writes its run file and raises `RunPending`, which holds `circuits`
    and `shots` by name. `resume(run_file, counts=...)` analyses what you bring back. Where the
    order of the bits matters, `order_check` is one more circuit, which is optional and shows it.
    Its `references` are optional too: with their counts, the intervals allow for the errors that
    the machine made during the run.

    Args:
        backend: The Qiskit backend that will run the circuits. They are in its gates, on its
            physical qubits, and intervals allow for its error rates as long as you run them
            unchanged. With none, the circuits are in `u` and `cx` gates, and intervals cover shot
            noise only unless you run the references.
        qubits: The physical qubits of the backend to which every circuit is confined. Where one
            copy of the state fills them, its qubit k is read on `qubits[k]`.
        references: With False, none are offered.

    Raises:
        InputError: `backend` is neither a Qiskit backend nor the name of one, or `qubits` are not
            working qubits of a backend.

    >>> import cycletest as ct
    >>> try:
    ...     ct.estimate_trace(["0", "+"], ct.ExternalEstimator(), shots=100, run_file="kets.run")
    ... except ct.RunPending as pending:
    ...     print(pending.shots)
    {'trace.real': 100}
    """

    batches = (8192, 4.0)  # each round is a journey to the machine and back
    most_rounds = 5
    needs_file = True

    def __init__(
        self,
        backend: BackendV2 | str | None = None,
        *,
        qubits: Sequence[int] | None = None,
        references: bool = True,
    ) -> None:
        if isinstance(backend, str):
            backend = named_backend(backend)
        if backend is not None and not isinstance(backend, BackendV2):
            raise InputError(f"backend must be a Qiskit backend or None, not {backend!r:.60}.")
        device = Device(backend, qubits=qubits)
        super().__init__(device, "calibration" if device.calibrated else "unknown")
        self.references = bool(references)

    def default_shots(self) -> int:
        return 10**5

    @property
    def can_reset(self) -> bool:
        return self.device.backend is not None and super().can_reset

    def prepare(self, probe: Probe) -> Prepared:
        prepared = super().prepare(probe)
        return replace(prepared, circuit=self.in_own_gates(prepared.circuit))

    def in_own_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if (backend := self.device.backend) is not None:
            return gates.keeping(super().in_own_gates(circuit), backend.target.operation_names)
        return self._to_plain_gates.run(inline_stores(circuit, one_bit=True))

    @cached_property
    def _to_plain_gates(self) -> Any:
        return generate_preset_pass_manager(1, basis_gates=PLAIN_GATES, seed_transpiler=0)

    def settings(self) -> dict[str, Any]:
        return {"kind": "external"}

    def collect(self, log: RunLog) -> None:
        backend = self.device.backend
        if backend is not None and log.order_check is None and (check := order.check_circuit(log)):
            # Stored, since a later process has no backend to translate it for.
            log.add("order-check", circuit=gates.encode(self.in_own_gates(check)))
        collect(log)


def collect(log: RunLog) -> None:
    """Raise `RunPending` with the circuits of this round that have no counts."""
    assert log.path is not None
    circuits, shots = {}, {}
    for name, count in log.rounds[log.closed].items():
        if count and name not in log.counts[log.round]:
            shown = label(name, log.round)
            circuits[shown], shots[shown] = _exported(_stored(log, name), shown, log), count
    if not circuits:
        return
    message = (
        f"The run waits for the counts of: {abridged(circuits)}. Hand them back with "
        f"resume(run_file, counts=...) or `{resume_command(log.path)} --counts FILE`."
    )
    check = None if log.checked_bit0 else order.check_circuit(log)
    if check is not None:
        check = _exported(check, CHECK, log)
        message += (
            f" To have the order of the bits checked, add the counts of {order.CHECK_SHOTS} shots "
            f"of `order_check`, under the name {CHECK!r}."
        )
    references, reference_shots = {}, {}
    for shown, (number, name) in issued_references(log).items():
        if (number, name) not in log.references_by_place:
            references[shown] = _exported(_stored(log, name), shown, log)
            reference_shots[shown] = log.reference_rounds[number - 1][name]
    if references:
        message += (
            " To have the machine's error measured and allowed for, add the counts of "
            "`references`, with `reference_shots` each."
        )
    raise RunPending(message, log.path, None, circuits, shots, check, references, reference_shots)


def _stored(log: RunLog, name: str) -> QuantumCircuit:
    """Read back, so that this process and a later one hand out the same circuit."""
    with log.reading(f"the circuit {name}"):
        return gates.decode(log.record_of(name)["circuit"])


def _exported(circuit: QuantumCircuit, name: str, log: RunLog) -> QuantumCircuit:
    circuit.name = name
    circuit.metadata[TAG] = name  # samplers return it with the shots
    if log.estimator["backend"] != Device().name:
        # A layout marks qubits as physical: OpenQASM then has $3, which no compiler may move.
        places = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        circuit._layout = TranspileLayout(Layout(places), places, None, len(places), circuit.qubits)
    return circuit
