"""The proof clip: the standard bars, with one faint fault of known visibility after another.

A row of black and white squares numbers each part, so the clip can be filmed from any moment.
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
from analyser.picture.viewer.sensitivity import FITTED, LUMINANCE

_HEIGHT_DEG = bars.picture_height_deg(bars.HEIGHTS_AWAY)

# The faults.
_LEVELS_JND = (1.0, 1.8)
_BLACK_LEVEL = 0.02
"""The signal of black. It is over 0, so that a fault can go both ways."""
_SIGNAL_SPAN = 0.96
"""The signal from black to white. White stays under 1, so that a fault can go both ways."""
_STRIPE_ANGLE = math.radians(60)
"""At this angle, stretching the clip to a wider screen hardly changes the stripes' pitch."""
_COLOUR_STRIPE_RGB = (1, -0.3, 0)
"""Red against green, in about the ratio that leaves the luminance as it is."""
_SPOT_ACROSS_FRACTION = 0.44
"""The spot's distance from the left, over the width. It is the middle of the green bar."""
_SPOT_DOWN_FRACTION = 0.4
"""The spot's distance from the top, over the height."""
_SPOT_SIGMA_DEG = 0.2
"""The deviation of the spot, which is a Gaussian."""
_SPOT_MAX_EXPONENT = 20
"""The spot's tail stops falling at e⁻²⁰, which is far under one code."""
_SNOW_ROWS = 288
"""Snow is drawn with so many rows of grains, and then scaled to the frame."""
_DITHER_CODES = 0.7
"""The size of the still noise that carries a fault of less than one code through rounding."""

# The trial by which the viewer model gives each fault its amplitude.
_TRIAL_ROWS = 576
"""The height of the trial's picture, which is that of standard definition."""
_TRIAL_COLUMNS = 768
"""The width of the trial's picture, for 4:3 with square pixels."""
_TRIAL_AMPLITUDE = 0.004
"""Each fault is tried at this small signal, and then scaled in proportion to its wanted JND."""
_TRIAL_RATE_HZ = 25
"""The frame rate of the trial, unless the fault is drifting stripes."""
_TRIAL_SNOW_FRAMES = 6
"""Snow is tried over so many frames, which is about the viewer's memory."""
_TRIAL_FRAMES_PER_CYCLE = 4
"""Drifting stripes are tried over one cycle, in so many frames."""
_GAMMA = 2.05
"""How steeply light follows the bars' signal: 2.1 by a power law, 1.8 by BT.1886."""

# The number. Each bit is a pair of squares, of which the first is lit for 1 and the second for 0.
_BITS = 6
"""The length of a part's number, which allows for 64 parts."""
_SQUARES_Y = (0.74, 0.84)
_SQUARES_X = (-0.3, 0.3)
"""The sides of the row of squares, with x and y from −1 to 1 across the picture."""
_LIT_CODES = 190
"""The grey level of a lit square."""
_UNLIT_CODES = 5
"""The grey level of an unlit square, which is the clip's black."""
_MASK_MARGIN_X = 0.04
"""The mask reaches this far beyond each end of the row of squares."""
_MASK_MARGIN_Y = 0.06
"""The mask reaches this far above and below the row of squares."""
_MIN_BIT_CODES = 30
"""The two squares of every bit must differ by more than this. Set by trial on simulation."""
_MIN_BIT_FRACTION = 0.5
"""The squares of every bit must also differ by this fraction of the greatest difference in any bit.
Set by trial on simulation."""


@dataclass(frozen=True, slots=True)
class ProofPart:
    """One part of the clip, which shows one fault."""

    form: str
    """One of "clean", "pattern", "colour", "spot", "snow", "dimming" and "tint". Or "gauge",
    which is a pattern that serves to correct readings, and says nothing of a detection limit."""
    jnd: float = 0.0
    cpd: float = 0.0
    hz: float = 0.0
    """The spatial frequency of stripes in cycles a degree, and the rate at which they drift."""
    length_s: float = 0.8
    settling_s: float = 0.28
    """So much of its start is not judged."""


