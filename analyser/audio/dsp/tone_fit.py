"""Fits one steady tone to frames or baseband samples, and learns the fit's noise from what is left.

Weighting each frame by the inverse of its side power gives the maximum-likelihood estimate under
sound that comes and goes: pauses in speech count, and the words hardly do.

`fit_windows`, which fits windows of every length as a stream goes by, is here too, because a kernel
can call only those of its own file. For the same reason the thresholds are here, and not in
`analyser/audio/thresholds.py`. Those with no derivation were set by trial on simulation.
"""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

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
)
from analyser.audio.dsp.mixer import HOP_LENGTH, Timing
from analyser.core.kernels import kernel
from analyser.core.signals import Array

# The search for the tone

TRACKING_HZ = 5.0
"""A tone within this of the centre is read at its full level. This is the 5 Hz that
`sound.stray-signal` quotes, though a tone is fitted as far out as `SEARCH_HZ`."""
SEARCH_HZ = 6.5
"""The search goes this far from the centre. A peak on its edge belongs to a tone further out. The
fit leaves such a tone out, and it may give `sound.stray-signal`. That message quotes the narrower
`TRACKING_HZ`."""
_ON_PITCH_HZ = SEARCH_HZ - 0.01
_SEARCH_POINTS_PER_BIN = 4
"""The search's first grid has so many points in each 1 / duration, so that no peak falls between
two. Set by trial."""
_REFINEMENTS = 2
"""The grid's best point is refined by a parabola so many times. Set by trial."""
_REFINEMENT_ZOOM = 8
"""Each refinement is on a grid that is this much finer than the one before."""

# Confidence

DETECTION_SIGMAS = 4.5
"""Noise alone, searched over the range, seldom stands this high."""
_TAIL_95 = 0.025
"""The probability beyond each end of a 95 % interval."""
_TAIL_CERTAIN = 1e-7
"""The probability beyond a window's `low`, and beyond its `high`. It is so small because a hundred
windows are read every second."""
ROW_95 = 0
"""The row of `student_table` for `_TAIL_95`."""
ROW_CERTAIN = 1
"""The row of `student_table` for `_TAIL_CERTAIN`."""
MAX_FREEDOM = 1000
"""With more degrees of freedom than this, Student's t is as good as normal."""

# The weights of the frames

SIDE_LEAKAGE = 1e-3
"""Up to this fraction of a tone's power may leak into the side power."""
_QUIET_QUANTILE = 0.25
"""This quantile of the frames stands for their quiet moments."""
_EQUAL_WEIGHT_RATIO = 2.5
"""Side powers up to this many times the quiet ones differ only by chance."""
_FRAMES_PER_TAPERED = 10
"""One frame in so many is tapered at each end of a fit, to keep strong hum from leaking in. Set by
trial."""
_MAX_TAPERED_FRAMES = 4
"""At most so many frames are tapered at each end."""

# The noise of a fit

_NOISE_RANGE_HZ = 20
"""The noise that moves a fit is the noise next to it, so it is read within this of the tone."""
_MIN_NOISE_BINS = 2
"""A fit to frames reads its noise in at least so many bins on each side of the tone, however short
it is. Set by trial."""
_MIN_NOISE_BINS_OF_BASEBAND = 4
"""A fit to baseband samples reads its noise in at least so many bins on each side of the tone."""
_FREEDOM_PER_BIN_PAIR = 4
"""A bin on each side, each with a real and an imaginary part."""
_MIN_BINS_TO_FIND_LINES = 8
"""Lines are told from noise only with at least so many bins on each side, since that takes their
median. Set by trial."""
_LINES_BEYOND_HZ = 12
"""A strong bin further than this from the tone is taken for a line, and not for noise. One such is
17 × 60 Hz, at 20 Hz from 1 kHz. Set by trial."""
_MAX_NOISE_OVER_MEDIAN = 15
"""A bin beyond `_LINES_BEYOND_HZ` counts for at most this many times the median power."""
_MIN_RELATIVE_SIGMA = 1e-5
"""No fit claims to be more exact than this fraction of its amplitude."""
_MIN_HANN_GAIN = 0.05
"""The Hann window's gain counts as at least this where the noise is corrected for it, so that
nothing is divided by one of its nulls. Set by trial."""
_MAX_TILT = 0.5
"""The slope of the mixer's gain changes that correction by at most this fraction."""
_NEAR_ZERO = 1e-6
"""Under this divisor, the Hann window's gain is about 0/0, and its limit is used instead."""

