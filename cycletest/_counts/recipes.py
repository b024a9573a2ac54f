"""What a user is told of counts that no reader understands: the Python that brings them in."""

from __future__ import annotations

import re

from cycletest._states.formats.counts import ANGLE, WAVE_PLATE
from cycletest_estimators.errors import InputError

ONE_BASIS = (
    "These are outcomes in one basis, and one basis does not fix a state or show entanglement. "
    'Give the counts of several settings, each under its name, as in {"XZ": {"01": 12, ...}, ...}.'
)

WITH_BASES = """
  rows = np.loadtxt("FILE", delimiter=",", skiprows=1, usecols=range(-4, 0))  # 00, 01, 10, 11
  bases = [a + b for a in "XYZ" for b in "XYZ"]  # the setting of each row
  counts = ct.load_counts(rows, bases=bases)"""

WITH_KETS = """
  rows = np.loadtxt("FILE", delimiter=",", skiprows=1)  # here: angle of A, angle of B, count
  kets = [[(np.cos(x), np.sin(x)) for x in np.radians([b, a])] for a, b, _ in rows]
  counts = ct.load_counts(rows[:, -1], kets=kets)"""

WITH_BITS = """
  data = np.load("FILE")  # or scipy.io.loadmat, or h5py.File
  bits, bases = data["bits"], data["bases"]  # [setting, shot, qubit], and 0, 1, 2 for X, Y, Z
  counts = ct.load_counts(bits, bases=bases)"""

WITH_RECORDS = """
  records = json.load(open("FILE"))  # here: a list with the counts of each setting
  bases = [a + b for a in "XYZ" for b in "XYZ"]  # the setting of each record
  counts = ct.load_counts([record["counts"] for record in records], bases=bases)"""

_PHOTONS = re.compile(r"(?i)coinc|singles|photon")


def not_understood(words: str = "", recipe: str = WITH_BASES) -> InputError:
    """`words`, from the top of a table, may show that it holds coincidences."""
    photons = any(pattern.search(words) for pattern in (_PHOTONS, ANGLE, WAVE_PLATE))
    return InputError(
        "No counts were found. Label them by Pauli settings and outcomes, as in XZ,01,12, by "
        "projections, as in HD,1200, or by polariser angles, under angle_a,angle_b,counts. Any "
        f"other form comes in through Python:{WITH_KETS if photons else recipe}"
    )
