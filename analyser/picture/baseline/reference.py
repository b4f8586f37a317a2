"""Learns the clean picture, and what the camera does to it, with RF off."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, Frame
from analyser.picture import bars
from analyser.picture.baseline import advice
from analyser.picture.baseline.detection_limits import DetectionLimits
from analyser.picture.baseline.proof import Proof
from analyser.picture.camera import losses, noise
from analyser.picture.camera.blur import measure_blur
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.exposure import Allowance, ExposureCorrector
from analyser.picture.camera.liveness import Liveness
from analyser.picture.camera.photometer import Photometer
from analyser.picture.camera.response import CameraResponse, gaussian_blur
from analyser.picture.camera.room import Room
from analyser.picture.screen.element import ElementTracker, find_element
from analyser.picture.screen.grid import STILL, Grid, shrink
from analyser.picture.screen.locate import find_screen, given_screen
from analyser.picture.screen.tracking import SMALL, Anchor
from analyser.picture.viewer.model import visibility

_ENOUGH_FRAMES = 8
_GLOW = 0.05  # a dimmer room, as a share of the screen, may be lit by the screen alone
_PLAIN_BEAT_JND = 2.0  # a PAL decoder's own residue reads 0.5
_CREPT_MOIRE = 0.4  # of it may be left at the rim and the edges, once the tripod has crept
_SHAKEN_PX = 0.5
_EDGE_CODES = 10.0  # more than shading and noise make across a thirtieth of the frame
_INTERPOLATION_PX = 0.41
_USUAL_BLUR_PX = 0.7


class PictureReference:
    """Raises BenchError if the frames show no usable picture."""

    def __init__(
        self,
        frames: Sequence[Frame],
        *,
        corners: Sequence[Sequence[float]] | None = None,
        response: CameraResponse | None = None,
        masks: Sequence[Sequence[float]] = (),
        proof: Proof | None = None,
        heights_away: float = bars.HEIGHTS_AWAY,
    ) -> None:
        if not 1 <= heights_away <= 20:
            raise InputError.of("picture.bad-distance", heights_away=heights_away)
        if not frames or len({frame.pixels.shape for frame in frames}) > 1:
            raise BenchError.of("picture.reference-empty")
        self.response = response or CameraResponse()
        self.frames, self.pixels = len(frames), frames[len(frames) // 2].pixels
        mean = _mean([frame.pixels for frame in frames[:: max(len(frames) // 8, 1)]])
        if cv2.blur(mean, (9, 9)).max() < 25:
            raise BenchError.of("picture.reference-black")
        self.featureless = _steepest_codes(mean) < _EDGE_CODES
        """The whole frame is plain, as an input that has no signal shows it."""
        self.screen = given_screen(mean, corners) if corners else find_screen(mean)
        self.grid = grid = Grid(self.screen, mean.shape, heights_away)
        del mean  # a large frame in floats is worth freeing early
        times_s = [frame.time_s for frame in frames]
        self.interval_s = (times_s[-1] - times_s[0]) / max(len(frames) - 1, 1)
        reduced = [grid.reduce(frame.pixels) for frame in frames]
        views, rooms = self._steady(reduced)
        for box in masks:
            if not grid.covered_by([box]).any():
                raise InputError.of("picture.mask-off-screen", mask=",".join(f"{v:g}" for v in box))
        self.masked = grid.covered_by(masks)
        self.element = find_element(views, self.interval_s, ~self.masked)
        zones: list[Array | None] = [None] * len(views)
        if self.element:
            follower = ElementTracker(self.element)
            zones = [follower.follow(view).zone for view in views]
        self.blur = self._blur(frames)
        clean, known = self._clean(views, zones)
        judged = known & ~self.masked
        if judged.mean() < 0.5:
            raise InputError.of("picture.too-much-masked", share=1 - judged.mean())
        self.covered = ~known & ~self.masked
        """Where the moving element always was, so that the picture behind is unknown."""
        self.contrasts = Contrasts(clean, judged, grid, self.response, self.blur)
        self.liveness = Liveness.learn(reduced, times_s, views, judged & ~self._swept)
        del reduced
        self._learn_noise(views, zones, rooms, times_s)
        filmed = not grid.direct or (
            self.screen.shows_bars and advice.washed_out(self.contrasts.codes)
        )
        clipped = advice.clipped(self.contrasts.codes, self.contrasts.cd_m2) * filmed
        self.clipped = (cv2.blur(clipped.astype(np.float32), (5, 5)) > 0.5) & judged
        self.losses, self._fresh_s = self._losses(frames)
        state = (self.screen.size_px[1], self._fresh_s, self.losses.step, self.losses.memory)
        self.adopt(
            proof if proof and heights_away == bars.HEIGHTS_AWAY and proof.holds(*state) else None
        )
        spot_jnd = self.noise[0].least_spot_jnd()
        moire_jnd = noise.moire_jnd(self.contrasts.detectors[0], self.noise[0])
        coarse = spot_jnd > 2 or (self._compressed and self.losses.blend > 0.5)
        self.noise_jnd = max(spot_jnd * (2 if coarse else 1), _CREPT_MOIRE * moire_jnd)
        """A reading under this may be the camera's own, unless it is plainly a moving pattern."""
        self.freeze_jnd = self._freeze_jnd(views) if self.element else 0.0
        self.advice = self._advise(clipped)
        """What to fix about the camera."""
        few = [advice.few_frames(len(frames))] if len(frames) < _ENOUGH_FRAMES else []
        shaken = self._shake_px > _SHAKEN_PX  # which sets moiré drifting just as a beat does
        beat = [advice.beat(self._beat_jnd, shaken=shaken)] if self._beat_jnd >= 1 else []
        self.problems = (*self.advice, *few, *beat)
        cameras_own = shaken or advice.MOIRE in self.advice or advice.BANDS in self.advice
        self.impaired = self._beat_jnd >= _PLAIN_BEAT_JND and not cameras_own
        """The reference is no clean picture, so nothing can pass against it."""

    def unjudged(self, zone: Array | None = None) -> dict[str, list[Array]]:
        """Outlines in the frame. `zone` is where the moving element is."""
        element = self.covered | (False if zone is None else zone)
        areas = {"masked": self.masked, "clipped": self.clipped, "element": element}
        return {name: self.grid.outlines(area) for name, area in areas.items() if area.any()}

    def _steady(self, reduced: list[Array]) -> tuple[list[Array], list[Array]]:
        """The rectified frames with the shake taken out, and the room's gains in each."""
        self.anchor: Anchor | None = None
        self.room: Room | None = None
        self._shake_px = 0.0
        if self.grid.direct:
            return [self.grid.rectify(each, STILL) for each in reduced], [np.zeros(3)] * len(
                reduced
            )
        self.anchor = Anchor(reduced[len(reduced) // 2], self.grid)
        smalls = [shrink(each, SMALL) for each in reduced]
        poses = [STILL]
        for each, small in zip(reduced, smalls, strict=True):
            poses.append(self.anchor.align(each, small, poses[-1]))
        del poses[0]
        self._shake_px = max(map(self.anchor.shift_px, poses))
        if self._shake_px > self.anchor.most_px:
            raise BenchError.of("picture.reference-shaken")
        self.room = Room(smalls, poses, self.grid, self.response)
        return (
            [self.grid.rectify(*each) for each in zip(reduced, poses, strict=True)],
            [self.room.view(*each).gains for each in zip(smalls, poses, strict=True)],
        )

    def _blur(self, frames: Sequence[Frame]) -> Array:
        self.blur_measured = False
        if self.grid.direct:
            return gaussian_blur(_INTERPOLATION_PX)
        some = [frame.pixels for frame in frames[:: math.ceil(len(frames) / 4)]]
        measured = measure_blur(some, self.screen, self.response)
        if measured is not None:
            self.blur_measured = True
            return measured
        known = self.response.blur
        return np.array(known) if known else gaussian_blur(_USUAL_BLUR_PX)

    def _clean(self, views: list[Array], zones: list[Array | None]) -> tuple[Array, Array]:
        """The mean light, and where the moving element ever left it in view."""
        shown = [np.ones(self.grid.shape, bool) if zone is None else ~zone for zone in zones]
        total, counts = np.zeros(views[0].shape, np.float32), np.sum(shown, axis=0)
        for view, where in zip(views, shown, strict=True):
            cv2.accumulate(cv2.LUT(view, self.response.table), total, where.view(np.uint8))
        total /= np.maximum(counts, 1)[..., None]
        self._counts, self._swept = counts, counts < len(views)
        known = counts >= min(3, len(views))
        if self.element:
            behind = cv2.resize(self.element.behind.codes, known.shape[::-1])
            total[~known] = self.response.table[behind[~known]]
        return total, known

    def _losses(self, frames: Sequence[Frame]) -> tuple[losses.Losses, float]:
        """With the interval between frames that are new."""
        grid, contrasts, lost = self.grid, self.contrasts, losses.Losses()
        fresh = [
            b.pixels
            for a, b in pairwise(frames)
            if not np.array_equal(a.pixels[::8], b.pixels[::8])
        ]
        if (self.dithered or not grid.direct) and len(fresh) > 1:
            lit = contrasts.flat & ~self.clipped & ~self._swept & (contrasts.codes.max(axis=2) > 60)
            lost = losses.rounding(fresh[-12:], grid.in_frame(lit, self.pixels.shape))
            lost = replace(lost, memory=self._averaging[0], blend=self._averaging[1])
            lost = replace(lost, means=1.0) if self.noise[0].rate_controlled else lost
        interval_s = self.interval_s * (len(frames) - 1) / len(fresh) if fresh else self.interval_s
        return losses.HELD if self._compressed and not lost.step else lost, interval_s

    def adopt(self, proof: Proof | None) -> None:
        """Work out what the camera sees: from the proof clip, or else from its noise."""
        grid, bands, self.proof = self.grid, self.photometer.bands, proof
        self.sight = DetectionLimits(
            self.contrasts,
            self.noise,
            grid,
            self.losses,
            interval_s=self._fresh_s,
            exposure_s=0.0 if grid.direct else self.response.exposure_s or self._fresh_s,
            bands_cpd=bands.cycles / grid.size_deg[0] if bands else np.zeros(0),
            proof=proof,
        )
        self.floor_jnd = self.sight.floors.coarse
        self.resolved_cpd = min(
            advice.resolved_cpd(grid, self.blur), proof.resolved_cpd if proof else math.inf
        )

    def _learn_noise(
        self,
        views: list[Array],
        zones: list[Array | None],
        rooms: list[Array],
        times_s: list[float],
    ) -> None:
        contrasts = self.contrasts
        self.photometer = Photometer(contrasts.clean, contrasts.flat, self.grid, self.response)
        if not self.grid.direct:
            self.photometer.learn_bands(views, zones, bars=self.screen.shows_bars)
        brightness = [self.photometer.measure(*each) for each in zip(views, zones, strict=True)]
        level = self.room.level_codes if self.room else None
        self.allowance = Allowance.learn(
            brightness if not self.grid.direct else [],
            rooms,
            level,
            witness=bool(
                self.response.linear(np.array(level or 0)) > _GLOW * contrasts.clean.mean()
            ),
            locked=self.grid.direct or self.response.exposure_locked,
        )
        exposure = ExposureCorrector(self.photometer, self.allowance)
        intervals_s = np.diff(times_s, prepend=times_s[0])
        spectra = [
            contrasts.of_frame(view, exposure.correct(seen, room, interval_s), 0.0, zone)
            for view, zone, seen, room, interval_s in zip(
                views, zones, brightness, rooms, intervals_s, strict=True
            )
        ]
        samples = noise.independent_frames([each[0] for each in spectra])
        self.dithered = samples >= max(2.9, 0.4 * len(views)) and not self.liveness.repeats
        if not self.dithered:
            undithered = replace(self.allowance, dithered=False)
            self.allowance = undithered if self.grid.direct else self.allowance.undithered()
        grain = noise.grain(contrasts)
        block_px = 16 * self.grid.pixels_per_degree / self.grid.camera_px_per_degree[0]
        luminance = [each[0] for each in spectra]
        self._averaging = losses.averaging(luminance, contrasts.detectors[0].cpd)
        self.noise = noise.learn_noise(
            contrasts,
            spectra,
            samples,
            block_px,
            grain,
            1 / np.maximum(self._counts, 1) - 1 / len(views),
            dithered=self.dithered,
            blend=0.0 if self.grid.direct else self._averaging[1],
            filmed_bars=self.screen.shows_bars and not self.grid.direct,
        )
        holding = not self.dithered and (self.grid.direct or self._averaging[1] > noise.HOLDING)
        self.allowance = replace(
            self.allowance, repeatable=not (holding or self.noise[0].rate_controlled)
        )
        self._beat_jnd = noise.beat_jnd(contrasts, spectra)
        self.noise_codes = (
            float(np.mean([(v - contrasts.codes)[contrasts.flat].std() for v in views[:4]]))
            if contrasts.flat.any()
            else 0.0
        )
        grainy = np.abs(np.diff(grain, axis=0)).mean() > 0.25
        stalled = len(views) > 3 and not self.liveness.noisy and grainy
        if stalled and self.screen.shows_bars and not self.element:
            raise BenchError.of("picture.reference-stalled")
        held = samples < 0.7 * len(views) or grain.std() > 0.7 * self.noise_codes
        coded = self.noise_codes > 0.01 and grain.std() > 0.1  # a digital source has neither
        self._compressed = bool(self.liveness.repeats and held and coded)

    def _freeze_jnd(self, views: list[Array]) -> float:
        """How visible the motion is, and so how visible its absence."""
        scale = self.contrasts.cd_m2.mean() / self.contrasts.clean.mean()
        first, *others = (
            scale * shrink(cv2.LUT(view, self.response.table), 4)[None, ..., ::-1]
            for view in views[:: max(len(views) // 4, 1)]
        )
        per_degree = self.grid.pixels_per_degree / 4
        return max(
            visibility(each, first, pixels_per_degree=per_degree, frame_rate_hz=1)
            for each in others
        )

    def _advise(self, clipped: Array) -> tuple[str, ...]:
        shows_bars = self.screen.shows_bars
        found = advice.on_exposure(self.contrasts.codes, clipped, shows_bars=shows_bars)
        found += advice.on_sharpness(self.grid, self.blur)
        if self.photometer.bands:
            found.append(advice.BANDS)
        if (fringes := self.noise[0].fringes) is not None and (
            fringes > 300 * self.noise[0].power
        ).any():
            found.append(advice.MOIRE)
        if not (self.allowance.witness or self.allowance.locked or self.proof):
            found.append(advice.DARK_ROOM)
        return tuple(found)


def _steepest_codes(pixels: Array) -> float:
    small = cv2.resize(pixels, (80, 60), interpolation=cv2.INTER_AREA)
    return float(cv2.morphologyEx(small, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max())


def _mean(images: Iterable[Array]) -> Array:
    others = iter(images)
    total, count = next(others).astype(np.float32), 1
    for image in others:
        total += image
        count += 1
    total /= count
    return total
