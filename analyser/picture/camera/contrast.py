"""Turns a rectified frame into the spectra of its three contrasts against the clean picture."""

from collections.abc import Iterable
from functools import cached_property, partial

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.picture.camera import fourier
from analyser.picture.camera.detector import CHANNELS, Detector
from analyser.picture.camera.exposure import Correction
from analyser.picture.camera.response import BLUR_STEPS, GREEN, CameraResponse, gaussian_blur
from analyser.picture.camera.spectrum import frequencies_cpd
from analyser.picture.screen.grid import Grid
from analyser.picture.thresholds import CONTRAST
from analyser.picture.two_cores import by_halves, side_by_side
from analyser.picture.viewer.model import Pooling, adaptation
from analyser.picture.viewer.sensitivity import LUMINANCE

_LUMINANCE_BLUR_PX = (9, 9)
"""Takes the noise out of the luminance before its brightest area is sought."""
_MIN_BRIGHTEST_LIGHT = 1e-4
"""Keeps a black picture from dividing by zero."""
_EVERY_FOURTH_PIXEL = np.s_[::4, ::4]
_NEVER_CLIPPED = 256
"""A code that no pixel reaches."""
_PYRAMID_ORDER = 4
"""`cv2.pyrDown` filters with the binomial 1 4 6 4 1, whose response is a cosine to this power."""


