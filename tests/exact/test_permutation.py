import numpy as np
import pytest

from cycletest import InputError, exact
from tests.exact.samples import by_definition, random_state, rotated


@pytest.mark.parametrize(("dims", "copies"), [((2, 2), 4), ((2, 3), 3), ((2, 2, 2), 3), ((5,), 3)])
def test_contraction_equals_the_definition_and_is_invariant(dims, copies):
    rng = np.random.default_rng(copies)
    rho = random_state(rng, np.prod(dims))
    for _ in range(12):
        permutations = [rng.permutation(copies) for _ in dims]
        value = exact.permutation_invariant(rotated(rng, rho, dims), permutations, dims=dims)
        assert value == pytest.approx(by_definition(rho, dims, permutations), abs=1e-13)


def test_b13_as_permutations_has_the_right_imaginary_part():
    rho = random_state(np.random.default_rng(0), rank=2)
    value = exact.permutation_invariant(rho, [[5, 0, 2, 1, 3, 4], [4, 1, 0, 2, 3, 5]])
    assert abs(value.imag) > 1e-6
    assert value == pytest.approx(exact.invariants(rho)["B13"], abs=1e-14)


@pytest.mark.parametrize("power", [1, 2, 3, 4, 60])
def test_moments_of_the_partial_transpose(power):
    rho = random_state(np.random.default_rng(2), 6, rank=2)
    spectrum = np.linalg.eigvalsh(rho.reshape(2, 3, 2, 3).swapaxes(1, 3).reshape(6, 6))
    value = exact.permutation_invariant(rho, f"PT{power}", dims=(2, 3))
    assert value == pytest.approx(np.sum(spectrum**power), rel=1e-9, abs=0)


def test_a_contraction_too_large_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="too large"):
        exact.permutation_invariant("ghz", [rng.permutation(1000) for _ in range(3)])


@pytest.mark.parametrize(
    ("permutations", "dims", "cause"),
    [
        ([1, 0], None, "one permutation of the copies for each party"),
        ("PT0", None, "such as 'PT3'"),
        ("PT5000", None, "limit"),
        ([[0, 0], [0, 1]], None, "not a permutation"),
        ([[1, 0], [0, 1, 2]], None, "not a permutation of 2"),
        ([[1.0, 0.0], [0, 1]], None, "not a permutation"),
        ([[1, 0]] * 3, None, "does not split"),
        ([[1, 0]] * 2, (2, 3), "product is 4"),
        ([[1, 0]] * 2, (4,), "one permutation for each party"),
        ([[1, 0]] * 2, 4, "dims must be"),
    ],
)
def test_bad_input(permutations, dims, cause):
    with pytest.raises(InputError, match=cause):
        exact.permutation_invariant("bell", permutations, dims=dims)
