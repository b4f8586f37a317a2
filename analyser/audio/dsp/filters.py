"""Filter design for the three readings. Each works at any sample rate."""

import math
from functools import cache, reduce

import numpy as np
from scipy import special

from analyser.audio.dsp.kernels import TAPS_AT_ONCE
from analyser.core.signals import Array

BAND_HZ = (500.0, 3000.0)

# Two peak rectifiers in a row: charge and discharge times in seconds, fitted to the tone-burst
# responses of ITU-R BS.468-4 (tests/audio/dsp/test_filters.py holds them).
QUASI_PEAK_S = (0.001488, 0.2913, 0.2374, 0.3448)


def mixer_window(tick: int, ticks: int) -> Array:
    """A box of one tick, convolved with itself into a spline of so many ticks.

    Whatever lies a multiple of the tick rate from the centre would alias onto the tone, and there
    each box has a null. Three of them are 130 dB down over the whole tracking range.
    """
    boxes: list[Array] = [np.ones(tick)] * ticks
    window = reduce(np.convolve, boxes)
    return np.pad(window, ((ticks - 1) // 2, ticks // 2))


def mixer_taps(window: Array, cycles_per_sample: float) -> Array:
    """Complex taps that turn a sine at the centre frequency into its peak amplitude."""
    carrier = np.exp(2j * np.pi * cycles_per_sample * np.arange(len(window)))
    taps = window * carrier.conj()
    # A DC offset may be 100 dB above the tone. Taking out a large share of the window would fill
    # the nulls, and let the tone's own image alias onto it; a difference keeps them.
    leak = taps.sum() / window.sum()
    taps = np.diff(taps, prepend=0) if abs(leak) > 0.02 else taps - leak * window
    return taps / abs(taps @ carrier) * 2


def droop(window: Array, taps: Array, centre_hz: float, rate_hz: float) -> tuple[float, float]:
    """The slope of the gain at the centre, and its curvature, which the window's spread sets.

    The slope comes from the null at DC, and matters for a centre under some 800 Hz.
    """
    times_s = np.arange(len(window)) / rate_hz
    passed = taps * np.exp(2j * np.pi * centre_hz * times_s)
    slope_s = -2 * np.pi * (passed @ times_s / passed.sum()).imag
    return float(slope_s), -2 * np.pi**2 * float(np.cov(times_s, aweights=window, ddof=0))


@cache
def band_sections(rate_hz: float, band_hz: tuple[float, float] = BAND_HZ) -> Array:
    """A Butterworth band-pass of order 4 by the bilinear transform, as second-order sections.

    scipy.signal would give the same, but importing it takes half of the command's start-up.
    """
    low, high = np.tan(np.pi * np.array(band_hz) / rate_hz)
    half = (high - low) / 2 * np.exp(1j * np.pi * np.array([5, 7]) / 8)
    root = np.sqrt(half**2 - low * high)
    analogue = np.concatenate((half + root, half - root))
    poles = (1 + analogue) / (1 - analogue)
    gains = (high - low) / np.abs(1 - analogue) ** 2
    zeros, ones = np.zeros(4), np.ones(4)
    return np.column_stack((gains, zeros, -gains, ones, -2 * poles.real, np.abs(poles) ** 2))


def band_around(centre_hz: float, width_hz: float) -> tuple[float, float]:
    """The edges of a band-pass whose gain is highest at the centre."""
    middle_hz = math.hypot(centre_hz, width_hz / 2)
    return middle_hz - width_hz / 2, middle_hz + width_hz / 2


def band_gain(frequencies_hz: Array, rate_hz: float) -> Array:
    delays = np.exp(-2j * np.pi * np.outer(np.arange(3), frequencies_hz / rate_hz))
    sections = band_sections(rate_hz)
    return np.abs(np.prod(sections[:, :3] @ delays / (sections[:, 3:] @ delays), axis=0))


def weighting_response(frequencies_hz: Array) -> Array:
    """The transfer function of the BS.468 weighting network, with unit gain at 1 kHz."""

    def network(f: Array) -> Array:
        real = 1 - 1.363894795463638e-7 * f**2 + 2.043828333606125e-15 * f**4
        real -= 4.737338981378384e-24 * f**6
        imaginary = 5.559488023498642e-4 * f - 2.118150887518656e-11 * f**3
        imaginary += 1.306612257412824e-19 * f**5
        return 1j * f / (real + 1j * imaginary)

    return network(frequencies_hz) / abs(network(np.array([1000.0]))[0])


@cache
def weighting_phases(rate_hz: float) -> Array:
    """The weighting as polyphase taps, oldest sample first, that also raise the sample rate.

    A peak detector misses the crests between samples unless it runs at 96 kHz or more.
    """
    phases = math.ceil(96_000 / rate_hz)
    length = 64 + TAPS_AT_ONCE * math.ceil(rate_hz / 1000 / TAPS_AT_ONCE)
    size = 8 * length * phases
    frequencies_hz = np.fft.rfftfreq(size, 1 / (rate_hz * phases))
    edge = 0.5 if phases > 1 else 0.42
    roll_off = special.ndtr((edge - frequencies_hz / rate_hz) / 0.02)
    delay = np.exp(-2j * np.pi * frequencies_hz * 32 / rate_hz)
    impulse = np.fft.irfft(weighting_response(frequencies_hz) * roll_off * delay, size)
    taps = phases * impulse[: length * phases].reshape(length, phases).T[:, ::-1]
    taps = _without_tails(taps)
    return np.ascontiguousarray(taps - taps.mean(axis=1, keepdims=True), np.float32)


def _without_tails(taps: Array) -> Array:
    """The shortest stretch that leaves out less than a thousandth of the gain at 1 kHz."""
    sums = np.cumsum(np.append(0, np.abs(taps).mean(axis=0)))
    for length in range(TAPS_AT_ONCE, taps.shape[1], TAPS_AT_ONCE):
        kept = sums[length:] - sums[:-length]
        if sums[-1] - kept.max() < 1e-3:
            return taps[:, kept.argmax() :][:, :length]
    return taps


@cache
def quasi_peak_gain() -> float:
    """The rectifiers' steady output for a sine of amplitude 1, from their balance of charge."""
    charge_s, discharge_s, second_charge_s, second_discharge_s = QUASI_PEAK_S

    held = np.linspace(1, 0, 20_001)
    mean_excess = 2 / np.pi * (np.sqrt(1 - held**2) - held * np.arccos(held))
    first = float(np.interp(0, mean_excess / charge_s - held / discharge_s, held))
    return first * second_discharge_s / (second_charge_s + second_discharge_s)
