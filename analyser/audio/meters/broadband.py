"""The 0.5–3 kHz band reading (RMS) and the BS.468 reading (quasi-peak)."""

import math

import numpy as np

from analyser.audio.dsp.events import (
    AMPLITUDE,
    COLUMN_COUNT,
    END,
    HIGH,
    LOW,
    START,
    STRONG_FROM,
    STRONG_TO,
    UNCERTAINTY,
    EventLog,
)
from analyser.audio.dsp.filters import BAND_HZ
from analyser.audio.dsp.frontend import Frames
from analyser.audio.dsp.tone_fit import ROW_95, ROW_CERTAIN, student_95, student_table
from analyser.audio.meters.readings import Level, make_level
from analyser.audio.thresholds import BROADBAND
from analyser.core.kernels import kernel
from analyser.core.signals import Array

_WINDOW_LENGTHS = (10, 40, 160)
"""Of the band reading's windows, in frames."""
SHORTEST_WINDOW_S = 0.1
"""The nominal length of the first of those."""
_READINGS_PER_LENGTH = 5
"""Each window is read this often in its length."""
_BATCH_COUNT = 32
"""A running mean keeps at most so many batches, so its scatter is read from 16 to 32 of them. It
must be even, since they are merged in pairs."""

# What `_band_windows` keeps of the shortest window, from call to call.
_STATE_SIZE = 3
"""The number of values that are kept."""
_LATEST_POWER, _LOUDEST_POWER, _LOUDEST_END_S = range(_STATE_SIZE)


def noise_allowance(width_hz: float = BAND_HZ[1] - BAND_HZ[0]) -> float:
    """Give the factor by which the band's noise may top its mean power in the shortest window."""
    return 1 + BROADBAND.noise_sigmas / math.sqrt(SHORTEST_WINDOW_S * width_hz)


