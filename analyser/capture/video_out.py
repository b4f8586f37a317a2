"""Writes pictures and video, whole or not at all."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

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

_TONE_FILTER = "sine=1000:sample_rate=48000,pan=stereo|c0=c0|c1=c0"
"""FFmpeg's source of 1 kHz, 18 dB under full scale, on both channels."""
_MAX_CLIP_RATE_HZ = 240
"""A clip's frame rate is capped at this, whatever its frames' times suggest."""
_MAX_SD_ROWS = 576
"""A TV takes a picture up to this height as standard definition, with BT.601 colours."""
_SD_MUX_RATE_MBIT_S = 4
"""The rate of a transport stream in standard definition. The video is held 1 Mbit/s under it, which
leaves space for the sound."""
_HD_MUX_RATE_MBIT_S = 12
"""The rate of a transport stream in high definition."""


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
    needs_ffmpeg = faithful and path.suffix.lower() in (".mp4", ".mov")
    if needs_ffmpeg and not shutil.which("ffmpeg"):
        raise InputError.of("video.needs-ffmpeg", path=path)
    with _draft_of(path) as draft:
        if needs_ffmpeg:
            count = _write_h264(draft, frames, size, rate_hz)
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
    except (OSError, subprocess.CalledProcessError):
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


def _write_h264(path: Path, frames: Iterable[Array], size: tuple[int, int], rate_hz: float) -> int:
    """Write the frames almost without loss, and return their number. It is 0 if `ffmpeg` failed."""
    columns, rows = size
    options = f"-v quiet -y -f rawvideo -pix_fmt bgr24 -s {columns}x{rows} -r {rate_hz} -i - "
    options += "-c:v libx264 -preset superfast -qp 2 -bf 0 -pix_fmt yuv420p -colorspace bt470bg"
    command = ["ffmpeg", *options.split(), f"file:{path}"]
    count = 0
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        assert process.stdin
        for pixels in frames:
            process.stdin.write(pixels.tobytes())
            count += 1
    return 0 if process.returncode else count


def write_with_tone(path: Path, second: Sequence[Array], seconds: int) -> None:
    """Write a video that repeats one second of frames, with an unbroken 1 kHz tone.

    MP4 is H.264 with AAC. MPEG-TS is MPEG-2 with MP2 at a constant rate, for a modulator.
    """
    if not shutil.which("ffmpeg"):
        raise InputError.of("video.tone-needs-ffmpeg", path=path)
    if path.suffix.lower() == ".ts":
        rows = len(second[0])
        mux_rate_mbit_s = _SD_MUX_RATE_MBIT_S if rows <= _MAX_SD_ROWS else _HD_MUX_RATE_MBIT_S
        video_options = f"-c:v mpeg2video -q:v 2 -maxrate {mux_rate_mbit_s - 1}M -bufsize 1835k"
        sound_options = f"-c:a {_mp2_encoder()} -b:a 256k"
        container_options = f"-muxrate {mux_rate_mbit_s}M -metadata service_name=Bars"
    else:
        video_options = "-c:v libx264 -crf 12 -preset veryfast"
        sound_options = "-c:a aac -b:a 192k"
        container_options = "-movflags +faststart"
    with _draft_of(path) as draft, tempfile.TemporaryDirectory() as folder:
        loop_url = f"file:{Path(folder, 'second.mp4')}"
        _encode_one_second(second, video_options, loop_url)
        inputs = ("-stream_loop", "-1", "-i", loop_url, "-f", "lavfi", "-i", _TONE_FILTER)
        options = f"-t {seconds} -c:v copy {sound_options} {container_options}"
        _run_ffmpeg(*inputs, *options.split(), f"file:{draft}")


def _mp2_encoder() -> str:
    """TwoLAME if `ffmpeg` has it. FFmpeg's own encoder leaves errors only 20 dB under a tone."""
    return "libtwolame" if b"libtwolame" in _run_ffmpeg("-encoders") else "mp2"


def _encode_one_second(frames: Sequence[Array], video_options: str, url: str) -> None:
    """Encode the frames as one group of pictures, which can then be repeated by copying."""
    rows, columns = frames[0].shape[:2]
    rate_hz = len(frames)
    matrix = "bt470bg" if rows <= _MAX_SD_ROWS else "bt709"  # which a TV assumes from the size
    options = f"-f rawvideo -pix_fmt bgr24 -s {columns}x{rows} -r {rate_hz} -i - -bf 0 -g {rate_hz}"
    options += f" -vf scale=out_color_matrix={matrix.removesuffix('bg')} -colorspace {matrix}"
    options += f" -pix_fmt yuv420p {video_options}"
    _run_ffmpeg(*options.split(), url, stdin=b"".join(map(bytes, frames)))


def _run_ffmpeg(*arguments: str, stdin: bytes = b"") -> bytes:
    """Run `ffmpeg`, and return its output. Raise CalledProcessError if it fails."""
    command = ["ffmpeg", "-v", "error", "-y", *arguments]
    return subprocess.run(command, input=stdin, capture_output=True, check=True).stdout
