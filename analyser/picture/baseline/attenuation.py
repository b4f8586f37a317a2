"""What a camera leaves of a fault, by the fault's size and rate."""

import numpy as np

from analyser.core.signals import Array
from analyser.picture.bars import HEIGHTS_AWAY, picture_height_deg
from analyser.picture.baseline.proof import Proof
from analyser.picture.camera.detector import TABLE_CPD, TABLE_HZ, Detector, WorstCase, table_column
from analyser.picture.camera.losses import Losses, averaging_gains
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import gaussian_blur
from analyser.picture.screen.grid import Grid
from analyser.picture.thresholds import DETECTION_LIMITS, DETECTOR

COVERED_HZ = TABLE_HZ[: table_column(DETECTION_LIMITS.fastest_hz) + 1]
"""The rates that a pass covers. They are the first columns of a table of the viewer's gains."""
MIN_GAIN = 1e-3
"""No gain is taken to be lower, so that it can be divided by."""
_MIN_INTERVAL_S = 1e-3
"""Keeps the frame rate finite when all frames have one time stamp."""


def viewer_gains(detector: Detector, cpd: float) -> Array:
    """Give the viewer's gain for a pattern of this size, at each of COVERED_HZ."""
    return detector.gains[np.searchsorted(TABLE_CPD, cpd), : len(COVERED_HZ)]


class Attenuation:
    """The gains of a camera's shutter, noise reduction, lens and codec.

    `interval_s` is between frames that are new, and `exposure_s` is the longest possible.
    """

    def __init__(
        self,
        grid: Grid,
        losses: Losses,
        profile: CameraProfile,
        *,
        interval_s: float,
        exposure_s: float,
        proof: Proof | None,
    ) -> None:
        """Work out what the shutter and any averaging leave of a change at each rate."""
        self.losses = losses
        self.profile = profile
        self.interval_s = interval_s
        self.camera_px_per_degree = min(grid.camera_px_per_degree)
        self.size_scale = min(picture_height_deg(HEIGHTS_AWAY) / grid.size_deg[0], 1.0)
        """From nearer than the standard's distance, the same stripes are coarser by this factor."""
        shutter_gains = np.abs(np.sinc(COVERED_HZ * exposure_s))
        usual = shutter_gains * averaging_gains(losses.noise_correlation, COVERED_HZ, interval_s)
        lowest = shutter_gains * averaging_gains(losses.blend, COVERED_HZ, interval_s)
        self.usual_by_rate = np.maximum(usual, MIN_GAIN)
        """The fraction that the camera usually leaves of a change, at each of COVERED_HZ."""
        self.min_by_rate = np.maximum(lowest, MIN_GAIN)
        """The least that the camera leaves of a change, at each of COVERED_HZ."""
        if proof:
            proved = DETECTION_LIMITS.proof_gain_fraction * proof.over_time(COVERED_HZ)
            self.min_by_rate = np.maximum(self.min_by_rate, proved)

    def blur_gains(self, detector: Detector) -> Array:
        """Give what the blur leaves of each bin, at the least.

        Sharpening and aliasing flatter the blur that an edge shows, so a lens has a least blur.
        """
        if self.profile.is_direct:
            return detector.blur_gains
        cycles_px = detector.cpd / self.camera_px_per_degree
        return np.minimum(
            detector.blur_gains, gaussian_blur(DETECTION_LIMITS.min_blur_px, cycles_px)
        )

    def worst_case(self, detector: Detector) -> WorstCase:
        """Give the gains from what one channel shows to the most that it may stand for."""
        assumed_column = table_column(DETECTOR.assumed_hz)
        local_gain = 1 / float(self.usual_by_rate[assumed_column])
        by_rate = viewer_gains(detector, DETECTION_LIMITS.patch_cpd)
        restored = by_rate / np.maximum(self.min_by_rate, DETECTION_LIMITS.min_gain)
        motion_factor = float(restored.max()) / float(by_rate[assumed_column]) / local_gain
        return WorstCase(
            gains=self._max_viewer_gains(detector),
            restoring_gains=self._max_restoring_gains(detector),
            local_gain=local_gain,
            motion_factor=max(motion_factor, 1.0),
        )

    def _max_viewer_gains(self, detector: Detector) -> Array:
        """Make a table of the viewer's gains for the worst rate that each column may stand for.

        A change faster than half the frame rate shows as a slower one.
        """
        gains = detector.gains.copy()
        frame_rate_hz = 1 / max(self.interval_s, _MIN_INTERVAL_S)
        aliased_hz = np.abs((COVERED_HZ + frame_rate_hz / 2) % frame_rate_hz - frame_rate_hz / 2)
        for true_column, camera_gain in enumerate(self.min_by_rate):
            restored = detector.gains[:, true_column] / max(camera_gain, DETECTION_LIMITS.min_gain)
            shown_column = table_column(aliased_hz[true_column])
            gains[:, shown_column] = np.maximum(gains[:, shown_column], restored)
        gains[:, len(COVERED_HZ) :] /= max(self.min_by_rate[-1], DETECTION_LIMITS.min_gain)
        return gains

    def _max_restoring_gains(self, detector: Detector) -> Array:
        """Give what undoes the worst blur and codec, in the bins that a pass covers."""
        limits = DETECTION_LIMITS
        codec_gains = self.losses.codec_gains(detector.cpd / self.camera_px_per_degree)
        restoring = 1 / np.maximum(self.blur_gains(detector) * codec_gains, limits.min_gain)
        is_covered = (
            detector.cpd < limits.restored_size_margin * limits.finest_cpd * self.size_scale
        )
        return np.where(is_covered, restoring, detector.restoring_gains).astype(np.float32)
