"""The circuits for the parts of an invariant, in the layout that was asked for or errs least."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

from qiskit.circuit import Parameter

from cycletest._circuits.permutation import (
    DESTRUCTIVE,
    LAYOUTS,
    CycleTest,
    phase_of,
)
from cycletest._circuits.preparation import preparation
from cycletest._methods.cycle import mitigation
from cycletest._methods.cycle.parts import BOTH
from cycletest._run.experiment import Experiment, R, probe_fields
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest._theory.words import Pattern, is_real, word_of, word_pattern
from cycletest_estimators.aer import AerEstimator
from cycletest_estimators.device.device import Device
from cycletest_estimators.errors import InputError
from cycletest_estimators.phases import PHASES
from cycletest_estimators.probe import Probe
from cycletest_estimators.progress import track
from cycletest_estimators.runfile.log import RunLog

# What a simulator may be given in place of the narrowest layout: nominal seconds on AerEstimator,
# and qubits on any other, which has to hold all of them at once.
_SIMULATED_SECONDS, _SIMULATED_QUBITS = 3.0, 10

# A circuit that gives both parts gets the shots of both. A line through many references needs few
# shots of each.
_SHARE_OF_BOTH, _SHARE_OF_MANY_REFERENCES = 2.0, 0.25

_CHOSEN: WeakKeyDictionary[Device, WeakKeyDictionary[Probe, str]] = WeakKeyDictionary()
"""What "auto" took on each device, by a test's probe in the narrowest layout."""


