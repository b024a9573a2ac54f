"""Measuring the trace of a product of states."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from cycletest._methods import table
from cycletest._methods.cycle.design import cycle_test
from cycletest._methods.cycle.traces import design_trace
from cycletest._results.estimates import TraceResult
from cycletest._run.settings import RunFilePath, checked_settings
from cycletest._states.state import StateLike, notices_of
from cycletest._states.tuples import qubit_tuple
from cycletest._theory.words import trace_pattern
from cycletest_estimators.base import Estimator


def estimate_trace(
    states: Sequence[StateLike],
    estimator: Estimator | None = None,
    *,
    shots: int | None = None,
    layout: str = "auto",
    confidence: float = 0.95,
    mitigate: bool = False,
    run_file: RunFilePath = None,
) -> TraceResult:
    """Measure the Bargmann invariant Tr(ρ_0 ρ_1 …) of states with the same number of qubits.

    The trace of one or two states is real, so all shots then go to the real part.

    Args:
        states: The factors in order: matrices, vectors, circuits, files, or names such as "+i".
        estimator: Where circuits run; ideal Aer by default.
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
    >>> z = estimate_trace(["0", "+", "+i"], AerEstimator(seed=1), shots=10**8)
    >>> round(z.real.value, 2), round(z.imag.value, 2)
    (0.25, 0.25)
    """
    settings = checked_settings(estimator, shots, layout, confidence, mitigate=mitigate)
    checked = qubit_tuple(states)
    test = cycle_test(checked, trace_pattern(len(checked)))
    design = partial(design_trace, test, len(checked) <= 2, notices_of(checked))
    return table.carry_out(design, table.named("invariants"), settings, run_file)
