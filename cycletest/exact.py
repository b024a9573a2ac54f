"""Values and verdicts for known states, by linear algebra and with no shots."""

from cycletest._exact.comparison import compare_states, compare_tuples
from cycletest._exact.entanglement import concurrence, detect_entanglement, fidelity
from cycletest._exact.invariants import invariants, trace
from cycletest._exact.makhlin import invariants_from_makhlin, makhlin, makhlin_from_invariants
from cycletest._exact.permutation import permutation_invariant

__all__ = [
    "compare_states",
    "compare_tuples",
    "concurrence",
    "detect_entanglement",
    "fidelity",
    "invariants",
    "invariants_from_makhlin",
    "makhlin",
    "makhlin_from_invariants",
    "permutation_invariant",
    "trace",
]
