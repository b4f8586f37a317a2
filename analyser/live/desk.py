"""Setting up, before a run: open inputs, take the references, and keep the meters reading."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.verdict import Judgement, Verdict
from analyser.live.board import Board
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.locate import find_screen
from analyser.procedure.station import Station

Job = Callable[[], object]


@dataclass(frozen=True, slots=True, kw_only=True)
class Hooks:
    """What the command line lends the page."""

    choices: Callable[[], dict[str, list[str]]]
    open: Callable[[str, str], Any]
    """From a channel and a source's name to the open source."""
    tone: Callable[[bool], None]
    """Switches the simulated set's tone; it does nothing to a real one."""
    run: Callable[[dict[str, str], Station], None]
    can_run: Callable[[dict[str, str]], bool]
    rf_off: Callable[[], str]
    """With no run in progress. Gives the state of RF after it."""


class Desk:
    """Each channel has a thread, so that sound and picture do not wait for each other."""

    def __init__(self, board: Board, station: Station, hooks: Hooks) -> None:
        self._board, self._station, self._hooks = board, station, hooks
        station.tap = lambda *seen: None if board.running else board.saw(*seen)
        self._jobs: dict[str, queue.Queue[Job]] = {
            name: queue.Queue() for name in ("audio", "picture")
        }
        self._names = {"audio": "", "picture": ""}
        self._advice: dict[str, tuple[str, ...]] = {"audio": (), "picture": ()}
        self._closed = threading.Event()
        self._starting = threading.Lock()
        self._runner: threading.Thread | None = None
        for channel in self._jobs:
            threading.Thread(target=self._work, args=(channel,), daemon=True).start()

    def _work(self, channel: str) -> None:
        jobs, board = self._jobs[channel], self._board
        while not self._closed.is_set():
            try:
                job = jobs.get(timeout=0 if self._source(channel) else 0.2)
            except queue.Empty:
                try:
                    self._read(channel)
                except AnalyserError as error:
                    board.judged(
                        channel, Judgement(verdict=Verdict.INVALID, problems=(str(error),))
                    )
                    self._advice[channel] = (str(error),)
                    time.sleep(0.5)
                continue
            try:
                self._advice[channel] = ()
                job()
            except AnalyserError as error:
                self._advice[channel] = (str(error),)
            finally:
                jobs.task_done()

    def _source(self, channel: str) -> Any:
        return self._station.sound if channel == "audio" else self._station.camera

    def _read(self, channel: str) -> None:
        station, board = self._station, self._board
        if self._source(channel) is None:
            return
        if channel == "audio" and station.reference is not None:
            board.judged(channel, station.judge_sound())
        elif channel == "audio":
            board.health.pop(channel, None)
            self._advice[channel] = station.readings().problems or self._advice[channel]
        elif station.picture is not None:
            board.judged(channel, station.judge_picture())
        elif station.camera:
            board.health.pop(channel, None)
            station.camera.skip_to(station.clock.now_s())
            board.saw(channel, station.camera.read(), None)
            time.sleep(0.1)

    def _attach(self, channel: str, name: str) -> None:
        attribute = "sound" if channel == "audio" else "camera"
        if source := self._source(channel):
            setattr(self._station, attribute, None)
            source.close()
        if name:
            setattr(self._station, attribute, self._hooks.open(channel, name))

    def choose(self, channel: str, name: str) -> None:
        station = self._station

        def job() -> None:
            if channel == "audio":
                station.reference = station.baseline = None
            else:
                station.picture = self._board.corners = None
            self._names[channel] = name
            self._attach(channel, name)
            if channel == "picture" and station.camera and (frame := station.camera.read()):
                rows, columns = frame.pixels.shape[:2]
                given = station.viewing.points
                inset = [
                    (x * columns, y * rows)
                    for x, y in ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))
                ]
                self._board.corners = given or inset  # something to drag, if no bars are found
                self._board.corners = given or find_screen(frame.pixels).corners

        self._submit(channel, job)

    def _submit(self, channel: str, job: Job) -> None:
        if self._board.running or self._starting.locked():
            raise InputError("A run is in progress. Stop it first.")
        self._jobs[channel].put(job)

    def take_reference(self) -> None:
        def job() -> None:
            self._hooks.tone(True)
            try:
                self._station.take_reference()
            finally:
                self._hooks.tone(False)

        self._submit("audio", job)

    def learn_clean(self) -> None:
        if self._names["audio"]:
            self._submit("audio", self._station.take_baseline)
        if self._names["picture"]:
            self._submit("picture", self._learn_picture)

    def _learn_picture(self) -> None:
        self._station.learn_picture()
        if learnt := self._station.picture:
            self._board.corners = learnt.screen.corners
            self._advice["picture"] = tuple(self._station.viewing.notes(learnt))

    def set_corners(self, corners: list[tuple[float, float]] | None) -> None:
        """None goes back to finding the bars."""
        if corners:
            if self._board.frame is None:
                raise InputError("There is no picture to put corners on. Choose a camera.")
            Screen.from_corners(corners, self._board.frame.pixels.shape)
            self._board.corners = corners
        flat = [value for corner in corners for value in corner] if corners else None

        def job() -> None:
            self._station.viewing = replace(self._station.viewing, corners=flat)
            self._learn_picture()

        self._submit("picture", job)

    def start(self) -> None:
        if not self._hooks.can_run(self._names):
            raise InputError("There is no plan for these inputs. Start with `analyser live PLAN`.")
        if not self._starting.acquire(blocking=False):
            raise InputError("A run is in progress. Stop it first.")
        self._board.running = True  # from now on, the stop button counts
        self._runner = threading.Thread(target=self._run, daemon=True)
        self._runner.start()

    def _run(self) -> None:
        board = self._board
        try:
            self._on_both(lambda channel: self._attach(channel, ""))
            self._hooks.run(self._names, self._station)
        except AnalyserError as error:
            board.tell(str(error))
        finally:
            board.running = board.stopping = board.paused = False
            if not self._closed.is_set():
                self._on_both(lambda channel: self._attach(channel, self._names[channel]))
            self._starting.release()

    def _on_both(self, job: Callable[[str], None]) -> None:
        for channel, jobs in self._jobs.items():
            jobs.put(partial(job, channel))
        for jobs in self._jobs.values():
            jobs.join()

    def rf_off(self) -> None:
        try:
            self._board.rf = {"state": self._hooks.rf_off()}
        except BenchError as error:
            self._board.rf = {"state": "doubt"}
            self._board.tell(str(error))

    def choices(self) -> dict[str, list[str]]:
        return self._hooks.choices()

    def state(self) -> dict[str, Any]:
        station = self._station
        return {
            "inputs": self._names,
            "advice": self._advice,
            "busy": any(jobs.unfinished_tasks for jobs in self._jobs.values()),
            "reference_dbfs": station.reference_dbfs,
            "has_baseline": station.baseline is not None,
            "has_picture": station.picture is not None,
            "criterion_db": station.criterion_db,
            "can_run": self._hooks.can_run(self._names) and not self._starting.locked(),
        }

    def close(self) -> None:
        """Waits for a run to switch RF off."""
        self._board.control(stopping=True)
        if self._runner:
            self._runner.join(30)
        self._closed.set()
        for channel in self._jobs:
            with suppress(AnalyserError):
                self._attach(channel, "")
