"""The one loop that reads the monitors' inputs."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from analyser.core.clock import Clock
from analyser.core.events import Captured
from analyser.core.operator import Operator
from analyser.core.verdict import Judgement
from analyser.monitors.base import Monitor
from analyser.run.timeline.timeline import Timeline

_AWAY_S = 0.2
"""A camera's buffer holds half a second, so another thread reads once the caller is this late."""
_IDLE_S = 0.05
"""The pause when there is nothing to read: short enough that a stop seems immediate."""
_HAND_OVER_S = 0.0005
"""The second thread's pause between items, in which the caller can take the timeline back."""
LONGEST_ITEM_S = 0.1
"""No working input takes longer for one block or frame."""
_FORGETTING = 0.99
"""For each item, so that one slow read does not count for ever."""


class Reader:
    """Advances timelines side by side, always the one that lags."""

    def __init__(self, timelines: Sequence[Timeline], clock: Clock, operator: Operator) -> None:
        self.timelines = timelines
        self.urgent: Collection[Timeline] = ()
        """These are read first, as far as the others can wait."""
        self._clock = clock
        self._operator = operator
        self._stepped_s = time.monotonic()
        self._error: Exception | None = None
        self._waits_s = dict.fromkeys(timelines, 0.0)
        """The longest that each source has lately kept a reader waiting."""

    def _lagging(self) -> Timeline | None:
        """The active timeline that is furthest behind. None if none is active."""
        active = [each for each in self.timelines if each.is_active]
        return min(active, key=self._read_until_s, default=None)

    def _read_until_s(self, timeline: Timeline) -> float:
        head_start_s = _AWAY_S if timeline in self.urgent else 0.0
        return timeline.reached_s + timeline.monitor.input.early_s - head_start_s

    def step(self) -> tuple[Timeline | None, Any]:
        """Read and judge one item, and show it to the operator, who may stop the job here.

        Returns the timeline that was advanced and its item, which is None if its input is lost.
        """
        self._stepped_s = time.monotonic()
        if self._error:
            raise self._error
        timeline = self._lagging()
        item = None
        if timeline is None:
            self._clock.sleep(_IDLE_S)
        elif (item := timeline.advance()) is not None:
            wait_s = max(timeline.waited_s, _FORGETTING * self._waits_s[timeline])
            self._waits_s[timeline] = min(wait_s, LONGEST_ITEM_S)
            self._stepped_s = time.monotonic()
            self._operator.notify(Captured(timeline.monitor.name, item, timeline.latest_judge))
        self._operator.waiting()
        return timeline, item

    def read_while(self, holds: Callable[[], object]) -> None:
        """Read and judge items for as long as this condition holds."""
        while holds():
            self.step()

    def read_until(self, time_s: float, unless: Callable[[], object] = bool) -> None:
        """Return at that time, or as soon as `unless` holds. An item that is due later waits."""
        while not unless():
            left_s = time_s - self._clock.now_s()
            timeline = self._lagging()
            if left_s <= (self._waits_s[timeline] if timeline else _IDLE_S):
                self._clock.sleep(left_s)
                return
            self.step()

    @contextmanager
    def never_pausing(self) -> Iterator[None]:
        """Read on in a second thread whenever the caller waits for an instrument, disk or person.

        A virtual clock stands still meanwhile, and needs none.
        """
        ended = threading.Event()
        thread = threading.Thread(target=self._stand_in, args=(ended,), name="reader", daemon=True)
        if self._clock.is_real:
            thread.start()
        try:
            yield
        finally:
            ended.set()
            if thread.is_alive():
                thread.join()

    def _stand_in(self, ended: threading.Event) -> None:
        """Advance the timelines whenever the caller has not lately, until `ended` is set."""
        try:
            pause_s = _IDLE_S
            while not ended.wait(pause_s):
                is_away = time.monotonic() > self._stepped_s + _AWAY_S
                timeline = self._lagging() if is_away else None
                if timeline:
                    timeline.advance()
                pause_s = _HAND_OVER_S if timeline else _IDLE_S
        except Exception as error:
            self._error = error


def measure(monitor: Monitor, dwell_s: float) -> Judgement:
    """Judge one window from now, as a voltmeter does: all of it, whatever it shows, and no more."""
    source = monitor.input
    timeline = Timeline(monitor)
    length_s = max(dwell_s, monitor.traits.shortest_window_s)
    reading = timeline.place_whole(source.clock.now_s() + source.delay_s, length_s)
    Reader([timeline], source.clock, source.operator).read_while(lambda: not reading.judgement)
    assert reading.judgement
    return reading.judgement
