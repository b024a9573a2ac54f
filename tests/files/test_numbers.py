from decimal import Decimal

import pytest

from cycletest._files.numbers import printed_steps, value_of


@pytest.mark.quick
@pytest.mark.parametrize(
    ("written", "steps"),
    [
        ("0.345 0.5 0.012 0", [1e-3] * 4),
        ("0.345 0.00123", [1e-3, 1e-5]),
        ("1.23e4 4.56e2", [100, 1]),
        ("0.2500 0.7500", [1e-4] * 2),
        ("19.0 10.0 14.0", [1] * 3),
    ],
)
def test_the_step_of_printed_numbers(written, steps):
    values = list(map(Decimal, written.split()))
    assert printed_steps(values, trust_zeros=False) == pytest.approx(steps)


@pytest.mark.parametrize(
    ("cell", "value"), [("i0.707", 0.707j), ("0.5-j.5", 0.5 - 0.5j), ("i1", None), ("pi0.5", None)]
)
def test_the_imaginary_unit_before_a_number(cell, value):
    assert value_of(cell) == value
