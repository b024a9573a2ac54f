"""Bargmann invariants from quantum circuits, and verdicts with confidence intervals."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cycletest import circuits as circuits

__version__ = "0.1.0"

# Names load on first use, so that `cycletest --help` need not wait for Qiskit.
_MODULES = ("circuits", "exact", "plots")
_HOMES = {
    "AerEstimator": "estimators.aer",
    "ComplexEstimate": "estimators.estimate",
    "Estimate": "estimators.estimate",
    "InputError": "estimators.errors",
    "RepairWarning": "estimators.errors",
    "RunError": "estimators.errors",
    "SamplerEstimator": "estimators.sampler",
    "detect_entanglement": "cycletest._measure.entanglement",
    "estimate_invariants": "cycletest._measure.invariants",
    "estimate_trace": "cycletest._measure.trace",
    "plan": "cycletest._plan",
}

__all__ = [*_HOMES, *_MODULES]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"cycletest.{name}")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'cycletest' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
