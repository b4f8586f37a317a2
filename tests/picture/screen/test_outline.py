import cv2
import numpy as np
import pytest

from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.outline import propose_outline
from tests.rigs import photographs
from tests.rigs.photographs import Shot, miss, photograph
from tests.support import outside


@pytest.mark.parametrize("room", [0, 0.5])
@pytest.mark.parametrize(
    "draw", [photographs.grey, photographs.card, photographs.crosshatch, photographs.scenery]
)
def test_a_lit_screen_is_outlined(draw, room):
    random = np.random.default_rng(2)
    shot = Shot(size=(426, 320), yaw_deg=20, roll_deg=4, rounding=0.05, room=room)
    frame, corners = photograph(draw(random), shot, random)
    proposed = propose_outline(frame)
    assert miss(proposed, corners) < 0.04
    Screen.from_corners(proposed, frame.shape)


@pytest.mark.parametrize("shape", [(1, 1, 3), (240, 320, 3)])
@pytest.mark.parametrize(("low", "high"), [(0, 4), (120, 130), (0, 256)])
def test_a_frame_of_noise_has_no_outline(shape, low, high):
    assert propose_outline(np.random.default_rng(0).integers(low, high, shape, np.uint8)) is None


# Model-labelled, as shares of the photo's width and height.
@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("crt_ntsc_palette", [(0.2, 0.19), (0.81, 0.21), (0.76, 0.84), (0.23, 0.82)]),
        ("crt_rgb_ramps", [(0.15, 0.13), (0.89, 0.13), (0.84, 0.66), (0.18, 0.58)]),
    ],
)
def test_real_tubes_are_outlined(name, shares):
    photo = cv2.imread(str(outside(f"screens/{name}.jpg")), cv2.IMREAD_REDUCED_COLOR_2)
    assert miss(propose_outline(photo), np.array(shares) * photo.shape[1::-1]) < 0.06
