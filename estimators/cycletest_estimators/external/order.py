"""Evidence on the order of the bits: a circuit with a known outcome, and the counts themselves."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister
from scipy import special

from cycletest_estimators.device.allowance import uses
from cycletest_estimators.errors import InputError
from cycletest_estimators.external.keys import backwards, register_counts
from cycletest_estimators.external.names import CHECK, Place
from cycletest_estimators.probe import REGISTER, Prepared, Tally, outcome_register
from cycletest_estimators.runfile import gates
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import KeyOrder

CHECK_SHOTS = 100
_BY_CHANCE = 1e-6  # the most that a coin may pass the check; 20 faultless shots reach it

Impossible = Callable[[Mapping[str, Tally]], bool]
"""Whether no state gives these counts."""


def check_circuit(log: RunLog) -> QuantumCircuit | None:
    """Sets the lower half of the bits to 1. None if no circuit of the run has bits to confuse.

    It reads the same qubits into the same bits as the widest circuit does, so that a machine
    that sorts its results by qubit fails it too.
    """
    if log.order_check is not None:
        with log.reading("the check circuit"):
            return gates.decode(log.order_check)
    sensitive = [
        p.circuit
        for p in map(log.prepared, log.circuits)
        if p.circuit.num_clbits > (outcome_register(p.circuit).size if p.parity_only else 1)
    ]
    if not sensitive:
        return None
    model = max(sensitive, key=lambda circuit: outcome_register(circuit).size)
    instructions = uses(model)
    source = {use.clbits[0]: use.qubits[0] for use in instructions if use.name == "measure"}
    qubits = list(dict.fromkeys(source[bit] for bit in outcome_register(model) if bit in source))
    if len(qubits) < 2:
        qubits = list(dict.fromkeys([*source.values(), *range(model.num_qubits)]))[:2]
    bits = ClassicalRegister(len(qubits), REGISTER)
    check = QuantumCircuit(QuantumRegister(model.num_qubits, "q"), bits)
    for qubit in qubits[: len(qubits) // 2]:
        if "u" in model.count_ops():
            check.u(math.pi, 0, math.pi, qubit)
        else:
            check.x(qubit)
    check.measure(qubits, bits)
    return check


def shown_by_check(log: RunLog, raw: Any) -> str:
    """Where the check circuit's counts have bit 0."""
    circuit = check_circuit(log)
    if circuit is None:
        raise InputError(f"The order of the bits does not matter in this run. Leave {CHECK} out.")
    counts = register_counts(CHECK, raw, Prepared(CHECK, circuit), "right")
    size, shots = circuit.num_clbits, counts.total()
    expected = "0" * (size - size // 2) + "1" * (size // 2)
    ones = [sum(n for bits, n in counts.items() if bits[k] == "1") for k in range(size)]
    usual = "".join("01"[2 * n > shots] for n in ones)
    if usual not in (expected, expected[::-1]):
        raise InputError(
            f"The circuit {CHECK} must give {expected}, or {expected[::-1]} with bit 0 at the "
            f"left, and its bits mostly read {usual}. The machine may sort its results by qubit: "
            f"put the keys of all circuits in the order of the register {REGISTER!r}."
        )
    # Each shot votes by how many of its bits tell the two orders apart in favour of `usual`.
    votes: Counter[bool] = Counter()
    for bits, n in counts.items():
        lead = sum((b == u) - (b == v) for b, u, v in zip(bits, usual, usual[::-1], strict=True))
        votes[lead > 0] += n if lead else 0
    if not votes[True] or special.betainc(votes[True], votes[False] + 1, 0.5) > _BY_CHANCE:
        raise InputError(
            f"The {shots:,} shots of {CHECK} are too few or too noisy to show the order of the "
            f"bits. Take {max(CHECK_SHOTS, 4 * shots):,}, or leave that circuit out."
        )
    return "right" if usual == expected else "left"


def references_are_reversed(log: RunLog, counts: Mapping[Place, Counter[str]]) -> bool:
    """Whether their outcomes come backwards more often than forwards, beyond chance."""
    forward = backward = 0
    for (_, name), own in counts.items():
        if (bits := log.references[name]) != bits[::-1]:
            forward, backward = forward + own[bits], backward + own[bits[::-1]]
    return backward > forward and bool(special.betainc(backward, forward + 1, 0.5) < _BY_CHANCE)


def on_trust(
    places: Collection[Place], key_orders: Mapping[Place, KeyOrder], checked: str | None
) -> set[Place]:
    """The counts whose order rests on the user's word alone."""
    sure = {p for p, r in key_orders.items() if r.certain or (checked and r.bit0 == checked)}
    return set(places) - sure


def pooled(
    log: RunLog, counts: Mapping[Place, Counter[str]], reverse: Collection[Place] = ()
) -> dict[str, Tally]:
    totals: dict[str, Counter[str]] = {name: Counter() for name in log.circuits}
    for place, part in counts.items():
        totals[place[1]].update(backwards(part) if place in reverse else part)
    return {name: replace(tally, counts=totals[name]) for name, tally in log.tallies().items()}


def reversed_places(
    log: RunLog, counts: Mapping[Place, Counter[str]], doubted: set[Place], impossible: Impossible
) -> set[Place]:
    """The doubted counts that no state gives, though some state may give them backwards.

    Rounds are tried apart, since they may differ in their order, and then together.
    """

    def fails(places: set[Place]) -> bool:
        part = {place: counts[place] for place in places}
        return impossible(pooled(log, part)) and not impossible(pooled(log, part, places))

    rounds = [{p for p in doubted if p[0] == number} for number in {p[0] for p in doubted}]
    found = {place for places in rounds if fails(places) for place in places}
    if len(rounds) > 1 and (rest := doubted - found):
        # With one round shown to be reversed, so are the others, unless they show the opposite.
        flipped = {place: backwards(counts[place]) for place in rest}
        if not impossible(pooled(log, flipped)) if found else fails(rest):
            found |= rest
    return found
