"""A rectified frame as the spectra of its three contrasts against the clean picture."""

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
from analyser.picture.viewer.model import Pooling, adaptation

LEAST_PASSED = 0.25  # no more than 12 dB of blur is undone
_JAGGED_PX = 0.35  # once the camera has shaken, its pixels cut each edge in other places
_HALVED_FROM_ROWS = 400  # colour is then taken at half resolution, which still carries 10 c/deg


class Contrasts:
    def __init__(
        self, clean: Array, judged: Array, grid: Grid, response: CameraResponse, blur: Array
    ) -> None:
        """`clean` is the camera's linear BGR, and `judged` marks the pixels that count."""
        self.clean = clean
        self.codes = response.codes(clean)
        self._response = response
        rgb = cv2.transform(clean, response.from_bgr)
        luminance: Array = cv2.blur(rgb @ LUMINANCE_WEIGHTS.astype(np.float32), (9, 9))
        scale = response.brightest_cd_m2 / max(float(np.percentile(luminance[judged], 96)), 1e-4)
        self.cd_m2 = np.maximum(scale * rgb, 0)
        matrices, unmasked = adaptation(self.cd_m2, grid.pixels_per_degree)
        self.flat = judged & (unmasked > 0.9)
        # The transform wraps round, so the border fades out, as does a moving element's track.
        fade_px = max(grid.shape[0] // 40, 2)
        inside = cv2.distanceTransform(np.pad(judged, 1).astype(np.uint8), cv2.DIST_L2, 3)
        self.weights = (
            unmasked * np.sin(np.minimum(inside[1:-1, 1:-1] / fade_px, 1) * np.pi / 2) ** 2
        )
        matrices = (matrices.reshape(-1, 3) @ (scale * response.from_bgr)).reshape(matrices.shape)
        matrices *= self.weights[..., None, None]
        self._matrices = np.ascontiguousarray(matrices.transpose(0, 2, 3, 1), np.float32)
        self._short_matrices = kernels.shortened(self._matrices)
        top = 256 if grid.direct else kernels.CLIPPED  # a capture card's white is the true white
        self._tops = np.array([response.linear(np.array(top)), top], np.float32)
        rise = cv2.morphologyEx(cv2.blur(clean, (3, 3)), cv2.MORPH_GRADIENT, np.ones((3, 3)))
        per_px = grid.pixels_per_degree * grid.factor / grid.camera_px_per_degree[0]
        edges = 0.6 * per_px * cv2.dilate(rise, np.ones((3, 3))) * (unmasked < 0.95)[..., None]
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
        restore = 1 / np.maximum(passed, LEAST_PASSED)
        return Detector(kind, shape, grid.size_deg, restore, self.pooling)

    def of_frame(self, codes: Array, correction: Correction, shift_px: float) -> list[Array]:
        planes = np.empty((3, *codes.shape[:2]), np.float32)
        kernels.contrast(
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
            min(2 * shift_px, _JAGGED_PX),
            planes,
        )
        return self._spectra(planes)

    def of_light(self, change: Array) -> list[Array]:
        planar = np.ascontiguousarray(change.transpose(0, 2, 1), np.float32)
        return self._spectra(np.einsum("rkcx,rcx->krx", self._matrices, planar, order="C"))

    def of_codes(self, change: Array) -> list[Array]:
        """For a small change of the clean picture's codes."""
        linear = self._response.linear
        return self.of_light(change * (linear(self.codes + 0.5) - linear(self.codes - 0.5)))

    def _spectra(self, planes: Array) -> list[Array]:
        return [
            fourier.forward(cv2.pyrDown(plane) if kind and self._halved else plane)
            for kind, plane in enumerate(planes)
        ]
