"""Writes the standard colour bars as a picture or a video."""

import re
from pathlib import Path

import numpy as np

from analyser.capture.opencv import check_size
from analyser.capture.video_out import STILLS, VIDEOS, write_still, write_video
from analyser.core.errors import InputError
from analyser.core.files import check_writable
from analyser.core.signals import Array
from analyser.picture.pattern import draw


def write_pattern(
    out: Path, size: str, saturated: float, seconds: int, rate_hz: int, *, moving: bool
) -> None:
    match = re.fullmatch(r"\s*(\d{2,6})\s*[xX×*,]\s*(\d{2,6})\s*", size)
    if not match or min(map(int, match.groups())) < 64:
        raise InputError.of("pattern.bad-size", size=size)
    columns, rows = map(int, match.groups())
    check_size("--size", columns, rows)
    check_writable(out)

    def frame(time_s: float | None) -> Array:
        levels = draw(rows, columns, time_s, saturated)[..., ::-1]
        return np.ascontiguousarray((255 * levels + 0.5).astype(np.uint8))

    suffix = out.suffix.lower()
    if suffix in VIDEOS:
        if rows % 2 or columns % 2:
            raise InputError.of("pattern.odd-size", columns=columns, rows=rows)
        second = (frame(index / rate_hz if moving else None) for index in range(seconds * rate_hz))
        write_video(out, second, (columns, rows), rate_hz)
    elif suffix in STILLS and not moving:
        write_still(out, frame(None))
    else:
        kinds = ", ".join(VIDEOS if moving else (*STILLS, *VIDEOS))
        raise InputError.of("pattern.bad-suffix", out=out, kinds=kinds)
