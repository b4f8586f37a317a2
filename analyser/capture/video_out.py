"""Writes pictures and video, whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from analyser.capture.opencv import cv2
from analyser.core.errors import InputError
from analyser.core.files import write_whole
from analyser.core.signals import Array

STILLS = (".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff")
VIDEOS = {".mp4": "mp4v", ".mov": "mp4v", ".avi": "MJPG", ".mkv": "FFV1"}


def write_still(path: Path, pixels: Array) -> None:
    # On Windows, imwrite silently saves nothing to a Chinese path.
    write_whole(path, cv2.imencode(path.suffix.lower(), pixels)[1].tobytes())


def write_video(path: Path, frames: Iterable[Array], size: tuple[int, int], rate_hz: float) -> None:
    draft = path.absolute().with_name(f"part-{os.getpid()}{path.suffix.lower()}")
    code = cv2.VideoWriter.fourcc(*VIDEOS[path.suffix.lower()])
    writer = cv2.VideoWriter(str(draft), cv2.CAP_FFMPEG, code, rate_hz, size)
    try:
        count = 0
        for pixels in frames if writer.isOpened() else ():
            writer.write(pixels)
            count += 1
        writer.release()
        written = cv2.VideoCapture(str(draft), cv2.CAP_FFMPEG)  # a full disk raises nothing
        whole = count > 0 and written.get(cv2.CAP_PROP_FRAME_COUNT) == count
        written.release()
        if not whole:
            raise OSError
        draft.replace(path)
    except OSError:
        raise InputError.of("video.cannot-write", path=path) from None
    finally:
        writer.release()
        draft.unlink(missing_ok=True)
