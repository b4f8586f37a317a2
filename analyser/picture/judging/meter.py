"""Frame by frame: take the camera out, and give the viewer's energy in what is left."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.proof import Shape
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.detector import Energy
from analyser.picture.camera.exposure import Correction, ExposureCorrector
from analyser.picture.camera.movement import Movement, Tempo
from analyser.picture.camera.places import Blemishes
from analyser.picture.camera.room import RoomView
from analyser.picture.screen.element import ElementObservation, ElementTracker
from analyser.picture.screen.grid import STILL, shrink
from analyser.picture.screen.tracking import SMALL
from analyser.picture.two_cores import side_by_side

_SNOWY, _PURE = 0.2, 0.4
_GROSS_JND = 6.0
_NO_ROOM = RoomView(np.zeros(3), np.zeros(0))


@dataclass(frozen=True, slots=True)
class RectifiedFrame:
    """One frame, rectified and compared with the clean picture."""

    codes: Array
    spectra: list[Array]
    correction: Correction
    shift_px: float
    small: Array
    room: RoomView
    screen_gain: float
    strays: Array
    element: ElementObservation | None


@dataclass(frozen=True, slots=True)
class FrameReading:
    cells: Array
    """The viewer's energy in each, as it was seen and as it may have been at the most."""
    jnd: float
    """Of what was seen."""
    doubts: Array
    """In JND, what was put down to the camera without proof; see `DetectionLimits.doubts`."""
    shape: Shape | None


def _shape(energies: list[Energy], cells: Array) -> Shape | None:
    """If the fault is one of brightness, and is plainly a pattern or plainly snow."""
    own = energies[0]
    if not own.spectral or own.spectral < 0.6 * cells.mean() or _SNOWY < own.purity < _PURE:
        return None
    return Shape("pattern", own.cpd, own.hz) if own.purity >= _PURE else Shape("snow", 0, 0)


class PictureMeter:
    def __init__(self, reference: PictureReference) -> None:
        self._reference = reference
        self._pose = STILL
        self._exposure = ExposureCorrector(
            reference.photometer, reference.allowance, reference.profile
        )
        self._follower = ElementTracker(reference.element) if reference.element else None
        self._tempos = [Tempo() for _ in range(3)]
        self._begin_means()

    def _begin_means(self) -> None:
        reference = self._reference
        pooling, swing = reference.contrasts.pooling, reference.noise[0].swing
        caution = max(swing**0.5, 1 / (1 - reference.losses.blend))
        self._blemishes = [
            Blemishes(each.places, pooling, caution, worst.haste)
            for each, worst in zip(reference.noise, reference.limits.worst, strict=True)
            if each.places
        ]
        self._movement = Movement(
            reference.contrasts.detectors[0], reference.noise[0], reference.profile
        )
        self._frames = 0

    def look(self, reduced: Array, interval_s: float) -> RectifiedFrame:
        reference = self._reference
        room, shift_px, small = _NO_ROOM, 0.0, reduced
        if reference.anchor and reference.room:
            small = shrink(reduced, SMALL)
            self._pose = reference.anchor.align(reduced, small, self._pose)
            shift_px = reference.anchor.shift_px(self._pose)
            room = reference.room.view(small, self._pose)
        codes = reference.grid.rectify(reduced, self._pose)
        element = self._follower.follow(codes) if self._follower else None
        zone = element.zone if element else None
        brightness = reference.photometer.measure(codes, zone)
        correction = self._exposure.correct(brightness, room.gains, interval_s)
        spectra = reference.contrasts.of_frame(codes, correction, shift_px, zone)
        gain, strays = float(brightness.gains[1]), brightness.strays
        return RectifiedFrame(
            codes, spectra, correction, shift_px, small, room, gain, strays, element
        )

    def follow(self, look: RectifiedFrame) -> None:
        """Make this the frame before the next one measured."""
        for kind, spectrum in enumerate(look.spectra):
            self._tempos[kind].start(spectrum)
            self._blemishes[kind].start()

    def read(self, look: RectifiedFrame, interval_s: float) -> FrameReading:
        self._frames += 1
        luminance, colours = side_by_side(
            lambda: self._energy(0, look, interval_s),
            lambda: [self._energy(kind, look, interval_s) for kind in (1, 2)],
        )
        energies = [luminance, *colours]
        pooling = self._reference.contrasts.pooling
        cells = np.empty((2, *pooling.shape), np.float32)
        cells[0], cells[1] = sum(e.seen for e in energies), sum(e.most for e in energies)
        if (jnd := pooling.jnd(cells[0])) > _GROSS_JND:
            self._begin_means()  # or they would show it for seconds after it has gone
            for each in self._blemishes:
                each.start()
        doubts = self._reference.limits.doubts(look.correction, look.strays)
        return FrameReading(cells, jnd, doubts, _shape(energies, cells[0]))

    def _energy(self, kind: int, look: RectifiedFrame, interval_s: float) -> Energy:
        reference, spectrum = self._reference, look.spectra[kind]
        detector, noise = reference.contrasts.detectors[kind], reference.noise[kind]
        worst, shaken = reference.limits.worst[kind], min(look.shift_px / 0.3, 1.0)
        rounding = max(look.correction.rounding, shaken)
        floor = cv2.scaleAdd(noise.rounding, rounding, noise.power)
        if noise.fringes is not None and shaken:
            floor = cv2.scaleAdd(noise.fringes, 4 * shaken**2, floor)
        slack = 1.2 * look.correction.size  # noise changes with the exposure
        lasting = None if kind else self._movement.lasting(spectrum, slack)
        choice = detector.standing_out(spectrum, noise, slack, lasting, floor)
        hz = self._tempos[kind].hz(spectrum, choice.bins, noise, interval_s)
        energy, rest = detector.energy(spectrum, choice, hz, noise, worst)
        left = noise.left_by_mean(self._frames)
        if (found := self._blemishes[kind].find(rest, choice.level, rounding, left)) is None:
            return energy
        sure, seeming = found
        return replace(energy, seen=energy.seen + sure, most=energy.most + worst.local**2 * seeming)
