"""cv2.VideoCapture over a USB 2 webcam, as OpenCV's cap_dshow.cpp and cap_v4l.cpp behave."""

import threading

import cv2
import numpy as np

from analyser.core.clock import VirtualClock

MJPG, YUYV = (cv2.VideoWriter.fourcc(*name) for name in ("MJPG", "YUYV"))
EXPOSURE, WHITE, FOCUS = cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_AUTO_WB, cv2.CAP_PROP_AUTOFOCUS


class _Webcam:
    def __init__(self, *, has_mjpg=True, lacks=(), ignores=(), exposure_s=2**-6, frames=1000):
        self.clock = VirtualClock()
        self.has_mjpg, self.lacks, self.ignores, self.left = has_mjpg, lacks, ignores, frames
        self.automatic = dict.fromkeys((EXPOSURE, WHITE, FOCUS), True)
        self.exposure_s = self._right_s = exposure_s
        self.format, self.columns, self.asked_hz = YUYV, 640, 30
        self.taken_s, self.threads, self.released = [], set(), False

    def __call__(self, index, backend):
        self.opened = (index, backend)
        self.threads.add(threading.current_thread())
        return self

    def isOpened(self):
        return True

    def release(self):
        self.threads.add(threading.current_thread())
        self.released = True

    @property
    def rate_hz(self):
        return min(self.asked_hz, 10 if (self.format, self.columns) == (YUYV, 1280) else 30)

    def _wait(self):
        self.left -= 1
        self.clock.sleep(max(1 / self.rate_hz, self.exposure_s))
        self.taken_s.append(self.clock.now_s())

    def _picture(self):
        light = 1 if self.automatic[EXPOSURE] else self.exposure_s / self._right_s
        return True, np.full((4, 4, 3), 128 * light ** (1 / 2.2), np.uint8)

    def _switch(self, control, automatic):
        if control not in (*self.lacks, *self.ignores):
            self.automatic[control] = automatic
        return control not in self.lacks


class DirectShow(_Webcam):
    kelvin = 5200

    def getBackendName(self):
        return "DSHOW"

    def grab(self):
        return self.left > 0

    def retrieve(self):
        self._wait()
        return self._picture()

    def get(self, setting):
        if setting == cv2.CAP_PROP_EXPOSURE and EXPOSURE not in self.lacks:
            return float(round(np.log2(self.exposure_s)))
        if setting == FOCUS and FOCUS not in self.lacks:
            return 1.0 if self.automatic[FOCUS] else 2.0
        if setting == WHITE and WHITE not in self.lacks:
            return float(self.automatic[WHITE])
        return -1.0

    def set(self, setting, value):
        if setting == cv2.CAP_PROP_FOURCC:
            self.format = value if self.has_mjpg else YUYV
        elif setting == cv2.CAP_PROP_FRAME_WIDTH:
            self.columns = value
        elif setting == cv2.CAP_PROP_FRAME_HEIGHT:
            self.format = YUYV
        elif setting == cv2.CAP_PROP_EXPOSURE:
            self.exposure_s = 2.0**value
        else:
            self.kelvin = 4000 if setting == WHITE else self.kelvin
            return self._switch(setting, round(value) == 1)
        return True


class V4l2(_Webcam):
    def getBackendName(self):
        return "V4L2"

    def grab(self):
        self._wait()
        return self.left >= 0

    def retrieve(self):
        return self._picture()

    def get(self, setting):
        if setting == cv2.CAP_PROP_EXPOSURE:
            return float(round(self.exposure_s * 1e4))
        if setting in self.lacks:
            return -1.0
        return (
            (1.0, 3.0)[self.automatic[setting]]
            if setting == EXPOSURE
            else float(self.automatic[setting])
        )

    def set(self, setting, value):
        if setting in self.automatic:
            return self._switch(setting, round(value) != (setting == EXPOSURE))
        if setting == cv2.CAP_PROP_FOURCC and self.has_mjpg:
            self.format = value
        elif setting == cv2.CAP_PROP_FRAME_WIDTH:
            self.columns = value
        self.asked_hz = self.rate_hz  # what it was given is what it asks for next
        return True
