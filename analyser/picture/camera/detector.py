"""Tells a change of the screen from the camera's noise, in one of the viewer's three channels.

Fed straight to the viewer model, a clean picture reads several JND of sensor noise and JPEG. But a
beat fills only a few bins of the spectrum, and there it stands far above the noise. So only what
is significantly above the learnt noise is kept: bin by bin, then in ever wider groups of bins, and
last place by place, for a small blemish that no part of the spectrum shows.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture.camera import bins, fourier
from analyser.picture.camera.noise_model import NoiseModel
from analyser.picture.camera.spectrum import frequencies_cpd, power
from analyser.picture.thresholds import DETECTOR, LOCAL, MOIRE
from analyser.picture.viewer.model import Pooling
from analyser.picture.viewer.sensitivity import FITTED, LUMINANCE, RED_GREEN, YELLOW_VIOLET

CHANNELS = (LUMINANCE, RED_GREEN, YELLOW_VIOLET)
"""The viewer's. Every list by channel is in this order."""
RING_COUNT = len(DETECTOR.ring_edges_cpd) + 1

ROWS_PER_CPD = 16
"""A table of the viewer's gains has so many rows for each cycle a degree."""
COLUMNS_PER_HZ = 4
"""A table of the viewer's gains has so many columns for each hertz."""
TABLE_CPD = np.arange(64 * ROWS_PER_CPD) / ROWS_PER_CPD
TABLE_HZ = np.arange(60 * COLUMNS_PER_HZ + 1) / COLUMNS_PER_HZ
"""The frequencies of the rows and the columns in a table of the viewer's gains."""

_LINE_RATIO = 14.0
"""A bin of noise exceeds its mean power by this much with a chance of e⁻¹⁴: one in a million."""
_CHOSEN = 1
"""Marks a bin that stands out in one frame."""
_MOVING = 2
"""Marks a bin that stands out in the frames' differences."""


def table_column(hz: float) -> int:
    """Give the column for this rate in a table of the viewer's gains."""
    return round(COLUMNS_PER_HZ * hz)


@dataclass(frozen=True, slots=True, kw_only=True)
class WorstCase:
    """What a change that the frames show may have been, before the camera lost some of it."""

    gains: Array
    """The viewer's, by the spatial and the temporal frequency that it shows at."""
    restoring_gains: Array
    """For each bin, what undoes the blur and the codec."""
    local_gain: float
    """For what is judged by place, at the rate that is assumed there."""
    motion_factor: float
    """A further factor for that, if it moves at the worst rate."""


@dataclass(frozen=True, slots=True)
class Energy:
    """The viewer's energy in one channel: for each cell, or one figure for all."""

    measured: Array | float
    """What is surely not the camera's."""
    maximum: Array | float
    """The most that it may stand for."""
    spectral_mean: float = 0.0
    """The mean of that part of `measured` which the spectrum showed."""
    cpd: float = 0.0
    hz: float = 0.0
    """Of the strongest bin."""
    purity: float = 0.0
    """The fraction of the energy that lies in the few strongest."""


@dataclass(frozen=True, slots=True)
class SignificantBins:
    """The bins whose power is not all the camera's."""

    indices: Array
    """Into the flattened spectrum."""
    fractions: Array
    """The fraction of each bin's power that is not the camera's."""
    max_fractions: Array
    """The largest fraction of each bin's power that may not be the camera's."""
    noise_level: float
    """The camera's noise in this frame, against the usual."""


@dataclass(frozen=True, slots=True)
class Movement:
    """What has moved over the last frames, although no one of them shows it."""

    snow_ratios: Array
    """In each ring, the power of snow over that of the noise."""
    line_indices: Array
    """The bins of moving patterns, in the flattened spectrum."""
    line_fractions: Array
    """Of the power in those bins, that is not noise."""


