"""One monitor's input, read without a break, with each item given to the looks that it is in.

Nothing says exactly when an input shows a step of the generator: its `delay_s` is the most that it
may lag, and a card stamps its samples early. So a look takes in all that may be of its point.
"""

import math
from collections import deque
from dataclasses import replace
from typing import Any

from analyser.core.events import Captured
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.observe import Sighting

_LONGEST_WAIT_S, _SHORTEST_MEAN_S = 0.1, 0.2
_LONGEST_HOLE_S = 0.25  # after a longer one, what was held up may come as a later point's
_SPARE_DB = 3.0  # what a neighbour's clean frames may take from a fault that only their mean shows


def hold_s(monitor: Monitor, settle_s: float, dwell_s: float) -> float:
    """How long RF stays at a point. A mean needs half a dwell that is surely that point's own."""
    own_s = monitor.delay_s + monitor.early_s + max(dwell_s / 2, min(dwell_s, _SHORTEST_MEAN_S))
    return settle_s + max(monitor.reading_s(dwell_s), own_s * monitor.averages)


class Look:
    """At one point, whose RF had settled at `settled_s`."""

    def __init__(self, monitor: Monitor, settled_s: float, from_s: float, dwell_s: float) -> None:
        self._monitor, self._dwell_s = monitor, dwell_s
        self.from_s, self.own_from_s = from_s, settled_s + monitor.delay_s
        self.until_s = self._own_until_s = math.inf
        self.sighting = Sighting(
            judge=monitor.new_judge(dwell_s), items=deque(maxlen=monitor.kept_items)
        )
        self._mixed = from_s < self.own_from_s
        own_s = max(0.4 * dwell_s, 0.05)  # less than it will get, since its ends cut through items
        self._own = monitor.new_judge(own_s) if self._mixed and monitor.averages else None
        self._overrun = False
        self.done = False
        self.passed: Judgement | None = None
        """Only if it is so clear a pass that the point need not be measured by itself."""

    def end(self, stepped_s: float) -> None:
        self.until_s = stepped_s + self._monitor.delay_s
        self._own_until_s = stepped_s - self._monitor.early_s

    def feed(self, item: Any, before: deque[Any]) -> None:
        monitor, sighting, judge = self._monitor, self.sighting, self.sighting.judge
        last_s = sighting.items[-1].time_s if sighting.items else self.from_s
        if getattr(item, "after_gap", False) or item.time_s > last_s + _LONGEST_HOLE_S:
            return self._close(judge.conclude(), whole=False)
        if item.time_s >= self.until_s:
            # A judge may want an item or so more. A mean must not be thinned by the next point's.
            spent = (
                self._overrun if monitor.averages else item.time_s > self.until_s + self._dwell_s
            )
            if (seen := judge.decision()) or spent:
                return self._close(seen or judge.conclude(), whole=bool(seen))
            self._overrun = True
        if sighting.first_s is None:
            sighting.first_s = item.time_s
            monitor.overhear(judge, [*before, item])
        sighting.items.append(item)
        judge.feed(item)
        if self._own and self.own_from_s <= item.time_s < self._own_until_s:
            self._own.feed(item)
        if judge.alarmed:
            self._close(judge.conclude(), whole=False)

    def _close(self, seen: Judgement, *, whole: bool) -> None:
        monitor, judge = self._monitor, self.sighting.judge
        self.sighting.judgement, self.done = seen, True
        if not (whole and seen.verdict is Verdict.PASS and monitor.is_plain(judge, seen)):
            return
        if self._own:
            own = self._own.decision()
            self.passed = own if own and own.verdict is Verdict.PASS else None
        elif not self._mixed or seen.is_bound:
            self.passed = seen
        elif (seen.margin_db or 0.0) >= (seen.uncertainty_db or 0.0) + _SPARE_DB:
            self.passed = replace(seen, is_bound=True)  # its worst moment may be a neighbour's


class Follower:
    def __init__(self, monitor: Monitor, settle_s: float, dwell_s: float) -> None:
        self.monitor, self._settle_s, self._dwell_s = monitor, settle_s, dwell_s
        self.looks: list[Look] = []
        """Those that are still open."""
        self._last: Look | None = None
        self._before: deque[Any] = deque()
        self.reached_s = -math.inf
        self.wait_s = 0.0
        """The longest that its source has lately kept a reader waiting."""

    def begin(self, on_s: float) -> Look:
        """With a long delay, looks overlap by one dwell. Any dwell then lies whole in one."""
        monitor, settled_s = self.monitor, on_s + self._settle_s
        from_s = settled_s - monitor.early_s
        if self._last:
            from_s = max(from_s, self._last.until_s - self._dwell_s)
        else:
            self.reached_s = from_s - monitor.lead_in_s
            monitor.source.skip_to(self.reached_s)
        self._last = Look(monitor, settled_s, from_s, self._dwell_s)
        self.looks.append(self._last)
        return self._last

    def advance(self) -> None:
        """By one item. Raises BenchError if the source is lost."""
        monitor = self.monitor
        asked_s, item = monitor.clock.now_s(), monitor.source.read()
        self.wait_s = min(max(monitor.clock.now_s() - asked_s, 0.99 * self.wait_s), _LONGEST_WAIT_S)
        if item is None:
            self.looks = []
            return
        self.reached_s, judge = item.time_s, None
        for look in self.looks:
            if item.time_s >= look.from_s:
                look.feed(item, self._before)
                judge = look.sighting.judge
        self.looks = [look for look in self.looks if not look.done]
        self._before.append(item)
        while self._before and self._before[0].time_s <= item.time_s - monitor.lead_in_s:
            self._before.popleft()
        monitor.operator.notify(Captured(monitor.name, item, judge))
