"""Monitors on live inputs, read on demand and with no generator.

The bench page and the SCPI voltmeter are both built on this.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from os.path import lexists
from pathlib import Path
from typing import Any, cast

import tomlkit
from pydantic import ValidationError

from analyser.audio import Readings
from analyser.audio.meters.readings import SoundMode
from analyser.audio.pilot.remover import check_pilot_hz
from analyser.audio.pilot.tone import USUAL_FRACTION
from analyser.capture.sources import check_live
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import AnalyserError, InputError
from analyser.core.files import resolve_typed_path, write_whole
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.operator import Operator
from analyser.core.units import AM_RATE_HZ
from analyser.jobs.bench.opening import simulated_source
from analyser.jobs.measure.run import RunJob
from analyser.jobs.picture.flags import picture_monitor
from analyser.jobs.plans.loading import (
    demo_programme,
    files_named,
    load_programme,
    programme_of,
    stored_plan,
)
from analyser.monitors.abilities import SetUpOnPage
from analyser.monitors.base import Conditions, Learnt, Monitor, learn_afresh
from analyser.monitors.kinds import kinds, make_monitor, monitors_for
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.monitors.sound_continuity import ContinuityMonitor
from analyser.monitors.sound_pilot import PilotMonitor
from analyser.monitors.sound_ratio import RatioMonitor
from analyser.monitors.sound_settings import SoundSettings
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme
from analyser.run.timeline.reader import measure
from analyser.simulator.bench import SimulatedBench

SIMULATED_TUNING_HZ = 98e6
"""The frequency of the simulated EUT's wanted signal, where there is no run to tune it."""
_DEFAULT_DWELL_S = 0.5
"""The dwell time until a plan or the user sets another. It equals `coverage.USUAL_DWELL_S`."""
_DEFAULT_SETTLE_S = 0.1
"""The settling time until a plan or the user sets another."""
_TONE_SETTLING_S = 0.1
"""The wait after the simulated EUT's tone has been switched."""


