"""One monitor's input, judged without a break.

A judge sums up all that it has been fed, so the timeline starts a new one every so often, and lets
the old one run on a little. Each instant is thus in at least one stretch, and a brief fault on a
seam lies whole in one of them.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from analyser.core.diagnostics import DiagnosticKind, of_kind
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.protocols import Judge
from analyser.core.verdict import Event, Glitch, Judgement, Verdict
from analyser.monitors.abilities import Primed
from analyser.monitors.base import Monitor
from analyser.run.timeline.impairment_log import ImpairmentLog
from analyser.run.timeline.intervals import Impairment, Interval, Record, State
from analyser.run.timeline.window import EVIDENCE_S, Reading, Stretch, Window, end_of

STRETCH_S = 2.0
"""A new judge starts this often. Longer ones would average a weak, short failure away."""
_OVERLAP_S = 0.3
"""More than the viewer's memory, and than a judge of sound needs to settle."""
_LONGEST_WAIT_S = 3.5
"""How long a judge may put off its decision, as it does for a hidden moving element."""
_HOLE_S = 0.5
"""An input that gives nothing for longer was not watched, whatever its source says. It gives
`watch.nothing-came`."""
NOTICED_S = 0.1
"""A judge that has passed an instant may yet find that a fault began this much before it."""
_MAX_REPORTS_DUE = 64
"""More than the exposures whose windows can be open at once."""
_JUDGED_FRACTION = 2 / 3
"""Of a window's length, what its judge is told to wait for. Its ends cut through items."""


