"""The command `plan`."""

from typing import Annotated

import typer

import cycletest as ct
from cycletest._cli.inputs import Reading
from cycletest._cli.options import Confidence, Layout, Qubits, StateArgument, physical_qubits
from cycletest._cli.output import Output
from cycletest._cli.splitting import Splitting


def plan(
    state: StateArgument,
    *,
    backend: Annotated[str, typer.Option(help="aer, fake_NAME or ibm_NAME. Nothing runs.")] = "aer",
    qubits: Qubits = None,
    precision: Annotated[
        float | None, typer.Option(help="Plan for W to within ± this, not for a verdict.")
    ] = None,
    method: Annotated[str, typer.Option(help="One method, or auto to rank them all.")] = "auto",
    layout: Layout = "auto",
    confidence: Confidence = 0.95,
    splitting: Splitting,
    output: Output,
    reading: Reading,
) -> None:
    """Work out the shots, gates and device time that each method needs, and rank them."""
    from cycletest_estimators.ibm.account import named_backend

    known = reading.state(state, splitting.qubits)
    device = ct.AerEstimator(named_backend(backend), qubits=physical_qubits(qubits))
    output.show(
        ct.plan(
            known,
            device,
            precision=precision,
            method=method,
            layout=layout,
            confidence=confidence,
            **splitting.given(),
        )
    )


def methods() -> None:
    """List the methods, and what each can answer."""
    from cycletest._methods.table import METHODS

    for method in METHODS.values():
        can = {"entanglement": True, "invariants": method.invariants, "compare": method.comparison}
        commands = ", ".join(name for name, able in can.items() if able)
        print(f"{method.name}: {method.summary}\n  for {commands}")
