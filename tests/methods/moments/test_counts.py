"""Moments and verdicts from counts of single copies."""

import itertools
import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import cycletest as ct
from cycletest._cli.main import main
from cycletest._counts.data import from_outcomes, from_projectors, from_shots, from_table
from cycletest._methods.moments.schemes import shadows_of
from cycletest._methods.moments.shadows import PauliSettings, RandomSettings
from tests.methods.moments.reference import (
    chances,
    classical,
    ghz,
    measured,
    moment,
    settings,
    with_noise,
)
from tests.support import SURE, check_error_rate, draws, random_state, runs_for

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
HARD = Path(__file__).parents[2] / "data" / "counts" / "hard"
PAIRS = np.kron(ghz(2), ghz(2))


def shadow(axes, bits, transposed):
    factors = [
        (np.eye(2) + 3 * (-1) ** b * np.tensordot(u, PAULIS, 1)) / 2
        for u, b in zip(axes, bits, strict=True)
    ]
    return reduce(np.kron, [f.T if q in transposed else f for q, f in enumerate(factors)][::-1])


@pytest.mark.quick
def test_random_settings_give_the_mean_over_all_products_and_its_jackknife():
    rng = draws(1)
    axes, bits = settings("haar", 3, 6, rng), rng.integers(2, size=(6, 2, 3))
    means = [
        np.mean([shadow(u, b, [1]) for b in own], axis=0) for u, own in zip(axes, bits, strict=True)
    ]

    def products(matrices, order):
        chosen = itertools.permutations(matrices, order)
        return np.mean([np.trace(reduce(np.matmul, own)).real for own in chosen])

    found = RandomSettings(from_shots(axes, bits), np.full(3, 1.2)).moments([1])
    for order, own in zip((2, 3), found, strict=True):
        left_out = [products(means[:k] + means[k + 1 :], order) for k in range(6)]
        assert own.value == pytest.approx(products(means, order))
        assert own.deviation == pytest.approx(np.std(left_out) * 5**0.5)


def test_pauli_settings_give_exactly_unbiased_moments_from_three_shots():
    rho, axes, mean = random_state(1, 2, 1), settings("all", 1), np.zeros(2)
    up = chances(rho, axes)[:, 0]
    for zeros in map(np.array, itertools.product(range(4), repeat=3)):
        weight = np.prod(np.where(zeros % 3, 3, 1) * up**zeros * (1 - up) ** (3 - zeros))
        found = PauliSettings(from_table(axes, np.transpose([zeros, 3 - zeros]))).moments([])
        mean += weight * np.array([own.value for own in found])
    assert mean == pytest.approx([moment(rho, 2, [0]), moment(rho, 3, [0])])


@pytest.mark.parametrize(
    ("scheme", "number", "shots", "width"),
    [("all", 0, 10**10, 1e-3), ("haar", 4000, 200, 0.25), ("haar", 10_000, 1, 0.7)],
)
def test_every_subsystem_and_cut_of_a_random_state(scheme, number, shots, width):
    rho, rng = random_state(1, 2, 3), draws(1)
    counts = measured(rho, settings(scheme, 3, number, rng), shots, rng)
    m = ct.estimate_moments(counts, confidence=SURE)
    cuts = [([0], []), ([0, 2], []), ([0, 1, 2], []), ([1], [0, 2]), ([2], [0])]
    for (a, b), order in itertools.product(cuts, (2, 3)):
        found = m.transposed_moment(order, (a, b)) if b else m.moment(order, a)
        assert moment(rho, order, a, b) in found and found.high - found.low < width


@pytest.mark.parametrize(
    ("state", "scheme", "number", "shots"),
    [
        (classical(3), "haar", 60, 50),
        (ghz(3), "pauli", 50, 2),
        (with_noise(ghz(2), 0.7), "all", 0, 200),
    ],
)
def test_intervals_cover(state, scheme, number, shots):
    rng, n, missed = draws(1), len(state).bit_length() - 1, []
    truths = moment(state, 2, range(n)), moment(state, 3, range(1, n), [0])
    for _ in range(runs_for(0.2, 2)):
        shadows = shadows_of(measured(state, settings(scheme, n, number, rng), shots, rng))
        found = shadows.purity(range(n)), shadows.moments([0])[1]
        ends = [shadows.moment_interval(own, k, 0.1) for k, own in enumerate(found, start=2)]
        missed.append([truth not in e for truth, e in zip(truths, ends, strict=True)])
    for column in np.transpose(missed):
        check_error_rate(column, 0.2, 2)


def test_a_sample_that_lacks_the_rare_settings_leaves_room_for_them():
    """Half of a GHZ state's purity shows only in settings with no Z, and these have none."""
    rng = draws(1)
    axes = settings("pauli", 10, 170, rng)
    counts = measured(ghz(10), axes[axes[:, :, 2].any(axis=1)], 100, rng)
    purity = ct.estimate_moments(counts, degree=2).purity()
    assert purity.high >= 1 and purity.low < 1


