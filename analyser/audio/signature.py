"""What a live set sounds like with RF off: its hum lines, and its noise in each octave.

Interference only adds sound. So if these fall, the set has gone quiet or its gain has gone down,
even where the card's own hiss keeps the total where it was.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from analyser.core.signals import Array

_SEGMENT_S = 0.17  # parts harmonics of the mains, and fits into the shortest look with RF off
_OCTAVES_HZ = (187.5, 375.0, 750.0, 1500.0, 3000.0, 6000.0, 12000.0)
_LINES_HZ = (40.0, 16500.0)
_LINE_OVER_NOISE = 25.0
_MOST_LINES = 8
_SIGMAS = 4.0
_INDEPENDENT = 0.9  # of segments that overlap by half
_BRIEF = 2


class _Segments:
    def __init__(self, rate_hz: float) -> None:
        self._size = 2 * round(_SEGMENT_S * rate_hz / 2)
        self._window = np.hanning(self._size + 1)[:-1]
        self._window /= self._window.sum()
        self._held = np.zeros(0)
        self.bin_hz = rate_hz / self._size

    def push(self, samples: Array) -> list[Array]:
        """The power spectrum of each segment that is now complete."""
        self._held = np.concatenate((self._held, np.nan_to_num(samples, posinf=0, neginf=0)))
        spectra = []
        while len(self._held) >= self._size:
            spectra.append(np.abs(np.fft.rfft(self._held[: self._size] * self._window)) ** 2)
            self._held = self._held[self._size // 2 :]
        return spectra


def _hum(lines: list[tuple[int, float, float]], spectrum: Array) -> float:
    return float(sum(spectrum[n - 1 : n + 2].sum() - 3 * noise for n, _, noise in lines))


@dataclass(frozen=True, slots=True)
class Signature:
    """Powers are for one bin. Each is a lower quartile over time, so a knock is no part of it."""

    rate_hz: float
    lines: list[tuple[int, float, float]]
    """The bin, its power, and that of the noise beside it."""
    octaves: list[tuple[int, int, float]]
    """The first bin, the one after the last, and their median power."""
    hum: float
    """The mean power of all the lines together, over `segments` segments."""
    segments: int

    @classmethod
    def learn(cls, rate_hz: float, samples: Array) -> Self:
        from scipy.ndimage import maximum_filter1d, median_filter

        segments = _Segments(rate_hz)
        spectra = np.array(segments.push(samples))
        steady, noise = np.quantile(spectra, 0.25, axis=0), median_filter(spectra.mean(axis=0), 41)
        hz = np.arange(len(steady)) * segments.bin_hz
        is_line = (steady == maximum_filter1d(steady, 5)) & (steady > _LINE_OVER_NOISE * noise)
        is_line &= (hz >= _LINES_HZ[0]) & (hz < min(_LINES_HZ[1], 0.45 * rate_hz))
        is_line &= np.abs((hz + 500) % 1000 - 500) > 20  # where interference could cancel one
        strongest = sorted(np.flatnonzero(is_line), key=lambda n: -steady[n] / (noise[n] + 1e-30))
        edges = [round(edge / segments.bin_hz) for edge in _OCTAVES_HZ if edge < 0.4 * rate_hz]
        lines = [(int(n), float(steady[n]), float(noise[n])) for n in strongest[:_MOST_LINES]]
        return cls(
            rate_hz,
            lines,
            [
                (low, high, float(np.quantile(np.median(spectra[:, low:high], axis=1), 0.25)))
                for low, high in pairwise(edges)
            ],
            _hum(lines, spectra.mean(axis=0)),
            len(spectra),
        )

    def features(self, spectrum: Array) -> Array:
        """A line may wander into the next bin. A median is deaf to lines, old or new."""
        lines = [spectrum[n - 1 : n + 2].max() for n, _, _ in self.lines]
        return np.array(lines + [np.median(spectrum[low:high]) for low, high, _ in self.octaves])

    def fall_db(self, features: Array, segments: int) -> float:
        """At least how far half of the lines, or two octaves side by side, have fallen."""
        doubt = _SIGMAS / math.sqrt(max(_INDEPENDENT * segments, 1.0))
        now = np.maximum(features, 1e-30)
        lines = sorted(
            20 * math.log10(math.sqrt(power) / (math.sqrt(heard) + doubt * math.sqrt(noise / 2)))
            for (_, power, noise), heard in zip(self.lines, now, strict=False)
        )
        # The median of n bins under a Hann window scatters by 8.5 dB / √n.
        octaves = [
            10 * math.log10(max(power, 1e-30) / heard) - 8.5 * doubt / math.sqrt(high - low)
            for (low, high, power), heard in zip(self.octaves, now[len(self.lines) :], strict=True)
        ]
        return max([0.0, *lines[len(lines) // 2 :][:1], *map(min, pairwise(octaves))])

    def hum_fall_db(self, hum: float, segments: int) -> float:
        """At most how far the hum has fallen, at two standard deviations."""
        if not self.lines or not segments:
            return 0.0
        # Three bins under a Hann window hold 1.5 times the peak, with a variance of 5.8 P N.
        variance = 5.8 * sum(power * noise for _, power, noise in self.lines)
        spread = math.sqrt(variance * (1 / segments + 1 / self.segments) / _INDEPENDENT)
        return 10 * math.log10(self.hum / max(hum - 2 * spread, 1e-6 * self.hum))

    def dead_lead_db(self, duration_s: float) -> float:
        """The fall that a look of this length would show if only a white hiss as loud were left."""
        widths = [high - low for low, high, _ in self.octaves]
        white = np.average([power for _, _, power in self.octaves], weights=widths)
        lines = [2 * noise for _, _, noise in self.lines]  # the highest of three bins of noise
        segments = int(2 * duration_s / _SEGMENT_S) - 1
        features = np.array(lines + [white] * len(widths))
        return self.fall_db(features, segments) if segments > 0 else 0.0


class Likeness:
    """Compares a stream with a signature, in flat memory."""

    def __init__(self, signature: Signature) -> None:
        self._signature, self._segments = signature, _Segments(signature.rate_hz)
        self._latest: deque[Array] = deque(maxlen=_BRIEF)
        self._total: Any = 0.0
        self._hum, self.count = 0.0, 0
        self.deepest_db = 0.0
        """The greatest fall over any quarter of a second."""

    def push(self, samples: Array) -> Self:
        for spectrum in self._segments.push(samples):
            self._latest.append(self._signature.features(spectrum))
            self._total, self.count = self._total + self._latest[-1], self.count + 1
            self._hum += _hum(self._signature.lines, spectrum)
            brief_db = self._signature.fall_db(np.mean(self._latest, axis=0), len(self._latest))
            self.deepest_db = max(self.deepest_db, brief_db)
        return self

    @property
    def fall_db(self) -> float:
        """Over all of it."""
        return self._signature.fall_db(self._total / self.count, self.count) if self.count else 0.0

    @property
    def possible_fall_db(self) -> float:
        """What the gain may have lost, for all that can be heard."""
        hum_db = self._signature.hum_fall_db(self._hum / max(self.count, 1), self.count)
        return max(hum_db, self.fall_db)
