"""Frame by frame: take the camera out, and give the viewer's energy in what is left."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.corrections import UnprovedCorrections
from analyser.picture.baseline.proved_gains import Shape
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.detector import CHANNELS, Energy
from analyser.picture.camera.exposure import Correction, ExposureCorrector
from analyser.picture.camera.local_faults import LocalFaultFinder
from analyser.picture.camera.movement import MovementFinder
from analyser.picture.camera.response import GREEN
from analyser.picture.camera.room import RoomView
from analyser.picture.camera.temporal_frequency import TemporalFrequencyMeter
from analyser.picture.motion.damage import Damage
from analyser.picture.motion.loop import Phase
from analyser.picture.screen.element import CELL_PX, ElementObservation, ElementTracker
from analyser.picture.screen.grid import STILL_POSE, shrink
from analyser.picture.screen.tracking import SMALL_FRAME_FACTOR
from analyser.picture.thresholds import METER
from analyser.picture.two_cores import side_by_side
from analyser.picture.viewer.sensitivity import LUMINANCE, RED_GREEN, YELLOW_VIOLET

MEASURED = 0
"""The layer of `FrameReading.cells` that holds `Energy.measured`."""
MAXIMUM = 1
"""The layer of `FrameReading.cells` that holds `Energy.maximum`."""
_NO_ROOM = RoomView(np.zeros(3), np.zeros(0))


@dataclass(frozen=True, slots=True, kw_only=True)
class RectifiedFrame:
    """One frame, rectified and compared with the clean picture."""

    codes: Array
    spectra: list[Array]
    """Of its contrast against the clean picture, in each of the viewer's channels."""
    correction: Correction
    shift_px: float
    """How far the camera has moved."""
    thumbnail: Array
    """The whole frame, shrunk. Without a room it is not needed, and is only reduced."""
    room: RoomView
    screen_gain: float
    """The logarithm of the screen's change of brightness, before any correction."""
    unexplained_band_depths: Array
    element: ElementObservation | None
    zone: Array | None
    """Where the picture moves. That is left out of `spectra`."""
    cells: Array | None = None
    """The frame at half the size and the clean exposure, if there is a loop or a scene."""
    phase: Phase | None = None
    damage: Damage | None = None
    """Where the frame lies in the loop, and how it differs from that within `zone`."""


@dataclass(frozen=True, slots=True)
class FrameReading:
    """How visible one frame's change from the clean picture is."""

    cells: Array
    """The viewer's energy in each, as it was measured and as it may have been at the most."""
    jnd: float
    """Of what was measured."""
    unproved: UnprovedCorrections
    shape: Shape | None


