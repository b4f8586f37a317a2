"""The 0.5–3 kHz band reading (RMS) and the BS.468 reading (quasi-peak)."""

import math
from collections import deque

import numpy as np

from analyser.audio.events import EventLog, Window
from analyser.audio.filters import BAND_HZ
from analyser.audio.frontend import Slice
from analyser.audio.readings import Level, make_level
from analyser.audio.tone import CERTAINTY, student

NEEDLE_SETTLES_S = 0.9
_BAND_RUNGS = (10, 40, 160)


def noise_allowance(width_hz: float = BAND_HZ[1] - BAND_HZ[0]) -> float:
    """Five times the scatter in power of noise that fills the band, over 0.1 s."""
    return 1 + 5 / math.sqrt(0.1 * width_hz)


class _Mean:
    """A running mean, with its 95 % interval from the scatter between batches of values."""

    def __init__(self) -> None:
        self.count = 0
        self._total = 0.0
        self._batch = 1
        self._sums: list[float] = []

    def add(self, value: float) -> None:
        if self.count % self._batch == 0:
            if len(self._sums) == 32:  # longer batches outlast hum, beats and the needle's lag
                self._sums = [a + b for a, b in zip(self._sums[::2], self._sums[1::2], strict=True)]
                self._batch *= 2
            self._sums.append(0.0)
        self._sums[-1] += value
        self._total += value
        self.count += 1

    @property
    def value(self) -> float:
        return self._total / self.count

    @property
    def spread(self) -> float:
        whole = np.array(self._sums[: self.count // self._batch]) / self._batch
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


class Band:
    def __init__(self, hop_s: float, limit: float, band_hz: tuple[float, float] = BAND_HZ) -> None:
        self.log = EventLog(limit)
        self.latest = 0.0
        self.loudest = (0.0, 0.0)
        """The highest power over 0.1 s, and when that ended."""
        self._allowance = noise_allowance(band_hz[1] - band_hz[0])
        self._settled_s = 6 / (band_hz[1] - band_hz[0])
        self._hop_s = hop_s
        self._mean = _Mean()
        self._powers: deque[float] = deque(maxlen=max(_BAND_RUNGS))

    def add(self, piece: Slice) -> None:
        if piece.end_s < self._settled_s:
            return
        self._mean.add(piece.band_power)
        self._powers.append(piece.band_power)
        for size in _BAND_RUNGS:
            if self._mean.count >= size and self._mean.count % (size // 5) == 0:
                self._look(list(self._powers)[-size:], piece.end_s)

    def _look(self, powers: list[float], end_s: float) -> None:
        size = len(powers)
        mean = sum(powers) / size
        if mean <= 0:
            return
        error = math.sqrt(sum((power - mean) ** 2 for power in powers) / (size - 1) / size)
        reach = student(size - 1, CERTAINTY) * error
        amplitude = math.sqrt(mean)
        if size == _BAND_RUNGS[0]:
            self.latest, self.loudest = amplitude, max(self.loudest, (mean, end_s))
        start_s = end_s - size * self._hop_s
        strong = [index for index, power in enumerate(powers) if power >= mean / 2]
        self.log.add(
            Window(
                start_s=start_s,
                end_s=end_s,
                amplitude=amplitude,
                spread=student(size - 1, 0.025) * error / (2 * amplitude),
                low=math.sqrt(max(mean - reach, mean / self._allowance)),
                high=math.sqrt(min(mean + reach, mean * self._allowance)),
                present_s=(
                    start_s + strong[0] * self._hop_s,
                    start_s + (strong[-1] + 1) * self._hop_s,
                ),
            )
        )

    @property
    def power(self) -> tuple[float, float]:
        """The mean, and half the width of its 95 % interval."""
        return self._mean.value, self._mean.spread

    def level(self, noise_share: float) -> Level | None:
        if self._mean.count < 2 or self._mean.value < 1e-40:
            return None
        amplitude = math.sqrt(self._mean.value)
        return _level(amplitude, self._mean.spread / (2 * amplitude), self.log, noise_share)


class Weighted:
    """The needle is the reading, by BS.468's definition, so crossing the limit is an event."""

    def __init__(self, hop_s: float, limit: float) -> None:
        self.log = EventLog(limit)
        self.latest = 0.0
        self._hop_s = hop_s
        self._mean = _Mean()
        self._squares = 0.0

    def add(self, piece: Slice) -> None:
        self.latest = needle = piece.needle
        settled = piece.end_s >= NEEDLE_SETTLES_S
        if settled:
            self._mean.add(needle)
            self._squares += needle**2
        start_s = piece.end_s - self._hop_s
        high = 1.06 * needle if settled else math.inf  # 0.5 dB, so noise does not split an event
        span_s = (start_s, piece.end_s)
        self.log.add(Window(start_s, piece.end_s, needle, 0.01 * needle, needle, high, span_s))

    def level(self, noise_share: float) -> Level | None:
        worst = self.log.worst
        if self._mean.count < 2:
            crossed = worst is not None and worst.low > self.log.limit
            return make_level(worst.amplitude, worst.spread, 0) if worst and crossed else None
        mean = self._mean.value
        if mean < 1e-20:
            return None
        # The needle remembers about 0.3 s, so a short reading holds few independent values.
        swing = math.sqrt(max(self._squares / self._mean.count - mean**2, 0.0))
        independent = max(self._mean.count * self._hop_s / 0.6, 1.0)
        spread = max(self._mean.spread, 2 * swing / math.sqrt(independent), 0.002 * mean)
        return _level(mean, spread, self.log, noise_share)
