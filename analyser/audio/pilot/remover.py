"""Takes the pilot out of the sound, so that every reading is as it would be without one."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from analyser.audio.pilot.thresholds import PILOT, can_be_pilot
from analyser.core.errors import InputError
from analyser.core.signals import Array

START_S = 0.04
"""The pilot's phase is fitted to so much sound, so the first samples come out this late."""
_ZERO_PADDING = 16
"""The FFT is this many times as long as the sound, which gives the pitch to 0.1 Hz in 0.3 s."""


def check_pilot_hz(pilot_hz: float, centre_hz: float, rate_hz: float = math.inf) -> None:
    """Raise InputError for a pilot that would spoil a reading, or that this rate cannot carry."""
    if not can_be_pilot(pilot_hz, centre_hz):
        raise InputError.of("pilot.bad-frequency", hz=pilot_hz)
    check_rate_carries(pilot_hz, rate_hz)


def check_rate_carries(pilot_hz: float, rate_hz: float) -> None:
    """Raise InputError if this sample rate is too low for the pilot."""
    if pilot_hz > PILOT.max_rate_fraction * rate_hz:
        raise InputError.of("pilot.rate-too-low", hz=pilot_hz, rate_hz=rate_hz)


def pitch_near(samples: Array, rate_hz: float, pilot_hz: float) -> float:
    """Find the frequency of the strongest line within the pilot's range of pitch."""
    size = fft.next_fast_len(max(_ZERO_PADDING * len(samples), round(rate_hz)), real=True)
    amplitudes = np.abs(fft.rfft(samples * np.hanning(len(samples)), size))
    frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)
    is_in_range = np.abs(frequencies_hz / pilot_hz - 1) <= PILOT.pitch_range_fraction
    return float(frequencies_hz[is_in_range][amplitudes[is_in_range].argmax()])


@lru_cache(maxsize=8)
def _notch(pilot_hz: float, rate_hz: float) -> Array:
    """Design a Butterworth band-stop whose null is on the pilot, as second-order sections."""
    half_width_hz = PILOT.notch_width_hz / 2
    # The null lies at the geometric mean of the edges, once they are warped by the tangent.
    centre = math.tan(math.pi * pilot_hz / rate_hz)
    high = math.tan(math.pi * (pilot_hz + half_width_hz) / rate_hz)
    low = math.tan(math.pi * (pilot_hz - half_width_hz) / rate_hz)
    ratio = math.sqrt(high / low)
    edges_hz = np.arctan([centre / ratio, centre * ratio]) * rate_hz / math.pi
    sections = signal.butter(PILOT.notch_order, edges_hz, "bandstop", output="sos", fs=rate_hz)
    return np.asarray(sections)


class PilotRemover:
    """A notch that starts as if the pilot had always been there, and so does not ring."""

    def __init__(self, rate_hz: float, pilot_hz: float) -> None:
        self._rate_hz = rate_hz
        self._pilot_hz = pilot_hz
        self._sections = _notch(pilot_hz, rate_hz)
        self._state: Array | None = None

    def remove(self, samples: Array) -> Array:
        """Filter one channel's next samples. The first call needs `START_S` of them."""
        if self._state is None:
            self._state = self._settled_state(samples[: math.ceil(START_S * self._rate_hz)])
        without, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        return np.asarray(without)

    def _settled_state(self, first: Array) -> Array:
        """Fit the pilot to the first samples, and run the notch on its past."""
        radians_per_sample = 2 * math.pi * self._pilot_hz / self._rate_hz
        window = np.hanning(len(first) + 2)[1:-1]
        carrier = np.exp(-1j * radians_per_sample * np.arange(len(first)))
        phasor = 2 * (first * window) @ carrier / window.sum()
        offset = first @ window / window.sum()
        past = np.arange(-round(PILOT.notch_settles_s * self._rate_hz), 0)
        pilot = abs(phasor) * np.cos(radians_per_sample * past + np.angle(phasor))
        at_rest = np.zeros((len(self._sections), 2))
        return np.asarray(signal.sosfilt(self._sections, pilot + offset, zi=at_rest)[1])
