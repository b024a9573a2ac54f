"""Runs whose counts come later, perhaps to another process, by way of a run file."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qiskit.circuit import QuantumCircuit


class RunPending(Exception):
    """A run is waiting for counts, so there is no result yet. Nothing has failed.

    Attributes:
        run_file: Pass it to `resume` to go on.
        jobs: The status of each unfinished IBM job, by its id.
        circuits: What an `ExternalEstimator` wants you to run, by name.
        shots: For each of those circuits.
        order_check: An optional circuit with a known outcome, or None if the order of the bits does
            not matter. Its counts, under the name "bit-order", show whether `bit0` is right.
        references: Optional circuits with known outcomes, by name. With the counts of them all,
            the intervals allow for the errors that your machine made. Run them in the same job.
        reference_shots: For each of those.
    """

    def __init__(
        self,
        message: str,
        run_file: Path | None = None,
        jobs: Mapping[str, str] | None = None,
        circuits: Mapping[str, QuantumCircuit] | None = None,
        shots: Mapping[str, int] | None = None,
        order_check: QuantumCircuit | None = None,
        references: Mapping[str, QuantumCircuit] | None = None,
        reference_shots: Mapping[str, int] | None = None,
    ) -> None:
        super().__init__(message)
        self.run_file = run_file
        self.jobs = dict(jobs or {})
        self.circuits = dict(circuits or {})
        self.shots = dict(shots or {})
        self.order_check = order_check
        self.references = dict(references or {})
        self.reference_shots = dict(reference_shots or {})


def resume_command(path: Path) -> str:
    return f"cycletest resume {shlex.quote(str(path))}"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
