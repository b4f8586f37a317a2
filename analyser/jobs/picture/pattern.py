"""Writes the standard colour bars as a picture or a video."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from analyser.audio.pilot.remover import check_pilot_hz
from analyser.audio.pilot.tone import USUAL_FRACTION
from analyser.capture.opencv import check_size
from analyser.capture.video_out import (
    BROADCAST_SUFFIXES,
    STILL_SUFFIXES,
    VIDEO_CODECS,
    write_still,
    write_video,
    write_with_tone,
)
from analyser.core.errors import InputError
from analyser.core.files import check_writable
from analyser.core.signals import Array
from analyser.core.units import AM_RATE_HZ, from_db
from analyser.picture import proof_clip
from analyser.picture.pattern import draw, draw_mosaic

_SIZE_PATTERN = r"\s*(\d{2,6})\s*[xX×*,]\s*(\d{2,6})\s*"
_MIN_SIDE_PX = 64
"""A smaller width or height is refused with `pattern.bad-size`, whose text quotes this."""

# The sound
_TONE_DBFS = -18.0
"""The alignment level of EBU R 68."""
_OPENING_TONE_S = 15.0
"""Before a pilot, the tone plays so long that a run can be started after the clip."""
_MAX_OPENING_FRACTION = 0.25
"""In a short clip, it plays for this fraction of the time."""
_FADE_S = 0.02
"""It then fades out in this time, which a codec follows with no click."""

# What a transport stream may carry: up to HDTV, at the frame rates of broadcasting
_BROADCAST_RATES_HZ = (24, 25, 30, 50, 60)
"""Any other frame rate is refused with `pattern.not-broadcast`."""
_MAX_BROADCAST_COLUMNS = 1920
"""A wider picture is refused with `pattern.not-broadcast`, whose text quotes this."""
_MAX_BROADCAST_ROWS = 1080
"""A taller picture is refused with `pattern.not-broadcast`, whose text quotes this."""

# What the proof clip is made for
_PROOF_BAR_LEVEL = 0.75
"""The coloured bars, as a fraction of white. Any other level gives `pattern.proof-is-fixed`."""
_MIN_PROOF_ROWS = 480
"""Fewer rows are refused with `pattern.proof-is-fixed`, whose text quotes this."""
_MIN_PROOF_RATE_HZ = 24
"""A lower frame rate is refused with `pattern.proof-is-fixed`, whose text quotes this."""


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
    pilot_hz: float | None = None,
    square: bool = False,
) -> None:
    """Write the bars as a still picture or a video, as the suffix of `out` says.

    Args:
        out: The file to write.
        size: Width and height in pixels, as "768x576".
        saturated: The level of the coloured bars, as a fraction of white's.
        seconds: A video's length. The proof clip has a length of its own.
        rate_hz: A video's frame rate.
        moving: Add the moving element, so that a freeze shows.
        proof: Write the proof clip, whose faint faults calibrate a camera.
        tone: Add the 1 kHz tone, and also the moving element.
        pilot_hz: With `tone`: keep a pilot on, and end the tone after `opening_tone_s`.
        square: Give a transport stream the moving square, in place of the mosaic.
    """
    columns, rows = _parse_size(size)
    check_writable(out)
    suffix = out.suffix.lower()
    moving = moving or tone
    if suffix in VIDEO_CODECS or tone:
        _check_even_size(columns, rows)
    if proof:
        _check_proof_options(rows, saturated, rate_hz, moving=moving)
    if tone:
        _check_suffix(out, BROADCAST_SUFFIXES)
    if suffix == ".ts":
        _check_broadcast_format(columns, rows, rate_hz)
    if not tone:
        _check_suffix(out, VIDEO_CODECS if moving or proof else (*STILL_SUFFIXES, *VIDEO_CODECS))

    frame_at = partial(_draw_frame, columns, rows, saturated, rate_hz)
    if tone:
        if out.suffix.lower() == ".ts" and not square:
            mosaics = (draw_mosaic(rows, columns, n, rate_hz, saturated) for n in range(rate_hz))
            one_second = [_as_codes(each) for each in mosaics]
        else:
            one_second = [frame_at(index / rate_hz) for index in range(rate_hz)]
        write_with_tone(out, one_second, seconds, _sound(seconds, pilot_hz))
    elif proof:
        clip = proof_clip.frames(rows, columns, rate_hz)
        write_video(out, clip, (columns, rows), rate_hz, faithful=True)
    elif suffix in VIDEO_CODECS:
        times_s = _frame_times_s(seconds, rate_hz, moving=moving)
        write_video(out, map(frame_at, times_s), (columns, rows), rate_hz)
    else:
        write_still(out, frame_at(None))


def opening_tone_s(seconds: int) -> float:
    """How long the reference tone plays, in a clip of this length that has a pilot."""
    return min(_OPENING_TONE_S, _MAX_OPENING_FRACTION * seconds)


def _sound(seconds: int, pilot_hz: float | None) -> Callable[[Array], Array]:
    """Make the function from times to the clip's samples."""
    if pilot_hz is not None:
        check_pilot_hz(pilot_hz, AM_RATE_HZ)

    def samples_at(times_s: Array) -> Array:
        sound = np.sin(2 * np.pi * AM_RATE_HZ * times_s)
        if pilot_hz is not None:
            sound *= np.clip((opening_tone_s(seconds) - times_s) / _FADE_S, 0, 1)
            sound += USUAL_FRACTION * np.sin(2 * np.pi * pilot_hz * times_s)
        return np.asarray(from_db(_TONE_DBFS) * sound)

    return samples_at


