import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix, partial_trace

from cycletest import InputError, load_state, load_states
from tests.states.routing import routed_on_a_line

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("seed", range(6))
def test_exported_circuits_read_back(dumps, seed):
    circuit = random_circuit(3, 5, reset=True, seed=seed)
    expected = partial_trace(DensityMatrix(circuit), [1]).data
    circuit.measure_all()
    text = dumps(circuit)
    if seed % 2:
        text = text.split("\n", 1)[1]  # without its version
    assert np.allclose(load_state(text, pair=(2, 0)).matrix, expected)


@pytest.mark.parametrize("head", [V2, V3])
@pytest.mark.parametrize("parameters", ["theta, phi, unused", "z, p, a"])
def test_arguments_of_a_custom_gate_keep_their_order(head, parameters):
    first, second, _ = parameters.split(", ")
    gate = f"gate g({parameters}) x0, x1 {{ ry({first}) x0; cx x0, x1; rz(2*{second}) x1; }}"
    if "p" in parameters.split(", "):  # the name of a standard gate, which version 2 reserves
        gate = gate if head == V3 else gate.replace(", p,", ", m,").replace("*p", "*m")
    circuit = QuantumCircuit(2)
    circuit.ry(1.1, 0)
    circuit.cx(0, 1)
    circuit.rz(0.6, 1)
    state = load_state(f"{head}{gate}\ng(1.1, 0.3, 2.0) q[0], q[1];")
    assert np.allclose(state.matrix, DensityMatrix(circuit).data)


def test_a_files_own_definition_beats_the_standard_one():
    state = load_state(V2 + "gate swap a, b { x b; }\nswap q[0], q[1];")
    assert np.allclose(state.matrix, load_state("ket:10").matrix)


def test_physical_qubits_and_modifiers():
    text = 'include "stdgates.inc"; // for a device\npow(2) @ sx $7; h $3; negctrl @ x $3, $7;'
    assert np.allclose(load_state(text, qubits=2).matrix, load_state("bell").matrix)
    with pytest.raises(InputError, match=r"\(3, 5, 7\).*pair="):
        load_state(text + "h $5;", qubits=2)


def test_a_circuit_exported_for_a_device():
    circuit = random_circuit(2, 4, seed=3)
    text = qasm3.dumps(routed_on_a_line(circuit, [5, 6]))
    assert "$6" in text
    assert np.allclose(load_state(text, qubits=2).matrix, DensityMatrix(circuit).data)
    assert sorted(load_state(text, qubits=2).origin) == [5, 6]
    assert not load_state(qasm3.dumps(circuit)).origin


def doubling(head):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(60))
    return f"{head}gate g0 a {{ x a; }}\n{gates}g60 q[0];"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (V2 + 'include "other.inc";', "never read"),
        (V3 + 'include /* */ "other.inc";', "never read"),
        (doubling(V2), "limit of 100,000 operations"),
        (doubling(V3), "limit of 100,000 operations"),
        (V2 + "qreg r[9000];" + "h r;" * 100, "limit of 100,000 operations"),
        (V2 + "qreg r[4000000000];", "limit of 10,000"),
        (V3 + "qubit[99999*99999] r;", "plain number"),
        ("OPENQASM 3; U(0,0,0) $99999999999;", "limit of 10,000"),
        (V2 + f"rx({'(' * 500}1{')' * 500}) q[0];", "limit"),
        (V2 + f"rx({'-' * 5000}1) q[0];", "limit"),
        (V3 + "for int i in [0:1000000000] { h q[0]; }", "control flow"),
        (V2 + "measure q -> c; if (c == 1) x q[0];", "control flow"),
        (V2 + "measure q[0] -> c[0]; x q[0];", "mid-circuit"),
        (V2 + "opaque secret a; secret q[0];", "'secret'"),
        (V2 + "gate g(t) a { rx(1/t) a; } g(0) q[0];", "faulty"),
        (V3 + "input float theta; rx(theta) q[0];", "unbound parameters"),
        (V3 + "rx(1/2*pi) q[0];", "1/2.0"),
        (V2 + "hadamard q[0];", "'hadamard' is not defined"),
        (V3 + "h q[0]\ncx q[0], q[1];", "line 6"),
    ],
    ids=range(19),
)
def test_programs_that_are_refused(text, cause, capsys):
    with pytest.raises(InputError, match=cause):
        load_state(text)
    assert not capsys.readouterr().err


def test_a_qpy_file_holds_a_stack_and_keeps_the_layout(tmp_path):
    circuits = [random_circuit(2, 4, seed=seed) for seed in range(2)]
    routed = routed_on_a_line(circuits[1], [4, 0])
    with (tmp_path / "a.qpy").open("wb") as stream:
        qpy.dump([circuits[0], routed], stream)
    assert np.allclose(load_states(tmp_path / "a.qpy"), [DensityMatrix(c).data for c in circuits])


def test_a_qpy_file_that_claims_billions_of_qubits(tmp_path):
    stream = io.BytesIO()
    qpy.dump(QuantumCircuit(77), stream)
    (tmp_path / "a.qpy").write_bytes(stream.getvalue().replace(b"\0\0\0\x4d", b"\x7f\0\0\x4d", 1))
    with pytest.raises(InputError, match="damaged"):
        load_state(tmp_path / "a.qpy")
