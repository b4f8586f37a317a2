"""What the SCPI voltmeter's commands do. docs/remote.md lists them."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from analyser.audio.meters.channels import problems_of
from analyser.audio.meters.readings import SOUND_MODES
from analyser.audio.pilot.remover import check_pilot_hz
from analyser.audio.pilot.thresholds import PILOT
from analyser.audio.si.judgement import deciding_si_db
from analyser.calibration.audio_units import in_unit, unit_named, units_of, usual_unit
from analyser.core.diagnostics import reservation_labels
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message, joined
from analyser.core.verdict import Event, Glitch, Judgement, Verdict, overall
from analyser.jobs.measure.host import Hosting
from analyser.monitors.base import Monitor
from analyser.monitors.sound import SoundMonitor
from analyser.remote.scpi_syntax import (
    NOT_A_NUMBER,
    CommandRefused,
    ErrorKind,
    matches,
    parse_frequency_hz,
    parse_number,
)
from analyser.remote.sweep_commands import SweepCommands
from analyser.run.host.latch import Answer

_MODE_KEYWORDS = ("AUTO", "SELective", "BAND", "WEIGhted", "CONTinuity")
"""In the order of `SOUND_MODES`."""
_SHORT_KEYWORD_BY_READING = {"selective": "SEL", "band": "BAND", "weighted": "WEIG"}

# The lowest and the highest value that a client may set.
_REFERENCE_RANGE_DBFS = (-100.0, 0.0)
_CRITERION_RANGE_DB = (0.0, 140.0)
_DWELL_RANGE_S = (0.1, 60.0)
_SETTLE_RANGE_S = (0.0, 60.0)
_PILOT_RANGE_HZ = (0.0, PILOT.max_hz)


class _LastEvents(NamedTuple):
    """The events in one monitor's last reading, and the fault that it was given."""

    fault: str | None
    events: tuple[Event, ...]


