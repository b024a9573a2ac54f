"""Options that several commands share."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, get_type_hints

import typer

from cycletest_estimators.errors import InputError


def count(text: str) -> int:
    """A number of shots as people write it: 1000000, 1e6, 10**6, 10^6 or 1,000,000."""
    cleaned = re.sub(r"^10(\*\*|\^)", "1e", re.sub(r"[,_](?=\d{3}\b|\d{3}_)", "", str(text)))
    try:
        number = Decimal(cleaned)
        if number.is_finite() and number.adjusted() < 30 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number of shots, such as 10000 or 1e6.")


def split_values(values: list[str]) -> list[str]:
    """The values of an option that may be repeated, or hold several with commas between."""
    return " ".join(values).replace(",", " ").split()


def flags(names: Iterable[str]) -> str:
    """The options that stand for these arguments, for a sentence."""
    return ", ".join(f"--{name.replace('_', '-')}" for name in names)


def qubit_list(text: str) -> list[int] | None:
    """The qubits of "17,27" or "0-2,5" in the order given, or None if the text is no such list."""
    items = split_values([text.strip("()[] ")])
    found = [re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", item) for item in items]
    spans = [range(int(m[1]), int(m[2] or m[1]) + 1) if m else () for m in found]
    return [qubit for span in spans for qubit in span] if spans and all(spans) else None


def physical_qubits(text: str | None) -> list[int] | None:
    qubits = None if text is None else qubit_list(text)
    if qubits is None and text is not None:
        raise InputError(f"--qubits takes qubit numbers, as in 17,27 or 10-18, not {text!r:.60}.")
    return qubits


def dimensions(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(size) for size in text.split(",")]
    except ValueError:
        raise InputError(f"--dims takes whole numbers, as in --dims 4,2, not {text!r}.") from None


StateArgument = Annotated[
    str,
    typer.Argument(
        metavar="STATE",
        help="A name such as bell or werner:0.5, a file, a matrix, or - for standard input.",
        show_default=False,
    ),
]
Shots = Annotated[
    int | None,
    typer.Option(
        parser=count,
        metavar="N",
        help="Total shots over all circuits. Default: 1e6 in simulation, fewer on hardware.",
        show_default=False,
    ),
]
Method = Annotated[
    str, typer.Option(help="How to measure: auto, or a name from `cycletest methods`.")
]
Layout = Annotated[
    str,
    typer.Option(
        help="Of cycle tests: auto, cycle, constant-depth, ghz, sequential or destructive."
    ),
]
Qubits = Annotated[
    str | None,
    typer.Option(
        metavar="17,27",
        help="The only physical qubits that the run may use, as in 17,27 or 10-18.",
        rich_help_panel="Running",
    ),
]
Confidence = Annotated[float, typer.Option(help="The chance that an interval holds the truth.")]
Exact = Annotated[bool, typer.Option("--exact", help="Compute from the matrix, with no shots.")]
Mitigate = Annotated[
    bool, typer.Option("--mitigate", help="Add reference runs, and values corrected by them.")
]


def measuring(
    shots: int | None,
    layout: str,
    confidence: float,
    method: str = "auto",
    mitigate: bool = False,
    until_decided: bool = False,
) -> dict[str, Any]:
    """Those of the options for taking shots that are not at their default, by argument name."""
    given = {
        "shots": (shots, None),
        "layout": (layout, "auto"),
        "confidence": (confidence, 0.95),
        "method": (method, "auto"),
        "mitigate": (mitigate, False),
        "until_decided": (until_decided, False),
    }
    return {name: value for name, (value, default) in given.items() if value != default}


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take dataclasses, whose fields become its options."""
    hints = get_type_hints(command, include_extras=True)
    groups: dict[str, Any] = {
        name: hint for name, hint in hints.items() if dataclasses.is_dataclass(hint)
    }
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        owner = groups.get(name)
        expanded = inspect.signature(owner).parameters.values() if owner else [parameter]
        types = get_type_hints(owner, include_extras=True) if owner else hints
        parameters += [p.replace(kind=p.KEYWORD_ONLY, annotation=types[p.name]) for p in expanded]

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        built = {
            name: group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        command(**values, **built)

    flattened.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flattened
