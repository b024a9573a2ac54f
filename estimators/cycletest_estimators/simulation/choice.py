"""The cheapest exact way to simulate a circuit, for the shots that are asked of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property

from cycletest_estimators.device.noise import NoiseSource
from cycletest_estimators.device.placement import CannotRun
from cycletest_estimators.device.twirling import TwirledNoise
from cycletest_estimators.errors import InputError
from cycletest_estimators.phases import PhaseSum
from cycletest_estimators.probe import Prepared, outcome_register
from cycletest_estimators.simulation import (
    groups,
    narrow,
    stabiliser,
    statevector,
    trajectories,
)
from cycletest_estimators.simulation.fusion import simplify
from cycletest_estimators.simulation.lowering import Program, lower
from cycletest_estimators.simulation.opening import with_opening_states
from cycletest_estimators.simulation.ordering import narrowest, roughly_ordered, width
from cycletest_estimators.simulation.purification import Pure, purify
from cycletest_estimators.simulation.route import Exact, Route, Sampled

MAX_SECONDS = 600
"""Nominal seconds for the shots of one circuit, where each has to be simulated."""
MAX_EXACT_SECONDS = 3600
"""And for an exact distribution, which serves every later call too."""
MAX_COUNT_BYTES = 2**30
MAX_LISTED_BITS = 20
"""Of a distribution that is written out, outcome by outcome."""
FEW_BITS = 8
"""A circuit that reads no more keeps an exact distribution if it can get one in seconds."""

_CHEAP_WIDTH = 8  # wires of a density matrix that takes less time than a look for something better

_FEWEST_USEFUL = 100  # shots: fewer leave a mean of ±1 open by more than 0.2
_ENTRY_BYTES = 150  # what an outcome takes in a dict of counts, besides a byte for each bit
_WORTH_KEEPING = 5.0  # nominal seconds that such a distribution may take
_CLIFFORD_CHECK, _ORDER_SEARCH = 0.005, 0.4  # nominal seconds that each takes
_BOND_BUDGETS = (0.02, 1.0)
"""Nominal seconds for each attempt at a matrix-product state, whose cost shows only on trying."""


class Simulation:
    """The routes of one circuit. Each is looked for only if it might repay the look."""

    def __init__(self, prepared: Prepared, noise: NoiseSource) -> None:
        # An estimator keeps this while the Prepared lives, so this must not keep that alive.
        self._name, self._circuit = prepared.name, prepared.circuit
        self._parity_only = prepared.parity_only
        self._noise = TwirledNoise(noise, self._circuit) if prepared.twirled else noise
        self._noisy = type(noise) is not NoiseSource
        total = PhaseSum.reported(self._circuit, self._parity_only)
        self._bits = total.width if total else outcome_register(self._circuit).size
        self._groups = (
            groups.route(self._circuit, self._noise, self._parity_only) if prepared.as_is else None
        )
        self._attempts: dict[float, list[Route]] = {}

    def route(self, shots: int, earlier: int = 0) -> Route:
        """The route for these shots, or an InputError.

        Shots that were drawn earlier count too, so that many small batches come to pay for an
        exact distribution.
        """
        if min(shots, 2**self._bits) > (most := MAX_COUNT_BYTES // (_ENTRY_BYTES + self._bits)):
            raise InputError(
                f"Circuit {self._name!r} reads {self._bits} bits, so the counts of {shots:,} shots "
                f"could take over 1 GiB. Ask for at most {_round_down(most):,} shots of it."
            )
        if (best := self._quickest(shots, earlier)) is None:
            raise self._too_wide(shots)
        if not _in_time(best, shots):
            raise self._too_slow(shots)
        return best

    def distribution(self) -> dict[str, float]:
        """The probability of each outcome, the least likely first, or an InputError."""
        if self._bits <= MAX_LISTED_BITS:
            best = self._cheapest(lambda r: r.setup if isinstance(r, Exact) else math.inf)
            if isinstance(best, Exact) and _in_time(best, 0):
                return best.chances
        raise InputError(
            f"Circuit {self._name!r} is too wide for the exact probability of each of its "
            f"2^{self._bits} outcomes to be worked out. Use fewer qubits, or measure it on "
            "AerEstimator with a few shots and go by the width of the interval."
        )

    def _quickest(self, shots: int, earlier: int = 0) -> Route | None:
        return self._cheapest(
            lambda route: route.seconds(earlier + shots) if _in_time(route, shots) else math.inf
        )

    def _cheapest(self, cost: Callable[[Route], float]) -> Route | None:
        if (obvious := self._groups or self._cheap_density) is not None:
            return obvious
        found: list[Route] = []

        def over(seconds: float) -> bool:
            return all(cost(route) > seconds for route in found)

        for route in self._routes(over):
            if route is not None:
                found.append(route)
        return min(found, key=cost, default=None)

    def _routes(self, over: Callable[[float], bool]) -> Iterator[Route | None]:
        """`over` says whether every route so far takes more than so many seconds."""
        yield self._statevector
        if self._bits <= FEW_BITS and over(_ORDER_SEARCH):
            yield self._density
        exact_only = self._bits <= FEW_BITS and not over(_WORTH_KEEPING)
        if exact_only and not over(2 * _ORDER_SEARCH):
            return
        if not exact_only and over(_CLIFFORD_CHECK):
            yield self._stabiliser
        from cycletest_estimators.simulation import matrix_product  # SciPy is slow to load

        for seconds in _BOND_BUDGETS:
            pure = self._pure
            if pure is not None and over(4 * seconds + matrix_product.least_seconds(pure)):
                routes = self._matrix_product(pure, seconds)
                yield from (route for route in routes if isinstance(route, Exact) or not exact_only)
            if not exact_only and over(4 * _ORDER_SEARCH):  # the slowest method seldom wins
                yield self._trajectories
            if over(_ORDER_SEARCH):
                yield self._density

    @cached_property
    def _pure(self) -> Pure | None:
        pure = purify(self._circuit, self._noise, self._parity_only)
        return pure and with_opening_states(pure)

    @cached_property
    def _program(self) -> Program:
        return simplify(lower(self._circuit, self._noise, self._parity_only))

    @cached_property
    def _narrowed(self) -> Program:
        return narrowest(self._program)

    @cached_property
    def _narrow_shots(self) -> Program:
        return trajectories.narrow_shots(self._program)

    @cached_property
    def _cheap_density(self) -> Exact | None:
        if self._bits > _CHEAP_WIDTH or width(roughly_ordered(self._program)) > _CHEAP_WIDTH:
            return None
        return self._density

    @cached_property
    def _density(self) -> Exact | None:
        return narrow.route(self._narrowed) if self._bits <= narrow.MAX_WIDTH else None

    @cached_property
    def _statevector(self) -> Exact | None:
        return statevector.route(self._pure) if self._pure else None

    @cached_property
    def _stabiliser(self) -> Route | None:
        return stabiliser.route(self._circuit, self._noise, self._parity_only)

    @cached_property
    def _trajectories(self) -> Route | None:
        return trajectories.route(self._narrow_shots)

    def _matrix_product(self, pure: Pure, seconds: float) -> list[Route]:
        from cycletest_estimators.simulation import matrix_product

        if seconds not in self._attempts:
            made = next((routes for routes in self._attempts.values() if routes), None)
            self._attempts[seconds] = made or matrix_product.routes(pure, seconds)
        return self._attempts[seconds]

    def _too_wide(self, shots: int) -> InputError:
        entangled = "" if self._pure is None else "is too entangled for a matrix-product state, "
        return CannotRun(
            f"Circuit {self._name!r} is too wide to simulate: it {entangled}is not a Clifford "
            "circuit with Pauli errors, and even with qubits reused keeps "
            f"{width(self._narrow_shots)} alive at once, where the limit is "
            f"{trajectories.MAX_WIDTH}.",
            f"Use {self._remedy(shots)}.",
        )

    def _too_slow(self, shots: int) -> InputError:
        best = self._cheapest(lambda route: route.seconds(shots))
        assert best is not None
        slow = (
            f"Circuit {self._name!r} would take about {_duration(best.seconds(shots))} to simulate"
        )
        if not isinstance(best, Sampled):
            return InputError(f"{slow}. Use {self._remedy(shots)}.")
        fewer, in_a_minute = "", (60 - best.setup) / best.per_shot
        if in_a_minute >= _FEWEST_USEFUL:
            fewer = (
                f"about {_round_down(in_a_minute):,} shots of it, which take up to a minute; or "
            )
        return InputError(
            f"{slow}: it is too wide for an exact distribution, so each of its {shots:,} shots has "
            f"to be run. Use {fewer}{self._remedy(shots)}."
        )

    def _remedy(self, shots: int) -> str:
        """Leaving out the noise is advised only once it has been found to help."""
        ideal = Simulation(Prepared(self._name, self._circuit, self._parity_only), NoiseSource())
        helps = self._noisy and (route := ideal._quickest(shots)) and _in_time(route, shots)
        quiet = "no noise, " if helps else ""
        return f"{quiet}fewer copies, a state of fewer qubits or gates, or a real device"


def _in_time(route: Route, shots: int) -> bool:
    return route.seconds(shots) <= (MAX_EXACT_SECONDS if isinstance(route, Exact) else MAX_SECONDS)


def _round_down(number: float) -> int:
    """To one significant digit."""
    unit = 10 ** int(math.log10(number))
    return int(number // unit * unit)


def _duration(seconds: float) -> str:
    units = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
    name = next((name for name, length in units.items() if seconds >= 2 * length), "minutes")
    return f"{seconds / units[name]:,.0f} {name}"
