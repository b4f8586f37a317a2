"""Cameras as they are sold, filming a screen into real MJPEG and H.264 files.

It shares nothing with the product's own simulator. The tests use it too.
"""

import subprocess
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float32]
Light = Callable[[float], Array]
"""From the time to the screen, as linear RGB in cd/m²."""


@dataclass(frozen=True, kw_only=True)
class Traits:
    rows: int = 720
    screen_px: float = 600
    rate_hz: int = 25
    shutter: float = 0.0
    """The exposure, as a share of the frame."""
    room_cd_m2: float = 8.0
    glow: float = 0.0
    """The share of the screen's mean light that its surroundings give back."""
    white: float = 0.75
    """The sensor's response to 80 cd/m², where 1 is full."""
    gamma: float | None = None
    blur_px: float = 0.7
    shading: float = 0.1
    noise_codes: float = 2.0
    sharpening: float = 0.0
    blend: float = 1.0
    """The share of each new frame that noise reduction takes."""
    quality: int = 90
    mbit_s: float | None = None
    """H.264, in place of JPEG."""
    automatic: bool = False
    """Exposure and white balance hold the frame's mean, and have settled."""
    drift: float = 0.0
    """Of the exposure, in a second."""
    bands: float = 0.0
    bands_hz: float = 7.3
    moire: float = 0.0
    creep_px_s: float = 0.0
    shake_px: float = 0.0

    @property
    def ordinary(self) -> bool:
        """By its size and its codec, and with no fault that its user is told to cure."""
        coded = self.mbit_s >= 4 if self.mbit_s else self.quality >= 70
        cured = self.rate_hz >= 25 and self.white < 0.95 and not self.bands and not self.drift
        return self.rows >= 720 and self.screen_px >= 480 and coded and cured


@cache
def _noise() -> Array:
    return np.random.default_rng(0).standard_normal(16_000_000, np.float32)


@njit(fastmath=True)
def _compose(light, wall, cover, fringes, room, ripple):
    for row, column in np.ndindex(cover.shape):
        own, around = ripple[row] * fringes[row, column], 1 - cover[row, column]
        for colour in range(3):
            lit = around * room[colour] * wall[row, column, colour]
            light[row, column, colour] = own * light[row, column, colour] + lit


@njit(fastmath=True)
def _expose(light, lens, gains, curve):
    for row, column in np.ndindex(lens.shape):
        for colour in range(3):
            level = light[row, column, colour] * lens[row, column] * gains[colour]
            light[row, column, colour] = curve[int(min(max(level, 0), 1) * 65535 + 0.5)]


