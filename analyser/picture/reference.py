"""Learns the clean picture, and what the camera does to it, with RF off."""

import math
from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, Frame
from analyser.picture import advice, bars
from analyser.picture.camera import noise
from analyser.picture.camera.blur import measure_blur
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import power, smooth
from analyser.picture.camera.exposure import Allowance, Exposure
from analyser.picture.camera.liveness import Liveness
from analyser.picture.camera.photometer import Photometer
from analyser.picture.camera.response import CameraResponse, gaussian_blur
from analyser.picture.camera.room import Room
from analyser.picture.screen.grid import STILL, Grid, shrink
from analyser.picture.screen.locate import find_screen, given_screen
from analyser.picture.screen.motion import find_motion
from analyser.picture.screen.tracking import SMALL, Anchor
from analyser.picture.viewer.model import visibility

_ENOUGH_FRAMES = 8
_CODEC_FLOOR_JND = 3.0  # see "compression" in benchmarks/picture.py
_PLAIN_BEAT_JND = 2.0  # a PAL decoder's own residue reads 0.5
_SHAKEN_PX = 0.5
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
        heights_away: float = bars.HEIGHTS_AWAY,
    ) -> None:
        if not 1 <= heights_away <= 20:
            raise InputError.of("picture.bad-distance", heights_away=heights_away)
        if not frames or len({frame.pixels.shape for frame in frames}) > 1:
            raise BenchError.of("picture.reference-empty")
        self.response = response or CameraResponse()
        self.pixels = frames[len(frames) // 2].pixels
        mean = _mean([frame.pixels for frame in frames[:: max(len(frames) // 8, 1)]])
        if cv2.blur(mean, (9, 9)).max() < 25:
            raise BenchError.of("picture.reference-black")
        self.screen = given_screen(mean, corners) if corners else find_screen(mean)
        self.grid = grid = Grid(self.screen, mean.shape, heights_away)
        del mean  # a large frame in floats is worth freeing early
        times_s = [frame.time_s for frame in frames]
        self.interval_s = (times_s[-1] - times_s[0]) / max(len(frames) - 1, 1)
        reduced = [grid.reduce(frame.pixels) for frame in frames]
        views, rooms = self._steady(reduced)
        self.motion = find_motion(views, times_s)
        judged = ~self.motion.region if self.motion else np.ones(grid.shape, bool)
        self.blur = self._blur(frames)
        clean = _mean(cv2.LUT(view, self.response.table) for view in views)
        self.contrasts = Contrasts(clean, judged, grid, self.response, self.blur)
        self.liveness = Liveness.learn(reduced, times_s, views, judged)
        self._learn_noise(views, rooms, times_s)
        clipped = advice.clipped(self.contrasts.codes, self.contrasts.cd_m2) * (not grid.direct)
        self.clipped_share = float(clipped.mean())
        self.noise_jnd = noise.floor_jnd(self.contrasts, self.noise[0], self.clipped_share)
        """A reading under this may be the camera's own."""
        self.floor_jnd = max(self.noise_jnd, _CODEC_FLOOR_JND if self.compressed else 0.0)
        """A pattern under this may go unseen."""
        self.resolved_cpd = advice.resolved_cpd(grid, self.blur)
        self.freeze_jnd = self._freeze_jnd(views) if self.motion else 0.0
        self.advice = self._advise(views[0], clipped)
        """What to fix about the camera."""
        few = [advice.few_frames(len(frames))] if len(frames) < _ENOUGH_FRAMES else []
        shaken = self._shake_px > _SHAKEN_PX  # which sets moiré drifting just as a beat does
        beat = [advice.beat(self._beat_jnd, shaken=shaken)] if self._beat_jnd >= 1 else []
        self.problems = (*self.advice, *few, *beat)
        cameras_own = shaken or advice.MOIRE in self.advice or advice.BANDS in self.advice
        self.impaired = self._beat_jnd >= _PLAIN_BEAT_JND and not cameras_own
        """The reference is no clean picture, so nothing can pass against it."""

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

    def _learn_noise(self, views: list[Array], rooms: list[Array], times_s: list[float]) -> None:
        contrasts = self.contrasts
        self.photometer = Photometer(contrasts.clean, contrasts.flat, self.grid, self.response)
        brightness = [self.photometer.measure(view) for view in views]
        room_codes = self.room.level_codes if self.room else None
        if room_codes is None and (self.grid.direct or self.response.exposure_locked):
            room_codes = 100.0  # as good as a bright room that never changes
        self.allowance = Allowance.learn(brightness, rooms, room_codes, direct=self.grid.direct)
        exposure = Exposure(self.photometer, self.allowance)
        intervals_s = np.diff(times_s, prepend=times_s[0])
        spectra = [
            contrasts.of_frame(view, exposure.correct(seen, room, interval_s), 0.0)
            for view, seen, room, interval_s in zip(
                views, brightness, rooms, intervals_s, strict=True
            )
        ]
        samples = noise.independent_frames([each[0] for each in spectra])
        self.dithered = samples >= max(2.9, 0.4 * len(views)) and not self.liveness.repeats
        if not self.dithered:
            self.allowance = self.allowance.undithered(direct=self.grid.direct)
        block_px = 16 * self.grid.pixels_per_degree / self.grid.camera_px_per_degree[0]
        self.noise = noise.learn_noise(
            contrasts, spectra, samples, block_px, dithered=self.dithered
        )
        self._beat_jnd = noise.beat_jnd(contrasts, spectra)
        grain = noise.grain(contrasts)
        self.noise_codes = (
            float(np.mean([(v - contrasts.codes)[contrasts.flat].std() for v in views[:4]]))
            if contrasts.flat.any()
            else 0.0
        )
        grainy = np.abs(np.diff(grain, axis=0)).mean() > 0.25
        stalled = len(views) > 3 and not self.liveness.noisy and grainy
        if stalled and self.screen.shows_bars and not self.motion:
            raise BenchError.of("picture.reference-stalled")
        held = samples < 0.7 * len(views) or grain.std() > 0.7 * self.noise_codes
        coded = self.noise_codes > 0.01 and grain.std() > 0.1  # a digital source has neither
        self.compressed = bool(self.liveness.repeats and held and coded)
        """A codec is holding the picture still, and so drops faint changes along with the noise."""
        self.fringes: list[Array] | None = None
        """The power of any moiré, which the slightest shake sets moving."""
        if self.screen.shows_bars and self.dithered and not self.grid.direct:
            self.fringes = [
                np.maximum(smooth(power(each), (3, 3)) - 5 * own.power / samples, 0).astype(
                    np.float32
                )
                for each, own in zip(contrasts.of_codes(grain), self.noise, strict=True)
            ]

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

    def _advise(self, view: Array, clipped: Array) -> tuple[str, ...]:
        shows_bars = self.screen.shows_bars
        found = advice.on_exposure(self.contrasts.codes, clipped, shows_bars=shows_bars)
        found += advice.on_sharpness(self.grid, self.blur)
        if self.allowance.bands is not None or (
            shows_bars and not self.grid.direct and not self.motion and advice.shows_bands(view)
        ):
            found.append(advice.BANDS)
        if self.fringes is not None and (self.fringes[0] > 300 * self.noise[0].power).any():
            found.append(advice.MOIRE)
        if self.compressed:
            found.append(advice.COMPRESSED)
        elif self.liveness.repeats and not self.grid.direct:
            found.append(advice.SMOOTHED)
        if self.room and self.room.level_codes is None and not self.response.exposure_locked:
            found.append(advice.DARK_ROOM)
        return tuple(found)


def _mean(images: Iterable[Array]) -> Array:
    others = iter(images)
    total, count = next(others).astype(np.float32), 1
    for image in others:
        total += image
        count += 1
    total /= count
    return total
