"""The camera's noise at each place of the picture, as the viewer's energy in each cell."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.thresholds import LOCAL
from analyser.picture.viewer.model import Pooling

IN_CELL = 0
"""The layer of a map of noise that has the energy in each cell."""
NEARBY = 1
"""The layer that has the energy summed near each cell."""
_MEDIAN_ROWS = np.s_[2::5]
"""These rows of cells are enough for the median of a column."""
_HALVES_VARIANCE = 4
"""The means of two halves of n frames differ by this over n, of one frame's variance."""


def local_ratios(
    pooling: Pooling, cells: Array, expected_nearby: Array, factor: float = 1.0
) -> Array:
    """Give the energy near each cell over `factor` times what is expected there.

    A codec is noisier on one level than on the next, and so on a whole bar at once. So each column
    is also divided by its median, where that is over 1.
    """
    ratios = pooling.nearby(cells) / expected_nearby
    some_rows = ratios[_MEDIAN_ROWS]
    column_medians = np.sort(some_rows, axis=0)[len(some_rows) // 2]
    ratios /= np.maximum(column_medians, 1) * np.float32(factor)
    return ratios


@dataclass(frozen=True, slots=True, kw_only=True)
class LocalNoise:
    """Four maps of noise, and the factors by which chance may take a place over them."""

    usual: Array
    """What the clean frames showed."""
    rounding: Array
    """What a codec's blocks add, once they have rounded anew."""
    frozen: Array
    """What is the same in every frame of a recording, and other in the next."""
    uncertain: Array
    """What is added where the clean picture is less sure: at the bezel and an element's path."""
    frame_factor: float
    """How far over the noise a place may be in one frame."""
    moving_factor: float
    """How far its mean energy may stray, as a fraction, times the root of the frames averaged."""
    still_factor: float
    """How far over the noise it may be in the mean of frames."""

    @staticmethod
    def learn(
        pooling: Pooling,
        responses: list[Array],
        *,
        even_energy: float,
        rounding: Array,
        uncertain: Array,
        independent_frames: float,
    ) -> "LocalNoise":
        """Learn the local noise from the viewer's response to each clean frame.

        `even_energy` is that of all the noise, with what these frames did not show. `rounding` and
        `uncertain` are the energies in each cell for the members of those names.
        """
        energies = [pooling.cells(each) for each in responses]
        sigma_cells = LOCAL.smoothing_cells + LOCAL.few_frames_smoothing_cells / independent_frames
        smoothed: Array = cv2.GaussianBlur(np.mean(energies, axis=0), (0, 0), sigma_cells)
        usual = smoothed + LOCAL.min_even_fraction * even_energy
        unshown_energy = (1 + LOCAL.min_even_fraction) * even_energy - float(usual.mean())
        frozen = _with_nearby(pooling, np.full_like(usual, 2 * max(unshown_energy, 0.0)))
        usual = _with_nearby(pooling, usual)
        uncertain = _with_nearby(pooling, uncertain)
        # Half of the blocks round the same way as before.
        rounding = cv2.GaussianBlur(rounding / 2, (0, 0), 1.0, sigmaY=LOCAL.rounding_height_cells)

        expected = usual[NEARBY] + frozen[NEARBY] + uncertain[NEARBY]
        frame_factor = max(
            LOCAL.min_frame_factor + LOCAL.few_frames_margin / independent_frames,
            LOCAL.frame_margin * _max_ratio(pooling, energies, expected),
        )
        noise = LocalNoise(
            usual=usual,
            rounding=_with_nearby(pooling, rounding),
            frozen=frozen,
            uncertain=uncertain,
            frame_factor=frame_factor,
            moving_factor=2 * (frame_factor - 1),
            still_factor=frame_factor,
        )
        if len(responses) // 2 < LOCAL.min_half_frames:
            return noise
        return _with_measured_factors(noise, pooling, responses, energies, independent_frames)

    def spot_limit_jnd(self, mean_variance: float) -> float:
        """Give the weakest spot that is sure to show, over most of the picture.

        It shows in one frame, or in a mean that leaves `mean_variance` of one frame's variance.
        """
        factor = self.frame_factor
        variance = 1.0
        is_mean_used = mean_variance < LOCAL.max_mean_variance
        if is_mean_used and self.still_factor * mean_variance < self.frame_factor:
            factor = self.still_factor
            variance = mean_variance
        energies = variance * self.usual[NEARBY] + self.frozen[NEARBY]
        return math.sqrt(factor * float(np.percentile(energies, LOCAL.spot_percentile)))


def _with_nearby(pooling: Pooling, cells: Array) -> Array:
    """Make a map's two layers."""
    return np.array([cells, pooling.nearby(cells)])


def _max_ratio(pooling: Pooling, energies: list[Array], expected_nearby: Array) -> float:
    """Give the highest of `local_ratios`, over every place of all these maps."""
    return max(float(local_ratios(pooling, each, expected_nearby).max()) for each in energies)


def _with_measured_factors(
    noise: LocalNoise,
    pooling: Pooling,
    responses: list[Array],
    energies: list[Array],
    independent_frames: float,
) -> LocalNoise:
    """Set the factors for means, from how the two halves of the clean frames differ."""
    half = len(responses) // 2
    usual = noise.usual[NEARBY]
    half_energies = [np.mean(energies[:half], axis=0), np.mean(energies[half:], axis=0)]
    energy_excess = _max_ratio(pooling, half_energies, usual) - 1
    moving_factor = max(energy_excess * math.sqrt(independent_frames), 1.0)

    difference = np.mean(responses[:half], axis=0) - np.mean(responses[half:], axis=0)
    by_chance = usual * _HALVES_VARIANCE / independent_frames
    expected = by_chance + noise.frozen[NEARBY] + noise.uncertain[NEARBY]
    still_ratio = _max_ratio(pooling, [pooling.cells(difference)], expected)
    return replace(
        noise,
        moving_factor=LOCAL.mean_margin * moving_factor,
        still_factor=LOCAL.mean_margin * max(still_ratio, LOCAL.min_still_factor),
    )
