"""Readings over windows of time, and the events that they add up to."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.core.units import to_db
from analyser.core.verdict import Event

_MAX_EVENTS = 1000
"""Later events join the last one, so that memory stays flat."""


class WindowReading(NamedTuple):
    """A reading over a stretch of time. The truth is all but certain to lie in `low` to `high`."""

    start_s: float
    end_s: float
    amplitude: float
    uncertainty: float
    """Half the width of the amplitude's 95 % interval."""
    low: float
    high: float
    strong_from_s: float
    strong_to_s: float
    """The part of the window in which the signal was strong."""


# A kernel gives windows as the rows of an array. These are its columns.
COLUMN_COUNT = len(WindowReading._fields)
START, END, AMPLITUDE, UNCERTAINTY, LOW, HIGH, STRONG_FROM, STRONG_TO = range(COLUMN_COUNT)


@dataclass(slots=True)
class Exceedance:
    """A stretch of time in which the reading was over the limit. It grows while that lasts."""

    start_s: float
    detected_s: float
    end_s: float
    worst: WindowReading


class EventLog:
    """Collects windows into events.

    An event is a run of windows over the amplitude `limit`, with no certainly clean window between.
    """

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.events: list[Exceedance] = []
        self.worst: WindowReading | None = None
        """The window with the highest lower bound."""
        self.lowest_high = math.inf
        """The lowest upper bound of any window."""
        self.is_open = False
        """The last event is still under way."""
        self._clean_from_s = -math.inf
        """The latest start of a window that was certainly under the limit."""

    def add(self, window: WindowReading) -> None:
        """Take in one window, which may begin, lengthen or end an event."""
        if self.worst is None or window.low > self.worst.low:
            self.worst = window
        self.lowest_high = min(self.lowest_high, window.high)
        if window.high < self.limit:
            # A long window can average a burst away, so it says nothing of an event inside it.
            if not self.is_open or window.start_s >= self.events[-1].end_s:
                self._clean_from_s = max(self._clean_from_s, window.start_s)
                self.is_open = False
        elif window.low > self.limit:
            self._add_exceeding(window)

    def extend(self, rows: Array) -> None:
        """Take in a window from each row, in order."""
        if len(rows) > 3 and not self.is_open:
            rows = self._rows_that_matter(rows)
        for row in rows.tolist():
            self.add(WindowReading(*row))

    def _rows_that_matter(self, rows: Array) -> Array:
        """Where no window is over the limit, only three of them can change the log."""
        worst = rows[:, LOW].argmax()
        if rows[worst, LOW] <= self.limit:
            quietest = rows[:, HIGH].argmin()
            latest_clean = np.where(rows[:, HIGH] < self.limit, rows[:, START], -math.inf).argmax()
            return rows.take((worst, quietest, latest_clean), axis=0)
        return rows

    def as_events(self, hum: float) -> tuple[Event, ...]:
        """Give the events with their margins.

        `hum` is the part of the limit, and of each amplitude, that is no interference.
        """
        return tuple(
            Event(
                start_s=max(exceedance.start_s, 0.0),
                detected_s=exceedance.detected_s,
                end_s=exceedance.end_s,
                margin_db=to_db((self.limit - hum) / (exceedance.worst.amplitude - hum)),
            )
            for exceedance in self.events
        )

    def _add_exceeding(self, window: WindowReading) -> None:
        """Begin an event with a window that is over the limit, or lengthen the open one."""
        start_s = window.strong_from_s
        end_s = window.strong_to_s
        if window.start_s <= self._clean_from_s:
            if self.events and self.events[-1].end_s > window.start_s:
                return  # shorter windows have already told this stretch in more detail
            start_s = min(max(start_s, self._clean_from_s), end_s)
        if not self.is_open and len(self.events) < _MAX_EVENTS:
            self.events.append(Exceedance(start_s, window.end_s, end_s, window))
        self.is_open = True
        event = self.events[-1]
        event.start_s = min(event.start_s, start_s)
        event.end_s = max(event.end_s, end_s)
        if window.low > event.worst.low:
            event.worst = window
