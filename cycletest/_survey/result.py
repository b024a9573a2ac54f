"""The result of a survey, for each pair and for the whole chip."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from cycletest._results.base import NOT_IN_JSON, Report, Result, plain
from cycletest._results.estimates import EntanglementResult
from cycletest._results.wording import percent
from cycletest._survey.layers import Pair, components
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import Estimate

# A calibration measures gates one at a time. In IBM's own calibrations they err 1.1 to 2.8 times as
# often in a layer, but most of a pair's infidelity is owed to its readout.
_MUCH_WORSE = 2
_MOST_ROWS, _ENDS = 24, 5  # of a longer table, so many of the best and of the worst are printed
_MOST_LISTED = 20


@dataclass(frozen=True, kw_only=True, repr=False)
class PairResult(EntanglementResult):
    """The `EntanglementResult` of one pair in a survey, about its state as measured.

    Its `qubits` hold A and B. Its verdict and intervals allow for the number of pairs in the
    survey, and its `p_value` is that of this pair alone.

    Attributes:
        fidelity: ⟨ψ|ρ|ψ⟩ with the state ψ that was asked for; None if that is mixed.
        calibrated_fidelity: What the backend's calibration predicts for it; None without one.
    """

    fidelity: Estimate | None
    calibrated_fidelity: float | None

    @property
    def worse_than_calibrated(self) -> bool:
        """Whether 1 − fidelity is shown to be over twice what the calibration predicts."""
        if self.fidelity is None or self.calibrated_fidelity is None:
            return False
        return 1 - self.fidelity.high > _MUCH_WORSE * (1 - self.calibrated_fidelity)

    def _totals(self) -> dict[str, Estimate]:
        return super()._totals() | ({} if self.fidelity is None else {"fidelity": self.fidelity})

    def _estimates(self) -> dict[str, Estimate]:
        """Without the invariants, whose columns would swamp the table of a chip."""
        found = super()._estimates()
        return {n: found[n] for n in ("negativity", "fidelity", "concurrence", "W") if n in found}

    def _records(self) -> list[dict[str, Any]]:
        flag = {"worse_than_calibrated": self.worse_than_calibrated}
        return [record | flag for record in super()._records()]

    def _row(self) -> dict[str, str]:
        row = {"verdict": self.verdict, "negativity": _cell(self.negativity)}
        if self.fidelity is not None:
            row["fidelity"] = _cell(self.fidelity)
        if self.calibrated_fidelity is not None:
            row["calibrated"] = f"{self.calibrated_fidelity:.3f}"
        return row


@dataclass(frozen=True, kw_only=True, repr=False)
class SurveyResult(Result, Mapping[Pair, PairResult]):
    """A mapping from each pair that ran to its result, as in `chip[17, 27].negativity`.

    All the verdicts and negativities hold at once at the stated confidence. So do all the
    fidelities.

    Attributes:
        pairs: The same mapping, as a plain dict.
        dead: The pairs that were not run, because the calibration marks a gate of theirs as dead.
        layers: The pairs that ran at the same time.
        spacing: The fewest idle qubits between two pairs of a layer.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    pairs: Mapping[Pair, PairResult] = field(metadata=NOT_IN_JSON)
    dead: tuple[Pair, ...]
    layers: tuple[tuple[Pair, ...], ...]
    spacing: int
    _couplers: Sequence[Pair] = field(default=(), compare=False)
    _coordinates: Sequence[Sequence[float]] = field(default=(), compare=False)

    def __getitem__(self, pair: Pair) -> PairResult:
        """A pair is found in either order."""
        for key in (pair, pair[::-1]) if isinstance(pair, tuple) else ():
            if key in self.pairs:
                return self.pairs[key]
            if key in self.dead:
                raise KeyError(f"{pair} was not run: the calibration marks it as dead.")
        raise KeyError(pair)

    def __iter__(self) -> Iterator[Pair]:
        return iter(self.pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    def best(self, count: int = 5) -> list[Pair]:
        """Up to so many entangled pairs, by falling negativity. Each can be passed as `qubits`."""
        if not isinstance(count, Integral) or count < 0:
            raise InputError(f"best takes a number of pairs, such as 5, not {count!r:.60}.")
        return [pair for pair in self._ranked() if self[pair].verdict == "entangled"][:count]

    @property
    def largest_component(self) -> tuple[int, ...]:
        """The most qubits that entangled pairs connect.

        Each pair held a state of its own, so this is no claim about a state of all these qubits.
        """
        return next(iter(components(self.best(len(self)))), ())

    @property
    def worse_than_calibrated(self) -> list[Pair]:
        """The pairs shown to have over twice the infidelity that the calibration predicts."""
        return [pair for pair, result in self.items() if result.worse_than_calibrated]

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name, ready for `json.dumps`. `pairs` is a list of their results."""
        derived = {
            "pairs": list(self.values()),
            "best": self.best(),
            "largest_component": self.largest_component,
            "worse_than_calibrated": self.worse_than_calibrated,
        }
        return super().to_dict() | plain(derived)

    def _ranked(self) -> list[Pair]:
        return sorted(self, key=lambda pair: -self[pair].negativity.value)

    def _place(self) -> list[str]:
        return [f"Ran on: {self.backend}."] if self.backend else []

    def _report(self) -> Report:
        verdicts = Counter(result.verdict for result in self.values())
        others = (f", {verdicts[v]} {v}" for v in ("undecided", "separable") if verdicts[v])
        shown, lines = self._ranked(), []
        if len(shown) > _MOST_ROWS:
            shown = shown[:_ENDS] + shown[-_ENDS:]
            lines.append(
                f"These are the {_ENDS} best pairs and the {_ENDS} worst. ct.table, or --csv on "
                "the command line, has them all."
            )
        rows = [{"pair": _named([pair])} | self[pair]._row() for pair in shown]
        columns = list(dict.fromkeys(name for row in rows for name in row))
        table = [columns, *([row.get(name, "") for name in columns] for row in rows)]
        idle = f"at least {_count(self.spacing, 'idle qubit')}" if self.spacing else "no idle qubit"
        opening = (
            f"All the verdicts hold at once at {percent(self.confidence)} confidence. The pairs "
            f"ran in {_count(len(self.layers), 'layer')}, with {idle} between those of a layer."
        )
        return Report(
            f"Survey: {verdicts['entangled']} of {_count(len(self), 'pair')} entangled"
            + "".join(others),
            table,
            lines + self._findings(),
            [opening],
        )

    def _findings(self) -> list[str]:
        lists = {
            "Best pairs, to pass as qubits": self.best(),
            f"Over {_MUCH_WORSE} times the infidelity that the calibration predicts": (
                self.worse_than_calibrated
            ),
            "Not run, as the calibration marks them as dead": self.dead,
            "With notices in their own results": [p for p in self if self[p].notices],
        }
        lines = [f"{heading}: {_named(pairs)}" for heading, pairs in lists.items() if pairs]
        if connected := self.largest_component:
            lines.append(
                f"The largest connected set of entangled pairs spans {len(connected)} qubits. That "
                "is no claim about a state of all of them."
            )
        return lines


def _named(pairs: Sequence[Pair]) -> str:
    more = f" and {len(pairs) - _MOST_LISTED} more" if len(pairs) > _MOST_LISTED else ""
    return "  ".join(f"{a},{b}" for a, b in pairs[:_MOST_LISTED]) + more


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _cell(e: Estimate) -> str:
    """To three places, so that the columns line up."""
    return f"{e.value:.3f} [{e.low:.3f}, {e.high:.3f}]"
