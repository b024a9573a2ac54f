"""Invariants and traces, each from a cycle test of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cycletest._circuits.permutation import CycleTest
from cycletest._methods.cycle.design import Designer, designed
from cycletest._methods.cycle.parts import CycleTask
from cycletest._methods.invariants import InvariantsTask
from cycletest._methods.method import Method
from cycletest._results.estimates import InvariantsResult, TraceResult
from cycletest._results.wording import listed
from cycletest._run.experiment import Data, Experiment, share
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.makhlin import makhlin_estimates
from cycletest._theory.words import word_of, word_pattern
from cycletest_estimators.errors import InputError
from cycletest_estimators.statistics.estimate import ComplexEstimate


@dataclass(frozen=True, kw_only=True)
class CycleInvariantsTask(InvariantsTask, CycleTask[InvariantsResult]):
    kind = "invariants"

    def analyse(self, data: Data) -> InvariantsResult:
        invariants = {
            name: self.invariant(data, name, self.alpha, word_pattern(word_of(name)).factor)
            for name in self.names
        }
        notices = (
            *self.mitigation_notices(invariants),
            *self.positivity_notices(data),
            *_lost_to_device_error(invariants, data),
        )
        makhlin = makhlin_estimates(invariants) if self.makhlin else {}
        common = self._common(data, *notices)
        return InvariantsResult(invariants=invariants, makhlin=makhlin, **common)


def _lost_to_device_error(invariants: Mapping[str, ComplexEstimate], data: Data) -> tuple[str, ...]:
    # Invariants vary by about a half over all states, so an allowance that wide tells none apart.
    device = {
        name: (z.real.high - z.real.low) - (z.real.statistical_high - z.real.statistical_low)
        for name, z in invariants.items()
    }
    lost = [name for name, width in device.items() if width >= 0.5]
    if not lost or not data.has_known_noise:
        return ()
    return (
        f"Device error leaves little or nothing of the intervals of {listed(lost)}. "
        "With method='single-copy' the circuits are short, and the intervals far narrower.",
    )


@dataclass(frozen=True, kw_only=True)
class TraceTask(CycleTask[TraceResult]):
    kind = "trace"

    def analyse(self, data: Data) -> TraceResult:
        z = self.invariant(data, "trace", self.alpha)
        common = self._common(data, *self.mitigation_notices({"the trace": z}))
        return TraceResult(real=z.real, imag=z.imag, **common)


def design_invariants(
    state: State, names: Sequence[str], makhlin: bool, settings: Settings
) -> Experiment[InvariantsResult]:
    def design(designer: Designer) -> Experiment[InvariantsResult]:
        probes = designer.word_probes(state, names)
        task = CycleInvariantsTask(
            names=names,
            makhlin=makhlin,
            confidence=settings.confidence,
            notices=state.notices,
            **designer.fields(probes),
        )
        return Experiment(task, probes, (share(settings.shots, designer.shares),))

    return designed(settings, design)


def design_trace(
    test: CycleTest, real: bool, notices: tuple[str, ...], method: Method, settings: Settings
) -> Experiment[TraceResult]:
    """A trace known to be real gets one circuit."""
    if not method.has_layouts:
        raise InputError("Only cycle tests measure the trace of a product or a permutation.")

    def design(designer: Designer) -> Experiment[TraceResult]:
        probes = designer.probes("trace", test, ("real",) if real else ("real", "imag"))
        task = TraceTask(confidence=settings.confidence, notices=notices, **designer.fields(probes))
        return Experiment(task, probes, (share(settings.shots, designer.shares),))

    return designed(settings, design)
