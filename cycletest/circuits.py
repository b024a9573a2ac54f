"""The circuits themselves: plain Qiskit circuits that run without this package.

In the layouts "cycle", "constant-depth", "ghz" and "sequential", the mean of (−1)^parity of the
classical register `test` is the part asked for.

The layout "destructive" measures the copies too, and needs far fewer gates. Each shot gives an
angle θ, and the part asked for is the mean of cos θ. For each pair (first, degrees) in
`metadata["phases"]`, read the bits from `first` up as a number v, and add degrees[v] to θ. Where
`metadata["both_parts"]` is true there is no control qubit, and in the circuit for the real part
the mean of sin θ is the imaginary part.

>>> import numpy as np
>>> from qiskit_aer import AerSimulator
>>> circuit = trace_circuit(["0", "+", "+i"], layout="destructive")
>>> counts = AerSimulator().run(circuit, shots=100_000).result().get_counts()
>>> shots = np.array([int(key, 2) for key in counts])
>>> theta = sum(np.take(t, (shots >> first) % len(t)) for first, t in circuit.metadata["phases"])
>>> z = np.average(np.exp(1j * np.radians(theta)), weights=list(counts.values()))
>>> bool(abs(z - (1 + 1j) / 4) < 0.02)
True
"""

from __future__ import annotations

from collections.abc import Sequence

from qiskit import QuantumCircuit

from cycletest._circuits import permutation, schur, shifts, singlet
from cycletest._circuits.preparation import preparation
from cycletest._methods.schur.outcomes import OUTCOMES
from cycletest._states.convert import any_state, as_state
from cycletest._states.parties import Permutations, party_dims, pattern_of, qubit_counts
from cycletest._states.state import StateLike
from cycletest._states.tuples import qubit_tuple
from cycletest._theory.words import trace_pattern, word_of, word_pattern

__all__ = [
    "invariant_circuit",
    "permutation_circuit",
    "schur_test",
    "singlet_test",
    "swap_test",
    "three_copy_test",
    "trace_circuit",
    "two_copy_test",
]


def invariant_circuit(
    state: StateLike,
    which: str,
    layout: str = "cycle",
    part: str = "real",
    *,
    pair: tuple[int, int] | None = None,
) -> QuantumCircuit:
    """The test for one invariant of a two-qubit state: "B1" to "B18", or a word over 0, 1, 2.

    A word stands for the trace of a product, with ρ_AB for 0, ρ_A⊗I for 1 and I⊗ρ_B for 2. So

        B3 = "012" = Tr[ρ_AB (ρ_A⊗I) (I⊗ρ_B)].

    A word of 1s alone or 2s alone holds a factor Tr I = 2 that no mean of ±1 can reach. Multiply
    the mean by `circuit.metadata["factor"]`, which is 1 for every other word.

    Args:
        state: A matrix, vector, circuit, file, or a name such as "werner:0.5".
        which: The invariant's name or word.
        layout: "cycle", "constant-depth", "ghz", "sequential" or "destructive".
        part: "real" or "imag".
        pair: The qubits (A, B) of a wider state.

    Returns:
        A circuit in which the mean of (−1)^parity of the register `test` is the part asked for.
        A destructive one is read by its `metadata["phases"]`, as `help(ct.circuits)` shows.

    Raises:
        InputError: An argument is invalid, or the state does not have two qubits.

    >>> invariant_circuit("bell", "B17", layout="sequential", part="imag").num_qubits
    5
    """
    pattern = word_pattern(word_of(which))
    copy = preparation(as_state(state, pair=pair))
    return permutation.build([copy] * pattern.copies, pattern, layout, permutation.phase_of(part))


def trace_circuit(
    states: Sequence[StateLike], layout: str = "cycle", part: str = "real"
) -> QuantumCircuit:
    """The test for Tr(ρ_0 ρ_1 …), for pure or mixed states with the same number of qubits.

    An ancilla in |+⟩ controls a cyclic shift of the states, whose mean is the trace.

    Args:
        states: The factors in order: matrices, vectors, circuits, files, or names such as "+i".
        layout: "cycle", "constant-depth", "ghz", "sequential" or "destructive".
        part: "real" or "imag".

    Returns:
        A circuit in which the mean of (−1)^parity of the register `test` is the part asked for.
        A destructive one is read by its `metadata["phases"]`, as `help(ct.circuits)` shows.

    Raises:
        InputError: An argument is invalid, or the states differ in size.

    >>> trace_circuit(["0", "+", "+i"], part="imag").count_ops()["cswap"]
    2
    """
    copies = [preparation(state) for state in qubit_tuple(states)]
    return permutation.build(copies, trace_pattern(len(copies)), layout, permutation.phase_of(part))


def permutation_circuit(
    state: StateLike,
    permutations: Permutations,
    layout: str = "cycle",
    part: str = "real",
    *,
    dims: Sequence[int] | None = None,
) -> QuantumCircuit:
    """The test for Tr[ρ^⊗n P(π_1)⊗…⊗P(π_N)], where party k's copies are permuted by π_k.

    Args:
        state: A matrix, vector, circuit, file, or a name such as "ghz".
        permutations: One permutation of 0, …, n − 1 for each party; or a name such as "PT3", for
            Tr[(ρ^Γ)³].
        layout: "cycle", "constant-depth", "ghz", "sequential" or "destructive".
        part: "real" or "imag".
        dims: The parties' dimensions, each a power of 2; by default all are equal.

    Returns:
        A circuit in which the mean of (−1)^parity of the register `test` is the part asked for.
        A destructive one is read by its `metadata["phases"]`, as `help(ct.circuits)` shows.

    Raises:
        InputError: An argument is invalid, or the permutations do not fit the parties.

    >>> permutation_circuit("bell", "PT5", layout="sequential").num_qubits
    5
    """
    pattern, checked = pattern_of(permutations), any_state(state)
    sizes = qubit_counts(party_dims(checked, dims, len(pattern.permutations)))
    copies = [preparation(checked)] * pattern.copies
    return permutation.build(copies, pattern, layout, permutation.phase_of(part), sizes)


