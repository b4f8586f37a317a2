"""Stores each step of a host's sweep as soon as it is judged, and again once it is final."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from analyser.core.errors import AnalyserError
from analyser.core.events import PointStored
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.results import Point
from analyser.core.verdict import Verdict, overall
from analyser.monitors.base import Monitor
from analyser.run.host.history import Evidence, History
from analyser.run.host.step_result import StepView, may_have_begun, name, point_of, rows_of, view_of
from analyser.run.host.steps import Step, Steps
from analyser.run.host.windows import Windows
from analyser.run.timeline.window import EVIDENCE_S
from analyser.store.run_file import RunFile

_LATE_NEWS_S = 1.0
"""A card owns up to lost samples, and a judge to a fault, within this time."""
_NEIGHBOURS = 8
"""So many final steps are remembered, to be named by a later one that shares an impairment."""
_MAX_WAITING_WRITES = 64
"""With more still to be written, the reading waits for the disk, so that memory stays flat."""


@dataclass(slots=True)
class _Stored:
    """How far one step has been stored."""

    point: Point | None = None
    evidence: dict[str, tuple[Monitor, Evidence]] = field(default_factory=dict)
    """For each monitor that failed it. It is turned into files once its judge is done."""
    shown: frozenset[str] = frozenset()
    """The monitors whose evidence has been written."""


class Recorder:
    """Turns steps into points, and writes them in a thread of its own if there is a file.

    `describe` gives the facts of the monitors' set-up. Whenever they change, a session begins.
    """

    def __init__(
        self,
        steps: Steps,
        histories: Mapping[str, History],
        windows: Mapping[str, Windows],
        file: RunFile | None,
        describe: Callable[[], dict[str, Any]],
        operator: Operator,
    ) -> None:
        self._steps = steps
        self._histories = histories
        self._windows = windows
        self._file = file
        self._describe = describe
        self._operator = operator
        self._zero_s = steps.answered_until_s
        self._zero_date = datetime.now().astimezone()
        self._facts: dict[str, Any] | None = None
        self._stored: dict[Step, _Stored] = {}
        self._final: list[Step] = []
        self._final_counts: Counter[Verdict | None] = Counter()
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="recorder")
        self._writing: list[Future[None]] = []
        self.error: AnalyserError | None = None
        """Why something could not be written."""

    @property
    def counts(self) -> Counter[Verdict | None]:
        """How many of the steps that have been judged have each verdict."""
        points = filter(None, (each.point for each in self._stored.values()))
        return self._final_counts + Counter(point.verdict for point in points)

    def counts_until(self, time_s: float) -> Counter[Verdict | None]:
        """The counts, with a step whose dwell has no end yet judged up to this time."""
        step = self._steps.current
        if step is None or step.said_until_s is not None:
            return self.counts
        views = self._views_of(replace(step, dwell_end_s=time_s))
        return self.counts + Counter([overall(view.verdict for view in views.values())])

    def _views_of(self, step: Step) -> dict[str, StepView]:
        neighbours = [*self._final, *self._steps.open]
        return {
            monitor: view_of(step, neighbours, history, self._windows[monitor])
            for monitor, history in self._histories.items()
        }

    def review(self, *, is_last: bool = False) -> None:
        """Store whatever is new. At the last review, every step is final as it stands."""
        for step in list(self._steps.open):
            stored = self._stored.setdefault(step, _Stored())
            self._gather_evidence(step, stored)
            if not (is_last or self._is_judged(step)):
                continue
            self._store(
                step, self._views_of(step), is_final=is_last or self._is_final(step, stored)
            )

    def _is_judged(self, step: Step) -> bool:
        return all(
            history.timeline.judged_until_s >= self._windows[monitor].own(step).end_s
            for monitor, history in self._histories.items()
        )

    def _is_final(self, step: Step, stored: _Stored) -> bool:
        """Whether nothing that is still to come can change a step, or add to its evidence."""
        first, *later = self._steps.open
        if step is not first or not later or later[0].until_s == math.inf:
            return False
        return self._done_with(stored) == stored.evidence.keys() and all(
            history.timeline.judged_until_s
            >= self._windows[monitor].possible(step).end_s + _LATE_NEWS_S
            for monitor, history in self._histories.items()
        )

    def _done_with(self, stored: _Stored) -> frozenset[str]:
        """The monitors whose evidence is whole, and safe for another thread to read."""
        return frozenset(
            monitor
            for monitor, (_, (judge, _)) in stored.evidence.items()
            if not self._histories[monitor].timeline.is_feeding(judge)
        )

    def _gather_evidence(self, step: Step, stored: _Stored) -> None:
        """Hold on to what shows a step's failure on each monitor, before the timeline lets go."""
        for monitor, history in self._histories.items():
            if monitor in stored.shown or self._file is None:
                continue
            windows = self._windows[monitor]
            timeline = history.timeline
            own = windows.own(step)
            if monitor in stored.evidence and timeline.reached_s > own.end_s:
                continue  # what comes now may be another step's
            impairments = history.within(own).impairments
            if step.is_left and not impairments:
                impairments = history.within(windows.possible(step)).impairments
            for impairment in sorted(impairments, key=lambda e: e.judgement.margin_db or 0.0):
                until_s = min(impairment.end_s, own.end_s)
                evidence = history.evidence(impairment)
                if impairment.start_s < own.start_s < until_s - 2 * EVIDENCE_S:
                    # Its own clip is of an earlier step, so one is taken from this step's time.
                    evidence = timeline.evidence_until(until_s) or evidence
                if evidence:
                    stored.evidence[monitor] = (timeline.monitor, evidence)
                    break

    def _store(self, step: Step, views: Mapping[str, StepView], *, is_final: bool) -> None:
        """Write a step if it is new, has changed or is final, and tell the operator of any news."""
        stored = self._stored[step]
        point = point_of(step, views, self._date_at(step.from_s))
        before = stored.point
        is_news = not before or (before.verdict, before.problems) != (point.verdict, point.problems)
        failed = {monitor for monitor, view in views.items() if view.verdict is Verdict.FAIL}
        shown = self._done_with(stored) & failed
        if is_news or is_final or shown != stored.shown:
            rows = list(rows_of(step, views, self._zero_s)) if is_final else []
            evidence = (
                None if shown == stored.shown else [stored.evidence[e] for e in sorted(shown)]
            )
            self.write(lambda file: file.add(point, rows, _files_from(evidence)))
            stored.point = point
            stored.shown = shown
        if is_news:
            self._tell(step, point, before)
        if is_final:
            self._steps.open.remove(step)
            del self._stored[step]
            origins = filter(self._began_what_lasts, self._final[:-_NEIGHBOURS])
            self._final = [*origins, *self._final[-_NEIGHBOURS:], step]
            self._final_counts[point.verdict] += 1

    def _began_what_lasts(self, step: Step) -> bool:
        """Whether an impairment that is still remembered may have begun at this step."""
        return any(
            may_have_begun(step, impairment, self._windows[monitor])
            for monitor, history in self._histories.items()
            for impairment in history.timeline.record.impairments
        )

    def note_set_up(self, time_s: float) -> None:
        """Record how the monitors are set up, if that has changed. It has held since this time."""
        facts = self._describe()
        if facts != self._facts:
            self._facts = facts
            started = self._date_at(time_s)
            self.write(lambda file: file.begin_session({"started": started} | facts))

    def _date_at(self, time_s: float) -> str:
        date = self._zero_date + timedelta(seconds=time_s - self._zero_s)
        return date.isoformat(timespec="seconds")

    def _tell(self, step: Step, point: Point, before: Point | None) -> None:
        self._operator.notify(PointStored(point))
        if point.verdict is not Verdict.PASS and not (before and before.verdict is point.verdict):
            verdict = Label(point.verdict or "")
            why = joined(point.problems)
            self._operator.tell(Message("host.result", step=name(step), verdict=verdict, why=why))

    def write(self, change: Callable[[RunFile], None]) -> None:
        """Have this change made to the file, if there is one, after all earlier changes."""
        if self._file is None:
            return
        while self._writing and (
            self._writing[0].done() or len(self._writing) > _MAX_WAITING_WRITES
        ):
            self._writing.pop(0).result()
        self._writing.append(self._writer.submit(self._try_to_write, change, self._file))

    def _try_to_write(self, change: Callable[[RunFile], None], file: RunFile) -> None:
        """Make one change. If that fails, the host is still answered, but the run cannot pass."""
        try:
            change(file)
        except AnalyserError as error:
            if self.error is None:
                self._operator.tell(error.message)
            self.error = error

    def close(self) -> None:
        """Wait until all has been written."""
        self._writer.shutdown()
        for each in self._writing:
            each.result()


def _files_from(evidence: list[tuple[Monitor, Evidence]] | None) -> dict[str, bytes] | None:
    if evidence is None:
        return None
    files: dict[str, bytes] = {}
    for monitor, (judge, items) in evidence:
        files |= monitor.evidence(judge, items)
    return files
