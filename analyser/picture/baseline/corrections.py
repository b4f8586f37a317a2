"""How visible the changes would be that were taken out as the camera's, without proof."""

from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.attenuation import COVERED_HZ, Attenuation, viewer_gains
from analyser.picture.camera import fourier
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import ROWS_PER_CPD, TABLE_CPD
from analyser.picture.camera.exposure import Correction
from analyser.picture.thresholds import DETECTION_LIMITS
from analyser.picture.viewer.sensitivity import LUMINANCE

_COLOURS = 3
"""Blue, green and red."""
_EVERY_THIRD_CELL = np.s_[..., ::3, ::3]
"""Visibility is smooth over the picture, so these points of fixation are enough."""


class UnprovedCorrections(NamedTuple):
    """What was put down to the camera without proof, and so may be the EUT's."""

    brightness_jnd: float
    colour_jnd: float
    flutter_jnd: float
    bands_jnd: float


class CorrectionMeter:
    """Gives the visibility of a frame's corrections. `bands_cpd` has each wave of any bands."""

    def __init__(self, contrasts: Contrasts, attenuation: Attenuation, bands_cpd: Array) -> None:
        """Work out once how visible each kind of correction is, so that a frame costs little."""
        pooling = contrasts.pooling
        luminance = contrasts.detectors[LUMINANCE]
        primaries = np.eye(_COLOURS, dtype=np.float32)
        spectra_by_colour = [contrasts.of_light(contrasts.clean * each) for each in primaries]
        self._steady_products = _steady_products(contrasts, spectra_by_colour)
        whole = fourier.inverse(np.sum([each[LUMINANCE] for each in spectra_by_colour], axis=0))
        self.unit_jnd = pooling.jnd(pooling.cells(whole))
        """The JND of a contrast of 1 all over the picture, for a sensitivity of 1."""

        interval_s = max(attenuation.interval_s, DETECTION_LIMITS.min_flutter_interval_s)
        steps_per_amplitude = 2 * np.abs(np.sin(np.pi * COVERED_HZ * interval_s))
        camera_gains = np.maximum(attenuation.usual_by_rate, DETECTION_LIMITS.min_flutter_gain)
        by_rate = viewer_gains(luminance, 0.0) / camera_gains / np.maximum(steps_per_amplitude, 1)
        self._jnd_per_flutter = self.unit_jnd * float(by_rate.max())

        band_rows = np.minimum(ROWS_PER_CPD * bands_cpd, len(TABLE_CPD) - 1).astype(int)
        self._jnd_per_band_depth = self.unit_jnd * luminance.gains[band_rows].max(axis=1)
        """For each wave, at the rate at which it is most visible."""

    def measure(
        self, correction: Correction, unexplained_band_depths: Array
    ) -> UnprovedCorrections:
        """Give the visibility of each unproved part of one frame's correction."""
        common = correction.unproved_gains.sum() / _COLOURS
        brightness_gains = (common,) * _COLOURS
        colour_gains = correction.unproved_gains - common
        gains = np.array((brightness_gains, colour_gains), np.float32)
        products = (gains[:, :, None] * gains[:, None]).reshape(len(gains), _COLOURS**2)
        squared_jnd = products @ self._steady_products
        brightness_jnd, colour_jnd = np.sqrt(squared_jnd.max(axis=1, initial=0)).tolist()
        return UnprovedCorrections(
            brightness_jnd=brightness_jnd,
            colour_jnd=colour_jnd,
            flutter_jnd=self._jnd_per_flutter * correction.flutter,
            bands_jnd=float(np.linalg.norm(unexplained_band_depths * self._jnd_per_band_depth)),
        )


def _steady_products(contrasts: Contrasts, spectra_by_colour: list[list[Array]]) -> Array:
    """Give the quadratic form from a steady change of the three gains to its squared JND.

    It is `[colour × colour, point of fixation]`.
    """
    pooling = contrasts.pooling
    products = np.zeros((_COLOURS, _COLOURS, *pooling.shape))
    for channel, detector in enumerate(contrasts.detectors):
        gains = detector.bin_gains(0.0) / detector.restoring_gains
        responses = [fourier.inverse(each[channel] * gains) for each in spectra_by_colour]
        for one, other in zip(*np.triu_indices(_COLOURS), strict=True):
            of_sum = pooling.cells(responses[one] + responses[other])
            of_difference = pooling.cells(responses[one] - responses[other])
            # (a + b)² − (a − b)² = 4ab
            products[one, other] += pooling.squared_jnd((of_sum - of_difference) / 4)
            products[other, one] = products[one, other]
    return products[_EVERY_THIRD_CELL].reshape(_COLOURS**2, -1).astype(np.float32)
