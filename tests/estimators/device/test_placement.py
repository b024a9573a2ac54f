"""Where circuits go on a backend: named qubits, pinned probes, and the best of several."""

from functools import cache

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter

import cycletest as ct
from cycletest._run.loop import instead_of_running
from cycletest._run.outlay import prepare
from cycletest_estimators.device import stages
from cycletest_estimators.device.allowance import uses
from cycletest_estimators.device.backends import simulated_backend
from cycletest_estimators.device.device import CannotRun, Device
from cycletest_estimators.probe import ORIGIN, Probe, Stage, local_stages
from cycletest_estimators.simulation import groups
from tests.support import SURE, draws, shot_noise

backend = cache(simulated_backend)


def prepared_for(question, *arguments, **options):
    token = instead_of_running.set(prepare)
    try:
        return list(question(*arguments, **options).values())
    finally:
        instead_of_running.reset(token)


def touched(prepared):
    return {qubit for use in uses(prepared.circuit) for qubit in use.qubits}


def pairs(count, angle=0.0, **metadata):
    """Entangled pairs side by side, each qubit turned and then read into its own bit."""
    n = 2 * count
    circuit = QuantumCircuit(QuantumRegister(n), ClassicalRegister(n, "test"), metadata=metadata)
    for k in range(0, n, 2):
        circuit.ry(1 + k, k)
        circuit.cx(k, k + 1)
        circuit.ry(0.4, k)
    circuit.barrier()
    circuit.rx(angle, range(n))
    circuit.measure(range(n), range(n))
    return circuit


@pytest.mark.parametrize("method", ["singlet", "moments", "single-copy"])
def test_every_circuit_and_stage_keeps_to_the_named_qubits(method):
    named = [25, 22, 19, 16, 14, 11, 8, 5, 26]
    device = ct.AerEstimator(backend("fake_algiers"), qubits=named)
    for prepared in prepared_for(ct.detect_entanglement, "bell", device, method=method):
        assert touched(prepared) == set(prepared.qubits) <= set(named)
        for stage in prepared.stages.values():
            found = stages.instructions(prepared.circuit, stage)
            on = {
                (stage.circuit or prepared.circuit).find_bit(q).index
                for op in found
                for q in op.qubits
            }
            assert on <= set(named)


@pytest.mark.parametrize(
    ("state", "named"), [("bell", [4, 1]), ("bell", [1, 4]), ("werner:0.8", [7, 2, 1, 4])]
)
def test_one_copy_that_fills_the_qubits_is_read_on_them_in_order(state, named):
    device = ct.AerEstimator(backend("fake_algiers"), seed=1, qubits=named)
    options = {"method": "single-copy", "confidence": SURE}
    for prepared in prepared_for(ct.detect_entanglement, state, device, **options):
        assert stages.read_qubits(prepared.circuit) == {0: named[0], 1: named[1]}
        assert prepared.qubits == tuple(named)
    result = ct.detect_entanglement(state, device, **options)
    assert result.verdict == "entangled"
    assert (0.5 if state == "bell" else 0.35) in result.negativity


@pytest.mark.quick
@pytest.mark.parametrize(
    ("named", "message"),
    [
        ("0,1", "must list physical qubits"),
        ([], "must list physical qubits"),
        ([0.0, 1], "must list physical qubits"),
        ({0, 1}, "must list physical qubits"),
        ([0, 5], "has no qubit 5. Its qubits are numbered from 0 to 4"),
        ([1, 1], "named twice"),
        ([1], r"needs 2 qubits and qubits=\[1\] has 1\. Name more qubits\.$"),
        ([0, 2], r"needs 2 connected qubits.*\(0; 2\)"),
        ([0, 2, 4], "needs 2 connected qubits"),
    ],
)
def test_unusable_qubits(named, message):
    with pytest.raises(ct.InputError, match=message):
        Device(backend("fake_manila"), qubits=named).prepare(Probe("x", pairs(1, copies=1)))


