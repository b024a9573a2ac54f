"""The entanglement verdict from the singlet test."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import special

from cycletest._circuits import singlet
from cycletest._circuits.preparation import Preparation, preparation
from cycletest._methods.method import Method
from cycletest._methods.planning import (
    MANY,
    Forecast,
    Outlook,
    by_normal_approximation,
    fewest_shots,
)
from cycletest._methods.verdict import EntanglementTask, device_advice, verdict_of
from cycletest._results.estimates import EntanglementResult, Verdict
from cycletest._results.findings import POWER, Findings, Prospect, entanglement_result
from cycletest._results.measures import most_witness
from cycletest._run.experiment import FALSE_ALARM, Data, Experiment, equal_shares
from cycletest._run.settings import Settings
from cycletest._states.state import State
from cycletest_estimators.probe import JOINT, PREPARATION, Allowance, Prepared, Probe, Stage, Tally
from cycletest_estimators.statistics.binomial import (
    ROUNDING,
    anytime_interval,
    anytime_p_value,
    binomial_interval,
    binomial_p_value,
)
from cycletest_estimators.statistics.estimate import Estimate

NAME = "singlet"

_LOCALITY = (
    "for `entangled` and the p-value, that errors do not themselves entangle the A and B qubits. "
    "That verdict is about the state as the device prepared it."
)
_AS_PREPARED = "What the device prepared is entangled."
_PAULI_PARITIES = [mask for mask in range(1, 32) if not mask & 0b100]  # of bits 0, 1, 3 and 4
# How far below zero noise that is not Pauli may push the mean of a parity: a generous guess.
_OTHER_NOISE = 0.03
_NORMAL_FROM = 10**4  # post-selected shots; the normal law is then good to a few percent
_QUARTER = np.linspace(0, math.pi / 2, 257)
_COS, _SIN = np.cos(_QUARTER), np.sin(_QUARTER)


@lru_cache(maxsize=256)
def singlet_probe(copy: Preparation) -> Probe:
    return Probe(
        NAME,
        singlet.build(copy),
        parity_only=False,
        alternatives=(singlet.build(copy, on_a_line=True),),
        stages={
            JOINT: Stage("last gate", singlet.JOINT_BITS),
            PREPARATION: Stage("alone", circuit=singlet.copies(copy)),
        },
    )


def _probe(state: State) -> Probe:
    return singlet_probe(preparation(state))


def design(state: State, settings: Settings) -> Experiment[EntanglementResult]:
    probes, rounds = [_probe(state)], settings.rounds()
    return equal_shares(SingletTask.of(state, probes, settings), probes, *rounds)


def spin_zero_and_bell(tally: Tally) -> tuple[int, int]:
    selected = sum(n for bits, n in tally.counts.items() if bits.endswith(singlet.SPIN_ZERO))
    return selected, tally.counts.get(singlet.BELL, 0)


@dataclass(frozen=True, kw_only=True)
class SingletTask(EntanglementTask):
    """W = 1 + 12·a·(1 − 2q), where a is the chance of spin 0 on both sides.

    Given that, q is the chance of the Bell state Φ⁺ of the two logical qubits. The verdict is the
    exact binomial test of q against ½, and W's interval is built around it.
    """

    kind = "entanglement-singlet"

    def witness(self, data: Data) -> Estimate:
        return self._bounds(data.tallies[NAME])[0]

    def deciding_allowance(self, circuit: Prepared) -> Allowance:
        return circuit.part(JOINT)

    def impossible(self, data: Data) -> bool:
        """Four flags hold XXXX and ZZZZ of each side, so their 15 parities are ⟨P⟩⁴ ≥ 0.

        Clifford gates alone lead to them: Pauli errors only shrink the means, and decay at
        readout adds to them. Each parity gets an exact binomial test.
        """
        tally = data.tallies[NAME]
        outcomes = [(int(bits, 2), n) for bits, n in tally.counts.items()]
        odd = max(sum(n for x, n in outcomes if (x & m).bit_count() % 2) for m in _PAULI_PARITIES)
        if 2 * odd <= tally.shots:
            return False
        tail = special.betainc(float(odd), float(tally.shots - odd + 1), (1 + _OTHER_NOISE) / 2)
        return bool(tail < FALSE_ALARM / len(_PAULI_PARITIES))

    def analyse(self, data: Data) -> EntanglementResult:
        tally = data.tallies[NAME]
        (w, certified), (selected, bell) = self._bounds(tally), spin_zero_and_bell(tally)
        verdict, limit = verdict_of(w), tally.part(JOINT).most_observed(0.5)
        test = anytime_p_value if self.until_decided else binomial_p_value
        common = self._common(data, *_preparation_notices(w, tally))
        remark = device_advice(verdict, w)
        if data.noise != "none":
            common["assumptions"] += (_LOCALITY,)
            remark = _AS_PREPARED if verdict == "entangled" else remark
        found = Findings(
            verdict=verdict,
            witness=w,
            least_negativity=certified,
            p_value=test(bell, selected, limit),
            grounds=_grounds(verdict, selected, bell, limit),
            prospect=_prospect(w, tally, limit),
            remark=remark,
        )
        return entanglement_result(found, EntanglementResult, method=NAME, **common)

    def _bounds(self, tally: Tally) -> tuple[Estimate, float]:
        """W, and a lower bound on the negativity that holds whatever the local errors."""
        shots, (selected, bell) = tally.shots, spin_zero_and_bell(tally)
        alpha = self.alpha
        if self.until_decided:
            # Both sequences hold together, and the verdict's gets most of the error rate.
            a = anytime_interval(selected, shots, 0.1 * alpha)
            q = anytime_interval(bell, selected, 0.9 * alpha)
            corners = [rate * (1 - 2 * share) for rate in a for share in q]
            low, high = min(corners), max(corners)
        else:
            a = binomial_interval(selected, shots, alpha)
            q = binomial_interval(bell, selected, alpha)
            low = -_most_signed_rate(selected - bell, selected, shots, alpha)
            high = _most_signed_rate(bell, selected, shots, alpha)
        low, high = low - ROUNDING, high + ROUNDING
        outer = tally.allowance.widen_mean(low, high)
        # Local operations cannot raise the mean negativity, and 1 + 2N multiplies over copies.
        fidelity = tally.part(JOINT).widen(*q)[0]
        gain = a[0] * (2 * fidelity - 1) - ROUNDING
        certified = math.expm1(math.log1p(gain) / singlet.COPIES) / 2 if gain > 0 else 0.0
        whole = [1 + 12 * bound for bound in outer]
        if certified and high < 0:
            whole[1] = max(min(whole[1], most_witness(certified)), 1 + 12 * high)
        value = 1 + 12 * (selected - 2 * bell) / max(shots, 1)
        w = Estimate(value, whole[0], whole[1], 1 + 12 * low, 1 + 12 * high)
        return w, certified if w.high < 1 else 0.0


def _grounds(verdict: Verdict, selected: int, bell: int, limit: float) -> str:
    if not selected:
        return "No shot had spin 0 on both sides, and only such shots tell anything"
    most = "half" if limit == 0.5 else f"{limit:.1%} (half, plus device error)"
    against = {
        "entangled": f"more than the {most} that a separable state allows",
        "separable": "less than half",
        "undecided": f"not clearly more than the {most} that a separable state allows, nor less",
    }
    return (
        f"Of {selected:,} shots post-selected on spin 0 at both sides, {bell:,} found the two "
        f"remaining qubits in the Bell state Φ⁺. That is {against[verdict]}"
    )


def _prospect(w: Estimate, tally: Tally, limit: float) -> Prospect:
    """Towards `entangled`, only the errors of the Bell measurement stand in the way."""
    shots = max(tally.shots, 1)
    selected, bell = (count / shots for count in spin_zero_and_bell(tally))
    error = 12 * math.sqrt((selected - (selected - 2 * bell) ** 2) / shots)
    entangled = Prospect(24 * (bell - limit * selected), error, w.statistical_high - w.value)
    return max(entangled, Prospect.of_witness(w, error))


def _preparation_notices(w: Estimate, tally: Tally) -> tuple[str, ...]:
    """Could faults in the preparation alone have carried a separable state this far?"""
    own = tally.parts.get(PREPARATION, Allowance())
    excess = (w.statistical_high - 1) / 12
    if w.high >= 1 or own.widen_mean(excess, excess)[1] < 0:
        return ()
    return (
        "The margin of this verdict is within the allowance for errors in the preparation "
        f"({own.reach:.2%} for the four copies). What the device prepared is "
        "entangled, but that does not show that the state you asked for is.",
    )


def _most_signed_rate(bell: int, selected: int, shots: int, alpha: float) -> float:
    """An upper confidence bound on a·(1 − 2q), which is (W − 1)/12.

    It is the maximum over the ellipse whose half-axes are the exact intervals of a and q. So it
    is negative exactly when the binomial test finds q > ½.
    """
    a_low, a_high = binomial_interval(selected, shots, alpha)
    if not selected:
        return a_high
    a, s = selected / shots, 1 - 2 * bell / selected
    s_high = 1 - 2 * binomial_interval(bell, selected, alpha)[0]
    a_end = a_high if s_high >= 0 else a_low
    return float(np.max((a + (a_end - a) * _SIN) * (s + (s_high - s) * _COS)))


def _planning(forecast: Forecast) -> Outlook:
    """Few shots can decide, so the binomial distribution is summed where the test is exact."""
    task, limit = forecast.task, forecast.expected(MANY)
    verdict = task.verdict(limit)
    if verdict == "undecided" or (verdict == "separable" and limit.noise != "none"):
        return by_normal_approximation(forecast)
    power = partial(_binomial_power, task.confidence, limit.tallies[NAME])
    return Outlook(fewest_shots(lambda shots: power(shots) >= POWER, 1), verdict)


def _binomial_power(confidence: float, limit: Tally, shots: int) -> float:
    """The chance that the singlet test decides, summed over the number of post-selected shots."""
    from scipy import stats  # half a second to import, which only a plan should pay

    selected, bell = spin_zero_and_bell(limit)
    rate, q = selected / limit.shots, bell / selected
    null, tail = limit.part(JOINT).most_observed(0.5), (1 - confidence) / 2
    q, mean = max(q, 1 - q), rate * shots
    if mean > _NORMAL_FROM:
        needed = stats.norm.isf(tail) * math.sqrt(null * (1 - null))
        gap = (q - null) * math.sqrt(mean) - needed
        return float(stats.norm.cdf(gap / max(math.sqrt(q * (1 - q)), 1e-9)))
    reach = 6 * math.sqrt(mean) + 10
    n = np.arange(max(1, int(mean - reach)), int(mean + reach))
    rejects = stats.binom.sf(stats.binom.isf(tail, n, null), n, min(q, 1))
    return float(stats.binom.pmf(n, shots, rate) @ rejects)


METHOD = Method(
    name=NAME,
    summary="one short circuit on four copies, which shows entanglement with no trust in the gates",
    tasks=(SingletTask,),
    entanglement=design,
    circuit=_probe,
    planning=_planning,
)
