"""Monitors on live inputs, read on demand and with no generator.

The bench page and the SCPI voltmeter are both faces on this.
"""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import count
from os.path import lexists
from pathlib import Path
from typing import Any, cast

import tomli_w
from pydantic import ValidationError

from analyser.audio import Readings
from analyser.capture.sources import check_live
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.files import beside, write_whole
from analyser.core.kernels import load_kernels
from analyser.core.messages import Message, word
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.operator import Operator
from analyser.jobs.picture import picture_monitor
from analyser.jobs.plans import (
    demo_programme,
    files_named,
    load_programme,
    programme_of,
    stored_plan,
)
from analyser.jobs.run import RunJob
from analyser.monitors.base import Conditions, Monitor
from analyser.monitors.hearing import SoundSettings
from analyser.monitors.kinds import kinds, monitors_for
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme
from analyser.simulator.bench import SimulatedBench


class Meters:
    def __init__(self, monitors: Sequence[Monitor], clock: Clock) -> None:
        """Any other kind that needs nothing but a source is added, so that one can be chosen."""
        self.monitors = {monitor.name: monitor for monitor in monitors}
        conditions = monitors[0].conditions if monitors else Conditions()
        for name, kind in kinds().items():
            with suppress(ValidationError):
                unset = kind.Settings(source=SIMULATOR).model_copy(update={"source": ""})
                self.monitors.setdefault(name, kind(unset, conditions))
        self.monitors = dict(sorted(self.monitors.items()))
        self.sound = cast(SoundMonitor, self.monitors[SoundMonitor.name])
        self.picture = cast(PictureMonitor, self.monitors[PictureMonitor.name])
        self.clock, self.dwell_s, self.settle_s = clock, 0.5, 0.1
        self.operator = Operator()
        """Sees each block and frame."""
        self.simulator: SimulatedBench | None = None
        self._making = threading.Lock()

    @property
    def attached(self) -> list[Monitor]:
        return [monitor for monitor in self.monitors.values() if monitor.attached]

    def connect(self, monitor: Monitor, name: str) -> None:
        """To the input of this name, or to none if it is empty. What it has learnt stays."""
        old = monitor.source if monitor.attached else None
        monitor.attach(None, self.clock, self.operator)
        if old:
            old.close()
        if name:
            load_kernels(self.operator, *monitor.kernels)
        if name == SIMULATOR:
            with self._making:
                self.simulator = self.simulator or SimulatedBench(demo_programme(), self.clock)
            monitor.attach(monitor.simulated_source(self.simulator), self.clock, self.operator)
        elif name:
            check_live(name)
            monitor.attach(monitor.open(name, self.clock), self.clock, self.operator)

    def close(self) -> None:
        for monitor in self.attached:
            with suppress(AnalyserError):
                self.connect(monitor, "")

    def take_reference(self) -> None:
        """The user switches a real set's tone. The simulated set's is switched here."""
        with ExitStack() as stack:
            if self.simulator:
                self.simulator.wanted.apply(98e6, 0, STANDARD_AM)
                if not self.sound.tone_on:
                    stack.callback(self.simulator.wanted.apply, 98e6, 0, CARRIER)
            self.clock.sleep(self.settle_s)
            self.sound.take_reference()

    def learn(self, monitor: Monitor) -> None:
        self.clock.sleep(self.settle_s)
        monitor.prepare()

    def measure(self, monitor: Monitor) -> Any:
        """Only what is captured after this call, and after the settling time, is judged."""
        if not monitor.ready:
            raise InputError.of("monitor.no-reference", monitor=monitor.noun)
        self.clock.sleep(self.settle_s)
        return monitor.measure(self.dwell_s)

    def readings(self) -> dict[int, Readings]:
        self.clock.sleep(self.settle_s)
        return self.sound.readings(self.sound.reading_s(self.dwell_s))

    def reopen_lost(self) -> None:
        for source in (monitor.source for monitor in self.attached):
            try:
                source.skip_to(self.clock.now_s())
                source.read()
            except BenchError:
                with suppress(AnalyserError):
                    getattr(source, "reopen", lambda: None)()


def meters_from_flags(sound: dict[str, Any], camera: dict[str, Any]) -> Meters:
    ear = SoundMonitor(SoundSettings.model_construct(**sound), Conditions())
    return Meters([ear, picture_monitor(**camera)], SystemClock())


def meters_from_plan(path: Path) -> Meters:
    programme = load_programme(path)
    meters = Meters(monitors_for(programme, simulated=False), SystemClock())
    meters.dwell_s, meters.settle_s = programme.plan.test.dwell_s, programme.plan.test.settle_s
    return meters


def as_set_up(
    programme: Programme, meters: Meters, inputs: dict[str, str], folder: Path | None = None
) -> Programme:
    """The plan, with these inputs and their monitors' settings, to be saved in `folder`."""
    if programme.plan.simulated and set(inputs.values()) - {"", SIMULATOR}:
        raise InputError.of("page.needs-simulator")
    content = stored_plan(programme)
    for name, monitor in meters.monitors.items():
        settings = content.pop(name, {})
        if inputs[name]:
            content[name] = settings | {"source": inputs[name]} | monitor.as_set_up()
    if folder is None or folder.resolve() != programme.folder.resolve():
        for (table, key), name in files_named(content).items():
            content[table][key] = str(beside(programme.folder, name).absolute())
    return programme_of(content, programme.folder, word("the plan"))


def save_for_resuming(programme: Programme, out: Path, operator: Operator, language: str) -> RunJob:
    """Under the first free name after `out`, such as live-1.run for live."""
    names = (out.with_name(f"{out.name}-{number}.run") for number in count(1))
    out = next(path for path in names if not any(map(lexists, (path, path.with_suffix(".toml")))))
    write_whole(out.with_suffix(".toml"), tomli_w.dumps(stored_plan(programme)).encode("utf-8"))
    operator.tell(Message("page.plan-saved", path=out.with_suffix(".toml")))
    return RunJob(programme, out, language=language)