# The layout of Goertzel's loop

_GOERTZEL_ROWS = 6
"""The rows of the loop's state: two of coefficients, and two delays for each complex part."""
_VALUES_AT_ONCE = 8
"""The loop takes so many values in each turn. It changes only the speed."""
_MIN_LINES_TO_PAD = 12
"""From so many frequencies on, their number is padded for the vectorised loop. It changes only the
speed."""
_LINES_AT_ONCE = 32
"""The number of frequencies is padded to a multiple of this. It changes only the speed."""

# The windows

WINDOW_LENGTHS = (2, 8, 16, 32, 64, 128, 256)
"""In hops. The shortest is of baseband samples, and the rest are of frames."""
SHORTEST_WINDOW_SAMPLES = WINDOW_LENGTHS[0] * HOP_LENGTH
"""These 20 ms null the harmonics of 50 Hz."""
_READINGS_PER_LENGTH = 4
"""Each window but the shortest is read this often in its length. That one is read every hop."""
_SYLLABLE_FRAMES = 16
"""For up to this long, a harmonic of a voice can be as steady as a tone."""
_MIN_RISE_TO_FIT = 1.02
"""Well under the limit, a window is fitted only if it may top the worst by more than this."""
_HANN_CURVATURE = 0.645
"""A Hann window's gain at x bins from its centre is about 1 − (π²/6 − 1) x²."""

# Whether a tone came alone

_MAX_BAND_OVER_TONE = 2.0
"""The band's power may be this many times the tone's, before other sound is suspected. Set by
trial."""
_MAX_BAND_OVER_TONE_IN_SHORTEST = 1.1
"""The stricter ratio that takes the place of `_MAX_BAND_OVER_TONE` in the shortest window."""
_MAX_OTHER_OVER_QUIET = 2
"""What is left may be this many times what the band held in its quiet moments before."""
_PAST_FRAMES = 200
"""The band's quiet moments are sought among so many of the latest frames, or 2 s. Set by trial."""
_MIN_PAST_FRAMES = 30
"""With fewer frames before the window, the band's past excuses no other sound."""

# The state that `fit_windows` keeps from call to call

_WORST_LOW = 0
"""The index of the highest lower bound of any window."""
_WORST_LOW_IN_FRAMES = 1
"""The index of that bound as frames show it, which is a little less for a tone off the centre."""
SET_ASIDE_S = 2
"""When something over the limit was first taken for room sound. It is infinite until then."""
_SYLLABLE_SIGMAS = 3
"""From here on, the last three sigmas of windows of a syllable's length."""


class ToneFit(NamedTuple):
    """The strongest steady tone within `SEARCH_HZ` of the centre."""

    amplitude: float
    offset_hz: float
    sigma: float
    """The standard deviation of `amplitude`."""
    freedom: int
    """The degrees of freedom behind `sigma`."""
    first: int
    last: int
    """The indices of the values between which the tone is present."""

    @property
    def is_on_pitch(self) -> bool:
        """Whether the peak lies inside the search range, and not on its edge."""
        return abs(self.offset_hz) < _ON_PITCH_HZ

    @property
    def is_detected(self) -> bool:
        """Whether the tone stands out of the noise."""
        return self.amplitude > DETECTION_SIGMAS * self.sigma


@cache
def student_95(freedom: int) -> float:
    """Give the multiple of an estimated standard deviation that is half of a 95 % interval."""
    return float(-special.stdtrit(freedom, _TAIL_95))


@cache
def student_table() -> Array:
    """Tabulate Student's t for the kernels, by `ROW_95` or `ROW_CERTAIN` and degrees of freedom."""
    tails = np.array([[_TAIL_95], [_TAIL_CERTAIN]])
    return -special.stdtrit(np.arange(WINDOW_LENGTHS[-1]), tails)


