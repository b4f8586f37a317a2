"""Counts a monitor's errored seconds, by starting its judge afresh after each of them.

So every second that is not counted has been passed by a judge that saw nothing wrong.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from analyser.core.protocols import Judge
from analyser.core.verdict import Event, Judgement, Verdict
from analyser.monitors.base import Monitor

_AT_ONCE_S = 0.15  # a failure this early in a fresh look is the last one going on


@dataclass(slots=True)
class Ledger:
    """All monitors share one, since a second is errored if any of them says so."""

    allowed: int
    seconds: set[int] = field(default_factory=set)

    @property
    def over(self) -> bool:
        return len(self.seconds) > self.allowed


@dataclass(frozen=True, slots=True, kw_only=True)
class Count(Judgement):
    seconds: frozenset[int]
    """Those that were errored, counted from 0."""
    observed_s: float
    cut_short: bool
    """Another monitor's errors ended the look."""
    last: Judgement
    """Of the monitor's own judge."""


class Tally:
    def __init__(self, monitor: Monitor, judge: Judge[Any], dwell_s: float, ledger: Ledger) -> None:
        self._monitor, self._judge, self._dwell_s, self._ledger = monitor, judge, dwell_s, ledger
        self._first_s: float | None = None
        self._now_s = self._from_s = 0.0
        self._until_s = math.inf
        """The end of the errored second that is going by."""
        self._failure: tuple[Judge[Any], Judgement] | None = None
        self._events: dict[float, list[Event]] = {}
        self._seconds: set[int] = set()
        self._older: tuple[Judge[Any], float] | None = None
        self._doubts: tuple[str, ...] = ()
        """What spoilt the chain in an errored second may have hidden another."""

    def __getattr__(self, name: str) -> Any:
        """Evidence comes from the judge that failed."""
        return getattr(self._failure[0] if self._failure else self._judge, name)

    def feed(self, item: Any) -> None:
        self._first_s = item.time_s if self._first_s is None else self._first_s
        self._now_s = item.time_s - self._first_s
        if self._now_s >= self._until_s - 1e-6:
            self._note(self._judge, self._from_s, self._judge.conclude())
            if not self._ledger.over:  # it ends on a clean second, even past the dwell
                self._older = (self._judge, self._from_s)
                self._judge = self._monitor.new_judge(max(self._dwell_s - self._now_s, 1.0))
                self._from_s, self._until_s = self._now_s, math.inf
        self._judge.feed(item)
        if self._older:  # a fresh judge has no past to compare its first moments with
            judge, from_s = self._older
            judge.feed(item)
            if self._now_s > self._from_s + _AT_ONCE_S:
                self._note(judge, from_s, judge.conclude())
                self._older = None

    def _note(self, judge: Judge[Any], from_s: float, seen: Judgement) -> None:
        if self._failure or seen.verdict is Verdict.FAIL:
            self._doubts = self._doubts or seen.problems
        if seen.verdict is not Verdict.FAIL:
            return
        now_s = self._now_s - from_s
        own = seen.events or (Event(start_s=now_s, detected_s=now_s, end_s=now_s, margin_db=0.0),)
        self._failure = (judge, seen)
        self._events[from_s] = events = [each.later(from_s) for each in own]
        for event in events:
            end_s = max(min(event.end_s, self._until_s) - 1e-3, event.start_s)
            self._seconds |= {*range(int(event.start_s + 1e-6), int(end_s + 1e-6) + 1)}
        self._ledger.seconds |= self._seconds

    @property
    def alarmed(self) -> bool:
        return self._ledger.over or (self._until_s == math.inf and self._judge.alarmed)

    def decision(self) -> Count | None:
        if self._until_s == math.inf and (seen := self._judge.decision()):
            if seen.verdict is not Verdict.FAIL:
                return self._count(seen)
            self._note(self._judge, self._from_s, seen)
            self._until_s = math.floor(self._now_s + 1e-6) + 1
        return self.conclude() if self._ledger.over or self._doubts else None

    def conclude(self) -> Count:
        self._note(self._judge, self._from_s, seen := self._judge.conclude())
        return self._count(seen, cut_short=self._ledger.over)

    def _count(self, last: Judgement, *, cut_short: bool = False) -> Count:
        events = tuple(event for each in self._events.values() for event in each)
        count = Count(
            verdict=Verdict.PASS if cut_short else last.verdict,
            known_s=self._now_s,
            events=events,
            problems=() if cut_short else last.problems,
            too_close=last.too_close and not cut_short,
            suspect=None if cut_short else last.suspect,
            channel=last.channel,
            seconds=frozenset(self._seconds),
            observed_s=self._now_s if self._ledger.over else max(self._now_s, self._dwell_s),
            cut_short=cut_short and not self._seconds,
            last=last,
        )
        if self._failure and self._ledger.over:
            failure = self._failure[1]
            return replace(
                count, verdict=Verdict.FAIL, fault=failure.fault, channel=failure.channel
            )
        if self._failure and self._doubts:
            return replace(count, verdict=Verdict.INVALID, problems=self._doubts, too_close=False)
        return count


def spells(counts: list[Count]) -> tuple[float, int, int]:
    """Over all monitors: the clean time, how often errors began, and the errored seconds."""
    seconds = sorted({second for count in counts for second in count.seconds})
    starts_s = [event.start_s for count in counts for event in count.events]
    observed_s = max(count.observed_s for count in counts)
    clean_s, onsets = observed_s, 0
    for second in seconds:
        first_s = min(
            (each for each in starts_s if second <= each + 1e-6 < second + 1), default=second
        )
        begins = second - 1 not in seconds or first_s > second + _AT_ONCE_S
        onsets += begins
        clean_s -= max(min(second + 1, observed_s) - (first_s if begins else second), 0)
    return max(clean_s, 0.05), onsets, len(seconds)