class Camera:
    """Its clock runs on from one clip to the next."""

    def __init__(self, traits: Traits, seed: int = 0) -> None:
        self.traits, self._random = traits, np.random.default_rng(seed)
        random, rows = self._random, traits.rows
        self._size = columns, _ = (rows * 16 // 9 // 2 * 2, rows)
        half = np.array([[-4, -3], [4, -3], [4, 3], [-4, 3]]) * traits.screen_px / 6
        self.corners = np.divide(self._size, 2) + half + random.uniform(-1, 1, (4, 2)) * rows / 70
        wall = random.uniform(0.3, 1.7, (14, 24, 1)) * random.uniform(0.85, 1.15, (14, 24, 3))
        how = random.choice([cv2.INTER_LINEAR, cv2.INTER_NEAREST])
        self._wall = cv2.resize(wall.astype(np.float32), self._size, interpolation=how)
        down, across = np.mgrid[:rows, :columns, :1][:2].astype(np.float32)
        away = ((down - rows / 2) ** 2 + (across - columns / 2) ** 2) / (columns / 2) ** 2
        self._lens = (traits.white / 80 * (1 - traits.shading * away))[..., 0]
        levels = np.linspace(0, 1, 1 << 16)
        srgb = np.minimum(np.maximum(269 * levels ** (1 / 2.4) - 14, 10.3), 3294 * levels)
        self._curve = 255 * levels ** (1 / traits.gamma) if traits.gamma else srgb
        self._fringes = random.uniform(0.2, 0.5) * across + 0.07 * down + 150 * away**2 / 9
        self._ripple = 2 * np.pi * random.uniform(2.5, 9) * down[:, 0, 0] / rows
        self._shift: Array | None = None
        self._usual: Array | None = None
        self._lately: Array | None = None
        self._held: Array | None = None
        self.time_s = 0.0

    def _view(self, screen: Array) -> Array:
        traits, (rows, columns) = self.traits, screen.shape[:2]
        shift = traits.shake_px * np.sin(np.array([5.1, 7.7]) * self.time_s)
        shift[0] += traits.creep_px_s * self.time_s
        own = np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]], np.float32) - 0.5
        warp = cv2.getPerspectiveTransform(own, (self.corners + shift).astype(np.float32))
        if self._shift is None or (shift != self._shift).any():
            moved = np.column_stack((np.eye(2), shift))
            wall = cv2.warpAffine(self._wall, moved, self._size, borderMode=cv2.BORDER_REPLICATE)
            cover = cv2.warpPerspective(np.ones((rows, columns), np.float32), warp, self._size)
            fringes = np.sin(self._fringes + np.float32(2 * np.pi * shift[0]))
            self._shift, self._fixed = shift, (wall, cover, 1 + traits.moire * fringes[..., 0])
        if rows > 1.3 * traits.screen_px:
            screen = cv2.GaussianBlur(screen, (0, 0), 0.29 * rows / traits.screen_px)
        light = cv2.warpPerspective(screen, warp, self._size)
        room = traits.room_cd_m2 + traits.glow * np.array(cv2.mean(screen)[:3])
        turn = 2 * np.pi * traits.bands_hz * self.time_s
        _compose(light, *self._fixed, room, 1 + traits.bands * np.sin(self._ripple + turn))
        return cv2.GaussianBlur(light, (0, 0), traits.blur_px)

    def _codes(self, light: Array) -> Array:
        traits = self.traits
        mean = np.array(cv2.mean(light)[:3])
        self._usual = mean if self._usual is None else self._usual
        lately = mean if self._lately is None else self._lately
        self._lately = lately + (mean - lately) * 2 / traits.rate_hz  # it takes half a second
        gains = self._usual / self._lately if traits.automatic else np.ones(3)
        _expose(light, self._lens, gains * np.exp(traits.drift * self.time_s), self._curve)
        return light

    def frames(
        self, light: Light, count: int, *, settled: bool = True
    ) -> Iterator[NDArray[np.uint8]]:
        """BGR frames before the codec. With `settled`, exposure has settled on the first."""
        traits, shown, still = self.traits, None, None
        self._lately = None if settled else self._lately
        steady = not (traits.shake_px or traits.creep_px_s or traits.bands or traits.drift)
        moments = (np.arange(4) - 1.5) / 4 * traits.shutter if traits.shutter else [0.0]
        for _ in range(count):
            parts = [light(self.time_s + each / traits.rate_hz) for each in moments]
            same = all(part is parts[0] for part in parts)
            if not (steady and same and parts[0] is shown):
                still = self._codes(self._view(parts[0] if same else sum(parts) / len(parts)))
            shown = parts[0] if same else None
            noise = _noise()[self._random.integers(9_000_000) :][: still.size].reshape(still.shape)
            if self._held is None:
                spread = traits.noise_codes * (traits.blend / (2 - traits.blend)) ** 0.5
                self._held = cv2.scaleAdd(
                    _noise()[-still.size :].reshape(still.shape), spread, still
                )
            codes = cv2.scaleAdd(noise, traits.noise_codes, still)
            if traits.blend < 1:  # it lets go where something moves
                change = codes - self._held
                moves = np.abs(cv2.blur(change, (3, 3))) > 3 * traits.noise_codes + 2
                codes = self._held = self._held + np.where(moves, change, traits.blend * change)
            if traits.sharpening:
                soft = cv2.GaussianBlur(codes, (0, 0), 1.2)
                codes = cv2.addWeighted(codes, 1 + traits.sharpening, soft, -traits.sharpening, 0)
            self.time_s += 1 / traits.rate_hz
            yield cv2.cvtColor(
                cv2.convertScaleAbs(cv2.threshold(codes, 0, 0, cv2.THRESH_TOZERO)[1]),
                cv2.COLOR_RGB2BGR,
            )

    def film(self, light: Light, seconds: float, stem: Path) -> Path:
        return self.record(self.frames(light, round(seconds * self.traits.rate_hz)), stem)

    def record(self, frames: Iterable[NDArray[np.uint8]], stem: Path) -> Path:
        traits = self.traits
        if traits.mbit_s:
            path, rate = stem.with_suffix(".mp4"), f"{traits.mbit_s}M"
            options = "-f rawvideo -pix_fmt bgr24 -s {}x{} ".format(*self._size)
            options += f"-r {traits.rate_hz} -i - -threads 1 -c:v libx264 -pix_fmt yuv420p "
            options += f"-b:v {rate} -preset veryfast "
            if int(self.corners.sum()) % 2:  # as a network camera does
                options += f"-maxrate {rate} -bufsize {rate} -bf 0 -g {traits.rate_hz}"
            packets = (frame.tobytes() for frame in frames)
        else:
            path = stem.with_suffix(".avi")
            options = f"-f mjpeg -framerate {traits.rate_hz} -i - -c copy"
            quality = [cv2.IMWRITE_JPEG_QUALITY, traits.quality]
            packets = (cv2.imencode(".jpg", frame, quality)[1].tobytes() for frame in frames)
        command = ["ffmpeg", "-v", "error", "-y", *options.split(), path]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
            process.stdin.writelines(packets)
        assert process.returncode == 0
        return path