class Voltmeter:
    """One instrument, shared by all of its clients. Hold `lock` while calling it.

    A reading that is invalid raises BenchError. One that the settings do not allow raises
    InputError. Each setter takes the text that the client sent.
    """

    def __init__(self, hosting: Hosting) -> None:
        """Remember the meters' settings as those that a reset restores."""
        self._hosting = hosting
        self.meters = meters = hosting.meters
        self.monitoring = hosting.monitoring
        self.sweep = SweepCommands(hosting)
        self.lock = threading.Lock()
        self._initial_dwell_s = meters.dwell_s
        self._initial_settle_s = meters.settle_s
        self._initial_mode = meters.sound.mode
        self._initial_pilot_hz = meters.sound.settings.pilot_hz
        self._initial_criterion_db = meters.sound.criterion_db
        self._unit = usual_unit(meters.sound.calibration)
        self.channel = 0
        """The channel of the last sound reading, or 0 before the first."""
        self._gain_db: float | None = None
        self._last_events: dict[str, _LastEvents] = {}

    @property
    def sound(self) -> SoundMonitor:
        """The sound's monitor, which a change of mode may replace."""
        return self.meters.sound

    def _changing_sound(self, *, reads: bool = False) -> AbstractContextManager[None]:
        return self.monitoring.changing(lambda: [self.sound], reads=reads)

    def reset(self) -> None:
        """Go back to the state at the start, and forget all that was learnt or read since."""
        meters = self.meters
        with self.monitoring.changing(lambda: meters.attached):
            meters.set_pilot(self._initial_pilot_hz)
            meters.set_sound_mode(self._initial_mode)
            self.sound.criterion_db = self._initial_criterion_db
            if not self._hosting.has_learnt_at_start:
                for monitor in meters.monitors.values():
                    meters.forget(monitor)
                self.sound.reference = self.sound.stated_reference_dbfs
        meters.dwell_s = self._initial_dwell_s
        meters.settle_s = self._initial_settle_s
        self._unit = usual_unit(self.sound.calibration)
        self.channel = 0
        self._gain_db = None
        self._forget_events()

    def _forget_events(self) -> None:
        self._last_events = {}
        self.sweep.last = None

    def test_inputs(self) -> int:
        """Give 0 if every open input is delivering, and 1 otherwise."""
        return int(any(each.lost for each in self.monitoring.inputs.timelines.values()))

    def initiate(self) -> None:
        """Begin a step of the host's sweep, and forget what came before."""
        self._forget_events()
        self.monitoring.initiate()

    def set_frequency(self, text: str) -> None:
        """Label the step in hand. The events of another frequency are forgotten."""
        frequency_hz = parse_frequency_hz(text)
        if frequency_hz != self.sweep.frequency_hz():
            self._forget_events()
        self.monitoring.give_frequency(frequency_hz)

    def take_reference(self) -> None:
        """Measure the reference tone."""
        with self._changing_sound(reads=True):
            self.meters.take_reference()

    def learn(self, monitors: Sequence[Monitor]) -> None:
        """Learn the baseline of each of these."""
        with self.monitoring.changing(lambda: monitors, reads=True):
            for monitor in monitors:
                self.meters.learn(monitor)

    def set_mode(self, word: str) -> None:
        """Choose how the sound is judged."""
        for keyword, mode in zip(_MODE_KEYWORDS, SOUND_MODES, strict=True):
            if matches(keyword, word):
                if mode != self.sound.mode:
                    with self._changing_sound():
                        self.meters.set_sound_mode(mode)
                return
        raise CommandRefused(ErrorKind.ILLEGAL_VALUE, f"give {', '.join(_MODE_KEYWORDS)}")

    def mode(self) -> str:
        """Return the mode's short keyword. AUTO reads back as SEL."""
        if self.sound.mode == "continuity":
            return "CONT"
        return _SHORT_KEYWORD_BY_READING[self.sound.reading]

    def set_pilot(self, text: str) -> None:
        """Set the pilot's frequency in Hz. 0 is no pilot."""
        pilot_hz = parse_number(text, *_PILOT_RANGE_HZ) or None
        if pilot_hz is not None:
            check_pilot_hz(pilot_hz, self.sound.centre_hz)
        if pilot_hz != self.sound.settings.pilot_hz:
            with self._changing_sound():
                self.meters.set_pilot(pilot_hz)

    def pilot_hz(self) -> float:
        """Return the pilot's frequency, or 0."""
        return float(self.sound.settings.pilot_hz or 0)

    def last_gain_db(self) -> float:
        """Return the change of gain that the pilot showed in the last sound reading."""
        if self._gain_db is None:
            raise InputError.of("voltmeter.no-gain")
        return self._gain_db

    def set_criterion(self, text: str) -> None:
        """Set the S/I to reach, in dB."""
        criterion_db = parse_number(text, *_CRITERION_RANGE_DB)
        if criterion_db != self.sound.criterion_db:
            if criterion_db > self.sound.criterion_db:  # the lower one may have judged a step
                self.monitoring.note_set_up()
            self.sound.criterion_db = criterion_db
            self.monitoring.renew_judges()

    def set_dwell(self, text: str) -> None:
        """Set the length of a reading, in seconds."""
        self.meters.dwell_s = parse_number(text, *_DWELL_RANGE_S)

    def set_settling_time(self, text: str) -> None:
        """Set the wait between a query and the start of its reading, in seconds."""
        self.meters.settle_s = parse_number(text, *_SETTLE_RANGE_S)

    def set_reference(self, text: str) -> None:
        """Set the reference level of every channel, in dBFS."""
        reference_dbfs = parse_number(text, *_REFERENCE_RANGE_DBFS)
        if reference_dbfs != self.sound.reference:
            with self._changing_sound():
                self.sound.reference = reference_dbfs

    def reference_dbfs(self) -> float:
        """Return the reference level that was set or measured."""
        if self.sound.reference_dbfs is None:
            raise InputError.of("monitor.no-reference", monitor=self.sound.traits.noun)
        return self.sound.reference_dbfs

    def level_dbfs(self) -> float:
        """Measure the level of the loudest channel. Of two within rounding, the first is taken."""
        readings = self.meters.readings()
        if problems := problems_of(readings):
            raise BenchError(problems)
        levels = {number: getattr(each, self.sound.reading) for number, each in readings.items()}
        if not all(levels.values()):
            raise BenchError(Message("voltmeter.no-signal"))
        self.channel = max(levels, key=lambda number: round(levels[number].dbfs, 2))
        return float(levels[self.channel].dbfs)

    def set_unit(self, word: str) -> None:
        """Choose the unit of `amplitude`. One that the calibration cannot give is refused."""
        unit = unit_named(word)
        units = units_of(self.sound.calibration)
        if unit not in units:
            raise InputError.of("voltmeter.no-such-unit", units=", ".join(units))
        self._unit = unit

    def unit_keyword(self) -> str:
        """Return the unit of `amplitude`, as SCPI spells it."""
        return self._unit.replace("µ", "u").replace(" ", "").upper()

    def amplitude(self) -> float:
        """Measure the level of the loudest channel, in the calibration's unit or that of UNIT."""
        return in_unit(self.level_dbfs(), self._unit, self.sound.calibration)

    def _measure(self, monitor: Monitor) -> Any:
        """Judge one dwell, and keep its channel and its events for later queries."""
        judgement = self.meters.measure(monitor, self.monitoring.measure)
        self.sweep.last = None
        if judgement.channel:
            self.channel = judgement.channel
            self._gain_db = getattr(judgement, "gain_db", None)
        self._last_events[monitor.name] = _LastEvents(judgement.fault, judgement.events)
        return judgement

    def count_events(self) -> int:
        """Judge one dwell of every open input, and count the events."""
        judgements = [self._measure(monitor) for monitor in self.meters.attached]
        if not judgements or any(each.verdict is Verdict.INVALID for each in judgements):
            raise _invalid_reading(*judgements)
        return sum(len(judgement.events) for judgement in judgements)

    def list_events(self) -> str:
        """List the events of the last answer or readings: their number, and then each one."""
        rows = []
        answer = self.sweep.last
        for last in _events_in(answer) if answer else self._last_events.values():
            rows += [_format_event(event, last.fault) for event in last.events]
        return ",".join([str(len(rows)), *rows])

    def list_reservations(self) -> str:
        """List what a pass leaves out, by the baselines: their number, and then each in brief."""
        labels = reservation_labels(self._hosting.reservations)
        return ",".join([str(len(labels)), *(f'"{each}"' for each in labels)])

    def si_db(self) -> float:
        """Measure the S/I that decides the sound's verdict."""
        if self.sound.mode == "continuity":
            raise InputError.of("voltmeter.no-ratio")
        judgement = self._measure(self.sound)
        si_db = deciding_si_db(judgement)
        if si_db is None or not _has_usable_reading(judgement):
            raise _invalid_reading(judgement)
        return float(si_db)

    def jnd(self) -> float:
        """Measure the picture's visibility. Under the detection limit, give that limit."""
        judgement = self._measure(self.meters.picture)
        if judgement.jnd is None and judgement.verdict is not Verdict.INVALID:
            raise BenchError.of("voltmeter.no-jnd")
        if judgement.jnd is None or not _has_usable_reading(judgement):
            raise _invalid_reading(judgement)
        return judgement.floor_jnd if judgement.is_bound else judgement.jnd

    def verdict(self) -> str:
        """Judge one dwell of every open input, and give 0 for a pass or 1 for a failure.

        0 is the pass, so that a program which takes 9.91E37 for true does not pass the EUT.
        """
        judgements = [self._measure(monitor) for monitor in self.meters.attached]
        verdict = overall(judgement.verdict for judgement in judgements)
        if verdict is Verdict.INVALID:
            raise _invalid_reading(*judgements)
        return "0" if verdict is Verdict.PASS else "1"


