"""Switches off a camera's automatic controls, where its driver allows, and checks that it did."""

from collections.abc import Callable

from analyser.capture.opencv import cv2
from analyser.core.messages import Label, Message, joined

_CONTROL_NAMES = ("exposure", "white balance", "focus")

# The values that OpenCV's backends take and give
_UNKNOWN = -1.0
"""What a control reads if the backend cannot tell its value."""
_OFF = 0.0
"""Switches an automatic control off."""
_V4L2_MANUAL_EXPOSURE = 1.0
"""V4L2's value for manual exposure, `V4L2_EXPOSURE_MANUAL`."""
_V4L2_EXPOSURE_UNIT_S = 100e-6
"""The unit in which V4L2 gives the shutter time."""
_DIRECTSHOW_AUTO = 1.0
"""Switches a DirectShow control back to automatic."""
_DIRECTSHOW_MANUAL_FLAG = 2.0
"""What DirectShow's autofocus reads once it is manual."""

_MAX_DIMMED_FRACTION = 0.87
"""Half the light reads 0.73 at a gamma of 2.2. This is about halfway from that to no change."""


class CameraControls:
    """Locks one camera's exposure, white balance and focus, and can put them back."""

    def __init__(self, capture: cv2.VideoCapture) -> None:
        self.locked: list[str] = []
        """The names of the controls that are known to be locked."""
        self.exposure_s: float | None = None
        """The shutter time, if it is locked and known."""
        self._capture = capture
        self._backend = capture.getBackendName()
        self._values_to_restore: dict[int, float] = {}

    def lock(self, brightness: Callable[[], float]) -> None:
        """Lock all that can be locked, and list it in `locked`.

        `brightness` waits for a setting to show, and gives the picture's mean.
        """
        if self._backend == "DSHOW":
            is_white_locked = self._set_manual(cv2.CAP_PROP_AUTO_WB, _OFF, _OFF)
            was_manual = is_white_locked and not self._values_to_restore
            is_focus_locked = self._set_manual(
                cv2.CAP_PROP_AUTOFOCUS, _OFF, _DIRECTSHOW_MANUAL_FLAG
            )
            is_exposure_locked = self._lock_directshow_exposure(brightness, was_manual=was_manual)
        else:
            manual = _V4L2_MANUAL_EXPOSURE if self._backend == "V4L2" else _OFF
            is_exposure_locked = self._set_manual(cv2.CAP_PROP_AUTO_EXPOSURE, manual, manual)
            is_white_locked = self._set_manual(cv2.CAP_PROP_AUTO_WB, _OFF, _OFF)
            is_focus_locked = self._set_manual(cv2.CAP_PROP_AUTOFOCUS, _OFF, _OFF)
            exposure_units = self._capture.get(cv2.CAP_PROP_EXPOSURE)
            if is_exposure_locked and self._backend == "V4L2" and exposure_units > 0:
                self.exposure_s = exposure_units * _V4L2_EXPOSURE_UNIT_S
        outcomes = (is_exposure_locked, is_white_locked, is_focus_locked)
        self.locked = [
            name for name, is_locked in zip(_CONTROL_NAMES, outcomes, strict=True) if is_locked
        ]

    def _set_manual(self, control: int, value: float, reads_back: float) -> bool:
        """Send a control the value for manual, and return whether it then reads as manual."""
        before = self._capture.get(control)
        # Switching it off again would put DirectShow's white balance to its default. Backends
        # other than these two read 0 for a control that they lack.
        if before == reads_back and self._backend in ("DSHOW", "V4L2"):
            return True
        if before == _UNKNOWN or not self._capture.set(control, value):
            return False
        self._values_to_restore[control] = _DIRECTSHOW_AUTO if self._backend == "DSHOW" else before
        # A driver may accept a setting and ignore it.
        return self._capture.get(control) == reads_back

    def _lock_directshow_exposure(
        self, brightness: Callable[[], float], *, was_manual: bool
    ) -> bool:
        """Lock the exposure, and return whether the picture dims when its time is halved.

        DirectShow cannot read the exposure's mode, so only the picture can show it. Nor can it
        read the mode that it had: `was_manual` is taken from the white balance.
        """
        capture = self._capture
        if not capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _OFF):
            return False
        if not was_manual:
            self._values_to_restore[cv2.CAP_PROP_AUTO_EXPOSURE] = _DIRECTSHOW_AUTO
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
        if halved < _MAX_DIMMED_FRACTION * before and halved < _MAX_DIMMED_FRACTION * after:
            self.exposure_s = 2.0**log2_s
        return self.exposure_s is not None

    @property
    def notes(self) -> list[str]:
        """A diagnostic that names the controls which could not be locked, if there are any."""
        unlocked = [name for name in _CONTROL_NAMES if name not in self.locked]
        if not unlocked:
            return []
        controls = joined(map(Label, unlocked), Label(" or "))
        return [Message("camera.not-locked", controls=controls)]

    def restore(self) -> None:
        """Put the controls back. They outlive this program, and would surprise the next one."""
        for control, value in self._values_to_restore.items():
            self._capture.set(control, value)
