"""Numbers and lists, as they stand in a sentence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

from cycletest_estimators.statistics.estimate import rounded_down as rounded_down

_NAMED, _NAMED_QUBITS = 4, 24  # a longer list is cut short


def percent(confidence: float) -> str:
    """With as many digits as it takes not to print 100% for less than certainty."""
    figures = 10 if 1 - confidence > 1e-8 else 15
    return f"{100 * confidence:.{figures}g}%"


def rounded(shots: float) -> str:
    """A number of shots, to two significant figures."""
    shots = max(1, round(shots, 1 - math.floor(math.log10(max(shots, 1)))))
    return f"{shots:,.0f}" if shots < 1e10 else f"{shots:.1e}"


def rounded_up(bound: float) -> str:
    """Two figures of an upper bound, rounded up so that it stays one."""
    return f"{float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f'{bound:.9g}')):.2g}"


def listed(names: Sequence[str]) -> str:
    """As in "B1, B2 and B4", or "B1, B2, B4 and 9 more"."""
    if len(names) > _NAMED:
        names = [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"]
    return _joined(names, " and ")


def on_qubits(qubits: Sequence[int]) -> str:
    """As in "qubits 17, 27", or nothing if there are none."""
    if len(qubits) > _NAMED_QUBITS:
        return f"{len(qubits)} qubits"
    return f"qubit{'s' * (len(qubits) > 1)} {', '.join(map(str, qubits))}" if qubits else ""


def either(names: Sequence[str]) -> str:
    return _joined(names, " or ")


def _joined(names: Sequence[str], last: str) -> str:
    return last.join(filter(None, [", ".join(names[:-1]), names[-1]]))
