"""The bounds against faults whose chance is known."""

from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import cycletest as ct
from cycletest_estimators.device.noise import ModelNoise
from cycletest_estimators.probe import Probe
from cycletest_estimators.references import bounds, budget
from cycletest_estimators.references.design import design
from cycletest_estimators.references.plan import WHOLE
from cycletest_estimators.simulation.choice import Simulation
from tests.estimators.references.lab import Lab
from tests.support import check_error_rate, draws, runs_for

RISK = 0.1


def circuit(gates=1, turn=0.0, resets=0):
    made = QuantumCircuit(QuantumRegister(2, "q"), ClassicalRegister(1, "test"))
    for _ in range(gates):
        made.cz(0, 1)
        if turn:
            made.ry(turn, 0)
    for _ in range(resets):
        made.reset(1)
    made.measure(0, 0)
    return made


def designed(made):
    estimator = ct.SamplerEstimator(Lab())
    return design({"run": estimator.prepare(Probe("run", made))}, estimator)


def model(gate="cz", error=None, misread=None):
    noise = NoiseModel()
    if error is not None:
        noise.add_all_qubit_quantum_error(error, gate)
    if misread:
        up, down = misread
        noise.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    return ModelNoise(noise)


def dephasing(chance):
    return pauli_error([("II", 1 - chance), ("IZ", chance)])


def faults(made, noise, runs, shots=10**5, twirled=True):
    (plan, circuits), rng = designed(made), draws(1)
    (schedule,) = next(budget.schedules(plan, [{"run": shots}], 0))
    rows = {}
    for name, own in circuits.items():
        chances = Simulation(own, noise).distribution()
        weights = np.array(list(chances.values()))
        drawn = rng.multinomial(schedule[name], weights / weights.sum(), runs).tolist()
        rows[name] = [Counter(dict(zip(chances, row, strict=True))) for row in drawn]
    each = ({name: own[k] for name, own in rows.items()} for k in range(runs))
    found = (bounds.stage_allowances(plan, own, RISK, ["run"] * twirled) for own in each)
    return np.array([own["run"][WHOLE].fault for own in found])


CASES = {
    # One kind of Pauli fault hides in a third of the starts, and two cancel: the tightest case.
    "dephasing": (circuit(), model(error=dephasing(0.01)), 0.01),
    "often": (circuit(), model(error=dephasing(0.04)), 0.04),
    "depolarising": (circuit(9), model(error=depolarizing_error(0.02, 2)), 1 - (1 - 0.01875) ** 9),
    "not Clifford": (circuit(6, turn=0.7), model(error=dephasing(0.02)), 1 - 0.98**6),
    "readout": (circuit(0), model(misread=(0.01, 0.09)), 0.05),
    "both": (circuit(), model(error=dephasing(0.02), misread=(0.1, 0.1)), 1 - 0.98 * 0.9),
    "resets": (
        circuit(0, resets=3),
        model("reset", pauli_error([("I", 0.97), ("X", 0.03)])),
        1 - 0.97**3,
    ),
}


@pytest.mark.parametrize(("made", "noise", "fault"), CASES.values(), ids=CASES)
def test_the_bound_holds_at_its_rate_and_is_close(made, noise, fault):
    found = faults(made, noise, runs_for(RISK, len(CASES)))
    check_error_rate(found < fault, RISK, len(CASES))
    assert np.median(found) < 1.4 * fault


@pytest.mark.quick
def test_an_untwirled_readout_is_allowed_its_worse_error():
    found = faults(circuit(0), model(misread=(0, 0.1)), 1, shots=10**9, twirled=False)
    assert found == pytest.approx(0.1, abs=1e-3)


@pytest.mark.quick
def test_random_bits_bound_nothing():
    assert faults(circuit(), model(error=depolarizing_error(1, 2)), 5).min() > 0.5


@pytest.mark.quick
@pytest.mark.parametrize("rounds", [[1], [10**4], [10**6], [256, 256, 512, 10**4, 10**4, 10**6]])
def test_references_keep_to_their_budget_whenever_the_run_stops(rounds):
    plan = designed(circuit()).plan
    full, *smaller = budget.schedules(plan, [{"run": shots} for shots in rounds], 0)
    spent = np.cumsum([sum(shots.values()) for shots in full])
    allowed = np.maximum(2000, np.cumsum(rounds) // 5)
    assert np.all(spent <= allowed) and np.all(spent > 0.6 * allowed)
    assert sum(smaller[0][0].values()) <= allowed[0] / 2