FIRST_EDITION = (
    ProofPart("clean", length_s=3.0),
    *(
        ProofPart("pattern", jnd, cpd, hz)
        for hz in (10, 5, 1.25)  # whole cycles, and the most weakened first, so that little lingers
        for cpd in (1, 2, 4, 8, 12)
        for jnd in _LEVELS_JND
    ),
    ProofPart("colour", _LEVELS_JND[-1], cpd=2, hz=4),
    ProofPart("spot", _LEVELS_JND[-1], length_s=1.0),
    *(ProofPart("snow", jnd, length_s=1.0) for jnd in _LEVELS_JND),
    # Automatic exposure and white balance are given the time to hide these.
    *(ProofPart(form, 3.0, length_s=2.0, settling_s=1.4) for form in ("dimming", "tint")),
)
"""The parts of the clip of 35 s, which a lab may still have."""
GAUGES = (
    *(ProofPart("gauge", 4.0, cpd, hz) for hz in (11.25, 7.5, 2.5) for cpd in (1.2, 2, 3.3, 6, 11)),
    *(ProofPart("gauge", jnd, cpd) for jnd in (3.6, 1.3) for cpd in (1.2, 2, 3.3, 6, 11)),
)
"""Strong patterns, and still ones. A clip of the first edition has none of them."""
PARTS = (*FIRST_EDITION, *GAUGES)
"""By their numbers, which never change, so that a clip that a lab has kept is still read."""
_ORDER_OF_FORMS = ("clean", "pattern", "gauge", "colour", "spot", "snow", "dimming", "tint")
"""As they are played. The exposure is upset last, and settles again during the clean part."""
LENGTH_S = sum(part.length_s for part in PARTS)
_TRIAL_PATTERN = ProofPart("pattern", 1.0, cpd=2, hz=4)
"""Only this pattern goes through the viewer model. The rest follow from it by the eye's gain."""


