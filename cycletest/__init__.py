"""Bargmann invariants from quantum circuits, and verdicts with confidence intervals."""

import lazy_loader

__version__ = "0.3.0"

# The public names stand in __init__.pyi. They load on first use, so that `cycletest --help` need
# not wait for Qiskit.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
