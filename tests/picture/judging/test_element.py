"""Moving elements. The truth is what was painted on the screen."""

import numpy as np
import pytest

from analyser.core.signals import Frame
from analyser.picture.baseline.reference import PictureReference
from tests.rigs import screens
from tests.rigs.scenes import CAMERA_480P, Rig, judge
from tests.rigs.screens import BARS, frozen, painted, shuttle

CAMERA = Rig(CAMERA_480P).camera
GREEN = (5, 50, 5)


def film(scene, start_s, count, rate_hz=25):
    times_s = start_s + np.arange(count) / rate_hz
    return [Frame(CAMERA.shoot(scene(time_s), time_s), time_s) for time_s in times_s]


@pytest.fixture(scope="module")
def reference():
    return PictureReference(film(shuttle, 0, 26))


@pytest.mark.parametrize(
    ("scene", "rate_hz"),
    [(screens.box(), 25), (screens.line(), 30), (screens.box(64, 3, 2), 25)],
    ids=["box", "line", "slow black box"],
)
@pytest.mark.slow
def test_any_element_is_followed_where_the_reference_never_saw_it(scene, rate_hz):
    reference = PictureReference(film(scene, 0, 32, rate_hz))
    assert judge(reference, film(scene, 5.4, 14, rate_hz)).verdict == "pass"
    assert judge(reference, film(frozen(scene, 5.6, 3), 5.4, 14, rate_hz)).fault == "freeze"


def test_a_picture_shown_three_times_is_a_freeze_and_the_turn_is_not(reference):
    assert judge(reference, film(shuttle, 0.32, 10)).verdict == "pass"
    (event,) = judge(reference, film(frozen(shuttle, 0.16, 2), 0, 10)).events
    assert (event.start_s, event.detected_s) == pytest.approx((0.16, 0.24))
    assert (event.kind, event.size) == ("freeze", 2)


def test_an_exposure_that_comes_to_span_two_pictures_is_no_damage(reference):
    frames = film(lambda time_s: (shuttle(time_s) + shuttle(time_s + 0.04)) / 2, 0, 8)
    assert judge(reference, frames).verdict == "pass"


def test_pictures_that_are_left_out_fail(reference):
    seen = judge(reference, film(lambda time_s: shuttle(time_s + 0.12 * (time_s > 0.17)), 0, 9))
    assert [(event.kind, event.size) for event in seen.events] == [("skip", 3)]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda time_s: painted(shuttle(time_s), 496, 40, 16, 32, GREEN),
        lambda time_s: painted(shuttle(time_s), 495, 470 - round(375 * time_s), 29, 14, GREEN),
        lambda time_s: painted(shuttle(time_s), 495, 276, 16, 216, 2),
        lambda time_s: painted(shuttle(time_s), 0, 0, 4, 768, 2),
    ],
    ids=["beside its track", "on it", "half of it gone", "the top lines"],
)
def test_damage_fails_wherever_it_is(reference, spoil):
    assert judge(reference, film(spoil, 0, 8)).verdict == "fail"


def test_a_masked_clock_is_left_out_and_shown():
    def clock(time_s):
        return painted(BARS, 60, 600, 30, 60, 80 if time_s > 1 else 2)

    clean, later = film(clock, 0, 10), film(clock, 2, 8)
    assert judge(PictureReference(clean), later).verdict == "fail"
    masked = PictureReference(clean, masks=[(450, 95, 525, 140)])
    assert judge(masked, later).verdict == "pass"
    (outline,) = masked.unjudged()["masked"]
    assert [*outline.min(axis=0), *outline.max(axis=0)] == pytest.approx((450, 95, 525, 140), abs=2)
