"""What the references of a run have shown: its allowances, and what to tell the user."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cycletest_estimators.probe import JOINT, NON_PAULI, Allowance, BitCounts, Tally
from cycletest_estimators.references import bounds, calibration
from cycletest_estimators.references.plan import WHOLE, ReferencePlan
from cycletest_estimators.runfile.log import RunLog

RESERVED = 0.1
"""The share of the error rate that the bounds take. They may fail with half of that chance, since
a verdict may be wrong with half of the whole rate."""

_UNTWIRLED = (
    "errors are not coherent. Circuits ran untwirled, so a gate that turns too far by θ can move a "
    "probability by θ/2, and references allow for only about θ²."
)
_TWIRLED = "twirling leaves random errors, and one-qubit gates have no coherent error of their own."
_WAITS = "qubits that wait in a delay, or for a reset or feed-forward, suffer no further error."


@dataclass(frozen=True)
class MeasuredError:
    """The default is that of a run without references."""

    shots: int = 0
    allowances: Mapping[str, Mapping[str, Allowance]] = field(default_factory=dict)
    """By circuit and stage. Empty if nothing erred."""
    if_coherent: Mapping[str, Mapping[str, Allowance]] = field(default_factory=dict)
    """The same, were the gates' errors coherent. Empty if twirling rules that out."""
    reserved: float = 0.0
    """The share of the error rate that those bounds took."""
    calibration_ratio: float | None = None
    assumptions: tuple[str, ...] = ()
    summary: str = ""
    """What a device without a calibration did, which may be why a verdict is `undecided`."""
    notices: tuple[str, ...] = ()


def at_least(tally: Tally, measured: Mapping[str, Allowance]) -> Tally:
    """The tally with the larger of its own allowances and the measured ones."""
    if not measured:
        return tally
    parts = {
        stage: _larger(tally.parts.get(stage, Allowance()), own)
        for stage, own in measured.items()
        if stage != WHOLE and (stage != NON_PAULI or stage in tally.parts)
    }
    whole = _larger(tally.allowance, measured[WHOLE])
    return replace(tally, allowance=whole, parts={**tally.parts, **parts})


def _larger(allowed: Allowance, measured: Allowance) -> Allowance:
    """The measured faults include what the calibration's shift stands for."""
    fault = measured.fault if measured.fault >= 1 else measured.fault - allowed.shift
    return Allowance(max(allowed.fault, fault), max(allowed.shift, measured.shift))


def measured_error(log: RunLog, alpha: float) -> MeasuredError:
    """From the references so far. Their bounds hold after every round at once."""
    if log.audit.shots:
        return _of_audit(log)
    counts = log.reference_counts()
    if not any(counts.values()):
        return MeasuredError()
    if missing := [name for name, own in counts.items() if not own]:
        return MeasuredError(
            notices=(
                f"The references were not used, since {len(missing)} of the {len(counts)} have no "
                f"counts, among them {missing[0]}. Hand those back too.",
            )
        )
    with log.reading("the plan of the references"):
        plan = ReferencePlan.decode(log.header["references"])
        looks = sum(map(bool, log.reference_rounds))
        risk = RESERVED * alpha / 2 / looks
        return _of_counts(plan, counts, risk, log)


def _of_counts(
    plan: ReferencePlan, counts: Mapping[str, BitCounts], risk: float, log: RunLog
) -> MeasuredError:
    shots, errors = sum(sum(own.values()) for own in counts.values()), log.reference_errors()
    ratio = calibration.ratio(plan, counts, errors / shots)
    calibrated = all(family.allowed is not None for family in plan.families.values())
    if not errors:
        return MeasuredError(
            shots, calibration_ratio=ratio, assumptions=(_flawless(shots, calibrated),)
        )
    twirled = set() if log.ran_untwirled else set(plan.twirled)
    allowances = bounds.stage_allowances(plan, counts, risk, twirled)
    untwirled = set(allowances) - twirled
    for name in untwirled:  # references do not tell one kind of error from another
        allowances[name][NON_PAULI] = allowances[name][WHOLE]
    otherwise = ", or no more than its calibration says" if calibrated else ""
    assumptions = (
        f"the device erred in the run as it did in {shots:,} reference shots on the same qubits"
        f"{otherwise}. Its faults are independent, and none leaks out of a qubit's two levels. "
        "The error rate of that bound was measured in simulations, and is not proved.",
        _UNTWIRLED if untwirled else _TWIRLED,
        *[_WAITS] * plan.waits,
    )
    summary = (
        f"The {'machine' if log.is_external else 'sampler'} erred on {errors:,} of {shots:,} "
        "reference shots with a known outcome. It reports no error rates, so the allowance for "
        "device error comes from those alone."
    )
    return MeasuredError(
        shots,
        allowances,
        bounds.stage_allowances(plan, counts, risk, twirled, coherent=True) if untwirled else {},
        RESERVED,
        ratio,
        assumptions,
        "" if calibrated else summary,
        tuple(calibration.notices(plan, counts)),
    )


def _flawless(shots: int, calibrated: bool) -> str:
    shown = f"showed in {shots:,} reference shots with a known outcome."
    if calibrated:
        return f"the device errs no more than its calibration says. No error {shown}"
    return f"the circuits ran without error. The device's noise is unknown, and none {shown}"


def _of_audit(log: RunLog) -> MeasuredError:
    """Release 0.2 only counted errors, which bound no more than a joint measurement."""
    shots, errors, joint_fault = log.audit
    if not errors:
        return MeasuredError(shots, assumptions=(_flawless(shots, calibrated=False),))
    return MeasuredError(
        shots,
        {name: {WHOLE: Allowance(1.0), JOINT: Allowance(joint_fault)} for name in log.circuits},
        assumptions=(
            "nothing of the gates, as the device errs and its noise is unknown. A final "
            "measurement of two qubits is taken to err at most twice as often as its own "
            "reference shots did.",
        ),
        summary=(
            f"The sampler erred on {errors:,} of {shots:,} reference shots with a known outcome, "
            "and reports no error rates, so whatever must trust its gates is withheld. A new run "
            "measures how much it errs."
        ),
    )
