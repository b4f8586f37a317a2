"""The proof clip, from writing it to a corrected reading."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser.calibration import camera_fit
from analyser.capture.video_track import VideoRecording
from analyser.picture import proof_clip, visibility
from analyser.picture.baseline.proof import Delivery, Proof
from analyser.picture.baseline.proved_gains import ProvedGains, Shape
from analyser.picture.screen.locate import find_screen
from tests.rigs import scenes, screens
from tests.rigs.filming import Camera, Traits
from tests.support import need_tool, shows


def proof_of(gain):
    deliveries = tuple(
        Delivery(
            form=e.form,
            cpd=e.cpd,
            hz=e.hz,
            jnd=e.jnd,
            read_jnd=gain(e) * e.jnd,
            most_jnd=gain(e) * e.jnd,
        )
        for e in proof_clip.PARTS[1:]
    )
    return Proof(deliveries, 600, 0.04, 2.5, 0.3)


@given(st.floats(1, 12), st.floats(0.5, 12), st.floats(1, 3))
def test_the_loss_of_a_recursive_filter_is_undone_between_the_clips_rates(cpd, hz, jnd):
    def gain(hz):
        return 0.25 / abs(1 - 0.75 * np.exp(-2j * np.pi * hz / 25))

    gains = ProvedGains(proof_of(lambda part: gain(part.hz)))
    found = gains.gain(jnd * gain(hz), [Shape("pattern", cpd, hz)])
    assert 20 * np.log10(found / gain(hz)) == approx(0, abs=1.5)


def test_what_was_lost_is_not_claimed():
    proof = proof_of(lambda part: 0.01 if part.cpd > 8 or part.form == "dimming" else 1)
    assert proof.resolved_cpd == 8
    assert ProvedGains(proof).gain(0.02, [Shape("pattern", 20, 5)]) is None
    assert ProvedGains(proof_of(lambda part: 0.01)).gain(0.02, [Shape("pattern", 4, 5)]) is None
    assert min(proof.floors("dimming").values()) > 2 > max(proof.floors("spot").values())
    assert proof.holds(610, 0.04, 2.6, 0.35)
    assert not proof.holds(610, 0.04, 6.0, 0.35)
    assert proof.corrects(610, 0.04, 2.6, 0.6)
    assert not proof.holds(610, 0.04, 2.6, 0.6)
    assert not proof.corrects(610, 0.04, 2.6, 0.0)


def test_one_part_that_reads_6_db_low_moves_the_correction_by_under_a_quarter_of_that():
    def gain(part):
        return 0.25 if (part.cpd, part.hz, part.jnd) == (4, 5, 1.8) else 0.5

    found = ProvedGains(proof_of(gain)).gain(0.9, [Shape("pattern", 4, 5)])
    assert 20 * np.log10(found / 0.5) == approx(0, abs=6 / 4)


def test_the_proof_of_a_clip_without_gauges_is_still_read():
    whole = proof_of(lambda part: 0.5)
    first = replace(whole, deliveries=tuple(e for e in whole.deliveries if e.form != "gauge"))
    loaded = camera_fit.proof_of(camera_fit.as_filmed(first))
    assert ProvedGains(loaded).gain(1.5, [Shape("pattern", 3, 0)]) == approx(0.5, rel=0.1)


@pytest.mark.parametrize("gain", [0.5, 1.25])
def test_a_proof_raises_a_reading_and_never_lowers_it(gain):
    rig = scenes.Rig(scenes.CAMERA_480P)
    reference = rig.learn(10)
    frames = list(rig.film(scenes.grating(3, 5, 0.004), 8))
    reference.use_proof(proof_of(lambda part: 1.0))
    read_jnd = scenes.judge(reference, frames).jnd
    reference.use_proof(proof_of(lambda part: gain))
    corrected = scenes.judge(reference, frames)
    assert corrected.jnd == approx(read_jnd / min(gain, 1), rel=0.01)
    assert corrected.most_jnd >= 0.99 * read_jnd / min(gain, 1)
    assert corrected.most_jnd == approx(read_jnd / min(gain, 1), rel=0.1)


@pytest.mark.parametrize("options", [["--moving"], ["--size", "320x240"], ["a.png"]])
def test_a_proof_that_cannot_be_one_is_refused(cli, options):
    assert cli("pattern", "--proof", *options).status == 2


@pytest.mark.slow
def test_a_filmed_clip_corrects_a_camera_that_averages(cli, tmp_path):
    need_tool("ffmpeg")
    clip, calibration = tmp_path / "验证.avi", tmp_path / "camera.toml"
    assert cli("pattern", clip, "--proof", "--size", "640x480").status == 0
    curve = (2 + 78 * (np.arange(256) / 255) ** 2.05).astype(np.float32)

    def lights():
        return (curve[frame.pixels[..., ::-1]] for frame in iter(VideoRecording(clip).read, None))

    clean, *first = (
        each[:400] for k, each in enumerate(islice(lights(), 100)) if k in (0, 95, 96, 97, 98, 99)
    )
    held = visibility(np.array(first), clean[None], pixels_per_degree=480 / 9.53, frame_rate_hz=25)
    assert 20 * np.log10(held / proof_clip.PARTS[2].jnd) == approx(0, abs=1.5)

    camera = Camera(Traits(rows=480, screen_px=420, blur_px=0.6, blend=0.5, quality=95))
    frames = (next(camera.frames(lambda _, light=light: light, 1)) for light in lights())
    filmed = camera.record(frames, tmp_path / "filmed")
    pixels = VideoRecording(filmed).read().pixels
    assert proof_clip.read_part_number(pixels, find_screen(pixels)) == 0
    assert cli("calibrate", "camera", filmed, "--out", calibration).status == 0

    reference = camera.film(screens.bars, 1.1, tmp_path / "clean")
    beat = screens.with_fault(screens.bars, screens.wave(3, 8), 1.5, 8)
    call = (
        "picture",
        camera.film(beat, 0.6, tmp_path / "beat"),
        "--reference",
        reference,
        "--json",
    )
    raw, corrected = cli(*call).data, cli(*call, "--calibration", calibration).data
    assert (raw["verdict"], corrected["verdict"]) == ("invalid", "fail")
    assert 20 * np.log10(corrected["jnd"] / 1.5) == approx(0, abs=2)
    assert corrected["floors_measured"]

    other = Camera(replace(camera.traits, quality=60)).film(screens.bars, 0.6, tmp_path / "other")
    stale = cli("picture", other, "--reference", other, "--calibration", calibration, "--json").data
    assert not stale["floors_measured"]
    assert shows(stale["problems"], "picture.proof-outdated")