class _BatchMean:
    """A running mean, with its uncertainty from the scatter between batches of values.

    The batches double in length as values come, and so outlast hum and beats.
    """

    def __init__(self) -> None:
        self.count = 0
        self._batch_length = 1
        self._sums: Array = np.zeros(_BATCH_COUNT)

    def extend(self, values: Array) -> None:
        """Take in more values."""
        new_count = self.count + len(values)
        while new_count > _BATCH_COUNT * self._batch_length:
            pair_sums = self._sums[::2] + self._sums[1::2]
            self._sums = np.append(pair_sums, np.zeros(_BATCH_COUNT // 2))
            self._batch_length *= 2
        batches = np.arange(self.count, new_count) // self._batch_length
        self._sums = self._sums + np.bincount(batches, values, _BATCH_COUNT)
        self.count = new_count

    @property
    def value(self) -> float:
        """The mean of all the values."""
        return float(self._sums.sum()) / self.count

    @property
    def uncertainty(self) -> float:
        """Half the width of the mean's 95 % interval."""
        means = self._sums[: self.count // self._batch_length] / self._batch_length
        if len(means) < 2:
            return self.value
        return student_95(len(means) - 1) * float(means.std(ddof=1)) / math.sqrt(len(means))


def _level(amplitude: float, uncertainty: float, log: EventLog, noise_fraction: float) -> Level:
    """Give the average as the level, unless a window was an event or clearly stood out."""
    floor = amplitude * math.sqrt(noise_fraction)
    worst = log.worst
    stands_out_over = min(log.limit, BROADBAND.stands_out_ratio * amplitude)
    if worst and worst.low > amplitude + uncertainty and worst.low > stands_out_over:
        return make_level(worst.amplitude, worst.uncertainty, floor)
    is_at_floor = noise_fraction > BROADBAND.floor_noise_fraction and amplitude < log.limit
    return make_level(amplitude, uncertainty, floor, is_bound=is_at_floor)


class BandMeter:
    """Reads a band's RMS: its mean over the stream, and windows of it against the `limit`."""

    def __init__(self, hop_s: float, limit: float, band_hz: tuple[float, float] = BAND_HZ) -> None:
        width_hz = band_hz[1] - band_hz[0]
        self.log = EventLog(limit)
        self._noise_allowance = noise_allowance(width_hz)
        self._settling_s = BROADBAND.settling_time_constants / width_hz
        self._hop_s = hop_s
        self._mean = _BatchMean()
        self._recent_powers: Array = np.empty(0)
        self._state = np.zeros(_STATE_SIZE)

    @property
    def latest_amplitude(self) -> float:
        """The reading over the last 0.1 s."""
        return math.sqrt(self._state[_LATEST_POWER])

    @property
    def loudest_power(self) -> float:
        """The highest power over any 0.1 s."""
        return float(self._state[_LOUDEST_POWER])

    @property
    def loudest_end_s(self) -> float:
        """When the loudest 0.1 s ended."""
        return float(self._state[_LOUDEST_END_S])

    @property
    def mean_power(self) -> float:
        """The power over the whole stream."""
        return self._mean.value

    @property
    def power_uncertainty(self) -> float:
        """Half the width of the 95 % interval of `mean_power`."""
        return self._mean.uncertainty

    def add(self, frames: Frames) -> None:
        """Take in new frames, other than those in which the filter is still settling."""
        first_settled = frames.ends_s.searchsorted(self._settling_s)
        powers = frames.band_powers[first_settled:]
        self._recent_powers = np.concatenate((self._recent_powers[-max(_WINDOW_LENGTHS) :], powers))
        rows = _band_windows(
            self._recent_powers,
            frames.ends_s[first_settled:],
            self._mean.count,
            self._state,
            self._hop_s,
            self._noise_allowance,
            student_table(),
        )
        self.log.extend(rows)
        self._mean.extend(powers)

    def level(self, noise_fraction: float) -> Level | None:
        """Give the level, of whose power this fraction is noise. None until there is sound."""
        if self._mean.count < 2 or self._mean.value < 1e-40:
            return None
        amplitude = math.sqrt(self._mean.value)
        uncertainty = self._mean.uncertainty / (2 * amplitude)
        return _level(amplitude, uncertainty, self.log, noise_fraction)


@kernel("(f8[::1], f8[::1], i8, f8[::1], f8, f8, f8[:, ::1])", error_model="numpy")
def _band_windows(
    powers: Array,
    new_ends_s: Array,
    earlier_frame_count: int,
    state: Array,
    hop_s: float,
    allowance: float,
    student: Array,
) -> Array:
    """Give a row, with the fields of a `WindowReading`, for each window that ends with a new frame.

    `powers` is of the recent frames, with the new ones last. A window's bounds come from the
    scatter of its frames, but lie within a factor of `allowance` in power.
    """
    rows = np.empty((len(_WINDOW_LENGTHS) * new_ends_s.size, COLUMN_COUNT), np.float64)
    row_count = 0
    for index in range(new_ends_s.size):
        stop = powers.size - new_ends_s.size + index + 1
        end_s = new_ends_s[index]
        frame_count = earlier_frame_count + index + 1
        for length in _WINDOW_LENGTHS:
            if frame_count < length or frame_count % (length // _READINGS_PER_LENGTH):
                break
            span = powers[stop - length : stop]
            mean = 0.0
            for position in range(length):
                mean += span[position] / length
            if mean <= 0:
                continue
            squares = 0.0
            first_strong = length
            last_strong = 0
            for position in range(length):
                squares += (span[position] - mean) * (span[position] - mean)
                if span[position] >= mean / 2:
                    first_strong = min(first_strong, position)
                    last_strong = position
            if length == _WINDOW_LENGTHS[0]:
                state[_LATEST_POWER] = mean
                if mean >= state[_LOUDEST_POWER]:
                    state[_LOUDEST_POWER] = mean
                    state[_LOUDEST_END_S] = end_s

            sigma = math.sqrt(squares / (length - 1) / length)
            max_error = student[ROW_CERTAIN, length - 1] * sigma
            start_s = end_s - length * hop_s
            row = rows[row_count]
            row_count += 1
            row[START] = start_s
            row[END] = end_s
            row[AMPLITUDE] = math.sqrt(mean)
            row[UNCERTAINTY] = student[ROW_95, length - 1] * sigma / (2 * math.sqrt(mean))
            row[LOW] = math.sqrt(max(mean - max_error, mean / allowance))
            row[HIGH] = math.sqrt(min(mean + max_error, mean * allowance))
            row[STRONG_FROM] = start_s + first_strong * hop_s
            row[STRONG_TO] = start_s + (last_strong + 1) * hop_s
    return rows[:row_count]


class WeightedMeter:
    """Reads the quasi-peak needle. By BS.468 that is the reading, so any crossing is an event."""

    def __init__(self, hop_s: float, limit: float) -> None:
        self.log = EventLog(limit)
        self.latest_amplitude = 0.0
        self._hop_s = hop_s
        self._mean = _BatchMean()
        self._sum_of_squares = 0.0

    def add(self, frames: Frames) -> None:
        """Take in new frames. A needle that is still rising can fail, but shows nothing clean."""
        needles = frames.quasi_peaks
        ends_s = frames.ends_s
        self.latest_amplitude = float(needles[-1])
        first_settled = ends_s.searchsorted(BROADBAND.needle_settling_s)
        settled = needles[first_settled:]
        self._mean.extend(settled)
        self._sum_of_squares += float(settled @ settled)

        starts_s = ends_s - self._hop_s
        uncertainties = BROADBAND.needle_uncertainty_fraction * needles
        highs = BROADBAND.needle_hysteresis * needles
        highs[:first_settled] = math.inf
        # In the order of `WindowReading`'s fields. The needle is its own lower bound.
        columns = (starts_s, ends_s, needles, uncertainties, needles, highs, starts_s, ends_s)
        self.log.extend(np.array(columns).T)

    def level(self, noise_fraction: float) -> Level | None:
        """Give the level, of whose power this fraction is noise.

        It is None for silence, and until the needle has settled or crossed the limit.
        """
        if self._mean.count < 2:
            worst = self.log.worst
            if worst and worst.low > self.log.limit:
                return make_level(worst.amplitude, worst.uncertainty, 0)
            return None
        mean = self._mean.value
        if mean < 1e-15:
            return None
        deviation = math.sqrt(max(self._sum_of_squares / self._mean.count - mean**2, 0.0))
        duration_s = self._mean.count * self._hop_s
        independent_count = max(duration_s / BROADBAND.needle_independence_s, 1.0)
        uncertainty = max(
            self._mean.uncertainty,
            2 * deviation / math.sqrt(independent_count),
            BROADBAND.min_weighted_uncertainty_fraction * mean,
        )
        return _level(mean, uncertainty, self.log, noise_fraction)
