"""The `cycletest` command."""

import atexit
import gc
import io
import itertools
import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import cycletest
from cycletest._cli.advice import with_flags
from cycletest._cli.circuit import circuit
from cycletest._cli.compare import compare
from cycletest._cli.fidelity import fidelity
from cycletest._cli.measure import entanglement, invariants, trace
from cycletest._cli.moments import moments
from cycletest._cli.options import with_option_groups
from cycletest._cli.plan import methods, plan
from cycletest._cli.resume import resume
from cycletest._cli.survey import survey
from cycletest._cli.sweep import sweep
from cycletest_estimators.errors import InputError, RepairWarning, RunError, phrasing

COMMANDS = (
    entanglement,
    compare,
    invariants,
    trace,
    moments,
    fidelity,
    survey,
    circuit,
    methods,
    plan,
    resume,
    sweep,
)


class _PlainHelp:
    """Typer's help would show Python's types, such as <bool> after each switch."""

    def get_params(self, ctx: Any) -> Any:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if param.metavar is None:
                param.metavar = "" if getattr(param, "is_flag", False) else param.name.upper()
            if param.param_type_name == "argument":
                param.metavar = param.metavar.removesuffix("...")  # Typer adds its own dots
                param.display_type_rich = lambda ctx: None
        return params


class _Command(_PlainHelp, TyperCommand):
    pass


class _Group(_PlainHelp, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for command in COMMANDS:
    app.command(cls=_Command)(with_option_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cycletest {cycletest.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Bargmann invariants from quantum circuits, and verdicts with confidence intervals.

    Try: cycletest entanglement werner:0.5
    """


def run() -> None:
    """The command as a process of its own."""
    # The garbage collector would walk Qiskit's objects many times as they load, and again at exit.
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
    main()


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 for any verdict, 2 for bad input and 1 for a failed run."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # some code pages have no ρ
    token = phrasing.set(with_flags)
    try:
        _check_csv(sys.argv[1:] if arguments is None else arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RepairWarning)  # results carry these as notices
            app(arguments, prog_name="cycletest")
    except (InputError, RunError) as error:
        print(with_flags(f"Error: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        phrasing.reset(token)


def _check_csv(arguments: list[str]) -> None:
    """If --csv took a file's name, `--csv *.csv` would overwrite the first file of counts."""
    for flag, name in itertools.pairwise(arguments):
        if flag == "--csv" and name.lower().endswith(".csv") and not os.path.lexists(name):
            raise InputError(f"--csv prints the rows. To keep them, write: --csv > {name}")
