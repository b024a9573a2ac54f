"""Which circuits to run for the moments, and how many shots to give each."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from cycletest._circuits import shifts
from cycletest._circuits.permutation import CycleTest
from cycletest._circuits.preparation import Preparation, preparation
from cycletest._methods.cycle.design import Designer, designed
from cycletest._methods.method import Split
from cycletest._methods.moments import criteria
from cycletest._methods.moments.outcomes import THREE_COPY, TWO_COPY, CutCounts, Moment, cycle_name
from cycletest._methods.moments.results import SCAN, MomentsResult
from cycletest._methods.moments.tasks import CutTask, MomentsTask
from cycletest._results.estimates import EntanglementResult
from cycletest._run.experiment import Experiment, equal_shares, probe_fields
from cycletest._run.settings import Settings
from cycletest._states.cuts import Cut, bipartition, cut_of
from cycletest._states.state import State
from cycletest._theory.words import Pattern, shift
from cycletest_estimators.base import Estimator
from cycletest_estimators.device.placement import CannotRun
from cycletest_estimators.errors import InputError
from cycletest_estimators.probe import PREPARATION, Allowance, Prepared, Probe, Stage

MAX_DEGREE = 16
"""All the moments of four qubits. Already the coefficients of degree 10 need 10^14 shots."""

_WIDE_SHOTS = 10**4  # enough for ±0.03; wide circuits cost time and memory for every shot
# The most sites, and qubits of a copy, at which a simulator's shots cost nothing.
_NARROW, _NARROW_WITH_NOISE = (4, 6), (2, 4)
_FIRST_BATCH, _GROWTH = 64, 2.0  # each look takes a share of the error rate, so looks are few
_ENDLESS = 10**15  # shots that leave nothing of an interval but the allowance


def design_moments(
    state: State, degree: int | None, settings: Settings
) -> Experiment[MomentsResult]:
    if check_degree(degree) not in (None, 2, 3):
        raise InputError(
            f"One run gives the moments of every subsystem up to degree 3, not {degree}. For a "
            "higher one use estimate_permutation, or detect_entanglement with a cut and a degree."
        )
    _check_numbered(state)
    copy, estimator = preparation(state, short=True), settings.estimator
    sites = len(copy.system)
    probes = [_shift_probe(copy, copies) for copies in range(2, (degree or 3) + 1)]
    notices: list[str] = []
    if degree is None:
        smaller = 2 ** max(1, sites // 2)
        probes, notices = _useful(partial(_shift_probe, copy), 3, estimator, smaller, asked=False)
    notices += _twirling_notice(probes[-1], estimator)
    task = MomentsTask(
        sites=sites,
        confidence=settings.confidence,
        notices=(*state.notices, *notices),
        **probe_fields(probes),
    )
    return equal_shares(task, probes, _total(copy, settings))


def design_verdict(
    state: State, split: Split, settings: Settings, drop_useless: bool = True
) -> Experiment[EntanglementResult]:
    """With `drop_useless`, circuits that could decide nothing on the device get no shots."""
    (cut, dims, degree), estimator = split, settings.estimator
    highest, notices = check_degree(degree) or 3, []
    if isinstance(cut, str) and cut == SCAN:
        _check_scan(state, dims, highest)
        sides, sizes, smaller = None, None, 2 ** (state.num_qubits // 2)
    else:
        state, sides, sizes = bipartition(state, cut, dims)
        smaller = min(sizes)
        if highest > math.prod(sizes):
            highest = math.prod(sizes)
            notices.append(
                f"Moments beyond degree {highest} follow from the others, and got no shots."
            )
    copy = preparation(state, short=True)
    rounds = replace(settings, asked_shots=_total(copy, settings)).rounds(_FIRST_BATCH, _GROWTH)

    def design(designer: Designer) -> Experiment[EntanglementResult]:
        def probe(order: int) -> Probe:
            if order <= 3:
                return _shift_probe(copy, order)
            assert sides is not None
            return designer.real_part(cycle_name(order), _cycle_test(copy, sides, order))

        if drop_useless:
            probes, dropped = _useful(probe, highest, estimator, smaller, degree is not None)
        else:
            probes, dropped = [probe(order) for order in range(2, highest + 1)], []
        fields = designer.fields(probes)
        fields["layouts"] = {
            k: own for k, own in fields["layouts"].items() if k in fields["copies"]
        }
        task = CutTask(
            sites=len(copy.system),
            cut=sides and (sides.a, sides.b),
            dims=sizes,
            looks=len(rounds),
            confidence=settings.confidence,
            until_decided=settings.until_decided,
            notices=(*state.notices, *notices, *dropped, *_twirling_notice(probes[0], estimator)),
            **fields,
        )
        return equal_shares(task, probes, *rounds)

    return designed(settings, design)


def check_degree(degree: Any) -> int | None:
    if degree is None:
        return None
    if not isinstance(degree, numbers.Integral) or not 2 <= int(degree) <= MAX_DEGREE:
        raise InputError(
            f"degree is the highest moment to measure: a whole number from 2 to {MAX_DEGREE}, "
            f"not {degree!r:.60}."
        )
    return int(degree)


def _check_numbered(state: State) -> None:
    """Results name qubits by number, so a state that takes no cut gets a cut's refusal."""
    if state.renumbered or set(state.dims) != {2}:
        cut_of(state, 0)


