"""The bench voltmeter, for the terminal and the page: its readings, peaks, chart and log."""

import math
import threading
from collections import deque
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analyser.audio.meters.dial import INTERVAL_S, Dial, DialReading
from analyser.audio.meters.readings import MODES, Mode
from analyser.calibration.audio_file import AudioCalibration
from analyser.calibration.audio_units import (
    decibel_scale,
    in_unit,
    level_text,
    unit_named,
    units_of,
    usual_unit,
)
from analyser.capture.sources import is_recording, open_sound
from analyser.core.clock import SystemClock
from analyser.core.errors import InputError
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label
from analyser.core.operator import Operator
from analyser.core.signals import AudioBlock
from analyser.core.units import AM_RATE_HZ
from analyser.jobs.sound.simulated import open_simulated
from analyser.jobs.sources import check_seconds, read_into
from analyser.plan.keys import SIMULATOR
from analyser.report.sections.evidence import spectrum_dbfs
from analyser.store.csv_log import CsvLog

CHART_S = 60.0
"""The chart shows this much of the past."""
_SPECTRUM_S = 0.2
"""The spectrum is of this much of the latest sound."""
_MAX_JITTER_S = 0.05
"""A block that begins further from the end of the last one follows a gap."""
_LOG_HEADERS = ("time", "elapsed_s", *MODES, "unit", "relative_db", "peak", "reading", "fault")


@dataclass(frozen=True, slots=True)
class _Entry:
    """One reading, with its time since the first."""

    elapsed_s: float
    reading: DialReading


