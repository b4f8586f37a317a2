"""Each fast loop against the plain library call that it stands for."""

import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import ndimage

from analyser.picture import kernels
from analyser.picture.camera import bins, fourier
from analyser.picture.camera.response import CameraResponse
from analyser.picture.screen.grid import shrink
from analyser.picture.screen.resampling import resample
from analyser.picture.viewer.model import Pooling
from analyser.picture.viewer.sensitivity import APERTURES_DEG, FITTED
from tests.rigs.scenes import CAMERA_480P, Rig, grating, judge

randoms = st.integers(0, 9999).map(np.random.default_rng)
sizes = st.integers(6, 40).map(lambda half: 2 * half)


@given(randoms, sizes, sizes)
def test_the_transforms_are_numpys(random, rows, columns):
    plane = random.standard_normal((rows, columns), np.float32)
    spectrum = fourier.forward(plane)
    assert np.abs(spectrum - np.fft.rfft2(plane)).max() < 1e-3
    spectrum *= random.random(spectrum.shape) < 0.5  # which breaks the end columns' symmetry
    wanted = np.fft.irfft2(spectrum)
    assert np.abs(fourier.inverse(spectrum) - wanted).max() < 1e-5


@given(randoms, sizes, sizes)
def test_resampling_is_bilinear_inside_and_beyond_the_frame(random, rows, columns):
    pixels = random.integers(0, 256, (rows, columns, 3), np.uint8)
    across, down = (random.uniform(-5, n + 5, (20, 70)).astype(np.float32) for n in (columns, rows))
    pose = random.normal(0, (0.02, 0.02, 2), (2, 3))
    x, y = np.tensordot(pose + np.eye(2, 3), [across, down, np.ones_like(down)], 1)
    wanted = [
        ndimage.map_coordinates(plane, (y, x), float, order=1, mode="nearest")
        for plane in np.moveaxis(pixels, 2, 0)
    ]
    assert np.abs(resample(pixels, across, down, pose) - np.dstack(wanted)).max() < 0.51


@given(randoms, st.integers(4, 70), st.integers(4, 70))
def test_shrinking_takes_the_mean(random, rows, columns):
    pixels = random.integers(0, 256, (rows, columns, 3), np.uint8)
    whole = pixels[: rows // 4 * 4, : columns // 4 * 4].reshape(rows // 4, 4, -1, 4, 3)
    assert np.abs(shrink(pixels, 4) - whole.mean(axis=(1, 3))).max() <= 0.5


@given(randoms, sizes, sizes, st.integers(1, 30), st.integers(1, 30))
def test_cells_hold_the_mean_square_of_their_area(random, height, width, rows, columns):
    values = random.standard_normal((height, width), np.float32)
    fine = (values.astype(float) ** 2).repeat(rows, 0).repeat(columns, 1)
    wanted = fine.reshape(rows, height, columns, width).mean(axis=(1, 3))
    assert kernels.mean_squares(values, rows, columns) == approx(wanted, abs=1e-4)


@given(randoms, sizes, sizes, st.booleans())
def test_bins_are_chosen_by_line_neighbours_block_and_ring(random, rows, columns, broad):
    spectrum = random.standard_normal((rows + 16, 2 * columns + 32), np.float32)
    noise = random.uniform(1, 3, (rows + 16, columns + 16)).astype(np.float32)
    ratios, blocks = bins.over_noise(spectrum, noise, 4.0)
    assert ratios == approx(np.abs(spectrum.view(np.complex64)) ** 2 / noise, rel=1e-4)
    held = np.minimum(ratios, 4)
    assert blocks[0, 0] == approx(held[:16, :16].mean(), rel=1e-4)
    blocks *= broad & (blocks > 1.05)
    rings, ring_of = broad * np.array([0, 0, 1.5]), random.integers(0, 3, noise.shape, np.uint8)
    near = ndimage.uniform_filter(held, (3, 9), mode=("wrap", "mirror"))
    spread = cv2.resize(blocks, noise.shape[::-1], interpolation=cv2.INTER_NEAREST)
    excess = np.max([ratios * (ratios > 4), near * (near > 1.3), spread, rings[ring_of]], axis=0)
    chosen, shares = bins.choose(ratios, 4.0, 1.3, blocks, rings, ring_of)
    assert np.array_equal(chosen, np.flatnonzero(excess))
    assert shares == approx(1 - 1 / excess.ravel()[chosen], abs=1e-5)


@given(randoms, sizes, sizes)
def test_the_wide_aperture_loses_nothing_by_its_few_columns(random, rows, columns):
    """At this scale a cell is a pixel, so the two Gaussians are plain convolutions."""
    cells, wanted = random.random((rows, columns), np.float32) ** 8, 0
    for sigma_deg, share in zip(APERTURES_DEG, (1, FITTED.wide_weight), strict=True):
        blurred = ndimage.gaussian_filter(cells, 5 * sigma_deg, mode="constant", truncate=6)
        wanted += share * 2 * np.pi * sigma_deg**2 * blurred
    assert Pooling(cells.shape, 5).squared_jnd(cells) == approx(wanted, rel=2e-3)


@given(st.floats(1.5, 3), st.floats(0, 0.1))
def test_codes_are_the_inverse_of_light(gamma, toe):
    response, codes = CameraResponse(gamma=gamma, toe=toe), np.arange(0, 255.1, 0.5)
    assert response.codes(response.linear(codes)) == approx(codes, abs=1e-3)
    assert response.codes(np.array([-1, 2])) == approx([0, 255], abs=1e-3)


def test_two_cores_give_what_one_does():
    rig, threads, seen = Rig(CAMERA_480P), cv2.getNumThreads(), []
    reference, frames = rig.learn(10), list(rig.film(grating(4, 5, 0.02), 8))
    for count in (1, 2):
        cv2.setNumThreads(count)
        seen.append(judge(reference, frames))
    cv2.setNumThreads(threads)
    assert seen[0] == seen[1]
    assert seen[0].verdict == "fail"
