"""Values and verdicts for known states, by linear algebra and with no shots."""

from cycletest._exact.invariants import invariants, trace

__all__ = ["invariants", "trace"]
