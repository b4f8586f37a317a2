"""The running readings of a voltmeter's dial, ten times a second."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyser.audio.dsp.blocks import as_channels
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.readings import MODES, Mode
from analyser.core.signals import Array

INTERVAL_S = 0.1
"""Between readings. It is the band reading's own window, so that no burst falls between two."""
_LOOKS_PER_READING = 5
"""The band and weighted needles are looked at so often in each interval, for their peaks."""
_SETTLING_S: dict[Mode, float] = {"selective": 0.4, "band": 0.2, "weighted": 1.0}
"""A needle shows nothing for this long after the sound has begun."""
_OVERLOAD_AMPLITUDE = 0.999
"""A sample this near full scale has been clipped."""
_OVERLOAD_HOLD_S = 1.0
"""The slowest needle still shows the clipped sound for this long."""

DialFault = Literal["overload", "no signal"]


@dataclass(frozen=True, slots=True, kw_only=True)
class DialReading:
    """The three needles at one moment. One that has not settled, or has no sound, is None."""

    levels_dbfs: dict[Mode, float | None]
    peaks_dbfs: dict[Mode, float | None]
    """The highest that each has stood since the last reading."""
    fault: DialFault | None


class Dial:
    """Reads one channel of an unbroken stream. The arguments are those of `AudioMeter`."""

    def __init__(
        self, rate_hz: float, *, centre_hz: float, channel: int, bandwidth_hz: float | None = None
    ) -> None:
        self._analysis = Analysis(rate_hz, centre_hz, channel, bandwidth_hz=bandwidth_hz)
        self._piece_length = round(rate_hz * INTERVAL_S / _LOOKS_PER_READING)
        self._unread: Array | None = None
        self._looks = 0
        self._peaks_dbfs: dict[Mode, float | None] = dict.fromkeys(MODES)
        self._has_sound = False
        self._overloaded_s = -np.inf

    def push(self, block: Array) -> list[DialReading]:
        """Measure the next block, and give any readings that it completes."""
        samples = as_channels(block, self._analysis.channel)
        if self._unread is not None:
            samples = np.concatenate((self._unread, samples))
        readings = []
        while len(samples) >= self._piece_length:
            self._look(samples[: self._piece_length])
            samples = samples[self._piece_length :]
            if self._looks % _LOOKS_PER_READING == 0:
                readings.append(self._reading())
        self._unread = samples
        return readings

    def _look(self, piece: Array) -> None:
        analysis = self._analysis
        analysis.push(piece)
        self._looks += 1
        highest = float(np.abs(piece[:, analysis.channel - 1]).max())
        self._has_sound |= highest != 0
        if not highest < _OVERLOAD_AMPLITUDE:  # a sample that is no number counts too
            self._overloaded_s = analysis.duration_s
        self._raise_peak("band")
        self._raise_peak("weighted")

    def _needle_dbfs(self, mode: Mode) -> float | None:
        is_settled = self._analysis.duration_s >= _SETTLING_S[mode]
        return self._analysis.needle_dbfs(mode) if is_settled else None

    def _raise_peak(self, mode: Mode) -> None:
        levels_dbfs = (self._needle_dbfs(mode), self._peaks_dbfs[mode])
        known_dbfs = [each for each in levels_dbfs if each is not None]
        self._peaks_dbfs[mode] = max(known_dbfs, default=None)

    def _reading(self) -> DialReading:
        levels_dbfs = {mode: self._needle_dbfs(mode) for mode in MODES}
        peaks_dbfs = {**self._peaks_dbfs, MODES[0]: levels_dbfs["selective"]}
        fault: DialFault | None = None
        if not self._has_sound:
            fault = "no signal"
            levels_dbfs = dict.fromkeys(MODES)
        elif self._analysis.duration_s < self._overloaded_s + _OVERLOAD_HOLD_S:
            fault = "overload"
        self._peaks_dbfs = dict.fromkeys(MODES)
        self._has_sound = False
        return DialReading(levels_dbfs=levels_dbfs, peaks_dbfs=peaks_dbfs, fault=fault)
