"""Takes out what the camera did to the brightness: exposure, white balance and rolling bands.

As much is taken out as may be the camera's, so that it never fails a set. The part of that which
the room does not prove to be the camera's is kept as a doubt, so that it never passes one.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.photometer import Brightness, Photometer
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import FROM_YCC, TO_YCC

_UNSEEN_DRIFT = 0.3  # may be the camera's, where the room is too dark to show the exposure
_FASTEST_DRIFT = 0.15  # in a second
_ROUNDING_CODES = 0.35
_ONE_CODE = 0.012  # the change of light that moves a bright bar by one code
_MISMATCH = 0.7


@dataclass(frozen=True, slots=True)
class Allowance:
    """How far the screen's brightness may stray without being the set's doing."""

    drift: float
    flicker: float
    stretch: float
    """The tone curve is not exactly known, so the screen may change by this times the room."""

    @staticmethod
    def learn(
        seen: list[Brightness],
        rooms: list[Array],
        level: float | None,
        profile: CameraProfile,
    ) -> "Allowance":
        """`level` is the room's brightness in codes; None if it is too dark to show anything."""
        drift = _ROUNDING_CODES * 2.3 / ((level or 100) + 14)
        flicker = 0.15 * drift
        if len(seen) > 2 and not profile.is_direct:
            screen = np.diff([each.gains for each in seen], axis=0)
            flicker += 3 * min(screen.std(), (screen - np.diff(rooms, axis=0)).std())
        drift = drift + flicker if profile.is_exposure_known else _UNSEEN_DRIFT
        return Allowance(drift, flicker, 1.3 + 20 / ((level or 100) + 14))

    def undithered(self) -> "Allowance":
        """With no fresh noise, the room follows the exposure only in steps of a whole code."""
        drift = min(2 * self.drift, max(self.drift, _UNSEEN_DRIFT))
        return replace(self, drift=drift, flicker=self.flicker + _ONE_CODE)


@dataclass(frozen=True, slots=True)
class Correction:
    tables: Array
    """For each channel, from a code to light at the reference's exposure."""
    lines: Array
    line_gains: Array
    areas: Array
    offsets: Array
    size: float
    """The logarithm of the change of exposure."""
    rounding: float
    """From 0 to 1: how freely the codec's colours may have rounded the other way."""
    unproved: Array
    """Each channel's change, as a logarithm, that is taken out or hidden but may be the set's."""
    flutter: float
    """How far that has moved since the last frame."""

    def exposed(self, codes: Array) -> Array:
        light = cv2.LUT(codes, np.ascontiguousarray(self.tables.T[None]))
        return light * self.line_gains[self.lines, None]


class ExposureCorrector:
    def __init__(
        self, photometer: Photometer, allowance: Allowance, profile: CameraProfile
    ) -> None:
        self._profile = profile
        self._photometer = photometer
        self._allowance = allowance
        self._lately: tuple[Array, Array, Array] | None = None
        self._gains: Array = np.zeros(3)
        self._bend = np.zeros_like(photometer.area_codes)

    def correct(self, seen: Brightness, room: Array, interval_s: float) -> Correction:
        photometer, allowance = self._photometer, self._allowance
        gains = self._within(seen.gains, room, allowance.drift)
        own, around, doubted = self._lately or (gains, room, self._unproved(gains, room))
        slew = allowance.flicker + _FASTEST_DRIFT * interval_s
        gains = own + self._within(gains - own, room - around, slew)
        unproved = self._unproved(gains, room)
        self._lately = (gains, room, unproved)
        size = float(np.abs(gains).max())
        rounding = min(size / _ONE_CODE * 4, 1.0) if self._profile.rounds_repeatably else 1.0
        return Correction(
            (photometer.response.table * np.exp(-gains)[:, None]).astype(np.float32),
            photometer.lines,
            seen.line_gains,
            photometer.areas,
            self._offsets(seen, gains, rounding, interval_s),
            size,
            rounding,
            self._unproved(seen.gains, room),  # the offsets can hide what `gains` leaves of it
            float(min(abs(each @ TO_YCC[0]) for each in (gains - own, unproved - doubted))),
        )

    def _unproved(self, gains: Array, room: Array) -> Array:
        allowance = self._allowance
        if self._profile.is_exposure_locked or not self._profile.room_shows_exposure:
            return gains
        # Between sRGB and a plain power law, the room's slope differs by about half of `stretch`.
        most = 1 + (allowance.stretch - 1.2) / 2
        return gains - room * np.clip(gains @ room / (room @ room + 1e-12), 0.92, most)

    def _within(self, wanted: Array, room: Array, slack: float) -> Array:
        reach = self._allowance.stretch * room
        return np.clip(wanted, np.minimum(reach, 0) - slack, np.maximum(reach, 0) + slack)

    def _offsets(self, seen: Brightness, gains: Array, rounding: float, interval_s: float) -> Array:
        """The light by which each plain area may differ, besides the common gain."""
        response, before = self._photometer.response, self._photometer.area_codes
        # Through a tone curve that is not quite sRGB, one exposure moves each level its own way.
        per_gain = _MISMATCH * (np.maximum(before, 60) + 14) / 2.3
        wanted = response.codes(seen.by_area * np.exp(-seen.gains)) - before
        most = per_gain * np.abs(gains).max()
        step = per_gain * (np.abs(gains - self._gains).max() + 0.02 * interval_s)
        self._bend += np.clip(np.clip(wanted, -most, most) - self._bend, -step, step)
        self._gains = gains
        # A codec smooths the noise out of the colour, so a whole bar rounds up or down at once.
        rest = response.codes(seen.by_area * np.exp(-gains)) - before - self._bend
        limits = np.array([0.0 if self._profile.has_fresh_noise else 0.5, 1.1, 1.1]) * rounding
        rounded = np.clip(rest @ TO_YCC.T, -limits, limits) @ FROM_YCC.T
        offsets = response.linear(before + self._bend + rounded) - response.linear(before)
        return (offsets * self._photometer.measured[:, None]).astype(np.float32)
