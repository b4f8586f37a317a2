"""Switches off a camera's automatic controls, where its driver allows, and checks that it did."""

from collections.abc import Callable

from analyser.capture.opencv import cv2
from analyser.core.messages import Label, Message, joined

_CONTROLS = ("exposure", "white balance", "focus")
_UNKNOWN = -1.0
_V4L2_MANUAL, _V4L2_EXPOSURE_UNIT_S = 1.0, 100e-6
_DIRECTSHOW_AUTO, _DIRECTSHOW_MANUAL_FLAG = 1.0, 2.0
_DIMMED = 0.87  # half the light reads 0.73 at a gamma of 2.2


class Controls:
    def __init__(self, capture: cv2.VideoCapture) -> None:
        self._capture = capture
        self._backend = capture.getBackendName()
        self._undo: dict[int, float] = {}
        self.locked: list[str] = []
        self.exposure_s: float | None = None

    def lock(self, brightness: Callable[[], float]) -> None:
        """`brightness` waits for a setting to show, and gives the picture's mean."""
        if self._backend == "DSHOW":
            white = self._switch(cv2.CAP_PROP_AUTO_WB, 0.0, 0.0)
            by_hand = white and not self._undo
            focus = self._switch(cv2.CAP_PROP_AUTOFOCUS, 0.0, _DIRECTSHOW_MANUAL_FLAG)
            exposure = self._lock_directshow_exposure(brightness, by_hand=by_hand)
        else:
            manual = _V4L2_MANUAL if self._backend == "V4L2" else 0.0
            exposure = self._switch(cv2.CAP_PROP_AUTO_EXPOSURE, manual, manual)
            white = self._switch(cv2.CAP_PROP_AUTO_WB, 0.0, 0.0)
            focus = self._switch(cv2.CAP_PROP_AUTOFOCUS, 0.0, 0.0)
            units = self._capture.get(cv2.CAP_PROP_EXPOSURE)
            if exposure and self._backend == "V4L2" and units > 0:
                self.exposure_s = units * _V4L2_EXPOSURE_UNIT_S
        shown = zip(_CONTROLS, (exposure, white, focus), strict=True)
        self.locked = [name for name, locked in shown if locked]

    def _switch(self, control: int, manual: float, reads: float) -> bool:
        before = self._capture.get(control)
        # Switching it off again would put DirectShow's white balance to its default. Backends
        # other than these two read 0 for a control that they lack.
        if before == reads and self._backend in ("DSHOW", "V4L2"):
            return True
        if before == _UNKNOWN or not self._capture.set(control, manual):
            return False
        self._undo[control] = _DIRECTSHOW_AUTO if self._backend == "DSHOW" else before
        return self._capture.get(control) == reads  # a driver may accept a setting and ignore it

    def _lock_directshow_exposure(self, brightness: Callable[[], float], *, by_hand: bool) -> bool:
        """Its mode cannot be read, so the picture must show that it follows the setting.

        Nor can the mode that it had: it is taken as manual if the white balance was.
        """
        capture = self._capture
        if not capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, 0.0):
            return False
        if not by_hand:
            self._undo[cv2.CAP_PROP_AUTO_EXPOSURE] = _DIRECTSHOW_AUTO
        log2_s = capture.get(cv2.CAP_PROP_EXPOSURE)
        if log2_s == _UNKNOWN:
            return False
        before = brightness()
        try:
            capture.set(cv2.CAP_PROP_EXPOSURE, log2_s - 1)
            halved = brightness()
        finally:
            capture.set(cv2.CAP_PROP_EXPOSURE, log2_s)
        after = brightness()
        if halved < _DIMMED * before and halved < _DIMMED * after:
            self.exposure_s = 2.0**log2_s
        return self.exposure_s is not None

    @property
    def notes(self) -> list[str]:
        loose = [name for name in _CONTROLS if name not in self.locked]
        if not loose:
            return []
        controls = joined(map(Label, loose), Label(" or "))
        return [Message("camera.not-locked", controls=controls)]

    def restore(self) -> None:
        """The settings outlive the program, and would surprise the next one."""
        for control, value in self._undo.items():
            self._capture.set(control, value)
