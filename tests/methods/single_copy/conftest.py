import pytest

from cycletest._methods.single_copy import witness


@pytest.fixture
def few_steps(monkeypatch):
    """For tests of error rates, which rest on no convergence of the program."""
    monkeypatch.setattr(witness, "_STEPS", 5)
