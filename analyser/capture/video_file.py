"""Opens a file as a still picture or as a video recording."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from analyser.capture.opencv import check_size, cv2
from analyser.capture.video_track import VideoRecording
from analyser.core.errors import InputError, cause_of
from analyser.core.signals import Frame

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
            raise InputError.of("video.not-video", path=path)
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
