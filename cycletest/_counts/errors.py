"""The error of counts that need other options."""

from cycletest._counts.options import OptionError

__all__ = ["OptionError"]
