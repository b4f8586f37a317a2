"""The level of the steady tone in a stream of any length: a fit to each segment, and their mean."""

import math
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp.mixer import Timing
from analyser.audio.dsp.tone_fit import DETECTION_SIGMAS, SEARCH_HZ, ToneFit, fit_slices, student
from analyser.audio.meters.hum_line import AmplitudeRange, from_beat
from analyser.audio.meters.readings import Level, make_level
from analyser.core.signals import Array

_SEGMENT = 400  # slices; the longest over which two free-running clocks stay in step
_FEWEST = 4
_PIECE = 32


class Sums(NamedTuple):
    """Running sums over the segments, each weighted by the inverse of its variance."""

    weight: float = 0.0
    detected_weight: float = 0.0
    weighted_amplitude: float = 0.0
    weighted_offset_hz: float = 0.0
    freedom: int = 0
    highest: float = 0.0
    floor: float = 0.0
    stray: float = 0.0
    """The amplitude near the centre that is no steady tone inside the tracking range."""
    blind_s: tuple[float, float] | None = None
    """A stretch in which a failure could have gone unseen."""
    told_apart: AmplitudeRange = AmplitudeRange(0.0, 0.0)
    """The strongest interference in the segments where it beat with the line."""
    mixed: AmplitudeRange | None = None
    """The least and greatest amplitudes of the other segments."""

    @property
    def amplitude(self) -> float:
        return self.weighted_amplitude / self.weight

    @property
    def spread(self) -> float:
        return student(self.freedom, 0.025) / math.sqrt(self.weight)

    @property
    def offset_hz(self) -> float | None:
        locked = self.detected_weight >= self.weight / 2
        return self.weighted_offset_hz / self.detected_weight if locked else None

    @property
    def level(self) -> Level:
        if self.offset_hz is None:
            return make_level(self.highest, self.spread, self.floor, is_bound=True)
        return make_level(self.amplitude, self.spread, min(self.floor, self.amplitude))


class SteadyTone:
    """With a `limit`, it also looks for what could hide a tone of that amplitude.

    `line` is the amplitude of a tone that is there with RF off.
    """

    def __init__(self, timing: Timing, limit: float = math.inf, line: float = 0.0) -> None:
        self._timing = timing
        self._line = line
        self._limit = limit
        self._centres = np.empty(2 * _SEGMENT, complex)
        self._besides = np.empty(2 * _SEGMENT)
        self._held = 0
        self._start_s = timing.window_s
        self._closed = Sums()

    def extend(self, centres: Array, besides: Array) -> None:
        """An infinite one of `besides` marks digital silence."""
        while len(centres):
            self._make_room()
            count = min(len(centres), 2 * _SEGMENT - self._held)
            span = slice(self._held, self._held + count)
            self._centres[span], self._besides[span] = centres[:count], besides[:count]
            centres, besides, self._held = centres[count:], besides[count:], span.stop

    def sums(self) -> Sums | None:
        """None until there is enough to read."""
        sums = self._with_segment(self._held) if self._held >= _FEWEST else Sums()
        return sums if sums.weight else None

    def _make_room(self) -> None:
        """A segment is closed only once another has followed it, so the last is never short."""
        if self._held == 2 * _SEGMENT:
            self._closed = self._with_segment(_SEGMENT)
            self._centres[:_SEGMENT] = self._centres[_SEGMENT:]
            self._besides[:_SEGMENT] = self._besides[_SEGMENT:]
            self._held = _SEGMENT
            self._start_s += _SEGMENT * self._timing.hop_s

    def _with_segment(self, size: int) -> Sums:
        sums, centres, besides = self._closed, self._centres[:size], self._besides[:size]
        if besides[0] == math.inf and besides.min() == math.inf:
            return sums
        tone, hop_s = fit_slices(centres, besides, self._timing), self._timing.hop_s
        weight = tone.sigma**-2
        floor = DETECTION_SIGMAS * tone.sigma
        locked = tone.detected and tone.on_pitch
        stray = _stray(centres, besides, tone, hop_s) if self._limit < math.inf else 0.0
        blind = floor > self._limit or tone.amplitude - 3 * tone.sigma > self._limit + self._line
        told_apart, mixed = sums.told_apart, sums.mixed
        if self._line and (span := from_beat(centres, besides, self._line, hop_s)):
            told_apart = AmplitudeRange(*map(max, told_apart, span))
        elif self._line:
            span = _extremes(centres, besides, tone, self._timing)
            mixed = (
                AmplitudeRange(min(span.low, mixed.low), max(span.high, mixed.high))
                if mixed
                else span
            )
        return Sums(
            sums.weight + weight,
            sums.detected_weight + weight * locked,
            sums.weighted_amplitude + weight * tone.amplitude,
            sums.weighted_offset_hz + weight * locked * tone.offset_hz,
            min(sums.freedom + tone.freedom, 1000),
            max(sums.highest, tone.amplitude + 2 * tone.sigma, floor),
            max(sums.floor, floor),
            max(sums.stray, stray),
            sums.blind_s or ((self._start_s, self._start_s + size * hop_s) if blind else None),
            told_apart,
            mixed,
        )


def _extremes(centres: Array, besides: Array, whole: ToneFit, timing: Timing) -> AmplitudeRange:
    """The least and the greatest amplitude, over pieces too short to average a slow beat away."""
    lowest = highest = whole.amplitude + 2 * whole.sigma
    for start in range(0, max(len(centres) - _PIECE // 2, 1), _PIECE // 2):
        tone = fit_slices(centres[start : start + _PIECE], besides[start : start + _PIECE], timing)
        lowest = min(lowest, tone.amplitude + 3 * tone.sigma)
        highest = max(highest, tone.amplitude - 2 * tone.sigma)
    return AmplitudeRange(lowest, highest)


def _stray(centres: Array, besides: Array, tone: ToneFit, hop_s: float) -> float:
    """What stands near the centre for most of the time, unexplained by the fit or by noise.

    A tone just out of range, or one chopped by lost samples, shows here and not in the fit.
    """
    fitted = tone.amplitude**2 if tone.on_pitch else 0.0
    near = float(np.median(np.abs(centres) ** 2))
    unexplained = near - 1.05 * fitted - 4 * float(np.median(besides))
    if unexplained <= 0:
        return 0.0
    window = np.hanning(len(centres) + 2)[1:-1]
    spectrum = np.abs(np.fft.fft(centres * window, 8 * len(centres)) / window.sum()) ** 2
    outside = np.abs(np.fft.fftfreq(len(spectrum), hop_s)) > 2 * SEARCH_HZ
    beat = float(spectrum[outside].max())  # a steady line out there is rightly left out
    return math.sqrt(max(unexplained - 2 * beat, 0.0))
