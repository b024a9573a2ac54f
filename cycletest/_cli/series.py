"""One question put to several states or files of counts."""

from collections import Counter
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


class Series:
    """The states, or the counts, that a command's arguments hold, each with a label."""

    def __init__(self, arguments: Sequence[str], found: Sequence[Any]) -> None:
        """`found` holds for each argument its `Counts`, or the list of its states."""
        kinds = {isinstance(own, list): text for text, own in zip(arguments, found, strict=True)}
        if len(kinds) > 1:
            raise InputError(
                f"{kinds[False]} holds counts, and {kinds[True]} is a state that would have to be "
                "measured. Give them in separate commands."
            )
        self.counted = False in kinds
        listed = [
            (text, source)
            for text, own in zip(arguments, found, strict=True)
            for source in ([own] if self.counted else own)
        ]
        self.sources = [source for _, source in listed]
        # Files in different folders may share their name.
        uses = Counter(source.label for source in self.sources)
        self.labels = [
            text if uses[source.label] > 1 else source.label or text for text, source in listed
        ]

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
