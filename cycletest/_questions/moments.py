"""Measuring the moments of every subsystem at once."""

from __future__ import annotations

from collections.abc import Sequence

from cycletest._counts.data import Counts
from cycletest._methods.moments.counted import moments_of
from cycletest._methods.moments.design import design_moments
from cycletest._methods.moments.results import MomentsResult
from cycletest._questions import counted
from cycletest._run.loop import run
from cycletest._run.settings import RunFilePath, checked_settings
from cycletest._states.convert import any_state
from cycletest._states.cuts import embedded, numbered
from cycletest._states.parties import party_dims
from cycletest._states.state import StateLike
from cycletest_estimators.base import Estimator


def estimate_moments(
    state: StateLike | Counts,
    estimator: Estimator | None = None,
    *,
    degree: int | None = None,
    dims: Sequence[int] | None = None,
    shots: int | None = None,
    confidence: float = 0.95,
    run_file: RunFilePath = None,
) -> MomentsResult:
    """Measure Tr ρ_S² and Tr ρ_S³ of every subsystem S, and Tr (ρ^Γ)³ across every cut, in one run.

    The shift of two or three copies is measured at each qubit. The product of its eigenvalues
    over S has the mean Tr ρ_S^k, and conjugating those of B gives the partial transpose. From
    counts of single copies, the moments are U-statistics of classical shadows.

    Args:
        state: A state of up to 100 qubits, in any form that `load_state` takes. Or the counts from
            `load_counts`, in all the Pauli settings or in random ones, which need no estimator.
        estimator: Where circuits run; ideal Aer by default.
        degree: 2 for purities alone, or 3. By default 3, unless the device's errors would leave
            nothing of the third moments.
        dims: For qudits, their dimensions from the left. Each is padded to whole qubits.
        shots: The total over both circuits. By default the estimator's, and at most 10**4 beyond
            four qubits, or two on a noisy device.
        confidence: The chance that an interval holds the truth.
        run_file: Keep the raw bits in this file. `resume` then answers for any subsystem or cut.

    Returns:
        A `MomentsResult`, whose `purity(qubits)`, `entropy(qubits)`, `moment(3, qubits)` and
        `transposed_moment(3, cut)` each give an `Estimate`. Qubit 0 is the rightmost factor.

    Raises:
        InputError: An argument is invalid, the circuits are too wide for the estimator, or the
            settings of the counts are neither complete nor random.

    Example:
        >>> from cycletest import AerEstimator
        >>> m = estimate_moments("ghz:4", AerEstimator(seed=1))
        >>> round(m.purity([0, 1]).value, 2), round(m.transposed_moment(3, [0, 1]).value, 2)
        (0.5, 0.25)
    """
    settings = checked_settings(estimator, shots, confidence=confidence)
    state = counted.recognised(state)
    if isinstance(state, Counts):
        counted.refuse_running(estimator, settings, dims=dims, run_file=run_file)
        return moments_of(state, counted.checked_degree(degree), settings.confidence)
    checked = numbered(any_state(state))
    if dims is not None:
        checked = embedded(checked, party_dims(checked, dims))
    return run(design_moments(checked, degree, settings), settings.estimator, run_file)
