"""The circuit measures the projectors, and the scores give the invariants."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

import cycletest as ct
from cycletest._circuits import schur
from cycletest._circuits.preparation import preparation
from cycletest._cli.main import main
from cycletest._methods.schur.outcomes import OUTCOMES, SCORES, WITNESS, chances_of
from scripts.schur_table.bloch import chances, of_matrices, projectors
from tests.support import definition, distribution, random_state, true_witness

pytestmark = pytest.mark.quick

REFERENCE = json.loads((Path(__file__).parents[2] / "data" / "schur.json").read_text("utf-8"))


def of_projectors(rho):
    r = rho.reshape(2, 2, 2, 2)
    copies = np.einsum("aeim,bfjn,cgko,dhlp->abcdefghijklmnop", r, r, r, r, optimize=True)
    return projectors().reshape(16, -1) @ copies.real.ravel()


def by_outcome(circuit, readings):
    totals = Counter()
    for bits, p in readings.items():
        totals[circuit.metadata["outcomes"].get(bits)] += p
    assert totals[None] < 1e-15
    return np.array([totals[outcome] for outcome in OUTCOMES])


def simulated(state):
    circuit = ct.circuits.schur_test(state)
    return by_outcome(circuit, distribution(circuit, parity_only=False))


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_the_outcomes_have_the_probabilities_of_the_projectors(rank):
    rho = random_state(rank, rank)
    found = simulated(rho)
    np.testing.assert_allclose(found, of_projectors(rho), rtol=0, atol=1e-14)
    np.testing.assert_allclose(chances(of_matrices(rho))[0], found, rtol=0, atol=1e-14)
    b = {name: definition(rho, name).real for name in SCORES}
    assert {name: found @ score for name, score in SCORES.items()} == pytest.approx(b, abs=1e-13)
    assert found @ WITNESS == pytest.approx(true_witness(rho), abs=1e-13)
    np.testing.assert_allclose(chances_of(b), found, rtol=0, atol=1e-13)


def test_qiskit_alone_gives_the_same():
    rho = random_state(5, rank=2)
    circuit = ct.circuits.schur_test(rho)
    read = [circuit.find_bit(i.qubits[0]).index for i in circuit.data if i.name == "measure"]
    readings = Statevector(circuit.remove_final_measurements(False)).probabilities_dict(read)
    np.testing.assert_allclose(
        by_outcome(circuit, readings), of_projectors(rho), rtol=0, atol=1e-14
    )


def test_the_reference_values():
    assert list(map(list, OUTCOMES)) == REFERENCE["outcomes"]
    for name, score in (SCORES | {"W": WITNESS}).items():
        assert 6 * score == pytest.approx(REFERENCE[f"six times the score of {name}"])
    for state in ("bell", "werner:0.5", "schmidt:0.4"):
        assert simulated(state) == pytest.approx(REFERENCE[f"probabilities of {state}"], abs=1e-11)


@pytest.mark.parametrize("route", schur.ROUTES, ids=["hexagons", "grid"])
def test_a_route_changes_no_probability(route):
    copy = preparation(ct.load_state("random:3,2"))
    plain, routed = (distribution(schur.build(copy, r), parity_only=False) for r in (None, route))
    assert max(abs(plain.get(bits, 0) - routed.get(bits, 0)) for bits in plain | routed) < 1e-14


@pytest.mark.parametrize(
    ("route", "lattice", "most"),
    [
        (schur.ON_HEAVY_HEXAGONS, CouplingMap.from_heavy_hex(5), 131),
        (schur.ON_A_GRID, CouplingMap.from_grid(4, 4), 93),
    ],
    ids=["hexagons", "grid"],
)
def test_a_route_fits_its_lattice(route, lattice, most):
    circuit = schur.build(preparation(ct.load_state("bell")), route).decompose("swap")
    routed = transpile(circuit, coupling_map=lattice, basis_gates=["u", "cz"], seed_transpiler=1)
    assert routed.count_ops()["cz"] <= most


def test_the_command_writes_a_short_circuit_in_standard_gates(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["circuit", "bell", "--method", "schur", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["qubits"], found["two_qubit_gates"]) == (10, 64)
    gates = ct.circuits.schur_test("bell").count_ops()
    assert set(gates) <= {"u", "ry", "h", "cx", "cz", "measure"}