def swap_test(first: StateLike, second: StateLike) -> QuantumCircuit:
    """The test for the overlap Tr(ρσ), which is |⟨ψ|φ⟩|² for pure states.

    Args:
        first: ρ, as a matrix, vector, circuit, file, or a name such as "bell".
        second: σ, with as many qubits.

    Returns:
        A circuit whose one bit, the register `test`, reads 0 with chance (1 + Tr(ρσ))/2.

    Raises:
        InputError: A state is invalid, or the two differ in size.

    >>> swap_test("bell", "product").num_qubits
    5
    """
    return trace_circuit([first, second])


def singlet_test(state: StateLike, *, pair: tuple[int, int] | None = None) -> QuantumCircuit:
    """One circuit on four copies of a two-qubit state, for W = 1 + 24 det(ρ^Γ).

    Each party tests its four qubits for total spin 0, and both pass if the register `test` reads
    `xx000000`. What each is left with is one qubit, and a Bell measurement of the two gives `xx`.
    Then

        W = 1 + 12·(P[xx000000] − 2·P[11000000]),

    and the state is entangled exactly when over half of the spin-0 shots give `11`.

    Args:
        state: A matrix, vector, circuit, file, or a name such as "werner:0.5".
        pair: The qubits (A, B) of a wider state.

    Returns:
        The circuit. The bits above are in Qiskit's order, with bit 0 on the right.

    Raises:
        InputError: The state is invalid, or does not have two qubits.

    >>> singlet_test("bell").num_qubits
    8
    """
    return singlet.build(preparation(as_state(state, pair=pair)))


def schur_test(state: StateLike, *, pair: tuple[int, int] | None = None) -> QuantumCircuit:
    """One circuit on four copies that holds every invariant of degree ≤ 4.

    It measures the irreducible representation λ of the permutations of the four A qubits, of the
    four B qubits, and of both together. Each of the 16 outcomes has the probability

        Tr[ρ^⊗4 · Π_A(λ_A) · Π_B(λ_B) · Π_AB(λ_AB)],

    where Π projects on a representation. Besides the copies it takes two qubits and 60 two-qubit
    gates.

    Args:
        state: A two-qubit state.
        pair: The qubits (A, B) of a wider state.

    Returns:
        The circuit. Its `metadata["outcomes"]` maps each reading of the register `test` to
        (λ_A, λ_B, λ_AB), each a partition such as "31". No state gives the readings that it lacks.

    Raises:
        InputError: The state is invalid, or not one of two qubits.

    >>> circuit = schur_test("bell")
    >>> circuit.num_qubits, circuit.metadata["outcomes"]["0000000000"]
    (10, ('4', '4', '4'))
    """
    circuit = schur.build(preparation(as_state(state, pair=pair)))
    readings = (f"{k:0{circuit.num_clbits}b}" for k in range(2**circuit.num_clbits))
    numbers = {bits: schur.outcome(bits) for bits in readings}
    circuit.metadata["outcomes"] = {b: OUTCOMES[k] for b, k in numbers.items() if k is not None}
    return circuit


def two_copy_test(state: StateLike) -> QuantumCircuit:
    """A Bell measurement of each qubit with its twin in a second copy, for every purity at once.

    Qubit q of the state has bits 2q and 2q + 1 of the register `test`, which are both 1 for a
    singlet. For any subsystem S, Tr ρ_S² is the mean of (−1)^(singlets in S).

    Args:
        state: A state of up to 100 qubits. Qubit 0 is its rightmost factor.

    Returns:
        The circuit, with the copies interleaved.

    Raises:
        InputError: The input is not a state of qubits.

    Example:
        >>> two_copy_test("ghz:50").num_qubits
        100
    """
    return shifts.build(preparation(any_state(state), short=True), 2)


def three_copy_test(state: StateLike) -> QuantumCircuit:
    """The shift of three copies, measured at each qubit, for every third moment at once.

    Read bits 3q to 3q + 2 of the register `test` as a number v, with bit 3q the lowest. Qubit q
    then has the eigenvalue ω^k, with ω = exp(2πi/3) and k = `circuit.metadata["exponents"][v]`.
    The product over a subsystem S has the mean Tr ρ_S³. With the eigenvalues of B conjugated, the
    product over A and B has the mean Tr (ρ^Γ)³.

    Args:
        state: A state of up to 100 qubits. Qubit 0 is its rightmost factor.

    Returns:
        The circuit, with the copies interleaved and five CZ for each qubit of the state.

    Raises:
        InputError: The input is not a state of qubits.

    Example:
        >>> three_copy_test("bell").metadata["exponents"]
        [0, 2, 1, 0, 0, 1, 2, 0]
    """
    return shifts.build(preparation(any_state(state), short=True), 3)
