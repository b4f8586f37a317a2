"""The viewer: contrast on the local background, filtered by sensitivity, and pooled as energy."""

import math

import cv2
import numpy as np
from scipy import fft, ndimage

from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.picture.viewer.sensitivity import APERTURES_DEG, FITTED, KINDS, MEMORY_S

# The threshold data have plain backgrounds, so these are set by reasoning, not fitted.
_ADAPTATION_DEG = 0.1
"""The eye adapts to the mean light under a Gaussian of this deviation."""
_STRAY_LIGHT_FRACTION = 0.1
"""So much of the whole picture's light is scattered by the eye over each point."""
_MASKING_GAIN = 20.0
"""This leaves a shift of a bar's edge by about half an arc minute just perceptible."""
_MIN_MASKING_CONTRAST = 0.04
"""A texture under this contrast, such as a camera's noise, hides nothing."""
_TEXTURE_BLUR_DEG = 0.015
"""Detail that is finer than this does not count as texture."""

_CELL_DEG = 0.12
"""Energy is kept in cells of this size, which is well under that of the narrow aperture."""
_MIN_BLUR_PX = 0.1
"""A smaller deviation is raised to this, which leaves an image as it is."""
_MIN_CD_M2 = 1e-6
"""Keeps a black background from dividing by zero."""
_NEGLIGIBLE_WEIGHT = 1e-6
"""Of an aperture's peak, or of its largest eigenvalue."""
_MAX_PIXELS_PER_DEGREE = 10_000
"""More than this is taken to be a mistake."""
_CLIP_DIMENSIONS = 4
"""A clip is `[frames, rows, columns, 3]`."""


def adaptation(background: Array, pixels_per_degree: float) -> tuple[Array, Array]:
    """Adapt the viewer to a background, which is `[rows, columns, RGB]` in cd/m².

    Returns two things for each pixel: the matrix from a change of RGB to the three contrasts, and
    the fraction of a contrast that nearby edges leave unmasked.
    """
    background = np.ascontiguousarray(background, np.float32)
    weights = LUMINANCE_WEIGHTS.astype(np.float32)
    local_mean = _blur(background, _ADAPTATION_DEG * pixels_per_degree)
    overall_mean = background.mean(axis=(0, 1), dtype=float).astype(np.float32)
    adapted = (1 - _STRAY_LIGHT_FRACTION) * local_mean
    adapted += _STRAY_LIGHT_FRACTION * overall_mean

    texture = _blur(background, _TEXTURE_BLUR_DEG * pixels_per_degree) - local_mean
    squared_contrast = _blur(texture**2 @ weights, _ADAPTATION_DEG / 2 * pixels_per_degree)
    squared_contrast /= np.maximum(adapted @ weights, _MIN_CD_M2) ** 2
    masking = _MASKING_GAIN**2 * np.maximum(squared_contrast - _MIN_MASKING_CONTRAST**2, 0)
    return FITTED.contrasts(adapted), 1 / np.sqrt(1 + masking)


def _blur(image: Array, sigma_px: float) -> Array:
    return cv2.GaussianBlur(image, (0, 0), max(sigma_px, _MIN_BLUR_PX)).reshape(image.shape)


