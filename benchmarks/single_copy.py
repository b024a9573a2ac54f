"""Single copies: false verdicts, coverage, results on fake_fez, widths, and systematic errors."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, random_unitary
from qiskit_aer.noise import NoiseModel, ReadoutError

import cycletest as ct
from benchmarks.page import table
from benchmarks.witness import PAULI_AXES, born, chances, drawn

METHOD = "single-copy"
SHOTS = [9, 10**2, 10**4, 10**8, 10**12]
BASES = 4
RUNS = 5  # in each basis, for each state and number of shots
COVERAGE_RUNS = 100
ON_FEZ = ["bell", "product", "random:1,2", "werner:0.1", "werner:0.45", "werner:0.95"]
WIDTHS = {
    "five mixed states": ["werner:0.5", "werner:0.8", "random:1,2", "random:2,2", "random:1,3"],
    "Werner 0.95 to 0.99": ["werner:0.95", "werner:0.97", "werner:0.99"],
}

Array = NDArray[np.complex128]


def turned(rho: Array, rng: np.random.Generator) -> Array:
    u = np.kron(random_unitary(2, rng).data, random_unitary(2, rng).data)
    return np.asarray(u @ rho @ u.conj().T)


def boundary_states(rng: np.random.Generator) -> Iterator[Array]:
    """Of rank 1 to 4, in random local bases. Both verdicts are false for W = 1."""
    kinds = ["product", np.diag([1, 0, 0, 1]) / 2, np.diag([1, 1, 1, 0]) / 3, "werner:1/3"]
    return (turned(ct.load_state(kind).matrix, rng) for kind in kinds for _ in range(BASES))


def lopsided() -> NoiseModel:
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.1, 0.9]]))
    return model


def false_verdicts() -> str:
    rng, rows = np.random.default_rng(1), []
    states = list(boundary_states(rng))
    pairs = [(rho, turned(rho, rng)) for rho in states]
    for label, noise in (("ideal", None), ("readout errors of 1% and 10%", lopsided())):
        aer, found = ct.AerEstimator(noise, seed=1), Counter[str]()
        for shots in SHOTS:
            found.update(
                ct.detect_entanglement(rho, aer, shots=shots, method=METHOD).verdict
                for rho in states * RUNS
            )
            found.update(
                ct.compare_states(a, b, aer, shots=2 * shots, method=METHOD).verdict
                for a, b in pairs
            )
        runs = {"entangled": RUNS, "separable": RUNS, "different": 1}
        cells = [f"{found[v]} of {n * len(states) * len(SHOTS)}" for v, n in runs.items()]
        rows.append([label, *cells])
    return table(
        ["false verdicts, 9 to 10¹² shots", "`entangled`", "`separable`", "`different`"], rows
    )


def holds(estimate: ct.Estimate, truth: float) -> bool:
    return estimate.low - 1e-12 <= truth <= estimate.high + 1e-12


def coverage() -> str:
    aer, rows = ct.AerEstimator(seed=1), []
    for state in ("mixed", "bell", "product", "random:1"):
        b, makhlin, row = ct.exact.invariants(state), ct.exact.makhlin(state), [f"`{state}`"]
        for shots in (10**2, 10**4, 10**12):
            hits = []
            for _ in range(COVERAGE_RUNS):
                found = ct.estimate_invariants(state, aer, shots=shots, method=METHOD, makhlin=True)
                hits += [holds(found[name].real, value.real) for name, value in b.items()]
                hits += [holds(found[f"B{k}"].imag, b[f"B{k}"].imag) for k in range(13, 19)]
                hits += [holds(found.makhlin[name], value) for name, value in makhlin.items()]
            row.append(f"{np.mean(hits):.1%}")
        rows.append(row)
    return table([f"coverage of B, I and L, {COVERAGE_RUNS} runs", "10²", "10⁴", "10¹²"], rows)


def on_fez() -> str:
    fez, rows = ct.AerEstimator("fake_fez", seed=1), []
    for state in ON_FEZ:
        found, truth = ct.estimate_invariants(state, fez, method=METHOD), ct.exact.invariants(state)
        parts = [(z.real, truth[name].real) for name, z in found.items()]
        parts += [(z.imag, truth[name].imag) for name, z in found.items()]
        result = ct.detect_entanglement(state, fez, method=METHOD)
        rows.append(
            [
                f"`{state}`",
                f"{max(e.high - e.low for e, _ in parts):.3f}",
                "yes" if all(itertools.starmap(holds, parts)) else "no",
                f"{ct.exact.detect_entanglement(state).negativity.value:.3f}",
                f"[{result.negativity.low:.3f}, {result.negativity.high:.3f}]",
                f"`{result.verdict}`",
            ]
        )
    header = ["on `fake_fez`, 10⁶ shots", "widest of the 18", "all hold", "negativity", "interval"]
    werner = ct.compare_states("werner:0.5", "werner:0.8", fez, method=METHOD)
    rho = ct.load_state("random:2,2").matrix
    mirror = ct.compare_states(rho, rho.conj(), ct.AerEstimator(seed=1), method=METHOD)
    return table([*header, "verdict"], rows) + (
        f"\n\nThere Werner 0.5 and 0.8 are `{werner.verdict}`, at the distance {werner.distance}. "
        f"On ideal Aer, `random:2,2` and its mirror image are `{mirror.verdict}`, at "
        f"{mirror.distance}."
    )


def widths() -> str:
    """The bootstrap draws from the true state, and inverts linearly."""
    rng, rows = np.random.default_rng(1), []
    paulis = np.array([Pauli("".join(p)).to_matrix() for p in itertools.product("IXYZ", repeat=2)])
    inverse = np.linalg.pinv(np.array([born(p, PAULI_AXES).ravel() for p in paulis]))
    for label, states in WIDTHS.items():
        ratios: dict[int, list[float]] = {1000: [], 10**5: []}
        misses = []
        for state, shots in itertools.product(states, ratios):
            rho, exact = ct.load_state(state).matrix, ct.exact.detect_entanglement(state)
            draws = rng.multinomial(shots, chances(rho, PAULI_AXES), (4000, 9)).reshape(-1, 36)
            fits = np.tensordot(draws / shots @ inverse, paulis, 1).reshape(-1, 2, 2, 2, 2)
            least = np.linalg.eigvalsh(fits.swapaxes(2, 4).reshape(-1, 4, 4))[:, 0]
            found = [ct.detect_entanglement(drawn(rho, PAULI_AXES, shots, rng)) for _ in range(40)]
            width = np.mean([r.negativity.high - r.negativity.low for r in found])
            ratios[shots].append(float(width / np.ptp(np.quantile(least, [0.025, 0.975]))))
            assert exact.concurrence
            misses += [
                not holds(r.concurrence, exact.concurrence.value) for r in found if r.concurrence
            ]
        cells = [f"{min(own):.2f} to {max(own):.2f}" for own in ratios.values()]
        rows.append([label, *cells, f"{1 - np.mean(misses):.1%}"])
    header = ["negativity's interval over a bootstrap's", "10³ shots a setting", "10⁵"]
    return table([*header, "concurrence covered"], rows)


def systematic_errors() -> str:
    rng, runs = np.random.default_rng(1), 200
    mirrored = ct.load_state("werner:0.45").matrix.reshape(2, 2, 2, 2).swapaxes(1, 3).reshape(4, 4)
    boundary, nearly = (ct.load_state(f"werner:{w}").matrix for w in ("1/3", "0.32"))
    labels = ["".join(pair) for pair in itertools.product("HVDARL", repeat=2)]
    letters = dict(zip("HVDARL", np.kron(np.eye(3)[[2, 0, 1]], [[1], [-1]]), strict=True))
    axes = np.array([[letters[b], letters[a]] for a, b in labels])

    def jittered(pairs: float) -> ct.Counts:
        events = rng.poisson(pairs * born(boundary, axes)[:, 0] * rng.normal(1, 0.02, 36))
        return ct.load_counts(dict(zip(labels, events.tolist(), strict=True)))

    def whole_rates() -> ct.Counts:
        rates = rng.poisson(3600 * 57 * born(nearly, axes)[:, 0]) / 3600
        whole = rates.round().astype(int).tolist()
        return ct.load_counts(dict(zip(labels, whole, strict=True)), seconds=3600)

    cases = {
        "Werner 0.45, one wrong sign of σ_y, 500 shots a setting": (
            "separable",
            lambda: drawn(mirrored, PAULI_AXES, 500, rng),
        ),
        "Werner 0.32, rates as whole numbers": ("entangled", whole_rates),
        "Werner ⅓, 36 projections with 2% jitter, 10³ to 10⁶ pairs each": (
            "entangled separable",
            lambda: jittered(10 ** rng.uniform(3, 6)),
        ),
    }
    rows = []
    for label, (wrong, counts) in cases.items():
        verdicts = (ct.detect_entanglement(counts()).verdict for _ in range(runs))
        rows.append([label, f"{sum(verdict in wrong for verdict in verdicts)} of {runs}"])
    return table(["systematic error", "wrong verdicts"], rows)


def purities() -> str:
    rng, found = np.random.default_rng(1), []
    for a, b in (("werner:0.5", "werner:0.6"), ("werner:1", "werner:0.97")):
        states = [ct.load_state(state).matrix for state in (a, b)]
        for shots in (round(500 * 2 ** (k / 2)) for k in range(20)):
            counts = ([drawn(rho, PAULI_AXES, shots, rng) for rho in states] for _ in range(30))
            if sum(ct.compare_states(*own).verdict == "different" for own in counts) >= 27:
                found.append(f"{shots:,} for `{a}` against `{b}`")
                break
    return f"Shots a setting until 27 of 30 comparisons are `different`: {', and '.join(found)}."


def study() -> str:
    return "\n\n".join(
        part() for part in (false_verdicts, coverage, on_fez, widths, purities, systematic_errors)
    )