class Timeline:
    """Feeds a monitor's judges, and records their intervals and impairments.

    `Reader` calls `advance`, from one thread at a time. Any thread may call the rest.
    """

    def __init__(
        self, monitor: Monitor, new_judge: Callable[[float], Judge[Any]] | None = None
    ) -> None:
        self.monitor = monitor
        self.new_judge = new_judge or monitor.new_judge
        self.reached_s = -math.inf
        """The end of the last item."""
        self.judged_until_s = -math.inf
        self.unclean_s = -math.inf
        """The end of the last time that was impaired, or was not judged."""
        self.clean_until_s = -math.inf
        """The end of the last stretch that passed."""
        self.blind_s = 0.0
        """The longest failure that a stretch which passed could have missed."""
        self.latest_pass: Judgement | None = None
        """The judgement of the last stretch that passed, unless the timeline has rested since."""
        self.started_s = -math.inf
        self.lost: str | None = None
        """Why the input has failed, until the timeline is started again."""
        self.latest_judge: Judge[Any] | None = None
        self.arrived_s = -math.inf
        self.waited_s = 0.0
        """When the last item came, and how long the source took to give it."""
        self.impairments = ImpairmentLog()

        self._intervals: list[Interval] = []
        self._reported_early: list[Interval] = []
        """The intervals that lie beyond a stretch which has not reported yet."""
        self._alarmed_judge: Judge[Any] | None = None
        """The youngest judge that has seen a failure or a fault."""
        self._is_judging = False
        self._is_fresh = True
        self._stretches: list[Stretch] = []
        self._readings: list[Reading] = []
        self._reports_due_s: deque[float] = deque(maxlen=_MAX_REPORTS_DUE)
        self._history: deque[Any] = deque()
        self._numbers = count(1)
        self._lock = threading.RLock()

    @property
    def is_active(self) -> bool:
        """Whether the timeline has a use for the next item."""
        return self.lost is None and (self._is_judging or bool(self._readings))

    @property
    def record(self) -> Record:
        """All that it has recorded so far, as a value that no later item changes."""
        with self._lock:
            return Record(tuple(self._intervals), self.impairments.all(), self.judged_until_s)

    def start(self, from_s: float) -> None:
        """Judge every instant from this time on."""
        with self._lock:
            self._wake(from_s)
            self._is_judging = True

    def rest(self) -> None:
        """Conclude what has been fed, and leave the input to others."""
        with self._lock:
            self._conclude_stretches(self.reached_s)
            for reading in self._readings:
                self._conclude_reading(reading)
            self._readings = []
            self._is_judging = False

    def _wake(self, from_s: float) -> None:
        """If the timeline has been resting or lost, take up its input again from this time."""
        if not self.is_active:
            self.monitor.input.source.skip_to(from_s)
            self.lost = None
            self.started_s = from_s
            self.reached_s = from_s
            self.latest_pass = None
            self._is_fresh = True
            self._history.clear()

    def begin_stretch(self, from_s: float, *, alone: bool = False) -> None:
        """Start a new judge at this time. If it is to be `alone`, the older ones end there."""
        with self._lock:
            if alone:
                for stretch in self._stretches:
                    stretch.until_s = min(stretch.until_s, from_s)
                    stretch.is_cut = True
            self._stretches.append(Stretch(self._judge_for_stretch(), from_s))

    def _judge_for_stretch(self) -> Judge[Any]:
        return self.new_judge(_JUDGED_FRACTION * self.monitor.traits.shortest_window_s)

    def report_at(self, time_s: float) -> None:
        """Have the record reach this time as soon as the input does."""
        with self._lock:
            self._reports_due_s.append(time_s)

    def place(
        self,
        judge: Judge[Any],
        from_s: float,
        *,
        min_length_s: float = 0.0,
        rf_off_from_s: float | None = None,
    ) -> Reading:
        """Place a window of the caller's own. Its `judgement` is set when it has ended."""
        with self._lock:
            self._wake(from_s)
            reading = Reading(judge, from_s, min_length_s, rf_off_from_s)
            self._readings.append(reading)
            return reading

    def place_whole(self, from_s: float, length_s: float) -> Reading:
        """Place a window that lasts so long, whatever it shows."""
        judge = self.new_judge(_JUDGED_FRACTION * length_s)
        reading = self.place(judge, from_s, min_length_s=length_s)
        traits = self.monitor.traits
        if traits.averages or traits.counts_errors:  # it would listen on, and the answer come late
            reading.until_s = from_s + length_s
        return reading

    def is_feeding(self, judge: Any) -> bool:
        """Whether this judge is still given items. Until then, no other thread may read it."""
        with self._lock:
            return any(each.judge is judge for each in (*self._stretches, *self._readings))

    def evidence_until(self, time_s: float) -> tuple[Any, list[Any]] | None:
        """A judge and some items that show a lasting failure, as it was just before this time."""
        with self._lock:
            items = [each for each in self._history if time_s - EVIDENCE_S <= each.time_s <= time_s]
            if not self.monitor.traits.history_s:  # its judge holds what is needed
                items = list(self._history)
            return (self._alarmed_judge, items) if self._alarmed_judge and items else None

    def forget_before(self, time_s: float) -> None:
        """Drop what ended before this time, so that memory stays flat."""
        with self._lock:
            self._intervals = [each for each in self._intervals if each.end_s >= time_s]
            self.impairments.forget_before(time_s)

    def advance(self) -> Any:
        """Read one item and judge it. Returns it, or None if there was none to be had."""
        with self._lock:
            if not self.is_active:
                return None
            clock = self.monitor.input.clock
            asked_s = clock.now_s()
            try:
                item = self.monitor.input.source.read()
            except BenchError as error:
                return self._lose(error.message)
            if item is None:
                return self._lose(Message("watch.nothing-came"))
            self.arrived_s = clock.now_s()
            self.waited_s = self.arrived_s - asked_s
            self._feed(item)
            return item

    def _lose(self, reason: str) -> None:
        """Note that the input has failed, and end all that was being judged."""
        for reading in self._readings:
            reading.judgement = Judgement(verdict=Verdict.INVALID, problems=(reason,))
        self._readings = []
        self.rest()
        self.lost = reason
        self.note_missing(self.monitor.input.clock.now_s(), reason)

    def note_missing(self, until_s: float, reason: str) -> None:
        """Record that nothing came from the last item until this time."""
        judgement = Judgement(verdict=Verdict.INVALID, problems=(reason,))
        with self._lock:
            until_s = max(until_s, self.reached_s)
            if self._is_fresh:  # nothing will report on the time in which it rested
                self.judged_until_s = max(self.judged_until_s, self.reached_s)
            self._add(Interval(self.reached_s, until_s, State.MISSING, judgement))
            self.reached_s = until_s

    def _feed(self, item: Any) -> None:
        """Give an item to the stretches and readings, and keep it in the recent history."""
        self._note_any_hole(item)
        self._feed_stretches(item)
        self._feed_readings(item)
        self._is_fresh = False
        self.reached_s = max(self.reached_s, end_of(item))
        self._history.append(item)
        while self._history[0].time_s < item.time_s - self.monitor.traits.history_s:
            self._history.popleft()

    def _note_any_hole(self, item: Any) -> None:
        """Record any time that is missing between the last item and this one."""
        if self._is_fresh:
            self.judged_until_s = max(self.judged_until_s, item.time_s)
        elif item.time_s > self.reached_s + _HOLE_S:
            self._conclude_stretches(self.reached_s)
            self.note_missing(item.time_s, Message("watch.nothing-came"))
        elif getattr(item, "after_gap", False):
            known_s = self.monitor.traits.loss_known_s
            state = State.MISSING if known_s else State.DROPPED
            lost = Judgement(verdict=Verdict.INVALID, problems=(Message("run.input-dropped"),))
            self._add(Interval(self.reached_s - known_s, end_of(item), state, lost))

    def _feed_stretches(self, item: Any) -> None:
        """Give the item to each stretch that is due, and begin a new one if it is time to."""
        if not self._is_judging:
            return
        for stretch in self._stretches[::-1]:
            if stretch.is_cut and item.time_s >= stretch.until_s:
                self._end(stretch, item.time_s)
        due = [each for each in self._stretches if item.time_s >= each.from_s]
        if not due or max(each.from_s for each in due) <= item.time_s - STRETCH_S:
            due.append(Stretch(self._judge_for_stretch(), item.time_s))
            self._stretches.append(due[-1])
        for stretch in due:
            if stretch.first_s is None:
                self._take_over(stretch, item.time_s)
            stretch.feed(item)
            self.latest_judge = stretch.judge
            if stretch.is_alarmed:
                self._alarmed_judge = stretch.judge
        for stretch in due:
            self._review(stretch)

    def _take_over(self, stretch: Stretch, time_s: float) -> None:
        """Tell the stretches that have begun before this one when to end."""
        overlap_s = max(_OVERLAP_S, self.monitor.traits.shortest_window_s)
        for older in self._stretches:
            if older.first_s is not None:
                older.until_s = min(older.until_s, time_s + overlap_s)

    def _review(self, stretch: Stretch) -> None:
        """Put a stretch's judgement into the record, if it has ended, is wanted or has news."""
        assert stretch.first_s is not None
        since_s = max(stretch.first_s, stretch.reported_s)
        now_s = stretch.reached_s
        has_ended = now_s >= stretch.until_s and not stretch.is_cut
        is_wanted = any(since_s < due_s <= now_s for due_s in self._reports_due_s)
        has_news = now_s >= stretch.next_poll_s and stretch.is_alarmed
        if not (has_ended or is_wanted or has_news):
            return
        judgement = self._decision(stretch, has_news=has_news)
        if judgement is None and now_s > stretch.until_s + _LONGEST_WAIT_S:
            judgement = stretch.judge.conclude()
        if judgement is None:
            return
        self._report(stretch, judgement, now_s)
        if has_news:
            stretch.next_poll_s = now_s + self.monitor.traits.poll_s
        if has_ended:
            self._stretches.remove(stretch)

    def _decision(self, stretch: Stretch, *, has_news: bool) -> Judgement | None:
        """A stretch's judgement now, if it has one. A judge that averages may not listen on."""
        traits = self.monitor.traits
        if not traits.averages:
            return stretch.judge.decision()
        if has_news or stretch.length_s >= traits.shortest_window_s:
            return stretch.judge.conclude()
        return None

    def _end(self, stretch: Stretch, end_s: float) -> None:
        """End a stretch before its time. One that is too young to tell may leave it to an older."""
        self._stretches.remove(stretch)
        if stretch.first_s is None:
            return
        has_older = any(
            each.first_s is not None and each.first_s <= stretch.first_s for each in self._stretches
        )
        if has_older and not stretch.is_alarmed:
            return
        judgement = stretch.judge.conclude()
        is_hasty = not (stretch.is_alarmed or self.monitor.traits.averages)
        if judgement.verdict is Verdict.FAIL and is_hasty and stretch.length_s < STRETCH_S / 2:
            judgement = Judgement(verdict=Verdict.INVALID, problems=(Message("run.not-judged"),))
        self._report(stretch, judgement, end_s)

    def _conclude_stretches(self, end_s: float) -> None:
        for stretch in self._stretches[::-1]:
            self._end(stretch, end_s)

    def _report(self, stretch: Stretch, judgement: Judgement, end_s: float) -> None:
        """Record a stretch's judgement: its impairments, and whether the rest was judged."""
        assert stretch.first_s is not None
        self._log_impairments(stretch, judgement, stretch.clean_until_s - NOTICED_S)
        is_judged = judgement.verdict is Verdict.PASS
        if judgement.verdict is Verdict.FAIL:
            faults = tuple(of_kind(DiagnosticKind.BENCH_FAULT, judgement.problems))
            is_judged = not faults
            if faults:
                judgement = Judgement(verdict=Verdict.INVALID, problems=faults)
        blind_s = 0.0
        if judgement.verdict is Verdict.PASS:
            blind_s = getattr(stretch.judge, "blind_s", 0.0)
            self.blind_s = max(self.blind_s, blind_s)
            stretch.clean_until_s = end_s
            self.latest_pass = judgement
            self.clean_until_s = max(self.clean_until_s, end_s)
        stretch.reported_s = end_s
        state = State.JUDGED if is_judged else State.UNJUDGED
        self._add(Interval(stretch.first_s, end_s, state, judgement, blind_s))

    def _add(self, interval: Interval) -> None:
        """Record an interval, and move `judged_until_s` on as far as there is no hole."""
        self._intervals.append(interval)
        if interval.state is not State.JUDGED:
            self.unclean_s = max(self.unclean_s, interval.end_s)
        if interval.state is State.DROPPED or (self._stretches and interval.state is State.MISSING):
            return  # the stretches around it have yet to report
        waiting = sorted([*self._reported_early, interval], key=lambda each: each.start_s)
        self._reported_early = []
        for each in waiting:
            if each.start_s <= self.judged_until_s:
                self.judged_until_s = max(self.judged_until_s, each.end_s)
            else:
                self._reported_early.append(each)

    def _feed_readings(self, item: Any) -> None:
        """Give the item to each reading that has begun, and end any that is over or decided."""
        for reading in list(self._readings):
            if item.time_s >= reading.until_s:
                self._conclude_reading(reading)
            elif item.time_s >= reading.from_s:
                if reading.first_s is None and isinstance(self.monitor, Primed):
                    self.monitor.prime(reading.judge, list(self._history), reading.rf_off_from_s)
                reading.feed(item)
                self.latest_judge = reading.judge
                if judgement := reading.decision():
                    self._conclude_reading(reading, judgement)
        self._readings = [each for each in self._readings if each.judgement is None]

    def _conclude_reading(self, reading: Reading, judgement: Judgement | None = None) -> None:
        if reading.first_s is None:
            reading.judgement = Judgement(verdict=Verdict.INVALID)
            return
        judgement = judgement or reading.judge.conclude()
        if self._is_judging:
            self._log_impairments(reading, judgement, -math.inf)
        reading.judgement = judgement

    def _log_impairments(self, window: Window, judgement: Judgement, not_before_s: float) -> None:
        """Log the events of a failure. One that the judge cannot place in time fills its window."""
        assert window.first_s is not None
        if judgement.verdict is not Verdict.FAIL and not judgement.suspect:
            return
        length_s = window.length_s
        whole = Event(start_s=0.0, detected_s=length_s, end_s=length_s, margin_db=0.0)
        events = judgement.events if judgement.verdict is Verdict.FAIL else ()
        for event in events or (whole,):
            placed = event.later(window.first_s)
            start_s = max(placed.start_s, not_before_s)
            impairment = Impairment(
                number=next(self._numbers),
                start_s=start_s,
                detected_s=max(placed.detected_s, start_s),
                end_s=max(placed.end_s, start_s),
                judgement=judgement.of_event(event) if events else judgement,
                kind=judgement.fault or judgement.suspect or "fail",
                is_suspect=judgement.verdict is not Verdict.FAIL,
            )
            if isinstance(event, Glitch):
                impairment = replace(impairment, kind=event.kind, size=event.size, unit=event.unit)
            self.impairments.add(impairment, window.judge, self._history)
            self.unclean_s = max(self.unclean_s, impairment.end_s)
