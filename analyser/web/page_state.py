"""What the page shows.

A measuring thread only stores references here. The page's requests do the work of describing them.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from analyser.core.errors import BenchError
from analyser.core.events import (
    Captured,
    JobEvent,
    Judged,
    MonitorReplaced,
    Notice,
    PointStored,
    Progress,
    Prompt,
    RfChanged,
    RunBegun,
    RunEnded,
)
from analyser.core.messages import Message, Say
from analyser.core.operator import Operator
from analyser.core.results import RELEASED_COLUMNS, Point, RunOutline
from analyser.jobs.stored.sample_files import read_watch
from analyser.monitors.base import Monitor
from analyser.run.watch import Watcher
from analyser.web import results
from analyser.web.panels import Panel, PicturePanel, panel_for

_MAX_MESSAGES = 8
"""The page lists only the latest messages."""
_MAX_MARKS = 50
"""The page lists only the latest marks of a watch."""
_MAX_POINTS_PER_REPLY = 500
"""The page gets the rest with its next requests."""
_WATCH_REREAD_S = 0.5
"""A watch's file is read no more often than this, however often the page asks."""
_RECHECK_S = 0.2
"""A wait for the page's answer, or for the end of a pause, wakes this often."""
_RF_UNKNOWN = RfChanged("unknown")


class _CachedWatch(NamedTuple):
    """A watch as it was last read from its file."""

    read_at_s: float
    description: dict[str, Any] | None


def _describe_watch(watcher: Watcher) -> dict[str, Any]:
    """Read a watch's file, and describe its verdict and its latest marks."""
    watch = read_watch(watcher.file.path)
    stored = watch.as_dict()
    kind_by_number = {entry.number: entry.kind for entry in watch.entries}
    marks = []
    for step, mark in list(zip(watch.steps, stored["marks"], strict=True))[-_MAX_MARKS:]:
        kinds = [kind_by_number[number] for number in mark["entries"]]
        marks.append(mark | {"kinds": kinds, "stands": step.operator_criterion})
    keys = ("name", "required", "configuration", "watched_s", "complete", "verdict", "reservations")
    return {key: stored[key] for key in keys} | {"marks": marks, "file": str(watcher.file.path)}


