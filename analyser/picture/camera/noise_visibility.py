"""How visible the things would be that the camera's noise holds, or that it can hide."""

import math

import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import Detector
from analyser.picture.camera.noise_model import NoiseModel
from analyser.picture.camera.spectrum import background, mean_square, power, smooth
from analyser.picture.thresholds import DETECTION_LIMITS, DETECTOR, MOIRE


def beat_jnd(contrasts: Contrasts, spectra: list[list[Array]]) -> float:
    """Give the visibility of the clean frames' moving lines, which will be learnt as noise.

    `spectra` is `[frame][channel]`.
    """
    energy = 0.0
    for channel, detector in enumerate(contrasts.detectors):
        first, *later = (each[channel] for each in spectra)
        powers: Array = sum(map(power, later), power(first)) / np.float32(len(spectra))
        stands_out = powers > MOIRE.min_beat_ratio * background(powers, MOIRE.beat_background_bins)
        is_beat = stands_out & (detector.cpd > MOIRE.min_beat_cpd)
        gains = detector.bin_gains(DETECTOR.assumed_hz)[is_beat]
        energy += mean_square(float(powers[is_beat] @ gains**2), detector.shape)
    return contrasts.pooling.uniform_jnd(energy)


def moire_jnd(detector: Detector, noise: NoiseModel) -> float:
    """Give the visibility that the moiré would have, if it were the screen's."""
    if noise.moire_power is None:
        return 0.0
    visible_power = float((noise.moire_power * detector.bin_gains(0.0) ** 2).sum())
    return detector.pooling.uniform_jnd(mean_square(visible_power, detector.shape))


def beat_limit_contrast(detector: Detector, noise: NoiseModel, where: Array) -> float:
    """Give the RMS contrast, as the camera gives it, of a beat in these bins that must show."""
    noise_power = float(np.percentile(noise.power[where], DETECTION_LIMITS.line_noise_percentile))
    two_sided_power = 2 * DETECTION_LIMITS.beat_bins * detector.line_ratio(noise) * noise_power
    return math.sqrt(two_sided_power) / math.prod(detector.shape)


def snow_limit_jnd(detector: Detector, noise: NoiseModel) -> float:
    """Give the visibility of snow, as the camera gives it, that is sure to show."""
    limits = DETECTION_LIMITS
    box = (MOIRE.background_bins, MOIRE.background_bins)
    usual_power = np.exp(smooth(np.log(noise.difference_power), box))
    without_lines = np.minimum(
        noise.difference_power, limits.max_snow_background_ratio * usual_power
    )
    visible_powers = without_lines / 2 * detector.bin_gains(limits.snow_hz) ** 2
    visible_power = float(visible_powers[detector.cpd < limits.max_snow_cpd].sum())
    max_ratios = detector.max_mean_ring_ratios(noise, math.inf)
    snow_over_noise = float(max_ratios[list(limits.snow_rings)].min()) - 1
    return detector.pooling.uniform_jnd(
        mean_square(visible_power, detector.shape) * snow_over_noise
    )
