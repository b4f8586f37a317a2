"""One monitor through a watch. Short, overlapping looks keep its memory flat and leave no seam."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from analyser.core.events import Captured, Judged
from analyser.core.messages import Message, joined
from analyser.core.protocols import Judge
from analyser.core.verdict import Event, Glitch, Judgement, Verdict
from analyser.core.watch import Entry
from analyser.monitors.base import Monitor

CLIP_S = 2.0
"""A clip begins this long before its event, and ends as long after the event's start."""
_HOP_S, _OVERLAP_S = 2.0, 0.4
_LEAST_S = 0.3
_POLL_S, _SLOW_POLL_S = 0.05, 0.25
_JOINED_S = 0.05
_HOLE_S = 0.5


@dataclass(slots=True)
class _Look:
    judge: Judge[Any]
    first_s: float
    due_s: float = 0.0


class Vigil:
    """Its times count from `zero_s`, with the input's delay taken out."""

    def __init__(self, monitor: Monitor, zero_s: float, numbers: Iterator[int]) -> None:
        self.monitor, self._numbers = monitor, numbers
        self._zero_s = zero_s + monitor.delay_s * monitor.delay_known
        self.now_s = self.judged_s = 0.0
        self.changed: dict[int, Entry] = {}
        """Entries that are new or longer, until the caller has stored them."""
        self.kept: deque[tuple[float, Any]] = deque()
        """For clips."""
        self.doubted: list[Judgement] = []
        """The last few looks, while each has been invalid."""
        self._looks: list[_Look] = []
        self._lately: deque[Entry] = deque(maxlen=64)

    def feed(self, item: Any) -> None:
        monitor, time_s = self.monitor, max(item.time_s - self._zero_s, self.now_s)
        if time_s > self.now_s + _HOLE_S:
            self.lose(time_s, Message("watch.nothing-came"))
        self.now_s = time_s
        if not self._looks or time_s >= self._looks[-1].first_s + _HOP_S:
            self._looks.append(_Look(monitor.new_judge(_LEAST_S), time_s))
        for look in self._looks:
            look.judge.feed(item)
        monitor.operator.notify(Captured(monitor.name, item, self._looks[0].judge))
        self.kept.append((time_s, monitor.kept_for_clip(item)))
        while self.kept[0][0] < time_s - 3 * CLIP_S:
            self.kept.popleft()
        if time_s >= self._looks[0].first_s + _HOP_S + _OVERLAP_S:
            self._conclude(self._looks.pop(0))
        for look in self._looks:
            if time_s >= look.due_s and look.judge.alarmed:
                seen = self._note(look)
                going_on = any(look.first_s + each.end_s > time_s - 0.3 for each in seen.events)
                look.due_s = time_s + (_POLL_S if going_on or not seen.events else _SLOW_POLL_S)

    def close(self) -> None:
        """The older look covers the newer."""
        looks, self._looks = self._looks, []
        if looks:
            self._conclude(looks[0])

    def lose(self, until_s: float, reason: str) -> None:
        self.close()
        self.gap(self.now_s, until_s, reason)
        self.now_s = self.judged_s = max(until_s, self.now_s)

    def gap(self, start_s: float, end_s: float, reason: str) -> None:
        self._merge(self._entry("gap", start_s, max(end_s, start_s), reason=reason))

    def _conclude(self, look: _Look) -> None:
        seen = self._note(look)
        # A judge that has failed the set no longer says whether it could have passed it.
        if seen.verdict is Verdict.INVALID or (seen.verdict is Verdict.FAIL and seen.problems):
            self.gap(look.first_s, self.now_s, joined(seen.problems))
        self.doubted = [*self.doubted[-9:], seen] if seen.verdict is Verdict.INVALID else []
        self.judged_s = self.now_s

    def _note(self, look: _Look) -> Judgement:
        seen, length_s = look.judge.conclude(), self.now_s - look.first_s
        self.monitor.operator.notify(Judged(self.monitor.name, seen))
        if seen.verdict is Verdict.FAIL:
            whole = Event(start_s=0.0, detected_s=length_s, end_s=length_s, margin_db=0.0)
            for event in (each.later(look.first_s) for each in seen.events or (whole,)):
                entry = self._entry(seen.fault or "fail", event.start_s, event.end_s)
                if isinstance(event, Glitch):
                    entry = replace(entry, kind=event.kind, size=event.size, unit=event.unit)
                self._merge(entry)
        return seen

    def _entry(self, kind: str, start_s: float, end_s: float, reason: str | None = None) -> Entry:
        name, start_s, end_s = self.monitor.name, round(start_s, 4), round(end_s, 4)
        return Entry(number=0, monitor=name, kind=kind, start_s=start_s, end_s=end_s, reason=reason)

    def _merge(self, new: Entry) -> None:
        """One event is seen by two looks and on every channel. Its longest sighting names it."""
        for index, old in enumerate(self._lately):
            touches = new.start_s <= old.end_s + _JOINED_S and old.start_s <= new.end_s + _JOINED_S
            if touches and old.is_gap == new.is_gap:
                longer = new.end_s - new.start_s >= old.end_s - old.start_s and not new.is_gap
                whole = replace(
                    new if longer else old,
                    number=old.number,
                    start_s=min(old.start_s, new.start_s),
                    end_s=max(old.end_s, new.end_s),
                )
                if whole != old:
                    self._lately[index] = self.changed[old.number] = whole
                return
        self._lately.append(new := replace(new, number=next(self._numbers)))
        self.changed[new.number] = new
