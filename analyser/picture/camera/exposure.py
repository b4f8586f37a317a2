"""Takes out what the camera did to the brightness: exposure, white balance and rolling bands.

Only as much is taken out as the room, or the clean frames, can vouch for. The rest is the set's.
"""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture.camera.photometer import Brightness, Photometer
from analyser.picture.camera.response import FROM_YCC, TO_YCC

UNSEEN_DRIFT = 0.08  # allowed where the room is too dark to show the exposure
_ROUNDING_CODES = 0.35
_ONE_CODE = 0.012  # the change of light that moves a bright bar by one code
_MISMATCH = 0.7
_FOLLOW_S = 0.08  # drift is slower than this, and flicker is faster


@dataclass(frozen=True, slots=True)
class Allowance:
    """How far the screen's brightness may stray without being the set's doing."""

    drift: float
    flicker: float
    stretch: float
    """The tone curve is not exactly known, so the screen may change by this times the room."""
    bands: Array | None
    dithered: bool = True
    """Every frame brings fresh noise, so that averages are finer than one code."""

    @staticmethod
    def learn(
        seen: list[Brightness], rooms: list[Array], level: float | None, *, direct: bool
    ) -> "Allowance":
        """`level` is the room's brightness in codes; None if it is too dark to show anything."""
        drift = UNSEEN_DRIFT if level is None else _ROUNDING_CODES * 2.3 / (level + 14)
        flicker = min(0.15 * drift, _ONE_CODE)
        bands = None
        if len(seen) > 2 and not direct:
            screen = np.diff([each.gains for each in seen], axis=0)
            unsteady = 3 * min(screen.std(), (screen - np.diff(rooms, axis=0)).std())
            flicker, drift = flicker + unsteady, drift + unsteady
            bands = _band_limits(np.array([each.bands for each in seen]))
        return Allowance(drift, flicker, 1.3 + 20 / ((level or 100) + 14), bands)

    def undithered(self, *, direct: bool) -> "Allowance":
        """With no fresh noise, the room follows the exposure only in steps of a whole code."""
        if direct:
            return replace(self, dithered=False)
        drift = min(2 * self.drift, max(self.drift, UNSEEN_DRIFT))
        return replace(self, dithered=False, drift=drift, flicker=self.flicker + _ONE_CODE)


def _band_limits(spectra: Array) -> Array | None:
    """Twice the most that the clean frames showed, if they showed bands at all."""
    highest = np.abs(spectra).max(axis=0)
    if highest.max() < max(6 * np.median(highest), 1e-3 * math.sqrt(len(highest))):
        return None
    around = np.pad(highest, 1, mode="edge")
    return 2 * np.maximum(highest, np.maximum(around[:-2], around[2:]))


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

    def exposed(self, codes: Array) -> Array:
        light = cv2.LUT(codes, np.ascontiguousarray(self.tables.T[None]))
        return light * self.line_gains[self.lines, None]


class Exposure:
    def __init__(self, photometer: Photometer, allowance: Allowance) -> None:
        self._photometer = photometer
        self._allowance = allowance
        self._lately: tuple[Array, Array] | None = None
        self._gains: Array = np.zeros(3)
        self._bend = np.zeros_like(photometer.area_codes)

    def correct(self, seen: Brightness, room: Array, interval_s: float) -> Correction:
        photometer, allowance = self._photometer, self._allowance
        gains = self._vouched(seen.gains, room, interval_s)
        line_gains = np.ones(photometer.line_count, np.float32)
        if allowance.bands is not None:
            bands = np.clip(seen.bands, -allowance.bands, allowance.bands)
            line_gains = np.exp(-fft.idct(bands, norm="ortho")).astype(np.float32)
        size = float(np.abs(gains).max())
        rounding = min(size / _ONE_CODE * 4, 1.0) if allowance.dithered else 1.0
        return Correction(
            (photometer.response.table * np.exp(-gains)[:, None]).astype(np.float32),
            photometer.lines,
            line_gains,
            photometer.areas,
            self._offsets(seen, gains, rounding, interval_s),
            size,
            rounding,
        )

    def _vouched(self, screen: Array, room: Array, interval_s: float) -> Array:
        gains = self._within(screen, room, self._allowance.drift)
        if self._lately is None:
            self._lately = (gains, room)
            return gains
        own, around = self._lately
        gains = own + self._within(gains - own, room - around, self._allowance.flicker)
        follow = 1 - math.exp(-interval_s / _FOLLOW_S)
        self._lately = (own + follow * (gains - own), around + follow * (room - around))
        return gains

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
        limits = np.array([0.0 if self._allowance.dithered else 0.5, 1.1, 1.1]) * rounding
        rounded = np.clip(rest @ TO_YCC.T, -limits, limits) @ FROM_YCC.T
        offsets = response.linear(before + self._bend + rounded) - response.linear(before)
        return (offsets * self._photometer.measured[:, None]).astype(np.float32)
