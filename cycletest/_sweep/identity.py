"""Digests of content, from which a sweep takes its identity and its seeds."""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np

_PLACES = 12  # the last digits of a matrix depend on the machine that built it


def digest(*parts: Any) -> str:
    """The same text for the same content, in any process and on any machine."""
    return hashlib.sha256(json.dumps(parts, default=_plain, sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        return str(value)
    return [(np.round(part, _PLACES) + 0.0).tolist() for part in (array.real * 1.0, array.imag)]
