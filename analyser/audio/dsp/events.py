"""Windows of evidence, and the events that they add up to."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.core.units import to_db
from analyser.core.verdict import Event

_MOST_EVENTS = 1000  # later ones join the last, so that memory stays flat


class WindowReading(NamedTuple):
    """A reading over a stretch of time. The truth is all but certain to lie in `low` to `high`."""

    start_s: float
    end_s: float
    amplitude: float
    spread: float
    """Half the width of the 95 % interval."""
    low: float
    high: float
    from_s: float
    to_s: float
    """The part of the window in which the signal was strong."""


FIELDS = len(WindowReading._fields)
START, END, AMPLITUDE, SPREAD, LOW, HIGH, FROM, TO = range(FIELDS)


@dataclass(slots=True)
class Excess:
    start_s: float
    detected_s: float
    end_s: float
    worst: WindowReading


class EventLog:
    """An event is a run of windows over the limit with no certainly clean window between."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.events: list[Excess] = []
        self.worst: WindowReading | None = None
        self.lowest_high = math.inf
        self.open = False
        self._clean_from_s = -math.inf

    def add(self, window: WindowReading) -> None:
        if self.worst is None or window.low > self.worst.low:
            self.worst = window
        self.lowest_high = min(self.lowest_high, window.high)
        if window.high < self.limit:
            # A long window can average a burst away, so it says nothing of an event inside it.
            if not self.open or window.start_s >= self.events[-1].end_s:
                self._clean_from_s = max(self._clean_from_s, window.start_s)
                self.open = False
        elif window.low > self.limit:
            self._over(window)

    def extend(self, rows: Array) -> None:
        """A window in each row. Where none is over the limit, three of them tell all."""
        if (
            len(rows) > 3
            and not self.open
            and rows[worst := rows[:, LOW].argmax(), LOW] <= self.limit
        ):
            starts_s = np.where(rows[:, HIGH] < self.limit, rows[:, START], -math.inf)
            rows = rows.take((worst, rows[:, HIGH].argmin(), starts_s.argmax()), axis=0)
        for row in rows.tolist():
            self.add(WindowReading(*row))

    def as_events(self, line: float) -> tuple[Event, ...]:
        """`line` is the part of the limit, and of each amplitude, that is no interference."""
        return tuple(
            Event(
                start_s=max(excess.start_s, 0.0),
                detected_s=excess.detected_s,
                end_s=excess.end_s,
                margin_db=to_db((self.limit - line) / (excess.worst.amplitude - line)),
            )
            for excess in self.events
        )

    def _over(self, window: WindowReading) -> None:
        start_s, end_s = window.from_s, window.to_s
        if window.start_s <= self._clean_from_s:
            if self.events and self.events[-1].end_s > window.start_s:
                return  # shorter windows have already told this stretch in more detail
            start_s = min(max(start_s, self._clean_from_s), end_s)
        if not self.open and len(self.events) < _MOST_EVENTS:
            self.events.append(Excess(start_s, window.end_s, end_s, window))
        self.open = True
        event = self.events[-1]
        event.start_s, event.end_s = min(event.start_s, start_s), max(event.end_s, end_s)
        if window.low > event.worst.low:
            event.worst = window