class BenchVoltmeter:
    """Is fed an input's blocks by one thread, while any other shows it or sets it.

    Raises InputError if the calibration cannot give `unit`.
    """

    def __init__(
        self,
        calibration: AudioCalibration,
        *,
        unit: str | None = None,
        load_ohms: float | None = None,
        channel: int | None = None,
        centre_hz: float = AM_RATE_HZ,
        bandwidth_hz: float | None = None,
    ) -> None:
        calibration.check_usable()
        self._calibration = calibration
        self._load_ohms = load_ohms
        self._convert = partial(in_unit, calibration=calibration, load_ohms=load_ohms)
        self.channel = channel or calibration.channel
        self._centre_hz = centre_hz
        self._bandwidth_hz = bandwidth_hz
        self.mode: Mode = "selective"
        """The reading that is shown large."""
        self.set_unit(unit or usual_unit(calibration))
        self._lock = threading.RLock()
        self._dial: Dial | None = None
        self._channel_count = 1
        self._blocks: deque[AudioBlock] = deque()
        self._entries: deque[_Entry] = deque(maxlen=round(CHART_S / INTERVAL_S))
        self._first: tuple[float, datetime] | None = None
        """The first block's stamp, and its date and time."""
        self._elapsed_s = 0.0
        self._zero_dbfs: float | None = None
        self._peaks_dbfs: dict[Mode, float] = {}
        self._is_peak_overloaded = False
        self._log: CsvLog | None = None
        self.log_error: str | None = None
        """Why the log has ended by itself."""

    def set_unit(self, typed: str) -> None:
        """Show levels in this unit. Raises InputError if the calibration cannot give it."""
        unit = unit_named(typed)
        self._convert(0.0, unit)
        self.unit = unit

    @property
    def units(self) -> list[str]:
        """Every unit that the calibration can give."""
        return units_of(self._calibration, self._load_ohms)

    def set_relative(self, *, on: bool) -> None:
        """Take the present reading as 0 dB, or stop that. Raises InputError if there is none."""
        with self._lock:
            latest = self._latest
            level_dbfs = latest.levels_dbfs[self.mode] if latest and not latest.fault else None
            if on and level_dbfs is None:
                raise InputError.of("voltmeter.nothing-to-zero")
            self._zero_dbfs = level_dbfs if on else None

    @property
    def is_relative(self) -> bool:
        """Whether a reading has been taken as 0 dB."""
        return self._zero_dbfs is not None

    def reset_peaks(self) -> None:
        """Let go of the peaks that are held."""
        with self._lock:
            self._peaks_dbfs = {}
            self._is_peak_overloaded = False

    def forget(self) -> None:
        """Drop the peaks, the chart and the level that is 0 dB, since the input is now another."""
        with self._lock:
            self.reset_peaks()
            self._entries.clear()
            self._zero_dbfs = None

    def start_log(self, path: Path) -> None:
        """Write each reading from now on into this new CSV file."""
        with self._lock:
            self.stop_log()
            self._log = CsvLog(path, _LOG_HEADERS)
            self.log_error = None

    def stop_log(self) -> None:
        """Close any log."""
        with self._lock:
            if self._log:
                self._log.close()
            self._log = None

    @property
    def log_path(self) -> Path | None:
        """The file that is being written, if any."""
        log = self._log
        return log.path if log else None

    def notes_for(self, source_name: str) -> list[str]:
        """Say if the calibration was made on another input or channel."""
        calibration = self._calibration
        return calibration.notes_for(source_name) + calibration.notes_on([self.channel])

    @property
    def _latest(self) -> DialReading | None:
        """The last reading, unless the sound has broken off since."""
        return self._entries[-1].reading if self._entries and self._dial else None

    def note_break(self) -> None:
        """Show no reading until the sound has come back, and the needles have settled."""
        with self._lock:
            self._dial = None
            self._blocks.clear()

    def feed(self, block: AudioBlock) -> None:
        """Measure the next block. After a gap the needles begin afresh, since that would click."""
        with self._lock:
            self._first = self._first or (block.time_s, datetime.now().astimezone())
            self._channel_count = block.samples.shape[1]
            last = self._blocks[-1] if self._blocks else None
            if last is None or block.after_gap or not _follows(block, last):
                self.note_break()
                self._elapsed_s = block.time_s - self._first[0]
            self._dial = self._dial or Dial(
                block.rate_hz,
                centre_hz=self._centre_hz,
                channel=self.channel,
                bandwidth_hz=self._bandwidth_hz,
            )
            for reading in self._dial.push(block.samples):
                self._elapsed_s += INTERVAL_S
                self._take(_Entry(self._elapsed_s, reading))
            self._blocks.append(block)
            while self._blocks[0].time_s < block.time_s - _SPECTRUM_S:
                self._blocks.popleft()

    def _take(self, entry: _Entry) -> None:
        self._entries.append(entry)
        self._is_peak_overloaded |= entry.reading.fault == "overload"
        for mode, peak_dbfs in entry.reading.peaks_dbfs.items():
            if peak_dbfs is not None:
                self._peaks_dbfs[mode] = max(peak_dbfs, self._peaks_dbfs.get(mode, peak_dbfs))
        try:
            if self._log:
                self._log.add(self._log_row(entry))
        except InputError as error:
            self.log_error = error.message
            self.stop_log()

    def _in_unit(self, dbfs: float | None) -> float | None:
        return None if dbfs is None else self._convert(dbfs, self.unit)

    def _relative_db(self, dbfs: float | None) -> float | None:
        return None if dbfs is None or self._zero_dbfs is None else dbfs - self._zero_dbfs

    def _log_row(self, entry: _Entry) -> list[Any]:
        assert self._first
        levels_dbfs = entry.reading.levels_dbfs
        numbers = [self._in_unit(levels_dbfs[mode]) for mode in MODES]
        extras = [self._relative_db(levels_dbfs[self.mode])]
        extras.append(self._in_unit(self._peaks_dbfs.get(self.mode)))
        date = self._first[1] + timedelta(seconds=entry.elapsed_s)
        return [
            date.isoformat(timespec="milliseconds"),
            f"{entry.elapsed_s:.1f}",
            *map(_cell, numbers),
            self.unit,
            *map(_cell, extras),
            self.mode,
            entry.reading.fault,
        ]

    def _describe_level(self, dbfs: float | None, *, is_overloaded: bool) -> dict[str, Any]:
        """One level as numbers and as texts. Of a clipped sound, only a lower bound is known."""
        level = self._in_unit(dbfs)
        relative_db = self._relative_db(dbfs)
        sign = "> " if is_overloaded else ""
        return {
            "level": level,
            "relative_db": relative_db,
            "text": "–" if level is None else sign + level_text(level, self.unit),
            "relative_text": "–" if relative_db is None else f"{sign}{relative_db:+z.2f} dB",
        }

    def state(self) -> dict[str, Any]:
        """Describe all that a display shows. The chart and the spectrum are in `scale_unit`."""
        with self._lock:
            latest = self._latest
            entries = list(self._entries)
            blocks = list(self._blocks)
            peaks_dbfs = dict(self._peaks_dbfs)
        fault = latest.fault if latest else "no signal"
        scale = decibel_scale(self.unit, partial(self._convert, unit=self.unit))
        readings = {
            mode: {
                "now": self._describe_level(
                    latest.levels_dbfs[mode] if latest else None, is_overloaded=fault == "overload"
                ),
                "peak": self._describe_level(
                    peaks_dbfs.get(mode), is_overloaded=self._is_peak_overloaded
                ),
            }
            for mode in MODES
        }
        chart = [
            [
                round(entry.elapsed_s - entries[-1].elapsed_s, 1),
                round(dbfs + scale.full_scale_db, 2),
            ]
            for entry in entries
            if (dbfs := entry.reading.levels_dbfs[self.mode]) is not None
            and entry.elapsed_s > entries[-1].elapsed_s - CHART_S
        ]
        return {
            "mode": self.mode,
            "unit": self.unit,
            "units": self.units,
            "channel": self.channel,
            "channels": list(range(1, max(self._channel_count, self.channel) + 1)),
            "centre_hz": self._centre_hz,
            "fault": Label(fault) if fault else None,
            "readings": readings,
            "zero": self._describe_level(self._zero_dbfs, is_overloaded=False),
            "is_relative": self.is_relative,
            "scale_unit": scale.unit,
            "full_scale_db": scale.full_scale_db,
            "chart_s": CHART_S,
            "chart": chart,
            "spectrum_dbfs": _spectrum_of(blocks, self.channel),
            "log": self.log_path.name if self.log_path else None,
            "log_error": self.log_error,
        }


