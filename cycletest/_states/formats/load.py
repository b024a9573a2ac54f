"""An earlier place of these names."""

from cycletest._states.convert import only_state, read_states
from cycletest._states.formats.sources import read_stream

__all__ = ["only_state", "read_states", "read_stream"]
