"""How people write settings such as XZ, outcomes such as 01, and projections such as HD."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cycletest._counts.data import AXES, MAX_QUBITS, Bits, Real, characters, check_size
from cycletest_estimators.errors import InputError

_EIGENSTATES = {"X": ("D", "A"), "Y": ("R", "L"), "Z": ("H", "V")}
"""The polarisations with the eigenvalues +1 and −1, so that R = (1, i)/√2."""

_DECORATION = re.compile(r"[\s|<>⟨⟩⊗(),_'\"\[\]]")
_SETTING = re.compile("I*[XYZ][XYZI]*")
_PROJECTION = re.compile("[HVDARL]+")
_HEXADECIMAL = re.compile("0X[0-9A-F]+")
_SIDE_B = re.compile(r"(?i:(?<![a-z])(?:b|beta|bob)(?![a-z]))|β|[a-z]B\b")


@lru_cache(maxsize=2**12)
def bare(label: str) -> str:
    """Without brackets, spaces or lower case."""
    return _DECORATION.sub("", label).upper() if len(label) <= 8 * MAX_QUBITS else ""


def is_setting(label: str) -> bool:
    return _SETTING.fullmatch(label) is not None


def is_projection(label: str) -> bool:
    return _PROJECTION.fullmatch(label) is not None


def is_label(label: str) -> bool:
    return is_setting(label) or is_projection(label)


def names_b_first(first: str, second: str) -> bool:
    """Of two columns such as angle_b and angle_a, or θ2 and θ1."""
    lettered = _SIDE_B.search(first) and not _SIDE_B.search(second)
    return bool(lettered) or first.replace("2", "1") == second != first


def as_outcome(label: str) -> str | None:
    """Bits, from bits or from the signs of eigenvalues. A hexadecimal number stays as it is."""
    text = bare(label).removesuffix(".0")  # as a data frame writes a column of numbers
    if text and not text.strip("+-"):
        return text.replace("+", "0").replace("-", "1")
    if _HEXADECIMAL.fullmatch(text):
        return text
    text = text.removeprefix("0B")
    return text if text and not text.strip("01") else None


def outcome_bits(outcomes: Sequence[str], width: int) -> Bits:
    """A row of bits for each outcome, with its last digit as qubit 0."""
    hexadecimal = {o: f"{int(o, 16):0{width}b}" for o in outcomes if o.startswith("0X")}
    digits = [hexadecimal.get(outcome, outcome) for outcome in outcomes]
    # A spreadsheet turns the outcomes 00 and 01 into the numbers 0 and 1.
    odd = next((o for o in digits if 1 < len(o) < width and o[0] == "0"), max(digits, key=len))
    if len(odd) != width:
        raise InputError(
            f"The outcome {odd:.40} has {len(odd)} bits, and the settings are of {width} qubits. "
            "Give one bit for each qubit."
        )
    return characters([outcome.zfill(width) for outcome in digits]) - ord("0")


def axes_of(labels: Sequence[str]) -> Real:
    """The Bloch vectors of settings or projections, whose last letter is qubit 0."""
    if odd := next((label for label in labels if len(label) != len(labels[0])), None):
        raise InputError(
            f"The labels {labels[0]:.40} and {odd:.40} differ in length. Give each qubit a letter."
        )
    check_size(len(labels), len(labels[0]))
    vectors = np.zeros((128, 3))
    for pauli, (up, down) in _EIGENSTATES.items():
        vectors[[ord(pauli), ord(up)]] = AXES[pauli]
        vectors[ord(down)] -= AXES[pauli]
    # A qubit marked I is always summed out. An axis of its own keeps it apart from one marked Z.
    vectors[ord("I")] -= AXES["Z"]
    return vectors[characters(labels)]
