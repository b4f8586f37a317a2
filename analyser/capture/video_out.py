"""Writes pictures and video, whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import av

from analyser.capture import broadcast_clip
from analyser.capture.opencv import cv2
from analyser.core.errors import InputError
from analyser.core.files import write_whole
from analyser.core.signals import Array

STILL_SUFFIXES = (".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff")
"""The suffixes for `write_still`."""
VIDEO_CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".avi": "MJPG", ".mkv": "FFV1"}
"""The suffixes for `write_video`, each with its codec in OpenCV."""
BROADCAST_SUFFIXES = (".mp4", ".ts")
"""The suffixes for `write_with_tone`."""

_MAX_CLIP_RATE_HZ = 240
"""A clip's frame rate is capped at this, whatever its frames' times suggest."""


def write_still(path: Path, pixels: Array) -> None:
    """Write one picture, in the format that the path's suffix names."""
    # On Windows, imwrite silently saves nothing to a Chinese path.
    _, encoded = cv2.imencode(path.suffix.lower(), pixels)
    write_whole(path, encoded.tobytes())


def write_video(
    path: Path,
    frames: Iterable[Array],
    size: tuple[int, int],
    rate_hz: float,
    *,
    faithful: bool = False,
) -> None:
    """Write a silent video. `size` is columns and rows.

    `faithful` means almost lossless: the video is compressed so little that it keeps changes of a
    fraction of one 8-bit step, as the proof clip needs.
    """
    # OpenCV's encoder for these has no quality to set.
    needs_h264 = faithful and path.suffix.lower() in (".mp4", ".mov")
    with _draft_of(path) as draft:
        if needs_h264:
            count = broadcast_clip.write_faithful(draft, frames, size, rate_hz)
        else:
            count = _write_by_opencv(draft, frames, size, rate_hz, faithful)
        if count == 0 or _count_frames(draft) != count:  # a full disk raises nothing
            raise OSError


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """Give a temporary file to write, which replaces `path` only if all goes well."""
    draft = path.absolute().with_name(f"part-{os.getpid()}{path.suffix.lower()}")
    try:
        yield draft
        draft.replace(path)
    except (OSError, av.FFmpegError):
        raise InputError.of("video.cannot-write", path=path) from None
    finally:
        draft.unlink(missing_ok=True)


def _count_frames(path: Path) -> float:
    """The number of frames that a video file says it has."""
    video = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG)
    count = video.get(cv2.CAP_PROP_FRAME_COUNT)
    video.release()
    return count


def video_bytes(frames: Iterator[Array], rate_hz: float) -> bytes:
    """Encode frames as an AVI of JPEGs, which plays anywhere. All get the first one's size."""
    first = next(frames)
    rows, columns = first.shape[:2]
    size = (columns, rows)
    resized = (cv2.resize(pixels, size) for pixels in chain([first], frames))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clip.avi")
        write_video(path, resized, size, min(round(rate_hz, 2), _MAX_CLIP_RATE_HZ))
        return path.read_bytes()


def _write_by_opencv(
    path: Path, frames: Iterable[Array], size: tuple[int, int], rate_hz: float, faithful: bool
) -> int:
    """Write the frames, and return their number. That is 0 if the file could not be opened."""
    # Only OpenCV's built-in MJPEG encoder has a quality to set.
    uses_built_in_encoder = faithful and path.suffix == ".avi"
    backend = cv2.CAP_OPENCV_MJPEG if uses_built_in_encoder else cv2.CAP_FFMPEG
    codec = cv2.VideoWriter.fourcc(*VIDEO_CODECS[path.suffix])
    writer = cv2.VideoWriter(str(path), backend, codec, rate_hz, size)
    try:
        if uses_built_in_encoder:
            writer.set(cv2.VIDEOWRITER_PROP_QUALITY, 100)
        if not writer.isOpened():
            return 0
        count = 0
        for pixels in frames:
            writer.write(pixels)
            count += 1
        return count
    finally:
        writer.release()


def write_with_tone(
    path: Path, second: Sequence[Array], seconds: int, sound: Callable[[Array], Array]
) -> None:
    """Write a video that repeats one second of frames. `sound` gives the samples at any times."""
    with _draft_of(path) as draft:
        broadcast_clip.write_looped(draft, second, seconds, sound)
