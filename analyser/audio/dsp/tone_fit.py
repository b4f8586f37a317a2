"""Fit one steady tone to mixed-down values, and learn the fit's noise from what is left.

Weighting each 10 ms by the inverse of the power beside the tone gives the maximum-likelihood
estimate under sound that comes and goes: pauses in speech count, and the words hardly do.
The ladder of windows that `climb` fits is here too, since its kernel calls these.
"""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from analyser.audio.dsp.events import AMPLITUDE, END, FIELDS, FROM, HIGH, LOW, SPREAD, START, TO
from analyser.audio.dsp.mixer import HOP_TICKS, Timing
from analyser.core.kernels import kernel
from analyser.core.signals import Array

TRACKING_HZ = 5.0
SEARCH_HZ = 6.5  # a peak that lands on this edge belongs to a tone further out
DETECTION_SIGMAS = 4.5  # noise alone, searched over the range, seldom stands this high
CERTAINTY = 1e-7  # for each window; a hundred windows are looked at every second
RUNGS = (2, 8, 16, 32, 64, 128, 256)
"""The ladder's windows, in slices. Each but the first is looked at four times in its own length."""
_SYLLABLE = 16  # up to this many slices, a harmonic of a voice can be as steady as a tone
_NO_NEWS = 1.02  # well under the limit, a window is fitted only if it may top the worst by more
_ON_PITCH_HZ = SEARCH_HZ - 0.01


class ToneFit(NamedTuple):
    amplitude: float
    offset_hz: float
    sigma: float
    """The standard deviation of `amplitude`."""
    freedom: int
    """The degrees of freedom behind `sigma`."""
    first: int
    last: int
    """The values between which the tone is present."""

    @property
    def on_pitch(self) -> bool:
        return abs(self.offset_hz) < _ON_PITCH_HZ

    @property
    def detected(self) -> bool:
        return self.amplitude > DETECTION_SIGMAS * self.sigma


@cache
def student(freedom: int, tail: float) -> float:
    """The multiple of an estimated standard deviation that is exceeded with this probability."""
    return float(-special.stdtrit(freedom, tail))


@cache
def students() -> Array:
    """The same for 95 % and for `CERTAINTY`, by the degrees of freedom of any window."""
    return -special.stdtrit(np.arange(RUNGS[-1]), np.array([[0.025], [CERTAINTY]]))


def fit_slices(centres: Array, besides: Array, timing: Timing, limit: float = 0.0) -> ToneFit:
    weights = slice_weights(centres, besides)
    return ToneFit(*_fit(centres, weights, timing.hop_s, timing.window_s, timing.droop, 2, limit))


@kernel()
def _ranked(values: Array, rank: int) -> float:
    """`sorted(values)[rank]`. Counting vectorises, and few values are still candidates in turn."""
    low, high = -math.inf, math.inf
    for value in values:
        if low < value < high:
            below = 0
            for index in range(values.size):
                below += values[index] < value
            low, high = (value, high) if below <= rank else (low, value)
    return low


