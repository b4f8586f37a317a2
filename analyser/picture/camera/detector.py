"""Tells a change of the screen from the camera's noise, in one of the viewer's three channels.

Fed straight to the viewer model, a clean picture reads several JND of sensor noise and JPEG. But a
beat fills only a few bins of the spectrum, and there it stands far above the noise. So only what
is significantly above the learnt noise is kept: bin by bin, then in ever wider groups of bins, and
last place by place, for a small blemish that no part of the spectrum shows.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture.camera import bins, fourier
from analyser.picture.viewer.model import Pooling
from analyser.picture.viewer.sensitivity import FITTED

_LINE = 14.0  # noise alone exceeds its mean power this much in one bin of a million
_NEGLIGIBLE = 0.002  # a mean energy that makes under 0.1 JND
_LOCAL_CPD = 8.0
_LOCAL_HZ = 2.0
_PLAIN_BLEMISH = 1.4  # noise tops the local leeway in one frame of hundreds, but not by this much
_RECENT_FRAMES = 5
_TABLE_HZ = np.arange(0, 60.25, 0.25)
_TABLE_CPD = np.arange(0, 1024) / 16
_RINGS_CPD = (1.0, 2.0, 4.0, 7.0, 11.0, 16.0)


def power(spectrum: Array) -> Array:
    return spectrum.real**2 + spectrum.imag**2


def smooth(values: Array, size: tuple[int, int]) -> Array:
    """A box filter over a half spectrum, whose rows wrap round."""
    reach = size[1] // 2
    wrapped = cv2.copyMakeBorder(values, reach, reach, 0, 0, cv2.BORDER_WRAP)
    return cv2.blur(wrapped, size)[reach : len(wrapped) - reach]


@dataclass(frozen=True, slots=True)
class Noise:
    power: Array
    """What a clean frame leaves in each bin."""
    rounding: Array
    """What a codec's blocks add to that, once a change of exposure has made them round anew."""
    samples: float
    """How many independent frames that rests on."""
    leeway: float = 1.0
    """How much noisier than the mean a clean frame can be."""
    broad_leeway: float = 1.0
    """A further factor for all but single lines."""
    local: Array | None = None
    """The viewer's energy that a clean frame leaves in each cell."""
    local_most: Array | float = 1.0
    """The most that it should leave near each cell."""


class Blemishes:
    """A blemish that barely stands out of the noise counts only once it has come again."""

    def __init__(self) -> None:
        self._frames_since = 0  # a still has no second chance

    def start(self) -> None:
        self._frames_since = _RECENT_FRAMES

    def believe(self, ratio: float) -> bool:
        """`ratio` is this frame's worst place, over the most that noise should give there."""
        again = self._frames_since < _RECENT_FRAMES
        self._frames_since = 0 if ratio > 1 else self._frames_since + 1
        return ratio > (1 if again else _PLAIN_BLEMISH)


