"""Polariser angles in place of labels. The angle θ passes the Jones vector (cos θ, sin θ)."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from cycletest._counts.data import Real, check_size
from cycletest._counts.labels import names_b_first
from cycletest._counts.recipes import WITH_KETS
from cycletest._files import numbers
from cycletest._files.cells import Row
from cycletest._states.formats.counts import ANGLE, WAVE_PLATE
from cycletest_estimators.errors import InputError

_RADIANS = re.compile(r"(?i)(?<![a-z])rad")
_DEGREES = re.compile(r"(?i)(?<![a-z])deg|°")
_UNIT = re.compile(r"(?i) ?(?:°|deg\w*)\Z")
_GIVE_KETS = f"Any set-up comes in as the Jones vectors that each row projects on:{WITH_KETS}"
_NEAR = 1.0  # degrees by which an angle may miss the one that was aimed at


def angle_columns(names: Sequence[str]) -> list[int]:
    """The columns that a header names as angles, if there are two or more. A's is first."""
    found = [
        k
        for k, name in enumerate(names)
        if len(name) < 60 and (ANGLE.search(name) or WAVE_PLATE.search(name)) and not is_angle(name)
    ]
    if len(found) == 2 and names_b_first(*(names[k] for k in found)):
        found.reverse()
    return found if len(found) > 1 else []


def is_angle(cell: str) -> bool:
    return numbers.is_number(_UNIT.sub("", cell))


def read_angles(
    header: Sequence[str], rows: Sequence[Row], columns: Sequence[int]
) -> tuple[list[Sequence[str]], Real, str]:
    """The angles of each row in words, the axes of the different rows, and how they were read."""
    names = ", ".join(repr(header[k]) for k in columns[:6])
    if any(WAVE_PLATE.search(header[k]) for k in columns):
        raise InputError(
            f"The columns {names} may hold the angles of wave plates or phases, whose effect "
            f"depends on their order and signs. {_GIVE_KETS}"
        )
    check_size(len(rows), len(columns))
    cells = [row.cells[k] for row in rows for k in columns]
    places = [row.place for row in rows for _ in columns]
    values = numbers.column([_UNIT.sub("", cell) for cell in cells], places, whole=False)
    angles = np.array(values, float).reshape(len(rows), -1)
    units = " ".join([*(header[k] for k in columns), cells[0]])
    small = abs(angles).max() < 2 * np.pi + 0.01
    radians = not _DEGREES.search(units) and (small or bool(_RADIANS.search(units)))
    if not abs(angles).max() < 1e4:
        raise InputError(f"The columns {names} hold numbers too large for angles. Rename them.")
    degrees = np.degrees(angles) if radians else angles
    one_at_a_time = not any(re.search(r"00|\+\+", name) for name in header)
    if one_at_a_time and all(_has_pair(side, 45) and not _has_pair(side, 90) for side in degrees.T):
        raise InputError(
            f"In {names}, angles differ by 45° and never by 90°, like those of half-wave plates. "
            f"Double them if they are. {_GIVE_KETS}"
        )
    sides = [tuple(f"{angle:.10g}°" for angle in row) for row in degrees.tolist()]
    twice = np.radians(2 * np.array(list(dict(zip(sides, degrees, strict=True)).values())))
    axes = np.stack([np.sin(twice), np.zeros_like(twice), np.cos(twice)], axis=-1)
    unit = "radians" if radians else "degrees"
    order = f"{names} are polariser angles in {unit} from H, and the last is qubit 0"
    return list(sides), axes[:, ::-1], order


def _has_pair(degrees: Real, difference: float) -> bool:
    """Whether two of the angles differ by this much, up to half turns."""
    present = np.unique(degrees.round() % 180)
    return bool(np.any(abs((present[:, None] - present) % 180 - difference) <= _NEAR))