def read_into_voltmeter(
    meter: BenchVoltmeter, name: str, seconds: float | None, log: Path | None, operator: Operator
) -> tuple[list[str], list[str]]:
    """Feed a voltmeter from the input of this name, for so long or until Ctrl-C.

    With no `seconds`, that is 3 s unless the operator is present.

    Returns:
        Any faults of the input or the log, and any diagnostics that leave the readings valid.
    """
    check_seconds(seconds)
    if is_recording(name):
        raise InputError.of("voltmeter.is-recording", source=name)
    if seconds is None and operator.present:
        seconds = math.inf
    load_kernels(operator, "analyser.audio")
    if name == SIMULATOR:
        source = open_simulated("tone", None, SystemClock())
    else:
        source = open_sound(name, meter.channel, SystemClock())
    notes = [*source.notes, *meter.notes_for(source.name)]

    def take(block: AudioBlock) -> None:
        meter.feed(block)
        if log and not (meter.log_path or meter.log_error):  # all the settings have proved good
            meter.start_log(log)
        operator.waiting()

    for note in notes if operator.present else ():
        operator.tell(note)
    try:
        with closing(source):
            faults = read_into(source, seconds, take, Operator())
    finally:
        meter.stop_log()
    if faults:
        meter.note_break()
    return [*faults, *filter(None, [meter.log_error])], notes


def _follows(block: AudioBlock, last: AudioBlock) -> bool:
    is_alike = (block.rate_hz, block.samples.shape[1]) == (last.rate_hz, last.samples.shape[1])
    return is_alike and abs(block.time_s - last.time_s - last.duration_s) < _MAX_JITTER_S


def _spectrum_of(blocks: list[AudioBlock], channel: int) -> list[float]:
    if not blocks:
        return []
    samples = np.nan_to_num(np.concatenate([each.samples[:, channel - 1] for each in blocks]))
    return list(spectrum_dbfs(samples, blocks[-1].rate_hz).round(1).tolist())


def _cell(number: float | None) -> str:
    return "" if number is None else f"{number:.6g}"
