"""Tells a change of the screen from the camera's noise, in one of the viewer's three channels.

Fed straight to the viewer model, a clean picture reads several JND of sensor noise and JPEG. But a
beat fills only a few bins of the spectrum, and there it stands far above the noise. So only what
is significantly above the learnt noise is kept: bin by bin, then in ever wider groups of bins, and
last place by place, for a small blemish that no part of the spectrum shows.
"""

import math
from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture.camera import bins, fourier
from analyser.picture.camera.places import AVERAGED, Places
from analyser.picture.viewer.model import Pooling
from analyser.picture.viewer.sensitivity import FITTED

LEAST_PASSED = 0.25  # no more than 12 dB of blur is undone
_LINE = 14.0  # noise alone exceeds its mean power this much in one bin of a million
_NEGLIGIBLE = 0.002  # a mean energy that makes under 0.1 JND
_LOCAL_CPD = 8.0
LOCAL_HZ = 2.0
_CREPT = 8.0  # a fringe that turns over gives four times its power, which is itself an estimate
_FEW_BINS = 100
TABLE_HZ = np.arange(0, 60.25, 0.25)
TABLE_CPD = np.arange(0, 1024) / 16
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
    freshness: float = 1.0
    """The share of frames that count as independent."""
    swing: float = 1.0
    """How much noisier than the mean a clean frame can be, as a codec spends its bits."""
    leeway: float = 1.0
    """The same for one size of detail, against the finest."""
    broad_leeway: float = 1.0
    """A further factor for all but single lines."""
    apart: Array = field(default_factory=lambda: np.zeros(0, np.float32))
    together: Array = field(default_factory=lambda: np.zeros(0, np.float32))
    """The power of the difference of two neighbouring clean frames, and of their sum."""
    restless: Array | float = 1.0
    """What the clean frames themselves fill of `apart`, in each ring."""
    places: Places | None = None
    fringes: Array | None = None
    """The power of any moiré, which the least creep of the tripod moves."""

    def least_spot_jnd(self, frames: float = math.inf) -> float:
        return self.places.least_jnd(self.left_by_mean(frames)) if self.places else 0.0

    def left_by_mean(self, frames: float) -> float:
        """Of one frame's variance, with that of the clean picture itself."""
        return 1 / max(min(frames, 1.5 * AVERAGED) * self.freshness, 1) + 1 / self.samples


@dataclass(frozen=True, slots=True)
class Worst:
    """What a change that the frames show may have been, before the camera lost some of it."""

    gains: Array
    """The viewer's, by the spatial and the temporal frequency that it shows at."""
    restore: Array
    """For each bin."""
    local: float
    """For what is judged by place, at the rate that is assumed there."""
    haste: float
    """A further factor for that, if it moves at the worst rate."""


@dataclass(frozen=True, slots=True)
class Energy:
    """The viewer's, in each cell, or one figure for all."""

    seen: Array | float
    most: Array | float
    spectral: float = 0.0
    """The mean of that part which the spectrum showed."""
    cpd: float = 0.0
    hz: float = 0.0
    """Of the strongest bin."""
    purity: float = 0.0
    """The share of the energy that lies in the few strongest."""


@dataclass(frozen=True, slots=True)
class Choice:
    """The bins that are not all the camera's."""

    bins: Array
    shares: Array
    """Of each one's power, that is not."""
    most: Array
    """The same, at the most."""
    level: float
    """The camera's noise in this frame, against the usual."""


@dataclass(frozen=True, slots=True)
class Lasting:
    """What has moved over the last frames, although no one of them shows it."""

    snow: Array
    """In each ring, over the noise."""
    lines: Array
    shares: Array
    """Of the power in those bins, that is not noise."""


