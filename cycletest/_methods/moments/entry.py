"""The moments in the table of methods, and the shots that their verdict takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from cycletest._methods.method import Method, Split
from cycletest._methods.moments.design import design_verdict
from cycletest._methods.moments.outcomes import CutCounts
from cycletest._methods.moments.results import NAME
from cycletest._methods.moments.tasks import CutTask, MomentsTask, decide
from cycletest._methods.planning import MANY, Forecast, Outlook, fewest_shots, shots_by_resampling
from cycletest._results.estimates import EntanglementResult
from cycletest._run.experiment import Data, Experiment, share
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import Tally

_LISTED_SITES = 4  # beyond these, the outcomes are too many to list, and a trial run stands in
_TRIAL_SHOTS = 10**4
_DRAWN_RUNS = 240  # these find the shots to about ±7%

Draw = Callable[[int, list[float]], np.ndarray]
"""From shots and the chances of some outcomes, to their counts."""


def _with_witness(state: State, settings: Settings) -> Experiment[EntanglementResult]:
    """A sweep scores W, which takes the fourth moment even where that cannot decide."""
    return design_verdict(state, Split(degree=4), settings, drop_useless=False)


def _outlook(forecast: Forecast) -> Outlook:
    """A scan is planned for the hardest of the cuts that can be decided."""
    task = forecast.task
    assert isinstance(task, CutTask)
    exact = task.sites <= _LISTED_SITES
    cuts = task.decided(forecast.expected(MANY) if exact else _trial(forecast))
    decided = [(own, cut) for own, cut in cuts if cut.verdict != "undecided"]
    if not decided and not exact:
        raise InputError(
            f"A simulated run of {_TRIAL_SHOTS:,} shots a circuit did not decide, and the state is "
            "too wide to plan for more. Run it with more shots, and see what the reason advises."
        )
    if not decided:
        return Outlook(None, "undecided")
    limit, goal = max(decided, key=lambda pair: pair[1].margin.high)

    def decides(shots: int, draw: Draw) -> bool:
        counts = _redrawn(limit, share(shots, forecast.weights), draw)
        return decide(counts, task.tail).verdict == goal.verdict

    # The average counts decide about half of the time, which is a good place to start from.
    start = fewest_shots(lambda n: decides(n, _average), len(forecast.weights))
    shots = start and shots_by_resampling(
        lambda n, runs, rng: sum(decides(n, rng.multinomial) for _ in range(runs)),
        start,
        _DRAWN_RUNS,
    )
    return Outlook(shots, goal.verdict if shots else "undecided")


def _trial(forecast: Forecast) -> Data:
    simulator, circuits = forecast.simulator, forecast.circuits
    tallies = {}
    for name, counts in simulator.sample([(c, _TRIAL_SHOTS) for c in circuits.values()]):
        tallies[name] = Tally(counts, circuits[name].allowance, parts=circuits[name].parts)
    return Data(tallies, simulator.noise_kind)


def _average(shots: int, chances: list[float]) -> np.ndarray:
    return np.diff(np.round(shots * np.cumsum([0, *chances]))).astype(np.int64)


def _redrawn(limit: CutCounts, shots: Mapping[str, int], draw: Draw) -> CutCounts:
    """Other counts at the same rates. The circuits come in the order of their moments."""
    moments = {}
    for (order, p), n in zip(limit.moments.items(), shots.values(), strict=True):
        if order == 2:
            odd = [limit.only_a / p.shots, limit.only_b / p.shots, limit.both / p.shots]
            only_a, only_b, both, _ = draw(n, [*odd, max(0.0, 1 - sum(odd))]).tolist()
            hits = n - only_a - only_b
        else:
            rate = min(1.0, p.hits / p.shots)
            hits = int(draw(n, [rate, 1 - rate])[0])
        moments[order] = replace(p, hits=hits, shots=n)
    return CutCounts(only_a, only_b, both, limit.non_pauli, moments, limit.dims)


METHOD = Method(
    name=NAME,
    summary="two short circuits for every cut of up to 100 qubits, and for qudits",
    tasks=(MomentsTask, CutTask),
    entanglement=_with_witness,
    across_cut=design_verdict,
    least_shots=3,
    planning=_outlook,
)