def cycle_test(
    states: Sequence[State], pattern: Pattern, party_sizes: Sequence[int] | None = None
) -> CycleTest:
    """For one state per copy, or one state for all copies."""
    distinct = {state: preparation(state) for state in dict.fromkeys(states)}
    copies = tuple(distinct[state] for state in states)
    return CycleTest(copies * (pattern.copies // len(copies)), pattern, tuple(party_sizes or ()))


def designed(settings: Settings, design: Callable[[Designer], Experiment[R]]) -> Experiment[R]:
    """An experiment of cycle tests, which can be designed again as a run file holds it."""

    def earlier(log: RunLog) -> Experiment[R]:
        return design(Designer(settings, log.header["task"]["fields"]))

    return replace(design(Designer(settings)), earlier=earlier)


@dataclass
class Designer:
    """Makes the cycle tests of one experiment, and keeps what its task must know of them."""

    settings: Settings
    stored: Mapping[str, Any] | None = None
    """The task in a run file. Its choices are then made again, whatever the device is like now."""
    layouts: dict[str, str] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)
    """Of the shots, by circuit, where one part of an invariant has 1."""

    def probes(self, name: str, test: CycleTest, parts: Sequence[str]) -> tuple[Probe, ...]:
        """Circuits "name.real" and "name.imag", or "name.both"; then any for mitigation."""
        settings, references = self.settings, None
        if settings.mitigate:
            references = mitigation.references(test, self._measures_bias)
        routed = bool(settings.estimator.device.couplers)

        def in_layout(layout: str) -> tuple[Probe, ...]:
            return _probes(name, test, tuple(parts), layout, references, routed)

        probes = in_layout(self._layout(name, test, lambda layout: in_layout(layout)[0]))
        for probe in probes:
            self.shares[probe.name] = _SHARE_OF_BOTH if probe.name == f"{name}.{BOTH}" else 1.0
            if probe.known_mean is not None and self._measures_bias:
                self.shares[probe.name] = _SHARE_OF_MANY_REFERENCES
        return probes

    def real_part(self, name: str, test: CycleTest) -> Probe:
        """One circuit of this very name, with no mitigation."""
        routed = bool(self.settings.estimator.device.couplers)
        in_layout = partial(probe_of, name, test, phase=0.0, routed=routed)
        return in_layout(self._layout(name, test, in_layout))

    def word_probes(self, state: State, names: Sequence[str]) -> tuple[Probe, ...]:
        """The circuits for these invariants, without imaginary parts that always vanish."""
        probes: list[Probe] = []
        for name in track(names, "Building circuits", len(names)):
            word = word_of(name)
            parts = ("real",) if is_real(word) else ("real", "imag")
            probes += self.probes(name, cycle_test([state], word_pattern(word)), parts)
        return tuple(probes)

    def fields(self, probes: Sequence[Probe]) -> dict[str, Any]:
        """The fields of a `CycleTask` that follow from its circuits."""
        phases = {p.name: own for p in probes if (own := p.circuit.metadata.get(PHASES))}
        return probe_fields(probes) | {"phases": phases, "layouts": dict(self.layouts)}

    def _layout(self, name: str, test: CycleTest, probe: Callable[[str], Probe]) -> str:
        """The layout of one test. `probe` gives its circuit in any layout."""
        settings, estimator = self.settings, self.settings.estimator
        rates_known = estimator.noise_kind in ("model", "calibration")
        # Programs that run an export rely on a parity.
        exported = estimator.settings()["kind"] == "external"
        if settings.asked_layout != "auto" or exported or not rates_known:
            return settings.layout
        if self.stored is None:
            chosen = _CHOSEN.setdefault(estimator.device, WeakKeyDictionary())
            if (narrowest := probe(settings.layout)) not in chosen:
                chosen[narrowest] = self._least_allowance(test, probe)
            self.layouts[name] = chosen[narrowest]
        elif name in self.stored.get("layouts", {}):
            self.layouts[name] = self.stored["layouts"][name]
        return self.layouts.get(name, settings.layout)

    @property
    def _measures_bias(self) -> bool:
        """Whether mitigation takes enough references to check one against the others."""
        if self.stored is not None:
            return mitigation.measures_bias(self.stored["references"])
        return self.settings.estimator.noise_kind != "none"

    def _least_allowance(self, test: CycleTest, probe: Callable[[str], Probe]) -> str:
        narrowest = self.settings.layout
        # Up to three copies have one control in any layout, so a GHZ state changes nothing.
        others = LAYOUTS if test.pattern.copies > 3 else ("cycle", DESTRUCTIVE)
        options = {probe(layout): layout for layout in dict.fromkeys([narrowest, *others])}
        while True:
            best = self.settings.estimator.device.best(list(options))
            if options[best] == narrowest or self._can_simulate(best, probe(narrowest)):
                return options[best]
            del options[best]

    def _can_simulate(self, probe: Probe, narrowest: Probe) -> bool:
        """Whether a simulator gets through it in a reasonable time. True for a real device."""
        estimator = self.settings.estimator
        if not estimator.simulates:
            return True
        try:
            prepared = estimator.prepare(probe)
            if isinstance(estimator, AerEstimator):
                seconds = estimator.simulation_seconds(prepared, estimator.default_shots())
                return seconds <= _SIMULATED_SECONDS
        except InputError:
            return False
        qubits = len(prepared.qubits) or probe.circuit.num_qubits
        return qubits <= max(_SIMULATED_QUBITS, narrowest.circuit.num_qubits)


# Estimators remember probes by identity, so these caches are what makes a repeated call cheap.
@lru_cache(maxsize=1024)
def _probes(
    name: str,
    test: CycleTest,
    parts: tuple[str, ...],
    layout: str,
    references: mitigation.MitigationReferences | None,
    routed: bool,
) -> tuple[Probe, ...]:
    phases = {part: phase_of(part) for part in parts}
    if layout == DESTRUCTIVE and test.needs_no_control:
        phases = {parts[0] if len(parts) == 1 else BOTH: 0.0}
    # Probes that differ in their angles alone are routed once. Run files of the other layouts hold
    # a circuit of its own for each part, unless they were mitigated.
    if references is None and (layout != DESTRUCTIVE or len(phases) == 1 or not routed):
        return tuple(probe_of(f"{name}.{p}", test, layout, x, routed) for p, x in phases.items())
    references, free = (
        references or mitigation.MitigationReferences(test, {}, {}),
        Parameter("phase"),
    )
    shared = probe_of(name, references.free, layout, free, routed)
    return (
        *(
            replace(shared, name=f"{name}.{part}", angles={**references.measured, free: phase})
            for part, phase in phases.items()
        ),
        *(
            replace(shared, name=name + suffix, angles={**angles, free: 0.0}, known_mean=mean)
            for suffix, (angles, mean) in references.known.items()
        ),
    )


@lru_cache(maxsize=1024)
def probe_of(
    name: str, test: CycleTest, layout: str, phase: float | Parameter, routed: bool
) -> Probe:
    """One circuit, with its other arrangements if it is to be routed on a coupling map."""
    circuit, *others = islice(test.circuits(layout, phase), None if routed else 1)
    return Probe(name, circuit, PHASES not in circuit.metadata, alternatives=tuple(others))
