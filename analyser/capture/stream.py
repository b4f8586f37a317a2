"""A network camera, through OpenCV's FFmpeg."""

import math

from analyser.capture.opencv import cv2
from analyser.capture.stream_clock import StreamClock
from analyser.core.clock import Clock
from analyser.core.messages import Message
from analyser.core.signals import Frame

_TIMEOUT_S = 5.0
_KEY_FRAME_S = 12.0  # encoders leave up to 10 s between them
_SETTLE_S = 4.0
_MOST_FAILURES = 1000  # a packet that cannot be decoded fails a grab just as the stream's end does
_H264 = cv2.VideoWriter.fourcc(*"h264")
_BURST_FRAMES, _BURST_BYTES = 90, 320_000_000


class Stream:
    locked: tuple[str, ...] = ()
    exposure_s: float | None = None
    closing_s = 1.0  # a stalled read ends by its own time-out, and is in nobody's way

    def __init__(self, url: str, clock: Clock) -> None:
        self.notes: list[str] = []
        self.burst_frames = 0
        self._clock = clock
        # Elsewhere FFmpeg may make timestamps up: for MJPEG over HTTP it counts 25 to the second.
        self._stamps = StreamClock() if url.lower().startswith("rtsp") else None
        self._untimed = self._stamps is None
        self._keyed = False
        self._failures = 0
        self._time_s = -math.inf
        timeout_ms = round(1000 * _TIMEOUT_S)
        options = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, 2 * timeout_ms]
        options += [cv2.CAP_PROP_READ_TIMEOUT_MSEC, timeout_ms]
        options += [cv2.CAP_PROP_N_THREADS, 1]  # each further thread holds one frame back
        self._capture = cv2.VideoCapture(url, cv2.CAP_FFMPEG, options)

    def start(self) -> None:
        if not self._capture.isOpened():
            raise EOFError
        deadline_s = self._clock.now_s() + _KEY_FRAME_S
        while not self._grab():
            if self._clock.now_s() > deadline_s:
                raise EOFError
        if self._stamps is None:
            return
        deadline_s = self._clock.now_s() + _SETTLE_S
        while (frame := self.take()) is None:
            if self._untimed:
                raise EOFError
            if self._clock.now_s() > deadline_s:
                self._untimed = True
                self.notes.append(Message("camera.untimed"))
        self.burst_frames = min(_BURST_BYTES // frame.pixels.nbytes, _BURST_FRAMES)

    def take(self) -> Frame | None:
        if not self._grab():
            return None
        arrival_s, placed = self._clock.now_s(), None
        if self._stamps:
            placed = self._stamps.place(self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000, arrival_s)
            self._untimed &= placed is None
        time_s, hole = placed or (arrival_s, False)
        if not (placed or self._untimed) or time_s < self._time_s:
            return None
        self._time_s = time_s
        decoded, pixels = self._capture.retrieve()
        return Frame(pixels, time_s, hole) if decoded else None

    def _grab(self) -> bool:
        """Whether there is a whole picture. Some decoders make up grey ones before a key frame."""
        began_s = self._clock.now_s()
        if self._capture.grab():
            self._failures = 0
            self._keyed |= self._capture.get(cv2.CAP_PROP_FRAME_TYPE) not in (ord("P"), ord("B"))
            # This decoder waits for a whole picture by itself, and a stream may have no key frame.
            self._keyed |= self._capture.get(cv2.CAP_PROP_FOURCC) == _H264
            return self._keyed
        self._failures += 1
        timed_out = self._keyed and self._clock.now_s() - began_s >= _TIMEOUT_S
        if timed_out or self._failures == _MOST_FAILURES:
            raise EOFError
        self._keyed = False
        return False

    def close(self) -> None:
        self._capture.release()
