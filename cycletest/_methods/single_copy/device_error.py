"""Device error, carried through the state: what ρ can be, given the means that the device shows.

The device prepares (1 − fault)·ρ + fault·σ, for some state σ and some ρ within `shift` of the one
named. Flipped readouts then shrink every mean by η_A if it involves A and by η_B if it involves B.
The rotations before the readout differ between settings, so their errors belong to no state.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cycletest._counts.paulis import MIXED, ON_A, ON_B, Real, lowest, matrices
from cycletest._methods.single_copy.fit import Fit

# The eigenvalues of |ψ⟩⟨ψ|^Γ run from −cs to c², with c and s the Schmidt coefficients of ψ.
_WITNESS_RANGE = (1 + math.sqrt(2)) / 2
_UNINFORMATIVE_FAULT = 0.5  # with faults this common every interval fills its range


@dataclass(frozen=True)
class DeviceError:
    fault: float = 0.0
    shift: float = 0.0
    """A trace distance."""
    readout: tuple[float, float] = (0.0, 0.0)
    """The most that 1 − η_A and 1 − η_B can be: each is the sum of two chances of misreading."""
    setting: float = 0.0
    """How far, in total variation, the chances of any one Pauli setting can be off besides."""
    bias: tuple[float, ...] = (0.0,) * 16
    """How far each Pauli mean can be off besides, as from rounding."""

    @property
    def allows_any_state(self) -> bool:
        worst = max(self.fault, self.shift, self.setting)
        return worst >= _UNINFORMATIVE_FAULT or max(self.readout) >= 1

    @property
    def spurious_negativity(self) -> float:
        """The most negativity that the preparation can give a separable state."""
        return self.fault / 2 + (1 - self.fault) * _WITNESS_RANGE * self.shift

    def least_negativity(self, shown: float) -> float:
        """From a lower bound on what the device shows. Local noise cannot have raised that."""
        return max(0.0, min(shown, (shown - self.spurious_negativity) / (1 - self.fault)))

    def least_transposed(self, fit: Fit, tail: float) -> float:
        """A lower bound on the least eigenvalue of ρ^Γ.

        For each vector ψ the bound is concave in 1/η_A and in 1/η_B, so it is least at a corner.
        """
        corners = {(a, b) for a in (0, self.readout[0] > 0) for b in (0, self.readout[1] > 0)}
        prepared = min(fit.least_transposed(tail, self._gain(*at), self._bias) for at in corners)
        return (prepared - self.fault) / (1 - self.fault) - _WITNESS_RANGE * self.shift

    def distance(self, means: Real, radius: float) -> float:
        """The furthest that ρ is from these means in Frobenius norm, with `radius` as in `Fit`."""
        gain = self._gain(1, 1)
        read = float(np.linalg.norm(means * gain - means)) / 2
        read += float(gain.max() * (radius + np.linalg.norm(self._bias) / 2))
        # The state furthest from a matrix is the eigenvector of its least eigenvalue.
        least = np.linalg.eigvalsh(matrices(means))[0]
        apart = min(math.sqrt(2), math.sqrt(means @ means / 4 + 1 - 2 * least) + read)
        return read + apart * self.fault / (1 - self.fault) + math.sqrt(2) * self.shift

    def undone(self, means: Real) -> Real:
        """The state, had all the error been there and been white noise."""
        return (means * self._gain(1, 1) - self.fault * MIXED) / (1 - self.fault)

    def extremes(self, means: Real, directions: Real) -> Real:
        """For each direction, the ρ that lies furthest along it, to first order in the error."""
        along = directions * means
        read = means + self._bias * np.sign(directions.round(9))
        read *= self._gain((along @ ON_A > 0)[:, None], (along @ ON_B > 0)[:, None])
        if not (self.fault or self.shift):
            return read
        worst, best = lowest(directions), lowest(-directions)
        return (read - self.fault * worst) / (1 - self.fault) + self.shift * (best - worst)

    @property
    def _bias(self) -> Real:
        return np.array(self.bias) + 2 * self.setting * (1 - MIXED)

    def _gain(self, on_a: ArrayLike, on_b: ArrayLike) -> Real:
        """What undoes the shrinking of each mean, by the readouts of A and of B where asked."""
        first = 1 - self.readout[0] * ON_A * np.asarray(on_a)
        return 1 / (first * (1 - self.readout[1] * ON_B * np.asarray(on_b)))
