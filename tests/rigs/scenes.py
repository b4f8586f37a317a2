"""Pictures with known faults, and a way to film and judge them. The tests use these too."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import cv2
import numpy as np
from numpy.typing import NDArray

from analyser.core.signals import Frame
from analyser.picture import bars, pattern, visibility
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.judge import PictureJudge, PictureJudgement
from analyser.simulator.camera import Optics, SimulatedCamera
from analyser.simulator.tube import to_light

Array = NDArray[np.float32]
Scene = Callable[[float], Array]
"""From the time to R'G'B' levels."""

ROWS, COLUMNS, RATE_HZ = 576, 768, 25.0
PER_DEGREE = ROWS / bars.picture_height_deg(6)
BARS = bars.signal_levels(ROWS, COLUMNS)
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_DOWN, _ACROSS = np.mgrid[:ROWS, :COLUMNS].astype(np.float32) / np.float32(PER_DEGREE)

CAMERA_720P = Optics(
    columns=1280,
    rows=720,
    corners=((0.21, 0.11), (0.80, 0.14), (0.79, 0.87), (0.20, 0.91)),
    noise_codes=2,
    jpeg_quality=90,
    blur_px=0.7,
)
CAMERA_480P = replace(CAMERA_720P, columns=640, rows=480, corners=Optics().corners)


def clean(time_s: float) -> Array:
    return BARS


def moving(time_s: float) -> Array:
    return pattern.draw(ROWS, COLUMNS, time_s)


def grating(
    cpd: float,
    hz: float,
    amplitude: float,
    angle_deg: float = 30.0,
    colour: tuple[float, ...] = (1, 1, 1),
    zigzag: float = 0.0,
) -> Scene:
    turn = np.radians(angle_deg)
    phase = 2 * np.pi * cpd * (_ACROSS * np.cos(turn) + _DOWN * np.sin(turn))
    phase = (phase + zigzag * np.sin(4 * _DOWN)).astype(np.float32)
    tint = amplitude * np.array(colour, np.float32)
    return lambda time_s: (
        BARS + np.cos(phase - np.float32(2 * np.pi * hz * time_s))[..., None] * tint
    )


def spot(depth: float) -> Scene:
    """A dark spot on the green bar, 0.3° across at half its depth."""
    squares = (_ACROSS - 0.44 * _ACROSS.max()) ** 2 + (_DOWN - 0.4 * _DOWN.max()) ** 2
    return _steady(BARS * (1 - depth * 0.5 ** (squares / 0.15**2))[..., None])


def true_jnd(scene: Scene, frames: int = 5) -> float:
    """The viewer model on the ideal picture. The clip should hold whole cycles of drift."""
    test = np.array([to_light(scene(index / RATE_HZ)) for index in range(frames)])
    return visibility(
        test, to_light(BARS)[None], pixels_per_degree=PER_DEGREE, frame_rate_hz=RATE_HZ
    )


def grating_of(jnd: float, cpd: float, hz: float = 5.0, **shape: object) -> Scene:
    frames = round(RATE_HZ / hz) if hz else 1
    return grating(
        cpd, hz, jnd * 0.002 / true_jnd(grating(cpd, hz, 0.002, **shape), frames), **shape
    )


class Rig:
    """A camera before a screen. Its clock runs on from one clip to the next."""

    def __init__(self, optics: Optics, seed: int = 0) -> None:
        self.camera = SimulatedCamera(optics, seed)
        self._index = 0

    def film(self, scene: Scene, count: int) -> Iterator[Frame]:
        for _ in range(count):
            time_s = self._index / RATE_HZ
            self._index += 1
            yield Frame(self.camera.shoot(to_light(scene(time_s)), time_s), time_s)

    def learn(self, count: int = 25, scene: Scene = clean, **options: object) -> PictureReference:
        return PictureReference(list(self.film(scene, count)), **options)


def judge(reference: PictureReference, frames: Iterator[Frame] | list[Frame]) -> PictureJudgement:
    watcher = PictureJudge(reference)
    for frame in frames:
        watcher.feed(frame)
    return watcher.conclude()


def random_fault(name: str, random: np.random.Generator) -> Scene:
    """One of several forms of this fault, strong enough that anyone would see it."""
    forms = _FAULTS[name]
    return forms[random.integers(len(forms))](random)


def _beat(random: np.random.Generator) -> Scene:
    colour = (1, 1, 1) if random.random() < 0.7 else (1, -0.5, random.uniform(-1, 1))
    cpd, amplitude = np.exp(random.uniform(np.log((0.4, 0.01)), np.log((10, 0.12))))
    angle, zigzag = random.choice([0, 90, *random.uniform(-90, 90, 4)]), random.choice([0, 1, 2])
    return grating(cpd, random.uniform(0, 10), amplitude, angle, colour, zigzag)


