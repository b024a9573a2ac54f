"""The command `circuit`."""

import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cycletest._cli.inputs import Reading
from cycletest._cli.output import notify
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def circuit(
    arguments: Annotated[
        list[str],
        typer.Argument(
            metavar="STATE...",
            help="One state with --which or an invariant (bell B13), or the factors of a trace.",
        ),
    ],
    *,
    which: Annotated[str | None, typer.Option(help="B1 to B18, or a word such as 0120.")] = None,
    method: Annotated[str, typer.Option(help="Or singlet, and the like.")] = "invariants",
    layout: Annotated[
        str, typer.Option(help="cycle, constant-depth, ghz, sequential or destructive.")
    ] = "cycle",
    part: Annotated[str, typer.Option(help="real or imag.")] = "real",
    backend: Annotated[str, typer.Option(help="Route for fake_NAME or ibm_NAME.")] = "aer",
    qasm: Annotated[bool, typer.Option("--qasm", help="Print OpenQASM 3, not a drawing.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write OpenQASM 3 to this new file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print cost and OpenQASM 3.")] = False,
    reading: Reading,
) -> None:
    """Draw a circuit or write it as OpenQASM 3, with its qubits, depth and two-qubit gates."""
    from qiskit import qasm3

    from cycletest._methods import table
    from cycletest._theory.words import WORDS
    from cycletest_estimators.device.size import size_of

    if which is None and len(arguments) == 2 and arguments[1].upper() in WORDS:
        *arguments, which = arguments
    # A method of one circuit may be named in place of an invariant.
    chosen = table.named(which if which in table.METHODS else method)
    if not chosen.has_layouts:
        table.require(chosen, lambda m: m.circuit, "runs several circuits, which --export writes")
        if which not in (None, chosen.name):
            raise InputError(f"The method {chosen.name} has one circuit. Leave out --which.")
        which = chosen.name
    if output is not None and output.suffix.lower() in (".png", ".svg", ".pdf", ".jpg"):
        raise InputError(f"{output} would hold OpenQASM, not a picture. Name a .qasm file.")
    built = _build(arguments, which, layout, part, backend, reading)
    size = size_of(built)
    summary = f"{size.qubits} qubits, depth {size.depth}, {size.two_qubit_gates} two-qubit gates"
    # OpenQASM has no metadata, so a destructive circuit says in comments how to read it.
    phases = {key: built.metadata[key] for key in ["phases"] if key in built.metadata}
    notes = "".join(f"// {line}\n" for own in phases.values() for line in (*_HOW_TO_READ, own))
    text = qasm3.dumps(built) + notes if output or as_json or qasm else ""
    if output is not None:
        try:
            with output.open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(
                f"Cannot write {output}: {error.strerror}. Name a new file."
            ) from error
    if as_json:
        print(json.dumps(size._asdict() | phases | {"qasm": text}, indent=2))
    elif output is not None:
        print(f"Wrote {output}: {summary}")
    elif qasm:
        print(text, end="")
        print(summary, file=sys.stderr)
    else:
        print(f"{built.draw('text', idle_wires=built.layout is None)}\n{notes}{summary}")


def _build(
    arguments: list[str], which: str | None, layout: str, part: str, backend: str, reading: Reading
) -> "QuantumCircuit":
    from cycletest._circuits.permutation import phase_of
    from cycletest._methods.cycle.design import cycle_test, probe_of
    from cycletest._methods.table import METHODS
    from cycletest._states.convert import as_state
    from cycletest._states.state import notices_of
    from cycletest._states.tuples import qubit_tuple
    from cycletest._theory.words import trace_pattern, word_of, word_pattern
    from cycletest_estimators.device.device import Device
    from cycletest_estimators.ibm.account import named_backend

    if which is None and len(arguments) == 2 and re.fullmatch("[012]{2,}|2", arguments[1]):
        raise InputError(
            f"{arguments[1]} could be a word or a ket. Write --which {arguments[1]} for the "
            "invariant, or put ket: before it for the SWAP test."
        )
    if (which is None) == (len(arguments) == 1):
        raise InputError(
            "Give one state with --which (B1 to B18, or a word) or --method singlet, or several "
            "states for the circuit of their trace."
        )
    states = [own.state(text, 2 if which else None) for own, text in reading.for_each(arguments)]
    notify(notices_of(states))
    device = Device(named_backend(backend))
    if which and which in METHODS and (own := METHODS[which].circuit):
        return device.prepare(own(states[0])).circuit
    if which is None:
        test = cycle_test(qubit_tuple(states), trace_pattern(len(states)))
    else:
        test = cycle_test([as_state(states[0])], word_pattern(word_of(which)))
    probe = probe_of(which or "trace", test, layout, phase_of(part), bool(device.couplers))
    return device.prepare(probe).circuit


_HOW_TO_READ = (
    "Each shot gives an angle. For each [first, degrees] below, read the bits of `test` from",
    "`first` up as a number v, and add degrees[v]. The mean of the cosine is the part asked for.",
)
