"""Runs that end without a result: left in the queue, exported, or interrupted."""

import json
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from cycletest._results.base import Report, Result
from cycletest_estimators.deferred import RunPending, resume_command
from cycletest_estimators.errors import InputError

INDEX = "circuits.json"
_OPTIONAL = Path("optional")  # apart, for scripts that run every file
_CHECK_FILE = _OPTIONAL / "bit-order.qasm"
_REFERENCES = _OPTIONAL / "references.json"
_INTERRUPTED = 130  # what a shell reports after Ctrl-C


@dataclass(frozen=True, kw_only=True, repr=False)
class Pending(Result):
    """Printed in place of a result."""

    message: str
    run_file: str
    jobs: Mapping[str, str]
    circuits: Mapping[str, int]

    def _report(self) -> Report:
        return Report(f"No result yet. {self.message}")  # unwrapped, so that commands can be copied

    def to_dict(self) -> dict[str, Any]:
        known = {"run_file": self.run_file, "jobs": self.jobs, "circuits": self.circuits}
        return {"status": "pending", **known}


def result_or_pending(call: Callable[[], Result], export: Path | None) -> Result:
    try:
        return call()
    except KeyboardInterrupt as interrupt:
        print("\nInterrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    except RunPending as pending:
        assert pending.run_file is not None
        if export and pending.circuits:
            _write(pending, export)
        return Pending(
            message=_what_to_do(pending, export) if pending.circuits else str(pending),
            run_file=str(pending.run_file),
            jobs=pending.jobs,
            circuits=pending.shots,
        )


def _what_to_do(pending: RunPending, export: Path | None) -> str:
    # Slow to import, and needed only for an export.
    from cycletest_estimators.external.names import CHECK, abridged
    from cycletest_estimators.external.order import CHECK_SHOTS

    assert pending.run_file is not None
    command = resume_command(pending.run_file)
    hand_back = f"Then hand back the counts: {command} --counts FILE --bit0 right|left"
    if not export:
        return (
            f"Counts are missing for {abridged(pending.circuits)}. To get the circuits: "
            f"{command} --export FOLDER\n{hand_back}"
        )
    lines = [f"Run the circuits listed in {export / INDEX}.", hand_back]
    if pending.order_check is not None:
        lines.append(
            f"To have the order of the bits checked, add the counts of {CHECK_SHOTS} shots of "
            f'{export / _CHECK_FILE}, under the name "{CHECK}".'
        )
    if pending.references:
        lines.append(
            "To have the machine's error measured and allowed for, run the circuits listed in "
            f"{export / _REFERENCES} in the same job, and add their counts."
        )
    return "\n".join(lines)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another folder.") from error


def _listed(
    index: Path, circuits: Mapping[str, Any], shots: Mapping[str, int]
) -> dict[Path, bytes]:
    """A file for each circuit, and beside them an index of names, files and shots."""
    from qiskit import qasm3

    texts, entries = {}, {}
    for number, (name, circuit) in enumerate(circuits.items(), start=1):
        file = f"{number}-{re.sub(r'[^A-Za-z0-9.@]+', '_', name)[:80]}.qasm"
        texts[index.with_name(file)] = qasm3.dumps(circuit).encode()
        entries[name] = {"file": file, "shots": shots[name]}
    return texts | {index: json.dumps(entries, indent=2).encode() + b"\n"}


def _write(pending: RunPending, folder: Path) -> None:
    """Nothing is overwritten."""
    from qiskit import qasm3

    texts = _listed(folder / INDEX, pending.circuits, pending.shots)
    if pending.references:
        texts |= _listed(folder / _REFERENCES, pending.references, pending.reference_shots)
    if pending.order_check is not None:
        texts[folder / _CHECK_FILE] = qasm3.dumps(pending.order_check).encode()
    try:
        for path, text in texts.items():
            if path.exists() and path.read_bytes() != text:
                assert pending.run_file is not None
                raise InputError(
                    f"{path} already holds something else, and was left as it is. Export to an "
                    f"empty folder: {resume_command(pending.run_file)} --export FOLDER"
                )
        for path, text in texts.items():
            make_folder(path.parent)
            path.write_bytes(text)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Name another.") from error