class Pooling:
    """Sums energy around every point that the viewer could look at, in a picture of this shape.

    The sum is under two Gaussian apertures, a narrow and a wide one. It is the square of the JND.
    """

    def __init__(self, shape: tuple[int, ...], pixels_per_degree: float) -> None:
        """Divide the picture into cells, and make the matrices of both apertures."""
        rows, columns = shape[:2]
        cell_px = max(_CELL_DEG * pixels_per_degree, 1.0)
        self.shape = (math.ceil(rows / cell_px), math.ceil(columns / cell_px))
        """The rows and columns of cells."""
        self._cell_deg = cell_px / pixels_per_degree

        # A Gaussian is separable, so each aperture is one matrix down and one across.
        height_deg = rows / pixels_per_degree
        width_deg = columns / pixels_per_degree
        narrow_deg, wide_deg = APERTURES_DEG
        self._narrow_down = _aperture(self.shape[0], height_deg, narrow_deg)
        self._narrow_across = _aperture(self.shape[1], width_deg, narrow_deg)
        weight = math.sqrt(FITTED.wide_weight)
        self._wide_down = _low_rank_root(weight * _aperture(self.shape[0], height_deg, wide_deg))
        self._wide_across = _low_rank_root(weight * _aperture(self.shape[1], width_deg, wide_deg))
        self._uniform_squared_jnd = float(self.squared_jnd(np.ones(self.shape, np.float32)).max())

    def cells(self, response: Array) -> Array:
        """The mean energy in each cell, of a contrast that the eye's sensitivity has filtered."""
        return kernels.mean_squares(np.ascontiguousarray(response, np.float32), *self.shape)

    def nearby(self, cells: Array) -> Array:
        """The energy under the narrow aperture, centred on each cell."""
        return self._narrow_down @ cells @ self._narrow_across

    def squared_jnd(self, cells: Array) -> Array:
        """The square of the JND for a viewer who looks at each cell."""
        down = self._wide_down
        across = self._wide_across
        return self.nearby(cells) + down @ (down.T @ cells @ across) @ across.T

    def jnd(self, cells: Array) -> float:
        """The JND for a viewer who looks at the worst place."""
        max_energy = cells.max()
        if cells.min() == max_energy:  # as on a clean frame
            return self.uniform_jnd(float(max_energy))
        return math.sqrt(max(float(self.squared_jnd(cells).max()), 0.0))

    def uniform_jnd(self, energy: float) -> float:
        """The JND if every cell has this mean energy."""
        return math.sqrt(max(self._uniform_squared_jnd * energy, 0.0))

    def patch_fraction(self, sigma_deg: float) -> float:
        """The JND of a pattern under a Gaussian, over that of the same all over the picture."""
        down, across = ((np.arange(n) - n / 2) * self._cell_deg / sigma_deg for n in self.shape)
        energy = np.exp(-(down[:, None] ** 2) - across**2)
        return self.jnd(energy) / self.uniform_jnd(1)


def _aperture(count: int, length_deg: float, sigma_deg: float) -> Array:
    """The matrix that integrates a line of `count` cells under a Gaussian, centred on each."""
    cell_deg = length_deg / count
    positions_deg = np.arange(count) * cell_deg
    weights = np.exp(-0.5 * ((positions_deg[:, None] - positions_deg) / sigma_deg) ** 2)
    return (cell_deg * np.where(weights > _NEGLIGIBLE_WEIGHT, weights, 0)).astype(np.float32)


def _low_rank_root(aperture: Array) -> Array:
    """Find R such that `R @ R.T` is the aperture. A wide one is so smooth that few columns do."""
    eigenvalues, eigenvectors = np.linalg.eigh(aperture.astype(float))
    is_kept = eigenvalues > _NEGLIGIBLE_WEIGHT * eigenvalues[-1]
    root = eigenvectors[:, is_kept] * np.sqrt(eigenvalues[is_kept])
    return np.ascontiguousarray(root, np.float32)


class StillViewer:
    """Weighs one change after another against one background, each as if it stood still.

    `from_camera` turns a change into RGB in cd/m², as the background is.
    """

    def __init__(
        self, background: Array, pixels_per_degree: float, from_camera: Array, pooling: Pooling
    ) -> None:
        matrices, unmasked = adaptation(background, pixels_per_degree)
        self._matrices = (matrices @ from_camera * unmasked[..., None, None]).astype(np.float32)
        rows, columns = background.shape[:2]
        cpd = _cosine_frequencies_cpd(rows, columns, pixels_per_degree)
        mean_cd_m2 = float(background.mean(axis=(0, 1)) @ LUMINANCE_WEIGHTS)
        self._gains = [FITTED.gain(kind, cpd, np.array(0.0), mean_cd_m2) for kind in KINDS]
        self._pooling = pooling

    def cells(self, change: Array) -> Array:
        """The viewer's energy in each cell of the pooling."""
        is_changed = change.any(axis=2)
        contrasts = np.zeros((len(KINDS), *is_changed.shape), np.float32)
        contrasts[:, is_changed] = np.einsum(
            "pc,pkc->kp", change[is_changed], self._matrices[is_changed]
        )
        responses = fft.idctn(fft.dctn(contrasts, axes=(1, 2)) * self._gains, axes=(1, 2))
        return np.sum([self._pooling.cells(each) for each in responses], axis=0)


