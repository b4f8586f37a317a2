"""A picture that repeats is compared with the same phase of itself."""

from functools import partial

import cv2
import numpy as np
import pytest
from pytest import approx

from analyser import BenchError
from analyser.picture.motion.between import moved_to_fit
from analyser.simulator.tube import to_light
from tests.rigs import programmes, scenes, screens
from tests.rigs.studio import Studio, studio_for
from tests.support import has_message, raises

# The picture, whether it has bars, its period, and a place at which it moves.
LOOPS = {
    "square": (screens.shuttle, True, 1.0, (496, 340)),
    "mosaic": (programmes.mosaic, True, 1.0, (416, 300)),
    "menu": (programmes.menu, False, 2.0, (176, 560)),
    "pan": (programmes.pan, False, 2.56, (300, 300)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_passes_at_any_phase_and_fails_with_blocks_or_a_freeze(name):
    scene, has_bars, period_s, place = LOOPS[name]
    studio = studio_for(scene, period_s + 0.7, has_bars=has_bars)
    assert studio.reference.motion.loop.period_s == approx(period_s, abs=0.041)
    assert has_message(studio.reservations, "picture.partly-moving") == (not has_bars)

    studio.camera.time_s += 0.537
    assert studio.judge(studio.film(scene, 1)).verdict == "pass"

    def blocks(light, time_s):
        return screens.painted(light, *place, 32, 64, (4, 45, 4))

    spoilt = programmes.during(scene, studio.camera.time_s + 0.3, 0.04, blocks)
    seen = studio.judge(studio.film(spoilt, 0.8))
    assert seen.verdict == "fail"
    assert seen.events[0].start_s == approx(0.3, abs=0.07)

    frozen = screens.frozen(scene, studio.camera.time_s + 0.3, 5)
    assert studio.judge(studio.film(frozen, 0.8)).fault == "freeze"
    evidence = studio.last_judge.evidence()
    assert evidence.heat is None
    assert evidence.clip[0].time_s < 0.3 < 0.5 < evidence.clip[-1].time_s


@pytest.mark.slow
def test_a_smear_that_trails_the_square_fails_and_is_no_freeze():
    studio = studio_for(screens.shuttle, 1.7, has_bars=True)

    def smear(light, time_s):
        return np.maximum(light, screens.shuttle(time_s - 0.08))

    spoilt = programmes.during(screens.shuttle, studio.camera.time_s + 0.2, 0.36, smear)
    seen = studio.judge(studio.film(spoilt, 0.8))
    assert (seen.verdict, seen.fault) == ("fail", "blocking")


@pytest.mark.slow
def test_a_square_whose_path_does_not_repeat_to_the_pixel_passes():
    studio = studio_for(screens.shuttle, 1.7, has_bars=True)  # it gains a pixel in every round
    studio.camera.time_s += 4
    assert studio.judge(studio.film(screens.shuttle, 3)).verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("offset_s", [0.008, 0.016, 0.024])
def test_the_way_back_is_not_taken_for_a_wrong_speed(offset_s):
    def square(time_s):
        return to_light(scenes.moving(np.floor(25 * time_s) / 25))

    studio = Studio(rate_hz=30, shutter=0.6)
    studio.learn(studio.film(square, 1.7))
    studio.camera.time_s += offset_s
    assert studio.judge(studio.film(square, 2.5)).verdict == "pass"


@pytest.mark.slow
def test_a_dark_room_does_not_make_a_pan_look_like_a_shake():
    studio = Studio(1011, room_cd_m2=0.03, rate_hz=30)
    studio.learn(studio.film(programmes.pan, 3.3), has_bars=False)
    assert studio.reference.motion.loop.period_s == approx(2.56, abs=0.04)


@pytest.mark.slow
def test_a_camera_that_is_not_in_step_with_the_screen_passes_the_mosaic():
    studio = Studio(rate_hz=30, shutter=0.6)
    studio.learn(studio.film(programmes.mosaic, 1.7))
    studio.camera.time_s += 0.013
    assert studio.judge(studio.film(programmes.mosaic, 1)).verdict == "pass"


@pytest.mark.slow
def test_a_loop_that_begins_with_a_pause_is_learnt_when_its_length_is_given():
    def scene(time_s):
        return programmes.menu(max(time_s % 3.2 - 1.2, 0))

    studio = studio_for(scene, 5.5, loop_s=3.2)
    assert studio.reference.motion.loop.period_s == approx(3.2, abs=0.041)
    assert studio.judge(studio.film(scene, 3.2)).verdict == "pass"


def disc_at(across, down):
    cells = np.full((60, 80, 3), 40, np.uint8)
    return cv2.circle(cells, (across, down), 8, (220, 220, 220), -1)


@pytest.mark.parametrize("seed", range(5))
def test_a_thing_is_moved_to_where_it_is_seen_and_a_second_one_is_not_explained(seed):
    across, down = np.random.default_rng(seed).integers(2, 6, 2).tolist()
    learnt, seen = disc_at(35, 28), disc_at(35 + across, 28 - down)
    is_moving = np.zeros((60, 80), bool)
    is_moving[10:46, 15:70] = True
    moved = moved_to_fit(learnt, seen, is_moving, is_moving)
    assert cv2.absdiff(moved, seen).max() < 20

    doubled = np.maximum(learnt, disc_at(55, 28))
    assert cv2.absdiff(moved_to_fit(learnt, doubled, is_moving, is_moving), doubled).max() == 180


def pan_in_a_window(time_s, gains=1):
    light = programmes.still_menu().copy()
    light[100:400, 360:740] = cv2.resize(programmes.pan(time_s), (380, 300)) * np.float32(gains)
    return light


@pytest.mark.slow
def test_a_dimming_or_a_tint_of_only_what_moves_fails():
    studio = studio_for(pan_in_a_window, 3.3)
    assert has_message(studio.reservations, "picture.partly-moving")
    assert studio.judge(studio.film(pan_in_a_window, 0.6)).verdict == "pass"
    for gains in (0.8, (1, 0.8, 0.8)):
        spoilt = partial(pan_in_a_window, gains=gains)
        assert studio.judge(studio.film(spoilt, 0.4)).verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_that_is_dimmed_or_plays_at_the_wrong_speed_fails(name):
    scene, has_bars, period_s, _ = LOOPS[name]
    studio = studio_for(scene, period_s + 0.7, has_bars=has_bars)
    assert studio.judge(studio.film(lambda t: 0.7 * scene(t), 0.4)).verdict == "fail"
    for speed in (0.5, 2):
        seen = studio.judge(studio.film(lambda t, speed=speed: scene(speed * t), 1.2))
        assert seen.verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mosaic", "menu", "pan"])
def test_a_loop_that_leaves_out_six_pictures_fails(name):
    scene, has_bars, period_s, _ = LOOPS[name]
    studio = studio_for(scene, period_s + 0.7, has_bars=has_bars)
    jump_s = studio.camera.time_s + 0.3
    seen = studio.judge(studio.film(lambda t: scene(t + 0.24 * (t > jump_s)), 0.7))
    assert (seen.fault, seen.events[0].kind) == ("freeze", "skip")


@pytest.mark.slow
def test_a_stated_loop_that_does_not_repeat_is_refused():
    with raises(BenchError, "picture.no-loop", loop_s=3):
        studio_for(programmes.pan, 1.5, loop_s=3)
