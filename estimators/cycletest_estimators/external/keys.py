"""From the bit strings that a machine reports to counts of the outcome register."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import QuantumCircuit

from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import REGISTER, BitCounts, Prepared

OTHER = {"right": "left", "left": "right"}


def backwards(counts: BitCounts) -> Counter[str]:
    return Counter({bits[::-1]: shots for bits, shots in counts.items()})


def register_counts(label: str, raw: Any, prepared: Prepared, bit0: str | None) -> Counter[str]:
    """Counts of the outcome register, from keys that hold it alone or every bit of the circuit."""
    if not isinstance(raw, Mapping):
        raise InputError(
            f"The counts of {label} must map bit strings to shots, as get_counts() does, or be a "
            f"sampler's result for that circuit, not a {type(raw).__name__}."
        )
    size, whole, start = _shape(prepared.circuit)
    width = prepared.circuit.num_clbits
    counts: Counter[str] = Counter()
    widths = set()
    for key, shots in raw.items():
        bits = key.replace(" ", "") if isinstance(key, str) else ""
        if not bits or bits.strip("01") or len(bits) not in (size, width):
            rest = f", or all {width} bits of the circuit" if width > size else ""
            raise InputError(
                f"The counts of {label} have the key {key!r}. A key must be a string of 0 and 1: "
                f"the {size} bits of the register {REGISTER!r}{rest}. Check that these counts are "
                "this circuit's, and write numbers out in binary with their leading zeros."
            )
        if not _is_whole(shots):
            raise InputError(
                f"The counts of {label} give {shots!r} for {key!r}. Give whole numbers of shots: "
                "probabilities and error-mitigated counts have no valid interval."
            )
        if bit0 is None and (len(bits) > size or not prepared.parity_only):
            raise InputError(
                f"The order of the bits matters for {label}, and machines differ. Say where bit 0 "
                "is in a key: bit0='right' as in Qiskit, or bit0='left'."
            )
        ordered = key if bit0 == "left" else key[::-1]
        groups = [len(group) for group in ordered.split()]
        if len(groups) > 1 and groups != whole:
            raise InputError(
                f"The key {key!r} of {label} does not split into the circuit's registers, which "
                f"have {whole} bits counting from bit 0. Check bit0, and the circuit's name."
            )
        first = start if len(bits) > size else 0
        counts[ordered.replace(" ", "")[first : first + size][::-1]] += int(shots)
        widths.add(len(bits))
    if len(widths) > 1:
        raise InputError(f"The keys of {label} differ in length. Restore their leading zeros.")
    if not counts.total():
        raise InputError(f"The counts of {label} hold no shots. Leave it out until it has run.")
    return +counts


def _is_whole(shots: Any) -> bool:
    # Not even 1.0: that is how a probability looks when all the shots agree.
    return (
        isinstance(shots, numbers.Integral)
        and not isinstance(shots, bool)
        and 0 <= int(shots) < 2**63
    )


def _shape(circuit: QuantumCircuit) -> tuple[int, list[int], int]:
    """The size of the outcome register, the sizes of all registers, and the place of its bit 0."""
    registers = {register.name: register.size for register in circuit.cregs}
    sizes = list(registers.values())
    return registers[REGISTER], sizes, sum(sizes[: list(registers).index(REGISTER)])
