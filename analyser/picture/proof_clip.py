"""The proof clip: the standard bars, with one faint fault of known visibility after another.

A row of black and white squares numbers each, so the clip can be filmed from any moment.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.screen.geometry import Screen, sample
from analyser.picture.viewer.model import visibility
from analyser.picture.viewer.sensitivity import FITTED

_LEVELS_JND = (1.0, 1.8)
_GAMMA = 2.05  # how steeply light follows the bars' signal: 2.1 by a power law, 1.8 by BT.1886
_ANGLE = math.radians(60)  # so that stretching the clip to a wider screen hardly changes a pitch
_BITS = 6
_ROW, _SIDES = (0.74, 0.84), (-0.3, 0.3)
_HEIGHT_DEG = bars.picture_height_deg(bars.HEIGHTS_AWAY)


@dataclass(frozen=True, slots=True)
class Part:
    form: str
    jnd: float = 0.0
    cpd: float = 0.0
    hz: float = 0.0
    length_s: float = 0.8
    settling_s: float = 0.28


PARTS = (
    Part("clean", length_s=3.0),
    *(
        Part("pattern", jnd, cpd, hz)
        for hz in (10, 5, 1.25)  # whole cycles, and the most weakened first, so that little lingers
        for cpd in (1, 2, 4, 8, 12)
        for jnd in _LEVELS_JND
    ),
    Part("colour", _LEVELS_JND[-1], 2, 4),
    Part("spot", _LEVELS_JND[-1], length_s=1.0),
    *(Part("snow", jnd, length_s=1.0) for jnd in _LEVELS_JND),
    # Automatic exposure and white balance are given the time to hide these.
    *(Part(form, 3.0, length_s=2.0, settling_s=1.4) for form in ("dimming", "tint")),
)
LENGTH_S = sum(part.length_s for part in PARTS)


class _Painter:
    def __init__(self, rows: int, columns: int) -> None:
        self.plain = 0.02 + 0.96 * bars.signal_levels(rows, columns)  # with room to swing
        self._bright = bars.signal_levels(rows, columns).max(axis=2, keepdims=True)
        down, across = np.mgrid[:rows, :columns].astype(np.float32)[..., None] * (
            _HEIGHT_DEG / rows
        )
        self._along = across * math.cos(_ANGLE) + down * math.sin(_ANGLE)
        away = (across - 0.44 * across.max()) ** 2 + (down - 0.4 * _HEIGHT_DEG) ** 2
        self._spot = np.exp(-np.minimum(away / (2 * 0.2**2), 20))

    def change(self, part: Part, time_s: float) -> Array:
        """Of the signal. All but the colours move luma alone, which a codec keeps best."""
        if part.form in ("dimming", "tint"):
            return -self.plain * np.array((1, 1, 1) if part.form == "dimming" else (1, 0, 0), "f4")
        if part.form == "spot":
            return -self._bright * self._spot
        if part.form == "snow":
            random = np.random.default_rng(round(1000 * time_s))
            grains = random.standard_normal(
                (288, 288 * self.plain.shape[1] // len(self.plain)), "f4"
            )
            return self._bright * cv2.resize(grains, self.plain.shape[1::-1])[..., None]
        wave = self._bright * np.cos(2 * math.pi * (part.cpd * self._along - part.hz * time_s))
        return wave * np.array((1, -0.3, 0), "f4") if part.form == "colour" else wave


@cache
def _size(part: Part) -> float:
    """The factor on a part's change that gives it its visibility."""
    if part.form == "pattern" and part != (model := Part("pattern", 1.0, 2, 4)):
        gains = [float(FITTED.gain(0, np.array(e.cpd), np.array(e.hz))) for e in (model, part)]
        return part.jnd * _size(model) * gains[0] / gains[1]
    painter, trial = _Painter(576, 768), 0.004
    count, rate_hz = (6, 25) if part.form == "snow" else (4, 4 * part.hz) if part.hz else (1, 25)
    signals = [painter.plain + trial * painter.change(part, k / rate_hz) for k in range(count)]
    span = bars.WHITE_CD_M2 - bars.BLACK_CD_M2
    clean, *clip = (
        bars.BLACK_CD_M2 + span * np.maximum(each, 0) ** _GAMMA
        for each in (painter.plain, *signals)
    )
    unit = visibility(
        np.array(clip), clean[None], pixels_per_degree=576 / _HEIGHT_DEG, frame_rate_hz=rate_hz
    )
    return part.jnd * trial / unit


def frames(rows: int, columns: int, rate_hz: float) -> Iterator[Array]:
    """As 8-bit BGR. A fault of 1 JND is a fraction of a code, so a still dither carries it."""
    painter = _Painter(rows, columns)
    noise = np.random.default_rng(0).standard_normal((rows, columns), np.float32)
    dither = (0.5 + 0.7 * (noise - cv2.blur(noise, (3, 3))))[..., None]
    top, bottom = (round((each + 1) / 2 * rows) for each in _ROW)
    edges = np.round((np.linspace(*_SIDES, 2 * _BITS + 1) + 1) / 2 * columns).astype(int)
    for number, part in enumerate(PARTS):
        for index in range(round(part.length_s * rate_hz)):
            signal = painter.plain
            if part.jnd:
                signal = signal + _size(part) * painter.change(part, index / rate_hz)
            codes = np.clip(255 * signal + dither, 0, 255).astype(np.uint8)
            for square in range(2 * _BITS):
                lit = (number >> square // 2 & 1) != square % 2
                codes[top:bottom, edges[square] : edges[square + 1]] = 190 if lit else 5
            yield np.ascontiguousarray(codes[..., ::-1])


def number_in(pixels: Array, screen: Screen) -> int | None:
    """Which of PARTS a frame shows. None if it is no frame of the clip, or lies between two."""
    x = np.linspace(*_SIDES, 4 * _BITS + 1)[None, 1::2] / screen.reach
    squares = sample(pixels, *screen.to_frame(x, np.full_like(x, np.mean(_ROW))))[0].astype(float)
    steps = squares[::2] - squares[1::2]
    plain = np.abs(steps).min() > 30 and np.abs(steps).min() > 0.5 * np.abs(steps).max()
    number = sum(1 << bit for bit in range(_BITS) if steps[bit, 1] > 0)
    return number if plain and number < len(PARTS) else None


def squares_in(screen: Screen) -> list[float]:
    """Their left, top, right and bottom in the frame, with a margin."""
    x, y = np.meshgrid(
        np.linspace(-1, 1, 3) * (_SIDES[1] + 0.04) / screen.reach, np.add(_ROW, (-0.06, 0.06))
    )
    across, down = screen.to_frame(x, y)
    return [float(each) for each in (across.min(), down.min(), across.max(), down.max())]
