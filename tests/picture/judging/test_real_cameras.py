"""What cameras and TVs do of their own accord must neither pass a fault nor fail a clean EUT."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from analyser.core.signals import Frame
from analyser.picture.judging.blindness import why_nothing_can_pass
from analyser.picture.judging.reservations import reservations_on
from tests.rigs import screens
from tests.rigs.studio import Studio, studio_for
from tests.support import has_message

pytestmark = pytest.mark.slow


def grey(pixels):
    return cv2.cvtColor(cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


def repeated(frames, times):
    for frame in frames:
        for repeat in range(times):
            yield Frame(frame.pixels, frame.time_s + repeat / 25 / times)


def test_a_camera_in_night_mode_gives_no_pass_on_the_bars():
    studio = Studio()
    studio.learn(studio.film(screens.bars, 1.2, grey), has_bars=False)
    seen = studio.judge(studio.film(screens.bars, 0.6, grey))
    assert seen.verdict == "invalid"
    assert has_message(seen.problems, "picture.bars-without-colour")


def test_a_camera_that_goes_over_to_night_mode_does_not_fail_the_eut():
    studio = studio_for(screens.bars, 1.2, has_bars=True)
    seen = studio.judge(studio.film(screens.bars, 0.6, grey))
    assert seen.verdict == "invalid"
    assert has_message(seen.problems, "picture.night-mode")


@pytest.mark.parametrize("times", [2, 4])
def test_a_recorder_that_repeats_its_frames_judges_as_its_camera_does(times):
    studio = Studio()
    studio.learn(repeated(studio.film(screens.bars, 1.5), times))
    assert studio.judge(repeated(studio.film(screens.bars, 0.6), times)).verdict == "pass"
    beat = screens.with_fault(screens.bars, screens.wave(3, 5), 3, 5)
    seen = studio.judge(repeated(studio.film(beat, 0.6), times))
    assert 20 * np.log10(seen.jnd / 3) == pytest.approx(0, abs=2)


def test_a_pixel_shift_is_invalid_and_a_jitter_fails():
    studio = studio_for(screens.bars, 1.2, has_bars=True)
    shifted = screens.painted(np.roll(screens.BARS, 3, axis=1), 0, 0, screens.ROWS, 3, 2)
    seen = studio.judge(studio.film(lambda time_s: shifted, 0.6))
    assert seen.verdict == "invalid"
    assert has_message(seen.problems, "picture.pixel-shift")

    def jitter(time_s):
        return shifted if round(25 * time_s) % 2 else screens.BARS

    assert studio.judge(studio.film(jitter, 0.6)).fault == "sync"


def test_a_pass_in_a_dark_room_says_that_brightness_was_not_judged():
    dark = Studio(room_cd_m2=0.03, automatic=True)
    dark.learn(dark.film(screens.bars, 1.2))
    assert has_message(dark.reservations, "picture.dark-room")
    assert studio_for(screens.bars, 1.2, has_bars=True).reservations == []


def test_a_camera_that_may_hide_a_faint_spot_passes_and_says_so():
    studio = studio_for(screens.bars, 2.0, has_bars=True)
    reference = studio.reference
    floors = reference.limits.floors
    for spot_jnd, may_pass, is_named in ((1.9, True, False), (2.5, True, True), (3.1, False, True)):
        reference.limits.floors = replace(floors, spot=spot_jnd)
        assert (why_nothing_can_pass(reference) is None) == may_pass
        assert has_message(reservations_on(reference), "picture.spot-unseen") == is_named
