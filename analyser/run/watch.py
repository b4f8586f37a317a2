"""The monitors with no generator: every event is stored as it comes, with a clip of it."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from typing import Any

from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.events import Marked
from analyser.core.messages import Message, word
from analyser.core.operator import Operator
from analyser.core.watch import Criterion, Entry
from analyser.monitors.base import Monitor
from analyser.run.vigil import CLIP_S, Vigil
from analyser.store.watch_file import WatchFile

_RETRY_S = 2.0
_OVER_S = 0.7  # an event that has not grown for this long is told
_QUIET_S, _DOUBTED_LOOKS = 30.0, 5
_MOST_WAITING = 8


class Watcher:
    """`mark`, `acted`, `overrule` and `stop` may be called from any thread."""

    def __init__(
        self, monitors: Sequence[Monitor], clock: Clock, file: WatchFile, operator: Operator
    ) -> None:
        self.file, self._clock, self._operator = file, clock, operator
        self._zero_s, numbers = clock.now_s(), count(1)
        self._vigils = [Vigil(monitor, self._zero_s, numbers) for monitor in monitors]
        self._lost: dict[Vigil, tuple[str, float, Future[None]]] = {}
        """Why, when to try again, and the try that is under way."""
        self._untold: dict[int, Entry] = {}
        self._told_up_to = 0
        self._clips_s: list[float] = []
        self._clipped_s = self._busy_s = -math.inf
        self._writing: list[Future[None]] = []
        self._stored_s = 0.0
        self._stopping = threading.Event()

    @property
    def now_s(self) -> float:
        return self._clock.now_s() - self._zero_s

    def mark(self, label: str = "") -> None:
        mark = self.file.add_mark(round(self.now_s, 3), label)
        self._busy_s = mark.time_s
        self._operator.notify(Marked(mark.number, mark.time_s))
        self._operator.tell(Message("watch.marked", number=mark.number, time_s=mark.time_s))

    def acted(self) -> None:
        number = self.file.change_mark(None, acted=True, acted_s=self.now_s).number
        self._operator.tell(Message("watch.acted", number=number))

    def overrule(self, number: int | None, criterion: Criterion | None) -> None:
        number = self.file.change_mark(number, overruled=criterion, overruled_s=self.now_s).number
        if criterion:
            self._operator.tell(Message("watch.overruled", number=number, criterion=criterion))

    def stop(self) -> None:
        self._stopping.set()

    def run(self, seconds: float = math.inf) -> None:
        """Until the time is up, `stop` or Ctrl-C. Each of them is a proper end."""
        with ThreadPoolExecutor(1) as writer, ThreadPoolExecutor(len(self._vigils)) as opener:
            for vigil in self._vigils:
                vigil.monitor.source.skip_to(self._zero_s)
            end_s = seconds
            with suppress(KeyboardInterrupt):
                while min(vigil.now_s for vigil in self._vigils) < end_s:
                    if self._stopping.is_set():  # the last mark or event is given time to settle
                        end_s = min(end_s, max(self.now_s, self._busy_s + CLIP_S))
                        self._stopping.clear()
                    self._step(opener)
                    self._store(writer)
            for vigil in self._vigils:
                vigil.close()
            self._store(writer, last=True)
        for each in self._writing:
            each.result()
        self._close()

    def _step(self, opener: ThreadPoolExecutor) -> None:
        for vigil in list(self._lost):
            self._recover(vigil, opener)
        working = [each for each in self._vigils if each not in self._lost]
        if not working:
            self._clock.sleep(0.1)
            return
        vigil = min(working, key=lambda each: each.now_s)
        try:
            vigil.feed(vigil.monitor.source.read())
        except BenchError as error:
            self._operator.tell(error.message)
            vigil.lose(self.now_s, error.message)
            self._lost[vigil] = (error.message, self.now_s, opener.submit(_reopen, vigil.monitor))
        if len(vigil.doubted) >= _DOUBTED_LOOKS and self.now_s > self._busy_s + _QUIET_S:
            seen, vigil.doubted = vigil.doubted[-1], []
            if vigil.monitor.renew(seen):
                self.file.add_note(Message("watch.learnt-again", time_s=self.now_s))

    def _recover(self, vigil: Vigil, opener: ThreadPoolExecutor) -> None:
        """Opening may take long, and meanwhile the other monitors go on."""
        reason, since_s, attempt = self._lost[vigil]
        if self.now_s > vigil.now_s + 0.25:
            vigil.lose(self.now_s, reason)
        if attempt.done() and attempt.exception() is None:
            del self._lost[vigil]
            vigil.lose(self.now_s, reason)
            vigil.monitor.source.skip_to(self._clock.now_s())
            self._operator.tell(Message("watch.input-back", monitor=vigil.monitor.noun))
        elif attempt.done() and self.now_s > since_s + _RETRY_S:
            self._lost[vigil] = (reason, self.now_s, opener.submit(_reopen, vigil.monitor))

    def _store(self, writer: ThreadPoolExecutor, *, last: bool = False) -> None:
        now_s = min(vigil.now_s for vigil in self._vigils)
        judged_s = min(vigil.judged_s for vigil in self._vigils)
        entries = sorted(
            (entry for vigil in self._vigils for entry in vigil.changed.values()),
            key=lambda entry: entry.number,
        )
        if entries or judged_s > self._stored_s + 1 or last:
            self.file.put(entries, round(judged_s, 3))
            self._stored_s = judged_s
            for vigil in self._vigils:
                vigil.changed.clear()
        for entry in entries:
            self._take(entry)
        for entry in [e for e in self._untold.values() if last or now_s > e.end_s + _OVER_S]:
            self._tell(self._untold.pop(entry.number))
        while self._clips_s and (last or now_s > self._clips_s[0] + CLIP_S):
            self._write_clip(self._clips_s.pop(0), writer)

    def _take(self, entry: Entry) -> None:
        new, self._told_up_to = entry.number > self._told_up_to, max(entry.number, self._told_up_to)
        if new or entry.number in self._untold:
            self._untold[entry.number] = entry
        if not entry.is_gap:
            self._busy_s = max(self._busy_s, min(entry.end_s, self.now_s))
            if new and entry.start_s > self._clipped_s + CLIP_S / 2:
                self._clips_s.append(entry.start_s)
                self._clipped_s = entry.start_s

    def _tell(self, entry: Entry) -> None:
        noun = next(v.monitor.noun for v in self._vigils if v.monitor.name == entry.monitor)
        if entry.is_gap:
            told = Message("watch.gap", time_s=entry.start_s, monitor=noun, reason=entry.reason)
        else:
            kind, extent = word(entry.kind), entry.extent
            told = Message(
                "watch.event", time_s=entry.start_s, monitor=noun, kind=kind, extent=extent
            )
        self._operator.tell(told)

    def _write_clip(self, at_s: float, writer: ThreadPoolExecutor) -> None:
        while self._writing and (self._writing[0].done() or len(self._writing) > _MOST_WAITING):
            self._writing.pop(0).result()
        parts = [
            (vigil.monitor, [(t - at_s, each) for t, each in vigil.kept if abs(t - at_s) <= CLIP_S])
            for vigil in self._vigils
        ]

        def write() -> None:
            files: dict[str, bytes] = {}
            for monitor, kept in parts:
                files |= monitor.clip(kept) if len(kept) > 1 else {}
            self.file.add_clip(at_s, files)

        self._writing.append(writer.submit(write))

    def _close(self) -> None:
        """If the chain has changed, it may have hidden anything since the start."""
        for vigil in self._vigils:
            try:
                change = None if vigil in self._lost else vigil.monitor.recheck()
            except AnalyserError as error:
                change = error.message
            if change:
                vigil.gap(0.0, vigil.now_s, change)
                self.file.put(vigil.changed.values(), round(self._stored_s, 3))
        self.file.finish()


def _reopen(monitor: Monitor) -> None:
    source: Any = monitor.source
    getattr(source, "reopen", lambda: None)()
    source.read()
