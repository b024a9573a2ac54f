"""What samplers return, and IBM's download of a job, as counts by the name of the circuit.

The JSON is read here, since the decoder of IBM's client imports modules that the file names.
"""

from __future__ import annotations

import base64
import io
import json
import math
import os
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from cycletest_estimators.errors import InputError
from cycletest_estimators.external.names import TAG
from cycletest_estimators.probe import REGISTER, BitCounts

MAX_BYTES = 2**28
"""For a file, and for each array in it once unpacked."""


@dataclass(frozen=True)
class ReturnedShots:
    """Shots of the outcome register from a format that fixes bit 0 as the rightmost."""

    counts: BitCounts
    name: str | None = None
    """The circuit's name, if its metadata came back."""


def read_file(path: str | os.PathLike[str]) -> Any:
    try:
        with Path(path).expanduser().open("rb") as file:
            text = file.read(MAX_BYTES + 1)
        if len(text) > MAX_BYTES:
            raise ValueError("it is above the limit of 256 MiB")
        counts = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(counts, dict):
            raise ValueError("it holds no JSON object")
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            f"Cannot read counts from {path!s:.200}: {getattr(error, 'strerror', error)}. It "
            'should hold JSON by circuit name, such as {"trace.real": {"0": 620, "1": 380}}, '
            "or the result of a Sampler job."
        ) from error
    return counts


def sampled(result: Any) -> list[ReturnedShots] | None:
    """The shots of each circuit in a sampler's result; None if this is no such result."""
    if isinstance(result, ReturnedShots):
        return [result]
    try:
        if isinstance(result, BitArray):
            return [ReturnedShots(result.get_counts())]
        if isinstance(result, DataBin):
            return [ReturnedShots(_outcome(result).get_counts())]
        if isinstance(result, PubResult):
            return [ReturnedShots(_outcome(result.data).get_counts(), _name(result.metadata))]
        if isinstance(result, PrimitiveResult):
            return [part for pub in result for part in sampled(pub) or ()]
        return _from_json(result) if isinstance(result, Mapping) else None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, EOFError, zlib.error) as error:
        raise InputError(
            f"The sampler's result is incomplete or damaged ({error!r:.100}). Download the job's "
            "result again, or hand back {name: {bits: shots}}."
        ) from error


def named(parts: Sequence[ReturnedShots], names: Sequence[str]) -> dict[str, ReturnedShots]:
    """Circuits that ran several times have their shots added."""
    totals: dict[str, Counter[str]] = {}
    for name, part in zip(names, parts, strict=True):
        check_name(part, name)
        totals.setdefault(name, Counter()).update(part.counts)
    return {name: ReturnedShots(total) for name, total in totals.items()}


def check_name(part: ReturnedShots, name: str) -> None:
    # All rounds run the same circuit, so one may be used again.
    if part.name is not None and part.name.partition("@")[0] != name.partition("@")[0]:
        raise InputError(
            f"The shots given for {name} are those of the circuit {part.name}, as their metadata "
            "says. Hand back the result as it is, and it is matched by those names."
        )


def _from_json(job: Mapping[str, Any]) -> list[ReturnedShots] | None:
    if job.get("__type__") == "PrimitiveResult":  # as the client's RuntimeEncoder writes it
        pubs = [pub["__value__"] for pub in job["__value__"]["pub_results"]]
        return [
            ReturnedShots(
                _encoded(_outcome(pub["data"]["__value__"]["fields"])), _name(pub["metadata"])
            )
            for pub in pubs
        ]
    if "schema_version" in job and "data" in job:  # the Executor, under the client's Sampler
        extra = (job.get("passthrough_data") or {}).get("post_processor") or {}
        about = extra.get("circuits_metadata") or [None] * len(job["data"])
        return [
            ReturnedShots(_untwirled(item["results"]), _name({"circuit_metadata": metadata}))
            for item, metadata in zip(job["data"], about, strict=True)
        ]
    if isinstance(job.get("results"), list):  # the Sampler of the REST interface
        return [
            ReturnedShots(_hexadecimal(_outcome(pub["data"])), _name(pub.get("metadata")))
            for pub in job["results"]
        ]
    return None


def _outcome(registers: Any) -> Any:
    if REGISTER not in registers:
        raise InputError(
            f"The result has no register {REGISTER!r}, only {list(registers)!s:.100}. Check that "
            "it is a Sampler's result for the exported circuits, and add no measurement to them."
        )
    return registers[REGISTER]


def _name(metadata: Any) -> str | None:
    name = ((metadata or {}).get("circuit_metadata") or {}).get(TAG)
    return name if isinstance(name, str) else None


def _encoded(field: Mapping[str, Any]) -> BitCounts:
    bits = field["__value__"]
    stream = io.BytesIO(_inflated(bits["array"]["__value__"]))
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype != np.uint8:
        raise ValueError("its shots are not bytes")
    array = np.frombuffer(stream.read(), np.uint8).reshape(shape, order="F" if fortran else "C")
    return BitArray(np.ascontiguousarray(array), bits["num_bits"]).get_counts()


def _untwirled(results: Mapping[str, Any]) -> BitCounts:
    bits = _tensor(_outcome(results))
    if flips := results.get(f"measurement_flips.{REGISTER}"):
        bits = bits ^ _tensor(flips)
    return BitArray.from_bool_array(bits, order="little").get_counts()


def _tensor(tensor: Mapping[str, Any]) -> Any:
    if tensor["dtype"] != "bool":
        raise ValueError("its shots are not bits")
    size = math.prod(map(int, tensor["shape"]))
    if size > MAX_BYTES:
        raise _too_large()
    try:
        packed = _inflated(tensor["data"])
    except zlib.error:  # the first versions of the format do not compress
        packed = base64.b64decode(tensor["data"])
    if len(packed) != -(-size // 8):
        raise ValueError("an array does not have its stated size")
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=size, bitorder="little")
    return bits.astype(bool).reshape(tensor["shape"])


def _hexadecimal(field: Mapping[str, Any]) -> BitCounts:
    width = int(field["num_bits"])
    if not 0 < width <= 2**16:
        raise ValueError(f"it claims {width} bits")
    counts: Counter[str] = Counter()
    for sample, shots in Counter(field["samples"]).items():
        if not sample.startswith("0x"):
            raise ValueError("its samples are not hexadecimal")
        counts[f"{int(sample, 16):0{width}b}"] += shots
    return counts


def _inflated(text: str) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text), MAX_BYTES)
    if inflater.unconsumed_tail:
        raise _too_large()
    if not inflater.eof:
        raise zlib.error("an array is cut short")
    return data


def _too_large() -> InputError:
    return InputError(
        "An array of shots is above the limit of 256 MiB. Count them, and hand back "
        "{name: {bits: shots}}."
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep only the last of two equal keys, which would lose shots."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key appears twice")
    return found
