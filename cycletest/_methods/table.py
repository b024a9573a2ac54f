"""The table of methods. Questions, plans, sweeps, run files and commands all read it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from cycletest._methods.method import Method, Split
from cycletest._results.wording import either
from cycletest._run.experiment import Experiment, R, Task
from cycletest._run.loop import run
from cycletest._run.outlay import prepare
from cycletest._run.settings import RunFilePath, Settings
from cycletest_estimators.device.placement import CannotRun
from cycletest_estimators.errors import InputError

Design = Callable[[Method, Settings], Experiment[R]]
"""One question, put to any method. It raises InputError if that method cannot answer it."""

_ENTRIES = {
    "invariants": "cycle.entry",
    "singlet": "singlet",
    "single-copy": "single_copy.entry",
    "schur": "schur.entry",
    "moments": "moments.entry",
}
"""The module that holds each method's `METHOD`."""


class _Methods(Mapping[str, Method]):
    """Loads a method when it is first used, since loading all five takes longer than a run."""

    def __getitem__(self, name: str) -> Method:
        return import_module(f"{__package__}.{_ENTRIES[name]}").METHOD

    def __iter__(self) -> Iterator[str]:
        return iter(_ENTRIES)

    def __len__(self) -> int:
        return len(_ENTRIES)


METHODS = _Methods()

PAPER_AND_SINGLET: tuple[str, ...] = ("invariants", "singlet")
"""What a sweep studies by default. Stored tables resume only as long as this stays."""

_BETTER_THAN_THE_DEFAULT = (
    "With noise the default is method='singlet', which needs the least trust in the gates. On "
    "today's devices method='single-copy' decides far more states. Name either to silence this."
)


def task_types() -> dict[str, type[Task[Any]]]:
    """Every method's tasks by kind, so that run files can be read back."""
    return {task.kind: task for method in METHODS.values() for task in method.tasks}


def named(name: object, default: str | None = "invariants") -> Method:
    """The method of this name, or the default for "auto" if there is one."""
    known = ["auto", *METHODS] if default else list(METHODS)
    if not isinstance(name, str) or name not in known:
        raise InputError(f"Unknown method {name!r:.60}. Choose {either(known)}.")
    return METHODS[default if default and name == "auto" else name]


def require(method: Method, can: Callable[[Method], object], lack: str) -> None:
    """Refuse a method that cannot do what is asked, and name those that can."""
    if not can(method):
        able = [f"method={other.name!r}" for other in METHODS.values() if can(other)]
        raise InputError(f"The method {method.name!r} {lack}. Use {either(able)}.")


def able_to_split(method: Method, split: Split) -> Method:
    if split.given:
        require(method, lambda m: m.across_cut, "takes no cut, dims or degree")
    return method


def for_entanglement(name: object, settings: Settings, split: Split) -> Method:
    """Cycle tests are the default, but under noise the singlet test takes their place."""
    trusted = settings.estimator.noise_kind == "none" or settings.mitigate
    default = "moments" if split.given else "invariants" if trusted else "singlet"
    chosen = checked(able_to_split(named(name, default), split), settings)
    if name == "auto" and default == "singlet":
        return replace(chosen, advice=(_BETTER_THAN_THE_DEFAULT,))
    return chosen


def checked(method: Method, settings: Settings) -> Method:
    if settings.mitigate:
        require(method, lambda m: m.mitigates, "measures none of what mitigation corrects")
    return method


def carry_out(design: Design[R], method: Method, settings: Settings, run_file: RunFilePath) -> R:
    """Design the experiment and run it. If the device refuses, name a way that it accepts."""
    try:
        experiment = method.noting_layout(design(method, settings), settings)
        return run(experiment, settings.estimator, run_file)
    except CannotRun as refusal:
        ways = {
            "layout='auto'": (method, replace(settings, asked_layout="auto")),
            "method='single-copy'": (METHODS["single-copy"], settings),
        }
        for words, way in ways.items():
            if way != (method, settings) and _fits(design, *way):
                raise CannotRun(refusal.cause, f"With {words} it fits.") from None
        raise


def _fits(design: Design[Any], method: Method, settings: Settings) -> bool:
    try:
        prepare(design(checked(method, settings), settings), settings.estimator)
    except InputError:
        return False
    return True
