import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    Statevector,
    partial_trace,
    random_density_matrix,
    random_statevector,
)
from qutip import Qobj

from cycletest import InputError, RepairWarning, circuits, exact, load_state, load_states
from cycletest._states.convert import as_state

pytestmark = pytest.mark.filterwarnings("error")
PSI = random_statevector(4, seed=1)
RHO = DensityMatrix(PSI).data


@pytest.mark.parametrize(
    "given",
    [
        RHO,
        np.asfortranarray(RHO),
        RHO.tolist(),
        scipy.sparse.csr_array(RHO),
        PSI.data,
        PSI.data[:, None],
        tuple(PSI.data),
        PSI,
        DensityMatrix(PSI),
        Qobj(RHO, [[2, 2], [2, 2]]),
        Qobj(RHO, [[4], [4]]),
        Qobj(PSI.data[:, None], [[2, 2], [1]]),
        Qobj(PSI.data[:, None], [[2, 2], [1, 1]]),
    ],
)
def test_every_form_gives_the_same_matrix(given):
    state = as_state(given)
    assert np.abs(state.matrix - RHO).max() < 1e-15
    assert (state.notices, state.uncertainty, state.num_qubits) == ((), 0, 2)


def test_fractions_are_numbers():
    assert np.allclose(as_state(np.diag([Fraction(1, 4)] * 4)).matrix, np.eye(4) / 4)


def test_the_matrix_is_a_read_only_copy():
    given = RHO.copy()
    state = as_state(given)
    given[:] = 0
    assert np.allclose(np.asarray(state), RHO)
    assert not state.matrix.flags.writeable
    assert as_state(state) is state


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (np.eye(3) / 3, r"shape \(3, 3\)"),
        (np.eye(2) / 2, "4×4"),
        (np.ones((4, 3)), r"shape \(4, 3\)"),
        (np.stack([RHO, RHO]), "load_states"),
        (RHO.ravel(), "flattened"),
        ([[1, 0], [0]], "differ in length"),
        ([], "fewer than two"),
        (None, "NoneType"),
        (0.5, "float"),
        (np.eye(4, dtype=bool), "bool"),
        (np.ma.masked_less(np.eye(4) / 4, 0.1), "masked"),
        (np.zeros(2**11), "limit"),
        (Operator(np.eye(4)), "trace 4"),
        (random_statevector(8, seed=1), "pair"),
        (Qobj(PSI.data[None].conj(), [[1], [2, 2]]), "bra"),
        (Qobj(np.eye(4) / 4, [[[2], [2]], [[2], [2]]]), "superoperator"),
        ("ghz", "3 qubits"),
        ("bel", "not a file, a named state or a matrix"),
    ],
)
def test_what_is_no_two_qubit_state_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        as_state(given)


@pytest.mark.parametrize("kind", [Statevector, DensityMatrix])
def test_a_pair_of_a_qiskit_state_has_a_on_the_left(kind):
    state = kind(random_statevector(8, seed=2))
    reduced = partial_trace(state, [1])
    assert np.allclose(as_state(state, pair=(2, 0)).matrix, reduced.data)
    assert np.allclose(as_state(state, pair=(0, 2)).matrix, reduced.reverse_qargs().data)


@pytest.mark.parametrize("given", [RHO, "bell", as_state("bell"), Qobj(RHO, [[2, 2], [2, 2]])])
def test_a_pair_is_never_ignored(given):
    with pytest.raises(InputError, match="pair"):
        as_state(given, pair=(0, 1))


@pytest.mark.parametrize("pair", [(0, 0), (0, 2), (-1, 0), (0,), {0, 1}, "01", (0.5, 1), 1])
def test_bad_pairs(pair):
    with pytest.raises(InputError, match="pair"):
        as_state(PSI, pair=pair)


def test_other_local_dimensions():
    state = random_density_matrix((3, 2), seed=3)  # Qiskit lists the rightmost factor first
    assert np.allclose(load_state(state), state.data)
    assert (load_state(state).dims, load_state(state.data).dims) == ((2, 3), (6,))
    assert repr(load_state(state)) == "<State: dimension 2×3>"
    assert exact.compare_states(state, state.data).verdict == "indistinguishable"
    with pytest.raises(InputError, match=r"\[2, 3\]"):
        exact.compare_states(state, state, dims=(3, 2))
    with pytest.raises(InputError, match="product is 6"):
        exact.compare_states(state.data, state, dims=(3, 3))
    with pytest.warns(RepairWarning):
        assert np.allclose(load_state([0.577] * 3), 1 / 3)


def test_a_qudit_state_is_the_same_in_every_form(tmp_path):
    rho = random_density_matrix(6, seed=3).data
    np.save(tmp_path / "rho.npy", rho)
    np.save(tmp_path / "stack.npy", np.stack([rho] * 4, axis=-1))
    np.savez(tmp_path / "rho.npz", rho=rho, dims=[2, 3], U=np.eye(2))
    np.savetxt(tmp_path / "rho.txt", rho)
    expected = exact.permutation_invariant(rho, "PT3", dims=(2, 3))
    for form in (*tmp_path.glob("rho.*"), *load_states(tmp_path / "stack.npy"), str(rho.tolist())):
        assert exact.permutation_invariant(form, "PT3", dims=(2, 3)) == pytest.approx(expected)
        with pytest.raises(InputError, match="made of qubits"):
            circuits.swap_test(form, form)
        with pytest.raises(InputError, match=r"2.qubit|6×6"):
            exact.invariants(form)


def test_a_qutrit_does_not_pass_for_the_two_qubits_that_could_hold_it():
    with pytest.raises(InputError, match="dimension 3"):
        exact.invariants(load_state(np.eye(3) / 3))


def test_other_dimensions_do_not_compete_with_qubits():
    assert np.allclose(load_state({"T": np.diag([0.5, 0.3, 0.2]), "fit": RHO}), RHO)


def test_a_name_that_is_also_a_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mixed").write_text("1 0 0 0")
    with pytest.raises(InputError, match="both"):
        as_state("mixed")
    assert as_state("./mixed").matrix[0, 0] == 1
    assert as_state("mixed:").matrix[0, 0] == 0.25


def test_only_what_is_needed_is_imported():
    code = """
import sys
import cycletest._cli.inputs
assert not {"numpy", "scipy", "qiskit"} & set(sys.modules)
from cycletest._states.convert import as_state
from cycletest._counts.recognise import Options, given_counts
given_counts("werner:0.5", Options()), as_state("werner:0.5")
assert not [m for m in sys.modules if ".formats" in m or "_counts.load" in m or "_files.d" in m]
as_state("random"), as_state([1, 0, 0, 0]), as_state("[1 0 0 0]")
assert not {"scipy", "qiskit"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
