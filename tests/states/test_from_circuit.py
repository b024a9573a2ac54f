import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    SparsePauliOp,
    partial_trace,
    random_clifford,
    random_statevector,
)

from cycletest import InputError, load_state
from cycletest._states.convert import as_state
from tests.states.routing import routed_on_a_line

pytestmark = pytest.mark.quick


def entangler(width=2, a=1, b=0):
    circuit = QuantumCircuit(width)
    circuit.ry(1.1, b)
    circuit.cx(b, a)
    circuit.rx(0.4, a)
    return circuit


ENTANGLED = DensityMatrix(entangler()).data


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_with_resets_and_an_environment(seed):
    width = 2 + seed % 4
    circuit = random_circuit(width, 8, max_operands=2, reset=True, seed=seed)
    pair = [int(q) for q in np.random.default_rng(seed).permutation(width)[:2]]
    expected = partial_trace(DensityMatrix(circuit), [q for q in range(width) if q not in pair])
    if pair[0] < pair[1]:
        expected = expected.reverse_qargs()
    circuit.measure_all()
    state = as_state(circuit, pair=pair)
    assert np.allclose(state.matrix, expected.data)
    assert not state.source.clbits
    assert all(isinstance(i.operation, Gate) or i.name == "reset" for i in state.source.data)


def test_many_resets():
    circuit = QuantumCircuit(3)
    for _ in range(30):
        circuit.ry(0.3, 2)
        circuit.cx(2, 0)
        circuit.cry(0.5, 0, 1)
        circuit.reset(2)
    expected = partial_trace(DensityMatrix(circuit), [2]).data
    assert np.allclose(as_state(circuit, pair=(1, 0)).matrix, expected)


def test_initialize_resets_only_a_used_qubit():
    circuit = QuantumCircuit(2)
    circuit.reset([0, 1])
    circuit.initialize(random_statevector(4, seed=1))
    assert dict(as_state(circuit).source.count_ops()) == {"state_preparation": 1}
    circuit.initialize("r", 0)
    state = as_state(circuit)
    assert state.source.count_ops()["reset"] == 1
    assert np.allclose(state.matrix, DensityMatrix(circuit).data)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_composite_operations():
    circuit = QuantumCircuit(2)
    circuit.append(entangler().to_instruction(), [1, 0])
    circuit.append(entangler(2, 0, 1).to_gate().inverse(annotated=True), [1, 0])
    circuit.append(random_clifford(2, seed=1), [0, 1])
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XI", "ZY"]), 0.7), [0, 1])
    circuit.barrier()
    circuit.delay(100, 0)
    state = as_state(circuit)
    assert np.allclose(state.matrix, DensityMatrix(circuit).data)
    assert np.allclose(DensityMatrix(state.source.decompose(reps=2)).data, state.matrix)


def test_later_changes_to_the_circuit_do_not_reach_the_state():
    circuit = entangler()
    state = as_state(circuit)
    circuit.x(0)
    assert np.allclose(state.matrix, ENTANGLED)


def test_an_idle_qubit_of_a_two_qubit_circuit_is_in_zero():
    circuit = QuantumCircuit(2)
    circuit.x(1)
    assert np.allclose(as_state(circuit).matrix, as_state("ket:10").matrix)


@pytest.mark.parametrize("width", [5, 133])
def test_idle_qubits_of_a_device_are_dropped(width):
    circuit = entangler(width, 4, 2)
    circuit.measure_all()
    for state in (as_state(circuit), as_state(load_state(circuit))):
        assert np.allclose(state.matrix, ENTANGLED)
        assert state.source.num_qubits == 2
        assert "A is qubit 4 and B is qubit 2" in state.notices[0]


def test_a_narrow_circuit_keeps_its_idle_qubits_when_any_size_will_do():
    circuit = entangler(3, 2, 0)
    assert np.allclose(as_state(circuit, qubits=None).matrix, DensityMatrix(circuit).data)


def test_a_measured_qubit_counts_even_without_gates():
    circuit = QuantumCircuit(6, 2)
    circuit.x(1)
    circuit.measure([1, 3], [0, 1])
    assert np.allclose(as_state(circuit).matrix, as_state("ket:01").matrix)
    circuit.x(2)
    with pytest.raises(InputError, match=r"\(1, 2, 3\).*pair="):
        as_state(circuit)


def test_a_transpiled_circuit_keeps_its_qubits_through_routing():
    routed = routed_on_a_line(entangler(), [5, 1])
    assert routed.layout.final_index_layout() != [5, 1]
    assert np.allclose(as_state(routed).matrix, ENTANGLED)
    assert np.allclose(as_state(routed, pair=(0, 1)).matrix, DensityMatrix(entangler(2, 0, 1)).data)


def test_only_qubits_that_influence_the_pair_count_towards_the_limit():
    circuit = QuantumCircuit(150)
    circuit.h(0)
    circuit.cx(range(149), range(1, 150))
    assert np.allclose(as_state(circuit, pair=(1, 0)).matrix, np.diag([0.5, 0, 0, 0.5]))
    with pytest.raises(InputError, match="limit is 100"):
        as_state(circuit, pair=(149, 148))


def feed_forward(circuit):
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)


def doubling_gates(circuit):
    gate = entangler().to_gate()
    for _ in range(16):
        body = QuantumCircuit(2)
        body.append(gate, [0, 1], copy=False)
        body.append(gate, [1, 0], copy=False)
        gate = Gate("twice", 2, [])
        gate.definition = body
    circuit.append(gate, [0, 1], copy=False)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: c.rx(Parameter("angle"), 0), r"unbound parameters \(angle\)"),
        (lambda c: c.rx(np.nan, 0), "NaN"),
        (lambda c: (c.measure(0, 0), c.h(0)), "mid-circuit measurement"),
        (feed_forward, "control flow"),
        (lambda c: c.append(Gate("mystery", 1, []), [0]), "'mystery'"),
        (lambda c: c.append(Kraus([np.diag([1, 0]), np.diag([0, 1])]), [0]), "kraus"),
        (lambda c: c.append(UnitaryGate(np.diag([1, 2]), check_input=False), [0]), "not unitary"),
        (doubling_gates, "limit"),
    ],
)
def test_what_prepares_no_definite_state_is_refused(change, cause, monkeypatch):
    monkeypatch.setattr("cycletest._states.flatten.MAX_OPERATIONS", 1000)
    circuit = QuantumCircuit(2, 1)
    change(circuit)
    with pytest.raises(InputError, match=cause):
        as_state(circuit)


def test_a_transpiled_circuit_remembers_its_physical_qubits():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    placed = transpile(circuit, coupling_map=[[k, k + 1] for k in range(5)], initial_layout=[3, 4])
    assert as_state(placed).origin == (3, 4) and as_state(circuit).origin == ()
