"""The density matrix of greatest likelihood."""

import numpy as np
import pytest

import cycletest as ct
from tests.methods.single_copy import lab
from tests.support import draws, random_state


@pytest.mark.parametrize(("qubits", "rank"), [(1, 2), (2, 1), (3, 2), (4, 16)])
def test_it_is_a_state_near_the_truth_and_at_least_as_likely(qubits, rank):
    rng, rho = draws(1), random_state(1, rank, qubits)
    bases = lab.random_bases(4 * 3**qubits, rng, qubits)
    events = rng.multinomial(10**5, lab.chances(rho, bases))
    found = lab.counted(events, bases).density_matrix()
    assert np.trace(found) == pytest.approx(1) and np.linalg.eigvalsh(found)[0] > -1e-12
    assert np.linalg.norm(found - rho) < 0.03
    assert np.sum(events * np.log(lab.chances(found, bases) / lab.chances(rho, bases))) > 0


def test_counting_times_and_efficiencies_are_taken_out():
    rng, rho, efficiency = draws(2), random_state(2), np.array([1, 0.5, 0.7, 0.35])
    unequal = lab.counted(rng.poisson(10**8 * lab.chances(rho) * efficiency), efficiency=efficiency)
    for counts in (lab.photons(rho, 10**9, rng), unequal):
        assert np.allclose(counts.density_matrix(), rho, atol=2e-3)


def test_incomplete_settings_are_refused():
    with pytest.raises(ct.InputError, match="the setting YY"):
        lab.counted(np.ones((8, 4)), np.delete(lab.PAULI, 4, axis=0)).density_matrix()
