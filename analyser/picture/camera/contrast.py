"""A rectified frame as the spectra of its three contrasts against the clean picture."""

from collections.abc import Iterable
from functools import cached_property, partial

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.picture.camera import fourier
from analyser.picture.camera.detector import Detector, frequencies_cpd
from analyser.picture.camera.exposure import Correction
from analyser.picture.camera.response import BLUR_STEPS, CameraResponse, gaussian_blur
from analyser.picture.screen.grid import Grid
from analyser.picture.two_cores import by_halves, side_by_side
from analyser.picture.viewer.model import Pooling, adaptation

_JAGGED_PX = 0.35  # once the camera has shaken, its pixels cut each edge in other places
_RIM = 0.014  # of the height: how far the bezel may reach in, if the corners are a little off
_STILL_PX = 0.06  # a smaller shake is not followed
_HALVED_FROM_ROWS = 400  # colour is then taken at half resolution, which still carries 10 c/deg


class Contrasts:
    def __init__(
        self, clean: Array, judged: Array, grid: Grid, response: CameraResponse, blur: Array
    ) -> None:
        """`clean` is the camera's linear BGR, and `judged` marks the pixels that count."""
        self.clean = clean
        self.codes = response.codes(clean)
        self._response = response
        self._still_px = 0.0 if grid.direct else _STILL_PX
        rgb = cv2.transform(clean, response.from_bgr)
        luminance: Array = cv2.blur(rgb @ LUMINANCE_WEIGHTS.astype(np.float32), (9, 9))
        scale = response.brightest_cd_m2 / max(float(np.percentile(luminance[judged], 96)), 1e-4)
        self.cd_m2 = np.maximum(scale * rgb, 0)
        self.mean_cd_m2 = float(cv2.mean(self.cd_m2)[:3] @ LUMINANCE_WEIGHTS)
        # The bezel's edge must not mask the outermost lines, so the eye is shown a picture without.
        rim = max(round(_RIM * grid.shape[0]), 1)
        inner = np.pad(self.cd_m2[rim:-rim, rim:-rim], ((rim, rim), (rim, rim), (0, 0)), "edge")
        matrices, unmasked = adaptation(inner, grid.pixels_per_degree)
        on_rim = np.pad(np.zeros(np.subtract(grid.shape, 2 * rim), bool), rim, constant_values=True)
        self.on_rim = on_rim & (not grid.direct)
        self.judged, self.flat = judged, judged & (unmasked > 0.9) & ~on_rim
        bright = self.codes[::4, ::4][luminance[::4, ::4] >= np.median(luminance[::4, ::4])][:, 1]
        more, less = (
            response.linear(np.maximum(np.median(bright), 10) + half) for half in (0.5, -0.5)
        )
        self.per_code = float(np.log(more / less))
        """The contrast of one code, on the bright parts."""
        inside = cv2.distanceTransform(np.pad(judged, 1).astype(np.uint8), cv2.DIST_L2, 3)
        fade = np.minimum(inside[1:-1, 1:-1] / (0.7 * rim), 1)  # the transform wraps round
        self.weights = unmasked * np.sin(fade * np.pi / 2) ** 2
        matrices = (matrices.reshape(-1, 3) @ (scale * response.from_bgr)).reshape(matrices.shape)
        matrices *= self.weights[..., None, None]
        self._matrices = np.ascontiguousarray(matrices.transpose(2, 3, 0, 1), np.float32)
        self._short_matrices = kernels.shortened(matrices.transpose(0, 2, 3, 1))
        top = 256 if grid.direct else kernels.CLIPPED  # a capture card's white is the true white
        self._tops = np.array([response.linear(np.array(top)), top], np.float32)
        rise = cv2.morphologyEx(cv2.blur(clean, (3, 3)), cv2.MORPH_GRADIENT, np.ones((3, 3)))
        per_px = grid.pixels_per_degree * grid.factor / grid.camera_px_per_degree[0]
        edges = (
            0.6
            * per_px
            * cv2.dilate(rise, np.ones((3, 3)))
            * (on_rim | (unmasked < 0.95))[..., None]
        )
        self._edges = kernels.shortened(edges.transpose(0, 2, 1))
        self._clean = np.ascontiguousarray(clean.transpose(0, 2, 1), np.float32)
        self.pooling = Pooling(grid.shape, grid.pixels_per_degree)
        self._halved = grid.shape[0] >= _HALVED_FROM_ROWS
        self.detectors = [self._detector(kind, grid, blur) for kind in range(3)]

    def _detector(self, kind: int, grid: Grid, blur: Array) -> Detector:
        step = 2 if kind and self._halved else 1
        shape = (grid.shape[0] // step, grid.shape[1] // step)
        down, across = frequencies_cpd(shape, grid.size_deg)
        cycles_px = np.hypot(
            *(f / px for f, px in zip((down, across), grid.camera_px_per_degree, strict=True))
        )
        passed = np.interp(cycles_px, BLUR_STEPS, blur * gaussian_blur(grid.resampling_px))
        if step == 2:  # what pyrDown passes
            turns = [
                np.pi * f * degrees / size
                for f, degrees, size in zip((down, across), grid.size_deg, grid.shape, strict=True)
            ]
            passed = passed * (np.cos(turns[0]) * np.cos(turns[1])) ** 4
        return Detector(kind, shape, grid.size_deg, passed, self.pooling, self.mean_cd_m2)

    def of_frame(
        self, codes: Array, correction: Correction, shift_px: float, zone: Array | None
    ) -> list[Array]:
        planes = np.empty((3, *codes.shape[:2]), np.float32)
        compare = partial(
            kernels.contrast,
            codes,
            correction.tables,
            self._clean,
            self._tops,
            self._short_matrices,
            correction.lines,
            correction.line_gains,
            correction.areas,
            correction.offsets,
            self._edges,
            min(max(2 * shift_px, self._still_px), _JAGGED_PX),
            planes,
        )
        by_halves(len(codes), compare)
        if zone is not None:
            planes *= ~zone
        return self._spectra(planes)

    def of_light(self, change: Array) -> list[Array]:
        blue, green, red = cv2.split(np.asarray(change, np.float32))
        return self._spectra([a * blue + b * green + c * red for a, b, c in self._matrices])

    def of_codes(self, change: Array) -> list[Array]:
        """For a small change of the clean picture's codes."""
        return self.of_light(change * self._light_per_code)

    @cached_property
    def _light_per_code(self) -> Array:
        return self._response.linear(self.codes + 0.5) - self._response.linear(self.codes - 0.5)

    def _spectra(self, planes: Iterable[Array]) -> list[Array]:
        luminance, *colours = planes
        first, others = side_by_side(
            lambda: fourier.forward(luminance),
            lambda: [fourier.forward(cv2.pyrDown(e) if self._halved else e) for e in colours],
        )
        return [first, *others]
