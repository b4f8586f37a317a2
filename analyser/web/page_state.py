"""What the page shows. A measurement only stores references here; requests do the work."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analyser.core.errors import BenchError
from analyser.core.events import (
    Captured,
    JobEvent,
    Judged,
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
from analyser.core.results import RELEASED_COLUMNS, Outline, Point
from analyser.monitors.base import Monitor
from analyser.run.watch import Watcher
from analyser.web import results
from analyser.web.panels import Panel, PicturePanel, panel_for


class PageState(Operator):
    """It is also the operator of a run: prompts, pause and stop come from the page."""

    present = True
    paced = True

    def __init__(self, terminal: Operator) -> None:
        self._terminal = terminal
        self._changed = threading.Condition()
        self._answer: bool | None = None
        self._prompts = 0
        self._prompt: dict[str, Any] | None = None
        self._messages: deque[str] = deque(maxlen=8)
        self._points: list[Point] = []
        self._sweep: dict[str, Any] = {}
        self.panels: dict[str, Panel] = {}
        self.rf = RfChanged("uncontrolled")
        self.has_generator_in_doubt = False
        """One that an earlier job left may still be on, whatever the job in hand says."""
        self.paused = self.stopping = self.running = False
        self.held = False
        """The pause has taken hold, with RF off."""
        self._outline: Outline | None = None
        self.path: Path | None = None
        self.watcher: Watcher | None = None
        self._watch: tuple[float, dict[str, Any] | None] = (-math.inf, None)

    def show(self, monitors: Iterable[Monitor]) -> None:
        self.panels = {monitor.name: panel_for(monitor) for monitor in monitors}

    def clear(self) -> None:
        """Of all that the last run left."""
        self._sweep, self._points, self._outline, self.path = {}, [], None, None
        self._messages.clear()

    def attend(self, watcher: Watcher) -> None:
        self.watcher, self.path, self.running = watcher, watcher.file.path, True

    def watch_state(self, *, fresh: bool = False) -> dict[str, Any] | None:
        """The last marks, read from the file at most twice a second."""
        if self.watcher and (fresh or time.monotonic() > self._watch[0] + 0.5):
            watch = self.watcher.file.read()
            state = watch.as_dict()
            kinds = {each.number: each.kind for each in watch.entries}
            marks = [m | {"kinds": [kinds[n] for n in m["entries"]]} for m in state["marks"][-50:]]
            keys = ("name", "required", "watched_s", "complete", "verdict", "reservations")
            shown = {key: state[key] for key in keys} | {"marks": marks}
            self._watch = (time.monotonic(), shown)
        return self._watch[1]

    @property
    def camera(self) -> PicturePanel | None:
        return next((p for p in self.panels.values() if isinstance(p, PicturePanel)), None)

    def notify(self, event: JobEvent) -> None:
        match event:
            case Captured(name) if name in self.panels:
                self.panels[name].take(event)
            case Judged(name, judgement) if name in self.panels:
                self.panels[name].judgement = judgement
            case RfChanged():
                if event.state == "on":  # a verdict holds for its own probe alone
                    for panel in self.panels.values():
                        panel.begin_probe()
                self.rf = event
            case Notice(message):
                self._messages.append(message)
            case Progress(done):
                self._sweep = self._sweep | {"done": done}
            case PointStored(point) if any(p.number == point.number for p in self._points):
                others = [each for each in self._points if each.number != point.number]
                self._publish(self._sweep, [*others, point])
            case PointStored(point):
                self._points.append(point)
            case RunBegun(name, outline, path, points):
                self._outline = outline
                sweep = results.heading(name, outline, path) | {"done": 0}
                self._publish(sweep | results.ending(None, ()), points)
                self.path, self.running, self.rf = path, True, RfChanged("unknown")
            case RunEnded(verdict, points, reservations):
                self._publish(self._sweep | results.ending(verdict, reservations), points)
                self.running = self.paused = self.stopping = False
                self._prompt = None
        self._terminal.notify(event)

    def _publish(self, sweep: dict[str, Any], points: Sequence[Point]) -> None:
        """A new edition makes the page fetch all the points again."""
        self._points = list(points)
        self._sweep = sweep | {"edition": time.monotonic()}

    def control(self, *, paused: bool = False, stopping: bool = False) -> None:
        with self._changed:
            if self.running:
                self.paused, self.stopping = paused, stopping or self.stopping
                self._changed.notify_all()

    def answer(self, number: int, yes: bool) -> None:
        """The number keeps a double click from answering the next question too."""
        with self._changed:
            if self._prompt and self._prompt["number"] == number:
                self._answer, self._prompt = yes, None
                self._changed.notify_all()

    def ask(self, prompt: Prompt) -> bool:
        self._terminal.tell(Message("page.answer-there", message=prompt.message))
        with self._changed:
            self._prompts += 1
            self._answer = None
            self._prompt = {"number": self._prompts, "text": prompt.message, "kind": prompt.kind}
            while self._answer is None and (not self.stopping or prompt.switches_rf_off):
                self._changed.wait(0.2)
            self._prompt = None
        if self._answer is None:
            self.waiting()
        return bool(self._answer)

    def waiting(self) -> None:
        if self.stopping:
            raise BenchError.of("page.stopped-run")

    def between_probes(self) -> None:
        with self._changed:
            while self.paused and not self.stopping:
                self.held = True
                self._changed.wait(0.2)
            self.held = False
        self.waiting()

    @property
    def _rf_as_shown(self) -> RfChanged:
        if self.has_generator_in_doubt and self.rf.state != "on":
            return RfChanged("doubt")
        return self.rf

    def state(self, since: int, say: Say) -> dict[str, Any]:
        """`since` is how many points the page already has."""
        panels, outline, sweep = self.panels, self._outline, self._sweep
        points = self._points[since : since + 500]
        readings = {name: panel.reading(running=self.running) for name, panel in panels.items()}
        return {
            "monitors": [panel.heading() for panel in panels.values()],
            "readings": readings,
            **{column.title.lower(): readings.get(column.name) for column in RELEASED_COLUMNS},
            "rf": asdict(self._rf_as_shown),
            "running": self.running,
            "paused": self.paused,
            "held": self.paused and self.held,
            "prompt": self._prompt,
            "messages": list(self._messages.copy()),
            "sweep": sweep or None,
            "watch": self.watch_state(),
            **(results.table(outline, points, say) if outline else {"points": []}),
        }
