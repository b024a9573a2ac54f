"""Each circuit's exact mean against the definition."""

import itertools
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

import cycletest as ct
from cycletest._theory.words import WORDS, is_real
from tests.support import (
    LAYOUTS,
    definition,
    distribution,
    random_state,
    simulated_mean,
    transposed_spectrum,
    true_witness,
)


def measured(build, *arguments, **options):
    real, imag = (simulated_mean(build(*arguments, part=p, **options)) for p in ("real", "imag"))
    return complex(real, imag)


# The rank changes only the preparation, which all layouts share.
@pytest.mark.parametrize(
    ("layout", "rank"),
    [*itertools.product(LAYOUTS, [4]), ("cycle", 1), ("cycle", 2), ("sequential", 3)],
)
def test_all_invariants(layout, rank):
    rho = random_state(rank, rank)
    for name, word in WORDS.items():
        expected = definition(rho, name)
        for part in ("real",) if is_real(word) else ("real", "imag"):
            mean = simulated_mean(ct.circuits.invariant_circuit(rho, name, layout, part))
            assert mean == pytest.approx(getattr(expected, part), abs=1e-12), (name, part)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_short_word(layout):
    rho = random_state(7, 3)
    for length in (1, 2, 3):
        for word in map("".join, itertools.product("012", repeat=length)):
            factor = ct.circuits.invariant_circuit(rho, word).metadata["factor"]
            mean = measured(ct.circuits.invariant_circuit, rho, word, layout)
            assert factor * mean == pytest.approx(definition(rho, word), abs=1e-12), word


def test_words_called_real_are_real():
    rho = random_state(2, 2)
    words = list(map("".join, itertools.product("012", repeat=6)))
    assert max(abs(definition(rho, word).imag) for word in words if is_real(word)) < 1e-15
    assert [name for name, word in WORDS.items() if not is_real(word)] == list(WORDS)[12:]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_sign_of_the_imaginary_part(layout):
    z = measured(ct.circuits.trace_circuit, [[1, 0], "+", "+i"], layout)
    assert z == pytest.approx((1 + 1j) / 4, abs=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("qubits", "length"), [(1, 1), (1, 2), (1, 7), (2, 4), (3, 3)])
def test_traces_of_pure_and_mixed_states(layout, qubits, length):
    ranks = itertools.cycle([1, 2**qubits, 2])
    states = [random_state(k, next(ranks), qubits) for k in range(length)]
    expected = np.trace(reduce(np.matmul, states))
    assert measured(ct.circuits.trace_circuit, states, layout) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_preparation_with_resets_and_environment(layout):
    circuit = QuantumCircuit(3)
    circuit.initialize([0.6, 0.8j], 1)
    circuit.cx(1, 0)
    circuit.cry(0.7, 0, 2)
    circuit.reset(1)
    circuit.rx(1.1, 1)
    circuit.cry(0.9, 1, 0)
    circuit.crx(1.3, 0, 2)
    rho = partial_trace(DensityMatrix(circuit), [1]).data
    for name in ("B1", "B2", "B5"):
        z = measured(ct.circuits.invariant_circuit, circuit, name, layout, pair=(2, 0))
        assert z == pytest.approx(definition(rho, name), abs=1e-12)


@pytest.mark.parametrize("size", [1e-4, 1e-7, 1e-10])
def test_small_amplitudes_are_prepared(size):
    for qubits in (2, 3):
        vector = np.zeros(2**qubits, dtype=complex)
        vector[[0, -1]] = 1, size * 1j
        vector /= np.linalg.norm(vector)
        other = np.zeros(2**qubits, dtype=complex)
        other[[0, -1]] = np.array([1, 1j]) / 2**0.5
        mean = simulated_mean(ct.circuits.swap_test(vector, other))
        assert mean == pytest.approx(abs(np.vdot(vector, other)) ** 2, abs=1e-13)


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_singlet_test_gives_the_witness(rank):
    from cycletest._circuits import singlet
    from cycletest._circuits.preparation import preparation

    rho = random_state(10 + rank, rank)
    on_a_line = singlet.build(preparation(ct.load_state(rho)), on_a_line=True)
    for circuit in (ct.circuits.singlet_test(rho), on_a_line):
        chances = distribution(circuit, parity_only=False)
        accepted = sum(p for bits, p in chances.items() if bits.endswith("000000"))
        witness = 1 + 12 * (accepted - 2 * chances["11000000"])
        assert witness == pytest.approx(true_witness(rho), abs=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_moment_of_the_partial_transpose(layout):
    rho = random_state(5, 2)
    mean = simulated_mean(ct.circuits.permutation_circuit(rho, "PT4", layout))
    assert mean == pytest.approx(np.sum(transposed_spectrum(rho) ** 4), abs=1e-12)
