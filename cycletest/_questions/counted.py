"""What the questions do when they are given counts in place of a state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cycletest._counts.data import Counts
from cycletest._counts.options import OptionError, Options
from cycletest._counts.recognise import given_counts
from cycletest._methods import table
from cycletest._methods.method import FromCounts, Split
from cycletest._results.estimates import EntanglementResult
from cycletest._run.settings import Settings
from cycletest._states.convert import as_state
from cycletest._states.qubits import checked_pair
from cycletest._states.state import State, StateLike
from cycletest._states.tuples import Pairs, two_pairs
from cycletest._theory.words import is_whole
from cycletest_estimators.errors import InputError


def recognised(source: StateLike | Counts) -> StateLike | Counts:
    """The counts in a file or a mapping that holds some, and anything else as it is."""
    try:
        return given_counts(source, Options()) or source
    except OptionError as error:
        raise InputError(f"{error} In Python, give such options to load_counts first.") from None


def chosen(counts: Counts, pair: Sequence[int] | None) -> Counts:
    """The counts of the qubits in `pair`, which names the leftmost factor first."""
    if pair is None:
        return counts
    qubits = checked_pair(pair, counts.num_qubits, None, "Each shot")
    taken = f"the state is on qubits {', '.join(map(str, qubits))}, from the left"
    if len(qubits) == 2:
        taken = f"A is qubit {qubits[0]} and B is qubit {qubits[1]}"
    reading = "; ".join(filter(None, [counts.reading, taken]))
    return replace(counts.marginal(qubits[::-1]), reading=reading)


def refuse_running(estimator: object, settings: Settings, **others: object) -> None:
    """Refuse the arguments that say how to take shots, and any `others` that were given."""
    arguments = {
        "estimator": estimator,
        "shots": settings.asked_shots,
        "layout": None if settings.asked_layout == "auto" else settings.asked_layout,
        "until_decided": settings.until_decided or None,
        "mitigate": settings.mitigate or None,
    }
    for name, value in (arguments | others).items():
        if value is not None:
            remedy = "Leave it out" + ", or give it to load_counts" * (name in ("shots", "pair"))
            raise InputError(f"These counts are taken already, so {name} has no use. {remedy}.")


def analyses(method: str, estimator: object, settings: Settings, **others: object) -> FromCounts:
    """How to analyse counts of two qubits."""
    refuse_running(estimator, settings, **others)
    found = table.named(method, "single-copy")
    table.require(found, lambda own: own.from_counts, "cannot answer this from counts")
    assert found.from_counts
    return found.from_counts


def verdict(counts: Counts, method: str, split: Split, confidence: float) -> EntanglementResult:
    """By the witness of single copies, by moments, or for "auto" by both."""
    from cycletest._methods.moments.counted import Tests, verdict_across
    from cycletest._methods.moments.results import asked_cuts

    if method != "auto" and table.named(method).name not in ("single-copy", "moments"):
        raise InputError(
            f"The method {method!r} cannot read counts of single copies. Use "
            "method='single-copy' or method='moments', or leave it out."
        )
    if split.cut is None and counts.num_qubits > 2:
        raise InputError(
            f"These counts are of {counts.num_qubits} qubits. Say how they split into two sides, "
            "as in cut=[0] or cut='all', or name two qubits, as in pair=(1, 0)."
        )
    degree = checked_degree(split.degree)
    # As for a state, a degree chooses the moments.
    tests = Tests(method != "moments" and not degree, method != "single-copy", degree)
    if not (tests.witness or tests.moments):
        raise InputError("The method 'single-copy' takes no degree. Use method='moments'.")
    if split.cut is None and counts.num_qubits < 2:
        raise InputError("These counts are of one qubit, which has no two sides.")
    cuts = asked_cuts([1] if split.cut is None else split.cut, counts.num_qubits)
    return verdict_across(counts, cuts, tests, confidence)


def checked_degree(degree: int | None) -> int | None:
    if degree is not None and not (is_whole(degree) and degree in (2, 3)):
        raise InputError(f"Counts give the moments of degree 2 and 3, not {degree!r:.60}.")
    return degree


def sides(
    a: StateLike | Counts, b: StateLike | Counts, pairs: Pairs
) -> tuple[Counts | State, Counts | State]:
    """The two sides of a comparison, each counts or a checked state of two qubits."""

    def checked(given: StateLike | Counts, pair: tuple[int, int] | None) -> Counts | State:
        return chosen(given, pair) if isinstance(given, Counts) else as_state(given, pair=pair)

    first, second = two_pairs(pairs)
    return checked(a, first), checked(b, second)
