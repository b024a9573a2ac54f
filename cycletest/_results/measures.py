"""What W, the negativity N and the concurrence C of two qubits say about one another.

With 1 − W = −24 det ρ^Γ, every entangled state has

    24 N⁴ ≤ 24 (C/2)⁴ ≤ 1 − W ≤ 24 N ((1 + N)/3)³    and    2N ≤ C ≤ 2√(N(2N + 1)) − 2N.

Pure states meet the first two bounds, and Werner states the third. For the determinant see
Augusiak, Demianowicz and Horodecki, Phys. Rev. A 77, 030301 (2008); for the last two, Verstraete,
Audenaert, Dehaene and De Moor, J. Phys. A 34, 10327 (2001).
"""

from __future__ import annotations

import math

from cycletest._theory.witness import W_RANGE
from cycletest_estimators.statistics.roots import sign_change

BELOW_ONE, ABOVE_ONE = math.nextafter(1, 0), math.nextafter(1, 2)


def most_witness(negativity: float) -> float:
    """The largest W of an entangled state with at least this negativity. It is below 1."""
    return min(1 - 24 * min(negativity, 0.5) ** 4, BELOW_ONE)


def least_witness(eigenvalue: float) -> float:
    """The smallest W, above 1, if no eigenvalue of ρ^Γ is below this: three of them equal it."""
    least = min(eigenvalue, 0.25)
    return max(1 + 24 * least**3 * (1 - 3 * least), ABOVE_ONE)


def least_negativity(witness: float) -> float:
    """The least negativity with this W: the other eigenvalues of ρ^Γ are then all (1 + N)/3."""
    if not W_RANGE[0] < witness < 1:
        return 0.0 if witness >= 1 else 0.5
    return sign_change(lambda n: 24 * n * ((1 + n) / 3) ** 3 - (1 - witness), 0.0, 1.0)


def most_negativity(witness: float) -> float:
    """The most negativity with this W, and also half of the most concurrence."""
    return min(0.5, float((max(0.0, 1 - witness) / 24) ** 0.25))


def most_concurrence(negativity: float) -> float:
    """Reached by a Bell state mixed with a product state that is orthogonal to it."""
    return min(1.0, 2 * math.sqrt(negativity * (2 * negativity + 1)) - 2 * negativity)