class Detector:
    """Finds what stands out in one channel's spectrum, and weights it by the viewer's sensitivity.

    `shape` is the channel's plane, and `blur_gains` what the camera's blur leaves of each bin.
    """

    def __init__(
        self,
        channel: int,
        shape: tuple[int, int],
        size_deg: tuple[float, float],
        blur_gains: Array,
        pooling: Pooling,
        mean_cd_m2: float,
    ) -> None:
        """Tabulate the viewer's gains, and sort the bins into rings of spatial frequency."""
        self.shape = shape
        self.pooling = pooling
        self.down_cpd, self.across_cpd = frequencies_cpd(shape, size_deg)
        self.cpd = np.hypot(self.down_cpd, self.across_cpd)
        self.blur_gains = blur_gains.astype(np.float32)
        self.restoring_gains = 1 / np.maximum(self.blur_gains, DETECTOR.min_blur_gain)
        gains = FITTED.gain(channel, TABLE_CPD[:, None], TABLE_HZ, mean_cd_m2)
        self.gains = gains.astype(np.float32)
        """The viewer's, as `[TABLE_CPD, TABLE_HZ]`."""
        table_rows = np.minimum(self.cpd * ROWS_PER_CPD + 0.5, len(TABLE_CPD) - 1)
        self._table_rows = table_rows.astype(np.intp)

        self._ring_of_bin = np.digitize(self.cpd, DETECTOR.ring_edges_cpd).astype(np.uint8)
        flat_rings = self._ring_of_bin.ravel().astype(np.intp)
        run_starts = np.flatnonzero(np.diff(flat_rings, prepend=-1))
        self._run_starts = np.append(run_starts, flat_rings.size)
        self._run_rings = flat_rings[run_starts]
        self._ring_sizes = np.maximum(np.bincount(flat_rings, minlength=RING_COUNT), 1)
        is_large = self._ring_sizes > DETECTOR.min_finest_ring_fraction * self.cpd.size
        self.finest_ring = int(np.flatnonzero(is_large)[-1])
        """The lens keeps the screen's own snow out of this ring, so it shows the camera's noise."""

        rows = _coarse_bins(size_deg[0], shape[0])
        columns = _coarse_bins(size_deg[1], shape[1])
        self._coarse = np.s_[np.r_[:rows, -rows:0], : columns + 1]
        area_fraction = (2 * rows) * (2 * columns) / (shape[0] * shape[1])
        local_gains = area_fraction * self.bin_gains(DETECTOR.assumed_hz)
        self._local_gains = local_gains[self._coarse].astype(np.complex64)

    def bin_gains(self, hz: float) -> Array:
        """Give the viewer's gain for each bin at this rate, with the camera's blur undone."""
        return self.gains[self._table_rows, table_column(hz)] * self.restoring_gains

    def exclude_from_local(self, marked: Array) -> None:
        """Leave these bins out of what is judged by place."""
        self._local_gains[marked[self._coarse]] = 0

    def ring_ratios(self, ratios: Array) -> Array:
        """Give the mean over each ring of spatial frequency, in which a line counts for little."""
        flat = np.ascontiguousarray(ratios, np.float32).ravel()
        sums = bins.ring_sums(flat, self._run_starts, self._run_rings, RING_COUNT)
        return sums / self._ring_sizes

    def line_ratio(self, noise: NoiseModel) -> float:
        """Give the ratio over the noise from which one bin stands out alone.

        The noise is itself an estimate, so the ratio is higher after few clean frames.
        """
        freedom = DETECTOR.line_freedom_per_frame * max(noise.independent_frames - 1, 1)
        return noise.detail_factor * freedom * math.expm1(_LINE_RATIO / freedom)

    def max_mean_ring_ratios(self, noise: NoiseModel, frames: float) -> Array:
        """Give the most that noise leaves in each ring, in the mean of so many frames."""
        chance = self._ring_chance() * math.sqrt(noise.variance_of_mean(frames))
        coding_factor = noise.bit_rate_factor * noise.uneven_coding_factor**0.5
        coding_excess = min(coding_factor, DETECTOR.max_coding_factor) - 1
        return DETECTOR.ring_ratio + chance + DETECTOR.ring_ratio_per_coding_factor * coding_excess

    def _ring_chance(self) -> Array:
        """Give what chance may add to each ring's mean ratio in one frame."""
        return DETECTOR.ring_deviations / np.sqrt(self._ring_sizes)

    def significant_bins(
        self,
        spectrum: Array,
        noise: NoiseModel,
        noise_increase: float,
        movement: Movement | None = None,
        noise_power: Array | None = None,
    ) -> SignificantBins:
        """Find the bins that stand out of the noise, and add those of any `movement`.

        `noise_increase` is the fraction by which the noise may have risen in this frame.
        `noise_power` takes the place of the noise's usual power.
        """
        if noise_power is None:
            noise_power = noise.power
        increase_factor = 1 + noise_increase
        line_ratio = self.line_ratio(noise) * increase_factor
        ratios, blocks = bins.over_noise(spectrum.view(np.float32), noise_power, line_ratio)
        rings = self.ring_ratios(ratios)
        finest_ratio = max(float(rings[self.finest_ring]), 1.0)
        noise_level = min(finest_ratio, noise.bit_rate_factor) * increase_factor
        ratios /= noise_level
        blocks /= noise_level
        rings /= noise_level

        few_frames_margin = DETECTOR.few_frames_margin / noise.independent_frames
        group_factor = noise.detail_factor * noise.uneven_coding_factor + few_frames_margin
        blocks *= blocks > DETECTOR.block_ratio * group_factor
        rings *= rings > group_factor * (DETECTOR.ring_ratio + self._ring_chance())
        if movement:
            rings = np.maximum(rings, (1 + movement.snow_ratios) * (movement.snow_ratios > 0))
        cluster_ratio = (
            DETECTOR.cluster_ratio * group_factor / math.sqrt(noise.uneven_coding_factor)
        )
        indices, fractions = bins.choose(
            ratios, line_ratio / increase_factor, cluster_ratio, blocks, rings, self._ring_of_bin
        )
        significant = SignificantBins(indices, fractions, fractions, noise_level)
        if movement and len(movement.line_indices):
            return _with_moving_lines(significant, movement, spectrum.size)
        return significant

    def significant_power(self, spectrum: Array, noise: NoiseModel, noise_increase: float) -> Array:
        """Give each bin's power less the camera's, which is zero where it does not stand out."""
        significant = self.significant_bins(spectrum, noise, noise_increase)
        indices = significant.indices
        powers = np.zeros(spectrum.shape, np.float32)
        powers.flat[indices] = significant.fractions * power(spectrum.ravel()[indices])
        return powers

    def local_response(self, spectrum: Array) -> Array:
        """Give the viewer's response to the coarser half of the spectrum, place by place."""
        rows = len(self._local_gains) // 2
        columns = self._local_gains.shape[1]
        coarse = np.concatenate((spectrum[:rows, :columns], spectrum[-rows:, :columns]))
        coarse *= self._local_gains
        return fourier.inverse(coarse)

    def energy(
        self,
        spectrum: Array,
        significant: SignificantBins,
        hz: Array,
        noise: NoiseModel,
        worst_case: WorstCase,
    ) -> tuple[Energy, Array]:
        """Give the viewer's energy in the significant bins, and the local response to the rest.

        `hz` is the temporal frequency of each of those bins.
        """
        indices = significant.indices
        if not len(indices):
            return Energy(0.0, 0.0), self.local_response(spectrum)
        values = spectrum.ravel()[indices]
        sure_fractions = significant.fractions
        if noise.moire_power is not None:
            moire_fractions = (
                MOIRE.creep_factor * noise.moire_power.ravel()[indices] / power(values)
            )
            sure_fractions = np.maximum(sure_fractions - moire_fractions, 0)
        rows = self._table_rows.ravel()[indices]
        columns = np.minimum(COLUMNS_PER_HZ * hz + 0.5, len(TABLE_HZ) - 1).astype(int)
        gains = self.gains[rows, columns] * self.restoring_gains.ravel()[indices]
        max_gains = worst_case.gains[rows, columns] * worst_case.restoring_gains.ravel()[indices]
        visible = values * (gains * np.sqrt(sure_fractions))
        possible = values * (max_gains * np.sqrt(significant.max_fractions))

        powers = power(visible)
        to_mean_square = 2 / math.prod(self.shape) ** 2
        mean = to_mean_square * float(powers.sum())
        max_mean = to_mean_square * float(power(possible).sum())
        distribution: Array | float = 1.0
        if max_mean > DETECTOR.negligible_energy:
            if mean > DETECTOR.negligible_energy:
                distribution = self._cell_energies(spectrum, indices, visible) / mean
            else:
                distribution = self._cell_energies(spectrum, indices, possible) / max_mean
            spectrum = spectrum.copy()
            spectrum.ravel()[indices] = values * np.sqrt(1 - significant.fractions)
        energy = Energy(mean * distribution, max_mean * distribution, mean)
        if mean > 0:
            peak = int(powers.argmax())
            peak_cpd = float(self.cpd.ravel()[indices[peak]])
            energy = replace(energy, cpd=peak_cpd, hz=float(hz[peak]), purity=_purity(powers))
        return energy, self.local_response(spectrum)

    def _cell_energies(self, like: Array, indices: Array, values: Array) -> Array:
        """Give each cell's energy for a spectrum that has these values, and is otherwise empty."""
        spectrum = np.zeros_like(like)
        spectrum.ravel()[indices] = values
        return self.pooling.cells(fourier.inverse(spectrum))


def _coarse_bins(size_deg: float, size_px: int) -> int:
    """Count the bins along one axis that are judged by place, rounded up for a fast transform."""
    return min(fft.next_fast_len(math.ceil(LOCAL.max_cpd * size_deg), True), size_px // 2)


def _with_moving_lines(
    significant: SignificantBins, movement: Movement, bin_count: int
) -> SignificantBins:
    """Add the bins that stand out only in the frames' differences."""
    marks = np.zeros(bin_count, np.uint8)
    marks[significant.indices] = _CHOSEN
    is_new = marks[movement.line_indices] == 0
    marks[movement.line_indices] = _MOVING
    indices = np.append(significant.indices, movement.line_indices[is_new])
    fractions = np.append(significant.fractions, movement.line_fractions[is_new])
    # The difference of two frames, from which those fractions are known, hides a slow drift.
    max_fractions = np.where(marks[indices] == _MOVING, np.float32(1), fractions)
    return SignificantBins(indices, fractions, max_fractions, significant.noise_level)


def _purity(powers: Array) -> float:
    """Give the fraction of the power that lies in the few strongest bins."""
    count = min(DETECTOR.purity_bins, len(powers))
    return float(np.partition(powers, -count)[-count:].sum() / powers.sum())
