"""A camera that looks at a screen in a room, with the faults that real ones have.

The room is all that the camera sees around the screen. A code is an 8-bit pixel value. The numbers
are made up, unless a derivation is given.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array
from analyser.core.srgb import linear_to_srgb
from analyser.picture import bars
from analyser.picture.screen.geometry import Screen, homography_onto, sample, transform, unbend

# The room. Lengths are in the picture, with x and y from −1 to 1.
_BEZEL_WIDTH = 0.1
"""The width of the black bezel, in half-heights of the screen."""
_WALL_PATCHES = (9, 12)
_WALL_BRIGHTNESS_RANGE = (0.4, 1.6)
_WALL_TINT_RANGE = (0.9, 1.1)
_ROOM_BLUR_PX = 0.6
"""The deviation of the blur that softens the room's edges."""
_GLARE_X = 0.3
"""The x of the middle of the reflection on the screen."""
_GLARE_Y = -0.4
"""The y of the middle of the reflection."""
_GLARE_RADIUS_SQUARED = 0.18
"""The square of the distance at which the reflection has fallen to 1 / e."""

# The sensor.
_ALIASING_ROWS_PER_PX = 1.3
"""A picture with more rows than this to a pixel is first blurred by the pixel's own width."""
_PIXEL_SIGMA_PX = 0.29
"""The deviation of a pixel's own width, which is 1 / √12."""
_MOIRE_CYCLES_PER_X = 140
"""The cycles of the screen's own structure in each unit of x."""
_MOIRE_CYCLES_PER_Y = 9
"""The cycles of that structure in each unit of y, which slant the fringes."""
_MOIRE_CYCLES_PER_PX = 0.48
"""The frequency along the sensor's rows with which that structure beats."""
_BANDS_PER_FRAME = 2.5
"""So many scan bands fit into the frame's height."""
_BANDS_DRIFT_HZ = 1.3
"""The rate at which the scan bands pass any one row."""
_CURVE_STEPS = 16_384
"""The length of the table from light to codes, which is 14 bits."""
_SHARPENING_BLUR_PX = 1.2
"""The deviation of the unsharp mask's blur."""

# Shake and drift each wander as the sum of two sines.
_PHASE_COUNT = 8
"""So many random phases are drawn. Each `_Wander` uses two."""
_FAST_SINE_AMPLITUDE = 0.6
"""The faster sine's share of a movement. The two shares add up to 1."""
_SLOW_SINE_AMPLITUDE = 0.4
"""The slower sine's share of a movement."""
_SLOW_SINE_RATE_RATIO = 0.37
"""The slower sine's rate over the faster one's."""


class _Wander(NamedTuple):
    """The rate of one slow random movement, and which two of the camera's phases it has."""

    rate_hz: float
    first_phase: int


_SHAKE_ACROSS = _Wander(0.9, 0)
_SHAKE_DOWN = _Wander(1.3, 2)
_EXPOSURE_DRIFT = _Wander(0.05, 4)


@dataclass(frozen=True, slots=True, kw_only=True)
class Optics:
    """A camera, its view of the screen, and its faults."""

    columns: int = 640
    rows: int = 480
    corners: tuple[tuple[float, float], ...] = (
        (0.13, 0.12),
        (0.90, 0.16),
        (0.88, 0.86),
        (0.11, 0.90),
    )
    """Of the screen, as fractions of the frame's width and height."""
    bulge: float = 0.0
    """Each of the three terms of `Screen.bulge`."""
    rounding: float = 0.0
    """The radius of the screen's corners, as a fraction of its height."""
    room_cd_m2: float = 10.0
    glare_cd_m2: float = 0.0
    """At the middle of a reflection on the screen."""
    blur_px: float = 0.7
    noise_codes: float = 1.5
    gamma: float | None = None
    """None is the sRGB curve."""
    white: float = 0.85
    """The sensor's response to 80 cd/m², where 1 is full."""
    saturation: float = 1.0
    """The factor on every colour's distance from grey."""
    sharpening: float = 0.0
    """The amount of an unsharp mask."""
    jpeg_quality: int | None = None
    """None leaves the frame uncompressed."""
    shake_px: float = 0.0
    drift: float = 0.0
    """How far the exposure wanders, as a fraction."""
    bands: float = 0.0
    """The contrast of scan bands, which roll over the screen."""
    moire: float = 0.0
    """The contrast of fringes between the screen's pixels and the sensor's."""

    @property
    def screen(self) -> Screen:
        """Where the screen truly is in the frame."""
        corners = np.array(self.corners) * (self.columns, self.rows)
        return Screen(homography_onto(corners), (self.bulge, self.bulge, self.bulge))


