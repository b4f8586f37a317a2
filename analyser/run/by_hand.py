"""Frequency, level and RF set by hand, with the monitors judging all the while."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace

from analyser.core.errors import BenchError, InputError, as_sentence
from analyser.core.events import JobEvent, Judged, ProbeBegun, Prompt, RfChanged
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.plan.programme import MIN_GENERATOR_DBM, Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Drive, Unlevelled, floored_to_tenths
from analyser.run.bench.levelling import UNSTEADY, drive_for
from analyser.run.bench.rf import Overdue
from analyser.run.sweep.tuning_session import learn_baseline
from analyser.run.timeline.reader import Reader
from analyser.run.timeline.timeline import Timeline
from analyser.standard.internal import Case
from analyser.standard.lines import hz

HOLD_S = 2.0
"""RF goes off unless whoever switched it on is heard from this often."""
_WINDOW_S = 0.5
"""The readings are renewed as often as those of a sweep with the usual dwell."""
_TRIES = 3
"""RF goes off once its level has missed the target so many times in a row."""
_START_DBM = -20.0
"""The first setting offered where there is no limit: low for any generator."""
_HIGHEST_QUOTED = 999
"""Stands for a ceiling that the plan leaves open."""


@dataclass(frozen=True, slots=True)
class HandSetting:
    """What the person has dialled, and whether they want RF on."""

    case: Case
    level: float
    on: bool = False


class _Changed(Exception):
    """The setting has changed, which ends the window in hand at once."""


class ByHand(Operator):
    """Manual mode. It stands between the bench and the person, as the bench's operator.

    `run` has a thread of its own, and any other thread may call `set` and `hold`.
    """

    present = paced = True

    def __init__(self, programme: Programme, person: Operator) -> None:
        """Work out the range of frequencies, and the first setting.

        Raises InputError if no signal of the first tuning can come from one generator.
        """
        self._programme = programme
        self._person = person
        tuning = programme.cases[0].tuning
        # What takes a second generator or a person could not be switched off unattended.
        self._cases = [
            case
            for case in programme.cases
            if case.tuning == tuning and not (case.signal.spread_hz or case.signal.video)
        ]
        if not self._cases:
            raise InputError.of("by-hand.needs-one-generator")
        first = self._cases[0]
        ends_mhz = [case.frequency_hz / 1e6 for case in programme.cases]
        for span in programme.limit.line(tuning).spans:
            if span.from_db is not None:
                ends_mhz += [span.from_mhz, span.to_mhz]
        self._range_mhz = (min(ends_mhz), max(ends_mhz))
        start = min(programme.ceiling(first), first.limit or programme.from_dbm(first, _START_DBM))
        self.setting = HandSetting(first, floored_to_tenths(start))
        self._applied: HandSetting | None = None
        self.unit = Label(programme.limit.unit)
        self.ready = False
        self.offs = 0
        """Counts each switching off, so that a request which it has overtaken is void."""
        self._holder: str | None = None
        self._held_s = 0.0
        self._changing = threading.Lock()

    def set(self, mhz: float, level: float, holder: str | None = None, offs: int = 0) -> None:
        """Dial a frequency and a level. Raises InputError if either is out of range.

        RF goes on only for a `holder`, and only if its count of `offs` shows that it knew of
        every switching off.
        """
        programme = self._programme
        limit = self._programme.limit
        if not self.ready:
            raise InputError.of("by-hand.not-ready")
        low_mhz, high_mhz = self._range_mhz
        if not low_mhz <= mhz <= high_mhz:
            raise InputError.of("by-hand.outside-test", low_mhz=low_mhz, high_mhz=high_mhz)
        case = min(self._cases, key=lambda each: abs(each.frequency_hz - hz(mhz)))
        if case.frequency_hz != hz(mhz):
            limit_here = limit.line(case.tuning).level(hz(mhz))
            case = replace(case, frequency_hz=hz(mhz), limit=limit_here, place="")
        with as_sentence():
            lowest = programme.from_dbm(case, MIN_GENERATOR_DBM)
            highest = programme.ceiling(case)
        if not lowest <= level <= highest:
            span = {"lowest": lowest, "highest": min(highest, _HIGHEST_QUOTED), "unit": self.unit}
            raise InputError.of("by-hand.out-of-reach", mhz=mhz, **span)
        with self._changing:
            switching = holder is not None and offs == self.offs
            if switching:
                self._holder = holder
                self._held_s = time.monotonic()
            self.setting = HandSetting(case, level, switching or self.setting.on)

    def hold(self, holder: str) -> None:
        """Keep RF on for another `HOLD_S`, if this is who switched it on."""
        if holder == self._holder:
            self._held_s = time.monotonic()

    def switch_off(self) -> None:
        """Ask for RF off. The thread of `run` acts on that within a block or a frame."""
        with self._changing:
            self.setting = replace(self.setting, on=False)
            self.offs = self.offs + 1

    def learn_again(self) -> None:
        """Switch RF off, and have the monitors learn their baselines again."""
        self.ready = False
        self.switch_off()

    def notify(self, event: JobEvent) -> None:
        """Pass the event on to the person."""
        self._person.notify(event)

    def ask(self, prompt: Prompt) -> bool:
        """Pass the prompt on to the person."""
        return self._person.ask(prompt)

    def between_probes(self) -> None:
        """Let the person stop the job. There is nothing to pause."""
        self._person.waiting()

    def waiting(self) -> None:
        """Switch RF off if its holder has gone, and leave the window if the setting has changed."""
        self._person.waiting()
        if self.setting.on and time.monotonic() > self._held_s + HOLD_S:
            self.switch_off()
            self.tell(Message("by-hand.page-gone"))
        if self._applied and self.setting is not self._applied:
            raise _Changed

    def run(self, bench: Bench) -> None:
        """Apply each setting in turn. It ends only by raising, as when the person stops it."""
        drive = drive_for(self._programme, bench)
        while True:
            if not self.ready:
                self.switch_off()
                self.notify(RfChanged(bench.rf.state))
                learn_baseline(self._programme, bench, self.setting.case.tuning)
                self.ready = True
            setting = self.setting
            self._applied = setting
            try:
                with bench.rf.scope(), suppress(_Changed):
                    self._keep(bench, drive, setting)
            except (Unlevelled, Overdue) as error:
                self.switch_off()
                self.tell(error.message)
            finally:
                self._applied = None

    def _keep(self, bench: Bench, drive: Drive, setting: HandSetting) -> None:
        """Hold one setting, and judge window after window."""
        case = setting.case
        timelines = [Timeline(monitor) for monitor in bench.monitors]
        reader = Reader(timelines, bench.clock, self)
        misses = 0
        on_target = False
        while self.ready:
            self.waiting()
            is_too_high = False
            if setting.on and not on_target:
                drive.switch_on(case, setting.level)
                is_too_high = drive.check_before_dwell() is not None
                names = tuple(monitor.name for monitor in bench.monitors)
                self.notify(ProbeBegun(case.frequency_hz, setting.level, names))
            if not is_too_high:
                self._judge_once(bench, reader)
            on_target = not setting.on or (not is_too_high and drive.confirm().on_target)
            misses = 0 if on_target else misses + 1
            if misses == _TRIES:
                raise Unlevelled(UNSTEADY)

    def _judge_once(self, bench: Bench, reader: Reader) -> None:
        """Judge one window on each monitor, and show the results."""
        settled_s = bench.clock.now_s() + self._programme.plan.test.settle_s
        readings = {}
        for timeline in reader.timelines:
            monitor = timeline.monitor
            length_s = max(_WINDOW_S, monitor.traits.shortest_window_s)
            readings[timeline] = timeline.place_whole(settled_s + monitor.input.delay_s, length_s)
        bench.rf.hold(max(each.from_s for each in readings.values()) - bench.clock.now_s() + HOLD_S)
        reader.read_while(lambda: any(each.judgement is None for each in readings.values()))
        for timeline, reading in readings.items():
            if timeline.lost:
                raise BenchError(timeline.lost)
            assert reading.judgement
            self.notify(Judged(timeline.monitor.name, reading.judgement))
