"""Writes pictures and video, whole or not at all."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from analyser.capture.opencv import cv2
from analyser.core.errors import InputError
from analyser.core.files import write_whole
from analyser.core.signals import Array

STILLS = (".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff")
VIDEOS = {".mp4": "mp4v", ".mov": "mp4v", ".avi": "MJPG", ".mkv": "FFV1"}
BROADCASTS = (".mp4", ".ts")
_TONE = "sine=1000:sample_rate=48000,pan=stereo|c0=c0|c1=c0"  # 18 dB under full scale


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


def video_bytes(frames: Iterator[Array], rate_hz: float) -> bytes:
    """An AVI of JPEGs, which plays anywhere."""
    first = next(frames)
    size = (first.shape[1], len(first))
    with tempfile.TemporaryDirectory() as folder:
        alike = (cv2.resize(each, size) for each in chain([first], frames))
        write_video(path := Path(folder, "clip.avi"), alike, size, min(round(rate_hz, 2), 240))
        return path.read_bytes()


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


def write_with_tone(path: Path, second: Sequence[Array], seconds: int) -> None:
    """One second of frames over and over, with an unbroken tone.

    MP4 is H.264 with AAC. MPEG-TS is MPEG-2 with MP2 at a constant rate, for a modulator.
    """
    if not shutil.which("ffmpeg"):
        raise InputError.of("video.tone-needs-ffmpeg", path=path)
    draft = path.absolute().with_name(f"part-{os.getpid()}{path.suffix.lower()}")
    (rows, columns), rate_hz = second[0].shape[:2], len(second)
    mbit_s = 4 if rows <= 576 else 12
    frames = f"-f rawvideo -pix_fmt bgr24 -s {columns}x{rows} -r {rate_hz} -i - -bf 0 -g {rate_hz}"
    matrix = "bt470bg" if rows <= 576 else "bt709"  # which a set assumes from the size
    frames += f" -vf scale=out_color_matrix={matrix.removesuffix('bg')} -colorspace {matrix}"
    if draft.suffix == ".ts":
        video = f"mpeg2video -q:v 2 -maxrate {mbit_s - 1}M -bufsize 1835k"
        # FFmpeg's own MP2 coder leaves errors only 20 dB under a tone.
        coder = "libtwolame" if b"libtwolame" in _ffmpeg("-encoders") else "mp2"
        rest = f"{coder} -b:a 256k -muxrate {mbit_s}M -metadata service_name=Bars"
    else:
        video, rest = "libx264 -crf 12 -preset veryfast", "aac -b:a 192k -movflags +faststart"
    try:
        with tempfile.TemporaryDirectory() as folder:
            loop, raw = f"file:{Path(folder, 'second.mp4')}", b"".join(map(bytes, second))
            _ffmpeg(*f"{frames} -pix_fmt yuv420p -c:v {video}".split(), loop, given=raw)
            inputs = ("-stream_loop", "-1", "-i", loop, "-f", "lavfi", "-i", _TONE)
            _ffmpeg(*inputs, *f"-t {seconds} -c:v copy -c:a {rest}".split(), f"file:{draft}")
        draft.replace(path)
    except (OSError, subprocess.CalledProcessError):
        raise InputError.of("video.cannot-write", path=path) from None
    finally:
        draft.unlink(missing_ok=True)


def _ffmpeg(*arguments: str, given: bytes = b"") -> bytes:
    command = ["ffmpeg", "-v", "error", "-y", *arguments]
    return subprocess.run(command, input=given, capture_output=True, check=True).stdout
