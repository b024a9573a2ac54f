"""Tells measured counts from states, by their labels. Reading them is the job of `load_counts`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import Any

from cycletest._files.cells import is_workbook
from cycletest._files.decoding import decode
from cycletest._states.formats.qasm import looks_like_qasm
from cycletest_estimators.errors import InputError

NOT_A_STATE = (
    "It holds measured counts, and a state is needed here. Read them with load_counts, and "
    "give them to an analysis that takes counts, such as detect_entanglement or its command."
)
WORKBOOK = (
    "It is an .xlsx workbook, which is read for counts only, by load_counts. For a state, save "
    "the sheet as CSV."
)

ANGLE = re.compile(
    r"(?i)angle|(?<![a-z])(?:theta|alpha|beta|pol(?:ari[sz]\w*)?|analy[sz]er|deg(?:rees?)?|rad)"
    r"(?=[ab]?(?![a-z]))|[αβθ°]"
)
WAVE_PLATE = re.compile(r"(?i)[hq]wp|plate|[lλ](?:ambda)? ?/ ?[24]|(?<![a-z])(?:phi|phase)|φ|ϕ")
"""Of angles that are not those of a polariser."""

_COINCIDENCES = re.compile(
    r"(?i)coinc|count|pairs|rate|(?<![a-z])(?:cc|n|both)(?![a-z])|\+\+|\b01\b"
)
_HEADED = re.compile(r"(?i)coinc|singles|(?<![a-z])counts?(?![a-z])")
_SAMPLE = 2**17
_OTHER_PROGRAMS = re.compile(r'(?m)^[ \t]*tomo_input[ \t]*=|["\'](?:measurement_states|m_idx)["\']')
_AMPLITUDES = re.compile(r"\[\s*\[|[0-9.][ij]\b")


def looks_like_counts(source: bytes | Mapping[Any, Any], unlabelled: bool = False) -> bool:
    """Whether it names measurements in several bases, as the labels of one matrix never do.

    With `unlabelled`, a table that is headed as counts, or is an oblong of whole numbers, does too.
    """
    if isinstance(source, Mapping):
        text = " ".join(_words(source, depth=3))
    elif is_workbook(source):
        return True
    else:
        try:
            text = decode(source[:_SAMPLE])
        except InputError:
            return False
    if _OTHER_PROGRAMS.search(text):
        return True
    if _AMPLITUDES.search(text) or looks_like_qasm(text):
        return False
    if unlabelled and isinstance(source, bytes) and _is_table_of_counts(text):
        return True
    for line in text[:10_000].split("\n"):
        angles = len(ANGLE.findall(line)) + len(WAVE_PLATE.findall(line))
        if angles > 1 and _COINCIDENCES.search(line):
            return True
    words = Counter(re.findall("[A-Z]+", text.upper()))
    settings = [word for word in words if len(word) > 1 and not word.strip("XYZ")]
    projections = [word for word in words if len(word) > 1 and not word.strip("HVDARL")]
    bases = [any(set(word) & set(basis) for word in projections) for basis in ("HV", "DA", "RL")]
    return (
        len(settings) > 1
        or (len(projections) > 4 and sum(bases) > 1)
        # With a column for each qubit, the letters stand alone.
        or sum(words[letter] > 2 for letter in "XYZ") > 1
        or sum(words[letter] > 1 for letter in "HVDARL") > 3
    )


def _is_table_of_counts(text: str) -> bool:
    lines = [line for line in text.split("\n", 100)[:100] if line.strip() and line[0] not in "#%/"]
    rows = [re.split(r"[\s,;]+", line.strip()) for line in lines]
    oblong = 4 < len(rows) != len(rows[-1]) > 1
    whole = oblong and all(row[-1].isdigit() and "-" not in row[0] for row in rows[1:])
    return (whole and any(len(row[-1]) > 1 for row in rows[1:])) or any(
        _HEADED.search(line) for line in lines[:5]
    )


def _words(source: Mapping[Any, Any], depth: int) -> list[str]:
    """The keys, except those of arrays, which may be states with such names."""
    words = []
    for key, item in islice(source.items(), 1000):
        if not isinstance(item, list | tuple) and not getattr(item, "ndim", 0) > 1:
            words.append(f'"{key}"')
        if isinstance(item, str):
            words.append(item[:1000])
        for inner in item[:100] if isinstance(item, list) else [item]:
            if depth > 1 and isinstance(inner, Mapping):
                words += _words(inner, depth - 1)
    return words
