"""An earlier place of these names."""

from cycletest._states.request import Request

__all__ = ["Request"]