@pytest.mark.parametrize(("state", "scheme"), [(classical(2), "haar"), (np.eye(4)[0], "all")])
def test_false_claims_on_the_boundary_are_rare(state, scheme):
    rng, options = draws(1), {"cut": [0], "method": "moments", "confidence": 0.6}
    runs = (measured(state, settings(scheme, 2, 60, rng), 30, rng) for _ in range(runs_for(0.2)))
    check_error_rate(
        (ct.detect_entanglement(c, **options).verdict != "undecided" for c in runs), 0.2
    )


def test_the_witness_decides_with_a_proved_rate_and_the_moments_with_a_measured_one():
    counts = measured(with_noise(ghz(3), 0.6), settings("all", 3), 20_000, draws(1))
    both = ct.detect_entanglement(counts, cut=[0], confidence=SURE)
    assert (both.verdict, both.method, both.proved) == ("entangled", "single-copy", True)
    assert 0.25 in both.negativity and both.negativity.low > 0.2 and both.p_value < 1e-8
    alone = ct.detect_entanglement(counts, cut=[0], method="moments", confidence=SURE)
    assert (alone.verdict, alone.method, alone.proved) == ("entangled", "moments", False)
    assert "not proved" in repr(alone) and "survives a systematic error" in alone.reason
    assert 0.25 in alone.negativity and alone.p_value <= 1e-8
    shared = both.criteria["p3 − least p3"]
    assert shared.high > alone.criteria["p3 − least p3"].high
    assert json.loads(json.dumps(both.to_dict()))["cut"] == "0/1-2"


def test_a_scan_past_six_qubits_finds_the_one_cut_that_is_not_entangled():
    rng = draws(1)
    counts = measured(np.kron(ghz(3), ghz(4)), settings("haar", 7, 2500, rng), 100, rng)
    result = ct.detect_entanglement(counts, cut="all", degree=2, confidence=SURE)
    assert [name for name, own in result.cuts.items() if own.verdict != "entangled"] == ["0-3/4-6"]
    assert not result.proved and any("random" in text for text in result.assumptions)


def test_a_pair_or_a_cut_of_two_qubits_gets_the_witness_alone():
    counts = measured(with_noise(PAIRS, 0.8), settings("all", 4), 2000, draws(1))
    for a, b, verdict in [(1, 0, "entangled"), (0, 2, "separable")]:
        pair = ct.detect_entanglement(counts, pair=(a, b), confidence=SURE)
        cut = ct.detect_entanglement(counts, cut=([a], [b]), confidence=SURE)
        assert pair.verdict == cut.verdict == verdict and cut.proved
        assert f"A is qubit {a} and B is qubit {b}" in pair.reading[0]
        assert pair.negativity == cut.negativity and pair.witness == cut.witness


def test_relabelling_changes_no_moment():
    rng = draws(1)
    axes = settings("haar", 3, 200, rng)
    table = rng.multinomial(20, chances(random_state(1, 2, 3), axes))
    first = ct.estimate_moments(from_table(axes, table)).transposed_moment(3, [0])
    turned = from_table(-axes[::-1], table[::-1, ::-1]).marginal([2, 1, 0])
    second = ct.estimate_moments(turned).transposed_moment(3, [0, 1])
    assert (first.low, first.high) == pytest.approx((second.low, second.high))


def test_random_settings_are_recognised_however_their_shots_are_listed():
    rng = draws(1)
    grouped = measured(ghz(3), settings("haar", 3, 100, rng), 40, rng)
    rows = np.arange(len(grouped.events)).repeat(grouped.events)
    apart = from_shots(grouped.axes[grouped.setting[rows]], grouped.bits[rows, None])
    assert shadows_of(apart).purity(range(3)).value == pytest.approx(
        shadows_of(grouped).purity(range(3)).value
    )
    single = measured(ghz(5), settings("pauli", 5, 600, rng), 1, rng)
    assert shadows_of(single.merged()).purity(range(5)).value == pytest.approx(
        shadows_of(single).purity(range(5)).value
    )


def test_projections_make_up_bases():
    counts = measured(with_noise(ghz(2), 0.8), settings("all", 2), 500, draws(1)).filled()
    projections = from_projectors(counts.projectors(), counts.events)
    assert ct.estimate_moments(projections).purity() == ct.estimate_moments(counts).purity()


def test_a_source_that_jitters_widens_the_interval():
    rng, rho = draws(1), with_noise(ghz(2), 0.8)
    counts = measured(rho, settings("all", 2), 10**9, rng).filled()
    events = (counts.events * rng.normal(1, 0.02, 36)).round()
    purity = ct.estimate_moments(from_projectors(counts.projectors(), events)).purity()
    assert purity.high - purity.low > 30 * (purity.statistical_high - purity.statistical_low)