def visibility(
    test: Array, reference: Array, *, pixels_per_degree: float, frame_rate_hz: float
) -> float:
    """Work out how visible the difference between two clips is.

    Args:
        test: `[frames, rows, columns, 3]`, as linear BT.709 RGB in cd/m². One frame is a still
            picture, and a clip is taken to loop.
        reference: The same without the fault. A still one serves for every frame of `test`.
        pixels_per_degree: Of the viewer's angle. At six picture heights, 576 rows are 60.
        frame_rate_hz: The clip's rate. It is not used if both are still.

    Returns:
        The visibility in JND, where 1 is just perceptible.

    Raises:
        InputError: An array has the wrong shape or holds what is not a finite number, the two
            differ in size, or a scale is out of range.
    """
    test = np.asarray(test)
    reference = np.asarray(reference)
    _check_arguments(test, reference, pixels_per_degree, frame_rate_hz)
    change = np.subtract(test, reference, dtype=float).astype(np.float32)
    frames, rows, columns = change.shape[:3]
    matrices, unmasked = adaptation(reference.mean(axis=0), pixels_per_degree)
    mean_cd_m2 = float(reference.mean(axis=(0, 1, 2), dtype=float) @ LUMINANCE_WEIGHTS)
    cpd = _cosine_frequencies_cpd(rows, columns, pixels_per_degree)
    pooling = Pooling((rows, columns), pixels_per_degree)

    cells = np.zeros((frames, *pooling.shape), np.float32)
    for kind in KINDS:
        contrast = np.einsum("frcp,rcp->frc", change, matrices[:, :, kind]) * unmasked
        responses = _filter_by_sensitivity(contrast, kind, cpd, frame_rate_hz, mean_cd_m2)
        cells += [pooling.cells(response) for response in responses]

    memory_frames = 1
    if frames > 1:
        memory_frames = min(max(round(MEMORY_S * frame_rate_hz), 1), frames)
    remembered = ndimage.uniform_filter1d(cells, memory_frames, axis=0, mode="wrap")
    return max(pooling.jnd(moment) for moment in remembered)


def _cosine_frequencies_cpd(rows: int, columns: int, pixels_per_degree: float) -> Array:
    """The spatial frequency of each bin of a cosine transform, in cycles a degree."""
    down = np.arange(rows) / (2 * rows) * pixels_per_degree
    across = np.arange(columns) / (2 * columns) * pixels_per_degree
    return np.hypot(down[:, None], across).astype(np.float32)


def _filter_by_sensitivity(
    contrast: Array, kind: int, cpd: Array, frame_rate_hz: float, mean_cd_m2: float
) -> Array:
    """Filter one kind of contrast, as `[frame, row, column]`, over space and time.

    The cosine transform mirrors the picture, so its border is no edge.
    """
    frames = len(contrast)
    spectrum = fft.rfft(fft.dctn(contrast, axes=(1, 2)), axis=0)
    for index, plane in enumerate(spectrum):
        hz = index * frame_rate_hz / frames if index else 0.0  # a still may have no rate
        plane *= FITTED.gain(kind, cpd, np.array(hz), mean_cd_m2)
    return fft.idctn(fft.irfft(spectrum, frames, axis=0), axes=(1, 2))


def _check_arguments(
    test: Array, reference: Array, pixels_per_degree: float, frame_rate_hz: float
) -> None:
    """Raise InputError unless `visibility` can work with these."""
    for name, frames in (("test", test), ("reference", reference)):
        if frames.ndim != _CLIP_DIMENSIONS or frames.shape[3] != 3 or frames.size == 0:
            raise InputError.of("visibility.bad-shape", name=name, shape=frames.shape)
        if frames.dtype.kind not in "fiu" or not np.isfinite(frames).all():
            raise InputError.of("visibility.not-numbers", name=name)
    clip_lengths = {len(test), len(reference)} - {1}
    if test.shape[1:] != reference.shape[1:] or len(clip_lengths) > 1:
        raise InputError.of("visibility.sizes-differ", test=test.shape, reference=reference.shape)
    if not 0 < pixels_per_degree < _MAX_PIXELS_PER_DEGREE:
        raise InputError.of("visibility.bad-pixels-per-degree", pixels_per_degree=pixels_per_degree)
    if clip_lengths and not 0 < frame_rate_hz < math.inf:
        raise InputError.of("visibility.bad-frame-rate", frame_rate_hz=frame_rate_hz)
