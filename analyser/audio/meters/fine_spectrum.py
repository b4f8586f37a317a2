"""One long transform of the mixed-down ticks, which parts lines a few hertz apart."""

import numpy as np
from scipy import fft, ndimage

from analyser.audio.baseline.background import BINS
from analyser.audio.dsp.spectrum import BIN_HZ, powers_of
from analyser.audio.dsp.tone_fit import SEARCH_HZ
from analyser.core.signals import Array


def fine_spectrum(ticks: Array, tick_s: float) -> tuple[Array, Array]:
    """Rising offsets from the centre, and the squared amplitude of a tone at each."""
    window, size = np.hanning(len(ticks)) ** 2, fft.next_fast_len(2 * len(ticks))
    powers = powers_of(fft.fft(ticks * window, size) / window.sum())
    return fft.fftshift(fft.fftfreq(size, tick_s)), fft.fftshift(powers)


def lines_beside(ticks: Array, tick_s: float, tone_hz: float, centre_hz: float) -> Array:
    """The lines next to a loud tone, in `Spectrum`'s bins.

    Whatever modulates the tone lies on both sides of it alike, so that is left out.
    """
    turns = (tone_hz - centre_hz) * tick_s * np.arange(len(ticks))
    offsets_hz, powers = fine_spectrum(ticks * np.exp(-2j * np.pi * turns), tick_s)
    mirrored = np.interp(-offsets_hz, offsets_hz, ndimage.maximum_filter1d(powers, 9))
    alone = powers * (powers > 10 * mirrored) * (np.abs(offsets_hz) > SEARCH_HZ)
    peaks = alone * (powers == ndimage.maximum_filter1d(powers, 9))
    places = (tone_hz + offsets_hz) / BIN_HZ
    lines = np.histogram(places, BINS, (-0.5, BINS - 0.5), weights=peaks)[0]
    return np.convolve(lines, (1 / 6, 2 / 3, 1 / 6), "same")
