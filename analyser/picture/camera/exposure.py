"""Takes out what the camera did to the brightness: exposure, white balance and rolling bands.

As much is taken out as may be the camera's, so that it never fails an EUT. The part of that which
the room does not prove to be the camera's is reported as unproved, so that it never passes one.

A gain here is the natural logarithm of a change of light, in each of blue, green and red.

The room is what the camera sees around the screen. A code is one step of an 8-bit pixel.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.photometer import Brightness, Photometer
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import FROM_YCC, TO_LUMA, TO_YCC
from analyser.picture.thresholds import EXPOSURE

_USUAL_GAMMA = 2.3
"""Near sRGB, light goes as (code + `_TOE_CODES`) to this power.

So one code is a gain of 2.3 / (code + 14).
"""
_TOE_CODES = 14
"""The offset of sRGB's tone curve, 0.055, in codes."""
_MIN_FRAMES_FOR_FLICKER = 3
"""They give two differences, which are the fewest that can scatter."""


@dataclass(frozen=True, slots=True)
class ExposureAllowance:
    """How far the screen's brightness may stray without being the EUT's doing."""

    drift: float
    """The gain against the clean picture, beyond what the room shows."""
    flicker: float
    """The gain from one frame to the next, beyond what the room shows."""
    max_room_ratio: float
    """The tone curve is not exactly known, so the screen may change by this times the room."""

    @staticmethod
    def learn(
        brightness: list[Brightness],
        room_gains: list[Array],
        room_codes: float | None,
        profile: CameraProfile,
    ) -> "ExposureAllowance":
        """Work out the allowance from the clean frames.

        `room_codes` is the room's brightness, or None if the room is too dark.
        """
        codes_over_toe = (room_codes or EXPOSURE.default_room_codes) + _TOE_CODES
        room_error = EXPOSURE.room_error_codes * _USUAL_GAMMA / codes_over_toe
        flicker = EXPOSURE.min_flicker_fraction * room_error
        if len(brightness) >= _MIN_FRAMES_FOR_FLICKER and not profile.is_direct:
            screen_steps = np.diff([each.gains for each in brightness], axis=0)
            steps_beyond_room = screen_steps - np.diff(room_gains, axis=0)
            deviation = min(screen_steps.std(), steps_beyond_room.std())
            flicker += EXPOSURE.flicker_deviations * deviation
        drift = room_error + flicker if profile.is_exposure_known else EXPOSURE.dark_room_drift
        max_room_ratio = EXPOSURE.min_room_ratio + EXPOSURE.dark_room_ratio_codes / codes_over_toe
        return ExposureAllowance(drift, flicker, max_room_ratio)

    def undithered(self) -> "ExposureAllowance":
        """Give a wider allowance, for a camera whose noise is not new in each frame.

        Noise that is new in each frame acts as dither, so a mean shows changes of less than one
        8-bit step. Without it, the room's measured brightness moves only in whole steps.
        """
        max_drift = max(self.drift, EXPOSURE.dark_room_drift)
        drift = min(EXPOSURE.undithered_drift_factor * self.drift, max_drift)
        return replace(self, drift=drift, flicker=self.flicker + EXPOSURE.one_code_gain)


@dataclass(frozen=True, slots=True, kw_only=True)
class Correction:
    """What brings one frame back to the clean picture's exposure."""

    tables: Array
    """For each channel, from a code to light at the reference's exposure."""
    lines: Array
    line_gains: Array
    """The camera's line of each pixel, and the factor that undoes the bands on each line."""
    areas: Array
    offsets: Array
    """The photometer's area of each pixel, and the light that is taken off each area."""
    exposure_change: float
    """The size of the largest gain that is taken out."""
    rounding_fraction: float
    """From 0 to 1: how freely the codec's colours may have rounded the other way."""
    unproved_gains: Array
    """Each channel's gain that is taken out or hidden, but may be the EUT's."""
    flutter: float
    """How far that has moved since the last frame."""

    def corrected_light(self, codes: Array) -> Array:
        """Give a frame's light with the exposure and the bands undone, but not the offsets."""
        light = cv2.LUT(codes, np.ascontiguousarray(self.tables.T[None]))
        return light * self.line_gains[self.lines, None]


class _FrameGains(NamedTuple):
    """The gains of one frame, from which those of the next may move only so far."""

    screen: Array
    room: Array
    unproved: Array


