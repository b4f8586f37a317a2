"""What a live EUT sounds like with RF off: its hum lines, and its noise in each octave.

Interference only adds sound. So if these fall, the EUT has gone quiet or its gain has gone down,
even where the sound card's hiss keeps the total where it was.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from analyser.audio.dsp.mixer import MAX_RATE_FRACTION
from analyser.audio.dsp.quantiles import LOWER_QUARTILE, MEDIAN, UPPER_QUARTILE, quantiles
from analyser.audio.dsp.spectrum import BIN_HZ, SEGMENT_S
from analyser.audio.thresholds import SIGNATURE
from analyser.core.signals import Array

_OCTAVE_EDGES_HZ = (187.5, 375.0, 750.0, 1500.0, 3000.0, 6000.0, 12000.0)
_FLAT_RATE_FRACTION = 0.4
"""Under this fraction of the sample rate, an anti-aliasing filter is taken to leave noise alone."""
_OVER_MAINS_HZ = 75.0
"""Between the fundamental of 50 or 60 Hz mains and its second harmonic."""
_MODULATION_HZ = 1000
"""The standard's modulation frequency. Lines near it or its harmonics are left out of a signature,
since interference could cancel them."""
_PEAK_BINS = 5
"""A line is the highest of so many bins."""
_STORED_SCALE = 1.5 / 4
"""From `Spectrum`'s powers to those in run files, where a sine's highest bin is a quarter of its
squared amplitude."""

_INDEPENDENT_FRACTION = 0.9
"""Segments that overlap by half count as this many independent ones each."""
_MEDIAN_SCATTER_DB = 8.5
"""The median of n bins under a Hann window scatters by this, divided by √n."""
_LINE_VARIANCE_FACTOR = 5.8
"""Three Hann-windowed bins hold 1.5 times the peak P, with a variance of 5.8 P N in noise N."""
_MIN_HUM_FRACTION = 1e-6
"""Hum that has vanished counts as a fall of 60 dB."""

# These are plain tuples, because run files hold them as lists.
StoredLine = tuple[int, float, float]
"""The bin, its power, and that of the noise beside it."""
StoredOctave = tuple[int, int, float]
"""The first bin, the one after the last, and their median power. That is 0 if it tells nothing."""


@dataclass(frozen=True, slots=True)
class Signature:
    """The steady lines and noise of one channel. Run files store it by these field names.

    Powers are for one bin. Each is a lower quartile over time, so a knock is no part of it.
    """

    rate_hz: float
    lines: list[StoredLine]
    octaves: list[StoredOctave]
    hum: float
    """The mean power of all the lines together, over `segments` segments."""
    segments: int

    @classmethod
    def learn(cls, rate_hz: float, segments: Array, *, is_under_tone: bool = False) -> Self:
        """Learn from the powers of `Spectrum`'s segments. What comes and goes is not the EUT's."""
        mean = _STORED_SCALE * segments.mean(axis=0)
        lines = _steady_lines(rate_hz, segments, mean)
        max_hz = _FLAT_RATE_FRACTION * rate_hz
        edges = [round(hz / BIN_HZ) for hz in _OCTAVE_EDGES_HZ if hz < max_hz]
        octaves = []
        for low, high in pairwise(edges):
            power = _steady_noise(segments[:, low:high], mean[low:high], high - low, is_under_tone)
            octaves.append((low, high, power))
        return cls(rate_hz, lines, octaves, _hum_power(lines, mean), len(segments))

    def within(self, max_line_hz: float, min_noise_hz: float, min_power: float) -> Self:
        """Keep the lines under one frequency and the noise over another, unless they are faint."""
        min_stored = _STORED_SCALE * min_power
        lines = [
            (index, power, noise)
            for index, power, noise in self.lines
            if index * BIN_HZ < max_line_hz and power > min_stored
        ]
        octaves = []
        for low, high, power in self.octaves:
            if high * BIN_HZ > min_noise_hz:
                is_strong = power * (high - low) > min_stored / SIGNATURE.line_over_faintest_octave
                octaves.append((low, high, power if is_strong else 0.0))
        return replace(self, lines=lines, octaves=octaves)

    def without_noise_under(self, min_power: float) -> Self:
        """Forget the noise that has less than this power in each bin."""
        min_stored = _STORED_SCALE * min_power
        octaves = [
            (low, high, power if power > min_stored else 0.0) for low, high, power in self.octaves
        ]
        return replace(self, octaves=octaves)

    def features(self, spectrum: Array) -> Array:
        """Read a spectrum's power at each of the lines, and then in each of the octaves.

        A line may wander into the next bin. An octave's median is deaf to lines, old or new.
        """
        lines = [spectrum[index - 1 : index + 2].max() for index, _, _ in self.lines]
        medians = [quantiles(spectrum[low:high], MEDIAN)[0] for low, high, _ in self.octaves]
        return np.array(lines + medians, float)

    def fall_db(self, features: Array, segment_count: int, *, summed: bool = False) -> float:
        """Give at least how far half of the lines, or two octaves side by side, have fallen.

        `features` is a mean over `segment_count` segments. `summed` takes all the octaves as one,
        since a codec drops those that no listener would miss.
        """
        sigmas = SIGNATURE.fall_sigmas / math.sqrt(max(_INDEPENDENT_FRACTION * segment_count, 1.0))
        features = np.maximum(features, 1e-30)
        line_count = len(self.lines)
        falls_db = [0.0]
        if line_count:
            falls_db.append(self._median_line_fall_db(features[:line_count], sigmas))
        octave_falls_db = self._octave_falls_db(features[line_count:], sigmas)
        if summed or sum(power > 0 for _, _, power in self.octaves) < 2:
            falls_db.append(self._summed_fall_db(octave_falls_db))
        else:
            falls_db += map(min, pairwise(octave_falls_db))
        return max(falls_db)

    def _median_line_fall_db(self, powers_now: Array, sigmas: float) -> float:
        """Give the median of the lines' falls, each less `sigmas` of one segment's noise."""
        falls_db = []
        for (_, power, noise), power_now in zip(self.lines, powers_now, strict=True):
            highest_now = math.sqrt(power_now) + sigmas * math.sqrt(noise / 2)
            falls_db.append(20 * math.log10(math.sqrt(power) / highest_now))
        return sorted(falls_db)[len(falls_db) // 2]

    def _octave_falls_db(self, powers_now: Array, sigmas: float) -> list[float]:
        """Give each octave's fall, less `sigmas` of one segment's scatter."""
        falls_db = []
        for (low, high, power), power_now in zip(self.octaves, powers_now, strict=True):
            chance_db = _MEDIAN_SCATTER_DB * sigmas / math.sqrt(high - low)
            falls_db.append(10 * math.log10(max(power, 1e-30) / power_now) - chance_db)
        return falls_db

    def _summed_fall_db(self, octave_falls_db: list[float]) -> float:
        """Give the fall of the octaves' total power, from that of each."""
        powers = np.array([(high - low) * power for low, high, power in self.octaves])
        if not powers.any():
            return 0.0
        total_now = powers @ 10 ** (-np.array(octave_falls_db) / 10)
        return 10 * math.log10(powers.sum() / total_now) if total_now else 0.0

    def rises_db(self, features: Array) -> tuple[float | None, float | None]:
        """Give how far the hum has risen, and how far the noise has. None for one that it lacks."""
        learnt = np.array([power for _, power, _ in self.lines] + [p for _, _, p in self.octaves])
        is_line = np.arange(len(learnt)) < len(self.lines)

        def median_db(chosen: Array) -> float | None:
            ratios = np.maximum(features[chosen], 1e-30) / learnt[chosen]
            return 10 * math.log10(np.median(ratios)) if ratios.size else None

        return median_db(is_line), median_db(~is_line & (learnt > 0))

    def hum_fall_db(self, hum_power: float, segment_count: int) -> float:
        """Give at most how far the hum has fallen, at two standard deviations."""
        if not self.lines or not segment_count:
            return 0.0
        variance = _LINE_VARIANCE_FACTOR * sum(power * noise for _, power, noise in self.lines)
        variance *= 1 / segment_count + 1 / self.segments
        sigma = math.sqrt(variance / _INDEPENDENT_FRACTION)
        lowest_power = max(hum_power - 2 * sigma, _MIN_HUM_FRACTION * self.hum)
        return 10 * math.log10(self.hum / lowest_power)

    def dead_lead_db(self, duration_s: float) -> float:
        """Give the fall that a window of this length would show if the EUT's lead were pulled out.

        An open lead is taken to give a white hiss as loud, and to pick up the mains' fundamental.
        """
        segment_count = int(2 * duration_s / SEGMENT_S) - 1
        if not self.octaves or segment_count <= 0:
            return 0.0
        widths = [high - low for low, high, _ in self.octaves]
        white = np.average([power for _, _, power in self.octaves], weights=widths)
        # Where a line has gone, what is read is the highest of three bins of noise.
        lines = [
            power if index * BIN_HZ < _OVER_MAINS_HZ else 2 * noise
            for index, power, noise in self.lines
        ]
        return self.fall_db(np.array(lines + [white] * len(widths)), segment_count)


