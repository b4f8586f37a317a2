"""Learns the camera's profile and its noise from the clean frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.clean_frames import MeanPicture, SteadiedFrames
from analyser.picture.camera import losses, noise_learning, noise_visibility
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.exposure import ExposureAllowance, ExposureCorrector
from analyser.picture.camera.liveness import Liveness
from analyser.picture.camera.noise_model import NoiseModel
from analyser.picture.camera.photometer import Photometer
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import CameraResponse
from analyser.picture.screen.grid import Grid
from analyser.picture.thresholds import PROFILE
from analyser.picture.viewer.sensitivity import LUMINANCE

_MACROBLOCK_PX = 16
"""Of JPEG with halved colour, MPEG-2 and H.264 alike."""
_FRAMES_FOR_NOISE_LEVEL = 4
"""A frame has so many pixels that a few give the level of the noise exactly."""
_FRAMES_TO_SHOW_A_STALL = 4
"""Fewer may be a photograph that was given more than once."""


@dataclass(frozen=True, slots=True, kw_only=True)
class LearntCamera:
    """What the camera does to the clean picture."""

    profile: CameraProfile
    photometer: Photometer
    allowance: ExposureAllowance
    noise: list[NoiseModel]
    """In luminance, and in each of the two colour channels."""
    noise_codes: float
    """The deviation of a plain part of the screen."""
    noise_correlation: float
    """How alike the noise of neighbouring frames is."""
    beat_jnd: float
    """How visible any moving pattern in the clean frames is. It has been learnt as noise."""
    is_one_frame: bool
    """The frames have a lens's grain and no noise, so they may be one frame, repeated."""


def learn_camera(
    frames: SteadiedFrames,
    times_s: Sequence[float],
    mean: MeanPicture,
    contrasts: Contrasts,
    liveness: Liveness,
    grid: Grid,
    response: CameraResponse,
    *,
    repeats_exactly: bool,
) -> LearntCamera:
    """Measure the camera in three steps, each of which fills in more of its profile.

    The exposure comes first, since the noise is what is left once that is taken out. How fresh
    the noise is comes next, since that decides how it is to be modelled. If the picture
    `repeats_exactly`, any coding errors are those of the EUT's own stream, and hide nothing.
    """
    rectified = frames.rectified
    zones = mean.element_zones
    photometer = Photometer(contrasts.clean, contrasts.flat, grid, response)
    if not grid.is_direct:
        photometer.learn_bands(
            rectified, zones, shows_standard_bars=grid.screen.shows_standard_bars
        )
    room_codes = frames.room.level_codes if frames.room else None
    room_light = response.linear(np.array(room_codes or 0))
    profile = CameraProfile(
        is_direct=grid.is_direct,
        is_noisy=liveness.min_same_fraction < PROFILE.noiseless_fraction,
        repeats_pixels=liveness.usual_same_fraction > PROFILE.repeating_fraction,
        is_shaken=frames.shake_px > PROFILE.shaken_px,
        has_bands=photometer.bands is not None,
        is_exposure_locked=grid.is_direct or response.exposure_locked,
        room_shows_exposure=bool(
            room_light > PROFILE.screen_glow_fraction * contrasts.clean.mean()
        ),
    )

    brightness = [photometer.measure(*each) for each in zip(rectified, zones, strict=True)]
    allowance = ExposureAllowance.learn(brightness, frames.room_gains, room_codes, profile)
    corrector = ExposureCorrector(photometer, allowance, profile)
    intervals_s = np.diff(times_s, prepend=times_s[0])
    spectra = []
    for index, frame in enumerate(rectified):
        correction = corrector.correct(
            brightness[index], frames.room_gains[index], intervals_s[index]
        )
        spectra.append(contrasts.of_frame(frame, correction, 0.0, zones[index]))

    luminance = [each[LUMINANCE] for each in spectra]
    independent = noise_learning.count_independent_frames(luminance)
    needed = max(PROFILE.min_fresh_frames, PROFILE.min_fresh_fraction * len(rectified))
    averaging = losses.measure_averaging(luminance, contrasts.detectors[LUMINANCE].cpd)
    has_fresh_noise = independent >= needed and not profile.repeats_pixels
    profile = replace(profile, has_fresh_noise=has_fresh_noise, blend=averaging.blend)
    if profile.lacks_dither:
        allowance = allowance.undithered()

    grain = noise_learning.standing_grain(contrasts)
    noises = noise_learning.learn_noise(
        contrasts,
        spectra,
        independent_frames=independent,
        block_px=_MACROBLOCK_PX * grid.pixels_per_degree / grid.camera_px_per_degree[0],
        grain=grain,
        scarcity=1 / np.maximum(mean.counts, 1) - 1 / len(rectified),
        profile=profile,
        is_filmed_bars=grid.screen.shows_standard_bars and not profile.is_direct,
    )
    noise_codes = _noise_codes(rectified, contrasts)
    is_held = _holds_the_picture(independent / len(rectified), noise_codes, grain)
    profile = replace(
        profile,
        bit_rate_factor=noises[LUMINANCE].bit_rate_factor,
        is_compressed=profile.repeats_pixels and is_held and not repeats_exactly,
        has_moire=_has_moire(noises[LUMINANCE]),
    )
    is_grainy = bool(np.abs(np.diff(grain, axis=0)).mean() > PROFILE.stalled_grain_codes)
    could_show_a_stall = len(rectified) >= _FRAMES_TO_SHOW_A_STALL
    return LearntCamera(
        profile=profile,
        photometer=photometer,
        allowance=allowance,
        noise=noises,
        noise_codes=noise_codes,
        noise_correlation=averaging.noise_correlation,
        beat_jnd=noise_visibility.beat_jnd(contrasts, spectra),
        is_one_frame=is_grainy and not profile.is_noisy and could_show_a_stall,
    )


def _noise_codes(rectified: Sequence[Array], contrasts: Contrasts) -> float:
    """Measure the noise's deviation on the plain parts of the screen. It is 0 if there are none."""
    if not contrasts.flat.any():
        return 0.0
    some = rectified[:_FRAMES_FOR_NOISE_LEVEL]
    return float(np.mean([(frame - contrasts.codes)[contrasts.flat].std() for frame in some]))


def _holds_the_picture(independent_fraction: float, noise_codes: float, grain: Array) -> bool:
    """Whether the frames have a codec's errors, and those mostly stand still."""
    grain_codes = float(grain.std())
    has_coding_errors = (
        noise_codes > PROFILE.min_coded_noise_codes and grain_codes > PROFILE.min_coded_grain_codes
    )
    stand_still = (
        independent_fraction < PROFILE.held_fraction
        or grain_codes > PROFILE.held_fraction * noise_codes
    )
    return has_coding_errors and stand_still


def _has_moire(luminance: NoiseModel) -> bool:
    """Whether any moiré stands far enough over the noise to be worth a warning."""
    if luminance.moire_power is None:
        return False
    return bool((luminance.moire_power > PROFILE.moire_power_ratio * luminance.power).any())
