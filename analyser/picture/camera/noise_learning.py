"""Learns what the camera leaves on a clean picture."""

import math
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import Detector, Noise, power, smooth
from analyser.picture.camera.places import AVERAGED, Places
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import FROM_YCC, TO_YCC

_RIM_CODES, _RIM_TINT = 0.7, np.array([0.0, 1.0, 2.0], np.float32)  # which moves all three channels
_BEAT_BINS = 2  # a real beat is no pure line


def independent_frames(spectra: list[Array]) -> float:
    """A video codec repeats its noise from frame to frame, so many frames may count as few."""
    spread = float(np.mean([power(each).sum() for each in spectra]))
    steps = sum(float(power(b - a).sum()) for a, b in pairwise(spectra))
    return float(np.clip(steps / (2 * spread), 1, len(spectra))) if steps > 0 else 1.0


def grain(contrasts: Contrasts) -> Array:
    """The fine structure, in codes, of the parts of the clean picture that should be plain."""
    codes = contrasts.codes
    size = 2 * (len(codes) // 32) + 1
    rest: Array = codes - cv2.medianBlur(codes.round().astype(np.uint8), size)
    rest -= cv2.blur(np.clip(rest, -2, 2), (size, size))  # the median's own rounding
    usual = float(np.median(np.abs(rest[contrasts.flat]))) if contrasts.flat.any() else 0.0
    most = 4 + 6 * usual
    detail = (
        cv2.blur(np.abs(rest).max(axis=2), (5, 5)) > 2 * most
    )  # which the pattern is meant to have
    return np.clip(rest, -most, most) * (contrasts.flat & ~detail)[..., None]


def learn_noise(
    contrasts: Contrasts,
    spectra: list[list[Array]],
    samples: float,
    block_px: float,
    standing: Array,
    scarcity: Array,
    *,
    profile: CameraProfile,
    filmed_bars: bool,
) -> list[Noise]:
    """`spectra` is `[frame][kind]`.

    `standing` is the clean picture's grain. On filmed bars, any lines in its spectrum are moiré.
    `scarcity` is the share of the noise that it keeps where a moving element often covered it.
    """
    random = np.random.default_rng(0)
    shape = contrasts.codes.shape
    finest = contrasts.of_codes(0.15 * random.standard_normal(shape, np.float32))
    # Without fresh noise, coding errors stand still, and another recording has others like them.
    grains = [power(each) for each in contrasts.of_codes(standing)]
    luma_codes = (
        0.0
        if profile.has_fresh_noise
        else float(np.clip(2 * (standing @ TO_YCC[0]).std(), 0.1, 0.4))
    )
    blocks = [contrasts.of_codes(_blocks(shape, block_px, luma_codes, random)) for _ in range(3)]
    rims = contrasts.of_codes(_RIM_CODES * contrasts.on_rim[..., None] * _RIM_TINT)
    scarce = contrasts.pooling.cells(np.sqrt(scarcity))
    learnt = []
    for kind, detector in enumerate(contrasts.detectors):
        seen = [frame[kind] for frame in spectra]
        unbias = (samples + 1) / max(samples - 1, 1)  # the clean picture is noisy too
        floor = _spread(np.mean([power(each) for each in seen], axis=0), samples) * unbias
        least, apart = float(power(finest[kind]).mean()) + 1e-9, 2 * floor
        changes = apart
        if samples > 2:
            changes = np.mean([power(b - a) for a, b in pairwise(seen)], axis=0)
            apart = _spread(changes, len(seen) / 1.5)
        apart, together = apart + least / 2, np.maximum(4 * floor - apart, 0)
        frozen, fringes = smooth(grains[kind], (9, 9)), None
        if filmed_bars:
            around = 1.8 * np.exp(smooth(np.log(grains[kind] + np.float32(1e-12)), (31, 31)))
            lines = smooth(grains[kind], (3, 3))
            fringes = lines * (lines > 5 * np.maximum(around, floor / samples))
            frozen = np.where(detector.cpd > 1.5, np.minimum(frozen, 2.5 * around), frozen)
            usual = np.exp(smooth(np.log(floor + np.float32(1e-12)), (31, 31)))
            moire = smooth(fringes + floor, (3, 3)) > 4 * usual
            detector.pass_over(moire & (detector.cpd > 1))
        if not profile.has_fresh_noise or profile.averages_over_time:
            floor = floor + 2 * np.maximum(frozen - 1.5 * floor / samples, 0)
        floor += least
        rounding = smooth(np.mean([power(each[kind]) for each in blocks], axis=0), (5, 5))
        noise = Noise(
            floor.astype(np.float32), rounding, samples, samples / len(seen), fringes=fringes
        )
        rounded = np.mean([_local(detector, each[kind]) for each in blocks], axis=0)
        noise = replace(noise, apart=apart.astype(np.float32), together=together.astype(np.float32))
        # A codec that holds the picture spends few bits on the blocks that the rim cuts.
        rim = _local(detector, rims[kind])
        rim += profile.averages_over_time * 2 * cv2.dilate(rim, np.ones((3, 3), np.uint8))
        noise = _with_leeway(noise, detector, seen, unbias, rounded, rim, scarce)
        least_restless = np.where(np.arange(7) == detector.finest, 0.05, 0.7)
        noise = replace(
            noise,
            restless=np.maximum(detector.ring_ratios(changes / apart), least_restless),
        )
        # A codec spends its errors unevenly, over the picture and over time.
        if not profile.has_fresh_noise:
            noise = replace(noise, broad_leeway=3.0)
        learnt.append(noise)
    return learnt


def _blocks(
    shape: tuple[int, ...], block_px: float, luma_codes: float, random: np.random.Generator
) -> Array:
    """A codec's blocks, each rounded up or down by chance."""
    few = (round(shape[0] / block_px) + 1, round(shape[1] / block_px) + 1, 3)
    steps = random.standard_normal(few) * (luma_codes, 0.5, 0.5) @ FROM_YCC.T
    return cv2.resize(steps.astype(np.float32), shape[1::-1], interpolation=cv2.INTER_NEAREST)


def _spread(powers: Array, samples: float) -> Array:
    """Smooth the estimate, but keep the lines and ridges that stand out of it."""
    floor = smooth(powers, (9, 9))
    for size, widened in (((1, 1), (3, 3)), ((9, 1), (1, 1)), ((1, 9), (1, 1))):
        freedom = size[0] * size[1] * max(samples - 1, 1)
        narrow = smooth(powers, size)
        stands = narrow * (narrow > floor * (1 + 4 / np.sqrt(freedom) + 4 / freedom))
        floor = np.maximum(floor, cv2.dilate(stands, np.ones(widened, np.uint8)))
    return floor


def _local(detector: Detector, spectrum: Array) -> Array:
    return detector.pooling.cells(detector.local(spectrum))


def _with_leeway(
    noise: Noise,
    detector: Detector,
    seen: list[Array],
    unbias: float,
    rounded: Array,
    rim: Array,
    scarce: Array,
) -> Noise:
    rings = np.array([detector.ring_ratios(unbias * power(each) / noise.power) for each in seen])
    levels = np.maximum(rings[:, detector.finest], 1)
    swing = float(np.clip(rings[:, 2:].max() / np.median(rings[:, 2:] + 0.05), 1, 2)) ** 2
    # What the frames did not show, such as frozen noise, is taken to lie evenly over the picture.
    phases = np.random.default_rng(0).random(noise.power.shape, np.float32)
    even = float(_local(detector, np.sqrt(noise.power) * np.exp(2j * np.pi * phases)).mean())
    images = [
        math.sqrt(unbias / level) * detector.local(each)
        for each, level in zip(seen, levels, strict=True)
    ]
    return replace(
        noise,
        swing=swing,
        leeway=max(1.0, float((rings[:, 2:] / levels[:, None]).max())) * swing**0.2,
        places=Places.learn(
            detector.pooling, images, even, rounded, rim + 2 * even * scarce, noise.samples
        ),
    )


def beat_jnd(contrasts: Contrasts, spectra: list[list[Array]]) -> float:
    """How visible the moving lines of the clean frames are, which will be learnt as noise."""
    energy = 0.0
    for kind, detector in enumerate(contrasts.detectors):
        own = [frame[kind] for frame in spectra]
        powers: Array = sum(map(power, own[1:]), power(own[0])) / np.float32(len(own))
        around = np.exp(smooth(np.log(powers + np.float32(1e-12)), (15, 15)))
        lines = (powers > 100 * around) & (detector.cpd > 0.7)  # coarser ones are flicker
        seen = float(powers[lines] @ detector.gain(2.0)[lines] ** 2)
        energy += 2 * seen / math.prod(detector.shape) ** 2
    return contrasts.pooling.even_jnd(energy)


def moire_jnd(detector: Detector, noise: Noise) -> float:
    """How visible the moiré would be, if it were the screen's."""
    seen = 0.0 if noise.fringes is None else float((noise.fringes * detector.gain(0.0) ** 2).sum())
    energy = 2 * seen / math.prod(detector.shape) ** 2
    return detector.pooling.even_jnd(energy)


def least_line(detector: Detector, noise: Noise, where: Array) -> float:
    """The RMS contrast, as the camera gives it, of a beat in these bins that is sure to show."""
    usual = float(np.percentile(noise.power[where], 75))
    return math.sqrt(2 * _BEAT_BINS * detector.line_ratio(noise) * usual) / math.prod(
        detector.shape
    )


def least_snow(detector: Detector, noise: Noise) -> float:
    """The JND of snow, as the camera gives it, that is sure to show."""
    even = (
        np.minimum(noise.apart, 3 * np.exp(smooth(np.log(noise.apart), (31, 31)))) / 2
    )  # no lines
    seen = (even * detector.gain(6.0) ** 2)[detector.cpd < 11]
    energy = 2 * float(seen.sum()) / math.prod(detector.shape) ** 2
    energy *= float(detector.lasting_ratios(noise, 2 * AVERAGED)[2:5].min()) - 1
    return detector.pooling.even_jnd(energy)
