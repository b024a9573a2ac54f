"""The true count always lies within `rounding` of the one that is read."""

import json

import numpy as np
import pandas
import pytest

import cycletest as ct
from tests.counts.samples import labels, projections, settings
from tests.support import draws

WERNER = ct.load_state("werner:0.32").matrix
FORMS = {
    "whole": "{:.0f}".format,
    "whole, padded": lambda x: f"{round(x):.2f}",
    "one decimal, by savetxt": lambda x: f"{round(x, 1):.18e}",
    "one decimal": "{:.1f}".format,
    "two digits": "{:.1e}".format,
    "three digits": "{:.3g}".format,
}


def covers(counts, true):
    return np.all(abs(counts.events - true) <= counts.rounding)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rho", [WERNER, ct.load_state("random:3,2").matrix], ids=["few", "many"])
def test_rounded_rates(tmp_path, rho, form):
    seen = projections(rho, rate=57 * 3600)
    true = draws(1).poisson(list(seen.values()))
    cells = [FORMS[form](n / 3600) for n in true]
    (tmp_path / "c").write_text(
        "\n".join(map(";".join, [("", "rate"), *zip(seen, cells, strict=True)]))
    )
    floats = dict(zip(seen, map(float, cells), strict=True))
    singles = {name: np.float32(rate) for name, rate in floats.items()}
    for source in (tmp_path / "c", floats, singles, pandas.Series(floats)):
        counts = ct.load_counts(source, seconds=3600)
        assert covers(counts, true) and "rounding leaves each count open" in counts.reading
        assert counts.rounding.max() <= (180 if form in ("one decimal", "three digits") else 1800)


@pytest.mark.quick
@pytest.mark.parametrize(("decimals", "rounding"), [(2, 500), (3, 50), (5, 0)])
def test_rounded_frequencies(tmp_path, decimals, rounding):
    true = draws(2).multinomial(10**5, [0.336, 0.164, 0.164, 0.336], size=9)
    rows = (true / 1e5).round(decimals).tolist()
    given = {
        s: dict(zip(labels("01"), row, strict=True))
        for s, row in zip(labels("XYZ"), rows, strict=True)
    }
    (tmp_path / "c").write_text(json.dumps(given))
    per_cent = {s: {b: 100 * f for b, f in row.items()} for s, row in given.items()}
    for source in (given, tmp_path / "c", per_cent):
        counts = ct.load_counts(source, shots=10**5)
        assert covers(counts, true.ravel()) and set(counts.rounding) == {rounding}


def test_counts_are_exact_unless_written_with_an_exponent_or_a_common_factor(tmp_path):
    seen = projections()
    true = list(seen.values())
    assert not ct.load_counts(seen).rounding.any() and not ct.load_counts(settings()).rounding.any()
    (tmp_path / "c").write_text("\n".join(f"{name},{n:.2e}" for name, n in seen.items()))
    assert covers(ct.load_counts(tmp_path / "c"), true)
    hundreds = ct.load_counts({name: round(n, -2) for name, n in seen.items()})
    assert covers(hundreds, true) and "multiple of 100" in hundreds.notices[0]


def test_rounding_adds_up_when_a_qubit_is_summed_out():
    counts = ct.load_counts({"ZZ": {"00": 0.31, "01": 0.2, "11": 0.49}}, shots=10**4)
    assert counts.marginal([1]).rounding.tolist() == [100, 50]


def test_whole_numbers_that_are_multiplied_get_a_notice():
    assert "taken for rates" in ct.load_counts(projections(), seconds=5).notices[0]


def test_a_frequency_of_one_is_no_coarser_than_the_others():
    given = {"Z": {"0": 1.0}, "X": {"0": 0.495, "1": 0.505}}
    assert not ct.load_counts(given, shots=200).rounding.any()
