"""The options that split a state in two."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cycletest as ct
from cycletest._cli.options import dimensions, qubit_list
from cycletest._cli.output import notify
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._results.base import Result
    from cycletest._states.state import State

_PANEL = "Many qubits, and qudits"
CUT_HELP = "The qubits of A, as in 0,1,2 or 0-2; or those of A and of B, as in 0-2/5,6."

Dims = Annotated[
    str | None,
    typer.Option(metavar="2,3", help="The dimensions of qudits.", rich_help_panel=_PANEL),
]
Degree = Annotated[
    int | None,
    typer.Option(help="The highest moment to measure. Default: 3.", rich_help_panel=_PANEL),
]
Scan = Annotated[
    bool,
    typer.Option(
        "--scan", help="Every cut of the chain, with one error rate.", rich_help_panel=_PANEL
    ),
]
Cut = Annotated[str | None, typer.Option(metavar="QUBITS", help=CUT_HELP, rich_help_panel=_PANEL)]


@dataclass(frozen=True)
class Splitting:
    cut: Cut = None
    scan: Scan = False
    dims: Dims = None
    degree: Degree = None

    @property
    def qubits(self) -> int | None:
        """How many the state must have."""
        return None if self.cut or self.scan or self.dims else 2

    def given(self) -> dict[str, Any]:
        """Those that were given, as the functions take them."""
        found = {
            "cut": chosen_cut(self.cut, self.scan),
            "dims": dimensions(self.dims),
            "degree": self.degree,
        }
        return {name: value for name, value in found.items() if value is not None}


def exact_verdicts(
    states: "list[State]", cut: Any = None, dims: Any = None, degree: int | None = None
) -> "tuple[list[str], list[Result]]":
    """Labels and verdicts: for each state, and in a scan for each of its cuts."""
    if degree is not None:
        notify(["--exact finds the whole spectrum, and ignores --degree."])
    asked = [(own.label, own, cut) for own in states]
    if cut == "all":
        from cycletest._methods.moments.outcomes import chain_cuts, cut_label  # loads Qiskit

        asked = [
            (f"{own.label} {cut_label(sides)}", own, sides)
            for own in states
            for sides in chain_cuts(max(2, len(own.dims)))
        ]
    verdicts = (ct.exact.detect_entanglement(own, cut=at, dims=dims) for _, own, at in asked)
    return [label for label, *_ in asked], list(verdicts)


def chosen_cut(text: str | None, scan: bool) -> Any:
    if scan and text is not None:
        raise InputError("--scan takes every cut of the chain. Leave out either it or --cut.")
    return "all" if scan or text == "all" else None if text is None else parse_cut(text)


def parse_cut(text: str) -> Any:
    sides = [qubit_list(side) for side in text.split("/")]
    if len(sides) > 2 or not all(sides):
        raise InputError(f"--cut cannot be {text!r:.60}. {CUT_HELP}")
    return tuple(sides) if len(sides) == 2 else sides[0]
