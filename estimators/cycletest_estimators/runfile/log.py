"""What the records of a run file mean: the circuits, the jobs, and the counts so far."""

from __future__ import annotations

import secrets
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, get_args

from qiskit.exceptions import QiskitError

from cycletest_estimators.device import stages
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import JOINT, Allowance, BitCounts, Noise, Prepared, Tally
from cycletest_estimators.runfile import gates
from cycletest_estimators.runfile.journal import Journal, Record, damaged
from cycletest_estimators.runfile.records import (
    Audit,
    Job,
    KeyOrder,
    are_counts,
    circuit_record,
    flag,
    is_count,
    reference_record,
    require,
    sorted_counts,
    worse,
)

_PLAN = ("circuits", "shots", "randomizations", "decoupling")
_NO_BACKEND = ("ideal", "noise model")


class RunLog:
    """The state of a run, changed only by adding records. Rounds and jobs count from 1."""

    def __init__(self, records: Sequence[Record], journal: Journal | None = None) -> None:
        self._journal = journal
        self.path = journal.path if journal else None
        self.header = records[0]
        self.closed = 0
        """Rounds whose shots are all in."""
        self.complete = False
        self.jobs: dict[int, dict[int, Job]] = {}
        self.counts: dict[int, dict[str, Counter[str]]] = defaultdict(dict)
        self._totals: dict[str, Counter[str]] = defaultdict(Counter)
        self.circuits: dict[str, Record] = {}
        """The task's. References are kept apart."""
        self._reference_records: dict[str, Record] = {}
        self.references_by_place: dict[tuple[int, str], Counter[str]] = {}
        self.ran_untwirled = False
        """Whether a sampler got any circuit without the twirling that was planned."""
        self.key_orders: dict[tuple[int, str], KeyOrder] = {}
        self.order_check: Record | None = None
        self.checked_bit0: str | None = None
        """The order of the bits, if the check circuit has shown it."""
        self._uncalibrated: list[str] = []
        self.audit = Audit()
        self._allowances: dict[str, Allowance] = {}
        self._parts: dict[str, dict[str, Allowance]] = {}
        self._prepared: dict[str, Prepared] = {}
        with self.reading("line 1"):
            self.id = str(self.header["id"])
            self.estimator = dict(self.header["estimator"])
            require(self.estimator["noise"] in get_args(Noise))
            require(all(isinstance(self.estimator[key], str) for key in ("kind", "backend")))
            self.task_rounds = [dict(shots) for shots in self.header["rounds"]]
            plan = self.header.get("references", {"families": {}})
            self.references: dict[str, str] = {
                name: bits
                for f in plan["families"].values()
                for name, bits in f["outcomes"].items()
            }
            """The outcome that each reference circuit must give."""
            nothing: list[dict[str, int]] = [{} for _ in self.task_rounds]
            self.reference_rounds = [dict(shots) for shots in plan.get("rounds", nothing)]
            both = [a | b for a, b in zip(self.task_rounds, self.reference_rounds, strict=True)]
            require(all(is_count(n) for shots in both for n in shots.values()))
            self.rounds = self.task_rounds if self.is_external else both
            """All the shots that each round waits for. An export's references are optional."""
        for number, record in enumerate(records[1:], start=2):
            with self.reading(f"line {number}"):
                self._apply(record)

    @classmethod
    def read(cls, path: Path) -> RunLog:
        journal = Journal.read(path)
        log = cls(journal.records, journal)
        with log.reading("the list of circuits"):
            require(list(log.circuits) == log.header["circuits"])
            require(set(log._reference_records) == set(log.references))
            require(log.rounds and all(set(r) <= set(log.circuits) for r in log.task_rounds))
            require(all(set(r) <= set(log.references) for r in log.reference_rounds))
        return log

    @classmethod
    def create(
        cls, path: Path, header: Record, circuits: Sequence[Prepared], rates: Mapping[str, Record]
    ) -> RunLog:
        """Start a run file. `rates` holds the calibration behind each of the task's circuits."""
        records = [
            circuit_record(own, rates[own.name]) if own.name in rates else reference_record(own)
            for own in circuits
        ]
        header = {"id": secrets.token_hex(8), "time": _now(), **header, "circuits": list(rates)}
        journal = Journal.create(path, header, records)
        log = cls(journal.records, journal)
        log._prepared = {circuit.name: circuit for circuit in circuits}
        return log

    @classmethod
    def in_memory(cls, header: Record, circuits: Sequence[Prepared]) -> RunLog:
        """Start a run that no file keeps."""
        log = cls([{"id": "", **header}])
        log._prepared = {circuit.name: circuit for circuit in circuits}
        for circuit in (c for c in circuits if c.name not in log.references):
            log.circuits[circuit.name] = {}
            log._allowances[circuit.name] = circuit.allowance
            log._parts[circuit.name] = dict(circuit.parts)
        return log

    @property
    def is_external(self) -> bool:
        """Whether the user runs the circuits, and hands back their counts."""
        return bool(self.estimator["kind"] == "external")

    @property
    def shots(self) -> int:
        """All that have come back of the task's circuits."""
        return sum(total.total() for total in self._totals.values())

    @property
    def qubits(self) -> tuple[int, ...]:
        """The physical qubits of the run; none without a backend."""
        with self.reading("the list of qubits"):
            if "qubits" in self.header:
                return tuple(map(int, self.header["qubits"]))
            if self.estimator["backend"] in _NO_BACKEND:
                return ()
            listed = (gate for own in self.circuits.values() for gate in own["circuit"]["gates"])
            return tuple(sorted({q for name, on, *_ in listed if name != "barrier" for q in on}))

    @property
    def round(self) -> int:
        """The round being taken."""
        return self.closed + 1

    @property
    def notices(self) -> tuple[str, ...]:
        """What a result should say about how its shots were taken."""
        notices, planned = [], 0
        for number, shots in enumerate(self.task_rounds[: self.closed], start=1):
            jobs = self.jobs.get(number, {}).values()
            packed = [job.shots for job in jobs for name in job.circuits if name in self.circuits]
            planned += sum(packed or shots.values())
        if self.complete and self.shots != planned:
            notices.append(
                f"{self.shots:,} shots came back where {planned:,} were asked for. The intervals "
                "hold only if no shots were dropped or added because of their outcomes."
            )
        if self._uncalibrated:
            named = f"job{'s' * (len(self._uncalibrated) > 1)} {', '.join(self._uncalibrated)}"
            notices.append(
                f"The device's calibration at the time of {named} could not be fetched. The "
                "intervals allow for the error rates at the start of the run, and may be too "
                "narrow if the device got worse in the meantime."
            )
        return tuple(notices)

    def add(self, kind: str, **fields: Any) -> None:
        """Record an event of the current round. One that would not read back is never written."""
        record = {"record": kind, "time": _now(), "round": self.round, **fields}
        self._apply(record)
        if self._journal:
            self._journal.append(record)

    def add_intent(self, jobs: Sequence[Job]) -> None:
        self.add("intent", jobs=[{key: getattr(job, key) for key in _PLAN} for job in jobs])

    def add_counts(self, counts: Mapping[str, BitCounts], **fields: Any) -> None:
        if self._journal or fields:
            self.add(
                "counts", **fields, counts={name: sorted_counts(c) for name, c in counts.items()}
            )
        else:  # a simulation that nothing stores needs no record
            for name, own in counts.items():
                self._take(name, own, self.round)

    def add_references(self, counts: Mapping[tuple[int, str], BitCounts]) -> None:
        """Record counts of an export's references, by round and name. The run may have ended."""
        entries = [
            {"round": number, "name": name, "counts": sorted_counts(own)}
            for (number, name), own in counts.items()
        ]
        self.add("reference-counts", entries=entries)

    def add_order(
        self, checked: str | None, again: Mapping[tuple[int, str], tuple[BitCounts, KeyOrder]]
    ) -> None:
        """Record what the check circuit showed, and stored counts read from their other end."""
        corrected = [
            {
                "round": number,
                "name": name,
                "counts": sorted_counts(counts),
                "reading": how._asdict(),
            }
            for (number, name), (counts, how) in again.items()
        ]
        self.add("order", checked=checked, corrected=corrected)

    def by_place(self) -> dict[tuple[int, str], Counter[str]]:
        """The counts so far, by round and name."""
        return {(k, name): c for k, counts in self.counts.items() for name, c in counts.items()}

    def missing(self) -> dict[str, int]:
        """Shots of the current round that have not come back."""
        have = {name: counts.total() for name, counts in self.counts[self.round].items()}
        have |= {n: c.total() for (k, n), c in self.references_by_place.items() if k == self.round}
        asked = self.rounds[self.closed]
        return {name: n - have.get(name, 0) for name, n in asked.items() if n > have.get(name, 0)}

    def tallies(self) -> dict[str, Tally]:
        """With the allowances of the calibration."""
        return {
            name: Tally(self._totals[name].copy(), self._allowances[name], parts=self._parts[name])
            for name in self.circuits
        }

    def shared_twirls(self) -> dict[str, float]:
        """For each circuit whose shots shared twirls: N²/Σm², over variants of m shots each."""
        shots: Counter[str] = Counter()
        squares: Counter[str] = Counter()
        for job in (job for own in self.jobs.values() for job in own.values()):
            if job.done and job.randomizations:
                for name in filter(self.circuits.__contains__, job.circuits):
                    shots[name] += job.shots
                    squares[name] += job.shots**2 // job.randomizations
        return {name: n * n / squares[name] for name, n in shots.items() if squares[name] > n}

    def reference_counts(self) -> dict[str, Counter[str]]:
        """Of every reference circuit, over all rounds so far."""
        totals: dict[str, Counter[str]] = {name: Counter() for name in self.references}
        for (_, name), counts in self.references_by_place.items():
            totals[name].update(counts)
        return totals

    def reference_errors(self) -> int:
        """Their shots with a wrong outcome."""
        counts = self.references_by_place.items()
        return sum(own.total() - own[self.references[name]] for (_, name), own in counts)

    def prepared(self, name: str) -> Prepared:
        """The circuit as it was first routed, which is the one that its allowances hold for."""
        if name not in self._prepared:
            with self.reading(f"the circuit {name}"):
                record = self.record_of(name)
                self._prepared[name] = Prepared(
                    name,
                    gates.decode(record["circuit"]),
                    name not in self.references and record["parity_only"],
                    self._allowances.get(name, Allowance()),
                    parts=self._parts.get(name, {}),
                    stages=stages.decode(record),
                    qubits=tuple(record.get("qubits", ())),
                    twirled=flag(record, "twirled"),
                    as_is=flag(record, "as_is"),
                )
        return self._prepared[name]

    def record_of(self, name: str) -> Record:
        return self._reference_records.get(name) or self.circuits[name]

    @contextmanager
    def reading(self, part: str) -> Iterator[None]:
        """Report stored data of the wrong shape as damage."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, QiskitError) as error:
            raise damaged(self.path or Path(), f"{part} is not valid") from error

    def _take(self, name: str, counts: BitCounts, number: int) -> None:
        if name in self.references:
            require(name in self.reference_rounds[number - 1])
            require(all(len(bits) == len(self.references[name]) for bits in counts))
            self.references_by_place.setdefault((number, name), Counter()).update(counts)
        else:
            self.counts[number].setdefault(name, Counter()).update(counts)
            self._totals[name].update(counts)

    def _allow(self, name: str, record: Record) -> None:
        """Keep the worst that any calibration allows, which then holds for all the shots."""
        whole = Allowance(**record["allowance"])
        parts = {key: Allowance(**part) for key, part in record.get("parts", {}).items()}
        if self.circuits[name].get("joint_bits") and JOINT not in parts:
            parts[JOINT] = Allowance(**record["joint_allowance"])
        require(all(a.fault >= 0 and a.shift >= 0 for a in [whole, *parts.values()]))
        self._allowances[name] = worse(whole, self._allowances.get(name, whole))
        # A part that was not worked out again is no worse than the whole circuit.
        self._parts[name] = {
            key: worse(old, parts.get(key, whole))
            for key, old in self._parts.get(name, parts).items()
        }

    def _reorder(self, record: Record) -> None:
        require(record.get("checked") in (None, "right", "left"))
        self.checked_bit0 = record.get("checked") or self.checked_bit0
        for entry in record.get("corrected", ()):
            number, name, counts = entry["round"], entry["name"], Counter(entry["counts"])
            require(are_counts(counts) and counts.total() == self.counts[number][name].total())
            self._totals[name] = self._totals[name] - self.counts[number][name] + counts
            self.counts[number][name] = counts
            self.key_orders[number, name] = KeyOrder(**entry["reading"])
        if record.get("complete"):
            require(self.closed and not self.counts[self.round])
            self.complete = True

    def _apply(self, record: Record) -> None:
        kind = record["record"]
        if kind == "circuit":
            require(record["name"] not in self.circuits)
            self.circuits[record["name"]] = record
            self._allow(record["name"], record)
            return
        if kind == "reference":
            self._reference_records[record["name"]] = record
            return
        # These two may follow the end of a run.
        if kind == "order":
            self._reorder(record)
            return
        if kind == "reference-counts":
            for entry in record["entries"]:
                require(entry["name"] in self.references and are_counts(entry["counts"]))
                self._take(entry["name"], entry["counts"], entry["round"])
            return
        require(record["round"] == self.round <= len(self.rounds) and not self.complete)
        job = self.jobs[self.round][record["job"]] if "job" in record else None
        require(job is None or not job.done)
        if kind == "intent" and self.round not in self.jobs:
            jobs = [Job(*(planned[key] for key in _PLAN)) for planned in record["jobs"]]
            require(all(set(job.circuits) <= {*self.circuits, *self.references} for job in jobs))
            self.jobs[self.round] = dict(enumerate(jobs, start=1))
        elif kind == "submitted" and job:
            job.id = str(record["id"])
        elif kind == "failed" and job:
            job.id = None
            job.timeouts += bool(record.get("timed_out"))
        elif kind == "untwirled":
            self.ran_untwirled = True
        elif kind == "order-check":
            self.order_check = dict(record["circuit"])
        elif kind == "counts":
            for name, reading in record.get("readings", {}).items():
                self.key_orders[self.round, name] = KeyOrder(**reading)
            for name, counts in record["counts"].items():
                require(name in self.rounds[self.closed])
                require(are_counts(counts))
                self._take(name, counts, self.round)
            for name, later in record.get("recalibrated", {}).items():
                self._allow(name, later)
            if record.get("calibration_missing"):
                self._uncalibrated.append(str(record["id"]))
            if job:
                job.done = True
        else:
            require(kind == "closed")
            asked = [name for name, shots in self.task_rounds[self.closed].items() if shots]
            require(all(self.counts[self.round][name].total() for name in asked))
            self.audit = Audit(**record["audit"]) if "audit" in record else self.audit
            require(is_count(self.audit.shots) and is_count(self.audit.errors))
            require(0 <= self.audit.joint_fault <= 1)
            self.closed, self.complete = self.round, bool(record["complete"])
            require(self.complete or self.closed < len(self.rounds))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
