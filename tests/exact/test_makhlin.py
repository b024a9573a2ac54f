import json

import numpy as np
import pytest

from cycletest import InputError, exact
from tests.exact.samples import DATA, REFERENCE, bloch_state, matrix_of, random_state

FORMULAS = json.loads((DATA / "conversions.json").read_text())
"""The paper's 36 formulas as Python expressions, with (10′) and (11′) corrected."""

STATES = [random_state(np.random.default_rng(seed), rank=1 + seed % 4) for seed in range(12)]


def evaluate(formula, values):
    return eval(formula, {"I": 1j}, values)


@pytest.mark.parametrize("entry", REFERENCE["states"], ids=lambda entry: entry["name"])
def test_reference_values(entry):
    expected = {f"{x}{k}": value for x in "IL" for k, value in enumerate(entry[x], start=1)}
    assert exact.makhlin(matrix_of(entry["matrix"])) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("rho", STATES)
def test_all_36_conversions_agree_with_the_definitions(rho):
    b, makhlin = exact.invariants(rho), exact.makhlin(rho)
    assert exact.makhlin_from_invariants(b) == pytest.approx(makhlin, abs=1e-10)
    assert exact.invariants_from_makhlin(makhlin) == pytest.approx(b, abs=1e-13)


def test_conversions_are_the_papers_polynomials_also_away_from_states():
    values = {f"L{k + 1}": x for k, x in enumerate(np.random.default_rng(0).uniform(-1, 1, 18))}
    b = exact.invariants_from_makhlin(values)
    assert b == pytest.approx({k: evaluate(f, values) for k, f in FORMULAS["B_from_L"].items()})
    assert values == pytest.approx({k: evaluate(f, b) for k, f in FORMULAS["L_from_B"].items()})


@pytest.mark.parametrize(("name", "purity"), [("L10", "B1"), ("L11", "B2")])
def test_the_paper_omits_a_term_of_l10_and_l11(name, purity):
    missing = f"-88*I*{purity}*B4*B6 + "  # −132 inside a bracket whose factor is 2i/3
    printed = FORMULAS["L_from_B"][name].removeprefix(missing)
    b, truth = exact.invariants(STATES[1]), exact.makhlin(STATES[1])[name]
    assert abs(evaluate(printed, b) - truth) > 1
    assert evaluate(missing + printed, b) == pytest.approx(truth, abs=1e-10)


def test_i14_is_twice_l14_and_not_equal_to_it_as_printed():
    a, b, c = np.random.default_rng(0).uniform(-0.2, 0.2, (3, 3, 3))
    a, b = a[0], b[0]
    # ⟨(a·F)C, C(b·F)⟩, where x·F is the matrix of the cross product with x.
    i14 = np.sum((np.cross(a, np.eye(3)) @ c) * (c @ np.cross(b, np.eye(3))))
    l14 = a @ (np.linalg.det(c) * np.linalg.inv(c).T) @ b
    values = exact.makhlin(bloch_state(a, b, c))
    assert i14 == pytest.approx(2 * l14, rel=1e-9)
    assert (values["I14"], values["L14"]) == pytest.approx((i14, l14), rel=1e-9)


def test_conversions_name_the_bad_value():
    b, makhlin = exact.invariants("bell"), exact.makhlin("bell")
    with pytest.raises(InputError, match="B2 is missing"):
        exact.makhlin_from_invariants({"B1": 0.5})
    with pytest.raises(InputError, match="B7 is nan"):
        exact.makhlin_from_invariants(b | {"B7": float("nan")})
    with pytest.raises(InputError, match="L3 is complex"):
        exact.invariants_from_makhlin(makhlin | {"L3": 1j})
