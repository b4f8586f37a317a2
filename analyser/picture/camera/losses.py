"""What a camera loses of a faint change, as told by what it loses of its own sensor's noise.

That noise is fresh in every frame. Where frames have it in common, noise reduction or a codec is
averaging over time. Where it comes in rare steps, a codec is rounding, and drops whatever lies
between them. A ripple is one of the cosines of a block's DCT.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from analyser.core.signals import Array
from analyser.picture.camera.response import TO_LUMA
from analyser.picture.camera.spectrum import power
from analyser.picture.thresholds import AVERAGING, CODEC

_BLOCK_PX = 8
"""The side of JPEG's blocks."""
_DCT_INDICES = [0, 1, 2, 5]
"""The coefficients that are followed: a block's mean, its two coarsest ripples and a fine one."""
_MEAN = 0
"""The place of a block's mean in `_DCT_INDICES`."""
_COARSE = slice(1, 3)
"""The places of the two coarsest ripples."""
_FINE = 3
"""The place of the fine ripple."""
_MIN_DITHER_CODES = 1e-3
"""Keeps a camera with no noise from dividing by zero."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Losses:
    """How a camera rounds and averages. The defaults lose nothing."""

    step: float = 0.0
    """By which the codec rounds its coarsest ripples, in codes over the root of a block's area."""
    dither_codes: float = 0.0
    """The deviation of the noise that the codec was given."""
    block_mean_gain: float = 1.0
    """What the codec leaves of a faint change of its blocks' means, at the picture's levels."""
    step_growth: float = 1.0
    """How fast the step grows for finer ripples, where JPEG's tables have 1."""
    noise_correlation: float = 0.0
    """How alike the noise of neighbouring frames is."""
    blend: float = 0.0
    """The fraction of each frame that may be kept from the one before."""

    def _step_at(self, cycles_px: Array) -> Array:
        """Give the codec's step for a wave of each spatial frequency. It grows for finer ones."""
        growth = (_dct_index(cycles_px) / CODEC.doubling_index) ** 3
        return self.step * (1 + self.step_growth * growth)

    def _dead_zone(self, step: Array | float) -> Array | float:
        """Give the part of half a step that the noise does not bridge. It may be negative."""
        return step / 2 - CODEC.dither_deviations * self.dither_codes

    def lost_wave_codes(self, cycles_px: Array) -> Array:
        """Give the amplitude of a wave that the codec may round away altogether."""
        # A coarse wave moves the blocks' means, some of which lie just short of a step.
        ripple_fraction = np.minimum(_dct_index(cycles_px) / CODEC.ripple_index, 1)
        dead_zone = np.maximum(self._dead_zone(self._step_at(cycles_px)), 0)
        return ripple_fraction * dead_zone / (_BLOCK_PX / np.sqrt(2))

    @property
    def lost_level_codes(self) -> float:
        """The change of level that the codec may round away, midway between two of its steps."""
        dead_zone = float(self._dead_zone(CODEC.mean_step_ratio * self.step))
        return max(dead_zone, 0) / _BLOCK_PX

    def codec_gains(self, cycles_px: Array) -> Array:
        """Give the least that the codec leaves of a wave which does get through."""
        deviations = self._step_at(cycles_px) / 2 / max(self.dither_codes, _MIN_DITHER_CODES)
        excess = np.maximum(deviations**2 - CODEC.lossless_variances, 0)
        ripple_gains = np.exp(-excess / CODEC.loss_scale_variances)
        is_in_means = _BLOCK_PX * cycles_px < CODEC.max_mean_cycles
        return np.maximum(np.where(is_in_means, self.block_mean_gain, ripple_gains), CODEC.min_gain)


HELD = Losses(
    step=CODEC.held_step,
    block_mean_gain=0.0,
    noise_correlation=AVERAGING.max_blend,
    blend=AVERAGING.max_blend,
)
"""A codec that lets no noise through at all."""


class Averaging(NamedTuple):
    """How a camera averages over time. The members are those of `Losses`."""

    noise_correlation: float
    blend: float


def _dct_index(cycles_px: Array) -> Array:
    """Count a wave's half cycles in a block."""
    return 2 * _BLOCK_PX * cycles_px


def averaging_gains(blend: float, hz: Array, interval_s: float) -> Array:
    """Give what is left of a change at each rate, if a frame keeps `blend` of the one before."""
    return (1 - blend) / np.abs(1 - blend * np.exp(-2j * np.pi * hz * interval_s))


def measure_rounding(frames: list[Array], plain: Array) -> Losses:
    """Measure the codec's rounding, from how its blocks' coefficients jump between frames.

    `plain` marks the pixels that see a plain, lit screen. Averaging is left at its defaults.
    """
    all_jumps = np.abs(np.diff(_block_coefficients(frames), axis=0))
    plain_jumps = all_jumps[:, _as_blocks(plain).all(axis=(-3, -2, -1))]
    coarse_jumps = plain_jumps[..., _COARSE]
    steps = coarse_jumps[coarse_jumps > CODEC.min_jump]
    if steps.size < CODEC.enough_plain_jumps:
        anywhere = all_jumps[..., _COARSE]  # the picture's edges and the room lie nearer to a step
        steps = anywhere[anywhere > CODEC.min_jump]
    if steps.size < CODEC.min_jumps or coarse_jumps.size == 0:
        return Losses()
    step = float(np.median(steps))
    dither_codes = _dither_codes(coarse_jumps, step)
    return Losses(
        step=step,
        dither_codes=dither_codes,
        block_mean_gain=_block_mean_gain(plain_jumps[..., _MEAN], step, dither_codes),
        step_growth=_step_growth(coarse_jumps, plain_jumps[..., _FINE]),
    )


