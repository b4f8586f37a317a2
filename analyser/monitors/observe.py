"""Several monitors judging side by side, in one thread."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from analyser.core.errors import BenchError
from analyser.core.events import Captured, Judged
from analyser.core.protocols import Judge
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.tally import Ledger, Tally

_FAR_OVER_DB = 10.0


@dataclass(slots=True, kw_only=True)
class Sighting:
    judge: Judge[Any]
    items: deque[Any]
    judgement: Judgement = field(default_factory=lambda: Judgement(verdict=Verdict.INVALID))
    first_s: float | None = None
    lost: bool = False


def observe(
    monitors: Sequence[Monitor],
    since_s: float,
    dwell_s: float,
    *,
    rf_on: bool,
    allowed: int | None = None,
    whole: bool = True,
) -> dict[Monitor, Sighting]:
    """Judge what was captured after `since_s`, always reading from the source that lags.

    With `allowed`, errored seconds are counted, and the look ends for all once there are more.
    Unless it is to be `whole`, it ends as soon as a verdict confirms an alarm that is far over.
    """
    reached_s = {monitor: since_s + monitor.delay_s for monitor in monitors}
    sightings = {
        monitor: Sighting(
            judge=monitor.begin_look(dwell_s, reached_s[monitor], rf_on=rf_on),
            items=deque(maxlen=monitor.kept_items),
        )
        for monitor in monitors
    }
    before: dict[Monitor, list[Any]] = {monitor: [] for monitor in monitors}
    if allowed is not None:
        ledger = Ledger(allowed)
        for monitor, sighting in sightings.items():
            sighting.judge = Tally(monitor, sighting.judge, dwell_s, ledger)
    while reached_s:
        monitor = min(reached_s, key=lambda each: reached_s[each] + each.early_s)
        sighting, clock, operator = sightings[monitor], monitor.clock, monitor.operator
        while sighting.first_s is None and reached_s[monitor] > clock.now_s() + 0.3:
            clock.sleep(0.1)
            operator.waiting()
        try:
            item = monitor.source.read()
        except BenchError as error:  # return at once, so that RF goes off
            for each in reached_s:
                sightings[each].judgement = Judgement(
                    verdict=Verdict.INVALID, problems=(error.message,)
                )
            sighting.lost = True
            break
        if item is not None and sighting.first_s is None and monitor.lead_in_s:
            before[monitor].append(item)
            if item.time_s < since_s + monitor.delay_s:
                reached_s[monitor] = item.time_s
                continue
            monitor.overhear(sighting.judge, before[monitor])
        judgement = (
            sighting.judge.conclude() if item is None else _feed(monitor, sighting, item, whole)
        )
        if item is not None:
            reached_s[monitor] = item.time_s
            operator.notify(Captured(monitor.name, item, sighting.judge))
            operator.waiting()
        if judgement is not None:
            sighting.judgement = judgement
            operator.notify(Judged(monitor.name, judgement))
            del reached_s[monitor]
    return sightings


def _feed(monitor: Monitor, sighting: Sighting, item: Any, whole: bool) -> Judgement | None:
    if sighting.first_s is None:
        sighting.first_s = item.time_s
    sighting.items.append(item)
    sighting.judge.feed(item)
    brief = item.time_s - sighting.first_s < monitor.shortest_failure_s
    brief = brief and (whole or (getattr(sighting.judge, "alarm_db", None) or 0.0) < _FAR_OVER_DB)
    if brief and sighting.judgement.verdict is Verdict.FAIL:
        return None
    judgement = sighting.judge.decision()
    if judgement and brief and judgement.verdict is Verdict.FAIL:
        sighting.judgement = judgement
        return None
    return judgement
