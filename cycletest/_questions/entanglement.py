"""Deciding entanglement from shots."""

from __future__ import annotations

from collections.abc import Sequence

from cycletest._counts.data import Counts
from cycletest._methods import table
from cycletest._methods.method import Method, Split
from cycletest._questions import counted
from cycletest._results.estimates import EntanglementResult
from cycletest._run.experiment import Experiment
from cycletest._run.settings import RunFilePath, Settings, checked_settings
from cycletest._states.convert import as_state
from cycletest._states.cuts import CutLike, state_to_split, suggesting_a_split
from cycletest._states.state import StateLike
from cycletest_estimators.base import Estimator


def detect_entanglement(
    state: StateLike | Counts,
    estimator: Estimator | None = None,
    *,
    shots: int | None = None,
    method: str = "auto",
    layout: str = "auto",
    confidence: float = 0.95,
    until_decided: bool = False,
    mitigate: bool = False,
    pair: Sequence[int] | None = None,
    cut: CutLike | str | None = None,
    dims: Sequence[int] | None = None,
    degree: int | None = None,
    run_file: RunFilePath = None,
) -> EntanglementResult:
    """Decide from shots whether a state is entangled.

    Two qubits are entangled exactly when W = 1 + 24 det(ρ^Γ) is below 1, where ρ^Γ is the partial
    transpose (Zhang, Xie and Tao, Theorem 2). The verdict is "entangled" if W's interval lies
    below 1, "separable" if it lies above, and otherwise "undecided". Larger states are tested
    across a cut, by the moments of ρ^Γ. Counts of up to six qubits are tested by a witness too,
    with one error rate for both; `proved` in the result says whether that rate is proved.

    Args:
        state: A matrix, vector, Qiskit state or circuit, or a name such as "werner:0.5". Or
            the counts from `load_counts`, which need no estimator.
        estimator: Where circuits run; ideal Aer by default.
        shots: The total over all circuits; 10**6 on Aer by default.
        method: "invariants" (seven cycle tests), "singlet" (least trust in the gates),
            "single-copy" (for today's devices), "schur" (fewest shots) or "moments" (many qubits).
            "auto" takes the first on an ideal simulator, and the second on anything noisy.
            For counts, "single-copy" is the witness alone, and "moments" the moments alone.
        layout: Of cycle tests: "cycle", "constant-depth", "ghz", "sequential", "destructive",
            or "auto".
        confidence: The chance that an interval holds the truth.
        until_decided: Take shots in batches, and stop at a verdict or at `shots`.
        mitigate: Add reference runs and `.mitigated` values, which never enter the verdict.
        pair: The qubits (A, B) of a wider state, or of wider counts.
        cut: For up to 100 qubits: those of A, as in [0, 1]; or (A, B), with the rest traced out;
            or "all" for every cut of the chain. Qubit 0 is the rightmost factor.
        dims: Instead of a cut, the dimensions of two qudits, as in (2, 3).
        degree: The highest moment of ρ^Γ to measure; 3 by default. 4 decides two qubits, and 6 a
            qubit and a qutrit. Any of `cut`, `dims` and `degree` chooses the method "moments".
        run_file: Keep the run in this file, for `resume`.

    Returns:
        The `verdict` and its `reason`, with W as `witness`, the `negativity`, the `concurrence`
        and the `p_value`.

    Raises:
        InputError: An argument is invalid, or the circuits do not fit the device.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    >>> from cycletest import AerEstimator
    >>> detect_entanglement("bell", AerEstimator(seed=1), shots=10_000).verdict
    'entangled'
    """
    settings = checked_settings(estimator, shots, layout, confidence, until_decided, mitigate)
    state = counted.recognised(state)
    split = Split(cut, dims, degree)
    if isinstance(state, Counts):
        counts = counted.chosen(state, pair)
        if counts.num_qubits == 2 and not split.given and method != "moments":
            analyses = counted.analyses(method, estimator, settings, run_file=run_file)
            return analyses.entanglement(counts, settings.confidence)
        counted.refuse_running(estimator, settings, dims=dims, run_file=run_file)
        return counted.verdict(counts, method, split, settings.confidence)
    chosen = table.for_entanglement(method, settings, split)
    if chosen.across_cut:
        checked = state_to_split(state, pair, cut, dims)
    else:
        with suggesting_a_split():
            checked = as_state(state, pair=pair)

    def design(own: Method, how: Settings) -> Experiment[EntanglementResult]:
        return table.able_to_split(own, split).verdict_for(checked, split, how)

    return table.carry_out(design, chosen, settings, run_file)
