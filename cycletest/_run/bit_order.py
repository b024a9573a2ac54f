"""What a task can tell of the order of the bits in counts that the user handed back."""

from __future__ import annotations

from typing import Any

from cycletest._run.experiment import Task, read_log
from cycletest_estimators.external import accept, order
from cycletest_estimators.external.names import CHECK
from cycletest_estimators.runfile.log import RunLog


def impossible(task: Task[Any], log: RunLog) -> order.Impossible:
    data = read_log(task, log, max(log.closed, 1))[1]
    return lambda tallies: task.impossible(data.with_counts(tallies))


def order_notices(task: Task[Any], log: RunLog) -> tuple[str, ...]:
    """Refuse reversed counts, and say so if the verdict rests on an order that nothing confirms."""
    fails, counts = impossible(task, log), log.by_place()
    accept.verify(log, accept.Change(), fails)
    doubted = order.on_trust(counts, log.key_orders, log.checked_bit0)
    doubted = {place for place in doubted if not log.prepared(place[1]).parity_only}
    if not doubted or fails(backwards := order.pooled(log, counts, doubted)):
        return ()
    task, data = read_log(task, log, log.closed)
    stated, other = (
        getattr(task.analyse(data.with_counts(tallies)), "verdict", None)
        for tallies in (log.tallies(), backwards)
    )
    if stated is not None and stated in (other, "undecided"):
        return ()
    effect = f"the verdict would be {other}" if stated else "the values can differ"
    return (
        f"These counts do not show the order of their bits, and with the other bit0 {effect}. "
        f"If in doubt, run the circuit {CHECK} and hand back its counts too.",
    )
