"""The results of measuring entanglement, invariants and traces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from cycletest._results.base import NOT_IN_JSON, Report, Result, estimate_table
from cycletest._results.wording import rounded_up
from cycletest_estimators.statistics.estimate import ComplexEstimate as ComplexEstimate
from cycletest_estimators.statistics.estimate import Estimate as Estimate

if TYPE_CHECKING:
    from cycletest._counts.data import Counts

Verdict = Literal["entangled", "separable", "undecided"]

MEANINGS = {
    "entangled": "The state is not a mixture of product states.",
    "separable": "With any other qubits traced out, the state is a mixture of product states.",
    "undecided": "Neither entanglement nor its absence is shown.",
}
DOUBT = "within the repair or rounding of the input"


@dataclass(frozen=True, kw_only=True, repr=False)
class EntanglementResult(Result):
    """Whether a state is entangled, and why.

    Attributes:
        verdict: "entangled", "separable", or "undecided" if the data show neither.
        reason: The evidence in words, and for "undecided" what might decide.
        witness: W = 1 + 24 det(ρ^Γ), where ρ^Γ is the partial transpose. Two qubits are entangled
            exactly when W < 1. None for larger states, and if W was not measured.
        negativity: Minus the sum of the negative eigenvalues of ρ^Γ: 0.5 for a Bell state. Some
            methods only bound it.
        invariants: The invariants behind W by name, if the method measures them.
        method: How it was measured, or "exact".
        concurrence: Wootters' concurrence: 1 for a Bell state. Some methods only bound it. None
            for more than two qubits.
        p_value: If the state were separable, evidence of entanglement this strong would have at
            most this chance. None for an exact result.
        counts: What a single-copy run measured. `to_dict` leaves it out.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    verdict: Verdict
    reason: str
    witness: Estimate | None
    negativity: Estimate
    invariants: Mapping[str, ComplexEstimate]
    method: str
    concurrence: Estimate | None = None
    p_value: float | None = None
    counts: Counts | None = field(default=None, compare=False, metadata=NOT_IN_JSON)
    _within_rounding: bool = False
    """Whether the repair or rounding of the input could explain an exact verdict."""

    def _totals(self) -> dict[str, Estimate]:
        witness = {} if self.witness is None else {"W": self.witness}
        concurrence = {} if self.concurrence is None else {"concurrence": self.concurrence}
        return witness | {"negativity": self.negativity} | concurrence

    def _estimates(self) -> dict[str, Estimate]:
        found = super()._estimates()
        first = {"W": "witness", "negativity": "negativity", "concurrence": "concurrence"}
        return {column: found.pop(name) for column, name in first.items() if name in found} | found

    def _row(self) -> dict[str, str]:
        verdict = f"{self.verdict} ({DOUBT})" if self._within_rounding else self.verdict
        witness = {} if self.witness is None else {"W": str(self.witness)}
        measures = {"negativity": self.negativity, "concurrence": self.concurrence}
        return witness | {name: str(e) for name, e in measures.items() if e} | {"verdict": verdict}

    def _significance(self) -> list[str]:
        if self.p_value is None or self.p_value >= 1:
            return []
        return [f"The p-value against a separable state is at most {rounded_up(self.p_value)}."]

    def _report(self) -> Report:
        numbers: dict[str, Estimate | ComplexEstimate] = {**self.invariants, **self._totals()}
        return Report(
            f"Verdict: {self.verdict}, by method {self.method}",
            estimate_table(numbers, self.confidence),
            self._significance(),
            opening=[MEANINGS[self.verdict], self.reason],
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class InvariantsResult(Result, Mapping[str, ComplexEstimate]):
    """A mapping from each invariant's name to its estimate, as in `result["B4"].real`.

    Each interval holds on its own.

    Attributes:
        invariants: The same mapping, as a plain dict.
        makhlin: Makhlin's I1 to I18 and L1 to L18, if they were asked for.
        counts: What a single-copy run measured. `to_dict` leaves it out.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    invariants: Mapping[str, ComplexEstimate]
    makhlin: Mapping[str, Estimate] = field(default_factory=dict)
    counts: Counts | None = field(default=None, compare=False, metadata=NOT_IN_JSON)

    def __getitem__(self, name: str) -> ComplexEstimate:
        return self.invariants[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.invariants)

    def __len__(self) -> int:
        return len(self.invariants)

    def _report(self) -> Report:
        numbers: dict[str, Estimate | ComplexEstimate] = {**self.invariants}
        numbers |= self.makhlin
        return Report("Invariants", estimate_table(numbers, self.confidence))


@dataclass(frozen=True, kw_only=True, repr=False)
class TraceResult(Result):
    """A trace. `complex(result)` is its estimate, and each part's interval holds on its own.

    Attributes:
        real: The real part.
        imag: The imaginary part; exactly 0 for a trace that is real whatever the states.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    real: Estimate
    imag: Estimate

    def __complex__(self) -> complex:
        return complex(self.real.value, self.imag.value)

    def _report(self) -> Report:
        parts = {"real": self.real, "imag": self.imag}
        return Report("Trace", estimate_table(parts, self.confidence))
