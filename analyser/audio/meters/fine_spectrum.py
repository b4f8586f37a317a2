"""One long transform of the baseband, which parts lines a few hertz apart."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from analyser.audio.baseline.background import BIN_COUNT
from analyser.audio.dsp.spectrum import BIN_HZ, powers_of
from analyser.audio.dsp.tone_fit import SEARCH_HZ
from analyser.audio.thresholds import REFERENCE
from analyser.core.signals import Array

PEAK_BINS = 9
"""A peak of a fine spectrum is the highest of so many bins."""
_HANN_LOBE = (1 / 6, 2 / 3, 1 / 6)
"""How a Hann window parts a line's power between three bins."""


class FineSpectrum(NamedTuple):
    """Rising offsets from the centre, and the power of a tone at each."""

    offsets_hz: Array
    powers: Array


def fine_spectrum(baseband: Array, period_s: float) -> FineSpectrum:
    """Transform baseband samples under a squared Hann window, padded to twice their length."""
    window = np.hanning(len(baseband)) ** 2
    fft_size = fft.next_fast_len(2 * len(baseband))
    powers = powers_of(fft.fft(baseband * window, fft_size) / window.sum())
    return FineSpectrum(fft.fftshift(fft.fftfreq(fft_size, period_s)), fft.fftshift(powers))


def lines_near_tone(baseband: Array, period_s: float, tone_hz: float, centre_hz: float) -> Array:
    """Give the powers of the lines next to a loud tone, in `Spectrum`'s bins.

    Whatever modulates the tone lies on both sides of it alike, so that is left out.
    """
    cycles = (tone_hz - centre_hz) * period_s * np.arange(len(baseband))
    offsets_hz, powers = fine_spectrum(baseband * np.exp(-2j * np.pi * cycles), period_s)
    local_peaks = ndimage.maximum_filter1d(powers, PEAK_BINS)
    mirrored = np.interp(-offsets_hz, offsets_hz, local_peaks)
    is_line = powers == local_peaks
    is_line &= powers > REFERENCE.line_over_mirror * mirrored
    is_line &= np.abs(offsets_hz) > SEARCH_HZ
    bins = (tone_hz + offsets_hz) / BIN_HZ
    lines, _ = np.histogram(bins, BIN_COUNT, (-0.5, BIN_COUNT - 0.5), weights=powers * is_line)
    return np.convolve(lines, _HANN_LOBE, "same")
