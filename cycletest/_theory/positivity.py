"""A check that some two-qubit state could have given the measured invariants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from cycletest._theory.words import WORDS
from cycletest_estimators.statistics.estimate import Estimate
from cycletest_estimators.statistics.propagation import uncertain

# Pure and maximally entangled states meet several conditions with equality, so at the result's
# own confidence one honest run in twenty would get the notice.
_ALPHA = 1e-6

# Zhang, Xie and Tao, appendix C: each formula is at least 0 for every state. The last two are the
# coefficients e3 and e4 of ρ's characteristic polynomial. No measured mean exceeds 1, so the upper
# bounds on the purities need no check.
CONDITIONS: dict[str, tuple[tuple[str, ...], Callable[..., Any]]] = {
    "B1 ≥ 1/2": (("B1",), lambda b1: b1 - 0.5),
    "B2 ≥ 1/2": (("B2",), lambda b2: b2 - 0.5),
    "B4 ≥ 1/4": (("B4",), lambda b4: b4 - 0.25),
    "1 + 2 B6 ≥ 3 B4": (("B4", "B6"), lambda b4, b6: 1 + 2 * b6 - 3 * b4),
    "1 + 3 B4² + 8 B6 ≥ 6 B4 + 6 B10": (
        ("B4", "B6", "B10"),
        lambda b4, b6, b10: 1 + 3 * b4 * b4 + 8 * b6 - 6 * b4 - 6 * b10,
    ),
}


def positivity_notices(measured: Callable[[str, float], Estimate | None]) -> tuple[str, ...]:
    """A notice if the counts break a condition by more than shot noise can explain.

    `measured(name, alpha)` is the estimate of an invariant, by its name or by its word. A
    condition is skipped if that is None for one of its invariants.
    """
    found = {
        name: estimate
        for name in ("B1", "B2", "B4", "B6", "B10")
        if (estimate := measured(name, _ALPHA) or measured(WORDS[name], _ALPHA))
    }
    unexplained, explained = [], []
    for text, (names, formula) in CONDITIONS.items():
        if any(name not in found for name in names):
            continue
        if formula(*(found[name].value for name in names)) >= 0:
            continue
        margin = formula(*uncertain({name: found[name] for name in names}).values()).estimate()
        if margin.high < 0:
            unexplained.append(text)
        elif margin.statistical_high < 0:
            explained.append(text)
    if unexplained:
        return (
            f"No state could have given these values: they break {' and '.join(unexplained)} by "
            "more than the intervals allow. The device errs more than was allowed for, or the "
            "copies differ, so do not rely on this result.",
        )
    if explained:
        return (
            f"No state could have given these values: they break {' and '.join(explained)} by "
            "more than shot noise. The allowance for device error covers that, so quote the "
            "intervals and not the bare values.",
        )
    return ()
