"""One question put to several states or files of counts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cycletest._cli.counts import analysing
from cycletest._cli.running import Running
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._results.base import Result

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="STATE...",
        help="A name such as bell or werner:0.5, a file of states or of counts, a matrix, or - "
        "for standard input. Several give one table.",
        show_default=False,
    ),
]


Labels = Annotated[
    str | None,
    typer.Option(
        metavar="0,2,4",
        help="For the rows of the table and the plot, in place of the files' names.",
    ),
]


class Series:
    """The states, or the counts, that a command's arguments hold, each with a label."""

    def __init__(
        self, arguments: Sequence[str], found: Sequence[Any], labels: str | None = None
    ) -> None:
        """`found` holds for each argument its `Counts`, or the list of its states."""
        kinds = {isinstance(own, list): text for text, own in zip(arguments, found, strict=True)}
        if len(kinds) > 1:
            raise InputError(
                f"{kinds[False]} holds counts, and {kinds[True]} is a state that would have to be "
                "measured. Give them in separate commands."
            )
        self.counted = False in kinds
        self.sources = list(found) if self.counted else [state for own in found for state in own]
        self.labels = [source.label for source in self.sources]
        if labels is not None:
            self.labels = [label.strip() for label in labels.split(",")]
            if len(self.labels) != len(self.sources):
                raise InputError(
                    f"--labels has {len(self.labels)} labels for {len(self.sources)} rows. Give "
                    "one for each, in order, with commas between."
                )

    def answers(
        self,
        question: Callable[..., "Result"],
        how: Mapping[str, Any],
        running: Running,
        exact: bool = False,
    ) -> "list[Result]":
        """Analyse each of the counts, or measure each state. `exact` is refused for counts."""
        if not self.counted:
            return running.measure([partial(question, state, **how) for state in self.sources])
        options, results = analysing(how, running, exact), []
        for label, counts in zip(self.labels, self.sources, strict=True):
            try:
                results.append(question(counts, **options))
            except InputError as error:
                if len(self.sources) == 1:
                    raise
                raise InputError(f"{label}: {error}") from error
        return results
