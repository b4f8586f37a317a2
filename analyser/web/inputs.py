"""The page's inputs between runs: choosing them, taking their references, and reading them."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from analyser.audio.pilot.remover import check_pilot_hz
from analyser.core.clock import SystemClock
from analyser.core.errors import AnalyserError, InputError
from analyser.core.events import Captured, JobEvent
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.verdict import Judgement, Verdict
from analyser.jobs.measure.meters import Meters
from analyser.jobs.measure.voltmeter import BenchVoltmeter
from analyser.monitors.abilities import SetUpOnPage
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import monitors_for
from analyser.picture.screen.geometry import Screen
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme
from analyser.web.page_state import PageState

Task = Callable[[], object]
"""Something for a monitor's thread to do, such as opening its input."""

_DWELL_S = 0.4
"""The length of each window that is judged between runs. These verdicts are only shown."""
_IDLE_S = 0.1
"""The pause between reads of an input that can be neither judged nor previewed yet."""
_TASK_WAIT_S = 0.2
"""With no input open, a thread waits this long for a task before it checks whether to end."""
_RETRY_S = 0.5
"""The pause before an input that raised an error is read again."""


class _BetweenRunsOperator(Operator):
    """Passes readings to the page while no job runs. It ignores the page's pause and stop."""

    def __init__(self, page_state: PageState) -> None:
        self._page_state = page_state

    def notify(self, event: JobEvent) -> None:
        """Pass the event on, unless the page is showing a job."""
        if not self._page_state.is_running:
            self._page_state.notify(event)


def _explain(monitor: Monitor, error: Exception) -> str:
    """Return a sentence for any error of this monitor's input, even an unexpected one."""
    if isinstance(error, AnalyserError):
        return error.message
    title = Label(monitor.traits.input_title.lower())
    return Message("page.input-crashed", input=title, error=f"{type(error).__name__}: {error}")


