"""The level of the steady tone in a stream of any length: a fit to each stretch, and their mean."""

import math
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp.mixer import Timing
from analyser.audio.dsp.tone_fit import (
    DETECTION_SIGMAS,
    MAX_FREEDOM,
    SEARCH_HZ,
    ToneFit,
    fit_frames,
    student_95,
)
from analyser.audio.meters.hum_line import AmplitudeRange, interference_from_beat
from analyser.audio.meters.readings import Level, make_level
from analyser.audio.thresholds import HUM, SELECTIVE
from analyser.core.signals import Array

MIN_FRAMES = 4
"""Fewer frames give no level. These take 0.08 s of sound, which `reference.too-short` quotes. Less
sound gives `sound.nothing-to-read`, which advises the rounder 0.1 s."""
_STRETCH_FRAMES = 400
"""The longest time over which two free-running clocks stay in step."""
_ZERO_PADDING = 8
"""A spectrum of frames is padded to this many times their length, so that no peak is missed."""


class FitTotals(NamedTuple):
    """Running totals over the stretches' fits, each weighted by the inverse of its variance."""

    weight: float = 0.0
    locked_weight: float = 0.0
    """Of the fits that found a tone, on pitch."""
    weighted_amplitude: float = 0.0
    weighted_offset_hz: float = 0.0
    """Of those fits alone."""
    freedom: int = 0
    upper_bound: float = 0.0
    """The highest amplitude that any fit leaves possible."""
    floor: float = 0.0
    """The highest of the fits' detection limits."""
    stray: float = 0.0
    """The amplitude near the centre that is no steady tone inside the tracking range."""
    blind_s: tuple[float, float] | None = None
    """The first stretch in which a failure could have gone unseen."""
    from_beats: AmplitudeRange = AmplitudeRange(0.0, 0.0)
    """The strongest interference in the stretches where it beat with the hum."""
    sums_with_hum: AmplitudeRange | None = None
    """The least and greatest amplitudes of the other stretches, hum included."""

    @property
    def amplitude(self) -> float:
        """The weighted mean of the fits."""
        return self.weighted_amplitude / self.weight

    @property
    def uncertainty(self) -> float:
        """Half the width of the amplitude's 95 % interval."""
        return student_95(self.freedom) / math.sqrt(self.weight)

    @property
    def offset_hz(self) -> float | None:
        """The tone's mean offset from the centre. None if it was found in under half, by weight."""
        if self.locked_weight >= self.weight / 2:
            return self.weighted_offset_hz / self.locked_weight
        return None

    @property
    def level(self) -> Level:
        """The tone's level, or an upper bound where no tone was found."""
        if self.offset_hz is None:
            return make_level(self.upper_bound, self.uncertainty, self.floor, is_bound=True)
        return make_level(self.amplitude, self.uncertainty, min(self.floor, self.amplitude))

    def with_fit(self, tone: ToneFit) -> "FitTotals":
        """Give the totals with one more stretch's fit."""
        weight = tone.sigma**-2
        locked_weight = weight if tone.is_detected and tone.is_on_pitch else 0.0
        floor = DETECTION_SIGMAS * tone.sigma
        return self._replace(
            weight=self.weight + weight,
            locked_weight=self.locked_weight + locked_weight,
            weighted_amplitude=self.weighted_amplitude + weight * tone.amplitude,
            weighted_offset_hz=self.weighted_offset_hz + locked_weight * tone.offset_hz,
            freedom=min(self.freedom + tone.freedom, MAX_FREEDOM),
            upper_bound=max(self.upper_bound, tone.amplitude + 2 * tone.sigma, floor),
            floor=max(self.floor, floor),
        )


