"""States that have a name, such as `bell`, `werner:1/3`, `random:7,2` or `ket:0+`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cycletest._files.arithmetic import parse_number
from cycletest._states.limits import MAX_CIRCUIT_QUBITS, MAX_QUBITS
from cycletest._states.repair import EXACT
from cycletest._states.state import Matrix, State
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_BELL = {
    "phi+": (1, 0, 0, 1),
    "phi-": (1, 0, 0, -1),
    "psi+": (0, 1, 1, 0),
    "psi-": (0, 1, -1, 0),
}
_BELL_CORRELATIONS = {
    "phi+": (1, -1, 1),
    "phi-": (-1, 1, 1),
    "psi+": (1, 1, -1),
    "psi-": (-1, -1, -1),
}
"""⟨XX⟩, ⟨YY⟩ and ⟨ZZ⟩ of each Bell state."""
_KETS = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (1, 1),
    "-": (1, -1),
    "+i": (1, 1j),
    "-i": (1, -1j),
    "r": (1, 1j),
    "l": (1, -1j),
}
_BARE_KET = re.compile(r"[01+-]+|[+-]i|\|[01+\-irl]+[>⟩]")


def _pure(amplitudes: ArrayLike) -> Matrix:
    vector = np.asarray(amplitudes, dtype=np.complex128)
    return np.outer(vector, vector.conj()) / np.vdot(vector, vector).real


def _real(text: str) -> float:
    value = parse_number(text)
    if value.imag:
        raise InputError(f"{text} is not a real number.")
    return value.real


def _whole(text: str, what: str, low: int, high: int) -> int:
    if not re.fullmatch(r"[0-9]{1,40}", text) or not low <= int(text) <= high:
        raise InputError(f"The {what} must be a whole number from {low} to {high}, not {text!r}.")
    return int(text)


def _gaussian(seed: str, *shape: int) -> Matrix:
    generator = np.random.default_rng(_whole(seed, "seed", 0, 2**64 - 1))
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def _bell(which: str = "phi+") -> Matrix:
    which = which.replace("φ", "phi").replace("ψ", "psi")
    if which not in _BELL:
        raise InputError(f"The Bell states are {', '.join(_BELL)}.")
    return _pure(_BELL[which])


def _werner(w: str) -> Matrix:
    weight = _real(w)
    if not -1 / 3 - EXACT <= weight <= 1 + EXACT:
        raise InputError(f"A Werner state needs w from -1/3 to 1, not {w}.")
    return weight * _bell("psi-") + (1 - weight) * np.eye(4) / 4


def _bell_diagonal(t1: str, t2: str, t3: str) -> Matrix:
    """(I + t1 XX + t2 YY + t3 ZZ) / 4."""
    t = [_real(t1), _real(t2), _real(t3)]
    matrix = np.zeros((4, 4), dtype=np.complex128)
    for which, signs in _BELL_CORRELATIONS.items():
        weight = (1 + sum(s * x for s, x in zip(signs, t, strict=True))) / 4
        if weight < -EXACT:
            raise InputError(
                f"This gives {which} the weight {weight:.3g}, so it is not a state. (t1, t2, t3) "
                "must lie in the tetrahedron (-1,-1,-1), (-1,1,1), (1,-1,1), (1,1,-1)."
            )
        matrix += weight * _bell(which)
    return matrix


def _schmidt(theta: str) -> Matrix:
    angle = _real(theta)
    if abs(angle) > 2 * np.pi + EXACT:
        raise InputError(f"The angle is in radians, from -2pi to 2pi (as in pi/8), not {theta}.")
    return _pure([np.cos(angle), 0, 0, np.sin(angle)])


def _product(seed: str | None = None) -> Matrix:
    return _ket("00") if seed is None else _pure(np.kron(*_gaussian(seed, 2, 2)))


def _random(seed: str = "0", rank: str = "4") -> Matrix:
    """G G† / Tr(G G†) for a complex Gaussian G with `rank` columns."""
    factor = _gaussian(seed, 4, _whole(rank, "rank", 1, 4))
    matrix = factor @ factor.conj().T
    return (matrix + matrix.conj().T) / (2 * matrix.trace().real)


def chain_circuit(family: str, n: int) -> QuantumCircuit:
    """A short circuit for a GHZ, W or cluster state, with gates between neighbours only."""
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(n, name="state")
    CHAINS[family](circuit, n)
    return circuit


def _grow_ghz(circuit: QuantumCircuit, n: int) -> None:
    """Grows from the middle, which halves the depth."""
    middle = n // 2
    circuit.h(middle)
    for qubit in range(middle, 0, -1):
        circuit.cx(qubit, qubit - 1)
    for qubit in range(middle, n - 1):
        circuit.cx(qubit, qubit + 1)


def _grow_w(circuit: QuantumCircuit, n: int) -> None:
    """The excitation stays on qubit k with probability 1/(n − k), and otherwise moves on."""
    circuit.x(0)
    for qubit in range(n - 1):
        angle = math.asin((n - qubit) ** -0.5)
        circuit.ry(angle, qubit + 1)
        circuit.cx(qubit, qubit + 1)
        circuit.ry(-angle, qubit + 1)
        circuit.cx(qubit + 1, qubit)


def _grow_cluster(circuit: QuantumCircuit, n: int) -> None:
    circuit.h(range(n))
    for qubit in (*range(0, n - 1, 2), *range(1, n - 1, 2)):
        circuit.cz(qubit, qubit + 1)


CHAINS = {"ghz": _grow_ghz, "w": _grow_w, "cluster": _grow_cluster}


def _chain(family: str, n: str = "3") -> State:
    """A circuit, and for a few qubits the matrix too, which is exact and needs no Qiskit."""
    qubits = _whole(n, "number of qubits", 2, MAX_CIRCUIT_QUBITS)
    circuit = partial(chain_circuit, family, qubits)
    if qubits > MAX_QUBITS or family == "cluster":
        return State(circuit(), system=tuple(reversed(range(qubits))))
    ones = np.bitwise_count(np.arange(2**qubits))
    return State(_pure(ones == 1 if family == "w" else ones % qubits == 0), short_circuit=circuit)


def _ket(letters: str) -> Matrix:
    factors = re.findall(r"[+-]i|.", letters)
    if not 1 <= len(factors) <= MAX_QUBITS or not set(factors) <= set(_KETS):
        raise InputError(f"A ket is 1 to {MAX_QUBITS} of the letters {' '.join(_KETS)}.")
    return _pure(reduce(np.kron, (np.array(_KETS[factor]) for factor in factors)))


@dataclass(frozen=True)
class _Family:
    build: Callable[..., Matrix | State]
    example: str
    parameters: tuple[str, ...] = ()
    required: int = 0


FAMILIES = {
    "bell": _Family(_bell, "bell:psi-", ("which",)),
    "singlet": _Family(lambda: _bell("psi-"), "singlet"),
    "werner": _Family(_werner, "werner:0.5", ("w",), 1),
    "bell-diagonal": _Family(_bell_diagonal, "bell-diagonal:0.5,-0.5,0.5", ("t1", "t2", "t3"), 3),
    "schmidt": _Family(_schmidt, "schmidt:pi/8", ("theta",), 1),
    "product": _Family(_product, "product:seed=7", ("seed",)),
    "random": _Family(_random, "random:seed=7,rank=2", ("seed", "rank")),
    "mixed": _Family(lambda: np.eye(4, dtype=np.complex128) / 4, "mixed"),
    **{name: _Family(partial(_chain, name), f"{name}:3", ("n",)) for name in CHAINS},
    "ket": _Family(_ket, "ket:0+", ("letters",), 1),
}


def split_name(text: str) -> tuple[str, str] | None:
    """The family and the parameters of a name, or None if the text is not one."""
    text = text.strip().lower().replace("−", "-").removesuffix(":")
    if _BARE_KET.fullmatch(text):
        return "ket", text.strip("|>⟩")
    family, _, parameters = text.partition(":")
    family = family.strip().replace("_", "-")
    # "w:\data\rho.csv" is a path on drive W.
    if family not in FAMILIES or parameters.startswith(("\\", "/")):
        return None
    return family, parameters.strip()


def named_state(text: str) -> State:
    """The state that a name stands for."""
    name = split_name(text)
    if name is None:
        raise InputError(f"{text[:60]!r} is not a named state. Names: {', '.join(FAMILIES)}.")
    family, parameters = name
    label = text.strip().removesuffix(":")
    try:
        if family == "product" and re.fullmatch(r"[01]{2}|0[0-9]+|[01]*[+-][01+-]*", parameters):
            raise InputError(
                f"This could be a ket or a seed. Write ket:{parameters} for the ket, "
                "or product:seed=N for a random product state."
            )
        built = FAMILIES[family].build(**_arguments(FAMILIES[family], parameters))
    except InputError as error:
        raise InputError(f"{label[:60]}: {error}") from None
    state = built if isinstance(built, State) else State(built)
    if not state.system:
        state.matrix.setflags(write=False)
    return replace(state, label=label)


def _arguments(family: _Family, text: str) -> dict[str, str]:
    usage = InputError(
        f"This name takes {', '.join(family.parameters) or 'no parameters'}, "
        f"as in {family.example}."
    )
    items = text.split(",") if text else []
    if not family.required <= len(items) <= len(family.parameters):
        raise usage
    arguments: dict[str, str] = {}
    for position, item in zip(family.parameters, items, strict=False):
        key, _, value = item.rpartition("=")
        key = key.strip().replace("θ", "theta") or position
        if key not in family.parameters or key in arguments:
            raise usage
        arguments[key] = value.strip()
    return arguments