class Detector:
    def __init__(
        self,
        kind: int,
        shape: tuple[int, int],
        size_deg: tuple[float, float],
        passed: Array,
        pooling: Pooling,
        cd_m2: float,
    ) -> None:
        """`passed` is what the camera's blur leaves of each bin."""
        self.shape = shape
        self.down_cpd, self.across_cpd = frequencies_cpd(shape, size_deg)
        self.cpd = np.hypot(self.down_cpd, self.across_cpd)
        self.passed = passed.astype(np.float32)
        self.restore = 1 / np.maximum(self.passed, LEAST_PASSED)
        self.pooling = pooling
        self.gains = FITTED.gain(kind, TABLE_CPD[:, None], TABLE_HZ, cd_m2).astype(np.float32)
        self._cpd_index = np.minimum(self.cpd * 16 + 0.5, 1023).astype(np.intp)
        self._rings = np.digitize(self.cpd, _RINGS_CPD).astype(np.uint8)
        flat = self._rings.ravel().astype(np.intp)
        self._run_starts = np.append(np.flatnonzero(np.diff(flat, prepend=-1)), flat.size)
        self._run_rings = flat[self._run_starts[:-1]]
        self._ring_sizes = np.maximum(np.bincount(self._rings.ravel(), minlength=7), 1)
        self.finest = int(np.flatnonzero(self._ring_sizes > 0.15 * self.cpd.size)[-1])
        rows, columns = (
            min(fft.next_fast_len(math.ceil(_LOCAL_CPD * degrees), True), size // 2)
            for degrees, size in zip(size_deg, shape, strict=True)
        )
        self._coarse = np.s_[np.r_[:rows, -rows:0], : columns + 1]
        share = 4 * rows * columns / (shape[0] * shape[1])
        self._local_gain = (share * self.gain(LOCAL_HZ))[self._coarse].astype(np.complex64)

    def gain(self, hz: float) -> Array:
        return self.gains[self._cpd_index, round(4 * hz)] * self.restore

    def pass_over(self, marked: Array) -> None:
        """Leave these bins out of what is judged by place."""
        self._local_gain[marked[self._coarse]] = 0

    def ring_ratios(self, ratios: Array) -> Array:
        """The mean over each ring of spatial frequency, in which a line counts for little."""
        flat = np.ascontiguousarray(ratios, np.float32).ravel()
        return bins.ring_sums(flat, self._run_starts, self._run_rings, 7) / self._ring_sizes

    def line_ratio(self, noise: Noise) -> float:
        freedom = 20 * max(noise.samples - 1, 1)  # the noise is itself an estimate
        return noise.leeway * freedom * math.expm1(_LINE / freedom)

    def lasting_ratios(self, noise: Noise, frames: float) -> Array:
        """The most that noise leaves in each ring, in the mean of so many frames."""
        chance = 4 / np.sqrt(self._ring_sizes) * math.sqrt(noise.left_by_mean(frames))
        return 1.04 + chance + 0.09 * (min(noise.swing * noise.broad_leeway**0.5, 3.5) - 1)

    def standing_out(
        self,
        spectrum: Array,
        noise: Noise,
        slack: float,
        lasting: Lasting | None = None,
        floor: Array | None = None,
    ) -> Choice:
        """`floor` takes the place of the noise's usual power."""
        floor = noise.power if floor is None else floor
        line = self.line_ratio(noise) * (1 + slack)
        leeway = noise.leeway * noise.broad_leeway + 0.6 / noise.samples
        ratios, blocks = bins.over_noise(spectrum.view(np.float32), floor, line)
        rings = self.ring_ratios(ratios)
        # The lens keeps the screen's own snow out of the finest ring, so that shows the camera's.
        level = min(max(float(rings[self.finest]), 1.0), noise.swing) * (1 + slack)
        for each in (ratios, blocks, rings):
            each /= level
        blocks *= blocks > 1.6 * leeway
        rings *= rings > leeway * (1.04 + 4 / np.sqrt(self._ring_sizes))
        if lasting:
            rings = np.maximum(rings, (1 + lasting.snow) * (lasting.snow > 0))
        least_near = 2.8 * leeway / math.sqrt(noise.broad_leeway)
        chosen, shares = bins.choose(
            ratios, line / (1 + slack), least_near, blocks, rings, self._rings
        )
        most = shares
        if lasting and len(lasting.lines):
            marks = np.zeros(spectrum.size, np.uint8)
            marks[chosen] = 1
            more = marks[lasting.lines] == 0
            marks[lasting.lines] = 2
            chosen = np.append(chosen, lasting.lines[more])
            shares = np.append(shares, lasting.shares[more])
            # The difference of two frames, from which those shares are known, hides a slow drift.
            most = np.where(marks[chosen] == 2, np.float32(1), shares)
        return Choice(chosen, shares, most, level)

    def kept(self, spectrum: Array, noise: Noise, slack: float) -> Array:
        """Each bin's power, less the camera's."""
        choice = self.standing_out(spectrum, noise, slack)
        powers = np.zeros(spectrum.shape, np.float32)
        powers.flat[choice.bins] = choice.shares * power(spectrum.ravel()[choice.bins])
        return powers

    def local(self, spectrum: Array) -> Array:
        """What the viewer sees of the coarser half of the spectrum, place by place."""
        gain, rows = self._local_gain, len(self._local_gain) // 2
        coarse = np.concatenate(
            (spectrum[:rows, : gain.shape[1]], spectrum[-rows:, : gain.shape[1]])
        )
        coarse *= gain
        return fourier.inverse(coarse)

    def energy(
        self, spectrum: Array, choice: Choice, hz: Array, noise: Noise, worst: Worst
    ) -> tuple[Energy, Array]:
        """Of the chosen bins, whose temporal frequencies are `hz`; and what is left, by place."""
        chosen, shares = choice.bins, choice.shares
        if not len(chosen):
            return Energy(0.0, 0.0), self.local(spectrum)
        at = (
            self._cpd_index.ravel()[chosen],
            np.minimum(4 * hz + 0.5, len(TABLE_HZ) - 1).astype(int),
        )
        values = spectrum.ravel()[chosen]
        own = shares
        if noise.fringes is not None:
            own = np.maximum(shares - _CREPT * noise.fringes.ravel()[chosen] / power(values), 0)
        visible = values * (self.gains[at] * self.restore.ravel()[chosen] * np.sqrt(own))
        possible = values * (worst.gains[at] * worst.restore.ravel()[chosen] * np.sqrt(choice.most))
        powers, scale = power(visible), 2 / math.prod(self.shape) ** 2
        mean, highest = scale * float(powers.sum()), scale * float(power(possible).sum())
        spread: Array | float = 1.0
        if highest > _NEGLIGIBLE:  # otherwise, where it lies is not worth a transform
            filtered, plain = np.zeros_like(spectrum), mean > _NEGLIGIBLE
            filtered.ravel()[chosen] = visible if plain else possible
            spread = self.pooling.cells(fourier.inverse(filtered)) / (mean if plain else highest)
            spectrum = spectrum.copy()
            spectrum.ravel()[chosen] = values * np.sqrt(1 - shares)
        energy = Energy(mean * spread, highest * spread, mean)
        if mean > 0:
            peak, few = int(powers.argmax()), min(_FEW_BINS, len(powers))
            purity = float(np.partition(powers, -few)[-few:].sum() / powers.sum())
            cpd = float(self.cpd.ravel()[chosen[peak]])
            energy = replace(energy, cpd=cpd, hz=float(hz[peak]), purity=purity)
        return energy, self.local(spectrum)


def frequencies_cpd(shape: tuple[int, int], size_deg: tuple[float, float]) -> tuple[Array, Array]:
    down = fft.fftfreq(shape[0], size_deg[0] / shape[0])[:, None]
    return down, fft.rfftfreq(shape[1], size_deg[1] / shape[1])[None]
