"""Learns what the camera leaves on a clean picture."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import RING_COUNT, Detector
from analyser.picture.camera.local_noise import LocalNoise
from analyser.picture.camera.noise_model import NoiseModel
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import FROM_YCC, TO_LUMA
from analyser.picture.camera.spectrum import background, power, smooth
from analyser.picture.thresholds import MOIRE, NOISE

_RIM_TINT = np.array([0.0, 1.0, 2.0], np.float32)
"""A change of blue, green and red that moves all three of the viewer's channels."""
_ROUNDING_TRIALS = 3
"""So many random pictures of a codec's blocks are averaged."""
_ROUNDING_SMOOTHING_BINS = (5, 5)
_MEDIAN_REACHES_PER_HEIGHT = 32
"""The median that stands for the plain picture reaches this fraction of its height each way."""
_DETAIL_BLUR_PX = (5, 5)
_MEAN_OVER_GEOMETRIC_MEAN = 1.8
"""For the power of Gaussian noise in a bin: e to the power of Euler's constant, rounded."""
_SMOOTHING = (NOISE.smoothing_bins, NOISE.smoothing_bins)
_NARROW_FEATURES = (
    ((1, 1), (3, 3)),
    ((NOISE.smoothing_bins, 1), (1, 1)),
    ((1, NOISE.smoothing_bins), (1, 1)),
)
"""A line, a level ridge and an upright one: the box that finds it, and that which widens it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _NoiseSources:
    """All that one channel's noise is learnt from. The first five are spectra."""

    frames: list[Array]
    """Of the clean frames' changes from their mean."""
    min_noise: Array
    """Of the faint white noise that every source is taken to have."""
    grain: Array
    rounded_blocks: list[Array]
    rim_error: Array
    scarcity_cells: Array
    """The further fraction of the noise in each cell, where a moving element often covered it."""
    independent_frames: float

    @property
    def bias_correction(self) -> float:
        """The factor from the clean frames' power to a new frame's, since their mean is noisy."""
        return (self.independent_frames + 1) / max(self.independent_frames - 1, 1)


class _Variation(NamedTuple):
    """How the noise varies between the clean frames. The factors are those of `NoiseModel`."""

    frame_levels: Array
    """Each frame's noise against the usual, and at least 1."""
    bit_rate_factor: float
    detail_factor: float


def count_independent_frames(spectra: list[Array]) -> float:
    """Estimate how many independent frames these amount to. A video codec repeats its noise."""
    frame_power = float(np.mean([power(each).sum() for each in spectra]))
    change_power = sum(float(power(after - before).sum()) for before, after in pairwise(spectra))
    if change_power > 0:
        return float(np.clip(change_power / (2 * frame_power), 1, len(spectra)))
    return 1.0


