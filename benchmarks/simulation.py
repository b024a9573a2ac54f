"""Wide circuits on AerEstimator, beside the best of plain Aer's methods on the same circuit."""

import logging
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import Connection

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, pauli_basis, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import cycletest as ct
from benchmarks.page import table
from cycletest_estimators.device.allowance import uses
from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.device.twirling import TwirledNoise, pauli_chances
from cycletest_estimators.probe import Probe
from cycletest_estimators.simulation import matrix_product  # noqa: F401 (imports are not timed)
from cycletest_estimators.simulation.purification import confusion

AER_METHODS = ("stabilizer", "matrix_product_state", "statevector", "density_matrix")
PATIENCE = 3.0  # seconds after which a method of plain Aer is stopped, unless ours took longer


@dataclass(frozen=True)
class Case:
    circuit: Callable[[], QuantumCircuit]
    shots: int = 2000
    noise: NoiseModel | str | None = None
    parity_only: bool = False


def brickwork(qubits: int, layers: int, general: bool = False) -> QuantumCircuit:
    """Random one-qubit gates and CZ or, if general, random two-qubit gates."""
    circuit, rng = QuantumCircuit(qubits), np.random.default_rng(1)
    for layer in range(layers):
        for k in range(qubits):
            circuit.u(*rng.uniform(0, 2 * np.pi, 3), k)
        for k in range(layer % 2, qubits - 1, 2):
            if general:
                circuit.unitary(random_unitary(4, seed=rng), [k, k + 1])
            else:
                circuit.cz(k, k + 1)
    return circuit


def third_moment(qubits: int, layout: str) -> QuantumCircuit:
    ghz = (
        Statevector.from_label("0" * qubits) + Statevector.from_label("1" * qubits)
    ).data / 2**0.5
    return ct.circuits.permutation_circuit(ghz, "PT3", layout=layout)


def cases() -> dict[str, Case]:
    two, three = ct.circuits.two_copy_test, ct.circuits.three_copy_test
    errors = NoiseModel()
    errors.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    states = {
        "GHZ of 20": "ghz:20",
        "GHZ of 50": "ghz:50",
        "W of 100": "w:100",
        "20 qubits, 3 layers of CZ": brickwork(20, 3),
    }
    return {
        **{
            f"PT3 of a GHZ vector of {n}, `{layout}`": Case(
                partial(third_moment, n, layout), 10**6, parity_only=True
            )
            for n, layout in [(6, "sequential"), (6, "cycle"), (8, "sequential")]
        },
        **{
            f"{copies} copies, {name}": Case(partial(build, state))
            for name, state in states.items()
            for copies, build in [("Two", two), ("Three", three)]
        },
        "Three copies, 20 qubits, 3 layers of any gates": Case(
            partial(three, brickwork(20, 3, general=True))
        ),
        "Two copies, 11 qubits, 20 layers of CZ": Case(partial(two, brickwork(11, 20))),
        "Three copies, GHZ of 8, 1% error on CX": Case(partial(three, "ghz:8"), noise=errors),
        **{
            f"Two copies, GHZ of {n}, twirled on `fake_fez`": Case(
                partial(two, f"ghz:{n}"), shots, "fake_fez"
            )
            for n, shots in [(8, 10**4), (40, 10**5)]
        },
    }


def pauli_model(circuit: QuantumCircuit, noise: NoiseSource) -> NoiseModel:
    """The twirled errors of a routed circuit, for plain Aer."""
    model, twirled = NoiseModel(), TwirledNoise(noise, circuit)
    for name, qubits in {use[:2] for use in uses(circuit)}:
        if name == "measure":
            model.add_readout_error(ReadoutError(confusion(twirled, qubits[0])), qubits)
        elif (error := twirled.error(name, qubits)) is not None:
            labels = [label[::-1] for label in pauli_basis(len(qubits)).to_labels()]
            chances = list(zip(labels, pauli_chances(error), strict=True))
            model.add_quantum_error(pauli_error(chances), name, qubits)
    return model


def ours(pipe: Connection, case: Case) -> None:
    estimator, circuit = ct.AerEstimator(case.noise, seed=1), case.circuit()
    twirled = isinstance(case.noise, str)
    start = time.perf_counter()
    fitted = estimator.device.prepare(Probe("case", circuit, case.parity_only, twirled=twirled))
    prepared, routed = replace(fitted, twirled=twirled), time.perf_counter()
    method = estimator._route(prepared, case.shots).method
    list(estimator.sample([(prepared, case.shots)]))
    seconds = time.perf_counter() - routed
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    model = pauli_model(fitted.circuit, estimator.device.noise) if twirled else case.noise
    pipe.send((seconds, megabytes, method, routed - start, fitted.circuit, model))


def plain(
    pipe: Connection, circuit: QuantumCircuit, model: NoiseModel, shots: int, method: str
) -> None:
    logging.disable()
    pipe.send("started")
    start = time.perf_counter()
    try:
        simulator = AerSimulator(method=method, noise_model=model, max_memory_mb=2048)
        simulator.run(circuit, shots=shots, seed_simulator=1).result().get_counts()
        pipe.send(time.perf_counter() - start)
    except Exception:  # Aer has many ways to say that a method does not apply
        pipe.send(None)


def in_new_process(work: Callable[..., None], *arguments: object, limit: float | None = None):
    """What the work sends back, or None if it takes more seconds than the limit."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.simulation", "cycletest.circuits"])
    here, there = context.Pipe()
    process = context.Process(target=work, args=(there, *arguments))
    process.start()
    there.close()
    try:
        if limit is not None:
            here.recv()
        return here.recv() if here.poll(limit) else None
    finally:
        process.kill()
        process.join()


def study() -> str:
    rows, routing = [], []
    for name, case in cases().items():
        seconds, megabytes, method, routed, circuit, model = in_new_process(ours, case)
        least, best = max(PATIENCE, seconds), None
        for other in AER_METHODS:
            taken = in_new_process(plain, circuit, model, case.shots, other, limit=least)
            if taken is not None and taken < least:
                least, best = taken, other
        aer = f"`{best}`" if best else f"none in {least:.0f} s"
        ratio = f"{'' if best else '< '}{seconds / least:.2g}"
        shots = f"{case.shots:,}"
        rows.append([name, shots, method, f"{seconds:.2g} s", aer, ratio, f"{megabytes:.0f} MB"])
        if isinstance(case.noise, str):
            routing.append(f"{routed:.2g} s")
    header = ["circuit", "shots", "method", "time", "plain Aer's best", "over plain Aer", "memory"]
    return f"{table(header, rows)}\n\nRouting for `fake_fez` took {' and '.join(routing)} more."