class _View(NamedTuple):
    """What each pixel of the sensor looks at."""

    x: Array
    y: Array
    """The point of the picture, from −1 to 1 on the screen."""
    outside_px: Array
    """How far that is outside the screen's outline. It is negative inside."""
    room: Array
    """The light of the room, as RGB in cd/m²."""


class SimulatedCamera:
    """Turns the light of a screen into 8-bit frames."""

    def __init__(self, optics: Optics, seed: int = 0) -> None:
        """Work out what each pixel sees, paint the room and the glare, and draw the noise."""
        self._optics = optics
        self._random = np.random.default_rng(seed)
        self._phases = self._random.uniform(0, 2 * np.pi, _PHASE_COUNT)
        self._across, self._down = np.meshgrid(
            np.arange(optics.columns, dtype=np.float32), np.arange(optics.rows, dtype=np.float32)
        )
        screen = optics.screen
        bent_x, bent_y = transform(np.linalg.inv(screen.homography), self._across, self._down)
        x, y = unbend(bent_x, bent_y, screen.bulge)
        outside = _distance_outside(x, y, screen.aspect, 2 * optics.rounding)
        self._still_view = _View(
            x=x.astype(np.float32),
            y=y.astype(np.float32),
            outside_px=(outside * screen.size_px[1] / 2).astype(np.float32),
            room=self._paint_room(outside),
        )
        glare = np.exp(-((x - _GLARE_X) ** 2 + (y - _GLARE_Y) ** 2) / _GLARE_RADIUS_SQUARED)
        self._glare = (optics.glare_cd_m2 * glare).astype(np.float32)
        self._curve = _response_curve(optics.gamma)
        # Noise for three frames is drawn once. Each frame reads it from a random start.
        frame_size = optics.rows * optics.columns * 3
        self._noise = self._random.standard_normal(3 * frame_size, dtype=np.float32)
        self._last_light = np.zeros(0)
        self._sensor_light = np.zeros(0)

    def _paint_room(self, outside: Array) -> Array:
        """Paint a black bezel round the screen, and a wall of random patches beyond that."""
        optics = self._optics
        brightness = self._random.uniform(*_WALL_BRIGHTNESS_RANGE, (*_WALL_PATCHES, 1))
        tint = self._random.uniform(*_WALL_TINT_RANGE, 3)
        patches = (brightness * tint).astype(np.float32)
        wall = cv2.resize(patches, (optics.columns, optics.rows), interpolation=cv2.INTER_NEAREST)
        is_cabinet = outside < _BEZEL_WIDTH
        room = np.where(is_cabinet[..., None], bars.BLACK_CD_M2, optics.room_cd_m2 * wall)
        return cv2.GaussianBlur(room.astype(np.float32), (0, 0), _ROOM_BLUR_PX)

    def shoot(self, light: Array, time_s: float) -> Array:
        """Take an 8-bit BGR frame of a screen, whose `light` is `[rows, columns, RGB]` in cd/m²."""
        optics = self._optics
        if optics.shake_px or optics.bands or not np.array_equal(light, self._last_light):
            self._sensor_light = self._project(light, time_s)
            self._last_light = light.copy()
        exposure = 1 + optics.drift * self._wander(_EXPOSURE_DRIFT, time_s)
        gain = exposure * optics.white / bars.WHITE_CD_M2
        noise = self._noise[self._random.integers(2 * self._sensor_light.size) :]
        codes = _digitise(self._sensor_light, gain, self._curve, noise, float(optics.noise_codes))
        return self._sharpen_and_compress(codes)

    def _project(self, light: Array, time_s: float) -> Array:
        """The light on the sensor, from the screen and the room, as RGB in cd/m²."""
        optics = self._optics
        view = self._shaken_view(time_s) if optics.shake_px else self._still_view
        image = self._film_screen(light, view, time_s)
        _composite(image, view.room, view.outside_px, self._glare)
        if optics.saturation != 1:
            to_grey = np.tile(bars.LUMINANCE_WEIGHTS, (3, 1))
            image = cv2.transform(image, to_grey + optics.saturation * (np.eye(3) - to_grey))
        if optics.blur_px:
            image = cv2.GaussianBlur(image, (0, 0), optics.blur_px)
        return image

    def _shaken_view(self, time_s: float) -> _View:
        """Shift the still view by the camera's shake at this time."""
        optics = self._optics
        shake = np.array([self._wander(_SHAKE_ACROSS, time_s), self._wander(_SHAKE_DOWN, time_s)])
        shift = np.column_stack((np.eye(2), optics.shake_px * shake))
        size = (optics.columns, optics.rows)
        return _View._make(
            cv2.warpAffine(plane, shift, size, borderMode=cv2.BORDER_REPLICATE)
            for plane in self._still_view
        )

    def _film_screen(self, light: Array, view: _View, time_s: float) -> Array:
        """Resample the screen's light onto the sensor, with any moiré and scan bands."""
        optics = self._optics
        rows, columns = light.shape[:2]
        height_px = optics.screen.size_px[1]
        if rows > _ALIASING_ROWS_PER_PX * height_px:
            light = cv2.GaussianBlur(light, (0, 0), _PIXEL_SIGMA_PX * rows / height_px)
        image = sample(light, (columns * (view.x + 1) - 1) / 2, (rows * (view.y + 1) - 1) / 2)
        if optics.moire:  # fixed to the screen's pixels, and so swept fast by any shake
            screen_cycles = _MOIRE_CYCLES_PER_X * view.x + _MOIRE_CYCLES_PER_Y * view.y
            cycles = screen_cycles - _MOIRE_CYCLES_PER_PX * self._across
            image *= (1 + optics.moire * np.cos(2 * np.pi * cycles))[..., None]
        if optics.bands:
            cycles = _BANDS_PER_FRAME * self._down[:, :1] / optics.rows + _BANDS_DRIFT_HZ * time_s
            image *= (1 + optics.bands * np.sin(2 * np.pi * cycles))[..., None]
        return image

    def _wander(self, wander: _Wander, time_s: float) -> float:
        """The value of a slow random movement at this time, from −1 to 1."""
        angle = 2 * np.pi * wander.rate_hz * time_s
        fast_phase, slow_phase = self._phases[wander.first_phase : wander.first_phase + 2]
        fast = _FAST_SINE_AMPLITUDE * math.sin(angle + fast_phase)
        slow = _SLOW_SINE_AMPLITUDE * math.sin(_SLOW_SINE_RATE_RATIO * angle + slow_phase)
        return fast + slow

    def _sharpen_and_compress(self, pixels: Array) -> Array:
        """Apply the unsharp mask and then JPEG to a frame, each only if the camera has it."""
        optics = self._optics
        if optics.sharpening:
            soft = cv2.GaussianBlur(pixels, (0, 0), _SHARPENING_BLUR_PX)
            pixels = cv2.addWeighted(pixels, 1 + optics.sharpening, soft, -optics.sharpening, 0)
        if optics.jpeg_quality:
            _, jpeg = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, optics.jpeg_quality])
            pixels = np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR))
        return pixels


