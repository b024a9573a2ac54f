"""Files of counts in place of states, and the flags that say how to read them."""

import io
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cycletest._cli.inputs import Reading, one_for_each
from cycletest._cli.options import flags
from cycletest._cli.running import Running
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._counts.data import Counts
    from cycletest._states.state import State

_PANEL = "Reading counts"


@dataclass(frozen=True)
class Counting:
    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME",
            help="Which column of a table holds the counts, where several could.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    seconds: Annotated[
        list[str] | None,
        typer.Option(
            "--seconds",
            metavar="TIME|COLUMN",
            help="The counting time that turns rates into counts. For frequencies, --shots gives "
            "the shots of each setting.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    reversed_labels: Annotated[
        bool,
        typer.Option(
            "--reversed-labels",
            help="The letters of each setting run against the bits of its outcomes.",
            rich_help_panel=_PANEL,
        ),
    ] = False

    def read(
        self, reading: Reading, arguments: Sequence[str], shots: int | None, qubits: int | None
    ) -> list[Any]:
        """For each argument its `Counts`, or else the list of its states."""
        columns = one_for_each("column", self.column, len(arguments))
        times = one_for_each("seconds", self.seconds, len(arguments))
        sources = [
            _Source(own, text, _piped(text), column, _number_or_name(time), self.reversed_labels)
            for (own, text), column, time in zip(
                reading.for_each(arguments), columns, times, strict=True
            )
        ]
        # For a state --shots means something else, so it goes only to counts that need it.
        found: list[Any] = []
        needed = False
        for source in sources:
            try:
                found.append(source.counts(None))
            except InputError:
                if shots is None:
                    raise
                found.append(source.counts(shots))
                needed = True
        if shots is not None and not needed:  # it is then checked against the totals
            found = [counts and s.counts(shots) for s, counts in zip(sources, found, strict=True)]
        if (given := [name for name, value in vars(self).items() if value]) and not any(found):
            raise InputError(f"Leave out {flags(given)}: only files of counts take that.")
        return [counts or s.states(qubits) for s, counts in zip(sources, found, strict=True)]


@dataclass(frozen=True)
class _Source:
    reading: Reading
    argument: str
    piped: bytes | None
    column: str | None
    seconds: float | str | None
    reversed_labels: bool

    def counts(self, shots: int | None) -> "Counts | None":
        from cycletest._counts.options import Options
        from cycletest._counts.recognise import counts_in, given_counts

        options = Options(
            self.reading.qubit_pair(), shots, self.column, self.seconds, self.reversed_labels
        )
        for_states = self.reading.choices()
        try:
            if self.piped is None:
                counts = given_counts(self.argument, options)
            else:
                counts = counts_in(self.piped, "stdin", options)
        except InputError:
            if for_states:  # it may be a file of states that only these flags make readable
                return None
            raise
        if counts and for_states:
            raise InputError(f"{for_states[0]} does not apply to a file of counts. Leave it out.")
        return counts

    def states(self, qubits: int | None) -> "list[State]":
        piped = None if self.piped is None else io.BytesIO(self.piped)
        return self.reading.states(self.argument, qubits, piped)


def has_counts(found: Sequence[Any]) -> bool:
    return not all(isinstance(item, list) for item in found)


def analysing(how: Mapping[str, Any], running: Running, exact: bool) -> dict[str, Any]:
    """The options that apply to counts, whose shots were taken already."""
    default = vars(Running())
    given = [name for name, value in vars(running).items() if value != default[name]]
    given += [name for name in how if name not in ("shots", "confidence", "method")]
    if given := given + ["exact"] * exact:
        raise InputError(
            f"Counts were measured already: nothing runs, and there is no exact matrix. Leave out "
            f"{flags(given)}."
        )
    return {name: value for name, value in how.items() if name != "shots"}


def _piped(argument: str) -> bytes | None:
    """Standard input can be read only once."""
    if argument != "-" or sys.stdin is None or sys.stdin.isatty():
        return None
    from cycletest._files.decoding import MAX_BYTES

    return sys.stdin.buffer.read(MAX_BYTES + 1)


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