@kernel("(c16[::1], f8[::1])", error_model="numpy")
def slice_weights(centres: Array, besides: Array) -> Array:
    # Under this floor, differences are chance or the tone's own leakage, and following them
    # would only add noise. An infinite `beside` marks digital silence.
    weights, heard = np.empty(besides.size), 0
    for index in range(besides.size):
        weights[index] = centres[index].real ** 2 + centres[index].imag ** 2
        heard += besides[index] < math.inf
    leakage = 1e-3 * _ranked(weights, centres.size // 2)
    floor = max(2.5 * _ranked(besides, heard // 4), leakage, 1e-30)
    for index in range(besides.size):
        weights[index] = floor / max(besides[index], floor) if heard else 1.0
    taper = min(centres.size // 10, 4)  # keeps strong hum lines from leaking in at the ends
    for index in range(taper):
        weights[index] *= (index + 1) / (taper + 1)
        weights[-1 - index] *= (index + 1) / (taper + 1)
    return weights


@kernel(fastmath={"contract"})
def _powers(values: Array, first: float, spacing: float, count: int) -> Array:
    """The spectrum at evenly spaced frequencies, in cycles a step, and then at their negatives.

    This is Goertzel's recurrence, run for all the frequencies side by side, eight values at a time.
    """
    state = np.zeros((6, count if count < 12 else -(-count // 32) * 32))
    twice_cosines, sines, real, older_real, imaginary, older_imaginary = state
    phasor, turn = cmath.exp(2j * math.pi * first), cmath.exp(2j * math.pi * spacing)
    for line in range(count):
        twice_cosines[line], sines[line] = 2 * phasor.real, phasor.imag
        phasor *= turn
    padded = np.zeros(-(-values.size // 8) * 8, np.complex128)
    for index in range(values.size):
        padded[index] = values[index]
    for start in range(0, padded.size, 8):
        some = padded[start:]
        for line in range(real.size):
            factor = twice_cosines[line]
            a, b, c, d = real[line], older_real[line], imaginary[line], older_imaginary[line]
            for index in range(8):
                a, b = factor * a + (some[index].real - b), a
                c, d = factor * c + (some[index].imag - d), c
            real[line], older_real[line], imaginary[line], older_imaginary[line] = a, b, c, d
    powers = np.empty(2 * count)
    for line in range(count):
        along = real[line] - twice_cosines[line] / 2 * older_real[line]
        across = imaginary[line] - twice_cosines[line] / 2 * older_imaginary[line]
        left, up = sines[line] * older_imaginary[line], sines[line] * older_real[line]
        powers[line] = (along - left) ** 2 + (across + up) ** 2
        powers[count + line] = (along + left) ** 2 + (across - up) ** 2
    return powers


@kernel(error_model="numpy")
def _gains(
    first_hz: float, spacing_hz: float, count: int, hann_s: float, droop: tuple[float, float]
) -> Array:
    """What the mixer and the Hann window pass of tones at evenly spaced offsets from the centre.

    The sine and the Gaussian are each carried from one offset to the next by a product.
    """
    gains, (slope_s, curvature_s2) = np.empty(count), droop
    phasor = cmath.exp(1j * math.pi * first_hz * hann_s)
    turn = cmath.exp(1j * math.pi * spacing_hz * hann_s)
    mixer = math.exp(curvature_s2 * first_hz**2)
    ratio = math.exp(curvature_s2 * spacing_hz * (2 * first_hz + spacing_hz))
    bend = math.exp(2 * curvature_s2 * spacing_hz**2)
    for index in range(count):
        offset_hz = first_hz + index * spacing_hz
        bins, tilt = offset_hz * hann_s, 1 + min(max(slope_s * offset_hz, -0.5), 0.5)
        divisor = math.pi * bins * (1 - bins**2)
        hann = phasor.imag / divisor if abs(divisor) > 1e-6 else 1 - bins**2 / 2
        gains[index] = max(hann, 0.05) * mixer * tilt
        phasor, mixer, ratio = phasor * turn, mixer * ratio, ratio * bend
    return gains


@kernel(error_model="numpy")
def _strongest_hz(weighted: Array, step_s: float) -> float:
    points = max(2, math.ceil(SEARCH_HZ * 4 * weighted.size * step_s))
    spacing_hz = SEARCH_HZ / points
    powers = _powers(weighted, 0.0, spacing_hz * step_s, points + 1)
    best = int(powers.argmax())
    best_hz = spacing_hz * (best if best <= points else points + 1 - best)
    three = int(np.intp(3))  # a literal would have `_powers` compiled a second time
    for _ in range(2):
        powers = _powers(weighted, (best_hz - spacing_hz) * step_s, spacing_hz * step_s, three)
        below, above = math.sqrt(powers[0]), math.sqrt(powers[2])
        curvature = 2 * math.sqrt(powers[1]) - below - above
        if curvature > 0:
            best_hz += spacing_hz * min(max((above - below) / (2 * curvature), -1.0), 1.0)
        spacing_hz /= 8
    return min(max(best_hz, -SEARCH_HZ), SEARCH_HZ)


@kernel(error_model="numpy")
def _extent(scores: Array) -> tuple[int, int]:
    """The run of values with the largest sum."""
    best, total, start, first, last = 0.0, 0.0, 0, 0, scores.size - 1
    for index in range(scores.size):
        if total <= 0:
            total, start = 0.0, index
        total += scores[index]
        if total > best:
            best, first, last = total, start, index
    return first, last


@kernel("(c16[::1], f8[::1], f8, f8, UniTuple(f8, 2), i8, f8)", error_model="numpy")
def _fit(
    values: Array,
    weights: Array,
    step_s: float,
    hann_s: float,
    droop: tuple[float, float],
    fewest_bins: int,
    limit: float,
) -> tuple[float, float, float, int, int, int]:
    size, duration_s = values.size, values.size * step_s
    work, total = np.empty(size, np.complex128), 0.0
    for index in range(size):
        work[index] = weights[index] * values[index]
        total += weights[index]
    offset_hz = _strongest_hz(work, step_s)
    phasor, turn, mean = 1 + 0j, cmath.exp(-2j * math.pi * offset_hz * step_s), 0j
    for index in range(size):
        work[index] *= phasor
        mean += work[index]
        phasor *= turn
    mean /= total
    for index in range(size):
        work[index] -= weights[index] * mean

    # The noise that moves the fit is the noise next to it, so read that within 20 Hz.
    reach = max(fewest_bins, int(20 * duration_s))
    powers = _powers(work, 1 / size, 1 / size, reach)
    gains = _gains(offset_hz - reach / duration_s, 1 / duration_s, 2 * reach + 1, hann_s, droop)
    for index in range(reach):
        powers[index] /= (total * gains[reach + 1 + index]) ** 2
        powers[reach + index] /= (total * gains[reach - 1 - index]) ** 2
    if reach >= 8:  # a steady line further out, such as 17 × 60 Hz, is not noise
        ceiling = 15 * _ranked(powers, reach)
        for index in range(int(12 * duration_s), reach):
            powers[index] = min(powers[index], ceiling)
            powers[reach + index] = min(powers[reach + index], ceiling)
    freedom = 4 * reach - 1
    gain = gains[reach]
    found = abs(mean) / gain
    sigma = max(math.sqrt(powers.sum() / freedom), 1e-5 * found, 1e-12)

    first, last = 0, size - 1
    if found > limit > 0:
        scores, towards = np.empty(size), mean.conjugate() / (abs(mean) * gain)
        for index in range(size):
            surplus = weights[index] * (found - max(found / 2, limit))
            scores[index] = (work[index] * towards).real + surplus
        first, last = _extent(scores)
    # Fitting a phase and a frequency each add one sigma squared to the power found.
    amplitude = math.sqrt(max(found**2 - 2 * sigma**2, 0.0))
    return amplitude, offset_hz, sigma, freedom, first, last


@kernel(error_model="numpy")
def _came_with_other_sound(centres: Array, band_powers: Array, size: int, power: float) -> bool:
    """Demodulated AM comes alone, bar a weak harmonic. A voice or a knock fills the band."""
    end, rest = band_powers.size, -power * (1.1 if size == RUNGS[0] else 2.0)
    for index in range(end - size, end):
        rest += band_powers[index] / size
    count = min(end, 200) - size
    if rest <= 0 or count < 30:
        return rest > 0
    earlier = np.empty(count, np.float64)
    for index in range(count):
        centre = centres[end - size - 1 - index]
        power = centre.real * centre.real + centre.imag * centre.imag
        earlier[index] = max(band_powers[end - size - 1 - index] - power, 0.0)
    return rest > 2 * _ranked(earlier, count // 4)


@kernel(fastmath=True)
def _most(values: Array, steady: bool) -> float:
    """No fit to these finds more. With `steady` weights that is their RMS, and else their peak."""
    mean = peak = 0.0
    for index in range(values.size):
        power = values[index].real * values[index].real + values[index].imag * values[index].imag
        mean, peak = mean + power / values.size, power if power > peak else peak
    return math.sqrt(mean if steady else peak)


@kernel(
    "(Tuple((c16[::1], f8[::1], f8[::1])), Tuple((c16[::1], i8, i8[::1])), i8, UniTuple(f8, 3),"
    " UniTuple(f8, 2), f8, f8[:, ::1], f8[::1])",
    error_model="numpy",
)
def climb(
    slices: tuple[Array, Array, Array],
    ticks: tuple[Array, int, Array],
    done: int,
    times_s: tuple[float, float, float],
    droop: tuple[float, float],
    limit: float,
    multiples: Array,
    state: Array,
) -> Array:
    """A row for each window of the ladder that ends with one of the new slices, after `done`.

    `state` has the highest sure amplitude, that as the slices show it, the time at which a failure
    was first set aside, and the last three sigmas of a syllable's length.
    """
    (centres, besides, band_powers), (mixed, first_tick, ends) = slices, ticks
    tick_s, window_s, delay_s = times_s
    rows, count = np.empty((len(RUNGS) * ends.size, FIELDS), np.float64), 0
    even = np.empty(RUNGS[0] * HOP_TICKS, np.float64)
    for index in range(even.size):
        even[index] = 1.0
    for index in range(ends.size):
        end, heard = centres.size - ends.size + index + 1, done + index + 1
        for size in RUNGS:
            quick = size == RUNGS[0]
            if not quick and (heard < size or heard % (size // 4)):
                break
            row, count, stop = rows[count], count + 1, ends[index] - first_tick
            values = mixed[stop - even.size : stop] if quick else centres[end - size : end]
            step_s, hann_s = (tick_s, 0.0) if quick else (HOP_TICKS * tick_s, window_s)
            lead_s, end_s = max(hann_s - step_s, 0.0), ends[index] * tick_s
            start_s, most = end_s - values.size * step_s - lead_s - delay_s, _most(values, quick)
            row[START], row[END], row[FROM], row[TO] = start_s, end_s, start_s, end_s
            row[AMPLITUDE], row[SPREAD], row[LOW], row[HIGH] = most, most, 0.0, most
            guards_a_failure = size == _SYLLABLE and limit < math.inf
            if most < min(limit / 2, _NO_NEWS * state[0 if quick else 1]) and not guards_a_failure:
                continue
            weights = even if quick else slice_weights(values, besides[end - size : end])
            amplitude, offset_hz, sigma, freedom, first, last = _fit(
                values, weights, step_s, hann_s, droop, 4 if quick else 2, limit
            )
            if size == _SYLLABLE:
                state[3 + heard // 4 % 3] = sigma
            usual = min(state[3], state[4], state[5]) * math.sqrt(_SYLLABLE / size)
            # To so short a window, a line near the centre looks like a part of the tone.
            wary = max(sigma, usual) if quick and usual < math.inf else sigma
            low = amplitude - multiples[1, freedom] * wary if abs(offset_hz) < _ON_PITCH_HZ else 0.0
            if size <= _SYLLABLE and low > min(limit, state[0]):
                power = amplitude * amplitude
                if _came_with_other_sound(centres[:end], band_powers[:end], size, power):
                    state[2], low = min(state[2], start_s if low > limit else math.inf), 0.0
            if low > state[0]:
                bins = offset_hz * window_s
                state[0], state[1] = low, low * (1 - 0.645 * bins * bins)
            row[AMPLITUDE], row[SPREAD] = amplitude, multiples[0, freedom] * sigma
            row[LOW], row[HIGH] = low, amplitude + multiples[1, freedom] * sigma
            row[FROM] = start_s + lead_s / 2 + first * step_s
            row[TO] = start_s + lead_s / 2 + (last + 1) * step_s
    return rows[:count]
