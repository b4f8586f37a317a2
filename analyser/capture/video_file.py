"""A video recording or a still picture."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from analyser.capture.opencv import check_size, cv2
from analyser.core.errors import InputError, cause_of
from analyser.core.messages import Message
from analyser.core.signals import Frame

_ASSUMED_INTERVAL_S = 0.04
"""Where a recording has no usable frame times, 25 frames a second are assumed.

`video.no-frame-times` quotes that rate.
"""
_MIN_INTERVAL_S = 1 / 500
"""Time stamps that are closer than this are taken to be unusable."""
_GRABS_PAST_FAILURE = 50
"""If any of so many frames after a failed read can be grabbed, that was damage and not the end."""
_STILL_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")


def open_picture_file(path: Path) -> "Still | VideoRecording":
    """Open a file as a still picture if its content is one, and otherwise as video."""
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            # Only the header is read, so an enormous picture is refused before it is decoded.
            check_size(str(path), *Image.open(file, formats=_STILL_FORMATS).size)
    except Image.UnidentifiedImageError:
        return VideoRecording(path)
    except Image.DecompressionBombError:
        raise InputError.of("video.far-too-large", path=path) from None
    except OSError as error:
        raise InputError.of("video.cannot-read", path=path, cause=cause_of(error)) from None
    if path.suffix.lower() in (".mjpg", ".mjpeg"):  # JPEG pictures, one after another
        return VideoRecording(path)
    return Still(path)


def _not_video_error(path: Path) -> InputError:
    return InputError.of("video.not-video", path=path)


class Still:
    """A `PictureSource` with one frame, at time 0."""

    live = False
    locked: tuple[str, ...] = ()

    def __init__(self, path: Path) -> None:
        """Decode the picture. Raise InputError if that fails."""
        self.name = str(path)
        self.notes: list[str] = []
        # imread cannot open a Chinese path on Windows.
        pixels = cv2.imdecode(np.frombuffer(path.read_bytes(), np.uint8), cv2.IMREAD_COLOR)
        if pixels is None:
            raise _not_video_error(path)
        self._frame: Frame | None = Frame(pixels, 0.0)

    def read(self) -> Frame | None:
        """The picture at the first call, and None after that."""
        frame = self._frame
        self._frame = None
        return frame

    def skip_to(self, time_s: float) -> None:
        """Leave the picture out, if this time is after its own."""
        if time_s > 0:
            self._frame = None

    def close(self) -> None:
        """Free the picture."""
        self._frame = None


class VideoRecording:
    """A `PictureSource` that reads a video file. Times count from its first frame."""

    live = False
    locked: tuple[str, ...] = ()

    def __init__(self, path: Path) -> None:
        """Open the file. Raise InputError if it is not video, or its frames are too large."""
        self.name = str(path)
        self.notes: list[str] = []
        self._path = path
        # An absolute path, or FFmpeg reads a name such as "12:30.mp4" as a protocol.
        self._capture = cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG)
        if not self._capture.isOpened():
            raise _not_video_error(path)
        columns = self._capture.get(cv2.CAP_PROP_FRAME_WIDTH)
        rows = self._capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
        check_size(self.name, columns, rows)
        self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        self._since_s = 0.0
        self._frames_read = 0
        self._stamp_s = 0.0
        self._time_s = 0.0

    def read(self) -> Frame | None:
        """The next frame, or None at the end. Raise InputError if the file is damaged."""
        while True:
            is_decoded, pixels = self._capture.read()
            if not is_decoded:
                self._check_end()
                return None
            self._advance(self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000)
            if self._time_s >= self._since_s:
                return Frame(pixels, self._time_s)

    def _advance(self, stamp_s: float) -> None:
        """Time a new frame by its own time stamp, since the stated frame rate is often wrong."""
        interval_s = stamp_s - self._stamp_s
        self._stamp_s = stamp_s
        self._frames_read += 1
        if self._frames_read == 1:
            return
        if interval_s < _MIN_INTERVAL_S:
            interval_s = _ASSUMED_INTERVAL_S
            if self._frames_read == 2:
                self.notes.append(Message("video.no-frame-times", name=self._path.name))
        self._time_s += interval_s

    def _check_end(self) -> None:
        """After a failed read, raise InputError unless that was the end of a good file."""
        if self._frames_read == 0:
            raise _not_video_error(self._path)
        if any(self._capture.grab() for _ in range(_GRABS_PAST_FAILURE)):
            raise InputError.of("video.damaged", name=self.name, time_s=self._time_s)

    def skip_to(self, time_s: float) -> None:
        """Leave out every frame before this time."""
        self._since_s = time_s

    def close(self) -> None:
        """Close the file."""
        self._capture.release()
