"""The shape of each layout."""

import itertools
from dataclasses import replace

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector

import cycletest as ct
from cycletest._circuits import swaps
from cycletest._circuits.preparation import preparation
from cycletest._states.convert import as_state
from cycletest_estimators.device.size import size_of
from tests.support import LAYOUTS


def test_widths_for_nine_copies():
    widths = {
        (state, layout): ct.circuits.invariant_circuit(state, "B17", layout).num_qubits
        for state in ("bell", "werner:0.5")
        for layout in ("cycle", "sequential")
    }
    assert list(widths.values()) == [19, 5, 37, 7]


def test_constant_depth_stops_growing():
    circuits = [ct.circuits.trace_circuit(["bell"] * n, "constant-depth") for n in (8, 21, 60)]
    assert len({circuit.depth() for circuit in circuits}) == 1
    assert [len(circuit.qregs[0]) for circuit in circuits] == [4, 10, 30]
    assert circuits[-1].count_ops()["if_else"] == 29
    assert size_of(circuits[1]).depth == size_of(circuits[2]).depth


def test_ghz_layout_needs_no_dynamic_instruction():
    names = set(ct.circuits.invariant_circuit("werner:0.5", "B17", "ghz").count_ops())
    assert names.isdisjoint({"if_else", "reset", "store"})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_openqasm_export(layout):
    text = qasm3.dumps(ct.circuits.invariant_circuit("random:1", "B13", layout, "imag"))
    assert "] test;" in text
    assert "cswap" in text


def test_both_decompositions_give_every_permutation():
    for permutation in itertools.permutations(range(5)):
        layers = sorted(swaps.two_layers([permutation]))
        assert len({(layer, control) for layer, _, control, _, _ in layers}) == len(layers)
        for sequence in (sorted(swaps.chain(permutation).items()), [s[3:] for s in layers]):
            content = list(range(5))
            for j, k in sequence:
                content[j], content[k] = content[k], content[j]
            assert tuple(content.index(k) for k in range(5)) == permutation


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("B19",), "names no invariant"),
        (("013",), "names no invariant"),
        ((12,), "Give a string"),
        (("0" * 5000,), "limit is 1000"),
        (("B1", "ring"), "Unknown layout"),
        (("B1", "cycle", "both"), "'real' or 'imag'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ct.InputError, match=message):
        ct.circuits.invariant_circuit("bell", *arguments)


def test_states_of_different_sizes():
    with pytest.raises(ct.InputError, match="states of one size"):
        ct.circuits.swap_test("bell", [1, 0])


def test_a_copy_in_state_order_has_qubit_k_on_wire_k():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.h(1)
    circuit.cx(1, 2)
    copy = replace(preparation(as_state(circuit, pair=(0, 2))), origin=(10, 11, 12))
    ordered = copy.in_state_order()
    assert (ordered.system, ordered.origin) == ((1, 0), (12, 10, 11)) and ordered != copy
    assert set(Statevector(ordered.circuit()).probabilities_dict()) == {"010", "111"}