class PageState(Operator):
    """Collects a job's events for the page to fetch, and passes them on to the terminal.

    It is the job's operator, so answers, pause and stop come from the page.
    """

    present = True
    paced = True

    def __init__(self, terminal: Operator) -> None:
        self._terminal = terminal
        self._page_acted = threading.Condition()
        """Notified when the page answers, pauses, resumes or stops."""
        self._answer: bool | None = None
        self._prompt_count = 0
        self._prompt: dict[str, Any] | None = None
        self._messages: deque[str] = deque(maxlen=_MAX_MESSAGES)
        self._points: list[Point] = []
        self._sweep: dict[str, Any] = {}
        """The run's heading, progress and verdict. It is replaced whole, and never changed."""
        self.panels: dict[str, Panel] = {}
        self.rf = RfChanged("uncontrolled")
        self.has_generator_in_doubt = False
        """One that an earlier job left may still be on, whatever the current job says."""
        self.paused = False
        """The page has asked for a pause."""
        self._is_waiting_in_pause = False
        """The pause has taken hold, with RF off."""
        self.is_stopping = False
        self.is_running = False
        self._has_more_to_do = False
        self._outline: RunOutline | None = None
        self.path: Path | None = None
        """The file of the run or the watch that is shown."""
        self.watcher: Watcher | None = None
        self._cached_watch = _CachedWatch(-math.inf, None)

    def show(self, monitors: Iterable[Monitor]) -> None:
        """Replace the panels with one for each of these monitors."""
        self.panels = {monitor.name: panel_for(monitor) for monitor in monitors}

    def clear(self) -> None:
        """Forget the last run's points and messages."""
        self._sweep = {}
        self._points = []
        self._outline = None
        self.path = None
        self.forget_messages()

    def forget_messages(self) -> None:
        """Take the messages off the page, as when what they say of RF no longer holds."""
        self._messages.clear()

    def follow_watch(self, watcher: Watcher) -> None:
        """Show this watch, and let the page mark it and end it."""
        self.watcher = watcher
        self.path = watcher.file.path
        self.is_running = True

    def forget_watch(self) -> None:
        """Show no watch."""
        self.watcher = None

    @contextmanager
    def as_one_job(self) -> Iterator[None]:
        """Keep the job running from one run to the next, so that a stop between them counts."""
        self._has_more_to_do = True
        try:
            yield
        finally:
            self._has_more_to_do = False

    def watch_state(self, *, fresh: bool = False) -> dict[str, Any] | None:
        """Describe the watch, if any. Unless `fresh`, a recent reading of its file will do."""
        is_stale = time.monotonic() > self._cached_watch.read_at_s + _WATCH_REREAD_S
        watcher = self.watcher
        if watcher is None:
            return None
        shown = self._cached_watch.description
        if fresh or is_stale or not shown or shown["file"] != str(watcher.file.path):
            self._cached_watch = _CachedWatch(time.monotonic(), _describe_watch(watcher))
        return self._cached_watch.description

    @property
    def picture_panel(self) -> PicturePanel | None:
        """The first panel that shows a camera, if there is one."""
        for panel in self.panels.values():
            if isinstance(panel, PicturePanel):
                return panel
        return None

    def notify(self, event: JobEvent) -> None:
        """Store what the event says, and pass it on to the terminal. This never waits."""
        match event:
            case Captured(name) if name in self.panels:
                self.panels[name].take(event)
            case Judged(name, judgement) if name in self.panels:
                self.panels[name].judgement = judgement
            case MonitorReplaced(monitor) if monitor.name in self.panels:
                self.panels[monitor.name].monitor = monitor
            case RfChanged():
                self._on_rf_changed(event)
            case Notice(message):
                self._messages.append(message)
            case Progress(done):
                self._sweep = self._sweep | {"done": done}
            case PointStored(point):
                self._on_point_stored(point)
            case RunBegun(name, outline, path, points):
                self._outline = outline
                sweep = results.heading(name, outline, path) | {"done": 0}
                self._publish_edition(sweep | results.conclusion(None, ()), points)
                self.path = path if path.name else None  # a host's sweep need not be stored
                self.is_running = True
                self.rf = _RF_UNKNOWN
            case RunEnded(verdict, points, reservations):
                sweep = self._sweep | results.conclusion(verdict, reservations)
                self._publish_edition(sweep, points)
                self._on_run_ended()
        self._terminal.notify(event)

    def _on_run_ended(self) -> None:
        self._prompt = None
        if not self._has_more_to_do:
            self.is_running = False
            self.paused = False
            self.is_stopping = False

    def _on_rf_changed(self, event: RfChanged) -> None:
        """Store the state of RF. A verdict is of one exposure, so the next one clears it."""
        if event.state == "on":
            for panel in self.panels.values():
                panel.begin_exposure()
        self.rf = event

    def _on_point_stored(self, point: Point) -> None:
        """Add a point. If it replaces an earlier result, the page must fetch all again."""
        if any(known.number == point.number for known in self._points):
            others = [known for known in self._points if known.number != point.number]
            self._publish_edition(self._sweep, [*others, point])
        else:
            self._points.append(point)

    def _publish_edition(self, sweep: dict[str, Any], points: Sequence[Point]) -> None:
        """Replace the run and its points. The new "edition" makes the page fetch them all again."""
        self._points = list(points)
        self._sweep = sweep | {"edition": time.monotonic()}

    def control(self, *, paused: bool = False, stopping: bool = False) -> None:
        """Pause, resume or stop the current job, if there is one. A stop cannot be undone."""
        with self._page_acted:
            if self.is_running:
                self.paused = paused
                self.is_stopping = stopping or self.is_stopping
                self._page_acted.notify_all()

    def answer(self, number: int, yes: bool) -> None:
        """Answer the open prompt. Its number keeps a double click from answering the next too."""
        with self._page_acted:
            if self._prompt and self._prompt["number"] == number:
                self._answer = yes
                self._prompt = None
                self._page_acted.notify_all()

    def ask(self, prompt: Prompt) -> bool:
        """Show a prompt on the page, and wait for its answer.

        A stop ends the wait with BenchError, unless the prompt asks for RF to be switched off.
        """
        self._terminal.tell(Message("page.answer-there", message=prompt.message))
        with self._page_acted:
            self._prompt_count += 1
            self._answer = None
            self._prompt = {
                "number": self._prompt_count,
                "text": prompt.message,
                "kind": prompt.kind,
            }
            while self._answer is None and (not self.is_stopping or prompt.switches_rf_off):
                self._page_acted.wait(_RECHECK_S)
            self._prompt = None
        if self._answer is None:
            self.waiting()
        return bool(self._answer)

    def waiting(self) -> None:
        """Stop the job, by raising BenchError, if the page has asked for that."""
        if self.is_stopping:
            raise BenchError.of("page.stopped-run")

    def between_probes(self) -> None:
        """Wait out any pause, and then stop the job if the page has asked for that. RF is off."""
        with self._page_acted:
            while self.paused and not self.is_stopping:
                self._is_waiting_in_pause = True
                self._page_acted.wait(_RECHECK_S)
            self._is_waiting_in_pause = False
        self.waiting()

    @property
    def _rf_as_shown(self) -> RfChanged:
        """The state of RF, which is never shown as off while any generator is in doubt."""
        if self.has_generator_in_doubt and self.rf.state != "on":
            return RfChanged("doubt")
        return self.rf

    def state(self, since: int, say: Say) -> dict[str, Any]:
        """Describe all that the page shows of the job. `since` is how many points it has."""
        # The job's thread may replace these meanwhile.
        panels = self.panels
        outline = self._outline
        sweep = self._sweep
        points = self._points[since : since + _MAX_POINTS_PER_REPLY]
        readings = {name: panel.reading(running=self.is_running) for name, panel in panels.items()}
        # An earlier release gave the readings under the keys "sound" and "picture".
        released = {column.title.lower(): readings.get(column.name) for column in RELEASED_COLUMNS}
        state = {
            "monitors": [panel.heading() for panel in panels.values()],
            "readings": readings,
            **released,
            "rf": asdict(self._rf_as_shown),
            "running": self.is_running,
            "paused": self.paused,
            "held": self.paused and self._is_waiting_in_pause,
            "prompt": self._prompt,
            "messages": list(self._messages.copy()),
            "sweep": sweep or None,
            "watch": self.watch_state(),
        }
        if not outline:
            return state | {"points": []}
        return state | results.table(outline, points, say)