class Contrasts:
    """The clean picture, and what turns a change of it into contrast in each viewer's channel.

    `clean` is the camera's linear BGR, and `judged` marks the pixels that count. `blur` is the
    contrast that the camera passes at each of BLUR_STEPS.
    """

    def __init__(
        self, clean: Array, judged: Array, grid: Grid, response: CameraResponse, blur: Array
    ) -> None:
        """Scale the clean picture to cd/m², weight each pixel, and make each channel's detector."""
        self.clean = clean
        self.codes = response.codes(clean)
        self.judged = judged
        self._response = response
        self._clean_by_row = np.ascontiguousarray(clean.transpose(0, 2, 1), np.float32)

        rgb = cv2.transform(clean, response.from_bgr)
        luminance: Array = cv2.blur(rgb @ LUMINANCE_WEIGHTS.astype(np.float32), _LUMINANCE_BLUR_PX)
        brightest = float(np.percentile(luminance[judged], CONTRAST.brightest_percentile))
        to_cd_m2 = response.brightest_cd_m2 / max(brightest, _MIN_BRIGHTEST_LIGHT)
        self.cd_m2 = np.maximum(to_cd_m2 * rgb, 0)
        """The clean picture as the viewer has it, in linear RGB."""
        self.mean_cd_m2 = float(cv2.mean(self.cd_m2)[:3] @ LUMINANCE_WEIGHTS)
        self.per_code = self._contrast_per_code(luminance)
        """The contrast of one code, on the bright parts."""

        rim_px = max(round(CONTRAST.rim_height_fraction * grid.shape[0]), 1)
        on_rim = _rim_mask(grid.shape, rim_px)
        # The bezel's edge must not mask the outermost lines, so the eye is shown a picture without.
        matrices, unmasked = adaptation(_without_rim(self.cd_m2, rim_px), grid.pixels_per_degree)
        self.flat = judged & (unmasked > CONTRAST.min_flat_unmasked) & ~on_rim
        """The judged pixels that are plain, and far from any edge."""
        self.weights = unmasked * _fade_in(judged, rim_px)
        """The fraction of each pixel's contrast that counts."""
        self.from_camera = to_cd_m2 * response.from_bgr
        """From the camera's linear BGR to RGB in cd/m²."""
        matrices = (matrices.reshape(-1, 3) @ self.from_camera).reshape(matrices.shape)
        matrices *= self.weights[..., None, None]
        self._matrices = np.ascontiguousarray(matrices.transpose(2, 3, 0, 1), np.float32)
        self._short_matrices = kernels.to_bfloat16(matrices.transpose(0, 2, 3, 1))

        self.on_rim = on_rim
        """Where the bezel may reach in."""
        self._min_edge_shift_px = CONTRAST.min_edge_shift_px
        clipped_code = kernels.CLIPPED_CODE
        if (
            grid.is_direct
        ):  # a capture card has no bezel and no shake, and its white is the true white
            self.on_rim = np.zeros_like(on_rim)
            self._min_edge_shift_px = 0.0
            clipped_code = _NEVER_CLIPPED
        clipped_light = response.linear(np.array(clipped_code))
        self._clipping_levels = np.array([clipped_light, clipped_code], np.float32)
        near_edge = on_rim | (unmasked < CONTRAST.max_edge_unmasked)
        self._edge_slopes = _edge_slopes(clean, near_edge, grid)

        self.pooling = Pooling(grid.shape, grid.pixels_per_degree)
        self._is_colour_halved = grid.shape[0] >= CONTRAST.halved_colour_rows
        self.detectors = [self._detector(channel, grid, blur) for channel in CHANNELS]

    def _contrast_per_code(self, luminance: Array) -> float:
        """Work out the contrast of one code, at the median level of the picture's brighter half."""
        sampled = luminance[_EVERY_FOURTH_PIXEL]
        bright_codes = self.codes[_EVERY_FOURTH_PIXEL][sampled >= np.median(sampled)][:, GREEN]
        level_codes = np.maximum(np.median(bright_codes), CONTRAST.min_bright_codes)
        above = self._response.linear(level_codes + 0.5)
        below = self._response.linear(level_codes - 0.5)
        return float(np.log(above / below))

    def _detector(self, channel: int, grid: Grid, blur: Array) -> Detector:
        """Make one channel's detector, which knows the blur of the camera and of resampling."""
        rows, columns = grid.shape
        is_halved = channel != LUMINANCE and self._is_colour_halved
        shape = (rows // 2, columns // 2) if is_halved else (rows, columns)
        down_cpd, across_cpd = frequencies_cpd(shape, grid.size_deg)
        down_px_per_degree, across_px_per_degree = grid.camera_px_per_degree
        cycles_px = np.hypot(down_cpd / down_px_per_degree, across_cpd / across_px_per_degree)
        blur_gains = np.interp(cycles_px, BLUR_STEPS, blur * gaussian_blur(grid.resampling_px))
        if is_halved:
            height_deg, width_deg = grid.size_deg
            down = np.cos(np.pi * down_cpd * height_deg / rows)
            across = np.cos(np.pi * across_cpd * width_deg / columns)
            blur_gains = blur_gains * (down * across) ** _PYRAMID_ORDER
        return Detector(channel, shape, grid.size_deg, blur_gains, self.pooling, self.mean_cd_m2)

    def of_frame(
        self, codes: Array, correction: Correction, shift_px: float, zone: Array | None
    ) -> list[Array]:
        """Give each channel's spectrum for a rectified frame, with the correction applied.

        `shift_px` is how far the camera has shaken. The moving element's `zone` is left out.
        """
        edge_shift_px = max(CONTRAST.edge_shift_per_shake * shift_px, self._min_edge_shift_px)
        planes = np.empty((len(CHANNELS), *codes.shape[:2]), np.float32)
        compare = partial(
            kernels.contrast,
            codes,
            correction.tables,
            self._clean_by_row,
            self._clipping_levels,
            self._short_matrices,
            correction.lines,
            correction.line_gains,
            correction.areas,
            correction.offsets,
            self._edge_slopes,
            min(edge_shift_px, CONTRAST.max_edge_shift_px),
            planes,
        )
        by_halves(len(codes), compare)
        if zone is not None:
            planes *= ~zone
        return self._spectra(planes)

    def of_light(self, change: Array) -> list[Array]:
        """Give each channel's spectrum for a change of the clean picture's linear BGR."""
        blue, green, red = cv2.split(np.asarray(change, np.float32))
        planes = [
            of_blue * blue + of_green * green + of_red * red
            for of_blue, of_green, of_red in self._matrices
        ]
        return self._spectra(planes)

    def of_codes(self, change: Array) -> list[Array]:
        """Give each channel's spectrum for a small change of the clean picture's codes."""
        return self.of_light(change * self._light_per_code)

    @cached_property
    def _light_per_code(self) -> Array:
        """The change of light that one code makes, at each pixel of the clean picture."""
        return self._response.linear(self.codes + 0.5) - self._response.linear(self.codes - 0.5)

    def _spectra(self, planes: Iterable[Array]) -> list[Array]:
        """Transform the luminance on one core, and the two colours on another."""
        luminance, *colours = planes
        luminance_spectrum, colour_spectra = side_by_side(
            lambda: fourier.forward(luminance),
            lambda: [self._colour_spectrum(each) for each in colours],
        )
        return [luminance_spectrum, *colour_spectra]

    def _colour_spectrum(self, plane: Array) -> Array:
        """Transform one colour contrast, at half resolution if the grid is large."""
        return fourier.forward(cv2.pyrDown(plane) if self._is_colour_halved else plane)


def _rim_mask(shape: tuple[int, int], rim_px: int) -> Array:
    """Mark the rim: the outermost `rim_px` pixels on each side of a picture of this shape."""
    inside = np.zeros(np.subtract(shape, 2 * rim_px), bool)
    return np.pad(inside, rim_px, constant_values=True)


def _without_rim(picture: Array, rim_px: int) -> Array:
    """Replace the rim with the pixels just inside it."""
    inside = picture[rim_px:-rim_px, rim_px:-rim_px]
    return np.pad(inside, ((rim_px, rim_px), (rim_px, rim_px), (0, 0)), "edge")


def _fade_in(judged: Array, rim_px: int) -> Array:
    """Make weights that rise from 0 at the edge of what is judged, as the transform wraps round."""
    inside_px = cv2.distanceTransform(np.pad(judged, 1).astype(np.uint8), cv2.DIST_L2, 3)
    progress = np.minimum(inside_px[1:-1, 1:-1] / (CONTRAST.fade_rim_fraction * rim_px), 1)
    return np.sin(progress * np.pi / 2) ** 2


def _edge_slopes(clean: Array, near_edge: Array, grid: Grid) -> Array:
    """Give the light by which an edge changes for a shift of a pixel, as the kernel takes it."""
    square = np.ones((3, 3))
    ranges = cv2.morphologyEx(cv2.blur(clean, (3, 3)), cv2.MORPH_GRADIENT, square)
    grid_px_per_px = grid.pixels_per_degree * grid.factor / grid.camera_px_per_degree[0]
    slopes = CONTRAST.edge_slope_per_range * grid_px_per_px * cv2.dilate(ranges, square)
    return kernels.to_bfloat16((slopes * near_edge[..., None]).transpose(0, 2, 1))