@pytest.mark.quick
def test_qubits_need_a_backend():
    with pytest.raises(ct.InputError, match="needs a backend"):
        ct.AerEstimator(qubits=[0, 1])


def test_dead_gates_are_named_and_avoided():
    fez = backend("fake_fez")
    device = Device(fez)
    dead = [pair for pair in device.couplers if fez.target["cz"][pair].error == 1]
    assert len(device.couplers) == 176 and dead and all(device.dead(*pair) for pair in dead)
    a, b = next(pair for pair in dead if not any(map(device.dead, pair)))
    with pytest.raises(CannotRun, match=f"marks the gate {a}–{b} as dead"):
        Device(fez, qubits=[a, b]).prepare(Probe("x", pairs(1, copies=1)))
    with pytest.raises(CannotRun, match=f"no working gate joins qubits {a} and {b}"):
        device.prepare(Probe("x", pairs(1), qubits=(a, b)))


@pytest.mark.parametrize(
    ("origin", "copies", "named", "stays"),
    [([4, 3], 1, None, True), ([4, 3], 1, [2, 3, 4], True), ([4, 3], 1, [0, 1], False),
     ([0, 4], 1, None, False), ([17, 27], 1, None, False), ([4, 3], 2, None, False)],
)  # fmt: skip
def test_a_transpiled_copy_stays_where_it_is_or_gets_a_notice(origin, copies, named, stays):
    device = Device(backend("fake_manila"), qubits=named)
    prepared = device.prepare(Probe("x", pairs(copies, copies=copies, **{ORIGIN: origin})))
    assert (prepared.qubits == tuple(origin)) == stays
    assert any("was transpiled for qubits" in n for n in device.caveats([prepared])) != stays


def test_pinned_pairs_run_where_they_are_and_each_is_simulated_alone():
    places, angle = (4, 1, 12, 13, 22, 25), Parameter("angle")
    estimator, circuit = ct.AerEstimator(backend("fake_algiers")), pairs(3, angle)
    own = local_stages(6) | {"middle": Stage("after barrier", (2, 3))}
    first, second = (
        estimator.prepare(Probe("x", circuit, False, {angle: x}, stages=own, qubits=places))
        for x in (0.0, 0.7)
    )
    assert second.qubits == places == tuple(map(stages.read_qubits(second.circuit).get, range(6)))
    assert second.circuit.num_nonlocal_gates() == 3 and second.circuit != first.circuit
    assert 0 < second.part("middle").reach < second.part("rotations").reach
    chances = groups.route(second.circuit, estimator.device.noise, False).chances
    assert chances == pytest.approx(estimator.distribution(second), abs=1e-12)


def test_many_pairs_give_the_counts_of_the_whole_register():
    ideal, shots = ct.AerEstimator(), 4000
    route = groups.route(pairs(30, 0.7), ideal.device.noise, False)
    (counts,) = (piece(draws(1)) for piece in route.pieces(shots))
    for outcome, chance in ideal.distribution(
        ideal.prepare(Probe("x", pairs(2, 0.7), False))
    ).items():
        seen = sum(n for bits, n in counts.items() if bits.endswith(outcome))
        assert seen / shots == pytest.approx(chance, abs=shot_noise(shots, 1 / 4))


@pytest.mark.quick
def test_without_a_backend_a_pinned_probe_takes_those_numbers():
    prepared = Device().prepare(Probe("x", pairs(1), qubits=(7, 2)))
    assert stages.read_qubits(prepared.circuit) == {0: 7, 1: 2} and prepared.qubits == ()


def test_the_best_probe_is_the_one_with_the_least_allowance_that_fits():
    device = Device(backend("fake_manila"))
    wide, long, short = (Probe(str(n), pairs(n)) for n in (3, 2, 1))
    assert device.best([wide, long, short]) is short
    with pytest.raises(CannotRun, match="needs 6 qubits"):
        device.best([wide])
