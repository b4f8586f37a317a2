"""A camera on this computer, through DirectShow or V4L2."""

import sys
from itertools import pairwise
from statistics import median

from analyser.capture.controls import Controls
from analyser.capture.opencv import cv2
from analyser.core.clock import Clock
from analyser.core.messages import Message
from analyser.core.signals import Frame

_FIRST_FRAME_S = 5.0
_SETTLE_S = 1.5  # for exposure, white balance and focus to find their place before they are locked
_LOOK_S = 0.5  # for a new setting to show in the picture
_SLOW_HZ = 20.0
_MJPG = (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
# Left alone, most drivers give 640 × 480. They pick their nearest size to what is asked.
_SIZE = ((cv2.CAP_PROP_FRAME_WIDTH, 1280), (cv2.CAP_PROP_FRAME_HEIGHT, 720))


class Webcam:
    burst_frames = 0
    closing_s = 3.0  # in DirectShow, a late release would stop the camera that was opened next

    def __init__(self, index: int, clock: Clock) -> None:
        self.notes: list[str] = []
        self.locked: tuple[str, ...] = ()
        self.exposure_s: float | None = None
        self._clock = clock
        self._controls: Controls | None = None
        self._time_s = self._interval_s = 0.0
        # `cameras` gives DirectShow's indices. From 100 on, an index names its own backend.
        backend = cv2.CAP_DSHOW if sys.platform == "win32" and index < 100 else cv2.CAP_ANY
        self._capture = cv2.VideoCapture(index, backend)

    def start(self) -> None:
        if not self._capture.isOpened():
            raise EOFError
        # Raw 720p runs at 10 frames a second over USB 2. V4L2 keeps that rate unless the format
        # comes before the size, and DirectShow forgets the format unless it comes after.
        for setting, value in (_MJPG, *_SIZE, _MJPG):
            self._capture.set(setting, value)
        deadline_s = self._clock.now_s() + _FIRST_FRAME_S
        while self.take() is None:
            if self._clock.now_s() > deadline_s:
                raise EOFError
        self._watch(_SETTLE_S)
        self._controls = controls = Controls(self._capture)
        controls.lock(self._brightness)
        self.locked, self.notes = tuple(controls.locked), controls.notes
        times_s = [self._time_s, *self._watch(_LOOK_S)]
        self._interval_s = median(b - a for a, b in pairwise(times_s))
        if self._interval_s > 1 / _SLOW_HZ:
            self.notes.append(Message("camera.slow", rate_hz=1 / self._interval_s))
        if controls.exposure_s:  # a driver reports what was set, even if no frame has room for it
            self.exposure_s = min(controls.exposure_s, self._interval_s)

    def _watch(self, duration_s: float) -> list[float]:
        """Lets frames go by, and returns their times."""
        end_s = self._clock.now_s() + duration_s
        times_s: list[float] = []
        while self._clock.now_s() < end_s or not times_s:
            if frame := self.take():
                times_s.append(frame.time_s)
            elif self._clock.now_s() > end_s + _FIRST_FRAME_S:
                raise EOFError
        return times_s

    def _brightness(self) -> float:
        self._watch(_LOOK_S)
        frame = self.take()
        return float(frame.pixels.mean()) if frame else float("nan")

    def take(self) -> Frame | None:
        if not self._capture.grab():
            raise EOFError
        decoded, pixels = self._capture.retrieve()  # in DirectShow, this is what waits for a frame
        if not decoded:
            return None
        before_s, self._time_s = self._time_s, self._clock.now_s()
        return Frame(pixels, self._time_s, self._time_s - before_s > 2.5 * self._interval_s)

    def close(self) -> None:
        if self._controls:
            self._controls.restore()
        self._capture.release()