class Detector:
    def __init__(
        self,
        kind: int,
        shape: tuple[int, int],
        size_deg: tuple[float, float],
        restore: Array,
        pooling: Pooling,
    ) -> None:
        """`restore` is the gain for each bin that undoes the camera's blur."""
        self.shape = shape
        self.down_cpd, self.across_cpd = frequencies_cpd(shape, size_deg)
        self.cpd = np.hypot(self.down_cpd, self.across_cpd)
        self.restore = restore.astype(np.float32)
        self.pooling = pooling
        self._gains = FITTED.gain(kind, _TABLE_CPD[:, None], _TABLE_HZ).astype(np.float32)
        self._cpd_index = np.minimum(self.cpd * 16 + 0.5, 1023).astype(np.intp)
        self._rings = np.digitize(self.cpd, _RINGS_CPD).astype(np.uint8)
        flat = self._rings.ravel().astype(np.intp)
        self._run_starts = np.append(np.flatnonzero(np.diff(flat, prepend=-1)), flat.size)
        self._run_rings = flat[self._run_starts[:-1]]
        self._ring_sizes = np.maximum(np.bincount(self._rings.ravel(), minlength=7), 1)
        rows, columns = (
            min(fft.next_fast_len(math.ceil(_LOCAL_CPD * degrees), True), size // 2)
            for degrees, size in zip(size_deg, shape, strict=True)
        )
        self._coarse = np.s_[np.r_[:rows, -rows:0], : columns + 1]
        share = 4 * rows * columns / (shape[0] * shape[1])
        self._local_gain = (share * self.gain(_LOCAL_HZ))[self._coarse].astype(np.complex64)

    def gain(self, hz: float) -> Array:
        return self._gains[self._cpd_index, round(4 * hz)] * self.restore

    def ring_ratios(self, ratios: Array) -> Array:
        """The mean over each ring of spatial frequency, in which a line counts for little."""
        flat = np.ascontiguousarray(ratios, np.float32).ravel()
        return bins.ring_sums(flat, self._run_starts, self._run_rings, 7) / self._ring_sizes

    def line_ratio(self, noise: Noise) -> float:
        freedom = 20 * max(noise.samples - 1, 1)  # the noise is itself an estimate
        return noise.leeway * freedom * math.expm1(_LINE / freedom)

    def standing_out(self, spectrum: Array, noise: Noise, slack: float) -> tuple[Array, Array]:
        """The flat indices of the bins that are not all the camera's, and the share that is not."""
        line = self.line_ratio(noise) * (1 + slack)
        leeway = noise.leeway * noise.broad_leeway * (1 + slack) + 0.6 / noise.samples
        ratios, blocks = bins.over_noise(spectrum.view(np.float32), noise.power, line)
        blocks *= blocks > 1.6 * leeway
        rings = self.ring_ratios(ratios)
        rings *= rings > leeway * (1.04 + 4 / np.sqrt(self._ring_sizes))
        least_near = 2.8 * leeway / math.sqrt(noise.broad_leeway)
        return bins.choose(ratios, line, least_near, blocks, rings, self._rings)

    def kept(self, spectrum: Array, noise: Noise, slack: float) -> Array:
        """Each bin's power, less the camera's."""
        chosen, shares = self.standing_out(spectrum, noise, slack)
        powers = np.zeros(spectrum.shape, np.float32)
        powers.flat[chosen] = shares * power(spectrum.ravel()[chosen])
        return powers

    def local(self, spectrum: Array) -> Array:
        return self.pooling.cells(fourier.inverse(spectrum[self._coarse] * self._local_gain))

    def energy(
        self,
        spectrum: Array,
        chosen: Array,
        shares: Array,
        hz: Array,
        noise: Noise,
        slack: float,
        blemishes: Blemishes,
    ) -> Array:
        """The viewer's energy in each cell. `hz` is the temporal frequency of each chosen bin."""
        steps = np.minimum(4 * hz + 0.5, len(_TABLE_HZ) - 1).astype(np.intp)
        gains = self._gains[self._cpd_index.ravel()[chosen], steps] * self.restore.ravel()[chosen]
        values = spectrum.ravel()[chosen]
        visible = values * (gains * np.sqrt(shares))
        mean = 2 * float(power(visible).sum()) / math.prod(self.shape) ** 2
        cells: Array = np.full(self.pooling.shape, mean, np.float32)
        if mean > _NEGLIGIBLE:  # otherwise, where it lies is not worth a transform
            filtered = np.zeros_like(spectrum)
            filtered.ravel()[chosen] = visible
            cells = self.pooling.cells(fourier.inverse(filtered))
            spectrum = spectrum.copy()
            spectrum.ravel()[chosen] = values * np.sqrt(1 - shares)
        if noise.local is not None:
            rest = self.local(spectrum)
            ratios = self.pooling.nearby(rest) / (noise.local_most * (1 + slack))
            if blemishes.believe(float(ratios.max())):
                cells += np.maximum(rest - noise.local, 0) * (ratios > 1)
        return cells


def frequencies_cpd(shape: tuple[int, int], size_deg: tuple[float, float]) -> tuple[Array, Array]:
    down = fft.fftfreq(shape[0], size_deg[0] / shape[0])[:, None]
    return down, fft.rfftfreq(shape[1], size_deg[1] / shape[1])[None]


class Tempo:
    """The temporal frequency of each bin, from how it turns between frames.

    For a sinusoid, the powers of the difference and of the sum of two frames are in the ratio
    tan²(π f Δt). That needs no steady frame rate, and no delay.
    """

    def __init__(self) -> None:
        self._before: Array | None = None
        self._sums: Array | None = None

    def start(self, spectrum: Array) -> None:
        self._before = spectrum

    def hz(self, spectrum: Array, chosen: Array, noise: Array, interval_s: float) -> Array:
        before, self._before = self._before, spectrum
        if before is None or len(chosen) == 0:
            self._sums = None
            return np.zeros(len(chosen), np.float32)
        if self._sums is None:
            self._sums = np.zeros((2, spectrum.size), np.float32)
        flat = (each.ravel() for each in (spectrum, before, noise))
        return bins.turning(*flat, chosen, self._sums, spectrum.shape[1]) / (math.pi * interval_s)
