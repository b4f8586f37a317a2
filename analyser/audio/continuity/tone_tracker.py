"""Follows a steady tone, and says for each frame how far it has departed from its own past.

A frame is the whole number of the tone's periods that is nearest to 1 ms. The sound is compared
with itself a whole number of periods earlier. That takes out the tone with all its harmonics, so
steady distortion and a drifting clock leave nothing.
"""

import math
from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.core.signals import Array

SHORT_LAG_FRAMES = 1
"""This lag shows what is abrupt."""
LONG_LAG_FRAMES = 20
"""This lag shows a thump or a fade, and takes out 50 Hz hum."""
_LAGS_FRAMES = (SHORT_LAG_FRAMES, LONG_LAG_FRAMES)

# The rows of `ToneFrames.departures`: each lag, and then each again without the tone's band.
SHORT_LAG, LONG_LAG, SHORT_LAG_OUT_OF_BAND, LONG_LAG_OUT_OF_BAND = range(4)
ROW_LAGS_FRAMES = (*_LAGS_FRAMES, *_LAGS_FRAMES)
SHORT_LAG_ROWS = slice(SHORT_LAG, None, 2)
LONG_LAG_ROWS = slice(LONG_LAG, None, 2)
FULL_BAND_ROWS = slice(SHORT_LAG_OUT_OF_BAND)

# The Chebyshev filter (type II) that takes out the tone's band.
_BAND_STOP_ORDER = 4
"""The order of the filter's low-pass prototype. A higher one is steeper, and rings for longer."""
_BAND_STOP_DB = 30
"""The filter's least attenuation, all across the tone's band."""
_BAND_STOP_DIGITS = 4
"""The tone's frequency is rounded to so many decimals, so that a filter's design can be reused."""
RINGING_FRAMES = 8
"""The filter rings for so long after its input begins."""

# A lag is seldom a whole number of samples. A sinc under a Kaiser window gives the fraction.
_SINC_HALF_WIDTH = 8
"""The sinc has so many taps on each side. More would give a truer delay, and take longer."""
_SINC_TAPS = np.arange(1 - _SINC_HALF_WIDTH, _SINC_HALF_WIDTH + 1)
_KAISER_BETA = 6
"""The Kaiser window's shape. This value keeps the ripple some 60 dB down."""

_PITCH_LAG_FRAMES = 10
"""Each estimate of the pitch is from how far the phase turns in so many frames."""
_PITCH_ESTIMATES = 200
"""The pitch is the median of so many of the latest estimates."""
_RECENT_ESTIMATES = 50
"""Wow is also read from so many alone, so that it shows soon after it begins."""
_FRAMES_PER_S = 1000
"""A frame is about 1 ms, or one period of the usual tone. That is the shortest dropout found, which
`continuity.criterion` quotes."""


class ToneFrames(NamedTuple):
    """What the tracker measured in each of some consecutive frames."""

    phasors: Array
    """The tone's amplitude and phase."""
    departures: Array
    """The peak difference from the earlier sound, as `[row, frame]`. The rows are named above."""


@cache
def _band_stop(cycles_per_sample: float) -> Array:
    """Design the filter that takes out the band around a tone, as second-order sections."""
    edges = np.multiply(THRESHOLDS.tone_band, cycles_per_sample)
    sections = signal.cheby2(_BAND_STOP_ORDER, _BAND_STOP_DB, edges, "bandstop", output="sos", fs=1)
    return np.asarray(sections)