def _snow(random: np.random.Generator) -> Scene:
    grain, size, planes = random.integers(1, 4), random.uniform(0.04, 0.25), random.choice([1, 3])

    def scene(time_s: float) -> Array:
        noise = random.standard_normal((ROWS // grain, COLUMNS // grain, planes), np.float32)
        return BARS + size * cv2.resize(noise, (COLUMNS, ROWS)).reshape(ROWS, COLUMNS, planes)

    return scene


def _sparks(random: np.random.Generator) -> Scene:
    share = random.uniform(0.003, 0.03)

    def scene(time_s: float) -> Array:
        hits = np.repeat(random.random((ROWS, COLUMNS // 3)) < share, 3, axis=1)
        return np.where(hits[..., None], np.float32(1), BARS)

    return scene


def _steady(picture: Array) -> Scene:
    return lambda time_s: picture.astype(np.float32)


def _chroma(change: Callable[[Array], Array]) -> Scene:
    luma = (BARS @ LUMA)[..., None]
    return _steady(np.clip(luma + change(BARS - luma), 0, 1))


def _hue(random: np.random.Generator) -> Scene:
    turn = np.exp(1j * random.choice([-1, 1]) * random.uniform(0.2, 1.5))

    def change(chroma: Array) -> Array:
        turned = (chroma[..., 2] / 2.03 + 1j * chroma[..., 0] / 1.14) * turn
        blue, red = 2.03 * turned.real, 1.14 * turned.imag
        return np.dstack((red, -(LUMA[0] * red + LUMA[2] * blue) / LUMA[1], blue))

    return _chroma(change)


def _slipped(slips: Array) -> Array:
    columns = (np.arange(COLUMNS) - np.round(slips).astype(int)[:, None]) % COLUMNS
    return BARS[np.arange(ROWS)[:, None], columns]


def _roll(random: np.random.Generator) -> Scene:
    blanked, speed = BARS.copy(), random.uniform(0.3, 3)
    blanked[: random.integers(20, 60)] = 0
    return lambda time_s: np.roll(blanked, round(ROWS * (0.2 + speed * time_s)), axis=0)


def _tear(random: np.random.Generator) -> Scene:
    top, height, slip = random.integers(0, 400), random.integers(60, 500), random.uniform(8, 200)
    rows = np.arange(ROWS)
    ramp = (rows - top) / height if random.random() < 0.5 else 1
    return _steady(_slipped(slip * ramp * ((rows >= top) & (rows < top + height))))


def _jitter(random: np.random.Generator) -> Scene:
    size, rows = random.uniform(2, 10), random.choice([1, 8, ROWS])
    return lambda time_s: _slipped(np.repeat(random.normal(0, size, ROWS // rows), rows))


def _lost_blocks(random: np.random.Generator) -> Scene:
    side, share = random.choice([16, 32, 48]), random.uniform(0.02, 0.3)

    def scene(time_s: float) -> Array:
        shape = (ROWS // side, COLUMNS // side)
        colours, lost = random.random((*shape, 3), np.float32), random.random((*shape, 1)) < share
        colours, lost = (each.repeat(side, 0).repeat(side, 1) for each in (colours, lost))
        return np.where(lost, colours, BARS)

    return scene


def _coarse_blocks(random: np.random.Generator) -> Scene:
    side, size = random.choice([12, 16, 32]), random.uniform(0.03, 0.12)
    shape = (ROWS // side, COLUMNS // side, 1)
    return lambda time_s: (
        BARS + (size * random.standard_normal(shape, np.float32).repeat(side, 0).repeat(side, 1))
    )


_FAULTS: dict[str, list[Callable[[np.random.Generator], Scene]]] = {
    "pattern": [_beat],
    "noise": [_snow, _snow, _sparks],
    "luminance": [
        lambda r: _steady(BARS * r.uniform(0.4, 0.92)),
        lambda r: _steady(BARS + r.uniform(0.04, 0.15)),
        lambda r: _steady(0.5 + (BARS - 0.5) * r.uniform(0.4, 0.85)),
    ],
    "colour": [
        lambda r: _chroma(partial(np.multiply, r.choice([0, r.uniform(0.2, 0.8)]))),
        lambda r: _steady(BARS * np.roll([r.uniform(0.3, 0.85), 1, 1], r.integers(3))),
        _hue,
    ],
    "sync": [_roll, _tear, _jitter],
    "blocking": [_lost_blocks, _coarse_blocks],
    "no-picture": [
        lambda r: _steady(0 * BARS + r.choice([0, 0.1, 0.5])),
        lambda r: _steady(0 * BARS + (0, 0, 0.8)),
        lambda r: lambda time_s: r.random((ROWS, COLUMNS, 1), np.float32).repeat(3, 2),
    ],
}
FAULT_NAMES = tuple(_FAULTS)
