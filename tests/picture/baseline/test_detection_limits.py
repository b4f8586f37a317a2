"""Cameras that lose or hide a fault. The truth is `visibility()` on the ideal picture."""

import copy
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser.core.signals import Frame
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera import losses
from analyser.picture.camera.bands import Bands
from analyser.picture.judging.judge import PictureJudge
from tests.rigs.filming import Camera, Traits
from tests.rigs.scenes import judge
from tests.rigs.screens import BARS, bars, patch, snow, wave, with_fault
from tests.support import has_message

SMALL = Traits(rows=480, screen_px=410, blur_px=0.6, noise_codes=1.5)
DARK = replace(SMALL, room_cd_m2=0.03)


def film(camera, scene, count):
    quality, start_s = [cv2.IMWRITE_JPEG_QUALITY, camera.traits.quality], camera.time_s
    return [
        Frame(
            cv2.imdecode(cv2.imencode(".jpg", pixels, quality)[1], 1),
            start_s + number / camera.traits.rate_hz,
        )
        for number, pixels in enumerate(camera.frames(scene, count))
    ]


def bench(traits, count=14):
    camera = Camera(traits)
    return camera, PictureReference(film(camera, bars, count))


def steady(gains):
    light = BARS * np.array(gains, np.float32)
    return lambda time_s: light


def small(change):
    area = patch(4, 4, 1.0)
    return lambda time_s: area * change(time_s)


@pytest.fixture(scope="module")
def learnt():
    return bench(SMALL, 24)


@pytest.fixture
def plain(learnt):
    """Each test gets the same noise, whichever ran before it."""
    return copy.deepcopy(learnt[0]), learnt[1]


@pytest.mark.parametrize(("jnd", "verdict"), [(0.6, "pass"), (0.9, "invalid"), (1.2, "fail")])
def test_a_reading_inside_its_uncertainty_is_no_pass(plain, jnd, verdict):
    camera, reference = plain
    seen = judge(reference, film(camera, with_fault(bars, wave(3, 1), jnd, 1), 8))
    assert (seen.verdict, seen.too_close) == (verdict, verdict == "invalid")


def test_snow_reads_within_2_db(plain):
    camera, reference = plain
    seen = judge(reference, film(camera, with_fault(bars, snow(2), 2, 25), 14))
    assert 20 * np.log10(seen.jnd / 2) == approx(0, abs=2)


def test_a_faint_spot_shows_in_the_mean_of_the_frames(plain):
    camera, reference = plain
    spot = patch(4, 5.5, 0.2)
    assert (
        judge(reference, film(camera, with_fault(bars, lambda _: -spot, 1.5), 13)).verdict != "pass"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "change", "hz"),
    [
        ({"blend": 0.25, "noise_codes": 4}, wave(2, 9), 9),
        ({"quality": 55, "shading": 0}, wave(2, 6), 6),
        ({"screen_px": 260}, wave(11, 2), 2),
        ({"rate_hz": 10, "shutter": 1.0}, wave(2, 10), 10),
        ({"bands": 0.08}, wave(0.25, 2, 90), 2),
        ({"blend": 0.5, "noise_codes": 2.5, "quality": 85}, small(wave(1.5, 8)), 8),
        ({"blend": 0.25, "quality": 80}, small(wave(1.5, 8)), 8),
    ],
    ids=["noise reduction", "coarse JPEG", "far", "slow shutter", "bands", "small", "rounded away"],
)
def test_what_a_camera_weakens_does_not_pass(changes, change, hz):
    camera, reference = bench(replace(SMALL, **changes), 24)
    assert judge(reference, film(camera, with_fault(bars, change, 2.2, hz), 13)).verdict != "pass"


