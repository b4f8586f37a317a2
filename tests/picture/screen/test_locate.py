from dataclasses import replace

import cv2
import numpy as np
import pytest
from pytest import approx

from analyser import BenchError
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.screen.locate import find_screen, given_screen
from tests.rigs import photographs
from tests.rigs.photographs import Shot, miss, photograph
from tests.rigs.scenes import BARS, CAMERA_480P, CAMERA_720P, Rig, clean
from tests.support import has_message, outside, raises

WIDE = ((0.1, 0.2), (0.92, 0.16), (0.9, 0.82), (0.12, 0.78))
WASHED_OUT = [
    (252, 251, 253),
    (247, 242, 200),
    (125, 239, 242),
    (100, 226, 171),
    (243, 212, 244),
    (243, 131, 139),
    (71, 94, 246),
    (50, 35, 79),
]
TUBE = Shot(stripes=1, rounding=0.1, barrel=0.03, overscan=0.05, yaw_deg=15, room=0.3)


def shoot(draw, shot):
    random = np.random.default_rng(1)
    return photograph(draw(random), shot, random)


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


@pytest.mark.parametrize(("surround", "margin"), [((50, 35, 79), 60), ((180,) * 3, 60), (0, 0)])
def test_washed_out_bars_are_found(surround, margin):
    frame = np.full((240 + 2 * margin, 320 + 2 * margin, 3), surround, np.uint8)
    frame[margin : margin + 240, margin : margin + 320] = np.repeat(WASHED_OUT, 40, axis=0)
    found = find_screen(frame[..., ::-1])
    assert (found.shows_standard_bars, found.shows_smpte_bars) == (True, False)
    corners = np.array([(0, 0), (320, 0), (320, 240), (0, 240)]) + margin - 0.5
    assert miss(found.corners, corners) < 0.01


@pytest.mark.parametrize(
    "shot",
    [
        replace(TUBE, exposure=2.5, crosstalk=0.4, tint=(0.9, 1, 1.3)),
        Shot(exposure=0.06, bands=0.1, aspect=16 / 9),
        Shot(roll_deg=130, share=0.9),
    ],
    ids=["overexposed tube", "dim", "turned"],
)
def test_photographed_bars_are_found(shot):
    frame, corners = shoot(photographs.standard, shot)
    found = find_screen(frame)
    assert found.shows_standard_bars
    assert miss(found.corners, corners) < 0.01


@pytest.mark.parametrize(
    ("draw", "shot"), [(photographs.smpte, TUBE), (photographs.rp_219, Shot(aspect=16 / 9))]
)
def test_smpte_bars_give_the_whole_picture(draw, shot):
    frame, corners = shoot(draw, shot)
    for screen in (find_screen(frame), given_screen(frame, corners)):
        assert (screen.shows_standard_bars, screen.shows_smpte_bars) == (False, True)
        assert miss(screen.corners, corners) < 0.01


def test_smpte_bars_under_a_caption_do_not_pass_for_the_standard_ones():
    picture = photographs.smpte(None)
    picture[325:370, 390:570] = 0
    frame, corners = shoot(lambda random: picture, Shot(share=0.6, yaw_deg=25))
    found = find_screen(frame)
    assert found.shows_smpte_bars
    assert miss(found.corners, corners) < 0.01


def test_a_capture_cards_frame_is_the_screen():
    found = find_screen((255 * BARS[..., ::-1]).astype(np.uint8))
    assert found.corners == ((0, 0), (767, 0), (767, 575), (0, 575))


def test_bars_in_another_order_are_refused():
    shuffled = np.hstack([np.split(BARS, 8, axis=1)[bar] for bar in (0, 2, 1, 3, 4, 5, 6, 7)])
    with raises(BenchError, "picture.no-bars"):
        find_screen(next(Rig(CAMERA_480P).film(lambda time_s: shuffled, 1)).pixels)


def test_real_screens_without_the_eight_bars_are_refused():
    photos = list(outside("screens").glob("*.jpg"))
    assert photos
    for path in photos:
        with raises(BenchError, "picture.no-bars"):
            find_screen(cv2.imread(str(path), cv2.IMREAD_REDUCED_COLOR_2))


@pytest.mark.parametrize("blur_px", [0.7, 1.2, 2.2])
def test_the_blur_is_measured(blur_px):
    reference = Rig(replace(CAMERA_720P, blur_px=blur_px)).learn(3)
    # Linear interpolation adds a variance of 1/6 on each of the two resamplings, at most.
    assert blur_px < blur_sigma_px(reference.blur) < 1.05 * np.sqrt(blur_px**2 + 2 / 6)


@pytest.mark.parametrize(
    ("changes", "code", "values"),
    [
        ({"white": 1.3}, "picture.bars-overexposed", {"names": "white"}),
        ({"white": 0.08}, "picture.underexposed", {}),
        ({"blur_px": 2.5}, "picture.blurred", {}),
        ({"columns": 320, "rows": 240}, "picture.screen-too-small", {}),
        ({"bands": 0.05}, "picture.scan-bands", {}),
    ],
    ids=str,
)
def test_the_user_is_told_what_to_fix(changes, code, values):
    advice = Rig(replace(CAMERA_480P, **changes)).learn(8).advice
    assert has_message(advice, code, **values)


def test_scan_bands_show_in_a_single_frame():
    assert Rig(replace(CAMERA_480P, bands=0.08)).learn(1).advice[0].code == "picture.scan-bands"
