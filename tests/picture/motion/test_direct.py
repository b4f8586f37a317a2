"""A decoded stream or a capture card, whose pictures repeat code for code."""

from dataclasses import replace

import numpy as np
import pytest

from analyser.core.signals import Frame
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.pattern import draw
from tests.rigs.scenes import judge

pytestmark = pytest.mark.slow


def frame(number):
    levels = draw(576, 720, number % 25 / 25, 0.75, 13 / 25)
    return Frame(
        np.ascontiguousarray((255 * levels[..., ::-1] + 0.5).astype(np.uint8)), number / 25
    )


@pytest.fixture(scope="module")
def reference():
    return PictureReference([frame(n) for n in range(32)], later=map(frame, range(32, 75)))


def with_seventh(**changes):
    return [replace(frame(n), **changes) if n == 7 else frame(n) for n in range(20)]


def test_the_loop_itself_passes(reference):
    assert judge(reference, with_seventh()).verdict == "pass"


def test_a_slice_that_is_left_from_the_picture_before_fails(reference):
    pixels = frame(7).pixels
    pixels[512:528] = frame(6).pixels[512:528]
    assert judge(reference, with_seventh(pixels=pixels)).fault == "blocking"


def test_one_lost_picture_is_a_freeze(reference):
    lost = with_seventh(pixels=frame(6).pixels, fills_hole=True)
    assert judge(reference, lost).fault == "freeze"


def test_a_picture_whose_size_is_garbled_fails(reference):
    assert judge(reference, with_seventh(pixels=frame(7).pixels[:400, :500])).verdict == "fail"