def _hum_power(lines: list[StoredLine], spectrum: Array) -> float:
    """Add up the three bins of each line in a spectrum, less their noise."""
    powers = (spectrum[index - 1 : index + 2].sum() - 3 * noise for index, _, noise in lines)
    return float(sum(powers))


def _steady_lines(rate_hz: float, segments: Array, mean: Array) -> list[StoredLine]:
    """Find the lines that last, and that stand highest over the noise of the `mean` spectrum."""
    noise = median_filter(mean, SIGNATURE.noise_bins)
    # Quartiles take time, so they are worked out only where a line may lie.
    may_be_line = maximum_filter1d(mean > SIGNATURE.line_over_noise / 2 * noise, _PEAK_BINS)
    lower = np.zeros(len(mean))
    upper = np.zeros(len(mean))
    lower[may_be_line], upper[may_be_line] = quantiles(
        _STORED_SCALE * segments.T[may_be_line], LOWER_QUARTILE, UPPER_QUARTILE
    )
    hz = np.arange(len(mean)) * BIN_HZ
    from_harmonic_hz = np.abs((hz + _MODULATION_HZ / 2) % _MODULATION_HZ - _MODULATION_HZ / 2)
    is_line = lower == maximum_filter1d(lower, _PEAK_BINS)
    is_line &= lower > SIGNATURE.line_over_noise * noise
    is_line &= lower > upper / SIGNATURE.max_line_quartile_ratio
    is_line &= (hz >= SIGNATURE.min_line_hz) & (hz < min(hz[-2], MAX_RATE_FRACTION * rate_hz))
    is_line &= from_harmonic_hz > SIGNATURE.min_from_modulation_hz
    strongest = sorted(np.flatnonzero(is_line), key=lambda n: -lower[n] / (noise[n] + 1e-30))
    return [(int(n), float(lower[n]), float(noise[n])) for n in strongest[: SIGNATURE.max_lines]]


