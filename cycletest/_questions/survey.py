"""A map of a chip's entanglement from one run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cycletest._run.loop import run
from cycletest._run.settings import RunFilePath, checked_settings
from cycletest._states.convert import as_state
from cycletest._states.state import StateLike
from cycletest._survey.design import design
from cycletest._survey.layers import check_spacing, chosen_pairs
from cycletest._survey.result import SurveyResult
from cycletest_estimators.base import Estimator


def survey(
    estimator: Estimator | None = None,
    state: StateLike = "bell",
    pairs: Iterable[Sequence[int]] | None = None,
    *,
    shots: int | None = None,
    spacing: int = 1,
    confidence: float = 0.95,
    run_file: RunFilePath = None,
) -> SurveyResult:
    """Prepare a two-qubit state on every coupled pair of a chip, and test each for entanglement.

    Pairs that lie apart run together in a layer, and are measured as single copies in the nine
    Pauli settings. Each of n pairs is analysed with the error rate (1 − confidence)/n, so that all
    the verdicts hold at once. They are about each pair's state ρ as measured, with the errors of
    its preparation and readout. So are the negativity, and the fidelity ⟨ψ|ρ|ψ⟩.

    Args:
        estimator: Where circuits run; ideal Aer by default. If it is confined to some `qubits`,
            so is the survey.
        state: Of two qubits. A mixed state is run as up to four pure ones, and has no fidelity.
        pairs: The physical qubits (A, B) of the pairs to survey; by default all that are coupled.
            An estimator with no coupling map needs them.
        shots: The total over all layers; by default 9,000 for each layer, and so for each pair.
            A slow device gets fewer by default, to stay within about a minute.
        spacing: The fewest idle qubits between pairs that run together. With 0 there are fewer
            layers, and more crosstalk.
        confidence: The chance that no verdict on the whole chip is wrong.
        run_file: Keep the run in this file, for `resume`.

    Returns:
        A mapping from each pair to its result, with the `best` pairs, the `largest_component`, and
        the pairs that are `dead` or `worse_than_calibrated`. `plots.chip` draws it.

    Raises:
        InputError: An argument is invalid, or a pair is not coupled.
        RunError: The simulator or device failed.
        RunPending: The counts are still to come, from a queue or from you.

    >>> from cycletest import AerEstimator
    >>> chip = survey(AerEstimator("fake_manila", seed=1))
    >>> chip[0, 1].verdict, chip.largest_component
    ('entangled', (0, 1, 2, 3, 4))
    """
    settings = checked_settings(estimator, shots, confidence=confidence)
    checked, spacing = as_state(state), check_spacing(spacing)
    settings.estimator.refresh()  # the pairs that are dead now shape the circuits
    chosen = chosen_pairs(settings.estimator.device, pairs)
    return run(design(checked, chosen, spacing, settings), settings.estimator, run_file)
