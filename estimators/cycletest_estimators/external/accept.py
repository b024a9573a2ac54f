"""Check what the user hands back, and record new counts or a corrected order of the bits."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cycletest_estimators.errors import InputError
from cycletest_estimators.external import order, results
from cycletest_estimators.external.keys import OTHER, backwards, register_counts
from cycletest_estimators.external.names import (
    CHECK,
    Place,
    abridged,
    issued,
    issued_references,
    label,
)
from cycletest_estimators.probe import outcome_register
from cycletest_estimators.runfile.log import RunLog
from cycletest_estimators.runfile.records import KeyOrder


@dataclass
class Change:
    """What a call would add to a run file. Nothing is written until all of it has passed."""

    counts: dict[Place, Counter[str]] = field(default_factory=dict)
    key_orders: dict[Place, KeyOrder] = field(default_factory=dict)
    references: dict[Place, Counter[str]] = field(default_factory=dict)
    checked: str | None = None
    notices: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.counts or self.references or self.checked)

    def record(self, log: RunLog) -> None:
        stored = log.by_place()
        again = {p: (c, self.key_orders[p]) for p, c in self.counts.items() if p in stored}
        if again or self.checked:
            log.add_order(self.checked, again)
        if self.references:
            log.add_references(self.references)
        if new := {name: c for (k, name), c in self.counts.items() if (k, name) not in stored}:
            key_orders = {name: self.key_orders[log.round, name]._asdict() for name in new}
            log.add_counts(new, readings=key_orders)


def review(log: RunLog, counts: Any, bit0: str | None, impossible: order.Impossible) -> Change:
    """Counts seen before count once, and the same counts with another bit0 are a correction."""
    if bit0 not in (None, "right", "left"):
        raise InputError(f"bit0 must be 'right' or 'left', not {bit0!r}.")
    given = {} if counts is None else _by_name(log, counts, bit0)
    stored, places, change = log.by_place(), issued(log), Change()
    has_check = CHECK in given
    bit0, checked = _settle_order(log, given.pop(CHECK, None), bit0)
    change.checked = checked if checked != log.checked_bit0 else None
    change.references = _new_references(log, given, bit0)
    for name, raw in given.items():
        if name not in places:
            raise InputError(
                f"This run has no circuit named {name!r}. Give counts as "
                f"{{name: {{bits: shots}}}} with these names: {abridged(places)}."
            )
        place = places[name]
        found, key_order = _read(log, place, raw, bit0)
        if place not in stored and place[0] == log.round:
            change.counts[place], change.key_orders[place] = found, key_order
        elif found != stored.get(place):
            if not _same_shots(log, place, raw, key_order):
                raise _holds_others(name)
            change.counts[place], change.key_orders[place] = found, key_order
        elif has_check and place not in log.key_orders:
            change.counts[place], change.key_orders[place] = found, key_order
    if bit0 and (has_check or counts is None):
        _reorder(log, change, bit0, impossible)
    verify(log, change, impossible)
    return change


def verify(log: RunLog, change: Change, impossible: order.Impossible) -> None:
    """Refuse to go on with counts that are plainly reversed."""
    counts, key_orders = log.by_place() | change.counts, log.key_orders | change.key_orders
    doubted = order.on_trust(counts, key_orders, change.checked or log.checked_bit0)
    wrong = order.reversed_places(log, counts, doubted, impossible)
    if not wrong:
        return
    labels = [label(name, number) for number, name in sorted(wrong)]
    names = ", ".join(labels) if len(labels) < 5 else f"{len(labels)} circuits"
    stated = {key_orders[place].bit0 for place in wrong if place in key_orders}
    other = OTHER.get(stated.pop() or "") if len(stated) == 1 else None
    flag = f"bit0={other!r}" if other else "the other bit0"
    remedy = (
        f"Nothing was stored. Hand the counts back with {flag}"
        if wrong <= set(change.counts)
        else f"Resume the run with {flag}, and it is corrected with no new shots"
    )
    raise InputError(
        f"The bits of {names} are in reversed order: no state gives these counts, and read "
        f"backwards they fit. {remedy}. If you are sure of the order, add the counts of the "
        f"circuit {CHECK}, which then decide."
    )


def _new_references(
    log: RunLog, given: dict[Any, Any], bit0: str | None
) -> dict[Place, Counter[str]]:
    """Take the counts of references out of those given. Their outcomes show a wrong order."""
    new = {}
    for name, place in issued_references(log).items():
        if name in given:
            found = _read(log, place, given.pop(name), bit0)[0]
            if place not in log.references_by_place:
                new[place] = found
            elif log.references_by_place[place] not in (found, backwards(found)):
                raise _holds_others(name)
    if bit0 and order.references_are_reversed(log, new):
        raise InputError(
            "The bits of the references are in reversed order: read backwards, they give their "
            f"known outcomes. Nothing was stored. Hand the counts back with bit0={OTHER[bit0]!r}."
        )
    return new


def _holds_others(name: str) -> InputError:
    return InputError(
        f"The run file already holds other counts for {name}, and keeps them. To use different "
        "counts, repeat the export with a new run file. Counts of the same circuits need not be "
        "measured again."
    )


def _settle_order(log: RunLog, check: Any, bit0: str | None) -> tuple[str | None, str | None]:
    """The order in which to read keys, and the order that a check circuit has shown."""
    checked = log.checked_bit0
    if isinstance(check, results.ReturnedShots):
        check = check.counts
    if check is not None:
        checked = order.shown_by_check(log, check)
    if checked and bit0 and bit0 != checked:
        raise InputError(
            f"The counts of {CHECK} show that bit 0 is at the {checked}, not the {bit0}. Nothing "
            f"was stored. Repeat the call with bit0={checked!r}."
        )
    return bit0 or checked, checked


def _reorder(log: RunLog, change: Change, bit0: str, impossible: order.Impossible) -> None:
    """Read the stored counts in this order, with no need to hand them back."""
    stored = {p: c for p, c in log.by_place().items() if p not in change.counts}
    # The first release did not record bit0, so only the counts can say whether it was another.
    unknown = {p for p in stored if p not in log.key_orders and not log.prepared(p[1]).parity_only}
    wrong = order.reversed_places(log, stored, unknown, impossible)
    wrong |= {p for p, r in log.key_orders.items() if r.bit0 == OTHER[bit0] and not r.certain}
    for place in wrong & set(stored):
        if log.key_orders.get(place, KeyOrder()).whole:
            raise InputError(
                f"The keys of {label(*place[::-1])} held several registers, and the run file has "
                f"only one of them. Hand the same counts back with bit0={bit0!r}."
            )
        change.counts[place], change.key_orders[place] = backwards(stored[place]), KeyOrder(bit0)
    if unknown - wrong and not impossible(order.pooled(log, stored, unknown)):
        change.notices = (
            "bit0 changed nothing, since this run file does not record the order in which its "
            "counts were read. To correct the order, hand the same counts back with bit0.",
        )


def _read(log: RunLog, place: Place, raw: Any, bit0: str | None) -> tuple[Counter[str], KeyOrder]:
    name, prepared = label(*place[::-1]), log.prepared(place[1])
    if isinstance(raw, results.ReturnedShots):
        return register_counts(name, raw.counts, prepared, "right"), KeyOrder("right", certain=True)
    found = register_counts(name, raw, prepared, bit0)
    whole = len(next(iter(raw)).replace(" ", "")) > outcome_register(prepared.circuit).size
    return found, KeyOrder(bit0, whole, certain=prepared.parity_only and not whole)


def _same_shots(log: RunLog, place: Place, raw: Any, key_order: KeyOrder) -> bool:
    """Whether the stored counts are these, read from the other end."""
    keys = raw.counts if isinstance(raw, results.ReturnedShots) else raw
    with suppress(InputError):
        other = register_counts("", keys, log.prepared(place[1]), OTHER[key_order.bit0 or "right"])
        return other == log.by_place().get(place)
    return False


def _by_name(log: RunLog, counts: Any, bit0: str | None) -> dict[Any, Any]:
    """Keys and shots, or `ReturnedShots` shots, for each name."""
    if isinstance(counts, str | os.PathLike):
        counts = results.read_file(counts)
    parts = results.sampled(counts)
    given: dict[Any, Any]
    if parts is not None:
        given = _matched(log, parts)
    elif not isinstance(counts, Mapping):
        raise InputError(
            "counts must map the name of each circuit to its counts, or be a sampler's result, "
            f"not a {type(counts).__name__}. Counts are matched by name, never by position."
        )
    elif (
        len(log.circuits) == 1
        and counts
        and not set(counts) & {*issued(log), *issued_references(log), CHECK}
    ):
        bare = not any(isinstance(v, Mapping) or results.sampled(v) for v in counts.values())
        given = {_only_name(log, counts): counts} if bare else dict(counts)
    else:
        given = dict(counts)
    for name, raw in list(given.items()):
        if (parts := results.sampled(raw)) is not None:
            if len(parts) > 1 and not all(part.name for part in parts):
                raise InputError(f"The result for {name} holds several circuits. Give it one.")
            given |= results.named(parts, [str(name)] * len(parts))
    if (
        bit0 == "left"
        and given
        and all(isinstance(r, results.ReturnedShots) for r in given.values())
    ):
        raise InputError("A sampler's result always has bit 0 at the right. Leave bit0 out.")
    return given


def _matched(log: RunLog, parts: list[results.ReturnedShots]) -> dict[str, results.ReturnedShots]:
    if not parts:
        raise InputError("The sampler's result is empty. Hand it back when the job is done.")
    if all(part.name for part in parts):
        return results.named(parts, [str(part.name) for part in parts])
    if len(parts) == len(log.circuits) == 1:
        return {_only_name(log, parts[0].counts): parts[0]}
    raise InputError(
        "The result does not say which circuits it is from, since their metadata did not come "
        "back, and counts are matched by name, never by position. Name them in the order in which "
        "they ran: counts=dict(zip(names, result)), or --names A,B. The names are: "
        f"{abridged(issued(log))}."
    )


def _only_name(log: RunLog, keys: Any) -> str:
    """In a run of one circuit: the round that holds these counts already, or else the latest."""
    places, stored = issued(log), log.by_place()
    for name, place in places.items():
        for bit0 in OTHER:
            with suppress(InputError):
                if register_counts(name, keys, log.prepared(place[1]), bit0) == stored.get(place):
                    return name
    return list(places)[-1]
