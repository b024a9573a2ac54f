from itertools import pairwise

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.library import RXXGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from cycletest_estimators.references import circuits, twirling
from tests.support import distribution, draws


def measured(circuit):
    circuit = circuit.copy()
    circuit.add_register(ClassicalRegister(circuit.num_qubits, "test"))
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def chances(variant, after_cx=None):
    gates = QuantumCircuit(variant.circuit.qubits)
    for op in variant.circuit.data:
        if op.name != "measure":
            gates.append(op)
        if op.name == "cx" and after_cx:
            gates.append(after_cx, op.qubits)
    found = Statevector(gates).probabilities()
    return found[np.arange(len(found)) ^ variant.flips]


@pytest.mark.quick
@pytest.mark.parametrize("basis", [None, ["u", "cx"], ["rz", "sx", "x", "ecr"], ["r", "rzz"]])
def test_every_variant_gives_the_circuits_outcomes(basis):
    gates = random_circuit(3, 5, seed=1)
    gates = transpile(gates, basis_gates=basis) if basis else twirling.unrolled(gates)
    found = list(twirling.variants(measured(gates), draws(1)))
    for variant in found:
        assert chances(variant) == pytest.approx(Statevector(gates).probabilities())
    assert twirling.can_be_twirled(gates) == (basis != ["r", "rzz"])
    # Two bits take each pair of flips equally often.
    assert sorted(variant.flips & 3 for variant in found) == sorted([0, 1, 2, 3] * 4)


def test_an_over_rotation_cancels_to_first_order():
    gates = random_circuit(2, 8, max_operands=1, seed=2)
    gates.cx(0, 1)
    gates.compose(random_circuit(2, 3, max_operands=1, seed=3), inplace=True)
    circuit, ideal = measured(twirling.unrolled(gates)), Statevector(gates).probabilities()
    error = RXXGate(0.02)
    twirled = np.mean([chances(v, error) for v in twirling.variants(circuit, draws(2))], axis=0)
    assert abs(chances(twirling.Variant(circuit, 0), error) - ideal).max() > 1e-3
    assert abs(twirled - ideal).max() <= 1e-4  # the chance of the fault, sin²(0.01)


def test_resets_and_feed_forward_keep_their_meaning():
    circuit = QuantumCircuit(3, 1)
    circuit.add_register(ClassicalRegister(2, "test"))
    circuit.ry(1.0, 0)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    circuit.reset(1)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(2)
    circuit.cx(2, 1)
    circuit.measure([0, 1], [1, 2])
    for variant in twirling.variants(circuit, draws(3)):
        assert not variant.flips
        found = distribution(variant.circuit, parity_only=False)
        assert (found["00"], found["11"]) == pytest.approx((np.cos(0.5) ** 2, np.sin(0.5) ** 2))


@pytest.mark.quick
def test_neighbours_take_every_pair_of_bits():
    qubits, coupled = [4, 9, 2, 7, 5], {frozenset(pair) for pair in [(4, 7), (9, 5), (4, 2)]}
    patterns = circuits.patterns(qubits, coupled)
    for a, b in [*pairwise(qubits), *coupled]:
        assert len({(pattern[a], pattern[b]) for pattern in patterns}) == 4