def _parse_size(size: str) -> tuple[int, int]:
    """The width and the height in a text such as "768x576"."""
    match = re.fullmatch(_SIZE_PATTERN, size)
    if not match or min(map(int, match.groups())) < _MIN_SIDE_PX:
        raise InputError.of("pattern.bad-size", size=size)
    columns, rows = map(int, match.groups())
    check_size("--size", columns, rows)
    return columns, rows


def _check_even_size(columns: int, rows: int) -> None:
    if rows % 2 or columns % 2:
        raise InputError.of("pattern.odd-size", columns=columns, rows=rows)


def _check_proof_options(rows: int, saturated: float, rate_hz: int, *, moving: bool) -> None:
    is_too_coarse = rows < _MIN_PROOF_ROWS or rate_hz < _MIN_PROOF_RATE_HZ
    if moving or saturated != _PROOF_BAR_LEVEL or is_too_coarse:
        raise InputError.of("pattern.proof-is-fixed")


def _check_broadcast_format(columns: int, rows: int, rate_hz: int) -> None:
    is_too_large = rows > _MAX_BROADCAST_ROWS or columns > _MAX_BROADCAST_COLUMNS
    if is_too_large or rate_hz not in _BROADCAST_RATES_HZ:
        rates = ", ".join(map(str, _BROADCAST_RATES_HZ))
        raise InputError.of("pattern.not-broadcast", rates=rates)


def _check_suffix(out: Path, suffixes: Collection[str]) -> None:
    if out.suffix.lower() not in suffixes:
        raise InputError.of("pattern.bad-suffix", out=out, kinds=", ".join(suffixes))


def _frame_times_s(seconds: int, rate_hz: int, *, moving: bool) -> Iterator[float | None]:
    """The time of each frame of a video. It is None for bars with no moving element."""
    for index in range(seconds * rate_hz):
        yield index / rate_hz if moving else None


def _draw_frame(
    columns: int, rows: int, saturated: float, rate_hz: int, time_s: float | None
) -> Array:
    """The bars as 8-bit BGR. Given a time, they have the moving element."""
    # The element must turn round on a frame: the first that is at least half way through.
    turn_fraction = math.ceil(rate_hz / 2) / rate_hz
    return _as_codes(draw(rows, columns, time_s, saturated, turn_fraction))


def _as_codes(levels: Array) -> Array:
    """Turn R'G'B' from 0 to 1 into 8-bit BGR."""
    return np.ascontiguousarray((255 * levels[..., ::-1] + 0.5).astype(np.uint8))
