"""What a camera loses of a faint change, as told by what it loses of its own sensor's noise.

That noise is fresh in every frame. Where frames share it, noise reduction or a codec is averaging
over time. Where it comes in rare steps, a codec is rounding, and drops whatever lies between them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from analyser.core.signals import Array
from analyser.picture.camera.detector import power
from analyser.picture.camera.response import TO_YCC

_BLOCK = 8
_LAG = 10
_LEAST_LEFT = 0.2
_UNEVEN = 0.65  # a small fault lies on one level, whatever the others do
_MEAN_STEP = 1.6  # times the coarsest ripples'
_LEAST_STEP = 1.8  # under this, a coefficient has moved only by the decoder's own rounding
_REACH = 3.0  # deviations of noise, by which it lifts a change over a step often enough to be seen


@dataclass(frozen=True, slots=True)
class Losses:
    step: float = 0.0
    """By which the codec rounds its coarsest ripples, in codes over the root of a block's area."""
    dither: float = 0.0
    """The noise that the codec was given, in codes."""
    means: float = 1.0
    """What it leaves of a faint change of its blocks' means, at the levels that the picture has."""
    rise: float = 1.0
    """How fast that step grows for finer ripples, where JPEG's tables have 1."""
    memory: float = 0.0
    """How alike the noise of neighbouring frames is."""
    blend: float = 0.0
    """The share of each frame that may be kept from the one before."""

    def _step(self, cycles_px: Array) -> Array:
        return self.step * (1 + self.rise * (2 * _BLOCK * cycles_px / 3.8) ** 3)

    def dead_codes(self, cycles_px: Array) -> Array:
        """The amplitude of a wave that the codec may round away altogether."""
        # A coarse wave moves the blocks' means, some of which lie just short of a step.
        rippling = np.minimum(2 * _BLOCK * cycles_px / 1.5, 1)
        gap = np.maximum(self._step(cycles_px) / 2 - _REACH * self.dither, 0)
        return rippling * gap / (_BLOCK / np.sqrt(2))

    @property
    def level_codes(self) -> float:
        """The swing that the codec may round away where the level lies midway between its steps."""
        return max(_MEAN_STEP * self.step / 2 - _REACH * self.dither, 0) / _BLOCK

    def over_space(self, cycles_px: Array) -> Array:
        """The least that the codec leaves of a wave which does get through."""
        deviations = self._step(cycles_px) / 2 / max(self.dither, 1e-3)
        ripples = np.exp(-np.maximum(deviations**2 - 4, 0) / 8)
        return np.maximum(np.where(_BLOCK * cycles_px < 0.6, self.means, ripples), _LEAST_LEFT)


def over_time(kept: float, hz: Array, interval_s: float) -> Array:
    """What is left of a change, if each frame keeps this share of the one before."""
    return (1 - kept) / np.abs(1 - kept * np.exp(-2j * np.pi * hz * interval_s))


HELD = Losses(step=16.0, means=0.0, memory=0.9, blend=0.9)
"""A codec that lets no noise through at all."""


def rounding(frames: list[Array], plain: Array) -> Losses:
    """The first four of Losses. `plain` marks the pixels that see a plain, lit screen."""
    rows, columns = (size // _BLOCK for size in plain.shape)

    def blocks(pixels: Array) -> Array:
        whole = pixels[: rows * _BLOCK, : columns * _BLOCK]
        return whole.reshape(rows, _BLOCK, columns, _BLOCK, -1).swapaxes(1, 2)

    # Ripples along the lines are free of a backlight's bands.
    ripples = fft.dct(np.eye(_BLOCK), norm="ortho")[:, [0, 1, 2, 5]] / np.sqrt(_BLOCK)
    weights = np.einsum("xr,c->xcr", ripples, TO_YCC[0]).reshape(-1, 4).astype(np.float32)
    values = [
        blocks(each).sum(axis=2, dtype=np.uint16).reshape(rows, columns, -1) @ weights
        for each in frames
    ]
    jumps = np.abs(np.diff(values, axis=0))
    inside = jumps[:, blocks(plain).all(axis=(2, 3, 4))]
    means, fine, inside, jumps = inside[..., 0], inside[..., 3], inside[..., 1:3], jumps[..., 1:3]
    steps = inside[inside > _LEAST_STEP]
    if steps.size < 200:  # the picture's edges and the room lie nearer to a step
        steps = jumps[jumps > _LEAST_STEP]
    if steps.size < 50 or inside.size == 0:
        return Losses()
    step = float(np.median(steps))
    share = np.count_nonzero(inside > max(step / 2, _LEAST_STEP)) / inside.size / 2
    dither = step / 2 / -float(special.ndtri(np.clip(share, 1e-12, 0.9) / 2))
    # If the levels lay evenly between the steps, the means would move as far as their noise does.
    moved = float(np.mean(means * (means > min(_MEAN_STEP * step / 2, 3 * dither))))
    even = min(moved / (2 / math.sqrt(math.pi) * dither), _UNEVEN)
    often, finely = (float(np.mean(each > _LEAST_STEP)) for each in (inside, fine))
    rise = 0.3 if finely > 0.7 * often > 0.02 else 1.0
    return Losses(step, dither, even**2 if step > 4 * dither else 1.0, rise)


def averaging(spectra: list[Array], cpd: Array) -> tuple[float, float]:
    """`Losses.memory` and `blend`, from the noise at the sizes that every codec keeps."""
    coarse = np.array([each[(cpd > 0.7) & (cpd < 3)] for each in spectra])
    if (lag := min(_LAG, len(coarse) // 2)) < 3:
        return 0.0, 0.0
    steps = np.array([power(coarse[k:] - coarse[:-k]).mean(axis=0) for k in (1, 2, lag)])
    usual = steps[2] <= 4 * np.median(steps[2])  # not the bins of bands or moiré
    first, second = 1 - steps[:2, usual].sum(axis=1) / (steps[2, usual].sum() + 1e-30)
    # A codec's rounding adds noise that is new in each frame, but the rest fades as it did.
    # A creeping tripod parts the frames too, but slowly.
    fades = first > 0.25 or (first > 0.05 and first - second > 0.04)
    blend = max(first, min(second / first, 3 * first)) if fades else 0.0
    return float(np.clip(first, 0, 0.95)), float(min(blend, 0.9))
