"""Surveys of three chips, their false verdicts, and the map for the README."""

import json
import resource
import subprocess
import sys
import time

from matplotlib.figure import Figure

import cycletest as ct
from benchmarks.page import DOCS, table
from cycletest._plots.chip import size_for
from cycletest._run.loop import run
from cycletest._run.settings import checked_settings
from cycletest._survey.design import design

CHIPS = ["fake_fez", "fake_boston", "fake_miami"]
SEPARABLE = ["product", "werner:1/3"]
PAIRS = [(2 * k, 2 * k + 1) for k in range(5)]
RUNS, CONFIDENCE = 200, 0.8


def study() -> str:
    # Each chip has a process of its own, whose peak memory is then that of one survey.
    command = [sys.executable, "-m", "benchmarks.survey"]
    rows = [json.loads(subprocess.check_output([*command, name])) for name in CHIPS]
    header = ["chip", "layers", "dead", "`entangled`", "highest negativity of the rest"]
    header += ["median value − lower bound", "device time", "simulation", "memory"]
    return "\n\n".join(
        [
            table(header, rows),
            f"False verdicts: the share of {RUNS} surveys of {len(PAIRS)} ideal pairs, at "
            f"{CONFIDENCE:.0%} confidence, in which any pair is `entangled`; and the `entangled` "
            "pairs in one survey of `fake_fez` at 95%.",
            table(["state", "surveys", "pairs of `fake_fez`"], map(_false_verdicts, SEPARABLE)),
        ]
    )


def _chip(name: str) -> list[object]:
    start = time.process_time()
    estimator = ct.AerEstimator(name, seed=1)
    chip = ct.survey(estimator)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    if name == CHIPS[0]:
        figure = Figure(figsize=size_for(chip), layout="constrained")
        ct.plots.chip(chip, figure.subplots())
        figure.savefig(DOCS / "figures" / "chip.png", dpi=160)
    cost = ct.dry_run(ct.survey, ct.IBMEstimator(name), shots=chip.shots)
    rest = [pair for pair, result in chip.items() if result.verdict != "entangled"]
    # With so many shots the value is the pair's true negativity, as measured, to three places.
    again = [ct.survey(estimator, pairs=[pair], shots=10**10)[pair].negativity for pair in rest]
    gaps = sorted(result.negativity.value - result.negativity.low for result in chip.values())
    return [
        f"`{name}`",
        len(chip.layers),
        len(chip.dead),
        f"{len(chip) - len(rest)} of {len(chip)}",
        f"{max(e.value for e in again):.3f}" if rest else "",
        f"{gaps[len(gaps) // 2]:.3f}",
        f"{cost.device_seconds:.0f} s",
        f"{seconds:.1f} s",
        f"{megabytes:.0f} MB",
    ]


def _false_verdicts(state: str) -> list[object]:
    ideal = ct.AerEstimator(seed=1)
    settings = checked_settings(ideal, confidence=CONFIDENCE)
    experiment = design(ct.load_state(state), PAIRS, 1, settings)  # simulated once, drawn anew
    false = sum(bool(run(experiment, ideal).best()) for _ in range(RUNS))
    chip = ct.survey(ct.AerEstimator(CHIPS[0], seed=1), state)
    return [f"`{state}`", f"{false / RUNS:.1%}", f"{len(chip.best(len(chip)))} of {len(chip)}"]


if __name__ == "__main__":
    print(json.dumps(_chip(sys.argv[1])))
