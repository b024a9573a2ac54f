"""How a device did on its references, beside what its calibration says."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from cycletest_estimators.probe import BitCounts
from cycletest_estimators.references import bounds
from cycletest_estimators.references.plan import Rate, ReferencePlan

_MUCH_WORSE = 3  # times the calibration; whole devices commonly lose twice what it predicts
_FALSE_NAMING = 1e-3  # the most often that a run names a qubit or gate that is not that bad
_SHOWN = 0.75  # of the faults of a depolarising gate, about so many flip a bit
_NAMED = 3


def ratio(plan: ReferencePlan, counts: Mapping[str, BitCounts], erred: float) -> float | None:
    """ln(1 − the share of shots that erred) / ln(1 − the share that the calibration allows)."""
    shots, allowed = 0, 0.0
    for family in plan.families.values():
        own = sum(sum(counts[name].values()) for name in family.outcomes)
        shots, allowed = shots + own, allowed + own * (family.allowed or 0.0)
    most = 1 - 0.5 / shots  # keeps the ratio finite
    if not allowed:
        return None
    return abs(math.log1p(-min(erred, most)) / math.log1p(-min(allowed / shots, most)))


def notices(plan: ReferencePlan, counts: Mapping[str, BitCounts]) -> Iterator[str]:
    """Name the readouts and the gates that are much worse than their calibration."""
    tail = _FALSE_NAMING / max(len(plan.rates), 1)
    readouts: dict[str, float] = {}
    gates: dict[Rate, float] = {}
    for rate in (own._replace(qubits=tuple(own.qubits)) for own in plan.rates if own.fault):
        family = plan.families[rate.family]
        found = bounds.errors(family, rate.qubits, counts)
        if family.kind == "readout":
            low, value, _ = bounds.chance(found, tail)
            if low > _MUCH_WORSE * rate.fault:
                text = f"qubit {rate.qubits[0]} ({value:.1%} against {rate.fault:.2%})"
                readouts[text] = value / rate.fault
            continue
        reading = (f for f in plan.families.values() if f.kind == "readout")
        zeros = next(f for f in reading if set(rate.qubits) <= set(f.qubits))
        baseline = bounds.errors(zeros, rate.qubits, counts)[:1]
        low, value, _ = bounds.gate_faults(found, baseline, family.passes, tail)
        if low > _MUCH_WORSE * _SHOWN * rate.fault:
            gates[rate] = value / (_SHOWN * rate.fault)
    remedy = "The intervals allow for that. Other qubits, named with qubits=, may do better."
    if readouts:
        yield f"The readout is much worse than its calibration on {_worst(readouts)}. {remedy}"
    if gates:
        named = {_gate_text(rate, factor): factor for rate, factor in gates.items()}
        shared = set.intersection(*(set(rate.qubits) for rate in gates))
        common = f" All of them act on qubit {shared.pop()}." if len(shared) == 1 else ""
        yield (
            f"Gates, or the qubits under them, are much worse than their calibration: "
            f"{_worst(named)}.{common} {remedy}"
        )


def _gate_text(rate: Rate, factor: float) -> str:
    size = f"about {float(f'{factor:.2g}'):g} times" if factor < math.inf else "gave random bits"
    return f"{rate.name} on qubits {min(rate.qubits)} and {max(rate.qubits)} ({size})"


def _worst(factors: Mapping[str, float]) -> str:
    texts = sorted(factors, key=lambda text: -factors[text])
    more = f", and {len(texts) - _NAMED} more" if len(texts) > _NAMED else ""
    return ", ".join(texts[:_NAMED]) + more
