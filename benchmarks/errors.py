"""Error against shots for each invariant and for W, with slopes and coverage."""

import numpy as np
from matplotlib.figure import Figure

import cycletest as ct
from benchmarks.page import save, table

SHOTS = [10**k for k in range(2, 10)]
GENERIC = "random:1"
SPECIAL = ["bell", "product", "werner:1/3", "werner:0.5", "mixed"]
REPEATS = 400


def study() -> str:
    generic = ct.sweep(GENERIC, which="all", shots=SHOTS, repeats=REPEATS, seed=1)
    special = ct.sweep(SPECIAL, shots=[10**2, 10**4, 10**6, 10**9], repeats=10 * REPEATS, seed=1)
    rows = []
    for slope in generic.slopes:
        if slope.quantity != "W" and slope.method != "direct":
            continue
        series = generic.select(quantity=slope.quantity, method=slope.method)
        rows.append(
            [
                f"W, {slope.method}" if slope.quantity == "W" else slope.quantity,
                f"{series.select(shots=10**6).rows[0].rms_error:.1e}",
                f"{slope.slope:.3f}",
                f"{np.mean([row.coverage for row in series.rows]):.1%}",
            ]
        )
    coverage = []
    for state in SPECIAL:
        for method in ("invariants", "singlet"):
            by_shots = special.select(state=state, method=method, quantity="W").rows
            cells = [f"{row.coverage:.1%}" for row in by_shots]
            coverage.append([f"`{state}`, {method}", *cells, f"{by_shots[2].width:.3g}"])

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    shown = generic.select(quantity=["W", "B1", "B4", "B10", "Im B13"]).rows
    asked = [row for row in shown if row.quantity == "W" or row.method == "direct"]
    ct.plots.errors(type(generic)(asked), figure.subplots())
    save(figure, "errors")
    header = ["state and method", "10²", "10⁴", "10⁶", "10⁹", "width at 10⁶"]
    return "\n\n".join(
        [
            table(["quantity", "RMS error at 10⁶", "slope", "coverage"], rows),
            f"Coverage of W by shots, in {10 * REPEATS:,} runs each:",
            table(header, coverage),
        ]
    )