def _events_in(answer: Answer) -> Iterator[_LastEvents]:
    """Each impairment in a latched answer, with its times counted from the answer's start."""
    for observation in answer.observations.values():
        for each in observation.impairments:
            start_s = each.start_s - answer.from_s
            event = Glitch(
                start_s=start_s,
                detected_s=each.detected_s - answer.from_s,
                end_s=start_s + each.length_s,
                margin_db=each.judgement.margin_db or 0.0,
                kind=each.kind,
                length_s=each.length_s,
                size=each.size,
            )
            yield _LastEvents(each.kind, (event,))


def _format_event(event: Event, fault: str | None) -> str:
    """Write an event's kind, start, length and size. One of no kind goes by the reading's fault."""
    kind = fault
    size = NOT_A_NUMBER
    if isinstance(event, Glitch):
        kind = event.kind
        if event.size is not None:
            size = f"{event.size:.2f}"
    length_s = event.end_s - event.start_s
    return f'"{kind}",{event.start_s:.4f},{length_s:.4f},{size}'


def _has_usable_reading(judgement: Judgement) -> bool:
    """Whether the value can be given.

    Right on the criterion no verdict is safe, but the reading is as good as any.
    """
    if judgement.verdict is not Verdict.INVALID:
        return True
    is_on_criterion = abs(judgement.margin_db or 0.0) <= (judgement.uncertainty_db or 0.0)
    return judgement.too_close and is_on_criterion and not judgement.is_bound


def _invalid_reading(*judgements: Judgement) -> BenchError:
    """Make the error for an invalid reading, with all the diagnostics of these judgements."""
    return BenchError(joined(problem for each in judgements for problem in each.problems))
