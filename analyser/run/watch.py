"""The monitors with no generator: every event is stored as it comes, with a clip of it."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count

from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError
from analyser.core.events import Marked
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.watch import PerformanceCriterion, WatchEntry
from analyser.monitors.abilities import ChecksAlive, Drifts, MakesClips
from analyser.monitors.base import Monitor
from analyser.run.timeline.reader import Reader
from analyser.run.timeline.reopener import Reopener
from analyser.run.watched_input import CLIP_S, WatchedInput
from analyser.store.watch_file import WatchFile

_OVER_S = 0.7
"""An event that has not grown for this long is over, and the operator is told of it."""
_STORE_EVERY_S = 1.0
"""The file learns this often how far the watch has got, in case the process is killed."""
_QUIET_S = 30.0
"""The baseline is learnt again only this long after the last mark or event."""
_DOUBTED_S = 10.0
"""The baseline is learnt again only if nothing could be judged for this long."""
_MAX_WAITING_CLIPS = 8
"""With more still to be written, the watch waits for the disk, so that memory stays flat."""


class Watcher:
    """Observes a transient test, and writes its watch file.

    `mark`, `acted`, `overrule` and `stop` may be called from any thread.
    """

    def __init__(
        self, monitors: Sequence[Monitor], clock: Clock, file: WatchFile, operator: Operator
    ) -> None:
        self.file = file
        self._clock = clock
        self._operator = operator
        self._zero_s = clock.now_s()
        numbers = count(1)
        self._inputs = [WatchedInput(monitor, self._zero_s, numbers) for monitor in monitors]
        self._reader = Reader([each.timeline for each in self._inputs], clock, operator)
        self._reopener = Reopener(clock, operator)
        self._untold: dict[int, WatchEntry] = {}
        self._told_up_to = 0
        self._clips_s: list[float] = []
        self._clipped_s = -math.inf
        self._busy_s = -math.inf
        """The time of the last mark or event."""
        self._writing: list[Future[None]] = []
        self._stored_s = 0.0
        self._stopping = threading.Event()

    @property
    def now_s(self) -> float:
        """The time since the watch began."""
        return self._clock.now_s() - self._zero_s

    def mark(self, label: str = "") -> None:
        """Note that a disturbance has just been applied."""
        mark = self.file.add_mark(round(self.now_s, 3), label)
        self._busy_s = mark.time_s
        self._operator.notify(Marked(mark.number, mark.time_s))
        self._operator.tell(Message("watch.marked", number=mark.number, time_s=mark.time_s))

    def acted(self) -> None:
        """Note that the operator has had to act on the EUT since the last mark."""
        number = self.file.change_mark(None, acted=True, acted_s=self.now_s).number
        self._operator.tell(Message("watch.acted", number=number))

    def overrule(self, number: int | None, criterion: PerformanceCriterion | None) -> None:
        """Set the operator's own criterion for a mark, or for the last. None takes it back."""
        number = self.file.change_mark(number, overruled=criterion, overruled_s=self.now_s).number
        if criterion:
            self._operator.tell(Message("watch.overruled", number=number, criterion=criterion))

    def stop(self) -> None:
        """Ask the watch to end, once the last mark or event has had time to settle."""
        self._stopping.set()

    def run(self, seconds: float = math.inf) -> None:
        """Watch until the time is up, `stop` or Ctrl-C. Each of them is a proper end."""
        with ThreadPoolExecutor(1) as writer, closing(self._reopener):
            for watched in self._inputs:
                watched.timeline.start(self._zero_s)
            end_s = seconds
            with suppress(KeyboardInterrupt):
                while min(watched.now_s for watched in self._inputs) < end_s:
                    if self._stopping.is_set():  # the last mark or event is given time to settle
                        end_s = min(end_s, max(self.now_s, self._busy_s + CLIP_S))
                        self._stopping.clear()
                    self._step()
                    self._store(writer)
            for watched in self._inputs:
                watched.timeline.rest()
                watched.take(None)
            self._store(writer, last=True)
        for each in self._writing:
            each.result()
        self._close()

    def _step(self) -> None:
        """Judge one more item, and go on trying to open any input that is lost."""
        for watched in self._inputs:
            if self._reopener.tend(watched.timeline):
                watched.take(None)
        advanced, item = self._reader.step()
        for watched in self._inputs:
            if watched.timeline is advanced:
                watched.take(item)
                self._renew_if_drifted(watched)

    def _renew_if_drifted(self, watched: WatchedInput) -> None:
        """Learn the baseline again if it has long been unfit, and the EUT is being left alone."""
        monitor = watched.monitor
        doubt = watched.lasting_doubt(_DOUBTED_S)
        if doubt is None or self.now_s < self._busy_s + _QUIET_S:
            return
        if isinstance(monitor, Drifts) and monitor.has_drifted(doubt):
            watched.timeline.rest()
            if monitor.learn_again():
                self.file.add_note(Message("watch.learnt-again", time_s=self.now_s))
            watched.resume(self._clock.now_s(), Message("watch.nothing-came"))

    def _store(self, writer: ThreadPoolExecutor, *, last: bool = False) -> None:
        """Commit the entries that are new or longer, and how far everything has been judged."""
        now_s = min(watched.now_s for watched in self._inputs)
        judged_s = min(watched.judged_s for watched in self._inputs)
        entries = sorted(
            (entry for watched in self._inputs for entry in watched.changed.values()),
            key=lambda entry: entry.number,
        )
        if entries or judged_s > self._stored_s + _STORE_EVERY_S or last:
            self.file.put(entries, round(judged_s, 3))
            self._stored_s = judged_s
            for watched in self._inputs:
                watched.changed.clear()
        for entry in entries:
            self._take(entry)
        self._finish_events(math.inf if last else now_s, writer)

    def _finish_events(self, now_s: float, writer: ThreadPoolExecutor) -> None:
        """Tell of each event that is over by this time, and write each clip that is whole."""
        for entry in [each for each in self._untold.values() if now_s > each.end_s + _OVER_S]:
            self._tell(self._untold.pop(entry.number))
        while self._clips_s and now_s > self._clips_s[0] + CLIP_S:
            self._write_clip(self._clips_s.pop(0), writer)

    def _take(self, entry: WatchEntry) -> None:
        """Queue an entry to be told, and its clip to be written unless the last clip shows it."""
        is_new = entry.number > self._told_up_to
        self._told_up_to = max(entry.number, self._told_up_to)
        if is_new or entry.number in self._untold:
            self._untold[entry.number] = entry
        if not entry.is_gap:
            self._busy_s = max(self._busy_s, min(entry.end_s, self.now_s))
            if is_new and entry.start_s > self._clipped_s + CLIP_S / 2:
                self._clips_s.append(entry.start_s)
                self._clipped_s = entry.start_s

    def _tell(self, entry: WatchEntry) -> None:
        """Tell the operator of an event, or of a monitoring gap."""
        noun = next(e.monitor.traits.noun for e in self._inputs if e.monitor.name == entry.monitor)
        if entry.is_gap:
            told = Message("watch.gap", time_s=entry.start_s, monitor=noun, reason=entry.reason)
        else:
            kind = Label(entry.kind)
            extent = entry.extent
            told = Message(
                "watch.event", time_s=entry.start_s, monitor=noun, kind=kind, extent=extent
            )
        self._operator.tell(told)

    def _write_clip(self, at_s: float, writer: ThreadPoolExecutor) -> None:
        """Have the clip around this time written, in the background."""
        while self._writing and (
            self._writing[0].done() or len(self._writing) > _MAX_WAITING_CLIPS
        ):
            self._writing.pop(0).result()
        parts = [
            (
                watched.monitor,
                [(t - at_s, each) for t, each in watched.kept if abs(t - at_s) <= CLIP_S],
            )
            for watched in self._inputs
        ]

        def write() -> None:
            files: dict[str, bytes] = {}
            for monitor, kept in parts:
                if isinstance(monitor, MakesClips) and len(kept) > 1:
                    files |= monitor.clip(kept)
            self.file.add_clip(at_s, files)

        self._writing.append(writer.submit(write))

    def _close(self) -> None:
        """Check each chain, and finish the file. One that has changed may have hidden anything."""
        for watched in self._inputs:
            if watched.timeline.lost or not isinstance(watched.monitor, ChecksAlive):
                continue
            try:
                change = watched.monitor.recheck()
            except AnalyserError as error:
                change = error.message
            if change:
                watched.add_gap(0.0, watched.now_s, change)
                self.file.put(watched.changed.values(), round(self._stored_s, 3))
        self.file.finish()