def _distance_outside(x: Array, y: Array, aspect: float, corner_radius: float) -> Array:
    """The signed distance from the screen's rounded outline, in half-heights of the screen."""
    past_centre = np.dstack(((np.abs(x) - 1) * aspect, np.abs(y) - 1)) + corner_radius
    outside = np.linalg.norm(np.maximum(past_centre, 0), axis=2)
    inside = np.minimum(past_centre.max(axis=2), 0)
    return outside + inside - corner_radius


def _response_curve(gamma: float | None) -> Array:
    """The code for each step of light, from none to full."""
    levels = np.linspace(0, 1, _CURVE_STEPS)
    curve = levels ** (1 / gamma) if gamma else linear_to_srgb(levels)
    return (255 * curve).astype(np.float32)


@kernel("(f4[:, :, ::1], f4[:, :, ::1], f4[:, ::1], f4[:, ::1])")
def _composite(image: Array, room: Array, outside_px: Array, glare: Array) -> None:
    """Add the glare to an image of the screen, and put the room round it, in place.

    At 480 × 640 it took 1.0 ms, against 3.6 ms in NumPy.
    """
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            cover = min(max(0.5 - outside_px[row, column], 0.0), 1.0)
            for colour in range(3):
                lit = image[row, column, colour] + glare[row, column]
                image[row, column, colour] = cover * lit + (1 - cover) * room[row, column, colour]


@kernel("(f4[:, :, ::1], f8, f4[::1], f4[::1], f8)")
def _digitise(light: Array, gain: float, curve: Array, noise: Array, noise_codes: float) -> Array:
    """Turn RGB light into 8-bit BGR, through the response curve and with noise.

    At 480 × 640 it took 2.6 ms, against 4.2 ms in NumPy.
    """
    pixels = np.empty(light.shape, np.uint8)
    last_step = curve.size - 1
    index = 0
    for row in range(light.shape[0]):
        for column in range(light.shape[1]):
            for colour in range(3):
                step = min(max(light[row, column, colour] * gain * last_step + 0.5, 0.0), last_step)
                code = curve[int(step)] + noise_codes * noise[index] + 0.5
                pixels[row, column, 2 - colour] = int(min(max(code, 0.0), 255.0))
                index += 1
    return pixels
