"""The linear map from a state to the chances of its outcomes, and its inverse by least squares."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cycletest._counts.paulis import Real
from cycletest_estimators.errors import InputError

MAX_QUBITS = 6
MAX_PROJECTED_QUBITS = 5
"""Projections counted one at a time tie all 4ⁿ means into one system of equations."""
MAX_SETTINGS = 200_000
"""Different ones. A verdict on two qubits takes about 3 kB for each."""
MAX_FEATURES = 2**25
"""Settings times 4ⁿ. These take 270 MB."""

_DEPENDENT = 1e-6  # kets printed to four places make a dependent set independent by (10⁻⁴)²
_NAMED = 6  # of the settings that are missing


class TooLarge(InputError):
    """Counts past the limits of an analysis that holds the whole density matrix."""


def check_size(settings: int, qubits: int, one_at_a_time: bool) -> None:
    most = MAX_PROJECTED_QUBITS if one_at_a_time else MAX_QUBITS
    if qubits > most:
        raise TooLarge(
            f"This needs the density matrix of {qubits} qubits, and for such counts the limit is "
            f"{most}. Ask about fewer qubits."
        )
    if settings > (limit := min(MAX_SETTINGS, MAX_FEATURES // 4**qubits)):
        raise TooLarge(
            f"These counts have {settings:,} different settings, and for {qubits} qubits the "
            f"limit is {limit:,}. Use fewer of them, or ask about fewer qubits."
        )


class _Block(NamedTuple):
    """Some of the Pauli means, and the weight with which each setting measures each of them."""

    columns: NDArray[np.intp]
    features: Real


@dataclass(frozen=True, eq=False)
class Design:
    """What was measured. Values for its outcomes have the last two axes (settings, outcomes).

    An outcome's chance is linear in a vector τ. For settings, τ holds the Pauli means. Projections
    counted one at a time are the outcomes of a single setting, and τ is then an unknown positive
    multiple of the means.
    """

    axes: Real
    """As in `Counts`."""
    exposure: Real | None = None
    """The counting time of each projection, if they were counted one at a time."""

    def __post_init__(self) -> None:
        check_size(len(self.axes), self.qubits, self.one_at_a_time)

    @property
    def qubits(self) -> int:
        return int(self.axes.shape[1])

    @property
    def one_at_a_time(self) -> bool:
        return self.exposure is not None

    @cached_property
    def mixed(self) -> Real:
        """The means of the maximally mixed state, which are also the weights of the identity."""
        return np.eye(1, 4**self.qubits)[0]

    @cached_property
    def uniform(self) -> Real:
        """The chances for the maximally mixed state."""
        if self.exposure is None:
            return np.broadcast_to(0.5**self.qubits, (len(self.axes), 2**self.qubits))
        return np.asarray(self.exposure / self.exposure.sum())[None]

    @cached_property
    def _blocks(self) -> list[_Block]:
        """The parity of a subset of the qubits measures only means that act on just that subset.

        So for settings the equations fall into 2ⁿ blocks, of 3ⁿ unknowns at the most.
        """
        blocks = [_Block(np.zeros(1, np.intp), np.ones((len(self.axes), 1)))]
        for qubit, axis in enumerate(self.axes.swapaxes(0, 1)):
            digits = np.arange(1, 4)[:, None] * 4**qubit
            blocks += [
                _Block((digits + columns).ravel(), _outer(axis, features))
                for columns, features in blocks
            ]
        if self.one_at_a_time:
            return [_Block(*map(np.hstack, zip(*blocks, strict=True)))]
        return blocks

    @cached_property
    def _from_parities(self) -> Real:
        """Hadamard's matrix over 2ⁿ, which takes the mean parities to the outcomes' chances."""
        outcomes = np.arange(2**self.qubits)
        return np.asarray((-1.0) ** np.bitwise_count(outcomes[:, None] & outcomes) / len(outcomes))

    def chances(self, tau: Real) -> Real:
        flat = tau.reshape(-1, tau.shape[-1])
        parts = np.empty((len(flat), len(self.axes), len(self._blocks)))
        for k, (columns, features) in enumerate(self._blocks):
            parts[..., k] = flat[:, columns] @ features.T
        if self.one_at_a_time:
            chances = parts[..., 0] * self.uniform
        else:
            chances = parts.reshape(-1, len(self._blocks)) @ self._from_parities
        return np.asarray(chances.reshape(*tau.shape[:-1], *self.uniform.shape))

    def observable(self, scores: Real) -> Real:
        """The weights w with w · τ = Σ scores · chances(τ), summed over settings and outcomes."""
        if self.one_at_a_time:
            parts = (scores * self.uniform).reshape(1, -1, len(self.axes))
        else:
            parts = self._from_parities @ scores.reshape(-1, scores.shape[-1]).T
            parts = parts.reshape(len(parts), -1, len(self.axes))
        weights = np.empty((parts.shape[1], len(self.mixed)))
        for part, (columns, features) in zip(parts, self._blocks, strict=True):
            weights[:, columns] = part @ features
        return weights.reshape(*scores.shape[:-2], -1)

    def least_squares(self, shots: Real) -> LeastSquares:
        """For these shots in each setting, or for a stack of such."""
        values, vectors = np.empty((*shots.shape[:-1], len(self.mixed))), []
        for columns, features in self._blocks:
            if self.one_at_a_time:
                values[..., columns] = self._of_projections[0] * shots
                vectors.append((columns, self._of_projections[1]))
            else:
                gram = (features.T * shots[..., None, :]) @ features
                values[..., columns], basis = np.linalg.eigh(gram)
                vectors.append((columns, basis))
        # Judged as if every setting had the fewest shots, so that few are not taken for none.
        fewest = np.where(shots > 0, shots, np.inf).min(axis=-1, keepdims=True)
        floor = np.maximum(
            _DEPENDENT * fewest * np.maximum(np.count_nonzero(shots, axis=-1, keepdims=True), 1),
            1e-14 * values.max(axis=-1, keepdims=True),
        )
        return LeastSquares(self, shots, np.where(values > floor, values, 0.0), vectors)

    @cached_property
    def _of_projections(self) -> tuple[Real, Real]:
        features = self._blocks[0].features
        return np.linalg.eigh((features.T * self.uniform) @ features)


def _outer(left: Real, right: Real) -> Real:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Linear inversion: the τ that minimises Σ shots · (frequency − chance)² / uniform chance.

    Its matrix G is held as eigenvalues and eigenvectors. For the maximally mixed state, G is the
    Fisher information, and its inverse is the covariance of the fit.
    """

    design: Design
    shots: Real
    information: Real
    """The eigenvalues of G, which are zero in the directions that the settings leave open."""
    _vectors: list[tuple[NDArray[np.intp], Real]]

    @property
    def complete(self) -> NDArray[np.bool_]:
        return np.asarray((self.information > 0).all(axis=-1))

    @cached_property
    def variances(self) -> Real:
        """The eigenvalues of the inverse of G, with zero in the directions left open."""
        seen = self.information > 0
        return np.divide(1, self.information, out=np.zeros(seen.shape), where=seen)

    def scaled(self, vector: Real, factors: Real) -> Real:
        """The vector, with its part along each eigenvector of G times that one's factor."""
        scaled = np.empty(np.broadcast_shapes(vector.shape, factors.shape))
        for columns, basis in self._vectors:
            parts = (vector[..., None, columns] @ basis) * factors[..., None, columns]
            scaled[..., columns] = (parts @ basis.mT)[..., 0, :]
        return scaled

    def invert(self, frequencies: Real) -> Real:
        """τ, with zero in the directions left open."""
        weighted = self.shots[..., None] * frequencies / self.design.uniform
        return self.scaled(self.design.observable(weighted), self.variances)

    def scores(self, weights: Real) -> Real:
        """Scores of the outcomes that have these weights as their observable, if any have."""
        chances = self.design.chances(self.scaled(weights, self.variances))
        return np.asarray(chances * (self.shots[..., None] / self.design.uniform))

    def open_part(self, vector: Real) -> Real:
        return self.scaled(vector, 1.0 * (self.information == 0))

    def missing(self) -> str:
        """Pauli settings that would complete the state, in words."""
        qubits = self.design.qubits
        generic = np.sqrt(np.arange(2.0, 2 + 4**qubits))
        left = abs(self.open_part(generic)) > _DEPENDENT**0.5 * abs(generic).max()
        names = [
            name for name, out in zip(product("IXYZ", repeat=qubits), left, strict=True) if out
        ]
        settings: list[tuple[str, ...]] = []
        for name in sorted(names, key=lambda name: name.count("I")):
            if len(settings) > _NAMED:
                return f"all {3**qubits:,} Pauli settings, {'X' * qubits} to {'Z' * qubits}"
            if not any(all(a in ("I", b) for a, b in zip(name, s, strict=True)) for s in settings):
                settings.append(tuple("Z" if letter == "I" else letter for letter in name))
        *first, last = ["".join(setting) for setting in settings] or ["Z" * qubits]
        return f"the settings {', '.join(first)} and {last}" if first else f"the setting {last}"
