"""Learns what the camera leaves on a clean picture."""

import math
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import Detector, Noise, power, smooth
from analyser.picture.camera.response import FROM_YCC, TO_YCC

_BEAT_BINS = 4  # a real beat is no pure line
_SENSITIVE_CPD = ((0.7, 1.4), (1.4, 2.8), (2.8, 5.0))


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
    return np.clip(rest, -4 - 6 * usual, 4 + 6 * usual) * contrasts.flat[..., None]


def learn_noise(
    contrasts: Contrasts,
    spectra: list[list[Array]],
    samples: float,
    block_px: float,
    *,
    dithered: bool,
) -> list[Noise]:
    """`spectra` is `[frame][kind]`. `dithered` says that every frame brings fresh noise."""
    random = np.random.default_rng(0)
    shape = contrasts.codes.shape
    finest = contrasts.of_codes(0.15 * random.standard_normal(shape, np.float32))
    # Without fresh noise, coding errors stand still, and another recording has others like them.
    frozen, luma_codes = None, 0.0
    if not dithered:
        standing = grain(contrasts)
        frozen = contrasts.of_codes(standing)
        luma_codes = float(np.clip(2 * (standing @ TO_YCC[0]).std(), 0.1, 0.4))
    blocks = [contrasts.of_codes(_blocks(shape, block_px, luma_codes, random)) for _ in range(3)]
    learnt = []
    for kind, detector in enumerate(contrasts.detectors):
        seen = [frame[kind] for frame in spectra]
        unbias = (samples + 1) / max(samples - 1, 1)  # the clean picture is noisy too
        floor = _spread(np.mean([power(each) for each in seen], axis=0), samples) * unbias
        if frozen:
            floor = np.maximum(floor, 2 * smooth(power(frozen[kind]), (9, 9)))
        floor += float(power(finest[kind]).mean()) + 1e-9
        rounding = smooth(np.mean([power(each[kind]) for each in blocks], axis=0), (5, 5))
        noise = Noise(floor.astype(np.float32), rounding, samples)
        rounded = np.mean([detector.local(each[kind]) for each in blocks], axis=0)
        noise = _with_leeway(noise, detector, seen, unbias, rounded)
        if not dithered:  # a codec spends its errors unevenly, over the picture and over time
            noise = replace(noise, broad_leeway=3.0, local_most=5 * noise.local_most)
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


def _with_leeway(
    noise: Noise, detector: Detector, seen: list[Array], unbias: float, rounded: Array
) -> Noise:
    rings = np.array([detector.ring_ratios(unbias * power(each) / noise.power) for each in seen])
    leeway = max(1.0, float(rings[:, 2:].max()))
    pooling = detector.pooling
    maps = [unbias * detector.local(each) for each in seen]
    # What the frames did not show, such as frozen noise, is taken to lie evenly over the picture.
    phases = np.random.default_rng(0).random(noise.power.shape, np.float32)
    even = float(detector.local(np.sqrt(noise.power) * np.exp(2j * np.pi * phases)).mean())
    local: Array = cv2.GaussianBlur(np.mean(maps, axis=0), (0, 0), 1.5 + 4 / noise.samples)
    local += max(even - float(local.mean()), 0.0) * 2 + 0.2 * even
    local += cv2.GaussianBlur(rounded, (0, 0), 1.0, sigmaY=8.0)
    usual = pooling.nearby(local)
    worst = max(float((pooling.nearby(each) / usual).max()) for each in maps)
    local_leeway = max(1.8 + 3 / noise.samples, 1.25 * worst)
    return replace(noise, leeway=leeway, local=local, local_most=local_leeway * usual)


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
    return contrasts.pooling.jnd(np.full(contrasts.pooling.shape, energy, np.float32))


def floor_jnd(contrasts: Contrasts, noise: Noise, clipped_share: float) -> float:
    """The weakest drifting pattern, of 1 to 4 cycles a degree, that is sure to be noticed."""
    detector = contrasts.detectors[0]
    rows, columns = detector.shape
    least = (
        _BEAT_BINS
        * detector.line_ratio(noise)
        * (noise.power + noise.rounding)
        * detector.gain(2.0) ** 2
    )
    energy = max(
        float(np.percentile(least[(detector.cpd >= low) & (detector.cpd < high)], 75))
        for low, high in _SENSITIVE_CPD
        if (detector.cpd >= low).any()
    )
    everywhere = np.full(contrasts.pooling.shape, 2 * energy / (rows * columns) ** 2, np.float32)
    return contrasts.pooling.jnd(everywhere) / max(1 - clipped_share, 0.01)
