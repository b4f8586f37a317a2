"""Writes the standard colour bars as a picture or a video."""

import math
import re
from pathlib import Path

import numpy as np

from analyser.capture.opencv import check_size
from analyser.capture.video_out import (
    BROADCASTS,
    STILLS,
    VIDEOS,
    write_still,
    write_video,
    write_with_tone,
)
from analyser.core.errors import InputError
from analyser.core.files import check_writable
from analyser.core.signals import Array
from analyser.picture import proof_clip
from analyser.picture.pattern import draw

_BROADCAST_HZ = (24, 25, 30, 50, 60)


def write_pattern(
    out: Path,
    size: str,
    saturated: float,
    seconds: int,
    rate_hz: int,
    *,
    moving: bool,
    proof: bool = False,
    tone: bool = False,
) -> None:
    match = re.fullmatch(r"\s*(\d{2,6})\s*[xX×*,]\s*(\d{2,6})\s*", size)
    if not match or min(map(int, match.groups())) < 64:
        raise InputError.of("pattern.bad-size", size=size)
    columns, rows = map(int, match.groups())
    check_size("--size", columns, rows)
    check_writable(out)

    def frame(time_s: float | None) -> Array:
        levels = draw(rows, columns, time_s, saturated, math.ceil(rate_hz / 2) / rate_hz)[..., ::-1]
        return np.ascontiguousarray((255 * levels + 0.5).astype(np.uint8))

    suffix = out.suffix.lower()
    moving = moving or tone
    if (suffix in VIDEOS or tone) and (rows % 2 or columns % 2):
        raise InputError.of("pattern.odd-size", columns=columns, rows=rows)
    if proof and (moving or saturated != 0.75 or rows < 480 or rate_hz < 24):
        raise InputError.of("pattern.proof-is-fixed")
    if tone and suffix not in BROADCASTS:
        raise InputError.of("pattern.bad-suffix", out=out, kinds=", ".join(BROADCASTS))
    if suffix == ".ts" and (rate_hz not in _BROADCAST_HZ or rows > 1080 or columns > 1920):
        raise InputError.of("pattern.not-broadcast", rates=", ".join(map(str, _BROADCAST_HZ)))
    if tone:
        write_with_tone(out, [frame(index / rate_hz) for index in range(rate_hz)], seconds)
    elif suffix in VIDEOS and proof:
        write_video(
            out, proof_clip.frames(rows, columns, rate_hz), (columns, rows), rate_hz, faithful=True
        )
    elif suffix in VIDEOS:
        second = (frame(index / rate_hz if moving else None) for index in range(seconds * rate_hz))
        write_video(out, second, (columns, rows), rate_hz)
    elif suffix in STILLS and not (moving or proof):
        write_still(out, frame(None))
    else:
        kinds = ", ".join(VIDEOS if moving or proof else (*STILLS, *VIDEOS))
        raise InputError.of("pattern.bad-suffix", out=out, kinds=kinds)
