"""The page's inputs between runs: choosing them, taking their references, and reading them."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from analyser.core.clock import SystemClock
from analyser.core.errors import AnalyserError, InputError
from analyser.core.events import JobEvent
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.verdict import Judgement, Verdict
from analyser.jobs.measure.meters import Meters
from analyser.monitors.abilities import SetUpOnPage
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import monitors_for
from analyser.picture.screen.geometry import Screen
from analyser.plan.programme import Programme
from analyser.web.page_state import PageState

Job = Callable[[], object]
_IDLE_S = 0.1


class _Tap(Operator):
    """Shows the desk's readings, but is deaf to a run's pause and stop."""

    def __init__(self, board: PageState) -> None:
        self._board = board

    def notify(self, event: JobEvent) -> None:
        if not self._board.running:
            self._board.notify(event)


def _reason(monitor: Monitor, error: Exception) -> str:
    if isinstance(error, AnalyserError):
        return error.message
    title = Label(monitor.traits.input_title.lower())
    return Message("page.input-crashed", input=title, error=f"{type(error).__name__}: {error}")


class Inputs:
    """Each monitor has a thread, so that none waits for another."""

    def __init__(self, board: PageState, programme: Programme | None) -> None:
        self._board = board
        planned = monitors_for(programme, simulated=False) if programme else []
        self.meters = meters = Meters(planned, SystemClock())
        self._monitors = meters.monitors
        meters.dwell_s, meters.settle_s, meters.operator = 0.4, 0.0, _Tap(board)
        self._jobs: dict[str, queue.Queue[Job]] = {name: queue.Queue() for name in self._monitors}
        self.chosen = dict.fromkeys(self._monitors, "")
        self._advice: dict[str, Sequence[str]] = dict.fromkeys(self._monitors, ())
        self._closed = threading.Event()
        self._lent = False
        for monitor in self._monitors.values():
            # RF is not switched here, so nothing has to be waited for.
            monitor.input.stated_delay_s = 0.0
            threading.Thread(target=self._work, args=(monitor,), daemon=True).start()

    def _work(self, monitor: Monitor) -> None:
        name, jobs = monitor.name, self._jobs[monitor.name]
        while not self._closed.is_set():
            try:
                job = jobs.get(timeout=0 if monitor.input.attached else 0.2)
            except queue.Empty:
                if monitor.input.attached:
                    self._read(monitor)
                continue
            try:
                self._advice[name] = ()
                job()
            except Exception as error:
                self._advice[name] = (_reason(monitor, error),)
            finally:
                jobs.task_done()

    def _read(self, monitor: Monitor) -> None:
        name, seen, lost = monitor.name, None, False
        try:
            if self.meters.is_ready(monitor):
                seen = self.meters.measure(monitor)
            elif isinstance(monitor, SetUpOnPage):
                self._advice[name] = monitor.preview() or self._advice[name]
            else:
                next(monitor.input.fresh_items(), None)
                time.sleep(_IDLE_S)
        except Exception as error:  # this thread must live on, since a run waits for it
            seen = Judgement(verdict=Verdict.INVALID, problems=(_reason(monitor, error),))
            self._advice[name] = seen.problems
            lost = True
        if not self._board.running and (panel := self._board.panels.get(name)):
            panel.judgement = seen
        if lost:
            time.sleep(0.5)

    def _submit(self, name: str, job: Job) -> None:
        if self._board.running or self._lent:
            raise InputError.of("page.run-in-progress")
        self._jobs[name].put(job)

    def choose(self, name: str, source: str) -> None:
        def job() -> None:
            self.meters.forget(self._monitors[name])
            self.meters.connect(self._monitors[name], source)

        self._submit(name, job)
        self.chosen[name] = source

    def allow_for_room(self) -> None:
        sound = self.meters.sound
        sound.settings = sound.settings.model_copy(update={"microphone": True})

    def take_reference(self) -> None:
        self._submit(self.meters.sound.name, self.meters.take_reference)

    def learn_clean(self) -> None:
        for name, monitor in self._monitors.items():
            if self.chosen[name]:
                self._submit(name, partial(self._learn, monitor))

    def _learn(self, monitor: Monitor) -> None:
        self.meters.learn(monitor)
        self._advice[monitor.name] = tuple(monitor.learnt.notes)

    def set_corners(self, corners: list[tuple[float, float]] | None) -> None:
        """None goes back to finding the bars."""
        picture, panel = self.meters.picture, self._board.camera
        if corners:
            if panel is None or (pixels := panel.frame()) is None:
                raise InputError.of("page.no-picture")
            Screen.from_corners(corners, pixels.shape)
            picture.outline = corners

        def job() -> None:
            picture.corners = corners or None
            self._learn(picture)

        self._submit(picture.name, job)

    def lend(self) -> None:
        """Closes the devices, for a run to open."""
        self._lent = True
        self._connect_all(dict.fromkeys(self.chosen, ""))

    def take_back(self) -> None:
        self._board.show(self._monitors.values())
        self._connect_all(self.chosen)
        self._lent = False

    def _connect_all(self, inputs: dict[str, str]) -> None:
        for name, jobs in self._jobs.items():
            jobs.put(partial(self.meters.connect, self._monitors[name], inputs[name]))
        for jobs in self._jobs.values():
            jobs.join()

    def choices(self) -> dict[str, list[str]]:
        return {
            name: monitor.choices() if isinstance(monitor, SetUpOnPage) else []
            for name, monitor in self._monitors.items()
        }

    def state(self) -> dict[str, Any]:
        sound = self.meters.sound
        return {
            "inputs": self.chosen,
            "advice": self._advice,
            "busy": any(jobs.unfinished_tasks for jobs in self._jobs.values()),
            "learnt": [each.traits.title for each in self._monitors.values() if each.learnt.facts],
            "reference_dbfs": sound.reference_dbfs,
            "has_baseline": bool(sound.baselines),
            "has_picture": self.meters.is_ready(self.meters.picture),
            "criterion_db": sound.criterion_db,
        }

    def close(self) -> None:
        self._closed.set()
        self.meters.close()
