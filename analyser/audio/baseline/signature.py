"""What a live set sounds like with RF off: its hum lines, and its noise in each octave.

Interference only adds sound. So if these fall, the set has gone quiet or its gain has gone down,
even where the card's own hiss keeps the total where it was.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from analyser.audio.dsp.spectrum import BIN_HZ, FRAME_S
from analyser.core.signals import Array

_OCTAVES_HZ = (187.5, 375.0, 750.0, 1500.0, 3000.0, 6000.0, 12000.0)
_LOWEST_LINE_HZ = 40.0
_OVER_MAINS_HZ = 75.0
"""Between the fundamental of 50 or 60 Hz mains and its second harmonic."""
_LINE_OVER_NOISE = 25.0
_MOST_LINES = 8
_SIGMAS = 4.0
_INDEPENDENT = 0.9  # of segments that overlap by half
_BRIEF = 2
_STORED_SCALE = 1.5 / 4  # in run files, a sine's highest bin is a quarter of its squared amplitude


def quantiles(values: Array, *shares: float) -> list[Array]:
    """Along the last axis. NumPy's own take twenty times as long as its sort."""
    ranked = np.array(values, order="C")
    ranked.sort()
    last, found = ranked.shape[-1] - 1, []
    for rank, part in (divmod(share * last, 1) for share in shares):
        below, above = ranked[..., int(rank)], ranked[..., min(int(rank) + 1, last)]
        found.append(below + part * (above - below))
    return found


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
    def learn(cls, rate_hz: float, frames: Array, *, masked: bool = False) -> Self:
        """From the powers of `Spectrum`'s frames. What comes and goes is not the set's.

        Where it is `masked` by a tone, a codec may have kept the noise's power in a few bins alone.
        """
        mean = _STORED_SCALE * frames.mean(axis=0)
        noise, (steady, upper) = median_filter(mean, 41), np.zeros((2, len(mean)))
        near = maximum_filter1d(mean > _LINE_OVER_NOISE / 2 * noise, 5)  # no line lies elsewhere
        steady[near], upper[near] = quantiles(_STORED_SCALE * frames.T[near], 0.25, 0.75)
        hz = np.arange(len(steady)) * BIN_HZ
        is_line = (steady == maximum_filter1d(steady, 5)) & (steady > _LINE_OVER_NOISE * noise)
        is_line &= (hz >= _LOWEST_LINE_HZ) & (hz < min(hz[-2], 0.45 * rate_hz))
        is_line &= np.abs((hz + 500) % 1000 - 500) > 20  # where interference could cancel one
        is_line &= steady > upper / 4
        strongest = sorted(np.flatnonzero(is_line), key=lambda n: -steady[n] / (noise[n] + 1e-30))
        lines = [(int(n), float(steady[n]), float(noise[n])) for n in strongest[:_MOST_LINES]]
        octaves = []
        for low, high in pairwise(round(e / BIN_HZ) for e in _OCTAVES_HZ if e < 0.4 * rate_hz):
            medians, usual = _STORED_SCALE * quantiles(frames[:, low:high], 0.5)[0], mean[low:high]
            middle, high_up = quantiles(usual, 0.5, 0.75)
            if masked:
                means = _STORED_SCALE * frames[:, low:high][:, usual <= 4 * middle].mean(axis=1)
                medians = np.maximum(medians, math.log(2) * means)
            least, lower, upper = quantiles(medians, 0.05, 0.25, 0.75)
            holds = upper < least * 10 ** (0.6 + 2 / math.sqrt(high - low))
            holds &= high_up < 4 * middle  # or lines lie too close for any noise to show between
            octaves.append((low, high, float(min(lower, 1.5 * least) * holds)))
        return cls(rate_hz, lines, octaves, _hum(lines, mean), len(frames))

    def within(self, lines_hz: float, noise_hz: float, least_power: float) -> Self:
        """Only the lines under the first frequency, and the noise over the second."""
        least = _STORED_SCALE * least_power
        lines = [line for line in self.lines if line[0] * BIN_HZ < lines_hz and line[1] > least]
        octaves = [
            (low, high, power * (power * (high - low) > least / 10))
            for low, high, power in self.octaves
            if high * BIN_HZ > noise_hz
        ]
        return replace(self, lines=lines, octaves=octaves)

    def over(self, power: float) -> Self:
        """Without the noise that has less than this power in each bin."""
        least = _STORED_SCALE * power
        return replace(self, octaves=[(a, b, p * (p > least)) for a, b, p in self.octaves])

    def features(self, spectrum: Array) -> Array:
        """A line may wander into the next bin. A median is deaf to lines, old or new."""
        lines = [spectrum[n - 1 : n + 2].max() for n, _, _ in self.lines]
        medians = [quantiles(spectrum[low:high], 0.5)[0] for low, high, _ in self.octaves]
        return np.array(lines + medians, float)

    def fall_db(self, features: Array, segments: int, *, summed: bool = False) -> float:
        """At least how far half of the lines, or two octaves side by side, have fallen.

        `summed` takes all the octaves as one, since a codec drops those that no ear would miss.
        """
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
        falls = [*lines[len(lines) // 2 :][:1], *map(min, pairwise(octaves))]
        if summed or sum(power > 0 for _, _, power in self.octaves) < 2:
            powers = np.array([(b - a) * power for a, b, power in self.octaves])
            left = powers @ 10 ** (-np.array(octaves) / 10) if powers.any() else 0.0
            falls[bool(lines) :] = [10 * math.log10(powers.sum() / left)] if left else []
        return max([0.0, *falls])

    def hum_fall_db(self, hum: float, segments: int) -> float:
        """At most how far the hum has fallen, at two standard deviations."""
        if not self.lines or not segments:
            return 0.0
        # Three bins under a Hann window hold 1.5 times the peak, with a variance of 5.8 P N.
        variance = 5.8 * sum(power * noise for _, power, noise in self.lines)
        spread = math.sqrt(variance * (1 / segments + 1 / self.segments) / _INDEPENDENT)
        return 10 * math.log10(self.hum / max(hum - 2 * spread, 1e-6 * self.hum))

    def dead_lead_db(self, duration_s: float) -> float:
        """The fall that a window of this length would show if the EUT's lead were pulled out.

        An open lead is taken to give a white hiss as loud, and to pick up the mains' fundamental.
        """
        if not self.octaves:
            return 0.0
        widths = [high - low for low, high, _ in self.octaves]
        white = np.average([power for _, _, power in self.octaves], weights=widths)
        # Where a line has gone, what is read is the highest of three bins of noise.
        lines = [
            power if index * BIN_HZ < _OVER_MAINS_HZ else 2 * noise
            for index, power, noise in self.lines
        ]
        segments = int(2 * duration_s / FRAME_S) - 1
        features = np.array(lines + [white] * len(widths))
        return self.fall_db(features, segments) if segments > 0 else 0.0


class Likeness:
    """Compares a stream with a signature, in flat memory."""

    def __init__(self, signature: Signature, rate_hz: float, *, summed: bool = False) -> None:
        highest = 0.4 * rate_hz / BIN_HZ if rate_hz < signature.rate_hz else math.inf
        self._signature = replace(
            signature,
            lines=[line for line in signature.lines if line[0] < highest],
            octaves=[octave for octave in signature.octaves if octave[1] < highest],
        )
        self._fall_db = partial(self._signature.fall_db, summed=summed)
        self._latest: deque[Array] = deque(maxlen=_BRIEF)
        self._total: Any = 0.0
        self._hum, self.count = 0.0, 0
        self._briefly_db = 0.0

    def add(self, frames: Array) -> Self:
        for spectrum in _STORED_SCALE * frames:
            self._latest.append(self._signature.features(spectrum))
            self._total, self.count = self._total + self._latest[-1], self.count + 1
            self._hum += _hum(self._signature.lines, spectrum)
            brief_db = self._fall_db(np.mean(self._latest, axis=0), len(self._latest))
            self._briefly_db = max(self._briefly_db, brief_db)
        return self

    @property
    def deepest_db(self) -> float:
        """The greatest fall over all of it, or over any quarter of a second."""
        return max(self._briefly_db, self.fall_db)

    @property
    def follows_noise(self) -> bool:
        return any(power for _, _, power in self._signature.octaves)

    @property
    def fall_db(self) -> float:
        """Over all of it."""
        return self._fall_db(self._total / self.count, self.count) if self.count else 0.0

    @property
    def possible_fall_db(self) -> float:
        """What the gain may have lost, for all that can be heard."""
        hum_db = self._signature.hum_fall_db(self._hum / max(self.count, 1), self.count)
        return max(hum_db, self.fall_db)