@pytest.mark.parametrize("noise", [0, 2])
def test_an_input_with_no_signal_gives_no_pass_though_its_corners_are_given(noise):
    codes = np.random.default_rng(0).normal((200, 40, 40), noise, (18, 360, 480, 3))
    frames = [Frame(each.astype(np.uint8), k / 25) for k, each in enumerate(codes)]
    reference = PictureReference(frames[:10], corners=[(0, 0), (479, 0), (479, 359), (0, 359)])
    assert judge(reference, frames[10:]).problems[0].code == "picture.featureless"


def test_an_overexposed_bar_is_named_and_forbids_a_pass():
    camera, reference = bench(replace(SMALL, white=1.4))
    assert has_message(reference.advice[0], "picture.bars-overexposed", names="white")
    assert judge(reference, film(camera, bars, 7)).problems[0].code == "picture.blind-where-clipped"
    assert "clipped" in reference.unjudged()


@pytest.mark.parametrize(
    "traits", [replace(SMALL, automatic=True), DARK], ids=["automatic", "dark"]
)
def test_what_may_be_the_camera_or_the_set_is_neither_passed_nor_failed(traits):
    camera, reference = bench(traits)
    seen = [judge(reference, film(camera, steady(g), 7)) for g in (1, 0.95, (0.95, 1, 1))]
    assert [each.verdict for each in seen] == ["pass", "invalid", "invalid"]
    assert seen[1].suspect == "luminance"
    assert seen[2].suspect == "colour"


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"bands": 0.05, "bands_hz": 0.04}, {"moire": 0.03, "creep_px_s": 0.05}], ids=str
)
def test_what_creeps_in_the_camera_does_not_fail_a_clean_set(changes):
    camera, reference = bench(replace(SMALL, **changes), 24)
    camera.time_s += 5
    assert judge(reference, film(camera, bars, 10)).verdict != "fail"


def test_a_very_slow_camera_still_gets_an_answer(plain):
    camera, reference = plain
    watcher = PictureJudge(reference)
    for number, frame in enumerate(film(camera, bars, 8)):
        watcher.feed(Frame(frame.pixels, 0.18 * number))
    assert watcher.decision()


@pytest.mark.parametrize("kept", [0.0, 0.5, 0.75])
def test_averaging_is_read_from_the_noise_even_under_fresh_rounding(kept):
    random, held, spectra = np.random.default_rng(1), 0, []
    for _ in range(42):
        held = kept * held + np.sqrt(1 - kept**2) * random.standard_normal((60, 60))
        spectra.append(held + 0.8 * random.standard_normal((60, 60)) + 0j)
    averaging = losses.measure_averaging(spectra[10:], np.ones((60, 60)))
    assert averaging.blend == approx(kept, abs=0.05)


@settings(max_examples=10)
@given(st.floats(2, 12), st.floats(0.01, 0.15), st.floats(0, 6.3))
def test_bands_are_taken_out_in_any_phase_and_a_deeper_wave_is_doubted(cycles, depth, phase):
    turns = 2 * np.pi * cycles * np.linspace(-0.5, 0.5, 200)
    noise = 1e-4 * np.random.default_rng(0).standard_normal((16, 200))
    seen = depth * np.sin(turns + 1.1 * np.arange(16)[:, None]) + noise
    bands = Bands.learn(seen - seen.mean(axis=0), None, np.ones(200))
    profile = depth * np.sin(turns + phase) - seen.mean(axis=0)
    gains, strays = bands.take_out(profile)
    assert np.abs(profile + np.log(gains)).max() < 3e-4 > strays.max()
    deeper = bands.take_out(profile + 0.01 * np.sin(turns + phase))[1]
    assert deeper.max() == approx(0.01, rel=0.05)


def test_a_tint_that_a_codecs_rounding_could_explain_is_no_pass():
    camera, reference = bench(SMALL)
    for colour in np.eye(3, dtype=np.float32):
        tinted = with_fault(bars, lambda time_s, colour=colour: -colour, 2.0)
        seen = judge(reference, film(camera, tinted, 8))
        assert (seen.verdict != "pass", seen.most_jnd > 1.4) == (True, True)
