"""From the tallies of the Pauli settings to a table of counts and the device's error."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cycletest._circuits.pauli_settings import FLIPS, SETTINGS
from cycletest._counts.data import Counts, from_table
from cycletest._counts.design import Design
from cycletest._counts.labels import axes_of
from cycletest._methods.single_copy.device_error import DeviceError
from cycletest._methods.single_copy.entanglement import entanglement_result
from cycletest._methods.single_copy.evidence import Evidence
from cycletest._methods.single_copy.table import Events, Table
from cycletest._results.estimates import EntanglementResult
from cycletest._run.experiment import FALSE_ALARM, Data
from cycletest_estimators.probe import PREPARATION, ROTATIONS, Allowance, Tally, readout_name

_DESIGN = Design(axes_of(SETTINGS))
_SIGNS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])  # of A and B, in 00, 01, 10 and 11

_STORED_FOLDS = 15  # a run file must be dealt as it was when it stopped at its verdict
_CROSSTALK = 0.1  # how far an honest device may let one qubit's flip move the other's mean


def probe_name(prefix: str, setting: str, flip: str | None) -> str:
    """As in "XZ", or "XZ.01" if the readouts are flipped in turn."""
    return prefix + setting + (f".{flip}" if flip else "")


def measured_entanglement(
    events: Events, tail: float, setting_error: float, common: dict[str, Any]
) -> EntanglementResult:
    """Of the state as it was measured. `events` is as in `Table`, in the order of SETTINGS."""
    evidence = Evidence(Table(_DESIGN, events), tail, DeviceError(setting=setting_error))
    notices = (*common.get("notices", ()), *evidence.notices)
    return entanglement_result(evidence, common | {"counts": counts_of(events), "notices": notices})


def counts_of(events: Events) -> Counts | None:
    """What was measured, with the variants of each setting added up."""
    return from_table(_DESIGN.axes, events.sum(axis=1)) if events.any() else None


def evidence_of(data: Data, tail: float, prefix: str = "") -> Evidence:
    flips = [None] if probe_name(prefix, "XX", None) in data.tallies else FLIPS
    events = np.zeros((len(SETTINGS), len(flips), 4), np.int64)
    tallies = []
    for (s, setting), (f, flip) in itertools.product(enumerate(SETTINGS), enumerate(flips)):
        tallies.append(data.tallies[probe_name(prefix, setting, flip)])
        for bits, count in tallies[-1].counts.items():
            # A plan's counts are not whole.
            events[s, f, int(bits, 2) ^ int(flip or "0", 2)] = round(count)
    error = _device_error(tallies, flipped=len(flips) > 1)
    return Evidence(Table(_DESIGN, events, folds=_STORED_FOLDS), tail, error, data.unchecked)


def _device_error(tallies: Sequence[Tally], flipped: bool) -> DeviceError:
    """The worst over the settings, whose calibrations differ if they ran in different jobs."""

    def worst(name: str) -> Allowance:
        parts = [tally.part(name) for tally in tallies]
        return Allowance(max(part.fault for part in parts), max(part.shift for part in parts))

    prepared, rotations = worst(PREPARATION), worst(ROTATIONS)
    a, b = worst(readout_name(1)).fault, worst(readout_name(0)).fault
    setting = rotations.fault + rotations.shift
    if flipped:
        return DeviceError(prepared.fault, prepared.shift, (a, b), setting)
    return DeviceError(prepared.fault, prepared.shift, setting=setting + a + b)


def bits_reversed(data: Data, prefix: str = "") -> bool:
    """Whether the counts show that the two bits were handed back in the wrong order.

    Flips are then undone on the wrong bit, so a qubit's mean changes sign when just one of the two
    is flipped. Unequal readout errors follow its own flip alone, and cancel in this pattern.
    """
    events = evidence_of(data, FALSE_ALARM, prefix).table.events
    shots = events.sum(axis=-1)
    if events.shape[1] == 1 or not shots.all():
        return False
    means = events @ _SIGNS / shots[..., None]
    pattern = np.array([1, -1, -1, 1]) / 4 @ means
    # Hoeffding's inequality, for both signs of each qubit's pattern in each setting.
    noise = np.sqrt(2 * math.log(2 * pattern.size / FALSE_ALARM) * (1 / shots).sum(axis=1)) / 4
    return bool(np.any(abs(pattern) > _CROSSTALK + noise[:, None]))
