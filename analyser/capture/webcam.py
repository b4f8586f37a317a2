"""A camera on this computer, through DirectShow or V4L2."""

import math
import sys
from itertools import pairwise
from statistics import median

from analyser.capture.controls import CameraControls
from analyser.capture.opencv import cv2
from analyser.core.clock import Clock
from analyser.core.messages import Message
from analyser.core.signals import Frame

# The times and rates here were chosen for simulated drivers, and never checked on a real camera.
_FRAME_TIMEOUT_S = 5.0
"""While starting, a camera that gives no frame for this long is given up."""
_AUTOMATIC_SETTLE_S = 1.5
"""For exposure, white balance and focus to find their place before they are locked."""
_SETTING_SHOWS_S = 0.5
"""For a new setting to show in the picture."""
_RATE_MEASUREMENT_S = 0.5
"""The frame rate is measured over this long."""
_MIN_RATE_HZ = 20.0
"""Under this frame rate, the user is warned that brief faults may be missed."""
_GAP_INTERVALS = 2.5
"""A wait of more than so many usual intervals has left out a frame."""

_INDICES_PER_BACKEND = 100
"""From 100 on, one of OpenCV's indices names its own backend."""
_MJPG_SETTING = (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
_SIZE_SETTINGS = ((cv2.CAP_PROP_FRAME_WIDTH, 1280), (cv2.CAP_PROP_FRAME_HEIGHT, 720))
"""Left alone, most drivers give 640 × 480. They pick their nearest size to what is asked."""


class Webcam:
    """The feed of a `Camera` that has an index. EOFError means that no more frames will come."""

    burst_frames = 0
    """Unlike a stream's, its frames never come all at once."""
    close_timeout_s = 3.0
    """Long, since in DirectShow a late release would stop the camera that was opened next."""

    def __init__(self, index: int, clock: Clock) -> None:
        """Open the camera. A failure shows only in `start`."""
        self.notes: list[str] = []
        self.locked: tuple[str, ...] = ()
        self.exposure_s: float | None = None
        self._clock = clock
        self._controls: CameraControls | None = None
        self._time_s = 0.0
        self._interval_s = 0.0
        # On Windows, `cameras` gives DirectShow's indices.
        is_directshow = sys.platform == "win32" and index < _INDICES_PER_BACKEND
        backend = cv2.CAP_DSHOW if is_directshow else cv2.CAP_ANY
        self._capture = cv2.VideoCapture(index, backend)

    def start(self) -> None:
        """Set the format, lock the automatic controls, and measure the frame rate."""
        if not self._capture.isOpened():
            raise EOFError
        # Raw 720p runs at 10 frames a second over USB 2. V4L2 keeps that rate unless the format
        # comes before the size, and DirectShow forgets the format unless it comes after.
        for setting, value in (_MJPG_SETTING, *_SIZE_SETTINGS, _MJPG_SETTING):
            self._capture.set(setting, value)
        deadline_s = self._clock.now_s() + _FRAME_TIMEOUT_S
        while self.take() is None:
            if self._clock.now_s() > deadline_s:
                raise EOFError
        self._skip_frames(_AUTOMATIC_SETTLE_S)

        controls = CameraControls(self._capture)
        self._controls = controls
        controls.lock(self._settled_brightness)
        self.locked = tuple(controls.locked)
        self.notes = controls.notes

        times_s = [self._time_s, *self._skip_frames(_RATE_MEASUREMENT_S)]
        self._interval_s = median(later_s - earlier_s for earlier_s, later_s in pairwise(times_s))
        if self._interval_s > 1 / _MIN_RATE_HZ:
            self.notes.append(Message("camera.slow", rate_hz=1 / self._interval_s))
        if controls.exposure_s:  # a driver reports what was set, even if no frame has room for it
            self.exposure_s = min(controls.exposure_s, self._interval_s)

    def _skip_frames(self, duration_s: float) -> list[float]:
        """Let at least one frame go by, for this long, and return their times."""
        end_s = self._clock.now_s() + duration_s
        times_s: list[float] = []
        while self._clock.now_s() < end_s or not times_s:
            if frame := self.take():
                times_s.append(frame.time_s)
            elif self._clock.now_s() > end_s + _FRAME_TIMEOUT_S:
                raise EOFError
        return times_s

    def _settled_brightness(self) -> float:
        """Wait for a new setting to show, and return the picture's mean. NaN with no picture."""
        self._skip_frames(_SETTING_SHOWS_S)
        frame = self.take()
        return float(frame.pixels.mean()) if frame else math.nan

    def take(self) -> Frame | None:
        """Wait for the next frame, and stamp it as it arrives. None if it cannot be decoded."""
        if not self._capture.grab():
            raise EOFError
        is_decoded, pixels = self._capture.retrieve()  # in DirectShow, this is what waits
        if not is_decoded:
            return None
        previous_s = self._time_s
        self._time_s = self._clock.now_s()
        after_gap = self._time_s - previous_s > _GAP_INTERVALS * self._interval_s
        return Frame(pixels, self._time_s, after_gap)

    def close(self) -> None:
        """Put the camera's controls back as they were, and release it."""
        if self._controls:
            self._controls.restore()
        self._capture.release()
