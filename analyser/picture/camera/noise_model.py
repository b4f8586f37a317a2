"""What the camera leaves on a clean picture, in one of the viewer's three channels."""

import math
from dataclasses import dataclass

from analyser.core.signals import Array
from analyser.picture.camera.local_noise import LocalNoise
from analyser.picture.thresholds import DETECTOR


@dataclass(frozen=True, slots=True, kw_only=True)
class NoiseModel:
    """The noise in each bin and at each place, and the factors by which a frame may exceed it."""

    power: Array
    """What a clean frame leaves in each bin."""
    rounding_power: Array
    """What a codec's blocks add to that, once a change of exposure has made them round anew."""
    moire_power: Array | None
    """The power of any moiré, which the least creep of the tripod moves. None except on filmed
    bars."""
    difference_power: Array
    sum_power: Array
    """Of the difference of two neighbouring clean frames, and of their sum."""
    clean_difference_ratios: Array
    """What the clean frames themselves fill of `difference_power`, in each ring."""
    local: LocalNoise

    independent_frames: float
    """The number of independent clean frames on which the model rests."""
    independent_fraction: float
    """The fraction of frames that count as independent."""

    bit_rate_factor: float
    """How much noisier than the mean a clean frame can be, as a codec spends its bits."""
    detail_factor: float
    """How much noisier one size of detail can be in a clean frame, against the finest."""
    uneven_coding_factor: float
    """A further factor for all but single lines, since a codec spends its errors unevenly."""

    def spot_limit_jnd(self, frames: float = math.inf) -> float:
        """Give the weakest spot that is sure to show in so many frames."""
        return self.local.spot_limit_jnd(self.variance_of_mean(frames))

    def variance_of_mean(self, frames: float) -> float:
        """Give the fraction of one frame's variance that a running mean of so many leaves.

        It includes that of the clean picture, from which each frame's change is taken.
        """
        averaged = min(frames, DETECTOR.max_effective_frames) * self.independent_fraction
        return 1 / max(averaged, 1) + 1 / self.independent_frames