def fit_frames(centres: Array, side_powers: Array, timing: Timing) -> ToneFit:
    """Fit one steady tone to these frames."""
    weights = frame_weights(centres, side_powers)
    droop = tuple(timing.droop)
    no_limit = 0.0
    fit = _fit(centres, weights, timing.hop_s, timing.window_s, droop, _MIN_NOISE_BINS, no_limit)
    return ToneFit(*fit)


def new_window_state() -> Array:
    """Make the `state` of `fit_windows` for a new stream."""
    state = np.full(_SYLLABLE_SIGMAS + 3, math.inf)
    state[_WORST_LOW] = 0.0
    state[_WORST_LOW_IN_FRAMES] = 0.0
    return state


@kernel()
def _nth_smallest(values: Array, rank: int) -> float:
    """Give `sorted(values)[rank]`.

    Counting vectorises, and few values are still candidates when their turn comes. On 16 to 256
    values, this is 9 to 19 times as fast as `np.sort` inside a kernel.
    """
    low = -math.inf
    high = math.inf
    for value in values:
        if low < value < high:
            smaller_count = 0
            for index in range(values.size):
                smaller_count += values[index] < value
            if smaller_count <= rank:
                low = value
            else:
                high = value
    return low


@kernel("(c16[::1], f8[::1])", error_model="numpy")
def frame_weights(centres: Array, side_powers: Array) -> Array:
    """Weight each frame by the inverse of its side power. Digital silence gets no weight."""
    weights = np.empty(side_powers.size)
    powers = weights  # the same memory serves for both in turn
    sounding_count = 0
    for index in range(side_powers.size):
        powers[index] = centres[index].real ** 2 + centres[index].imag ** 2
        sounding_count += side_powers[index] < math.inf
    leakage = SIDE_LEAKAGE * _nth_smallest(powers, centres.size // 2)
    quiet_power = _nth_smallest(side_powers, int(_QUIET_QUANTILE * sounding_count))
    # Under this floor, differences are chance or the tone's leakage, and following them would
    # only add noise.
    floor = max(_EQUAL_WEIGHT_RATIO * quiet_power, leakage, 1e-30)
    for index in range(side_powers.size):
        weights[index] = floor / max(side_powers[index], floor) if sounding_count else 1.0
    # A taper keeps strong hum lines from leaking in at the ends.
    taper = min(centres.size // _FRAMES_PER_TAPERED, _MAX_TAPERED_FRAMES)
    for index in range(taper):
        weights[index] *= (index + 1) / (taper + 1)
        weights[-1 - index] *= (index + 1) / (taper + 1)
    return weights


@kernel(inline="always")
def _rounded_up(count: int, multiple: int) -> int:
    return (count + multiple - 1) // multiple * multiple


@kernel(fastmath={"contract"})
def _goertzel_powers(values: Array, first: float, spacing: float, count: int) -> Array:
    """Give the power at evenly spaced frequencies, in cycles a value, and then at their negatives.

    This is Goertzel's recurrence, run for all the frequencies side by side, eight values at a time.
    On 64 values it is 5 times as fast as a padded FFT, and 16 times as fast as SciPy's `ZoomFFT`.
    """
    width = count if count < _MIN_LINES_TO_PAD else _rounded_up(count, _LINES_AT_ONCE)
    state = np.zeros((_GOERTZEL_ROWS, width))
    twice_cosines, sines, real, older_real, imaginary, older_imaginary = state
    phasor = cmath.exp(2j * math.pi * first)
    rotation = cmath.exp(2j * math.pi * spacing)
    for line in range(count):
        twice_cosines[line] = 2 * phasor.real
        sines[line] = phasor.imag
        phasor *= rotation
    padded = np.zeros(_rounded_up(values.size, _VALUES_AT_ONCE), np.complex128)
    for index in range(values.size):
        padded[index] = values[index]

    for start in range(0, padded.size, _VALUES_AT_ONCE):
        group = padded[start:]
        for line in range(real.size):
            factor = twice_cosines[line]
            re1 = real[line]
            re2 = older_real[line]
            im1 = imaginary[line]
            im2 = older_imaginary[line]
            for index in range(_VALUES_AT_ONCE):
                re0 = factor * re1 + (group[index].real - re2)
                re2 = re1
                re1 = re0
                im0 = factor * im1 + (group[index].imag - im2)
                im2 = im1
                im1 = im0
            real[line] = re1
            older_real[line] = re2
            imaginary[line] = im1
            older_imaginary[line] = im2

    # A frequency and its negative differ only in the sign of the sine's terms.
    powers = np.empty(2 * count)
    for line in range(count):
        cosine_re = real[line] - twice_cosines[line] / 2 * older_real[line]
        cosine_im = imaginary[line] - twice_cosines[line] / 2 * older_imaginary[line]
        sine_re = sines[line] * older_imaginary[line]
        sine_im = sines[line] * older_real[line]
        powers[line] = (cosine_re - sine_re) ** 2 + (cosine_im + sine_im) ** 2
        powers[count + line] = (cosine_re + sine_re) ** 2 + (cosine_im - sine_im) ** 2
    return powers


@kernel(error_model="numpy")
def _front_end_gains(
    first_hz: float, spacing_hz: float, count: int, hann_s: float, droop: tuple[float, ...]
) -> Array:
    """Give the gain of the mixer and the Hann window at evenly spaced offsets from the centre.

    The window's sine and the mixer's Gaussian each go from one offset to the next by a product.
    """
    slope_s, curvature_s2 = droop
    gains = np.empty(count)
    phasor = cmath.exp(1j * math.pi * first_hz * hann_s)
    rotation = cmath.exp(1j * math.pi * spacing_hz * hann_s)
    gaussian = math.exp(curvature_s2 * first_hz**2)
    gaussian_ratio = math.exp(curvature_s2 * spacing_hz * (2 * first_hz + spacing_hz))
    ratio_of_ratios = math.exp(2 * curvature_s2 * spacing_hz**2)
    for index in range(count):
        offset_hz = first_hz + index * spacing_hz
        offset_bins = offset_hz * hann_s
        tilt = 1 + min(max(slope_s * offset_hz, -_MAX_TILT), _MAX_TILT)
        # The Hann window's gain is 0/0 at 0 and ±1 bins, where its limits are 1 and a half.
        divisor = math.pi * offset_bins * (1 - offset_bins**2)
        hann = phasor.imag / divisor if abs(divisor) > _NEAR_ZERO else 1 - offset_bins**2 / 2
        gains[index] = max(hann, _MIN_HANN_GAIN) * gaussian * tilt
        phasor *= rotation
        gaussian *= gaussian_ratio
        gaussian_ratio *= ratio_of_ratios
    return gains


@kernel(error_model="numpy")
def _strongest_hz(weighted: Array, step_s: float) -> float:
    """Find the offset of the spectrum's peak within `SEARCH_HZ`: on a grid, then by parabolas."""
    points = max(2, math.ceil(SEARCH_HZ * _SEARCH_POINTS_PER_BIN * weighted.size * step_s))
    spacing_hz = SEARCH_HZ / points
    powers = _goertzel_powers(weighted, 0.0, spacing_hz * step_s, points + 1)
    best = int(powers.argmax())
    if best > points:  # among the negative frequencies
        best = points + 1 - best
    best_hz = spacing_hz * best
    three = int(np.intp(3))  # a literal would have `_goertzel_powers` compiled a second time
    for _ in range(_REFINEMENTS):
        first_hz = best_hz - spacing_hz
        powers = _goertzel_powers(weighted, first_hz * step_s, spacing_hz * step_s, three)
        below = math.sqrt(powers[0])
        above = math.sqrt(powers[2])
        curvature = 2 * math.sqrt(powers[1]) - below - above
        if curvature > 0:
            best_hz += spacing_hz * min(max((above - below) / (2 * curvature), -1.0), 1.0)
        spacing_hz /= _REFINEMENT_ZOOM
    return min(max(best_hz, -SEARCH_HZ), SEARCH_HZ)


@kernel(error_model="numpy")
def _best_run(scores: Array) -> tuple[int, int]:
    """Give the first and last index of the run of scores with the largest sum (Kadane's method)."""
    best_total = 0.0
    first = 0
    last = scores.size - 1
    total = 0.0
    start = 0
    for index in range(scores.size):
        if total <= 0:
            total = 0.0
            start = index
        total += scores[index]
        if total > best_total:
            best_total = total
            first = start
            last = index
    return first, last


@kernel(error_model="numpy")
def _limit_distant_lines(powers: Array, duration_s: float) -> None:
    """Cut down steady lines away from the tone, such as 17 × 60 Hz, since they are not noise.

    `powers` has the bins above the tone, and then as many below it. It is changed in place.
    """
    bin_count = powers.size // 2
    ceiling = _MAX_NOISE_OVER_MEDIAN * _nth_smallest(powers, bin_count)
    for index in range(int(_LINES_BEYOND_HZ * duration_s), bin_count):
        powers[index] = min(powers[index], ceiling)
        powers[bin_count + index] = min(powers[bin_count + index], ceiling)


@kernel("(c16[::1], f8[::1], f8, f8, UniTuple(f8, 2), i8, f8)", error_model="numpy")
def _fit(
    values: Array,
    weights: Array,
    step_s: float,
    hann_s: float,
    droop: tuple[float, ...],
    min_noise_bins: int,
    limit: float,
) -> tuple[float, float, float, int, int, int]:
    """Fit one steady tone to complex values `step_s` apart, and give the fields of a `ToneFit`.

    `hann_s` is the length of the window behind each value, or 0 for baseband samples. Where the
    tone is present is worked out only if it is over `limit`, and that is not 0.
    """
    size = values.size
    duration_s = size * step_s

    # Find the tone, turn it to 0 Hz, and take it out.
    residual = np.empty(size, np.complex128)
    total_weight = 0.0
    for index in range(size):
        residual[index] = weights[index] * values[index]
        total_weight += weights[index]
    offset_hz = _strongest_hz(residual, step_s)
    rotation = cmath.exp(-2j * math.pi * offset_hz * step_s)
    phasor = 1 + 0j
    mean = 0j
    for index in range(size):
        residual[index] *= phasor
        mean += residual[index]
        phasor *= rotation
    mean /= total_weight
    for index in range(size):
        residual[index] -= weights[index] * mean

    # Read the noise in the bins on each side, as it was before the front end weakened it.
    bin_count = max(min_noise_bins, int(_NOISE_RANGE_HZ * duration_s))
    powers = _goertzel_powers(residual, 1 / size, 1 / size, bin_count)
    lowest_hz = offset_hz - bin_count / duration_s
    gains = _front_end_gains(lowest_hz, 1 / duration_s, 2 * bin_count + 1, hann_s, droop)
    for index in range(bin_count):
        powers[index] /= (total_weight * gains[bin_count + 1 + index]) ** 2
        powers[bin_count + index] /= (total_weight * gains[bin_count - 1 - index]) ** 2
    if bin_count >= _MIN_BINS_TO_FIND_LINES:
        _limit_distant_lines(powers, duration_s)
    freedom = _FREEDOM_PER_BIN_PAIR * bin_count - 1
    gain = gains[bin_count]
    raw_amplitude = abs(mean) / gain
    sigma = max(math.sqrt(powers.sum() / freedom), _MIN_RELATIVE_SIGMA * raw_amplitude, 1e-12)

    # The tone is present where it stands over the limit, and over half of its mean.
    first = 0
    last = size - 1
    if raw_amplitude > limit > 0:
        scores = np.empty(size)
        onto_tone = mean.conjugate() / (abs(mean) * gain)
        for index in range(size):
            surplus = weights[index] * (raw_amplitude - max(raw_amplitude / 2, limit))
            scores[index] = (residual[index] * onto_tone).real + surplus
        first, last = _best_run(scores)

    # Fitting a phase and a frequency each add one sigma squared to the power found.
    amplitude = math.sqrt(max(raw_amplitude**2 - 2 * sigma**2, 0.0))
    return amplitude, offset_hz, sigma, freedom, first, last


@kernel(error_model="numpy")
def _came_with_other_sound(
    centres: Array, band_powers: Array, length: int, amplitude: float
) -> bool:
    """Tell whether the band held new sound other than this tone, in the last `length` frames.

    Demodulated AM comes alone, bar a weak harmonic. A voice or a knock fills the band.
    """
    stop = band_powers.size
    start = stop - length
    is_shortest = length == WINDOW_LENGTHS[0]
    allowed_ratio = _MAX_BAND_OVER_TONE_IN_SHORTEST if is_shortest else _MAX_BAND_OVER_TONE
    other_power = -(amplitude * amplitude) * allowed_ratio
    for index in range(start, stop):
        other_power += band_powers[index] / length
    past_count = min(stop, _PAST_FRAMES) - length
    if other_power <= 0 or past_count < _MIN_PAST_FRAMES:
        return other_power > 0
    past_powers = np.empty(past_count, np.float64)
    for index in range(past_count):
        centre = centres[start - 1 - index]
        centre_power = centre.real * centre.real + centre.imag * centre.imag
        past_powers[index] = max(band_powers[start - 1 - index] - centre_power, 0.0)
    quiet_power = _nth_smallest(past_powers, int(_QUIET_QUANTILE * past_count))
    return other_power > _MAX_OTHER_OVER_QUIET * quiet_power


@kernel(fastmath=True)
def _amplitude_bound(values: Array, has_equal_weights: bool) -> float:
    """Give the most that any fit could find: the RMS with equal weights, and otherwise the peak."""
    mean = 0.0
    peak = 0.0
    for index in range(values.size):
        power = values[index].real * values[index].real + values[index].imag * values[index].imag
        mean += power / values.size
        peak = power if power > peak else peak
    return math.sqrt(mean if has_equal_weights else peak)


@kernel(inline="always")
def _is_due(length: int, frame_count: int) -> bool:
    """Tell whether a window of this length is to be read after so many frames of the stream."""
    if length == WINDOW_LENGTHS[0]:
        return True
    return frame_count >= length and frame_count % (length // _READINGS_PER_LENGTH) == 0


@kernel(inline="always")
def _is_worth_fitting(bound: float, length: int, limit: float, state: Array) -> bool:
    """Tell whether a window that reads at most `bound` may be near the limit, or the worst yet."""
    if length == _SYLLABLE_FRAMES and limit < math.inf:
        return True  # its sigma guards the shortest window against a false failure
    worst = state[_WORST_LOW if length == WINDOW_LENGTHS[0] else _WORST_LOW_IN_FRAMES]
    return bound >= min(limit / 2, _MIN_RISE_TO_FIT * worst)


@kernel(inline="always")
def _cautious_sigma(sigma: float, length: int, frame_count: int, state: Array) -> float:
    """Give the sigma for a window's lower bound, and keep those of a syllable's length in `state`.

    To the shortest window, a line near the centre looks like a part of the tone. So its sigma is
    taken to be no less than the longer windows imply.
    """
    if length == _SYLLABLE_FRAMES:
        reading_number = frame_count // (_SYLLABLE_FRAMES // _READINGS_PER_LENGTH)
        state[_SYLLABLE_SIGMAS + reading_number % 3] = sigma
    if length != WINDOW_LENGTHS[0]:
        return sigma
    lowest = min(state[_SYLLABLE_SIGMAS], state[_SYLLABLE_SIGMAS + 1], state[_SYLLABLE_SIGMAS + 2])
    implied = lowest * math.sqrt(_SYLLABLE_FRAMES / length)
    return max(sigma, implied) if implied < math.inf else sigma


@kernel(inline="always")
def _keep_if_worst(low: float, offset_bins: float, state: Array) -> None:
    """Keep a window's lower bound in `state`, if it is the highest yet."""
    if low > state[_WORST_LOW]:
        state[_WORST_LOW] = low
        state[_WORST_LOW_IN_FRAMES] = low * (1 - _HANN_CURVATURE * offset_bins * offset_bins)


@kernel(inline="always")
def _write_unfitted(row: Array, start_s: float, end_s: float, bound: float) -> None:
    """Write the row of a window that is known only to lie between zero and `bound`."""
    row[START] = start_s
    row[END] = end_s
    row[AMPLITUDE] = bound
    row[UNCERTAINTY] = bound
    row[LOW] = 0.0
    row[HIGH] = bound
    row[STRONG_FROM] = start_s
    row[STRONG_TO] = end_s


@kernel(
    "(Tuple((c16[::1], f8[::1], f8[::1])), i8[::1], i8, c16[::1], i8, UniTuple(f8, 3),"
    " UniTuple(f8, 2), f8, f8[:, ::1], f8[::1])",
    error_model="numpy",
)
def fit_windows(
    frames: tuple[Array, ...],
    new_frame_ends: Array,
    earlier_frame_count: int,
    baseband: Array,
    baseband_first_index: int,
    times_s: tuple[float, float, float],
    droop: tuple[float, ...],
    limit: float,
    student: Array,
    state: Array,
) -> Array:
    """Fit the tone in each window, of any of `WINDOW_LENGTHS`, that ends with a new frame.

    Args:
        frames: The centres, side powers and band powers of recent frames. The new ones are last.
        new_frame_ends: `Frames.ends` of the new frames.
        earlier_frame_count: How many frames the stream had before those.
        baseband: Recent baseband samples.
        baseband_first_index: The index in the stream of the first of them.
        times_s: The `Timing`'s baseband period, window and delay.
        droop: The `Timing`'s droop.
        limit: The amplitude over which a window fails.
        student: From `student_table`.
        state: From `new_window_state`. It is changed in place.

    Returns:
        A row for each window, with the fields of a `WindowReading`.
    """
    centres, side_powers, band_powers = frames
    baseband_period_s, window_s, delay_s = times_s
    rows = np.empty((len(WINDOW_LENGTHS) * new_frame_ends.size, COLUMN_COUNT), np.float64)
    row_count = 0
    equal_weights = np.ones(SHORTEST_WINDOW_SAMPLES)

    for index in range(new_frame_ends.size):
        stop = centres.size - new_frame_ends.size + index + 1
        frame_count = earlier_frame_count + index + 1
        end_s = new_frame_ends[index] * baseband_period_s
        for length in WINDOW_LENGTHS:
            if not _is_due(length, frame_count):
                break
            is_shortest = length == WINDOW_LENGTHS[0]
            if is_shortest:
                baseband_stop = new_frame_ends[index] - baseband_first_index
                values = baseband[baseband_stop - SHORTEST_WINDOW_SAMPLES : baseband_stop]
                step_s = baseband_period_s
                hann_s = 0.0
            else:
                values = centres[stop - length : stop]
                step_s = HOP_LENGTH * baseband_period_s
                hann_s = window_s
            overlap_s = max(hann_s - step_s, 0.0)
            start_s = end_s - values.size * step_s - overlap_s - delay_s

            row = rows[row_count]
            row_count += 1
            bound = _amplitude_bound(values, is_shortest)
            _write_unfitted(row, start_s, end_s, bound)
            if not _is_worth_fitting(bound, length, limit, state):
                continue

            if is_shortest:
                weights = equal_weights
                min_noise_bins = _MIN_NOISE_BINS_OF_BASEBAND
            else:
                weights = frame_weights(values, side_powers[stop - length : stop])
                min_noise_bins = _MIN_NOISE_BINS
            amplitude, offset_hz, sigma, freedom, first, last = _fit(
                values, weights, step_s, hann_s, droop, min_noise_bins, limit
            )

            # Only a tone that is on pitch, and is not room sound, has a lower bound.
            cautious_sigma = _cautious_sigma(sigma, length, frame_count, state)
            low = 0.0
            if abs(offset_hz) < _ON_PITCH_HZ:
                low = amplitude - student[ROW_CERTAIN, freedom] * cautious_sigma
            if (
                length <= _SYLLABLE_FRAMES
                and low > min(limit, state[_WORST_LOW])
                and _came_with_other_sound(centres[:stop], band_powers[:stop], length, amplitude)
            ):
                if low > limit:
                    state[SET_ASIDE_S] = min(state[SET_ASIDE_S], start_s)
                low = 0.0
            _keep_if_worst(low, offset_hz * window_s, state)

            row[AMPLITUDE] = amplitude
            row[UNCERTAINTY] = student[ROW_95, freedom] * sigma
            row[LOW] = low
            row[HIGH] = amplitude + student[ROW_CERTAIN, freedom] * sigma
            row[STRONG_FROM] = start_s + overlap_s / 2 + first * step_s
            row[STRONG_TO] = start_s + overlap_s / 2 + (last + 1) * step_s
    return rows[:row_count]
