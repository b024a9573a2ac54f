"""Measuring the fidelity with a pure target."""

from __future__ import annotations

from collections.abc import Sequence

from cycletest._counts.data import Counts
from cycletest._methods.fidelity.counted import fidelity_of
from cycletest._methods.fidelity.measured import design_fidelity
from cycletest._methods.fidelity.target import pure_target
from cycletest._questions import counted
from cycletest._results.fidelity import FidelityResult
from cycletest._run.loop import run
from cycletest._run.settings import RunFilePath, checked_settings
from cycletest._states.convert import any_state
from cycletest._states.cuts import numbered
from cycletest._states.state import StateLike, size_in_words
from cycletest_estimators.base import Estimator
from cycletest_estimators.errors import InputError


def estimate_fidelity(
    state: StateLike | Counts,
    target: StateLike,
    estimator: Estimator | None = None,
    *,
    shots: int | None = None,
    confidence: float = 0.95,
    pair: Sequence[int] | None = None,
    run_file: RunFilePath = None,
) -> FidelityResult:
    """Measure the fidelity F = ⟨ψ|ρ|ψ⟩ with a pure target ψ, from counts or by running circuits.

    No mixture of states that are products across some cut has a fidelity above the target's
    largest squared Schmidt coefficient, which is ½ for a GHZ state. So a higher one shows genuine
    multipartite entanglement. On a noisy device, ρ is the state as the device prepared it.

    Args:
        state: The counts from `load_counts`, which need no estimator. Or a state of up to 100
            qubits, in any form that `load_state` takes.
        target: A pure state of as many qubits, such as "bell", "ghz:8", a vector or a circuit.
        estimator: Where circuits run; ideal Aer by default.
        shots: The total over all circuits. By default the estimator's, and at most 10**4 beyond
            six qubits.
        confidence: The chance that the interval holds the truth.
        pair: The qubits of a wider state or of wider counts, leftmost factor first.
        run_file: Keep the run in this file, for `resume`.

    Returns:
        The `fidelity`, which is only bounded where the settings do not fix it, and the `verdict`
        of its comparison with the `threshold`.

    Raises:
        InputError: The target is mixed or of another size, or the counts have more than six qubits
            and settings that do not suit the target.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    Example:
        >>> from cycletest import AerEstimator
        >>> result = estimate_fidelity("werner:0.6", "singlet", AerEstimator(seed=1))
        >>> round(result.fidelity.value, 2), result.threshold, result.verdict
        (0.7, 0.5, 'entangled')
    """
    if isinstance(target, Estimator | Counts):
        raise InputError("The second argument is the target: a pure state, such as 'ghz:4'.")
    settings = checked_settings(estimator, shots, confidence=confidence)
    goal, state = numbered(any_state(target)), counted.recognised(state)
    if isinstance(state, Counts):
        counted.refuse_running(estimator, settings, run_file=run_file)
        counts = counted.chosen(state, pair)
        return fidelity_of(counts, pure_target(goal, counts.num_qubits), settings.confidence)
    checked = numbered(any_state(state, pair))
    if set(checked.dims) != {2}:
        raise InputError(
            f"A fidelity is measured on qubits, and this state has {size_in_words(checked)}. Use "
            "exact.fidelity(state, target)."
        )
    experiment = design_fidelity(checked, pure_target(goal, checked.num_qubits), settings)
    return run(experiment, settings.estimator, run_file)
