"""The truth is `visibility()` on the ideal picture, which the judge never sees."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from pytest import approx

from analyser import BenchError
from analyser.capture.video_track import VideoRecording
from analyser.core.signals import Frame
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.judge import PictureJudge
from analyser.picture.judging.options import PictureOptions
from tests.rigs import scenes
from tests.rigs.scenes import BARS, CAMERA_480P, CAMERA_720P, Rig, clean, grating_of, judge
from tests.support import has_message, outside, raises


@pytest.fixture(scope="module")
def bench():
    rig = Rig(CAMERA_480P)
    return rig, rig.learn(16)


def altered(frames, change):
    return [Frame(change(frame.pixels), frame.time_s) for frame in frames]


def exposed(gain):
    return lambda pixels: cv2.convertScaleAbs(pixels, alpha=gain)


def frames_of(path):
    return list(iter(VideoRecording(path).read, None))


def test_one_jnd_reads_within_2_db_through_the_standard_camera():
    rig = Rig(CAMERA_720P)
    reference = rig.learn(16)
    assert judge(reference, rig.film(clean, 10)).jnd < 0.5
    for cpd, hz in ((1, 5), (4, 12.5), (10, 5)):
        seen = judge(reference, rig.film(grating_of(1, cpd, hz), 8))
        assert 20 * np.log10(seen.jnd) == approx(0, abs=2)


def test_a_pattern_is_measured(bench):
    rig, reference = bench
    seen = judge(reference, rig.film(grating_of(3, 2.5, angle_deg=-40), 6))
    assert (seen.verdict, seen.fault) == ("fail", "pattern")
    assert seen.stripes.cycles_per_degree == approx(2.5, abs=0.1)
    assert seen.stripes.angle_deg == approx(-40, abs=2)


def test_a_burst_is_an_event_with_its_times(bench):
    rig, reference = bench
    frames = [*rig.film(clean, 10), *rig.film(grating_of(4, 3), 5), *rig.film(clean, 15)]
    (event,) = judge(reference, frames).events
    assert (event.start_s, event.end_s) == approx((0.4, 0.6), abs=0.041)
    assert 0.4 <= event.detected_s + 1e-9 < 0.5


@pytest.mark.parametrize("place", [0, 4, 8])
def test_one_bad_frame_fails_wherever_it_is(bench, place):
    rig, reference = bench
    shown = [clean] * 9
    shown[place] = lambda time_s: 0.6 * BARS
    assert judge(reference, [next(rig.film(scene, 1)) for scene in shown]).verdict == "fail"


def test_a_small_blemish_fails(bench):
    rig, reference = bench
    scene = scenes.spot(0.06)
    assert scenes.true_jnd(scene, 1) > 3
    assert judge(reference, rig.film(scene, 6)).verdict == "fail"


def test_a_coarse_cameras_chance_blemishes_are_not_the_sets():
    rig = Rig(replace(CAMERA_480P, columns=384, rows=288, noise_codes=1.5, jpeg_quality=92))
    assert judge(rig.learn(), rig.film(clean, 100)).jnd < 0.5


def test_a_pass_waits_for_the_dwell_and_a_failure_does_not(bench):
    rig, reference = bench

    def frames_needed(scene):
        watcher = PictureJudge(reference, PictureOptions(dwell_s=0.59))
        for count, frame in enumerate(rig.film(scene, 30), 1):
            watcher.feed(frame)
            if watcher.decision():
                return count

    assert frames_needed(clean) == 16
    assert frames_needed(lambda time_s: 0 * BARS) == 2


@pytest.mark.parametrize("name", scenes.FAULT_NAMES)
def test_faults_are_named(bench, name):
    rig, reference = bench
    random = np.random.default_rng(7)
    seen = [judge(reference, rig.film(scenes.random_fault(name, random), 2)) for _ in range(4)]
    assert [(each.verdict, each.fault) for each in seen] == [("fail", name)] * 4


def test_a_moving_element_is_no_fault_until_it_stops():
    rig = Rig(CAMERA_480P)
    reference = rig.learn(25, scenes.moving)
    assert judge(reference, rig.film(scenes.moving, 20)).verdict == "pass"
    assert judge(reference, rig.film(lambda time_s: scenes.moving(0.3), 12)).fault == "freeze"
    stalled = next(rig.film(scenes.moving, 1)).pixels
    assert judge(reference, altered(rig.film(clean, 12), lambda _: stalled)).verdict == "invalid"


@pytest.mark.parametrize(
    "changes",
    [{"shake_px": 2, "drift": 0.15}, {"bands": 0.04}, {"moire": 0.03, "shake_px": 1}],
    ids=str,
)
@pytest.mark.slow
def test_the_cameras_faults_neither_cause_nor_hide_a_failure(changes):
    rig = Rig(replace(CAMERA_480P, **changes))
    reference = rig.learn(20)
    assert judge(reference, rig.film(clean, 30)).verdict == "pass"
    assert judge(reference, rig.film(grating_of(1.4, 3), 8)).verdict == "fail"


def test_nothing_passes_against_a_reference_taken_with_rf_on():
    rig, disturbed = Rig(CAMERA_480P), grating_of(4, 3)
    seen = judge(rig.learn(12, disturbed), rig.film(disturbed, 6))
    assert (seen.verdict, seen.problems[0].code) == ("invalid", "picture.reference-not-clean")


@pytest.mark.parametrize(("dropped", "verdict"), [(2, "pass"), (12, "invalid")])
def test_dropped_frames_that_could_hide_a_fault_give_no_pass(bench, dropped, verdict):
    rig, reference = bench
    frames = list(rig.film(clean, 8 + dropped))
    frames[4 : 5 + dropped] = [replace(frames[4 + dropped], after_gap=True)]
    assert judge(reference, frames).verdict == verdict


def test_the_room_tells_exposure_from_a_dimmer_screen(bench):
    rig, reference = bench
    assert judge(reference, altered(rig.film(clean, 8), exposed(0.92))).verdict == "pass"
    assert judge(reference, rig.film(lambda time_s: 0.92 * BARS, 8)).fault == "luminance"
    hidden = altered(rig.film(lambda time_s: 0.88 * BARS, 8), exposed(1.11))
    assert judge(reference, hidden).verdict != "pass"


def test_flicker_is_not_taken_for_exposure(bench):
    rig, reference = bench
    assert judge(reference, rig.film(grating_of(3, 0), 12)).verdict == "fail"


def test_a_picture_that_slips_inside_its_screen_is_not_taken_for_shake(bench):
    rig, reference = bench
    slips = judge(reference, rig.film(lambda t: np.roll(BARS, 3 * (round(25 * t) % 4), axis=1), 8))
    assert slips.fault == "sync"


def test_a_picture_that_has_shifted_and_stays_there_is_the_euts_only_if_it_follows_rf(bench):
    rig, reference = bench
    shifted = judge(reference, rig.film(lambda time_s: np.roll(BARS, 3, axis=1), 8))
    assert (shifted.verdict, shifted.suspect) == ("invalid", "sync")
    assert has_message(shifted.problems, "picture.pixel-shift")


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda pixels: np.roll(pixels, (12, 30), axis=(0, 1)), "picture.surroundings-changed"),
        (lambda pixels: np.roll(pixels, 11, axis=1), "picture.surroundings-changed"),
        (exposed(0.03), "picture.view-changed"),
        (
            lambda pixels: cv2.rectangle(pixels, (200, 250), (400, 480), (90, 110, 160), -1),
            "picture.surroundings-changed",
        ),
        (lambda pixels: pixels[::2, ::2].copy(), "picture.size-changed"),
    ],
)
def test_a_disturbed_camera_is_invalid(bench, change, code):
    rig, reference = bench
    seen = judge(reference, altered(rig.film(clean, 8), change))
    assert (seen.verdict, seen.fault, seen.events) == ("invalid", None, ())
    assert has_message(seen.problems[0], code)


@pytest.mark.parametrize(("live", "stalled"), [(0, 5), (10, 12)])
def test_a_stalled_camera_is_invalid(bench, live, stalled):
    rig, reference = bench
    frames = list(rig.film(clean, live + stalled))
    frames[live:] = altered(frames[live:], lambda _, last=frames[live].pixels: last)
    seen = judge(reference, frames)
    assert seen.verdict == "invalid"
    assert has_message(seen.problems[0], "picture.camera-stalled")


def test_an_unusable_reference_is_refused():
    rig = Rig(CAMERA_480P)
    frames = list(rig.film(clean, 10))
    with raises(BenchError, "picture.reference-stalled"):
        PictureReference(altered(frames, lambda _: frames[0].pixels))
    with raises(BenchError, "picture.reference-black"):
        PictureReference(altered(frames, exposed(0.02)))
    with raises(BenchError, "picture.reference-changes"):
        PictureReference([*frames, *rig.film(lambda time_s: 0.3 * BARS, 2)])


@pytest.mark.parametrize("changes", [{"noise_codes": 25}, {"white": 5}], ids=str)
def test_a_camera_too_poor_to_see_one_jnd_gives_no_pass(changes):
    rig = Rig(replace(CAMERA_480P, **changes))
    seen = judge(rig.learn(12, corners=CAMERA_480P.screen.corners), rig.film(clean, 8))
    assert seen.verdict == "invalid"
    assert has_message(seen.problems[0], "picture.floor-too-high", "picture.blind-where-clipped")


def test_a_reference_of_one_frame_shows_a_failure_but_gives_no_pass(bench):
    rig, usual = bench
    reference = rig.learn(1)
    assert reference.floor_jnd > usual.floor_jnd
    assert has_message(reference.problems[-1], "picture.few-frames", count=1)
    assert judge(reference, rig.film(clean, 8)).problems[0].code == "picture.reference-too-short"
    assert judge(reference, rig.film(grating_of(2, 3), 8)).verdict == "fail"


def test_a_laboratorys_offset_moves_the_criterion(bench):
    rig, reference = bench
    frames = list(rig.film(grating_of(1.5, 3), 8))
    lenient = PictureJudge(reference, PictureOptions(offset_db=6.0206))
    for frame in frames:
        lenient.feed(frame)
    assert lenient.conclude().verdict == "pass"
    assert lenient.conclude().jnd == approx(judge(reference, frames).jnd / 2, rel=1e-3)


def test_a_real_pal_decoder():
    folder = outside("pal-receiver")
    reference = PictureReference(frames_of(folder / "reference.mkv"))
    own, faint, plain = (
        judge(reference, frames_of(folder / f"{name}.mkv"))
        for name in ("reference", "cw_1003khz_-50db", "cw_1003khz_-30db")
    )
    assert (own.verdict, plain.verdict, plain.fault) == ("pass", "fail", "pattern")
    assert own.jnd < faint.jnd
    assert 20 * np.log10(plain.jnd / faint.jnd) == approx(19, abs=3)


@pytest.mark.parametrize("box", [(0, 0, 768, 432), (200, 100, 520, 340)])
def test_a_real_camera_on_a_still_room_does_not_fail(box):
    frames = frames_of(outside("screens/static_room_4s.mp4"))
    left, top, right, bottom = box
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    seen = judge(PictureReference(frames[:20], corners=corners), frames[20:])
    assert seen.events == ()
    assert seen.jnd < 0.5
