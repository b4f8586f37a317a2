"""What is wrong with the camera's view of the clean picture, and what to do about it."""

import numpy as np

from analyser.core.messages import Label, Message, joined
from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.camera.detector import LEAST_PASSED
from analyser.picture.camera.response import BLUR_STEPS, blur_sigma_px
from analyser.picture.screen.grid import Grid

WANTED_CPD = 10.0
_FEWEST_ROWS = 360
_SHOULDER = 248  # a camera rolls its highlights off just under full scale

DARK_ROOM = Message("picture.dark-room")
BANDS = Message("picture.scan-bands")
MOIRE = Message("picture.moire")


def few_frames(count: int) -> str:
    frames = Label("frames") if count > 1 else Label("frame")
    return Message("picture.few-frames", count=count, frames=frames)


def beat(jnd: float, *, shaken: bool) -> str:
    found = Message("picture.reference-has-pattern", jnd=jnd)
    return joined([found, Message("picture.may-be-moire")]) if shaken else found


def resolved_cpd(grid: Grid, blur: Array) -> float:
    """The finest pattern whose contrast can be restored."""
    cycles_px = np.interp(-LEAST_PASSED, -np.minimum.accumulate(blur), BLUR_STEPS)
    return float(min(cycles_px * min(grid.camera_px_per_degree), grid.pixels_per_degree / 2))


def on_sharpness(grid: Grid, blur: Array) -> list[str]:
    finest_cpd, height_px = resolved_cpd(grid, blur), grid.screen.size_px[1]
    if finest_cpd >= WANTED_CPD:
        return []
    found: list[str] = []
    if height_px < _FEWEST_ROWS:
        found = [Message("picture.screen-too-small", height_px=height_px, finest_cpd=finest_cpd)]
    if not found or blur_sigma_px(blur) > 1.5:
        found.append(Message("picture.blurred", blur_px=blur_sigma_px(blur), finest_cpd=finest_cpd))
    return found


def clipped(codes: Array, cd_m2: Array) -> Array:
    """The share of each pixel's luminance that lies in channels at full scale."""
    light = cd_m2 * bars.LUMINANCE_WEIGHTS
    return (light * (codes[..., ::-1] >= _SHOULDER)).sum(axis=2) / (light.sum(axis=2) + 1e-6)


def washed_out(codes: Array) -> bool:
    """Whether the bars' missing primaries are lit, as no capture card would give them."""
    columns = codes.shape[1]
    return bool(np.median(codes[:, columns // 8 : -columns // 8].min(axis=2)) > 90)


def on_exposure(codes: Array, clipped_shares: Array, *, shows_bars: bool) -> list[str]:
    if np.percentile(codes.max(axis=2), 96) < 100:
        return [Message("picture.underexposed")]
    if clipped_shares.mean() < 0.03:
        return []
    parts = zip(bars.NAMES, np.array_split(clipped_shares, 8, axis=1), strict=True)
    names = [Label(name) for name, part in parts if shows_bars and part.mean() > 0.2]
    if not names:
        return [Message("picture.overexposed", share=clipped_shares.mean())]
    bars_are = Label("bars are") if len(names) > 1 else Label("bar is")
    return [Message("picture.bars-overexposed", names=joined(names, ", "), bars_are=bars_are)]
