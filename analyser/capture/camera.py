"""Lists the cameras, and reads a camera or a video stream in a thread of its own.

OpenCV's buffer cannot be sized, so a reader that pauses would be handed old frames as new. The
thread drains it, and stamps each frame as it comes.
"""

import math
import re
import sys
import threading
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from analyser.capture.bounded import WAIT_STEP_S, Buffer
from analyser.capture.opencv import check_size, cv2
from analyser.capture.stream import Stream
from analyser.capture.webcam import Webcam
from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Frame

_OPEN_TIMEOUT_S = 30.0
"""Long enough for a stream to connect, send a key frame and settle."""
_FIRST_FRAME_TIMEOUT_S = 5.0
"""The first read waits this long for a frame, where later ones wait `_STALL_S`."""
_STALL_S = 1.2
"""A camera that delivers nothing for this long has stalled. RF stays on until that is noticed."""
_MAX_LATE_S = 3.0
"""A stream may fall so far behind, and no further, since RF stays on for as long as it is."""
_MIN_BUFFER_FRAMES = 8
"""The buffer holds at least so many frames, however large they are."""
_MAX_BUFFER_FRAMES = 30
"""The buffer holds at most so many frames, about a second, unless a stream's bursts need more."""
_MAX_BUFFER_BYTES = 200_000_000
"""Between those limits, the buffer holds as many frames as fit in this."""
_INDICES_TO_TRY = 8
"""Where the system gives no list of cameras, so many are opened to see if they exist."""
_PASSWORD_PATTERNS = (
    re.compile(r"^(\w[\w+]*://[^:/]*:).+(?=@)"),  # people leave its / ? # and @ unescaped
    re.compile(r"((?:pass(?:word|wd)?|pwd)=)[^&]+", re.IGNORECASE),
)

_Feed = Webcam | Stream


@dataclass(frozen=True, slots=True)
class CameraDevice:
    """A camera on this computer. Its fields are keys in the JSON of `analyser devices`."""

    index: int
    name: str


def cameras() -> list[CameraDevice]:
    """List the cameras on this computer."""
    if sys.platform == "linux":
        name_files = sorted(Path("/sys/class/video4linux").glob("video*/name"))
        return [_v4l2_camera(name_file) for name_file in name_files]
    if sys.platform == "win32":  # opening an index there would release a camera in use
        from cv2_enumerate_cameras import enumerate_cameras

        return [CameraDevice(each.index, each.name) for each in enumerate_cameras(cv2.CAP_DSHOW)]
    # Elsewhere OpenCV gives no names, and the only test is to open each.
    devices = []
    for index in range(_INDICES_TO_TRY):
        capture = cv2.VideoCapture(index)
        if capture.isOpened():
            devices.append(CameraDevice(index, f"Camera {index}"))
        capture.release()
    return devices


def _v4l2_camera(name_file: Path) -> CameraDevice:
    """Read a camera's index and name from its `name` file in Linux's sysfs."""
    index = int(name_file.parent.name.removeprefix("video"))
    name = name_file.read_text(encoding="utf-8", errors="replace").strip()
    return CameraDevice(index, name)


def without_password(address: str) -> str:
    """Hide any password in a URL, so that it is fit to print and to store."""
    for pattern in _PASSWORD_PATTERNS:
        address = pattern.sub(r"\1***", address)
    return address


class _CapturedFrame(NamedTuple):
    """A frame as the capture thread hands it to the reader."""

    number: int
    """Counts the attempts to take a frame, so a jump shows that one was lost."""
    frame: Frame
    arrival_s: float


class Camera:
    """A live `PictureSource`. It captures from the moment that it is opened."""

    live = True

    def __init__(self, address: int | str, clock: Clock) -> None:
        """Open the webcam with this index, or the stream at this URL, and wait until it runs."""
        self.name = f"camera {address}" if isinstance(address, int) else without_password(address)
        self._clock = clock
        self._next_number = 0
        self._since_s = -math.inf
        self._timeout_s = _FIRST_FRAME_TIMEOUT_S
        self._stop = threading.Event()
        started: Future[_Feed] = Future()
        self._thread = threading.Thread(target=self._run, args=(address, started), daemon=True)
        self._thread.start()
        try:
            feed = _await_start(started)
        except BaseException as error:
            self._stop.set()
            if not isinstance(error, EOFError | TimeoutError | cv2.error):
                raise
            if isinstance(address, int):
                raise InputError.of("camera.absent", name=self.name) from None
            raise BenchError.of("camera.no-video", name=self.name) from None
        self.notes = feed.notes
        self.locked = feed.locked
        self.exposure_s = feed.exposure_s
        """The shutter time. None if it is unknown, or automatic."""
        self._close_timeout_s = feed.close_timeout_s

    def _run(self, address: int | str, started: Future[_Feed]) -> None:
        """Open, drain and release the feed. DirectShow ties its COM objects to one thread."""
        clock = self._clock
        try:
            feed = Webcam(address, clock) if isinstance(address, int) else Stream(address, clock)
            with closing(feed):
                feed.start()
                self._buffer: Buffer[_CapturedFrame] = Buffer(_MIN_BUFFER_FRAMES)
                started.set_result(feed)
                self._drain(feed)
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    def _drain(self, feed: _Feed) -> None:
        """Move frames into the buffer, until the feed ends or the camera is closed."""
        try:
            with suppress(EOFError, cv2.error):
                for number in count():
                    if self._stop.is_set():
                        break
                    if frame := feed.take():
                        self._buffer.capacity = max(feed.burst_frames, _frames_to_buffer(frame))
                        self._buffer.put(_CapturedFrame(number, frame, self._clock.now_s()))
        finally:
            self._buffer.end()

    def read(self) -> Frame:
        """Wait for the next frame. Raise BenchError if the camera has stalled or is far behind."""
        while (captured := self._buffer.take(self._timeout_s)) is not None:
            frame = captured.frame
            follows_drop = captured.number != self._next_number
            self._next_number = captured.number + 1
            self._timeout_s = _STALL_S
            if captured.arrival_s > max(frame.time_s + _MAX_LATE_S, self._since_s):
                raise BenchError.of("camera.behind", name=self.name, late_s=_MAX_LATE_S)
            if frame.time_s >= self._since_s:
                rows, columns = frame.pixels.shape[:2]
                check_size(self.name, columns, rows)
                return replace(frame, after_gap=frame.after_gap or follows_drop)
        raise BenchError.of("camera.stalled", name=self.name)

    def skip_to(self, time_s: float) -> None:
        """Leave out every frame that was taken before this time."""
        self._since_s = time_s

    def close(self) -> None:
        """Stop capturing, and wait a short time for the camera to be released."""
        self._stop.set()
        self._thread.join(self._close_timeout_s)


def _frames_to_buffer(frame: Frame) -> int:
    """How many frames of this size the buffer may hold."""
    frames_in_budget = _MAX_BUFFER_BYTES // frame.pixels.nbytes
    return min(max(frames_in_budget, _MIN_BUFFER_FRAMES), _MAX_BUFFER_FRAMES)


def _await_start(started: Future[_Feed]) -> _Feed:
    """Wait for the capture thread to open its feed. Raise its error, or TimeoutError."""
    for _ in range(round(_OPEN_TIMEOUT_S / WAIT_STEP_S)):
        with suppress(TimeoutError):
            return started.result(WAIT_STEP_S)
    raise TimeoutError
