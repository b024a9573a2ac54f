"""Compare two states, or two tuples of states, by measuring their invariants."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cycletest._counts.data import Counts
from cycletest._methods import table
from cycletest._methods.method import Comparison, Method
from cycletest._questions import counted
from cycletest._results.comparison import ComparisonResult, check_tolerance
from cycletest._run.experiment import Experiment
from cycletest._run.settings import RunFilePath, Settings, checked_settings
from cycletest._states.parties import party_dims
from cycletest._states.state import StateLike
from cycletest._states.tuples import Pairs, two_states, two_tuples
from cycletest._theory.separating import state_family, tuple_family
from cycletest_estimators.base import Estimator
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.binomial import ROUNDING

TOLERANCE = 0.05
"""About what 10^6 shots can show for two equivalent two-qubit states."""


def compare_states(
    a: StateLike | Counts,
    b: StateLike | Counts,
    estimator: Estimator | None = None,
    *,
    shots: int | None = None,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    confidence: float = 0.95,
    layout: str = "auto",
    known_target: bool = False,
    degree: int | None = None,
    dims: Sequence[int] | None = None,
    pairs: Pairs = None,
    run_file: RunFilePath = None,
) -> ComparisonResult:
    """Test from shots whether two states are the same up to local unitaries.

    Two-qubit states are so exactly when B1 to B18 agree (Zhang, Xie and Tao, Theorem 1). The
    verdict is `different` if the interval of some difference excludes zero, `indistinguishable` if
    all lie within ±`tolerance`, and otherwise `undecided`. The intervals hold all at once.

    With method="single-copy", or counts from `load_counts` on either side, the verdict rests on
    `distance`: the least Frobenius distance over local unitaries, with an interval. `tolerance` is
    then such a distance, and a state that stands beside counts is taken as known.

    Args:
        a: A matrix, vector, circuit, file or name; or counts from `load_counts`.
        b: The state or counts to compare it with.
        estimator: Where circuits run; ideal Aer by default.
        shots: The total over all circuits; 10**6 on Aer by default.
        method: "invariants" or "auto" (cycle tests), "single-copy" (which also bounds the
            distance), or "schur" (the nine invariants of up to four copies).
        tolerance: The largest difference that counts as agreement.
        confidence: The chance that all the intervals hold the truth.
        layout: Of cycle tests: "cycle", "constant-depth", "ghz", "sequential", "destructive",
            or "auto".
        known_target: Compute the invariants of b, and give all the shots to a.
        degree: Compare the invariants of up to so many copies (Proposition 1), as is done for any
            state that is not of two qubits.
        dims: The dimensions of the parties; single qubits by default.
        pairs: The qubits of a and of b in wider circuits, as in ((2, 0), None).
        run_file: Keep the run in this file, for `resume`.

    Returns:
        The `verdict` and its `reason`, the `differences`, and the invariants shown `differing`.

    Raises:
        InputError: An argument is invalid, or the circuits do not fit the device.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    >>> import cycletest as ct
    >>> result = ct.compare_states("werner:0.5", "werner:0.6", ct.AerEstimator(seed=1))
    >>> result.verdict, "B4" in result.differing
    ('different', True)
    """
    settings = checked_settings(estimator, shots, layout, confidence)
    a, b = counted.recognised(a), counted.recognised(b)
    if isinstance(a, Counts) or isinstance(b, Counts):
        unused = {"degree": degree, "dims": dims, "run_file": run_file}
        analyses = counted.analyses(method, estimator, settings, **unused)
        tolerance, known_target = _checked(tolerance, known_target)
        if known_target and isinstance(b, Counts):
            raise InputError("known_target needs a state as b, and b is counts. Leave it out.")
        return analyses.comparison(*counted.sides(a, b, pairs), tolerance, settings.confidence)
    first, second = two_states(a, b, pairs)
    sizes, chosen = party_dims(first, dims), table.named(method)

    def design(own: Method, how: Settings) -> Experiment[ComparisonResult]:
        table.require(own, lambda m: m.comparison, "compares no states")
        if sizes != (2, 2) or degree is not None:
            table.require(
                own, lambda m: m.any_size, "compares two qubits only, and takes no degree"
            )
        family = state_family(sizes, degree)
        question = Comparison([first], [second], sizes, family, *_checked(tolerance, known_target))
        assert own.comparison
        return own.comparison(question, how)

    return table.carry_out(design, chosen, settings, run_file)


def compare_tuples(
    a: Iterable[StateLike],
    b: Iterable[StateLike],
    estimator: Estimator | None = None,
    *,
    length: int = 3,
    shots: int | None = None,
    tolerance: float = TOLERANCE,
    confidence: float = 0.95,
    layout: str = "auto",
    known_target: bool = False,
    run_file: RunFilePath = None,
) -> ComparisonResult:
    """Test by cycle tests whether one unitary gives b[i] = U a[i] U† for all i.

    That is so exactly when all traces Tr(a[i] a[j] …) and Tr(b[i] b[j] …) agree (Zhang, Xie and
    Tao, section 2). The verdicts are those of `compare_states`.

    Args:
        a: States with the same number of qubits.
        b: As many states of that size, in matching order.
        estimator: Where circuits run; ideal Aer by default.
        length: Measure the traces of up to so many states.
        shots: The total over all circuits; 10**6 on Aer by default.
        tolerance: The largest difference of traces that counts as agreement.
        confidence: The chance that all the intervals hold the truth.
        layout: Of cycle tests: "cycle", "constant-depth", "ghz", "sequential", "destructive",
            or "auto".
        known_target: Compute the traces of b, and give all the shots to a.
        run_file: Keep the run in this file, for `resume`.

    Returns:
        The `verdict` and its `reason`, the `differences`, and the traces shown `differing`.

    Raises:
        InputError: An argument is invalid, or the circuits do not fit the device.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    >>> import cycletest as ct
    >>> zero, plus, right = [1, 0], [0.5**0.5, 0.5**0.5], [0.5**0.5, 0.5**0.5 * 1j]
    >>> aer = ct.AerEstimator(seed=1)
    >>> ct.compare_tuples([zero, plus, right], [zero, right, plus], aer).differing[0]
    'Im Tr(0,1,2)'
    """
    settings = checked_settings(estimator, shots, layout, confidence)
    first, second = two_tuples(a, b)
    dims, family = (first[0].dimension,), tuple_family(len(first), length)
    question = Comparison(first, second, dims, family, *_checked(tolerance, known_target))

    def design(own: Method, how: Settings) -> Experiment[ComparisonResult]:
        table.require(own, lambda m: m.any_size, "compares no tuples")
        assert own.comparison
        return own.comparison(question, how)

    return table.carry_out(design, table.named("auto"), settings, run_file)


def _checked(tolerance: float, known_target: bool) -> tuple[float, bool]:
    if not isinstance(known_target, bool):
        raise InputError("known_target must be True or False. The target itself is the state b.")
    return check_tolerance(tolerance, ROUNDING), known_target
