"""What a screen shows, as light: the bars, moving elements, and faults of a known visibility."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from analyser.picture import visibility

Array = NDArray[np.float32]
Light = Callable[[float], Array]
Change = Callable[[float], Array]
"""From the time to a contrast, which broadcasts over the picture."""

ROWS, COLUMNS = 576, 768
PER_DEGREE = ROWS / np.degrees(2 * np.arctan(1 / 12))
DOWN, ACROSS = (np.mgrid[:ROWS, :COLUMNS, :1][:2] / PER_DEGREE).astype(np.float32)
_ON = np.array([[bar & 2 == 0, bar < 4, bar & 1 == 0] for bar in range(8)])
_LEVELS = np.where(np.arange(8)[:, None] == 0, 1, 0.75) * _ON
BARS = np.tile((2 + 78 * _LEVELS**2.2).repeat(COLUMNS // 8, 0), (ROWS, 1, 1)).astype(np.float32)


def bars(time_s: float) -> Array:
    return BARS


def painted(picture: Array, top: int, left: int, height: int, width: int, light: object) -> Array:
    picture = picture.copy()
    picture[max(top, 0) : top + height, max(left, 0) : max(left + width, 0)] = light
    return picture


def _bounce(distance: float, span: int) -> int:
    return round(abs(distance % (2 * span) - span))


def _field(time_s: float) -> int:
    """The set shows 25 pictures a second, whatever the camera takes."""
    return int(np.floor(25 * time_s + 0.45))


def shuttle(time_s: float) -> Array:
    slot = painted(BARS, 495, 276, 29, 216, 2)
    return painted(slot, 495, 276 + _bounce(15 * _field(time_s), 187), 29, 29, 80)


def box(side: int = 32, step: float = 6, light: object = 80) -> Light:
    def scene(time_s: float) -> Array:
        way = step * _field(time_s)
        top, left = _bounce(0.7 * way + 150, ROWS - side), _bounce(way + 300, COLUMNS - side)
        return painted(BARS, top, left, side, side, light)

    return scene


def line(width: int = 6, step: float = 12, light: object = 20) -> Light:
    return lambda time_s: painted(
        BARS, 0, round(step * _field(time_s) + 200) % COLUMNS, ROWS, width, light
    )


def frozen(scene: Light, start_s: float, frames: int) -> Light:
    """One picture is shown this many times more, and then the element jumps on."""
    first = _field(start_s)
    return lambda time_s: scene(first / 25 if 0 <= _field(time_s) - first <= frames else time_s)


def wave(cpd: float, hz: float, angle_deg: float = 20, colour: object = (1, 1, 1)) -> Change:
    turn = np.radians(angle_deg)
    phase = (2 * np.pi * cpd * (ACROSS * np.cos(turn) + DOWN * np.sin(turn))).astype(np.float32)
    tint = np.array(colour, np.float32)
    cos, sin = np.cos(phase) * tint, np.sin(phase) * tint
    return lambda time_s: cv2.addWeighted(
        cos, np.cos(2 * np.pi * hz * time_s), sin, np.sin(2 * np.pi * hz * time_s), 0
    )


def snow(grain: int = 1) -> Change:
    def change(time_s: float) -> Array:
        random = np.random.default_rng(abs(_field(time_s)))
        noise = random.standard_normal((ROWS // grain, COLUMNS // grain), np.float32)
        return cv2.cvtColor(cv2.resize(noise, (COLUMNS, ROWS)), cv2.COLOR_GRAY2RGB)

    return change


def patch(down_deg: float, across_deg: float, sigma_deg: float) -> Array:
    squares = (DOWN - down_deg) ** 2 + (ACROSS - across_deg) ** 2
    return np.exp(np.maximum(-squares / (2 * sigma_deg**2), -20)).repeat(3, 2)


def with_fault(scene: Light, change: Change, jnd: float, hz: float = 0.0) -> Light:
    """The change, scaled to this visibility. `hz` is how often it repeats, or 25 for snow."""
    count, rate_hz = (1, 25) if not hz else (6, 25) if hz == 25 else (4, 4 * hz)
    clip = np.array([BARS * (1 + 0.01 * change(k / rate_hz)) for k in range(count)])
    unit = visibility(clip, BARS[None], pixels_per_degree=PER_DEGREE, frame_rate_hz=rate_hz)
    size = np.float32(0.01 * jnd / unit)

    def light(time_s: float) -> Array:
        return scene(time_s) * (1 + size * change(time_s))

    if hz or scene is not bars:
        return light
    still = light(0)
    return lambda time_s: still


def random_fault(scene: Light, jnd: float, random: np.random.Generator) -> tuple[str, Light]:
    hz, angle = random.uniform(0.5, 12), random.choice([0, 90, *random.uniform(-90, 90, 3)])
    cpd = float(np.exp(random.uniform(np.log(0.7), np.log(12))))
    spot = patch(random.uniform(0.5, 9), random.uniform(0.5, 10.5), random.uniform(0.1, 0.4))
    area = patch(random.uniform(0, 9.5), random.uniform(0, 9), 1.0)
    beat, tint = wave(min(cpd, 6), hz, angle), -np.eye(3, dtype=np.float32)[random.integers(3)]
    hue = [(1, -0.3, 0), (0, -0.1, 1)][random.integers(2)]
    kinds = [
        *[("beat", wave(cpd, hz, angle), hz)] * 3,
        ("still beat", wave(cpd, 0, angle), 0),
        ("colour beat", wave(min(cpd, 3), hz, angle, hue), hz),
        ("local beat", lambda time_s: area * beat(time_s), hz),
        ("top lines", lambda time_s: (DOWN < 0.25) * beat(time_s), hz),
        ("hum bars", wave(random.uniform(0.1, 0.5), hz, 90), hz),
        ("flutter", lambda time_s: np.float32(np.cos(2 * np.pi * hz * time_s)), hz),
        ("snow", snow(random.integers(1, 4)), 25),
        ("spot", lambda time_s: -spot, 0),
        ("dimming", lambda time_s: np.float32(-1), 0),
        ("tint", lambda time_s: tint, 0),
    ]
    name, change, own_hz = kinds[random.integers(len(kinds))]
    name += f" ({cpd:.1f} c/deg, {hz:.1f} Hz, {angle:.0f}°)"
    return name, with_fault(scene, change, jnd, own_hz)
