"""Plots of results and sweeps. Each draws on the axes given, or on new ones, and returns them."""

from cycletest._plots.chain import entropy
from cycletest._plots.chip import chip
from cycletest._plots.estimates import intervals
from cycletest._plots.series import series
from cycletest._plots.sweeps import errors, verdicts, witness

__all__ = ["chip", "entropy", "errors", "intervals", "series", "verdicts", "witness"]
