"""The fidelity with a pure target, which is linear in the counts of single copies."""
