"""The simulated EUT's picture: colour bars, a herringbone beat, and loss of sync."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.core.units import from_db
from analyser.picture import bars, visibility
from analyser.simulator.rf import Disturbance, Pickup, Resonance

ROWS = 288
"""The picture's height, which is one field of a 576-line picture."""
COLUMNS = 384
"""The picture's width, for 4:3 with square pixels."""
FRAME_RATE_HZ = 25.0
"""The rate of the picture and of the simulated camera, which is PAL's."""

_GAMMA = 2.4
"""Of ITU-R BT.1886."""
_TYPICAL_PICKUP = Pickup(3.0, (Resonance(4.43e6, 3, 14), Resonance(30e6, 3, 20)))


class _Spread(NamedTuple):
    """A property of the beat, which each variant has at a different point of its range."""

    lowest: float
    span: float
    stride: float

    def of(self, variant: int) -> float:
        """The value for this variant."""
        return self.lowest + self.span * (variant * self.stride % 1)


# The beat. Its variant changes with each MHz of the disturbance.
_BEAT_VARIANTS = 7
"""The beat has so many forms. Made up."""
_BEAT_CYCLES_PER_HEIGHT = _Spread(18, 30, 0.37)
_BEAT_SLANT_RADIANS = _Spread(0.3, 0.8, 0.61)
_BEAT_DRIFT_HZ = _Spread(2, 5, 0.83)
_ZIGZAG_RADIANS = 0.6
"""How far the zigzag moves the stripes' phase either way. Made up."""
_ZIGZAGS_PER_HEIGHT = 5
"""So many zigzags fit into the picture's height. Made up."""
_MIN_DRIVE = 1e-3
"""A beat that is 60 dB under the threshold is not drawn."""
_MAX_BEAT_AMPLITUDE = 0.5
"""The beat grows no further than this, where black to white is 1. Made up."""
_TRIAL_AMPLITUDE = 0.003
"""The viewer model is shown a beat this small, which is then scaled in proportion to 1 JND."""
_TRIAL_FRAMES = 12
"""The beat's trial lasts so many frames, which is about twice the viewer's memory."""

# Loss of sync.
_TEAR_PX = COLUMNS / 20
_TEAR_ROWS_PER_RADIAN = 17
"""Torn lines shift by a sine, whose phase moves one radian in so many rows. Made up."""
_TEAR_RADIANS_PER_S = 9
"""How fast the phase of that sine moves with time. Made up."""
_BLANKING_ROWS = ROWS // 12
_ROLL_HEIGHTS_PER_S = 1.7
"""How fast the picture rolls. Made up."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Tube:
    """The EUT's screen, and how RF gets into its picture."""

    pickup: Pickup = _TYPICAL_PICKUP
    sync_lost_db: float = 24.0
    """How far over the threshold the picture starts to roll."""

    def threshold_dbm(self, frequency_hz: float) -> float:
        """The true level of RF at which the beat is just perceptible."""
        return self.pickup.threshold_dbm(frequency_hz)

    def light(self, time_s: float, disturbance: Disturbance) -> Array:
        """Draw the screen at this time, as `[rows, columns, RGB]` in cd/m²."""
        signal = _clean_bars()
        drive = self.pickup.drive(disturbance)
        if drive > _MIN_DRIVE:
            variant = 1 + round(disturbance.frequency_hz / 1e6) % _BEAT_VARIANTS
            amplitude = min(drive * _just_perceptible_amplitude(variant), _MAX_BEAT_AMPLITUDE)
            signal = signal + amplitude * _beat(variant, time_s)
        if drive > from_db(self.sync_lost_db):
            signal = _tear_and_roll(signal, time_s)
        return to_light(signal)


def to_light(signal: Array) -> Array:
    """Turn R'G'B' into cd/m², by the curve of ITU-R BT.1886."""
    black = bars.BLACK_CD_M2 ** (1 / _GAMMA)
    white = bars.WHITE_CD_M2 ** (1 / _GAMMA)
    return cv2.pow(np.maximum(black + (white - black) * signal, 0, dtype=np.float32), _GAMMA)


@cache
def _clean_bars() -> Array:
    return bars.signal_levels(ROWS, COLUMNS)


def _beat(variant: int, time_s: float) -> Array:
    """Draw stripes whose pitch, slant and drift change with the frequency, as a real beat's do."""
    cycles_per_height = _BEAT_CYCLES_PER_HEIGHT.of(variant)
    slant = _BEAT_SLANT_RADIANS.of(variant)
    drift_hz = _BEAT_DRIFT_HZ.of(variant)
    down = np.arange(ROWS) / ROWS
    across = np.arange(COLUMNS) / ROWS
    row_phases = 2 * np.pi * (cycles_per_height * math.sin(slant) * down + drift_hz * time_s)
    # The zigzag that gives herringbone its name.
    row_phases += _ZIGZAG_RADIANS * np.sin(2 * np.pi * _ZIGZAGS_PER_HEIGHT * down)
    column_phases = 2 * np.pi * cycles_per_height * math.cos(slant) * across
    return np.cos(row_phases[:, None] + column_phases, dtype=np.float32)[..., None]


@cache
def _just_perceptible_amplitude(variant: int) -> float:
    """The beat's amplitude that the viewer model calls 1 JND on the ideal picture."""
    times_s = np.arange(_TRIAL_FRAMES) / FRAME_RATE_HZ
    signals = [_clean_bars() + _TRIAL_AMPLITUDE * _beat(variant, time_s) for time_s in times_s]
    trial_jnd = visibility(
        np.array([to_light(signal) for signal in signals]),
        to_light(_clean_bars())[None],
        pixels_per_degree=ROWS / bars.picture_height_deg(bars.HEIGHTS_AWAY),
        frame_rate_hz=FRAME_RATE_HZ,
    )
    return _TRIAL_AMPLITUDE / trial_jnd


def _tear_and_roll(signal: Array, time_s: float) -> Array:
    """Show a picture that has lost its sync: lines shift sideways, and the whole of it rolls."""
    angles = np.arange(ROWS) / _TEAR_ROWS_PER_RADIAN + _TEAR_RADIANS_PER_S * time_s
    shifts_px = (_TEAR_PX * np.sin(angles)).astype(int)
    lines = [np.roll(line, shift, axis=0) for line, shift in zip(signal, shifts_px, strict=True)]
    torn = np.array(lines)
    torn[:_BLANKING_ROWS] = 0  # the field blanking comes into view
    return np.roll(torn, round(ROWS * _ROLL_HEIGHTS_PER_S * time_s), axis=0)
