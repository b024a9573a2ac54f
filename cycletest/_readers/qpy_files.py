"""Qiskit's QPY files."""

from __future__ import annotations

import io
import warnings

from qiskit import QuantumCircuit, qpy


def read_qpy(data: bytes) -> list[QuantumCircuit]:
    with warnings.catch_warnings(action="ignore"):
        return list(qpy.load(io.BytesIO(data)))
