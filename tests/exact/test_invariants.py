import numpy as np
import pytest

from cycletest import InputError, exact
from tests.exact.samples import REFERENCE, matrix_of, random_state, rotated


@pytest.mark.parametrize("entry", REFERENCE["states"], ids=lambda entry: entry["name"])
def test_reference_values(entry):
    expected = {name: complex(*parts) for name, parts in entry["B"].items()}
    assert exact.invariants(matrix_of(entry["matrix"])) == pytest.approx(expected, abs=1e-13)


def test_words_follow_the_definition_and_ignore_local_unitaries():
    rng = np.random.default_rng(1)
    rho = random_state(rng)
    a = np.trace(rho.reshape(2, 2, 2, 2), axis1=1, axis2=3)
    b = np.trace(rho.reshape(2, 2, 2, 2), axis1=0, axis2=2)
    expected = {
        "1": 2,
        "11": 2 * np.trace(a @ a),
        "12": 1,
        "01002": np.trace(rho @ np.kron(a, np.eye(2)) @ rho @ rho @ np.kron(np.eye(2), b)),
    }
    assert exact.invariants(rotated(rng, rho), expected) == pytest.approx(expected, abs=1e-13)


def test_the_order_of_a_trace_sets_the_sign_of_its_imaginary_part():
    zero, plus, right = [1, 0], np.array([1, 1]) / 2**0.5, np.array([1, 1j]) / 2**0.5
    assert exact.trace([zero, plus, right]) == pytest.approx((1 + 1j) / 4)
    assert exact.trace([zero, right, plus]) == pytest.approx((1 - 1j) / 4)


@pytest.mark.parametrize("size", [2, 3, 8])
def test_trace_in_any_dimension(size):
    rng = np.random.default_rng(size)
    states = [random_state(rng, size) for _ in range(4)]
    assert exact.trace(states) == pytest.approx(np.einsum("ij,jk,kl,li", *states))


@pytest.mark.parametrize("states", [[], "bell", None, [1, 0], ["bell", [1, 0]]])
def test_trace_refuses_what_is_no_tuple(states):
    with pytest.raises(InputError):
        exact.trace(states)