def _steady_noise(segments: Array, mean: Array, bin_count: int, is_under_tone: bool) -> float:
    """Give the median power in one octave's bins, or 0 if it is not that of steady noise."""
    medians = _STORED_SCALE * quantiles(segments, MEDIAN)[0]
    median_bin, upper_bin = quantiles(mean, MEDIAN, UPPER_QUARTILE)
    max_noise_bin = SIGNATURE.max_noise_over_median * median_bin
    if is_under_tone:
        # A codec may have kept the noise's power in a few bins alone. So go by the mean too, of
        # which the median of noise's power is ln 2.
        means = _STORED_SCALE * segments[:, mean <= max_noise_bin].mean(axis=1)
        medians = np.maximum(medians, math.log(2) * means)
    quietest, lower, upper = quantiles(
        medians, SIGNATURE.quietest_quantile, LOWER_QUARTILE, UPPER_QUARTILE
    )
    allowed_bels = SIGNATURE.steady_bels + SIGNATURE.steady_scatter_bels / math.sqrt(bin_count)
    is_steady = upper < quietest * 10**allowed_bels
    shows_between_lines = upper_bin < max_noise_bin
    if is_steady and shows_between_lines:
        return float(min(lower, SIGNATURE.max_over_quietest * quietest))
    return 0.0


class SignatureComparison:
    """Compares a stream with a signature, in flat memory. For `summed`, see `Signature.fall_db`."""

    def __init__(self, signature: Signature, rate_hz: float, *, summed: bool = False) -> None:
        """Keep only those lines and octaves of the signature that this sample rate carries."""
        max_bin = math.inf
        if rate_hz < signature.rate_hz:
            max_bin = _FLAT_RATE_FRACTION * rate_hz / BIN_HZ
        self._signature = replace(
            signature,
            lines=[(n, power, noise) for n, power, noise in signature.lines if n < max_bin],
            octaves=[
                (low, high, power) for low, high, power in signature.octaves if high < max_bin
            ],
        )
        self._is_summed = summed
        self._latest_features: deque[Array] = deque(maxlen=SIGNATURE.brief_segments)
        self._total_features: Any = 0.0
        self._total_hum_power = 0.0
        self._segment_count = 0
        self._deepest_brief_db = 0.0

    def add(self, segments: Array) -> Self:
        """Take in the powers of `Spectrum`'s segments."""
        latest = self._latest_features
        for spectrum in _STORED_SCALE * segments:
            features = self._signature.features(spectrum)
            latest.append(features)
            self._total_features = self._total_features + features
            self._total_hum_power += _hum_power(self._signature.lines, spectrum)
            self._segment_count += 1
            brief_db = self._fall_of(np.mean(latest, axis=0), len(latest))
            self._deepest_brief_db = max(self._deepest_brief_db, brief_db)
        return self

    def _fall_of(self, features: Array, segment_count: int) -> float:
        return self._signature.fall_db(features, segment_count, summed=self._is_summed)

    @property
    def deepest_db(self) -> float:
        """The greatest sure fall, over the whole stream or over any quarter of a second."""
        return max(self._deepest_brief_db, self.fall_db)

    @property
    def follows_noise(self) -> bool:
        """Whether the signature has noise to follow, and not only hum."""
        return any(power for _, _, power in self._signature.octaves)

    @property
    def fall_db(self) -> float:
        """At least how far the hum or the noise has fallen, over the whole stream."""
        if not self._segment_count:
            return 0.0
        return self._fall_of(self._total_features / self._segment_count, self._segment_count)

    @property
    def rises_db(self) -> tuple[float | None, float | None]:
        """How far the hum and the noise have risen over the whole stream, where that is known."""
        if not self._segment_count:
            return None, None
        return self._signature.rises_db(self._total_features / self._segment_count)

    @property
    def possible_fall_db(self) -> float:
        """The most that the gain may have fallen, going by the hum and its uncertainty."""
        hum_power = self._total_hum_power / max(self._segment_count, 1)
        return max(self._signature.hum_fall_db(hum_power, self._segment_count), self.fall_db)