class Meters:
    """Monitors whose inputs can be connected, changed and read at any time.

    Besides those that it is given, it has one with no source of every other kind that needs no
    further settings, so that the user can choose an input for it.
    """

    def __init__(self, monitors: Sequence[Monitor], clock: Clock) -> None:
        self.monitors = _with_every_kind(monitors)
        self._ratio_monitor: RatioMonitor | None = None
        """Kept with its baseline while the sound is judged by its continuity."""
        self.picture = cast(PictureMonitor, self.monitors[PictureMonitor.name])
        self.clock = clock
        self.dwell_s = _DEFAULT_DWELL_S
        self.settle_s = _DEFAULT_SETTLE_S
        self.operator = Operator()
        """Is shown each block and frame."""
        self.plan: dict[str, Any] = {}
        """The tables of the plan that they are from, if any."""
        self.simulator: SimulatedBench | None = None
        self._simulator_lock = threading.Lock()

    @property
    def sound(self) -> SoundMonitor:
        """The sound's monitor. `set_sound_mode` may replace it by one of another class."""
        return cast(SoundMonitor, self.monitors[SoundMonitor.name])

    def set_sound_mode(self, mode: SoundMode) -> None:
        """Judge the sound in this way from now on, with the same input and reference."""
        old = self.sound
        if mode == old.mode:
            return
        if isinstance(old, PilotMonitor):
            old.set_mode(mode)
            return
        if isinstance(old, RatioMonitor):
            self._ratio_monitor = old
        settings = old.settings.model_copy(update={"mode": mode})
        conditions = replace(old.conditions, has_error_rule=False)
        new: SoundMonitor
        if mode == "continuity":
            new = ContinuityMonitor(settings, conditions)
        else:
            new = self._ratio_monitor or RatioMonitor(settings, conditions)
            new.set_mode(mode)
        self._replace_sound(new)

    def set_pilot(self, pilot_hz: float | None) -> None:
        """Judge the sound with this pilot from now on, or with none. Only the reference stays."""
        old = self.sound
        if pilot_hz == old.settings.pilot_hz:
            return
        if pilot_hz is not None:
            check_pilot_hz(pilot_hz, old.centre_hz)
        settings = old.settings.model_copy(update={"pilot_hz": pilot_hz, "mode": old.mode})
        conditions = replace(old.conditions, has_error_rule=False)
        self._ratio_monitor = None
        self._replace_sound(cast(SoundMonitor, make_monitor(old.name, settings, conditions)))
        self.switch_simulated_tone(on=self.sound.mode == "continuity")

    def _replace_sound(self, new: SoundMonitor) -> None:
        """Use another monitor of the sound, with the same input, reference and criterion."""
        old = self.sound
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
        """Whether the monitor has learnt enough to judge."""
        if monitor is self.sound:
            return self.sound.is_ready
        return bool(monitor.learnt.facts)

    def why_not_ready(self, monitor: Monitor) -> str | None:
        """Say what the monitor must learn before it can judge, if anything."""
        if self.is_ready(monitor):
            return None
        if monitor is self.sound and self.sound.reference is not None:
            return Message("pilot.needs-baseline")
        return Message("monitor.no-reference", monitor=monitor.traits.noun)

    @property
    def attached(self) -> list[Monitor]:
        """The monitors that are connected to an input."""
        return [monitor for monitor in self.monitors.values() if monitor.input.is_attached]

    def connect(self, monitor: Monitor, name: str) -> None:
        """Connect a monitor to the input of this name, or to none if the name is empty.

        Its earlier input is closed. What it has learnt stays.
        """
        old = monitor.input.source if monitor.input.is_attached else None
        monitor.input.attach(None, self.clock, self.operator)
        if old:
            old.close()
        if not name:
            return
        load_kernels(self.operator, *monitor.traits.kernels)
        if name == SIMULATOR:
            source = simulated_source(monitor, self._shared_simulator())
            if isinstance(monitor, PilotMonitor):
                self.switch_simulated_tone(on=False)
        else:
            check_live(name)
            source = monitor.open(name, self.clock)
        monitor.input.attach(source, self.clock, self.operator)

    def _shared_simulator(self) -> SimulatedBench:
        """The one simulated bench of all the monitors, which is made on first use."""
        with self._simulator_lock:
            if self.simulator is None:
                self.simulator = SimulatedBench(demo_programme(), self.clock)
            return self.simulator

    def close(self) -> None:
        """Close every input, even if one of them fails to close."""
        for monitor in self.attached:
            with suppress(AnalyserError):
                self.connect(monitor, "")

    def take_reference(self) -> None:
        """Measure the sound's reference, in place of all that its monitor has learnt.

        The user switches a real EUT's tone. The simulated EUT's is switched here.
        """
        with ExitStack() as stack:
            self.switch_simulated_tone(on=True)
            if self.sound.mode != "continuity":
                stack.callback(self.switch_simulated_tone, on=False)
            self.clock.sleep(self.settle_s)
            self.forget(self.sound)
            self.sound.take_reference()

    def switch_simulated_tone(self, *, on: bool) -> None:
        """Switch the simulated EUT's tone, if there is one. With the tone off it has any pilot."""
        signal = STANDARD_AM if on else CARRIER
        if not on and (pilot_hz := self.sound.settings.pilot_hz):
            signal = STANDARD_AM.as_pilot(pilot_hz, USUAL_FRACTION)
        if self.simulator:
            self.simulator.wanted.apply(SIMULATED_TUNING_HZ, 0, signal)

    def learn(self, monitor: Monitor) -> None:
        """Have a monitor learn its baseline, after the settling time."""
        self.clock.sleep(self.settle_s)
        learn_afresh(monitor)

    def learn_all(self) -> None:
        """Have each open monitor learn its reference and baseline. A person switches the tone."""
        self.operator.tell(Message("watch.learning"))
        for monitor in self.attached:
            learn_afresh(monitor, _ToneByHand(self))

    def measure(self, monitor: Monitor, read: Callable[[Monitor, float], Any] = measure) -> Any:
        """Judge one dwell, of what is captured after this call and the settling time."""
        if reason := self.why_not_ready(monitor):
            raise InputError(reason)
        self.clock.sleep(self.settle_s)
        return read(monitor, self.dwell_s)

    def readings(self) -> dict[int, Readings]:
        """Read the sound's levels by channel, after the settling time. It needs no reference."""
        self.clock.sleep(self.settle_s)
        return self.sound.readings(max(self.dwell_s, self.sound.traits.shortest_window_s))


