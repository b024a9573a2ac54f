"""The public estimators. Each loads on first use, so a simulation waits for no code of IBM's."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cycletest_estimators.aer import AerEstimator
    from cycletest_estimators.base import Estimator
    from cycletest_estimators.external.estimator import ExternalEstimator
    from cycletest_estimators.ibm.estimator import IBMEstimator
    from cycletest_estimators.sampler.estimator import SamplerEstimator

__all__ = ["AerEstimator", "Estimator", "ExternalEstimator", "IBMEstimator", "SamplerEstimator"]

_MODULES = {
    "AerEstimator": "aer",
    "Estimator": "base",
    "ExternalEstimator": "external.estimator",
    "IBMEstimator": "ibm.estimator",
    "SamplerEstimator": "sampler.estimator",
}


def __getattr__(name: str) -> type:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"cycletest_estimators.{_MODULES[name]}"), name)
