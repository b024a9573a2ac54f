"""Counts that are given where a state could be.

The readers are imported only for what could be counts, so that a named state needs none.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cycletest._counts.data import Counts
from cycletest._counts.options import Options, is_experiment
from cycletest._states.convert import read_states
from cycletest._states.objects import is_name
from cycletest._states.request import Request
from cycletest_estimators.errors import InputError


def given_counts(source: Any, options: Options) -> Counts | None:
    """The counts in a file, a mapping or an experiment. None if it is to be read as a state."""
    if isinstance(source, Counts):
        return source
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        # A pipe can be read only once, so it is left to the reader of states.
        is_file = os.path.isfile(os.path.expanduser(name))  # noqa: PTH111, PTH113 (Path raises on a long string)
        if not is_file or (isinstance(source, str) and is_name(source)):
            return None
        from cycletest._files.decoding import read_file

        return counts_in(read_file(name), name, options)
    if is_experiment(source):
        from cycletest._counts.load import read_object

        return read_object(source, options)
    return counts_in(source, "", options) if isinstance(source, Mapping) else None


def counts_in(source: bytes | Mapping[Any, Any], label: str, options: Options) -> Counts | None:
    """The same for a mapping, or the contents of a file."""
    from cycletest._states.formats.counts import looks_like_counts

    if not looks_like_counts(source, unlabelled=True):
        return None
    from cycletest._counts.load import read_bytes, read_object
    from cycletest._states.formats.sources import read_data

    def is_state() -> bool:
        try:
            if isinstance(source, bytes):
                return bool(read_data(source, label, Request(), Path(label).suffix))
            return bool(read_states(source, Request()))
        except InputError:
            return False

    try:
        counts = (
            read_bytes(source, label, options)
            if isinstance(source, bytes)
            else read_object(source, options)
        )
    except InputError:
        # A state's file may mention bases too, as in a note on how it was measured.
        if is_state():
            return None
        raise
    # The amplitudes of |HH⟩, beside their labels, would pass for one coincidence.
    return None if counts.shots == 1 and is_state() else counts
