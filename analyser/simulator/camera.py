"""A camera that looks at a screen in a room, with the faults that real ones have."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.screen.geometry import Screen, homography_onto, sample, transform, unbend

_CURVE_STEPS = 16_384


@dataclass(frozen=True, slots=True, kw_only=True)
class Optics:
    columns: int = 640
    rows: int = 480
    corners: tuple[tuple[float, float], ...] = (
        (0.13, 0.12),
        (0.90, 0.16),
        (0.88, 0.86),
        (0.11, 0.90),
    )
    """As shares of the frame's width and height."""
    bulge: float = 0.0
    rounding: float = 0.0
    """The radius of the screen's corners, as a share of its height."""
    room_cd_m2: float = 10.0
    glare_cd_m2: float = 0.0
    blur_px: float = 0.7
    noise_codes: float = 1.5
    gamma: float | None = None
    """None is the sRGB curve."""
    white: float = 0.85
    """The sensor's response to 80 cd/m², where 1 is full."""
    saturation: float = 1.0
    sharpening: float = 0.0
    jpeg_quality: int | None = None
    shake_px: float = 0.0
    drift: float = 0.0
    """How far the exposure wanders, as a share."""
    bands: float = 0.0
    moire: float = 0.0

    @property
    def screen(self) -> Screen:
        corners = np.array(self.corners) * (self.columns, self.rows)
        return Screen(homography_onto(corners), (self.bulge, self.bulge, self.bulge))


