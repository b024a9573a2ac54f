"""From prepared circuits to a Sampler job, and from its result to counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, QuantumCircuit
from qiskit.circuit.library import RZGate

from cycletest_estimators.device.conditions import has_feed_forward, parse
from cycletest_estimators.device.device import Device
from cycletest_estimators.errors import InputError
from cycletest_estimators.ibm import packing
from cycletest_estimators.ibm.account import runtime
from cycletest_estimators.probe import REGISTER, Prepared
from cycletest_estimators.references.circuits import PREFIX
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import Job

MAX_SHOTS = 10**9  # three days on the fastest device


def loads(
    circuits: Mapping[str, Prepared], shots: Mapping[str, int], device: Device
) -> dict[str, packing.Load]:
    if sum(shots.values()) > MAX_SHOTS:
        raise InputError(
            f"{sum(shots.values()):,} shots is above the limit of {MAX_SHOTS:,} for an IBM "
            "backend. Ask for fewer, or simulate with AerEstimator(noise=backend)."
        )
    found = {}
    for name, count in shots.items():
        if not count:
            continue
        circuit = circuits[name].circuit
        tests = circuit.get_instructions("if_else")
        found[name] = packing.Load(
            shots=count,
            shot_seconds=device.shot_seconds(circuit),
            conditions=sum(len(parse(op.operation.condition)[0]) for op in tests),
            twirled=is_twirled(circuits[name]),
            two_qubit_gates=circuit.num_nonlocal_gates(),
            strict=name.startswith(PREFIX),
        )
    return found


def is_twirled(prepared: Prepared) -> bool:
    """Whether a circuit is sent with twirling and dynamical decoupling."""
    return not prepared.as_is and can_twirl(prepared.circuit)


def wants_flips(circuits: Iterable[Prepared]) -> bool:
    """Random flips would undo the exact balance of circuits that flip their own readouts."""
    return not any(stage.kind == "readout" for c in circuits for stage in c.stages.values())


def can_twirl(circuit: QuantumCircuit) -> bool:
    """The client twirls no feed-forward, and no two measurements into one bit."""
    written = [op.clbits[0] for op in circuit.data if op.name == "measure"]
    return not has_feed_forward(circuit) and len(set(written)) == len(written)


def unsupported(circuit: QuantumCircuit, target: Any, qubits: Sequence[int] = ()) -> str | None:
    """The first instruction that the backend lacks. The client would send it unchecked."""
    for op in circuit.data:
        on = tuple(circuit.find_bit(qubit).index for qubit in op.qubits)
        on = tuple(qubits[k] for k in on) if qubits else on
        if op.is_control_flow():
            if op.name not in target.operation_names:
                return "feed-forward"
            for block in op.operation.blocks:
                if found := unsupported(block, target, on):
                    return found
        elif op.name != "barrier" and not target.instruction_supported(op.name, on):
            return f"{op.name} on qubits {list(on)}"
    return None


def as_executed(circuit: QuantumCircuit, backend: Any, flips: bool = True) -> QuantumCircuit:
    """The pulses and waits that the client makes of a twirled circuit, with free angles."""
    from qiskit_ibm_runtime.executor_sampler.prepare import prepare
    from qiskit_ibm_runtime.options_models import SamplerOptions

    job = Job((), shots=1, randomizations=1, decoupling=True)
    options = SamplerOptions(**_options(job, flips))
    program, _ = prepare([circuit], options, shots=1, backend=backend)
    return program.items[0].circuit


def submit(
    mode: Any, job: Job, log: RunLog, tags: Sequence[str] = (), time_cap: int | None = None
) -> Any:
    """Send a job to a backend or a batch. IBM stops it after `time_cap` seconds on the device."""
    sent, twirled = packing.folded(job.circuits), bool(job.randomizations)
    pubs = [_pub(log.prepared(name), turns, twirled) for name, turns in sent]
    options = _options(job, wants_flips(map(log.prepared, log.circuits)))
    handling = {"environment": {"job_tags": list(tags)}, "max_execution_time": time_cap}
    return runtime().Sampler(mode, options | handling).run(pubs, shots=job.shots)


def _pub(prepared: Prepared, turns: int, twirled: bool) -> Any:
    circuit = prepared.circuit.copy()
    circuit.metadata = {"cycletest": prepared.name}
    if turns == 1 and (circuit.num_nonlocal_gates() or not twirled):
        return circuit
    # The client repeats only over the values of a parameter, so the circuit gets an idle one. So
    # does one that may leave a twirl nothing to vary: the client's local mode would then run its
    # first variant alone, and report zeros for all the other shots.
    qubit = circuit.get_instructions("measure")[0].qubits[0]
    circuit.data.insert(0, CircuitInstruction(RZGate(Parameter("turn")), (qubit,)))
    return circuit, np.zeros((turns, 1))


def read(result: Any, job: Job) -> dict[str, Counter[str]] | None:
    """Counts by the names that came back, or None if they are not those of this job."""
    counts: dict[str, Counter[str]] = {}
    try:
        for part in result:
            name = part.metadata["circuit_metadata"]["cycletest"]
            counts.setdefault(name, Counter()).update(part.data[REGISTER].get_counts())
    except (TypeError, KeyError, AttributeError):
        return None
    return counts if set(counts) == set(job.circuits) and all(counts.values()) else None


def _options(job: Job, flips: bool) -> dict[str, Any]:
    # Qubits still in their ground state, the unused ones too, are best left in peace.
    decoupling = {"enable": job.decoupling, "sequence_type": "XpXm", "skip_reset_qubits": True}
    options: dict[str, Any] = {"dynamical_decoupling": decoupling}
    if job.randomizations:
        options["twirling"] = {
            "enable_gates": True,
            "enable_measure": flips,
            "strategy": "active",  # idle qubits are decoupled, which takes fewer pulses
            "num_randomizations": job.randomizations,
            "shots_per_randomization": job.shots // job.randomizations,
        }
    return options
