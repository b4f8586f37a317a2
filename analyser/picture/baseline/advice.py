"""What is wrong with the camera's view of the clean picture, and what to do about it."""

import numpy as np

from analyser.core.messages import Label, Message, joined
from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.camera.response import BLUR_STEPS, blur_sigma_px
from analyser.picture.screen.grid import Grid
from analyser.picture.thresholds import ADVICE, DETECTOR

DARK_ROOM = Message("picture.dark-room")
BANDS = Message("picture.scan-bands")
MOIRE = Message("picture.moire")


def few_frames(count: int) -> str:
    """Say that the reference has too few frames for its noise to be well known."""
    frames = Label("frames") if count > 1 else Label("frame")
    return Message("picture.few-frames", count=count, frames=frames)


def beat(jnd: float, *, is_shaken: bool) -> str:
    """Say that the reference holds a moving pattern, which may be moiré if the camera shakes."""
    found = Message("picture.reference-has-pattern", jnd=jnd)
    return joined([found, Message("picture.may-be-moire")]) if is_shaken else found


def resolved_cpd(grid: Grid, blur: Array) -> float:
    """Give the finest pattern whose contrast can be restored."""
    cycles_px = np.interp(-DETECTOR.min_blur_gain, -np.minimum.accumulate(blur), BLUR_STEPS)
    return float(min(cycles_px * min(grid.camera_px_per_degree), grid.pixels_per_degree / 2))


def on_sharpness(grid: Grid, blur: Array) -> list[str]:
    """Say that the screen is too small or blurred, if fine patterns are not resolved."""
    finest_cpd = resolved_cpd(grid, blur)
    if finest_cpd >= ADVICE.wanted_cpd:
        return []
    height_px = grid.screen.size_px[1]
    blur_px = blur_sigma_px(blur)
    is_small = height_px < ADVICE.min_screen_height_px
    found: list[str] = []
    if is_small:
        found.append(
            Message("picture.screen-too-small", height_px=height_px, finest_cpd=finest_cpd)
        )
    if not is_small or blur_px > ADVICE.max_blur_px:
        found.append(Message("picture.blurred", blur_px=blur_px, finest_cpd=finest_cpd))
    return found


def clipped_fractions(codes: Array, cd_m2: Array) -> Array:
    """Give the fraction of each pixel's luminance that lies in channels at full scale."""
    luminances = cd_m2 * bars.LUMINANCE_WEIGHTS
    is_clipped = codes[..., ::-1] >= ADVICE.clipped_codes
    return (luminances * is_clipped).sum(axis=2) / (luminances.sum(axis=2) + 1e-6)


def is_washed_out(codes: Array) -> bool:
    """Whether the bars' missing primaries are lit, as no capture card would give them."""
    columns = codes.shape[1]
    coloured_bars = codes[:, columns // len(bars.NAMES) : -columns // len(bars.NAMES)]
    return bool(np.median(coloured_bars.min(axis=2)) > ADVICE.washed_out_codes)


def on_exposure(codes: Array, clipped: Array, *, shows_standard_bars: bool) -> list[str]:
    """Say that the picture is under- or overexposed, if so. `clipped` is `clipped_fractions`."""
    if np.percentile(codes.max(axis=2), ADVICE.highlight_percentile) < ADVICE.min_highlight_codes:
        return [Message("picture.underexposed")]
    if clipped.mean() < ADVICE.overexposed_fraction:
        return []
    names = _overexposed_bars(clipped) if shows_standard_bars else []
    if not names:
        return [Message("picture.overexposed", share=clipped.mean())]
    bars_are = Label("bars are") if len(names) > 1 else Label("bar is")
    return [Message("picture.bars-overexposed", names=joined(names, ", "), bars_are=bars_are)]


def _overexposed_bars(clipped: Array) -> list[Label]:
    """Name each standard bar of which too much is clipped."""
    by_bar = zip(bars.NAMES, np.array_split(clipped, len(bars.NAMES), axis=1), strict=True)
    return [Label(name) for name, bar in by_bar if bar.mean() > ADVICE.overexposed_bar_fraction]
