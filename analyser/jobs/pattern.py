"""Writes the standard colour bars as a picture or a video."""

import re
from pathlib import Path

import numpy as np

from analyser.capture.opencv import check_size
from analyser.capture.video_out import STILLS, VIDEOS, write_still, write_video
from analyser.core.errors import InputError
from analyser.core.files import check_writable
from analyser.core.signals import Array
from analyser.picture import proof_clip
from analyser.picture.pattern import draw


def write_pattern(
    out: Path,
    size: str,
    saturated: float,
    seconds: int,
    rate_hz: int,
    *,
    moving: bool,
    proof: bool = False,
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
    if suffix in VIDEOS and (rows % 2 or columns % 2):
        raise InputError.of("pattern.odd-size", columns=columns, rows=rows)
    if proof and (moving or saturated != 0.75 or rows < 480 or rate_hz < 24):
        raise InputError.of("pattern.proof-is-fixed")
    if suffix in VIDEOS and proof:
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