def standing_grain(contrasts: Contrasts) -> Array:
    """Give the fine structure, in codes, of the parts of the clean picture that should be plain."""
    codes = contrasts.codes
    side_px = 2 * (len(codes) // _MEDIAN_REACHES_PER_HEIGHT) + 1
    grain: Array = codes - cv2.medianBlur(codes.round().astype(np.uint8), side_px)
    grain -= cv2.blur(np.clip(grain, -2, 2), (side_px, side_px))  # the median's own rounding
    median_codes = float(np.median(np.abs(grain[contrasts.flat]))) if contrasts.flat.any() else 0.0
    max_codes = NOISE.grain_clip_codes + NOISE.grain_clip_medians * median_codes
    sizes = cv2.blur(np.abs(grain).max(axis=2), _DETAIL_BLUR_PX)
    is_detail = sizes > NOISE.detail_clip_ratio * max_codes
    return np.clip(grain, -max_codes, max_codes) * (contrasts.flat & ~is_detail)[..., None]


def learn_noise(
    contrasts: Contrasts,
    spectra: list[list[Array]],
    *,
    independent_frames: float,
    block_px: float,
    grain: Array,
    scarcity: Array,
    profile: CameraProfile,
    is_filmed_bars: bool,
) -> list[NoiseModel]:
    """Learn each channel's noise, and keep any moiré out of what its detector judges by place.

    Args:
        contrasts: The clean picture.
        spectra: The clean frames' changes from it, as `[frame][channel]`.
        independent_frames: How many those amount to.
        block_px: The side of a codec's block, in pixels of the grid.
        grain: The clean picture's, from `standing_grain`.
        scarcity: For each pixel, the further fraction of the noise that the clean picture keeps
            because a moving element often covered it.
        profile: The camera's.
        is_filmed_bars: If so, any lines in the grain's spectrum are moiré.
    """
    random = np.random.default_rng(0)
    shape = contrasts.codes.shape
    min_noise = contrasts.of_codes(
        NOISE.min_noise_codes * random.standard_normal(shape, np.float32)
    )
    grain_spectra = contrasts.of_codes(grain)
    luma_codes = _luma_rounding_codes(grain, profile)
    rounded_blocks = [
        contrasts.of_codes(_random_blocks(shape, block_px, luma_codes, random))
        for _ in range(_ROUNDING_TRIALS)
    ]
    rim_error = contrasts.of_codes(NOISE.rim_error_codes * contrasts.on_rim[..., None] * _RIM_TINT)
    scarcity_cells = contrasts.pooling.cells(np.sqrt(scarcity))
    models = []
    for channel, detector in enumerate(contrasts.detectors):
        sources = _NoiseSources(
            frames=[each[channel] for each in spectra],
            min_noise=min_noise[channel],
            grain=grain_spectra[channel],
            rounded_blocks=[each[channel] for each in rounded_blocks],
            rim_error=rim_error[channel],
            scarcity_cells=scarcity_cells,
            independent_frames=independent_frames,
        )
        models.append(_learn_channel(detector, sources, profile, is_filmed_bars=is_filmed_bars))
    return models


def _luma_rounding_codes(grain: Array, profile: CameraProfile) -> float:
    """Give the deviation by which the luma of a codec's block may round anew."""
    if profile.has_fresh_noise:
        return 0.0
    codes = NOISE.luma_rounding_per_grain * (grain @ TO_LUMA).std()
    return float(np.clip(codes, NOISE.min_luma_rounding_codes, NOISE.max_luma_rounding_codes))


def _random_blocks(
    shape: tuple[int, ...], block_px: float, luma_codes: float, random: np.random.Generator
) -> Array:
    """Make a picture of a codec's blocks, each rounded up or down by chance."""
    rows, columns, _ = shape
    block_shape = (round(rows / block_px) + 1, round(columns / block_px) + 1, 3)
    deviations = (luma_codes, NOISE.chroma_rounding_codes, NOISE.chroma_rounding_codes)
    steps = random.standard_normal(block_shape) * deviations @ FROM_YCC.T
    return cv2.resize(steps.astype(np.float32), (columns, rows), interpolation=cv2.INTER_NEAREST)


def _learn_channel(
    detector: Detector, sources: _NoiseSources, profile: CameraProfile, *, is_filmed_bars: bool
) -> NoiseModel:
    """Model one channel's noise: in each bin, in the frames' differences, and at each place.

    On filmed bars it also keeps any moiré out of what `detector` judges by place.
    """
    independent_frames = sources.independent_frames
    mean_power = np.mean([power(each) for each in sources.frames], axis=0)
    frame_power = _smooth_keeping_lines(mean_power, independent_frames) * sources.bias_correction
    min_power = float(power(sources.min_noise).mean()) + 1e-9
    raw_difference_power, difference_power = _difference_powers(sources, frame_power)
    # |a + b|² + |a − b|² = 2|a|² + 2|b|²
    sum_power = np.maximum(4 * frame_power - difference_power, 0)
    difference_power = difference_power + min_power / 2

    grain_power = power(sources.grain)
    coding_power = smooth(grain_power, _SMOOTHING)
    moire_power = None
    if is_filmed_bars:
        grain_background = _MEAN_OVER_GEOMETRIC_MEAN * background(
            grain_power, MOIRE.background_bins
        )
        moire_power = _moire_power(grain_power, grain_background, frame_power / independent_frames)
        without_moire = np.minimum(coding_power, MOIRE.max_grain_ratio * grain_background)
        coding_power = np.where(detector.cpd > MOIRE.min_limited_cpd, without_moire, coding_power)
        _exclude_moire(detector, moire_power, frame_power)
    if profile.has_standing_errors:  # another recording has others like them, which doubles them
        noise_in_mean = NOISE.mean_noise_factor * frame_power / independent_frames
        frame_power = frame_power + 2 * np.maximum(coding_power - noise_in_mean, 0)
    noise_power = (frame_power + min_power).astype(np.float32)

    variation = _variation(detector, sources, noise_power)
    rounding_power = np.mean([power(each) for each in sources.rounded_blocks], axis=0)
    return NoiseModel(
        power=noise_power,
        rounding_power=smooth(rounding_power, _ROUNDING_SMOOTHING_BINS),
        moire_power=moire_power,
        difference_power=difference_power.astype(np.float32),
        sum_power=sum_power.astype(np.float32),
        clean_difference_ratios=_difference_ratios(
            detector, raw_difference_power, difference_power
        ),
        local=_local_noise(detector, sources, noise_power, variation.frame_levels, profile),
        independent_frames=independent_frames,
        independent_fraction=independent_frames / len(sources.frames),
        bit_rate_factor=variation.bit_rate_factor,
        detail_factor=variation.detail_factor,
        uneven_coding_factor=1.0 if profile.has_fresh_noise else NOISE.uneven_coding_factor,
    )


def _difference_powers(sources: _NoiseSources, frame_power: Array) -> tuple[Array, Array]:
    """Give the power of the difference of neighbouring frames: as measured, and smoothed.

    With too few frames to measure it, they are taken to be independent.
    """
    if sources.independent_frames <= NOISE.min_frames_for_differences:
        assumed = 2 * frame_power
        return assumed, assumed
    frames = sources.frames
    measured = np.mean([power(after - before) for before, after in pairwise(frames)], axis=0)
    return measured, _smooth_keeping_lines(measured, len(frames) / NOISE.frames_per_difference)


def _difference_ratios(detector: Detector, measured: Array, modelled: Array) -> Array:
    """Give what the clean frames' differences fill of their modelled power, in each ring."""
    min_ratios = np.full(RING_COUNT, NOISE.min_difference_ratio)
    min_ratios[detector.finest_ring] = NOISE.min_finest_difference_ratio
    return np.maximum(detector.ring_ratios(measured / modelled), min_ratios)


def _smooth_keeping_lines(powers: Array, independent_frames: float) -> Array:
    """Smooth an estimate of power, but keep the lines and ridges that stand out of it."""
    smoothed = smooth(powers, _SMOOTHING)
    for box, widening in _NARROW_FEATURES:
        freedom = math.prod(box) * max(independent_frames - 1, 1)
        deviations = NOISE.ridge_deviations
        max_ratio = 1 + deviations / np.sqrt(freedom) + deviations / freedom
        narrow = smooth(powers, box)
        features = narrow * (narrow > smoothed * max_ratio)
        smoothed = np.maximum(smoothed, cv2.dilate(features, np.ones(widening, np.uint8)))
    return smoothed


def _moire_power(grain_power: Array, grain_background: Array, noise_in_mean: Array) -> Array:
    """Give the power of the lines in the grain, and zero in all other bins."""
    lines = smooth(grain_power, (3, 3))
    return lines * (lines > MOIRE.min_line_ratio * np.maximum(grain_background, noise_in_mean))


def _exclude_moire(detector: Detector, moire_power: Array, frame_power: Array) -> None:
    """Keep the bins of moiré, standing or moving, out of what is judged by place."""
    usual_power = background(frame_power, MOIRE.background_bins)
    is_moire = smooth(moire_power + frame_power, (3, 3)) > MOIRE.excluded_ratio * usual_power
    detector.exclude_from_local(is_moire & (detector.cpd > MOIRE.min_excluded_cpd))


def _variation(detector: Detector, sources: _NoiseSources, noise_power: Array) -> _Variation:
    """Measure how far single clean frames, and single rings in them, exceed the mean noise."""
    bias = sources.bias_correction
    rings = np.array([detector.ring_ratios(bias * power(e) / noise_power) for e in sources.frames])
    frame_levels = np.maximum(rings[:, detector.finest_ring], 1)
    steady_rings = rings[:, NOISE.first_steady_ring :]
    highest_ratio = steady_rings.max() / np.median(steady_rings + NOISE.ring_ratio_offset)
    bit_rate_factor = float(np.clip(highest_ratio, 1, NOISE.max_ring_variation)) ** 2
    over_finest = max(1.0, float((steady_rings / frame_levels[:, None]).max()))
    detail_factor = over_finest * bit_rate_factor**NOISE.bit_rate_exponent
    return _Variation(frame_levels, bit_rate_factor, detail_factor)


def _local_noise(
    detector: Detector,
    sources: _NoiseSources,
    noise_power: Array,
    frame_levels: Array,
    profile: CameraProfile,
) -> LocalNoise:
    """Learn the noise at each place of the picture."""

    def cell_energies(spectrum: Array) -> Array:
        return detector.pooling.cells(detector.local_response(spectrum))

    # What the frames did not show, such as frozen noise, is taken to lie evenly over the picture.
    phases = np.random.default_rng(0).random(noise_power.shape, np.float32)
    even_energy = float(cell_energies(np.sqrt(noise_power) * np.exp(2j * np.pi * phases)).mean())
    responses = [
        math.sqrt(sources.bias_correction / level) * detector.local_response(spectrum)
        for spectrum, level in zip(sources.frames, frame_levels, strict=True)
    ]
    rim = cell_energies(sources.rim_error)
    if profile.averages_over_time:  # such a codec spends few bits on the blocks that the rim cuts
        rim += NOISE.held_rim_factor * cv2.dilate(rim, np.ones((3, 3), np.uint8))
    return LocalNoise.learn(
        detector.pooling,
        responses,
        even_energy=even_energy,
        rounding=np.mean([cell_energies(each) for each in sources.rounded_blocks], axis=0),
        uncertain=rim + 2 * even_energy * sources.scarcity_cells,
        independent_frames=sources.independent_frames,
    )
