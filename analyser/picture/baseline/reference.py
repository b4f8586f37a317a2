"""Learns the clean picture, and what the camera does to it, with RF off."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

import cv2
import numpy as np

from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, Frame
from analyser.picture import bars
from analyser.picture.baseline import advice
from analyser.picture.baseline.attenuation import Attenuation
from analyser.picture.baseline.camera_learning import LearntCamera, learn_camera
from analyser.picture.baseline.clean_frames import MeanPicture, mean_picture, shots_of, steady
from analyser.picture.baseline.detection_limits import DetectionLimits
from analyser.picture.baseline.proof import CameraState, Proof
from analyser.picture.baseline.proved_gains import ProvedGains
from analyser.picture.camera import colour, losses, noise_visibility
from analyser.picture.camera.blur import measure_blur
from analyser.picture.camera.cadence import Cadence
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.liveness import Liveness
from analyser.picture.camera.response import CameraResponse, gaussian_blur
from analyser.picture.motion.damage import DamageFinder
from analyser.picture.motion.learning import Shot, learn_motion
from analyser.picture.motion.regions import Region, RegionRecorder
from analyser.picture.screen.element import CELL_PX
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.grid import Grid, shrink
from analyser.picture.screen.locate import find_screen, given_screen
from analyser.picture.screen.tracking import SMALL_FRAME_FACTOR
from analyser.picture.thresholds import REFERENCE
from analyser.picture.thresholds.motion import CAMERA_TOLERANCE, DIRECT_TOLERANCE
from analyser.picture.viewer.model import StillViewer, visibility
from analyser.picture.viewer.sensitivity import LUMINANCE

_NEAREST_HEIGHTS = 1
"""The nearest viewing distance that is accepted, in heights of the picture. The message
`picture.bad-distance` quotes it."""
_FURTHEST_HEIGHTS = 20
"""The furthest viewing distance that is accepted, which that message also quotes."""
_INTERPOLATION_PX = 0.41
"""The deviation of linear interpolation, 1 / √6, which is all the blur that a capture card has."""

# Each of these measurements takes only so many of the clean frames, since more add only time.
_FRAMES_TO_LOCATE = 8
"""The screen is located in the mean of about so many frames."""
_FRAMES_FOR_BLUR = 4
"""The blur is measured on at most so many frames."""
_FRAMES_FOR_MOTION = 4
"""The visibility of the element's motion is found from about so many frames."""
_FRAMES_FOR_ROUNDING = 12
"""A codec's rounding is measured on at most so many new frames."""

_MOTION_SHRINK = 4
"""A moving element is large, so its visibility is found at a quarter of the size."""
_ROWS_BETWEEN_COMPARED = 8
"""A new frame differs from the last somewhere in every eighth row."""
_CLIPPED_BLUR_PX = (5, 5)
_BLACK_BLUR_PX = (9, 9)
"""Whether a place is overexposed, or lit at all, is decided on the mean over such a square."""
_THUMBNAIL_PX = (80, 60)
"""The width and height at which a frame is searched for any edge."""