def test_the_moments_do_not_overrule_a_witness_that_allows_for_a_misfit():
    """Two settings of a product state have bits turned over, so that the settings disagree."""
    axes = settings("all", 3)
    table = chances(np.eye(8)[0], axes)
    table[-1] = 0.9 * table[-1] + 0.1 * np.eye(8)[3]
    table[-2] = 0.9 * table[-2] + 0.1 * table[-2, ::-1]
    result = ct.detect_entanglement(from_table(axes, (table * 10**7).round()), cut=[0])
    assert result.verdict == "undecided" and any("No state" in n for n in result.notices)
    assert all(e.high >= 0 for e in result.criteria.values())


def test_rounded_frequencies_widen_the_interval():
    axes = settings("all", 2)
    table = (chances(with_noise(ghz(2), 0.83), axes).round(2) * 10**8).round()
    purity = ct.estimate_moments(from_table(axes, table, rounding=0.005 * 10**8)).purity()
    truth = moment(with_noise(ghz(2), 0.83), 2, [0, 1])
    assert truth in purity and not purity.statistical_low < truth < purity.statistical_high


def test_counts_that_no_state_gives_get_no_verdict_from_their_moments():
    axes = settings("all", 3)
    table = np.zeros((27, 8), int)
    table[:, 0] = 1000  # every qubit points along X, Y and Z at once
    result = ct.detect_entanglement(from_table(axes, table), cut=[0], method="moments")
    assert result.verdict == "undecided" and any("No state has" in n for n in result.notices)
    assert any("No state has" in n for n in ct.estimate_moments(from_table(axes, table)).notices)


@pytest.mark.parametrize(
    "axes",
    [
        settings("all", 4)[1:],
        np.eye(3)[np.arange(90) % 3, None].repeat(4, axis=1),
        settings("haar", 1, 200, np.random.default_rng(1)).repeat(4, axis=1),
        np.eye(3)[2 * np.random.default_rng(1).integers(2, size=(200, 4))],
        settings("haar", 4, 50, np.random.default_rng(1)),
        np.eye(3)[np.random.default_rng(1).integers(4, size=(90, 4)).clip(max=2)],
    ],
    ids=["one missing", "XXXX, YYYY, ZZZZ", "one axis for all", "no Y", "too few", "Z for I"],
)
def test_settings_that_are_neither_complete_nor_random_are_refused(axes):
    with pytest.raises(ct.InputError, match="are neither"):
        ct.estimate_moments(measured(ghz(4), axes, 100, draws(1))).purity()


def test_the_table_ends_where_the_settings_do():
    axes = np.eye(3)[:, None].repeat(2, axis=1)
    m = ct.estimate_moments(measured(ghz(2), axes, 100, draws(1)), confidence=SURE)
    assert list(m.subsystems) == ["0"] and m.reach == 1 and "ends at 1 of the 2" in repr(m)
    assert 0.5 in m.purity(1)


def test_wide_counts_answer_for_their_parts_and_refuse_the_rest():
    rng = draws(1)
    axes = settings("pauli", 40, 3000, rng)
    bits = np.where(axes[..., 2] == 1, 0, rng.integers(2, size=(3000, 40)))
    counts = from_outcomes(axes, range(3000), bits, np.ones(3000))
    result = ct.detect_entanglement(counts, cut=([3], [38, 39]), method="moments", confidence=SURE)
    assert result.verdict == "undecided" and 1 in result.moments.purity([3, 39])
    with pytest.raises(ct.InputError, match="past the limit"):
        ct.detect_entanglement(counts, cut=range(20))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "cut="),
        ({"cut": [3]}, "no qubit 3"),
        ({"pair": (0, 3)}, "qubits 0 to 2"),
        ({"cut": [0], "degree": 4}, "degree 2 and 3"),
        ({"cut": [0], "shots": 10}, "shots has no use"),
        ({"cut": [0], "method": "schur"}, "method='moments'"),
        ({"dims": (2, 4)}, "dims has no use"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.detect_entanglement(measured(ghz(3), settings("all", 3), 10, draws(1)), **options)


def test_the_commands_take_a_file_of_many_qubits(capsys):
    def run(arguments):
        with pytest.raises(SystemExit) as stop:
            main([*arguments.split(), str(HARD / "ghz3.json"), "--json"])
        assert stop.value.code == 0
        return json.loads(capsys.readouterr().out)

    rows = run("moments --cut 0 --cut 0-2")["subsystems"]
    assert rows["0"]["purity"]["value"] == pytest.approx(0.5, abs=0.01)
    assert rows["0-2"]["purity"]["low"] < 0.83375 < rows["0-2"]["purity"]["high"]
    negativity = run("entanglement --cut 0")["negativity"]
    assert 0.35 < negativity["low"] < 0.4375 < negativity["high"]
