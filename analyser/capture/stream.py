"""A network camera, through OpenCV's FFmpeg."""

import math

from analyser.capture.opencv import cv2
from analyser.capture.stream_clock import FrameTime, StreamClock
from analyser.core.clock import Clock
from analyser.core.messages import Message
from analyser.core.signals import Frame

_READ_TIMEOUT_S = 5.0
"""A running stream that gives nothing for this long has ended. FFmpeg's reads wait no longer."""
_OPEN_TIMEOUT_S = 2 * _READ_TIMEOUT_S
_KEY_FRAME_TIMEOUT_S = 12.0
"""Encoders leave up to 10 s between key frames."""
_SETTLE_TIMEOUT_S = 4.0
"""If the stream's timestamps have not settled by then, frames are stamped as they arrive."""
_MAX_FAILED_GRABS = 1000
"""So many in a row are the stream's end. A packet that cannot be decoded fails a grab too."""
_MAX_BURST_FRAMES = 90
"""So many frames may come all at once after a delay, which is 3 s at 30 a second."""
_MAX_BURST_BYTES = 320_000_000
"""Fewer are allowed for, if they would take more memory than this."""
_H264 = cv2.VideoWriter.fourcc(*"h264")
_PREDICTED_FRAME_TYPES = (ord("P"), ord("B"))


class Stream:
    """The feed of a `Camera` that has a URL. EOFError means that no more frames will come."""

    locked: tuple[str, ...] = ()
    exposure_s: float | None = None
    close_timeout_s = 1.0
    """Short, since a stalled read ends by its own time-out, and is in nobody's way."""

    def __init__(self, url: str, clock: Clock) -> None:
        """Connect to the stream. A failure shows only in `start`."""
        self.notes: list[str] = []
        self.burst_frames = 0
        """How many frames may come all at once, and must fit in the camera's buffer."""
        self._clock = clock
        # Only RTSP's timestamps can be trusted. For MJPEG over HTTP, FFmpeg counts 25 a second.
        self._stream_clock = StreamClock() if url.lower().startswith("rtsp") else None
        self._uses_arrival_times = self._stream_clock is None
        self._has_key_frame = False
        self._failed_grabs = 0
        self._time_s = -math.inf
        options = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, round(1000 * _OPEN_TIMEOUT_S)]
        options += [cv2.CAP_PROP_READ_TIMEOUT_MSEC, round(1000 * _READ_TIMEOUT_S)]
        options += [cv2.CAP_PROP_N_THREADS, 1]  # each further thread holds one frame back
        self._capture = cv2.VideoCapture(url, cv2.CAP_FFMPEG, options)

    def start(self) -> None:
        """Wait for the first whole picture, and for any backlog of old frames to go by."""
        if not self._capture.isOpened():
            raise EOFError
        deadline_s = self._clock.now_s() + _KEY_FRAME_TIMEOUT_S
        while not self._grab():
            if self._clock.now_s() > deadline_s:
                raise EOFError
        if self._stream_clock is None:
            return
        deadline_s = self._clock.now_s() + _SETTLE_TIMEOUT_S
        while (frame := self.take()) is None:
            if self._uses_arrival_times:
                raise EOFError
            if self._clock.now_s() > deadline_s:
                self._uses_arrival_times = True
                self.notes.append(Message("camera.untimed"))
        self.burst_frames = min(_MAX_BURST_BYTES // frame.pixels.nbytes, _MAX_BURST_FRAMES)

    def take(self) -> Frame | None:
        """Wait for the next frame. None if it is not whole, or its age is unknown."""
        if not self._grab():
            return None
        frame_time = self._time_grabbed_frame()
        if frame_time is None or frame_time.time_s < self._time_s:
            return None
        self._time_s = frame_time.time_s
        is_decoded, pixels = self._capture.retrieve()
        return Frame(pixels, frame_time.time_s, frame_time.after_gap) if is_decoded else None

    def _time_grabbed_frame(self) -> FrameTime | None:
        """Time a frame by its timestamp, or by its arrival while no timestamp has been usable."""
        arrival_s = self._clock.now_s()
        if self._stream_clock:
            stamp_s = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            frame_time = self._stream_clock.place(stamp_s, arrival_s)
            if frame_time is not None:
                self._uses_arrival_times = False
                return frame_time
        if self._uses_arrival_times:
            return FrameTime(arrival_s, after_gap=False)
        return None

    def _grab(self) -> bool:
        """Grab a frame, and return whether it is a whole picture.

        Some decoders make up grey ones before a key frame.
        """
        began_s = self._clock.now_s()
        if self._capture.grab():
            self._failed_grabs = 0
            is_key_frame = self._capture.get(cv2.CAP_PROP_FRAME_TYPE) not in _PREDICTED_FRAME_TYPES
            # This decoder waits for a whole picture by itself, and a stream may have no key frame.
            is_h264 = self._capture.get(cv2.CAP_PROP_FOURCC) == _H264
            if is_key_frame or is_h264:
                self._has_key_frame = True
            return self._has_key_frame
        self._failed_grabs += 1
        has_timed_out = self._has_key_frame and self._clock.now_s() - began_s >= _READ_TIMEOUT_S
        if has_timed_out or self._failed_grabs == _MAX_FAILED_GRABS:
            raise EOFError
        self._has_key_frame = False
        return False

    def close(self) -> None:
        """Disconnect from the stream."""
        self._capture.release()
