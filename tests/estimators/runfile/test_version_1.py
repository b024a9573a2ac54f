"""Files of format version 1 must open in every later release. Never write these samples anew."""

import json
import math
from collections import Counter
from pathlib import Path

import pytest

import cycletest as ct
from cycletest._questions.resume import known_tasks
from tests.support import shot_noise

pytestmark = pytest.mark.quick

SAMPLES = Path(__file__).parents[2] / "data" / "run-files-v1"


def raw(sample, circuit):
    """A circuit's counts, read without the package."""
    records = map(json.loads, (SAMPLES / sample).read_text().splitlines())
    return sum((Counter(r.get("counts", {}).get(circuit)) for r in records), Counter())


def mean(sample, circuit):
    counts = raw(sample, circuit)
    return sum(n * (-1) ** bits.count("1") for bits, n in counts.items()) / counts.total()


def test_an_ibm_run_with_a_failed_job_and_a_recalibration():
    result = ct.resume(SAMPLES / "singlet-stand-in.run")
    counts = raw("singlet-stand-in.run", "singlet")
    accepted = sum(n for bits, n in counts.items() if bits.endswith("000000"))
    assert (result.verdict, result.shots) == ("entangled", 2000)
    assert result.witness.value == pytest.approx(
        1 + 12 * (accepted - 2 * counts["11000000"]) / 2000
    )
    assert result.witness.high > result.witness.statistical_high


def test_a_run_that_stopped_early():
    result = ct.resume(SAMPLES / "seven.run")
    assert (result.verdict, result.shots) == ("entangled", 4000)
    assert result.invariants["B3"].real.value == pytest.approx(mean("seven.run", "B3.real"))


def test_mitigated_invariants():
    b4 = ct.resume(SAMPLES / "invariants.run")["B4"].real
    assert b4.value == pytest.approx(mean("invariants.run", "B4.real"))
    assert 0.4375 in b4.mitigated


def test_a_comparison():
    result = ct.resume(SAMPLES / "comparison.run")
    assert (result.verdict, result.shots) == ("different", 10**4)


def test_a_trace_and_the_circuits_stored_with_it(tmp_path):
    z = ct.resume(SAMPLES / "trace.run")
    assert z.imag.value == pytest.approx(mean("trace.run", "trace.imag"))
    lines = (SAMPLES / "trace.run").read_bytes().splitlines(keepends=True)
    (tmp_path / "begun.run").write_bytes(b"".join(lines[:3]))
    again = ct.resume(tmp_path / "begun.run")
    expected = pytest.approx((0.25, 0.25), abs=shot_noise(again.shots / 2))
    assert (again.real.value, again.imag.value) == expected


def test_every_kind_of_task_has_a_sample():
    headers = (json.loads(path.read_text().splitlines()[0]) for path in SAMPLES.glob("*.run"))
    assert {header["task"]["kind"] for header in headers} == set(known_tasks())


@pytest.mark.parametrize(
    ("sample", "verdict"),
    [
        ("single-copy-verdict", "entangled"),
        ("single-copy-comparison", "different"),
        ("schur-verdict", "entangled"),
        ("schur-comparison", "different"),
        ("moments-verdict", "entangled"),
    ],
)
def test_verdicts_of_the_other_methods(sample, verdict):
    assert ct.resume(SAMPLES / f"{sample}.run").verdict == verdict


def test_values_of_the_other_methods():
    def opened(sample):
        return ct.resume(SAMPLES / f"{sample}.run", confidence=0.9999)

    assert 0.4375 in opened("single-copy-invariants")["B4"].real
    nine = opened("schur-invariants")
    assert nine["B1"].real.value == pytest.approx(math.cos(0.4) ** 4 + math.sin(0.4) ** 4, abs=0.05)
    assert opened("moments").transposed_moment(3, [0]).value == pytest.approx(0.25, abs=0.1)