class _ToneByHand:
    """The wanted signal's tone where there is no generator. Only a simulated one is switched."""

    signal = STANDARD_AM

    def __init__(self, meters: Meters) -> None:
        self._meters = meters

    @property
    def controlled(self) -> bool:
        """Whether the sound is simulated. Otherwise the user must switch the tone."""
        return self._meters.sound.settings.source == SIMULATOR

    def keep_pilot(self, pilot_hz: float) -> None:
        """Do nothing, since the meters know of their own pilot."""

    def modulate(self, *, on: bool) -> None:
        """Switch the simulated EUT's tone, if there is one."""
        if self._meters.simulator:
            self._meters.switch_simulated_tone(on=on)
            self._meters.clock.sleep(_TONE_SETTLING_S)


def _with_every_kind(monitors: Sequence[Monitor]) -> dict[str, Monitor]:
    """These monitors in order of name, with one that has no source for each other kind."""
    by_name = {monitor.name: monitor for monitor in monitors}
    conditions = monitors[0].conditions if monitors else Conditions()
    for name, kind in kinds().items():
        with suppress(ValidationError):  # this kind needs more settings than a source
            no_source = kind.Settings(source=SIMULATOR).model_copy(update={"source": ""})
            by_name.setdefault(name, make_monitor(name, no_source, conditions))
    return dict(sorted(by_name.items()))


def meters_from_flags(
    sound: dict[str, Any], camera: dict[str, Any], delay_s: float | None = None
) -> Meters:
    """Make the meters from a command's flags for the sound and the camera. No input is opened.

    `delay_s` is the most that either input lags, if that is known.
    """
    settings = SoundSettings.model_construct(**sound)
    if settings.pilot_hz is not None:
        check_pilot_hz(settings.pilot_hz, AM_RATE_HZ)
    sound_monitor = make_monitor(SoundMonitor.name, settings, Conditions())
    monitors = [sound_monitor, picture_monitor(**camera)]
    for monitor in monitors if delay_s is not None else ():
        monitor.input.stated_delay_s = max(delay_s or 0.0, monitor.input.stated_delay_s or 0.0)
    return Meters(monitors, SystemClock())


def meters_from_plan(path: Path) -> Meters:
    """Make the meters with a plan's monitors, dwell and settling time. No input is opened."""
    return meters_of(load_programme(path))


def meters_of(programme: Programme) -> Meters:
    """Make the meters of a plan that has been read."""
    meters = Meters(monitors_for(programme, simulated=False), SystemClock())
    meters.plan = stored_plan(programme)
    meters.dwell_s = programme.plan.test.dwell_s
    meters.settle_s = programme.plan.test.settle_s
    return meters


def as_set_up(
    programme: Programme, meters: Meters, inputs: dict[str, str], folder: Path | None = None
) -> Programme:
    """Give the plan with the inputs and the monitors' settings that were chosen on the page.

    `inputs` has each monitor's source, which is empty for one that is not used. Unless the plan
    is to be saved in its own `folder`, the files that it names get absolute paths.
    """
    if programme.plan.simulated and set(inputs.values()) - {"", SIMULATOR}:
        raise InputError.of("page.needs-simulator")
    content = stored_plan(programme)
    for name, monitor in meters.monitors.items():
        settings = content.pop(name, {})
        if inputs[name]:
            if monitor is meters.sound:
                settings.pop("pilot_hz", None)  # the page may have taken it away
            content[name] = settings | {"source": inputs[name]}
            if isinstance(monitor, SetUpOnPage):
                content[name] |= monitor.as_set_up()
    if folder is None or folder.resolve() != programme.folder.resolve():
        for (table, key), name in files_named(content).items():
            content[table][key] = str(resolve_typed_path(programme.folder, name).absolute())
    return programme_of(content, programme.folder, Label("the plan"))


def save_for_resuming(programme: Programme, out: Path, operator: Operator, language: str) -> RunJob:
    """Save the plan so that its run can be resumed, and prepare that run.

    Both take the first free name after `out`: live-1.toml and live-1.run for "live".
    """
    for number in count(1):
        run_path = out.with_name(f"{out.name}-{number}.run")
        plan_path = run_path.with_suffix(".toml")
        if not (lexists(run_path) or lexists(plan_path)):
            break
    write_whole(plan_path, tomlkit.dumps(stored_plan(programme)).encode("utf-8"))
    operator.tell(Message("page.plan-saved", path=plan_path))
    return RunJob(programme, run_path, language=language)