class _Painter:
    """Draws the clean bars, and the change that each fault makes, as R'G'B' signals."""

    def __init__(self, rows: int, columns: int) -> None:
        """Draw the bars, and work out where the stripes and the spot lie."""
        levels = bars.signal_levels(rows, columns)
        self.clean = _BLACK_LEVEL + _SIGNAL_SPAN * levels
        self._brightness = levels.max(axis=2, keepdims=True)
        pixels = np.mgrid[:rows, :columns].astype(np.float32)[..., None]
        down_deg, across_deg = pixels * (_HEIGHT_DEG / rows)
        self._stripe_deg = across_deg * math.cos(_STRIPE_ANGLE) + down_deg * math.sin(_STRIPE_ANGLE)
        from_spot_across = across_deg - _SPOT_ACROSS_FRACTION * across_deg.max()
        from_spot_down = down_deg - _SPOT_DOWN_FRACTION * _HEIGHT_DEG
        exponent = (from_spot_across**2 + from_spot_down**2) / (2 * _SPOT_SIGMA_DEG**2)
        self._spot = np.exp(-np.minimum(exponent, _SPOT_MAX_EXPONENT))

    def change(self, part: ProofPart, time_s: float) -> Array:
        """The change of the signal that a part's fault makes, at an amplitude of 1.

        A pattern, a spot and snow add the same to R', G' and B'. So they move luma alone, which a
        codec keeps best. Dimming scales all three, and so the chroma too. A tint lowers only red,
        and the colour stripes move red against green.
        """
        if part.form == "dimming":
            return -self.clean
        if part.form == "tint":
            return -self.clean * np.array((1, 0, 0), np.float32)
        if part.form == "spot":
            return -self._brightness * self._spot
        if part.form == "snow":
            return self._brightness * self._snow(time_s)
        cycles = part.cpd * self._stripe_deg - part.hz * time_s
        stripes = self._brightness * np.cos(2 * math.pi * cycles)
        if part.form == "colour":
            return stripes * np.array(_COLOUR_STRIPE_RGB, np.float32)
        return stripes

    def _snow(self, time_s: float) -> Array:
        """Grains of one size at any resolution, and always the same ones for one time."""
        rows, columns = self.clean.shape[:2]
        random = np.random.default_rng(round(1000 * time_s))
        grains = random.standard_normal((_SNOW_ROWS, _SNOW_ROWS * columns // rows), np.float32)
        return cv2.resize(grains, (columns, rows))[..., None]


@cache
def _amplitude(part: ProofPart) -> float:
    """The factor on a part's change that gives it its visibility."""
    if part.form in ("pattern", "gauge") and part != _TRIAL_PATTERN:
        return part.jnd * _amplitude(_TRIAL_PATTERN) * _eye_gain(_TRIAL_PATTERN) / _eye_gain(part)
    return part.jnd * _TRIAL_AMPLITUDE / _trial_jnd(part)


def _eye_gain(part: ProofPart) -> float:
    """The viewer's gain for luminance stripes of this part's size and rate."""
    return float(FITTED.gain(LUMINANCE, np.array(part.cpd), np.array(part.hz)))


def _trial_jnd(part: ProofPart) -> float:
    """How visible a part's fault is on an ideal screen, at the trial's amplitude."""
    rate_hz: float = _TRIAL_RATE_HZ
    count = 1
    if part.form == "snow":
        count = _TRIAL_SNOW_FRAMES
    elif part.hz:
        count = _TRIAL_FRAMES_PER_CYCLE
        rate_hz = _TRIAL_FRAMES_PER_CYCLE * part.hz
    painter = _Painter(_TRIAL_ROWS, _TRIAL_COLUMNS)
    changes = [painter.change(part, index / rate_hz) for index in range(count)]
    clip = [_to_light(painter.clean + _TRIAL_AMPLITUDE * change) for change in changes]
    return visibility(
        np.array(clip),
        _to_light(painter.clean)[None],
        pixels_per_degree=_TRIAL_ROWS / _HEIGHT_DEG,
        frame_rate_hz=rate_hz,
    )


def _to_light(signal: Array) -> Array:
    """Turn R'G'B' into cd/m², as an ideal screen with the standard's black and white does."""
    span_cd_m2 = bars.WHITE_CD_M2 - bars.BLACK_CD_M2
    return bars.BLACK_CD_M2 + span_cd_m2 * np.maximum(signal, 0) ** _GAMMA


def frames(rows: int, columns: int, rate_hz: float) -> Iterator[Array]:
    """Yield every frame of the clip, as 8-bit BGR.

    A fault of 1 JND is a fraction of a code, so a still dither carries it.
    """
    painter = _Painter(rows, columns)
    noise = np.random.default_rng(0).standard_normal((rows, columns), np.float32)
    fine_noise = noise - cv2.blur(noise, (3, 3))
    dither = (0.5 + _DITHER_CODES * fine_noise)[..., None]
    for part in sorted(PARTS, key=lambda each: _ORDER_OF_FORMS.index(each.form)):
        number = PARTS.index(part)
        for index in range(round(part.length_s * rate_hz)):
            signal = painter.clean
            if part.jnd:
                signal = signal + _amplitude(part) * painter.change(part, index / rate_hz)
            codes = np.clip(255 * signal + dither, 0, 255).astype(np.uint8)
            _draw_number(codes, number)
            yield np.ascontiguousarray(codes[..., ::-1])


def _draw_number(codes: Array, number: int) -> None:
    """Paint the row of squares onto a frame, with the lowest bit on the left."""
    rows, columns = codes.shape[:2]
    top, bottom = (round((y + 1) / 2 * rows) for y in _SQUARES_Y)
    sides_x = np.linspace(*_SQUARES_X, 2 * _BITS + 1)
    sides = np.round((sides_x + 1) / 2 * columns).astype(int)
    for bit in range(_BITS):
        left, middle, right = sides[2 * bit : 2 * bit + 3]
        is_one = bool(number >> bit & 1)
        codes[top:bottom, left:middle] = _LIT_CODES if is_one else _UNLIT_CODES
        codes[top:bottom, middle:right] = _UNLIT_CODES if is_one else _LIT_CODES


def read_part_number(pixels: Array, screen: Screen) -> int | None:
    """Read which of PARTS a frame shows. None if it is not of the clip, or lies between two."""
    sides_and_middles = np.linspace(*_SQUARES_X, 2 * 2 * _BITS + 1)
    x = sides_and_middles[None, 1::2] / screen.visible_width_fraction
    y = np.full_like(x, np.mean(_SQUARES_Y))
    squares = sample(pixels, *screen.to_frame(x, y))[0].astype(float)
    steps_codes = squares[::2] - squares[1::2]
    sizes_codes = np.abs(steps_codes)
    if sizes_codes.min() <= max(_MIN_BIT_CODES, _MIN_BIT_FRACTION * sizes_codes.max()):
        return None
    green_steps = steps_codes[:, 1]
    number = sum(1 << bit for bit in range(_BITS) if green_steps[bit] > 0)
    return number if number < len(PARTS) else None


def number_mask(screen: Screen) -> list[float]:
    """A mask for the row of squares: its left, top, right and bottom in the frame."""
    x = np.linspace(-1, 1, 3) * (_SQUARES_X[1] + _MASK_MARGIN_X) / screen.visible_width_fraction
    y = np.add(_SQUARES_Y, (-_MASK_MARGIN_Y, _MASK_MARGIN_Y))
    across, down = screen.to_frame(*np.meshgrid(x, y))
    return [float(each) for each in (across.min(), down.min(), across.max(), down.max())]
