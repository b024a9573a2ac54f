"""Wide circuits on AerEstimator: the method that each takes, and what is refused."""

import gc
import weakref

import numpy as np
import pytest
from qiskit.quantum_info import Statevector, partial_trace

import cycletest as ct
from cycletest_estimators.probe import Probe
from tests.estimators.simulation.samples import (
    assert_drawn_from,
    bell_measured,
    brickwork,
    density_reference,
    depolarising,
    ghz,
    purity,
    w,
)
from tests.support import SURE, shot_noise


def prepared_on(circuit, noise=None, seed=1):
    estimator = ct.AerEstimator(noise, seed=seed)
    return estimator, estimator.prepare(Probe("wide", circuit, parity_only=False))


def counts_of(estimator, prepared, shots):
    ((_, counts),) = estimator.sample([(prepared, shots)])
    assert sum(counts.values()) == shots
    return counts


@pytest.mark.parametrize("qubits", [6, 8])
def test_the_third_moment_of_a_ghz_matrix_takes_any_number_of_shots(qubits):
    vector = Statevector(ghz(qubits)).data
    result = ct.estimate_permutation(vector, "PT3", shots=10**14, confidence=SURE)
    assert 0.25 in result.real and result.real.high - result.real.low < 1e-5


@pytest.mark.parametrize(
    ("state", "method", "expected"),
    [
        (ghz(100), "stabiliser", 0.5),
        (w(100), "matrix-product state", 0.2**2 + 0.8**2),
    ],
)
def test_two_copies_of_a_hundred_qubits(state, method, expected):
    estimator, prepared = prepared_on(bell_measured(state))
    assert estimator._route(prepared, 4000).method == method
    counts = counts_of(estimator, prepared, 4000)
    assert purity(counts, range(100)) == 1
    assert purity(counts, range(20)) == pytest.approx(expected, abs=shot_noise(4000))


@pytest.mark.parametrize("shots", [10**4, 10**12])
def test_two_copies_of_a_deep_circuit_have_an_exact_distribution(shots):
    state = brickwork(7, 10)
    estimator, prepared = prepared_on(bell_measured(state))
    assert estimator._route(prepared, shots).method == "statevector"
    expected = partial_trace(Statevector(state), range(2, 7)).purity().real
    found = purity(counts_of(estimator, prepared, shots), range(2))
    assert found == pytest.approx(expected, abs=shot_noise(shots))


def test_a_wide_noisy_circuit_is_run_shot_by_shot():
    estimator, prepared = prepared_on(bell_measured(w(8)), depolarising(0.05))
    assert estimator._route(prepared, 4000).method == "trajectories"
    # The first sites of a W state have seen only a few gates.
    few = prepared.circuit.copy_empty_like()
    for op in prepared.circuit.data:
        if op.name != "measure" or prepared.circuit.find_bit(op.clbits[0]).index < 4:
            few.append(op)
    few.cregs = [type(few.cregs[0])(name="test", bits=few.clbits[:4])]
    marginal = {}
    for bits, n in counts_of(estimator, prepared, 4000).items():
        marginal[bits[-4:]] = marginal.get(bits[-4:], 0) + n
    assert_drawn_from(marginal, density_reference(few, estimator.device.noise))


def test_many_small_batches_come_to_pay_for_a_distribution():
    estimator, prepared = prepared_on(bell_measured(w(5)), depolarising())
    simulation = estimator._simulation(prepared)
    assert simulation.route(10).method == "trajectories"
    assert simulation.route(10, earlier=10**6).method == "density matrix"


@pytest.mark.parametrize(
    ("state", "noise"), [(ghz(40), depolarising()), (w(40), None), (w(40), depolarising())]
)
def test_seeds_repeat_and_no_two_draws_share_a_shot(state, noise):
    estimator, prepared = prepared_on(bell_measured(state), noise)
    estimator.reseed(1)
    first, second = (counts_of(estimator, prepared, 30) for _ in range(2))
    estimator.reseed(1)
    assert counts_of(estimator, prepared, 30) == first
    estimator.reseed(2)
    assert len({*first, *second, *counts_of(estimator, prepared, 30)}) == 90


