"""Measuring invariants by name."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from cycletest._counts.data import Counts
from cycletest._methods import table
from cycletest._methods.method import Method
from cycletest._questions import counted
from cycletest._results.estimates import InvariantsResult
from cycletest._run.experiment import Experiment
from cycletest._run.settings import RunFilePath, Settings, checked_settings
from cycletest._states.convert import as_state
from cycletest._states.state import StateLike
from cycletest._theory.makhlin import check_convertible
from cycletest._theory.words import invariant_names
from cycletest_estimators.base import Estimator


def estimate_invariants(
    state: StateLike | Counts,
    estimator: Estimator | None = None,
    *,
    which: str | Iterable[str] | None = None,
    shots: int | None = None,
    method: str = "auto",
    layout: str = "auto",
    confidence: float = 0.95,
    mitigate: bool = False,
    makhlin: bool = False,
    pair: tuple[int, int] | None = None,
    run_file: RunFilePath = None,
) -> InvariantsResult:
    """Measure traces of products of X0 = ρ_AB, X1 = ρ_A⊗I and X2 = I⊗ρ_B.

    The word "012" stands for Tr(X0 X1 X2). B1 to B18 are the words that fix a two-qubit state up to
    local unitaries (Zhang, Xie and Tao, Theorem 1).

    Args:
        state: A two-qubit matrix, vector, circuit, file or name; or counts from `load_counts`.
        estimator: Where circuits run; ideal Aer by default.
        which: "B1" to "B18", or words such as "0120". By default, all that the method has.
        shots: The total over all circuits; 10**6 on Aer by default.
        method: "invariants" or "auto" (a cycle test for each), "single-copy" (all 18 from local
            Pauli settings), or "schur" (B1 to B8 and B10 from one circuit).
        layout: Of cycle tests: "cycle", "constant-depth", "ghz", "sequential" or "destructive".
            "auto" takes for each the one with the least allowance on a device with error rates,
            and else the narrowest.
        confidence: The chance that an interval holds the truth.
        mitigate: Add reference runs to cycle tests, and a `mitigated` value to each estimate.
        makhlin: Add each of Makhlin's I1 to I18 and L1 to L18 that the measured B fix.
        pair: The qubits (A, B) of a wider state.
        run_file: Keep the run in this file, for `resume`.

    Returns:
        A mapping from each name to a `ComplexEstimate`. Each interval holds on its own.

    Raises:
        InputError: An argument is invalid, or the circuits do not fit the device.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    >>> from cycletest import AerEstimator
    >>> result = estimate_invariants("werner:0.5", AerEstimator(seed=1), which=["B4"], shots=10**8)
    >>> round(result["B4"].real.value, 2)
    0.44
    """
    settings = checked_settings(estimator, shots, layout, confidence, mitigate=mitigate)
    state = counted.recognised(state)
    if isinstance(state, Counts):
        analyses = counted.analyses(method, estimator, settings, pair=pair, run_file=run_file)
        names = invariant_names(which)
        if makhlin:
            check_convertible(names)
        return analyses.invariants(state, names, bool(makhlin), settings.confidence)
    chosen = table.checked(table.named(method), settings)
    names = chosen.measures if which is None else invariant_names(which)
    checked = as_state(state, pair=pair)

    def design(own: Method, how: Settings) -> Experiment[InvariantsResult]:
        table.require(own, lambda m: m.invariants, "measures no invariants")
        for name in names:
            lack = f"gives {', '.join(own.measures)}, and not {name:.60}"
            table.require(own, partial(Method.gives, name=name), lack)
        if makhlin:
            check_convertible(names)
        assert own.invariants
        return own.invariants(checked, names, bool(makhlin), how)

    return table.carry_out(design, chosen, settings, run_file)
