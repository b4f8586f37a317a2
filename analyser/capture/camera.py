"""A camera or a video stream, drained in a thread of its own.

OpenCV's buffer cannot be sized, so a reader that pauses would be handed old frames as new.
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

from analyser.capture.bounded import Buffer
from analyser.capture.opencv import check_size, cv2
from analyser.capture.stream import Stream
from analyser.capture.webcam import Webcam
from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Frame

_OPENING_S = 30.0
_FIRST_READ_S = 5.0
_STALL_S = 1.2  # RF stays on for as long as a stall goes unnoticed
_LATEST_S = 3.0  # and for as long as a stream is behind
_FEWEST_FRAMES, _BUFFER_FRAMES, _BUFFER_BYTES = 8, 30, 200_000_000
_PASSWORDS = (
    re.compile(r"^(\w[\w+]*://[^:/]*:).+(?=@)"),  # people leave its / ? # and @ unescaped
    re.compile(r"((?:pass(?:word|wd)?|pwd)=)[^&]+", re.IGNORECASE),
)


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
    if sys.platform == "win32":  # opening an index there would release a camera in use
        from cv2_enumerate_cameras import enumerate_cameras

        return [CameraDevice(each.index, each.name) for each in enumerate_cameras(cv2.CAP_DSHOW)]
    found = []
    for index in range(8):  # elsewhere OpenCV gives no names, and the only test is to open each
        capture = cv2.VideoCapture(index)
        if capture.isOpened():
            found.append(CameraDevice(index, f"Camera {index}"))
        capture.release()
    return found


def without_password(address: str) -> str:
    """A URL that is fit to print and to store."""
    for password in _PASSWORDS:
        address = password.sub(r"\1***", address)
    return address


class Camera:
    live = True

    def __init__(self, address: int | str, clock: Clock) -> None:
        self.name = f"camera {address}" if isinstance(address, int) else without_password(address)
        self._clock = clock
        self._expected = 0
        self._since_s = -math.inf
        self._patience_s = _FIRST_READ_S
        self._stop = threading.Event()
        started: Future[Webcam | Stream] = Future()
        self._thread = threading.Thread(target=self._run, args=(address, started), daemon=True)
        self._thread.start()
        try:
            feed = _await(started)
        except BaseException as error:
            self._stop.set()
            if not isinstance(error, EOFError | TimeoutError | cv2.error):
                raise
            if isinstance(address, int):
                raise InputError.of("camera.absent", name=self.name) from None
            raise BenchError.of("camera.no-video", name=self.name) from None
        self.notes, self.locked, self._closing_s = feed.notes, feed.locked, feed.closing_s
        self.exposure_s = feed.exposure_s
        """None if it is unknown, or automatic."""

    def _run(self, address: int | str, started: Future[Webcam | Stream]) -> None:
        """From opening to release, since DirectShow ties its COM objects to their thread."""
        clock = self._clock
        try:
            feed = Webcam(address, clock) if isinstance(address, int) else Stream(address, clock)
            with closing(feed):
                feed.start()
                self._buffer: Buffer[tuple[int, Frame, float]] = Buffer(_FEWEST_FRAMES)
                started.set_result(feed)
                self._drain(feed)
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    def _drain(self, feed: Webcam | Stream) -> None:
        try:
            with suppress(EOFError, cv2.error):
                for number in count():
                    if self._stop.is_set():
                        break
                    if frame := feed.take():
                        room = max(_BUFFER_BYTES // frame.pixels.nbytes, _FEWEST_FRAMES)
                        self._buffer.capacity = max(feed.burst_frames, min(room, _BUFFER_FRAMES))
                        self._buffer.put((number, frame, self._clock.now_s()))
        finally:
            self._buffer.end()

    def read(self) -> Frame:
        while (entry := self._buffer.take(self._patience_s)) is not None:
            number, frame, arrival_s = entry
            dropped, self._expected = number != self._expected, number + 1
            self._patience_s = _STALL_S
            if arrival_s > max(frame.time_s + _LATEST_S, self._since_s):
                raise BenchError.of("camera.behind", name=self.name, late_s=_LATEST_S)
            if frame.time_s >= self._since_s:
                check_size(self.name, frame.pixels.shape[1], frame.pixels.shape[0])
                return replace(frame, after_gap=frame.after_gap or dropped)
        raise BenchError.of("camera.stalled", name=self.name)

    def skip_to(self, time_s: float) -> None:
        self._since_s = time_s

    def close(self) -> None:
        self._stop.set()
        self._thread.join(self._closing_s)


def _await(started: Future[Webcam | Stream]) -> Webcam | Stream:
    for _ in range(round(_OPENING_S / 0.1)):  # Windows does not deliver Ctrl-C during a wait
        with suppress(TimeoutError):
            return started.result(0.1)
    raise TimeoutError
