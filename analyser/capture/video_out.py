"""Writes pictures and video, whole or not at all."""

import os
import shutil
import subprocess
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


def write_video(
    path: Path,
    frames: Iterable[Array],
    size: tuple[int, int],
    rate_hz: float,
    *,
    faithful: bool = False,
) -> None:
    """With `faithful`, changes of a fraction of a code are kept."""
    draft = path.absolute().with_name(f"part-{os.getpid()}{path.suffix.lower()}")
    write = _by_opencv
    if faithful and draft.suffix in (".mp4", ".mov"):  # OpenCV's encoder has no quality to set
        if not shutil.which("ffmpeg"):
            raise InputError.of("video.needs-ffmpeg", path=path)
        write = _as_h264
    try:
        count = write(draft, frames, size, rate_hz, faithful)
        written = cv2.VideoCapture(str(draft), cv2.CAP_FFMPEG)  # a full disk raises nothing
        whole = count > 0 and written.get(cv2.CAP_PROP_FRAME_COUNT) == count
        written.release()
        if not whole:
            raise OSError
        draft.replace(path)
    except OSError:
        raise InputError.of("video.cannot-write", path=path) from None
    finally:
        draft.unlink(missing_ok=True)


def _by_opencv(
    path: Path, frames: Iterable[Array], size: tuple[int, int], rate_hz: float, faithful: bool
) -> int:
    own = faithful and path.suffix == ".avi"
    backend = cv2.CAP_OPENCV_MJPEG if own else cv2.CAP_FFMPEG
    writer = cv2.VideoWriter(
        str(path), backend, cv2.VideoWriter.fourcc(*VIDEOS[path.suffix]), rate_hz, size
    )
    try:
        if own:
            writer.set(cv2.VIDEOWRITER_PROP_QUALITY, 100)
        count = 0
        for pixels in frames if writer.isOpened() else ():
            writer.write(pixels)
            count += 1
        return count
    finally:
        writer.release()


def _as_h264(
    path: Path, frames: Iterable[Array], size: tuple[int, int], rate_hz: float, faithful: bool
) -> int:
    options = f"-v quiet -y -f rawvideo -pix_fmt bgr24 -s {size[0]}x{size[1]} -r {rate_hz} -i - "
    options += "-c:v libx264 -preset superfast -qp 2 -bf 0 -pix_fmt yuv420p -colorspace bt470bg"
    command, count = ["ffmpeg", *options.split(), f"file:{path}"], 0
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        assert process.stdin
        for pixels in frames:
            process.stdin.write(pixels.tobytes())
            count += 1
    return 0 if process.returncode else count
