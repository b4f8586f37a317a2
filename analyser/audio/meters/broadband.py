"""The 0.5–3 kHz band reading (RMS) and the BS.468 reading (quasi-peak)."""

import math

import numpy as np

from analyser.audio.dsp.events import (
    AMPLITUDE,
    END,
    FIELDS,
    FROM,
    HIGH,
    LOW,
    SPREAD,
    START,
    TO,
    EventLog,
)
from analyser.audio.dsp.filters import BAND_HZ
from analyser.audio.dsp.frontend import Frames
from analyser.audio.dsp.tone_fit import student, students
from analyser.audio.meters.readings import Level, make_level
from analyser.core.kernels import kernel
from analyser.core.signals import Array

NEEDLE_SETTLES_S = 0.9
_BAND_RUNGS = (10, 40, 160)
_BATCHES = 32


def noise_allowance(width_hz: float = BAND_HZ[1] - BAND_HZ[0]) -> float:
    """Five times the scatter in power of noise that fills the band, over 0.1 s."""
    return 1 + 5 / math.sqrt(0.1 * width_hz)


class _Mean:
    """A running mean, with its 95 % interval from the scatter between batches of values."""

    def __init__(self) -> None:
        self.count = 0
        self._batch = 1
        self._sums: Array = np.zeros(_BATCHES)

    def extend(self, values: Array) -> None:
        while (
            self.count + len(values) > _BATCHES * self._batch
        ):  # longer ones outlast hum and beats
            self._sums = np.append(self._sums[::2] + self._sums[1::2], np.zeros(_BATCHES // 2))
            self._batch *= 2
        numbers = np.arange(self.count, self.count + len(values)) // self._batch
        self._sums = self._sums + np.bincount(numbers, values, _BATCHES)
        self.count += len(values)

    @property
    def value(self) -> float:
        return float(self._sums.sum()) / self.count

    @property
    def spread(self) -> float:
        whole = self._sums[: self.count // self._batch] / self._batch
        if len(whole) < 2:
            return self.value
        return student(len(whole) - 1, 0.025) * float(whole.std(ddof=1)) / math.sqrt(len(whole))


def _level(amplitude: float, spread: float, log: EventLog, noise_share: float) -> Level:
    """The average, unless a stretch of it was an event or clearly stood out."""
    floor = amplitude * math.sqrt(noise_share)
    worst = log.worst
    if worst and worst.low > amplitude + spread and worst.low > min(log.limit, 1.41 * amplitude):
        return make_level(worst.amplitude, worst.spread, floor)
    at_floor = noise_share > 0.8 and amplitude < log.limit
    return make_level(amplitude, spread, floor, is_bound=at_floor)


class BandMeter:
    def __init__(self, hop_s: float, limit: float, band_hz: tuple[float, float] = BAND_HZ) -> None:
        self.log = EventLog(limit)
        self._allowance = noise_allowance(band_hz[1] - band_hz[0])
        self._settled_s = 6 / (band_hz[1] - band_hz[0])
        self._hop_s = hop_s
        self._mean = _Mean()
        self._powers: Array = np.empty(0)
        self._peaks = np.zeros(3)

    @property
    def latest(self) -> float:
        return math.sqrt(self._peaks[0])

    @property
    def loudest(self) -> tuple[float, float]:
        """The highest power over 0.1 s, and when that ended."""
        return float(self._peaks[1]), float(self._peaks[2])

    def add(self, slices: Frames) -> None:
        settled = slices.ends_s.searchsorted(self._settled_s)
        fresh, ends_s = slices.band_powers[settled:], slices.ends_s[settled:]
        self._powers = np.concatenate((self._powers[-max(_BAND_RUNGS) :], fresh))
        state = (self._mean.count, self._peaks)
        self.log.extend(
            _windows(self._powers, ends_s, *state, self._hop_s, self._allowance, students())
        )
        self._mean.extend(fresh)

    @property
    def power(self) -> tuple[float, float]:
        """The mean, and half the width of its 95 % interval."""
        return self._mean.value, self._mean.spread

    def level(self, noise_share: float) -> Level | None:
        if self._mean.count < 2 or self._mean.value < 1e-40:
            return None
        amplitude = math.sqrt(self._mean.value)
        return _level(amplitude, self._mean.spread / (2 * amplitude), self.log, noise_share)


@kernel("(f8[::1], f8[::1], i8, f8[::1], f8, f8, f8[:, ::1])", error_model="numpy")
def _windows(
    powers: Array,
    ends_s: Array,
    done: int,
    peaks: Array,
    hop_s: float,
    allowance: float,
    multiples: Array,
) -> Array:
    """Those that end with the last of `powers`, after `done` slices.

    `peaks` has the shortest's latest power, its highest, and when that ended.
    """
    rows, count = np.empty((len(_BAND_RUNGS) * ends_s.size, FIELDS), np.float64), 0
    for index in range(ends_s.size):
        end, end_s, heard = powers.size - ends_s.size + index + 1, ends_s[index], done + index + 1
        for size in _BAND_RUNGS:
            if heard < size or heard % (size // 5):
                break
            span, mean, scatter, first, last = powers[end - size : end], 0.0, 0.0, size, 0
            for place in range(size):
                mean += span[place] / size
            if mean <= 0:
                continue
            for place in range(size):
                scatter += (span[place] - mean) * (span[place] - mean)
                if span[place] >= mean / 2:
                    first, last = min(first, place), place
            if size == _BAND_RUNGS[0]:
                peaks[0] = mean
                if mean >= peaks[1]:
                    peaks[1], peaks[2] = mean, end_s
            error, row = math.sqrt(scatter / (size - 1) / size), rows[count]
            reach, start_s = multiples[1, size - 1] * error, end_s - size * hop_s
            row[START], row[END], row[AMPLITUDE] = start_s, end_s, math.sqrt(mean)
            row[SPREAD] = multiples[0, size - 1] * error / (2 * math.sqrt(mean))
            row[LOW] = math.sqrt(max(mean - reach, mean / allowance))
            row[HIGH] = math.sqrt(min(mean + reach, mean * allowance))
            row[FROM], row[TO] = start_s + first * hop_s, start_s + (last + 1) * hop_s
            count += 1
    return rows[:count]


class WeightedMeter:
    """The needle is the reading, by BS.468's definition, so crossing the limit is an event."""

    def __init__(self, hop_s: float, limit: float) -> None:
        self.log = EventLog(limit)
        self.latest = 0.0
        self._hop_s = hop_s
        self._mean = _Mean()
        self._squares = 0.0

    def add(self, slices: Frames) -> None:
        needles, ends_s = slices.needles, slices.ends_s
        self.latest, settled = float(needles[-1]), ends_s.searchsorted(NEEDLE_SETTLES_S)
        self._mean.extend(needles[settled:])
        self._squares += float(needles[settled:] @ needles[settled:])
        starts_s, highs = ends_s - self._hop_s, 1.06 * needles  # so noise does not split an event
        highs[:settled] = math.inf
        fields = (starts_s, ends_s, needles, 0.01 * needles, needles, highs, starts_s, ends_s)
        self.log.extend(np.array(fields).T)

    def level(self, noise_share: float) -> Level | None:
        worst = self.log.worst
        if self._mean.count < 2:
            crossed = worst is not None and worst.low > self.log.limit
            return make_level(worst.amplitude, worst.spread, 0) if worst and crossed else None
        mean = self._mean.value
        if mean < 1e-15:
            return None
        # The needle remembers about 0.3 s, so a short reading holds few independent values.
        swing = math.sqrt(max(self._squares / self._mean.count - mean**2, 0.0))
        independent = max(self._mean.count * self._hop_s / 0.6, 1.0)
        spread = max(self._mean.spread, 2 * swing / math.sqrt(independent), 0.002 * mean)
        return _level(mean, spread, self.log, noise_share)
