"""What goes into an estimator and what comes out of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from qiskit.circuit import ClassicalRegister, Parameter, QuantumCircuit

REGISTER = "test"
"""The classical register that holds the outcome of every circuit."""

Noise = Literal["none", "model", "calibration", "unknown"]
"""Where the error rates behind an allowance come from."""

NON_PAULI = "non-pauli"
"""The part of an allowance that is neither Pauli errors nor symmetric misreadings."""

PREPARATION, ROTATIONS, JOINT = "preparation", "rotations", "joint"
"""Names of stages, as run files hold them: making the copies, turning single qubits into the basis
that is read, and a joint measurement of two qubits."""

ORIGIN = "transpiled_for"
"""In a circuit's metadata: the physical qubits that the user had transpiled one copy onto."""

_TWIRL_DEVIATIONS = 5.0  # k in Hoeffding's bound 2·exp(−k²/2), which is then 7.5·10⁻⁶

BitCounts = Mapping[str, int]
"""Shots by bit string of the register, bit 0 rightmost."""


def outcome_register(circuit: QuantumCircuit) -> ClassicalRegister:
    return next(register for register in circuit.cregs if register.name == REGISTER)


@dataclass(frozen=True)
class Stage:
    """A part of a circuit that gets an allowance of its own, described so as to survive routing.

    | kind | what it holds |
    |---|---|
    | before barrier | all that comes before the last barrier |
    | after barrier | the one-qubit rotations that follow it, without the misreadings |
    | readout | the misreading of one bit; its fault is the sum of the two chances of that |
    | last gate | all from the last gate between two qubits to their readouts |
    | alone | opening gates that routing merges into the rest, and so places on their own |

    If a qubit is flipped in half of the shots, the fault of its readout is the chance that the bit
    is a coin toss.
    """

    kind: Literal["before barrier", "after barrier", "readout", "last gate", "alone"]
    bits: tuple[int, ...] = ()
    """Narrows the stage to the qubits that are read into these bits of the register."""
    circuit: QuantumCircuit | None = None
    """The gates of the kind "alone", on the first qubits of the probe."""


def readout_name(bit: int) -> str:
    return f"readout {bit}"


def local_stages(bits: int) -> dict[str, Stage]:
    """The stages of a circuit that prepares a state, then turns and reads each qubit by itself."""
    readouts = {readout_name(bit): Stage("readout", (bit,)) for bit in range(bits)}
    return {PREPARATION: Stage("before barrier"), ROTATIONS: Stage("after barrier"), **readouts}


@dataclass(frozen=True, eq=False)
class Probe:
    """A named circuit to sample. Probes are compared by identity and never changed."""

    name: str
    circuit: QuantumCircuit
    parity_only: bool = True
    """Only the register's parity is read, so a simulator may report just "0" and "1"."""
    angles: Mapping[Parameter, float] = field(default_factory=dict)
    """Bound after routing: probes that share a circuit then share every gate on the device."""
    known_mean: float | None = None
    """The ideal mean of a reference circuit, which does not depend on the measured state."""
    alternatives: tuple[QuantumCircuit, ...] = ()
    """Circuits with the same outcomes that may suit a coupling map better."""
    stages: Mapping[str, Stage] = field(default_factory=dict)
    """Each gets an allowance under its name, in `Prepared.parts`."""
    qubits: tuple[int, ...] = ()
    """The physical qubit for each of the circuit's, if it is to run there without routing."""
    twirled: bool = False
    """Asks that Clifford gates stay Clifford in routing, and be simulated twirled, as IBM runs."""
    as_is: bool = False
    """Asks that no estimator add twirls or decoupling pulses."""


@dataclass(frozen=True)
class Allowance:
    """How far device error can move the probability P of any event.

    The device gives it a probability between (1 − fault)(P − shift) and
    (1 − fault)(P + shift) + fault.
    """

    fault: float = 0.0
    """Chance that at least one random fault strikes a shot."""
    shift: float = 0.0
    """Total variation distance owed to errors that are not random faults, such as over-rotation."""

    @property
    def reach(self) -> float:
        """A bound on how far the probability of any event moves."""
        return min(1.0, self.fault + self.shift)

    def most_observed(self, probability: float) -> float:
        """The highest rate at which the device shows an event of this ideal probability."""
        return min(1.0, (1 - self.fault) * (probability + self.shift) + self.fault)

    def widen(self, low: float, high: float) -> tuple[float, float]:
        """Bounds on an ideal probability from bounds on the observed one, which they include."""
        if self.fault >= 1:
            return 0.0, 1.0
        clean = 1 - self.fault
        return (
            max(0.0, (low - self.fault) / clean - self.shift),
            min(1.0, high / clean + self.shift),
        )

    def widen_mean(self, low: float, high: float) -> tuple[float, float]:
        """The same for the mean of an outcome between −1 and 1."""
        if self == Allowance():
            return low, high
        least, most = self.widen((1 + low) / 2, (1 + high) / 2)
        return min(low, 2 * least - 1), max(high, 2 * most - 1)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A probe made ready for one estimator: routed, bound, and with its allowances."""

    name: str
    circuit: QuantumCircuit
    parity_only: bool = True
    allowance: Allowance = Allowance()
    parts: Mapping[str, Allowance] = field(default_factory=dict)
    """By name, the allowances of its stages, and of kinds of error."""
    twirled: bool = False
    """Whether it is simulated twirled, so that the errors of Clifford gates are Pauli errors."""
    stages: Mapping[str, Stage] = field(default_factory=dict)
    """The probe's. One of the kind "alone" holds its circuit as placed on the device."""
    qubits: tuple[int, ...] = ()
    """The physical qubits in use, in the probe's order, and then any that routing borrows."""
    as_is: bool = False

    def part(self, name: str) -> Allowance:
        """The allowance of one part, or that of the whole circuit if it has none of its own."""
        return self.parts.get(name, self.allowance)


@dataclass(frozen=True)
class Tally:
    """All that analysis knows of one circuit."""

    counts: BitCounts
    allowance: Allowance = Allowance()
    parts: Mapping[str, Allowance] = field(default_factory=dict)

    def part(self, name: str) -> Allowance:
        """The allowance of one part, or that of the whole circuit if it has none of its own."""
        return self.parts.get(name, self.allowance)

    def with_shared_twirls(self, variants: float) -> Tally:
        """Allow for the shots having been taken in a finite number of twirled variants.

        Given the variants, shots are independent, and each variant keeps to the allowance of the
        whole circuit and of each stage. Two parts rest on the mean over all twirls instead: that
        errors are Pauli errors, and that all settings measure one state. If an event's chance
        varies among the variants by at most r, its mean over V of them strays from the mean over
        all by more than k·r/(2√V) with a chance under 2·exp(−k²/2) (Hoeffding, J. Am. Stat. Assoc.
        58, 13, 1963). That shift is added to both parts, with k = 5.

        Args:
            variants: V, or N²/Σm² for variants of m shots each and N in all.
        """
        parts = dict(self.parts)
        for name, twirled in ((NON_PAULI, self.allowance), (ROTATIONS, self.part(PREPARATION))):
            if name in parts:
                spread = min(1.0, twirled.fault + 2 * twirled.shift)
                stray = _TWIRL_DEVIATIONS * spread / (2 * math.sqrt(variants))
                parts[name] = replace(parts[name], shift=min(1.0, parts[name].shift + stray))
        return replace(self, parts=parts)

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    @property
    def even(self) -> int:
        """Shots whose register has even parity."""
        return sum(n for bits, n in self.counts.items() if bits.count("1") % 2 == 0)
