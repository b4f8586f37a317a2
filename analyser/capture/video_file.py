"""A video recording or a still picture."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from analyser.capture.opencv import check_size, cv2
from analyser.core.errors import InputError, cause_of
from analyser.core.messages import Message
from analyser.core.signals import Frame

_USUAL_INTERVAL_S = 0.04
_STILL_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")


def open_picture_file(path: Path) -> "Still | VideoRecording":
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            # Only the header is read, so an enormous picture is refused before it is decoded.
            check_size(str(path), *Image.open(file, formats=_STILL_FORMATS).size)
    except Image.UnidentifiedImageError:
        return VideoRecording(path)
    except Image.DecompressionBombError:
        raise InputError.of("video.far-too-large", path=path) from None
    except OSError as error:
        raise InputError.of(
            "video.cannot-read", path=path, cause=cause_of(error) or error
        ) from None
    if path.suffix.lower() in (".mjpg", ".mjpeg"):  # JPEG pictures, one after another
        return VideoRecording(path)
    return Still(path)


def _unreadable(path: Path) -> InputError:
    return InputError.of("video.not-video", path=path)


class Still:
    live = False
    locked: tuple[str, ...] = ()

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.notes: list[str] = []
        # imread cannot open a Chinese path on Windows.
        pixels = cv2.imdecode(np.frombuffer(path.read_bytes(), np.uint8), cv2.IMREAD_COLOR)
        if pixels is None:
            raise _unreadable(path)
        self._frame: Frame | None = Frame(pixels, 0.0)

    def read(self) -> Frame | None:
        frame, self._frame = self._frame, None
        return frame

    def skip_to(self, time_s: float) -> None:
        if time_s > 0:
            self._frame = None

    def close(self) -> None:
        self._frame = None


class VideoRecording:
    live = False
    locked: tuple[str, ...] = ()

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.notes: list[str] = []
        self._path = path
        # An absolute path, or FFmpeg reads a name such as "12:30.mp4" as a protocol.
        self._capture = cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG)
        if not self._capture.isOpened():
            raise _unreadable(path)
        read = self._capture.get
        check_size(self.name, read(cv2.CAP_PROP_FRAME_WIDTH), read(cv2.CAP_PROP_FRAME_HEIGHT))
        self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        self._since_s = 0.0
        self._count = 0
        self._stamp_s = 0.0
        self._time_s = 0.0

    def read(self) -> Frame | None:
        while True:
            decoded, pixels = self._capture.read()
            if not decoded:
                self._at_end()
                return None
            self._advance(self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000)
            if self._time_s >= self._since_s:
                return Frame(pixels, self._time_s)

    def _advance(self, stamp_s: float) -> None:
        """Follow the frames' own time stamps, since the stated frame rate is often wrong."""
        interval_s, self._stamp_s = stamp_s - self._stamp_s, stamp_s
        if self._count and interval_s < 1 / 500:
            interval_s = _USUAL_INTERVAL_S
            note = Message("video.no-frame-times", name=self._path.name)
            if self._count == 1:
                self.notes.append(note)
        self._time_s += interval_s if self._count else 0.0
        self._count += 1

    def _at_end(self) -> None:
        if self._count == 0:
            raise _unreadable(self._path)
        if any(self._capture.grab() for _ in range(50)):
            raise InputError.of("video.damaged", name=self.name, time_s=self._time_s)

    def skip_to(self, time_s: float) -> None:
        self._since_s = time_s

    def close(self) -> None:
        self._capture.release()
