"""A pure target, and the fidelity with it above which a state is entangled across every cut."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cycletest._exact.entanglement import fidelity
from cycletest._results.fidelity import FidelityResult, fidelity_result
from cycletest._states.families import CHAINS, chain_circuit
from cycletest._states.limits import MAX_QUBITS
from cycletest._states.state import Matrix, State, notices_of, size_in_words
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import exactly

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Target:
    state: State
    ket: Matrix | None
    """None beyond ten qubits."""
    ghz_phase: float | None
    """θ, if the target is (|0…0⟩ + exp(iθ)|1…1⟩)/√2."""
    threshold: float | None
    """The most fidelity that a biseparable state has; None if that is 1, or is not known."""

    @property
    def label(self) -> str:
        return self.state.label or "the target"

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(f"The target: {text}" for text in self.state.notices)


def pure_target(state: State, qubits: int) -> Target:
    """The checked target for a state of so many qubits."""
    if state.dims != (2,) * qubits:
        raise InputError(
            f"The target has {size_in_words(state)}, and the state or the counts have {qubits}. "
            "Give a target of that many qubits, or choose some qubits, as with pair=(1, 0)."
        )
    if qubits > MAX_QUBITS:
        return _wide(state)
    rho = state.matrix
    if (purity := float(np.vdot(rho, rho).real)) < 1 - _ROUNDING - 2 * state.uncertainty:
        raise InputError(
            f"The target must be a pure state, and this one has the purity {purity:.4g}. The "
            "fidelity with a mixed one is not linear in the counts. For a figure with no interval, "
            "use exact.fidelity(counts.density_matrix(), target)."
        )
    ket = rho @ rho[:, np.argmax(rho.diagonal().real.round(9))]
    ket /= np.linalg.norm(ket)
    is_ghz = qubits > 1 and np.allclose(abs(ket[[0, -1]]) ** 2, 0.5, rtol=0, atol=1e-12)
    phase = float(np.angle(ket[-1] / ket[0])) if is_ghz else None
    return Target(state, ket, phase, _threshold(ket))


def exact_result(state: State, target: State) -> FidelityResult:
    """The fidelity of known matrices, in the shape of a measured one. The target may be mixed."""
    value, threshold = exactly(fidelity(state, target)), None
    with suppress(InputError):
        threshold = pure_target(target, state.num_qubits).threshold
    fields = {"target": target.label or "the target", "num_qubits": state.num_qubits}
    return fidelity_result(value, threshold, None, notices=notices_of([state, target]), **fields)


def _threshold(ket: Matrix) -> float | None:
    """The largest squared Schmidt coefficient over all cuts (Bourennane and others, Phys. Rev.
    Lett. 92, 087902 (2004))."""
    n = len(ket).bit_length() - 1
    tensor, largest = ket.reshape([2] * n), 0.0
    for size in range(1, n // 2 + 1):
        sides = itertools.combinations(range(n), size)
        split = [np.moveaxis(tensor, side, range(size)).reshape(2**size, -1) for side in sides]
        largest = max(largest, float(np.linalg.svd(split, compute_uv=False).max()) ** 2)
    return round(largest, 12) if 0 < largest < 1 - _ROUNDING else None


def _wide(state: State) -> Target:
    """Only the GHZ, cluster and W states are recognised, whose thresholds are known."""
    from qiskit import QuantumCircuit
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import StabilizerState

    circuit, n = state.source, state.num_qubits
    assert isinstance(circuit, QuantumCircuit)
    if circuit.num_qubits > n or "reset" in circuit.count_ops():
        raise InputError(
            f"A target of more than {MAX_QUBITS} qubits must be a circuit of gates alone, with no "
            "reset and no qubit traced out, so that it is certainly pure."
        )

    def prepares(family: str) -> bool:
        named = chain_circuit(family, n)
        own = QuantumCircuit(n).compose(circuit, np.argsort(state.system[::-1]).tolist())
        try:
            return bool(own == named or StabilizerState(own).equiv(StabilizerState(named)))
        except QiskitError:  # one of them is not a Clifford circuit
            return False

    family = next(filter(prepares, CHAINS), "")
    threshold = {"ghz": 0.5, "cluster": 0.5, "w": (n - 1) / n}.get(family)
    return Target(state, None, 0.0 if family == "ghz" else None, threshold)
