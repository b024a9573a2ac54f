"""The STATE argument of every command, and the flags that say how to read it."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._states.state import State

_PANEL = "Reading states"


@dataclass(frozen=True)
class Reading:
    """Reads a path, `-` for standard input, a name or an inline matrix. It never warns."""

    pair: Annotated[
        list[str] | None,
        typer.Option(
            "--pair",
            metavar="A,B",
            help="The qubits that hold the state, in a wider circuit or in wider counts.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    variable: Annotated[
        list[str] | None,
        typer.Option(
            "--variable",
            metavar="NAME",
            help="Which variable to read, in a file that holds several.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    index: Annotated[
        list[int] | None,
        typer.Option(
            "--index", help="Which state of a stack to read, from 0.", rich_help_panel=_PANEL
        ),
    ] = None
    stack_axis: Annotated[
        str | None,
        typer.Option(
            "--stack-axis",
            metavar="first|last",
            help="Which axis counts the states of a stack, where both could.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Refuse a near-state instead of moving it to the nearest state.",
            rich_help_panel=_PANEL,
        ),
    ] = False

    def for_each(self, arguments: Sequence[str]) -> "list[tuple[Reading, str]]":
        """Each argument with its own options: one given once is for all, else one for each."""
        columns = [self._values(name, len(arguments)) for name in ("pair", "variable", "index")]
        return [
            (replace(self, pair=[pair], variable=[variable], index=[index]), argument)
            for pair, variable, index, argument in zip(*columns, arguments, strict=True)
        ]

    def states(
        self, argument: str, qubits: int | None = 2, piped: BinaryIO | None = None
    ) -> "list[State]":
        """Every state that the argument holds, each with a label."""
        from cycletest._states.convert import read_states
        from cycletest._states.request import Request

        request = Request(
            qubits=qubits,
            pair=self.qubit_pair(),
            variable=self._values("variable", 1)[0],
            index=self._values("index", 1)[0],
            stack_axis=self.stack_axis,
            strict=self.strict,
        )
        if argument != "-":
            return read_states(argument, request)
        from cycletest._states.formats.sources import read_stream

        hint = "Pipe a state in, or write ket:- for the state |−⟩."
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"'-' reads standard input, and nothing is piped to it. {hint}")
        return read_stream(piped or sys.stdin.buffer, "stdin", request, if_empty=hint)

    def state(self, argument: str, qubits: int | None = 2) -> "State":
        """The one state that the argument holds."""
        from cycletest._states.convert import only_state

        return only_state(self.states(argument, qubits))

    def qubit_pair(self) -> tuple[int, ...] | None:
        return _pair(self._values("pair", 1)[0])

    def choices(self) -> list[str]:
        """The flags given that choose among the states of a file."""
        given = [f"--{n}" for n in ("variable", "index") if self._values(n, 1)[0] is not None]
        return given + ["--stack-axis"] * (self.stack_axis is not None)

    def _values(self, name: str, states: int) -> list[Any]:
        return one_for_each(name, getattr(self, name), states)


def one_for_each(name: str, values: list[Any] | None, states: int) -> list[Any]:
    """The values of an option that is given once for all states, or once for each."""
    given = values or [None]
    if len(given) not in (1, states):
        raise InputError(
            f"--{name} is given {len(given)} times for {states} state(s). Give it once for "
            "all, or once for each state, in order."
        )
    return [None if value == "" else value for value in given] * (states // len(given))


def _pair(text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    numbers = re.split(r"\s*,\s*|\s+", text.strip("()[] "))
    if not all(re.fullmatch(r"[0-9]{1,9}", number) for number in numbers):
        raise InputError(f"--pair takes qubit numbers, as in --pair 1,0, not {text!r}.")
    return tuple(map(int, numbers))