def test_what_no_method_can_do_is_refused_when_it_is_prepared():
    probe = Probe("wide", bell_measured(brickwork(16, 16)), parity_only=False, twirled=True)
    with pytest.raises(ct.InputError, match=r"too wide.*too entangled.*Clifford.*Use fewer copies"):
        ct.AerEstimator().prepare(probe)


def test_too_many_shots_are_refused_before_any_is_taken():
    estimator, slow = prepared_on(bell_measured(w(8)), depolarising())
    quick = estimator.prepare(Probe("narrow", bell_measured(w(2))))
    with pytest.raises(
        ct.InputError, match=r"would take about \d+ (hours|days).*about [\d,]+ shots .* a minute"
    ):
        next(estimator.sample([(quick, 1), (slow, 10**9)]))
    with pytest.raises(ct.InputError, match="would take about"):
        estimator.approve({"wide": slow}, [{"wide": 10**9}])


def test_a_refusal_advises_only_what_helps():
    estimator, prepared = prepared_on(bell_measured(w(8)), depolarising())
    with pytest.raises(ct.InputError, match="no noise"):
        estimator.approve({"wide": prepared}, [{"wide": 10**9}])
    # Here a minute is too short for any shots worth having.
    estimator, prepared = prepared_on(bell_measured(brickwork(10, 12)), depolarising())
    with pytest.raises(ct.InputError, match=r"has to be run. Use no noise, fewer copies"):
        estimator.approve({"wide": prepared}, [{"wide": 10**5}])


def test_counts_that_would_fill_the_memory_are_refused():
    estimator, prepared = prepared_on(bell_measured(ghz(50)))
    with pytest.raises(ct.InputError, match=r"100 bits.*1 GiB.*at most 4,000,000 shots"):
        counts_of(estimator, prepared, 10**7)


@pytest.mark.parametrize(("state", "noise"), [(ghz(20), None), (w(8), depolarising())])
def test_there_is_no_distribution_where_shots_are_simulated(state, noise):
    estimator, prepared = prepared_on(bell_measured(state), noise)
    with pytest.raises(ct.InputError, match="too wide for the exact probability"):
        estimator.distribution(prepared)


def test_a_narrow_circuit_draws_its_shots_as_one_multinomial():
    """Released seeds rest on this."""
    estimator, prepared = prepared_on(ct.circuits.singlet_test("random:1"))
    assert estimator._route(prepared, 10).method == "density matrix"
    chances = estimator.distribution(prepared)
    estimator._rng = np.random.default_rng([5])
    drawn = np.random.default_rng([5]).multinomial(10, list(chances.values()))
    assert counts_of(estimator, prepared, 10) == {
        bits: n for bits, n in zip(chances, drawn, strict=True) if n
    }


def test_an_estimator_forgets_circuits_that_are_gone():
    estimator, prepared = prepared_on(bell_measured(w(12)))
    counts_of(estimator, prepared, 10)
    circuit = weakref.ref(prepared.circuit)
    del prepared
    gc.collect()
    assert circuit() is None


def test_long_work_comes_in_pieces_for_the_progress_bar(monkeypatch):
    monkeypatch.setattr("cycletest_estimators.simulation.route._PIECE_SECONDS", 1e-4)
    for state, shots in [(brickwork(6, 6), 10**6), (ghz(30), 1000)]:
        estimator, prepared = prepared_on(bell_measured(state))
        assert len(estimator._route(prepared, shots).pieces(shots)) > 3
        assert purity(counts_of(estimator, prepared, shots), range(state.num_qubits)) == 1


def test_an_exact_distribution_that_takes_too_long_is_refused(monkeypatch):
    monkeypatch.setattr("cycletest_estimators.simulation.choice.MAX_EXACT_SECONDS", 0)
    estimator, prepared = prepared_on(bell_measured(w(5)), depolarising())
    with pytest.raises(ct.InputError, match="too wide for the exact probability"):
        estimator.distribution(prepared)
    assert estimator._route(prepared, 10**6).method == "trajectories"
