"""The files that show a failure of the picture, for a run or a watch."""

from collections.abc import Sequence

import cv2
import numpy as np

from analyser.capture.broadcast_clip import small_clip
from analyser.capture.video_out import video_bytes
from analyser.core.signals import Array
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.evidence import Evidence
from analyser.picture.judging.marking import mark_unjudged, sequence_of

_MAX_EVIDENCE_ROWS = 600
"""A taller picture of evidence is scaled down to this, so that a run file stays small."""
_EVIDENCE_JPEG_QUALITY = 90
"""The JPEG quality of evidence, out of 100. It is high, so that a faint pattern still shows."""
_HEIGHTS_PER_BORDER = 25
"""The evidence shows a border around the screen, of its height divided by this."""
_MAX_CLIP_ROWS = 480
"""A taller frame is scaled down to this for a clip, since some seconds of them are held in
memory."""
_CLIP_JPEG_QUALITY = 85
"""The JPEG quality of the frames that are held for a clip, out of 100."""
_MIN_CLIP_S = 1e-3
"""Keeps a clip of one frame from a division by zero."""
_STILL_AFTER_S = 0.06
"""A clip's still picture is from this long after the start of its event."""


def evidence_files(
    evidence: Evidence | None, reference: PictureReference, latest: Array
) -> dict[str, bytes]:
    """Make the files for a run. The heat map is in hundredths of a JND.

    A fault with no map, such as a freeze, has a sequence of frames in its place. With no evidence,
    the `latest` frame must do.
    """
    pixels = mark_unjudged(evidence.pixels, evidence.unjudged) if evidence else latest
    files = {
        "clean.jpg": _screen_jpeg(reference.pixels, reference),
        "frame.jpg": _screen_jpeg(pixels, reference),
    }
    if evidence and evidence.heat is not None:
        hundredths = np.minimum(100 * evidence.heat, np.iinfo(np.uint16).max).astype(np.uint16)
        files["heat.png"] = cv2.imencode(".png", hundredths)[1].tobytes()
    elif evidence and evidence.clip:
        files["sequence.jpg"] = _jpeg(sequence_of(evidence.clip), _CLIP_JPEG_QUALITY).tobytes()
    if evidence and len(evidence.clip) > 1:
        frames, times_s = zip(*evidence.clip, strict=True)
        files["picture.mp4"] = small_clip(frames, _rate_hz(times_s))
    return files


def _screen_jpeg(pixels: Array, reference: PictureReference) -> bytes:
    """Encode the screen and any regions with a narrow border, or else the whole frame."""
    boxes = [np.reshape(each.region.box, (2, 2)) for each in reference.regions]
    points = np.vstack([reference.screen.corners, *boxes]).astype(np.float32)
    left, top, width, height = cv2.boundingRect(points)
    border_px = height // _HEIGHTS_PER_BORDER
    rows = slice(max(top - border_px, 0), top + height + border_px)
    columns = slice(max(left - border_px, 0), left + width + border_px)
    screen = pixels[rows, columns] if pixels[rows, columns].size else pixels
    scale = _MAX_EVIDENCE_ROWS / len(screen)
    if scale < 1:
        screen = cv2.resize(screen, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return _jpeg(screen, _EVIDENCE_JPEG_QUALITY).tobytes()


def small_jpeg(pixels: Array) -> Array:
    """Encode a frame for a watch's clip, with an even width and height."""
    rows, columns = pixels.shape[:2]
    scale = min(_MAX_CLIP_ROWS / rows, 1.0)
    width_px = 2 * round(scale * columns / 2)
    height_px = 2 * round(scale * rows / 2)
    return _jpeg(cv2.resize(pixels, (width_px, height_px)), _CLIP_JPEG_QUALITY)


def clip_files(kept: Sequence[tuple[float, Array]]) -> dict[str, bytes]:
    """Make a watch's video and still from such frames, each with its time from the event."""
    times_s = [time_s for time_s, _ in kept]
    frames = (np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR)) for _, jpeg in kept)
    still_s = min(times_s, key=lambda time_s: abs(time_s - _STILL_AFTER_S))
    _, still = kept[times_s.index(still_s)]
    return {"picture.avi": video_bytes(frames, _rate_hz(times_s)), "frame.jpg": still.tobytes()}


def _rate_hz(times_s: Sequence[float]) -> float:
    return (len(times_s) - 1) / max(times_s[-1] - times_s[0], _MIN_CLIP_S)


def _jpeg(pixels: Array, quality: int) -> Array:
    _, encoded = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])
    return encoded
