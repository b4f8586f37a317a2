"""Monitors on live inputs, read on demand and with no generator.

The bench page and the SCPI voltmeter are both faces on this.
"""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from os.path import lexists
from pathlib import Path
from typing import Any, cast

import tomlkit
from pydantic import ValidationError

from analyser.audio import Readings
from analyser.audio.meters.readings import Way
from analyser.capture.sources import check_live
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.files import beside, write_whole
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.operator import Operator
from analyser.jobs.bench.opening import simulated_source
from analyser.jobs.measure.run import RunJob
from analyser.jobs.picture.judge import picture_monitor
from analyser.jobs.plans.loading import (
    demo_programme,
    files_named,
    load_programme,
    programme_of,
    stored_plan,
)
from analyser.monitors.abilities import SetUpOnPage
from analyser.monitors.base import Conditions, Learnt, Monitor, prepare
from analyser.monitors.kinds import kinds, make_monitor, monitors_for
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.monitors.sound_continuity import ContinuityMonitor
from analyser.monitors.sound_ratio import RatioMonitor
from analyser.monitors.sound_settings import SoundSettings
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme
from analyser.run.timeline.reader import measure
from analyser.simulator.bench import SimulatedBench


class Meters:
    def __init__(self, monitors: Sequence[Monitor], clock: Clock) -> None:
        """Any other kind that needs nothing but a source is added, so that one can be chosen."""
        self.monitors = {monitor.name: monitor for monitor in monitors}
        conditions = monitors[0].conditions if monitors else Conditions()
        for name, kind in kinds().items():
            with suppress(ValidationError):
                unset = kind.Settings(source=SIMULATOR).model_copy(update={"source": ""})
                self.monitors.setdefault(name, make_monitor(name, unset, conditions))
        self.monitors = dict(sorted(self.monitors.items()))
        self._ratio_monitor: RatioMonitor | None = None
        """Kept with its baseline while the sound is judged by its continuity."""
        self.picture = cast(PictureMonitor, self.monitors[PictureMonitor.name])
        self.clock, self.dwell_s, self.settle_s = clock, 0.5, 0.1
        self.operator = Operator()
        """Sees each block and frame."""
        self.simulator: SimulatedBench | None = None
        self._making = threading.Lock()

    @property
    def sound(self) -> SoundMonitor:
        return cast(SoundMonitor, self.monitors[SoundMonitor.name])

    def set_sound_mode(self, mode: Way) -> None:
        """Judge the sound in this way from now on, with the same input and reference."""
        old = self.sound
        if mode == old.mode:
            return
        if isinstance(old, RatioMonitor):
            self._ratio_monitor = old
        settings = old.settings.model_copy(update={"mode": mode})
        conditions = replace(old.conditions, ruled=False)
        new: SoundMonitor
        if mode == "continuity":
            new = ContinuityMonitor(settings, conditions)
        else:
            new = self._ratio_monitor or RatioMonitor(settings, conditions)
            new.set_mode(mode)
        new.input = old.input
        new.reference = old.reference
        new.criterion_db = old.criterion_db
        self.monitors[new.name] = new

    def forget(self, monitor: Monitor) -> None:
        """Drop all that a monitor has learnt or been given."""
        monitor.learnt = Learnt()
        if isinstance(monitor, SetUpOnPage):
            monitor.forget()
        if monitor is self.sound:
            self._ratio_monitor = None

    def is_ready(self, monitor: Monitor) -> bool:
        """Whether it has learnt enough to judge. The sound needs only its reference."""
        if monitor is self.sound:
            return self.sound.reference is not None
        return bool(monitor.learnt.facts)

    @property
    def attached(self) -> list[Monitor]:
        return [monitor for monitor in self.monitors.values() if monitor.input.attached]

    def connect(self, monitor: Monitor, name: str) -> None:
        """To the input of this name, or to none if it is empty. What it has learnt stays."""
        old = monitor.input.source if monitor.input.attached else None
        monitor.input.attach(None, self.clock, self.operator)
        if old:
            old.close()
        if name:
            load_kernels(self.operator, *monitor.traits.kernels)
        if name == SIMULATOR:
            with self._making:
                self.simulator = self.simulator or SimulatedBench(demo_programme(), self.clock)
            source = simulated_source(monitor, self.simulator)
            monitor.input.attach(source, self.clock, self.operator)
        elif name:
            check_live(name)
            monitor.input.attach(monitor.open(name, self.clock), self.clock, self.operator)

    def close(self) -> None:
        for monitor in self.attached:
            with suppress(AnalyserError):
                self.connect(monitor, "")

    def take_reference(self) -> None:
        """The user switches a real set's tone. The simulated set's is switched here."""
        with ExitStack() as stack:
            if self.simulator:
                self.simulator.wanted.apply(98e6, 0, STANDARD_AM)
                if self.sound.mode != "continuity":
                    stack.callback(self.simulator.wanted.apply, 98e6, 0, CARRIER)
            self.clock.sleep(self.settle_s)
            self.forget(self.sound)
            self.sound.take_reference()

    def learn(self, monitor: Monitor) -> None:
        self.clock.sleep(self.settle_s)
        prepare(monitor)

    def measure(self, monitor: Monitor) -> Any:
        """Only what is captured after this call, and after the settling time, is judged."""
        if not self.is_ready(monitor):
            raise InputError.of("monitor.no-reference", monitor=monitor.traits.noun)
        self.clock.sleep(self.settle_s)
        return measure(monitor, self.dwell_s)

    def readings(self) -> dict[int, Readings]:
        self.clock.sleep(self.settle_s)
        return self.sound.readings(max(self.dwell_s, self.sound.traits.shortest_window_s))

    def reopen_lost(self) -> None:
        for source in (monitor.input.source for monitor in self.attached):
            try:
                source.skip_to(self.clock.now_s())
                source.read()
            except BenchError:
                with suppress(AnalyserError):
                    getattr(source, "reopen", lambda: None)()


def meters_from_flags(sound: dict[str, Any], camera: dict[str, Any]) -> Meters:
    monitor = make_monitor(SoundMonitor.name, SoundSettings.model_construct(**sound), Conditions())
    return Meters([monitor, picture_monitor(**camera)], SystemClock())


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
            content[name] = settings | {"source": inputs[name]}
            if isinstance(monitor, SetUpOnPage):
                content[name] |= monitor.as_set_up()
    if folder is None or folder.resolve() != programme.folder.resolve():
        for (table, key), name in files_named(content).items():
            content[table][key] = str(beside(programme.folder, name).absolute())
    return programme_of(content, programme.folder, Label("the plan"))


def save_for_resuming(programme: Programme, out: Path, operator: Operator, language: str) -> RunJob:
    """Under the first free name after `out`, such as live-1.run for live."""
    names = (out.with_name(f"{out.name}-{number}.run") for number in count(1))
    out = next(path for path in names if not any(map(lexists, (path, path.with_suffix(".toml")))))
    write_whole(out.with_suffix(".toml"), tomlkit.dumps(stored_plan(programme)).encode("utf-8"))
    operator.tell(Message("page.plan-saved", path=out.with_suffix(".toml")))
    return RunJob(programme, out, language=language)
