"""How large an input may be. Each limit is far above real use, and checked before the work."""

MAX_QUBITS = 10
"""Qubits of a density matrix, which then takes 16 MB and about a second to check."""
MAX_CIRCUIT_QUBITS = 100
"""Qubits of a state given by a circuit, with those of the environment that can influence it."""
MAX_DECLARED_BITS = 10_000
"""Qubits and classical bits that a circuit file may declare, idle ones included."""
MAX_OPERATIONS = 100_000
"""Operations of a preparation circuit, once custom gates and loops are written out."""
MAX_STATES = 100_000
"""States in one stack."""
