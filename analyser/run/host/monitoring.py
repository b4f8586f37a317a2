"""Judges the EUT without a break while a host sweeps, and answers that host."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Judged, MonitorReplaced
from analyser.core.messages import Label
from analyser.core.operator import Operator
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.run.host.history import History
from analyser.run.host.latch import Answer, Latch, Query
from analyser.run.host.observation import EDGE_S
from analyser.run.host.recorder import Recorder
from analyser.run.host.shared_inputs import Abandoned, SharedInputs
from analyser.run.host.steps import Steps
from analyser.run.host.windows import Windows
from analyser.run.timeline.intervals import Interval
from analyser.store.run_file import RunFile

_REVIEW_S = 0.25
"""The steps are looked over this often."""
_REMEMBERED_S = 20.0
"""The record is summed up beyond this age, which no judge and no delay reaches."""
_SUM_UP_S = 5.0
"""That is done this often."""
_MIN_STRETCH_S = 0.45
"""A step gets a judge of its own, unless one that has seen nothing began less than this before.
Judges overlap, so a host that polls would otherwise multiply the work."""


class HostMonitoring:
    """The monitors of a sweep that another program applies. Any thread may call it.

    Args:
        monitors: Each has an open input.
        clock: That of the inputs.
        operator: Is sent each item, each step, and any trouble with an input.
        why_not_ready: Says what a monitor must still learn, if anything.
        describe: Gives the facts of the monitors' set-up, for the file.
        file: Where the steps are stored, if anywhere.
    """

    def __init__(
        self,
        monitors: Sequence[Monitor],
        clock: Clock,
        operator: Operator,
        why_not_ready: Callable[[Monitor], str | None],
        describe: Callable[[], dict[str, Any]],
        file: RunFile | None = None,
    ) -> None:
        self._clock = clock
        self._operator = operator
        self.inputs = SharedInputs(monitors, clock, operator, why_not_ready, self._after_item)
        self._timelines = self.inputs.timelines
        self._histories = {name: History(each) for name, each in self._timelines.items()}
        self._windows = Windows.of_each(monitors)
        now_s = clock.now_s()
        self.steps = Steps(now_s)
        self._latch = Latch(self._histories, self._windows, now_s)
        self.recorder = Recorder(
            self.steps, self._histories, self._windows, file, describe, operator
        )
        self._reviewed_s = now_s
        self._summed_up_s = now_s
        self._stretches_s: dict[str, float] = {}
        self._shown: dict[str, Interval] = {}
        for monitor in monitors:
            self.inputs.start(monitor)
        self.initiate()

    @property
    def wait_s(self) -> float:
        """How long an answer waits for the inputs."""
        return max((each.wait_s for each in self._windows.values()), default=0.0)

    @property
    def blind_s(self) -> float:
        """The longest failure that a pass so far could have missed."""
        return max((each.blind_s for each in self._timelines.values()), default=0.0)

    # What the host says

    def initiate(self) -> None:
        """Begin a step, and leave what came before out of the next answer."""
        now_s = self._clock.now_s()
        with self._telling_steps(now_s):
            self.steps.initiate(now_s)
            self._latch.forget(now_s)
            self._begin_stretches(now_s)

    def give_frequency(self, frequency_hz: int) -> None:
        """Label the step in hand, or begin the next."""
        now_s = self._clock.now_s()
        with self._telling_steps(now_s):
            self.steps.give_frequency(frequency_hz, now_s)

    def give_level(self, level: float | None) -> None:
        """Label the step in hand, or begin the next."""
        now_s = self._clock.now_s()
        with self._telling_steps(now_s):
            self.steps.give_level(level, now_s)

    def start_dwell(self) -> None:
        """Note that a dwell begins."""
        now_s = self._clock.now_s()
        with self._telling_steps(now_s):
            self.steps.start_dwell(now_s)

    def end_dwell(self) -> None:
        """Note that the dwell is over."""
        now_s = self._clock.now_s()
        with self._telling_steps(now_s):
            self.steps.end_dwell(now_s)

    @contextmanager
    def _telling_steps(self, time_s: float) -> Iterator[None]:
        """Take a turn to change the steps, and then have the timelines report at their edges."""
        with self.inputs.turn():
            before = self.steps.current
            was_over = before is not None and before.said_until_s is not None
            if before and not was_over:
                self.recorder.note_set_up(before.from_s)
            yield
            if before and not was_over and before.until_s <= time_s:
                for name, timeline in self._timelines.items():
                    timeline.report_at(self._windows[name].own(before).end_s)
            if self.steps.current is not before:
                self._latch.note_new_setting()
                if not (before and before.asked_s is not None):
                    self._begin_stretches(time_s)

    def _begin_stretches(self, time_s: float) -> None:
        """Give what arrives from this time on a judge of its own, so that its margin is its own."""
        for name, timeline in self._timelines.items():
            from_s = self._windows[name].stamp_at(time_s)
            last_s = self._stretches_s.get(name, -math.inf)
            min_apart_s = EDGE_S / 2 if timeline.unclean_s > last_s else _MIN_STRETCH_S
            if timeline.is_active and abs(from_s - last_s) >= min_apart_s:
                self._stretches_s[name] = from_s
                timeline.begin_stretch(from_s)
        self._begin_stretches_after_failure(time_s)

    def _begin_stretches_after_failure(self, time_s: float) -> None:
        """Where a failure has lasted until this time, begin another judge once it has died away."""
        for name, timeline in self._timelines.items():
            from_s = self._windows[name].stamp_at(time_s)
            ends_s = [each.end_s for each in timeline.record.impairments]
            if timeline.is_active and max(ends_s, default=-math.inf) > from_s - EDGE_S:
                timeline.begin_stretch(from_s + EDGE_S)

    # What the host asks

    def fetch(self, query: Query) -> Answer:
        """Give the worst since the last query, once the response to this moment has arrived."""
        asked_s = self._clock.now_s()
        asker = threading.get_ident()  # each client has a thread of its own
        with self.inputs.turn():
            if answer := self._latch.take_if_ready(query, asker, asked_s):
                return answer
            step = self.steps.ask(asked_s, self.wait_s)
            self.recorder.note_set_up(step.from_s)
            self._begin_stretches(asked_s + self.wait_s)
        answers = []

        def take_answer() -> None:
            now_s = self._clock.now_s()
            step.answered_s = max(now_s, asked_s + self.wait_s)
            self._begin_stretches_after_failure(asked_s + self.wait_s)
            answers.append(self._latch.take(query, asker, asked_s, now_s))

        self._await_response_to(asked_s, take_answer)
        return answers[0]

    def _await_response_to(self, time_s: float, then: Callable[[], None]) -> None:
        """Read until every timeline has judged the response to this time. Call `then` in turn."""
        ends_s = {name: each.answered_until_s(time_s) for name, each in self._windows.items()}
        self.inputs.read_until_judged(ends_s, then)

    def count_steps(self) -> Counter[Verdict | None]:
        """Count the steps by their verdicts, once all that the host has done so far is judged."""
        now_s = self._clock.now_s()
        counts: Counter[Verdict | None] = Counter()

        def count() -> None:
            self.recorder.review()
            counts.update(self.recorder.counts_until(now_s))

        self._await_response_to(now_s, count)
        return counts

    def measure(self, monitor: Monitor, dwell_s: float) -> Judgement:
        """Judge one window from now, by itself. The latch is not touched."""
        if monitor.name not in self._timelines:
            raise InputError.of("monitor.not-open", input=Label(monitor.traits.input_title.lower()))
        timeline = self._timelines[monitor.name]
        from_s = self._clock.now_s() + monitor.input.delay_s
        with self.inputs.turn():
            if timeline.lost:
                raise BenchError(timeline.lost)
            reading = timeline.place_whole(from_s, max(dwell_s, monitor.traits.shortest_window_s))
        self.inputs.read_while(lambda: reading.judgement is None)
        assert reading.judgement
        return reading.judgement

    @contextmanager
    def changing(
        self, current: Callable[[], Sequence[Monitor]], *, reads: bool = False
    ) -> Iterator[None]:
        """Let these monitors learn, be set or be replaced. If that works, it acts as `initiate`.

        `current` gives the monitors, both before and after. If the caller `reads` their inputs, one
        that is lost raises BenchError.
        """
        names = [monitor.name for monitor in current() if monitor.name in self._timelines]
        for name in names:
            if reads and (reason := self._timelines[name].lost):
                raise BenchError(reason)
        if names:
            self._end_step_before_change()
        for name in names:
            self.inputs.rest(name)
        try:
            yield
        finally:
            for monitor in current():
                if monitor.name in names:
                    self._operator.notify(MonitorReplaced(monitor))
                    self.inputs.start(monitor)
            self._renew_windows()
        if names:
            self.initiate()

    def _end_step_before_change(self) -> None:
        """Keep a step that has had its query from being charged with the gap that now follows."""
        now_s = self._clock.now_s()
        with self._telling_steps(now_s):
            if self.steps.current and self.steps.current.said_until_s is not None:
                self.steps.finish(now_s)

    def _renew_windows(self) -> None:
        """Allow for a meter that is now slower or quicker. The steps so far keep their windows."""
        windows = Windows.of_each([each.monitor for each in self._timelines.values()])
        with self.inputs.turn():
            if windows != self._windows:
                self.steps.finish(self._clock.now_s())
                self.recorder.review(is_last=True)
                self._windows.update(windows)

    def note_set_up(self) -> None:
        """Record how the monitors are set up, before a change that would hide it."""
        with self.inputs.turn():
            self.recorder.note_set_up(self._latch.from_s)

    def renew_judges(self) -> None:
        """Have a new criterion hold from now on. What has been seen stays in the latch."""
        with self.inputs.turn():
            for timeline in self._timelines.values():
                if timeline.is_active:
                    timeline.begin_stretch(timeline.reached_s, alone=True)

    # What goes on by itself

    def run(self) -> None:
        """Read the inputs until `close` is called."""
        with suppress(Abandoned):
            self.inputs.read_while(lambda: True)

    def _after_item(self) -> None:
        now_s = self._clock.now_s()
        if now_s < self._reviewed_s + _REVIEW_S:
            return
        self._reviewed_s = now_s
        self.recorder.review()
        self._show_judgements()
        if now_s >= self._summed_up_s + _SUM_UP_S:
            self._summed_up_s = now_s
            self._sum_up()

    def _show_judgements(self) -> None:
        for name, timeline in self._timelines.items():
            intervals = timeline.record.intervals
            if intervals and intervals[-1] is not self._shown.get(name):
                self._shown[name] = intervals[-1]
                self._operator.notify(Judged(name, intervals[-1].judgement))

    def _sum_up(self) -> None:
        """Keep memory flat, and still be able to judge every window that is open."""
        times_s = [self._latch.from_s, self.steps.answered_until_s]
        times_s += [time_s for step in self.steps.open for time_s in step.times_s]
        for name, history in self._histories.items():
            until_s = history.timeline.judged_until_s - _REMEMBERED_S
            history.sum_up(until_s, self._windows[name].edges_s(times_s))

    def close(self) -> None:
        """End the last step, wait for its response, and store all."""
        try:
            now_s = self._clock.now_s()
            with self.inputs.turn():
                if last := self.steps.current:
                    if last.said_until_s is None:
                        self.recorder.note_set_up(last.from_s)
                    self.steps.close(now_s)
            if last:
                self._await_response_to(last.left_s, lambda: None)
        finally:
            self.inputs.close()
            self.recorder.review(is_last=True)
            self.recorder.close()
