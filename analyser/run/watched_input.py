"""One monitor in a transient test: its timeline, as entries of the watch file."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from analyser.core.events import Judged
from analyser.core.messages import joined
from analyser.core.verdict import Judgement
from analyser.core.watch import WatchEntry
from analyser.monitors.abilities import MakesClips
from analyser.monitors.base import Monitor
from analyser.run.timeline.intervals import Interval, State
from analyser.run.timeline.timeline import STRETCH_S, Timeline

CLIP_S = 2.0
"""A clip begins this long before its event, and ends as long after the event's start."""
_JOINED_S = 0.05
"""Two gaps that lie closer are one."""
_TIME_DECIMALS = 4
"""A tenth of a millisecond is finer than any judge's timing."""
_REMEMBERED_S = 4 * STRETCH_S
"""No judge can add to what ended this long ago."""


class WatchedInput:
    """One monitor's events and gaps. Times count from `zero_s`, less the input's stated delay."""

    def __init__(self, monitor: Monitor, zero_s: float, numbers: Iterator[int]) -> None:
        self.monitor = monitor
        self.timeline = Timeline(monitor)
        self.changed: dict[int, WatchEntry] = {}
        """Entries that are new or longer, until the caller has stored them."""
        self.kept: deque[tuple[float, Any]] = deque()
        """For clips."""
        self._numbers = numbers
        self._zero_s = zero_s + (monitor.input.stated_delay_s or 0.0)
        self._events: dict[int, WatchEntry] = {}
        """By the number of their impairment."""
        self._last_gap: WatchEntry | None = None
        self._last_interval: Interval | None = None
        self._judged_s = zero_s
        """When a judge last passed or failed the EUT."""

    @property
    def now_s(self) -> float:
        """How far the input has been read."""
        return max(self.timeline.reached_s - self._zero_s, 0.0)

    @property
    def judged_s(self) -> float:
        """The time up to which all was judged, or is stated as a gap."""
        return max(self.timeline.judged_until_s - self._zero_s, 0.0)

    def take(self, item: Any) -> None:
        """Catch up with the timeline, which has just judged this item, if there was one."""
        if item is not None and isinstance(self.monitor, MakesClips):
            self.kept.append((item.time_s - self._zero_s, self.monitor.kept_for_clip(item)))
            while self.kept[0][0] < self.now_s - 3 * CLIP_S:
                self.kept.popleft()
        record = self.timeline.record
        fresh = list(record.intervals)
        for index, interval in enumerate(record.intervals):
            if interval is self._last_interval:
                fresh = fresh[index + 1 :]
        if not fresh:
            return
        self._last_interval = fresh[-1]
        for impairment in record.impairments:
            if impairment.is_suspect:  # with no RF to switch, nothing shows it to be the EUT's
                continue
            known = self._events.get(impairment.number)
            entry = replace(
                self._entry(known, impairment.kind, impairment.start_s, impairment.end_s),
                size=impairment.size,
                unit=impairment.unit,
            )
            if entry != known:
                self._events[impairment.number] = self.changed[entry.number] = entry
        for interval in fresh:
            self._take_interval(interval)
        self.timeline.forget_before(fresh[-1].end_s - _REMEMBERED_S)
        remembered = {each.number for each in record.impairments}
        self._events = {n: entry for n, entry in self._events.items() if n in remembered}

    def _take_interval(self, interval: Interval) -> None:
        if interval.state is State.JUDGED:
            self._judged_s = interval.end_s
        if interval.state in (State.JUDGED, State.UNJUDGED):
            self.monitor.input.operator.notify(Judged(self.monitor.name, interval.judgement))
        if interval.state in (State.UNJUDGED, State.MISSING):
            reason = joined(interval.judgement.problems)
            self.add_gap(interval.start_s - self._zero_s, interval.end_s - self._zero_s, reason)

    def _entry(
        self, known: WatchEntry | None, kind: str, start_s: float, end_s: float
    ) -> WatchEntry:
        return WatchEntry(
            number=known.number if known else next(self._numbers),
            monitor=self.monitor.name,
            kind=kind,
            start_s=round(max(start_s - self._zero_s, 0.0), _TIME_DECIMALS),
            end_s=round(max(end_s - self._zero_s, 0.0), _TIME_DECIMALS),
        )

    def add_gap(self, start_s: float, end_s: float, reason: str) -> None:
        """State that this time was not judged. A gap that it touches is lengthened."""
        last = self._last_gap
        if last and start_s <= last.end_s + _JOINED_S and last.start_s <= end_s + _JOINED_S:
            start_s = min(start_s, last.start_s)
            end_s = max(end_s, last.end_s)
            reason = last.reason or reason
        else:
            last = None
        gap = self._entry(last, "gap", self._zero_s + start_s, self._zero_s + end_s)
        self._last_gap = self.changed[gap.number] = replace(gap, reason=reason)

    def resume(self, time_s: float, reason: str) -> None:
        """Judge again from this time on, after a gap."""
        self.timeline.note_missing(time_s, reason)
        self.timeline.start(time_s)
        self.take(None)

    def lasting_doubt(self, min_s: float) -> Judgement | None:
        """The latest judgement, if none has passed or failed the EUT for so long."""
        last = self._last_interval
        since_s = max(self._judged_s, self.timeline.started_s)
        return last.judgement if last and last.end_s > since_s + min_s else None
