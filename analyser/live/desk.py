"""Setting up, before a run: open inputs, take the references, and keep the meters reading."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from analyser.core.clock import SystemClock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.events import JobEvent, RfChanged
from analyser.core.operator import Operator
from analyser.core.verdict import Judgement, Verdict
from analyser.jobs.bench import switch_off
from analyser.jobs.meters import Meters, as_set_up, save_for_resuming
from analyser.jobs.plans import demo_programme
from analyser.jobs.reports import report_beside
from analyser.live.board import Board
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import monitors_for
from analyser.picture.screen.geometry import Screen
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme

Job = Callable[[], object]


class _Tap(Operator):
    """Shows the desk's readings, but is deaf to a run's pause and stop."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def notify(self, event: JobEvent) -> None:
        if not self._board.running:
            self._board.notify(event)


class Desk:
    """Each monitor has a thread, so that none waits for another."""

    def __init__(
        self, board: Board, programme: Programme | None, folder: Path, language: str
    ) -> None:
        self._board, self._programme, self._folder, self._language = (
            board,
            programme,
            folder,
            language,
        )
        planned = monitors_for(programme, simulated=False) if programme else []
        self._meters = meters = Meters(planned, SystemClock())
        self._monitors = meters.monitors
        meters.dwell_s, meters.settle_s, meters.operator = 0.4, 0.0, _Tap(board)
        board.show(self._monitors.values())
        self._jobs: dict[str, queue.Queue[Job]] = {name: queue.Queue() for name in self._monitors}
        self._inputs = dict.fromkeys(self._monitors, "")
        self._advice: dict[str, Sequence[str]] = dict.fromkeys(self._monitors, ())
        self._closed = threading.Event()
        self._starting = threading.Lock()
        self._runner: threading.Thread | None = None
        for monitor in self._monitors.values():
            monitor.delay_s = 0.0  # RF is not switched here, so nothing has to be waited for
            threading.Thread(target=self._work, args=(monitor,), daemon=True).start()

    def _work(self, monitor: Monitor) -> None:
        name, jobs = monitor.name, self._jobs[monitor.name]
        while not self._closed.is_set():
            try:
                job = jobs.get(timeout=0 if monitor.attached else 0.2)
            except queue.Empty:
                if monitor.attached:
                    self._read(monitor)
                continue
            try:
                self._advice[name] = ()
                job()
            except AnalyserError as error:
                self._advice[name] = (error.message,)
            finally:
                jobs.task_done()

    def _read(self, monitor: Monitor) -> None:
        name, seen, lost = monitor.name, None, False
        try:
            if monitor.ready:
                seen = self._meters.measure(monitor)
            else:
                self._advice[name] = monitor.glance() or self._advice[name]
        except AnalyserError as error:
            self._advice[name], lost = (error.message,), True
            seen = Judgement(verdict=Verdict.INVALID, problems=(error.message,))
        if not self._board.running and (panel := self._board.panels.get(name)):
            panel.judgement = seen
        if lost:
            time.sleep(0.5)

    def _submit(self, name: str, job: Job) -> None:
        if self._board.running or self._starting.locked():
            raise InputError.of("page.run-in-progress")
        self._jobs[name].put(job)

    def choose(self, name: str, source: str) -> None:
        def job() -> None:
            self._monitors[name].forget()
            self._inputs[name] = source
            self._meters.connect(self._monitors[name], source)

        self._submit(name, job)

    def allow_for_room(self) -> None:
        sound = self._meters.sound
        sound.settings = sound.settings.model_copy(update={"microphone": True})

    def take_reference(self) -> None:
        self._submit(self._meters.sound.name, self._meters.take_reference)

    def learn_clean(self) -> None:
        for name, monitor in self._monitors.items():
            if self._inputs[name]:
                self._submit(name, partial(self._learn, monitor))

    def _learn(self, monitor: Monitor) -> None:
        self._meters.learn(monitor)
        self._advice[monitor.name] = tuple(monitor.notes)

    def set_corners(self, corners: list[tuple[float, float]] | None) -> None:
        """None goes back to finding the bars."""
        picture, panel = self._meters.picture, self._board.camera
        if corners:
            if panel is None or (pixels := panel.frame()) is None:
                raise InputError.of("page.no-picture")
            Screen.from_corners(corners, pixels.shape)
            picture.outline = corners

        def job() -> None:
            picture.corners = corners or None
            self._learn(picture)

        self._submit(picture.name, job)

    @property
    def _can_run(self) -> bool:
        """With no plan, the demo's runs on the simulator."""
        chosen = set(self._inputs.values()) - {""}
        return bool(chosen and (self._programme or chosen == {SIMULATOR}))

    def start(self) -> None:
        if not self._can_run:
            raise InputError.of("page.no-plan")
        if not self._starting.acquire(blocking=False):
            raise InputError.of("page.run-in-progress")
        self._board.running = True  # from now on, the stop button counts
        self._runner = threading.Thread(target=self._run, daemon=True)
        self._runner.start()

    def _run(self) -> None:
        board, meters = self._board, self._meters
        try:
            self._connect_all(dict.fromkeys(self._inputs, ""))
            programme = as_set_up(self._programme or demo_programme(), meters, self._inputs)
            job = save_for_resuming(programme, self._folder, board)
            board.show(job.monitors)
            job.carry_out(board)
            report_beside(job.out, self._language, board)
        except AnalyserError as error:
            board.tell(error.message)
        finally:
            board.show(self._monitors.values())
            board.running = board.stopping = board.paused = False
            if not self._closed.is_set():
                self._connect_all(self._inputs)
            self._starting.release()

    def _connect_all(self, inputs: dict[str, str]) -> None:
        for name, jobs in self._jobs.items():
            jobs.put(partial(self._meters.connect, self._monitors[name], inputs[name]))
        for jobs in self._jobs.values():
            jobs.join()

    def rf_off(self) -> None:
        """With no run in progress."""
        try:
            if self._programme and switch_off(self._programme.plan):
                self._board.notify(RfChanged("off"))
        except BenchError as error:
            self._board.notify(RfChanged("doubt"))
            self._board.tell(error.message)

    def choices(self) -> dict[str, list[str]]:
        return {name: monitor.choices() for name, monitor in self._monitors.items()}

    def state(self) -> dict[str, Any]:
        sound = self._meters.sound
        return {
            "inputs": self._inputs,
            "advice": self._advice,
            "busy": any(jobs.unfinished_tasks for jobs in self._jobs.values()),
            "learnt": [each.title for each in self._monitors.values() if each.facts],
            "reference_dbfs": sound.reference_dbfs,
            "has_baseline": bool(sound.baselines),
            "has_picture": self._meters.picture.ready,
            "criterion_db": sound.criterion_db,
            "can_run": self._can_run and not self._starting.locked(),
        }

    def close(self) -> None:
        """Waits for a run to switch RF off."""
        self._board.control(stopping=True)
        if self._runner:
            self._runner.join(30)
        self._closed.set()
        self._meters.close()
