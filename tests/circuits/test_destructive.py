"""The destructive layout's circuits, read by their metadata alone."""

import itertools
import json
from functools import reduce

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import cycletest as ct
from cycletest._circuits.permutation import CycleTest
from cycletest._circuits.preparation import preparation
from cycletest._theory.words import word_pattern
from cycletest_estimators.device.size import size_of
from tests.exact.samples import by_definition
from tests.support import aer_seed, definition, random_state, shot_noise


def exact_mean(circuit):
    """Of exp(iθ), from Qiskit's statevector of the untouched circuit."""
    read = {op.clbits[0]: op.qubits[0] for op in circuit.data if op.name == "measure"}
    qubits = [circuit.find_bit(read[bit]).index for bit in circuit.clbits]
    chances = Statevector(circuit.remove_final_measurements(inplace=False)).probabilities(qubits)
    shots = np.arange(len(chances))
    theta = sum(np.take(t, (shots >> first) % len(t)) for first, t in circuit.metadata["phases"])
    return chances @ np.exp(1j * np.radians(theta))


def both_parts(build, *arguments):
    real, imag = (exact_mean(build(*arguments, "destructive", p)).real for p in ("real", "imag"))
    return complex(real, imag)


@pytest.mark.quick
def test_five_lines_of_plain_qiskit():
    aer = AerSimulator(seed_simulator=aer_seed(1))

    circuit = ct.circuits.trace_circuit(["0", "+", "+i"], layout="destructive")
    counts = aer.run(circuit, shots=100_000).result().get_counts()
    shots = np.array([int(key, 2) for key in counts])
    theta = sum(np.take(t, (shots >> first) % len(t)) for first, t in circuit.metadata["phases"])
    z = np.average(np.exp(1j * np.radians(theta)), weights=list(counts.values()))

    assert circuit.metadata["both_parts"]
    assert (z.real, z.imag) == pytest.approx((0.25, 0.25), abs=shot_noise(100_000))


def test_every_short_word():
    rho = random_state(7, 2)
    for length in (1, 2, 3):
        for word in map("".join, itertools.product("012", repeat=length)):
            factor = ct.circuits.invariant_circuit(rho, word, "destructive").metadata["factor"]
            mean = both_parts(ct.circuits.invariant_circuit, rho, word)
            assert factor * mean == pytest.approx(definition(rho, word), abs=1e-12), word


@pytest.mark.parametrize("length", range(1, 8))
def test_traces_of_mixed_states(length):
    states = [random_state(k, 1 + k % 2, qubits=1) for k in range(length)]
    expected = np.trace(reduce(np.matmul, states))
    assert both_parts(ct.circuits.trace_circuit, states) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "permutations",
    [
        [[1, 2, 0], [1, 0, 2], [0, 2, 1]],
        [[1, 2, 0], [2, 0, 1], [0, 1, 2]],
        [[1, 2, 3, 0], [1, 0, 3, 2], [0, 2, 3, 1]],
    ],
)
def test_cycles_of_different_lengths_together(permutations):
    rho = random_state(3, 1, qubits=3)
    mean = both_parts(ct.circuits.permutation_circuit, rho, permutations)
    assert mean == pytest.approx(by_definition(rho, (2, 2, 2), permutations), abs=1e-12)


@pytest.mark.parametrize("word", ["0012", "0001", "01020"])
def test_every_arrangement_is_read_alike(word):
    """Each copy is another state, so that a wrong order or direction would show."""
    copies = tuple(preparation(ct.load_state(random_state(k, 1))) for k in range(len(word)))
    test = CycleTest(copies, word_pattern(word))
    for phase in (0.0, np.pi / 2):
        plain = next(test.circuits("cycle", phase))
        plain.metadata["phases"] = [[0, [0, 180]]]
        first, *others = test.circuits("destructive", phase)
        assert others and all(other.metadata == first.metadata for other in others)
        for circuit in (first, *others):
            assert exact_mean(circuit).real == pytest.approx(exact_mean(plain).real, abs=1e-12)


@pytest.mark.quick
def test_gates_and_metadata():
    names = ("B1", "B3", "B4", "B5", "B6", "B10", "B17")
    circuits = [ct.circuits.invariant_circuit("bell", name, "destructive") for name in names]
    assert [size_of(c).two_qubit_gates for c in circuits] == [3, 5, 4, 14, 13, 21, 61]
    assert [c.metadata["both_parts"] for c in circuits] == [True] * 5 + [False] * 2
    for circuit in circuits:
        assert json.loads(json.dumps(circuit.metadata)) == circuit.metadata
        assert set(circuit.count_ops()).isdisjoint({"if_else", "reset", "store"})
        assert "] test;" in qasm3.dumps(circuit)
