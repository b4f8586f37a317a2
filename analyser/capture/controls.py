"""Switches off a camera's automatic controls, where its driver allows, and reads them back."""

import sys

from analyser.capture.opencv import cv2
from analyser.core.messages import Message, joined, word

# What means "manual" for exposure depends on the backend: 1 in V4L2, 0.25 in DirectShow and older
# V4L2 builds, 0 in Media Foundation. In V4L2, 0 is automatic.
_MANUAL_EXPOSURE = (1.0, 0.25) if sys.platform == "linux" else (0.0, 0.25)
_CONTROLS = {
    "exposure": (cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL_EXPOSURE),
    "white balance": (cv2.CAP_PROP_AUTO_WB, (0.0,)),
    "focus": (cv2.CAP_PROP_AUTOFOCUS, (0.0,)),
}


class Controls:
    def __init__(self, capture: cv2.VideoCapture) -> None:
        self._capture = capture
        self._before: dict[int, float] = {}
        self.locked: list[str] = []
        for name, (control, values) in _CONTROLS.items():
            before = capture.get(control)
            # A driver may accept a setting and ignore it, or read 0 for one that it lacks.
            if any(capture.set(control, v) and capture.get(control) == v for v in values):
                self._before[control] = before
                self.locked.append(name)

    @property
    def notes(self) -> list[str]:
        loose = [name for name in _CONTROLS if name not in self.locked]
        if not loose:
            return []
        controls = joined(map(word, loose), word(" or "))
        return [Message("camera.not-locked", controls=controls)]

    def restore(self) -> None:
        """The settings outlive the program, and would surprise the next one."""
        for control, value in self._before.items():
            self._capture.set(control, value)
