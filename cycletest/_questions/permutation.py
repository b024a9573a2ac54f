"""Measuring the invariant of a tuple of permutations."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from cycletest._methods import table
from cycletest._methods.cycle.design import cycle_test
from cycletest._methods.cycle.traces import design_trace
from cycletest._results.estimates import TraceResult
from cycletest._run.settings import RunFilePath, checked_settings
from cycletest._states.convert import any_state
from cycletest._states.parties import Permutations, party_dims, pattern_of, qubit_counts
from cycletest._states.state import StateLike, notices_of
from cycletest._theory.separating import always_real
from cycletest_estimators.base import Estimator


def estimate_permutation(
    state: StateLike,
    permutations: Permutations,
    estimator: Estimator | None = None,
    *,
    dims: Sequence[int] | None = None,
    shots: int | None = None,
    layout: str = "auto",
    confidence: float = 0.95,
    mitigate: bool = False,
    run_file: RunFilePath = None,
) -> TraceResult:
    """Measure the invariant Tr[ρ^⊗n P(π_1)⊗…⊗P(π_N)] (Zhang, Xie and Tao, Proposition 1).

    P(π) moves a party's share of copy k to place π[k].

    Args:
        state: A matrix, vector, circuit, file or name.
        permutations: One permutation of the n copies for each party, the leftmost Kronecker
            factor first. Or "PT3" for Tr (ρ^Γ)³ of two parties, and likewise for other powers.
        estimator: Where circuits run; ideal Aer by default.
        dims: The parties' dimensions, each a power of 2. By default they share the qubits equally.
        shots: The total over all circuits; 10**6 on Aer by default.
        layout: "cycle", "constant-depth", "ghz", "sequential" or "destructive". "auto" takes the
            one with the least allowance on a device with error rates, and else the narrowest.
        confidence: The chance that an interval holds the truth.
        mitigate: Add reference runs, and a `mitigated` value to each estimate.
        run_file: Keep the run in this file, for `resume`.

    Returns:
        The `real` and `imag` parts, each with an interval that holds on its own.

    Raises:
        InputError: An argument is invalid, or the circuit does not fit the device.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    >>> from cycletest import AerEstimator
    >>> z = estimate_permutation("bell", "PT3", AerEstimator(seed=1), shots=10**8)
    >>> round(z.real.value, 2)
    0.25
    """
    settings = checked_settings(estimator, shots, layout, confidence, mitigate=mitigate)
    pattern, checked = pattern_of(permutations), any_state(state)
    qubits = qubit_counts(party_dims(checked, dims, len(pattern.permutations)))
    test = cycle_test([checked], pattern, qubits)
    design = partial(design_trace, test, always_real(pattern), notices_of([checked]))
    return table.carry_out(design, table.named("invariants"), settings, run_file)