def _check_scan(state: State, dims: Any, degree: int) -> None:
    if dims is not None or set(state.dims) != {2} or state.num_qubits < 2:
        raise InputError(
            "A scan runs along a chain of two qubits or more. For two qudits, give dims alone."
        )
    _check_numbered(state)
    if degree > 3:
        raise InputError(
            "Moments beyond degree 3 need circuits of their own for each cut, so a scan cannot "
            "use them. Name one cut, or leave the degree out."
        )


def _total(copy: Preparation, settings: Settings) -> int:
    sites, width = _NARROW if settings.estimator.noise_kind == "none" else _NARROW_WITH_NOISE
    narrow = len(copy.system) <= sites and copy.width <= width
    return settings.shots if narrow or settings.asked_shots else min(_WIDE_SHOTS, settings.shots)


# Estimators remember probes by identity, so these caches are what makes a repeated call cheap.
@lru_cache(maxsize=64)
def _shift_probe(copy: Preparation, copies: int) -> Probe:
    return Probe(
        TWO_COPY if copies == 2 else THREE_COPY,
        shifts.build(copy, copies),
        parity_only=False,
        stages={PREPARATION: Stage("alone", circuit=shifts.prepared(copy, 2))}
        if copies == 2
        else {},
        twirled=True,
    )


def _cycle_test(copy: Preparation, cut: Cut, order: int) -> CycleTest:
    """Tr (ρ^Γ)^order: A is shifted forwards and B backwards, and other qubits stay."""
    moves = dict.fromkeys(cut.a, range(order)) | dict.fromkeys(cut.b, range(order)[::-1])
    qubits = range(len(copy.system))[::-1]
    pattern = Pattern(tuple(shift(moves.get(qubit, ()), order) for qubit in qubits))
    return CycleTest((copy,) * order, pattern)


def _useful(
    probe: Callable[[int], Probe], highest: int, estimator: Estimator, smaller: int, asked: bool
) -> tuple[list[Probe], list[str]]:
    """The circuits that are worth their shots, and a notice of any that are not.

    `probe` gives the circuit of each degree. `smaller` is the dimension of the smaller side, and
    `asked` whether the user named a degree.
    """
    kept = [probe(2)]
    allowances = [_prepared(kept[0], estimator).allowance]
    for order in range(3, min(highest, 4) + 1):
        what = "The three-copy circuit" if order == 3 else "The cycle tests"
        hopeless = f"{what} could decide nothing on this device, and got no shots."
        # Reference shots check a sampler of unknown noise, but nothing checks an export.
        if not asked and estimator.noise_kind == "unknown" and estimator.needs_file:
            return kept, [
                f"{what} got no shots, since unknown noise easily fakes entanglement in it. Name "
                "the backend, or ask for degree=3 if the device makes no errors."
            ]
        # One more copy adds at least its share of the faults, which can spare a long routing.
        clean = (1 - allowances[-1].fault) ** (order / (order - 1))
        if not _could_decide((*allowances, Allowance(1 - clean)), smaller):
            return kept, [hopeless]
        try:
            allowances.append(_prepared(candidate := probe(order), estimator).allowance)
        except InputError as error:
            if asked:
                raise
            return kept, [f"{what} got no shots. {str(error).split('. ')[0].rstrip('.')}."]
        if not _could_decide(tuple(allowances), smaller):
            return kept, [hopeless]
        kept.append(candidate)
    return kept + [probe(order) for order in range(5, highest + 1)], []


@lru_cache(maxsize=64)
def _could_decide(allowances: tuple[Allowance, ...], d: int) -> bool:
    """Whether the highest moment would show even a maximally entangled pair of qudits entangled.

    Its ρ^Γ has the eigenvalues ±1/d. A fault is taken to leave a random outcome, of mean 0.
    """
    moments = {}
    for order, allowance in enumerate(allowances, start=2):
        mean = (1 - allowance.fault) * float(d) ** (2 - order - order % 2)
        floor = -0.5 if order == 3 else -1.0
        hits = round(_ENDLESS * (mean - floor) / (1 - floor))
        moments[order] = Moment(hits, _ENDLESS, allowance, floor)
    found = criteria.criteria(CutCounts(0, 0, 0, Allowance(), moments, (d, d)), 0.1)
    return found[criteria.THIRD if len(moments) == 2 else criteria.coefficient_name(4)].high < 0


def _prepared(probe: Probe, estimator: Estimator) -> Prepared:
    """A device's refusal gets the remedies that this method has."""
    try:
        return estimator.prepare(probe)
    except CannotRun as error:
        smaller = "a state of fewer qubits" if probe.name == TWO_COPY else "a lower degree"
        remedy = f"{str(error).removeprefix(error.cause).strip()} Or ask for {smaller}."
        raise CannotRun(error.cause, remedy.strip()) from None


def _twirling_notice(probe: Probe, estimator: Estimator) -> list[str]:
    if not _prepared(probe, estimator).twirled or estimator.noise_kind == "none":
        return []
    return ["Two and three copies are simulated with their errors twirled, as IBM runs them."]
