"""The data of qiskit-experiments' StateTomography, as its object or as saved records."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cycletest._counts import mappings
from cycletest._counts.data import AXES, Counts, check_size
from cycletest._counts.entries import to_counts
from cycletest._counts.options import FOR_LABELLED_NUMBERS, Options
from cycletest_estimators.errors import InputError

_PAULI_INDEX = "ZXY"  # the order of qiskit-experiments' PauliMeasurementBasis


def from_experiment(source: Any, options: Options) -> Counts:
    if not hasattr(source, "job_status"):
        raise InputError(
            f"A {type(source).__name__} holds no counts. Give what the experiment's "
            "run(backend).block_for_results() returns."
        )
    if source.job_ids and (status := source.job_status().name) != "DONE":
        raise InputError(
            f"The experiment's jobs are {status}. Wait with block_for_results(), or run it again."
        )
    basis = getattr(source.experiment, "_meas_circ_basis", None)
    return from_records(source.data(), options, basis, source.metadata.get("m_qubits"))


def is_tomography(records: Sequence[Mapping[Any, Any]]) -> bool:
    return any(map(_metadata, records))


def from_records(
    records: Sequence[Mapping[Any, Any]], options: Options, basis: Any = None, physical: Any = None
) -> Counts:
    """The raw counts of `ExperimentData.data()`. Qubit k is the k-th measured, as in its fit."""
    options.refuse("a StateTomography", *FOR_LABELLED_NUMBERS)
    circuits = [(about, record["counts"]) for record in records if (about := _metadata(record))]
    if not circuits or any("p_idx" in about or about.get("cond_clbits") for about, _ in circuits):
        raise InputError(
            "This is not the data of one unconditional StateTomography. Of a batch, give one of "
            "its child_data(). Give other counts as a mapping."
        )
    settings = []
    axes: list[list[list[float]]] = []
    try:
        check_size(len(circuits), width := len(circuits[0][0]["m_idx"]))
        for about, counts in (circuit for circuit in circuits if circuit[1]):
            measured: dict[str, Any] = {}
            for key, count in counts.items():
                value = int(key.replace(" ", ""), 16 if key.startswith("0x") else 2)
                bits = "".join(str(value >> about["clbits"][q] & 1) for q in reversed(range(width)))
                measured[bits] = measured.get(bits, 0) + count
            settings.append((f"Circuit {len(axes)}", measured))
            qubits = physical or range(width)
            axes.append([_axis(basis, about["m_idx"][q], qubits[q]) for q in range(width)])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"These are not whole records of a StateTomography ({error!r:.80}). Each needs "
            "'counts', and 'm_idx' and 'clbits' in its 'metadata'."
        ) from None
    entries = mappings.settings_entries(settings)
    entries.origin, entries.axes = "a StateTomography", np.array(axes)
    entries.order = "qubit k is the k-th measured"
    if basis is None:
        entries.remarks.append("the basis is taken to be the default, Pauli one")
    return to_counts(entries, options)


def _metadata(record: Mapping[Any, Any]) -> Mapping[str, Any] | None:
    """A tomography circuit's. `MitigatedStateTomography` wraps it, and adds other circuits."""
    about = record.get("metadata")
    if isinstance(about, Mapping) and about.get("experiment_type") == "MitigatedStateTomography":
        wrapped = about.get("composite_metadata")
        about = wrapped[0] if mappings.is_records(wrapped) and wrapped else None
    return about if isinstance(about, Mapping) and "m_idx" in about and "counts" in record else None


def _axis(basis: Any, index: int, qubit: int) -> list[float]:
    if basis is None:
        return list(AXES[dict(enumerate(_PAULI_INDEX))[index]])
    projector = np.asarray(basis.matrix([index], 0, [qubit]))
    upper, corner = projector[0, 0] - projector[1, 1], 2 * projector[1, 0]
    return [corner.real, corner.imag, upper.real]
