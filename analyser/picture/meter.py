"""Frame by frame: take the camera out, and give the viewer's energy in what is left."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.detector import Blemishes, Tempo
from analyser.picture.camera.exposure import Correction, Exposure
from analyser.picture.camera.room import RoomView
from analyser.picture.reference import PictureReference
from analyser.picture.screen.grid import STILL, shrink
from analyser.picture.screen.tracking import SMALL

_NO_ROOM = RoomView(np.zeros(3), np.zeros(0))


@dataclass(frozen=True, slots=True)
class Look:
    """One frame, rectified and compared with the clean picture."""

    codes: Array
    spectra: list[Array]
    correction: Correction
    shift_px: float
    small: Array
    room: RoomView
    screen_gain: float


class PictureMeter:
    def __init__(self, reference: PictureReference) -> None:
        self._reference = reference
        self._pose = STILL
        self._exposure = Exposure(reference.photometer, reference.allowance)
        self._tempos = [Tempo() for _ in range(3)]
        self._blemishes = [Blemishes() for _ in range(3)]

    def look(self, reduced: Array, interval_s: float) -> Look:
        reference = self._reference
        room, shift_px, small = _NO_ROOM, 0.0, reduced
        if reference.anchor and reference.room:
            small = shrink(reduced, SMALL)
            self._pose = reference.anchor.align(reduced, small, self._pose)
            shift_px = reference.anchor.shift_px(self._pose)
            room = reference.room.view(small, self._pose)
        codes = reference.grid.rectify(reduced, self._pose)
        brightness = reference.photometer.measure(codes)
        correction = self._exposure.correct(brightness, room.gains, interval_s)
        spectra = reference.contrasts.of_frame(codes, correction, shift_px)
        return Look(codes, spectra, correction, shift_px, small, room, float(brightness.gains[1]))

    def follow(self, look: Look) -> None:
        """Make this the frame before the next one measured."""
        for kind, spectrum in enumerate(look.spectra):
            self._tempos[kind].start(spectrum)
            self._blemishes[kind].start()

    def energy(self, look: Look, interval_s: float) -> Array:
        reference = self._reference
        cells = np.zeros(reference.contrasts.pooling.shape, np.float32)
        slack = 1.2 * look.correction.size  # noise changes with the exposure
        for kind, detector in enumerate(reference.contrasts.detectors):
            spectrum, noise = look.spectra[kind], reference.noise[kind]
            rounding = max(look.correction.rounding, min(look.shift_px / 0.3, 1.0))
            floor = cv2.scaleAdd(noise.rounding, rounding, noise.power)
            if reference.fringes is not None and look.shift_px > 0:
                floor = cv2.scaleAdd(
                    reference.fringes[kind], 4 * min(look.shift_px / 0.3, 1.0) ** 2, floor
                )
            noise = replace(noise, power=floor)
            chosen, shares = detector.standing_out(spectrum, noise, slack)
            hz = self._tempos[kind].hz(spectrum, chosen, noise.power, interval_s)
            cells += detector.energy(
                spectrum, chosen, shares, hz, noise, slack, self._blemishes[kind]
            )
        return cells
