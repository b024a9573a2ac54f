"""The moments of every subsystem from one run, and the verdicts that rest on them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Protocol

from cycletest._methods.moments.outcomes import chain_cuts, cut_label, qubit_label
from cycletest._methods.moments.verdict import (
    WITNESS,
    CutVerdict,
    cells,
    printed,
    scan_words,
    strongest,
)
from cycletest._results.base import Report, Result
from cycletest._results.estimates import EntanglementResult
from cycletest._results.findings import Findings, entanglement_result
from cycletest._results.wording import percent
from cycletest._states.cuts import Cut, CutLike, Qubits, checked_cut, checked_qubits
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.binomial import ROUNDING
from cycletest_estimators.statistics.estimate import Estimate, clipped, has_device_part

NAME = "moments"
SCAN = "all"
"""As a cut: every cut of the chain, with one error rate for them all."""

_COLUMNS = {
    "purity": "Tr ρ_A²",
    "entropy": "S₂ in bits",
    "third": "Tr ρ_A³",
    "transposed_third": "Tr (ρ^Γ)³",
}
_VERDICT_COLUMNS = "criterion", "value", "verdict"
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Source(Protocol):
    """What moments are worked out from: the shots of several copies, or counts of single ones."""

    @property
    def reach(self) -> int:
        """The most qubits, from qubit 0 on, whose purity can be given."""

    @property
    def note(self) -> str:
        """Ends the sentence on how far the intervals hold."""

    def moment(self, order: int, a: Sequence[int], b: Sequence[int]) -> Estimate:
        """Tr (ρ^Γ)^order on the qubits a and b, with those of b transposed."""

    def tabulates_third(self, cut: Cut) -> bool:
        """Whether a table gives the third moment on the qubits of this cut."""

    def verdict(self, moments: MomentsResult, cuts: Sequence[Cut]) -> MomentsVerdict:
        """For these cuts, which share the error rate."""


@dataclass(frozen=True, kw_only=True, repr=False)
class MomentsResult(Result):
    """The moments of any subsystem, and of the partial transpose across any cut.

    Its methods take qubits by Qiskit's numbers. Each interval holds on its own.

    Attributes:
        num_qubits: Of the state, with any qudits padded to qubits.
        degree: The highest moment that was measured at every qubit: 2 or 3.
        subsystems: What the table shows: the "purity", "entropy", "third" and "transposed_third"
            of the first k qubits, for each k. Counts give the last two up to six qubits.

    It also has the `shots`, `copies`, `confidence`, `assumptions` and `notices` of every `Result`.
    """

    num_qubits: int
    degree: int
    subsystems: Mapping[str, Mapping[str, Estimate]] = field(default_factory=dict)
    _source: Source = field(compare=False)

    @property
    def reach(self) -> int:
        """The table goes up to so many qubits: all, unless counts of single copies allow fewer."""
        return self._source.reach

    def moment(self, order: int, qubits: Qubits | None = None) -> Estimate:
        """Tr ρ_S^order for the subsystem S of these qubits, or for the whole state."""
        chosen = self._subsystem(qubits)
        return self._estimate(order, chosen, (), 2.0 ** (len(chosen) * (1 - self._order(order))))

    def purity(self, qubits: Qubits | None = None) -> Estimate:
        """Tr ρ_S² for the subsystem S of these qubits, or for the whole state."""
        return self.moment(2, qubits)

    def entropy(self, qubits: Qubits | None = None) -> Estimate:
        """The Rényi-2 entropy −log₂ Tr ρ_S² in bits, which is at most the number of qubits."""
        purity, least = self.purity(qubits), 2.0 ** -len(self._subsystem(qubits))
        value, high, low, inner_high, inner_low = (
            -math.log2(max(p, least)) + 0.0 for p in astuple(purity)[:5]
        )
        return Estimate(value, low, high, inner_low, inner_high)

    def transposed_moment(self, order: int, cut: CutLike) -> Estimate:
        """Tr (ρ^Γ)^order. `cut` is the qubits of A, or (A, B) with the rest traced out."""
        a, b = checked_cut(cut, self.num_qubits)
        least = 2.0 ** ((len(a) + len(b)) * (1 - self._order(order)))
        return self._estimate(order, a, b, least)

    def detect_entanglement(self, cut: CutLike | str) -> MomentsVerdict:
        """The verdict of these shots for one cut, or with "all" for every cut of the chain.

        The error rate holds for a cut that was chosen without looking at the shots.
        """
        return self._source.verdict(self, asked_cuts(cut, self.num_qubits))

    def _subsystem(self, qubits: Qubits | None) -> tuple[int, ...]:
        return checked_qubits(range(self.num_qubits) if qubits is None else qubits, self.num_qubits)

    def _order(self, order: int) -> int:
        if isinstance(order, bool) or order not in range(2, self.degree + 1):
            held = "2 and 3" if self.degree == 3 else "2"
            raise InputError(
                f"This run holds the moments of degree {held}, not {order!r:.60}. "
                "estimate_moments(degree=3) measures the third, and estimate_permutation any other."
            )
        return int(order)

    def _estimate(self, order: int, a: Sequence[int], b: Sequence[int], least: float) -> Estimate:
        found = self._source.moment(order, a, b)
        # A positive matrix has the least moments when it is flat. ρ^Γ need not be positive.
        return clipped(found, -0.5 if b and order == 3 else least, 1.0)

    def _row(self) -> dict[str, str]:
        return {f"Tr ρ² of {name}": str(row["purity"]) for name, row in self.subsystems.items()}

    def _report(self) -> Report:
        rows = self.subsystems or showing(self).subsystems
        keys = [key for key in _COLUMNS if any(key in row for row in rows.values())]
        table = [["qubits of A", *(_COLUMNS[key] for key in keys)]]
        table += [[name, *(_cell(row.get(key)) for key in keys)] for name, row in rows.items()]
        holds = f"Each interval holds on its own at {percent(self.confidence)} confidence"
        return Report("Moments", table, [f"{holds}{self._source.note}."])


@dataclass(frozen=True, kw_only=True, repr=False)
class MomentsVerdict(EntanglementResult):
    """An `EntanglementResult` for a cut. A scan says whether any of its cuts is entangled.

    Attributes:
        cut: The qubits of A and of B, as "0-3/4-7". Of a scan, the cut with the widest margin.
        criteria: For that cut, numbers that no separable state makes negative.
        transposed_moments: For that cut, "p2", "p3" and so on, where p_k = Tr (ρ^Γ)^k.
        cuts: For each cut its `verdict`, its `criteria`, and the `criterion` that came first.
        moments: The same shots, to ask about any other subsystem or cut.
        proved: Whether the error rate is proved. For the moments of counts it is measured.
    """

    cut: str
    criteria: Mapping[str, Estimate]
    transposed_moments: Mapping[str, Estimate]
    cuts: Mapping[str, CutVerdict]
    moments: MomentsResult
    proved: bool = True

    def _totals(self) -> dict[str, Estimate]:
        moments = {
            f"Tr (ρ^Γ){key[1:].translate(_SUPERSCRIPTS)}": p
            for key, p in self.transposed_moments.items()
        }
        criteria = {printed(name): e for name, e in self.criteria.items() if name != WITNESS}
        return moments | criteria | super()._totals()

    def _estimates(self) -> dict[str, Estimate]:
        return {printed(name): e for name, e in super()._estimates().items() if name != WITNESS}

    def _row(self) -> dict[str, str]:
        return dict(zip(_VERDICT_COLUMNS, cells(self.cuts[self.cut]), strict=True))

    def _report(self) -> Report:
        report = super()._report()
        if self.verdict != "undecided":
            rate = "proved" if self.proved else "measured in simulations, and not proved"
            report = replace(report, lines=[*report.lines, f"The error rate is {rate}."])
        if len(self.cuts) == 1:
            return replace(report, heading=f"{report.heading}, across the cut {self.cut}")
        table = [["cut", *_VERDICT_COLUMNS], *([k, *cells(own)] for k, own in self.cuts.items())]
        return replace(report, table=table)


def verdict_result(
    moments: MomentsResult, cuts: Mapping[str, CutVerdict], found: Findings, **fields: Any
) -> MomentsVerdict:
    """`found` is of the `strongest` cut. `fields` add to those of the moments, or replace them."""
    name = strongest(cuts)
    if len(cuts) > 1:
        grounds, remark = scan_words(cuts, moments.confidence)
        found = replace(found, grounds=grounds, prospect=None, remark=remark)
    common = {key: getattr(moments, key) for key in Result.__dataclass_fields__}
    own = {"cut": name, "criteria": cuts[name].criteria, "cuts": cuts, "moments": moments}
    return entanglement_result(found, MomentsVerdict, **common | own | {"method": NAME} | fields)


def asked_cuts(cut: CutLike | str, n: int) -> list[Cut]:
    if not (isinstance(cut, str) and cut == SCAN):
        return [checked_cut(cut, n)]
    if n < 2:
        raise InputError("A single qubit has no cut. Give a state of two qubits or more.")
    return chain_cuts(n)


def _cell(e: Estimate | None) -> str:
    """Four intervals would not fit a line, so shot noise is given by its wider half."""
    if e is None or has_device_part(e):
        return str(e or "")
    reach = max(e.high - e.value, e.value - e.low, ROUNDING)
    places = max(2, 1 - math.floor(math.log10(reach)))
    return f"{e.value:.{places}f} ± {reach:.{places}f}"


def showing(moments: MomentsResult, cuts: Sequence[Cut] | None = None) -> MomentsResult:
    """With a row of the table for each cut, or along the chain. A cut with no B is a subsystem."""
    n, rows = moments.num_qubits, {}
    for cut in cuts or [*chain_cuts(n), Cut(tuple(range(n)), ())][: moments.reach]:
        row = {"purity": moments.purity(cut.a), "entropy": moments.entropy(cut.a)}
        both = len(cut.a) + len(cut.b)
        if moments.degree == 3 and moments._source.tabulates_third(Cut(cut.a, ())):
            row["third"] = moments.moment(3, cut.a)
        if moments.degree == 3 and moments._source.tabulates_third(cut):
            row["transposed_third"] = moments.transposed_moment(3, cut) if cut.b else row["third"]
        rows[qubit_label(cut.a) if both == n else cut_label(cut)] = row
    return replace(moments, subsystems=rows)


def rows_for(cuts: Sequence[CutLike], n: int) -> list[Cut]:
    """Checked cuts for a table, where all the qubits together are welcome too."""
    whole = list(range(n))
    return [Cut(tuple(whole), ()) if cut == whole else checked_cut(cut, n) for cut in cuts]
