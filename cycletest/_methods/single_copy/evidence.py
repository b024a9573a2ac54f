"""The counts of one state, with the systematic errors that are known of them or show in them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from cycletest._counts.paulis import Real, nearest_state, spectrum
from cycletest._methods.single_copy.betting import Bets, Folds
from cycletest._methods.single_copy.device_error import DeviceError
from cycletest._methods.single_copy.fit import Fit, fit
from cycletest._methods.single_copy.table import Table

FALSE_ALARMS = 1e-6
"""The most often that counts which do come from a state are called a misfit."""

# Only the part of a systematic error that leads away from all states shows. The rest is taken to
# be as large again: a rule of thumb, since no count can reveal it.
_WHOLE_OVER_SHOWN = 2
# A verdict takes less evidence than a misfit does. So a negative eigenvalue that shows at this
# chance of a false alarm already counts against it. Else too few shots could pass an error as
# entanglement.
_LIKELY = 0.3
# Jitter is allowed for once steady counts would scatter as much this seldom. Less jitter than
# that hides inside the slack of the proved bounds: see the benchmark `single_copy`.
_JITTER_LEVEL = 0.02


@dataclass(frozen=True)
class Misfit:
    size: float
    """The systematic error that shows, as a Frobenius distance."""
    negative: bool
    """Whether linear inversion has an eigenvalue that is negative beyond doubt."""
    notice: str


@dataclass(frozen=True, eq=False)
class Evidence:
    table: Table
    tail: float
    """The chance with which each one-sided bound may fail."""
    device: DeviceError = field(default_factory=DeviceError)
    unknown_noise: bool = False
    """Whether the question is about a named state, and nothing bounds the device's error."""
    transposed: int = 1
    """The side B of the cut is this many of the lowest qubits."""
    settings_disagree: bool = False
    """Whether they did before other qubits were summed out, which can make a state look mixed."""

    @cached_property
    def fit(self) -> Fit | None:
        """Of the Pauli means, for two qubits."""
        return fit(self.table, np.eye(16)) if self.table.design.qubits == 2 else None

    @property
    def complete_fit(self) -> Fit | None:
        """The fit, if the counts fix a state of two qubits."""
        return self.fit if self.table.inversion.complete else None

    @cached_property
    def folds(self) -> Folds:
        return Folds(self.table)

    @cached_property
    def witness(self) -> Bets:
        return self.folds.on_entanglement(self.transposed, self.tail)

    @cached_property
    def per_outcome(self) -> Real | float:
        """How far each outcome's chance may be off, by rounding and by jitter."""
        if self.jitter:
            return self.table.rounding + self.jitter * self.table.frequencies
        return self.table.rounding

    def systematic(self, bets: Bets) -> Real:
        return bets.sensitivity(self.per_outcome, self.device.setting)

    @cached_property
    def error(self) -> DeviceError:
        """The device's error, with rounding, jitter, and the error that a misfit points to."""
        # A trace distance of 1 reaches up to √2 in Frobenius norm.
        extra = _WHOLE_OVER_SHOWN * self.misfit.size / math.sqrt(2) if self.misfit else 0.0
        error = replace(self.device, shift=self.device.shift + extra)
        if np.any(self.per_outcome) and self.fit:
            return replace(error, bias=tuple(self.fit.bias(self.per_outcome).tolist()))
        return error

    @cached_property
    def discount(self) -> float:
        """What comes off the negativity for a negative eigenvalue that is likely, but no misfit."""
        if self.misfit and self.misfit.negative:
            return 0.0
        return _WHOLE_OVER_SHOWN * self._likely_negative

    @property
    def most_spurious(self) -> float:
        """The most negativity that the witness is taken to find in a separable state."""
        return self.error.spurious_negativity + self.discount * (1 - self.error.fault)

    @cached_property
    def _likely_negative(self) -> float:
        """How far below zero an eigenvalue lies, but for the chance _LIKELY."""
        if self.table.inversion.complete and spectrum(self.table.tau)[0] >= 0:
            return 0.0
        bets = self.folds.on_negative_eigenvalue(_LIKELY)
        return bets.lower_bound(self.systematic(bets))

    @property
    def notices(self) -> tuple[str, ...]:
        jitter = (
            f"The counts of projections scatter by {self.jitter:.2%} more than chance allows, as "
            "from a source or detectors whose rate varies. The intervals and the verdict allow for "
            "an error of that size in every count."
        )
        return (jitter,) * (self.jitter > 0) + ((self.misfit.notice,) if self.misfit else ())

    @cached_property
    def jitter(self) -> float:
        """The relative scatter s of the projections' rates, where the counts show one.

        A count with the mean μ then has the variance μ + s²μ², and s is chosen to explain the
        residuals of the fit. They exist where totals repeat, as in 36 projections.
        """
        table, (excess, freedom) = self.table, self._overdispersion
        if not table.design.one_at_a_time or excess <= 1 or self._disagree:
            return 0.0
        weights = table.shots[0] / table.design.uniform
        excess -= float(np.mean(weights * np.square(table.rounding)))
        if excess <= 1 or special.chdtrc(freedom, excess * freedom) > _JITTER_LEVEL:
            return 0.0
        return math.sqrt((excess - 1) / np.mean(weights * table.frequencies**2))

    @cached_property
    def misfit(self) -> Misfit | None:
        if self.device.allows_any_state:
            return None
        table, signs, size = self.table, [], 0.0
        balanced = self.fit if table.balanced else None
        bets = self._likely_negative and self.folds.on_negative_eigenvalue(FALSE_ALARMS / 2)
        if negative := bool(bets and bets.shows(0.0, self.systematic(bets))):
            if balanced:
                least = float(spectrum(balanced.means)[0])
                signs.append(f"linear inversion has the eigenvalue {least:.2g}")
                size = float(np.linalg.norm(balanced.means - nearest_state(balanced.means))) / 2
            elif bets:
                size = bets.estimate
                signs.append(f"any matrix that fits has an eigenvalue of {-size:.2g} or less")
        if self._disagree:
            excess = self._overdispersion[0]
            signs.append(f"the measurements disagree, by {math.sqrt(excess):.2g} times their noise")
            # As if the errors that show in the residuals had struck the fitted means as hard. Even
            # Pauli settings of two qubits scatter by 5/√shots, and a witness by √2.5 more a qubit.
            scatter = 2 * math.sqrt(2.5**table.design.qubits / table.shots.sum())
            if balanced:
                scatter = float(np.linalg.norm(balanced.scatter)) / 2
            size = math.hypot(size, math.sqrt(excess - 1) * scatter)
        if not signs:
            return None
        notice = (
            f"No state fits these counts: {' and '.join(signs)}, which chance cannot explain. "
            "Look for drift, misaligned bases, unequal detectors or mislabelled settings. The "
            "intervals and the verdict allow for a systematic error of "
            f"{_WHOLE_OVER_SHOWN * size:.2g} in the state, twice what shows; the true one may be "
            "larger."
        )
        return Misfit(size, negative, notice)

    @cached_property
    def _disagree(self) -> bool:
        """Whether it is beyond doubt that no matrix at all has these chances."""
        excess, freedom = self._overdispersion
        if excess <= 1 or special.chdtrc(freedom, excess * freedom) > _JITTER_LEVEL:
            return False  # no bet could win, so none is worth its time
        bets = self.folds.on_disagreement(FALSE_ALARMS / 2)
        return bets.shows(0.0, bets.sensitivity(self.table.rounding, self.device.setting))

    @cached_property
    def _overdispersion(self) -> tuple[float, int]:
        """Pearson's χ² for each degree of freedom, and their number; zero if the fit uses all."""
        table = self.table
        outcomes = np.count_nonzero(table.shots) * (table.frequencies.shape[-1] - 1)
        freedom = int(outcomes - np.count_nonzero(table.inversion.information) + 1)
        # The fit is not weighted for the state, so a rare outcome's residual is as large as any.
        residuals = table.frequencies - table.design.chances(table.tau)
        squares = table.shots[:, None] * residuals**2 / table.design.uniform
        return (float(squares.sum() / freedom), freedom) if freedom > 0 else (0.0, 0)
