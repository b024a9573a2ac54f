"""Input that is nearly a state: read rightly, or refused with its cause."""

import numpy as np
import pytest
import scipy.io
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.quantum_info import DensityMatrix, random_statevector, random_unitary

from cycletest import InputError, load_state

pytestmark = pytest.mark.quick

RHO = load_state("random:3").matrix


@pytest.mark.parametrize(
    "other", [np.eye(4), random_unitary(4, seed=1).data, np.diag([0.5, -0.5, -0.5, 0.5])]
)
def test_the_only_valid_state_is_taken_with_a_notice(other, tmp_path):
    scipy.io.savemat(tmp_path / "run.mat", {"U": other, "rho": RHO})
    state = load_state(tmp_path / "run.mat")
    assert np.allclose(state, RHO)
    assert state.notices == ("Read 'rho', and passed over 'U' (4×4).",)


@pytest.mark.parametrize(
    "rival", [{"fit": np.diag([0.7, 0.4, 0.1, -0.2])}, {"rho_raw": 2 * RHO}, {"B": RHO.imag}]
)
def test_a_valid_neighbour_does_not_replace_a_faulty_state_or_a_part(rival):
    with pytest.raises(InputError, match="More than one"):
        load_state({"A": RHO.real, **rival})


@pytest.mark.parametrize("given", [random_statevector(4, seed=1), [0.6, 0, 0, 0.8], "r-", 2])
def test_qiskits_exports_of_initialize_and_prepare_state(given):
    circuit = QuantumCircuit(2)
    circuit.initialize([0, 0.6, 0.8j, 0])
    circuit.initialize(given, [1, 0])
    circuit.initialize([0.6, 0.8j], [0])
    assert np.allclose(load_state(qasm2.dumps(circuit)), DensityMatrix(circuit).data)
    circuit = QuantumCircuit(2)
    circuit.prepare_state(given, [1, 0])
    for version in (qasm2, qasm3):
        assert np.allclose(load_state(version.dumps(circuit)), DensityMatrix(circuit).data)


def test_the_remedy_for_a_reset_inside_a_gate_works():
    inner, circuit = QuantumCircuit(2, name="inner"), QuantumCircuit(2)
    inner.initialize([0, 0.6, 0.8j, 0])
    circuit.append(inner, [0, 1])
    with pytest.raises(InputError, match="transpile"):
        load_state(qasm2.dumps(circuit))
    plain = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    assert np.allclose(load_state(qasm2.dumps(plain)), DensityMatrix(circuit).data)


@pytest.mark.parametrize(
    "text",
    [
        "(|00> + |11>)/sqrt(2)",
        "0.6|00⟩+0.8|11⟩",
        "|HH>+|VV>",
        "0.5 |00><00| + 0.5|11><11|",
        r"\frac{1}{\sqrt2}(\ket{00}+\ket{11})",
    ],
)
def test_ket_notation_is_named(text):
    with pytest.raises(InputError, match="Sums of kets"):
        load_state(text)


@pytest.mark.parametrize(
    "row", ["0.5,O,O,O.5", "0.5x,0,0,0.5", "#VALUE!,#REF!,0,0.5", "abc,0,0,0.5", "0.5;0;0;0.5"]
)
def test_a_garbled_first_row_is_named(row):
    with pytest.raises(InputError, match=r"line 1.*not a finite number"):
        load_state(f"{row}\n0,0,0,0\n0,0,0,0\n0.5,0,0,0.5")


def test_a_garbled_first_amplitude_is_named():
    with pytest.raises(InputError, match=r"line 1.*'0\.7o7' is not"):
        load_state("0.7o7\n0\n0\n0.707")


@pytest.mark.parametrize("text", ["00,1\n01,0\n10,0\n11,0", "1,00\n0,01\n0,10\n0,11"])
def test_a_basis_label_is_not_taken_for_decimals(text):
    assert np.allclose(load_state(text), load_state("ket:00"))
