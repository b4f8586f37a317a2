"""What the SCPI voltmeter's commands do. docs/remote.md lists them."""

import threading
from typing import Any, NamedTuple

from analyser.audio.meters.channels import problems_of
from analyser.audio.meters.readings import SOUND_MODES
from analyser.audio.pilot.thresholds import PILOT
from analyser.audio.si.judgement import deciding_si_db
from analyser.core.diagnostics import reservation_labels
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message, joined
from analyser.core.verdict import Event, Glitch, Judgement, Verdict, overall
from analyser.jobs.measure.meters import Meters
from analyser.monitors.base import Monitor
from analyser.monitors.sound import SoundMonitor
from analyser.remote.scpi_syntax import (
    NOT_A_NUMBER,
    CommandRefused,
    ErrorKind,
    matches,
    parse_number,
)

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

    def __init__(self, meters: Meters) -> None:
        """Remember the meters' settings as those that a reset restores, and then reset."""
        self.meters = meters
        self.lock = threading.Lock()
        self._initial_dwell_s = meters.dwell_s
        self._initial_settle_s = meters.settle_s
        self._initial_mode = meters.sound.mode
        self._initial_pilot_hz = meters.sound.settings.pilot_hz
        self._initial_criterion_db = meters.sound.criterion_db
        self.reset()

    @property
    def sound(self) -> SoundMonitor:
        """The sound's monitor, which a change of mode may replace."""
        return self.meters.sound

    def reset(self) -> None:
        """Go back to the settings at the start, and forget all that was learnt or read."""
        meters = self.meters
        meters.set_pilot(self._initial_pilot_hz)
        meters.set_sound_mode(self._initial_mode)
        for monitor in meters.monitors.values():
            meters.forget(monitor)
        meters.dwell_s = self._initial_dwell_s
        meters.settle_s = self._initial_settle_s
        self.sound.criterion_db = self._initial_criterion_db
        self.sound.reference = self.sound.stated_reference_dbfs
        self.channel = 0
        """The channel of the last sound reading, or 0 before the first."""
        self._gain_db: float | None = None
        self._last_events: dict[str, _LastEvents] = {}

    def learn_baselines(self) -> None:
        """Learn the baseline of every open input."""
        for monitor in self.meters.attached:
            self.meters.learn(monitor)

    def set_mode(self, word: str) -> None:
        """Choose how the sound is judged."""
        for keyword, mode in zip(_MODE_KEYWORDS, SOUND_MODES, strict=True):
            if matches(keyword, word):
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
        self.meters.set_pilot(parse_number(text, *_PILOT_RANGE_HZ) or None)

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
        self.sound.criterion_db = parse_number(text, *_CRITERION_RANGE_DB)

    def set_dwell(self, text: str) -> None:
        """Set the length of a reading, in seconds."""
        self.meters.dwell_s = parse_number(text, *_DWELL_RANGE_S)

    def set_settling_time(self, text: str) -> None:
        """Set the wait between a query and the start of its reading, in seconds."""
        self.meters.settle_s = parse_number(text, *_SETTLE_RANGE_S)

    def set_reference(self, text: str) -> None:
        """Set the reference level of every channel, in dBFS."""
        self.sound.reference = parse_number(text, *_REFERENCE_RANGE_DBFS)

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

    def _measure(self, monitor: Monitor) -> Any:
        """Judge one dwell, and keep its channel and its events for later queries."""
        judgement = self.meters.measure(monitor)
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
        """List the events of each monitor's last reading: their number, and then each one."""
        rows = []
        for last in self._last_events.values():
            rows += [_format_event(event, last.fault) for event in last.events]
        return ",".join([str(len(rows)), *rows])

    def list_reservations(self) -> str:
        """List what a pass leaves out, by the baselines: their number, and then each in brief."""
        notes = [note for monitor in self.meters.attached for note in monitor.learnt.notes]
        labels = reservation_labels(notes)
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
        judgement = self.meters.measure(self.meters.picture)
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