class ToneTracker:
    """Measures one channel's tone frame by frame, and follows its pitch from `tone_hz`."""

    def __init__(self, rate_hz: float, tone_hz: float) -> None:
        """Choose the frame's length for this tone, and design the window and the band-stop."""
        self._rate_hz = rate_hz
        self.tone_hz = tone_hz
        self._periods_per_frame = max(round(tone_hz / _FRAMES_PER_S), 1)
        self.frame_samples = round(self._periods_per_frame * rate_hz / tone_hz)
        self.frame_s = self.frame_samples / rate_hz
        self._frames_done = 0

        positions = (np.arange(2 * self.frame_samples) + 0.5) / (2 * self.frame_samples)
        self._window = 2 * np.sin(np.pi * positions) ** 2 / self.frame_samples
        """A Hann window of two frames, scaled to give the tone's amplitude."""
        self._oscillator_turns = 0.0
        self._last_mixed_frame: Array = np.zeros(self.frame_samples, complex)

        self._past_samples = np.zeros((LONG_LAG_FRAMES + 3) * self.frame_samples + len(_SINC_TAPS))
        self._band_stop = _band_stop(round(tone_hz / rate_hz, _BAND_STOP_DIGITS))
        self._band_stop_state = np.zeros((len(self._band_stop), len(_LAGS_FRAMES), 2))

        self._past_phasors: Array = np.zeros(0, complex)
        self._pitches_hz: deque[float] = deque(maxlen=_PITCH_ESTIMATES)
        self._min_hz = (1 - THRESHOLDS.pitch_range_fraction) * tone_hz
        self._max_hz = (1 + THRESHOLDS.pitch_range_fraction) * tone_hz

    def push(self, samples: Array, min_amplitude: float) -> ToneFrames:
        """Measure the next whole frames. The pitch is followed only over `min_amplitude`."""
        phasors = self._phasors(samples)
        departures = self._departures(samples)
        wow_fraction = self._follow_pitch(phasors, min_amplitude)
        # Wow turns the phase over the long lag, and the departure that it makes is no event.
        wow_radians = 2 * math.pi * wow_fraction * self._periods_per_frame * LONG_LAG_FRAMES
        beyond_wow = departures[LONG_LAG_ROWS] - wow_radians * np.abs(phasors)
        departures[LONG_LAG_ROWS] = np.maximum(beyond_wow, 0)
        self._frames_done += len(phasors)
        return ToneFrames(phasors, departures)

    def _phasors(self, samples: Array) -> Array:
        """Mix the tone down to 0 Hz, and average it over each frame and the one before."""
        size = self.frame_samples
        turns_per_sample = self.tone_hz / self._rate_hz
        turns = self._oscillator_turns + turns_per_sample * np.arange(len(samples))
        mixed = samples * np.exp(-2j * np.pi * turns)
        self._oscillator_turns = (self._oscillator_turns + turns_per_sample * len(samples)) % 1
        frames = np.concatenate((self._last_mixed_frame, mixed)).reshape(-1, size)
        self._last_mixed_frame = frames[-1]
        phasors = frames[:-1] @ self._window[:size] + frames[1:] @ self._window[size:]
        if not self._frames_done:
            phasors[0] = phasors[min(1, len(phasors) - 1)]  # its window is half empty
        return np.asarray(phasors)

    def _departures(self, samples: Array) -> Array:
        """Each frame's peak difference from the earlier sound, before any allowance for wow."""
        with_past = np.concatenate((self._past_samples, samples))
        full_band = np.array([self._comb(with_past, len(samples), lag) for lag in _LAGS_FRAMES])
        self._past_samples = with_past[len(samples) :]
        out_of_band, self._band_stop_state = signal.sosfilt(
            self._band_stop, full_band, zi=self._band_stop_state
        )
        for row, lag_frames in zip(out_of_band, _LAGS_FRAMES, strict=True):
            row[: self._samples_until(lag_frames + RINGING_FRAMES)] = 0
        magnitudes = np.abs((full_band, out_of_band))
        return magnitudes.reshape(len(ROW_LAGS_FRAMES), -1, self.frame_samples).max(axis=2)

    def _comb(self, with_past: Array, count: int, lag_frames: int) -> Array:
        """The last `count` samples, less those that came this many frames of periods before."""
        delay_samples = lag_frames * self._periods_per_frame * self._rate_hz / self.tone_hz
        offsets = _SINC_TAPS - delay_samples % 1
        taper = np.sqrt(np.maximum(1 - (offsets / _SINC_HALF_WIDTH) ** 2, 0))
        taps = np.sinc(offsets) * special.i0(_KAISER_BETA * taper)
        stop = len(with_past) - int(delay_samples) - _SINC_TAPS[0]
        start = stop - count - len(_SINC_TAPS) + 1
        earlier = np.convolve(with_past[start:stop], taps, "valid")
        difference = with_past[-count:] - earlier / taps.sum()
        difference[: self._samples_until(lag_frames + 1)] = 0  # there is no past yet
        return np.asarray(difference)

    def _samples_until(self, frame: int) -> int:
        """How many samples are still to come before this frame, counted from the first."""
        return max((frame - self._frames_done) * self.frame_samples, 0)

    def _follow_pitch(self, phasors: Array, min_amplitude: float) -> float:
        """Update `tone_hz`, and return the wow to allow for, as a fraction of the pitch."""
        assumed_hz = self.tone_hz
        with_past = np.concatenate((self._past_phasors, phasors))
        self._past_phasors = with_past[-_PITCH_LAG_FRAMES:]
        later = with_past[_PITCH_LAG_FRAMES:]
        earlier = with_past[: len(later)]
        is_present = np.minimum(np.abs(later), np.abs(earlier)) > min_amplitude
        turns = np.angle(later * earlier.conj())[is_present] / (2 * math.pi)
        self._pitches_hz.extend((assumed_hz + turns / (_PITCH_LAG_FRAMES * self.frame_s)).tolist())
        if not self._pitches_hz:
            return 0.0
        pitches_hz = np.array(self._pitches_hz)
        if len(pitches_hz) > _PITCH_ESTIMATES / 2:
            self.tone_hz = float(np.clip(np.median(pitches_hz), self._min_hz, self._max_hz))
        errors = np.abs(pitches_hz / assumed_hz - 1)
        usual_error = max(_usual_error(errors), _usual_error(errors[-_RECENT_ESTIMATES:]))
        return min(THRESHOLDS.wow_factor * usual_error, THRESHOLDS.max_wow_fraction)


def _usual_error(errors: Array) -> float:
    """What two thirds of these errors stay within. A jump of phase moves too few to count."""
    return float(np.sort(errors)[2 * len(errors) // 3])
