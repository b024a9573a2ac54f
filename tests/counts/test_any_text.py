"""Whatever a file holds, it gives counts or an InputError."""

import json
import random

import pytest

import cycletest as ct
from cycletest._counts.load import read_bytes
from cycletest._counts.options import Options
from tests.counts.samples import DATA

SAMPLES = sorted(path for path in DATA.rglob("*.*") if path.name != "expected.json")
PIECES = [
    *"\n\t ,;:'\"{}[]()#%+-.01279XYZIHVDRL°²٣",
    *["", "\n\n", "0x", "1e999", "1e-999", "nan", "null", "true", "9" * 70, "9" * 5000, "XX", "HH"],
    *["counts", "seconds", "shots", "rate", "angle", "m_idx", "tomo_input=", "{}", "[]", "1,076"],
]
VALUES = [None, True, -1, 0, 0.5, 1e300, float("nan"), "", "XX", "01", [], {}, [[]], {"00": []}]
OPTIONS = [Options()] * 5 + [
    Options(shots=1000),
    Options(seconds=2.5),
    Options(seconds="t_meas"),
    Options(column="counts"),
    Options(pair=(1, 0), reversed_labels=True),
]


def mangled(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, piece = rng.randrange(len(text) + 1), rng.choice(PIECES)
        match rng.randrange(5):
            case 0:
                text = text.replace(text[start : start + rng.choice([1, 2])] or "0", piece[:80])
            case 1:
                text = text[:start]
            case _:
                text = text[:start] + piece + text[start + rng.choice([0, 1, 3, 12]) :]
    return text[:20_000]


def changed(document, rng):
    """With one value, at any depth, replaced."""
    if not isinstance(document, dict | list) or not document or rng.random() < 0.2:
        return rng.choice(VALUES)
    copy = document.copy()
    key = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    copy[key] = changed(copy[key], rng)
    return copy


def is_read(text, options):
    try:
        counts = read_bytes(text.encode(), "", options)
    except ct.InputError:
        return False
    assert counts.shots > 0 and counts.reading and counts.events.min() >= 0
    assert counts.bits.shape == (len(counts.events), counts.num_qubits)
    return True


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_mangled_files(path, runs=16, seed=0):
    rng, text = random.Random(f"{path.name}{seed}"), path.read_text()
    texts = [mangled(text, rng) for _ in range(runs)]
    if path.suffix == ".json":
        texts += [json.dumps(changed(json.loads(text), rng)) for _ in range(runs // 2)]
    assert sum(is_read(text, rng.choice(OPTIONS)) for text in texts) < len(texts)


def test_random_text(runs=300, seed=0):
    rng = random.Random(seed)
    texts = ["".join(rng.choices(PIECES, k=rng.randrange(40))) for _ in range(runs)]
    assert sum(is_read(text, rng.choice(OPTIONS)) for text in texts) < runs / 10
