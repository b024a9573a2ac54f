import json

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_statevector, random_unitary

import cycletest as ct
from cycletest_estimators.device.conditions import inline_stores
from cycletest_estimators.runfile.gates import decode, encode

pytestmark = pytest.mark.quick


def round_trip(circuit):
    return decode(json.loads(json.dumps(encode(circuit))))


@pytest.mark.parametrize("seed", range(5))
def test_gates_of_every_sort_keep_their_unitary(seed):
    circuit = random_circuit(4, 8, seed=seed)
    circuit.unitary(random_unitary(4, seed=seed), [3, 1])
    circuit.prepare_state(random_statevector(4, seed=seed), [2, 0])
    circuit.cx(0, 1, ctrl_state=0)
    impostor = QuantumCircuit(1, name="x")
    impostor.h(0)
    circuit.append(impostor.to_gate(), [2])
    assert Operator(round_trip(circuit)).equiv(Operator(circuit))


@pytest.mark.parametrize("rewrite", [lambda circuit: circuit, inline_stores])
def test_feed_forward_survives(rewrite):
    circuit = rewrite(ct.circuits.trace_circuit(["0", "+", "+i"] * 2, layout="constant-depth"))
    back = round_trip(circuit)
    assert back.cregs == circuit.cregs and back.count_ops() == circuit.count_ops()
    for old, new in zip(circuit.data, back.data, strict=True):
        for part in ("condition", "lvalue", "rvalue"):
            assert getattr(old.operation, part, None) == getattr(new.operation, part, None)
    assert encode(back) == encode(circuit)


def test_waits_barriers_and_a_vendors_gate_survive():
    circuit = QuantumCircuit(2, 1)
    circuit.delay(160, 1)
    circuit.barrier()
    circuit.append(Gate("gpi2", 1, [0.25]), [0])
    circuit.reset(1)
    circuit.measure(0, 0)
    assert round_trip(circuit) == circuit
