"""An earlier place of these names."""

from cycletest._files.decoding import marked_encoding

__all__ = ["marked_encoding"]
