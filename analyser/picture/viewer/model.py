"""The viewer: contrast on the local background, filtered by sensitivity, and pooled as energy."""

import math

import cv2
import numpy as np
from scipy import fft, ndimage

from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.picture.viewer.sensitivity import APERTURES_DEG, FITTED, MEMORY_S

# The threshold data have plain backgrounds, so these four are set by reasoning, not fitted.
_ADAPTATION_DEG = 0.1
_STRAY_LIGHT = 0.1  # the share of the whole picture's light that the eye scatters over each point
_MASKING = 20.0  # leaves a shift of a bar's edge by about half an arc minute just perceptible
_FAINTEST_MASK = 0.04  # a texture under this contrast, such as a camera's noise, hides nothing

_CELL_DEG = 0.12


def _blur(image: Array, sigma_px: float) -> Array:
    return cv2.GaussianBlur(image, (0, 0), max(sigma_px, 0.1)).reshape(image.shape)


def adaptation(background: Array, pixels_per_degree: float) -> tuple[Array, Array]:
    """For `[rows, columns, RGB]` in cd/m²: the contrast matrices, and what edges leave of them."""
    background = np.ascontiguousarray(background, np.float32)
    weights = LUMINANCE_WEIGHTS.astype(np.float32)
    local = _blur(background, _ADAPTATION_DEG * pixels_per_degree)
    adapted = (1 - _STRAY_LIGHT) * local
    adapted += _STRAY_LIGHT * background.mean(axis=(0, 1), dtype=float).astype(np.float32)
    texture = (_blur(background, 0.015 * pixels_per_degree) - local) ** 2 @ weights
    activity = _blur(texture, _ADAPTATION_DEG / 2 * pixels_per_degree)
    activity /= np.maximum(adapted @ weights, 1e-6) ** 2
    unmasked = 1 / np.sqrt(1 + _MASKING**2 * np.maximum(activity - _FAINTEST_MASK**2, 0))
    return FITTED.contrasts(adapted), unmasked


class Pooling:
    """Sums energy around every point that the viewer could look at."""

    def __init__(self, shape: tuple[int, ...], pixels_per_degree: float) -> None:
        step = max(_CELL_DEG * pixels_per_degree, 1.0)
        self.shape = (math.ceil(shape[0] / step), math.ceil(shape[1] / step))
        self._cell_deg = step / pixels_per_degree
        self._near, wide = (
            [
                _aperture(cells, pixels / pixels_per_degree / cells, sigma_deg)
                for cells, pixels in zip(self.shape, shape, strict=False)
            ]
            for sigma_deg in APERTURES_DEG
        )
        self._wide = [_factor(math.sqrt(FITTED.wide_share) * each) for each in wide]
        self._even = float(self.squared_jnd(np.ones(self.shape, np.float32)).max())

    def cells(self, response: Array) -> Array:
        """The mean energy in each cell."""
        return kernels.mean_squares(np.ascontiguousarray(response, np.float32), *self.shape)

    def nearby(self, cells: Array) -> Array:
        down, across = self._near
        return down @ cells @ across

    def squared_jnd(self, cells: Array) -> Array:
        down, across = self._wide
        return self.nearby(cells) + down @ (down.T @ cells @ across) @ across.T

    def jnd(self, cells: Array) -> float:
        if cells.min() == (most := cells.max()):  # as on a clean frame
            return self.even_jnd(float(most))
        return math.sqrt(max(float(self.squared_jnd(cells).max()), 0.0))

    def even_jnd(self, energy: float) -> float:
        """Of this mean energy in every cell."""
        return math.sqrt(max(self._even * energy, 0.0))

    def patch_share(self, sigma_deg: float) -> float:
        """The JND of a pattern under a Gaussian, over that of the same all over the picture."""
        down, across = ((np.arange(n) - n / 2) * self._cell_deg / sigma_deg for n in self.shape)
        return self.jnd(np.exp(-(down[:, None] ** 2) - across**2)) / self.even_jnd(1)