class Inputs:
    """Keeps the chosen inputs open and judged while no job needs them.

    Each monitor has a thread and a queue of tasks, so that none waits for another. A task's error
    is not raised, but shown as advice in the monitor's panel.
    """

    def __init__(self, page_state: PageState, programme: Programme | None) -> None:
        """Make the monitors, and start a thread to serve each one."""
        self._page_state = page_state
        planned = monitors_for(programme, simulated=False) if programme else []
        self.meters = Meters(planned, SystemClock())
        self.meters.dwell_s = _DWELL_S
        self.meters.settle_s = 0.0
        self.meters.operator = _BetweenRunsOperator(page_state)
        self._monitors = self.meters.monitors
        self._tasks: dict[str, queue.Queue[Task]] = {name: queue.Queue() for name in self._monitors}
        self.chosen = dict.fromkeys(self._monitors, "")
        """Each monitor's source, which is empty if it has none."""
        self._advice: dict[str, Sequence[str]] = dict.fromkeys(self._monitors, ())
        self._closed = threading.Event()
        self._is_lent = False
        self._corners_to_come: deque[list[tuple[float, float]] | None] = deque()
        """Each setting of the screen's corners that has yet to be learnt."""
        self.voltmeter: BenchVoltmeter | None = None
        """While there is one, the sound goes to it, and is not judged."""
        for name, monitor in self._monitors.items():
            # RF is not switched here, so nothing has to be waited for.
            monitor.input.stated_delay_s = 0.0
            threading.Thread(target=self._serve_monitor, args=(name,), daemon=True).start()

    def _serve_monitor(self, name: str) -> None:
        """In the monitor's thread: do its tasks, and read its input whenever there are none."""
        tasks = self._tasks[name]
        while not self._closed.is_set():
            monitor = self._monitors[name]  # a task may have replaced it
            try:
                task = tasks.get(timeout=0 if monitor.input.is_attached else _TASK_WAIT_S)
            except queue.Empty:
                if monitor.input.is_attached:
                    self._read(monitor)
                continue
            try:
                self._advice[monitor.name] = ()
                self._break_voltmeter(monitor)
                task()
                self._resume_voltmeter(monitor)
            except Exception as error:
                self._advice[monitor.name] = (_explain(monitor, error),)
            finally:
                tasks.task_done()

    def _read(self, monitor: Monitor) -> None:
        """Read the input once, and put the judgement, if any, in the monitor's panel."""
        has_failed = False
        try:
            judgement = self._judge_or_preview(monitor)
        except Exception as error:  # this thread must live on, since a run waits for it
            judgement = Judgement(verdict=Verdict.INVALID, problems=(_explain(monitor, error),))
            self._advice[monitor.name] = judgement.problems
            self._break_voltmeter(monitor)
            has_failed = True
        if not self._page_state.is_running and (panel := self._page_state.panels.get(monitor.name)):
            panel.judgement = judgement
        if has_failed:
            time.sleep(_RETRY_S)

    def _judge_or_preview(self, monitor: Monitor) -> Judgement | None:
        """Judge one window. A monitor that has not learnt enough for that is only read."""
        if monitor is self.meters.sound and (voltmeter := self.voltmeter):
            block = monitor.input.source.read()
            voltmeter.feed(block)
            self._advice[monitor.name] = ()
            self.meters.operator.notify(Captured(monitor.name, block))
            return None
        if self.meters.is_ready(monitor):
            return self.meters.measure(monitor)
        if not isinstance(monitor, SetUpOnPage):
            next(monitor.input.fresh_items(), None)
            time.sleep(_IDLE_S)
        elif advice := monitor.preview():
            self._advice[monitor.name] = advice
        return None

    def _break_voltmeter(self, monitor: Monitor) -> None:
        """Keep an old reading from standing while the sound is not read."""
        if monitor is self.meters.sound and (voltmeter := self.voltmeter):
            voltmeter.note_break()

    def _resume_voltmeter(self, monitor: Monitor) -> None:
        """Read on from the present, with a simulated EUT's tone on."""
        if monitor is self.meters.sound and self.voltmeter and monitor.input.is_attached:
            self.meters.switch_simulated_tone(on=True)
            monitor.input.source.skip_to(self.meters.clock.now_s())

    def use_voltmeter(self, voltmeter: BenchVoltmeter | None) -> None:
        """Give the sound to this voltmeter, or with None back to its monitor. Any log ends."""
        if old := self.voltmeter:
            old.stop_log()
        self.voltmeter = voltmeter
        self._tasks[self.meters.sound.name].put(
            partial(self.meters.switch_simulated_tone, on=False)
        )

    def voltmeter_state(self) -> dict[str, Any] | None:
        """Describe all that the voltmeter shows, with anything that is wrong with its input."""
        voltmeter = self.voltmeter
        if voltmeter is None:
            return None
        sound = self.meters.sound
        problems = list(self._advice[sound.name])
        state = voltmeter.state()
        if not self.chosen[sound.name]:
            return state | {"fault": None, "problems": [Message("voltmeter.choose-input")]}
        if self._is_lent:
            return state | {"fault": None, "problems": [Message("page.run-in-progress")]}
        if self.chosen[sound.name] == SIMULATOR:
            problems.append(Message("run.simulated"))
        with suppress(InputError):  # it has no source
            problems += voltmeter.notes_for(sound.input.source.name)
        return state | {"problems": problems}

    def _submit(self, name: str, task: Task) -> None:
        """Queue a task for this monitor's thread, or refuse if a job has the inputs."""
        self._check_not_lent()
        self._tasks[name].put(task)

    def _check_not_lent(self) -> None:
        if self._page_state.is_running or self._is_lent:
            raise InputError.of("page.run-in-progress")

    def choose(self, name: str, source: str) -> None:
        """Connect a monitor to this source, or to none if it is empty. It forgets what it knew."""

        def reconnect() -> None:
            self.meters.forget(self._monitors[name])
            if name == self.meters.sound.name and (voltmeter := self.voltmeter):
                voltmeter.forget()
            self.meters.connect(self._monitors[name], source)

        self._submit(name, reconnect)
        self.chosen[name] = source

    def treat_as_microphone(self) -> None:
        """Allow for sounds of the test room, which a microphone hears as well as the EUT."""
        sound = self.meters.sound
        sound.settings = sound.settings.model_copy(update={"microphone": True})

    def set_pilot(self, pilot_hz: float | None) -> None:
        """Judge the sound with this pilot, or with none. An unfit one raises InputError."""
        if pilot_hz is not None:
            check_pilot_hz(pilot_hz, self.meters.sound.centre_hz)

        def change_monitor() -> None:
            self.meters.set_pilot(pilot_hz)
            self._page_state.show(self._monitors.values())

        self._submit(self.meters.sound.name, change_monitor)
        self._tasks[self.meters.sound.name].join()

    def take_reference(self) -> None:
        """Have the sound's thread measure the reference tone."""
        self._submit(self.meters.sound.name, self.meters.take_reference)

    def learn_baselines(self) -> None:
        """Have each monitor that has a source learn its baseline."""
        for name, monitor in self._monitors.items():
            if self.chosen[name]:
                self._submit(name, partial(self._learn_baseline, monitor))

    def _learn_baseline(self, monitor: Monitor) -> None:
        """Learn one baseline, and show its diagnostics as advice."""
        self.meters.learn(monitor)
        self._advice[monitor.name] = tuple(monitor.learnt.notes)

    def set_corners(self, corners: list[tuple[float, float]] | None) -> None:
        """Set the screen's corners and learn the picture again. With None, find the bars."""
        picture = self.meters.picture
        if corners:
            panel = self._page_state.picture_panel
            pixels = panel.frame() if panel else None
            if pixels is None:
                raise InputError.of("page.no-picture")
            Screen.from_corners(corners, pixels.shape)  # raises if they outline no screen
            picture.outline = corners

        def learn_with_corners() -> None:
            try:
                if self._corners_to_come[-1] is corners:  # else they have been moved again
                    picture.corners = corners or None
                    self._learn_baseline(picture)
            finally:
                self._corners_to_come.popleft()

        self._check_not_lent()
        self._corners_to_come.append(corners)
        self._tasks[picture.name].put(learn_with_corners)

    def lend(self) -> None:
        """Close the devices, so that a job can open them. This waits for any queued tasks."""
        self._is_lent = True
        self._connect_all(dict.fromkeys(self.chosen, ""))

    def take_back(self) -> None:
        """Show these monitors on the page, and open their chosen sources again."""
        self._page_state.show(self._monitors.values())
        self._connect_all(self.chosen)
        self._is_lent = False

    def _connect_all(self, sources: dict[str, str]) -> None:
        """Have each monitor's thread connect to its source, and wait until all have."""
        for name, tasks in self._tasks.items():
            tasks.put(partial(self.meters.connect, self._monitors[name], sources[name]))
        for tasks in self._tasks.values():
            tasks.join()

    def choices(self) -> dict[str, list[str]]:
        """List the sources that the page can offer for each monitor."""
        return {
            name: monitor.choices() if isinstance(monitor, SetUpOnPage) else []
            for name, monitor in self._monitors.items()
        }

    def state(self) -> dict[str, Any]:
        """Describe the chosen sources, what has been learnt from them, and any advice."""
        sound = self.meters.sound
        voltmeter = self.voltmeter
        return {
            "inputs": self.chosen,
            "advice": self._advice,
            "corners": next(reversed(self._corners_to_come.copy()), None),
            "busy": any(tasks.unfinished_tasks for tasks in self._tasks.values()),
            "learnt": [each.traits.title for each in self._monitors.values() if each.learnt.facts],
            "reference_dbfs": sound.reference_dbfs,
            "pilot_hz": sound.settings.pilot_hz,
            "has_baseline": bool(sound.baselines),
            "has_picture": self.meters.is_ready(self.meters.picture),
            "criterion_db": sound.criterion_db,
            "voltmeter": {"is_logging": bool(voltmeter.log_path)} if voltmeter else None,
        }

    def close(self) -> None:
        """Tell the threads to end, and close the devices."""
        self._closed.set()
        self.use_voltmeter(None)
        self.meters.close()
