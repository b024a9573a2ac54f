"""A survey of a chip: one state on many pairs of qubits, measured as single copies."""
