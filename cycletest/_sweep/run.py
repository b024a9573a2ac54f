"""Run a sweep."""

from __future__ import annotations

import os
import secrets
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TypeAlias

from qiskit.providers import BackendV2
from qiskit_aer.noise import NoiseModel

from cycletest._methods.table import PAPER_AND_SINGLET
from cycletest._run.settings import check_confidence
from cycletest._states.state import StateLike
from cycletest._sweep.backends import labelled_backends
from cycletest._sweep.cells import Numbered, Runner
from cycletest._sweep.design import MAX_REPEATS, SweepGrid, check_count, settings, shot_counts
from cycletest._sweep.reading import as_path
from cycletest._sweep.result import HELD_ROWS, SweepResult
from cycletest._sweep.spread import cores, on_executor, on_own_workers
from cycletest._sweep.store import Store, opened
from cycletest._sweep.subjects import subjects
from cycletest_estimators.aer import check_seed
from cycletest_estimators.errors import InputError
from cycletest_estimators.progress import track

Simulator: TypeAlias = str | BackendV2 | None

_MAX_WORKERS = 1024
_IN_FLIGHT = 256  # pieces on an executor whose size is not given
_SMALL = 1000  # repeats that take about as long as starting workers


def sweep(
    states: StateLike | Iterable[StateLike] | Mapping[str, StateLike],
    *,
    shots: float | Iterable[float] = (10**2, 10**3, 10**4, 10**5, 10**6),
    repeats: int = 100,
    which: str | Iterable[str] = "W",
    methods: str | Iterable[str] = PAPER_AND_SINGLET,
    layouts: str | Iterable[str] = "auto",
    backends: Simulator | Sequence[Simulator] | Mapping[str, Simulator | NoiseModel] = "aer",
    confidence: float = 0.95,
    seed: int | None = None,
    file: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> SweepResult:
    """Repeat simulated measurements over a grid, and score them against the exact values.

    At each point of the grid, R repeats give the estimates x_1, …, x_R of a quantity whose exact
    value is x. Its row holds the share of intervals that held x, the rate of each verdict, and

        bias = Σ (x_i − x) / R,    rms_error = √(Σ (x_i − x)² / R).

    Args:
        states: A state, a file of states, a range such as "werner:0..1:11" (first..last:count)
            or "random:1..20", a list of these, or a dict of them by label.
        shots: The shot counts. Each is the total over the circuits of one repeat.
        repeats: Independent runs at each point of the grid.
        which: "W", invariants by name or word, or "all" for W and the 18. Each is measured on
            its own, with all the shots.
        methods: For W: any of those of `detect_entanglement`.
        layouts: Of the cycle tests: any of those of `detect_entanglement`. A row names one
            layout, so here "auto" is "sequential", or "cycle" on a device with no reset.
        backends: "aer" and names of fake backends, or a dict of noise models or backends by label.
        confidence: The chance that an interval holds the truth.
        seed: Fixes every row, however the work is split. By default it is drawn and recorded.
        file: A CSV table to append rows to. The same call resumes an unfinished one.
        workers: Processes to start; by default one for each core. 1 runs in this process.
        executor: Any `concurrent.futures` executor to run on instead. `workers` then says how
            many tasks it can run at once.

    Returns:
        The `rows` of the grid, and the `slopes` of error against shots. `plots.errors`,
        `plots.verdicts` and `plots.witness` draw them.

    Raises:
        InputError: An argument is invalid, a circuit does not fit its backend, or `file` is in
            use, is damaged or holds another sweep.
        RunError: A worker or the disk failed. Finished rows stay in `file`.

    >>> result = sweep("bell", methods="singlet", shots=[10**3, 10**5], repeats=20, seed=1)
    >>> [row.entangled for row in result.rows]
    [1.0, 1.0]
    """
    path, seed = None if file is None else as_path(file), check_seed(seed)
    if workers is not None:
        workers = check_count(workers, "workers", _MAX_WORKERS)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"A {type(executor).__name__} is not a concurrent.futures executor. "
            "For a Dask client, pass client.get_executor()."
        )
    design = SweepGrid(
        shots=shot_counts(shots),
        repeats=check_count(repeats, "repeats", MAX_REPEATS),
        confidence=check_confidence(confidence),
        settings=settings(labelled_backends(backends), which, methods, layouts),
        subjects=subjects(states),
    )
    with (
        opened(design, seed, path) as store,
        closing(_run(design, store, workers, executor)) as run,
    ):
        added = (number for rows in run for number in store.add(rows))
        for _ in track(added, "Sweeping", design.size - store.count):
            pass
    notices = tuple(f"{s.state.label}: {text}" for s in design.subjects for text in s.state.notices)
    noisy = dict.fromkeys((b.label, b.notices) for b, _ in design.settings)
    notices += tuple(f"{label}: {text}" for label, texts in noisy for text in texts)
    return SweepResult(
        store.rows if design.size > HELD_ROWS else store.rows(), notices, design.size
    )


def _run(
    design: SweepGrid, store: Store, workers: int | None, executor: Executor | None
) -> Generator[Numbered, None, None]:
    # Nine digits come through a spreadsheet unchanged.
    seed = secrets.randbelow(10**9) if store.seed is None else store.seed
    if executor is not None:
        window = 2 * workers if workers else _IN_FLIGHT
        return on_executor(design.pieces(seed, store, workers or cores()), executor, window)
    if workers is None:
        runs = len(design.settings) * len(design.subjects) * len(design.shots) * design.repeats
        ideal = all(backend.label == "aer" for backend, _ in design.settings)
        workers = 1 if ideal and runs <= _SMALL else cores()
    pieces = design.pieces(seed, store, workers)
    if workers > 1:
        return on_own_workers(pieces, workers)
    runner = Runner()
    return (runner(piece) for piece in pieces)