class SimulatedCamera:
    def __init__(self, optics: Optics, seed: int = 0) -> None:
        self._optics = optics
        self._random = np.random.default_rng(seed)
        self._phases = self._random.uniform(0, 2 * np.pi, 8)
        self._across, self._down = np.meshgrid(
            *(np.arange(size, dtype=np.float32) for size in (optics.columns, optics.rows))
        )
        screen = optics.screen
        flat = transform(np.linalg.inv(screen.homography), self._across, self._down)
        x, y = unbend(*flat, screen.bulge)
        self._x: Array = x.astype(np.float32)
        self._y: Array = y.astype(np.float32)
        # Distance outside the rounded outline, in half-heights of the screen.
        radius = 2 * optics.rounding
        past = np.dstack(((np.abs(x) - 1) * screen.aspect, np.abs(y) - 1)) + radius
        outside = np.linalg.norm(np.maximum(past, 0), axis=2) + np.minimum(past.max(axis=2), 0)
        self._outside_px: Array = ((outside - radius) * screen.size_px[1] / 2).astype(np.float32)
        self._room = self._paint_room(outside - radius)
        spot = np.exp(-((x - 0.3) ** 2 + (y + 0.4) ** 2) / 0.18)
        self._glare = (optics.glare_cd_m2 * spot).astype(np.float32)
        levels = np.linspace(0, 1, _CURVE_STEPS)
        curve = levels ** (1 / optics.gamma) if optics.gamma else bars.linear_to_srgb(levels)
        self._curve = (255 * curve).astype(np.float32)
        size = optics.rows * optics.columns * 3
        self._noise = self._random.standard_normal(3 * size, dtype=np.float32)
        self._light = self._focused = np.zeros(0)

    def _paint_room(self, outside: Array) -> Array:
        optics = self._optics
        patches = self._random.uniform(0.4, 1.6, (9, 12, 1)) * self._random.uniform(0.9, 1.1, 3)
        size = (optics.columns, optics.rows)
        wall = cv2.resize(patches.astype(np.float32), size, interpolation=cv2.INTER_NEAREST)
        room = np.where((outside < 0.1)[..., None], bars.BLACK_CD_M2, optics.room_cd_m2 * wall)
        return cv2.GaussianBlur(room.astype(np.float32), (0, 0), 0.6)

    def shoot(self, light: Array, time_s: float) -> Array:
        """`light` is the screen as `[rows, columns, RGB]` in cd/m². Gives an 8-bit BGR frame."""
        optics = self._optics
        if optics.shake_px or optics.bands or not np.array_equal(light, self._light):
            self._light, self._focused = light.copy(), self._on_sensor(light, time_s)
        exposure = 1 + optics.drift * self._wander(time_s, 0.05, 4)
        noise = self._noise[self._random.integers(2 * self._focused.size) :]
        scale = exposure * optics.white / bars.WHITE_CD_M2
        codes = _digitise(self._focused, scale, self._curve, noise, float(optics.noise_codes))
        return self._process(codes)

    def _on_sensor(self, light: Array, time_s: float) -> Array:
        optics = self._optics
        x, y, outside_px, room = self._x, self._y, self._outside_px, self._room
        if optics.shake_px:
            shift = [self._wander(time_s, 0.9, 0), self._wander(time_s, 1.3, 2)]
            moved = np.column_stack((np.eye(2), optics.shake_px * np.array(shift)))
            size = (optics.columns, optics.rows)
            x, y, outside_px, room = (
                cv2.warpAffine(each, moved, size, borderMode=cv2.BORDER_REPLICATE)
                for each in (x, y, outside_px, room)
            )
        rows, columns = light.shape[:2]
        if rows > 1.3 * (height_px := optics.screen.size_px[1]):  # a pixel averages what it sees
            light = cv2.GaussianBlur(light, (0, 0), 0.29 * rows / height_px)
        seen = sample(light, (columns * (x + 1) - 1) / 2, (rows * (y + 1) - 1) / 2)
        if optics.moire:  # fixed to the screen's pixels, and so swept fast by any shake
            fringes = 2 * np.pi * (140 * x + 9 * y - 0.48 * self._across)
            seen *= (1 + optics.moire * np.cos(fringes))[..., None]
        if optics.bands:
            turns = 2 * np.pi * (2.5 * self._down[:, :1] / optics.rows + 1.3 * time_s)
            seen *= (1 + optics.bands * np.sin(turns))[..., None]
        _composite(seen, room, outside_px, self._glare)
        if optics.saturation != 1:
            grey = np.tile(bars.LUMINANCE_WEIGHTS, (3, 1))
            seen = cv2.transform(seen, grey + optics.saturation * (np.eye(3) - grey))
        return cv2.GaussianBlur(seen, (0, 0), optics.blur_px) if optics.blur_px else seen

    def _wander(self, time_s: float, rate_hz: float, index: int) -> float:
        turns = 2 * np.pi * rate_hz * time_s
        first, second = self._phases[index : index + 2]
        return 0.6 * math.sin(turns + first) + 0.4 * math.sin(0.37 * turns + second)

    def _process(self, pixels: Array) -> Array:
        optics = self._optics
        if optics.sharpening:
            soft = cv2.GaussianBlur(pixels, (0, 0), 1.2)
            pixels = cv2.addWeighted(pixels, 1 + optics.sharpening, soft, -optics.sharpening, 0)
        if optics.jpeg_quality:
            packed = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, optics.jpeg_quality])
            pixels = np.asarray(cv2.imdecode(packed[1], cv2.IMREAD_COLOR))
        return pixels


@kernel("(f4[:, :, ::1], f4[:, :, ::1], f4[:, ::1], f4[:, ::1])")
def _composite(seen: Array, room: Array, outside_px: Array, glare: Array) -> None:
    for row in range(seen.shape[0]):
        for column in range(seen.shape[1]):
            cover = min(max(0.5 - outside_px[row, column], 0.0), 1.0)
            for colour in range(3):
                lit = seen[row, column, colour] + glare[row, column]
                seen[row, column, colour] = cover * lit + (1 - cover) * room[row, column, colour]


@kernel("(f4[:, :, ::1], f8, f4[::1], f4[::1], f8)")
def _digitise(seen: Array, scale: float, curve: Array, noise: Array, codes: float) -> Array:
    pixels = np.empty(seen.shape, np.uint8)
    top = curve.size - 1
    index = 0
    for row in range(seen.shape[0]):
        for column in range(seen.shape[1]):
            for colour in range(3):
                step = min(max(seen[row, column, colour] * scale * top + 0.5, 0.0), top)
                value = curve[int(step)] + codes * noise[index] + 0.5
                pixels[row, column, 2 - colour] = int(min(max(value, 0.0), 255.0))
                index += 1
    return pixels
