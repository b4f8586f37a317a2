"""A camera or a video stream, drained in a thread of its own.

OpenCV's buffer cannot be sized, so a reader that pauses would be handed old frames as new.
"""

import math
import sys
import threading
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

from analyser.capture.bounded import Buffer, within
from analyser.capture.controls import Controls
from analyser.capture.opencv import check_size, cv2
from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, Frame

_TIMEOUT_S = 5.0
_STALL_S = 1.2  # RF stays on for as long as a stall goes unnoticed
_BUFFER_FRAMES = 8
_SETTLE_S = 1.5  # for exposure, white balance and focus to find their place before they are locked


@dataclass(frozen=True, slots=True)
class CameraDevice:
    index: int
    name: str


def cameras() -> list[CameraDevice]:
    if sys.platform == "linux":
        return [
            CameraDevice(
                int(entry.parent.name.removeprefix("video")),
                entry.read_text(encoding="utf-8", errors="replace").strip(),
            )
            for entry in sorted(Path("/sys/class/video4linux").glob("video*/name"))
        ]
    found = []
    for index in range(8):  # elsewhere OpenCV gives no names, and the only test is to open each
        capture = cv2.VideoCapture(index)
        if capture.isOpened():
            found.append(CameraDevice(index, f"Camera {index}"))
        capture.release()
    return found


def without_password(address: str) -> str:
    """A URL that is fit to print and to store."""
    try:
        password = urlsplit(address).password
    except ValueError:
        return address
    return address.replace(f":{password}@", ":***@") if password else address


class Camera:
    live = True

    def __init__(self, address: int | str, clock: Clock) -> None:
        self.name = f"camera {address}" if isinstance(address, int) else without_password(address)
        self.notes: list[str] = []
        self._clock = clock
        self._buffer: Buffer[tuple[int, Array, float]] = Buffer(_BUFFER_FRAMES)
        self._expected = 0
        self._since_s = -math.inf
        self._patience_s = _TIMEOUT_S
        self._stop = threading.Event()
        try:
            self._capture = within(3 * _TIMEOUT_S, lambda: _open(address))
            opened = self._capture.isOpened()
        except TimeoutError:
            opened = False
        if not opened and isinstance(address, int):
            raise InputError.of("camera.absent", name=self.name)
        if not opened:
            raise BenchError.of("camera.no-video", name=self.name)
        self._controls = Controls(self._capture) if isinstance(address, int) else None
        self.locked = tuple(self._controls.locked) if self._controls else ()
        self.notes += self._controls.notes if self._controls else []
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def _drain(self) -> None:
        numbers = count()
        try:
            while not self._stop.is_set() and self._capture.grab():
                time_s = self._clock.now_s()
                decoded, pixels = self._capture.retrieve()
                if decoded:
                    self._buffer.put((next(numbers), pixels, time_s))
        finally:
            self._buffer.end()
            if self._controls:
                self._controls.restore()
            self._capture.release()

    def read(self) -> Frame:
        while (entry := self._buffer.take(self._patience_s)) is not None:
            number, pixels, time_s = entry
            dropped, self._expected = number != self._expected, number + 1
            self._patience_s = _STALL_S
            if time_s >= self._since_s:
                check_size(self.name, pixels.shape[1], pixels.shape[0])
                return Frame(pixels, time_s, dropped)
        raise BenchError.of("camera.stalled", name=self.name)

    def skip_to(self, time_s: float) -> None:
        self._since_s = time_s

    def close(self) -> None:
        self._stop.set()
        self._thread.join(1.0)  # a stalled read ends by its own time-out


def _open(address: int | str) -> cv2.VideoCapture:
    if isinstance(address, str):
        timeout_ms = round(1000 * _TIMEOUT_S)
        timeouts = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, timeout_ms]
        timeouts += [cv2.CAP_PROP_READ_TIMEOUT_MSEC, timeout_ms]
        return cv2.VideoCapture(address, cv2.CAP_FFMPEG, timeouts)
    capture = cv2.VideoCapture(address)
    # Left alone, most drivers give 640 × 480. They pick their nearest size to what is asked.
    capture.set(cv2.CAP_PROP_FRAME_WIDTH, 1280)
    capture.set(cv2.CAP_PROP_FRAME_HEIGHT, 720)
    settled_s = time.monotonic() + _SETTLE_S
    while time.monotonic() < settled_s and capture.grab():
        pass
    return capture
