import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError
from analyser.picture import visibility
from tests.support import outside, raises

PER_DEGREE = 60
X, Y = np.meshgrid(*[(np.arange(192) - 95.5) / PER_DEGREE] * 2)


def read(change, grey=30.0, rate_hz=25.0, per_degree=PER_DEGREE):
    reference = np.full((1, *change.shape[1:3], 3), grey)
    return visibility(
        reference + change, reference, pixels_per_degree=per_degree, frame_rate_hz=rate_hz
    )


def gabor(cpd, hz=0.0, colour=(1, 1, 1), sigma=0.5, x=X, y=Y):
    frames = np.cos(2 * np.pi * hz * np.arange(25 if hz else 1) / 25)
    patch = np.cos(2 * np.pi * cpd * y) * np.exp(-(x**2 + y**2) / (2 * sigma**2))
    return np.multiply.outer(np.multiply.outer(frames, patch), colour)


def test_the_modelfest_gabors_read_one_jnd():
    with outside("thresholds/modelfest_mean.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[:9]
    errors = [
        20 * np.log10(read(30 * gabor(cpd) / 10 ** float(row["mean_log10_sensitivity"])))
        for row, cpd in zip(rows, (1.12, 2, 2.83, 4, 5.66, 8, 11.3, 16, 22.6), strict=True)
    ]
    assert np.abs(errors).max() < 3
    assert np.sqrt(np.mean(np.square(errors))) < 2


@pytest.mark.parametrize("study", ["deLange1958", "kelly1961"])
def test_flicker_follows_the_published_curves(study):
    with outside("thresholds/flicker_foveal.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["dataset"] == study]
    errors = []
    for row in rows:
        grey, radius, hz, sensitivity = map(float, list(row.values())[1:])
        disc = np.hypot(X, Y)[::4, ::4] < radius
        change = np.multiply.outer(np.cos(np.pi / 2 * np.arange(4)), disc)[..., None] * np.ones(3)
        errors.append(20 * np.log10(read(grey / sensitivity * change, grey, 4 * hz, 15)))
    assert np.std(errors) < 3
    assert np.mean(errors) > -2  # never the less sensitive


@given(st.floats(0.5, 12), st.floats(0.01, 3))
def test_it_is_proportional_to_the_change_and_blind_to_its_direction(cpd, size):
    change = gabor(cpd)
    assert read(-size * change.transpose(0, 2, 1, 3)) == approx(size * read(change), rel=1e-3)


def test_no_change_reads_zero():
    assert read(0 * gabor(4)) == 0


def test_the_sampling_does_not_matter():
    coarse = gabor(3, x=X[::2, ::2], y=Y[::2, ::2])
    assert read(coarse, per_degree=30) == approx(read(gabor(3)), rel=0.05)


def test_flicker_helps_a_coarse_pattern_and_not_a_fine_one():  # Robson, 1966
    assert read(gabor(0.5, 6, sigma=0.7)) > 1.5 * read(gabor(0.5, sigma=0.7))
    assert read(gabor(12, 6)) < read(gabor(12))


def test_colour_is_seen_best_when_coarse_and_slow():
    red_green = (1, -0.2126 / 0.7152, 0)  # no change of luminance
    assert read(gabor(1, colour=red_green)) > 2 * read(gabor(12, colour=red_green))
    assert read(gabor(1, colour=red_green)) > 2 * read(gabor(1, 10, colour=red_green))
    assert read(0.05 * 30 * gabor(1, colour=red_green)) > 1


def test_an_edge_masks_a_change_beside_it():
    bars = np.where(X[None, ..., None] < 0, 15.0, 45.0) * np.ones(3)
    options = {"pixels_per_degree": PER_DEGREE, "frame_rate_hz": 25}
    at_edge, away = (
        visibility(bars * (1 + 0.02 * gabor(4, sigma=0.1, x=X - place)), bars, **options)
        for place in (0, 0.9)
    )
    assert at_edge < away / 2


def test_a_flash_is_not_averaged_away_by_a_long_clip():
    def clip(frames):
        return np.concatenate([np.repeat(gabor(4), 6, axis=0), np.zeros((frames, 192, 192, 3))])

    assert read(clip(60)) == approx(read(clip(20)), rel=0.05)


@pytest.mark.parametrize(
    ("test", "options", "code"),
    [
        (np.ones((8, 8, 3)), {}, "visibility.bad-shape"),
        (np.ones((1, 9, 8, 3)), {}, "visibility.sizes-differ"),
        (np.full((1, 8, 8, 3), np.nan), {}, "visibility.not-numbers"),
        (np.ones((1, 8, 8, 3)), {"pixels_per_degree": 0}, "visibility.bad-pixels-per-degree"),
        (np.ones((2, 8, 8, 3)), {"frame_rate_hz": 0}, "visibility.bad-frame-rate"),
    ],
)
def test_a_wrong_call_names_its_cure(test, options, code):
    usual = {"pixels_per_degree": 60, "frame_rate_hz": 25}
    with raises(InputError, code):
        visibility(test, np.ones((1, 8, 8, 3)), **usual | options)
