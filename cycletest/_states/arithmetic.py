"""An earlier place of these names."""

from cycletest._files.arithmetic import parse_number

__all__ = ["parse_number"]