class ExposureCorrector:
    """Follows the camera's exposure from frame to frame, within its allowance."""

    def __init__(
        self, photometer: Photometer, allowance: ExposureAllowance, profile: CameraProfile
    ) -> None:
        self._profile = profile
        self._photometer = photometer
        self._allowance = allowance
        self._previous: _FrameGains | None = None
        self._mismatch_gains: Array = np.zeros(3)
        self._mismatch_codes = np.zeros_like(photometer.area_codes)
        """How far each area has failed to follow the exposure, when that had those gains."""

    def correct(self, brightness: Brightness, room_gains: Array, interval_s: float) -> Correction:
        """Work out the correction for the next frame, which comes `interval_s` after the last."""
        photometer = self._photometer
        gains = self._limited(brightness.gains, room_gains, self._allowance.drift)
        previous = self._previous
        if previous is None:
            previous = _FrameGains(gains, room_gains, self._unproved(gains, room_gains))
        max_step = self._allowance.flicker + EXPOSURE.max_drift_per_s * interval_s
        step = self._limited(gains - previous.screen, room_gains - previous.room, max_step)
        gains = previous.screen + step
        unproved = self._unproved(gains, room_gains)
        self._previous = _FrameGains(gains, room_gains, unproved)

        exposure_change = float(np.abs(gains).max())
        rounding_fraction = self._rounding_fraction(exposure_change)
        luma_step = abs((gains - previous.screen) @ TO_LUMA)
        unproved_luma_step = abs((unproved - previous.unproved) @ TO_LUMA)
        self._follow_mismatch(brightness, gains, interval_s)
        return Correction(
            tables=(photometer.response.table * np.exp(-gains)[:, None]).astype(np.float32),
            lines=photometer.lines,
            line_gains=brightness.line_gains,
            areas=photometer.areas,
            offsets=self._offsets(brightness, gains, rounding_fraction),
            exposure_change=exposure_change,
            rounding_fraction=rounding_fraction,
            # Of the whole change, since the offsets can hide what `gains` leaves of it.
            unproved_gains=self._unproved(brightness.gains, room_gains),
            flutter=float(min(luma_step, unproved_luma_step)),
        )

    def _rounding_fraction(self, exposure_change: float) -> float:
        """Say from 0 to 1 how freely the codec may have rounded otherwise than in the baseline."""
        if not self._profile.rounds_repeatably:
            return 1.0
        change_codes = exposure_change / EXPOSURE.one_code_gain
        return min(change_codes * EXPOSURE.rounding_steps_per_code, 1.0)

    def _unproved(self, gains: Array, room_gains: Array) -> Array:
        """Give the part of the screen's gains that the room's do not prove to be the camera's."""
        if not self._profile.room_proves_exposure_change:
            return gains
        max_ratio = 1 + (self._allowance.max_room_ratio - EXPOSURE.proved_ratio_offset) / 2
        ratio = gains @ room_gains / (room_gains @ room_gains + 1e-12)
        return gains - room_gains * np.clip(ratio, EXPOSURE.min_proved_ratio, max_ratio)

    def _limited(self, gains: Array, room_gains: Array, margin: float) -> Array:
        """Hold the gains between none and what the room may stand for, with a margin each side."""
        reach = self._allowance.max_room_ratio * room_gains
        return np.clip(gains, np.minimum(reach, 0) - margin, np.maximum(reach, 0) + margin)

    def _follow_mismatch(self, brightness: Brightness, gains: Array, interval_s: float) -> None:
        """Update each area's mismatch, as far and as fast as the change of exposure explains it.

        Through a tone curve that is not quite sRGB, one exposure moves each level its own way.
        """
        clean_codes = self._photometer.area_codes
        codes_over_toe = np.maximum(clean_codes, EXPOSURE.min_mismatch_codes) + _TOE_CODES
        codes_per_gain = EXPOSURE.curve_mismatch * codes_over_toe / _USUAL_GAMMA
        max_codes = codes_per_gain * np.abs(gains).max()
        gain_step = np.abs(gains - self._mismatch_gains).max()
        max_step_codes = codes_per_gain * (gain_step + EXPOSURE.mismatch_drift_per_s * interval_s)
        wanted_codes = np.clip(
            self._area_change(brightness, brightness.gains), -max_codes, max_codes
        )
        step_codes = wanted_codes - self._mismatch_codes
        self._mismatch_codes += np.clip(step_codes, -max_step_codes, max_step_codes)
        self._mismatch_gains = gains

    def _area_change(self, brightness: Brightness, gains: Array) -> Array:
        """Give each area's change in codes, once these gains are taken out."""
        codes = self._photometer.response.codes(brightness.by_area * np.exp(-gains))
        return codes - self._photometer.area_codes

    def _offsets(self, brightness: Brightness, gains: Array, rounding_fraction: float) -> Array:
        """Give the light by which each plain area may differ, besides the common gain.

        A codec smooths the noise out of the colour, so a whole bar rounds up or down at once.
        """
        response = self._photometer.response
        clean_codes = self._photometer.area_codes
        luma_codes = 0.0 if self._profile.has_fresh_noise else EXPOSURE.luma_rounding_codes
        chroma_codes = EXPOSURE.chroma_rounding_codes
        limits = np.array([luma_codes, chroma_codes, chroma_codes]) * rounding_fraction
        residue_codes = self._area_change(brightness, gains) - self._mismatch_codes
        rounded_codes = np.clip(residue_codes @ TO_YCC.T, -limits, limits) @ FROM_YCC.T
        allowed_light = response.linear(clean_codes + self._mismatch_codes + rounded_codes)
        offsets = allowed_light - response.linear(clean_codes)
        return (offsets * self._photometer.is_area_measured[:, None]).astype(np.float32)
