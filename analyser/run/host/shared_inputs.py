"""The monitors' inputs, judged all the time, and read by whichever thread needs them next."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.operator import Operator
from analyser.core.protocols import Judge
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.run.timeline.reader import LONGEST_ITEM_S, Reader
from analyser.run.timeline.reopener import Reopener
from analyser.run.timeline.timeline import Timeline


class Abandoned(Exception):
    """Whoever asked has gone, so the wait for an answer was given up."""


class _Turns:
    """A lock that goes to threads in the order in which they asked for it.

    Python's own would let the thread that reads all the time take it straight back.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[object] = deque()

    @contextmanager
    def take(self) -> Iterator[None]:
        """Wait for this thread's turn, and keep it until the block ends."""
        ticket = object()
        try:
            with self._changed:
                self._queue.append(ticket)
                self._changed.wait_for(lambda: self._queue[0] is ticket)
            yield
        finally:
            with self._changed:
                self._queue.remove(ticket)
                self._changed.notify_all()


@dataclass(frozen=True, slots=True)
class _NotReady:
    """Stands in for the judge of a monitor that has yet to learn its reference or baseline."""

    reason: str
    alarmed = False

    def feed(self, item: Any) -> None:
        """Ignore the item."""

    def conclude(self) -> Judgement:
        """Say why nothing can be judged."""
        return Judgement(verdict=Verdict.INVALID, problems=(self.reason,))

    decision = conclude


class SharedInputs:
    """Keeps a timeline going for each monitor. Hold `turn()` to look at one or to change it.

    `why_not_ready` says what a monitor must still learn, if anything. `after_item` is called
    within the turn, after each block or frame.
    """

    def __init__(
        self,
        monitors: Sequence[Monitor],
        clock: Clock,
        operator: Operator,
        why_not_ready: Callable[[Monitor], str | None],
        after_item: Callable[[], None],
    ) -> None:
        self.clock = clock
        self.turn = _Turns().take
        self.timelines = {
            monitor.name: Timeline(monitor, partial(self._new_judge, monitor.name))
            for monitor in monitors
        }
        self._why_not_ready = why_not_ready
        self._after_item = after_item
        self._reader = Reader(list(self.timelines.values()), clock, operator)
        self._reopener = Reopener(clock, operator)
        self._relays: list[tuple[Timeline, deque[Any]]] = []
        self._askers = threading.local()
        self._is_closed = False

    def _new_judge(self, name: str, dwell_s: float) -> Judge[Any]:
        monitor = self.timelines[name].monitor
        reason = self._why_not_ready(monitor)
        return _NotReady(reason) if reason else monitor.new_judge(dwell_s)

    def start(self, monitor: Monitor) -> None:
        """Judge with this monitor, which may be new under its name, from its next item on."""
        timeline = self.timelines[monitor.name]
        with self.turn():
            timeline.monitor = monitor
            monitor.input.relay = partial(self._relay, timeline)
            if not timeline.lost:
                timeline.start(self.clock.now_s() - monitor.input.early_s)
        # A window that begins after this must find its first stamp judged.
        until_s = self.clock.now_s() + LONGEST_ITEM_S
        self.read_while(lambda: timeline.is_active and timeline.reached_s <= until_s)

    def rest(self, name: str) -> None:
        """Stop judging with this monitor, and leave its input to the caller."""
        timeline = self.timelines[name]
        with self.turn():
            timeline.rest()
            timeline.monitor.input.relay = None

    @contextmanager
    def asked_by(self, has_gone: Callable[[], bool]) -> Iterator[None]:
        """End this thread's waits with `Abandoned`, once `has_gone` says so."""
        self._askers.has_gone = has_gone
        try:
            yield
        finally:
            del self._askers.has_gone

    def read_while(self, holds: Callable[[], object], then: Callable[[], object] = bool) -> None:
        """Read and judge items for as long as this condition holds, in turn with other threads.

        `then` is called in the turn in which the condition has ended.
        """
        has_gone = getattr(self._askers, "has_gone", bool)
        while True:
            with self.turn():
                if not self._is_closed and holds():
                    self._step()
                if self._is_closed or has_gone():
                    raise Abandoned
                if not holds():
                    then()
                    return

    def read_until_judged(self, ends_s: Mapping[str, float], then: Callable[[], object]) -> None:
        """Read until each timeline is judged up to its stamp, and call `then` in that turn."""
        for name, timeline in self.timelines.items():
            timeline.report_at(ends_s[name])

        def is_awaited() -> bool:
            awaited = [e for name, e in self.timelines.items() if e.judged_until_s < ends_s[name]]
            self._reader.urgent = awaited
            return bool(awaited)

        try:
            self.read_while(is_awaited, then)
        finally:
            self._reader.urgent = ()

    def _step(self) -> None:
        """Judge one more item, and go on trying to open any input that is lost."""
        for each in self.timelines.values():
            self._reopener.tend(each)
        try:
            timeline, item = self._reader.step()
        except InputError as error:  # the input has changed its channels or its size
            self._start_afresh(error.message)
            return
        for relayed, items in self._relays:
            if relayed is timeline and item is not None:
                items.append(item)
        self._after_item()

    def _start_afresh(self, reason: str) -> None:
        """Give every active timeline new judges, after a gap."""
        for timeline in self.timelines.values():
            if timeline.is_active:
                timeline.rest()
                timeline.note_missing(self.clock.now_s(), reason)
                timeline.start(self.clock.now_s())

    def _relay(self, timeline: Timeline, from_s: float) -> Iterator[Any]:
        """Yield a timeline's items from this stamp on, as they are judged."""
        items: deque[Any] = deque()
        with self.turn():
            self._relays = [*self._relays, (timeline, items)]
        try:
            while True:
                self.read_while(lambda: not (items or timeline.lost))
                if not items:
                    raise BenchError(timeline.lost)
                if (item := items.popleft()).time_s >= from_s:
                    yield item
        finally:  # this may run at any moment, as the generator is let go, so it takes no turn
            self._relays = [each for each in self._relays if each[1] is not items]

    def close(self) -> None:
        """Conclude what has been read, and end every wait."""
        with self.turn():
            self._is_closed = True
            for timeline in self.timelines.values():
                with suppress(AnalyserError):
                    timeline.rest()
                timeline.monitor.input.relay = None
        self._reopener.close()