def _aperture(count: int, cell_deg: float, sigma_deg: float) -> Array:
    places_deg = np.arange(count) * cell_deg
    weights = np.exp(-0.5 * ((places_deg[:, None] - places_deg) / sigma_deg) ** 2)
    return (cell_deg * np.where(weights > 1e-6, weights, 0)).astype(np.float32)


def _factor(aperture: Array) -> Array:
    """It is this times its transpose. A wide one is so smooth that a few columns do."""
    sizes, shapes = np.linalg.eigh(aperture.astype(float))
    kept = sizes > 1e-6 * sizes[-1]
    return np.ascontiguousarray(shapes[:, kept] * np.sqrt(sizes[kept]), np.float32)


def visibility(
    test: Array, reference: Array, *, pixels_per_degree: float, frame_rate_hz: float
) -> float:
    """How visible the difference is, in JND, where 1 is just perceptible.

    The arrays are `[frames, rows, columns, 3]`, linear BT.709 RGB in cd/m². One frame is a still
    picture, and a still `reference` serves for every frame of `test`. A clip is taken to loop.
    """
    test, reference = np.asarray(test), np.asarray(reference)
    _check(test, reference, pixels_per_degree, frame_rate_hz)
    change = np.subtract(test, reference, dtype=float).astype(np.float32)
    frames, rows, columns = change.shape[:3]
    matrices, unmasked = adaptation(reference.mean(axis=0), pixels_per_degree)
    cd_m2 = float(reference.mean(axis=(0, 1, 2), dtype=float) @ LUMINANCE_WEIGHTS)
    # The cosine transform mirrors the picture, so its border is no edge.
    down, across = (np.arange(size) / (2 * size) * pixels_per_degree for size in (rows, columns))
    cpd = np.hypot(down[:, None], across).astype(np.float32)
    pooling = Pooling((rows, columns), pixels_per_degree)
    cells = np.zeros((frames, *pooling.shape), np.float32)
    for kind in range(3):
        contrast = np.einsum("frcp,rcp->frc", change, matrices[:, :, kind]) * unmasked
        spectrum = fft.rfft(fft.dctn(contrast, axes=(1, 2)), axis=0)
        for index, plane in enumerate(spectrum):
            hz = np.array(index and index * frame_rate_hz / frames)
            plane *= FITTED.gain(kind, cpd, hz, cd_m2)
        responses = fft.idctn(fft.irfft(spectrum, frames, axis=0), axes=(1, 2))
        cells += [pooling.cells(response) for response in responses]
    span = min(max(round(MEMORY_S * frame_rate_hz), 1), frames) if frames > 1 else 1
    remembered = ndimage.uniform_filter1d(cells, span, axis=0, mode="wrap")
    return max(pooling.jnd(moment) for moment in remembered)


def _check(test: Array, reference: Array, pixels_per_degree: float, frame_rate_hz: float) -> None:
    for name, frames in (("test", test), ("reference", reference)):
        if frames.ndim != 4 or frames.shape[3] != 3 or frames.size == 0:
            raise InputError.of("visibility.bad-shape", name=name, shape=frames.shape)
        if frames.dtype.kind not in "fiu" or not np.isfinite(frames).all():
            raise InputError.of("visibility.not-numbers", name=name)
    counts = {len(test), len(reference)} - {1}
    if test.shape[1:] != reference.shape[1:] or len(counts) > 1:
        raise InputError.of("visibility.sizes-differ", test=test.shape, reference=reference.shape)
    if not 0 < pixels_per_degree < 10_000:
        raise InputError.of("visibility.bad-pixels-per-degree", pixels_per_degree=pixels_per_degree)
    if counts and not 0 < frame_rate_hz < math.inf:
        raise InputError.of("visibility.bad-frame-rate", frame_rate_hz=frame_rate_hz)
