"""The options that say where circuits run."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cycletest._cli.options import Qubits, flags, physical_qubits
from cycletest._cli.output import notify
from cycletest_estimators.device.backends import kind_of
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from cycletest._results.base import Result
    from cycletest_estimators.base import Estimator

_PANEL = "Running"

NoWait = Annotated[
    bool,
    typer.Option(
        "--no-wait", help="Leave IBM jobs in the queue, and exit.", rich_help_panel=_PANEL
    ),
]
Export = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        help="Write the circuits as OpenQASM 3, to run them elsewhere.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class Running:
    backend: Annotated[
        str,
        typer.Option(
            help="aer (ideal), a device to imitate such as fake_fez, or a real one: ibm_NAME.",
            rich_help_panel=_PANEL,
        ),
    ] = "aer"
    qubits: Qubits = None
    references: Annotated[
        bool,
        typer.Option(
            "--references/--no-references",
            help="On an IBM device, measure its errors with reference circuits in the same jobs.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = True
    seed: Annotated[
        int | None, typer.Option(help="Makes a simulation repeatable.", rich_help_panel=_PANEL)
    ] = None
    run_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Keep the run in this file, or go on with it if it is there.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    no_wait: NoWait = False
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Show what the run would cost; run nothing.", rich_help_panel=_PANEL
        ),
    ] = False
    yes: Annotated[
        bool,
        typer.Option(
            "--yes", help="Agree to over ten minutes of device time.", rich_help_panel=_PANEL
        ),
    ] = False
    export: Export = None

    def measure(self, calls: Sequence[Callable[..., "Result"]]) -> "list[Result]":
        """Make each call, one for each state of a stack, with `estimator=` and `run_file=`."""
        from cycletest_estimators.progress import silenced, track

        if len(calls) == 1:
            return [self._measure_one(calls[0])]
        if self.run_file or self.export or self.dry_run or kind_of(self.backend) == "ibm":
            raise InputError(
                f"The input holds {len(calls)} states, and --run-file, --export, --dry-run and "
                "IBM devices take one at a time. Choose one with --index."
            )
        estimator = self._estimator()
        results = []
        for call in track(calls, "States", len(calls)):
            with silenced():
                results.append(call(estimator=estimator, run_file=None))
        return results

    def refuse_with_exact(self, how: Mapping[str, Any]) -> None:
        """An exact answer runs nothing, and must not pass for a device's."""
        if self != Running(seed=self.seed):
            raise InputError(
                "--exact runs no circuits. Leave out either it or the Running options."
            )
        if how:
            from cycletest._methods.table import named
            from cycletest._run.settings import checked_settings

            named(how.get("method", "auto"))
            checked_settings(None, **{key: how[key] for key in how if key != "method"})
        if ignored := [*how, *["seed"] * (self.seed is not None)]:
            notify([f"--exact takes no shots, and ignores {flags(ignored)}."])

    def _measure_one(self, call: Callable[..., "Result"]) -> "Result":
        from cycletest._cli.pending import make_folder, result_or_pending

        estimator, run_file = self._estimator(), self.run_file
        if self.dry_run:
            from cycletest._run.dry_run import dry_run

            return dry_run(call, estimator=estimator)
        if self.export:
            make_folder(self.export)
            run_file = run_file or self.export / "circuits.run"
        return result_or_pending(lambda: call(estimator=estimator, run_file=run_file), self.export)

    def _estimator(self) -> "Estimator":
        import cycletest as ct

        qubits = physical_qubits(self.qubits)
        if self.backend == "aer" and not self.export:  # loads none of the code for devices
            return ct.AerEstimator(seed=self.seed, qubits=qubits)
        from cycletest_estimators.ibm.account import named_backend

        on_device: dict[str, Any] = {"qubits": qubits, "references": self.references}
        if self.export:
            return ct.ExternalEstimator(named_backend(self.backend), **on_device)
        # A dry run on a fake backend stands for one on its device, for those with no account yet.
        if kind_of(self.backend) == "ibm" or (self.dry_run and kind_of(self.backend) == "fake"):
            limit: dict[str, Any] = {"max_seconds": math.inf} if self.yes else {}
            return ct.IBMEstimator(self.backend, wait=not self.no_wait, **limit, **on_device)
        return ct.AerEstimator(noise=named_backend(self.backend), seed=self.seed, qubits=qubits)