class PictureMeter:
    """Measures frames in their order, each in two steps: `rectify`, and then `read`."""

    def __init__(self, reference: PictureReference) -> None:
        self._reference = reference
        self._pose = STILL_POSE
        self._exposure = ExposureCorrector(
            reference.photometer, reference.allowance, reference.profile
        )
        self._element_tracker = ElementTracker(reference.element) if reference.element else None
        self._fixed_zone = reference.motion.zone
        self._frequency_meters = [TemporalFrequencyMeter() for _ in CHANNELS]
        self._start_means()

    def _start_means(self) -> None:
        """Begin all the running means anew."""
        reference = self._reference
        contrasts = reference.contrasts
        luminance_noise = reference.noise[LUMINANCE]
        averaging_factor = 1 / (1 - reference.losses.blend)
        certainty_factor = max(luminance_noise.bit_rate_factor**0.5, averaging_factor)
        self._local_finders = [
            LocalFaultFinder(noise.local, contrasts.pooling, certainty_factor, worst.motion_factor)
            for noise, worst in zip(reference.noise, reference.limits.worst_cases, strict=True)
        ]
        self._movement_finder = MovementFinder(
            contrasts.detectors[LUMINANCE], luminance_noise, reference.profile
        )
        self._frames_in_means = 0

    def rectify(self, reduced: Array, interval_s: float) -> RectifiedFrame:
        """Take the shake and the exposure out of the next frame, and compare it with the clean."""
        reference = self._reference
        room = _NO_ROOM
        shift_px = 0.0
        thumbnail = reduced
        if reference.anchor and reference.room:
            thumbnail = shrink(reduced, SMALL_FRAME_FACTOR)
            self._pose = reference.anchor.align(reduced, thumbnail, self._pose)
            shift_px = reference.anchor.shift_px(self._pose)
            room = reference.room.view(thumbnail, self._pose)
        codes = reference.grid.rectify(reduced, self._pose)
        element = self._element_tracker.follow(codes) if self._element_tracker else None
        zone = element.zone if element else self._fixed_zone
        brightness = reference.photometer.measure(codes, zone)
        correction = self._exposure.correct(brightness, room.gains, interval_s)
        frame = RectifiedFrame(
            codes=codes,
            spectra=reference.contrasts.of_frame(codes, correction, shift_px, zone),
            correction=correction,
            shift_px=shift_px,
            thumbnail=thumbnail,
            room=room,
            screen_gain=float(brightness.gains[GREEN]),
            unexplained_band_depths=brightness.unexplained_band_depths,
            element=element,
            zone=zone,
        )
        return (
            self._with_motion(frame) if reference.motion.loop or reference.motion.scene else frame
        )

    def _with_motion(self, frame: RectifiedFrame) -> RectifiedFrame:
        """Add the frame in cells, and compare it with any loop."""
        reference = self._reference
        to_clean_exposure = reference.response.codes(frame.correction.tables.T[None]) + 0.5
        table = np.ascontiguousarray(to_clean_exposure, np.uint8)
        cells = cv2.LUT(shrink(frame.codes, CELL_PX), table)
        loop = reference.motion.loop
        if loop is None:
            return replace(frame, cells=cells)
        assert frame.zone is not None
        phase = loop.phase_of(cells)
        area = (frame.zone & ~reference.masked)[::CELL_PX, ::CELL_PX].copy()
        damage = loop.damage_in(cells, phase.best, area)
        return replace(frame, cells=cells, phase=phase, damage=damage)

    def set_neighbour(self, frame: RectifiedFrame) -> None:
        """Give the next frame that is read a neighbour, against which its motion is measured."""
        for channel in CHANNELS:
            self._frequency_meters[channel].set_previous(frame.spectra[channel])
            self._local_finders[channel].expect_more_frames()

    def read(self, frame: RectifiedFrame, interval_s: float) -> FrameReading:
        """Give the viewer's energy in all of the frame that stands out of the camera's noise."""
        self._frames_in_means += 1
        luminance, colours = side_by_side(
            lambda: self._energy(LUMINANCE, frame, interval_s),
            lambda: [self._energy(each, frame, interval_s) for each in (RED_GREEN, YELLOW_VIOLET)],
        )
        energies = [luminance, *colours]
        pooling = self._reference.contrasts.pooling
        cells = np.empty((2, *pooling.shape), np.float32)
        cells[MEASURED] = sum(each.measured for each in energies)
        cells[MAXIMUM] = sum(each.maximum for each in energies)
        if frame.damage and (viewer := self._reference.damage_viewer):
            cells += viewer.cells(frame.damage.change)
        jnd = pooling.jnd(cells[MEASURED])
        if jnd > METER.restart_means_jnd:
            self._start_means()
            for finder in self._local_finders:
                finder.expect_more_frames()
        corrections = self._reference.limits.corrections
        unproved = corrections.measure(frame.correction, frame.unexplained_band_depths)
        return FrameReading(cells, jnd, unproved, _shape(luminance, cells[MEASURED]))

    def _energy(self, channel: int, frame: RectifiedFrame, interval_s: float) -> Energy:
        """Measure one channel: first by its spectrum, and then what is left by place."""
        spectrum = frame.spectra[channel]
        detector = self._reference.contrasts.detectors[channel]
        noise = self._reference.noise[channel]
        worst_case = self._reference.limits.worst_cases[channel]

        shake_fraction = min(frame.shift_px / METER.full_shake_px, 1.0)
        rounding_fraction = max(frame.correction.rounding_fraction, shake_fraction)
        noise_power = cv2.scaleAdd(noise.rounding_power, rounding_fraction, noise.power)
        if noise.moire_power is not None and shake_fraction:
            moire_factor = METER.shaken_moire_factor * shake_fraction**2
            noise_power = cv2.scaleAdd(noise.moire_power, moire_factor, noise_power)
        noise_increase = METER.noise_per_exposure_change * frame.correction.exposure_change

        movement = None
        if channel == LUMINANCE:
            movement = self._movement_finder.add(spectrum, noise_increase)
        bins = detector.significant_bins(spectrum, noise, noise_increase, movement, noise_power)
        hz = self._frequency_meters[channel].measure_hz(spectrum, bins.indices, noise, interval_s)
        energy, residue = detector.energy(spectrum, bins, hz, noise, worst_case)

        mean_variance = noise.variance_of_mean(self._frames_in_means)
        finder = self._local_finders[channel]
        local = finder.find(residue, bins.noise_level, rounding_fraction, mean_variance)
        if local is None:
            return energy
        return replace(
            energy,
            measured=energy.measured + local.sure,
            maximum=energy.maximum + worst_case.local_gain**2 * local.possible,
        )


def _shape(luminance: Energy, cells: Array) -> Shape | None:
    """Give the fault's shape, if it is one of brightness and is plainly a pattern or snow."""
    spectral_mean = luminance.spectral_mean
    if not spectral_mean or spectral_mean < METER.min_spectral_fraction * cells.mean():
        return None
    if luminance.purity >= METER.min_pattern_purity:
        return Shape("pattern", luminance.cpd, luminance.hz)
    if luminance.purity > METER.max_snow_purity:
        return None
    return Shape("snow", 0, 0)