def _as_blocks(pixels: Array) -> Array:
    """Cut a frame into whole blocks, as `[block row, block column, row, column, colour]`."""
    rows = pixels.shape[0] // _BLOCK_PX
    columns = pixels.shape[1] // _BLOCK_PX
    whole = pixels[: rows * _BLOCK_PX, : columns * _BLOCK_PX]
    return whole.reshape(rows, _BLOCK_PX, columns, _BLOCK_PX, -1).swapaxes(1, 2)


def _block_coefficients(frames: list[Array]) -> list[Array]:
    """Give each frame's coefficients of luma, as `[block row, block column, _DCT_INDICES]`.

    They are those of ripples along the lines, which are free of a backlight's bands.
    """
    ripples = fft.dct(np.eye(_BLOCK_PX), norm="ortho")[:, _DCT_INDICES] / np.sqrt(_BLOCK_PX)
    weights = np.einsum("xr,c->xcr", ripples, TO_LUMA)
    weights = weights.reshape(-1, len(_DCT_INDICES)).astype(np.float32)
    coefficients = []
    for frame in frames:
        column_sums = _as_blocks(frame).sum(axis=2, dtype=np.uint16)
        coefficients.append(column_sums.reshape(*column_sums.shape[:2], -1) @ weights)
    return coefficients


def _dither_codes(coarse_jumps: Array, step: float) -> float:
    """Give the deviation of Gaussian noise that would cross half a step as often as this did."""
    jump_count = np.count_nonzero(coarse_jumps > max(step / 2, CODEC.min_jump))
    crossing_fraction = jump_count / coarse_jumps.size / 2  # each makes a jump out and one back
    one_tail = np.clip(crossing_fraction, 1e-12, CODEC.max_crossing_fraction) / 2
    return step / 2 / -float(special.ndtri(one_tail))


def _block_mean_gain(mean_jumps: Array, step: float, dither_codes: float) -> float:
    """Estimate what the codec leaves of a faint change of the blocks' means.

    If the levels lay evenly between the steps, the means would move as far as their noise does.
    """
    if step <= CODEC.coarse_step_ratio * dither_codes:
        return 1.0
    min_jump = min(CODEC.mean_step_ratio * step / 2, CODEC.dither_deviations * dither_codes)
    mean_jump = float(np.mean(mean_jumps * (mean_jumps > min_jump)))
    noise_jump = 2 / math.sqrt(math.pi) * dither_codes  # between two Gaussian values, in the mean
    return min(mean_jump / noise_jump, CODEC.max_evenness) ** 2


def _step_growth(coarse_jumps: Array, fine_jumps: Array) -> float:
    """Tell a flat table of steps from JPEG's, by whether fine ripples jump nearly as often."""
    coarse_fraction = float(np.mean(coarse_jumps > CODEC.min_jump))
    fine_fraction = float(np.mean(fine_jumps > CODEC.min_jump))
    if fine_fraction > CODEC.flat_table_ratio * coarse_fraction > CODEC.min_fine_jump_fraction:
        return CODEC.flat_table_growth
    return 1.0


def measure_averaging(spectra: list[Array], cpd: Array) -> Averaging:
    """Measure averaging over time, from the noise at the sizes that every codec keeps."""
    is_kept = (cpd > AVERAGING.min_cpd) & (cpd < AVERAGING.max_cpd)
    noise = np.array([each[is_kept] for each in spectra])
    far_lag = min(AVERAGING.independent_lag_frames, len(noise) // 2)
    if far_lag < AVERAGING.min_lag_frames:
        return Averaging(0.0, 0.0)
    changes = np.array([power(noise[lag:] - noise[:-lag]).mean(axis=0) for lag in (1, 2, far_lag)])
    near_changes = changes[:-1]
    far_changes = changes[-1]
    is_noise = far_changes <= AVERAGING.max_power_ratio * np.median(far_changes)
    correlations = 1 - near_changes[:, is_noise].sum(axis=1) / (far_changes[is_noise].sum() + 1e-30)
    at_one_frame, at_two_frames = correlations
    return Averaging(
        float(np.clip(at_one_frame, 0, AVERAGING.max_correlation)),
        float(min(_blend(at_one_frame, at_two_frames), AVERAGING.max_blend)),
    )


def _blend(at_one_frame: float, at_two_frames: float) -> float:
    """Estimate the blend from the noise's correlation at two lags.

    A codec's rounding adds noise that is new in each frame, but the rest fades as it did. A
    creeping tripod parts the frames too, but slowly.
    """
    fades_quickly = (
        at_one_frame > AVERAGING.min_correlation
        and at_one_frame - at_two_frames > AVERAGING.min_correlation_fall
    )
    if not (at_one_frame > AVERAGING.plain_correlation or fades_quickly):
        return 0.0
    by_fading = at_two_frames / at_one_frame
    return max(at_one_frame, min(by_fading, AVERAGING.max_blend_per_correlation * at_one_frame))