class PictureReference:
    """The clean picture, with the camera's profile, its noise and its detection limits.

    Args:
        frames: The picture with RF off, for about a second.
        corners: The screen's, in pixels. Without them, the colour bars are looked for.
        response: The camera's calibration. Without one, it is taken to be sRGB.
        masks: Boxes of the frame that are not to be judged: left, top, right and bottom.
        proof: What this camera delivered of the proof clip. It is used if it still holds.
        heights_away: The viewer's distance, in heights of the picture.
        later: The frames that follow. They are read only if the picture moves, until it repeats.
        loop_s: The longest that the picture may take to repeat, if the user has said.
        regions: Boxes of the frame with checks of their own. The screen is not judged in them.

    Raises:
        BenchError: The frames show no usable picture.
        InputError: The distance or a mask is out of range.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        *,
        corners: Sequence[Sequence[float]] | None = None,
        response: CameraResponse | None = None,
        masks: Sequence[Sequence[float]] = (),
        proof: Proof | None = None,
        heights_away: float = bars.HEIGHTS_AWAY,
        later: Iterable[Frame] = (),
        loop_s: float = 0.0,
        regions: Sequence[Region] = (),
    ) -> None:
        """Find the screen, learn the picture and the camera, and work out the detection limits."""
        if not _NEAREST_HEIGHTS <= heights_away <= _FURTHEST_HEIGHTS:
            raise InputError.of("picture.bad-distance", heights_away=heights_away)
        if not frames or len({frame.pixels.shape for frame in frames}) > 1:
            raise BenchError.of("picture.reference-empty")
        self.cadence = Cadence.learn(frames)
        shape = frames[0].pixels.shape
        recorder = RegionRecorder(regions)
        later = takewhile(lambda frame: frame.pixels.shape == shape, later)
        frames = list(recorder.passing(self.cadence.new_frames(frames)))
        later = recorder.passing(self.cadence.new_frames(later))
        self.response = response or CameraResponse()
        self.frames = len(frames)
        self.pixels = frames[len(frames) // 2].pixels
        self.interval_s = (frames[-1].time_s - frames[0].time_s) / max(len(frames) - 1, 1)

        self.screen, self.is_featureless = _locate(frames, corners)
        """`is_featureless` says that the whole frame is plain, as from an input with no signal."""
        self.grid = Grid(self.screen, self.pixels.shape, heights_away)
        changing = [each.box for each in regions if each.check == "changing"]
        self.masked = _masked(self.grid, masks) | self.grid.covered_by(changing)
        """What is left out of the reading: the masks, and each region that keeps changing."""
        camera, mean = self._learn_picture(frames, later, loop_s, recorder)
        is_still = self.motion.shortest_freeze_s is None
        if camera.is_one_frame and self.screen.shows_standard_bars and is_still:
            raise BenchError.of("picture.reference-stalled")
        thumbnail = shrink(self.pixels, SMALL_FRAME_FACTOR)
        self.is_monochrome = not self.grid.is_direct and colour.is_monochrome(thumbnail)
        """The camera shows no colour, or else neither the screen nor the room has any."""
        self.profile = camera.profile
        self.photometer = camera.photometer
        self.allowance = camera.allowance
        self.noise = camera.noise
        self.noise_codes = camera.noise_codes

        clipped_fractions = self._clipped_fractions()
        is_mostly_clipped = cv2.blur(clipped_fractions.astype(np.float32), _CLIPPED_BLUR_PX) > 0.5
        self.clipped = is_mostly_clipped & mean.is_known & ~self.masked
        """Where the camera is overexposed, and would show no fault."""
        self._learn_losses(frames, mean, camera.noise_correlation)
        proof = proof if heights_away == bars.HEIGHTS_AWAY else None
        self.use_proof(proof if proof and proof.holds(*self.camera_state) else None)
        if proof and not self.proof and proof.corrects(*self.camera_state):
            self.proved_gains: ProvedGains | None = ProvedGains(proof)
        self.noise_jnd = self._camera_artefact_jnd()
        """A reading under this may be the camera's own, unless it is plainly a moving pattern."""

        self.advice = self._advise(clipped_fractions) if self.judges_faint_faults else ()
        """What to put right about the camera."""
        self.problems = (*self.advice, *self._diagnose_frames(camera.beat_jnd))
        has_plain_beat = camera.beat_jnd >= REFERENCE.plain_beat_jnd
        self.is_impaired = has_plain_beat and not self.profile.may_make_patterns
        """The reference is no clean picture, so nothing can pass against it."""

    @property
    def moving_fraction(self) -> float:
        """How much of the screen belongs to a loop or a scene, and is judged only coarsely."""
        return 0.0 if self.motion.area is None else float(self.motion.area.mean())

    @property
    def hides_dimming(self) -> bool:
        """Whether automatic controls could hide a change of brightness or tint without a trace."""
        return not (self.profile.is_exposure_known or self.proof)

    def _learn_picture(
        self,
        frames: Sequence[Frame],
        later: Iterator[Frame],
        loop_s: float,
        recorder: RegionRecorder,
    ) -> tuple[LearntCamera, MeanPicture]:
        """Learn all that takes every frame: whatever moves, the mean picture and the noise."""
        grid = self.grid
        times_s = [frame.time_s for frame in frames]
        reduced = [grid.reduce(frame.pixels) for frame in frames]
        steadied = steady(reduced, grid, self.response)
        self.anchor = steadied.anchor
        self.room = steadied.room
        self._learn_motion(steadied.rectified, times_s, later, loop_s)
        while recorder.wants_more and next(later, None):
            pass
        self.regions = recorder.learn()
        self._learn_blur(frames)

        mean = mean_picture(steadied.rectified, self.motion, self.response)
        self.covered = ~mean.is_known & ~self.masked & (self.motion.area is None)
        """Where the moving element always was, so that the picture behind is unknown."""
        left_fraction = float(np.mean(self.masked | self.covered))
        if 1 - left_fraction < REFERENCE.min_judged_fraction:
            raise InputError.of("picture.too-much-masked", share=left_fraction)
        judged = mean.is_known & ~self.masked
        self.judges_faint_faults = bool(judged.any())
        """Some of the screen stands still. Otherwise it has no reading under a gross fault's."""
        if not self.judges_faint_faults:
            judged = ~self.masked
        self.contrasts = Contrasts(mean.light, judged, grid, self.response, self.blur)
        self.damage_viewer = self._viewer_of_cells() if self.motion.loop else None
        moves = self.motion.shortest_freeze_s is not None
        self.freeze_jnd = self._motion_jnd(steadied.rectified) if moves else 0.0
        """How visible the motion is, and so how visible its absence."""
        self.liveness = Liveness.learn(
            reduced, times_s, steadied.rectified, judged & ~mean.is_swept
        )
        del reduced  # the spectra that come next need the memory
        camera = learn_camera(
            steadied,
            times_s,
            mean,
            self.contrasts,
            self.liveness,
            grid,
            self.response,
            repeats_exactly=bool(self.motion.loop and self.motion.loop.is_exact),
        )
        return camera, mean

    def _learn_motion(
        self,
        rectified: Sequence[Array],
        times_s: Sequence[float],
        later: Iterator[Frame],
        loop_s: float,
    ) -> None:
        """Learn any moving element, loop or scene. The standard bars are never a scene."""
        tolerance = DIRECT_TOLERANCE if self.grid.is_direct else CAMERA_TOLERANCE
        cells = [shrink(each, CELL_PX) for each in rectified]
        masked_cells = self.masked[::CELL_PX, ::CELL_PX]
        self.motion = learn_motion(
            [Shot(*each) for each in zip(cells, times_s, strict=True)],
            shots_of(later, self.grid, self.anchor),
            ~masked_cells,
            DamageFinder(self.response, tolerance),
            loop_s=loop_s,
            may_be_scene=not self.screen.shows_standard_bars,
        )
        self.element = self.motion.element
        if self.motion.area is not None:  # the rest of a masked cell would count as standing still
            self.masked |= masked_cells.repeat(CELL_PX, 0).repeat(CELL_PX, 1)

    def _viewer_of_cells(self) -> StillViewer:
        """Make the viewer by whom damage to a loop is weighed."""
        contrasts = self.contrasts
        return StillViewer(
            shrink(contrasts.cd_m2, CELL_PX),
            self.grid.pixels_per_degree / CELL_PX,
            contrasts.from_camera,
            contrasts.pooling,
        )

    def _learn_blur(self, frames: Sequence[Frame]) -> None:
        """Measure the blur on the bars' rim, or else take the calibration's or a usual one."""
        measured = None
        if not self.grid.is_direct:
            some = frames[:: math.ceil(len(frames) / _FRAMES_FOR_BLUR)]
            measured = measure_blur([each.pixels for each in some], self.screen, self.response)
        self.is_blur_measured = measured is not None
        if measured is not None:
            self.blur = measured
        elif self.grid.is_direct:
            self.blur = gaussian_blur(_INTERPOLATION_PX)
        elif self.response.blur:
            self.blur = np.array(self.response.blur)
        else:
            self.blur = gaussian_blur(REFERENCE.usual_blur_px)

    def _motion_jnd(self, rectified: Sequence[Array]) -> float:
        """The most visible difference between the first clean frame and a later one."""
        to_cd_m2 = self.contrasts.cd_m2.mean() / self.contrasts.clean.mean()
        first, *later = (
            to_cd_m2 * shrink(cv2.LUT(frame, self.response.table), _MOTION_SHRINK)[None, ..., ::-1]
            for frame in rectified[:: max(len(rectified) // _FRAMES_FOR_MOTION, 1)]
        )
        per_degree = self.grid.pixels_per_degree / _MOTION_SHRINK
        return max(
            visibility(each, first, pixels_per_degree=per_degree, frame_rate_hz=1) for each in later
        )

    def _clipped_fractions(self) -> Array:
        """How much of each pixel's light is lost at full scale. A capture card's white is true."""
        codes = self.contrasts.codes
        fractions = advice.clipped_fractions(codes, self.contrasts.cd_m2)
        if not self.profile.is_direct or (
            self.screen.shows_standard_bars and advice.is_washed_out(codes)
        ):
            return fractions
        return np.zeros_like(fractions)

    def _learn_losses(self, frames: Sequence[Frame], mean: MeanPicture, correlation: float) -> None:
        """Learn what the codec and noise reduction lose, and how often a frame is new."""
        profile = self.profile
        rows = slice(None, None, _ROWS_BETWEEN_COMPARED)
        new = [
            frame.pixels
            for before, frame in pairwise(frames)
            if not np.array_equal(before.pixels[rows], frame.pixels[rows])
        ]
        self._new_frame_s = self.interval_s
        if new:
            self._new_frame_s = self.interval_s * (len(frames) - 1) / len(new)
        self.losses = losses.Losses()
        if profile.has_sensor_noise and len(new) > 1:
            is_lit = self.contrasts.codes.max(axis=2) > REFERENCE.lit_codes
            plain = self.contrasts.flat & is_lit & ~self.clipped & ~mean.is_swept
            in_frame = self.grid.in_frame(plain, self.pixels.shape)
            rounding = losses.measure_rounding(new[-_FRAMES_FOR_ROUNDING:], in_frame)
            self.losses = replace(rounding, noise_correlation=correlation, blend=profile.blend)
            if profile.is_rate_controlled:
                self.losses = replace(self.losses, block_mean_gain=1.0)
        if profile.is_compressed and not self.losses.step:
            self.losses = losses.HELD

    @property
    def camera_state(self) -> CameraState:
        """What a proof holds for: the screen's height, the frame interval and the two losses."""
        height_px = self.screen.size_px[1]
        return CameraState(
            height_px, self._new_frame_s, self.losses.step, self.losses.noise_correlation
        )

    def use_proof(self, proof: Proof | None) -> None:
        """Work out the detection limits: from the proof clip, or else from the camera's noise."""
        grid = self.grid
        bands = self.photometer.bands
        self.proof = proof
        self.proved_gains = ProvedGains(proof) if proof else None
        attenuation = Attenuation(
            grid,
            self.losses,
            self.profile,
            interval_s=self._new_frame_s,
            exposure_s=self._longest_exposure_s(),
            proof=proof,
        )
        self.limits = DetectionLimits(
            self.contrasts,
            self.noise[LUMINANCE],
            attenuation,
            bands_cpd=bands.cycles / grid.size_deg[0] if bands else np.zeros(0),
            proof=proof,
        )
        self.floor_jnd = self.limits.floors.coarse
        self.resolved_cpd = advice.resolved_cpd(grid, self.blur)
        if proof:
            self.resolved_cpd = min(self.resolved_cpd, proof.resolved_cpd)

    def _longest_exposure_s(self) -> float:
        """How long the shutter may be open: for a whole frame, unless the calibration says."""
        if self.profile.is_direct:
            return 0.0
        return self.response.exposure_s or self._new_frame_s

    def _camera_artefact_jnd(self) -> float:
        """The most that the camera's own spots and moiré may read."""
        if not self.judges_faint_faults:  # all that is read is damage, which has its own tolerance
            return 0.0
        spot_jnd = self.noise[LUMINANCE].spot_limit_jnd()
        holds_spots = self.profile.is_compressed and self.losses.blend > REFERENCE.holding_blend
        if holds_spots or spot_jnd > REFERENCE.coarse_spot_jnd:
            spot_jnd *= REFERENCE.coarse_spot_factor
        moire_jnd = noise_visibility.moire_jnd(
            self.contrasts.detectors[LUMINANCE], self.noise[LUMINANCE]
        )
        return max(spot_jnd, REFERENCE.crept_moire_fraction * moire_jnd)

    def _advise(self, clipped_fractions: Array) -> tuple[str, ...]:
        """List what to put right: the exposure, the sharpness, bands, moiré and a dark room."""
        shows_bars = self.screen.shows_standard_bars
        found = advice.on_exposure(
            self.contrasts.codes, clipped_fractions, shows_standard_bars=shows_bars
        )
        found += advice.on_sharpness(self.grid, self.blur)
        if self.profile.has_bands:
            found.append(advice.BANDS)
        if self.profile.has_moire:
            found.append(advice.MOIRE)
        if self.hides_dimming:
            found.append(advice.DARK_ROOM)
        return tuple(found)

    def _diagnose_frames(self, beat_jnd: float) -> list[str]:
        """Report a reference that has too few frames, or that shows a visible moving pattern."""
        diagnostics = []
        if self.frames < REFERENCE.enough_frames:
            diagnostics.append(advice.few_frames(self.frames))
        if beat_jnd >= 1:
            diagnostics.append(advice.beat(beat_jnd, is_shaken=self.profile.is_shaken))
        return diagnostics

    def unjudged(self, zone: Array | None = None) -> dict[str, list[Array]]:
        """Outline, in the frame, each area that is not judged. `zone` is where the element is."""
        element = self.covered if zone is None else self.covered | zone
        areas = {"masked": self.masked, "clipped": self.clipped, "element": element}
        return {name: self.grid.outlines(area) for name, area in areas.items() if area.any()}


def _locate(
    frames: Sequence[Frame], corners: Sequence[Sequence[float]] | None
) -> tuple[Screen, bool]:
    """Find the screen in the mean of some frames. Also says whether they are featureless."""
    some = frames[:: max(len(frames) // _FRAMES_TO_LOCATE, 1)]
    mean = some[0].pixels.astype(np.float32)
    for frame in some[1:]:
        mean += frame.pixels
    mean /= len(some)
    if cv2.blur(mean, _BLACK_BLUR_PX).max() < REFERENCE.black_codes:
        raise BenchError.of("picture.reference-black")
    thumbnail = cv2.resize(mean, _THUMBNAIL_PX, interpolation=cv2.INTER_AREA)
    edges = cv2.morphologyEx(thumbnail, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    screen = given_screen(mean, corners) if corners else find_screen(mean)
    return screen, float(edges.max()) < REFERENCE.edge_codes


def _masked(grid: Grid, masks: Sequence[Sequence[float]]) -> Array:
    """The part of the screen that the masks cover. Raises InputError if one misses it."""
    for box in masks:
        if not grid.covered_by([box]).any():
            raise InputError.of("picture.mask-off-screen", mask=",".join(f"{v:g}" for v in box))
    return grid.covered_by(masks)