class SteadyTone:
    """Fits the tone in each stretch of about 4 s, in flat memory.

    With a `limit`, it also looks for what could hide a tone of that amplitude. `hum` is the
    amplitude of a tone that is there with RF off.
    """

    def __init__(self, timing: Timing, limit: float = math.inf, hum: float = 0.0) -> None:
        self._timing = timing
        self._hum = hum
        self._limit = limit
        self._centres = np.empty(2 * _STRETCH_FRAMES, complex)
        self._side_powers = np.empty(2 * _STRETCH_FRAMES)
        self._held_count = 0
        self._held_start_s = timing.window_s
        self._closed_totals = FitTotals()

    def extend(self, centres: Array, side_powers: Array) -> None:
        """Take in more frames. An infinite side power marks digital silence."""
        while len(centres):
            self._make_room()
            count = min(len(centres), 2 * _STRETCH_FRAMES - self._held_count)
            span = slice(self._held_count, self._held_count + count)
            self._centres[span] = centres[:count]
            self._side_powers[span] = side_powers[:count]
            self._held_count += count
            centres = centres[count:]
            side_powers = side_powers[count:]

    def totals(self) -> FitTotals | None:
        """Give the totals over the whole stream, or None until there is enough sound."""
        if self._held_count < MIN_FRAMES:
            return None
        totals = self._with_stretch(self._held_count)
        return totals if totals.weight else None

    def _make_room(self) -> None:
        """Close a stretch once another has followed it, so that the last is never short."""
        if self._held_count == 2 * _STRETCH_FRAMES:
            self._closed_totals = self._with_stretch(_STRETCH_FRAMES)
            self._centres[:_STRETCH_FRAMES] = self._centres[_STRETCH_FRAMES:]
            self._side_powers[:_STRETCH_FRAMES] = self._side_powers[_STRETCH_FRAMES:]
            self._held_count = _STRETCH_FRAMES
            self._held_start_s += _STRETCH_FRAMES * self._timing.hop_s

    def _with_stretch(self, frame_count: int) -> FitTotals:
        """Give the closed stretches' totals, with one more of the first so many held frames."""
        centres = self._centres[:frame_count]
        side_powers = self._side_powers[:frame_count]
        if side_powers[0] == math.inf and side_powers.min() == math.inf:  # all is silence
            return self._closed_totals
        hop_s = self._timing.hop_s
        tone = fit_frames(centres, side_powers, self._timing)
        totals = self._closed_totals.with_fit(tone)
        if self._limit < math.inf:
            stray = _stray_amplitude(centres, side_powers, tone, hop_s)
            totals = totals._replace(stray=max(totals.stray, stray))
        if totals.blind_s is None and self._may_hide_failure(tone):
            end_s = self._held_start_s + frame_count * hop_s
            totals = totals._replace(blind_s=(self._held_start_s, end_s))
        if self._hum:
            totals = self._with_hum_bounds(totals, centres, side_powers, tone)
        return totals

    def _may_hide_failure(self, tone: ToneFit) -> bool:
        """Tell whether a stretch is too noisy to show the limit, or is itself surely over it."""
        is_too_noisy = DETECTION_SIGMAS * tone.sigma > self._limit
        low = tone.amplitude - SELECTIVE.stretch_sigmas * tone.sigma
        return is_too_noisy or low > self._limit + self._hum

    def _with_hum_bounds(
        self, totals: FitTotals, centres: Array, side_powers: Array, tone: ToneFit
    ) -> FitTotals:
        """Add a stretch's interference from its beat with the hum, or else their sum's range."""
        beating = interference_from_beat(centres, side_powers, self._hum, self._timing.hop_s)
        if beating:
            low = max(totals.from_beats.low, beating.low)
            high = max(totals.from_beats.high, beating.high)
            return totals._replace(from_beats=AmplitudeRange(low, high))
        sums = _extremes(centres, side_powers, tone, self._timing)
        if earlier := totals.sums_with_hum:
            sums = AmplitudeRange(min(sums.low, earlier.low), max(sums.high, earlier.high))
        return totals._replace(sums_with_hum=sums)


def _extremes(centres: Array, side_powers: Array, whole: ToneFit, timing: Timing) -> AmplitudeRange:
    """Give the least and greatest amplitude, over pieces too short to average a slow beat away."""
    lowest = whole.amplitude + 2 * whole.sigma
    highest = lowest
    step = HUM.piece_frames // 2
    for start in range(0, max(len(centres) - step, 1), step):
        piece = slice(start, start + HUM.piece_frames)
        tone = fit_frames(centres[piece], side_powers[piece], timing)
        lowest = min(lowest, tone.amplitude + HUM.dip_sigmas * tone.sigma)
        highest = max(highest, tone.amplitude - HUM.peak_sigmas * tone.sigma)
    return AmplitudeRange(lowest, highest)


def _stray_amplitude(centres: Array, side_powers: Array, tone: ToneFit, hop_s: float) -> float:
    """Give what stands near the centre for most of the time, unexplained by the fit or by noise.

    A tone just out of range, or one chopped by lost samples, shows here and not in the fit.
    """
    fitted_power = tone.amplitude**2 if tone.is_on_pitch else 0.0
    unexplained = float(np.median(np.abs(centres) ** 2))
    unexplained -= SELECTIVE.stray_fit_factor * fitted_power
    unexplained -= SELECTIVE.stray_noise_factor * float(np.median(side_powers))
    if unexplained <= 0:
        return 0.0
    # A steady line well outside the range is rightly left out of the fit, and is no stray.
    window = np.hanning(len(centres) + 2)[1:-1]
    amplitudes = np.fft.fft(centres * window, _ZERO_PADDING * len(centres)) / window.sum()
    powers = np.abs(amplitudes) ** 2
    is_outside = np.abs(np.fft.fftfreq(len(powers), hop_s)) > 2 * SEARCH_HZ
    line_power = float(powers[is_outside].max())
    return math.sqrt(max(unexplained - SELECTIVE.stray_line_factor * line_power, 0.0))
