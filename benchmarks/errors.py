"""Error against shots for each invariant and for W, with slopes and coverage."""

import numpy as np
from matplotlib.figure import Figure

import cycletest as ct
from benchmarks.page import save, table

SHOTS = [10**k for k in range(2, 10)]
FEW_SHOTS = [10**2, 10**4, 10**6, 10**9]
GENERIC = "random:1"
SPECIAL = ["bell", "werner:1/3", "werner:0.5", "mixed"]
REPEATS, SPECIAL_REPEATS = 400, 1000


def _span(values, style: str) -> str:
    return " to ".join(dict.fromkeys(format(x, style) for x in (min(values), max(values))))


def study() -> str:
    generic = ct.sweep(GENERIC, which="all", shots=SHOTS, repeats=REPEATS, seed=1)
    special = ct.sweep(SPECIAL, shots=FEW_SHOTS, repeats=SPECIAL_REPEATS, seed=1)
    found: dict[str, list[list[float]]] = {}
    for slope in generic.slopes:
        if slope.quantity != "W" and slope.method != "direct":
            continue
        series = generic.select(quantity=slope.quantity, method=slope.method)
        name = f"W, {slope.method}" if slope.quantity == "W" else "each part of B1 to B18"
        error = series.select(shots=10**6).rows[0].rms_error
        covered = np.mean([row.coverage for row in series.rows])
        found.setdefault(name, []).append([error, slope.slope, covered])
    rows = [
        [name, *map(_span, np.transpose(own), (".1e", ".3f", ".1%"))] for name, own in found.items()
    ]
    coverage = []
    for method in ("invariants", "singlet"):
        by_shots = [special.select(method=method, quantity="W", shots=n).rows for n in FEW_SHOTS]
        shares = [[row.coverage for row in own] for own in by_shots]
        cells = [f"{np.mean(own):.1%} ({min(own):.1%})" for own in shares]
        coverage.append([method, *cells, _span([row.width for row in by_shots[2]], ".2g")])

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    shown = generic.select(quantity=["W", "B1", "B4", "B10", "Im B13"]).rows
    asked = [row for row in shown if row.quantity == "W" or row.method == "direct"]
    ct.plots.errors(type(generic)(asked), figure.subplots())
    save(figure, "errors")
    states = ", ".join(f"`{state}`" for state in SPECIAL)
    header = ["method", "10²", "10⁴", "10⁶", "10⁹", "width at 10⁶"]
    return "\n\n".join(
        [
            table(["quantity", "RMS error at 10⁶", "slope", "coverage"], rows),
            f"Coverage of W by shots over {states}, with {SPECIAL_REPEATS:,} runs of each, and in "
            "brackets that of the worst:",
            table(header, coverage),
        ]
    )
