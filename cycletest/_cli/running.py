"""The options that say where circuits run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._result import Result

_PANEL = "Running"


def named_backend(name: str) -> Any:
    """The backend that `--backend` names; None for ideal Aer."""
    from estimators.backends import fake_backend

    if name == "aer":
        return None
    if name.startswith("fake_"):
        return fake_backend(name)
    raise InputError(f"Unknown backend {name!r}. Use aer, or a fake one such as fake_fez.")


@dataclass(frozen=True)
class Running:
    backend: Annotated[
        str,
        typer.Option(
            help="aer (ideal), or a device to imitate such as fake_fez.", rich_help_panel=_PANEL
        ),
    ] = "aer"
    seed: Annotated[
        int | None, typer.Option(help="Makes a simulation repeatable.", rich_help_panel=_PANEL)
    ] = None

    def measure(self, calls: Sequence[Callable[..., "Result"]]) -> "list[Result]":
        """Make each call, one for each state of a stack, with `estimator=` and `run_file=`."""
        from estimators.aer import AerEstimator
        from estimators.progress import silenced, track

        estimator = AerEstimator(noise=named_backend(self.backend), seed=self.seed)
        if len(calls) == 1:
            return [calls[0](estimator=estimator, run_file=None)]
        results = []
        for call in track(calls, "States", len(calls)):
            with silenced():
                results.append(call(estimator=estimator, run_file=None))
        return results

    def refuse_with_exact(self) -> None:
        """An exact answer runs nothing, and must not pass for a device's."""
        if self != Running(seed=self.seed):
            raise InputError(
                "--exact runs no circuits. Leave out either it or the Running options."
            )
