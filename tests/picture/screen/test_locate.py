from dataclasses import replace

import cv2
import numpy as np
import pytest
from pytest import approx

from analyser import BenchError
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.screen.locate import find_screen
from benchmarks.scenes import BARS, CAMERA_480P, CAMERA_720P, Rig, clean
from tests.support import outside

WIDE = ((0.1, 0.2), (0.92, 0.16), (0.9, 0.82), (0.12, 0.78))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"bulge": 0.05, "rounding": 0.1},
        {"glare_cd_m2": 25},
        {"saturation": 0.35},
        {"corners": WIDE},
        {"room_cd_m2": 2, "noise_codes": 6, "blur_px": 2},
    ],
    ids=str,
)
def test_the_corners_are_found_within_a_hundredth_of_the_height(changes):
    optics = replace(CAMERA_480P, **changes)
    found = find_screen(next(Rig(optics).film(clean, 1)).pixels)
    assert np.array(found.corners) == approx(np.array(optics.screen.corners), abs=3.5)


def test_a_capture_cards_frame_is_the_screen():
    found = find_screen((255 * BARS[..., ::-1]).astype(np.uint8))
    assert found.corners == ((0, 0), (767, 0), (767, 575), (0, 575))


def test_bars_in_another_order_are_refused():
    shuffled = np.hstack([np.split(BARS, 8, axis=1)[bar] for bar in (0, 2, 1, 3, 4, 5, 6, 7)])
    with pytest.raises(BenchError, match="--corners"):
        find_screen(next(Rig(CAMERA_480P).film(lambda time_s: shuffled, 1)).pixels)


def test_real_screens_without_the_eight_bars_are_refused():
    photos = list(outside("screens").glob("*.jpg"))
    assert photos
    for path in photos:
        with pytest.raises(BenchError, match="--corners"):
            find_screen(cv2.imread(str(path), cv2.IMREAD_REDUCED_COLOR_2))


@pytest.mark.parametrize("blur_px", [0.7, 1.2, 2.2])
def test_the_blur_is_measured(blur_px):
    reference = Rig(replace(CAMERA_720P, blur_px=blur_px)).learn(3)
    # Linear interpolation adds a variance of 1/6 on each of the two resamplings, at most.
    assert blur_px < blur_sigma_px(reference.blur) < 1.05 * np.sqrt(blur_px**2 + 2 / 6)


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"white": 1.3}, "white bar is overexposed"),
        ({"white": 0.08}, "underexposed"),
        ({"blur_px": 2.5}, "Focus"),
        ({"columns": 320, "rows": 240}, "pixels high"),
        ({"bands": 0.05}, "Scan bands"),
    ],
    ids=str,
)
def test_the_user_is_told_what_to_fix(changes, word):
    advice = " ".join(Rig(replace(CAMERA_480P, **changes)).learn(8).advice)
    assert word in advice


def test_scan_bands_show_in_a_single_frame():
    assert "Scan bands" in Rig(replace(CAMERA_480P, bands=0.08)).learn(1).advice[0]
